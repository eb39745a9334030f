//! The kinds of thing that a user can enrol.

use serde::Serialize;
use serde::de::DeserializeOwned;

/// Something that a user can enrol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SecondFactor {
    /// The key of an authenticator app.
    Totp,
    /// A set of codes, each for one use.
    RecoveryCodes,
    /// Any number of passkeys.
    Passkey,
}

impl SecondFactor {
    /// Every kind.
    pub const ALL: &[Self] = &[Self::Totp, Self::RecoveryCodes, Self::Passkey];

    /// Its name in reports and commands. It is also part of stored keys.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Totp => "totp",
            Self::RecoveryCodes => "recovery-codes",
            Self::Passkey => "passkey",
        }
    }
}

/// What one user has of one kind. It is a storage format.
pub trait Enrolled: Serialize + DeserializeOwned {
    /// The kind that it is stored under.
    const KIND: SecondFactor;

    /// The random names by which [`super::Enrolments::owner`] finds the user.
    fn handles(&self) -> Vec<String> {
        Vec::new()
    }
}
