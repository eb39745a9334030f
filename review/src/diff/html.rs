//! A diff as one page, with no script and nothing to fetch.

use super::Diff;
use super::change::{DETAIL_COLUMNS, Style};
use crate::draw::text::{clipped, markup};
use crate::path::Place;
use crate::{Explanation, Picture};

/// A graph with no more states than this is shown whole.
const FEW_STATES: usize = 12;

const STYLE_SHEET: &str = include_str!("html.css");

const STYLE: Style = Style { words: markup, code: |text| format!("<code>{}</code>", markup(text)) };

const LEGEND: &str = "<p class=\"legend\"><span class=\"added\">+ added</span>\
    <span class=\"removed\">− removed</span><span class=\"changed\">~ changed</span>\
    <span class=\"offending\">a path that is weaker</span></p>";

impl Diff {
    /// One page that needs no other file, with the graph, and what gets into the old version and
    /// into the new.
    pub fn to_html(&self, ways: [Option<&Explanation>; 2]) -> String {
        let (verdict, old, new) = (self.verdict, markup(&self.old), markup(&self.new));
        let mut page = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" \
             content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{verdict}: {new}</title>\n<style>\n{STYLE_SHEET}</style>\n</head>\n<body>\n<main>\n<div class=\"text\">\n\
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
        for doubt in self.doubts() {
            let message = STYLE.message(&doubt.message);
            page += &format!("<p><strong>Unrated:</strong> {message}{}</p>\n", at(&doubt.place));
        }
        if !self.changes.is_empty() {
            page += &format!("<h2>{}</h2>\n<ul>\n", self.count());
            for change in self.changes_by_rating() {
                page += &format!(
                    "<li><b class=\"{}\" aria-hidden=\"true\">{}</b>{}{}{}{}</li>\n",
                    change.kind,
                    change.kind.sign(),
                    change.flag().map(|flag| format!("<mark>{flag}</mark> ")).unwrap_or_default(),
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
        page + &self.graphs()
            + "<div class=\"text\">\n"
            + &what_gets_in(ways)
            + "</div>\n</main>\n</body>\n</html>\n"
    }

    /// A large graph is shown by its changed part, with all of it a click away.
    fn graphs(&self) -> String {
        let figure = |picture: &Picture| {
            format!(
                "<figure tabindex=\"0\"><label><input type=\"checkbox\"> Full size</label>\n{}</figure>\n",
                picture.to_svg()
            )
        };
        let (whole, count) = (figure(&self.picture), self.picture.states.len());
        let part = Some(self.picture.changed_part())
            .filter(|part| (1..count * 3 / 4).contains(&part.states.len()));
        match part.filter(|_| count > FEW_STATES) {
            None => format!("<h2>Graph</h2>\n{LEGEND}\n</div>\n{whole}"),
            Some(part) => format!(
                "<h2>The part that changed</h2>\n{LEGEND}\n</div>\n{}\
                 <details><summary>All {count} states</summary>\n{whole}</details>\n",
                figure(&part)
            ),
        }
    }
}

fn what_gets_in(ways: [Option<&Explanation>; 2]) -> String {
    match ways {
        [Some(old), Some(new)] if old.has_same_sets(new) => {
            format!("<h2>What gets in, before and after</h2>\n{}", new.to_html())
        }
        [Some(old), Some(new)] => format!(
            "<h2>What gets in</h2>\n<div class=\"sides\">\n<section><h3>Before</h3>\n{}</section>\n\
             <section><h3>After</h3>\n{}</section>\n</div>\n",
            old.to_html(),
            new.to_html()
        ),
        _ => "<p class=\"muted\">Note: there are too many ways in to list them.</p>\n".into(),
    }
}

fn at(place: &Option<Place>) -> String {
    place.iter().map(|place| format!(" <small>{}</small>", markup(&place.to_string()))).collect()
}

fn preformatted<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    let text: String = lines.map(|line| markup(&clipped(line, DETAIL_COLUMNS)) + "\n").collect();
    if text.is_empty() { text } else { format!("<pre>{text}</pre>\n") }
}
