//! The server. Only this module knows of cookies, HTML and proxies.

mod address;
mod admin;
mod auth;
mod body;
mod budget;
mod cookies;
mod dispatch;
mod fields;
mod headers;
mod health;
mod json;
mod listener;
mod metrics;
mod oauth;
mod onward;
mod pages;
mod phrases;
mod problem;
mod proxy;
mod refuse;
mod release;
mod respond;
mod serve;
mod socket;
#[cfg(test)]
mod tests;
mod upkeep;
mod verify;
mod visit;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use authgraph_engine::run::{Clock, Engine};
use authgraph_engine::store::Store;
use axum::Router;
use axum::extract::{Request, State};
use axum::middleware::from_fn_with_state;
use axum::response::Response;
use axum::routing::{any, get};
use tokio::sync::Semaphore;

pub(crate) use address::{Origin, PublicUrl};
pub(crate) use admin::{Api, openapi};
pub(crate) use cookies::CookieDomain;
pub(crate) use fields::read_inputs;
pub(crate) use listener::stop_signal;
pub(crate) use oauth::Provider;
pub(crate) use pages::{Pages, TemplateError};
pub(crate) use proxy::Network;
pub(crate) use release::{Live, Release, Side};

use fields::ListFields;
use headers::FormTargets;
use metrics::Metrics;
use problem::Problem;
use visit::Visit;

/// How many requests may be inside flows at once.
const MAX_RUNNING: u32 = 4096;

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
    /// For each listener. Further clients wait in the kernel's queue.
    pub(crate) max_connections: u32,
    /// How long it goes on serving, but not ready, once it is told to stop.
    pub(crate) drain_delay: Duration,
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
            max_connections: 10_000,
            drain_delay: Duration::ZERO,
            oauth: None,
        }
    }
}

/// What all requests share, until a reload makes the next.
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
    metrics: Arc<Metrics>,
    is_draining: Arc<AtomicBool>,
}

/// A running flow, with what was worked out from it at the start.
struct ServedFlow {
    engine: Engine,
    form_targets: FormTargets,
    list_fields: ListFields,
}

impl ServedFlow {
    fn all(engines: Vec<Engine>, options: &Options) -> Vec<Self> {
        // Which version a request is for shows only once its body has been read.
        let serve = |engine: Engine| Self {
            form_targets: FormTargets::of(engine.graphs(), &options.allowed_redirects),
            list_fields: ListFields::of(engine.graphs()),
            engine,
        };
        engines.into_iter().map(serve).collect()
    }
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
        Arc::new(Self {
            flows: ServedFlow::all(engines, &options),
            store,
            clock,
            pages,
            options,
            running: Arc::new(Semaphore::new(MAX_RUNNING as usize)),
            bodies: Default::default(),
            sockets: Default::default(),
            tokens: Default::default(),
            metrics: Arc::default(),
            is_draining: Arc::default(),
        })
    }

    /// The server after a reload. It shares this one's store, limits and counts.
    pub(crate) fn followed_by(
        &self,
        engines: Vec<Engine>,
        pages: Pages,
        options: Options,
    ) -> Arc<Self> {
        Arc::new(Self {
            flows: ServedFlow::all(engines, &options),
            store: self.store.clone(),
            clock: self.clock.clone(),
            pages,
            options,
            running: self.running.clone(),
            bodies: self.bodies.clone(),
            sockets: self.sockets.clone(),
            // The new flow may sign other claims.
            tokens: Default::default(),
            metrics: self.metrics.clone(),
            is_draining: self.is_draining.clone(),
        })
    }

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
                .route_layer(from_fn_with_state(self.clone(), socket::intercept))
                .merge(health::routes(prefix))
                .route(&format!("{prefix}/verify/{{domain}}"), any(verify::decide))
        };
        match self.options.public_url.prefix() {
            "" => self.finish(under("")),
            prefix => self.finish(under("").merge(under(prefix))),
        }
    }

    /// The routes for the operator's own network.
    pub(crate) fn admin_routes(self: &Arc<Self>, api: Api) -> Router {
        self.finish(health::routes("").merge(metrics::routes()).merge(admin::routes(api)))
    }

    /// Wakes the pages that wait for `topic` on a WebSocket.
    pub(crate) fn announce(&self, topic: &str) {
        self.sockets.announce(topic);
    }

    pub(crate) fn pages(&self) -> &Pages {
        &self.pages
    }

    pub(crate) fn store(&self) -> Arc<dyn Store> {
        self.store.clone()
    }

    pub(crate) fn metrics(&self) -> &Metrics {
        &self.metrics
    }

    pub(crate) fn engines(&self) -> impl Iterator<Item = &Engine> {
        self.flows.iter().map(|flow| &flow.engine)
    }

    /// The versions of its flows, for the log.
    pub(crate) fn version(&self) -> String {
        Vec::from_iter(self.engines().map(|engine| engine.graph().version.as_str())).join(",")
    }

    /// The names of its domains, for the log.
    pub(crate) fn domains(&self) -> String {
        let domains = self.engines().flat_map(|engine| &engine.graph().domains);
        Vec::from_iter(domains.map(|domain| domain.name.as_str())).join(",")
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
