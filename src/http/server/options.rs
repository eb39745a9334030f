//! What the operator has set for the server.

use std::time::Duration;

use crate::http::oauth::Provider;
use crate::http::request::address::{Origin, PublicUrl};
use crate::http::request::cookie_settings::{CookieDomain, CookieName};
use crate::http::request::proxy::Network;

/// How the server meets its surroundings.
pub(crate) struct Options {
    /// Where browsers reach it.
    pub(crate) public_url: PublicUrl,
    /// The other origins that `rd` may name.
    pub(crate) allowed_redirects: Vec<Origin>,
    /// Whose forwarding headers count.
    pub(crate) trusted_proxies: Vec<Network>,
    pub(crate) cookie_name: CookieName,
    pub(crate) cookie_domain: Option<CookieDomain>,
    /// How long a client may take over its headers, and over a form.
    pub(crate) client_timeout: Duration,
    /// For each listener. Further clients wait in the kernel's queue.
    pub(crate) max_connections: u32,
    /// How long it goes on serving, but not ready, once it is told to stop.
    pub(crate) drain_delay: Duration,
    /// Without it there is no OAuth route.
    pub(crate) oauth: Option<Provider>,
}

impl Options {
    /// Whether browsers would drop the cookie, since its domain is not the server's.
    pub(crate) fn has_foreign_cookie_domain(&self) -> bool {
        let both = self.cookie_domain.as_ref().zip(self.public_url.origin());
        both.is_some_and(|(domain, origin)| !domain.covers(origin))
    }

    /// Whether they would drop it, since its name forbids a domain.
    pub(crate) fn shares_host_only_cookie(&self) -> bool {
        self.cookie_name.is_host_only() && self.cookie_domain.is_some()
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            public_url: PublicUrl::default(),
            allowed_redirects: Vec::new(),
            trusted_proxies: vec![Network::Loopback],
            cookie_name: CookieName::default(),
            cookie_domain: None,
            client_timeout: Duration::from_secs(30),
            max_connections: 10_000,
            drain_delay: Duration::ZERO,
            oauth: None,
        }
    }
}
