//! A diff for a terminal.

use super::Diff;
use super::change::{DETAIL_COLUMNS, Style};
use crate::draw::text::{clipped, printable};
use crate::path::Place;

pub(super) const STYLE: Style = Style { words: printable, code: |text| format!("`{text}`") };

impl Diff {
    /// For a terminal.
    pub fn to_text(&self) -> String {
        let mut text = String::new();
        if self.reasons.is_empty() {
            text += &format!("{}: {}\n", self.verdict, self.headline());
        }
        for reason in &self.reasons {
            text += &format!("weaker: {}{}\n", printable(&reason.message), at(&reason.place));
            text.extend(reason.path_text.lines().map(|line| format!("    {}\n", printable(line))));
        }
        let unrated = self.count_of_unrated().filter(|_| !self.reasons.is_empty());
        text.extend(unrated.map(|unrated| format!("besides, {unrated}\n")));
        for doubt in self.doubts() {
            text += &format!("unrated: {}{}\n", printable(&doubt.message), at(&doubt.place));
        }
        if !self.changes.is_empty() {
            text += "\n";
        }
        for change in self.changes_by_rating() {
            text += &format!(
                "{} {}{}{}\n",
                change.kind.sign(),
                change.flag().map(|flag| format!("{flag}: ")).unwrap_or_default(),
                change.sentence(&STYLE),
                at(&change.place)
            );
            let details = change.details.iter();
            text.extend(details.map(|line| format!("    {}\n", clipped(line, DETAIL_COLUMNS))));
        }
        text.extend(self.notes.iter().map(|note| format!("note: {}\n", printable(note))));
        text
    }
}

fn at(place: &Option<Place>) -> String {
    place.iter().map(|place| format!("  ({})", printable(&place.to_string()))).collect()
}
