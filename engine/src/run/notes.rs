//! The notes that the engine sets.

pub(super) const LAST_ERROR: &str = "lasterror";
pub(super) const LAST_ERROR_INFO: &str = "lasterrorinfo";
pub(super) const LAST_RESULT: &str = "lastresult";

/// All of them.
pub const ENGINE_NOTES: [&str; 3] = [LAST_ERROR, LAST_ERROR_INFO, LAST_RESULT];
