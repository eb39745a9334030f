//! `/healthz` and `/readyz`.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use authgraph_engine::store::Key;
use axum::Router;
use axum::extract::State;
use axum::response::IntoResponse;
use axum::routing::get;
use http::StatusCode;

use super::Server;
use crate::http::response::headers::NO_STORE;

/// How long the store may take to answer before it counts as down.
const STORE_TIMEOUT: Duration = Duration::from_secs(2);

pub(crate) fn routes(prefix: &str) -> Router<Arc<Server>> {
    Router::new()
        .route(&format!("{prefix}/healthz"), get(async || ([NO_STORE], "ok\n")))
        .route(&format!("{prefix}/readyz"), get(readiness))
}

async fn readiness(State(server): State<Arc<Server>>) -> impl IntoResponse {
    if server.is_draining.load(Ordering::Relaxed) {
        return (StatusCode::SERVICE_UNAVAILABLE, [NO_STORE], "the server is stopping\n");
    }
    let read = async {
        // Sessions may be on a server of their own.
        server.store.get(&Key::new("session-probe", []), server.clock.now()).await?;
        server.store.get(&Key::new("probe", []), server.clock.now()).await
    };
    match tokio::time::timeout(STORE_TIMEOUT, read).await {
        Ok(Ok(_)) => return (StatusCode::OK, [NO_STORE], "ok\n"),
        Ok(Err(error)) => tracing::error!("not ready: the store failed: {error}"),
        Err(_) => tracing::error!("not ready: the store does not answer"),
    }
    (StatusCode::SERVICE_UNAVAILABLE, [NO_STORE], "the store does not answer\n")
}
