//! Where requests start and stop. A location is a state together with how a request came to it.

use std::rc::Rc;

use authgraph_engine::class::{Interaction, TableRow};
use authgraph_engine::flow::{Domain, Graph, Method, Node, StateId, Status};
use authgraph_engine::run::Ending;
use authgraph_engine::run::exits::needs_button;
use authgraph_engine::run::rules::{self, Arrival, Work};
use rustc_hash::FxHashMap;

use super::effects::Effects;
use super::exits::{self, Cause, Exit};
use super::{End, Lowered, Step};
use crate::bit_set::BitSet;
use crate::budget::{Budget, TooComplex};
use crate::model::{Effect, EffectId, Guard, Location, Model};
use crate::policy::Policy;

/// A request at a state.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Visit {
    state: StateId,
    method: Method,
    /// Whether the state responds at once, as a final one does after a transition.
    pauses: bool,
    /// Where the next request starts. With none, it is the entry, or no later request can tell.
    resume: Option<StateId>,
    /// Whether a form has taken this request, and with that its buttons.
    submitted: bool,
    /// The latest forms in this request that will not be resumed, and so are over.
    spent_forms: [Option<StateId>; 2],
}

/// A state's exits, each with its effects up to its transition or Response.
type Exits = Rc<[(Rc<Exit>, Vec<EffectId>)]>;

struct Unfolding<'g, 'b> {
    graph: &'g Graph,
    policy: &'g Policy,
    budget: &'b mut Budget,
    effects: Effects<'g>,
    steps: Vec<Option<Step>>,
    locations: FxHashMap<Visit, Location>,
    open: std::collections::VecDeque<(Visit, Location)>,
    /// By state, and by method where a state's transitions name one.
    exits: FxHashMap<(StateId, Option<Method>), Exits>,
    /// For each method, where a run that has restarted waits to be resumed at its entry.
    reentries: FxHashMap<Method, Location>,
    /// Whether the next request can start at a state that came before each.
    may_go_back: Vec<bool>,
    has_unresumable: bool,
    /// Guards for the domains with sessions and for the others, if there are others.
    statefulness: Option<(EffectId, EffectId)>,
    /// The states that nevisAuth may show any later request to first, with their domains.
    interceptors: Vec<(StateId, EffectId)>,
}

pub(super) fn unfold<'g>(
    graph: &'g Graph,
    policy: &'g Policy,
    budget: &mut Budget,
) -> Result<Lowered<'g>, TooComplex> {
    let mut effects = Effects::new(graph, policy);
    let stateless = BitSet::from_iter(
        graph.domains.iter().filter(|domain| domain.stateless).map(|domain| domain.id.0),
    );
    let has_unresumable = !graph.nodes.iter().all(rules::is_resumable) || !stateless.is_empty();
    let statefulness = (!stateless.is_empty()).then(|| {
        let stateless = Guard::Domain(stateless);
        (
            effects.add(Effect::Assume(stateless.clone().negated())),
            effects.add(Effect::Assume(stateless)),
        )
    });
    let mut unfolding = Unfolding {
        graph,
        policy,
        budget,
        interceptors: interceptors(graph, &mut effects),
        effects,
        steps: Vec::new(),
        locations: FxHashMap::default(),
        open: Default::default(),
        exits: FxHashMap::default(),
        reentries: FxHashMap::default(),
        may_go_back: may_go_back(graph),
        has_unresumable,
        statefulness,
    };
    unfolding.add_entries()?;
    while let Some((visit, location)) = unfolding.open.pop_front() {
        unfolding.leave(visit, location)?;
    }
    let Unfolding { effects, steps, .. } = unfolding;
    let (model, public_keys) = effects.finish();
    let changes_roles = model.sources.len() > 1
        || graph.nodes.iter().any(|node| node.opaque || node.is_custom)
        || model.effects.iter().any(|effect| match effect {
            Effect::Identify(identification) => identification.record.is_empty(),
            other => matches!(other, Effect::GrantRoles { .. }),
        });
    let results = graph.nodes.iter().flat_map(|node| &node.description.results);
    let operations = results.filter_map(|result| match &result.row {
        Some(TableRow::Start(operation)) => Some(operation.as_str()),
        _ => None,
    });
    Ok(Lowered {
        operations: operations.collect(),
        changes_roles,
        graph,
        policy,
        model,
        steps,
        public_keys,
        #[cfg(test)]
        has_unresumable,
    })
}

impl<'g> Unfolding<'g, '_> {
    /// A client can ask for any method at any time.
    fn add_entries(&mut self) -> Result<(), TooComplex> {
        let tells_unlock = super::reads_method(self.graph)
            || (self.graph.nodes.iter().flat_map(|node| &node.transitions))
                .any(|edge| matches!(edge.method, Some(Method::Stepup | Method::Unlock)));
        for domain in &self.graph.domains {
            for method in [Method::Authenticate, Method::Logout] {
                self.enter(Model::start(), domain, method)?;
            }
            if domain.stateless {
                continue;
            }
            let states = |method| domain.entries_for(method).map(|entry| entry.span);
            let is_unlock_a_stepup = !tells_unlock
                && domain.lifetimes.lock_after.is_none()
                && states(Method::Unlock).eq(states(Method::Stepup));
            for method in [Method::Stepup, Method::Stepdown, Method::Unlock, Method::Logout] {
                if method != Method::Unlock || !is_unlock_a_stepup {
                    self.enter(Model::logged_in(), domain, method)?;
                }
            }
        }
        Ok(())
    }

    fn enter(
        &mut self,
        from: Location,
        domain: &'g Domain,
        method: Method,
    ) -> Result<(), TooComplex> {
        for (state, effects) in self.effects.of_entries(domain, method) {
            let to = self.locate(self.starting_at(state, method, Some(state)))?;
            self.connect(from, to, effects, None)?;
        }
        Ok(())
    }

    fn reentry(&mut self, method: Method) -> Result<Location, TooComplex> {
        if let Some(&known) = self.reentries.get(&method) {
            return Ok(known);
        }
        let location = self.effects.model().graph.add_node(());
        self.reentries.insert(method, location);
        for domain in &self.graph.domains {
            let guard = self.effects.add(Effect::Assume(Guard::Domain(BitSet::only(domain.id.0))));
            for entry in domain.entries_for(method) {
                let to = self.locate(self.starting_at(entry.state, method, Some(entry.state)))?;
                self.connect(location, to, vec![guard], None)?;
            }
        }
        Ok(location)
    }

    fn leave(&mut self, visit: Visit, from: Location) -> Result<(), TooComplex> {
        let node = &self.graph[visit.state];
        for (exit, effects) in self.exits_of(node, visit.method)?.iter() {
            if !visit.allows(node, exit) {
                continue;
            }
            let step = |end, resumes_itself| Step {
                state: node.id,
                method: visit.method,
                exit: exit.clone(),
                end,
                resumes_itself,
            };
            match exit.transition() {
                Some(index) => self.follow(visit, from, (exit, effects), index, step)?,
                None => self.respond(visit, from, (exit, effects), step)?,
            }
        }
        Ok(())
    }

    fn follow(
        &mut self,
        mut visit: Visit,
        from: Location,
        (exit, effects): (&Exit, &[EffectId]),
        transition: usize,
        step: impl Fn(End, bool) -> Step,
    ) -> Result<(), TooComplex> {
        let node = &self.graph[visit.state];
        let edge = &node.transitions[transition];
        let takes_request = !exit.runs() || exit.work == Work::Processed && rules::has_form(node);
        if self.has_unresumable && takes_request {
            visit.submitted = true;
            if rules::has_form(node) && !rules::is_resumable(node) {
                visit.spent_forms = [Some(node.id), visit.spent_forms[0]];
            }
        }
        let resume = if edge.start_over { None } else { visit.resume };
        let fresh = Visit {
            pauses: rules::pauses(&self.graph[edge.next], Arrival::Transition),
            ..self.starting_at(edge.next, visit.method, resume)
        };
        let to = self.locate(Visit {
            submitted: visit.submitted,
            spent_forms: visit.spent_forms,
            ..fresh
        })?;
        self.connect(from, to, effects.to_vec(), Some(step(End::Transition, false)))?;
        if exit.runs() && rules::may_defer(node) {
            let mut effects = effects.to_vec();
            effects.extend(self.statefulness.map(|(stateful, _)| stateful));
            effects.extend(self.effects.of_waiting(End::Deferred));
            let to = self.locate(fresh)?;
            self.connect(from, to, effects, Some(step(End::Deferred, false)))?;
        }
        Ok(())
    }

    fn respond(
        &mut self,
        visit: Visit,
        from: Location,
        (exit, effects): (&Exit, &[EffectId]),
        step: impl Fn(End, bool) -> Step,
    ) -> Result<(), TooComplex> {
        let node = &self.graph[visit.state];
        let work = rules::work_done(node, exit.work, exit.result());
        let ending = rules::ending(node, rules::status(node, exit.result()), visit.method, work);
        let end = End::Response(ending);
        let mut effects = [effects, &self.effects.of_response(node, ending)].concat();
        if ending != Ending::Wait {
            let to = if ending == Ending::Login { Model::logged_in() } else { Model::end() };
            return self.connect(from, to, effects, Some(step(end, false)));
        }
        if let Some((stateful, stateless)) = self.statefulness {
            self.connect(
                from,
                Model::end(),
                [&effects[..], &[stateless]].concat(),
                Some(step(end, false)),
            )?;
            effects.push(stateful);
        }
        effects.extend(self.effects.of_waiting(end));
        let to = match visit.resume {
            Some(state) => self.locate(self.starting_at(state, visit.method, visit.resume))?,
            None => self.reentry(visit.method)?,
        };
        self.connect(from, to, effects.clone(), Some(step(end, visit.resume == Some(node.id))))?;
        for (state, guard) in self.interceptors.clone() {
            let to = self.locate(self.starting_at(state, visit.method, visit.resume))?;
            self.connect(
                from,
                to,
                [&effects[..], &[guard]].concat(),
                Some(step(end, state == node.id)),
            )?;
        }
        Ok(())
    }

    /// A request that has been through no form yet.
    fn starting_at(&self, state: StateId, method: Method, earlier: Option<StateId>) -> Visit {
        let resume = if rules::is_resumable(&self.graph[state]) {
            Some(state)
        } else {
            earlier.filter(|_| self.may_go_back[state.index()])
        };
        Visit { state, method, pauses: false, resume, submitted: false, spent_forms: [None; 2] }
    }

    fn exits_of(&mut self, node: &'g Node, method: Method) -> Result<Exits, TooComplex> {
        let is_qualified = node.transitions.iter().any(|edge| edge.method.is_some());
        let key = (node.id, is_qualified.then_some(method));
        if let Some(known) = self.exits.get(&key) {
            return Ok(known.clone());
        }
        let before = self.effects.model().effects.len();
        let all = self.effects.of_exits(node, exits::all(node, method, self.policy));
        for (_, effects) in &all {
            self.budget.spend(2 * size_of::<Exit>() + size_of_val(&effects[..]))?;
        }
        for _ in before..self.effects.model().effects.len() {
            self.budget.spend_on_item::<Effect<'_>>()?;
        }
        let all = Exits::from_iter(all.into_iter().map(|(exit, effects)| (Rc::new(exit), effects)));
        self.exits.insert(key, all.clone());
        Ok(all)
    }

    fn locate(&mut self, visit: Visit) -> Result<Location, TooComplex> {
        if let Some(&known) = self.locations.get(&visit) {
            return Ok(known);
        }
        self.budget.spend_on_item::<[(Visit, Location); 2]>()?;
        let location = self.effects.model().graph.add_node(());
        self.locations.insert(visit, location);
        self.open.push_back((visit, location));
        Ok(location)
    }

    fn connect(
        &mut self,
        from: Location,
        to: Location,
        effects: Vec<EffectId>,
        step: Option<Step>,
    ) -> Result<(), TooComplex> {
        self.budget.spend(size_of::<(petgraph::graph::Edge<Vec<EffectId>>, Option<Step>)>())?;
        self.budget.spend(2 * size_of_val(&effects[..]))?;
        self.effects.model().graph.add_edge(from, to, effects);
        self.steps.push(step);
        Ok(())
    }
}

impl Visit {
    /// Whether some request can leave the state this way from here.
    fn allows(&self, node: &Node, exit: &Exit) -> bool {
        let must_wait = self.pauses || self.spent_forms.contains(&Some(node.id));
        match exit.cause {
            _ if exit.runs() && exit.work == Work::Pending => {
                // A state that polls is prepared when a request comes back to it.
                must_wait || rules::has_form(node) || rules::polls(node) && exit.result().is_some()
            }
            Cause::Button(_) => !must_wait && !self.submitted,
            _ => !(must_wait || self.submitted && needs_button(node)),
        }
    }
}

/// For each state that is not resumed itself, whether the flow can wait before it comes to one
/// that is. Only then does it matter which came before.
fn may_go_back(graph: &Graph) -> Vec<bool> {
    let may_wait = |node: &&Node| {
        let class = &node.description;
        node.response.status == Status::Continue
            || class.interaction == Interaction::Logout
            || class.results.iter().any(|result| result.status == Some(Status::Continue))
    };
    let unresumable = || graph.nodes.iter().filter(|node| !rules::is_resumable(node));
    let mut leading_to = vec![Vec::new(); graph.nodes.len()];
    for node in unresumable() {
        node.transitions.iter().for_each(|edge| leading_to[edge.next.index()].push(node.id));
    }
    let mut open = Vec::from_iter(unresumable().filter(may_wait).map(|node| node.id));
    let mut found = vec![false; graph.nodes.len()];
    while let Some(state) = open.pop() {
        if !std::mem::replace(&mut found[state.index()], true) {
            open.append(&mut leading_to[state.index()]);
        }
    }
    found
}

fn interceptors(graph: &Graph, effects: &mut Effects<'_>) -> Vec<(StateId, EffectId)> {
    if !graph.nodes.iter().any(|node| node.intercepts) {
        return Vec::new();
    }
    let mut domains_of = std::collections::BTreeMap::<StateId, Vec<usize>>::new();
    for domain in &graph.domains {
        let reachable = graph.reachable(domain.entries.iter().map(|entry| entry.state));
        for state in reachable.into_iter().filter(|&state| graph[state].intercepts) {
            domains_of.entry(state).or_default().push(domain.id.0);
        }
    }
    let guard = |domains: Vec<usize>| Effect::Assume(Guard::Domain(domains.into_iter().collect()));
    domains_of.into_iter().map(|(state, domains)| (state, effects.add(guard(domains)))).collect()
}
