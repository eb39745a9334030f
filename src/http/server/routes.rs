//! Which path leads to which handler.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::middleware::from_fn_with_state;
use axum::response::Response;
use axum::routing::{any, get};

use super::metrics::routes;
use super::{Server, health};
use crate::http::admin::{self, Api};
use crate::http::auth::{self, handshake};
use crate::http::request::Visit;
use crate::http::response::problem::Problem;
use crate::http::{oauth, verify};

impl Server {
    /// The routes for browsers and proxies. They answer with and without the public path
    /// prefix, so it does not matter whether a proxy strips it.
    pub(crate) fn public_routes(self: &Arc<Self>) -> Router {
        let under = |prefix: &str| {
            oauth::routes(self, prefix)
                .route(&format!("{prefix}/auth/{{domain}}"), get(auth::run).post(auth::run))
                .route(
                    &format!("{prefix}/auth/{{domain}}/{{method}}"),
                    get(auth::run).post(auth::run),
                )
                .route_layer(from_fn_with_state(self.clone(), handshake::intercept))
                .route(&format!("{prefix}/auth/{{domain}}/link/{{id}}"), get(auth::link::follow))
                .merge(health::routes(prefix))
                .route(&format!("{prefix}/verify/{{domain}}"), any(verify::decide))
                .route(&format!("{prefix}/verify/{{domain}}/"), any(verify::decide))
                .route(&format!("{prefix}/verify/{{domain}}/{{*page}}"), any(verify::decide))
        };
        let routes = match self.options.public_url.prefix() {
            "" => under(""),
            prefix => under("").merge(under(prefix)),
        };
        routes
            .fallback(|server, request| refuse(server, request, Problem::NotFound))
            .method_not_allowed_fallback(|server, request| {
                refuse(server, request, Problem::MethodNotAllowed)
            })
            .with_state(self.clone())
    }

    /// The routes for the operator's own network.
    pub(crate) fn admin_routes(self: &Arc<Self>, api: Api) -> Router {
        let routes = health::routes("").merge(routes()).merge(admin::routes(api));
        admin::refuse_the_rest(routes).with_state(self.clone())
    }
}

async fn refuse(State(server): State<Arc<Server>>, request: Request, problem: Problem) -> Response {
    let (head, _) = request.into_parts();
    problem.respond(&Visit::new(&server, &head), None)
}
