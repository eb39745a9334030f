//! A script that has been parsed and analysed.

use std::fmt;
use std::sync::Arc;

use super::analysis::{Precision, analyse};
use super::effects::Effects;
use super::error::RunError;
use super::host::Host;
use super::permits::Permits;
use super::runtime::{Interpreter, Run, Value};
use super::summary::Summary;
use super::syntax::{self, ast::Ast};

use crate::expr::Unsupported;

/// A script that has been parsed and analysed. Cloning is cheap.
#[derive(Clone)]
pub struct Script(Arc<Program>);

struct Program {
    text: Box<str>,
    ast: Ast,
    permits: Permits,
}

impl Script {
    /// Reads a script, or lists what in it is malformed or not supported.
    pub fn parse(text: &str) -> Result<Self, Vec<Unsupported>> {
        Self::analysed(text, &[Precision::Fine, Precision::Coarse])
    }

    pub(super) fn analysed(text: &str, precisions: &[Precision]) -> Result<Self, Vec<Unsupported>> {
        let ast = syntax::parse(text)?;
        let permits = analyse(&ast, precisions)?;
        Ok(Self(Arc::new(Program { text: text.into(), ast, permits })))
    }

    /// What the words of a script that does not parse suggest. It is never held to that.
    pub fn outline(text: &str) -> Summary {
        syntax::outline(text)
    }

    /// All that it can do.
    pub fn summary(&self) -> &Summary {
        &self.0.permits.summary
    }

    /// Runs it, and gives what it wants changed. It fails on an uncaught exception, past a bound,
    /// and on a read or an effect that its summary lacks.
    pub fn run(&self, host: &dyn Host) -> Result<Effects, RunError> {
        self.run_then(host, |interpreter, _| interpreter.effects())
    }

    /// Runs it, and gives its value to `finish`.
    pub(super) fn run_then<T>(
        &self,
        host: &dyn Host,
        finish: impl FnOnce(&mut Interpreter<'_>, Value) -> Run<T>,
    ) -> Result<T, RunError> {
        let Program { text, ast, permits } = &*self.0;
        let mut interpreter = Interpreter::new(ast, permits, host);
        let outcome = interpreter.run().and_then(|value| finish(&mut interpreter, value));
        outcome.map_err(|abort| {
            let before = text.get(..interpreter.site.start).unwrap_or_default();
            RunError { line: 1 + before.matches('\n').count(), cause: abort.into_cause() }
        })
    }

    /// The same script, held to another summary.
    #[cfg(test)]
    pub(super) fn with_summary(text: &str, summary: Summary) -> Self {
        let (ast, permits) = (syntax::parse(text).unwrap(), Permits::new(summary, Vec::new()));
        Self(Arc::new(Program { text: text.into(), ast, permits }))
    }
}

impl fmt::Debug for Script {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Script").field(self.summary()).finish()
    }
}
