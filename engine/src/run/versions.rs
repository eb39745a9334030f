//! The versions of a flow: the latest, and those that logins under way may still be on.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

use super::{Clock, Contract, EnrolmentSource, State, Throttle, later};
use crate::flow::{Domain, Graph, Node};
use crate::store::Store;

/// How long a version goes on after it was replaced.
const GRACE: Duration = Duration::from_secs(30 * 60);

const MAX_EARLIER: usize = 32;

/// One version of a flow, with its states made ready, and what they work with.
pub(crate) struct FlowVersion {
    pub(super) graph: Graph,
    pub(super) contract: Arc<dyn Contract>,
    /// In the order of the graph's nodes.
    pub(super) states: Vec<Arc<dyn State>>,
    pub(super) store: Arc<dyn Store>,
    pub(super) clock: Arc<dyn Clock>,
    pub(super) throttle: Option<Arc<Throttle>>,
    pub(super) enrolments: Option<Arc<dyn EnrolmentSource>>,
    /// For each node, whether it asks those.
    pub(super) asks_what_is_enrolled: Vec<bool>,
}

impl FlowVersion {
    /// Each state with its node.
    pub(super) fn nodes(&self) -> impl Iterator<Item = (&Node, &Arc<dyn State>)> {
        self.graph.nodes.iter().zip(&self.states)
    }
}

/// The version that new logins begin on, and those that others may still be on.
#[derive(Clone)]
pub(crate) struct FlowVersions {
    latest: Arc<FlowVersion>,
    earlier: Arc<[Earlier]>,
}

/// A version that starts no more logins.
#[derive(Clone)]
struct Earlier {
    version: Arc<FlowVersion>,
    until: Timestamp,
}

impl FlowVersions {
    pub(super) fn of(latest: Arc<FlowVersion>) -> Self {
        Self { latest, earlier: Arc::default() }
    }

    /// Its latest version, after those of `before` of which `may_go_on` holds.
    pub(super) fn succeeding(&self, before: &Self, may_go_on: impl Fn(&Graph) -> bool) -> Self {
        let (now, name) = (self.now(), &self.latest.graph.version);
        let replaced = Earlier { version: before.latest.clone(), until: later(now, GRACE) };
        let earlier = std::iter::once(replaced)
            .chain(before.earlier.iter().cloned())
            .filter(|earlier| now < earlier.until && earlier.version.graph.version != *name)
            .filter(|earlier| may_go_on(&earlier.version.graph))
            .take(MAX_EARLIER);
        Self { latest: self.latest.clone(), earlier: earlier.collect() }
    }

    pub(super) fn latest(&self) -> &Arc<FlowVersion> {
        &self.latest
    }

    pub(super) fn now(&self) -> Timestamp {
        self.latest.clock.now()
    }

    /// The graphs that are still served, the latest first.
    pub(super) fn graphs(&self) -> impl Iterator<Item = &Graph> {
        self.served().map(|version| &version.graph)
    }

    /// A version that is still served, and its domain of the same name.
    pub(super) fn find(&self, name: &str, domain: &Domain) -> Option<(&Arc<FlowVersion>, &Domain)> {
        let version = self.served().find(|version| version.graph.version == name)?;
        Some((version, version.graph.domain(domain.name.as_str())?))
    }

    fn served(&self) -> impl Iterator<Item = &Arc<FlowVersion>> {
        let alive = self.earlier.iter().filter(|earlier| self.now() < earlier.until);
        std::iter::once(&self.latest).chain(alive.map(|earlier| &earlier.version))
    }
}
