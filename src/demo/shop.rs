//! A shop that starts a payment, and looks up what has become of it.

use std::sync::Arc;

use authgraph_states::webflow::{Call, Operations};
use axum::Router;
use axum::extract::{Path, State};
use axum::response::{Redirect, Response};
use axum::routing::get;
use http::StatusCode;
use minijinja::{Value, context};
use serde_json::json;

use super::site::render;
use crate::http::Server;

const ORDER: &str = include_str!("order.json");

type Shop = State<(Arc<Server>, Operations)>;

pub(super) fn routes(server: Arc<Server>, operations: Operations) -> Router {
    Router::new()
        .route("/shop", get(basket).post(pay))
        .route("/shop/{operation}", get(receipt))
        .with_state((server, operations))
}

async fn basket(State((server, _)): Shop) -> Response {
    render(&server, "shop.html", "Tea shop", context! {})
}

async fn pay(State((_, operations)): Shop) -> Result<Redirect, StatusCode> {
    let created = operations.call(Call::Create, ORDER).await.ok().flatten().unwrap_or_default();
    let id = created["operationId"].as_str().ok_or(StatusCode::INTERNAL_SERVER_ERROR)?;
    Ok(Redirect::to(&format!("/auth/payment-sca?operation_id={id}&rd=%2Fshop%2F{id}")))
}

async fn receipt(
    State((server, operations)): Shop,
    Path(id): Path<String>,
) -> Result<Response, StatusCode> {
    let found = operations.call(Call::Detail, &json!({ "operationId": id }).to_string()).await;
    let operation = found.ok().flatten().ok_or(StatusCode::NOT_FOUND)?;
    let text = |value: &serde_json::Value| value.as_str().unwrap_or_default().to_owned();
    let steps = operation["history"].as_array().into_iter().flatten().skip(1).map(|entry| {
        let (method, result) = (text(&entry["authMethod"]), text(&entry["requestAuthStepResult"]));
        context! { method, result }
    });
    let is_paid = operation["result"] == "DONE";
    let values = context! {
        steps => Value::from_iter(steps),
        data => text(&operation["operationData"]),
        result => text(&operation["result"]),
        payer => text(&operation["userId"]),
        outcome => if is_paid { "login" } else { "error" },
    };
    Ok(render(&server, "shop.html", if is_paid { "Paid" } else { "Not paid" }, values))
}
