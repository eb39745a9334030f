//! One way through a transition, and what was seen on it.

use super::{Proofs, Run};
use crate::dataflow::{Facts, Lanes, Situation};
use crate::model::{CredentialId, EffectId, SecretId, SourceId, VariableId};
use crate::threats::Void;

/// One way through a transition.
#[derive(Clone)]
pub(crate) struct Branch {
    pub(crate) run: Run,
    pub(crate) facts: Facts,
    pub(crate) events: Events,
    pub(crate) observations: Vec<Observation>,
}

/// What has happened on an edge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Events {
    pub(crate) names_user: bool,
    /// It is the first user, or another one.
    pub(crate) is_new_user: bool,
    pub(crate) switches_user: bool,
    /// The state itself grants a level that passes the query's.
    pub(crate) grants_level: bool,
    /// Set if a proof does not count.
    pub(crate) void: Option<Void>,
    /// Set if it ends in a login.
    pub(crate) login: Option<Proofs>,
    /// What that login's own flow has proved.
    pub(crate) gained: Proofs,
    /// It comes to AUTH_DONE with no user, which is error 99.
    pub(crate) logs_in_nobody: bool,
}

/// Something that a lint reports, or that makes a threat known.
#[derive(Clone)]
pub(crate) struct Observation {
    pub(crate) finding: Finding,
    pub(crate) lanes: Lanes,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Finding {
    Leak {
        at: EffectId,
        secret: SecretId,
        holder: VariableId,
        how: Leak,
    },
    /// The caller has a say in roles, or in what a token says.
    CallerChosen {
        at: EffectId,
    },
    /// A call that may change something is given the caller's data.
    UnvouchedCall {
        at: EffectId,
        /// Whether it may be about any user, and not only that of the flow.
        is_of_anyone: bool,
    },
    /// The caller replaces a credential.
    Replaced {
        at: EffectId,
        credential: CredentialId,
        is_of_anyone: bool,
    },
    /// A page has the id of a user of whom nothing is proved.
    UserShown {
        at: EffectId,
    },
    /// A source names the user.
    Named {
        source: SourceId,
    },
    /// A credential is checked or replaced for a user from this source.
    Used {
        at: EffectId,
        source: SourceId,
    },
}

/// How a secret gets out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Leak {
    Shown,
    /// It is sent to where the caller chose.
    Redirected,
    /// It is sent to one place for all users.
    SentToAll,
}

impl Branch {
    pub(super) fn situation(&self) -> Situation {
        Situation { method: self.run.method, has_user: self.run.has_user }
    }

    pub(super) fn observe(&mut self, finding: Finding, lanes: Lanes) {
        if !lanes.is_empty() {
            self.observations.push(Observation { finding, lanes });
        }
    }

    /// Goes on with each of the facts that `change` gives.
    pub(super) fn fork(self, change: impl FnOnce(Facts) -> Vec<Facts>, next: &mut Vec<Self>) {
        let Self { run, facts, events, observations } = self;
        let with = |facts| Self { run, facts, events, observations: observations.clone() };
        next.extend(change(facts).into_iter().map(with));
    }

    /// The same for these lanes, and for the others.
    pub(super) fn split(self, lanes: &Lanes) -> (Option<Self>, Option<Self>) {
        let Self { run, facts, events, observations } = self;
        let with = |facts| Self { run, facts, events, observations: observations.clone() };
        let (inside, outside) = facts.split(lanes);
        (inside.map(with), outside.map(with))
    }
}

/// Joins those that have proved the same.
pub(super) fn joined(branches: Vec<Branch>) -> Vec<Branch> {
    let mut all = Vec::<Branch>::new();
    for branch in branches {
        match all.iter_mut().find(|known| (known.run, known.events) == (branch.run, branch.events))
        {
            Some(known) => {
                known.facts.join(&branch.facts);
                for Observation { finding, lanes } in branch.observations {
                    match known.observations.iter_mut().find(|known| known.finding == finding) {
                        Some(known) => known.lanes |= &lanes,
                        None => known.observe(finding, lanes),
                    }
                }
            }
            None => all.push(branch),
        }
    }
    all
}
