//! A request as the engine sees it, and the reasons not to run one.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::time::Duration;

use bytes::Bytes;
use http::HeaderMap;
use serde::{Deserialize, Serialize};

use crate::flow::{ClientKind, Method};
use crate::identity::{Level, Role};
use crate::run::{AuthorizationTransaction, Browser, SessionId};
use crate::store::StoreError;

/// One request to a domain. It has no `Debug`, since it holds passwords.
#[derive(Clone)]
#[non_exhaustive]
pub struct Request {
    /// The Domain's name.
    pub domain: String,
    /// Which of its entries is meant.
    #[doc(hidden)]
    pub method: Method,
    /// Whether it may submit a form.
    pub verb: Verb,
    /// Whose page sent it.
    #[doc(hidden)]
    pub site: Site,
    /// How the client reached the outermost proxy.
    #[doc(hidden)]
    pub scheme: Scheme,
    /// The session cookie.
    #[doc(hidden)]
    pub session: Option<SessionId>,
    /// Form fields, query parameters and JSON members.
    pub inargs: BTreeMap<String, String>,
    /// The headers.
    pub headers: HeaderMap,
    /// The cookies.
    pub cookies: BTreeMap<String, String>,
    /// The body, where the entry state reads it by itself.
    pub body: Bytes,
    /// The URL as the client saw it.
    pub url: String,
    /// Where to go afterwards. The caller has checked that it is allowed.
    pub return_to: Option<String>,
    /// What the protected page asks for.
    #[doc(hidden)]
    pub requirement: AccessRequirement,
    /// What the flow is run for. Every request of that run must carry it.
    #[doc(hidden)]
    pub transaction: Option<AuthorizationTransaction>,
    /// The client's address, seen through trusted proxies.
    pub client_address: Option<IpAddr>,
    /// Set if a person's browser sent it, and not a program.
    #[doc(hidden)]
    pub browser: Option<Browser>,
}

impl Request {
    /// The header that marks a probe.
    pub const PROBE_HEADER: &str = "authgraph-probe";

    /// A plain request from our own site, with no input and no session.
    #[doc(hidden)]
    pub fn new(domain: impl Into<String>, method: Method, verb: Verb) -> Self {
        Self {
            domain: domain.into(),
            method,
            verb,
            site: Site::Own,
            scheme: Scheme::Http,
            session: None,
            inargs: BTreeMap::new(),
            headers: HeaderMap::new(),
            cookies: BTreeMap::new(),
            body: Bytes::new(),
            url: String::new(),
            return_to: None,
            requirement: AccessRequirement::default(),
            transaction: None,
            client_address: None,
            browser: None,
        }
    }

    /// The first header of this name, if it is text.
    pub fn header(&self, name: &str) -> Option<&str> {
        std::str::from_utf8(self.headers.get(name)?.as_bytes()).ok()
    }

    /// Whether the script of a page that refreshes asks if anything has changed. The answer 204
    /// means no. Any other is thrown away and the page is loaded again, so a state should keep
    /// its result for that request.
    pub fn is_probe(&self) -> bool {
        self.verb == Verb::Get && self.headers.contains_key(Self::PROBE_HEADER)
    }

    pub(crate) fn is_submission(&self) -> bool {
        self.verb == Verb::Post && self.site == Site::Own
    }

    pub(crate) fn is_foreign_post(&self) -> bool {
        self.verb == Verb::Post && self.site == Site::Foreign
    }

    pub(crate) fn client_kind(&self) -> Option<ClientKind> {
        let media_type = self.header("content-type").unwrap_or_default().to_ascii_lowercase();
        let is_soap = self.headers.contains_key("soapaction")
            || media_type.starts_with("application/soap+xml");
        is_soap.then_some(ClientKind::Soap)
    }
}

/// The HTTP method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verb {
    /// Never submits a form.
    Get,
    /// May submit one.
    Post,
}

/// Whose page sent a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Site {
    /// Ours, or the client is no browser.
    Own,
    /// Another origin's.
    Foreign,
}

/// Whether the client's connection is encrypted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    /// It is not.
    Http,
    /// It is.
    Https,
}

/// What a protected page asks of a login. All of it must be met.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AccessRequirement {
    /// The levels to pass.
    pub levels: Vec<Level>,
    /// The roles to hold.
    pub roles: Vec<Role>,
    /// How long ago each of the levels, or with none the login, may have been earned.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_age: Option<Duration>,
}

impl AccessRequirement {
    /// The longest `max_age`, in seconds: 366 days.
    #[doc(hidden)]
    pub const LONGEST_MAX_AGE: u64 = 366 * 24 * 60 * 60;

    /// A `max_age` of so many seconds, if that is in range. No login could meet 0, and a page that
    /// asked for it would send its user back for ever.
    #[doc(hidden)]
    pub fn max_age_of(seconds: u64) -> Option<Duration> {
        (1..=Self::LONGEST_MAX_AGE).contains(&seconds).then(|| Duration::from_secs(seconds))
    }

    /// Whether any login meets it.
    pub fn is_empty(&self) -> bool {
        self.levels.is_empty() && self.roles.is_empty() && self.max_age.is_none()
    }
}

/// Why a request was not run. Nobody was let in, and the session is as it was.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The flow has no Domain of that name.
    #[error("there is no such domain")]
    UnknownDomain,
    /// The Domain has no Entry for the request.
    #[error("the domain has no entry for this request")]
    NoEntry,
    /// Another site's page posted to an entry that is not made for it.
    #[error("a form from another origin is not accepted")]
    CrossOrigin,
    /// Another request of the same session is taking too long.
    #[error("another request of this session is still running")]
    Busy,
    /// The address or the user has failed too often, and may try again after this long.
    #[error("too many failures")]
    TooManyFailures(Duration),
    /// Too many logins were left unfinished. A new one may start after this long.
    #[error("too many unfinished logins")]
    TooManyLogins(Duration),
    /// The store or another service failed. The text is for the log.
    #[error("{0}")]
    Unavailable(String),
}

impl From<StoreError> for Refusal {
    fn from(error: StoreError) -> Self {
        Self::Unavailable(format!("the store failed: {error}"))
    }
}
