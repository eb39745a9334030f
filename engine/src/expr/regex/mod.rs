//! Java's regular expressions, on top of fancy-regex.
//!
//! The two dialects look alike and differ where it matters: `\d` and `$` alone would let input
//! through that Java refuses, or the reverse. So a pattern is never passed on. It is parsed as
//! Java, and written out again using only constructs that have one meaning.

mod class;
mod compiled;
mod cursor;
mod escape;
mod pattern;
mod replacement;
mod translate;

pub(super) use compiled::Regex;
pub(crate) use pattern::group_number;
pub(super) use pattern::{Anchoring, Fragment};
pub(crate) use replacement::{Occurrences, Replacement};
pub(crate) use translate::syntax_tree;
