//! The name and the `Domain` of the session cookie.

use std::str::FromStr;

use authgraph_engine::run::{COOKIE_NAME, LANGUAGE_COOKIE};

use super::address::Origin;

const MAX_NAME_BYTES: usize = 64;

/// The session cookie's name.
#[derive(Clone, Debug)]
pub(crate) struct CookieName(String);

impl CookieName {
    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether browsers take it only without a `Domain`.
    pub(crate) fn is_host_only(&self) -> bool {
        self.0.to_ascii_lowercase().starts_with("__host-")
    }
}

impl Default for CookieName {
    fn default() -> Self {
        Self(COOKIE_NAME.into())
    }
}

impl FromStr for CookieName {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text == LANGUAGE_COOKIE {
            return Err("that is the cookie for the language");
        }
        let is_plain = (1..=MAX_NAME_BYTES).contains(&text.len())
            && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
        is_plain
            .then(|| Self(text.into()))
            .ok_or("write up to 64 letters, digits, `-`, `_` and `.`")
    }
}

/// The host whose subdomains share the session cookie.
#[derive(Clone, Debug)]
pub(crate) struct CookieDomain(String);

impl CookieDomain {
    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether browsers take a cookie for this domain from `origin`.
    pub(crate) fn covers(&self, origin: &Origin) -> bool {
        origin
            .host()
            .strip_suffix(&self.0)
            .is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
    }
}

impl FromStr for CookieDomain {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let name = text.strip_prefix('.').unwrap_or(text);
        let is_label = |label: &str| {
            !label.is_empty() && label.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
        };
        let domain = name.split('.').all(is_label).then(|| Self(name.to_ascii_lowercase()));
        domain.ok_or("write a host name, such as example.com")
    }
}
