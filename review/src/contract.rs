//! What the proofs about a flow take for granted, for the runtime to hold the flow to it.

use std::collections::{BTreeSet, HashSet};

use authgraph_engine::class::Grants;
use authgraph_engine::expr::{Scope, Template};
use authgraph_engine::flow::{DomainId, Method, StateId};
use authgraph_engine::identity::{Factors, Level, Levels, Role};
use authgraph_engine::run::{Contract, Fact, PastLogin, asks_what_is_enrolled, canonical};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;

use crate::analysis::Analysis;
use crate::budget::TooComplex;
use crate::dataflow::{Carriers, Datum, Lanes, Plan, Subject, initial_text, origins_that_matter};
use crate::lower::{levels_in, spelled};
use crate::model::{Effect, Grant, Guard, Model, Provenance, VariableId};
use crate::search::{AbstractState, Edge, Finding, Problem, Query, Search};
use crate::threats::Void;
use crate::ways::{Detail, Names, Survey, Vocabulary, Watch, Ways};

/// Past so many variables in conditions, each is taken to matter, and none is tried by itself.
const MAX_TRIED: usize = 16;

/// The [`Contract`] of one version of a flow.
pub(crate) struct Terms {
    relied_on: HashSet<(Scope, String)>,
    /// Those that recipients and keys are made from, and that only a user's record fills.
    of_record: HashSet<String>,
    void: HashSet<(StateId, String)>,
    /// Every way to a login, with the domains as lanes. A state where there is one has its shape.
    ways: DiGraph<Option<Vec<Expectation>>, Move>,
}

/// An edge of the search, and what a login must have for its owner to have come this way.
#[derive(Default)]
struct Move {
    domains: Lanes,
    /// Any one of these credentials, with these kinds.
    proof: Option<(Vec<String>, Factors)>,
    /// A state and its result, where the policy counts on those.
    step: Option<(String, String)>,
    /// Roles that a rule is about, and whose holders never come this way.
    without_roles: Vec<Role>,
    /// Levels from before there was a user are dropped.
    names_first_user: bool,
    grants: Vec<Grants>,
}

/// What later step-ups take to be true of a login. One of the values must fit, in its domains.
enum Expectation {
    Text(Scope, String, Vec<(Option<String>, Lanes)>),
    /// A template, the number of one of its tests, and its outcomes.
    Test(Template, usize, Vec<(bool, Lanes)>),
    Levels(Vec<(Levels, Lanes)>),
    /// The caller has not chosen this `sess` variable, but in these domains.
    Trusted(String, Lanes),
}

impl Terms {
    pub(crate) fn of(analysis: &Analysis<'_>) -> Result<Self, TooComplex> {
        let model = &analysis.flow.model;
        let carriers = Carriers::of(model);
        let is_of_a_proof = |effect: &Effect<'_>| match effect {
            Effect::Send(message) => carriers.reach(&message.request),
            other => matches!(other, Effect::Challenge { .. } | Effect::Replace(_)),
        };
        let mut relied_on = origins_that_matter(model, is_of_a_proof);
        let of_record = relied_on.iter().map(|&id| &model[id]).filter(|variable| {
            variable.scope == Scope::Session && variable.provenance == Provenance::Record
        });
        let of_record = of_record.map(|variable| variable.name.clone()).collect();
        if analysis.flow.graph.nodes.iter().any(|node| node.is_custom) {
            relied_on.extend(decisive_variables(analysis)?);
        }
        // A login is taken at its face value here, whoever else may hold its credentials.
        let mut threats = analysis.threats.clone();
        threats.of_namesakes.clear();
        let search =
            Search::run(Problem { threats: &threats, ..analysis.problem() }, &analysis.domains())?;
        let watch = Watch::new(analysis.flow.graph, &analysis.flow.policy.rules);
        let ways = search.graph.filter_map(
            |_, state| {
                Some(
                    (state.run.location == Model::logged_in())
                        .then(|| expectations(analysis, &search, state)),
                )
            },
            |_, edge| as_move(analysis, edge, &watch),
        );
        Ok(Self {
            relied_on: relied_on
                .into_iter()
                .map(|id| (model[id].scope, model[id].name.clone()))
                .collect(),
            of_record,
            void: void_results(analysis, &search),
            ways,
        })
    }

    /// Whether some way that the login's proofs allow ends in one like it, and grants `level`.
    fn can_reach(&self, domain: DomainId, login: &PastLogin<'_>, level: Option<&Level>) -> bool {
        let (mut open, mut seen) = (vec![(NodeIndex::new(0), false)], HashSet::new());
        while let Some((state, has_level)) = open.pop() {
            if !seen.insert((state, has_level)) {
                continue;
            }
            let fits =
                |all: &Vec<Expectation>| all.iter().all(|expected| expected.is_met(domain, login));
            if (has_level || level.is_none()) && self.ways[state].as_ref().is_some_and(fits) {
                return true;
            }
            for edge in self.ways.edges(state).filter(|edge| edge.weight().is_open(domain, login)) {
                let Move { names_first_user, grants, .. } = edge.weight();
                let is_granted =
                    level.is_some_and(|level| grants.iter().any(|grants| grants.may_pass(level)));
                open.push((edge.target(), is_granted || has_level && !names_first_user));
            }
        }
        false
    }
}

impl Contract for Terms {
    fn rests_on(&self, scope: Scope, name: &str) -> bool {
        self.relied_on.contains(&canonical(scope, name))
    }

    fn is_void(&self, state: StateId, result: &str) -> bool {
        !self.void.is_empty() && self.void.contains(&(state, result.to_owned()))
    }

    fn could_have_made(&self, domain: DomainId, login: &PastLogin<'_>) -> bool {
        let mut levels = login.levels.iter().map(Some).chain([None]);
        !login.assigned.iter().any(|&name| self.of_record.contains(name))
            && levels.all(|level| self.can_reach(domain, login, level))
    }
}

impl Move {
    fn is_open(&self, domain: DomainId, login: &PastLogin<'_>) -> bool {
        let has_proved = |(names, kinds): &(Vec<String>, Factors)| {
            let has_one = |held: &Vec<&str>| {
                held.iter().any(|own| names.iter().any(|name| name == spelled(own)))
            };
            login.factors.includes(*kinds) && login.credentials.as_ref().is_none_or(has_one)
        };
        let roles = login.variables.get(Scope::Request, Fact::Roles.name()).unwrap_or_default();
        self.domains.contains(domain.0)
            && self
                .without_roles
                .iter()
                .all(|role| roles.split(',').all(|own| own != role.as_str()))
            && self.proof.iter().all(has_proved)
            && self.step.iter().all(|(state, result)| login.steps.contains(&(state, result)))
    }
}

impl Expectation {
    fn is_met(&self, domain: DomainId, login: &PastLogin<'_>) -> bool {
        fn is_among<T>(all: &[(T, Lanes)], domain: DomainId, fits: impl Fn(&T) -> bool) -> bool {
            // A domain that has no value here was joined with one where anything may be.
            let mut values =
                all.iter().filter(|(_, domains)| domains.contains(domain.0)).peekable();
            values.peek().is_none() || values.any(|(value, _)| fits(value))
        }
        match self {
            Self::Text(scope, name, texts) => {
                let actual = login.variables.get(*scope, name);
                is_among(texts, domain, |text| text.as_deref() == actual.as_deref())
            }
            Self::Test(template, index, outcomes) => {
                let actual = template
                    .condition()
                    .tests()
                    .get(*index)
                    .and_then(|test| test.holds(login.variables));
                is_among(outcomes, domain, |&outcome| Some(outcome) == actual)
            }
            Self::Levels(all) => is_among(all, domain, |levels| levels == login.levels),
            Self::Trusted(name, except) => {
                except.contains(domain.0) || !login.assigned.contains(&name.as_str())
            }
        }
    }
}

/// No login needs a restart, a change of user or a step-down to come about.
fn as_move(analysis: &Analysis<'_>, edge: &Edge, watch: &Watch<'_>) -> Option<Move> {
    let (flow, events) = (&analysis.flow, edge.events);
    let mut way = Move {
        domains: edge.lanes.clone(),
        names_first_user: events.is_new_user,
        ..Move::default()
    };
    let rules = || flow.policy.rules.iter();
    let mut needs_step = flow.step(edge.transition).is_some_and(|step| {
        let is_unenrolled = step.exit.result().is_some_and(|result| result.is_not_enrolled)
            || step.exit.transition().is_some() && asks_what_is_enrolled(flow.node(step));
        watch.passages(step).next().is_some() && events.void.is_none()
            || watch.exceptions(step).next().is_some()
            || is_unenrolled && rules().any(|rule| !rule.enrolled.is_empty())
    });
    for effect in flow.model.effects_of(edge.transition) {
        match effect {
            Effect::Restart | Effect::Begin(Method::Stepdown | Method::Logout) => return None,
            Effect::Identify(_) if events.switches_user => return None,
            Effect::Prove(proof) if events.void.is_none() => {
                let step = flow.step(edge.transition)?;
                let recorded = flow
                    .node(step)
                    .description
                    .find_result(step.exit.name()?)
                    .map(|result| result.proves);
                let names = proof.credentials.iter().map(|&id| flow.model[id].name.clone());
                let kinds = Vec::from_iter(
                    proof
                        .kinds
                        .iter()
                        .filter(|&kind| recorded.is_some_and(|all| all.contains(kind))),
                );
                // What only the policy vouches for is not recorded as a credential.
                needs_step |= kinds.len() < proof.kinds.len();
                way.proof = (!kinds.is_empty()).then(|| (names.collect(), kinds.into()));
            }
            Effect::Assume(guard) => {
                let roles = rules().filter_map(|rule| rule.role.as_ref());
                let is_kept_out =
                    |role: &&Role| outcome_for(guard, role, &flow.model) == Some(false);
                way.without_roles.extend(roles.filter(is_kept_out).cloned());
            }
            Effect::GrantLevel(Grant::Possible(grants)) => way.grants.push((*grants).clone()),
            Effect::GrantLevel(Grant::Certain(level) | Grant::Doubtful(level)) => {
                way.grants.push(Grants::Only(vec![(*level).clone()]));
            }
            _ => {}
        }
    }
    if needs_step {
        let step = flow.step(edge.transition)?;
        way.step = Some((flow.node(step).name.as_str().into(), step.exit.name()?.into()));
    }
    Some(way)
}

/// What a guard comes to for whoever holds a role, if that decides it.
fn outcome_for(guard: &Guard, role: &Role, model: &Model<'_>) -> Option<bool> {
    guard.outcome(&|atom| match model[atom].variables[..] {
        [only] if Fact::named(model[only].scope, &model[only].name) == Some(Fact::Roles) => {
            model[atom].test.finds_role(role.as_str()).then_some(true)
        }
        _ => None,
    })
}

fn expectations(
    analysis: &Analysis<'_>,
    search: &Search,
    state: &AbstractState,
) -> Vec<Expectation> {
    let (model, plan, facts) = (&analysis.flow.model, &analysis.plan, &state.facts);
    let mut all = Vec::new();
    for slot in plan.slots.all().filter(|&slot| {
        plan.liveness.is_live(Model::logged_in(), slot) && plan.slots.outlasts_a_flow(slot)
    }) {
        // The lanes in which anything may be, and so nothing is expected.
        let open = |is_anything: &dyn Fn(Datum) -> bool| facts.lanes_with(slot, is_anything);
        let data = |open: Lanes| facts.get(slot).map(move |(datum, lanes)| (datum, lanes - &open));
        match plan.slots.subject(slot) {
            Subject::Text(id) => {
                let meaning = |datum| {
                    if datum == Datum::Initial { initial_text(model[id].content) } else { datum }
                };
                let texts = data(open(&|datum| meaning(datum) == Datum::Unknown));
                let texts = texts.map(|(datum, lanes)| {
                    (search.constants.text_of(datum).map(String::from), lanes)
                });
                all.push(Expectation::Text(
                    model[id].scope,
                    model[id].name.clone(),
                    texts.collect(),
                ));
            }
            Subject::Atom(id) => {
                let (template, index) = model[id].written;
                let outcomes = data(open(&|datum| datum == Datum::Initial));
                let outcomes = outcomes.map(|(datum, lanes)| (datum == Datum::Holds(true), lanes));
                all.push(Expectation::Test(template.clone(), index, outcomes.collect()));
            }
            Subject::Levels => {
                let held = data(open(&|datum| datum == Datum::Unknown));
                let held = held.filter_map(|(datum, lanes)| {
                    Some((search.constants.held(datum)?.of_login, lanes))
                });
                all.push(Expectation::Levels(held.collect()));
            }
            Subject::Origin(id) if model[id].scope == Scope::Session => {
                all.push(Expectation::Trusted(
                    model[id].name.clone(),
                    open(&|datum| datum == Datum::Caller),
                ));
            }
            Subject::Origin(_) | Subject::Secrets(_) | Subject::Source => {}
        }
    }
    all
}

/// The results that prove nothing on some path. The engine itself records no proof without a user.
fn void_results(analysis: &Analysis<'_>, search: &Search) -> HashSet<(StateId, String)> {
    let void = search
        .edges()
        .filter(|(_, edge)| edge.events.void.is_some_and(|void| void != Void::NoUser));
    let steps = void.filter_map(|(_, edge)| analysis.flow.step(edge.transition));
    steps.filter_map(|step| Some((step.state, step.exit.name()?.to_owned()))).collect()
}

/// The variables in conditions without which more would get in. A custom class that sets any other
/// and does not say so harms no proof.
fn decisive_variables(analysis: &Analysis<'_>) -> Result<Vec<VariableId>, TooComplex> {
    let slots = &analysis.plan.slots;
    let tested = slots.all().flat_map(|slot| match slots.subject(slot) {
        Subject::Text(variable) => vec![variable],
        Subject::Atom(atom) => analysis.flow.model[atom].variables.clone(),
        _ => Vec::new(),
    });
    let is_settable = |&id: &VariableId| analysis.flow.model.is_settable(id);
    let tested = Vec::from_iter(BTreeSet::from_iter(tested.filter(is_settable)));
    let levels = levels_in(&analysis.flow.graph.nodes);
    let batches = analysis.batches(&vec![levels; analysis.flow.graph.domains.len()]);
    // What a rule says of a condition or of a role holds only if those variables are as described.
    let speaks_of_variables = analysis.flow.policy.rules.iter().any(|rule| {
        rule.role.is_some()
            || !rule.enrolled.is_empty()
            || rule.exceptions.iter().any(|own| own.when.is_some())
    });
    let queries = match &batches[..] {
        [(_, queries)] if !tested.is_empty() && !speaks_of_variables => queries,
        _ => return Ok(tested),
    };
    let known = analysis.search(queries)?;
    let matters = |ignored: &[VariableId]| {
        let mut problem = analysis.problem();
        let plan = Plan::new(problem.model, ignored, &mut problem.budget)?;
        lets_in_more(
            analysis,
            queries,
            [&known, &Search::run(Problem { plan: &plan, ..problem }, queries)?],
        )
    };
    if !matters(&tested)? {
        return Ok(Vec::new());
    }
    if tested.len() > MAX_TRIED {
        return Ok(tested);
    }
    // Two variables may each be needless as long as the other is there.
    let (mut needless, mut decisive) = (Vec::new(), Vec::new());
    for variable in tested {
        needless.push(variable);
        if matters(&needless)? {
            decisive.extend(needless.pop());
        }
    }
    Ok(decisive)
}

/// Whether the second search comes to a leak, or to anything with less, than the first.
fn lets_in_more(
    analysis: &Analysis<'_>,
    queries: &[Query<'_>],
    searches: [&Search; 2],
) -> Result<bool, TooComplex> {
    let [old_leaks, new_leaks] = searches.map(|search| {
        let findings = search.observations.iter().map(|(_, observation)| observation.finding);
        BTreeSet::from_iter(findings.filter(|finding| matches!(finding, Finding::Leak { .. })))
    });
    let (words, names) = (Vocabulary::new(searches[1].budget), Names::default());
    let watch = Watch::new(analysis.flow.graph, &analysis.flow.policy.rules);
    let [old, new] = searches.map(|search| {
        Ways::find(Survey { analysis, search, queries }, &words, (&names, &watch), Detail::Rules)
    });
    let is_easier = !new.is_within(&old);
    words.check().map(|()| is_easier || !new_leaks.is_subset(&old_leaks))
}
