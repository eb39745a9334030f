//! A part of a picture, for a flow that is too large to read whole.

use std::collections::HashSet;

use super::picture::{Marks, Picture};

impl Picture {
    /// Some states, with those that they lead to and come from.
    pub fn around(&self, states: &[&str]) -> Self {
        self.part(&states.iter().copied().collect(), &HashSet::new())
    }

    /// What a comparison has marked, with the neighbours of each changed state.
    pub(crate) fn changed_part(&self) -> Self {
        let is_marked = |marks: Marks| marks != Marks::default();
        let states = self.states.iter().filter(|state| state.marks.change.is_some());
        let edges = self.transitions.iter().filter(|edge| is_marked(edge.marks));
        let entries = self.entries.iter().filter(|entry| is_marked(entry.marks));
        let ends =
            edges.flat_map(|edge| [&*edge.from, &*edge.to]).chain(entries.map(|own| &*own.state));
        self.part(&states.map(|state| &*state.name).collect(), &ends.collect())
    }

    fn part(&self, centres: &HashSet<&str>, others: &HashSet<&str>) -> Self {
        let mut kept = centres | others;
        for edge in &self.transitions {
            if centres.contains(&*edge.from) || centres.contains(&*edge.to) {
                kept.extend([&*edge.from, &*edge.to]);
            }
        }
        let mut part = self.clone();
        part.entries.retain(|entry| kept.contains(&*entry.state));
        part.transitions.retain(|edge| kept.contains(&*edge.from) && kept.contains(&*edge.to));
        part.states.retain(|state| kept.contains(&*state.name));
        let cut = self.transitions.iter().filter(|edge| !kept.contains(&*edge.to));
        let cut = HashSet::<_>::from_iter(cut.map(|edge| &*edge.from));
        part.states.iter_mut().for_each(|state| state.is_cut = cut.contains(&*state.name));
        part
    }
}
