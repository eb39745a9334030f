//! The step definitions: for each operation, what follows each result of each method.

mod from_csv;
mod from_yaml;
mod row;

use authgraph_engine::source::{Diagnostic, Located, Span};

use super::words::{Method, Status, StepResult};
pub(super) use row::Row;
use row::invalid;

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
