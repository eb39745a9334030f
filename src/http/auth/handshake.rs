//! The request that opens a WebSocket at the address of a page that waits (RFC 6455, 4.2).

use std::sync::Arc;

use authgraph_engine::run::{Refusal, Request as FlowRequest, Site};
use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;
use http::request::Parts;
use http::{HeaderValue, Method, StatusCode, header};

use crate::http::request::{Visit, cookies};
use crate::http::response::headers::{INERT, protect};
use crate::http::response::problem::Problem;
use crate::http::server::Server;

const PROTOCOL: &str = "authgraph-probe";

/// Answers the handshake of a page's script, and passes every other request on.
pub(crate) async fn intercept(
    State(server): State<Arc<Server>>,
    request: Request,
    routes: Next,
) -> Response {
    if request.headers().get(header::SEC_WEBSOCKET_PROTOCOL).is_none_or(|own| own != PROTOCOL) {
        return routes.run(request).await;
    }
    let (mut head, _) = request.into_parts();
    let visit = Visit::new(&server, &head);
    if visit.site() == Site::Foreign {
        return Problem::from(Refusal::CrossOrigin).respond(&visit, None);
    }
    // Run as a GET, a handshake that a proxy has stripped would take an answer that nobody sees.
    let Some(accept) = accept(&head) else {
        let wanted = [(header::UPGRADE, "websocket"), (header::SEC_WEBSOCKET_VERSION, "13")];
        return protect((StatusCode::UPGRADE_REQUIRED, wanted).into_response(), INERT);
    };
    // All flows share one store, so any of them can tell which cookie is ours.
    let session = match server.engines().next() {
        Some(engine) => cookies::session(&visit, engine).await.ok().flatten(),
        None => None,
    };
    let Some(session) = session else {
        return protect(StatusCode::UNAUTHORIZED.into_response(), INERT);
    };
    let session = openssl::sha::sha256(session.expose().as_bytes());
    head.headers.remove(header::SEC_WEBSOCKET_PROTOCOL);
    head.headers.insert(FlowRequest::PROBE_HEADER, HeaderValue::from_static("1"));
    let headers = [
        (header::CONNECTION, "upgrade"),
        (header::UPGRADE, "websocket"),
        (header::SEC_WEBSOCKET_PROTOCOL, PROTOCOL),
        (header::SEC_WEBSOCKET_ACCEPT, accept.as_str()),
    ];
    let mut response = (StatusCode::SWITCHING_PROTOCOLS, headers).into_response();
    response.extensions_mut().insert(server.sockets.open(routes, head, session));
    response
}

/// The answer to the key of a whole handshake.
fn accept(head: &Parts) -> Option<String> {
    const GUID: &[u8] = b"258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
    let value = |name| head.headers.get(name).map(HeaderValue::as_bytes);
    let is_whole = head.method == Method::GET
        && value(header::UPGRADE)?.eq_ignore_ascii_case(b"websocket")
        && value(header::SEC_WEBSOCKET_VERSION)? == b"13";
    let key = value(header::SEC_WEBSOCKET_KEY).filter(|_| is_whole)?;
    Some(BASE64_STANDARD.encode(openssl::sha::sha1(&[key, GUID].concat())))
}
