//! Why a check has failed. Only the audit event says so: the client is often told less.

/// The true reason of a failed attempt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FailureCause {
    /// The name or the passkey is nobody's.
    UnknownUser,
    /// The name is that of several entries in a directory.
    AmbiguousName,
    /// The password is wrong.
    WrongPassword,
    /// The one-time code is wrong.
    WrongCode,
    /// The passkey's response does not hold.
    WrongPasskey,
    /// The code was right once, and has been used.
    ReusedCode,
    /// The code is too old, or was withdrawn.
    ExpiredCode,
    /// The password has expired, or must be changed first.
    ExpiredPassword,
    /// The user has no credential of this kind.
    NoCredential,
    /// An operator has blocked the user or the credential.
    Blocked,
    /// There have been too many failures.
    Locked,
    /// The directory has locked the account after too many failures.
    LockedInDirectory,
    /// The directory has disabled the account, or it has expired there.
    DisabledInDirectory,
}

impl FailureCause {
    /// Its name in audit events, which stays the same from one release to the next.
    pub fn name(self) -> &'static str {
        match self {
            Self::UnknownUser => "unknown-user",
            Self::AmbiguousName => "ambiguous-name",
            Self::WrongPassword => "wrong-password",
            Self::WrongCode => "wrong-code",
            Self::WrongPasskey => "wrong-passkey",
            Self::ReusedCode => "reused-code",
            Self::ExpiredCode => "expired-code",
            Self::ExpiredPassword => "expired-password",
            Self::NoCredential => "no-credential",
            Self::Blocked => "blocked",
            Self::Locked => "locked",
            Self::LockedInDirectory => "locked-in-directory",
            Self::DisabledInDirectory => "disabled-in-directory",
        }
    }

    /// Whether the client is told something else, which would mislead as the event's `reason`.
    pub(super) fn is_concealed(self) -> bool {
        matches!(
            self,
            Self::ReusedCode
                | Self::ExpiredPassword
                | Self::NoCredential
                | Self::Blocked
                | Self::LockedInDirectory
                | Self::DisabledInDirectory
        )
    }
}
