//! Logins that another version of the flow has made.
//!
//! Review proves a step-up only for the logins that its own flow makes. So an outdated login, one
//! that the served flow could not have made, passes `/verify` as before but is never built on.

use std::sync::Arc;

use super::Turn;
use super::ledger::RunLedger;
use crate::flow::{Domain, Method};
use crate::run::PastLogin;
use crate::run::rules::{self, Ledger};
use crate::run::session::login::Login;
use crate::run::session::progress::Progress;
use crate::run::versions::FlowVersion;

/// Begins a fresh `authenticate` on the `latest` version, whose `domain` this is, in place of a run
/// that would continue an outdated login.
///
/// Every request is checked, since a run may have been begun by a release that did not ask.
pub(super) fn avoid(turn: &mut Turn, latest: &Arc<FlowVersion>, domain: &Domain) {
    let Some(login) = turn.run.base() else { return };
    let is_logout = !rules::continues_login(turn.run.method());
    if is_logout && !logout_may_enrol(turn) || could_have_made(turn, login) {
        return;
    }
    if is_logout {
        turn.run.hide_login();
        if !turn.run.has_begun() {
            turn.drop_user();
        }
        return;
    }
    turn.audit.note_outdated(login);
    if turn.run.has_begun() {
        turn.audit.note_restart();
    }
    tracing::Span::current().record("flow_version", latest.graph.version.as_str());
    turn.version = latest.clone();
    turn.domain = domain.id;
    turn.run.authenticate_anew(&latest.graph.version);
}

/// Whether the version that runs has made this login, or could have.
pub(super) fn could_have_made(turn: &Turn, login: &Login) -> bool {
    login.provenance().version.as_ref() == Some(&turn.graph().version)
        || is_foreseen(turn, login, Assigner::OtherVersion)
}

/// Whose states have set the variables of a login.
#[derive(PartialEq)]
pub(super) enum Assigner {
    ThisVersion,
    OtherVersion,
}

/// Whether the proofs of the version that runs cover step-ups on this login.
pub(super) fn is_foreseen(turn: &Turn, login: &Login, assigner: Assigner) -> bool {
    let provenance = login.provenance();
    let step_up = start_of_step_up(turn, login);
    let proofs = &provenance.proofs;
    let names = proofs.credentials().iter().map(|credential| credential.name.as_str());
    let has_list = login.provenance.is_some() && proofs.is_complete();
    let assigned = step_up.progress().variables.assigned();
    let past = PastLogin {
        factors: proofs.factors(),
        credentials: has_list.then(|| names.collect()),
        levels: &login.levels,
        steps: provenance.steps.iter().collect(),
        variables: &step_up,
        assigned: assigned.filter(|_| assigner == Assigner::OtherVersion).collect(),
    };
    turn.version.contract.could_have_made(turn.domain, &past)
}

/// The turn's request, as the first of a step-up on `login`.
fn start_of_step_up(turn: &Turn, login: &Login) -> Turn {
    let current = turn.progress();
    let mut progress = Progress::new(&current.version, Method::Stepup, current.seen);
    progress.requirement.clone_from(&current.requirement);
    progress.return_to.clone_from(&current.return_to);
    progress.language.clone_from(&current.language);
    let mut run = RunLedger::new(Some(login.clone()), progress, Vec::new());
    run.drop_user();
    Turn::new(turn.version.clone(), turn.domain, turn.request().clone(), run)
}

/// A logout grants nothing, but it sees the login's user.
fn logout_may_enrol(turn: &Turn) -> bool {
    let graph = turn.graph();
    let entries = turn.domain().entries_for(Method::Logout).map(|entry| entry.state);
    graph.reachable(entries).into_iter().any(|state| graph[state].description.may_enrol())
}
