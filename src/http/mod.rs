//! The server. Only this module knows of cookies, HTML and proxies.

mod address;
mod admin;
mod auth;
mod body;
mod budget;
mod cookies;
mod fields;
mod headers;
mod health;
mod json;
mod listener;
mod oauth;
mod pages;
mod phrases;
mod problem;
mod proxy;
mod respond;
mod socket;
#[cfg(test)]
mod tests;
mod upkeep;
mod verify;
mod visit;

use std::sync::Arc;
use std::time::Duration;

use authgraph_engine::run::{Clock, Engine};
use authgraph_engine::store::Store;
use axum::Router;
use axum::extract::{Request, State};
use axum::middleware::from_fn_with_state;
use axum::response::Response;
use axum::routing::{any, get};
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

pub(crate) use address::{Origin, PublicUrl};
pub(crate) use admin::{Api, openapi};
pub(crate) use cookies::CookieDomain;
pub(crate) use fields::read_inputs;
pub(crate) use listener::stop_signal;
pub(crate) use oauth::Provider;
pub(crate) use pages::{Pages, TemplateError};
pub(crate) use proxy::Network;

use fields::ListFields;
use headers::FormTargets;
use listener::Connections;
use problem::Problem;
use visit::Visit;

/// How many requests may be inside flows at once.
const MAX_RUNNING: u32 = 4096;

/// How long open requests get to finish once the server is told to stop.
const DRAIN_TIME: Duration = Duration::from_secs(20);

/// How the server meets its surroundings.
pub(crate) struct Options {
    /// Where browsers reach it.
    pub(crate) public_url: PublicUrl,
    /// The other origins that `rd` may name.
    pub(crate) allowed_redirects: Vec<Origin>,
    /// Whose forwarding headers count.
    pub(crate) trusted_proxies: Vec<Network>,
    pub(crate) cookie_domain: Option<CookieDomain>,
    /// How long a client may take over its headers, and over a form.
    pub(crate) client_timeout: Duration,
    /// Without it there is no OAuth route.
    pub(crate) oauth: Option<Provider>,
}

impl Options {
    /// Whether browsers would drop the cookie, since its domain is not the server's.
    pub(crate) fn has_foreign_cookie_domain(&self) -> bool {
        let both = self.cookie_domain.as_ref().zip(self.public_url.origin());
        both.is_some_and(|(domain, origin)| !domain.covers(origin))
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            public_url: PublicUrl::default(),
            allowed_redirects: Vec::new(),
            trusted_proxies: vec![Network::Loopback],
            cookie_domain: None,
            client_timeout: Duration::from_secs(30),
            oauth: None,
        }
    }
}

/// What all requests share.
pub(crate) struct Server {
    flows: Vec<ServedFlow>,
    store: Arc<dyn Store>,
    clock: Arc<dyn Clock>,
    pages: Pages,
    options: Options,
    /// A permit for each request inside a flow, which may outlive its connection.
    running: Arc<Semaphore>,
    bodies: budget::Budget,
    sockets: socket::Sockets,
    tokens: authgraph_states::jwt::LoginTokens,
}

/// A running flow, with what was worked out from it at the start.
struct ServedFlow {
    engine: Engine,
    form_targets: FormTargets,
    list_fields: ListFields,
}

impl Server {
    /// A server for the domains of all `engines`, which run on this `store` and `clock`.
    pub(crate) fn new(
        engines: Vec<Engine>,
        store: Arc<dyn Store>,
        clock: Arc<dyn Clock>,
        pages: Pages,
        options: Options,
    ) -> Arc<Self> {
        let serve = |engine: Engine| ServedFlow {
            form_targets: FormTargets::of(engine.graph(), &options.allowed_redirects),
            list_fields: ListFields::of(engine.graph()),
            engine,
        };
        let flows = engines.into_iter().map(serve).collect();
        let running = Arc::new(Semaphore::new(MAX_RUNNING as usize));
        let (bodies, sockets, tokens) = Default::default();
        Arc::new(Self { flows, store, clock, pages, options, running, bodies, sockets, tokens })
    }

    /// The routes for browsers and proxies. They answer with and without the public path
    /// prefix, so it does not matter whether a proxy strips it.
    pub(crate) fn public_routes(self: &Arc<Self>) -> Router {
        let under = |prefix: &str| {
            health::routes(prefix)
                .merge(oauth::routes(self, prefix))
                .route(&format!("{prefix}/auth/{{domain}}"), get(auth::run).post(auth::run))
                .route(
                    &format!("{prefix}/auth/{{domain}}/{{method}}"),
                    get(auth::run).post(auth::run),
                )
                .route_layer(from_fn_with_state(self.clone(), socket::intercept))
                .route(&format!("{prefix}/verify/{{domain}}"), any(verify::decide))
        };
        match self.options.public_url.prefix() {
            "" => self.finish(under("")),
            prefix => self.finish(under("").merge(under(prefix))),
        }
    }

    /// The routes for the operator's own network.
    pub(crate) fn admin_routes(self: &Arc<Self>, api: Api) -> Router {
        self.finish(health::routes("").merge(admin::routes(api)))
    }

    /// Wakes the pages that wait for `topic` on a WebSocket.
    pub(crate) fn announce(&self, topic: &str) {
        self.sockets.announce(topic);
    }

    pub(crate) fn pages(&self) -> &Pages {
        &self.pages
    }

    /// Answers until `stop`, then lets open requests finish and saves what is pending.
    pub(crate) async fn run(
        self: Arc<Self>,
        listeners: Vec<(TcpListener, Router)>,
        stop: impl Future<Output = ()>,
    ) {
        let connections = Connections::accept(listeners, self.options.client_timeout);
        upkeep::run_until(&self, stop).await;
        tracing::info!("stopping");
        let drain = async {
            connections.close().await;
            drop(self.running.acquire_many(MAX_RUNNING).await);
        };
        if tokio::time::timeout(DRAIN_TIME, drain).await.is_err() {
            tracing::warn!("some requests did not finish in time");
        }
        upkeep::finish(&self).await;
    }

    fn finish(self: &Arc<Self>, routes: Router<Arc<Self>>) -> Router {
        routes
            .fallback(|server, request| refuse(server, request, Problem::NotFound))
            .method_not_allowed_fallback(|server, request| {
                refuse(server, request, Problem::MethodNotAllowed)
            })
            .with_state(self.clone())
    }

    fn flow_of(&self, domain: &str) -> Option<&ServedFlow> {
        self.flows.iter().find(|flow| flow.engine.graph().domain(domain).is_some())
    }
}

async fn refuse(State(server): State<Arc<Server>>, request: Request, problem: Problem) -> Response {
    let (head, _) = request.into_parts();
    problem.respond(&Visit::new(&server, &head), None)
}
