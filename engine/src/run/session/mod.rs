//! Sessions: what one holds, and how it is kept in the store.
//!
//! The types here and in `level_times`, `login`, `profile`, `progress`, `provenance` and
//! `variables` are a storage format: add only fields that have a default.

mod activity;
pub(crate) mod epoch;
pub(crate) mod id;
pub(crate) mod index;
pub(crate) mod level_times;
pub(crate) mod login;
pub(crate) mod profile;
pub(crate) mod progress;
pub(crate) mod provenance;
mod record;
pub(crate) mod store;
pub(crate) mod ticket;
pub(crate) mod variables;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use id::Handle;
use jiff::Timestamp;
use login::Login;
use progress::{Carried, Progress};
use serde::{Deserialize, Serialize};

use super::later;
use super::rules::LoginState;
use crate::flow::{Domain, Lifetimes};
use crate::identity::UserId;
use crate::store::{Record, StoreError};

/// A session of another format may be in no user's list, and so could not be revoked.
const FORMAT: u32 = 2;

/// Keeps a login in the store while activity that only one node has seen is on its way there.
const GRACE: Duration = Duration::from_secs(120);

/// All that one cookie stands for.
#[derive(Serialize, Deserialize)]
pub(crate) struct Session {
    #[serde(rename = "v")]
    format: u32,
    /// Drawn when it is first stored.
    pub(crate) handle: Handle,
    pub(crate) domains: BTreeMap<String, Part>,
}

impl Default for Session {
    fn default() -> Self {
        Self { format: FORMAT, handle: Handle::default(), domains: BTreeMap::new() }
    }
}

impl Session {
    /// A record that cannot be read is no session, so its user logs in again.
    pub(crate) fn decode(record: &Record) -> Option<Self> {
        // Checking the whole text at once is quicker than checking each string in it.
        let text = str::from_utf8(&record.value).ok()?;
        serde_json::from_str(text).ok().filter(|session: &Self| session.format == FORMAT)
    }

    /// The record for what is still alive, if anything is.
    pub(crate) fn encode(&mut self, now: Timestamp) -> Result<Option<Record>, StoreError> {
        self.domains.retain(|_, part| part.is_kept(now));
        let Some(expires) = self.domains.values().map(|part| part.keep_until).max() else {
            return Ok(None);
        };
        Ok(Some(Record::new(serde_json::to_vec(self).map_err(StoreError::new)?, Some(expires))))
    }

    /// When the oldest of its logins and unfinished flows began.
    pub(crate) fn since(&self) -> Option<Timestamp> {
        let logins = self.domains.values().filter_map(|part| Some(part.login.as_ref()?.since));
        let flows = self.domains.values().filter_map(|part| Some(part.progress.as_ref()?.since));
        logins.chain(flows).min()
    }

    /// Whom its logins and unfinished flows are about.
    pub(crate) fn users(&self) -> BTreeSet<UserId> {
        self.domains.values().flat_map(Part::users).cloned().collect()
    }
}

/// A session's part in one domain.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Part {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) login: Option<Box<Login>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) progress: Option<Box<Progress>>,
    /// While a request works on it: what the flows of the session's other domains carry.
    #[serde(skip)]
    pub(crate) elsewhere: Vec<Carried>,
    #[serde(default, skip_serializing_if = "Bounces::is_empty")]
    pub(crate) bounces: Bounces,
    #[serde(with = "jiff::fmt::serde::timestamp::second::required")]
    keep_until: Timestamp,
}

/// How often a browser was lately sent straight back to its page, since its login would do.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Bounces {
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
    pub(crate) fn admit(&mut self, now: Timestamp) -> bool {
        if self.until <= now {
            *self = Self { count: 0, until: later(now, Self::WINDOW) };
        }
        self.count = self.count.saturating_add(1);
        self.count <= Self::MOST
    }
}

impl Part {
    pub(crate) fn new(login: Option<Login>, progress: Option<Progress>) -> Self {
        Self { login: login.map(Box::new), progress: progress.map(Box::new), ..Self::default() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.login.is_none() && self.progress.is_none()
    }

    pub(crate) fn login_state(&self, domain: &Domain, now: Timestamp) -> LoginState {
        self.login.as_ref().map_or(LoginState::Absent, |login| login.state(&domain.lifetimes, now))
    }

    pub(crate) fn is_kept(&self, now: Timestamp) -> bool {
        !self.is_empty() && now < self.keep_until
    }

    /// The unfinished flow of someone who has no login and has proved nothing.
    pub(crate) fn anonymous_run(&self) -> Option<&Progress> {
        if self.login.is_some() {
            return None;
        }
        self.progress.as_deref().filter(|flow| flow.standing.factors.is_empty())
    }

    /// Drops what has run out.
    pub(crate) fn expire(&mut self, lifetimes: &Lifetimes, now: Timestamp) {
        self.login.take_if(|login| login.state(lifetimes, now) == LoginState::Absent);
        self.progress.take_if(|progress| progress.ends(lifetimes) <= now);
    }

    /// Works out how long the store must keep it.
    pub(crate) fn renew(&mut self, lifetimes: &Lifetimes) {
        let login = self.login.as_ref().map(|login| login.ends(lifetimes));
        let progress = self.progress.as_ref().map(|progress| progress.ends(lifetimes));
        self.keep_until = later(login.max(progress).unwrap_or_default(), GRACE);
    }

    pub(crate) fn is_of(&self, user: &UserId) -> bool {
        self.users().any(|known| known == user)
    }

    fn users(&self) -> impl Iterator<Item = &UserId> {
        let of_flow = self.progress.iter().filter_map(|flow| flow.standing.user.as_ref());
        self.login.iter().map(|login| &login.user).chain(of_flow)
    }
}
