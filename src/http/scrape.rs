//! `/metrics`, for Prometheus.

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::response::IntoResponse;
use axum::routing::get;
use http::{StatusCode, header};

use super::headers::NO_STORE;
use super::problem::Problem;
use super::server::{MAX_RUNNING, Server};

const MEDIA_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub(super) fn routes() -> Router<Arc<Server>> {
    Router::new().route("/metrics", get(scrape))
}

async fn scrape(State(server): State<Arc<Server>>) -> Result<impl IntoResponse, StatusCode> {
    let running = i64::from(MAX_RUNNING) - server.running.available_permits() as i64;
    let text = server
        .metrics
        .encode(running)
        .map_err(|error| Problem::internal(error).explain().status)?;
    Ok(([NO_STORE], [(header::CONTENT_TYPE, MEDIA_TYPE)], text))
}
