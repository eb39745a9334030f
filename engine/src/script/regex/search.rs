//! The backtracking matcher.

use std::ops::Range;

use fancy_regex::Assertion;

use super::compile::{Enclosure, Instruction, Regex};
use crate::script::limits::{Bound, Budget};

/// A slot that holds no position.
const UNSET: usize = usize::MAX;
/// Choices after which a search starts to note where it has been.
const PATIENCE: usize = 1000;
/// The most bytes that it spends on those notes.
const VISITED_BYTES: usize = 1 << 20;

/// Where a match has to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::script) enum Anchor {
    /// At or after this offset.
    From(usize),
    Start,
    Whole,
}

/// Where a match and its groups are.
#[derive(Clone)]
pub(in crate::script) struct Match(Vec<usize>);

impl Match {
    pub(in crate::script) fn range(&self) -> Range<usize> {
        self.group(0).unwrap_or_default()
    }

    /// `None` if the group took no part.
    pub(in crate::script) fn group(&self, number: usize) -> Option<Range<usize>> {
        group(&self.0, number)
    }

    /// Where the next search starts. After an empty match, that is a character further on.
    pub(in crate::script) fn resumption(&self, text: &str) -> usize {
        let range = self.range();
        if range.is_empty() { after(text, range.end) } else { range.end }
    }
}

impl Regex {
    pub(in crate::script) fn search(
        &self,
        text: &str,
        anchor: Anchor,
        budget: &mut Budget,
    ) -> Result<Option<Match>, Bound> {
        budget.spend(4 + self.slots / 4)?;
        let (slots, trail, visited) = (vec![UNSET; self.slots], Vec::new(), Vec::new());
        let mut search = Search { regex: self, text, budget, slots, trail, visited, choices: 0 };
        let starts_at_start =
            matches!(self.instructions.first(), Some(Instruction::Assert(Assertion::StartText)));
        let (mut start, last_start) = match anchor {
            Anchor::From(start) if !starts_at_start => (start, text.len()),
            Anchor::From(start) => (start, 0),
            Anchor::Start | Anchor::Whole => (0, 0),
        };
        while start <= last_start {
            if let Some(end) =
                search.run(0, start, (anchor == Anchor::Whole).then_some(text.len()))?
            {
                search.slots[..2].copy_from_slice(&[start, end]);
                return Ok(Some(Match(search.slots)));
            }
            start = after(text, start);
        }
        Ok(None)
    }
}

struct Search<'a> {
    regex: &'a Regex,
    text: &'a str,
    budget: &'a mut Budget,
    slots: Vec<usize>,
    trail: Vec<Undo>,
    /// A bit for each instruction at each position. What has failed once would fail again, so with
    /// this `.*x` takes linear time.
    visited: Vec<u8>,
    choices: usize,
}

enum Undo {
    Choice { instruction: usize, position: usize },
    Slot { slot: usize, value: usize },
}

impl Search<'_> {
    /// Runs from an instruction up to its `Accept`, and gives the position there.
    fn run(
        &mut self,
        first: usize,
        start: usize,
        end: Option<usize>,
    ) -> Result<Option<usize>, Bound> {
        let base = self.trail.len();
        let (mut next, mut position) = (first, start);
        loop {
            self.budget.spend(1)?;
            let instruction = self.regex.instructions[next];
            next += 1;
            let reached = match instruction {
                Instruction::Char(wanted) => self.take(position, |c| c == wanted),
                Instruction::Class(class) => {
                    self.take(position, |c| contains(&self.regex.classes[class], c))
                }
                Instruction::Assert(assertion) => {
                    self.holds(assertion, position).then_some(position)
                }
                // Within a look-around, a place that was visited may also have succeeded.
                Instruction::Split(..) if first == 0 && self.revisits(next - 1, position)? => None,
                Instruction::Split(preferred, instruction) => {
                    self.trail.push(Undo::Choice { instruction, position });
                    next = preferred;
                    continue;
                }
                Instruction::Jump(target) => {
                    next = target;
                    continue;
                }
                Instruction::Save(slot) => {
                    let value = std::mem::replace(&mut self.slots[slot], position);
                    self.trail.push(Undo::Slot { slot, value });
                    continue;
                }
                Instruction::ExitIfEmpty { slot, exit } => {
                    if self.slots[slot] == position {
                        next = exit;
                    }
                    continue;
                }
                Instruction::Backreference { group, ignores_case } => {
                    self.take_again(group, ignores_case, position)?
                }
                Instruction::Enter { kind, next: after } => {
                    self.enter(kind, std::mem::replace(&mut next, after), position)?
                }
                Instruction::Accept if end.is_some_and(|end| end != position) => None,
                Instruction::Accept => {
                    self.commit(base)?;
                    return Ok(Some(position));
                }
            };
            match reached.map(|position| (next, position)).or_else(|| self.backtrack(base)) {
                Some(state) => (next, position) = state,
                None => return Ok(None),
            }
        }
    }

    fn enter(
        &mut self,
        kind: Enclosure,
        body: usize,
        position: usize,
    ) -> Result<Option<usize>, Bound> {
        let holds = match kind {
            Enclosure::Atomic => return self.run(body, position, None),
            Enclosure::Ahead { is_wanted } => {
                self.run(body, position, None)?.is_some() == is_wanted
            }
            Enclosure::Behind { is_wanted, longest } => {
                let earlier = self.text[..position].char_indices().rev().take(longest);
                let mut is_found = false;
                for start in std::iter::once(position).chain(earlier.map(|(start, _)| start)) {
                    is_found = self.run(body, start, Some(position))?.is_some();
                    if is_found {
                        break;
                    }
                }
                is_found == is_wanted
            }
        };
        Ok(holds.then_some(position))
    }

    fn take(&self, position: usize, accept: impl Fn(char) -> bool) -> Option<usize> {
        let c = match self.text.as_bytes().get(position)? {
            byte @ ..0x80 => char::from(*byte),
            _ => self.text[position..].chars().next()?,
        };
        if accept(c) { Some(position + c.len_utf8()) } else { None }
    }

    fn take_again(
        &mut self,
        number: usize,
        ignores_case: bool,
        position: usize,
    ) -> Result<Option<usize>, Bound> {
        let earlier = group(&self.slots, number).and_then(|range| self.text.get(range));
        let Some(earlier) = earlier else { return Ok(None) };
        self.budget.scan(earlier.len())?;
        let end = position + earlier.len();
        let is_same = self.text.get(position..end).is_some_and(|here| {
            here == earlier || (ignores_case && here.eq_ignore_ascii_case(earlier))
        });
        Ok(is_same.then_some(end))
    }

    fn holds(&self, assertion: Assertion, position: usize) -> bool {
        let is_word = |c: Option<char>| c.is_some_and(|c| c.is_alphanumeric() || c == '_');
        let (before, after) = self.text.split_at(position);
        let is_boundary = || is_word(before.chars().next_back()) != is_word(after.chars().next());
        match assertion {
            Assertion::StartText => before.is_empty(),
            Assertion::EndText => after.is_empty(),
            Assertion::WordBoundary => is_boundary(),
            Assertion::NotWordBoundary => !is_boundary(),
            // The translation writes no other.
            _ => false,
        }
    }

    fn revisits(&mut self, instruction: usize, position: usize) -> Result<bool, Bound> {
        let width = self.regex.instructions.len();
        self.choices += 1;
        if self.choices == PATIENCE && self.regex.is_memoryless {
            let bytes = (width * (self.text.len() + 1)).div_ceil(8);
            if bytes <= VISITED_BYTES {
                self.budget.spend(bytes / 128)?;
                self.visited = vec![0; bytes];
            }
        }
        let bit = position * width + instruction;
        let Some(byte) = self.visited.get_mut(bit / 8) else { return Ok(false) };
        let was_visited = *byte & 1 << (bit % 8) != 0;
        *byte |= 1 << (bit % 8);
        Ok(was_visited)
    }

    /// Goes back to the latest choice above `base`.
    fn backtrack(&mut self, base: usize) -> Option<(usize, usize)> {
        while self.trail.len() > base {
            match self.trail.pop()? {
                Undo::Choice { instruction, position } => return Some((instruction, position)),
                Undo::Slot { slot, value } => self.slots[slot] = value,
            }
        }
        None
    }

    /// Forgets the choices above `base`. Its groups are still undone if an earlier choice fails.
    fn commit(&mut self, base: usize) -> Result<(), Bound> {
        self.budget.spend((self.trail.len() - base) / 4)?;
        let later = self.trail.split_off(base);
        self.trail.extend(later.into_iter().filter(|undo| matches!(undo, Undo::Slot { .. })));
        Ok(())
    }
}

fn group(slots: &[usize], number: usize) -> Option<Range<usize>> {
    let (start, end) = (*slots.get(2 * number)?, *slots.get(2 * number + 1)?);
    (start <= end && end != UNSET).then_some(start..end)
}

/// The offset of the next character, or one past the end.
fn after(text: &str, offset: usize) -> usize {
    let mut next = offset + 1;
    while next < text.len() && !text.is_char_boundary(next) {
        next += 1;
    }
    next
}

fn contains(ranges: &[(char, char)], c: char) -> bool {
    let (mut low, mut high) = (0, ranges.len());
    while low < high {
        let middle = (low + high) / 2;
        match ranges[middle] {
            (first, _) if c < first => high = middle,
            (_, last) if c > last => low = middle + 1,
            _ => return true,
        }
    }
    false
}
