//! Replacing a flow while logins are under way.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

use super::shared::Shared;
use super::{Engine, later};
use crate::flow::{Domain, Graph};

/// How long a version goes on after it was replaced.
const AFTERLIFE: Duration = Duration::from_secs(30 * 60);

const MAX_EARLIER: usize = 32;

/// A version that starts no more logins.
#[derive(Clone)]
pub(super) struct Earlier {
    shared: Arc<Shared>,
    until: Timestamp,
}

impl Engine {
    /// This flow in place of `before`, which runs on the same store.
    ///
    /// A login under way finishes on the version that it began with, if `may_go_on` holds of
    /// that. Any other starts again.
    pub fn succeeding(&self, before: &Engine, may_go_on: impl Fn(&Graph) -> bool) -> Engine {
        let now = self.0.clock.now();
        let latest = Earlier { shared: before.0.clone(), until: later(now, AFTERLIFE) };
        let earlier = std::iter::once(latest)
            .chain(before.1.iter().cloned())
            .filter(|own| now < own.until && own.shared.graph.version != self.graph().version)
            .filter(|own| may_go_on(&own.shared.graph))
            .take(MAX_EARLIER);
        let sessions = before.0.sessions.succeeded(before.graph(), self.graph());
        Engine(Arc::new(self.0.with_sessions(sessions)), earlier.collect())
    }

    /// The flow, then each earlier version that a login may still be on.
    pub fn graphs(&self) -> impl Iterator<Item = &Graph> {
        self.versions().map(|shared| &shared.graph)
    }

    pub(super) fn versions(&self) -> impl Iterator<Item = &Arc<Shared>> {
        let alive = self.1.iter().filter(|own| self.0.clock.now() < own.until);
        std::iter::once(&self.0).chain(alive.map(|own| &own.shared))
    }

    /// A version that is still served, and its domain of the same name.
    pub(super) fn version(
        &self,
        version: &str,
        domain: &Domain,
    ) -> Option<(&Arc<Shared>, &Domain)> {
        let shared = self.versions().find(|shared| shared.graph.version == version)?;
        Some((shared, shared.graph.domain(domain.name.as_str())?))
    }
}
