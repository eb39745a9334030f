//! Character classes, and letter case.

use super::cursor::{Flags, Translate, Translator, Unit};
use super::escape::Escape;

/// A class that matches nothing, for a nested value that turns out to be empty.
const NOTHING: &str = r"[^\x{0}-\x{10FFFF}]";

/// The members of a character class, in the target syntax.
#[derive(Default)]
pub(super) struct Class(String);

impl Class {
    /// An atom that matches `c`.
    pub(super) fn character(c: char, flags: Flags) -> String {
        let written = write(c);
        match flags {
            Flags { ignore_case: true, unicode_case: true, .. } => format!("(?i:{written})"),
            Flags { ignore_case: true, .. } if c.is_ascii_alphabetic() => {
                format!("[{}{}]", c.to_ascii_lowercase(), c.to_ascii_uppercase())
            }
            _ => written,
        }
    }

    /// Adds a range. Java's `(?i)` pairs only ASCII letters, so their partners are spelt out.
    fn add(&mut self, first: char, last: char, flags: Flags) {
        // Even one character is written as a range, or `[[:alpha:]]` would become a POSIX class.
        self.0.extend([&write(first), "-", &write(last)]);
        if flags.ignore_case {
            let letters = (first..=last.min('z')).filter(char::is_ascii_alphabetic);
            self.0.extend(letters.flat_map(|c| [c.to_ascii_lowercase(), c.to_ascii_uppercase()]));
        }
    }
}

impl Translator<'_> {
    /// Translates the class whose `[` was just read.
    pub(super) fn class(&mut self, start: usize) -> Translate<String> {
        let class = self.bracketed(start)?;
        Ok(if self.flags.ignore_case && self.flags.unicode_case {
            format!("(?i:{class})")
        } else {
            class
        })
    }

    fn bracketed(&mut self, start: usize) -> Translate<String> {
        let mut class = Class::default();
        let negation = if self.eat("^") { "^" } else { "" };
        loop {
            self.skip_comments();
            let member = self.next;
            if self.eat("&&") {
                if class.0.is_empty() || matches!(self.peek(), Some(Unit::Syntax(']' | '&'))) {
                    return Err(self.error(member, "`&&` needs a class on each side"));
                }
                class.0.push_str("&&");
                continue;
            }
            match self.bump() {
                None => return Err(self.error(start, "this character class is never closed")),
                Some(Unit::Syntax(']')) if !class.0.is_empty() => {
                    return Ok(format!("[{negation}{}]", class.0));
                }
                Some(Unit::Syntax('[')) => {
                    class.0.push_str(&self.nested(member, |this| this.bracketed(member))?)
                }
                Some(Unit::Value("")) => class.0.push_str(NOTHING),
                Some(Unit::Value(value)) => value.chars().for_each(|c| class.add(c, c, self.flags)),
                Some(Unit::Syntax('\\')) => match self.escape(member)? {
                    Escape::Character(first) => {
                        class.add(first, self.range_end(first, member)?, self.flags)
                    }
                    Escape::Class(members) => class.0.push_str(&members),
                    Escape::Other(_) => {
                        return Err(self.error(member, "this cannot stand in a character class"));
                    }
                },
                Some(Unit::Syntax(first) | Unit::Quoted(first)) => {
                    class.add(first, self.range_end(first, member)?, self.flags);
                }
            }
        }
    }

    /// The end of the range that `first` starts, or `first` itself if it starts none.
    fn range_end(&mut self, first: char, start: usize) -> Translate<char> {
        self.skip_comments();
        let dash = self.next;
        if !self.eat("-") || matches!(self.peek(), None | Some(Unit::Syntax('[' | ']'))) {
            self.next = dash;
            return Ok(first);
        }
        self.skip_comments();
        let last = match self.bump() {
            Some(Unit::Syntax('\\')) => match self.escape(self.next - 1)? {
                Escape::Character(last) => Some(last),
                Escape::Class(_) | Escape::Other(_) => None,
            },
            Some(Unit::Syntax(last) | Unit::Quoted(last)) => Some(last),
            Some(Unit::Value(_)) | None => None,
        };
        last.filter(|last| first <= *last)
            .ok_or_else(|| self.error(start, "this is not a range of characters"))
    }
}

/// Writes `c` so that it means itself, inside a class or outside.
fn write(c: char) -> String {
    if c.is_ascii_alphanumeric() { c.into() } else { format!(r"\x{{{:X}}}", u32::from(c)) }
}
