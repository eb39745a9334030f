//! A flow's model, with all that a caller can bring about in it.
//!
//! A leaked key makes other paths cheaper, which may lead to further leaks. So all domains are
//! searched again and again, until a search finds no new threat.

use std::collections::{BTreeMap, BTreeSet};

use authgraph_engine::flow::{DomainId, Graph};
use authgraph_engine::identity::Level;

use crate::bit_set::BitSet;
use crate::budget::{Budget, TooComplex};
use crate::dataflow::{Lanes, Plan};
use crate::lower::removed_as;
use crate::lower::{Lowered, lower};
use crate::model::{CredentialId, Effect, Model, Secret, SourceId, Spread};
use crate::policy::Policy;
use crate::search::{Edge, EdgeId, Finding, Leak, Observation, Problem, Query, Search};
use crate::threats::{Collision, Threats};

/// Past so many levels, a further search is made. Each set of lanes has a bit for each.
const MAX_LANES: usize = 2048;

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
            if analysis.learn_leaks(&search) {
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

    /// The queries of as few searches as will do, for some levels of each domain. A search answers
    /// for the domains that come with it, and begins with a lane for every domain.
    pub(crate) fn batches<'q>(
        &self,
        levels: &[BTreeSet<&'q Level>],
    ) -> Vec<(BitSet, Vec<Query<'q>>)> {
        let (mut batches, mut domains, mut queries) = (Vec::new(), Vec::new(), Vec::new());
        for (domain, own) in levels.iter().enumerate() {
            domains.push(domain);
            queries.extend(
                own.iter().map(|&level| Query { domain: DomainId(domain), level: Some(level) }),
            );
            if queries.len() >= MAX_LANES || domain + 1 == levels.len() {
                let all = [self.domains(), std::mem::take(&mut queries)].concat();
                batches.push((domains.drain(..).collect(), all));
            }
        }
        batches
    }

    /// A shortest trace from the start that ends with one of the `goals`.
    pub(crate) fn trace(
        &self,
        search: &Search,
        goals: impl IntoIterator<Item = (EdgeId, Lanes)>,
    ) -> Option<Vec<EdgeId>> {
        let is_shown =
            |edge: &Edge| self.flow.step(edge.transition).is_some_and(|own| !own.is_mere_pause());
        search.trace(goals, |edge| usize::from(is_shown(edge)))
    }

    /// Adds the leaks and the namesakes' credentials that a search has come across. Gives whether
    /// any was new.
    fn learn_leaks(&mut self, search: &Search) -> bool {
        let (model, threats) = (&self.flow.model, &mut self.threats);
        let mut is_new = false;
        let mut uses = BTreeMap::<CredentialId, BTreeMap<(SourceId, Use), Lanes>>::new();
        for (_, Observation { finding, lanes }) in &search.observations {
            match *finding {
                Finding::Leak { secret, how: Leak::SentToAll, .. } => {
                    is_new |= threats.sent_to_all.insert(secret)
                }
                Finding::Leak { secret, .. } => {
                    is_new |=
                        !matches!(model[secret], Secret::Token(_)) && threats.exposed.insert(secret)
                }
                Finding::Used { at, source } => {
                    let (credentials, how) = match &model[at] {
                        Effect::Prove(proof) if proof.is_found_by_id => {
                            (&proof.credentials, Use::CheckedById)
                        }
                        Effect::Prove(proof) => (&proof.credentials, Use::CheckedByRecord),
                        Effect::Replace(replacement) => (&replacement.credentials, Use::Replaced),
                        _ => continue,
                    };
                    // A namesake who can remove a credential has it in common with the user too.
                    let itself = |id: &CredentialId| {
                        let name = removed_as(&model[*id].name).unwrap_or(&model[*id].name);
                        model.credentials.iter().position(|other| other.name == name)
                    };
                    for credential in credentials.iter().filter_map(itself).map(CredentialId::new) {
                        *uses.entry(credential).or_default().entry((source, how)).or_default() |=
                            lanes;
                    }
                }
                _ => {}
            }
        }
        for (credential, uses) in uses {
            if let Some(collision) = shared_by(model, &uses) {
                is_new |= threats.of_namesakes.insert(credential, collision).is_none();
            }
        }
        is_new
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

/// What is done with a credential for a user from some source.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Use {
    /// Each source has its own, as with the mobile number in a user's record.
    CheckedByRecord,
    CheckedById,
    Replaced,
}

/// Two sources whose namesakes come to one credential by these uses, each with its domains.
fn shared_by(model: &Model<'_>, uses: &BTreeMap<(SourceId, Use), Lanes>) -> Option<Collision> {
    let mut pairs = uses.iter().flat_map(|one| uses.iter().map(move |other| (one, other)));
    pairs.find_map(|((&(one, how), domains), (&(other, other_how), other_domains))| {
        let meets = how.max(other_how) == Use::Replaced || how.min(other_how) == Use::CheckedById;
        let differs_by_domain = one == other
            && model[one].spread == Spread::OneForEachDomain
            && (domains | other_domains).iter().nth(1).is_some();
        (meets && (model.collide(one, other) || differs_by_domain)).then_some((one, other))
    })
}
