//! Which variables are set at each point: on every path to it, and on some.

use std::collections::VecDeque;

use crate::search::{End, Link, Search};
use authgraph_engine::class::{Identifies, Interaction, Source};
use authgraph_engine::expr::Scope;
use authgraph_engine::flow::{Method, Node};
use authgraph_engine::run::Ending;

/// How many variables are followed at a time.
pub(super) const BATCH: usize = u128::BITS as usize;

/// One bit for each variable of a batch.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Set {
    pub(super) always: u128,
    pub(super) sometimes: u128,
}

/// What a state sets when it runs, and what more when it names the user.
#[derive(Clone, Copy, Default)]
struct Writes {
    running: Set,
    naming: u128,
}

/// What a batch of variables goes through.
pub(super) struct Dataflow {
    /// By state.
    writes: Vec<Writes>,
    /// The variables that live for one request.
    fleeting: u128,
}

impl Dataflow {
    pub(super) fn new(nodes: &[Node], variables: &[(Scope, &str)]) -> Self {
        let writes_of = |node: &Node| {
            // An opaque state may set anything, and gets the benefit of the doubt.
            let unknown = if node.opaque { u128::MAX } else { 0 };
            let mut writes =
                Writes { running: Set { always: unknown, sometimes: unknown }, naming: 0 };
            for write in &node.description.writes {
                let first = variables.partition_point(|own| *own < (write.scope, &write.name));
                let covered = variables[first..]
                    .iter()
                    .take_while(|(scope, name)| write.covers(*scope, name));
                let bits: u128 = (first..first + covered.count()).map(|index| 1 << index).sum();
                if matches!(write.source, Source::User) {
                    writes.naming |= bits;
                } else {
                    writes.running.sometimes |= bits;
                    writes.running.always |= if write.condition.is_none() { bits } else { 0 };
                }
            }
            writes
        };
        let notes = variables.iter().enumerate().filter(|(_, (scope, _))| *scope != Scope::Session);
        Self {
            writes: nodes.iter().map(writes_of).collect(),
            fleeting: notes.map(|(index, _)| 1 << index).sum(),
        }
    }

    /// What is set once a link's state has done its work.
    pub(super) fn after_work(&self, search: &Search<'_>, link: &Link<'_>, before: Set) -> Set {
        let node = search.node(link);
        let Writes { running, naming } = self.writes[node.id.index()];
        let idles = node.description.interaction == Interaction::Silent
            && link.exit.name().is_none()
            && !node.opaque;
        let running = if link.exit.runs() && !idles { running } else { Set::default() };
        // Such a state looks up the user so far.
        let looks_up =
            link.exit.result().is_some_and(|result| result.identifies == Identifies::First);
        let named = if link.effects.names_user || looks_up { naming } else { 0 };
        Set {
            always: before.always | running.always | named,
            sometimes: before.sometimes | running.sometimes | named,
        }
    }

    /// What is set on coming to each point. `outgoing` has each point's links.
    pub(super) fn solve(&self, search: &Search<'_>, outgoing: &[&[Link<'_>]]) -> Vec<Set> {
        let mut sets: Vec<Option<Set>> = vec![None; search.points.len()];
        let mut queue: VecDeque<usize> = search.entry_points().collect();
        queue.iter().for_each(|&entry| sets[entry] = Some(Set::default()));
        let mut is_queued = vec![false; sets.len()];
        while let Some(point) = queue.pop_front() {
            is_queued[point] = false;
            for link in outgoing[point] {
                let Some(to) = link.to.map(|to| to as usize) else { continue };
                let after = self.after_work(search, link, sets[point].unwrap_or_default());
                let kept = self.kept(search, link);
                let Set { always, sometimes } =
                    sets[to].unwrap_or(Set { always: u128::MAX, sometimes: 0 });
                let met = Set {
                    always: always & after.always & kept,
                    sometimes: sometimes | after.sometimes & kept,
                };
                if sets[to].replace(met) != Some(met)
                    && !std::mem::replace(&mut is_queued[to], true)
                {
                    queue.push_back(to);
                }
            }
        }
        sets.into_iter().map(Option::unwrap_or_default).collect()
    }

    fn kept(&self, search: &Search<'_>, link: &Link<'_>) -> u128 {
        let starts_over =
            link.exit.transition.is_some_and(|edge| search.node(link).transitions[edge].start_over);
        match link.end {
            End::Response(Ending::Wait | Ending::Login) => !self.fleeting,
            _ if starts_over && search.point(link).method == Method::Authenticate => self.fleeting,
            _ => u128::MAX,
        }
    }
}
