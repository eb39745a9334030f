//! What a policy asks of names and passwords, and making ones that comply.

use std::ops::RangeInclusive;

use authgraph_engine::class::{Properties, Property};
use authgraph_engine::expr::Pattern;
use authgraph_engine::identity::UserId;
use authgraph_engine::source::Diagnostic;
use unicode_normalization::UnicodeNormalization;

use super::name::FoldedName;
use super::{Password, UserError, Violation};
use crate::one_time::{CodeTemplate, DIGITS};

/// What generated passwords are made of: nothing that is easily misread, or that a shell minds.
const SMALL: &str = "abcdefghijkmnopqrstuvwxyz";
const CAPITAL: &str = "ABCDEFGHJKLMNPQRSTUVWXYZ";
const SPECIAL: &str = "%+,-./:=@_";

/// A pattern may refuse most of what is drawn.
const MAX_DRAWS: usize = 1000;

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

    /// The bounds on a password's length and kinds of character, each as what breaks it.
    pub(super) fn bounds(&self) -> [Violation; 6] {
        [
            Violation::TooShort(*self.length.start()),
            Violation::TooLong(*self.length.end()),
            Violation::FewSmallLetters(self.small),
            Violation::FewCapitalLetters(self.capital),
            Violation::FewDigits(self.digits),
            Violation::FewSpecialCharacters(self.special),
        ]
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
