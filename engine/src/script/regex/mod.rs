//! Matching Java's regular expressions, one counted step at a time.
//!
//! A pattern is read by the same translation as in expressions. But a script can search in a loop,
//! and fancy-regex neither tells what a search has cost nor stops after a given amount of work. So
//! the translated tree runs on a small backtracking matcher that draws on the run's budget.

mod compile;
mod search;

pub(super) use compile::{Regex, RegexError};
pub(super) use search::{Anchor, Match};
