//! The counters of wrong codes at a user's factors.

use authgraph_engine::identity::UserId;
use authgraph_engine::store::Write;

use super::factor::SecondFactor;
use crate::identity::failures::Counter;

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
