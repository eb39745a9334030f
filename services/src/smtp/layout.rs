//! The HTML part of a mail: its text in paragraphs, which the host frames like its pages.

use std::ops::Range;
use std::sync::Arc;

use authgraph_engine::expr::{Origin, Text};

/// Frames the content of a mail as an HTML document, or says why it cannot.
type Frame = dyn Fn(&Content<'_>) -> Result<String, String> + Send + Sync;

/// The host's layout. Without one among its services, mails have only a text part.
#[derive(Clone)]
pub struct Layout(pub Arc<Frame>);

/// What a layout shows. None of it is markup.
#[non_exhaustive]
pub struct Content<'a> {
    /// The tag of the text's language, if that is known.
    pub language: Option<&'a str>,
    /// The subject.
    pub title: &'a str,
    /// The text, split at empty lines.
    pub paragraphs: Vec<Vec<Part<'a>>>,
}

/// A piece of a paragraph.
#[derive(Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each field is what its variant says")]
pub enum Part<'a> {
    /// Words.
    Text { text: &'a str },
    /// The end of a line.
    Break,
    /// The one-time code.
    Code { text: &'a str },
    /// An address on a site that the flow's author wrote.
    Link { address: &'a str },
    /// The link that enters the code.
    Button { address: &'a str, text: &'a str },
}

/// What stands out in the HTML part, wherever the text has it.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Highlights<'a> {
    /// A one-time code.
    pub code: Option<&'a str>,
    /// The address and the label of a button.
    pub button: Option<(&'a str, &'a str)>,
}

/// Splits a text whose lines end in CRLF.
pub(super) fn paragraphs<'a>(text: &'a Text, highlights: Highlights<'a>) -> Vec<Vec<Part<'a>>> {
    let (mut all, mut paragraph, mut offset) = (Vec::new(), Vec::new(), 0);
    for line in text.as_str().split_inclusive('\n') {
        let range = offset..offset + line.trim_end().len();
        offset += line.len();
        if range.is_empty() {
            all.push(std::mem::take(&mut paragraph));
            continue;
        }
        if !paragraph.is_empty() {
            paragraph.push(Part::Break);
        }
        split_line(text, range, highlights, &mut paragraph);
    }
    all.push(paragraph);
    all.retain(|paragraph| !paragraph.is_empty());
    all
}

fn split_line<'a>(
    text: &'a Text,
    line: Range<usize>,
    highlights: Highlights<'a>,
    parts: &mut Vec<Part<'a>>,
) {
    let whole = text.as_str();
    let (mut plain_from, mut at) = (line.start, line.start);
    while let Some(next) = whole[at..line.end].chars().next() {
        let rest = &whole[at..line.end];
        let begins = |wanted: &str| !wanted.is_empty() && rest.starts_with(wanted);
        let found = match highlights {
            Highlights { button: Some((address, text)), .. } if begins(address) => {
                Some((address.len(), Part::Button { address, text }))
            }
            Highlights { code: Some(text), .. } if begins(text) => {
                Some((text.len(), Part::Code { text }))
            }
            _ => own_address(text, at, rest).map(|address| (address.len(), Part::Link { address })),
        };
        let Some((length, part)) = found else {
            at += next.len_utf8();
            continue;
        };
        parts.extend((plain_from < at).then(|| Part::Text { text: &whole[plain_from..at] }));
        parts.push(part);
        at += length;
        plain_from = at;
    }
    parts.extend((plain_from < at).then(|| Part::Text { text: &whole[plain_from..at] }));
}

/// The web address at the start of `rest`, if no variable has a say in which site it is on.
fn own_address<'a>(text: &Text, at: usize, rest: &'a str) -> Option<&'a str> {
    const MAX_BYTES: usize = 2048;
    let scheme = ["https://", "http://"].into_iter().find(|scheme| rest.starts_with(scheme))?;
    let ends = |c: char| c.is_whitespace() || "<>\"".contains(c);
    let mut near = rest.char_indices().take_while(|&(index, _)| index <= MAX_BYTES);
    let length = near.find(|&(_, c)| ends(c)).map_or(rest.len(), |(index, _)| index);
    let word = rest.get(..length).filter(|word| word.len() <= MAX_BYTES)?;
    let address = word.trim_end_matches(['.', ',', ';', ':', '!', '?', ')']);
    let after_scheme = address.get(scheme.len()..).filter(|after| !after.is_empty())?;
    let site =
        after_scheme.find(['/', '?', '#']).map_or(address.len(), |end| scheme.len() + end + 1);
    let site = text.slice(at..at + site)?;
    site.pieces().all(|(origin, _)| origin == Origin::Authored).then_some(address)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Authored and substituted pieces in turn.
    fn text(pieces: &[&str]) -> Text {
        let mut text = Text::default();
        for (index, &piece) in pieces.iter().enumerate() {
            text.push(&if index % 2 == 0 {
                Text::authored(piece)
            } else {
                Text::substituted(piece)
            });
        }
        text
    }

    #[test]
    fn empty_lines_part_paragraphs_and_the_code_and_its_link_stand_out() {
        let link = "https://login.example/l#4711";
        let text = text(&["\r\nCode: ", "4711", ".\r\nGrüezi\r\n \r\n\r\n", link, "\r\n"]);
        let highlights = Highlights { code: Some("4711"), button: Some((link, "Go")) };
        let first = vec![
            Part::Text { text: "Code: " },
            Part::Code { text: "4711" },
            Part::Text { text: "." },
            Part::Break,
            Part::Text { text: "Grüezi" },
        ];
        let second = vec![Part::Button { address: link, text: "Go" }];
        assert_eq!(paragraphs(&text, highlights), [first, second]);
    }

    #[test]
    fn only_an_address_on_a_site_that_the_author_wrote_becomes_a_link() {
        for (pieces, link) in [
            (&["See https://bank.example/help."][..], Some("https://bank.example/help")),
            (&["(https://bank.example)"], Some("https://bank.example")),
            (&["https://bank.example/?u=", "ann", " now"], Some("https://bank.example/?u=ann")),
            (&["Hello ", "https://other.example/"], None),
            (&["https://bank.example", ".other.example/"], None),
            (&["https://bank.example", "@other.example"], None),
            (&["https://."], None),
        ] {
            let text = text(pieces);
            let parts = paragraphs(&text, Highlights::default()).into_iter().flatten();
            let links = parts.filter_map(|part| match part {
                Part::Link { address } => Some(address),
                _ => None,
            });
            assert_eq!(Vec::from_iter(links), Vec::from_iter(link), "{pieces:?}");
        }
    }
}
