//! Reading cookies, and setting the one that names a session.

use std::collections::BTreeMap;

use authgraph_engine::run::{COOKIE_NAME, Cookie as Change, Scheme, SessionId};
use cookie::{Cookie, SameSite};
use http::{HeaderMap, HeaderValue, header};

use super::cookie_domain::CookieDomain;
use super::visit::Visit;

/// What a request says of its session.
pub(super) enum SessionCookie {
    Absent,
    Present(SessionId),
    /// Nothing that we could have issued.
    Malformed,
    /// Several that differ. A neighbouring host may have planted one, so none counts.
    Ambiguous,
}

impl SessionCookie {
    pub(super) fn read(headers: &HeaderMap) -> Self {
        // A browser sends many cookies with each request, and parsing them all would be felt.
        let mut found = pairs(headers).filter_map(|pair| {
            let rest = pair.trim_ascii_start().strip_prefix(COOKIE_NAME.as_bytes())?;
            Some(rest.trim_ascii_start().strip_prefix(b"=")?.trim_ascii())
        });
        let Some(first) = found.next() else { return Self::Absent };
        if found.any(|other| other != first) {
            return Self::Ambiguous;
        }
        str::from_utf8(first).ok().and_then(SessionId::parse).map_or(Self::Malformed, Self::Present)
    }

    /// The session to look up. An unusable cookie gets an id that names none, so that it is
    /// treated exactly like one that has expired.
    pub(super) fn id(self) -> Option<SessionId> {
        const NEVER_ISSUED: &str = "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA";
        match self {
            Self::Absent => None,
            Self::Present(id) => Some(id),
            Self::Malformed | Self::Ambiguous => SessionId::parse(NEVER_ISSUED),
        }
    }
}

/// The cookies that a flow may read: the first of each name, and never the session's.
pub(super) fn for_flow(headers: &HeaderMap) -> BTreeMap<String, String> {
    let mut all = BTreeMap::new();
    let cookies =
        pairs(headers).filter_map(|pair| Cookie::parse(String::from_utf8_lossy(pair)).ok());
    for cookie in cookies.filter(|cookie| cookie.name() != COOKIE_NAME) {
        all.entry(cookie.name().to_owned()).or_insert_with(|| cookie.value_trimmed().to_owned());
    }
    all
}

/// Adds the `Set-Cookie` headers that make a change.
pub(super) fn write(change: &Change, visit: &Visit<'_>, headers: &mut HeaderMap) {
    let id = match change {
        Change::Keep => return,
        Change::Set(id) => Some(id),
        Change::Clear => None,
    };
    let mut add = |id: Option<&SessionId>, domain: Option<&CookieDomain>| {
        let mut cookie =
            Cookie::build((COOKIE_NAME, id.map(SessionId::expose).unwrap_or_default()))
                .path("/")
                .http_only(true)
                .same_site(SameSite::Lax)
                .secure(visit.scheme() == Scheme::Https);
        if let Some(domain) = domain {
            cookie = cookie.domain(domain.as_str().to_owned());
        }
        if id.is_none() {
            cookie = cookie.max_age(cookie::time::Duration::ZERO);
        }
        if let Ok(value) = HeaderValue::try_from(cookie.to_string()) {
            headers.append(header::SET_COOKIE, value);
        }
    };
    let domain = visit.server.options.cookie_domain.as_ref();
    // A cookie from before the domain was set would stay beside the new one and void it.
    if domain.is_some()
        && !matches!(SessionCookie::read(&visit.head.headers), SessionCookie::Absent)
    {
        add(None, None);
    }
    add(id, domain);
}

/// Split before decoding, so that another application's odd bytes spoil only its own cookie.
fn pairs(headers: &HeaderMap) -> impl Iterator<Item = &[u8]> {
    let lines = headers.get_all(header::COOKIE).into_iter();
    lines.flat_map(|line| line.as_bytes().split(|&byte| byte == b';'))
}
