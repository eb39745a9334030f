//! Why a run failed.

use thiserror::Error;

use super::limits::Bound;

/// A failed run. It names the line and the cause, holds no value, and so is safe to log.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
#[error("line {line}: {cause}")]
pub struct RunError {
    pub(super) line: usize,
    pub(super) cause: Cause,
}

impl RunError {
    /// The line of the script, counted from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// Whether the script tried something that its summary lacks. That is a fault of authgraph.
    pub fn is_beyond_summary(&self) -> bool {
        matches!(self.cause, Cause::BeyondSummary(_))
    }
}

/// Values may be secret, so each text here is made of the interpreter's own words.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
pub(super) enum Cause {
    #[error("uncaught {0}")]
    Exception(&'static str),
    #[error(transparent)]
    Bound(Bound),
    /// Groovy may have an answer here, but we do not know it.
    #[error("{0} is not supported")]
    Unsupported(String),
    /// The script asks for something that the engine does not allow.
    #[error("{0}")]
    Refused(&'static str),
    #[error("the script's summary lacks this {0}")]
    BeyondSummary(&'static str),
}
