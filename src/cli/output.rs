//! Printing a command's results and findings.

use std::io::{IsTerminal, Write};

use authgraph_engine::source::{Color, Report};

use super::failure::Failure;
use super::log;

/// Prints a flow's errors and warnings on standard error.
pub(super) fn show(report: &Report) {
    if log::is_json() {
        return log::findings(report);
    }
    let color = if is_colorful() { Color::Ansi } else { Color::Plain };
    let _ = std::io::stderr().write_all(report.render(color).as_bytes());
}

/// Prints a result on standard output.
pub(super) fn print(text: &str) -> Result<(), Failure> {
    printed(std::io::stdout().write_all(text.as_bytes()))
}

/// Tells the operator, on standard error, of something that is no failure.
pub(super) fn warn(text: &str) {
    let _ = writeln!(std::io::stderr(), "warning: {text}");
}

/// A reader that has seen enough, such as `head`, is no failure.
pub(super) fn printed(written: std::io::Result<()>) -> Result<(), Failure> {
    match written {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Failure::Failed(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Whether standard error is a terminal that wants color.
pub(super) fn is_colorful() -> bool {
    wants_color(&std::io::stderr())
}

/// The color for standard output.
pub(super) fn output_color() -> Color {
    if wants_color(&std::io::stdout()) { Color::Ansi } else { Color::Plain }
}

fn wants_color(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|set| set.is_empty())
}
