//! Building the states of a flow, with their secrets and keys.

use std::sync::Arc;

use crate::class::{Classes, Secrets, Setup};
use crate::flow::{Graph, Node};
use crate::run::{Clock, Contract, Engine, Throttle};
use crate::source::{Files, Report};
use crate::store::Store;

/// What the engine needs from the outside world.
#[non_exhaustive]
pub struct Host {
    /// Where sessions, counters and users are kept.
    pub store: Arc<dyn Store>,
    /// The time.
    pub clock: Arc<dyn Clock>,
    /// The files that states name.
    pub files: Arc<dyn Files>,
    /// The secrets that states name.
    pub secrets: Arc<dyn Secrets>,
    /// What it has made for the states of this flow, by type. See [`Setup::service`].
    pub services: http::Extensions,
    /// What replaces outside services in a test, by type. See [`Setup::stand_in`].
    pub stand_ins: http::Extensions,
    /// What limits failures and unfinished logins, if anything does.
    pub throttle: Option<Arc<Throttle>>,
}

impl Host {
    /// A host of these parts.
    pub fn new(
        store: Arc<dyn Store>,
        clock: Arc<dyn Clock>,
        files: Arc<dyn Files>,
        secrets: Arc<dyn Secrets>,
    ) -> Self {
        let [services, stand_ins] = Default::default();
        Self { store, clock, files, secrets, services, stand_ins, throttle: None }
    }

    /// Reads what a state's properties name, such as keys, to make a service from that before any
    /// state is built. `report` is that of the graph's flow.
    pub fn read_settings<T>(
        &self,
        graph: &Graph,
        node: &Node,
        report: &Report,
        read: impl FnOnce(&Setup<'_>) -> T,
    ) -> T {
        read(&self.setup(graph, node, &mut http::Extensions::new(), &mut report.clone()))
    }

    fn setup<'a>(
        &'a self,
        graph: &'a Graph,
        node: &'a Node,
        shared: &'a mut http::Extensions,
        report: &'a mut Report,
    ) -> Setup<'a> {
        Setup {
            state_name: node.name.as_str(),
            shared,
            description: &node.description,
            properties: &node.properties,
            sections: &node.sections,
            store: &self.store,
            clock: &self.clock,
            key_stores: &graph.key_stores,
            files: &*self.files,
            secrets: &*self.secrets,
            services: &self.services,
            stand_ins: &self.stand_ins,
            report,
        }
    }
}

/// The engine, unless a state is opaque or reports an error.
pub(crate) fn assemble(
    graph: Graph,
    classes: &Classes,
    contract: Arc<dyn Contract>,
    report: &mut Report,
    host: Host,
) -> Option<Engine> {
    let mut states = Vec::with_capacity(graph.nodes.len());
    let mut shared = http::Extensions::new();
    for (node, class) in graph.nodes.iter().zip(classes) {
        match class.as_ref()?.build(&mut host.setup(&graph, node, &mut shared, report)) {
            Ok(state) => states.push(state.into()),
            Err(error) => report.push(error),
        }
    }
    if report.has_errors() || states.len() != graph.nodes.len() {
        return None;
    }
    let enrolments = host.services.get().cloned();
    Some(Engine::new(graph, contract, states, host.store, host.clock, host.throttle, enrolments))
}
