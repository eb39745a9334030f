//! A flow's model, with all that a caller can bring about in it.
//!
//! A leaked key or an enrolled credential makes other paths cheaper, which may lead to further
//! ones. So all domains are searched again and again, until a search finds no new threat.

use std::collections::BTreeMap;

use authgraph_engine::flow::{DomainId, Graph};

use crate::budget::{Budget, TooComplex};
use crate::dataflow::{Lanes, Plan};
use crate::lower::{Lowered, lower};
use crate::model::SourceId;
use crate::policy::Policy;
use crate::search::{Edge, EdgeId, Finding, Problem, Query, Search, StateIndex, Trace};
use crate::threats::{Collision, Enrolment, Threats};

/// The most queries in one search. Each set of lanes has a bit for each.
pub(crate) const MAX_LANES: usize = 2048;

pub(crate) struct Analysis<'g> {
    pub(crate) flow: Lowered<'g>,
    pub(crate) plan: Plan,
    pub(crate) threats: Threats,
    /// For each domain, two of its sources that can give one id to two people.
    pub(crate) collisions: Vec<Option<Collision>>,
    /// What the model has left for one search.
    budget: Budget,
}

impl<'g> Analysis<'g> {
    /// Also gives the last search, which has a lane for each domain.
    pub(crate) fn new(
        graph: &'g Graph,
        policy: &'g Policy,
        mut budget: Budget,
    ) -> Result<(Self, Search), TooComplex> {
        let flow = lower(graph, policy, &mut budget)?;
        let plan = Plan::new(&flow.model, &[], &mut budget)?;
        let mut analysis =
            Self { flow, plan, threats: Threats::default(), collisions: Vec::new(), budget };
        loop {
            let search = analysis.search(&analysis.domains())?;
            // Enrolments wait until all leaks are known, so that their paths say what is void.
            if analysis.threats.learn(&analysis.flow.model, &search)
                || analysis.learn_enrolments(&search)?
            {
                continue;
            }
            analysis.collisions = analysis.find_collisions(&search);
            return Ok((analysis, search));
        }
    }

    /// A query for each domain.
    pub(crate) fn domains(&self) -> Vec<Query<'static>> {
        self.flow.graph.domains.iter().map(|domain| Query::of(domain.id)).collect()
    }

    pub(crate) fn problem(&self) -> Problem<'_> {
        Problem {
            model: &self.flow.model,
            plan: &self.plan,
            threats: &self.threats,
            budget: self.budget,
        }
    }

    pub(crate) fn search(&self, queries: &[Query<'_>]) -> Result<Search, TooComplex> {
        Search::run(self.problem(), queries)
    }

    /// A shortest trace from the start that ends with one of the `goals`.
    pub(crate) fn trace(
        &self,
        search: &Search,
        goals: impl IntoIterator<Item = (EdgeId, Lanes)>,
    ) -> Option<Trace> {
        search.trace(Search::start(), goals, |edge| Some(self.length(edge)))
    }

    /// The same from another state, within the flow that is under way there.
    pub(crate) fn trace_from(
        &self,
        search: &Search,
        origin: StateIndex,
        goals: impl IntoIterator<Item = (EdgeId, Lanes)>,
    ) -> Option<Trace> {
        search.trace(origin, goals, |edge| edge.events.login.is_none().then(|| self.length(edge)))
    }

    /// The steps that an edge adds to a path, with those of the enrolment that it needs.
    fn length(&self, edge: &Edge) -> usize {
        let enrolment =
            edge.events.enrolment.map(|index| &self.threats.enrolments[usize::from(index)]);
        let is_shown = self.flow.step(edge.transition).is_some_and(|step| !step.is_mere_pause());
        usize::from(is_shown).saturating_add(enrolment.map_or(0, |enrolment| enrolment.length))
    }

    /// There are at most 16 costs for each credential. Gives whether any was new.
    fn learn_enrolments(&mut self, search: &Search) -> Result<bool, TooComplex> {
        let mut goals = BTreeMap::<_, Vec<_>>::new();
        for (edge, observation) in &search.observations {
            if let Finding::Replaced { credential, cost } = observation.finding
                && !self.threats.has_enrolment(credential, cost)
            {
                goals
                    .entry((credential, cost))
                    .or_default()
                    .push((*edge, observation.lanes.clone()));
            }
        }
        let mut found = Vec::new();
        for ((credential, cost), goals) in goals {
            // Without a trace the enrolment would be lost, and the proofs with it.
            let trace = self.trace(search, goals).ok_or(TooComplex)?;
            found.push(Enrolment {
                credential,
                cost,
                domain: DomainId(trace.lane),
                path: self.steps(search, &trace.edges),
                length: trace.length,
                builds_on: search.enrolments_in(&trace.edges),
            });
        }
        found.sort_by_key(|enrolment| (enrolment.cost.len(), enrolment.length));
        let known = self.threats.enrolments.len();
        for enrolment in found {
            if !self.threats.has_enrolment(enrolment.credential, enrolment.cost) {
                self.threats.enrolments.push(enrolment);
            }
        }
        // An edge names its enrolment by 16 bits.
        u16::try_from(self.threats.enrolments.len()).map_err(|_| TooComplex)?;
        Ok(self.threats.enrolments.len() > known)
    }

    fn find_collisions(&self, search: &Search) -> Vec<Option<Collision>> {
        let mut domains_of = BTreeMap::<SourceId, Lanes>::new();
        for (_, observation) in &search.observations {
            if let Finding::Named { source } = observation.finding {
                *domains_of.entry(source).or_default() |= &observation.lanes;
            }
        }
        let mut sources_of = vec![Vec::new(); self.flow.graph.domains.len()];
        for (source, domains) in domains_of {
            domains.iter().for_each(|domain| sources_of[domain].push(source));
        }
        let first_collision = |sources: Vec<SourceId>| {
            let mut pairs =
                sources.iter().flat_map(|&one| sources.iter().map(move |&other| (one, other)));
            pairs.find(|&(one, other)| self.flow.model.collide(one, other))
        };
        sources_of.into_iter().map(first_collision).collect()
    }
}
