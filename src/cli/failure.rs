//! How a command fails: its message and its exit code.

use std::fmt::Display;
use std::io::Write;
use std::process::ExitCode;

use super::log;

/// Why a command did not succeed.
#[derive(Debug)]
pub(super) enum Failure {
    /// Exit 1: the work failed, for this reason.
    Failed(String),
    /// Exit 1, and the command has already said why.
    Reported,
    /// Exit 2: wrong usage, or a file that cannot be opened.
    Usage(String),
}

impl Failure {
    pub(super) fn failed(why: impl Display) -> Self {
        Self::Failed(why.to_string())
    }

    pub(super) fn usage(why: impl Display) -> Self {
        Self::Usage(why.to_string())
    }

    pub(super) fn exit(self) -> ExitCode {
        if let Self::Failed(why) | Self::Usage(why) = &self {
            if log::is_json() {
                tracing::error!("{why}");
            } else {
                // With standard error closed there is nobody left to tell.
                let _ = writeln!(std::io::stderr(), "error: {why}");
            }
        }
        ExitCode::from(if matches!(self, Self::Usage(_)) { 2 } else { 1 })
    }
}
