//! The lanes in which something is worth following.
//!
//! A domain may have hundreds of step-ups, each with a level and a rule. If each left its trace in
//! the lane of every other, the formulas would grow with the cube of their number.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{Detail, Survey, Watch};
use crate::dataflow::Lanes;
use crate::lower::removable;
use crate::search::{EdgeId, Query, Search};

/// The most levels of one domain for which the conditions of every step-up are followed.
const MAX_LEVELS: usize = 24;

pub(super) struct Relevance {
    /// For each passage that only rules about a level name, the lanes of those levels.
    passages: Vec<Option<Lanes>>,
    /// Set if there are too many levels: for each state, the lanes whose level its run may yet
    /// grant. In the others its conditions are taken to hold.
    granting: Option<Vec<Lanes>>,
}

/// Whether some conditions are left out, so that a formula may hold where no path gets in.
pub(crate) fn is_coarse(levels_of_domains: impl IntoIterator<Item = usize>) -> bool {
    levels_of_domains.into_iter().any(|count| count > MAX_LEVELS)
}

impl Relevance {
    pub(super) fn of(survey: &Survey<'_>, watch: &Watch<'_>, detail: Detail) -> Self {
        let (mut by_level, mut counts) = (FxHashMap::<_, Vec<_>>::default(), BTreeMap::new());
        for (lane, Query { domain, level }) in survey.queries.iter().enumerate() {
            by_level.entry(*level).or_default().push(lane);
            *counts.entry(domain.0).or_insert(0) += usize::from(level.is_some());
        }
        let mut passages = vec![Some(Lanes::default()); watch.count_of_passages()];
        // A passage also counts in the login that removes a credential, whatever its level.
        if !removable(survey.analysis.flow.graph).is_empty() {
            passages.fill(None);
        }
        for rule in watch.rules {
            let level =
                rule.level.as_ref().filter(|_| rule.client.is_none() && rule.scope.is_none());
            let lanes = level.map(|own| by_level.get(&Some(own)).into_iter().flatten().copied());
            let lanes = lanes.map(Lanes::from_iter);
            for index in rule.passages().filter_map(|passage| watch.number_of(passage)) {
                let known = passages[index].as_ref().zip(lanes.as_ref());
                passages[index] = known.map(|(known, lanes)| known | lanes);
            }
        }
        let granting = (detail != Detail::Rules && is_coarse(counts.into_values())).then(|| {
            let edges = survey.search.edges();
            let grants = edges.filter(|(_, own)| own.events.gained.passes_level);
            let grants = grants.map(|(id, edge)| (id, edge.lanes.clone()));
            survey.search.leading_to(grants, |edge| edge.events.login.is_none())
        });
        Self { passages, granting }
    }

    /// There are none if it is all.
    pub(super) fn of_passage(&self, passage: usize) -> Option<&Lanes> {
        self.passages[passage].as_ref()
    }

    /// The same for the conditions of an edge.
    pub(super) fn of_edge(&self, search: &Search, id: EdgeId) -> Option<Lanes> {
        let granting = self.granting.as_ref().filter(|_| search.before(id).login.is_some())?;
        let edge = &search.graph[id];
        Some(match edge.events.login {
            Some(_) if edge.events.gained.passes_level => edge.lanes.clone(),
            Some(_) => Lanes::default(),
            None => &edge.lanes & &granting[search.ends(id).1.index()],
        })
    }
}
