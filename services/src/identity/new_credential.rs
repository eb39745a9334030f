//! A password that is to be set.

use authgraph_engine::identity::UserId;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::Password;

/// A password to be set.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NewCredential {
    /// The name of its definition.
    pub name: String,
    /// Without one, the policy's generator makes it.
    pub password: Option<Password>,
    /// Whether it is temporary.
    pub kind: CredentialType,
    /// When it expires, in place of what the policy says.
    pub expires: Option<Timestamp>,
    /// What is held to the policy.
    pub validation: Validation,
    /// A new name for the user, set in the same step.
    pub user_name: Option<UserId>,
    /// Earlier passwords from another system, newest first. They join the stored history.
    pub history: Vec<Password>,
}

/// Whether a password is the user's own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum CredentialType {
    /// It is. Once it expires it must be changed.
    #[default]
    Permanent,
    /// It must be changed at its first use, and stops working when it expires.
    Temporary,
}

/// What is held to the policy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Validation {
    /// Nothing.
    #[serde(rename = "NO_VALIDATION")]
    Off,
    /// The user's name.
    #[serde(rename = "VALIDATE_USERNAME")]
    Name,
    /// The password.
    #[serde(rename = "VALIDATE_CREDENTIAL")]
    Password,
    /// Both.
    #[default]
    #[serde(rename = "VALIDATE_USERNAME_AND_CREDENTIAL")]
    Both,
}

impl NewCredential {
    /// A permanent credential that is held to its policy.
    pub fn new(name: impl Into<String>, password: Option<Password>) -> Self {
        let (kind, validation, history) = Default::default();
        Self {
            name: name.into(),
            password,
            kind,
            expires: None,
            validation,
            user_name: None,
            history,
        }
    }

    pub(super) fn unchecked(name: &str, password: Password) -> Self {
        Self { validation: Validation::Off, ..Self::new(name, Some(password)) }
    }
}
