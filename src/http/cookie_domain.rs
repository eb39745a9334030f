//! The `Domain` of the session cookie.

use std::str::FromStr;

use super::address::Origin;

/// The host whose subdomains share the session cookie.
#[derive(Clone, Debug)]
pub(crate) struct CookieDomain(String);

impl CookieDomain {
    pub(super) fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether browsers take a cookie for this domain from `origin`.
    pub(super) fn covers(&self, origin: &Origin) -> bool {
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
