//! Java's view of a string: UTF-16 indices, white space and letter case.

use std::ops::Range;

use crate::expr::error::{Cause, check_length};
use crate::expr::text::Text;

pub(crate) fn length(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { text.chars().map(char::len_utf16).sum() }
}

/// The byte offset of a UTF-16 index.
pub(crate) fn offset(text: &str, index: usize) -> Result<usize, Cause> {
    let offset = offset_at_or_after(text, index);
    match length(&text[..offset]) {
        reached if reached < index => Err(Cause::BadIndex),
        reached if reached > index => Err(Cause::SplitCharacter),
        _ => Ok(offset),
    }
}

/// The offset of the first character that starts at or after a UTF-16 index, or else the end.
pub(crate) fn offset_at_or_after(text: &str, index: usize) -> usize {
    let mut units = 0;
    for (offset, c) in text.char_indices() {
        if units >= index {
            return offset;
        }
        units += c.len_utf16();
    }
    text.len()
}

/// The characters between two UTF-16 indices.
pub(crate) fn substring(text: &Text, start: usize, end: usize) -> Result<Text, Cause> {
    text.try_slice(offset(text.as_str(), start)?..offset(text.as_str(), end)?)
}

/// The ends of a string to strip.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ends {
    Start,
    End,
    Both,
}

pub(crate) fn strip(
    text: &Text,
    ends: Ends,
    unwanted: impl Fn(char) -> bool,
) -> Result<Text, Cause> {
    let all = text.as_str();
    let tail = if ends == Ends::End { all } else { all.trim_start_matches(&unwanted) };
    let kept = if ends == Ends::Start { tail } else { tail.trim_end_matches(&unwanted) };
    let start = all.len() - tail.len();
    text.try_slice(start..start + kept.len())
}

/// What `String.trim` removes.
pub(crate) fn is_trimmed(c: char) -> bool {
    c <= ' '
}

/// `Character.isWhitespace`, which leaves out the spaces that do not break.
pub(crate) fn is_whitespace(c: char) -> bool {
    match c {
        '\x1c'..='\x1f' => true,
        '\u{85}' | '\u{a0}' | '\u{2007}' | '\u{202f}' => false,
        _ => c.is_whitespace(),
    }
}

pub(crate) fn is_blank(text: &str) -> bool {
    text.chars().all(is_whitespace)
}

/// `String.equalsIgnoreCase`, which maps one character to one: `ß` is not `ss`.
pub(crate) fn equal_ignoring_case(a: &str, b: &str) -> bool {
    fn fold(c: char) -> Option<char> {
        let mut upper = c.to_uppercase();
        let upper = if upper.len() == 1 { upper.next()? } else { c };
        upper.to_lowercase().next()
    }
    a.chars().map(fold).eq(b.chars().map(fold))
}

/// `String.replace`.
pub(crate) fn replace(text: &Text, target: &Text, replacement: &Text) -> Result<Text, Cause> {
    let (all, old, new) = (text.as_str(), target.as_str(), replacement.as_str());
    let count = all.matches(old).count();
    check_length((all.len() - count * old.len()).saturating_add(count.saturating_mul(new.len())))?;
    Ok(Text::derived(all.replace(old, new), &[text, target, replacement]))
}

/// `String.split`, given the matches of its regular expression.
pub(crate) fn split<E>(
    text: &str,
    separators: impl Iterator<Item = Result<Range<usize>, E>>,
    limit: i64,
) -> Result<Vec<&str>, E> {
    let cuts =
        usize::try_from(limit).ok().and_then(|limit| limit.checked_sub(1)).unwrap_or(usize::MAX);
    // An empty match at the very start cuts nothing off.
    let separators = separators.filter(|found| !found.as_ref().is_ok_and(|found| found.end == 0));

    let mut parts = Vec::new();
    let mut start = 0;
    for separator in separators.take(cuts) {
        let separator = separator?;
        parts.push(&text[start..separator.start]);
        start = separator.end;
    }
    parts.push(&text[start..]);
    if limit == 0 && parts.len() > 1 {
        while parts.pop_if(|part| part.is_empty()).is_some() {}
    }
    Ok(parts)
}
