//! What every request of a connection goes through: it gets the current release and an id, and
//! is counted.

use std::convert::Infallible;
use std::hash::{BuildHasher, RandomState};
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use authgraph_engine::run::AUDIT;
use axum::response::Response;
use http::{HeaderValue, Request, header};
use hyper::body::Incoming;
use hyper::service::Service;
use hyper_util::service::TowerToHyperService;
use tokio::sync::watch;
use tracing::Instrument;

use super::metrics::Route;
use super::release::{Release, Side};
use crate::http::request::proxy::{Forwarded, REQUEST_ID};
use crate::http::request::{Peer, Visit};
use crate::http::verify;

/// Belongs to one connection, so that a request takes no shared lock to find its release.
pub(crate) struct Dispatcher {
    releases: watch::Receiver<Release>,
    /// A copy of its own, so that the cores do not contend for one count of references.
    release: Arc<Release>,
    side: Side,
    peer: SocketAddr,
    /// Random at first, then counted up.
    last_id: u64,
}

impl Dispatcher {
    pub(crate) fn new(
        mut releases: watch::Receiver<Release>,
        side: Side,
        peer: SocketAddr,
    ) -> Self {
        let release = Arc::new(releases.borrow_and_update().clone());
        release.server.metrics.connections.inc();
        Self { releases, release, side, peer, last_id: RandomState::new().hash_one(peer) }
    }

    pub(crate) fn answer(
        &mut self,
        request: Request<Incoming>,
    ) -> impl Future<Output = Result<Response, Infallible>> + use<> {
        if self.releases.has_changed().unwrap_or(false) {
            self.release = Arc::new(self.releases.borrow_and_update().clone());
        }
        let (route, request_id) = (self.route(request.uri().path()), self.id(&request));
        let span = match route {
            // These are many, and log nothing unless the store fails.
            Route::Verify | Route::Probe => tracing::debug_span!("request", request_id),
            _ => tracing::info_span!(target: AUDIT, "request", request_id),
        };
        let (release, side, peer) = (self.release.clone(), self.side, Peer(self.peer));
        let answer = async move {
            let Release { server, public, admin } = &*release;
            let (mut head, body) = request.into_parts();
            let domain = verify::plain_domain(head.uri.path(), server.options.public_url.prefix());
            let mut response = match domain.filter(|_| route == Route::Verify) {
                // A proxy asks this for every page, and the router costs thousands of instructions.
                Some(domain) => {
                    verify::respond(&Visit::of_peer(server, &head, Some(peer)), domain).await
                }
                None => {
                    head.extensions.insert(peer);
                    let routes = if side == Side::Admin { admin } else { public };
                    TowerToHyperService::new(routes.clone())
                        .call(Request::from_parts(head, body))
                        .await?
                }
            };
            server.metrics.count_response(route, response.status());
            tracing::debug!(status = response.status().as_u16(), "answered");
            let is_last =
                server.is_draining.load(Ordering::Relaxed) && !response.status().is_informational();
            let headers = response.headers_mut();
            headers.extend(HeaderValue::try_from(request_id).map(|id| (REQUEST_ID, id)));
            if is_last {
                headers.insert(header::CONNECTION, HeaderValue::from_static("close"));
            }
            Ok(response)
        };
        answer.instrument(span)
    }

    fn id(&mut self, request: &Request<Incoming>) -> String {
        let trusted = &self.release.server.options.trusted_proxies;
        self.last_id = self.last_id.wrapping_add(1);
        let given = Forwarded::new(request.headers(), Some(self.peer.ip()), trusted).request_id();
        given.map_or_else(|| hex(self.last_id), String::from)
    }

    fn route(&self, path: &str) -> Route {
        let prefix = self.release.server.options.public_url.prefix();
        let named = |path: &str| match path.strip_prefix('/')?.split('/').next()? {
            "healthz" | "readyz" | "metrics" => Some(Route::Probe),
            _ if self.side == Side::Admin => Some(Route::Admin),
            "verify" => Some(Route::Verify),
            "auth" => Some(Route::Auth),
            "oauth2" | ".well-known" => Some(Route::OAuth),
            _ => None,
        };
        path.strip_prefix(prefix).and_then(named).or_else(|| named(path)).unwrap_or(Route::Other)
    }
}

/// Sixteen digits, without the cost of `format!`.
fn hex(number: u64) -> String {
    let digit = |place: u64| b"0123456789abcdef"[(number >> (4 * place) & 15) as usize];
    (0..16).rev().map(digit).map(char::from).collect()
}

impl Drop for Dispatcher {
    fn drop(&mut self) {
        self.release.server.metrics.connections.dec();
    }
}
