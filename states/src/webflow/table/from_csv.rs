//! A table as an export of `ns_step_definition`.

use authgraph_engine::keyword::Keyword;
use authgraph_engine::source::{Diagnostic, Located, Span, lints};
use csv::{ReaderBuilder, StringRecord, Trim};

use super::{ReadRow, Row, invalid, method, not_one_of, operation_name, step_result};
use crate::webflow::words::Status;

const COLUMNS: [&str; 8] = [
    "step_definition_id",
    "operation_name",
    "operation_type",
    "request_auth_method",
    "request_auth_step_result",
    "response_priority",
    "response_auth_method",
    "response_result",
];

pub(super) fn rows(file: &Located) -> Result<Vec<ReadRow>, Diagnostic> {
    let text = file.as_str();
    // Spreadsheets choose the separator by the user's country, and may say so above the heading.
    let is_heading = |line: &str| line.to_ascii_lowercase().contains(COLUMNS[1]);
    let heading = text.lines().find(|line| is_heading(line)).unwrap_or_default();
    let separator = heading.bytes().find(|byte| b",;\t".contains(byte)).unwrap_or(b',');
    let mut reader = ReaderBuilder::new();
    reader.delimiter(separator).has_headers(false).flexible(true).trim(Trim::All);
    let mut records = Vec::new();
    for record in reader.from_reader(text.as_bytes()).records() {
        let record =
            record.map_err(|error| lints::SYNTAX.at(file.span().part(0..0), error.to_string()))?;
        if record.iter().any(|field| !field.is_empty()) {
            records.push((line_of(file, &record), record));
        }
    }
    let start = records.iter().position(|(_, record)| record.iter().any(is_heading));
    let Some(((span, heading), records)) = records[start.unwrap_or(0)..].split_first() else {
        return Ok(Vec::new());
    };
    let mut places = [0; COLUMNS.len()];
    for (place, column) in places.iter_mut().zip(COLUMNS) {
        let lacks = || lints::SYNTAX.at(*span, format!("the table has no column `{column}`"));
        let found = heading.iter().position(|name| name.eq_ignore_ascii_case(column));
        *place = found.ok_or_else(lacks)?;
    }
    let read = |(span, record): &(Span, StringRecord)| {
        if record.len() != heading.len() {
            let message = format!("this row has {} fields, not {}", record.len(), heading.len());
            return Err(lints::SYNTAX.at(*span, message));
        }
        let field = |place| record.get(place).filter(|text| !text.eq_ignore_ascii_case("null"));
        row(places.map(|place| field(place).unwrap_or_default()), *span)
    };
    Ok(records.iter().map(read).collect())
}

fn line_of(file: &Located, record: &StringRecord) -> Span {
    let offset = record.position().and_then(|position| position.byte().try_into().ok());
    let rest = file.as_str().get(offset.unwrap_or(0)..).unwrap_or_default();
    let rest = rest.trim_start_matches(['\r', '\n']);
    let start = file.as_str().len() - rest.len();
    file.span().part(start..start + rest.find(['\r', '\n']).unwrap_or(rest.len()))
}

fn row(fields: [&str; COLUMNS.len()], span: Span) -> ReadRow {
    let [id, name, kind, own, result, priority, next, status] = fields;
    let number = |text: &str| {
        text.parse::<i64>().map_err(|_| invalid(span, format!("`{text}` is no whole number")))
    };
    let (after, order) = match kind.to_ascii_uppercase().as_str() {
        "CREATE" => (None, number(id)?),
        "UPDATE" => (Some((method(own, span)?, step_result(result, span)?)), number(priority)?),
        _ => return Err(not_one_of(kind, &["CREATE", "UPDATE"], span)),
    };
    let next = (!next.is_empty()).then(|| method(next, span)).transpose()?;
    let status =
        Status::from_name(status).ok_or_else(|| not_one_of(status, Status::WORDS, span))?;
    Ok((operation_name(name, span)?, Row { after, order, status, next, span }))
}
