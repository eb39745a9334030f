//! Rows as CSV: read as spreadsheets save it, and written so that they run or convert nothing.

use authgraph_services::identity::PortableCredential;
use csv::{ReaderBuilder, StringRecord};
use serde_json::Value;

use super::row::{COLUMNS, NAME, Numbered, Row, column};

const DELIMITERS: [u8; 4] = *b",;\t|";

/// How far down the headings may stand, below a title or Excel's `sep=` line.
const MAX_PREAMBLE_LINES: usize = 10;

/// Tells a spreadsheet that a cell is text.
const TEXT_MARK: char = '\'';

/// The rows below the headings, each with the line that it starts on.
pub(super) fn read(text: &str) -> Result<impl Iterator<Item = Numbered>, (u64, String)> {
    let why = "no row of headings has the column `name`, nor does it start with `{` as JSON Lines";
    let missing = || (1, why.to_owned());
    let (skipped, table, delimiter) = find_table(text).ok_or_else(missing)?;
    let mut records = records(table, delimiter);
    let headings = records.next().and_then(Result::ok).ok_or_else(missing)?;
    let columns = read_headings(&headings).map_err(|why| (skipped + 1, why))?;
    let mut line = skipped + 1;
    Ok(records.filter_map(move |record| {
        let cells = match record {
            Ok(cells) => cells,
            Err(error) => return Some((line + 1, Err(error.to_string()))),
        };
        // A record's position is that of any empty lines before it.
        let position = cells.position()?;
        let empty =
            table.get(position.byte() as usize..)?.bytes().take_while(|&byte| byte == b'\n');
        line = skipped + position.line() + empty.count() as u64;
        let is_blank = cells.iter().all(|cell| cell.trim().is_empty());
        (!is_blank).then(|| match cells == headings {
            true => (line, Err("it repeats the headings".into())),
            false => (line, row(&columns, &cells)),
        })
    }))
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = csv::Result<StringRecord>> {
    let mut reader = ReaderBuilder::new();
    reader
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes())
        .into_records()
}

/// How many lines stand above the headings, the text from there on, and its delimiter.
fn find_table(text: &str) -> Option<(u64, &str, u8)> {
    let mut rest = text;
    for (skipped, line) in (0..).zip(text.split_inclusive('\n').take(MAX_PREAMBLE_LINES)) {
        let has_name = |&delimiter: &u8| {
            let headings = records(line, delimiter).next().and_then(Result::ok).unwrap_or_default();
            headings.iter().any(|heading| column(heading) == Ok(NAME))
        };
        if let Some(delimiter) = DELIMITERS.into_iter().find(has_name) {
            return Some((skipped, rest, delimiter));
        }
        // A user above the headings would be dropped without a word.
        if holds_hash(line) {
            break;
        }
        rest = &rest[line.len()..];
    }
    None
}

fn holds_hash(line: &str) -> bool {
    let has_hash_cell = |delimiter| {
        let mut rows = records(line, delimiter).flatten();
        rows.any(|cells| cells.iter().any(|cell| PortableCredential::is_hash(cell.trim())))
    };
    // These two are noticed even where a missing quote has split them.
    line.contains("$argon2") || line.contains("$2") || DELIMITERS.into_iter().any(has_hash_cell)
}

/// A column without a heading must stay empty.
fn read_headings(headings: &StringRecord) -> Result<Vec<Option<&'static str>>, String> {
    let mut columns = Vec::new();
    for heading in headings {
        let meant = (!heading.trim().is_empty()).then(|| column(heading)).transpose()?;
        if let Some(name) = meant.filter(|_| columns.contains(&meant)) {
            return Err(format!("the column `{name}` is there twice"));
        }
        columns.push(meant);
    }
    while columns.pop_if(|last| last.is_none()).is_some() {}
    Ok(columns)
}

fn row(columns: &[Option<&'static str>], cells: &StringRecord) -> Result<Row, String> {
    if cells.len() < columns.len() {
        return Err(format!("it has {} cells, and the headings {}", cells.len(), columns.len()));
    }
    let mut row = Row::default();
    for (index, cell) in cells.iter().map(str::trim).enumerate() {
        match columns.get(index).copied().flatten() {
            // After a space, a quote is part of the cell.
            Some(name) if cell.starts_with('"') => {
                return Err(format!("`{name}` starts with a stray quote"));
            }
            Some(name) if name != "roles" && is_mangled_number(cell) => {
                return Err(format!(
                    "`{name}` looks like a number that a spreadsheet has rewritten; \
                     if it is right, put `{TEXT_MARK}` before it"
                ));
            }
            Some(name) => {
                let text =
                    cell.strip_prefix(TEXT_MARK).filter(|text| needs_mark(text)).unwrap_or(cell);
                row.0.insert(name, text.into());
            }
            None if cell.is_empty() => {}
            None => {
                let number = index + 1;
                return Err(format!(
                    "cell {number} has no heading; put a hash or a list in quotes"
                ));
            }
        }
    }
    Ok(row)
}

/// Such as `4.18E+10` or `41795550123.0`.
fn is_mangled_number(text: &str) -> bool {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let Some((whole, rest)) = text.split_once(['.', ',']) else { return false };
    let is_scientific =
        rest.split_once("E+").is_some_and(|(one, other)| is_digits(one) && is_digits(other));
    is_digits(whole) && (is_scientific || matches!(rest, "0" | "00"))
}

/// With a byte-order mark, without which Excel takes it for a legacy code page.
pub(super) fn headings() -> String {
    format!("\u{feff}{}\r\n", COLUMNS.join(","))
}

pub(super) fn line(row: &Row) -> String {
    let cell = |name: &str| {
        let text = match row.0.get(name) {
            None => return String::new(),
            Some(Value::String(text)) => text.clone(),
            Some(Value::Array(roles)) if name == "roles" && roles.iter().all(is_plain_role) => {
                roles.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(",")
            }
            Some(other) => other.to_string(),
        };
        // No hash starts as a formula or a number does.
        let mark = if name != "hash" && needs_mark(&text) { "'" } else { "" };
        // Always in quotes, since some spreadsheets also split at `;`.
        format!("\"{mark}{}\"", text.replace('"', "\"\""))
    };
    COLUMNS.map(cell).join(",") + "\r\n"
}

fn is_plain_role(role: &Value) -> bool {
    role.as_str().is_some_and(|role| !role.contains([';', '[']))
}

/// Whether a spreadsheet might take it for a formula, a number, a date or a truth value.
fn needs_mark(text: &str) -> bool {
    let is_plain_start = |c: char| c.is_alphabetic() || "[{".contains(c);
    let is_hash = ["$argon2", "$2a$", "$2b$", "$2y$"].iter().any(|prefix| text.starts_with(prefix));
    let is_truth = ["true", "false"].iter().any(|word| text.eq_ignore_ascii_case(word));
    !text.is_empty() && !text.starts_with(is_plain_start) && !is_hash || is_truth
}
