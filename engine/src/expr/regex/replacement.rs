//! Java's replacement strings, with `$1`, `${name}` and backslashes.

use std::ops::Range;

use super::compiled::{Match, Regex};
use super::pattern::group_number;
use crate::expr::error::{Cause, SyntaxError, check_length};
use crate::expr::text::Text;

#[derive(Debug)]
pub(crate) struct Replacement(Vec<Part>);

#[derive(Debug)]
enum Part {
    Literal(String),
    Group(usize),
}

/// Reads what follows a backslash: the character meant, and the bytes used.
type Unescape = fn(&str) -> Option<(char, usize)>;

/// Which matches to replace.
#[derive(Clone, Copy)]
pub(crate) enum Occurrences {
    First,
    All,
}

impl Regex {
    pub(in crate::expr) fn replace(
        &self,
        text: &str,
        replacement: &str,
        occurrences: Occurrences,
    ) -> Result<String, Cause> {
        // As in Java, a bad replacement is an error only once something matches.
        let replacement = Replacement::new(replacement, &self.groups);
        let count = match occurrences {
            Occurrences::First => 1,
            Occurrences::All => usize::MAX,
        };
        let mut replaced = String::with_capacity(text.len());
        let mut copied = 0;
        for found in self.matches(text).take(count) {
            let found = found?;
            replaced.push_str(&text[copied..found.range().start]);
            let replacement = replacement.as_ref().map_err(|_| Cause::BadReplacement)?;
            replacement.append(text, |number| found.group(number), &mut replaced)?;
            copied = found.range().end;
        }
        replaced.push_str(&text[copied..]);
        check_length(replaced.len())?;
        Ok(replaced)
    }
}

impl Replacement {
    /// The second argument of `replaceAll`, for a regular expression with these groups.
    pub(crate) fn new(source: &str, groups: &[Option<String>]) -> Result<Self, SyntaxError> {
        Self::parse(source, groups, next_character)
    }

    /// The pattern of a filter, which also knows `\u003A`.
    pub(in crate::expr) fn of_filter(source: &str, regex: &Regex) -> Result<Self, SyntaxError> {
        Self::parse(source, &regex.groups, |escape| {
            unicode_escape(escape).or_else(|| next_character(escape))
        })
    }

    /// How many literals and groups it has.
    pub(crate) fn parts(&self) -> usize {
        self.0.len()
    }

    /// Whether it copies a part of its input.
    pub(in crate::expr) fn has_group(&self) -> bool {
        self.0.iter().any(|part| matches!(part, Part::Group(_)))
    }

    /// Fills in the groups, which keep the origins that they have in `input`.
    pub(in crate::expr) fn expand(&self, input: &Text, found: &Match<'_>) -> Result<Text, Cause> {
        let mut expanded = Text::default();
        for part in &self.0 {
            expanded.try_push(&match part {
                Part::Literal(literal) => Text::authored(literal),
                Part::Group(number) => input.try_slice(found.group(*number))?,
            })?;
        }
        Ok(expanded)
    }

    /// Appends what replaces one match. `group` tells where each of its groups is in `input`.
    pub(crate) fn append(
        &self,
        input: &str,
        group: impl Fn(usize) -> Range<usize>,
        out: &mut String,
    ) -> Result<(), Cause> {
        for part in &self.0 {
            let piece = match part {
                Part::Literal(literal) => literal,
                Part::Group(number) => input.get(group(*number)).unwrap_or_default(),
            };
            check_length(out.len() + piece.len())?;
            out.push_str(piece);
        }
        Ok(())
    }

    fn parse(
        source: &str,
        groups: &[Option<String>],
        unescape: Unescape,
    ) -> Result<Self, SyntaxError> {
        let mut parts = Vec::new();
        let mut position = 0;
        while let Some((mut c, length)) = next_character(&source[position..]) {
            let start = position;
            position += length;
            let rest = &source[position..];
            if c == '$' {
                let (number, length) = group(rest, groups).map_err(|error| error.shifted(start))?;
                parts.push(Part::Group(number));
                position += length;
                continue;
            }
            if c == '\\' {
                let stray =
                    || SyntaxError::new(start..position, "the replacement ends with a backslash");
                let (escaped, length) = unescape(rest).ok_or_else(stray)?;
                c = escaped;
                position += length;
            }
            match parts.last_mut() {
                Some(Part::Literal(literal)) => literal.push(c),
                _ => parts.push(Part::Literal(c.into())),
            }
        }
        Ok(Self(parts))
    }
}

/// Reads what follows a `$`: the group meant, and the bytes used. Errors count from the `$`.
fn group(reference: &str, groups: &[Option<String>]) -> Result<(usize, usize), SyntaxError> {
    let missing = |length: usize| {
        let message = format!("the regular expression has no group `${}`", &reference[..length]);
        SyntaxError::new(0..1 + length, message)
    };
    if let Some((name, _)) = reference.strip_prefix('{').and_then(|rest| rest.split_once('}')) {
        let length = name.len() + 2;
        return group_number(groups, name)
            .map(|number| (number, length))
            .ok_or_else(|| missing(length));
    }
    // Java takes as many digits as still name a group.
    let digits = reference.bytes().take_while(u8::is_ascii_digit);
    let numbers = digits.scan(0, |number, digit| {
        *number = *number * 10 + usize::from(digit - b'0');
        (*number <= groups.len()).then_some(*number)
    });
    match numbers.zip(1..).last() {
        Some(found) => Ok(found),
        None if reference.starts_with(|c: char| c.is_ascii_digit()) => Err(missing(1)),
        None => Err(SyntaxError::new(0..1, "this `$` names no group")
            .with_help("write `\\$` for a dollar sign")),
    }
}

fn next_character(text: &str) -> Option<(char, usize)> {
    text.chars().next().map(|c| (c, c.len_utf8()))
}

fn unicode_escape(escape: &str) -> Option<(char, usize)> {
    let digits = escape.strip_prefix('u')?.get(..4)?;
    let code = digits.chars().try_fold(0, |code, digit| Some(code * 16 + digit.to_digit(16)?))?;
    Some((char::from_u32(code)?, 5))
}
