//! One row of a table, and the words in it, whatever the file format.

use authgraph_engine::keyword::Keyword;
use authgraph_engine::source::{Diagnostic, Span, lints};

use crate::webflow::words::{Method, Status, StepResult, is_name};

#[derive(Clone)]
pub(in crate::webflow) struct Row {
    /// What it answers. A CREATE row has nothing here.
    pub(in crate::webflow) after: Option<(Method, StepResult)>,
    pub(super) order: i64,
    pub(in crate::webflow) status: Status,
    pub(in crate::webflow) next: Option<Method>,
    pub(in crate::webflow) span: Span,
}

impl Row {
    /// The method that it lets a user go on with.
    pub(in crate::webflow) fn offers(&self) -> Option<&Method> {
        self.next.as_ref().filter(|next| self.status == Status::Continue && !next.is_init())
    }
}

/// A row with the name of its operation.
pub(super) type ReadRow = Result<(String, Row), Diagnostic>;

pub(super) fn invalid(span: Span, message: impl Into<String>) -> Diagnostic {
    lints::INVALID_VALUE.at(span, message)
}

pub(super) fn operation_name(text: &str, span: Span) -> Result<String, Diagnostic> {
    let rule = "an operation's name has up to 64 letters, digits, `_` and `-`";
    if is_name(text) { Ok(text.to_owned()) } else { Err(invalid(span, rule)) }
}

pub(super) fn method(text: &str, span: Span) -> Result<Method, Diagnostic> {
    Method::try_from(text.to_owned()).map_err(|why| invalid(span, format!("`{text}`: {why}")))
}

pub(super) fn step_result(text: &str, span: Span) -> Result<StepResult, Diagnostic> {
    StepResult::from_name(text.trim()).ok_or_else(|| not_one_of(text, StepResult::WORDS, span))
}

pub(super) fn not_one_of(text: &str, words: &[&'static str], span: Span) -> Diagnostic {
    invalid(span, format!("`{text}` is none of {}", words.join(", ")))
        .suggest(text, words.iter().copied())
}
