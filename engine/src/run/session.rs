//! What is stored of a session. This is a storage format: add only fields that have a default.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::browser::{self, StepId};
use super::history::{History, Snapshot};
use super::provenance::{Provenance, Steps};
use super::rules::LoginState;
use super::session_id::Handle;
use super::session_variables::{Owner, Packed, SessionVariables};
use super::standing::Standing;
use super::ties::Ties;
use super::{Demand, Errand, later};
use crate::flow::{Domain, Lifetimes, Method};
use crate::identity::{Factors, Levels, Role, UserId};
use crate::store::{Record, StoreError};

/// A session of another format may be in no user's list, and so could not be revoked.
const FORMAT: u32 = 2;

/// Keeps a login in the store while activity that only one node has seen is on its way there.
const GRACE: Duration = Duration::from_secs(120);

/// All that one cookie stands for.
#[derive(Serialize, Deserialize)]
pub(super) struct Session {
    #[serde(rename = "v")]
    format: u32,
    /// Drawn when it is first stored.
    pub(super) handle: Handle,
    pub(super) domains: BTreeMap<String, Part>,
}

impl Default for Session {
    fn default() -> Self {
        Self { format: FORMAT, handle: Handle::default(), domains: BTreeMap::new() }
    }
}

impl Session {
    /// A record that cannot be read is no session, so its user logs in again.
    pub(super) fn decode(record: &Record) -> Option<Self> {
        // Checking the whole text at once is quicker than checking each string in it.
        let text = str::from_utf8(&record.value).ok()?;
        serde_json::from_str(text).ok().filter(|session: &Self| session.format == FORMAT)
    }

    /// The record for what is still alive, if anything is.
    pub(super) fn encode(&mut self, now: Timestamp) -> Result<Option<Record>, StoreError> {
        self.domains.retain(|_, part| part.is_kept(now));
        let Some(expires) = self.domains.values().map(|part| part.keep_until).max() else {
            return Ok(None);
        };
        Ok(Some(Record::new(serde_json::to_vec(self).map_err(StoreError::new)?, Some(expires))))
    }

    /// When the oldest of its logins and unfinished flows began.
    pub(super) fn since(&self) -> Option<Timestamp> {
        let logins = self.domains.values().filter_map(|part| Some(part.login.as_ref()?.since));
        let flows = self.domains.values().filter_map(|part| Some(part.progress.as_ref()?.since));
        logins.chain(flows).min()
    }

    /// Whom its logins and unfinished flows are about.
    pub(super) fn users(&self) -> BTreeSet<UserId> {
        self.domains.values().flat_map(Part::users).cloned().collect()
    }
}

/// What states carry, by name.
pub(super) type Carried = BTreeMap<String, serde_json::Value>;

/// A session's part in one domain.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Part {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) login: Option<Box<Login>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) progress: Option<Box<Progress>>,
    /// While a request works on it: what the flows of the session's other domains carry.
    #[serde(skip)]
    pub(super) elsewhere: Vec<Carried>,
    #[serde(default, skip_serializing_if = "Bounces::is_empty")]
    pub(super) bounces: Bounces,
    #[serde(with = "jiff::fmt::serde::timestamp::second::required")]
    keep_until: Timestamp,
}

/// How often a browser was lately sent straight back to its page, since its login would do.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Bounces {
    count: u8,
    until: Timestamp,
}

impl Bounces {
    const MOST: u8 = 4;
    const WINDOW: Duration = Duration::from_secs(10);

    fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Counts one more, unless the page keeps sending the browser here, and so wants the flow run.
    pub(super) fn admit(&mut self, now: Timestamp) -> bool {
        if self.until <= now {
            *self = Self { count: 0, until: later(now, Self::WINDOW) };
        }
        self.count = self.count.saturating_add(1);
        self.count <= Self::MOST
    }
}

impl Part {
    pub(super) fn new(login: Option<Login>, progress: Option<Progress>) -> Self {
        Self { login: login.map(Box::new), progress: progress.map(Box::new), ..Self::default() }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.login.is_none() && self.progress.is_none()
    }

    pub(super) fn login_state(&self, domain: &Domain, now: Timestamp) -> LoginState {
        self.login.as_ref().map_or(LoginState::Absent, |login| login.state(&domain.lifetimes, now))
    }

    pub(super) fn is_kept(&self, now: Timestamp) -> bool {
        !self.is_empty() && now < self.keep_until
    }

    /// The unfinished flow of someone who has no login and has proved nothing.
    pub(super) fn of_stranger(&self) -> Option<&Progress> {
        let flow = self.progress.as_deref().filter(|_| self.login.is_none());
        flow.filter(|flow| flow.standing.factors.is_empty())
    }

    /// Drops what has run out.
    pub(super) fn expire(&mut self, lifetimes: &Lifetimes, now: Timestamp) {
        self.login.take_if(|login| login.state(lifetimes, now) == LoginState::Absent);
        self.progress.take_if(|progress| progress.ends(lifetimes) <= now);
    }

    /// Works out how long the store must keep it.
    pub(super) fn renew(&mut self, lifetimes: &Lifetimes) {
        let login = self.login.as_ref().map(|login| login.ends(lifetimes));
        let progress = self.progress.as_ref().map(|progress| progress.ends(lifetimes));
        self.keep_until = later(login.max(progress).unwrap_or_default(), GRACE);
    }

    pub(super) fn is_of(&self, user: &UserId) -> bool {
        self.users().any(|own| own == user)
    }

    fn users(&self) -> impl Iterator<Item = &UserId> {
        let of_flow = self.progress.iter().filter_map(|flow| flow.standing.user.as_ref());
        self.login.iter().map(|login| &login.user).chain(of_flow)
    }
}

/// A flow that has reached AUTH_DONE.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Login {
    pub(super) user: UserId,
    pub(super) levels: Levels,
    pub(super) roles: BTreeSet<Role>,
    pub(super) factors: Factors,
    pub(super) variables: Packed<SessionVariables>,
    /// Absent in a login that an older release has made.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) provenance: Option<Packed<Provenance>>,
    pub(super) login_id: Option<String>,
    pub(super) language: Option<String>,
    /// As in [`Standing`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) name: Option<String>,
    /// Those of its roles that step-ups have given.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(super) stepped_up_roles: BTreeSet<Role>,
    /// What its last run was begun for, such as a payment.
    #[serde(default, skip_serializing_if = "Ties::is_empty")]
    pub(super) ties: Ties,
    /// Where the last login or step-up came from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) address: Option<IpAddr>,
    #[serde(with = "jiff::fmt::serde::timestamp::millisecond::required")]
    pub(super) since: Timestamp,
    #[serde(with = "jiff::fmt::serde::timestamp::millisecond::required")]
    pub(super) seen: Timestamp,
    /// When the first of its tokens expires, and it with that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) until: Option<Timestamp>,
}

impl Login {
    pub(super) fn state(&self, lifetimes: &Lifetimes, now: Timestamp) -> LoginState {
        if self.ends(lifetimes) <= now {
            LoginState::Absent
        } else if lifetimes.lock_after.is_some_and(|idle| later(self.seen, idle) <= now) {
            LoginState::Locked
        } else {
            LoginState::Active
        }
    }

    pub(super) fn provenance(&self) -> Cow<'_, Provenance> {
        Provenance::read(self.provenance.as_ref(), self.factors)
    }

    pub(super) fn name(&self) -> &str {
        self.name.as_deref().unwrap_or(self.user.as_str())
    }

    /// Each name by which its user is known.
    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.name.iter().chain(&self.login_id).map(String::as_str).chain([self.user.as_str()])
    }

    /// Changes with each login, and each step-up that gains something.
    pub(super) fn fingerprint(&self) -> u32 {
        browser::fingerprint(&(
            self.since.as_millisecond(),
            &self.levels,
            &self.roles,
            self.factors,
        ))
    }

    fn ends(&self, lifetimes: &Lifetimes) -> Timestamp {
        let end = later(self.seen, lifetimes.idle).min(later(self.since, lifetimes.absolute));
        self.until.map_or(end, |until| until.min(end))
    }
}

/// An unfinished flow.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Progress {
    /// The version of the flow's files that it began in.
    pub(super) version: String,
    pub(super) method: Method,
    /// Whether it is an `authenticate` in place of a method that would continue an outdated login.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) replaces_login: bool,
    /// The state that it began at.
    pub(super) entry: String,
    /// The last resumable state.
    pub(super) resume: String,
    /// A transition that the next request completes.
    pub(super) deferred: Option<Deferred>,
    /// The results of earlier requests, for audit events.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) trail: Vec<String>,
    pub(super) standing: Standing,
    /// Those of this run alone.
    #[serde(default, skip_serializing_if = "Steps::is_empty")]
    pub(super) steps: Steps,
    pub(super) variables: SessionVariables,
    /// The pending challenges, by state.
    pub(super) memories: BTreeMap<String, serde_json::Value>,
    /// What states carry over a change of user, a restart, and into the flow that replaces this.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) carried: Carried,
    #[serde(default, skip_serializing_if = "Ties::is_empty")]
    pub(super) ties: Ties,
    pub(super) login_id: Option<String>,
    pub(super) language: Option<String>,
    pub(super) return_to: Option<String>,
    pub(super) demand: Demand,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) errand: Option<Errand>,
    #[serde(with = "jiff::fmt::serde::timestamp::millisecond::required")]
    pub(super) since: Timestamp,
    #[serde(with = "jiff::fmt::serde::timestamp::millisecond::required")]
    pub(super) seen: Timestamp,
    /// When the login that it leads to ends at the latest.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) until: Option<Timestamp>,
    /// The step that a browser was last shown.
    #[serde(default, skip_serializing_if = "StepId::is_opening")]
    pub(super) step: StepId,
    /// The state whose page that was.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(super) shown: String,
    #[serde(default, skip_serializing_if = "History::is_empty")]
    pub(super) history: History,
    /// The application's page that led to it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) referrer: Option<String>,
}

impl Progress {
    /// A flow that has not yet come to its entry.
    pub(super) fn new(version: &str, method: Method, now: Timestamp) -> Self {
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
            demand: Demand::default(),
            errand: None,
            since: now,
            seen: now,
            until: None,
            step: StepId::OPENING,
            shown: String::new(),
            history: History::default(),
            referrer: None,
        }
    }

    /// Makes it a new run for the same wish.
    pub(super) fn restart(&mut self, version: &str, now: Timestamp) {
        let Self { carried, language, return_to, demand, errand, referrer, replaces_login, .. } =
            std::mem::replace(self, Self::new(version, self.method, now));
        (self.carried, self.language, self.referrer) = (carried, language, referrer);
        (self.return_to, self.demand) = (return_to, demand);
        self.errand = errand.map(Errand::restarted);
        self.replaces_login = replaces_login;
    }

    pub(super) fn snapshot(&self) -> Snapshot {
        Snapshot {
            step: self.step,
            shown: if self.shown.is_empty() { &self.resume } else { &self.shown }.clone(),
            resume: self.resume.clone(),
            standing: self.standing.clone(),
            steps: self.steps.clone(),
            variables: self.variables.clone(),
            memories: self.memories.clone(),
            login_id: self.login_id.clone(),
            errand: self.errand.clone(),
            until: self.until,
        }
    }

    /// Goes back to an earlier form. False if there is no way back to it.
    pub(super) fn rewind(&mut self, step: StepId) -> bool {
        let Some(mut form) = self.history.rewind(step) else { return false };
        // A challenge that was answered or replaced meanwhile must not come back.
        let pending = form.memories.len();
        form.memories.retain(|state, memory| self.memories.get(state) == Some(memory));
        if form.memories.len() < pending {
            form.variables.drop_with(Owner::Challenge);
        }
        (self.step, self.shown, self.resume) = (form.step, form.shown, form.resume);
        (self.standing, self.variables) = (form.standing, form.variables);
        self.steps = form.steps;
        (self.memories, self.login_id) = (form.memories, form.login_id);
        (self.errand, self.until, self.deferred) = (form.errand, form.until, None);
        true
    }

    /// Whether it has proved nothing, and is about nothing in particular.
    pub(super) fn is_anonymous(&self) -> bool {
        self.standing.factors.is_empty() && self.ties.is_empty()
    }

    pub(super) fn is_at_start(&self) -> bool {
        self.resume == self.entry && self.is_bare()
    }

    /// Whether starting anew would come to the same.
    pub(super) fn is_pristine(&self) -> bool {
        self.is_at_start() && self.language.is_none() && self.step.is_opening()
    }

    /// Whether it holds nothing but its place in the flow and its language.
    pub(super) fn is_only_a_place(&self) -> bool {
        self.is_bare() && self.login_id.is_none() && self.ties.is_empty() && self.step.is_opening()
    }

    fn is_bare(&self) -> bool {
        self.deferred.is_none()
            && self.standing == Standing::default()
            && self.variables.is_empty()
            && self.memories.is_empty()
            && self.carried.is_empty()
            && self.until.is_none()
            && !self.errand.as_ref().is_some_and(Errand::has_pending)
    }

    fn ends(&self, lifetimes: &Lifetimes) -> Timestamp {
        let absolute =
            lifetimes.unfinished_absolute.unwrap_or(Duration::MAX).min(lifetimes.absolute);
        later(self.seen, lifetimes.unfinished).min(later(self.since, absolute))
    }
}

/// The second half of a request that a state has answered by itself.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Deferred {
    pub(super) state: String,
    pub(super) notes: BTreeMap<String, String>,
}
