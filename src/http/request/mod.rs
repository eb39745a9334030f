//! Reading a request: its head in the light of the server's options, its cookies and its body.

pub(super) mod address;
pub(super) mod body;
pub(super) mod budget;
pub(super) mod cookie_settings;
pub(super) mod cookies;
pub(super) mod fields;
pub(super) mod proxy;

use std::net::SocketAddr;
use std::sync::OnceLock;

use address::{Address, Origin};
use authgraph_engine::run::{Scheme, Site};
use http::header;
use http::request::Parts;
use proxy::Forwarded;

use super::server::Server;

/// The other end of a request's connection.
#[derive(Clone, Copy)]
pub(crate) struct Peer(pub(crate) SocketAddr);

/// What a client wants to be answered in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Html,
    Json,
}

/// Who asks, through what, and for which format.
pub(crate) struct Visit<'a> {
    pub(crate) server: &'a Server,
    pub(crate) head: &'a Parts,
    pub(crate) forwarded: Forwarded<'a>,
    /// A request asks for it several times, and parsing a host is slow.
    origin_by_headers: OnceLock<Option<Origin>>,
}

impl<'a> Visit<'a> {
    pub(crate) fn new(server: &'a Server, head: &'a Parts) -> Self {
        Self::of_peer(server, head, head.extensions.get().copied())
    }

    pub(crate) fn of_peer(server: &'a Server, head: &'a Parts, peer: Option<Peer>) -> Self {
        let peer = peer.map(|Peer(socket)| socket.ip());
        let forwarded = Forwarded::new(&head.headers, peer, &server.options.trusted_proxies);
        Self { server, head, forwarded, origin_by_headers: OnceLock::new() }
    }

    pub(crate) fn scheme(&self) -> Scheme {
        let configured = self.server.options.public_url.origin();
        configured.map_or_else(|| self.forwarded.scheme(), Origin::scheme)
    }

    /// Our origin as the client sees it.
    pub(crate) fn origin(&self) -> Option<&Origin> {
        let by_headers = || {
            let host = self.forwarded.host().or_else(|| self.header(header::HOST))?;
            Origin::of_host(self.scheme(), host)
        };
        let configured = self.server.options.public_url.origin();
        configured.or_else(|| self.origin_by_headers.get_or_init(by_headers).as_ref())
    }

    /// Whose page sent the request.
    pub(crate) fn site(&self) -> Site {
        let is_own_origin = |origin: &http::HeaderValue| {
            let origin = origin.to_str().ok().and_then(|origin| origin.parse().ok());
            origin.is_some() && origin.as_ref() == self.origin()
        };
        // The browser knows its own origin even where a proxy hides it from us.
        let is_own = match self.head.headers.get("sec-fetch-site").map(|site| site.as_bytes()) {
            Some(b"same-origin") => true,
            Some(b"none") | None => {
                self.head.headers.get_all(header::ORIGIN).iter().all(is_own_origin)
            }
            Some(_) => false,
        };
        if is_own { Site::Own } else { Site::Foreign }
    }

    /// The normal form of an address that a client chose, if a browser may be sent there.
    pub(crate) fn permit(&self, address: &str) -> Option<String> {
        let allowed = &self.server.options.allowed_redirects;
        Address::parse(address)?.permitted(self.origin(), allowed)
    }

    /// The same for the page that a login returns to, which is shortened and not refused.
    pub(crate) fn permit_return(&self, address: &str) -> Option<String> {
        let allowed = &self.server.options.allowed_redirects;
        Address::parse(address)?.shortened_for_return().permitted(self.origin(), allowed)
    }

    /// JSON for a client that prefers it to HTML, or that names neither and sends JSON.
    pub(crate) fn format(&self) -> Format {
        let accept = self.header(header::ACCEPT).unwrap_or_default();
        let is_json = match (weight(accept, "application/json"), weight(accept, "text/html")) {
            (None, None) => self.media_type().is_some_and(|sent| is_json_type(&sent)),
            (json, html) => json.unwrap_or(0.0) > html.unwrap_or(0.0),
        };
        if is_json { Format::Json } else { Format::Html }
    }

    /// Whether the client asks for HTML by name, as a browser does and `curl` does not.
    pub(crate) fn names_html(&self) -> bool {
        self.header(header::ACCEPT).and_then(|accept| weight(accept, "text/html")).is_some()
    }

    /// The body's media type, in lower case and without parameters.
    pub(crate) fn media_type(&self) -> Option<String> {
        Some(self.header(header::CONTENT_TYPE)?.split(';').next()?.trim().to_ascii_lowercase())
    }

    /// What follows `scheme` in the `Authorization` header.
    pub(crate) fn credentials(&self, scheme: &str) -> Option<&'a str> {
        let (sent, credentials) = self.header(header::AUTHORIZATION)?.split_once(' ')?;
        sent.eq_ignore_ascii_case(scheme).then_some(credentials.trim())
    }

    fn header(&self, name: header::HeaderName) -> Option<&'a str> {
        self.head.headers.get(name)?.to_str().ok()
    }
}

pub(crate) fn is_json_type(media_type: &str) -> bool {
    media_type == "application/json" || media_type.ends_with("+json")
}

/// The weight that an `Accept` header gives a media type that it names.
fn weight(accept: &str, media_type: &str) -> Option<f32> {
    accept.split(',').find_map(|range| {
        let mut parts = range.split(';').map(str::trim);
        let is_named = parts.next()?.eq_ignore_ascii_case(media_type);
        is_named
            .then(|| parts.find_map(|part| part.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0))
    })
}
