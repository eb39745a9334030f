//! What a policy asks of names and passwords, and making ones that comply.

use std::fmt;
use std::ops::RangeInclusive;

use authgraph_engine::class::{Properties, Property};
use authgraph_engine::expr::Pattern;
use authgraph_engine::identity::UserId;
use authgraph_engine::source::Diagnostic;
use unicode_normalization::UnicodeNormalization;

use super::name::FoldedName;
use super::{Password, UserError};
use crate::one_time::{CodeTemplate, DIGITS};

/// What generated passwords are made of: nothing that is easily misread, or that a shell minds.
const SMALL: &str = "abcdefghijkmnopqrstuvwxyz";
const CAPITAL: &str = "ABCDEFGHJKLMNPQRSTUVWXYZ";
const SPECIAL: &str = "%+,-./:=@_";

/// A pattern may refuse most of what is drawn.
const MAX_DRAWS: usize = 1000;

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

pub(super) struct Rules {
    name_length: RangeInclusive<usize>,
    name_pattern: Option<Pattern>,
    name_template: Option<CodeTemplate>,
    length: RangeInclusive<usize>,
    allows_whitespace: bool,
    allows_name: bool,
    allowed: Option<String>,
    illegal: String,
    allowed_pattern: Option<Pattern>,
    illegal_pattern: Option<Pattern>,
    small: usize,
    capital: usize,
    letters: usize,
    digits: usize,
    special: usize,
    generates_pin: bool,
    generated_length: usize,
}

impl Rules {
    pub(super) fn new(policy: &Properties) -> Result<Self, Diagnostic> {
        let number = |name| policy.number(name).map(|number| number as usize);
        let range = |min, max| match number(min)?..=number(max)? {
            range if range.is_empty() => {
                Err(policy.require(min)?.invalid(format!("it exceeds `{max}`")))
            }
            range => Ok(range),
        };
        let pattern = |name| policy.get(name).and_then(Property::pattern).cloned();
        let characters = |name| policy.get(name).map(|own| own.text().nfc().collect::<String>());
        let name_alphabet = match policy.text("usernameGenAlgorithm")? {
            "RANDOM_DIGITS" => DIGITS,
            "RANDOM_LETTERS" => SMALL,
            _ => "",
        };
        let rules = Self {
            name_length: range("usernameLengthMin", "usernameLengthMax")?,
            name_pattern: pattern("usernameAllowedPattern"),
            name_template: CodeTemplate::shuffling([(
                number("usernameGenLength")?,
                name_alphabet.into(),
            )]),
            length: range("credentialLengthMin", "credentialLengthMax")?,
            allows_whitespace: policy.flag("allowWhitespace")?,
            allows_name: policy.flag("allowUsername")?,
            allowed: characters("allowedChars"),
            illegal: characters("illegalChars").unwrap_or_default(),
            allowed_pattern: pattern("allowedRegex"),
            illegal_pattern: pattern("illegalRegex"),
            small: number("smallLettersMin")?,
            capital: number("capitalLettersMin")?,
            letters: number("alphabeticalLettersMin")?,
            digits: number("digitsMin")?,
            special: number("specialCharsMin")?,
            generates_pin: policy.text("credentialGenAlgorithm")? == "RANDOM_PIN",
            generated_length: number("credentialGenLength")?,
        };
        if rules.required() > *rules.length.end() {
            let longest = policy.require("credentialLengthMax")?;
            return Err(longest.invalid("no password this short has all the required characters"));
        }
        Ok(rules)
    }

    /// The rules that a name breaks. One that cannot be decided counts as broken.
    pub(super) fn check_name(&self, name: &str) -> Vec<Violation> {
        let (length, min, max) =
            (name.nfc().count(), *self.name_length.start(), *self.name_length.end());
        broken([
            (length >= min, Violation::NameTooShort(min)),
            (length <= max, Violation::NameTooLong(max)),
            (fits(self.name_pattern.as_ref(), name), Violation::NamePattern),
        ])
    }

    /// The rules that the password of the user `name` breaks.
    pub(super) fn check(&self, password: &Password, name: &str) -> Vec<Violation> {
        let text = password.expose();
        let count = |is_counted: fn(char) -> bool| text.chars().filter(|&c| is_counted(c)).count();
        let (length, min, max) = (text.chars().count(), *self.length.start(), *self.length.end());
        let (folded, name) = (FoldedName::of(text), FoldedName::of(name));
        let reversed = FoldedName::of(&text.chars().rev().collect::<String>());
        let lacks_name =
            |text: &FoldedName| self.allows_name || !text.as_str().contains(name.as_str());
        let is_listed = |allowed: &String| text.chars().all(|c| allowed.contains(c));
        let is_clear_of = |pattern: &Pattern| matches!(pattern.is_found_in(text), Ok(false));
        let special = count(|c| !c.is_alphanumeric() && !c.is_whitespace());
        broken([
            (length >= min, Violation::TooShort(min)),
            (length <= max, Violation::TooLong(max)),
            (self.allows_whitespace || count(char::is_whitespace) == 0, Violation::Whitespace),
            (folded != name && lacks_name(&folded), Violation::HoldsName),
            (lacks_name(&reversed), Violation::HoldsNameReversed),
            (self.allowed.as_ref().is_none_or(is_listed), Violation::UnlistedCharacter),
            (!text.contains(|c| self.illegal.contains(c)), Violation::IllegalCharacter),
            (fits(self.allowed_pattern.as_ref(), text), Violation::AllowedPattern),
            (self.illegal_pattern.as_ref().is_none_or(is_clear_of), Violation::IllegalPattern),
            (count(char::is_lowercase) >= self.small, Violation::FewSmallLetters(self.small)),
            (count(char::is_uppercase) >= self.capital, Violation::FewCapitalLetters(self.capital)),
            (count(char::is_alphabetic) >= self.letters, Violation::FewLetters(self.letters)),
            (count(char::is_numeric) >= self.digits, Violation::FewDigits(self.digits)),
            (special >= self.special, Violation::FewSpecialCharacters(self.special)),
        ])
    }

    /// A random name, if the policy makes names.
    pub(super) fn generate_name(&self) -> Result<Option<UserId>, UserError> {
        let Some(template) = &self.name_template else { return Ok(None) };
        let name = template.generate().map_err(UserError::internal)?;
        name.parse().map(Some).map_err(UserError::internal)
    }

    /// A random password that keeps the rules.
    pub(super) fn generate(&self, name: &str) -> Result<Password, UserError> {
        if let Some(template) = self.template() {
            for _ in 0..MAX_DRAWS {
                let password = template.generate().map_err(UserError::internal)?.parse()?;
                if self.check(&password, name).is_empty() {
                    return Ok(password);
                }
            }
        }
        let why = "`credentialGenAlgorithm` makes no password that the policy accepts";
        Err(UserError::Misconfigured(why.into()))
    }

    fn template(&self) -> Option<CodeTemplate> {
        let wanted = self.generated_length.max(self.required());
        let length = wanted.clamp(*self.length.start(), *self.length.end());
        let usable = |alphabets: &[&str]| -> String {
            let is_allowed = |c: &char| self.allowed.as_ref().is_none_or(|all| all.contains(*c));
            alphabets
                .concat()
                .chars()
                .filter(is_allowed)
                .filter(|&c| !self.illegal.contains(c))
                .collect()
        };
        if self.generates_pin {
            return CodeTemplate::shuffling([(length, usable(&[DIGITS]))]);
        }
        let listed_special = self.allowed.as_ref().map(|all| {
            all.replace(|c: char| c.is_alphanumeric() || c.is_whitespace() || c.is_control(), "")
        });
        CodeTemplate::shuffling([
            (self.small, usable(&[SMALL])),
            (self.capital, usable(&[CAPITAL])),
            (self.letters.saturating_sub(self.small + self.capital), usable(&[SMALL, CAPITAL])),
            (self.digits, usable(&[DIGITS])),
            (self.special, usable(&[listed_special.as_deref().unwrap_or(SPECIAL)])),
            (length - self.required(), usable(&[SMALL, CAPITAL, DIGITS])),
        ])
    }

    /// How many characters the rules on kinds of character take up.
    fn required(&self) -> usize {
        self.letters.max(self.small + self.capital) + self.digits + self.special
    }
}

fn fits(pattern: Option<&Pattern>, text: &str) -> bool {
    pattern.is_none_or(|pattern| matches!(pattern.matches_whole(text), Ok(true)))
}

fn broken<const N: usize>(rules: [(bool, Violation); N]) -> Vec<Violation> {
    rules.into_iter().filter(|(is_kept, _)| !is_kept).map(|(_, violation)| violation).collect()
}
