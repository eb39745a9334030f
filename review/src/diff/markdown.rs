//! A diff for a comment on a pull request, in CommonMark.

use super::change::{DETAIL_COLUMNS, Style};
use super::{Diff, DiffVerdict};
use crate::draw::text::{clipped, printable};
use crate::path::Place;

/// GitHub takes comments of up to 65,536 characters.
const MAX_BYTES: usize = 60_000;
const MESSAGE_COLUMNS: usize = 1000;

const STYLE: Style = Style { words, code };

impl Diff {
    /// For a comment on a pull request.
    pub fn to_markdown(&self) -> String {
        let message = |text: &str| STYLE.message(&clipped(text, MESSAGE_COLUMNS));
        let verdict = match self.verdict {
            DiffVerdict::Unchanged => "Unchanged",
            DiffVerdict::Changed if self.has_unrated() => "❓ Changed",
            DiffVerdict::Changed => "Changed",
            DiffVerdict::Weaker => "⚠️ Weaker",
        };
        let mut page = format!("### {verdict}: {}\n\n", message(&self.headline()));
        let mut blocks = Vec::new();
        for (index, reason) in self.reasons.iter().enumerate() {
            if index > 0 {
                blocks.push(format!("**Also weaker:** {}\n\n", message(&reason.message)));
            }
            if !reason.path.is_empty() {
                blocks.push(fenced("text", "", reason.path_text.lines()) + "\n");
            }
        }
        for doubt in self.doubts() {
            blocks.push(format!(
                "**Unrated:** {}{}\n\n",
                message(&doubt.message),
                at(&doubt.place)
            ));
        }
        blocks.push(format!(
            "{} from {} to {}\n\n",
            self.count(),
            code(&self.old),
            code(&self.new)
        ));
        for change in self.changes_by_rating() {
            let flag = change.flag().map(|flag| format!("**{flag}:** ")).unwrap_or_default();
            let mut block = format!("- {flag}{}{}\n", change.sentence(&STYLE), at(&change.place));
            if !change.details.is_empty() {
                block += &fenced("diff", "  ", change.details.iter().map(String::as_str));
            }
            blocks.push(block);
        }
        blocks.extend(self.notes.iter().map(|note| format!("\n> Note: {}\n", message(note))));
        let mut left_out = 0;
        for block in blocks {
            if page.len() + block.len() <= MAX_BYTES {
                page += &block;
            } else {
                left_out += 1;
            }
        }
        if left_out > 0 {
            page += &format!("\n{left_out} more do not fit here. `--format html` has them all.\n");
        }
        page
    }
}

fn at(place: &Option<Place>) -> String {
    place.iter().map(|place| format!(" ({})", code(&place.to_string()))).collect()
}

fn words(text: &str) -> String {
    let escape = |character| match character {
        '\\' | '`' | '*' | '_' | '[' | ']' | '<' | '>' | '&' | '|' | '~' | '$' | '#' => {
            format!("\\{character}")
        }
        // No escape keeps a forge from making a mention or a link, but a word joiner does.
        '@' | '/' => format!("{character}&#8288;"),
        _ => character.to_string(),
    };
    printable(text).chars().map(escape).collect()
}

fn code(text: &str) -> String {
    let text = if text.is_empty() { "\"\"".into() } else { printable(text) };
    let (fence, space) = (fence(&text, 1), if text.contains('`') { " " } else { "" });
    format!("{fence}{space}{text}{space}{fence}")
}

fn fenced<'a>(language: &str, indent: &str, lines: impl Iterator<Item = &'a str>) -> String {
    let text: String =
        lines.map(|line| format!("{indent}{}\n", clipped(line, DETAIL_COLUMNS))).collect();
    let fence = fence(&text, 3);
    format!("{indent}{fence}{language}\n{text}{indent}{fence}\n")
}

/// More backticks than `text` has in a row.
fn fence(text: &str, least: usize) -> String {
    let longest = text.split(|character| character != '`').map(str::len).max().unwrap_or(0);
    "`".repeat(least.max(longest + 1))
}
