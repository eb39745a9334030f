//! What is certain at one point of a script, however it was reached.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::findings::Place;
use super::value::{Abstract, Sources};
use crate::script::binding::Namespace;
use crate::script::syntax::ast::VariableId;

#[derive(Clone, Default)]
pub(super) struct Flow {
    /// The variables whose last assignment is known. Two ways share an `Rc` if they share that.
    pub(super) known: BTreeMap<VariableId, Rc<Abstract>>,
    pub(super) done: BTreeSet<Deed>,
    /// For each result that may be set by now, the writes that have surely happened if it is.
    /// The empty text stands for no result.
    pub(super) written: BTreeMap<Rc<str>, BTreeSet<Place>>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Deed {
    SetResult,
    Replace(Namespace, Rc<str>),
}

impl Flow {
    pub(super) fn weight(&self) -> usize {
        let written = self.written.values().map(BTreeSet::len).sum::<usize>();
        1 + self.known.len() + self.done.len() + written
    }

    pub(super) fn start() -> Self {
        Self { written: [("".into(), BTreeSet::new())].into(), ..Self::default() }
    }

    /// The result is one of these from now on.
    pub(super) fn set_result(&mut self, results: Vec<&Rc<str>>) {
        let earlier = std::mem::take(&mut self.written).into_values();
        let places = earlier.reduce(|all, places| &all & &places).unwrap_or_default();
        self.written = results.into_iter().map(|result| (result.clone(), places.clone())).collect();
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
        for (result, places) in other.written {
            let known = merged.written.entry(result);
            known.and_modify(|known| known.retain(|at| places.contains(at))).or_insert(places);
        }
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
