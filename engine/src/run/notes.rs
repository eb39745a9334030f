//! The notes that the engine sets.

pub(super) const LAST_ERROR: &str = "lasterror";
pub(super) const LAST_ERROR_INFO: &str = "lasterrorinfo";
pub(super) const LAST_RESULT: &str = "lastresult";

pub(crate) const ENGINE_NOTES: [&str; 3] = [LAST_ERROR, LAST_ERROR_INFO, LAST_RESULT];

/// nevisAuth's codes in `lasterror`.
pub(super) const BAD_INPUT: u32 = 1;
pub(super) const NO_ACCESS: u32 = 97;
pub(super) const INTERNAL: u32 = 99;
