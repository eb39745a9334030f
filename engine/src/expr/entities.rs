//! HTML's character references, such as `&uuml;` and `&amp;`, in the texts of a dictionary.

use std::borrow::Cow;

use encoding_rs::WINDOWS_1252;

use super::text::{Origin, Text};

/// Turns the references that cannot be markup, such as `&uuml;`, into their letters.
pub(crate) fn spell_out(written: &str) -> String {
    let mut spelt = String::new();
    for (before, reference) in references(written) {
        let letters = decode(reference);
        let may_be_markup = letters.contains(|c: char| c.is_ascii());
        spelt.extend([before, if may_be_markup { reference } else { &letters }]);
    }
    spelt
}

/// The text of a dictionary's entry. What a reference such as `&lt;` stands for is data and not
/// markup, so it is encoded for where it lands: a page gets `&lt;` again, and a text message `<`.
pub(crate) fn resolve(written: &str) -> Text {
    let mut text = Text::default();
    for (before, reference) in references(written) {
        let letters = decode(reference);
        let origin = if letters == reference { Origin::Authored } else { Origin::Substituted };
        text.push_piece(Origin::Authored, before);
        text.push_piece(origin, &letters);
    }
    text
}

/// The text in pairs: what is no reference, and then what may be one.
fn references(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split_inclusive(';').map(|piece| piece.split_at(piece.rfind('&').unwrap_or(piece.len())))
}

fn decode(reference: &str) -> Cow<'_, str> {
    let letters = html_escape::decode_html_entities(reference);
    match letters.parse::<char>().map(u8::try_from) {
        // Browsers read these numbers as Windows-1252, in which `&#128;` is the euro sign.
        Ok(Ok(byte @ 0x80..=0x9f)) => WINDOWS_1252.decode(&[byte]).0.into_owned().into(),
        _ => letters,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::Encoding;

    #[test]
    fn a_reference_is_read_once_and_encoded_for_its_place() {
        for (written, plain, html) in [
            ("Gr&uuml;&#252;&#xFC;&nbsp;!", "Grüüü\u{a0}!", "Grüüü\u{a0}!"),
            ("5 &#128; &#150;", "5 € –", "5 € –"),
            ("<b>A &amp; B</b>", "<b>A & B</b>", "<b>A &amp; B</b>"),
            ("&lt;i&gt;&quot;&apos;", "<i>\"'", "&lt;i&gt;&quot;&#39;"),
            ("&amp;uuml; &amp;amp;", "&uuml; &amp;", "&amp;uuml; &amp;amp;"),
            ("R&D; a & b; &none; ?a&copy=1", "R&D; a & b; &none; ?a&copy=1", ""),
        ] {
            let text = resolve(&spell_out(written));
            assert_eq!(text.as_str(), plain);
            assert_eq!(text.encode(Encoding::Html), if html.is_empty() { written } else { html });
        }
        assert_eq!(resolve("\"&quot;\"").encode(Encoding::Json), r#""\"""#);
    }
}
