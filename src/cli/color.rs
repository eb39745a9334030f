//! Whether what is printed has color.

use std::io::IsTerminal;

use authgraph_engine::source::Color;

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
