//! A browser's side of a request that has run: the step's id, the ways back, and whose page it is.

use super::ledger::PageChange;
use super::{Turn, buttons};
use crate::description::Autocomplete;
use crate::flow::{Graph, Method, Node};
use crate::run::rules::{self, LoginState};
use crate::run::session::login::Login;
use crate::run::{Ending, Exit, Fault, Frame, Gui, Owner, PageId, Reply, Step};

/// The flow waits at `node`. If that is another form than before, it is a new step.
pub(super) fn turn_page(turn: &mut Turn, node: &Node) -> Result<(), Fault> {
    if !turn.is_from_browser() {
        return Ok(());
    }
    let graph = turn.graph();
    let is_left = |step: &&Step| turn.request().is_submission() && step.transition.is_some();
    let left = turn.response.path().first().filter(is_left);
    // What a polling state has done by itself, such as a payment's step, cannot be undone.
    let is_undoable = left.is_some_and(|step| {
        is_button(graph, step) || !graph.node(&step.state).is_some_and(rules::polls)
    });
    let change =
        PageChange { has_left: left.is_some(), is_undoable, has_failed: turn.audit.has_failed() };
    turn.run.show_page(node, change)
}

/// Whether the user has asked to leave, by the form's own button or in a state's way.
pub(super) fn is_cancelled(turn: &Turn) -> bool {
    let is_cancel = |step: &Step| {
        is_button(turn.graph(), step)
            && step.result.as_deref().is_some_and(buttons::is_named_as_cancel)
    };
    turn.is_from_browser()
        && (turn.response.is_cancellation() || turn.response.path().iter().any(is_cancel))
}

fn is_button(graph: &Graph, step: &Step) -> bool {
    let fields = graph.node(&step.state).map(rules::form_fields).unwrap_or_default();
    fields.iter().any(|field| field.kind.is_button() && step.result.as_ref() == Some(&field.name))
}

/// Whether the run's entry takes posts from other sites.
pub(super) fn begins_elsewhere(turn: &Turn) -> bool {
    let entry = turn.graph().node(&turn.progress().entry);
    entry.is_some_and(|node| node.description.intake.cross_origin)
}

pub(super) fn active_login(turn: &Turn) -> Option<&Login> {
    let (lifetimes, now) = (&turn.domain().lifetimes, turn.progress().seen);
    turn.run.login().filter(|login| login.state(lifetimes, now) == LoginState::Active)
}

/// Adds what stands around the Gui. By now the turn's login is the one that outlasts the request.
pub(super) fn add(turn: &Turn, reply: &mut Reply) {
    if !turn.is_from_browser() {
        return;
    }
    let progress = turn.progress();
    let (owner, begins_elsewhere) = (owner(turn, reply), begins_elsewhere(turn));
    let waits = reply.ending == Ending::Wait;
    reply.frame = Frame {
        page: waits.then(|| PageId {
            step: progress.step,
            login: active_login(turn).map_or(0, Login::fingerprint),
            owner: owner.as_ref().map_or(0, |owner| progress.step.fingerprint(owner.name())),
            is_tied: progress.ties.name_something(),
        }),
        owner,
        exits: if waits { exits(turn, &reply.gui, begins_elsewhere) } else { Vec::new() },
        ties: progress.ties.sent().cloned().collect(),
        referrer: progress.referrer.clone(),
        begins_elsewhere,
        ..std::mem::take(&mut reply.frame)
    };
}

/// It must not show whether a name is a user's, so it goes by what was typed or proved.
fn owner(turn: &Turn, reply: &Reply) -> Option<Owner> {
    let progress = turn.progress();
    let signed_in = turn.run.login().map(|login| Owner::SignedIn(login.name().into()));
    let asks_for_name =
        reply.gui.elements.iter().any(|field| field.autocomplete == Some(Autocomplete::Username));
    if reply.ending != Ending::Wait || progress.method != Method::Authenticate || asks_for_name {
        return signed_in;
    }
    let name = if progress.standing.factors.is_empty() {
        progress.login_id.as_deref()
    } else {
        progress.standing.name()
    };
    name.map(|name| Owner::SigningIn(name.into())).or(signed_in)
}

fn exits(turn: &Turn, gui: &Gui, begins_elsewhere: bool) -> Vec<Exit> {
    let progress = turn.progress();
    let has_button = |is_named: fn(&str) -> bool| {
        gui.elements.iter().any(|element| element.kind.is_button() && is_named(&element.name))
    };
    let factors = progress.standing.factors;
    let is_login = progress.method == Method::Authenticate;
    let can_restart = is_login && !begins_elsewhere && !progress.ties.name_something();
    let is_after_choice =
        progress.history.last().is_some_and(|form| form.standing.factors == factors);
    let can_be_left = !can_restart || turn.run.login().is_some() || progress.transaction.is_some();
    let offers = [
        (Exit::Back, is_after_choice && !has_button(buttons::is_named_as_back)),
        (Exit::Restart, can_restart && !factors.is_empty()),
        (Exit::Cancel, can_be_left && !has_button(buttons::is_named_as_cancel)),
    ];
    offers.into_iter().filter_map(|(exit, is_offered)| is_offered.then_some(exit)).collect()
}
