//! A diff for a terminal.

use super::Diff;
use super::change::{Place, Style};
use crate::review::draw::text::{clipped, printable};

/// The most columns in a line of details.
pub(super) const DETAIL_COLUMNS: usize = 200;

const STYLE: Style = Style { words: printable, code: |text| format!("`{text}`") };

pub(super) fn write(diff: &Diff) -> String {
    let mut text = String::new();
    if diff.reasons.is_empty() {
        text += &format!("{}: {}\n", diff.verdict, diff.headline());
    }
    for reason in &diff.reasons {
        text += &format!("weaker: {}{}\n", printable(&reason.message), at(&reason.place));
        text.extend(reason.path_text.lines().map(|line| format!("    {}\n", printable(line))));
    }
    if !diff.changes.is_empty() {
        text += "\n";
    }
    for change in &diff.changes {
        text +=
            &format!("{} {}{}\n", change.kind.sign(), change.sentence(&STYLE), at(&change.place));
        let details = change.details.iter();
        text.extend(details.map(|line| format!("    {}\n", clipped(line, DETAIL_COLUMNS))));
    }
    text.extend(diff.notes.iter().map(|note| format!("note: {}\n", printable(note))));
    text
}

fn at(place: &Option<Place>) -> String {
    place.iter().map(|place| format!("  ({})", printable(&place.to_string()))).collect()
}
