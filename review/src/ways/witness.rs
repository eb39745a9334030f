//! A shortest path that shows a way, after the logins that replace the credentials which it uses.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use authgraph_engine::class::Meaning as Outcome;
use authgraph_engine::flow::DomainId;
use authgraph_engine::identity::Level;
use petgraph::visit::EdgeRef;
use rustc_hash::FxHashMap;

use super::transfer::{Standing, Viewpoint};
use super::vocabulary::{CONDITIONS, Condition, Epoch, Mark, Meaning, Topic, Vocabulary};
use super::{Detail, Goal, Holding, Runs, Ways};
use crate::formula::{Formula, Rewrite, Var};
use crate::lower::{Step, absence_of};
use crate::search::{Edge, EdgeId, Search, StateIndex};

/// The length of a step. One more for a result that is no success breaks ties.
const STEP: usize = 1024;

/// What an attacker does, and with what.
pub(crate) struct Witness {
    /// The last comes to the goal. Each before it replaces a credential.
    pub(crate) legs: Vec<Leg>,
    /// Of the user's own credentials.
    pub(crate) holding: Holding,
    /// Those that the last run takes, where runs are told apart.
    pub(crate) fresh: Holding,
    /// The values for which it is a way.
    values: BTreeMap<Var, bool>,
}

/// One path from the start.
pub(crate) struct Leg {
    pub(crate) domain: DomainId,
    pub(crate) edges: Vec<EdgeId>,
    /// The credential that it replaces, if that is its purpose.
    pub(crate) replaces: Option<String>,
    /// The credentials that it uses, and that earlier legs have replaced.
    pub(crate) uses: Vec<String>,
}

impl Witness {
    /// Whether a formula holds of what the attacker has, and of the marks of the last path.
    pub(crate) fn meets(&self, formula: Formula<'_>) -> bool {
        evaluate(formula, |var| self.values.get(&var) == Some(&true))
    }
}

/// A path so far.
struct Prefix<'a> {
    /// The one before it, and the edge from there.
    parent: Option<(usize, EdgeId)>,
    /// With no state, it has come to the goal.
    state: Option<(StateIndex, Standing)>,
    way: Formula<'a>,
}

/// A path to a goal, and what it takes without any replacement.
struct Found<'a> {
    domain: DomainId,
    edges: Vec<EdgeId>,
    way: Formula<'a>,
}

impl<'a> Ways<'a> {
    /// Shows that a goal is reached in one of the `cases`.
    pub(crate) fn witness(&self, goal: &Goal<'_>, cases: Formula<'a>) -> Option<Witness> {
        let direct = self.without_removals(self.directly_to(goal)) & cases;
        let is_direct = !direct.is_false();
        let mut cases = if is_direct { direct } else { self.to(goal) & cases };
        if self.detail != Detail::Rules && !cases.is_false() {
            cases = self.words.cube(&self.words.as_usual(cases).example());
        }
        let closed =
            |way| if is_direct { self.without_removals(way) } else { self.closed(way, goal.runs) };
        // Of a goal with several parts, the longest path tells most.
        let parts = goal.parts().into_iter();
        let paths = parts.filter_map(|part| self.shortest(goal, part, cases, &closed));
        let Found { domain, edges, way } = paths.max_by_key(|found| found.edges.len())?;
        let values = BTreeMap::from_iter((closed(way) & cases).example());
        let held = |only: Option<Epoch>| {
            let held = values.iter().filter(|&(_, &is_held)| is_held);
            Holding::from_iter(held.filter_map(|(&var, _)| match self.words.meaning(var) {
                Meaning::Part(part, epoch) if only.is_none_or(|only| only == epoch) => Some(part),
                _ => None,
            }))
        };
        let (holding, fresh) = (held(None), held(Some(Epoch::Run)));
        let mut witness = Witness { legs: Vec::new(), holding, fresh, values };
        let uses =
            if is_direct { Vec::new() } else { self.prepare((way, goal.runs), &mut witness)? };
        witness.legs.push(Leg { domain, edges, replaces: None, uses });
        Some(witness)
    }

    /// Adds the legs that replace what a way needs, and gives the names of that.
    fn prepare(
        &self,
        (way, runs): (Formula<'a>, Runs),
        witness: &mut Witness,
    ) -> Option<Vec<String>> {
        let runs = if runs == Runs::All { runs } else { Runs::Last };
        let (mut goals, direct) = (self.replacement_goals(), self.direct_replacements(runs));
        goals.values_mut().for_each(|goal| goal.runs = runs);
        // Each can be replaced with the help of those before it.
        let mut order = Vec::<String>::new();
        while let Some((name, _)) = (direct.iter())
            .find(|&(name, &way)| !order.contains(name) && self.is_open(way, witness, &order))
        {
            order.push(name.clone());
        }
        let uses = self.needed(way, witness, &order, true);
        let mut wanted = uses.clone();
        for (stage, name) in order.iter().enumerate().rev() {
            if !wanted.contains(name) {
                continue;
            }
            let uses = self.needed(direct[name], witness, &order[..stage], false);
            let value = |var| (var, self.value(var, witness, &uses, false));
            let values = Vec::from_iter(direct[name].support().into_iter().map(value));
            let held = self
                .words
                .exactly(&witness.holding, |credential| uses.iter().any(|own| own == credential));
            let cases = self.words.cube(&values) & held;
            let Found { domain, edges, .. } =
                self.shortest(&goals[&**name], (None, None), cases, &|way| way)?;
            wanted.extend(uses.iter().cloned());
            witness.legs.insert(0, Leg { domain, edges, replaces: Some(name.clone()), uses });
        }
        Some(uses)
    }

    fn is_open(&self, way: Formula<'a>, witness: &Witness, replaced: &[String]) -> bool {
        evaluate(way, |var| self.value(var, witness, replaced, false))
    }

    /// The least of the `replaced` credentials with which a way is open.
    fn needed(
        &self,
        way: Formula<'a>,
        witness: &Witness,
        replaced: &[String],
        is_last: bool,
    ) -> Vec<String> {
        let mut needed = replaced.to_vec();
        for index in (0..needed.len()).rev() {
            let name = needed.remove(index);
            if !evaluate(way, |var| self.value(var, witness, &needed, is_last)) {
                needed.insert(index, name);
            }
        }
        needed
    }

    /// Only the last leg tells its runs apart.
    fn value(&self, var: Var, witness: &Witness, replaced: &[String], is_last: bool) -> bool {
        let is_replaced = |name: &str| replaced.iter().any(|own| own == name);
        witness.values.get(&var) == Some(&true)
            || match self.words.meaning(var) {
                Meaning::Part(part, epoch) => {
                    is_replaced(&part.credential)
                        || (!is_last || epoch == Epoch::Login) && witness.holding.has(&part)
                }
                Meaning::Mark(Mark::Passage(index), _) => {
                    let is_marked =
                        |epoch| witness.meets(self.words.mark(Mark::Passage(index), epoch));
                    self.checked_at(index).iter().any(|(name, _)| is_replaced(name))
                        || !is_last && is_marked(Epoch::Run)
                }
                Meaning::Mark(Mark::Removal(credential), _) => is_replaced(&absence_of(credential)),
                _ => false,
            }
    }

    /// Dijkstra's search, in which a path is dropped if earlier ones get there with no more.
    fn shortest(
        &self,
        goal: &Goal<'_>,
        (level, role): (Option<&Level>, Option<&str>),
        cases: Formula<'a>,
        closed: &dyn Fn(Formula<'a>) -> Formula<'a>,
    ) -> Option<Found<'a>> {
        let mut transfer =
            self.transfer(self.narrowed(Viewpoint { role, authorization: goal.authorization }));
        let blocked =
            self.words.condition(Topic::Blocked, || Condition::of_user(Default::default()))[1];
        if self.detail != Detail::Rules {
            let (values, mut known) = (BTreeMap::from_iter(cases.example()), FxHashMap::default());
            transfer.situation = Some(Box::new(move |condition| {
                *known.entry(condition).or_insert_with(|| {
                    let of_another = self.words.whatever(condition, |_, own| own.is_personal);
                    self.words.given(condition, &values)
                        | blocked & self.words.given(of_another, &values)
                })
            }));
        }
        let unblocked = |way: Formula<'a>| {
            self.words.whatever(way & !blocked, |topic, _| *topic == Topic::Blocked)
        };
        let start = self.conditions.lanes(&self.lanes_of(&goal.domains, level));
        let state = Some((Search::start(), Standing::Without));
        let mut prefixes = vec![Prefix { parent: None, state, way: start }];
        let (mut open, mut seen) = (BinaryHeap::from([Reverse((0, 0))]), FxHashMap::default());
        while let Some(Reverse((length, index))) = open.pop().filter(|_| self.words.check().is_ok())
        {
            let Prefix { state, way, .. } = prefixes[index];
            let Some((state, standing)) = state else {
                let direct = self.counting(unblocked(way), goal.runs);
                if (closed(direct) & cases).is_false() {
                    continue;
                }
                let lane = Vocabulary::lane_in(&unblocked(way).example());
                let steps =
                    std::iter::successors(prefixes[index].parent, |&(own, _)| prefixes[own].parent);
                let mut edges = Vec::from_iter(steps.map(|(_, edge)| edge));
                edges.reverse();
                return Some(Found { domain: self.queries[lane].domain, edges, way: direct });
            };
            let known = seen.entry((state, standing)).or_insert(self.words.constant(false));
            if way.implies(*known) {
                continue;
            }
            *known |= way;
            let mut edges = Vec::from_iter(self.search.graph.edges(state));
            edges.sort_by_key(EdgeRef::id);
            for edge in edges {
                let mut next = Vec::new();
                let mut note =
                    |gain, way| next.extend(goal.gains.contains(&gain).then_some((None, way)));
                let onward = transfer.take(edge.id(), (standing, way), &mut note);
                next.extend(onward.into_iter().map(|(own, way)| (Some((edge.target(), own)), way)));
                for (state, way) in next {
                    open.push(Reverse((length + self.length(edge.weight()), prefixes.len())));
                    prefixes.push(Prefix { parent: Some((index, edge.id())), state, way });
                }
            }
        }
        None
    }

    fn length(&self, edge: &Edge) -> usize {
        let step = self.flow().step(edge.transition).filter(|step| !step.is_mere_pause());
        let is_odd = |step: &Step| {
            step.exit.result().is_some_and(|own| own.meaning != Outcome::Success)
                || edge.events.switches_user
        };
        // `explain` shows the usual way in, even if a failure is a short cut.
        let fails = |step: &Step| {
            self.detail == Detail::Conditions
                && step.exit.result().is_some_and(|own| own.meaning == Outcome::Failure)
        };
        step.map_or(0, |step| STEP * if fails(step) { 8 } else { 1 } + usize::from(is_odd(step)))
    }
}

impl Vocabulary {
    /// A formula with these values for its conditions, and any for the others.
    fn given<'v>(&'v self, formula: Formula<'v>, values: &BTreeMap<Var, bool>) -> Formula<'v> {
        formula.rewrite((None, Var::END), |var| match values.get(&var) {
            _ if var < CONDITIONS => Rewrite::Keep,
            Some(&value) => Rewrite::To(self.constant(value)),
            None => Rewrite::Free,
        })
    }
}

fn evaluate(mut formula: Formula<'_>, value: impl Fn(Var) -> bool) -> bool {
    while formula.top() != Var::END {
        formula = formula.cases(formula.top())[usize::from(value(formula.top()))];
    }
    formula.is_true()
}
