//! The path that a diagnostic shows.

use super::position::{Sources, Span};

/// One state on a path.
#[derive(Clone, Debug)]
pub struct Waypoint {
    /// The state's name.
    pub state: String,
    /// The result by which it is left, if any.
    pub result: Option<String>,
    /// Where that is written.
    pub span: Span,
    /// What happens there.
    pub remark: Option<String>,
}

impl Waypoint {
    /// One line for each step, in columns.
    pub fn render_all(path: &[Self], sources: &Sources) -> String {
        let cells = |step: &Self| {
            let position = sources.position(step.span);
            let result = step.result.as_ref().map(|result| format!(" -> {result}"));
            let place = format!("{}:{}", position.file.display(), position.line);
            [step.state.clone() + &result.unwrap_or_default(), place]
        };
        let rows: Vec<_> = path.iter().map(cells).collect();
        let width = |column: usize| {
            const WIDEST: usize = 60;
            rows.iter().map(|row| row[column].chars().count().min(WIDEST)).max().unwrap_or(0)
        };
        let (moves, places) = (width(0), width(1));
        let mut text = String::new();
        for ([step, place], Self { remark, .. }) in rows.iter().zip(path) {
            let line =
                format!("{step:moves$}  {place:places$}  {}", remark.as_deref().unwrap_or(""));
            text += &line.trim_end().replace(char::is_control, " ");
            text.push('\n');
        }
        text
    }
}
