//! One run of a flow for one purpose, such as an OAuth authorization.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::expr::Text;

/// What a caller runs a flow for, and what the flow has told it.
///
/// A request continues an unfinished flow only if both have the same transaction, or none. So what a
/// user does for one transaction never counts as done for another. It is stored with that flow.
#[derive(Clone, Serialize, Deserialize)]
pub struct AuthorizationTransaction {
    id: String,
    prefix: String,
    /// The outargs of the flows that have ended.
    settled: BTreeMap<String, String>,
    /// Those of the unfinished flow, which go with its user (rule 10).
    pending: BTreeMap<String, String>,
    has_authenticated: bool,
}

impl AuthorizationTransaction {
    /// The transaction `id`, which collects the outargs whose names begin with `prefix`.
    pub fn new(id: impl Into<String>, prefix: impl Into<String>) -> Self {
        Self {
            id: id.into(),
            prefix: prefix.into(),
            settled: BTreeMap::new(),
            pending: BTreeMap::new(),
            has_authenticated: false,
        }
    }

    /// The last value of each collected outarg, by its name without the prefix. None is empty.
    pub fn outargs(&self) -> &BTreeMap<String, String> {
        &self.settled
    }

    /// Whether an `authenticate` has reached AUTH_DONE for this transaction.
    pub fn has_authenticated(&self) -> bool {
        self.has_authenticated
    }

    pub(crate) fn id(&self) -> &str {
        &self.id
    }

    pub(crate) fn has_pending(&self) -> bool {
        !self.pending.is_empty()
    }

    /// Drops what the unfinished flow has said.
    pub(crate) fn retract(&mut self) {
        self.pending.clear();
    }

    /// The same transaction, for which no flow has run.
    pub(crate) fn emptied(self) -> Self {
        Self::new(self.id, self.prefix)
    }

    /// Keeps its share of one request's outargs.
    pub(crate) fn collect(&mut self, outargs: &BTreeMap<String, Text>) {
        for (name, value) in outargs {
            if let Some(name) = name.strip_prefix(&self.prefix) {
                self.pending.insert(name.to_owned(), value.as_str().to_owned());
            }
        }
    }

    /// The flow has removed an outarg.
    pub(crate) fn remove(&mut self, name: &str) {
        if let Some(name) = name.strip_prefix(&self.prefix) {
            self.pending.insert(name.to_owned(), String::new());
        }
    }

    /// Whether it collects an outarg of this name.
    pub(crate) fn collects(&self, name: &str) -> bool {
        name.starts_with(&self.prefix)
    }

    /// What it is once its flow has ended with these outargs.
    pub(crate) fn settle(mut self, outargs: &BTreeMap<String, Text>, is_new_login: bool) -> Self {
        self.collect(outargs);
        self.settled.append(&mut self.pending);
        self.settled.retain(|_, value| !value.is_empty());
        self.has_authenticated |= is_new_login;
        self
    }
}

impl std::fmt::Debug for AuthorizationTransaction {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("AuthorizationTransaction(..)")
    }
}
