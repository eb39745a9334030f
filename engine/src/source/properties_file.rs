//! Java's `.properties` format, as `java.util.Properties.load` reads it.

use super::position::{Located, Span};
use super::{Diagnostic, lints};

const BLANKS: [char; 3] = [' ', '\t', '\x0c'];

/// The keys and values of the decoded `text` of a `file`, in order. Each is located by its line.
pub fn parse_properties(text: &str, file: Span) -> Result<Vec<(Located, Located)>, Diagnostic> {
    let mut entries = Vec::new();
    let mut offset = 0;
    let mut lines = text.split('\n').map(|line| {
        let span = file.part(offset..offset + line.len());
        offset += line.len() + 1;
        (line.trim_start_matches(BLANKS), span)
    });
    while let Some((first, span)) = lines.next() {
        if first.is_empty() || first.starts_with(['#', '!']) {
            continue;
        }
        let mut logical = String::new();
        let mut line = first;
        while let Some(continued) = continued(line) {
            logical += continued;
            line = lines.next().map_or("", |(next, _)| next);
        }
        logical += line;
        let (key, value) = split(&logical);
        let locate = |escaped| {
            unescape(escaped).map(|text| Located::new(text, span)).ok_or_else(|| {
                lints::SYNTAX
                    .at(span, "malformed `\\u` escape")
                    .help("write four hex digits after `\\u`, or `\\\\` for a backslash")
            })
        };
        entries.push((locate(key)?, locate(value)?));
    }
    Ok(entries)
}

/// The line without its last backslash, if that is not itself escaped.
fn continued(line: &str) -> Option<&str> {
    let backslashes = line.len() - line.trim_end_matches('\\').len();
    (backslashes % 2 == 1).then(|| &line[..line.len() - 1])
}

fn split(line: &str) -> (&str, &str) {
    let mut escaped = false;
    let end = line.find(|character| {
        let ends = !escaped && (matches!(character, '=' | ':') || BLANKS.contains(&character));
        escaped = !escaped && character == '\\';
        ends
    });
    let (key, rest) = line.split_at(end.unwrap_or(line.len()));
    let rest = rest.trim_start_matches(BLANKS);
    (key, rest.strip_prefix(['=', ':']).unwrap_or(rest).trim_start_matches(BLANKS))
}

fn unescape(text: &str) -> Option<String> {
    // Escapes are UTF-16 units, and two of them may make one character.
    let mut units = Vec::with_capacity(text.len());
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        let character = match (character == '\\').then(|| characters.next()).flatten() {
            None => character,
            Some('t') => '\t',
            Some('n') => '\n',
            Some('r') => '\r',
            Some('f') => '\x0c',
            Some('u') => {
                let unit = (0..4)
                    .try_fold(0, |unit, _| Some(unit * 16 + characters.next()?.to_digit(16)?))?;
                units.push(u16::try_from(unit).ok()?);
                continue;
            }
            Some(other) => other,
        };
        units.extend_from_slice(character.encode_utf16(&mut [0; 2]));
    }
    String::from_utf16(&units).ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::Sources;

    fn parse(text: &str) -> Result<Vec<String>, usize> {
        let mut sources = Sources::default();
        let file = sources.add("test.properties".into(), text.into());
        let show =
            |(key, value): &(Located, Located)| format!("{}|{}", key.as_str(), value.as_str());
        parse_properties(text, file)
            .map(|entries| entries.iter().map(show).collect())
            .map_err(|error| sources.position(error.span).line)
    }

    #[test]
    fn reads_the_forms_that_the_java_documentation_lists() {
        let text =
            "# note \\\na = 1\n b:2\nc   3 \n! note\nd\ne\\:\\=\\ f=x, \\\n   y\ng=\\\\\nh==";
        let expected = ["a|1", "b|2", "c|3 ", "d|", "e:= f|x, y", "g|\\", "h|="];
        assert_eq!(parse(text).unwrap(), expected);
    }

    #[test]
    fn unicode_escapes_may_be_surrogate_pairs() {
        assert_eq!(parse(r"a=\u00fc\uD83D\uDE00\t\q").unwrap(), ["a|ü😀\tq"]);
        assert_eq!(parse("a=1\nb=C:\\users"), Err(2));
    }
}
