//! Reading cookies, and setting those that name a session, keep a language, or remember a browser.

use std::collections::{BTreeMap, BTreeSet};

use authgraph_engine::run::{
    COOKIE_NAME, Cookie as Change, DEVICE_COOKIE, DeviceCookie, Engine, LANGUAGE_COOKIE, Scheme,
    SessionId,
};
use axum::response::Response;
use cookie::{Cookie, CookieBuilder, SameSite};
use http::{HeaderMap, HeaderValue, header};

use super::Visit;
use crate::http::response::problem::Problem;

/// One for each host above ours is more than any site has.
const MAX_NAMESAKES: usize = 4;

const LANGUAGE_LIFETIME: cookie::time::Duration = cookie::time::Duration::days(365);

/// What a response does to the session cookie, for those who pass it on.
#[derive(Clone)]
pub(crate) enum Issued {
    New(SessionId),
    Cleared,
}

/// The values of the cookies that have the session's name.
pub(crate) fn session_values<'a>(visit: &Visit<'a>) -> impl Iterator<Item = &'a [u8]> + use<'a> {
    let name = visit.server.options.cookie_name.as_str();
    // A browser sends many cookies with each request, and parsing them all would be felt.
    pairs(&visit.head.headers).filter_map(move |pair| {
        let rest = pair.trim_ascii_start().strip_prefix(name.as_bytes())?;
        Some(rest.trim_ascii_start().strip_prefix(b"=")?.trim_ascii())
    })
}

/// The session to look up. An unusable cookie gets an id that names none, so that it is treated
/// exactly like one that has expired.
pub(crate) async fn session(
    visit: &Visit<'_>,
    engine: &Engine,
) -> Result<Option<SessionId>, Problem> {
    const NEVER_ISSUED: &str = "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA";
    let parse = |value| str::from_utf8(value).ok().and_then(SessionId::parse);
    let mut values = session_values(visit);
    let Some(first) = values.next() else { return Ok(None) };
    let own = if values.all(|other| other == first) {
        parse(first)
    } else {
        let distinct: BTreeSet<_> = session_values(visit).collect();
        let candidates: Vec<_> = distinct.into_iter().filter_map(parse).collect();
        match candidates.len() {
            ..=MAX_NAMESAKES => Box::pin(engine.own_session(&candidates)).await?,
            _ => None,
        }
    };
    Ok(own.or_else(|| SessionId::parse(NEVER_ISSUED)))
}

/// The cookies that a flow may read: the first of each name, and never a session's. That of a
/// remembered browser is under [`DEVICE_COOKIE`], which the engine keeps from expressions.
pub(crate) fn for_flow(visit: &Visit<'_>) -> BTreeMap<String, String> {
    let of_sessions = [COOKIE_NAME, visit.server.options.cookie_name.as_str()];
    let (mut all, of_device, mut tokens) = (BTreeMap::new(), device_name(visit), Vec::new());
    let cookies = pairs(&visit.head.headers)
        .filter_map(|pair| Cookie::parse(String::from_utf8_lossy(pair)).ok());
    for cookie in cookies.filter(|cookie| !of_sessions.contains(&cookie.name())) {
        let (name, value) = (cookie.name(), cookie.value_trimmed().to_owned());
        if name == of_device {
            tokens.push(value);
        } else if name != DEVICE_COOKIE {
            all.entry(name.to_owned()).or_insert(value);
        }
    }
    // A namesake that another host has set must not hide ours.
    if !tokens.is_empty() {
        all.insert(DEVICE_COOKIE.to_owned(), tokens.join("."));
    }
    all
}

/// Adds the `Set-Cookie` headers that make a change.
pub(crate) fn write(change: &Change, visit: &Visit<'_>, response: &mut Response) {
    let options = &visit.server.options;
    let name = options.cookie_name.as_str();
    let removal = || build(name, String::new(), visit).max_age(cookie::time::Duration::ZERO);
    let (mut cookie, issued) = match change {
        Change::Keep => return,
        Change::Set(id) => (build(name, id.expose(), visit), Issued::New(id.clone())),
        Change::Clear => (removal(), Issued::Cleared),
    };
    if let Some(domain) = &options.cookie_domain {
        // A cookie from before the domain was set would stay beside the new one.
        if session_values(visit).next().is_some() {
            append(response, removal());
        }
        cookie = cookie.domain(domain.as_str().to_owned());
    }
    append(response, cookie);
    response.extensions_mut().insert(issued);
}

/// Has the browser keep the language that its user has picked, beyond the session.
pub(crate) fn keep_language(tag: &str, visit: &Visit<'_>, response: &mut Response) {
    append(response, build(LANGUAGE_COOKIE, tag.to_owned(), visit).max_age(LANGUAGE_LIFETIME));
}

/// It never has a `Domain`, since only the login needs it, and no application should get it.
pub(crate) fn remember_device(cookie: &DeviceCookie, visit: &Visit<'_>, response: &mut Response) {
    let lifetime = cookie.lifetime.try_into().unwrap_or(cookie::time::Duration::MAX);
    append(response, build(&device_name(visit), cookie.value.clone(), visit).max_age(lifetime));
}

/// It begins as the session's does, and so has the same `__Host-` or `__Secure-` prefix.
fn device_name(visit: &Visit<'_>) -> String {
    format!("{}-device", visit.server.options.cookie_name.as_str())
}

fn build<'a>(name: &'a str, value: String, visit: &Visit<'_>) -> CookieBuilder<'a> {
    Cookie::build((name, value))
        .path("/")
        .http_only(true)
        .same_site(SameSite::Lax)
        .secure(visit.scheme() == Scheme::Https)
}

fn append(response: &mut Response, cookie: CookieBuilder<'_>) {
    if let Ok(value) = HeaderValue::try_from(cookie.to_string()) {
        response.headers_mut().append(header::SET_COOKIE, value);
    }
}

/// Split before decoding, so that another application's odd bytes spoil only its own cookie.
fn pairs(headers: &HeaderMap) -> impl Iterator<Item = &[u8]> {
    let lines = headers.get_all(header::COOKIE).into_iter();
    lines.flat_map(|line| line.as_bytes().split(|&byte| byte == b';'))
}
