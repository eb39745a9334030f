//! A page that plays the phone for nevisFIDO and PowerAuth, and their APIs for flows of one's own.

use std::sync::Arc;

use authgraph_states::fido_uaf::StandIn;
use authgraph_states::webflow::PowerAuthStandIn;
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

type Phone = State<(Arc<Server>, StandIn, PowerAuthStandIn)>;

pub(super) fn routes(
    server: Arc<Server>,
    stand_in: StandIn,
    power_auth: PowerAuthStandIn,
) -> Router {
    Router::new()
        .route("/phone", get(show).post(answer))
        .route("/nevisfido/{*call}", any(call))
        .route("/powerauth/{*call}", any(call_power_auth))
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .with_state((server, stand_in, power_auth))
}

async fn show(State((server, stand_in, power_auth)): Phone) -> Response {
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
    let waiting = power_auth.prompts();
    let operations = waiting.iter().take(SHOWN).map(|prompt| {
        context! {
            id => &prompt.id,
            user => &prompt.user,
            // The first field names the template, and a letter the kind of each other.
            fields => Value::from_iter(prompt.data.split('*').skip(1).filter_map(|field| {
                field.split_at_checked(1).map(|(kind, text)| context! { kind, text })
            })),
            digits => power_auth.offline_signature(&prompt.id),
        }
    });
    let values = context! {
        operations => Value::from_iter(operations),
        prompts => Value::from_iter(prompts),
        users => Value::from_iter(USERS.iter().map(|user| user.name)),
    };
    render(&server, "phone.html", "Simulated phone", values)
}

async fn answer(State((server, stand_in, power_auth)): Phone, form: Bytes) -> Redirect {
    let field = |wanted| form_urlencoded::parse(&form).find(|(name, _)| name == wanted);
    match (field("token"), field("user")) {
        (Some((_, token)), Some((_, user))) => stand_in.confirm(&token, &user),
        (Some((_, token)), None) => stand_in.decline(&token),
        (None, _) => {}
    }
    if let Some((_, id)) = field("operation") {
        match field("approve") {
            Some((_, how)) if how == "biometry" => power_auth.approve_with_biometry(&id),
            Some(_) => power_auth.approve(&id),
            None => power_auth.reject(&id),
        }
        server.announce(&id);
    }
    Redirect::to("/phone")
}

async fn call(State((_, stand_in, _)): Phone, head: Parts, body: Bytes) -> Response {
    stand_in.answer(&Request::from_parts(head, body)).map(Body::from)
}

async fn call_power_auth(State((.., power_auth)): Phone, head: Parts, body: Bytes) -> Response {
    power_auth.answer(&Request::from_parts(head, body)).map(Body::from)
}
