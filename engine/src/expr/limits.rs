//! Bounds on the stack, memory and time that an expression can take.

/// Levels of nesting in an expression, and in a regular expression.
pub(super) const DEPTH: usize = 48;
/// Bytes in one expression, and in one regular expression.
pub(super) const SOURCE_BYTES: usize = 16 << 10;
/// Bytes in a result or an intermediate string.
pub(super) const TEXT_BYTES: usize = 1 << 20;
/// Bytes in all the strings that one rendering reads and makes.
pub(super) const WORK_BYTES: usize = 16 << 20;
/// Bytes in a compiled automaton.
pub(super) const REGEX_BYTES: usize = 2 << 20;
/// Backtracking steps in one search.
pub(super) const BACKTRACKS: usize = 1_000_000;
/// Matches in one replacement or split.
pub(super) const MATCHES: usize = 10_000;
