//! What is certain at one point of a script, however it was reached.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::value::{Abstract, Sources};
use crate::script::binding::Namespace;
use crate::script::syntax::ast::VariableId;

#[derive(Clone, Default)]
pub(super) struct Flow {
    /// The variables whose last assignment is known. Two ways share an `Rc` if they share that.
    pub(super) known: BTreeMap<VariableId, Rc<Abstract>>,
    pub(super) done: BTreeSet<Deed>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Deed {
    SetResult,
    Replace(Namespace, Rc<str>),
}

impl Flow {
    pub(super) fn weight(&self) -> usize {
        1 + self.known.len() + self.done.len()
    }

    /// Where two ways meet. `choice` is what has decided between them. `None` cannot be reached.
    pub(super) fn merge(
        a: Option<Self>,
        b: Option<Self>,
        choice: &Sources,
        work: &mut usize,
    ) -> Option<Self> {
        let (mut merged, other) = match (a, b) {
            (Some(a), Some(b)) => (a, b),
            (a, b) => return a.or(b),
        };
        *work += merged.weight();
        let choice = &choice.picking();
        merged.done.retain(|deed| other.done.contains(deed));
        merged.known.retain(|variable, value| {
            let Some(other) = other.known.get(variable) else { return false };
            if !Rc::ptr_eq(value, other) {
                *value = Rc::new(Abstract::clone(value).or(other).with_sources(choice));
                *work += value.weight();
            }
            true
        });
        Some(merged)
    }
}
