//! Whom a message goes to: exactly one address, number or name.

use authgraph_engine::store::Key;
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

/// The longest mail address (RFC 5321).
const MAX_BYTES: usize = 254;

/// The 15 digits of E.164 behind a dialling prefix. More can only be several numbers.
const MAX_DIGITS: usize = 18;

/// A recipient that no gateway reads as a list.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Recipient(String);

impl Recipient {
    /// Takes the spaces out of a phone number. An error does not quote the text.
    pub(crate) fn parse(text: &str) -> Result<Self, &'static str> {
        const SEVERAL: &str = "the recipient is not a single address or number";
        let text = text.trim();
        if text.is_empty() {
            return Err("the recipient is empty");
        }
        if text.len() > MAX_BYTES || text.contains(char::is_control) {
            return Err(SEVERAL);
        }
        let (name, domain) = split(text);
        let cleaned = if is_phone_number(name) {
            if name.matches(char::is_numeric).count() > MAX_DIGITS || name.matches('+').count() > 1
            {
                return Err(SEVERAL);
            }
            name.replace(char::is_whitespace, "") + domain
        } else {
            text.to_owned()
        };
        let separates = |c: char| c.is_whitespace() || ",;|<>\"\\".contains(c);
        if cleaned.nfkc().any(separates) || cleaned.matches('@').count() > 1 {
            return Err(SEVERAL);
        }
        Ok(Self(cleaned))
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }

    /// The counter of what is sent to it within `scope`, which its other spellings share.
    pub(crate) fn counter(&self, kind: &'static str, scope: &[&[u8]]) -> Key {
        let text = self.0.nfkc().collect::<String>().to_lowercase();
        let (name, domain) = split(&text);
        let name = if is_phone_number(name) {
            let digits = name.replace("(0)", "").replace(|c: char| !c.is_ascii_digit(), "");
            digits.trim_start_matches('0').to_owned()
        } else {
            // `ann+anything@` reaches `ann@`.
            let tagged =
                name.split_once('+').filter(|(own, _)| !own.is_empty() && !domain.is_empty());
            tagged.map_or(name, |(own, _)| own).to_owned()
        };
        let own = [name.as_bytes(), domain.trim_end_matches('.').as_bytes()];
        Key::hashed(kind, &[scope, &own].concat())
    }
}

/// What stands before any `@`, and the rest.
fn split(text: &str) -> (&str, &str) {
    text.split_at(text.find('@').unwrap_or(text.len()))
}

fn is_phone_number(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit())
        && text.chars().all(|c| c.is_ascii_digit() || c.is_whitespace() || "+-./()".contains(c))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn counter(text: &str) -> Key {
        Recipient::parse(text).unwrap().counter("sends", &[])
    }

    #[test]
    fn spellings_of_one_recipient_share_a_counter() {
        for other in
            ["Ann@Example.COM ", "ann+1@example.com", "ann@example.com.", "ａｎｎ@example.com"]
        {
            assert_eq!(counter(other), counter("ann@example.com"), "{other}");
        }
        for other in ["0041 79 555 01 23", "+41 (0)79 555-01-23", "41795550123"] {
            assert_eq!(counter(other), counter("+41795550123"), "{other}");
        }
        assert_ne!(counter("ann@example.com"), counter("ann@example.org"));
        assert_ne!(counter("+41795550123@sms.example"), counter("+41795550124@sms.example"));
    }

    #[test]
    fn a_list_is_no_recipient() {
        for text in [
            " ",
            "a@example.com,b@example.com",
            "a@example.com b@example.com",
            "a@example.org@example.com",
            "a@example.com\r\nBcc: b",
            "Ann <a@example.com>",
            "+41795550123;+41795550124",
            "+41795550123，41795550124",
            "+4179555 +4179556",
            "0795550123/0795550124",
        ] {
            assert!(Recipient::parse(text).is_err(), "{text}");
        }
    }
}
