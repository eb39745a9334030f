//! Mail addresses, as mail programs, directories and web pages write them.

use std::fmt;

use authgraph_engine::invisible::clean;
use lettre::Address;
use percent_encoding::percent_decode_str;
use unicode_normalization::UnicodeNormalization;

use super::characters::{after, narrow};

/// The longest that SMTP can carry (RFC 5321, 4.5.3.1.3).
const MAX_BYTES: usize = 254;

const MALFORMED: &str = "an email address looks like `alice@example.com`";
const SEVERAL: &str = "this looks like several email addresses; write one";

/// One mailbox. It shows as its bare address, with the domain as it was written.
pub struct MailAddress {
    name: Option<String>,
    domain: String,
    ascii: Address,
}

impl MailAddress {
    /// An error does not quote the text.
    pub fn parse(written: &str) -> Result<Self, &'static str> {
        let text = clean(written);
        if text.contains(char::is_control) {
            return Err(MALFORMED);
        }
        let (name, address) = split_name(unquoted(text.trim_end_matches([';', ',', ' '])));
        let (is_one_phrase, name) = (is_quoted_string(name), unquoted(name));
        let address = without_scheme(&address.chars().map(narrow).nfc().collect::<String>())?;
        // Mail programs repeat the address as its name. Any other, unless quoted, may be meant too.
        let repeats_address = name.eq_ignore_ascii_case(&address);
        let names_another = name.contains(['@', '＠']) && !repeats_address && !is_one_phrase;
        if names_another || address.matches('@').count() > 1 {
            return Err(SEVERAL);
        }
        let (local, domain) = address.split_once('@').ok_or(MALFORMED)?;
        let domain = domain.strip_suffix('.').unwrap_or(domain);
        let ascii_domain = match domain.is_ascii() {
            true => domain.to_owned(),
            false => idna::domain_to_ascii_strict(domain)
                .map_err(|_| "the domain of this email address is not a valid name")?,
        };
        let is_plain = !address.contains(|c: char| c.is_control() || ",;".contains(c));
        if !is_plain || local.len() + 1 + ascii_domain.len() > MAX_BYTES {
            return Err(MALFORMED);
        }
        Ok(Self {
            name: (!name.is_empty() && !repeats_address).then(|| name.replace("\\\"", "\"")),
            domain: domain.to_owned(),
            ascii: Address::new(local, ascii_domain).map_err(|_| MALFORMED)?,
        })
    }

    /// The name that came with it.
    pub(crate) fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// With the domain in its `xn--` form, which every mail server takes.
    pub(crate) fn for_smtp(&self) -> &Address {
        &self.ascii
    }
}

impl fmt::Display for MailAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{}", self.ascii.user(), self.domain)
    }
}

/// The parts of `NAME <ADDRESS>` or `ADDRESS (NAME)`.
fn split_name(text: &str) -> (&str, &str) {
    let angled = || text.strip_suffix('>')?.rsplit_once('<');
    let commented = || text.strip_suffix(')')?.split_once('(').map(|(one, other)| (other, one));
    let (name, address) = angled().or_else(commented).unwrap_or(("", text));
    (name.trim(), unquoted(address.trim()))
}

fn is_quoted_string(text: &str) -> bool {
    let inside = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inside.is_some_and(|inside| !inside.contains('"'))
}

fn unquoted(text: &str) -> &str {
    let within = |quote| text.strip_prefix(quote)?.strip_suffix(quote);
    within('"').or_else(|| within('\'')).unwrap_or(text)
}

/// Without the `mailto:` of a link, or the `SMTP:` of Exchange's `proxyAddresses`.
fn without_scheme(text: &str) -> Result<String, &'static str> {
    let Some(uri) = after("mailto:", text) else {
        return Ok(after("smtp:", text).unwrap_or(text).trim().to_owned());
    };
    // A flow may have checked the end of the text, so none of it can be dropped.
    if uri.contains('?') {
        return Err("this `mailto:` link has more than an address; leave out all from the `?`");
    }
    Ok(clean(&percent_decode_str(uri).decode_utf8().map_err(|_| MALFORMED)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_one_address() {
        for (written, name) in [
            (" ann@example.com\r\n", None),
            ("\u{200e}ann@exam\u{ad}ple.com\u{200b}\u{a0}", None),
            ("<ann@example.com>;", None),
            ("'ann@example.com'", None),
            ("ann@example.com.", None),
            ("ａｎｎ＠example．com", None),
            ("SMTP:ann@example.com", None),
            ("MailTo:ann%40example.com", None),
            ("ann@example.com<mailto:ann@example.com>", None),
            ("'Ann@Example.com' <ann@example.com>", None),
            ("Ann Lee <ann@example.com>", Some("Ann Lee")),
            ("Lee, Ann (Sales) < ann@example.com >", Some("Lee, Ann (Sales)")),
            (r#""Lee, \"Ann\"" <ann@example.com>"#, Some(r#"Lee, "Ann""#)),
            (r#""Ann @ Home" <ann@example.com>"#, Some("Ann @ Home")),
            ("ann@example.com (Ann Lee)", Some("Ann Lee")),
            ("ann@example.com(Ann)", Some("Ann")),
            ("Ann <'ann@example.com'>", Some("Ann")),
        ] {
            let address = MailAddress::parse(written).unwrap();
            assert_eq!((&*address.to_string(), address.name()), ("ann@example.com", name));
        }
    }

    /// The first two domains are examples of Unicode's UTS 46.
    #[test]
    fn only_the_domain_is_brought_into_ascii() {
        for (written, sent) in [
            ("eva@Bu\u{308}cher.de", "eva@xn--bcher-kva.de"),
            ("eva@faß.de", "eva@xn--fa-hia.de"),
            ("zoe\u{308}@bücher。de", "zoë@xn--bcher-kva.de"),
            ("O'Neil+1@Example.com", "O'Neil+1@Example.com"),
        ] {
            assert_eq!(MailAddress::parse(written).unwrap().for_smtp().to_string(), sent);
        }
    }

    #[test]
    fn what_is_ambiguous_is_refused_with_its_cause() {
        for (written, cause) in [
            ("a@example.com, b@example.com", "several"),
            ("A <a@example.com>; B <b@example.com>", "several"),
            (r#""A" <a@example.com>, "B" <b@example.com>"#, "several"),
            ("a@example.com <b@example.com>", "several"),
            ("mailto:a@example.com?cc=b%40example.com", "more than an address"),
            // What a flow appends to a value cannot be cut off.
            ("<a@example.org>@example.com", "several"),
            ("mailto:a%40example.org?@example.com", "more than an address"),
            ("mailto:a@example.org?subject=.example.com", "more than an address"),
            ("a@example.com\r\nBcc: b", "looks like `"),
            ("mailto:a@example.com%0D%0ABcc:b", "looks like `"),
            ("Ann Lee ann@example.com", "looks like `"),
            ("sip:ann@example.com", "looks like `"),
            ("ann", "looks like `"),
            ("eva@bü cher.de", "domain"),
        ] {
            assert!(MailAddress::parse(written).err().unwrap().contains(cause), "{written}");
        }
    }
}
