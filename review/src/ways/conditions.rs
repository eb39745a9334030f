//! The conditions of a flow as formulas: its guards, and the results that are not up to the flow.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeSet;
use std::hash::BuildHasher;

use authgraph_engine::class::{Identifies, Interaction, Meaning, ResultSpec, TableRow};
use authgraph_engine::expr::{
    self, Composed, Everywhere, Name, Proposition, Scope, Template, Test,
};
use authgraph_engine::flow::Node;
use authgraph_engine::run::{DEVICE, Fact, canonical, rules};
use authgraph_engine::source::secrets;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::origins::{Origins, code_of};
use super::vocabulary::{Condition, Epoch, Mark, Topic, Vocabulary, Weight};
use super::{Authorization, Detail, Names};
use crate::bit_set::BitSet;
use crate::dataflow::Lanes;
use crate::formula::Formula;
use crate::lower::{Cause, Lowered, Step, contact_in, credential_of, levels_in, removable};
use crate::model::{AtomId, Effect, Guard, Unknown};
use crate::search::Query;

/// What is known where a guard is tested.
#[derive(Clone, Copy, Default)]
pub(super) struct Known<'k> {
    pub(super) has_user: bool,
    /// A role, and whether it is held.
    pub(super) role: Option<(&'k str, bool)>,
    /// The one for which the login runs.
    pub(super) authorization: Option<Authorization<'k>>,
}

pub(super) struct Conditions<'a> {
    flow: &'a Lowered<'a>,
    words: &'a Vocabulary,
    queries: &'a [Query<'a>],
    names: &'a Names,
    detail: Detail,
    lanes: RefCell<FxHashMap<Lanes, Formula<'a>>>,
    domains: RefCell<FxHashMap<BitSet, Formula<'a>>>,
    atoms: RefCell<FxHashMap<AtomId, [Formula<'a>; 2]>>,
    origins: OnceCell<Origins<'a>>,
    removable: BTreeSet<&'static str>,
    /// Whether it tells what holds at one transition, and not what the user had at the start.
    is_momentary: bool,
}

impl<'a> Conditions<'a> {
    pub(super) fn new(
        flow: &'a Lowered<'a>,
        words: &'a Vocabulary,
        queries: &'a [Query<'a>],
        (names, detail): (&'a Names, Detail),
    ) -> Self {
        let (lanes, domains, atoms, origins) = Default::default();
        let (removable, is_momentary) = (removable(flow.graph), false);
        Self {
            flow,
            words,
            queries,
            names,
            detail,
            lanes,
            domains,
            atoms,
            origins,
            removable,
            is_momentary,
        }
    }

    pub(super) fn momentary(self) -> Self {
        Self { is_momentary: true, ..self }
    }

    pub(super) fn has_removals(&self) -> bool {
        !self.removable.is_empty()
    }

    pub(super) fn lanes(&self, lanes: &Lanes) -> Formula<'a> {
        let mut known = self.lanes.borrow_mut();
        *known.entry(lanes.clone()).or_insert_with(|| self.words.lanes(lanes, self.queries.len()))
    }

    fn in_domains(&self, domains: &BitSet) -> Formula<'a> {
        *self.domains.borrow_mut().entry(domains.clone()).or_insert_with(|| {
            let all = 0..self.queries.len();
            self.lanes(&all.filter(|&lane| domains.contains(self.queries[lane].domain.0)).collect())
        })
    }

    /// When a guard can have the `wanted` outcome.
    pub(super) fn guard(&self, guard: &Guard, wanted: bool, known: Known<'_>) -> Formula<'a> {
        let each = |parts: &[Guard]| {
            Vec::from_iter(parts.iter().map(|own| self.guard(own, wanted, known)))
        };
        match (guard, wanted) {
            (Guard::Not(inner), _) => self.guard(inner, !wanted, known),
            (Guard::All(parts), true) | (Guard::Any(parts), false) => self.words.all(each(parts)),
            (Guard::All(parts), false) | (Guard::Any(parts), true) => self.words.any(each(parts)),
            // The search has followed it, and the lanes of each edge say so.
            (Guard::Domain(_), _) if self.detail != Detail::Steps => self.words.constant(true),
            (Guard::Domain(domains), true) => self.in_domains(domains),
            (Guard::Domain(domains), false) => !self.in_domains(domains),
            (Guard::Atom(id), _) => {
                let test = self.flow.model[*id].test;
                self.decided(test, wanted, known).unwrap_or_else(|| {
                    let mut atoms = self.atoms.borrow_mut();
                    atoms.entry(*id).or_insert_with(|| self.outcomes(test))[usize::from(wanted)]
                })
            }
            (Guard::Unknown(id), _) => match self.flow.model[*id] {
                Unknown::Test(test) => self.test(test, wanted, known),
                Unknown::Path(path) => {
                    let texts = ["does not start", "starts"]
                        .map(|verb| format!("the path {verb} with `{path}`"));
                    self.condition(Topic::Path(path.into()), || Condition::varying(texts))
                        [usize::from(wanted)]
                }
            },
        }
    }

    /// The same for a condition that the model has no guard for.
    pub(super) fn template(
        &self,
        template: &Template,
        wanted: bool,
        known: Known<'_>,
    ) -> Formula<'a> {
        self.formula(&template.condition(), wanted, known)
    }

    fn formula(
        &self,
        condition: &expr::Condition<'_>,
        wanted: bool,
        known: Known<'_>,
    ) -> Formula<'a> {
        use expr::Condition::{All, Any, Not, Test};
        let each =
            |parts: &[_]| Vec::from_iter(parts.iter().map(|own| self.formula(own, wanted, known)));
        match (condition, wanted) {
            (Test(test), _) => self.test(*test, wanted, known),
            (Not(inner), _) => self.formula(inner, !wanted, known),
            (All(parts), true) | (Any(parts), false) => self.words.all(each(parts)),
            (All(parts), false) | (Any(parts), true) => self.words.any(each(parts)),
        }
    }

    fn test(&self, test: Test<'_>, wanted: bool, known: Known<'_>) -> Formula<'a> {
        self.decided(test, wanted, known)
            .unwrap_or_else(|| self.outcomes(test)[usize::from(wanted)])
    }

    /// The formula of a test that needs no condition here.
    fn decided(&self, test: Test<'_>, wanted: bool, known: Known<'_>) -> Option<Formula<'a>> {
        let variables = variables_of(test)?;
        let Some((scope, name)) = variables.first() else {
            return test.holds(&Everywhere("")).map(|holds| self.words.constant(holds == wanted));
        };
        let outcome = match (variables.len(), Fact::named(*scope, name), known) {
            (1, Some(Fact::Domain), _) => {
                let domains = self.flow.model.domains.iter().enumerate();
                let fitting =
                    domains.filter(|(_, name)| test.holds(&Everywhere(name)) != Some(!wanted));
                return Some(self.in_domains(&fitting.map(|(domain, _)| domain).collect()));
            }
            (1, Some(Fact::Roles), Known { role: Some((role, true)), .. })
                if test.finds_role(role) =>
            {
                true
            }
            (1, Some(Fact::Roles), Known { role: Some((role, false)), .. })
                if test.statement(canonical).any_of == [Proposition::HasRole(role.into())] =>
            {
                false
            }
            (1, _, Known { authorization: Some(own), .. }) if is_client(*scope, name) => {
                test.holds(&Everywhere(own.client))?
            }
            (1, _, Known { authorization: Some(own), .. })
                if is_scopes(*scope, name)
                    && own.scope.is_some_and(|own| finds_scope(test, own)) =>
            {
                true
            }
            // What is asked of nobody says nothing of the user who follows.
            _ if !known.has_user
                && variables.iter().all(|name| self.origins().is_of_user(name)) =>
            {
                wanted
            }
            _ => return None,
        };
        Some(self.words.constant(outcome == wanted))
    }

    /// When a test can fail, and when it can hold.
    fn outcomes(&self, test: Test<'_>) -> [Formula<'a>; 2] {
        let expr::Statement { any_of, is_negated } = test.statement(canonical);
        let mut outcomes = [true, false].map(|holds| self.words.constant(holds));
        for proposition in &any_of {
            let texts = || match proposition {
                Proposition::InNetwork(range) if any_of.len() > 1 => {
                    ["not ", ""].map(|not| format!("{not}request.inNetwork('{range}')"))
                }
                _ => [is_negated, !is_negated].map(|holds| {
                    let text = test.describe(holds);
                    secrets::hide(&text, &secrets::in_script(&text))
                }),
            };
            let [fails, holds] = self.proposition(test, proposition, texts);
            outcomes = [outcomes[0] & fails, outcomes[1] | holds];
        }
        if is_negated { [outcomes[1], outcomes[0]] } else { outcomes }
    }

    fn proposition(
        &self,
        test: Test<'_>,
        proposition: &Proposition,
        texts: impl FnOnce() -> [String; 2],
    ) -> [Formula<'a>; 2] {
        if let Proposition::IsAbsent(name, _) = proposition
            && let Some(contact) =
                contact_in(&name.1).filter(|_| self.origins().is_always_read(name))
        {
            return self.lacks(contact);
        }
        // A browser is forgotten in too many ways for its absence to say anything of the user.
        if let Proposition::IsEnrolled(credential) = proposition
            && credential != DEVICE
        {
            let [has, lacks] = self.lacks(credential);
            return [lacks, has | self.gains(credential)];
        }
        if self.detail == Detail::Rules {
            return [self.words.constant(true); 2];
        }
        let variables = variables_of(test);
        let origin = self.origins().origin(variables.clone().unwrap_or_default());
        let is_roles = |(scope, name): &Name| Fact::named(*scope, name) == Some(Fact::Roles);
        let is_fact = |name: &Name| self.origins().is_of_user(name) || is_address(name);
        let follows_levels = || {
            let levels = || levels_in(&self.flow.graph.nodes).into_iter();
            self.flow.graph.settings.levels_are_roles
                && levels().any(|own| test.finds_role(own.as_str()))
        };
        let weight = match &variables {
            None => Weight::Circumstance,
            Some(all) if all.iter().all(is_roles) && follows_levels() => Weight::Step,
            Some(all) if all.iter().all(is_fact) => Weight::Fact,
            Some(_) if origin.is_outside => Weight::Circumstance,
            Some(_) => Weight::Step,
        };
        let is_steady = weight == Weight::Fact
            && !self.flow.changes_roles
            && variables.iter().flatten().all(is_roles);
        let topic = Topic::Test(proposition.clone(), FxBuildHasher.hash_one(&origin.writes));
        if !self.detail.has(weight) {
            return [self.words.constant(true); 2];
        }
        let is_personal = origin.is_personal;
        self.condition(topic, || Condition {
            weight,
            is_personal,
            is_steady,
            example: example_of(test, !test.statement(canonical).is_negated),
            ..Condition::varying(texts())
        })
    }

    fn condition(&self, topic: Topic, describe: impl FnOnce() -> Condition) -> [Formula<'a>; 2] {
        match self.detail {
            Detail::Rules => [self.words.constant(true); 2],
            _ => self.words.condition(topic, describe),
        }
    }

    /// When the user has a credential, and when they lack it or it has been removed.
    fn lacks(&self, credential: &str) -> [Formula<'a>; 2] {
        let texts = ["", "no "].map(|no| format!("the user has {no}`{credential}`"));
        let [has, lacks] =
            self.words.condition(Topic::Lacks(credential.into()), || Condition::of_user(texts));
        let removed = self.removable.get(credential).filter(|_| !self.is_momentary);
        let removed = removed.map(|name| self.words.mark(Mark::Removal(name), Epoch::Run));
        let lacks = lacks | self.words.any(removed);
        // A rule only leaves out those who lack it, and so loses no path on which that changes.
        [if self.detail == Detail::Rules { self.words.constant(true) } else { has }, lacks]
    }

    /// When a user who lacked a credential has it after all.
    fn gains(&self, credential: &str) -> Formula<'a> {
        let model = &self.flow.model;
        let is_replaced = model.effects.iter().any(|effect| {
            matches!(effect, Effect::Replace(replacement)
                if replacement.credentials.iter().any(|&id| model[id].name == credential))
        });
        if self.is_momentary || !is_replaced {
            return self.words.constant(false);
        }
        let texts =
            ["does not set", "sets"].map(|verb| format!("the user {verb} up `{credential}`"));
        self.condition(Topic::Gains(credential.into()), || Condition::of_user(texts))[1]
    }

    /// When a state adds a role that it reads from the user's record.
    pub(super) fn role_in_record(&self, role: &str) -> Formula<'a> {
        let texts = ["lacks", "has"].map(|verb| format!("the user's record {verb} `{role}`"));
        let describe = || Condition { is_usual: true, ..Condition::of_user(texts) };
        self.condition(Topic::Role(role.into()), describe)[1]
    }

    /// When a state adds a role by its own code, or from a variable.
    pub(super) fn role_from(&self, node: &Node, role: &str) -> Formula<'a> {
        self.exit(node, Weight::Circumstance, &format!("the role {role}"), false)
    }

    /// That a run starts in some domains.
    pub(super) fn entry(&self, domains: &BitSet) -> Formula<'a> {
        let of = |domain| {
            let topic = Topic::Domain(self.names.domain(self.flow, domain).into());
            self.words.condition(topic, || Condition::event(Weight::Step, String::new()))[1]
        };
        let each = domains.iter().filter(|_| self.detail == Detail::Steps).map(of);
        self.words.all(each)
    }

    /// When a state is left this way, besides its guards and the credentials that it checks.
    pub(super) fn step(&self, step: &Step, known: Known<'_>) -> Formula<'a> {
        let node = self.flow.node(step);
        match &step.exit.cause {
            Cause::Result(result) if result.is_not_enrolled && known.has_user => {
                let lacked = node.description.offers.iter().copied().chain(credential_of(node));
                self.words.all(lacked.map(|credential| self.lacks(credential)[1]))
            }
            _ if self.detail == Detail::Rules => self.words.constant(true),
            Cause::Nothing => self.words.constant(true),
            Cause::Button(name) => {
                self.written_conditions(step, known) & self.exit(node, Weight::Step, name, false)
            }
            Cause::Invalid { result, .. } => self.exit(node, Weight::Step, result, false),
            Cause::Result(result) | Cause::Unknown(result) | Cause::Untaken(result) => {
                self.written_conditions(step, known) & self.result(node, result)
            }
        }
    }

    /// Those that the model has no guard for: when a button is shown, or what an answer must meet.
    pub(super) fn written_conditions(&self, step: &Step, known: Known<'_>) -> Formula<'a> {
        if let Cause::Button(name) = &step.exit.cause {
            let fields = rules::form_fields(self.flow.node(step)).iter();
            return self.words.any(fields.filter(|own| own.name == *name).map(|button| {
                self.words.all(button.shown_if.iter().map(|own| self.template(own, true, known)))
            }));
        }
        let conditions = step.exit.result().into_iter().flat_map(|result| &result.given_if);
        self.words.all(conditions.map(|(own, holds)| self.template(own, *holds, known)))
    }

    fn result(&self, node: &Node, result: &ResultSpec) -> Formula<'a> {
        let class = &node.description;
        let is_success = result.meaning == Meaning::Success;
        let is_decided_outside = class.call.is_some()
            || node.opaque
            || class.results.len() > 1
                && (class.runs_script()
                    || node.is_custom && class.interaction == Interaction::Silent);
        let weight = match (&result.row, result.meaning) {
            (Some(TableRow::Start(operation)), _) => {
                let text = format!("the operation is `{operation}`");
                let describe =
                    || Condition { is_usual: true, ..Condition::event(Weight::Fact, text) };
                return self.condition(Topic::Operation(operation.clone()), describe)[1];
            }
            (Some(TableRow::Choice(_)), _) | (_, Meaning::WrongGuess) => Weight::Step,
            (Some(_), Meaning::Success)
                if result.proves.is_empty() && result.identifies == Identifies::Never =>
            {
                Weight::Approval
            }
            (Some(_), Meaning::Neutral) | (_, Meaning::Failure) => Weight::Circumstance,
            _ if !class.choices.is_empty() => return self.words.constant(true),
            _ if is_decided_outside && result.proves.is_empty() => Weight::Circumstance,
            _ => Weight::Step,
        };
        // Where a table goes next, and how a success is called, is no part of the step.
        let name = match &result.row {
            Some(TableRow::Step(name) | TableRow::Choice(name))
                if result.meaning != Meaning::Neutral =>
            {
                name
            }
            _ if !result.given_if.is_empty() || is_success && !is_decided_outside => "ok",
            _ => &*result.name,
        };
        let is_usual = is_success && Meaning::by_name(name) != Meaning::Failure || name == "ok";
        self.exit(node, weight, name, is_usual)
    }

    fn exit(&self, node: &Node, weight: Weight, result: &str, is_usual: bool) -> Formula<'a> {
        if !self.detail.has(weight) {
            return self.words.constant(true);
        }
        let state = self.names.state(self.flow, node.id);
        let shown = state.trim_end();
        let mut deciders = BTreeSet::new();
        if weight == Weight::Circumstance {
            deciders.extend(code_of(node));
            let tested = node.description.tested.iter().filter(|_| !is_usual && result == "failed");
            deciders
                .extend(tested.filter_map(|name| Some(node.properties.get(name)?.text().into())));
        }
        let topic = Topic::Exit(state.into(), result.into(), FxBuildHasher.hash_one(deciders));
        self.condition(topic, || {
            let text = match result.strip_prefix("the role ") {
                Some(role) => format!("`{shown}` grants `{role}`"),
                None => format!("`{shown}` gives `{result}`"),
            };
            Condition { is_usual, ..Condition::event(weight, text) }
        })[1]
    }

    pub(super) fn origins(&self) -> &Origins<'a> {
        self.origins.get_or_init(|| Origins::new(self.flow))
    }

    /// Whether the flow asks which OAuth client or scopes a login is for.
    pub(super) fn tests_authorization(&self) -> bool {
        let mut variables = self.flow.model.variables.iter();
        variables.any(|own| is_client(own.scope, &own.name) || is_scopes(own.scope, &own.name))
    }
}

impl Condition {
    /// One that each request may find otherwise.
    fn varying(texts: [String; 2]) -> Self {
        Self {
            weight: Weight::Circumstance,
            is_personal: false,
            is_steady: false,
            is_usual: false,
            example: None,
            texts,
        }
    }

    pub(super) fn of_user(texts: [String; 2]) -> Self {
        Self { weight: Weight::Fact, is_personal: true, is_steady: true, ..Self::varying(texts) }
    }

    /// That something can happen. No way needs that it cannot.
    fn event(weight: Weight, text: String) -> Self {
        Self {
            weight,
            is_steady: true,
            ..Self::varying([format!("it is not so that {text}"), text])
        }
    }
}

/// The variables of a test, unless it reads one by a computed name.
pub(crate) fn variables_of(test: Test<'_>) -> Option<BTreeSet<Name>> {
    let (mut variables, mut is_known) = (BTreeSet::new(), true);
    test.composition().for_each_leaf(&mut |leaf| match leaf {
        Composed::Variable((scope, name)) => _ = variables.insert(canonical(*scope, name)),
        Composed::Unknown | Composed::AnyOf(_) => is_known = false,
        _ => {}
    });
    is_known.then_some(variables)
}

fn is_address((scope, name): &Name) -> bool {
    *scope == Scope::Request && name == "clientAddress"
}

fn is_client(scope: Scope, name: &str) -> bool {
    scope == Scope::Inargs && name == "client_id"
}

fn is_scopes(scope: Scope, name: &str) -> bool {
    scope == Scope::Inargs && name == "scope"
}

/// Whether a test holds of any list of scopes with this one. Spaces part them, and not commas.
fn finds_scope(test: Test<'_>, scope: &str) -> bool {
    test.finds_role(scope) && test.holds(&Everywhere(&format!(" {scope} "))) == Some(true)
}

/// A value with which a test of one variable has an outcome, made from a text in the test.
fn example_of(test: Test<'_>, outcome: bool) -> Option<(Name, String)> {
    let [name] = <[Name; 1]>::try_from(Vec::from_iter(variables_of(test)?)).ok()?;
    let written = test.describe(true);
    let pieces = written.split(['\'', '"']).skip(1).step_by(2).chain(written.split([':', '|']));
    let plain = pieces.map(|own| own.replace(".*", "").replace(['^', '$', '\\', '(', ')'], ""));
    let mut values = plain.flat_map(|own| {
        [if own.starts_with('@') { format!("alice{own}") } else { own.clone() }, own]
    });
    Some((name, values.find(|own| test.holds(&Everywhere(own)) == Some(outcome))?))
}
