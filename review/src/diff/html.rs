//! A diff as one page, with no script and nothing to fetch.

use super::Diff;
use super::change::{DETAIL_COLUMNS, Place, Style};
use crate::draw::text::{clipped, markup};

const STYLE_SHEET: &str = include_str!("html.css");

const STYLE: Style = Style { words: markup, code: |text| format!("<code>{}</code>", markup(text)) };

const LEGEND: &str = "<p class=\"legend\"><span class=\"added\">+ added</span>\
    <span class=\"removed\">− removed</span><span class=\"changed\">~ changed</span>\
    <span class=\"offending\">a path that is weaker</span></p>";

impl Diff {
    /// One page that needs no other file, with the graph.
    pub fn to_html(&self) -> String {
        let (verdict, old, new) = (self.verdict, markup(&self.old), markup(&self.new));
        let mut page = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" \
             content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{verdict}: {new}</title>\n<style>\n{STYLE_SHEET}</style>\n</head>\n<body>\n<main>\n\
             <h1><span class=\"verdict {verdict}\">{verdict}</span> {}</h1>\n\
             <p class=\"muted\">From <code>{old}</code> to <code>{new}</code></p>\n",
            STYLE.message(&self.headline()),
        );
        for (index, reason) in self.reasons.iter().enumerate() {
            if index > 0 {
                let message = STYLE.message(&reason.message);
                page += &format!(
                    "<p><strong>Also weaker:</strong> {message}{}</p>\n",
                    at(&reason.place)
                );
            }
            page += &preformatted(reason.path_text.lines());
        }
        if !self.changes.is_empty() {
            page += &format!("<h2>{}</h2>\n<ul>\n", self.count());
            for change in &self.changes {
                page += &format!(
                    "<li><b class=\"{}\" aria-hidden=\"true\">{}</b>{}{}{}</li>\n",
                    change.kind,
                    change.kind.sign(),
                    change.sentence(&STYLE),
                    at(&change.place),
                    preformatted(change.details.iter().map(String::as_str)),
                );
            }
            page += "</ul>\n";
        }
        for note in &self.notes {
            page += &format!("<p class=\"muted\">Note: {}</p>\n", STYLE.message(note));
        }
        let graph = self.picture.to_svg();
        page + &format!(
            "<h2>Graph</h2>\n{LEGEND}\n</main>\n<figure tabindex=\"0\">\n{graph}</figure>\n</body>\n</html>\n"
        )
    }
}

fn at(place: &Option<Place>) -> String {
    place.iter().map(|place| format!(" <small>{}</small>", markup(&place.to_string()))).collect()
}

fn preformatted<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    let text: String = lines.map(|line| markup(&clipped(line, DETAIL_COLUMNS)) + "\n").collect();
    if text.is_empty() { text } else { format!("<pre>{text}</pre>\n") }
}
