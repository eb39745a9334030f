//! What a changed flow lets in that was kept out before.

use std::collections::{BTreeSet, HashSet};

use authgraph_engine::flow::{Domain, DomainId, Graph, Method};
use authgraph_engine::identity::{Factor, Factors, Level};
use rustc_hash::FxHashMap;

use crate::analysis::{Analysis, MAX_LANES};
use crate::budget::{Budget, MemoryLimit, TooComplex};
use crate::dataflow::Lanes;
use crate::path::PathStep;
use crate::policy::Policy;
use crate::prove::{self, Ruling};
use crate::search::{EdgeId, Query, Search};
use crate::wording::{a_login, by_enrolling, with_only};

/// From no factor to all of them.
const COUNTS: usize = Factor::ALL.len() + 1;

/// Each costs a walk along its path.
const MAX_CANDIDATES: usize = 1000;

/// A way in that is new and weaker.
#[derive(Clone, Debug)]
pub(super) struct Weakening {
    /// The domain, by its name in the new flow.
    pub(super) domain: String,
    /// What is now possible.
    pub(super) reason: String,
    /// A shortest such path in the new flow.
    pub(super) path: Vec<PathStep>,
}

/// The logins and levels that now need fewer factors, and the rules that no longer hold.
pub(super) fn weakenings(
    old: &Graph,
    new: &Graph,
    policy: &Policy,
    limit: MemoryLimit,
) -> Vec<Weakening> {
    compare(old, new, policy, Budget::of(limit).halved()).unwrap_or_else(|TooComplex| {
        let reason = "it has too many ways to compare".into();
        vec![Weakening { domain: "every domain".into(), reason, path: Vec::new() }]
    })
}

fn compare(
    old: &Graph,
    new: &Graph,
    policy: &Policy,
    budget: Budget,
) -> Result<Vec<Weakening>, TooComplex> {
    let before = Analysis::new(old, policy, budget)?.0;
    let after = Analysis::new(new, policy, budget)?.0;
    let levels = levels_of(old);
    let pairs = new
        .domains
        .iter()
        .filter_map(|domain| Some((counterpart(domain, old, new)?.id, domain.id)));
    let pairs = Vec::from_iter(pairs);
    let mut queries = pairs.iter().flat_map(|&(earlier, later)| {
        let levels = std::iter::once(None).chain(levels.iter().copied().map(Some));
        levels.map(move |level| [earlier, later].map(|domain| Query { level, ..Query::of(domain) }))
    });
    let mut found = Vec::new();
    loop {
        let (earlier, later): (Vec<_>, Vec<_>) =
            queries.by_ref().take(MAX_LANES).map(|[old, new]| (old, new)).unzip();
        if later.is_empty() {
            break;
        }
        let lowest = Ways::find(&before, earlier)?.lowest_costs();
        for weakening in Ways::find(&after, later)?.cheaper_than(&lowest) {
            // A level that one path to a login passes is no second finding.
            if !found.iter().any(|known| is_same_way(known, &weakening)) {
                found.push(weakening);
            }
        }
    }
    for (earlier, later) in pairs {
        if let (None, Some(collision)) = (before.collisions[earlier.0], after.collisions[later.0]) {
            let reason =
                format!("{} can now give one id to two people", after.colliding(collision));
            found.push(Weakening { domain: name_of(&after, later), reason, path: Vec::new() });
        }
    }
    found.extend(of_rules(&before, &after)?);
    Ok(found)
}

fn of_rules(before: &Analysis<'_>, after: &Analysis<'_>) -> Result<Vec<Weakening>, TooComplex> {
    let rulings = prove::decide(before)?.into_iter().zip(prove::decide(after)?);
    let mut found = Vec::new();
    for (rule, rulings) in after.flow.policy.rules.iter().zip(rulings) {
        let (name, login) = (rule.name.as_str(), a_login(rule.level.as_ref()));
        found.push(match rulings {
            (Ruling::Broken(_), _) | (_, Ruling::Proved { .. } | Ruling::Vacuous) => continue,
            (_, Ruling::Broken(breach)) => Weakening {
                domain: name_of(after, breach.domain),
                reason: format!(
                    "the rule `{name}` is now broken: {login} is possible {}",
                    breach.lack
                ),
                path: breach.path,
            },
            (_, Ruling::Undecided(error)) => Weakening {
                domain: rule
                    .domain
                    .as_ref()
                    .map_or("every domain", |domain| domain.as_str())
                    .into(),
                reason: format!("the rule `{name}` cannot be decided: {}", error.message),
                path: Vec::new(),
            },
        });
    }
    Ok(found)
}

fn name_of(analysis: &Analysis<'_>, domain: DomainId) -> String {
    analysis.flow.model.domains[domain.0].into()
}

/// Where logins come by: a state's result, a state, or anywhere.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place<'g> {
    Step(Method, &'g str, Option<&'g str>),
    State(Method, &'g str),
    Anywhere,
}

/// For each count, the lanes in which so many factors or fewer will do.
#[derive(Default)]
struct AtMost([Lanes; COUNTS]);

impl AtMost {
    fn add(&mut self, count: usize, lanes: &Lanes) {
        self.0[count..].iter_mut().for_each(|known| *known |= lanes);
    }

    fn any(&self) -> &Lanes {
        &self.0[COUNTS - 1]
    }
}

/// How many factors the logins that come by a place have in all, and how many are still to come.
#[derive(Default)]
struct Cost {
    total: AtMost,
    to_come: AtMost,
}

struct LowestCosts<'g> {
    by_place: FxHashMap<Place<'g>, Cost>,
    of_unlocking: AtMost,
}

/// Every way to a login in one version, for some domains and levels.
struct Ways<'a> {
    analysis: &'a Analysis<'a>,
    queries: Vec<Query<'a>>,
    search: Search,
    /// The lanes that ask about no level.
    plain: Lanes,
}

/// An edge from which some lanes now come to a login with so many factors, and did not before.
struct Candidate {
    edge: EdgeId,
    count: usize,
    lanes: Lanes,
}

impl<'a> Ways<'a> {
    fn find(analysis: &'a Analysis<'a>, queries: Vec<Query<'a>>) -> Result<Self, TooComplex> {
        let plain = (0..queries.len()).filter(|&lane| queries[lane].level.is_none()).collect();
        Ok(Self { analysis, search: analysis.search(&queries)?, queries, plain })
    }

    /// The logins with so many factors that pass their lane's level.
    fn logins(&self, count: usize) -> impl Iterator<Item = (EdgeId, Lanes)> {
        let logins = self.search.logins().filter(move |(_, login, _)| login.factors.len() == count);
        logins.map(|(edge, login, lanes)| {
            (edge, if login.passes_level { lanes.clone() } else { lanes & &self.plain })
        })
    }

    /// Calls `visit` for each edge, with the lanes in which the weakest login that its flow can
    /// still end in has so many factors.
    fn for_each_onward(&self, mut visit: impl FnMut(EdgeId, usize, Lanes)) {
        let mut weaker = vec![Lanes::default(); self.search.graph.edge_count()];
        for count in 0..COUNTS {
            let logins = FxHashMap::from_iter(self.logins(count));
            if logins.is_empty() {
                continue;
            }
            let leading =
                self.search.leading_to(logins.clone(), |edge| edge.events.login.is_none());
            for (id, edge) in self.search.edges() {
                let onward = match edge.events.login {
                    Some(_) => logins.get(&id).cloned().unwrap_or_default(),
                    None => &edge.lanes & &leading[self.search.ends(id).1.index()],
                };
                let lanes = &onward - &weaker[id.index()];
                if !lanes.is_empty() {
                    weaker[id.index()] |= &lanes;
                    visit(id, count, lanes);
                }
            }
        }
    }

    /// From the narrowest. An edge to an entry has none.
    fn places(&self, edge: EdgeId) -> Option<[Place<'a>; 3]> {
        let step = self.analysis.flow.step(self.search.graph[edge].transition)?;
        let state = self.analysis.flow.node(step).name.as_str();
        Some([
            Place::Step(step.method, state, step.exit.name()),
            Place::State(step.method, state),
            Place::Anywhere,
        ])
    }

    fn to_come(&self, edge: EdgeId, count: usize) -> usize {
        count.saturating_sub(self.search.before(edge).gained.factors.len())
    }

    /// A login keeps its factors while it is locked, so those that unlock it are compared apart.
    fn unlocks(&self) -> impl Iterator<Item = (EdgeId, Factors, Lanes)> {
        let domains = &self.analysis.flow.graph.domains;
        let can_lock =
            |&lane: &usize| domains[self.queries[lane].domain.0].lifetimes.lock_after.is_some();
        let locking = Lanes::from_iter(self.plain.iter().filter(can_lock));
        let unlocks = self
            .search
            .logins()
            .filter(|&(edge, ..)| self.search.before(edge).method == Method::Unlock);
        unlocks.map(move |(edge, _, lanes)| {
            (edge, self.search.graph[edge].events.gained, lanes & &locking)
        })
    }

    fn lowest_costs(self) -> LowestCosts<'a> {
        let mut by_place = FxHashMap::<_, Cost>::default();
        self.for_each_onward(|edge, count, lanes| {
            for place in self.places(edge).into_iter().flatten() {
                let cost = by_place.entry(place).or_default();
                cost.total.add(count, &lanes);
                cost.to_come.add(self.to_come(edge, count), &lanes);
            }
        });
        let mut of_unlocking = AtMost::default();
        self.unlocks().for_each(|(_, factors, lanes)| of_unlocking.add(factors.len(), &lanes));
        LowestCosts { by_place, of_unlocking }
    }

    /// In each lane, a way to a login that needs fewer factors than any did before, or than any
    /// that came by the same state and result. So a flow's weakest way in hides no new bypass of
    /// its other checks.
    fn cheaper_than(&self, before: &LowestCosts<'_>) -> Vec<Weakening> {
        let none = Cost::default();
        let anywhere = &before.by_place.get(&Place::Anywhere).unwrap_or(&none).total;
        let (mut candidates, mut suspect) = (Vec::new(), Lanes::default());
        self.for_each_onward(|edge, count, lanes| {
            let (mut open, mut cheaper) = (lanes, Lanes::default());
            for cost in
                self.places(edge).iter().flatten().filter_map(|place| before.by_place.get(place))
            {
                let known = &open & cost.total.any();
                let is_as_before =
                    &cost.total.0[count] | &cost.to_come.0[self.to_come(edge, count)];
                cheaper |= &(&(&known - &is_as_before) | &(&known - &anywhere.0[count]));
                open = &open - &known;
            }
            if !cheaper.is_empty() {
                suspect |= &cheaper;
                candidates.push(Candidate { edge, count, lanes: cheaper });
            }
        });
        for (_, factors, lanes) in self.unlocks() {
            suspect |=
                &(&(&lanes & before.of_unlocking.any()) - &before.of_unlocking.0[factors.len()]);
        }
        let in_lane = |lane| {
            self.fewer_factors(lane, &candidates, anywhere)
                .or_else(|| self.easier_unlock(lane, &before.of_unlocking))
        };
        suspect.iter().filter_map(in_lane).collect()
    }

    fn fewer_factors(
        &self,
        lane: usize,
        candidates: &[Candidate],
        anywhere: &AtMost,
    ) -> Option<Weakening> {
        let mut candidates =
            Vec::from_iter(candidates.iter().filter(|candidate| candidate.lanes.contains(lane)));
        let least = candidates.first()?.count;
        let in_lane =
            |count| self.logins(count).map(|(edge, lanes)| (edge, &lanes & &Lanes::only(lane)));
        if !anywhere.0[least].contains(lane) {
            return self.weakening(
                lane,
                &self.analysis.trace(&self.search, in_lane(least))?.edges,
                "",
            );
        }
        // The way from the entry is as weak as ever. The last state to have become cheaper is
        // the one to look at.
        candidates.sort_by_key(|candidate| (candidate.count, std::cmp::Reverse(candidate.edge)));
        candidates.into_iter().take(MAX_CANDIDATES).find_map(
            |&Candidate { edge, count, .. }| {
                let mut edges =
                    self.analysis.trace(&self.search, [(edge, Lanes::only(lane))])?.edges;
                if self.search.graph[edge].events.login.is_none() {
                    edges.extend(
                        self.analysis
                            .trace_from(&self.search, self.search.ends(edge).1, in_lane(count))?
                            .edges,
                    );
                }
                if self.turns_back(&edges) {
                    return None;
                }
                let step = self.analysis.flow.step(self.search.graph[edge].transition)?;
                self.weakening(
                    lane,
                    &edges,
                    &format!(" by way of `{}`", self.analysis.flow.node(step).name.as_str()),
                )
            },
        )
    }

    fn weakening(&self, lane: usize, edges: &[EdgeId], by_way_of: &str) -> Option<Weakening> {
        let (query, factors) =
            (self.queries[lane], self.search.graph[*edges.last()?].events.login?.factors);
        let path = self.analysis.explain(&self.search, query.domain, edges);
        let (login, lack, how) = (a_login(query.level), with_only(factors), by_enrolling(&path));
        let reason = format!("{login} {lack} is now possible{by_way_of}{how}");
        Some(Weakening { domain: name_of(self.analysis, query.domain), reason, path })
    }

    fn easier_unlock(&self, lane: usize, before: &AtMost) -> Option<Weakening> {
        let unlocks = Vec::from_iter(self.unlocks().filter(|(.., lanes)| lanes.contains(lane)));
        let &(_, least, _) = unlocks.iter().min_by_key(|(_, factors, _)| factors.len())?;
        if !before.any().contains(lane) || before.0[least.len()].contains(lane) {
            return None;
        }
        let goals = unlocks.iter().filter(|(_, factors, _)| *factors == least);
        let trace = self
            .analysis
            .trace(&self.search, goals.map(|&(edge, ..)| (edge, Lanes::only(lane))))?;
        let domain = self.queries[lane].domain;
        Some(Weakening {
            domain: name_of(self.analysis, domain),
            reason: format!("unlocking a login {} is now possible", with_only(least)),
            path: self.analysis.explain(&self.search, domain, &trace.edges),
        })
    }

    /// Going back to take a weak way that was there before lets nobody new in.
    fn turns_back(&self, edges: &[EdgeId]) -> bool {
        let steps = edges
            .iter()
            .filter_map(|&edge| self.analysis.flow.step(self.search.graph[edge].transition));
        let mut places = Vec::from_iter(steps.map(|step| (step.method, step.state)));
        places.dedup();
        places.iter().collect::<HashSet<_>>().len() < places.len()
    }
}

fn is_same_way(one: &Weakening, other: &Weakening) -> bool {
    let moves = |way: &Weakening| {
        way.path.iter().map(|step| (step.state, step.transition)).collect::<Vec<_>>()
    };
    one.domain == other.domain && moves(one) == moves(other)
}

/// The old domain of the same name, or else the only one that has gone.
pub(super) fn counterpart<'o>(domain: &Domain, old: &'o Graph, new: &Graph) -> Option<&'o Domain> {
    let mut gone = old.domains.iter().filter(|earlier| new.domain(earlier.name.as_str()).is_none());
    old.domain(domain.name.as_str()).or_else(|| gone.next().filter(|_| gone.next().is_none()))
}

pub(crate) fn levels_of(graph: &Graph) -> BTreeSet<&Level> {
    let edges = graph.nodes.iter().flat_map(|node| &node.transitions);
    let of_states = graph.nodes.iter().map(|node| &node.level);
    let own = graph.nodes.iter().flat_map(|node| node.description.grants.listed());
    of_states.chain(edges.map(|edge| &edge.level)).flatten().chain(own).collect()
}
