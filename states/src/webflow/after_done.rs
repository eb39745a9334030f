//! What may follow `DONE`.
//!
//! The bank hears of an approval at `DONE`, while a proof speaks of logins. It holds for the
//! approval only if a login can follow, and nothing on the way there adds a factor.

use authgraph_engine::class::{Expansion, Interaction, Wire};
use authgraph_engine::flow::{Node, Status};
use authgraph_engine::source::{Diagnostic, Span, lints};

use super::step;

pub(super) fn check(expansion: &mut Expansion<'_>, done: &Wire) {
    let mut names = Vec::from_iter(keeps_proofs(done).then_some(&done.next));
    let (mut next, mut is_dead_end) = (0, true);
    while let Some(&name) = names.get(next) {
        next += 1;
        let Some(state) = expansion.find(name.as_str()) else {
            // It is a derived step, or else missing, which is reported elsewhere.
            if name.as_str().contains('/') {
                expansion.report(late_check(name.span(), done));
            }
            return;
        };
        if may_prove(expansion, state) {
            return expansion.report(late_check(state.name.span(), done));
        }
        is_dead_end &= !logs_in(state);
        for wire in expansion.wires(state).iter().filter(|wire| keeps_proofs(wire)) {
            if names.iter().all(|known| known.as_str() != wire.next.as_str()) {
                names.push(&wire.next);
            }
        }
    }
    if is_dead_end {
        let message =
            "the operation is done here, but no login follows, so no proof would cover it";
        let error = lints::INVALID_VALUE.at(done.result.span(), message);
        expansion.report(error.help("lead to a `done` state, or let the row fail the operation"));
    }
}

/// What follows a `startOver` is another login, which says nothing of this approval.
fn keeps_proofs(wire: &Wire) -> bool {
    wire.start_over.as_ref().is_none_or(|flag| !flag.as_str().trim().eq_ignore_ascii_case("true"))
}

fn logs_in(state: &Node) -> bool {
    state.response.status == Status::Done && state.description.interaction != Interaction::Logout
}

fn late_check(check: Span, done: &Wire) -> Diagnostic {
    let message = "the operation is done, and announced, before this check";
    let error = lints::INVALID_VALUE.at(check, message);
    error.related(done.result.span(), "it is done here").help("make it a method in the table")
}

/// A policy can assume that an unknown class does.
fn may_prove(expansion: &Expansion<'_>, state: &Node) -> bool {
    state.opaque
        || expansion.expands(state)
        || state.description.name == step::CLASS
        || state.description.results.iter().any(|result| !result.proves.is_empty())
}
