//! The earlier forms of a run, to which a browser may go back. This is a storage format.
//!
//! Going back restores the run exactly as it was at that form, less any challenge that has changed
//! since. So it leads only to places that the run has really been, and the prover has seen those.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::Errand;
use super::browser::StepId;
use super::provenance::Steps;
use super::session_variables::SessionVariables;
use super::standing::Standing;
use crate::flow::Method;

const MAX_FORMS: usize = 8;
const MAX_BYTES: usize = 16 << 10;

/// Oldest first.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct History(Vec<Snapshot>);

/// A run as it stood when a form was sent.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Snapshot {
    pub(super) step: StepId,
    pub(super) shown: String,
    pub(super) resume: String,
    pub(super) standing: Standing,
    #[serde(default, skip_serializing_if = "Steps::is_empty")]
    pub(super) steps: Steps,
    pub(super) variables: SessionVariables,
    pub(super) memories: BTreeMap<String, serde_json::Value>,
    pub(super) login_id: Option<String>,
    pub(super) errand: Option<Errand>,
    pub(super) until: Option<Timestamp>,
}

impl History {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn last(&self) -> Option<&Snapshot> {
        self.0.last()
    }

    pub(super) fn push(&mut self, snapshot: Snapshot) {
        self.0.push(snapshot);
    }

    /// Takes out the form of this step, and forgets those after it.
    pub(super) fn rewind(&mut self, step: StepId) -> Option<Snapshot> {
        let position = self.0.iter().position(|snapshot| snapshot.step == step)?;
        self.0.drain(position..).next()
    }

    /// The run has come to this state again by itself, so the ways back end before it.
    pub(super) fn return_to(&mut self, state: &str) {
        let position = self.0.iter().position(|snapshot| snapshot.shown == state);
        self.0.truncate(position.unwrap_or(usize::MAX));
    }

    /// Something has happened that must not be undone: a check, an enrolment, or a loss of proofs.
    /// What remains is as good as a new login, which anyone may begin.
    pub(super) fn commit(&mut self, method: Method) {
        self.0.retain(|snapshot| {
            method == Method::Authenticate && snapshot.standing.factors.is_empty()
        });
    }

    /// Forgets the oldest forms, until the rest are within the limits.
    pub(super) fn trim(&mut self) {
        let is_large = |all: &[Snapshot]| {
            all.len() > MAX_FORMS
                || serde_json::to_vec(all).is_ok_and(|bytes| bytes.len() > MAX_BYTES)
        };
        while is_large(&self.0) {
            self.0.remove(0);
        }
    }
}
