//! The rules of a policy that a name or password can break.

use std::fmt;

/// A rule that a name or password breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Violation {
    /// The name has fewer characters than this.
    NameTooShort(usize),
    /// The name has more characters than this.
    NameTooLong(usize),
    /// The name does not match `usernameAllowedPattern`.
    NamePattern,
    /// The password has fewer characters than this.
    TooShort(usize),
    /// It has more characters, or for bcrypt more bytes, than this.
    TooLong(usize),
    /// It holds a space.
    Whitespace,
    /// It is the name, or holds it.
    HoldsName,
    /// It holds the name backwards.
    HoldsNameReversed,
    /// It holds a character that `allowedChars` lacks.
    UnlistedCharacter,
    /// It holds one of `illegalChars`.
    IllegalCharacter,
    /// It does not match `allowedRegex`.
    AllowedPattern,
    /// It matches `illegalRegex`.
    IllegalPattern,
    /// It has fewer small letters than this.
    FewSmallLetters(usize),
    /// It has fewer capital letters than this.
    FewCapitalLetters(usize),
    /// It has fewer letters than this.
    FewLetters(usize),
    /// It has fewer digits than this.
    FewDigits(usize),
    /// It has fewer special characters than this.
    FewSpecialCharacters(usize),
    /// The user has had it before.
    Reused,
}

impl Violation {
    /// Its name on the API.
    pub fn code(self) -> &'static str {
        match self {
            Self::NameTooShort(_) => "USERNAME_TOO_SHORT",
            Self::NameTooLong(_) => "USERNAME_TOO_LONG",
            Self::NamePattern => "USERNAME_ALLOWED_MATCH_FAILED",
            Self::TooShort(_) => "CREDENTIAL_TOO_SHORT",
            Self::TooLong(_) => "CREDENTIAL_TOO_LONG",
            Self::Whitespace => "CREDENTIAL_ILLEGAL_WHITESPACE",
            Self::HoldsName => "CREDENTIAL_ILLEGAL_USERNAME",
            Self::HoldsNameReversed => "CREDENTIAL_ILLEGAL_USERNAME_REVERSED",
            Self::UnlistedCharacter => "CREDENTIAL_ALLOWED_CHAR_FAILED",
            Self::IllegalCharacter => "CREDENTIAL_ILLEGAL_CHAR",
            Self::AllowedPattern => "CREDENTIAL_ALLOWED_MATCH_FAILED",
            Self::IllegalPattern => "CREDENTIAL_ILLEGAL_MATCH",
            Self::FewSmallLetters(_) => "CREDENTIAL_INSUFFICIENT_LOWERCASE",
            Self::FewCapitalLetters(_) => "CREDENTIAL_INSUFFICIENT_UPPERCASE",
            Self::FewLetters(_) => "CREDENTIAL_INSUFFICIENT_ALPHABETICAL",
            Self::FewDigits(_) => "CREDENTIAL_INSUFFICIENT_DIGIT",
            Self::FewSpecialCharacters(_) => "CREDENTIAL_INSUFFICIENT_SPECIAL",
            Self::Reused => "CREDENTIAL_HISTORY_CHECK_FAILED",
        }
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (least, what) = match *self {
            Self::NameTooShort(n) => return write!(f, "the name needs at least {n} characters"),
            Self::NameTooLong(n) => return write!(f, "the name may have at most {n} characters"),
            Self::NamePattern => return f.write_str("the name does not have the required form"),
            Self::TooLong(n) => return write!(f, "the password is too long; the limit is {n}"),
            Self::Whitespace => return f.write_str("the password may not hold spaces"),
            Self::HoldsName | Self::HoldsNameReversed => {
                return f.write_str("the password is too like the name");
            }
            Self::UnlistedCharacter | Self::IllegalCharacter => {
                return f.write_str("the password holds a character that is not allowed");
            }
            Self::AllowedPattern | Self::IllegalPattern => {
                return f.write_str("the password does not have the required form");
            }
            Self::Reused => return f.write_str("the password has been used before"),
            Self::TooShort(n) => (n, "characters"),
            Self::FewSmallLetters(n) => (n, "small letters"),
            Self::FewCapitalLetters(n) => (n, "capital letters"),
            Self::FewLetters(n) => (n, "letters"),
            Self::FewDigits(n) => (n, "digits"),
            Self::FewSpecialCharacters(n) => (n, "special characters"),
        };
        write!(f, "the password needs at least {least} {what}")
    }
}
