//! Bounding wrong codes for each user, across sessions and nodes.

use authgraph_engine::class::{Kind, Looser, Properties, PropertySpec};
use authgraph_engine::identity::UserId;
use authgraph_engine::source::Diagnostic;
use authgraph_engine::store::Write;

use super::{Account, Enrolments, SecondFactor};
use crate::identity::UserError;
use crate::identity::failures::{Counter, Limits};
use crate::lockout::{self, LOCK_DURATION, MAX_FAILURES};

const BLOCK_AFTER: &str = "blockAfter";

/// The guesses that a user has at one kind of code.
pub struct Guesses {
    /// The name of their counter.
    name: String,
    limits: Limits,
}

impl Guesses {
    /// The properties that set the limits.
    pub fn properties() -> [PropertySpec; 3] {
        let block = "How many in a row block the factor, however slowly.";
        [
            lockout::max_failures("How many wrong codes in a row lock a user, in all sessions."),
            lockout::lock_duration("The seconds from the last of them until the lock ends."),
            PropertySpec::new(BLOCK_AFTER, Kind::Number { min: 1, max: 10_000 }, block)
                .default("30")
                .looser(Looser::Higher),
        ]
    }

    /// The guesses at one kind, within the limits that a state's properties set.
    pub fn new(kind: SecondFactor, properties: &Properties) -> Result<Self, Diagnostic> {
        let (soft, hard) = (properties.number(MAX_FAILURES)?, properties.number(BLOCK_AFTER)?);
        let limits = Limits::new(soft, Some(properties.seconds(LOCK_DURATION)?), Some(hard));
        Ok(Self { name: counter_name(kind), limits })
    }

    /// Those at a TOTP key that the flow names. They are counted apart, or whoever has or can
    /// enrol the one key could clear the failures at the other, and guess for ever.
    #[doc(hidden)]
    pub fn at_flow_key(properties: &Properties) -> Result<Self, Diagnostic> {
        let Self { limits, .. } = Self::new(SecondFactor::Totp, properties)?;
        Ok(Self { name: FLOW_KEYS.to_owned(), limits })
    }

    /// Counts a guess as wrong, durably. Gives whether it may be compared (rule 13).
    pub async fn take(&self, all: &Enrolments, user: &UserId) -> Result<bool, UserError> {
        if matches!(all.account(user).await?, Account::Blocked) {
            return Ok(false);
        }
        self.count(all, user).await
    }

    /// The same, also for a blocked user. No right answer may follow it.
    #[doc(hidden)]
    pub async fn count(&self, all: &Enrolments, user: &UserId) -> Result<bool, UserError> {
        let (name, counter) = (self.name.as_str(), Counter::of_user(&self.name, user));
        Ok(self.limits.charge(&*all.0.store, (name, &counter), all.now()).await?.is_ok())
    }

    /// Forgets the wrong guesses, after a right one.
    pub async fn forgive(&self, all: &Enrolments, user: &UserId) -> Result<(), UserError> {
        all.0.commit(vec![Counter::of_user(&self.name, user).reset()]).await.map(drop)
    }
}

impl Enrolments {
    /// Lifts the locks and blocks that wrong codes have brought on a user's factors.
    pub async fn unblock(&self, user: &UserId) -> Result<(), UserError> {
        self.0.commit(unblocking(user).collect()).await.map(drop)
    }

    /// How many wrong codes there have been since the last right one.
    pub async fn failures(&self, kind: SecondFactor, user: &UserId) -> Result<u64, UserError> {
        Ok(counter(kind, user).read(&*self.0.store, self.now()).await?.0.hard)
    }
}

/// The counter for TOTP keys that a flow names. It is part of stored keys.
pub(super) const FLOW_KEYS: &str = "\u{1}totp-secret";

pub(super) fn counter(kind: SecondFactor, user: &UserId) -> Counter {
    Counter::of_user(&counter_name(kind), user)
}

pub(super) fn flow_key_counter(user: &UserId) -> Counter {
    Counter::of_user(FLOW_KEYS, user)
}

/// The writes that lift the blocks on a user's factors.
pub(in crate::identity) fn unblocking(user: &UserId) -> impl Iterator<Item = Write> {
    let enrolled = SecondFactor::ALL.iter().map(|&kind| counter(kind, user).reset());
    enrolled.chain([flow_key_counter(user).reset()])
}

/// The control character keeps it apart from the names of passwords.
pub(super) fn counter_name(kind: SecondFactor) -> String {
    format!("\u{1}{}", kind.name())
}
