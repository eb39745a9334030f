//! An unfinished flow: where it stands, what it has gained, and the forms behind it.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::provenance::{Proofs, Steps};
use super::variables::{Owner, SessionVariables};
use crate::flow::{Graph, Lifetimes, Method};
use crate::identity::{Factors, Levels, Role, UserId};
use crate::run::message::browser::StepId;
use crate::run::rules::{self, LoginState};
use crate::run::{AccessRequirement, AuthorizationTransaction, Request, later};

/// The limits of a [`History`].
const MAX_FORMS: usize = 8;
const MAX_HISTORY_BYTES: usize = 16 << 10;

/// What states carry, by name.
pub(crate) type Carried = BTreeMap<String, serde_json::Value>;

/// An unfinished flow.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Progress {
    /// The version of the flow's files that it began in.
    pub(crate) version: String,
    pub(crate) method: Method,
    /// Whether it is an `authenticate` in place of a method that would continue an outdated login.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) replaces_login: bool,
    /// The state that it began at.
    pub(crate) entry: String,
    /// The last resumable state.
    pub(crate) resume: String,
    /// A transition that the next request completes.
    pub(crate) deferred: Option<Deferred>,
    /// The results of earlier requests, for audit events.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) trail: Vec<String>,
    pub(crate) standing: Standing,
    /// Those of this run alone.
    #[serde(default, skip_serializing_if = "Steps::is_empty")]
    pub(crate) steps: Steps,
    pub(crate) variables: SessionVariables,
    /// The pending challenges, by state.
    pub(crate) memories: BTreeMap<String, serde_json::Value>,
    /// What states carry over a change of user, a restart, and into the flow that replaces this.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) carried: Carried,
    #[serde(default, skip_serializing_if = "Ties::is_empty")]
    pub(crate) ties: Ties,
    pub(crate) login_id: Option<String>,
    pub(crate) language: Option<String>,
    pub(crate) return_to: Option<String>,
    #[serde(rename = "demand")]
    pub(crate) requirement: AccessRequirement,
    #[serde(rename = "errand", default, skip_serializing_if = "Option::is_none")]
    pub(crate) transaction: Option<AuthorizationTransaction>,
    #[serde(with = "jiff::fmt::serde::timestamp::millisecond::required")]
    pub(crate) since: Timestamp,
    #[serde(with = "jiff::fmt::serde::timestamp::millisecond::required")]
    pub(crate) seen: Timestamp,
    /// When the login that it leads to ends at the latest.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) until: Option<Timestamp>,
    /// When it is dropped, however busy it is. Set while what it has proved keeps a page open.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) lapses: Option<Timestamp>,
    /// The step that a browser was last shown.
    #[serde(default, skip_serializing_if = "StepId::is_opening")]
    pub(crate) step: StepId,
    /// The state whose page that was.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(crate) shown: String,
    #[serde(default, skip_serializing_if = "History::is_empty")]
    pub(crate) history: History,
    /// The application's page that led to it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) referrer: Option<String>,
}

impl Progress {
    /// A flow that has not yet come to its entry.
    pub(crate) fn new(version: &str, method: Method, now: Timestamp) -> Self {
        Self {
            version: version.to_owned(),
            method,
            replaces_login: false,
            entry: String::new(),
            resume: String::new(),
            deferred: None,
            trail: Vec::new(),
            standing: Standing::default(),
            steps: Steps::default(),
            variables: SessionVariables::default(),
            memories: BTreeMap::new(),
            carried: BTreeMap::new(),
            ties: Ties::default(),
            login_id: None,
            language: None,
            return_to: None,
            requirement: AccessRequirement::default(),
            transaction: None,
            since: now,
            seen: now,
            until: None,
            lapses: None,
            step: StepId::OPENING,
            shown: String::new(),
            history: History::default(),
            referrer: None,
        }
    }

    /// Makes it a new run for the same wish.
    pub(crate) fn restart(&mut self, version: &str, now: Timestamp) {
        let fresh = Self::new(version, self.method, now);
        let old = std::mem::replace(self, fresh);
        self.replaces_login = old.replaces_login;
        self.carried = old.carried;
        self.language = old.language;
        self.referrer = old.referrer;
        self.return_to = old.return_to;
        self.requirement = old.requirement;
        self.transaction = old.transaction;
        self.transaction.iter_mut().for_each(AuthorizationTransaction::retract);
    }

    /// The method that runs for a request, given the unfinished flow and the login that there are.
    pub(crate) fn method_for(request: &Request, saved: Option<&Self>, login: LoginState) -> Method {
        // A program may post every form to the one address of the domain.
        let posts_on = request.method == Method::Authenticate
            && request.is_submission()
            && request.browser.as_ref().is_none_or(|browser| browser.page.is_none());
        let continued = (saved.filter(|saved| saved.has_same_transaction(request)))
            .map(|saved| saved.method)
            .filter(|&saved| {
                request.transaction.is_some() || posts_on && rules::continues_login(saved)
            });
        rules::effective_method(continued.unwrap_or(request.method), login)
    }

    /// Whether a request goes on with this flow.
    pub(crate) fn is_continued_by(
        &self,
        request: &Request,
        graph: &Graph,
        login: LoginState,
    ) -> bool {
        let method = Self::method_for(request, Some(self), login);
        let wants_other_page = request.return_to.is_some() && request.return_to != self.return_to;
        // Such a run is past its checks, and would never earn what another page asks for.
        let wants_other_step_up = self.lapses.is_some()
            && !request.requirement.is_empty()
            && request.requirement != self.requirement;
        self.has_same_transaction(request)
            && !wants_other_step_up
            && (self.method == method || self.replaces_login && rules::continues_login(method))
            && self.ties.fit(&request.inargs)
            && !request.is_foreign_post()
            && !(graph.settings.restart_for_other_resource && wants_other_page)
    }

    fn has_same_transaction(&self, request: &Request) -> bool {
        let id = AuthorizationTransaction::id;
        self.transaction.as_ref().map(id) == request.transaction.as_ref().map(id)
    }

    pub(crate) fn snapshot(&self) -> Snapshot {
        Snapshot {
            step: self.step,
            shown: if self.shown.is_empty() { &self.resume } else { &self.shown }.clone(),
            resume: self.resume.clone(),
            standing: self.standing.clone(),
            steps: self.steps.clone(),
            variables: self.variables.clone(),
            memories: self.memories.clone(),
            login_id: self.login_id.clone(),
            transaction: self.transaction.clone(),
            until: self.until,
        }
    }

    /// Goes back to an earlier form. False if there is no way back to it.
    pub(crate) fn rewind(&mut self, step: StepId) -> bool {
        let Some(mut form) = self.history.rewind(step) else { return false };
        // A challenge that was answered or replaced meanwhile must not come back.
        let pending = form.memories.len();
        form.memories.retain(|state, memory| self.memories.get(state) == Some(memory));
        if form.memories.len() < pending {
            form.variables.drop_with(Owner::Challenge);
        }
        self.step = form.step;
        self.shown = form.shown;
        self.resume = form.resume;
        self.standing = form.standing;
        self.steps = form.steps;
        self.variables = form.variables;
        self.memories = form.memories;
        self.login_id = form.login_id;
        self.transaction = form.transaction;
        self.until = form.until;
        self.deferred = None;
        true
    }

    /// Whether it has proved nothing, and is about nothing in particular.
    pub(crate) fn is_anonymous(&self) -> bool {
        self.standing.factors.is_empty() && self.ties.is_empty()
    }

    pub(crate) fn is_at_start(&self) -> bool {
        self.resume == self.entry && self.is_bare()
    }

    /// Whether starting anew would come to the same.
    pub(crate) fn is_pristine(&self) -> bool {
        self.is_at_start() && self.language.is_none() && self.step.is_opening()
    }

    /// Whether it holds nothing but its place in the flow and its language.
    pub(crate) fn is_only_a_place(&self) -> bool {
        self.is_bare() && self.login_id.is_none() && self.ties.is_empty() && self.step.is_opening()
    }

    fn is_bare(&self) -> bool {
        self.deferred.is_none()
            && self.standing == Standing::default()
            && self.variables.is_empty()
            && self.memories.is_empty()
            && self.carried.is_empty()
            && self.until.is_none()
            && !self.transaction.as_ref().is_some_and(AuthorizationTransaction::has_pending)
    }

    pub(super) fn ends(&self, lifetimes: &Lifetimes) -> Timestamp {
        let absolute =
            lifetimes.unfinished_absolute.unwrap_or(Duration::MAX).min(lifetimes.absolute);
        let ends = later(self.seen, lifetimes.unfinished).min(later(self.since, absolute));
        self.lapses.map_or(ends, |lapses| lapses.min(ends))
    }
}

/// The second half of a request that a state has answered by itself.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Deferred {
    pub(crate) state: String,
    pub(crate) notes: BTreeMap<String, String>,
}

/// Whom an unfinished flow is about, and what it has gained.
/// The levels and factors are those gained in this flow alone.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Standing {
    pub(crate) user: Option<UserId>,
    pub(crate) roles: BTreeSet<Role>,
    pub(crate) levels: Levels,
    pub(crate) factors: Factors,
    /// Absent until something is proved, and in a run that an older release has stored.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) proofs: Option<Proofs>,
    /// What was typed to find the user, where that is not their id.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) name: Option<String>,
    /// Whether the user was blocked when a state named them.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_blocked: bool,
    /// Whether the caller has only typed their name, which may be nobody's.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_claimed: bool,
}

impl Standing {
    /// False for a stand-in, and for a blocked user whose name was typed.
    pub(crate) fn can_prove(&self) -> bool {
        !(self.is_claimed && self.is_blocked)
    }

    pub(crate) fn proofs(&self) -> Proofs {
        self.proofs.clone().unwrap_or_else(|| Proofs::unlisted(self.factors))
    }

    /// The name that the user knows. An id may be a number or a directory's DN.
    pub(crate) fn name(&self) -> Option<&str> {
        self.name.as_deref().or(self.user.as_ref().map(UserId::as_str))
    }
}

/// The earlier forms of a run, oldest first, to which a browser may go back.
///
/// Going back restores the run exactly as it was at that form, less any challenge that has changed
/// since. So it leads only to places that the run has really been, and the prover has seen those.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct History(Vec<Snapshot>);

/// A run as it stood when a form was sent.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Snapshot {
    pub(crate) step: StepId,
    pub(crate) shown: String,
    pub(crate) resume: String,
    pub(crate) standing: Standing,
    #[serde(default, skip_serializing_if = "Steps::is_empty")]
    pub(crate) steps: Steps,
    pub(crate) variables: SessionVariables,
    pub(crate) memories: BTreeMap<String, serde_json::Value>,
    pub(crate) login_id: Option<String>,
    #[serde(rename = "errand")]
    pub(crate) transaction: Option<AuthorizationTransaction>,
    pub(crate) until: Option<Timestamp>,
}

impl History {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn last(&self) -> Option<&Snapshot> {
        self.0.last()
    }

    pub(crate) fn push(&mut self, snapshot: Snapshot) {
        self.0.push(snapshot);
    }

    /// Takes out the form of this step, and forgets those after it.
    pub(crate) fn rewind(&mut self, step: StepId) -> Option<Snapshot> {
        let position = self.0.iter().position(|snapshot| snapshot.step == step)?;
        self.0.drain(position..).next()
    }

    /// The run has come to this state again by itself, so the ways back end before it.
    pub(crate) fn return_to(&mut self, state: &str) {
        let position = self.0.iter().position(|snapshot| snapshot.shown == state);
        self.0.truncate(position.unwrap_or(usize::MAX));
    }

    /// Something has happened that must not be undone: a check, an enrolment, or a loss of proofs.
    /// What remains is as good as a new login, which anyone may begin.
    pub(crate) fn commit(&mut self, method: Method) {
        self.0.retain(|snapshot| {
            method == Method::Authenticate && snapshot.standing.factors.is_empty()
        });
    }

    /// Forgets the oldest forms, until the rest are within the limits.
    pub(crate) fn trim(&mut self) {
        let is_large = |all: &[Snapshot]| {
            all.len() > MAX_FORMS
                || serde_json::to_vec(all).is_ok_and(|bytes| bytes.len() > MAX_HISTORY_BYTES)
        };
        while is_large(&self.0) {
            self.0.remove(0);
        }
    }
}

type Inargs = BTreeMap<String, String>;

/// The inargs that a run was begun for, such as the id of a payment, each with the hash of its value.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Ties(BTreeMap<String, String>);

impl Ties {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn add(&mut self, inarg: &str, value: &str) {
        self.0.insert(inarg.to_owned(), hash(value));
    }

    /// Whether a request with these inargs is about nothing else.
    pub(crate) fn fit(&self, inargs: &Inargs) -> bool {
        self.0.iter().all(|(name, tied)| inargs.get(name).is_none_or(|sent| hash(sent) == *tied))
    }

    /// Whether a request with these inargs names the very same thing.
    pub(crate) fn are_named_by(&self, inargs: &Inargs) -> bool {
        self.name_something()
            && self.fit(inargs)
            && self.sent().all(|name| inargs.contains_key(name))
    }

    /// The inargs for which a value was sent.
    pub(crate) fn sent(&self) -> impl Iterator<Item = &String> {
        self.0.iter().filter(|(_, tied)| **tied != hash("")).map(|(name, _)| name)
    }

    pub(crate) fn name_something(&self) -> bool {
        self.sent().next().is_some()
    }
}

fn hash(value: &str) -> String {
    Sha256::digest(value).iter().map(|byte| format!("{byte:02x}")).collect()
}
