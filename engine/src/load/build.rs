//! Building the states of a flow, with their secrets and keys.

use std::sync::Arc;

use crate::class::{Classes, Secrets, Setup};
use crate::flow::Graph;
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
        Self { store, clock, files, secrets, stand_ins: http::Extensions::new(), throttle: None }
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
        let built = class.as_ref()?.build(&mut Setup {
            state_name: node.name.as_str(),
            shared: &mut shared,
            description: &node.description,
            properties: &node.properties,
            sections: &node.sections,
            store: &host.store,
            clock: &host.clock,
            key_stores: &graph.key_stores,
            files: &*host.files,
            secrets: &*host.secrets,
            stand_ins: &host.stand_ins,
            report,
        });
        match built {
            Ok(state) => states.push(state.into()),
            Err(error) => report.push(error),
        }
    }
    if report.has_errors() || states.len() != graph.nodes.len() {
        return None;
    }
    Some(Engine::new(graph, contract, states, host.store, host.clock, host.throttle))
}
