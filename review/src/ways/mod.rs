//! What an attacker must hold to come to each goal, and under which conditions.
//!
//! The [search](crate::search) gives every run of a flow as a finite graph. Here each of its states
//! gets a [formula](crate::formula), which holds of just those credentials and conditions with
//! which some path leads there. More credentials never get less, so the formula of a goal has its
//! [least sets](sets), a rule is broken if it holds where the rule's demands do not, and a new
//! version is weaker if its formula does not imply the old one.
//!
//! A credential is worth no more than the cheapest way to replace it. So at the end, each is
//! written out as "the user's own, or whatever replaces it". Likewise, a way for users who lack a
//! credential is open to whoever can remove it.

mod conditions;
mod origins;
mod relevance;
mod sets;
mod transfer;
mod vocabulary;
mod watch;
mod witness;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use authgraph_engine::flow::{DomainId, Method, StateId};
use authgraph_engine::identity::{Factor, Factors, Level};
use petgraph::visit::EdgeRef;
use rustc_hash::FxHashMap;

use conditions::Conditions;
pub(crate) use conditions::variables_of;
pub(crate) use origins::statements;
use relevance::Relevance;
pub(crate) use relevance::is_coarse;
pub(crate) use sets::{Holding, Way};
use transfer::{Standing, Viewpoint};
use vocabulary::{CONDITIONS, Meaning};
pub(crate) use vocabulary::{Epoch, Mark, Part, Topic, Vocabulary, Weight};
pub(crate) use watch::{Usage, Watch};
pub(crate) use witness::{Leg, Witness};

use crate::analysis::Analysis;
use crate::bit_set::BitSet;
use crate::dataflow::Lanes;
use crate::formula::{Formula, Rewrite, Rewriting};
use crate::lower::{Lowered, absence_of, removed_as};
use crate::model::{CredentialId, Effect};
use crate::search::{Query, Search, StateIndex};

/// What the formulas tell, besides the credentials.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Detail {
    /// What the policy's rules ask about.
    Rules,
    /// Under which conditions.
    Conditions,
    /// Also what is approved, and which credentials are checked twice.
    Checks,
    /// Also every other step.
    Steps,
}

impl Detail {
    fn has(self, weight: Weight) -> bool {
        match self {
            Self::Rules => false,
            Self::Conditions => weight < Weight::Approval,
            Self::Checks => weight < Weight::Step,
            Self::Steps => true,
        }
    }
}

/// Whether to replace a credential at this cost lets one factor stand in for another.
pub(crate) fn is_cheap(cost: Factors) -> bool {
    cost.len() < 2
}

/// What an old version's parts are called in the new one, where that differs.
#[derive(Default)]
pub(crate) struct Names {
    pub(crate) states: FxHashMap<StateId, String>,
    pub(crate) domains: FxHashMap<usize, String>,
    pub(crate) credentials: FxHashMap<CredentialId, String>,
}

impl Names {
    fn state<'n>(&'n self, flow: &Lowered<'n>, state: StateId) -> &'n str {
        self.states.get(&state).map_or(flow.graph[state].name.as_str(), String::as_str)
    }

    fn domain<'n>(&'n self, flow: &Lowered<'n>, domain: usize) -> &'n str {
        self.domains.get(&domain).map_or(flow.model.domains[domain], String::as_str)
    }

    fn credential<'n>(&'n self, flow: &'n Lowered<'_>, credential: CredentialId) -> &'n str {
        self.credentials.get(&credential).unwrap_or(&flow.model[credential].name)
    }
}

/// What a path can come to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Gain {
    Login,
    /// A login, by a run of this method that has itself granted the level or the role.
    Run(Method),
    Replacement(CredentialId, StateId),
    /// A state's call may change something about the user of the flow.
    Call(StateId),
    /// The same about any user.
    CallForAnyone(StateId),
    /// A state does its work. Only [`Detail::Steps`] has these.
    Work(StateId),
}

/// Whose credentials count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Runs {
    /// Those of all runs of the login.
    All,
    /// Only those of the last.
    Last,
    /// All, with the last run's in an [`Epoch`] of their own.
    Apart,
}

/// What an OAuth client has asked for. The flow sees it as inargs that no caller can change.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Authorization<'g> {
    pub(crate) client: &'g str,
    /// One of the scopes.
    pub(crate) scope: Option<&'g str>,
}

/// Any of some gains, in some domains.
#[derive(Clone)]
pub(crate) struct Goal<'g> {
    pub(crate) gains: Vec<Gain>,
    pub(crate) domains: BitSet,
    /// A login must pass all of these, and hold all the roles.
    pub(crate) levels: Vec<&'g Level>,
    pub(crate) roles: Vec<&'g str>,
    /// Set if the login was made for this very authorization.
    pub(crate) authorization: Option<Authorization<'g>>,
    pub(crate) runs: Runs,
}

impl<'g> Goal<'g> {
    pub(crate) fn new(gains: Vec<Gain>, domains: BitSet) -> Self {
        Self {
            gains,
            domains,
            levels: Vec::new(),
            roles: Vec::new(),
            authorization: None,
            runs: Runs::All,
        }
    }

    pub(crate) fn login(domain: DomainId) -> Self {
        Self::new(vec![Gain::Login], BitSet::only(domain.0))
    }

    /// The same for the runs that grant it.
    pub(crate) fn fresh(self, runs: Runs) -> Self {
        let gains = [Method::Authenticate, Method::Stepup, Method::Unlock].map(Gain::Run);
        Self { gains: gains.into(), runs, ..self }
    }

    /// Each level with each role. Whoever comes to the goal comes to all of these.
    fn parts(&self) -> Vec<(Option<&'g Level>, Option<&'g str>)> {
        fn or_none<T: Copy>(all: &[T]) -> Vec<Option<T>> {
            if all.is_empty() { vec![None] } else { all.iter().copied().map(Some).collect() }
        }
        let with_roles = |level| or_none(&self.roles).into_iter().map(move |role| (level, role));
        or_none(&self.levels).into_iter().flat_map(with_roles).collect()
    }
}

/// A search and its queries. Those begin with one for each domain, in their order.
pub(crate) struct Survey<'s> {
    pub(crate) analysis: &'s Analysis<'s>,
    pub(crate) search: &'s Search,
    pub(crate) queries: &'s [Query<'s>],
}

type Gains<'a> = BTreeMap<Gain, Formula<'a>>;
type Replacements<'a> = BTreeMap<String, Formula<'a>>;

/// The ways through one version of a flow.
pub(crate) struct Ways<'a> {
    pub(crate) analysis: &'a Analysis<'a>,
    pub(crate) search: &'a Search,
    queries: &'a [Query<'a>],
    pub(crate) words: &'a Vocabulary,
    names: &'a Names,
    detail: Detail,
    conditions: Conditions<'a>,
    /// The same with all that a guard tests, for what holds at one transition.
    in_full: Conditions<'a>,
    pub(crate) watch: &'a Watch<'a>,
    relevance: Relevance,
    lanes: FxHashMap<Query<'a>, usize>,
    gains: RefCell<FxHashMap<[Option<String>; 3], Rc<Gains<'a>>>>,
    /// By the credential's name: what replaces it, also by way of other replacements.
    replacements: Replacements<'a>,
    /// The same for someone who has a login already.
    own_replacements: Replacements<'a>,
    /// One for each of [`Runs`].
    closing: [Rewriting; 3],
}

impl<'a> Ways<'a> {
    /// Nothing of it is to be believed until [`Vocabulary::check`] has passed.
    pub(crate) fn find(
        survey: Survey<'a>,
        words: &'a Vocabulary,
        (names, watch): (&'a Names, &'a Watch<'a>),
        detail: Detail,
    ) -> Self {
        let Survey { analysis, search, queries } = survey;
        let mut ways = Self {
            relevance: Relevance::of(&survey, watch, detail),
            analysis,
            search,
            queries,
            words,
            names,
            detail,
            conditions: Conditions::new(&analysis.flow, words, queries, (names, detail)),
            in_full: Conditions::new(&analysis.flow, words, queries, (names, Detail::Steps))
                .momentary(),
            watch,
            lanes: queries.iter().copied().zip(0..).collect(),
            gains: RefCell::default(),
            replacements: BTreeMap::new(),
            own_replacements: BTreeMap::new(),
            closing: std::array::from_fn(|_| words.new_rewriting()),
        };
        ways.add_parts();
        let direct = [Runs::All, Runs::Last].map(|runs| (runs, ways.direct_replacements(runs)));
        loop {
            ways.closing = std::array::from_fn(|_| words.new_rewriting());
            let [all, own] = direct.each_ref().map(|(runs, direct)| {
                direct.iter().map(|(name, way)| (name.clone(), ways.closed(*way, *runs))).collect()
            });
            if (&all, &own) == (&ways.replacements, &ways.own_replacements)
                || words.check().is_err()
            {
                return ways;
            }
            (ways.replacements, ways.own_replacements) = (all, own);
        }
    }

    fn flow(&self) -> &'a Lowered<'a> {
        &self.analysis.flow
    }

    pub(crate) fn everywhere(&self) -> BitSet {
        (0..self.flow().graph.domains.len()).collect()
    }

    /// What it takes to come to a goal.
    pub(crate) fn to(&self, goal: &Goal<'_>) -> Formula<'a> {
        self.closed(self.directly_to(goal), goal.runs)
    }

    /// The same with none but the user's own credentials.
    fn directly_to(&self, goal: &Goal<'_>) -> Formula<'a> {
        self.words.all(goal.parts().into_iter().map(|(level, role)| {
            let gains = self.gains(Viewpoint { role, authorization: goal.authorization });
            let lanes = self.conditions.lanes(&self.lanes_of(&goal.domains, level));
            let each = goal.gains.iter().filter_map(|gain| gains.get(gain)).map(|way| *way & lanes);
            self.counting(self.words.any(each), goal.runs)
        }))
    }

    fn counting(&self, way: Formula<'a>, runs: Runs) -> Formula<'a> {
        let way = self.words.in_any_lane(way);
        match runs {
            Runs::All => self.words.merged(way),
            Runs::Last => self.words.own(way),
            Runs::Apart => self.words.move_epochs(way, None, |epoch| {
                Some(if epoch == Epoch::Anonymous { Epoch::Run } else { epoch })
            }),
        }
    }

    /// A lane that was not searched would look as if nobody got in, so there must be one.
    fn lanes_of(&self, domains: &BitSet, level: Option<&Level>) -> Lanes {
        domains
            .iter()
            .map(|domain| self.lanes[&Query { domain: DomainId(domain), level }])
            .collect()
    }

    /// All that some path comes to.
    pub(crate) fn all_gains(&self) -> Vec<Gain> {
        self.gains(Viewpoint::default()).keys().copied().collect()
    }

    /// Whether no login or replacement takes less than in another search with the same lanes.
    pub(crate) fn is_within(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|ways| ways.gains(Viewpoint::default()));
        let counts =
            |gain: &Gain| matches!(gain, Gain::Login | Gain::Run(_) | Gain::Replacement(..));
        let mut gains = own.iter().filter(|(gain, _)| counts(gain));
        gains.all(|(gain, way)| others.get(gain).is_some_and(|other| way.implies(*other)))
    }

    /// Replacing each credential that can be replaced, by its name.
    pub(crate) fn replacement_goals(&self) -> BTreeMap<&'a str, Goal<'a>> {
        let mut goals = BTreeMap::new();
        for gain in self.all_gains() {
            if let Gain::Replacement(credential, _) = gain {
                let name = self.names.credential(self.flow(), credential);
                let new = || Goal::new(Vec::new(), self.everywhere());
                goals.entry(name).or_insert_with(new).gains.push(gain);
            }
        }
        goals
    }

    /// Whether a call to a service replaces a credential for less than two factors.
    pub(crate) fn is_cheaply_removed(&self, credential: &str) -> bool {
        let Some(mut goal) = self.replacement_goals().remove(credential) else { return false };
        let has_call = |state: StateId| !self.flow().graph[state].description.may_enrol();
        goal.gains.retain(|gain| matches!(gain, Gain::Replacement(_, state) if has_call(*state)));
        self.words.least_kinds(self.to(&goal)).first().copied().is_some_and(is_cheap)
    }

    /// What a rule asks of a login says nothing of the earlier one in which a credential was replaced.
    /// But whoever passed a check in order to remove its credential has not got round that check.
    fn direct_replacements(&self, runs: Runs) -> Replacements<'a> {
        let without_marks = |(name, goal): (&str, Goal<'_>)| {
            let way = self.directly_to(&Goal { runs, ..goal }).rewrite((None, CONDITIONS), |var| {
                match self.words.meaning(var) {
                    Meaning::Mark(Mark::Removal(_), _) => Rewrite::Keep,
                    Meaning::Mark(Mark::Passage(_), _) if removed_as(name).is_some() => {
                        Rewrite::Keep
                    }
                    Meaning::Mark(..) => Rewrite::Free,
                    _ => Rewrite::Keep,
                }
            });
            (name.to_owned(), way)
        };
        self.replacement_goals().into_iter().map(without_marks).collect()
    }

    /// A way in which each credential may also be one that the attacker has put in its place.
    /// What only the last run must show, a stolen session may first replace.
    fn closed(&self, way: Formula<'a>, runs: Runs) -> Formula<'a> {
        if self.replacements.is_empty() && !self.conditions.has_removals() {
            return way;
        }
        let known = |epoch| match (runs, epoch) {
            (Runs::Last, _) | (Runs::Apart, Epoch::Run) => &self.own_replacements,
            _ => &self.replacements,
        };
        way.rewrite((Some(self.closing[runs as usize]), CONDITIONS), |var| {
            let (instead, epoch) = match self.words.meaning(var) {
                Meaning::Part(part, epoch) => (known(epoch).get(&part.credential).copied(), epoch),
                Meaning::Mark(Mark::Passage(index), epoch) => {
                    (Some(self.undercutting(index, known(epoch))), epoch)
                }
                Meaning::Mark(Mark::Removal(credential), epoch) => {
                    let price = self.words.any(known(epoch).get(&absence_of(credential)).copied());
                    return Rewrite::To(self.words.move_epochs(price, None, |_| Some(epoch)));
                }
                _ => return Rewrite::Keep,
            };
            let instead = instead.unwrap_or(self.words.constant(false));
            let instead = self.words.move_epochs(instead, None, |_| Some(epoch));
            Rewrite::To(self.words.literal((var, true)) | instead)
        })
    }

    /// A way for someone who removes nothing.
    fn without_removals(&self, way: Formula<'a>) -> Formula<'a> {
        if !self.conditions.has_removals() {
            return way;
        }
        way.rewrite((None, CONDITIONS), |var| match self.words.meaning(var) {
            Meaning::Mark(Mark::Removal(_), _) => Rewrite::To(self.words.constant(false)),
            _ => Rewrite::Keep,
        })
    }

    /// A check that a rule names is no success if one factor of another kind replaces its credential.
    fn undercutting(&self, passage: usize, replacements: &Replacements<'a>) -> Formula<'a> {
        let each = self.checked_at(passage).into_iter().filter_map(|(name, kinds)| {
            let way = *replacements.get(name)?;
            let cheap = Factor::ALL.iter().map(|&kind| Factors::from(kind));
            let cheap = cheap.filter(|cheap| !cheap.includes(kinds));
            Some(self.words.any(cheap.map(|cheap| self.words.with_kinds(way, cheap))))
        });
        self.words.any(each)
    }

    /// The credentials that a passage's state checks, each with the kinds of that check.
    fn checked_at(&self, passage: usize) -> BTreeSet<(&'a str, Factors)> {
        let proofs = self.flow().model.effects.iter().filter_map(|effect| match effect {
            Effect::Prove(proof) if Some(proof.state) == self.watch.state_of(passage) => {
                Some(proof)
            }
            _ => None,
        });
        let named = proofs.flat_map(|proof| {
            proof
                .credentials
                .iter()
                .map(|&own| (self.names.credential(self.flow(), own), proof.kinds))
        });
        named.collect()
    }

    fn gains(&self, view: Viewpoint<'_>) -> Rc<Gains<'a>> {
        let view = self.narrowed(view);
        let (client, scope) = view.authorization.map(|own| (own.client, own.scope)).unzip();
        let key = [view.role, client, scope.flatten()].map(|own| own.map(String::from));
        if let Some(known) = self.gains.borrow().get(&key) {
            return known.clone();
        }
        let gains = Rc::new(self.solve(view));
        self.gains.borrow_mut().insert(key, gains.clone());
        gains
    }

    /// All clients get the same ways through a flow that does not ask which it is.
    fn narrowed<'v>(&self, view: Viewpoint<'v>) -> Viewpoint<'v> {
        let authorization = view.authorization.filter(|_| self.conditions.tests_authorization());
        Viewpoint { authorization, ..view }
    }

    /// Carries formulas along the edges until none grows.
    fn solve(&self, view: Viewpoint<'_>) -> Gains<'a> {
        let (graph, none) = (&self.search.graph, self.words.constant(false));
        let mut reached = vec![[none; Standing::ALL.len()]; graph.node_count()];
        let start = Search::start();
        reached[start.index()][0] = self.conditions.lanes(graph[start].facts.lanes());
        let (mut gains, mut transfer) = (Gains::new(), self.transfer(view));
        let (mut pending, mut last) = (BTreeSet::from([(0, start)]), (0, start));
        while let Some(&next) = pending.range(last..).next().or(pending.first()) {
            pending.remove(&next);
            last = (next.0, StateIndex::new(next.1.index() + 1));
            for (standing, way) in Standing::ALL.into_iter().zip(reached[next.1.index()]) {
                for edge in graph.edges(next.1).filter(|_| !way.is_false()) {
                    let mut note = |gain, way| *gains.entry(gain).or_insert(none) |= way;
                    for (standing, way) in transfer.take(edge.id(), (standing, way), &mut note) {
                        let known = &mut reached[edge.target().index()][standing as usize];
                        if !way.implies(*known) {
                            *known |= way;
                            pending.insert((self.search.rank(edge.target()), edge.target()));
                        }
                    }
                }
            }
            if self.words.check().is_err() {
                break;
            }
        }
        gains.retain(|_, way| !way.is_false());
        gains
    }
}
