//! Replacing a flow while logins are under way.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

use super::later;
use super::version::FlowVersion;
use crate::flow::{Domain, Graph};

/// How long a version goes on after it was replaced.
const AFTERLIFE: Duration = Duration::from_secs(30 * 60);

const MAX_EARLIER: usize = 32;

/// The version that new logins begin on, and those that others may still be on.
#[derive(Clone)]
pub(super) struct Lineage {
    latest: FlowVersion,
    earlier: Arc<[Earlier]>,
}

/// A version that starts no more logins.
#[derive(Clone)]
struct Earlier {
    version: FlowVersion,
    until: Timestamp,
}

impl Lineage {
    pub(super) fn of(latest: FlowVersion) -> Self {
        Self { latest, earlier: Arc::default() }
    }

    /// Its latest version, after those of `before` of which `may_go_on` holds.
    pub(super) fn succeeding(&self, before: &Self, may_go_on: impl Fn(&Graph) -> bool) -> Self {
        let (now, name) = (self.now(), &self.latest.graph().version);
        let replaced = Earlier { version: before.latest.clone(), until: later(now, AFTERLIFE) };
        let earlier = std::iter::once(replaced)
            .chain(before.earlier.iter().cloned())
            .filter(|own| now < own.until && own.version.graph().version != *name)
            .filter(|own| may_go_on(own.version.graph()))
            .take(MAX_EARLIER);
        Self { latest: self.latest.clone(), earlier: earlier.collect() }
    }

    pub(super) fn latest(&self) -> &FlowVersion {
        &self.latest
    }

    pub(super) fn now(&self) -> Timestamp {
        self.latest.shared.clock.now()
    }

    /// The graphs that are still served, the latest first.
    pub(super) fn graphs(&self) -> impl Iterator<Item = &Graph> {
        self.versions().map(FlowVersion::graph)
    }

    /// A version that is still served, and its domain of the same name.
    pub(super) fn version(&self, name: &str, domain: &Domain) -> Option<(&FlowVersion, &Domain)> {
        let version = self.versions().find(|own| own.graph().version == name)?;
        Some((version, version.graph().domain(domain.name.as_str())?))
    }

    fn versions(&self) -> impl Iterator<Item = &FlowVersion> {
        let alive = self.earlier.iter().filter(|own| self.now() < own.until);
        std::iter::once(&self.latest).chain(alive.map(|own| &own.version))
    }
}
