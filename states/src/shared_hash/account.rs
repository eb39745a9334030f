//! Account identifiers, and how one is laid out in the 18 bytes that the MD5 key has for it.

use std::str::FromStr;

/// The bytes that the MD5 key has for the account.
pub(super) const FIELD_BYTES: usize = 18;

/// A value cannot be used. The message does not repeat it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ValueError(pub(super) &'static str);

/// An account in the one spelling that its digest stands for.
///
/// Were `123` and `123.` two users with one key, the digest of either would open both.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Account(String);

impl Account {
    /// An account that is signed just as it is written.
    pub(super) fn verbatim(user: &str) -> Result<Self, ValueError> {
        let fits = (1..=128).contains(&user.len()) && user.trim() == user;
        if !fits || user.contains(char::is_control) {
            return Err(ValueError(
                "the account needs 1 to 128 bytes, and no control character or outer space",
            ));
        }
        Ok(Self(user.into()))
    }

    /// The identifier.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    fn is_numeric(&self) -> bool {
        self.0.bytes().all(|byte| byte.is_ascii_digit())
    }
}

/// Where a numeric account stands within the digits reserved for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AccountFormat {
    /// Left-justified, and filled with the padding.
    Left,
    /// Right-justified, and filled with zeros.
    RightZeros,
    /// Right-justified, and filled with the padding.
    RightSpaces,
}

impl AccountFormat {
    pub(super) const ALL: [Self; 3] = [Self::Left, Self::RightZeros, Self::RightSpaces];
    pub(super) const NAMES: &[&str] = &["left", "right-zeros", "right-spaces"];

    pub(super) fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

impl FromStr for AccountFormat {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let found = Self::ALL.into_iter().find(|format| format.name().eq_ignore_ascii_case(text));
        found.ok_or(ValueError("it must be one of left, right-zeros, right-spaces"))
    }
}

/// What fills the account's field. Never a letter or digit, which would blur where it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Padding(pub(super) char);

impl FromStr for Padding {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        match *text.as_bytes() {
            [byte] if byte == b' ' || byte.is_ascii_punctuation() => Ok(Self(byte.into())),
            _ => Err(ValueError("it must be one space or punctuation mark")),
        }
    }
}

/// How a partner fills the account's field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// Where a numeric account stands.
    pub format: AccountFormat,
    /// The digits reserved for a numeric account.
    pub width: usize,
    /// What fills the rest.
    pub padding: Padding,
}

impl Layout {
    /// Reads the field `user`, which a partner may send filled or bare.
    pub(super) fn account(self, user: &str) -> Result<Account, ValueError> {
        let bare = user.trim_matches([' ', self.padding.0]);
        let is_printable = bare.bytes().all(|byte| byte == b' ' || byte.is_ascii_graphic());
        if !is_printable || !(1..=FIELD_BYTES).contains(&bare.len()) {
            return Err(ValueError("the account needs 1 to 18 printable ASCII characters"));
        }
        let account = Account(bare.into());
        Ok(match self.format {
            AccountFormat::RightZeros if account.is_numeric() => {
                Account(format!("{bare:0>width$}", width = self.width.min(FIELD_BYTES)))
            }
            _ => account,
        })
    }

    pub(super) fn field(self, account: &Account) -> String {
        let fill = || std::iter::repeat(self.padding.0);
        let indent = match self.format {
            AccountFormat::RightSpaces if account.is_numeric() => {
                self.width.min(FIELD_BYTES).saturating_sub(account.0.len())
            }
            _ => 0,
        };
        fill().take(indent).chain(account.0.chars()).chain(fill()).take(FIELD_BYTES).collect()
    }
}
