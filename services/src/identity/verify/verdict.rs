//! What came of checking a password or a code.

use authgraph_engine::run::{Epoch, Evidence};
use jiff::Timestamp;

use crate::identity::{CredentialStatus, OtpStatus, User};

/// What came of a check.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Verdict {
    /// Set if the user has passed. One who must change the password should not be let in with it.
    pub evidence: Option<Evidence>,
    /// Whether all that was given is right.
    pub is_right: bool,
    /// Whether the password is right.
    pub is_password_right: bool,
    /// Whether the code is right.
    pub is_code_right: bool,
    /// Whether nothing was compared, since the credential is blocked.
    pub is_locked: bool,
    /// Whether the password must be changed.
    pub must_change: bool,
    /// The user, even one who has not passed.
    pub user: Option<User>,
    /// With a right password, the user's epoch from before their status was last read.
    pub epoch: Option<Epoch>,
    /// The credential's status afterwards.
    pub credential: Option<CredentialStatus>,
    /// Since when it is blocked.
    pub blocked: Option<Timestamp>,
    /// The code's status afterwards.
    pub otp: Option<OtpStatus>,
    /// The least of what the code, the credential and the Data Adapter still allow.
    pub remaining_attempts: u64,
    /// Whether the Data Adapter wants the user to be told that number.
    pub shows_remaining_attempts: bool,
    /// The Data Adapter's word on a failure.
    pub message: Option<String>,
}
