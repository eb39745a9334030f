//! What a request does to its session: the run under way, and the login that it builds on.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use jiff::Timestamp;
use serde_json::Value;

use crate::description::{Meaning, Source};
use crate::expr::{Scope, Text};
use crate::flow::{Method, Node, Transition};
use crate::identity::{Factors, Level, Levels, Role, UserId};
use crate::run::message::browser::StepId;
use crate::run::rules::{self, Ledger};
use crate::run::session::level_times::LevelTimes;
use crate::run::session::login::{Login, Packed};
use crate::run::session::profile::Profile;
use crate::run::session::progress::{Carried, Deferred, History, Progress, Standing};
use crate::run::session::provenance::{Provenance, Steps};
use crate::run::session::variables::{Owner, SessionVariables};
use crate::run::{
    AuthorizationTransaction, Ending, Fault, Identified, ProvedCredential, Step, audit,
};

/// The session's part in one domain, while a request changes it.
pub(super) struct RunLedger {
    /// The login that there was before, which a fresh `authenticate` does not see.
    login: Option<Login>,
    /// Whether a logout runs as if there were none.
    hides_login: bool,
    progress: Progress,
    /// What the session carries in its other domains.
    elsewhere: Vec<Carried>,
    /// Whether a state has taken a typed name in this request.
    has_new_name: bool,
}

/// How a browser's request has come from its form to the next page.
#[derive(Clone, Copy)]
pub(super) struct PageChange {
    /// Whether the form's state was left by a transition.
    pub(super) has_left: bool,
    /// Whether going back could undo that.
    pub(super) is_undoable: bool,
    /// Whether a check has failed on the way.
    pub(super) has_failed: bool,
}

/// The login.
impl RunLedger {
    pub(super) fn new(login: Option<Login>, progress: Progress, elsewhere: Vec<Carried>) -> Self {
        Self { login, hides_login: false, progress, elsewhere, has_new_name: false }
    }

    /// The login that stands, whether or not this run sees it.
    pub(super) fn login(&self) -> Option<&Login> {
        self.login.as_ref()
    }

    /// The login that this run builds on.
    pub(super) fn base(&self) -> Option<&Login> {
        if self.method() == Method::Authenticate || self.hides_login {
            return None;
        }
        self.login()
    }

    pub(super) fn hide_login(&mut self) {
        self.hides_login = true;
    }

    pub(super) fn set_login(&mut self, login: Option<Login>) {
        self.login = login;
    }

    pub(super) fn take_login(&mut self) -> Option<Login> {
        self.login.take()
    }

    /// Has the login that this run leads to end by then at the latest.
    pub(super) fn end_login_by(&mut self, time: Timestamp) {
        self.progress.until = Some(self.progress.until.map_or(time, |earlier| earlier.min(time)));
    }

    pub(super) fn lapse_by(&mut self, time: Timestamp) {
        self.progress.lapses = self.progress.lapses.into_iter().chain([time]).min();
    }

    /// The levels that the user would hold if the flow were done now.
    pub(super) fn levels(&self) -> Levels {
        let gained = &self.progress.standing.levels;
        match self.base() {
            Some(before) => rules::levels_held(self.method(), &before.levels, gained),
            None => gained.clone(),
        }
    }

    /// How the login would have come about if the flow were done now.
    fn provenance(&self) -> Provenance {
        let (standing, proofs) = (&self.progress.standing, self.progress.standing.proofs());
        let mut earlier =
            self.base().map(|base| base.provenance().into_owned()).unwrap_or_default();
        let mut level_times = LevelTimes::default();
        if self.method() == Method::Stepdown {
            earlier.level_times = earlier.level_times.lowered_to(&self.levels());
        } else {
            level_times = LevelTimes::of_run(&standing.levels, proofs.earliest());
        }
        if self.base().is_none() {
            earlier.authenticated = proofs.login_time();
        }
        earlier.followed_by(Provenance {
            version: Some(self.progress.version.clone()),
            proofs,
            steps: self.progress.steps.clone(),
            level_times,
            authenticated: None,
        })
    }

    /// The login that there would be if the flow were done now, by a client at `address`.
    pub(super) fn login_so_far(&self, address: Option<IpAddr>) -> Option<Login> {
        let (progress, before) = (&self.progress, self.base());
        let Standing { user, roles, factors, name, is_blocked, .. } = &progress.standing;
        if *is_blocked {
            return None;
        }
        let mut variables = progress.variables.clone();
        variables.drop_with(Owner::Challenge);
        let is_stepped_up = |role: &&Role| {
            before
                .is_some_and(|old| old.stepped_up_roles.contains(role) || !old.roles.contains(role))
        };
        let provenance = self.provenance();
        Some(Login {
            user: user.clone()?,
            levels: self.levels(),
            roles: roles.clone(),
            factors: before.map_or(*factors, |before| before.factors.union(*factors)),
            variables: Packed::of(&variables)?,
            provenance: Some(Packed::of(&provenance)?),
            profile: Profile::of(&variables),
            login_id: progress.login_id.clone(),
            language: progress.language.clone(),
            name: name.clone(),
            stepped_up_roles: roles.iter().filter(is_stepped_up).cloned().collect(),
            ties: progress.ties.clone(),
            address,
            since: before.map_or(progress.seen, |before| before.since),
            seen: progress.seen,
            until: before.and_then(|before| before.until).into_iter().chain(progress.until).min(),
        })
    }
}

/// The run's place in the flow.
impl RunLedger {
    pub(super) fn progress(&self) -> &Progress {
        &self.progress
    }

    pub(super) fn method(&self) -> Method {
        self.progress.method
    }

    /// Whether it has come to its entry.
    pub(super) fn has_begun(&self) -> bool {
        !self.progress.entry.is_empty()
    }

    pub(super) fn begin_at(&mut self, entry: &Node) {
        entry.name.as_str().clone_into(&mut self.progress.entry);
        self.progress.resume.clone_from(&self.progress.entry);
    }

    /// Makes it a fresh `authenticate` for the same wish, on this `version` of the flow.
    pub(super) fn authenticate_anew(&mut self, version: &str) {
        let progress = &mut self.progress;
        progress.restart(version, progress.seen);
        progress.method = Method::Authenticate;
        progress.replaces_login = true;
        // Another user may log in now, and must not get the claims of this one.
        progress.transaction = progress.transaction.take().map(AuthorizationTransaction::emptied);
    }

    pub(super) fn enter(&mut self, node: &Node) {
        if rules::is_resumable(node) {
            node.name.as_str().clone_into(&mut self.progress.resume);
        }
    }

    pub(super) fn leave(&mut self, node: &Node, edge: &Transition) {
        if rules::polls(node) {
            self.forget(node);
        }
        self.progress.steps.add(node.name.as_str(), &edge.result);
    }

    /// Has the next request arrive at `next`, with these notes.
    pub(super) fn defer(&mut self, next: &Node, notes: BTreeMap<String, String>) {
        self.progress.deferred = Some(Deferred { state: next.name.as_str().to_owned(), notes });
    }

    pub(super) fn take_deferred(&mut self) -> Option<Deferred> {
        self.progress.deferred.take()
    }

    pub(super) fn tie_to(&mut self, inarg: &str, value: &str) {
        self.progress.ties.add(inarg, value);
    }

    /// Takes out the run, to wait for another request after one with this `path` and `outargs`.
    pub(super) fn suspend(&mut self, path: &[Step], outargs: &BTreeMap<String, Text>) -> Progress {
        audit::extend_trail(&mut self.progress.trail, path);
        if let Some(transaction) = &mut self.progress.transaction {
            transaction.collect(outargs);
        }
        let blank = Progress::new("", self.method(), self.progress.seen);
        std::mem::replace(&mut self.progress, blank)
    }

    /// The run's transaction, once the flow has ended with these `outargs`.
    pub(super) fn settled_transaction(
        &self,
        ending: Ending,
        outargs: &BTreeMap<String, Text>,
    ) -> Option<AuthorizationTransaction> {
        if ending == Ending::Wait {
            return None;
        }
        let is_new_login = ending == Ending::Login && self.method() == Method::Authenticate;
        Some(self.progress.transaction.clone()?.settle(outargs, is_new_login))
    }

    /// The flow has removed an outarg, which an earlier request may have set.
    pub(super) fn withdraw_outarg(&mut self, name: &str) {
        if let Some(transaction) = &mut self.progress.transaction {
            transaction.remove(name);
        }
    }

    fn retract_outargs(&mut self) {
        self.progress.transaction.iter_mut().for_each(AuthorizationTransaction::retract);
    }
}

/// The user, and what they have proved.
impl RunLedger {
    pub(super) fn user(&self) -> Option<&UserId> {
        self.progress.standing.user.as_ref()
    }

    /// Call it once the proofs of any other user are dropped.
    pub(super) fn set_user(&mut self, user: UserId) {
        // A name from an earlier request may be of a failed try under another name.
        let typed = if self.has_new_name { self.progress.login_id.as_deref() } else { None };
        let typed = typed.map(str::trim).filter(|name| !name.eq_ignore_ascii_case(user.as_str()));
        self.progress.standing.name = typed.map(String::from);
        self.progress.standing.user = Some(user);
    }

    /// Takes the roles and attributes that a state has read from the user's record.
    pub(super) fn adopt_record(&mut self, node: &Node, user: Identified) {
        self.progress.standing.is_blocked |= user.is_blocked;
        self.progress.standing.is_claimed |= user.is_claimed;
        let writes = node.description.writes.iter();
        let described = writes.filter(|write| matches!(write.source, Source::User));
        let is_described =
            |name: &str| described.clone().any(|write| write.covers(Scope::Session, name));
        // What the record lacks must not be filled in from before.
        self.progress.variables.remove_where(is_described);
        self.add_roles(user.roles);
        let optional = user.optional.into_iter().filter(|(name, _)| is_described(name));
        for (name, value) in user.attributes.into_iter().chain(optional) {
            let value = Some(value).filter(|value| !value.is_empty());
            self.progress.variables.set(&name, value, Owner::User);
        }
    }

    /// Records a proof, which is `None` if it is void. Call it before its factors are recorded.
    pub(super) fn record_proof(&mut self, credential: Option<ProvedCredential>) {
        let mut proofs = self.progress.standing.proofs();
        if let Some(credential) = credential {
            proofs.add(credential);
        }
        self.progress.standing.proofs = Some(proofs);
    }

    pub(super) fn set_login_id(&mut self, typed: Option<String>) {
        self.progress.login_id = typed;
        self.has_new_name = true;
    }

    pub(super) fn set_roles(&mut self, roles: BTreeSet<Role>) {
        self.progress.standing.roles = roles;
    }

    pub(super) fn add_roles(&mut self, roles: impl IntoIterator<Item = Role>) {
        self.progress.standing.roles.extend(roles);
    }
}

/// What states keep in the session.
impl RunLedger {
    pub(super) fn variables_mut(&mut self) -> &mut SessionVariables {
        &mut self.progress.variables
    }

    pub(super) fn remember(&mut self, node: &Node, memory: Value) {
        self.progress.memories.insert(node.name.as_str().to_owned(), memory);
    }

    pub(super) fn forget(&mut self, node: &Node) {
        self.progress.memories.remove(node.name.as_str());
    }

    pub(super) fn carry(&mut self, name: &str, value: Value) {
        self.progress.carried.insert(name.to_owned(), value);
    }

    pub(super) fn carried_elsewhere(&self, name: &str) -> impl Iterator<Item = &Value> {
        self.elsewhere.iter().filter_map(move |carried| carried.get(name))
    }
}

/// A browser's ways back.
impl RunLedger {
    /// Keeps the run as it stands, in case the form that is being sent leads on.
    pub(super) fn save_form(&mut self) {
        self.progress.history.push(self.progress.snapshot());
    }

    /// Something has happened that going back must not undo.
    pub(super) fn commit_history(&mut self) {
        self.progress.history.commit(self.progress.method);
    }

    /// The flow waits at `node`. If that is another form than before, it is a new step.
    pub(super) fn show_page(&mut self, node: &Node, change: PageChange) -> Result<(), Fault> {
        let (progress, state) = (&mut self.progress, node.name.as_str());
        if !change.is_undoable {
            progress.history.rewind(progress.step);
        }
        // Going back would drop what the state remembers, and with that its count of guesses.
        let counts_guesses = progress.memories.contains_key(state)
            && node.description.results.iter().any(|result| result.meaning == Meaning::WrongGuess);
        if change.has_failed && (change.has_left || counts_guesses) {
            progress.history.commit(progress.method);
        }
        let has_moved = change.has_left || !progress.shown.is_empty() && progress.shown != state;
        progress.history.return_to(state);
        progress.history.trim();
        state.clone_into(&mut progress.shown);

        let stands_alone = match progress.method {
            Method::Authenticate => self.login.is_none() && progress.is_anonymous(),
            method => method == Method::Logout,
        };
        if stands_alone && progress.is_at_start() {
            progress.step = StepId::OPENING;
            progress.history = History::default();
        } else if has_moved || progress.step.is_opening() && !stands_alone {
            progress.step = StepId::generate().map_err(Fault::internal)?;
        }
        Ok(())
    }
}

impl Ledger for RunLedger {
    fn has_user(&self) -> bool {
        self.user().is_some()
    }

    fn drop_proofs(&mut self) {
        // What happened before anyone was known is about no other user.
        if self.has_user() {
            self.retract_outargs();
            self.progress.steps = Steps::default();
        }
        self.progress.standing = Standing::default();
        self.progress.memories.clear();
        self.progress.variables.drop_with(Owner::User);
        self.commit_history();
    }

    fn drop_user(&mut self) {
        self.retract_outargs();
        let base = self.base().cloned();
        let (progress, base) = (&mut self.progress, base.as_ref());
        progress.standing.user = base.map(|login| login.user.clone());
        progress.standing.name = base.and_then(|login| login.name.clone());
        progress.standing.roles = base.map(|login| login.roles.clone()).unwrap_or_default();
        progress.login_id = base.and_then(|login| login.login_id.clone());
        progress.variables =
            base.and_then(|login| login.variables.unpack().cloned()).unwrap_or_default();
        progress.steps = Steps::default();
        progress.resume.clone_from(&progress.entry);
    }

    fn prove(&mut self, factors: Factors) {
        self.progress.standing.factors = self.progress.standing.factors.union(factors);
    }

    fn grant(&mut self, level: &Level) {
        self.progress.standing.levels.grant(level);
    }
}
