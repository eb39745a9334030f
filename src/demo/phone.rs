//! The simulated nevisFIDO: a page that plays the phone, and the API for flows of one's own.

use std::sync::Arc;

use authgraph_states::fido_uaf::StandIn;
use axum::Router;
use axum::body::Body;
use axum::extract::{DefaultBodyLimit, State};
use axum::response::{Redirect, Response};
use axum::routing::{any, get};
use bytes::Bytes;
use http::Request;
use http::request::Parts;
use minijinja::{Value, context};
use url::form_urlencoded;

use super::catalog::USERS;
use super::site::render;
use crate::http::Server;

/// How many prompts the phone shows.
const SHOWN: usize = 5;
const MAX_BODY_BYTES: usize = 64 << 10;

type Phone = State<(Arc<Server>, StandIn)>;

pub(super) fn routes(server: Arc<Server>, stand_in: StandIn) -> Router {
    Router::new()
        .route("/phone", get(show).post(answer))
        .route("/nevisfido/{*call}", any(call))
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .with_state((server, stand_in))
}

async fn show(State((server, stand_in)): Phone) -> Response {
    let prompts = stand_in.prompts().into_iter().take(SHOWN).map(|prompt| {
        context! {
            token => prompt.token,
            user => prompt.username,
            device => prompt.device,
            dispatcher => prompt.dispatcher,
            number => prompt.number,
            transactions => prompt.transactions,
        }
    });
    let values = context! {
        prompts => Value::from_iter(prompts),
        users => Value::from_iter(USERS.iter().map(|user| user.name)),
    };
    render(&server, "phone.html", "Simulated phone", values)
}

async fn answer(State((_, stand_in)): Phone, form: Bytes) -> Redirect {
    let field = |wanted| form_urlencoded::parse(&form).find(|(name, _)| name == wanted);
    match (field("token"), field("user")) {
        (Some((_, token)), Some((_, user))) => stand_in.confirm(&token, &user),
        (Some((_, token)), None) => stand_in.decline(&token),
        (None, _) => {}
    }
    Redirect::to("/phone")
}

async fn call(State((_, stand_in)): Phone, head: Parts, body: Bytes) -> Response {
    stand_in.answer(&Request::from_parts(head, body)).map(Body::from)
}
