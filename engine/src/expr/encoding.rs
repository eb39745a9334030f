//! Making a substituted value harmless in the place where it lands.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

/// All but the unreserved characters of RFC 3986.
pub const URL_COMPONENT: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// The place where text lands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Encoding {
    /// A place where no character has a meaning. Nothing changes.
    Plain,
    /// HTML or XML: element content, or an attribute in either kind of quotes.
    Html,
    /// One component of a URL or a form body. A space becomes `%20`.
    Url,
    /// The inside of a JSON string, also one within an HTML `script` element.
    Json,
    /// A header or log line. Control characters and line separators become spaces.
    Header,
    /// A value in an LDAP search filter (RFC 4515).
    LdapFilter,
    /// A value in an LDAP distinguished name (RFC 4514).
    LdapDn,
}

impl Encoding {
    /// The encoding for a body of this media type. One that is not known is taken as markup.
    pub fn for_media_type(media_type: &str) -> Self {
        let essence = media_type.split(';').next().unwrap_or_default().trim().to_ascii_lowercase();
        match essence.as_str() {
            "text/plain" => Self::Plain,
            "application/x-www-form-urlencoded" => Self::Url,
            script if script.ends_with("json") || script.ends_with("javascript") => Self::Json,
            _ => Self::Html,
        }
    }

    pub(super) fn append(self, value: &str, out: &mut String) {
        match self {
            Self::Plain => out.push_str(value),
            Self::Url => out.extend(utf8_percent_encode(value, URL_COMPONENT)),
            Self::Html => value.chars().for_each(|c| html(c, out)),
            Self::Json => value.chars().for_each(|c| json(c, out)),
            Self::Header => out.extend(value.chars().map(|c| if is_control(c) { ' ' } else { c })),
            Self::LdapFilter => value.chars().for_each(|c| ldap_filter(c, out)),
            Self::LdapDn => value.chars().for_each(|c| ldap_dn(c, out)),
        }
    }
}

fn html(c: char, out: &mut String) {
    match c {
        '&' => out.push_str("&amp;"),
        '<' => out.push_str("&lt;"),
        '>' => out.push_str("&gt;"),
        '"' => out.push_str("&quot;"),
        '\'' => out.push_str("&#39;"),
        '\t' | '\n' | '\r' => out.push(c),
        // XML has no way to write these, not even as references.
        '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => out.push(char::REPLACEMENT_CHARACTER),
        _ => out.push(c),
    }
}

fn json(c: char, out: &mut String) {
    match c {
        '"' => out.push_str("\\\""),
        '\\' => out.push_str("\\\\"),
        '\n' => out.push_str("\\n"),
        '\r' => out.push_str("\\r"),
        '\t' => out.push_str("\\t"),
        _ if is_control(c) || matches!(c, '<' | '>' | '&' | '\'') => {
            out.push_str(&format!("\\u{:04x}", u32::from(c)));
        }
        _ => out.push(c),
    }
}

fn ldap_filter(c: char, out: &mut String) {
    if c.is_ascii_control() || matches!(c, '*' | '(' | ')' | '\\') {
        out.push_str(&format!("\\{:02x}", u32::from(c)));
    } else {
        out.push(c);
    }
}

/// Spaces and `#` need it only at the ends, but a value may be a part of one.
fn ldap_dn(c: char, out: &mut String) {
    if c.is_ascii_control() || " \"#+,;<=>\\".contains(c) {
        out.push_str(&format!("\\{:02x}", u32::from(c)));
    } else {
        out.push(c);
    }
}

fn is_control(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}' | '\u{2029}')
}
