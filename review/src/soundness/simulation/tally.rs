//! What a run of the simulation has tried, to show that it was not vacuous.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

#[derive(Debug, Default)]
pub(in crate::soundness) struct Tally {
    pub(super) flows: usize,
    pub(super) requests: usize,
    /// Flows in which the victim logged in with all their credentials.
    pub(super) honest_logins: usize,
    /// Logins on an earlier flow that an attacker tried to step up after a reload.
    pub(super) carried_over: usize,
    /// Rules that were proved, attacked, and not beaten.
    pub(super) proved: usize,
    /// Rules that were proved and beaten, by a service call that the report had warned of.
    pub(super) warned: usize,
    pub(super) unproved: usize,
    /// Those of the unproved rules that the attacker has beaten.
    pub(super) beaten: usize,
    /// By the feature that a flow was built around.
    pub(super) features: BTreeMap<&'static str, FeatureTally>,
}

/// What became of the rule that a feature puts at stake.
#[derive(Debug, Default)]
pub(super) struct FeatureTally {
    /// Flows with a safe variant, and those among them in which the rule was proved.
    pub(super) safe: usize,
    pub(super) proved: usize,
    /// Flows with a faulty variant, and those among them in which the rule was beaten.
    pub(super) faulty: usize,
    pub(super) beaten: usize,
}

impl Display for Tally {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { flows, requests, honest_logins, proved, warned, unproved, beaten, .. } = self;
        writeln!(f, "{flows} flows, {honest_logins} with an honest login, {requests} requests")?;
        writeln!(f, "{} stolen logins met a reload", self.carried_over)?;
        writeln!(f, "{proved} proved rules held, and {warned} fell to a call with a warning")?;
        writeln!(f, "{beaten} of {unproved} unproved rules were beaten")?;
        for (name, FeatureTally { safe, proved, faulty, beaten }) in &self.features {
            writeln!(
                f,
                "{name:32} {proved} of {safe} safe proved, {beaten} of {faulty} faulty beaten"
            )?;
        }
        Ok(())
    }
}
