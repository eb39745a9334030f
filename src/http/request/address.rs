//! Addresses: our own, and those that a browser may be sent to.
//!
//! An address is parsed once, as a browser would, and only what the parser writes back is used.

use std::fmt;
use std::str::FromStr;

use authgraph_engine::expr::URL_COMPONENT;
use authgraph_engine::flow::Method;
use authgraph_engine::run::{AccessRequirement, Scheme};
use percent_encoding::{AsciiSet, PercentEncode, utf8_percent_encode};
use url::{Position, Url};

/// The longest path and query that a browser is sent to: what nginx takes by default.
const MAX_PATH_BYTES: usize = 8 << 10;

/// The longest `rd`, encoded. With it, a login's address fits the 16 KiB of the nginx example.
const MAX_RETURN_BYTES: usize = 14 << 10;

/// In an `rd` that is longer than this, only what would be misread is escaped.
const LONG_RETURN_BYTES: usize = 2 << 10;

/// What must be escaped in the value of a query's parameter.
const QUERY_VALUE: &AsciiSet = &URL_COMPONENT
    .remove(b'/')
    .remove(b':')
    .remove(b'?')
    .remove(b'=')
    .remove(b',')
    .remove(b'@')
    .remove(b'!')
    .remove(b'$')
    .remove(b'(')
    .remove(b')')
    .remove(b'*');

/// A scheme, host and port on the web, in the one spelling that browsers use.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Origin(String);

impl Origin {
    /// The origin of a whole address.
    pub(crate) fn of(address: &str) -> Option<Self> {
        parse_web_url(address).as_ref().map(Self::of_url)
    }

    /// The origin with this scheme and `Host` header.
    pub(crate) fn of_host(scheme: Scheme, host: &str) -> Option<Self> {
        let scheme = if scheme == Scheme::Https { "https" } else { "http" };
        format!("{scheme}://{host}").parse().ok()
    }

    /// The origin of every address that begins with `prefix`, if they all have the same.
    pub(crate) fn fixed_by(prefix: &str) -> Option<Self> {
        let (scheme, rest) = prefix.split_once("://")?;
        let (authority, _) = rest.split_once(['/', '?', '#'])?;
        Self::of(&format!("{scheme}://{authority}"))
    }

    pub(crate) fn scheme(&self) -> Scheme {
        if self.0.starts_with("https:") { Scheme::Https } else { Scheme::Http }
    }

    pub(crate) fn host(&self) -> &str {
        let authority = self.0.rsplit('/').next().unwrap_or_default();
        let port = authority.rsplit_once(':').filter(|(_, port)| !port.ends_with(']'));
        port.map_or(authority, |(host, _)| host)
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }

    fn of_url(url: &Url) -> Self {
        Self(url[..Position::BeforePath].to_owned())
    }
}

impl FromStr for Origin {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let url = parse_web_url(text).filter(|url| &url[Position::BeforePath..] == "/");
        let help = "write an exact origin with no path, such as https://app.example.com";
        url.as_ref().map(Self::of_url).ok_or(help)
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Where browsers reach the server: an origin, a path prefix, both or neither.
#[derive(Clone, Debug, Default)]
pub(crate) struct PublicUrl {
    origin: Option<Origin>,
    /// Empty, or segments that each begin with a slash.
    prefix: String,
}

impl PublicUrl {
    pub(crate) fn origin(&self) -> Option<&Origin> {
        self.origin.as_ref()
    }

    pub(crate) fn prefix(&self) -> &str {
        &self.prefix
    }
}

impl FromStr for PublicUrl {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const HELP: &str = "write an address such as https://login.example.com, or a path such \
                            as /sso, with only letters, digits and `-._~` between its slashes";
        let Address { origin, path } = Address::parse(text).ok_or(HELP)?;
        let is_plain = |segment| utf8_percent_encode(segment, URL_COMPONENT).eq([segment]);
        let prefix = path.trim_end_matches('/');
        if !prefix.split('/').skip(1).all(is_plain) {
            return Err(HELP);
        }
        Ok(Self { origin, prefix: prefix.to_owned() })
    }
}

/// A place on the web or on the current site.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Address {
    pub(crate) origin: Option<Origin>,
    /// With its query and fragment. It begins with exactly one slash.
    pub(crate) path: String,
}

impl Address {
    /// Reads an `http` or `https` address, or a path from the root.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let is_path = text.starts_with('/');
        let url = if is_path {
            parse_web_url(&format!("http://path.invalid{text}"))?
        } else {
            parse_web_url(text)?
        };
        // Checked after `.` and `..` are folded away: a browser takes `//name` for a host.
        let path = Some(&url[Position::BeforePath..]).filter(|path| !path.starts_with("//"))?;
        Some(Self { origin: (!is_path).then(|| Origin::of_url(&url)), path: path.to_owned() })
    }

    /// The text to send a browser to, if it stays on the `own` origin or goes to an `allowed` one.
    pub(crate) fn permitted(self, own: Option<&Origin>, allowed: &[Origin]) -> Option<String> {
        match self.origin {
            _ if self.path.len() > MAX_PATH_BYTES => None,
            Some(origin) if allowed.contains(&origin) => Some(format!("{origin}{}", self.path)),
            // Our own origin may be known only from a header, so the result does not name it.
            Some(origin) if own != Some(&origin) => None,
            _ => Some(self.path),
        }
    }

    /// As much as a login can carry: all of it, the page without its query, or the site's root.
    pub(crate) fn shortened_for_return(mut self) -> Self {
        let fits = |path: &str| {
            path.len() <= MAX_PATH_BYTES
                && encode_return(path).map(str::len).sum::<usize>() <= MAX_RETURN_BYTES
        };
        let page = self.path.split(['?', '#']).next().unwrap_or_default();
        let kept = [&self.path, page].into_iter().find(|path| fits(path));
        self.path.truncate(kept.map_or("/".len(), str::len));
        self
    }
}

fn encode_return(address: &str) -> PercentEncode<'_> {
    let escaped = if address.len() > LONG_RETURN_BYTES { QUERY_VALUE } else { URL_COMPONENT };
    utf8_percent_encode(address, escaped)
}

/// Parses an absolute address, refusing all that two parsers might read in two ways.
fn parse_web_url(text: &str) -> Option<Url> {
    let (scheme, rest) = text.split_once("://")?;
    let before_query = rest.split(['?', '#']).next()?;
    let authority = before_query.split('/').next()?;
    let is_host_character = |c: char| c.is_ascii_alphanumeric() || "-._:[]".contains(c);
    let is_clear = ["http", "https"].iter().any(|web| scheme.eq_ignore_ascii_case(web))
        && !authority.is_empty()
        && authority.chars().all(is_host_character)
        && !before_query.contains('\\')
        && !text.contains(char::is_control);
    is_clear.then(|| Url::parse(text).ok()).flatten()
}

/// The address of a domain's entry, with what a flow must not lose between two requests.
#[derive(Clone, Copy)]
pub(crate) struct EntryLink<'a> {
    pub(crate) domain: &'a str,
    pub(crate) method: Method,
    pub(crate) return_to: Option<&'a str>,
    pub(crate) requirement: &'a AccessRequirement,
    /// The parameter that chooses the language, and its value.
    pub(crate) language: Option<(&'a str, &'a str)>,
}

impl EntryLink<'_> {
    /// The path and query, under the public path prefix.
    pub(crate) fn path(self, public_url: &PublicUrl) -> String {
        let encode = |text| utf8_percent_encode(text, URL_COMPONENT);
        let mut path = format!("{}/auth/{}", public_url.prefix, encode(self.domain));
        if self.method != Method::Authenticate {
            path.extend(["/", self.method.name()]);
        }
        let max_age = self.requirement.max_age.map(|age| age.as_secs().to_string());
        let parameters = (self.return_to.map(|address| ("rd", encode_return(address))).into_iter())
            .chain(self.requirement.levels.iter().map(|level| ("level", encode(level.as_str()))))
            .chain(self.requirement.roles.iter().map(|role| ("role", encode(role.as_str()))))
            .chain(max_age.as_deref().map(|seconds| ("max_age", encode(seconds))))
            .chain(self.language.map(|(name, tag)| (name, encode(tag))));
        for (index, (name, value)) in parameters.enumerate() {
            path.push(if index == 0 { '?' } else { '&' });
            path.extend(encode(name).chain(["="]).chain(value));
        }
        path
    }

    /// Another path and query, with this link's choice of language.
    pub(crate) fn language_after(self, address: &str) -> String {
        let encode = |text| utf8_percent_encode(text, URL_COMPONENT);
        match self.language {
            Some((name, tag)) => format!("{address}&{}={}", encode(name), encode(tag)),
            None => address.to_owned(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn permitted(text: &str) -> Option<String> {
        let own = "https://login.example.com".parse().unwrap();
        Address::parse(text)?.permitted(Some(&own), &["https://app.example.com".parse().unwrap()])
    }

    #[test]
    fn paths_and_allowed_origins_are_permitted_in_their_normal_form() {
        for (text, normal) in [
            ("/", "/"),
            ("/a/../b c?d=\\é#e", "/b%20c?d=\\%C3%A9#e"),
            ("/@other.example", "/@other.example"),
            ("HTTPS://App.Example.com:443", "https://app.example.com/"),
            ("https://app.example.com/?to=a@b", "https://app.example.com/?to=a@b"),
            ("https://login.example.com/own", "/own"),
        ] {
            assert_eq!(permitted(text).as_deref(), Some(normal), "{text}");
        }
    }

    #[test]
    fn whatever_could_leave_for_another_origin_is_refused() {
        for text in [
            "//other.example",
            "///other.example",
            "/\\other.example",
            "\\\\other.example",
            "/\t/other.example",
            "/.//other.example",
            "/a/%2e%2e//other.example",
            "/a\r\nSet-Cookie: b=c",
            " /a",
            "other.example",
            "https:other.example",
            "https:///app.example.com",
            "javascript://app.example.com/%0Aalert(1)",
            "http://app.example.com",
            "https://app.example.com:8443",
            "https://app.example.com.other.example",
            "https://sub.app.example.com",
            "https://app.example.com@other.example",
            "https://other.example@app.example.com",
            "https://a@app.example.com@other.example",
            "https://app.example.com\\@other.example",
            "https://other.example#@app.example.com",
            "https://app%2Eexample.com",
            "https://login.example.com//other.example",
            &format!("/{}", "a".repeat(MAX_PATH_BYTES)),
        ] {
            assert_eq!(permitted(text), None, "{text}");
        }
    }

    #[test]
    fn an_address_that_is_too_long_to_return_to_loses_its_query_and_then_its_path() {
        let kept = |path: &str| Address::parse(path).unwrap().shortened_for_return().path;
        let longest = format!("/a?{}", "%20".repeat((MAX_PATH_BYTES - 3) / 3));
        assert_eq!(kept(&longest), longest);
        assert_eq!(kept(&format!("{longest}abc")), "/a");
        assert_eq!(kept(&format!("/a?{}", "&".repeat(5000))), "/a");
        assert_eq!(kept(&format!("/{}?b", "a".repeat(MAX_PATH_BYTES))), "/");
    }

    #[test]
    fn an_origin_has_no_path_and_no_wildcard() {
        assert_eq!("http://[::1]:80/".parse::<Origin>().unwrap().as_str(), "http://[::1]");
        for text in ["https://*.example.com", "https://a.example/app", "a.example", "/"] {
            assert!(text.parse::<Origin>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_prefix_fixes_an_origin_only_once_its_host_has_ended() {
        assert_eq!(Origin::fixed_by("https://a.example/x?y="), Origin::of("https://a.example"));
        assert_eq!(Origin::fixed_by("https://a.example"), None);
    }

    #[test]
    fn a_public_url_has_a_plain_prefix() {
        let prefix = |text: &str| text.parse::<PublicUrl>().ok().map(|url| url.prefix);
        assert_eq!(prefix("https://a.example/").as_deref(), Some(""));
        assert_eq!(prefix("/sso/v1/").as_deref(), Some("/sso/v1"));
        for text in ["sso", "/a//b", "/{a}", "/:a", "/a?b", "https://a.example/#b"] {
            assert_eq!(prefix(text), None, "{text}");
        }
    }
}
