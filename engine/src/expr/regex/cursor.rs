//! Where a translation stands in a Java pattern, and reading on from there.

use super::pattern::{Anchoring, Fragment};
use crate::expr::error::SyntaxError;
use crate::expr::limits;

pub(super) type Translate<T> = Result<T, SyntaxError>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unit<'a> {
    Syntax(char),
    /// A character between `\Q` and `\E`.
    Quoted(char),
    Value(&'a str),
}

#[derive(Clone, Copy, Default)]
pub(super) struct Flags {
    pub(super) ignore_case: bool,
    pub(super) unicode_case: bool,
    pub(super) unix_lines: bool,
    pub(super) multiline: bool,
    pub(super) dot_all: bool,
    pub(super) comments: bool,
}

pub(super) struct Translator<'a> {
    /// Each with its offset in the source.
    units: Vec<(usize, Unit<'a>)>,
    length: usize,
    pub(super) next: usize,
    depth: usize,
    pub(super) anchoring: Anchoring,
    pub(super) flags: Flags,
    pub(super) groups: Vec<Option<String>>,
}

impl<'a> Translator<'a> {
    pub(super) fn new(fragments: &'a [Fragment<'_>], anchoring: Anchoring) -> Self {
        let (units, length) = units(fragments);
        let (flags, groups) = Default::default();
        Self { units, length, next: 0, depth: 0, anchoring, flags, groups }
    }

    pub(super) fn nested<T>(
        &mut self,
        start: usize,
        translate: impl FnOnce(&mut Self) -> Translate<T>,
    ) -> Translate<T> {
        if self.depth == limits::DEPTH {
            return Err(self.error(start, "this is nested too deeply"));
        }
        self.depth += 1;
        let translated = translate(self);
        self.depth -= 1;
        translated
    }

    /// Under `(?x)`, skips white space and comments.
    pub(super) fn skip_comments(&mut self) {
        while self.flags.comments {
            self.take_while(|c| matches!(c, ' ' | '\t'..='\r'));
            if !self.eat("#") {
                return;
            }
            while !matches!(self.bump(), None | Some(Unit::Syntax('\n' | '\r'))) {}
        }
    }

    pub(super) fn peek(&self) -> Option<Unit<'a>> {
        self.units.get(self.next).map(|(_, unit)| *unit)
    }

    pub(super) fn bump(&mut self) -> Option<Unit<'a>> {
        self.peek().inspect(|_| self.next += 1)
    }

    pub(super) fn eat(&mut self, syntax: &str) -> bool {
        let start = self.next;
        let found = syntax.chars().all(|c| self.bump() == Some(Unit::Syntax(c)));
        if !found {
            self.next = start;
        }
        found
    }

    pub(super) fn take_while(&mut self, accept: impl Fn(char) -> bool) -> String {
        let mut taken = String::new();
        while let Some(Unit::Syntax(c)) = self.peek()
            && accept(c)
        {
            taken.push(c);
            self.next += 1;
        }
        taken
    }

    /// An error about the units from `start` to here.
    pub(super) fn error(&self, start: usize, message: &str) -> SyntaxError {
        let offset =
            |index: usize| self.units.get(index).map_or(self.length, |(offset, _)| *offset);
        SyntaxError::new(
            offset(start)..offset(self.next),
            format!("invalid regular expression: {message}"),
        )
    }
}

/// Resolves `\Q...\E`, which Java does before all else. Also gives the length of the syntax.
fn units<'a>(fragments: &'a [Fragment<'_>]) -> (Vec<(usize, Unit<'a>)>, usize) {
    let mut units = Vec::new();
    let mut base = 0;
    let mut quoting = false;
    for fragment in fragments {
        let syntax = match fragment {
            Fragment::Syntax(syntax) => syntax,
            Fragment::Value(value) => {
                units.push((base, Unit::Value(value)));
                continue;
            }
        };
        let mut characters = syntax.char_indices().map(|(offset, c)| (base + offset, c)).peekable();
        while let Some((offset, c)) = characters.next() {
            let toggle = if quoting { 'E' } else { 'Q' };
            if c == '\\' && characters.next_if(|(_, next)| *next == toggle).is_some() {
                quoting = !quoting;
            } else if quoting {
                units.push((offset, Unit::Quoted(c)));
            } else {
                units.push((offset, Unit::Syntax(c)));
                let escaped = characters.next_if(|_| c == '\\');
                units.extend(escaped.map(|(offset, c)| (offset, Unit::Syntax(c))));
            }
        }
        base += syntax.len();
    }
    (units, base)
}
