//! The text of the HTML that a bank sends. No markup is kept, so none can reach a page.

/// The tags that stand within a line. Any other starts a new paragraph.
const INLINE: &[&str] = &[
    "a", "abbr", "b", "code", "em", "font", "i", "img", "mark", "s", "small", "span", "strike",
    "strong", "sub", "sup", "u",
];

/// The elements whose content is not text.
const HIDDEN: &[&str] = &["script", "style", "template", "title"];

/// Its paragraphs. A link's address follows its text.
pub(in crate::webflow) fn paragraphs(html: &str) -> Vec<String> {
    let (mut text, mut rest) = (String::new(), html);
    let (mut link, mut hidden) = (None, None::<String>);
    while !rest.is_empty() {
        let (before, tag, after) = next_tag(rest);
        rest = after;
        if hidden.is_none() {
            text += &html_escape::decode_html_entities(before).replace(['\n', '\r'], " ");
        }
        let is_end = tag.starts_with('/');
        let name = tag.trim_start_matches('/').split(|c: char| !c.is_ascii_alphanumeric()).next();
        let name = name.unwrap_or_default().to_ascii_lowercase();
        match name.as_str() {
            _ if hidden.is_some() => drop(hidden.take_if(|open| is_end && *open == name)),
            _ if HIDDEN.contains(&name.as_str()) && !is_end => hidden = Some(name),
            "a" if is_end => text.extend(link.take().map(|address| format!(" ({address})"))),
            "a" => link = address(tag),
            "li" if !is_end => text += "\n• ",
            "td" | "th" => text.push(' '),
            other if other.is_empty() || INLINE.contains(&other) => {}
            _ => text.push('\n'),
        }
    }
    let lines = text.lines().map(|line| Vec::from_iter(line.split_whitespace()).join(" "));
    lines.filter(|line| !line.is_empty()).collect()
}

/// The text before the first tag or comment, the tag without its brackets, and the rest.
fn next_tag(html: &str) -> (&str, &str, &str) {
    let opens =
        |after: &str| after.starts_with(|c: char| c.is_ascii_alphabetic() || "/!".contains(c));
    let mut brackets = html.match_indices('<').map(|(at, _)| (&html[..at], &html[at + 1..]));
    let Some((before, tag)) = brackets.find(|(_, after)| opens(after)) else {
        return (html, "", "");
    };
    if tag.starts_with("!--") {
        return (before, "", tag.split_once("-->").map_or("", |(_, after)| after));
    }
    let (mut quote, mut previous) = (None, ' ');
    for (at, character) in tag.char_indices() {
        match (quote, character) {
            (None, '>') => return (before, &tag[..at], &tag[at + 1..]),
            (None, '"' | '\'') if previous == '=' => quote = Some(character),
            (Some(open), _) if open == character => quote = None,
            _ => {}
        }
        previous = character;
    }
    // Words of a consent must not get lost behind a stray bracket.
    (html, "", "")
}

/// The `href` of a tag, if that is on the web.
fn address(tag: &str) -> Option<String> {
    let start = tag.to_ascii_lowercase().find("href=")? + "href=".len();
    let mut words = tag[start..].trim_start_matches(['"', '\'']).split(['"', '\'', ' ']);
    let address = html_escape::decode_html_entities(words.next()?);
    (address.starts_with("https://") || address.starts_with("http://")).then(|| address.into())
}

#[cfg(test)]
mod tests {
    use super::paragraphs;

    #[test]
    fn html_becomes_paragraphs_of_text() {
        for (html, expected) in [
            ("I <b>do</b>\n agree.<br/><BR>Yes", &["I do agree.", "Yes"][..]),
            ("<ul><li>One<li>Two</li></ul>", &["• One", "• Two"]),
            ("<table><tr><th>Fee</th><td>1&nbsp;&euro;</td></tr></table>", &["Fee 1 €"]),
            ("1 < 2 &lt;i&gt; a<b", &["1 < 2 <i> a<b"]),
            (
                "<a title='>' HREF=\"https://x.test/?a&amp;b\">Terms</a>",
                &["Terms (https://x.test/?a&b)"],
            ),
            ("<a href='javascript:go()'>Terms</a><img src=x onerror=go()>", &["Terms"]),
            ("a<script>go('<p>')</script>b<!-- <p> -->č", &["abč"]),
            ("", &[]),
        ] {
            assert_eq!(paragraphs(html), expected, "{html}");
        }
    }
}
