//! What a state does on each of its exits, as effects of the model.

mod running;
mod steering;

use authgraph_engine::class::{
    Identifies, Interaction, Meaning, ResultSpec, Source, UserChange, VariableWrite,
};
use authgraph_engine::expr::{Composed, Scope, Template};
use authgraph_engine::flow::{Domain, Graph, Method, Node, Selector, StateId};
use authgraph_engine::run::Ending;
use authgraph_engine::run::exits::MAX_PASSED_OVER;
use authgraph_engine::run::rules::{self, Work};
use authgraph_engine::source::{Located, Span};
use rustc_hash::FxHashMap;

use super::credentials::{Credentials, PublicKey};
use super::exits::{Cause, Exit};
use super::symbols::{Symbols, is_of_record};
use super::{End, absence_of, conditions_of_domain, conditions_of_form};
use crate::bit_set::BitSet;
use crate::model::{
    Assignment, Audience, Content, Disclosure, Effect, EffectId, Grant, Guard, Identification,
    Lifetime, Model, Owner, Provenance, Replacement, SecretId, Unknown, Value, VariableId,
};
use crate::policy::Policy;
use steering::Steering;

pub(super) struct Effects<'g> {
    policy: &'g Policy,
    symbols: Symbols<'g>,
    credentials: Credentials<'g>,
    steering: Steering<'g>,
    /// What stands for all that states add to a response, if the flow has tokens.
    response: Option<VariableId>,
    challenges: FxHashMap<StateId, VariableId>,
    tokens: FxHashMap<StateId, SecretId>,
    responses: FxHashMap<(StateId, bool), Vec<EffectId>>,
    /// The end of a request, without and with its notes kept.
    waiting: [Vec<EffectId>; 2],
    /// The effects that can be completed only once every variable and credential is known.
    open: Vec<(EffectId, Open<'g>)>,
}

enum Open<'g> {
    /// It sets each variable that this write covers.
    Prefix(&'g VariableWrite),
    /// It reads each variable that this state describes as part of the user's record.
    Record(&'g Node),
    /// It forgets every variable that a state can set.
    Everything,
    /// It sets each variable that no state declares.
    Undeclared,
    /// It replaces the credentials that a policy means by these names.
    Vouched(&'g [Located]),
}

/// What the exits of one state share.
#[derive(Default)]
struct Shared<'g> {
    /// By whether the state is processed.
    running: [Option<Vec<EffectId>>; 2],
    /// The guard of each choice, and each result's place among them.
    choices: (Vec<Guard>, FxHashMap<&'g str, usize>),
    /// For each transition with a guard, that guard and the effect that gives away what it reads.
    guards: FxHashMap<usize, (Guard, Option<EffectId>)>,
}

impl<'g> Effects<'g> {
    pub(super) fn new(graph: &'g Graph, policy: &'g Policy) -> Self {
        let mut symbols = Symbols::new(graph);
        let credentials = Credentials::new(graph, policy, &mut symbols);
        let steering = Steering::new(graph, policy, &mut symbols);
        let mut writes = graph.nodes.iter().flat_map(|node| &node.description.writes);
        let has_tokens = writes.any(|write| matches!(write.source, Source::Token { .. }));
        let response = has_tokens.then(|| {
            symbols.internal(Scope::Outargs, "(a header or body)".into(), Lifetime::Request)
        });
        let (challenges, tokens, responses, waiting, open) = Default::default();
        let mut effects = Self {
            policy,
            symbols,
            credentials,
            steering,
            response,
            challenges,
            tokens,
            responses,
            waiting,
            open,
        };
        // Each later request evaluates the condition for a reset.
        let resets = graph
            .domains
            .iter()
            .filter_map(|domain| Some((domain.reset.as_ref()?, domain.name.span())));
        let resets =
            Vec::from_iter(resets.filter_map(|(reset, span)| effects.test_of_state(reset, span)));
        effects.waiting = [false, true].map(|keeps_notes| {
            [&[effects.add(Effect::Wait { keeps_notes })][..], &resets].concat()
        });
        effects
    }

    pub(super) fn model(&mut self) -> &mut Model<'g> {
        &mut self.symbols.model
    }

    pub(super) fn add(&mut self, effect: Effect<'g>) -> EffectId {
        self.symbols.model.add(effect)
    }

    pub(super) fn finish(mut self) -> (Model<'g>, Vec<PublicKey>) {
        let model = &self.symbols.model;
        let all = (0..model.variables.len()).map(VariableId::new);
        let settable = Vec::from_iter(all.filter(|&id| model.is_settable(id)));
        let undeclared = model.undeclared.iter().filter(|&&id| {
            model[id].provenance == Provenance::Assigned && model[id].scope != Scope::Request
        });
        let undeclared = Vec::from_iter(undeclared.copied());
        for (id, open) in std::mem::take(&mut self.open) {
            let (variables, credentials) = match open {
                Open::Prefix(write) => (self.symbols.covered_by(write), Vec::new()),
                Open::Record(node) => {
                    let writes = node.description.writes.iter();
                    let open = writes.filter(|write| is_of_record(write) && write.is_prefix());
                    (open.flat_map(|write| self.symbols.covered_by(write)).collect(), Vec::new())
                }
                Open::Everything => (settable.clone(), Vec::new()),
                Open::Undeclared => (undeclared.clone(), Vec::new()),
                Open::Vouched(names) => (
                    Vec::new(),
                    names
                        .iter()
                        .flat_map(|name| self.credentials.meant_by(name.as_str()))
                        .collect(),
                ),
            };
            match &mut self.symbols.model.effects[id.index()] {
                Effect::Assign(Assignment { targets, .. }) | Effect::Forget(targets) => {
                    *targets = variables
                }
                Effect::Identify(identification) => identification.record.extend(variables),
                Effect::Replace(replacement) => replacement.credentials = credentials,
                _ => {}
            }
        }
        (self.symbols.model, self.credentials.public_keys)
    }

    /// Each entry of a method, with the effects of being chosen (rule 1).
    pub(super) fn of_entries(
        &mut self,
        domain: &'g Domain,
        method: Method,
    ) -> Vec<(StateId, Vec<EffectId>)> {
        let mut common = vec![
            self.add(Effect::Assume(Guard::Domain(BitSet::only(domain.id.0)))),
            self.add(Effect::Begin(method)),
        ];
        common.extend(
            conditions_of_domain(domain)
                .filter_map(|(condition, span)| self.test_of_state(condition, span)),
        );
        common.extend(self.steer_entry(domain, method));
        let site = self.symbols.site_of_domain(domain.id.0);
        let (mut entries, mut selectors) = (Vec::new(), Vec::new());
        for entry in domain.entries_for(method) {
            let Some(selector) = &entry.selector else { continue };
            selectors.push(match selector {
                Selector::Condition(condition) => self.symbols.guard(condition, site),
                Selector::Path(path) => self.model().add_unknown(Unknown::Path(path)),
            });
            entries.push((entry.state, first_match(&selectors, selectors.len() - 1)));
        }
        let fallback = domain.entries_for(method).find(|entry| entry.selector.is_none());
        entries
            .extend(fallback.map(|entry| (entry.state, first_match(&selectors, selectors.len()))));
        let with_effects =
            |(state, guard)| (state, common.iter().copied().chain(self.assume(guard)).collect());
        entries.into_iter().map(with_effects).collect()
    }

    /// Each exit with its effects, up to its next state or its Response.
    pub(super) fn of_exits(
        &mut self,
        node: &'g Node,
        exits: Vec<Exit>,
    ) -> Vec<(Exit, Vec<EffectId>)> {
        let mut shared = Shared::default();
        for (index, choice) in node.description.choices.iter().enumerate() {
            let site = Symbols::site_of_state(node);
            let conditions =
                choice.conditions.iter().map(|condition| self.symbols.guard(condition, site));
            shared.choices.0.push(Guard::All(conditions.collect()));
            shared.choices.1.entry(&choice.result).or_insert(index);
        }
        let tested = Vec::from_iter(
            conditions_of_form(node).filter_map(|(condition, span)| self.test(condition, span)),
        );
        let mut all = Vec::new();
        for exit in &exits {
            let mut effects = tested.clone();
            if exit.runs() {
                effects.extend(self.of_choice(exit, &shared));
                effects.extend_from_slice(self.running(node, exit.work, &mut shared));
            }
            if let Some(result) = exit.result() {
                effects.extend(self.of_standing_in(node, result, &exits, &mut shared));
                self.add_result(node, exit, result, &mut effects);
            }
            if matches!(exit.cause, Cause::Nothing) && exit.work == Work::Processed {
                effects.extend(self.of_removals(node));
            }
            let grants = &node.description.grants;
            if exit.runs()
                && rules::may_grant(node, exit.result())
                && (grants.is_any() || !grants.listed().is_empty())
            {
                effects.push(self.add(Effect::GrantLevel(Grant::Possible(grants))));
            }
            effects.extend(self.steer(node, exit));
            self.add_way(node, exit, &mut shared, &mut effects);
            all.push(effects);
        }
        exits.into_iter().zip(all).collect()
    }

    fn of_removals(&mut self, node: &Node) -> Option<EffectId> {
        let absences = node.description.removes.iter().map(|name| absence_of(name));
        let credentials =
            Vec::from_iter(absences.map(|name| self.credentials.named(&name, &mut self.symbols)));
        (!credentials.is_empty())
            .then(|| self.add(Effect::Replace(Replacement { credentials, owner: Owner::Current })))
    }

    fn of_choice(&mut self, exit: &Exit, shared: &Shared<'_>) -> Option<EffectId> {
        let (guards, places) = &shared.choices;
        match &exit.cause {
            Cause::Result(result) if exit.work == Work::Processed => self.assume(first_match(
                guards,
                places.get(&*result.name).copied().unwrap_or(guards.len()),
            )),
            _ => None,
        }
    }

    /// A result that stands in for another is given only if the other's guards all fail.
    fn of_standing_in(
        &mut self,
        node: &'g Node,
        result: &ResultSpec,
        exits: &[Exit],
        shared: &mut Shared<'g>,
    ) -> Option<EffectId> {
        let preferred = result.in_place_of.filter(|_| !node.is_custom && !node.opaque)?;
        let unwired = exits
            .iter()
            .filter(|exit| exit.transition().is_none() && exit.name() == Some(preferred));
        let mut ways = Vec::new();
        for exit in unwired {
            let failed = exit
                .way
                .passed_over
                .iter()
                .map(|&index| self.guard_of(node, index, shared).0.negated());
            ways.push(Guard::All(failed.collect()));
        }
        if ways.is_empty() { None } else { self.assume(Guard::Any(ways)) }
    }

    fn add_result(
        &mut self,
        node: &'g Node,
        exit: &Exit,
        result: &ResultSpec,
        effects: &mut Vec<EffectId>,
    ) {
        let class = &node.description;
        if result.identifies != Identifies::Never {
            let record =
                class.writes.iter().filter(|write| is_of_record(write) && !write.is_prefix());
            let record =
                record.map(|write| self.symbols.variable(write.scope, &write.name)).collect();
            let identification = Identification {
                identifies: result.identifies,
                swaps_session: class.user_change == UserChange::SessionSwap,
                sources: self.credentials.sources_of(node),
                looks_up: result.identifies == Identifies::First
                    && class.interaction == Interaction::Silent,
                record,
            };
            effects.push(self.add_open(Effect::Identify(identification), Open::Record(node)));
        }
        if node.opaque {
            // Nothing says that an opaque state's variables go when the user does.
            let value = self.symbols.value_of_source(&Source::User);
            effects.push(self.add_open(
                Effect::Assign(Assignment::possible(Vec::new(), value)),
                Open::Undeclared,
            ));
        }
        if !result.proves.is_empty() {
            let mut proof = self.credentials.proof(node, result, &mut self.symbols);
            let is_challenged = !result.depends_on.is_empty()
                || !class.recipients.is_empty()
                || class.call.is_some();
            proof.challenge = self.challenges.get(&node.id).copied().filter(|_| is_challenged);
            effects.push(self.add(Effect::Prove(proof)));
        }
        if let Some(credential) = &result.enrols {
            let credentials = vec![self.credentials.named(credential, &mut self.symbols)];
            effects.push(
                self.add(Effect::Replace(Replacement { credentials, owner: Owner::Current })),
            );
        }
        if let Some(level) = node.level.as_ref().filter(|_| result.meaning == Meaning::Success) {
            let described = class.find_result(&result.name).map(|described| described.meaning);
            let is_sure = !node.opaque
                && matches!(exit.cause, Cause::Result(_))
                && described == Some(Meaning::Success);
            effects.push(self.add(Effect::GrantLevel(if is_sure {
                Grant::Certain(level)
            } else {
                Grant::Doubtful(level)
            })));
        }
    }

    fn add_way(
        &mut self,
        node: &'g Node,
        exit: &Exit,
        shared: &mut Shared<'g>,
        effects: &mut Vec<EffectId>,
    ) {
        let edge = exit.transition().map(|index| &node.transitions[index]);
        let mut guards = Vec::new();
        if let Some(index) =
            exit.transition().filter(|&index| node.transitions[index].guard.is_some())
        {
            let (guard, disclosure) = self.guard_of(node, index, shared);
            effects.extend(disclosure);
            guards.push(guard);
        }
        guards.extend(
            exit.way
                .passed_over
                .iter()
                .map(|&index| self.guard_of(node, index, shared).0.negated()),
        );
        effects.extend(self.assume(Guard::All(guards)));
        match edge {
            Some(edge) if edge.start_over => effects.push(self.add(Effect::Restart)),
            Some(edge) => effects.extend(
                edge.level
                    .as_ref()
                    .map(|level| self.add(Effect::GrantLevel(Grant::Certain(level)))),
            ),
            None => {}
        }
    }

    fn guard_of(
        &mut self,
        node: &'g Node,
        transition: usize,
        shared: &mut Shared<'g>,
    ) -> (Guard, Option<EffectId>) {
        let edge = &node.transitions[transition];
        let Some(condition) = &edge.guard else { return (Guard::constant(true), None) };
        let lowered = || {
            (
                self.symbols.guard(condition, Symbols::site_of_state(node)),
                self.test(condition, edge.name.span()),
            )
        };
        shared.guards.entry(transition).or_insert_with(lowered).clone()
    }

    /// What a Response does before the request ends.
    pub(super) fn of_response(&mut self, node: &'g Node, ending: Ending) -> Vec<EffectId> {
        let logs_in = ending == Ending::Login;
        if let Some(known) = self.responses.get(&(node.id, logs_in)) {
            return known.clone();
        }
        let audience = if logs_in { Audience::TokenHolder } else { Audience::Client };
        let mut effects = Vec::new();
        for (text, span) in node.response.texts() {
            let value = self.symbols.value(text.composition());
            effects.extend(self.show(value, span, audience));
        }
        if logs_in {
            let level =
                node.level.as_ref().filter(|_| node.description.interaction == Interaction::Done);
            effects.extend(level.map(|level| self.add(Effect::GrantLevel(Grant::Certain(level)))));
            effects.push(self.add(Effect::LogIn));
        } else if self.response.is_some() {
            effects.extend(self.show(
                Composed::AnyOf(Scope::Outargs),
                node.response.span,
                Audience::ClientOfOutputs,
            ));
        }
        self.responses.insert((node.id, logs_in), effects.clone());
        effects
    }

    pub(super) fn of_waiting(&self, end: End) -> impl Iterator<Item = EffectId> {
        self.waiting[usize::from(end == End::Deferred)].iter().copied()
    }

    /// A condition tells the caller about what it reads, one request at a time.
    fn test(&mut self, condition: &Template, span: Span) -> Option<EffectId> {
        let value = self.symbols.value_of_condition(condition);
        self.show(value, span, Audience::Condition)
    }

    /// The same for a condition that is evaluated at many places, unless it reads only the request.
    fn test_of_state(&mut self, condition: &Template, span: Span) -> Option<EffectId> {
        let reads_state = condition
            .reads()
            .iter()
            .any(|read| matches!(read.scope, Scope::Session | Scope::Notes));
        if reads_state { self.test(condition, span) } else { None }
    }

    fn show(&mut self, value: Value, span: Span, audience: Audience) -> Option<EffectId> {
        self.may_tell(&value).then(|| self.add(Effect::Show(Disclosure { value, span, audience })))
    }

    /// Whether a value can tell the caller more than they have sent, or than that a variable is set.
    fn may_tell(&self, value: &Value) -> bool {
        match value {
            Composed::Variable(id) => {
                let variable = &self.symbols.model[*id];
                (variable.lifetime, variable.content) != (Lifetime::Request, Content::Stable)
            }
            Composed::AnyOf(_) => true,
            Composed::Joined(parts) => parts.iter().any(|part| self.may_tell(part)),
            Composed::Either { options, by } => {
                options.iter().chain([&**by]).any(|part| self.may_tell(part))
            }
            _ => false,
        }
    }

    fn assume(&mut self, guard: Guard) -> Option<EffectId> {
        (guard != Guard::constant(true)).then(|| self.add(Effect::Assume(guard)))
    }

    fn add_open(&mut self, effect: Effect<'g>, open: Open<'g>) -> EffectId {
        let id = self.add(effect);
        self.open.push((id, open));
        id
    }
}

/// That the guard at `index` is the first to hold. Past the last, that none does.
fn first_match(guards: &[Guard], index: usize) -> Guard {
    let skipped = if index < guards.len() { index.saturating_sub(MAX_PASSED_OVER) } else { 0 };
    let earlier = guards[skipped..index].iter().map(|guard| guard.clone().negated());
    Guard::All(guards.get(index).cloned().into_iter().chain(earlier).collect())
}

fn has_variables(value: &Value) -> bool {
    let mut has_variables = false;
    value.for_each_leaf(&mut |leaf| {
        has_variables |= matches!(leaf, Composed::Variable(_) | Composed::AnyOf(_))
    });
    has_variables
}
