//! What a backslash introduces in a Java pattern.

use super::cursor::{Translate, Translator, Unit};
use super::pattern::group_number;

const WORD: &str = "a-zA-Z0-9_";
const SPACE: &str = r"\x{9}-\x{D}\x{20}";
const HORIZONTAL_SPACE: &str =
    r"\x{9}\x{20}\x{A0}\x{1680}\x{180E}\x{2000}-\x{200A}\x{202F}\x{205F}\x{3000}";
const VERTICAL_SPACE: &str = r"\x{A}-\x{D}\x{85}\x{2028}\x{2029}";

pub(super) enum Escape {
    Character(char),
    /// A translated class, with its brackets.
    Class(String),
    /// A translated anchor, back reference or line break, which no class can hold.
    Other(String),
}

impl Translator<'_> {
    /// Translates the escape whose backslash was just read.
    pub(super) fn escape(&mut self, start: usize) -> Translate<Escape> {
        let Some(Unit::Syntax(letter)) = self.bump() else {
            return Err(self.error(start, "nothing follows this backslash"));
        };
        let class = |members: &str| {
            let negation = if letter.is_ascii_uppercase() { "^" } else { "" };
            Escape::Class(format!("[{negation}{members}]"))
        };
        Ok(match letter {
            'd' | 'D' => class("0-9"),
            'w' | 'W' => class(WORD),
            's' | 'S' => class(SPACE),
            'h' | 'H' => class(HORIZONTAL_SPACE),
            'v' | 'V' => class(VERTICAL_SPACE),
            'p' | 'P' => class(
                &self
                    .property()
                    .ok_or_else(|| self.error(start, "this class is unknown or not supported"))?,
            ),
            'A' => Escape::Other(r"\A".to_owned()),
            'z' => Escape::Other(r"\z".to_owned()),
            'Z' => Escape::Other(self.last_line_end().to_owned()),
            // Up to Java 18, the letters and digits of every script make a word.
            'b' | 'B' => Escape::Other(format!(r"\{letter}")),
            'R' => Escape::Other(format!(r"(?:\r\n|[{VERTICAL_SPACE}])")),
            '1'..='9' | 'k' => Escape::Other(self.back_reference(letter, start)?),
            'G' | 'X' | 'N' => return Err(self.error(start, "this escape is not supported")),
            _ => Escape::Character(
                self.character(letter)
                    .ok_or_else(|| self.error(start, "this is not a valid escape"))?,
            ),
        })
    }

    fn character(&mut self, letter: char) -> Option<char> {
        let code = match letter {
            't' => 0x09,
            'n' => 0x0A,
            'f' => 0x0C,
            'r' => 0x0D,
            'a' => 0x07,
            'e' => 0x1B,
            'c' => match self.bump()? {
                Unit::Syntax(c) => u32::from(c) ^ 0x40,
                Unit::Quoted(_) | Unit::Value(_) => return None,
            },
            '0' => self.octal()?,
            'x' if self.eat("{") => {
                let digits = self.take_while(|c| c.is_ascii_hexdigit());
                u32::from_str_radix(&digits, 16).ok().filter(|_| self.eat("}"))?
            }
            'x' => self.hexadecimal(2)?,
            'u' => return self.utf16(),
            _ if letter.is_ascii_alphabetic() => return None,
            _ => letter.into(),
        };
        char::from_u32(code)
    }

    fn octal(&mut self) -> Option<u32> {
        let first = self.digit(8)?;
        let further = (0..if first <= 3 { 2 } else { 1 }).map_while(|_| self.digit(8));
        Some(further.fold(first, |code, digit| code * 8 + digit))
    }

    fn hexadecimal(&mut self, digits: usize) -> Option<u32> {
        (0..digits).try_fold(0, |code, _| Some(code * 16 + self.digit(16)?))
    }

    /// One `\uXXXX`, or two that make a surrogate pair.
    fn utf16(&mut self) -> Option<char> {
        let first = self.hexadecimal(4)?;
        char::from_u32(first).or_else(|| {
            let second = self.eat(r"\u").then(|| self.hexadecimal(4))??;
            let pair = [u16::try_from(first).ok()?, u16::try_from(second).ok()?];
            char::decode_utf16(pair).next()?.ok()
        })
    }

    fn digit(&mut self, radix: u32) -> Option<u32> {
        let Unit::Syntax(c) = self.peek()? else {
            return None;
        };
        c.to_digit(radix).inspect(|_| self.next += 1)
    }

    fn back_reference(&mut self, letter: char, start: usize) -> Translate<String> {
        let number = match letter.to_digit(10) {
            Some(first) => Some(self.longest_group_number(first as usize)),
            None if self.eat("<") => {
                let name = self.group_name(start)?;
                group_number(&self.groups, &name)
            }
            None => None,
        };
        let number = number
            .filter(|number| *number <= self.groups.len())
            .ok_or_else(|| self.error(start, "no such group comes before this reference"))?;
        let flag = if self.flags.ignore_case { "i" } else { "" };
        Ok(format!(r"(?{flag}:\{number})"))
    }

    /// Java takes as many digits as still name a group.
    fn longest_group_number(&mut self, mut number: usize) -> usize {
        while let Some(digit) = self.digit(10) {
            let longer = number * 10 + digit as usize;
            if longer > self.groups.len() {
                self.next -= 1;
                break;
            }
            number = longer;
        }
        number
    }

    /// The members of the class that `\p` names.
    fn property(&mut self) -> Option<String> {
        let name = match self.bump()? {
            Unit::Syntax('{') => {
                let name = self.take_while(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '='));
                self.eat("}").then_some(name)?
            }
            Unit::Syntax(letter) if letter.is_ascii_alphabetic() => letter.into(),
            _ => return None,
        };
        let members = match name.as_str() {
            "Lower" | "Upper" if self.flags.ignore_case => "a-zA-Z",
            "Lower" => "a-z",
            "Upper" => "A-Z",
            "Alpha" => "a-zA-Z",
            "Digit" => "0-9",
            "Alnum" => "a-zA-Z0-9",
            "XDigit" => "0-9a-fA-F",
            "ASCII" => r"\x{0}-\x{7F}",
            "Punct" => r"\x{21}-\x{2F}\x{3A}-\x{40}\x{5B}-\x{60}\x{7B}-\x{7E}",
            "Graph" => r"\x{21}-\x{7E}",
            "Print" => r"\x{20}-\x{7E}",
            "Blank" => r"\x{9}\x{20}",
            "Cntrl" => r"\x{0}-\x{1F}\x{7F}",
            "Space" => SPACE,
            _ => return self.unicode_property(&name),
        };
        Some(members.to_owned())
    }

    fn unicode_property(&self, name: &str) -> Option<String> {
        let prefixes = ["Is", "sc=", "script=", "gc=", "general_category="];
        let is_category = name.len() <= 2 && name.starts_with(|c: char| c.is_ascii_uppercase());
        let name = prefixes
            .iter()
            .find_map(|prefix| name.strip_prefix(prefix))
            .or(is_category.then_some(name))?;
        let name = match name {
            "Lu" | "Ll" | "Lt" if self.flags.ignore_case => "LC",
            "Lower" | "Upper" | "Lowercase" | "Uppercase" if self.flags.ignore_case => "Cased",
            // The target gives these a meaning of its own.
            "Alnum" | "Blank" | "Cntrl" | "Graph" | "Print" | "Word" => return None,
            _ => name,
        };
        let members = format!(r"\p{{{name}}}");
        fancy_regex::Regex::new(&members).is_ok().then_some(members)
    }
}
