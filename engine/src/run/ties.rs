//! The inargs that a run was begun for, such as the id of a payment. This is a storage format.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

type Inargs = BTreeMap<String, String>;

/// Each with the hash of its value.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Ties(BTreeMap<String, String>);

impl Ties {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn add(&mut self, inarg: &str, value: &str) {
        self.0.insert(inarg.to_owned(), hash(value));
    }

    /// Whether a request with these inargs is about nothing else.
    pub(super) fn fit(&self, inargs: &Inargs) -> bool {
        self.0.iter().all(|(name, tied)| inargs.get(name).is_none_or(|sent| hash(sent) == *tied))
    }

    /// Whether a request with these inargs names the very same thing.
    pub(super) fn are_named_by(&self, inargs: &Inargs) -> bool {
        self.name_something()
            && self.fit(inargs)
            && self.sent().all(|name| inargs.contains_key(name))
    }

    /// The inargs for which a value was sent.
    pub(super) fn sent(&self) -> impl Iterator<Item = &String> {
        self.0.iter().filter(|(_, tied)| **tied != hash("")).map(|(name, _)| name)
    }

    pub(super) fn name_something(&self) -> bool {
        self.sent().next().is_some()
    }
}

fn hash(value: &str) -> String {
    Sha256::digest(value).iter().map(|byte| format!("{byte:02x}")).collect()
}
