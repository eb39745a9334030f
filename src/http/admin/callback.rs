//! The PowerAuth server's callback: the cue that a phone has answered.
//!
//! Nothing in it is believed. The page that waits then asks the server itself.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::response::{AppendHeaders, IntoResponse};
use axum::routing::post;
use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;
use http::{StatusCode, header};
use serde_json::{Value, json};

use super::tokens::Caller;
use super::{Api, MAX_BODY_BYTES};
use crate::http::request::{Visit, body};
use crate::http::server::Server;

pub(super) const PATH: &str = "/powerauth/callback";

const CHALLENGES: [&str; 2] = ["Bearer", "Basic realm=\"authgraph\""];

pub(super) fn routes(api: Arc<Api>) -> Router<Arc<Server>> {
    let handler = async move |State(server): State<Arc<Server>>, request: Request| {
        let (head, content) = request.into_parts();
        let visit = Visit::new(&server, &head);
        let by_password = password(&visit).and_then(|given| api.tokens.holder(&given));
        if by_password.or_else(|| api.caller(&visit)) != Some(&Caller::Admin) {
            let challenges = CHALLENGES.map(|scheme| (header::WWW_AUTHENTICATE, scheme));
            return (StatusCode::UNAUTHORIZED, AppendHeaders(challenges)).into_response();
        }
        let bytes = body::collect(&visit, content, MAX_BODY_BYTES).await;
        let news: Value =
            authgraph_services::json::read(&bytes.unwrap_or_default()).unwrap_or_default();
        let Some(id) = news["operationId"].as_str() else {
            return StatusCode::BAD_REQUEST.into_response();
        };
        server.announce(id);
        StatusCode::NO_CONTENT.into_response()
    };
    Router::new().route(PATH, post(handler))
}

/// Its entry in the OpenAPI document. It has no envelope.
pub(super) fn description() -> Value {
    let id =
        json!({ "type": "string", "description": "The PowerAuth server's id of the operation." });
    let news = json!({ "type": "object", "required": ["operationId"], "properties": { "operationId": id } });
    json!({ "post": {
        "operationId": "postPowerauthCallback",
        "summary": "Wakes the page that waits for a phone. The PowerAuth server calls it.",
        "security": [{ "token": [] }, { "tokenAsPassword": [] }],
        "requestBody": { "required": true, "content": { "application/json": { "schema": news } } },
        "responses": {
            "204": { "description": "Heard, whether or not a page waits." },
            "400": { "description": "The body is not JSON with an `operationId`, or exceeds 64 KiB." },
            "401": { "description": "The token is missing or wrong." },
        },
    }})
}

/// That server can send HTTP Basic, but no fixed bearer token.
fn password(visit: &Visit<'_>) -> Option<Vec<u8>> {
    let pair = BASE64_STANDARD.decode(visit.credentials("Basic")?).ok()?;
    pair.splitn(2, |&byte| byte == b':').nth(1).map(<[u8]>::to_vec)
}
