//! Whom a message goes to: exactly one address, number or name.

use authgraph_engine::invisible::{clean, skeleton};
use authgraph_engine::store::Key;
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

use crate::input::{MailAddress, PhoneNumber};

/// The longest mail address (RFC 5321).
const MAX_BYTES: usize = 254;

/// A recipient that no gateway reads as a list.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Recipient(String);

impl Recipient {
    /// Brings an address or a number into its plain form. An error does not quote the text.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        const SEVERAL: &str = "the recipient is not a single address or number";
        let text = clean(text);
        if text.is_empty() {
            return Err("the recipient is empty");
        }
        if text.contains(char::is_control) {
            return Err(SEVERAL);
        }
        let (name, domain) = split(&text);
        let plain = match MailAddress::parse(&text) {
            Ok(address) if !is_written_number(name) => address.to_string(),
            _ if !PhoneNumber::is_meant_by(name) => text,
            // The prefix stays, since a gateway may take only `00`.
            _ if domain.is_empty() => PhoneNumber::parse(name)?.as_dialled().to_owned(),
            _ => MailAddress::parse(&[PhoneNumber::parse(name)?.as_dialled(), domain].concat())?
                .to_string(),
        };
        let separates = |c: char| c.is_whitespace() || ",;|<>\"\\".contains(c);
        if plain.len() > MAX_BYTES || plain.nfkc().any(separates) || plain.matches('@').count() > 1
        {
            return Err(SEVERAL);
        }
        Ok(Self(plain))
    }

    /// Its plain form.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The counter of what is sent to it within `scope`, which its other spellings share.
    pub fn counter(&self, kind: &'static str, scope: &[&[u8]]) -> Key {
        let address = MailAddress::parse(&self.0).map(|own| own.for_smtp().to_string());
        let text = skeleton(address.as_ref().unwrap_or(&self.0));
        let text = text.nfkc().collect::<String>().to_lowercase();
        let (name, domain) = split(&text);
        let name = if PhoneNumber::is_meant_by(name) {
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

/// Whether the part before an `@` is a number in digits that no mailbox would be named with.
fn is_written_number(name: &str) -> bool {
    !name.is_ascii() && PhoneNumber::is_meant_by(name)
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
        assert_eq!(counter("eva@Bücher.example"), counter("eva@xn--bcher-kva.example"));
        assert_ne!(counter("ann@example.com"), counter("ann@example.org"));
        assert_ne!(counter("+41795550123@sms.example"), counter("+41795550124@sms.example"));
    }

    #[test]
    fn addresses_and_numbers_are_made_plain_and_other_names_stay() {
        for (written, plain) in [
            ("Ann <SMTP:ann@example.com>", "ann@example.com"),
            ("\u{202a}0041 (0)79 555 01 23\u{202c}", "0041795550123"),
            ("0041 (0)79 555 01 23@sms.example", "0041795550123@sms.example"),
            ("٠٧٩٥٥٥٠١٢٣@sms.example", "0795550123@sms.example"),
            ("2024.17-1@example.com", "2024.17-1@example.com"),
            ("@ann:chat.example", "@ann:chat.example"),
            ("pager-17", "pager-17"),
            ("-1001234567890", "-1001234567890"),
            ("12-3456", "12-3456"),
        ] {
            assert_eq!(Recipient::parse(written).unwrap().as_str(), plain);
        }
    }

    #[test]
    fn a_list_is_no_recipient() {
        for text in [
            " ",
            "a@example.com,b@example.com",
            "a@example.com b@example.com",
            "a@example.org@example.com",
            "a@example.com\r\nBcc: b",
            "Ann <a@example.com>, Bob <b@example.com>",
            "+41795550123;+41795550124",
            "+41795550123，41795550124",
            "+4179555 +4179556",
            "0795550123/0795550124",
        ] {
            assert!(Recipient::parse(text).is_err(), "{text}");
        }
    }
}
