//! What a scenario puts in place of services and states, and what they were asked.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use authgraph_engine::run::{Assignable, Identified};
use http::Response;
use serde_json::Value;

/// Shared by a scenario and its stand-ins.
#[derive(Clone, Default)]
pub(super) struct Script(Arc<Mutex<Cues>>);

#[derive(Default)]
pub(super) struct Cues {
    /// With the pattern of each. The last that fits a call answers it.
    pub(super) services: Vec<(String, Sequence<Canned>)>,
    pub(super) states: BTreeMap<String, Sequence<Turn>>,
    /// The calls of the current request, as observed.
    pub(super) calls: Vec<Value>,
    /// What the current request needed and no script had.
    pub(super) missing: Vec<String>,
}

impl Script {
    pub(super) fn cues(&self) -> MutexGuard<'_, Cues> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Items that are given in order. The last one repeats.
pub(super) struct Sequence<T>(VecDeque<T>);

impl<T: Clone> Sequence<T> {
    pub(super) fn advance(&mut self) -> Option<T> {
        if self.0.len() > 1 { self.0.pop_front() } else { self.0.front().cloned() }
    }
}

impl<T> FromIterator<T> for Sequence<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self(items.into_iter().collect())
    }
}

/// What a service does with one call.
#[derive(Clone)]
pub(super) enum Canned {
    Response(Response<Vec<u8>>),
    Timeout,
    Unreachable,
}

/// What a scripted state does once.
#[derive(Clone)]
pub(super) struct Turn {
    pub(super) result: Option<String>,
    pub(super) user: Option<Identified>,
    pub(super) variables: Vec<(Assignable, String)>,
}
