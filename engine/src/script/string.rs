//! An immutable string that is cheap to copy.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::Arc;

use crate::expr::Text;
use crate::expr::java::strings;

/// A `java.lang.String`. It compares as Java's does, whoever wrote its pieces.
#[derive(Clone)]
pub(super) struct Str(Arc<Measured>);

struct Measured {
    text: Text,
    length: usize,
}

impl Str {
    pub(super) fn new(text: Text) -> Self {
        Self(Arc::new(Measured { length: strings::length(text.as_str()), text }))
    }

    pub(super) fn text(&self) -> &Text {
        &self.0.text
    }

    /// Its length in UTF-16 units.
    pub(super) fn length(&self) -> usize {
        self.0.length
    }

    /// Whether an index is also a byte offset.
    pub(super) fn is_ascii(&self) -> bool {
        self.length() == self.len()
    }

    /// Its character, if it has just one.
    pub(super) fn single(&self) -> Option<char> {
        if self.length() == 1 { self.chars().next() } else { None }
    }

    pub(super) fn hash_code(&self) -> i32 {
        self.encode_utf16().fold(0, |hash, unit| hash.wrapping_mul(31).wrapping_add(unit.into()))
    }
}

impl Deref for Str {
    type Target = str;

    fn deref(&self) -> &str {
        self.0.text.as_str()
    }
}

impl PartialEq for Str {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Eq for Str {}

impl Hash for Str {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (**self).hash(state);
    }
}

impl PartialOrd for Str {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Str {
    fn cmp(&self, other: &Self) -> Ordering {
        if self.is_ascii() || other.is_ascii() {
            return (**self).cmp(other);
        }
        self.encode_utf16().cmp(other.encode_utf16())
    }
}

/// Reads `uXXXX`, or two of those that make a surrogate pair.
pub(super) fn unicode_escape(text: &str) -> Option<(char, usize)> {
    let unit = |escape: &str| {
        let digits = escape.strip_prefix('u')?.get(..4)?;
        u16::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))
    };
    let first = unit(text)?;
    if let Some(c) = char::from_u32(first.into()) {
        return Some((c, 5));
    }
    let second = unit(text[5..].strip_prefix('\\')?)?;
    Some((char::decode_utf16([first, second]).next()?.ok()?, 11))
}
