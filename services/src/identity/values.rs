//! The checked values that a user has.

use std::fmt;
use std::str::FromStr;

use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

use crate::input::{MailAddress, PhoneNumber};

/// A value cannot be used. The message does not repeat it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ValueError(pub(super) &'static str);

/// One email address, such as `alice@example.com`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Email(pub(super) String);

impl FromStr for Email {
    type Err = ValueError;

    fn from_str(address: &str) -> Result<Self, ValueError> {
        MailAddress::parse(address).map(|own| Self(own.to_string())).map_err(ValueError)
    }
}

impl fmt::Display for Email {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// A phone number: digits, perhaps after a `+`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mobile(pub(super) String);

impl FromStr for Mobile {
    type Err = ValueError;

    fn from_str(written: &str) -> Result<Self, ValueError> {
        PhoneNumber::parse(written).map(|own| Self(own.into_normal_form())).map_err(ValueError)
    }
}

impl fmt::Display for Mobile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// What OpenID Connect calls a user's `sub`: 1 to 255 visible ASCII characters.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct SubjectId(String);

impl SubjectId {
    /// The text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for SubjectId {
    type Error = ValueError;

    fn try_from(text: String) -> Result<Self, ValueError> {
        if (1..=255).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_graphic()) {
            Ok(Self(text))
        } else {
            Err(ValueError("a subject has 1 to 255 ASCII characters and no space"))
        }
    }
}

impl FromStr for SubjectId {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        text.to_owned().try_into()
    }
}

/// A password in clear, in Unicode's composed form, so that every keyboard gives the same bytes.
#[derive(Clone, Debug)]
pub struct Password {
    composed: SecretString,
    typed: SecretString,
}

impl Password {
    /// The most characters that one has.
    pub const MAX_CHARACTERS: usize = 1024;

    /// The text, in its composed form.
    pub fn expose(&self) -> &str {
        self.composed.expose_secret()
    }

    /// The text as it came, which is what another system may have hashed.
    pub(super) fn as_typed(&self) -> &str {
        self.typed.expose_secret()
    }
}

impl FromStr for Password {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        if text.is_empty() {
            Err(ValueError("the password is empty"))
        } else if text.chars().nth(Self::MAX_CHARACTERS).is_some() {
            Err(ValueError("the password has more than 1024 characters"))
        } else if text.contains(char::is_control) {
            Err(ValueError("the password holds a line break, tab or other control character"))
        } else {
            Ok(Self { composed: text.nfc().collect::<String>().into(), typed: text.into() })
        }
    }
}
