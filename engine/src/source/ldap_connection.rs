//! nevisAuth's way to name a directory: `ldaps://host cn=reader,dc=example password`.
//!
//! The `ldap` class and the hiding of secrets both read it here, so they agree on the password.

use std::ops::Range;

/// The parts of a connection string, as ranges of its bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LdapConnection {
    /// The server's URL.
    pub address: Range<usize>,
    /// The DN of the service account, without any quotes.
    pub account: Option<Range<usize>>,
    /// Its password, or a reference to that, without any quotes.
    pub password: Option<Range<usize>>,
}

impl LdapConnection {
    /// `None` unless the text starts with an LDAP URL.
    ///
    /// A DN and a password may both hold spaces. Unless quotes say otherwise, the DN runs up to a
    /// reference to a secret, or else to the last word that starts a further component. The last
    /// word is always the password's.
    pub fn parse(text: &str) -> Option<Self> {
        let words = words(text);
        let (address, rest) = words.split_first()?;
        let scheme = text[address.clone()].split_once("://")?.0;
        if !["ldap", "ldaps"].iter().any(|known| known.eq_ignore_ascii_case(scheme)) {
            return None;
        }
        let continues_dn = |pair: &[Range<usize>]| {
            let (before, word) = (&text[pair[0].clone()], &text[pair[1].clone()]);
            let mut components = word.split(',').skip(usize::from(!before.ends_with(',')));
            components.any(starts_component)
        };
        let is_quoted = rest.first().is_some_and(|first| text[first.clone()].starts_with('"'));
        let before_last = &rest[..rest.len().saturating_sub(1)];
        let reference = rest.iter().skip(1).position(|word| is_reference(&text[word.clone()]));
        let further_words = match (is_quoted, reference) {
            (true, _) => 0,
            (_, Some(words_before)) => words_before,
            _ => before_last.windows(2).rposition(continues_dn).map_or(0, |last| last + 1),
        };
        let (account, password) = rest.split_at(rest.len().min(1 + further_words));
        let joined =
            |words: &[Range<usize>]| Some(unquoted(text, words.first()?.start..words.last()?.end));
        Some(Self {
            address: address.clone(),
            account: joined(account),
            password: joined(password),
        })
    }
}

/// Whether it starts like `env://NAME`.
fn is_reference(word: &str) -> bool {
    const SCHEMES: [&str; 5] = ["file", "env", "pipe", "secret", "neviscred"];
    let scheme = word.trim_start_matches('"').split_once("://").map_or("", |(scheme, _)| scheme);
    SCHEMES.iter().any(|known| known.eq_ignore_ascii_case(scheme))
}

/// Whether it starts like `ou=people`.
fn starts_component(text: &str) -> bool {
    const USUAL: [&str; 9] = ["cn", "dc", "ou", "o", "c", "l", "st", "uid", "street"];
    let attribute = text.split_once('=').map_or("", |(attribute, _)| attribute);
    USUAL.iter().any(|known| known.eq_ignore_ascii_case(attribute))
}

/// What stands between spaces. Double quotes at its start hold a word together.
fn words(text: &str) -> Vec<Range<usize>> {
    let (mut words, mut end) = (Vec::new(), 0);
    while let Some(gap) = text[end..].find(|character: char| !character.is_whitespace()) {
        let start = end + gap;
        let rest = &text[start..];
        let quoted =
            rest.strip_prefix('"').and_then(|inner| inner.find('"')).map_or(0, |at| at + 2);
        end = start + rest[quoted..].find(char::is_whitespace).map_or(rest.len(), |at| quoted + at);
        words.push(start..end);
    }
    words
}

fn unquoted(text: &str, part: Range<usize>) -> Range<usize> {
    let inner = text[part.clone()].strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    if inner.is_some() { part.start + 1..part.end - 1 } else { part }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_account_and_its_password_are_told_apart() {
        for (rest, account, password) in [
            ("", "", ""),
            (" cn=reader,dc=test", "cn=reader,dc=test", ""),
            (" cn=reader,dc=test pw", "cn=reader,dc=test", "pw"),
            ("  reader@corp.example\tp,dc=w ", "reader@corp.example", "p,dc=w"),
            (" cn=reader,dc=test two words", "cn=reader,dc=test", "two words"),
            (" CN=A B,OU=C D,DC=e pw", "CN=A B,OU=C D,DC=e", "pw"),
            (" cn=reader, dc=test pw", "cn=reader, dc=test", "pw"),
            (" \"cn=a,o=B C\" \"p w\"", "cn=a,o=B C", "p w"),
            (" cn=a,dc=b pipe:///bin/vault get x", "cn=a,dc=b", "pipe:///bin/vault get x"),
            (" cn=a,o=B C env://PW", "cn=a,o=B C", "env://PW"),
            (" cn=a pipe:///bin/get cn=a,dc=b x", "cn=a", "pipe:///bin/get cn=a,dc=b x"),
        ] {
            let text = format!("ldaps://host:636{rest}");
            let parts = LdapConnection::parse(&text).unwrap();
            let part = |range: Option<Range<usize>>| range.map_or("", |range| &text[range]);
            assert_eq!(&text[parts.address], "ldaps://host:636");
            assert_eq!((part(parts.account), part(parts.password)), (account, password), "{text}");
        }
        assert_eq!(LdapConnection::parse("https://host a b"), None);
    }
}
