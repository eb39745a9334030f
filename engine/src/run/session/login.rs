//! A login: as it is stored, and as states and hosts see it.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::net::IpAddr;
use std::sync::OnceLock;
use std::time::Duration;

use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::profile::Profile;
use super::progress::Ties;
use super::provenance::{ProvedCredential, Provenance};
use super::variables::SessionVariables;
use crate::flow::{Lifetimes, Settings};
use crate::identity::{Factors, Level, Levels, Role, UserId};
use crate::run::message::browser;
use crate::run::rules::LoginState;
use crate::run::{AccessRequirement, later};

/// A user who is logged in.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Principal {
    /// Who.
    pub user: UserId,
    /// The levels held.
    pub levels: Levels,
    /// The roles held.
    pub roles: BTreeSet<Role>,
    /// What the user has proved.
    pub factors: Factors,
    /// When the user logged in. A step-up does not change it.
    pub since: Timestamp,
    variables: Packed<SessionVariables>,
    provenance: Option<Packed<Provenance>>,
    profile: Profile,
    /// When the login was read. Ages are counted up to then.
    now: Timestamp,
}

impl Principal {
    /// Whether the user passes every level and holds every role of `requirement`, and within its
    /// `max_age`.
    pub fn meets(&self, requirement: &AccessRequirement) -> bool {
        requirement.levels.iter().all(|level| self.levels.passes(level))
            && requirement.roles.iter().all(|role| self.roles.contains(role))
            && self.is_recent_for(requirement)
    }

    /// When a run that proved a credential last granted a level that passes this one.
    pub fn earned(&self, level: &Level) -> Option<Timestamp> {
        self.provenance()?.level_times.of(level)
    }

    /// When the user last proved a credential in a login. A step-up does not change it.
    #[doc(hidden)]
    pub fn authenticated(&self) -> Timestamp {
        self.provenance().and_then(|provenance| provenance.authenticated).unwrap_or(self.since)
    }

    /// Whether `requirement` wants a more recent login, which no step-up can give.
    pub(crate) fn is_too_old_for(&self, requirement: &AccessRequirement) -> bool {
        requirement.levels.is_empty() && !self.is_recent_for(requirement)
    }

    /// Whether a level that was too old for `requirement` has been earned since the login `before`.
    pub(crate) fn has_renewed_for(&self, before: &Self, requirement: &AccessRequirement) -> bool {
        let Some(max_age) = requirement.max_age else { return false };
        requirement.levels.iter().any(|level| {
            let earlier = before.earned(level);
            !self.is_within(earlier, max_age) && self.earned(level) > earlier
        })
    }

    fn is_recent_for(&self, requirement: &AccessRequirement) -> bool {
        let Some(max_age) = requirement.max_age else { return true };
        if requirement.levels.is_empty() {
            return self.is_within(Some(self.authenticated()), max_age);
        }
        requirement.levels.iter().all(|level| self.is_within(self.earned(level), max_age))
    }

    fn is_within(&self, time: Option<Timestamp>, max_age: Duration) -> bool {
        time.is_some_and(|time| self.now <= later(time, max_age))
    }

    fn provenance(&self) -> Option<&Provenance> {
        self.provenance.as_ref()?.unpack()
    }

    /// The credentials that the user has proved. A result that review knows to be void is none.
    pub fn credentials(&self) -> &[ProvedCredential] {
        self.provenance().map_or(&[], |provenance| provenance.proofs.credentials())
    }

    /// The kinds of factor that a token may claim: `factors`, less those that only a void result gave.
    pub fn valid_factors(&self) -> Factors {
        Provenance::read(self.provenance.as_ref(), self.factors).proofs.factors()
    }

    /// The display name in the user's record, as one line of up to 255 bytes. It may be empty.
    pub fn display_name(&self) -> &str {
        &self.profile.name
    }

    /// The email address in the user's record. It may be empty.
    pub fn email(&self) -> &str {
        &self.profile.email
    }

    /// A variable of the login's `sess`.
    pub fn variable(&self, name: &str) -> Option<&str> {
        self.variables.unpack()?.get(name)
    }

    /// As of the request that has made the login.
    pub(crate) fn of(login: Login, settings: &Settings) -> Self {
        let now = login.seen;
        Self::at(login, settings, now)
    }

    pub(crate) fn at(login: Login, settings: &Settings, now: Timestamp) -> Self {
        let Login {
            user, levels, mut roles, factors, since, variables, provenance, profile, ..
        } = login;
        if settings.levels_are_roles {
            roles.extend(levels.iter().filter_map(|level| Role::new(level.as_str()).ok()));
        }
        Self { user, levels, roles, factors, since, variables, provenance, profile, now }
    }
}

/// A flow that has reached AUTH_DONE.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Login {
    pub(crate) user: UserId,
    pub(crate) levels: Levels,
    pub(crate) roles: BTreeSet<Role>,
    pub(crate) factors: Factors,
    pub(crate) variables: Packed<SessionVariables>,
    /// Absent in a login that an older release has made.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) provenance: Option<Packed<Provenance>>,
    #[serde(default, skip_serializing_if = "Profile::is_empty")]
    pub(crate) profile: Profile,
    pub(crate) login_id: Option<String>,
    pub(crate) language: Option<String>,
    /// What was typed to find the user, where that is not their id.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) name: Option<String>,
    /// Those of its roles that step-ups have given.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) stepped_up_roles: BTreeSet<Role>,
    /// What its last run was begun for, such as a payment.
    #[serde(default, skip_serializing_if = "Ties::is_empty")]
    pub(crate) ties: Ties,
    /// Where the last login or step-up came from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) address: Option<IpAddr>,
    #[serde(with = "jiff::fmt::serde::timestamp::millisecond::required")]
    pub(crate) since: Timestamp,
    #[serde(with = "jiff::fmt::serde::timestamp::millisecond::required")]
    pub(crate) seen: Timestamp,
    /// When the first of its tokens expires, and it with that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) until: Option<Timestamp>,
}

impl Login {
    pub(crate) fn state(&self, lifetimes: &Lifetimes, now: Timestamp) -> LoginState {
        if self.ends(lifetimes) <= now {
            LoginState::Absent
        } else if lifetimes.lock_after.is_some_and(|idle| later(self.seen, idle) <= now) {
            LoginState::Locked
        } else {
            LoginState::Active
        }
    }

    pub(crate) fn provenance(&self) -> Cow<'_, Provenance> {
        Provenance::read(self.provenance.as_ref(), self.factors)
    }

    pub(crate) fn name(&self) -> &str {
        self.name.as_deref().unwrap_or(self.user.as_str())
    }

    /// Each name by which its user is known.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.name.iter().chain(&self.login_id).map(String::as_str).chain([self.user.as_str()])
    }

    /// Changes with each login, and each step-up that gains something or earns a level anew.
    pub(crate) fn fingerprint(&self) -> u32 {
        let provenance = self.provenance();
        browser::fingerprint(&(
            self.since.as_millisecond(),
            &self.levels,
            &self.roles,
            self.factors,
            &provenance.level_times,
            provenance.authenticated,
        ))
    }

    /// Whether it has every level of `other`, and every role that step-ups have given that.
    pub(crate) fn matches(&self, other: &Self) -> bool {
        other.levels.iter().all(|level| self.levels.passes(level))
            && other.stepped_up_roles.is_subset(&self.roles)
    }

    /// This login, with all that an `older` one of the same user had.
    pub(crate) fn merged_with(self, older: &Self) -> Self {
        let own = self.provenance().into_owned();
        let renewed = own.proofs.earliest().and(own.authenticated);
        let mut provenance = older.provenance().into_owned().followed_by(own);
        provenance.authenticated = renewed.or(provenance.authenticated);
        let Some(provenance) = Packed::of(&provenance) else { return self };
        let mut levels = older.levels.clone();
        self.levels.iter().for_each(|level| levels.grant(level));
        Self {
            provenance: Some(provenance),
            levels,
            roles: &older.roles | &self.roles,
            stepped_up_roles: older.stepped_up_roles.clone(),
            factors: older.factors.union(self.factors),
            // Or a password alone would keep a higher level alive for ever.
            since: older.since,
            until: older.until.into_iter().chain(self.until).min(),
            ..self
        }
    }

    pub(super) fn ends(&self, lifetimes: &Lifetimes) -> Timestamp {
        let end = later(self.seen, lifetimes.idle).min(later(self.since, lifetimes.absolute));
        self.until.map_or(end, |until| until.min(end))
    }
}

/// A part of a login, left as it is stored until someone asks. `/verify` seldom does.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent, bound = "")]
pub(crate) struct Packed<T> {
    json: Box<RawValue>,
    /// Boxed, to keep small the login that each `/verify` decodes.
    #[serde(skip)]
    unpacked: OnceLock<Option<Box<T>>>,
}

impl<T: Serialize + DeserializeOwned> Packed<T> {
    pub(crate) fn of(value: &T) -> Option<Self> {
        let json = serde_json::value::to_raw_value(value).ok()?;
        Some(Self { json, unpacked: OnceLock::new() })
    }

    /// `None` if it cannot be read.
    pub(crate) fn unpack(&self) -> Option<&T> {
        self.unpacked.get_or_init(|| serde_json::from_str(self.json.get()).ok()).as_deref()
    }
}

impl<T: Serialize + DeserializeOwned + std::fmt::Debug> std::fmt::Debug for Packed<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.unpack().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stored_level_with_no_time_passes_no_max_age() {
        let stored = r#"{"user": "alice", "levels": ["2"], "roles": [], "factors": ["knowledge"],
            "variables": {}, "login_id": null, "language": null, "since": 0, "seen": 0}"#;
        let Login { user, levels, roles, factors, since, variables, provenance, profile, .. } =
            serde_json::from_str(stored).unwrap();
        let login = Principal {
            user,
            levels,
            roles,
            factors,
            since,
            variables,
            provenance,
            profile,
            now: since,
        };
        let levels = vec![Level::new("2").unwrap()];
        let mut asked = AccessRequirement { levels, ..AccessRequirement::default() };
        assert!(login.meets(&asked));
        asked.max_age = Some(Duration::MAX);
        assert!(!login.meets(&asked));
    }
}
