//! The notes that the engine sets.

pub(super) const LAST_ERROR: &str = "lasterror";
pub(super) const LAST_ERROR_INFO: &str = "lasterrorinfo";
pub(super) const LAST_RESULT: &str = "lastresult";

/// All of them.
pub const ENGINE_NOTES: [&str; 3] = [LAST_ERROR, LAST_ERROR_INFO, LAST_RESULT];

/// nevisAuth's codes for the note `lasterror`.
pub mod last_error {
    /// What the user sent is wrong or malformed.
    pub const WRONG_INPUT: u32 = 1;
    /// It is wrong, and the next failure locks the audit.
    pub const LAST_TRY: u32 = 3;
    /// A new password breaks a rule.
    pub const AGAINST_POLICY: u32 = 4;
    /// A new password and its repetition differ.
    pub const MISMATCH: u32 = 5;
    /// The password must be changed.
    pub const MUST_CHANGE: u32 = 6;
    /// The account or credential is locked.
    pub const LOCKED: u32 = 8;
    /// The user may not have what was asked for.
    pub const NO_ACCESS: u32 = 97;
    /// The flow or a service has failed.
    pub const INTERNAL: u32 = 99;
}
