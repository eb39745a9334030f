//! How a login came about: its credentials, its steps and its flow version. This is a storage format.

use std::borrow::Cow;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::level_times::LevelTimes;
use super::login::Packed;
use crate::identity::Factors;
use crate::run::DEVICE;

/// Steps beyond this are not recorded. A login that lacks one may have to be made anew after a reload.
const MAX_STEP_BYTES: usize = 4 << 10;

/// How a login came about.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Provenance {
    /// The version of the flow that last finished it, if that is known.
    pub(crate) version: Option<String>,
    pub(crate) proofs: Proofs,
    pub(crate) steps: Steps,
    #[serde(skip_serializing_if = "LevelTimes::is_empty")]
    pub(crate) level_times: LevelTimes,
    /// What `max_age` counts a login from. Without it, that is when the login began.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) authenticated: Option<Timestamp>,
}

impl Provenance {
    /// What is stored of a login with these `factors`. One from an older release has nothing
    /// stored, and one whose record cannot be read has proved nothing.
    pub(crate) fn read(stored: Option<&Packed<Self>>, factors: Factors) -> Cow<'_, Self> {
        match stored {
            Some(packed) => packed.unpack().map(Cow::Borrowed).unwrap_or_default(),
            None => Cow::Owned(Self { proofs: Proofs::unlisted(factors), ..Self::default() }),
        }
    }

    /// This, continued by a later run.
    pub(crate) fn followed_by(mut self, later: Self) -> Self {
        self.version = later.version;
        self.proofs.unlisted = self.proofs.unlisted.union(later.proofs.unlisted);
        for credential in later.proofs.credentials {
            self.proofs.add(credential);
        }
        for (state, result) in later.steps.iter() {
            self.steps.add(state, result);
        }
        self.level_times.extend(later.level_times);
        self
    }
}

/// A credential that a user has proved.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ProvedCredential {
    /// Its name, such as `password` or `totp`.
    pub name: String,
    /// The kinds of factor that it has proved.
    pub factors: Factors,
    /// When it was last proved.
    #[serde(with = "jiff::fmt::serde::timestamp::millisecond::required")]
    pub time: Timestamp,
}

/// What has been proved, without the results that review knows to be void.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Proofs {
    /// In the order of their first proof. The flow's classes bound their number.
    credentials: Vec<ProvedCredential>,
    /// The kinds that were proved under a release that recorded no credentials.
    #[serde(skip_serializing_if = "is_empty")]
    unlisted: Factors,
}

impl Proofs {
    pub(crate) fn unlisted(factors: Factors) -> Self {
        Self { credentials: Vec::new(), unlisted: factors }
    }

    pub(crate) fn add(&mut self, proved: ProvedCredential) {
        match self.credentials.iter_mut().find(|known| known.name == proved.name) {
            Some(known) => {
                known.factors = known.factors.union(proved.factors);
                known.time = known.time.max(proved.time);
            }
            None => self.credentials.push(proved),
        }
    }

    pub(crate) fn credentials(&self) -> &[ProvedCredential] {
        &self.credentials
    }

    /// The time since which every one of the credentials has been proved. A run's levels count
    /// from then, so that lingering on a later page makes no proof look more recent. A remembered
    /// browser shows nothing of who is at it now, so it has no such time.
    pub(crate) fn earliest(&self) -> Option<Timestamp> {
        let shown = self.credentials.iter().filter(|credential| credential.name != DEVICE);
        shown.map(|credential| credential.time).min()
    }

    /// When a login with these proofs counts as made: at the last, whatever pages have followed.
    /// One by a remembered browser alone is as old as can be.
    pub(crate) fn login_time(&self) -> Option<Timestamp> {
        let time = |own: &ProvedCredential| {
            if own.name == DEVICE { Timestamp::UNIX_EPOCH } else { own.time }
        };
        self.credentials.iter().map(time).max()
    }

    /// Whether the credentials account for all the factors.
    pub(crate) fn is_complete(&self) -> bool {
        self.unlisted.is_empty()
    }

    pub(crate) fn factors(&self) -> Factors {
        let listed = self.credentials.iter().map(|credential| credential.factors);
        listed.fold(self.unlisted, Factors::union)
    }
}

fn is_empty(factors: &Factors) -> bool {
    factors.is_empty()
}

/// Each state that was left by a transition, with the result or the button. None is listed twice.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Steps(Vec<(String, String)>);

impl Steps {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(state, result)| (state.as_str(), result.as_str()))
    }

    pub(crate) fn contains(&self, state: &str, result: &str) -> bool {
        self.iter().any(|step| step == (state, result))
    }

    pub(crate) fn add(&mut self, state: &str, result: &str) {
        let size = |(state, result): (&str, &str)| state.len() + result.len() + r#"["",""],"#.len();
        let bytes: usize = self.iter().chain([(state, result)]).map(size).sum();
        if bytes <= MAX_STEP_BYTES && !self.contains(state, result) {
            self.0.push((state.to_owned(), result.to_owned()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_are_distinct_and_bounded_and_the_earliest_stay() {
        let mut steps = Steps::default();
        for number in 0..2000 {
            steps.add(&format!("State{}", number / 2), "ok");
        }
        let first: Vec<_> = steps.iter().take(2).collect();
        assert_eq!(first, [("State0", "ok"), ("State1", "ok")]);
        assert!(serde_json::to_vec(&steps).unwrap().len() <= MAX_STEP_BYTES + 1);
    }

    #[test]
    fn a_record_that_cannot_be_read_has_proved_nothing() {
        let stored: Packed<Provenance> = serde_json::from_str(r#"{"proofs": 7}"#).unwrap();
        let read = Provenance::read(Some(&stored), crate::identity::Factor::Knowledge.into());
        assert!(read.version.is_none() && read.proofs.factors().is_empty());
    }
}
