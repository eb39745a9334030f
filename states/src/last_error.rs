//! nevisAuth's codes for the note `lasterror`.

pub(crate) const WRONG_INPUT: u32 = 1;
/// A new password breaks a rule.
pub(crate) const AGAINST_POLICY: u32 = 4;
/// A new password and its repetition differ.
pub(crate) const MISMATCH: u32 = 5;
pub(crate) const MUST_CHANGE: u32 = 6;
pub(crate) const LOCKED: u32 = 8;
pub(crate) const NO_ACCESS: u32 = 97;
pub(crate) const INTERNAL: u32 = 99;
