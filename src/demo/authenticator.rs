//! A page that plays an authenticator app, for those who have none at hand.

use std::sync::{Arc, Mutex, PoisonError};

use authgraph_engine::run::Clock;
use authgraph_services::identity::TotpKey;
use axum::Router;
use axum::extract::{DefaultBodyLimit, State};
use axum::response::Response;
use axum::routing::get;
use bytes::Bytes;
use minijinja::context;
use url::form_urlencoded;

use super::site::render;
use crate::http::Server;

const MAX_BODY_BYTES: usize = 4 << 10;

struct App {
    server: Arc<Server>,
    clock: Arc<dyn Clock>,
    key: Mutex<Option<TotpKey>>,
}

pub(super) fn routes(server: Arc<Server>, clock: Arc<dyn Clock>) -> Router {
    Router::new()
        .route("/authenticator", get(async |State(app): State<Arc<App>>| app.show(None)).post(add))
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .with_state(Arc::new(App { server, clock, key: Mutex::default() }))
}

async fn add(State(app): State<Arc<App>>, form: Bytes) -> Response {
    let typed = form_urlencoded::parse(&form).find(|(name, _)| name == "key");
    match typed.unwrap_or_default().1.parse() {
        Ok(key) => *app.key.lock().unwrap_or_else(PoisonError::into_inner) = Some(key),
        Err(why) => return app.show(Some(format!("That is no key: {why}."))),
    }
    app.show(None)
}

impl App {
    fn show(&self, problem: Option<String>) -> Response {
        let key = self.key.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let code = key.and_then(|key| key.code_at(self.clock.now()).ok());
        render(&self.server, "authenticator.html", "Simulated app", context! { code, problem })
    }
}
