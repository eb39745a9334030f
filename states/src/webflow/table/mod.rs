//! The step definitions: for each operation, what follows each result of each method.

mod alone;
mod from_csv;
mod from_yaml;

use authgraph_engine::keyword::Keyword;
use authgraph_engine::source::{Diagnostic, Located, Span, lints};

use super::words::{Method, Status, StepResult};
use crate::webflow::words::is_name;

pub use alone::flow_around_table;

const MAX_ROWS: usize = 5000;

/// The rows of one operation.
#[derive(Clone)]
pub(super) struct Table {
    pub(super) name: String,
    /// Where the name first stands.
    pub(super) span: Span,
    /// The CREATE rows in the order of their ids, then the others by priority.
    rows: Vec<Row>,
}

impl Table {
    /// The tables of a file, or all that is wrong with it.
    pub(super) fn parse_all(text: &Located, is_yaml: bool) -> Result<Vec<Self>, Vec<Diagnostic>> {
        let read = if is_yaml { from_yaml::rows(text) } else { from_csv::rows(text) };
        let read = read.map_err(|error| vec![error])?;
        if read.is_empty() || read.len() > MAX_ROWS {
            let message = format!("a table has 1 to {MAX_ROWS} rows");
            return Err(vec![invalid(text.span().part(0..0), message)]);
        }
        let (mut tables, mut errors) = (Vec::<Self>::new(), Vec::new());
        for row in read {
            match row {
                Ok((name, row)) => match tables.iter_mut().find(|table| table.name == name) {
                    Some(table) => table.rows.push(row),
                    None => tables.push(Self { name, span: row.span, rows: vec![row] }),
                },
                Err(error) => errors.push(error),
            }
        }
        let is_whole = errors.is_empty();
        for table in tables.iter_mut().filter(|_| is_whole) {
            table.rows.sort_by_key(|row| (row.after.is_some(), row.order));
            table.check(&mut errors);
        }
        if errors.is_empty() { Ok(tables) } else { Err(errors) }
    }

    pub(super) fn rows(&self) -> &[Row] {
        &self.rows
    }

    pub(super) fn first_rows(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(|row| row.after.is_none())
    }

    pub(super) fn rows_after(
        &self,
        method: &Method,
        result: StepResult,
    ) -> impl Iterator<Item = &Row> {
        let fits = move |(own, own_result): &(Method, _)| own == method && *own_result == result;
        self.rows.iter().filter(move |row| row.after.as_ref().is_some_and(fits))
    }

    fn check(&self, errors: &mut Vec<Diagnostic>) {
        if self.first_rows().next().is_none() {
            errors.push(invalid(self.span, format!("`{}` has no CREATE row", self.name)));
        }
        for (index, row) in self.rows.iter().enumerate() {
            let is_rival = |other: &&Row| other.after == row.after && other.order == row.order;
            let rival = self.rows[..index].iter().rev().find(is_rival);
            if let Some(rival) = rival.filter(|_| row.after.is_some()) {
                let tie = invalid(row.span, "two rows for one result have the same priority");
                errors.push(tie.related(rival.span, "the other"));
            } else if row.after.is_none() && row.status != Status::Continue {
                errors.push(invalid(row.span, "an operation must start with a method"));
            } else if row.status == Status::Continue && row.offers().is_none() {
                errors.push(invalid(row.span, "a row that continues needs a method, not INIT"));
            }
        }
    }
}

#[derive(Clone)]
pub(super) struct Row {
    /// What it answers. A CREATE row has nothing here.
    pub(super) after: Option<(Method, StepResult)>,
    order: i64,
    pub(super) status: Status,
    pub(super) next: Option<Method>,
    pub(super) span: Span,
}

impl Row {
    /// The method that it lets a user go on with.
    pub(super) fn offers(&self) -> Option<&Method> {
        self.next.as_ref().filter(|next| self.status == Status::Continue && !next.is_init())
    }
}

/// Any other file is CSV.
pub(super) fn is_yaml(file_name: &str) -> bool {
    let name = file_name.trim().to_ascii_lowercase();
    name.ends_with(".yaml") || name.ends_with(".yml")
}

/// A row with the name of its operation.
type ReadRow = Result<(String, Row), Diagnostic>;

fn invalid(span: Span, message: impl Into<String>) -> Diagnostic {
    lints::INVALID_VALUE.at(span, message)
}

fn operation_name(text: &str, span: Span) -> Result<String, Diagnostic> {
    let rule = "an operation's name has up to 64 letters, digits, `_` and `-`";
    if is_name(text) { Ok(text.to_owned()) } else { Err(invalid(span, rule)) }
}

fn method(text: &str, span: Span) -> Result<Method, Diagnostic> {
    Method::try_from(text.to_owned()).map_err(|why| invalid(span, format!("`{text}`: {why}")))
}

fn step_result(text: &str, span: Span) -> Result<StepResult, Diagnostic> {
    StepResult::from_name(text.trim()).ok_or_else(|| not_one_of(text, StepResult::WORDS, span))
}

fn not_one_of(text: &str, words: &[&'static str], span: Span) -> Diagnostic {
    invalid(span, format!("`{text}` is none of {}", words.join(", ")))
        .suggest(text, words.iter().copied())
}
