//! The routes that clients call, and how they are answered.

use std::sync::Arc;

use authgraph_engine::run::AUDIT;
use axum::extract::{Request, State};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, any};
use http::{HeaderValue, Method, StatusCode, header};
use serde_json::{Value, json};
use tracing::Instrument;

use super::call::Call;
use super::error::{Code, Denial};
use super::grants::Grants;
use super::{discovery, token};
use crate::http::request::fields::Fields;
use crate::http::request::{Visit, body};
use crate::http::response::json;
use crate::http::response::problem::Problem;
use crate::http::server::Server;

#[derive(Clone, Copy)]
pub(super) enum Endpoint {
    Token,
    Introspection,
    Revocation,
    Userinfo,
    Keys,
    Metadata,
}

/// None of these routes reads a cookie, so a page of any origin may call them.
pub(super) fn route(endpoint: Endpoint, methods: &'static [Method]) -> MethodRouter<Arc<Server>> {
    any(async move |State(server): State<Arc<Server>>, request: Request| {
        let mut response = if methods.contains(request.method()) {
            match answer(&server, endpoint, request).await {
                Ok(body) => json::respond(&body),
                Err(denial) => refuse(&denial),
            }
        } else {
            let is_preflight = request.method() == Method::OPTIONS;
            let status =
                if is_preflight { StatusCode::NO_CONTENT } else { StatusCode::METHOD_NOT_ALLOWED };
            let allowed = Vec::from_iter(methods.iter().map(Method::as_str)).join(", ");
            (status, [(header::ALLOW, allowed)]).into_response()
        };
        for (name, value) in [
            (header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"),
            (header::ACCESS_CONTROL_ALLOW_HEADERS, "authorization"),
            (header::ACCESS_CONTROL_EXPOSE_HEADERS, "www-authenticate"),
        ] {
            response.headers_mut().insert(name, HeaderValue::from_static(value));
        }
        response
    })
}

async fn answer(server: &Server, endpoint: Endpoint, request: Request) -> Result<Value, Denial> {
    let (head, body) = request.into_parts();
    let visit = Visit::new(server, &head);
    let provider = server.options.oauth.as_ref().ok_or(Problem::NotFound);
    let call = async {
        let is_post = head.method == Method::POST;
        let form = if is_post { body::read_form(&visit, body).await? } else { Fields::default() };
        Ok::<_, Problem>(Call {
            visit: &visit,
            provider: provider?,
            form,
            grants: Grants::of(server),
        })
    };
    let client = visit.forwarded.client_address().map(tracing::field::display);
    let span = tracing::info_span!(target: AUDIT, "oauth", client);
    let answer = async {
        match endpoint {
            Endpoint::Token => token::issue(&call.await?).await,
            Endpoint::Introspection => token::introspect(&call.await?).await,
            Endpoint::Revocation => token::revoke(&call.await?).await,
            Endpoint::Userinfo => token::userinfo(&call.await?).await,
            Endpoint::Keys => discovery::keys(server).await,
            Endpoint::Metadata => discovery::metadata(server, call.await?.provider).await,
        }
    };
    answer.instrument(span).await
}

fn refuse(Denial { code, description }: &Denial) -> Response {
    let (status, challenge) = match code {
        Code::InvalidClient => (StatusCode::UNAUTHORIZED, Some(r#"Basic realm="authgraph""#)),
        Code::InvalidToken => (StatusCode::UNAUTHORIZED, Some(r#"Bearer error="invalid_token""#)),
        Code::InsufficientScope => {
            (StatusCode::FORBIDDEN, Some(r#"Bearer error="insufficient_scope", scope="openid""#))
        }
        Code::ServerError => (StatusCode::INTERNAL_SERVER_ERROR, None),
        Code::TemporarilyUnavailable => (StatusCode::SERVICE_UNAVAILABLE, None),
        _ => (StatusCode::BAD_REQUEST, None),
    };
    let body = json::respond(&json!({ "error": code, "error_description": description }));
    (status, challenge.map(|challenge| [(header::WWW_AUTHENTICATE, challenge)]), body)
        .into_response()
}
