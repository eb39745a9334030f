//! The running server: the flows that it serves, its routes and connections, and its upkeep.

pub(super) mod dispatch;
pub(super) mod health;
pub(super) mod listener;
pub(super) mod metrics;
pub(super) mod options;
pub(super) mod release;
pub(super) mod routes;
pub(super) mod upkeep;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use authgraph_engine::run::{Clock, Engine};
use authgraph_engine::store::Store;
use authgraph_states::jwt::LoginTokens;
use metrics::Metrics;
use options::Options;
use tokio::sync::Semaphore;

use super::auth::socket::Sockets;
use super::pages::Pages;
use super::request::budget::Budget;
use super::request::fields::ListFields;
use super::response::headers::FormTargets;

/// How many requests may be inside flows at once.
pub(crate) const MAX_RUNNING: u32 = 4096;

/// What all requests share, until a reload makes the next.
pub(crate) struct Server {
    pub(crate) flows: Vec<ServedFlow>,
    pub(crate) store: Arc<dyn Store>,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) pages: Pages,
    pub(crate) options: Options,
    /// A permit for each request inside a flow, which may outlive its connection.
    pub(crate) running: Arc<Semaphore>,
    pub(crate) bodies: Budget,
    pub(crate) sockets: Sockets,
    pub(crate) tokens: LoginTokens,
    pub(crate) metrics: Arc<Metrics>,
    pub(crate) is_draining: Arc<AtomicBool>,
}

/// A running flow, with what was worked out from it at the start.
pub(crate) struct ServedFlow {
    pub(crate) engine: Engine,
    pub(crate) form_targets: FormTargets,
    pub(crate) list_fields: ListFields,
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

    pub(crate) fn flow_of(&self, domain: &str) -> Option<&ServedFlow> {
        self.flows.iter().find(|flow| flow.engine.graph().domain(domain).is_some())
    }
}
