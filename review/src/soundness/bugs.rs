//! Bugs to plant in the lowering and in the transfer functions, to see that the tests notice.

use std::cell::Cell;

use crate::lower::{Lowered, Step};
use crate::model::{Effect, Guard};
use crate::search::Branch;

#[derive(Clone, Copy)]
pub(super) enum Bug {
    /// The lowering leaves out the steps for which this holds.
    Omits(fn(&Lowered<'_>, &Step) -> bool),
    /// It gets some effects wrong.
    Garbles(fn(&mut Effect<'_>)),
    /// A transfer function gets something wrong. It is given the effect, and the run before and after.
    Transfers(fn(&Effect<'_>, &Branch, &mut Branch)),
}

thread_local! {
    static PLANTED: Cell<Option<Bug>> = const { Cell::new(None) };
}

/// Has the prover on this thread make a mistake, or no longer.
pub(super) fn plant(bug: Option<Bug>) {
    PLANTED.set(bug);
}

pub(crate) fn corrupt(mut flow: Lowered<'_>) -> Lowered<'_> {
    match PLANTED.get() {
        Some(Bug::Garbles(garble)) => flow.model.effects.iter_mut().for_each(garble),
        Some(Bug::Omits(is_omitted)) => {
            let never = flow.model.add(Effect::Assume(Guard::constant(false)));
            for transition in flow.model.graph.edge_indices() {
                if flow.step(transition).is_some_and(|step| is_omitted(&flow, step)) {
                    flow.model.graph[transition].push(never);
                }
            }
        }
        _ => {}
    }
    flow
}

pub(crate) fn tamper(effect: &Effect<'_>, before: &Branch, after: &mut [Branch]) {
    if let Some(Bug::Transfers(mistake)) = PLANTED.get() {
        after.iter_mut().for_each(|after| mistake(effect, before, after));
    }
}

/// Turns an effect into one that does nothing.
pub(super) fn erase(effect: &mut Effect<'_>) {
    *effect = Effect::Assume(Guard::constant(true));
}
