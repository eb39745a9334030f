//! Variables under their one spelling, and expressions as guards and values over those.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use authgraph_engine::class::{Ingredient, Source, VariableWrite};
use authgraph_engine::expr::{Composed, Composition, Condition, Everywhere, Scope, Template, Test};
use authgraph_engine::flow::{Graph, Node};
use authgraph_engine::run::{ENGINE_NOTES, ENROLLED, Fact, canonical, names_of_closed_scope};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::{
    Atom, AtomId, Content, Guard, Lifetime, Model, Provenance, Unknown, Value, Variable, VariableId,
};

/// The names in `sess` of the facts that a flow can set.
const ALIASES: [(Fact, &str); 3] = [
    (Fact::Roles, "ch.nevis.session.secroles"),
    (Fact::Roles, "ch.nevis.session.actualroles"),
    (Fact::LoginId, "ch.nevis.session.loginid"),
];

pub(super) type Writer<'g> = (&'g Node, &'g VariableWrite);

/// A state or a domain, by a number of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Site(usize);

/// What the writers of one variable put into it.
#[derive(Default)]
pub(super) struct Parents<'g> {
    pub(super) variables: BTreeSet<VariableId>,
    pub(super) answers: Vec<Writer<'g>>,
    pub(super) is_of_record: bool,
    /// Whether any does more than to copy and join.
    computes: bool,
}

pub(super) struct Symbols<'g> {
    graph: &'g Graph,
    pub(super) model: Model<'g>,
    variables: BTreeMap<(Scope, String), VariableId>,
    /// By canonical form, with the first site that tests it.
    atoms: FxHashMap<String, (AtomId, Site)>,
    writers: Writers<'g>,
    parents: FxHashMap<VariableId, Rc<Parents<'g>>>,
    has_opaque: bool,
    /// Whether some entry sees fields of a post from another site that later states do not.
    has_foreign_entry: bool,
}

/// The states that set each variable.
pub(crate) struct Writers<'g> {
    by_name: FxHashMap<(Scope, String), Vec<Writer<'g>>>,
    by_prefix: Vec<Writer<'g>>,
}

impl<'g> Writers<'g> {
    pub(crate) fn new(nodes: impl IntoIterator<Item = &'g Node>) -> Self {
        let (mut by_name, mut by_prefix) = (FxHashMap::<_, Vec<_>>::default(), Vec::new());
        for node in nodes {
            for write in &node.description.writes {
                if write.is_prefix() {
                    by_prefix.push((node, write));
                } else {
                    by_name
                        .entry(canonical(write.scope, &write.name))
                        .or_default()
                        .push((node, write));
                }
            }
        }
        Self { by_name, by_prefix }
    }

    pub(crate) fn of(&self, scope: Scope, name: &str) -> impl Iterator<Item = Writer<'g>> {
        let by_name = self.by_name.get(&(scope, name.to_owned())).into_iter().flatten();
        let by_prefix = self.by_prefix.iter().filter(move |(_, write)| covers(write, scope, name));
        by_name.chain(by_prefix).copied()
    }
}

impl<'g> Symbols<'g> {
    pub(super) fn new(graph: &'g Graph) -> Self {
        Self {
            graph,
            model: Model::new(graph.domains.iter().map(|domain| domain.name.as_str()).collect()),
            variables: BTreeMap::new(),
            atoms: FxHashMap::default(),
            writers: Writers::new(&graph.nodes),
            parents: FxHashMap::default(),
            has_opaque: graph.nodes.iter().any(|node| node.opaque),
            has_foreign_entry: graph.nodes.iter().any(|node| node.description.intake.cross_origin),
        }
    }

    pub(super) fn site_of_state(node: &Node) -> Site {
        Site(node.id.index())
    }

    pub(super) fn site_of_domain(&self, domain: usize) -> Site {
        Site(self.graph.nodes.len() + domain)
    }

    pub(super) fn fact(&mut self, fact: Fact) -> VariableId {
        self.variable(Scope::Request, fact.name())
    }

    pub(super) fn variable(&mut self, scope: Scope, name: &str) -> VariableId {
        let key = canonical(scope, name);
        if let Some(&known) = self.variables.get(&key) {
            return known;
        }
        let id = VariableId::new(self.model.variables.len());
        let writers = self.writers_of(key.0, &key.1);
        let is_undeclared = writers.is_empty() && matches!(key.0, Scope::Session | Scope::Notes);
        if is_undeclared || Fact::named(key.0, &key.1) == Some(Fact::Roles) {
            self.model.undeclared.push(id);
            self.model.record.push(id);
        } else if writers.iter().any(|(_, write)| is_of_record(write)) {
            self.model.record.push(id);
        }
        self.model.variables.push(self.describe(key.0, key.1.clone(), &writers));
        self.variables.insert(key, id);
        id
    }

    /// A variable that no flow can name.
    pub(super) fn internal(
        &mut self,
        scope: Scope,
        name: String,
        lifetime: Lifetime,
    ) -> VariableId {
        self.model.variables.push(Variable {
            scope,
            name,
            lifetime,
            content: Content::Volatile,
            is_steady: false,
            provenance: Provenance::Assigned,
            secret: None,
            codes: Vec::new(),
        });
        VariableId::new(self.model.variables.len() - 1)
    }

    pub(super) fn writers_of(&self, scope: Scope, name: &str) -> Vec<Writer<'g>> {
        self.writers.of(scope, name).collect()
    }

    /// The variables so far that a write with a computed name may set.
    pub(super) fn covered_by(&self, write: &VariableWrite) -> Vec<VariableId> {
        let from_prefix = self.variables.range((write.scope, write.name.clone())..);
        let named = from_prefix.take_while(|((scope, name), _)| write.covers(*scope, name));
        let facts = [Fact::Roles, Fact::LoginId]
            .into_iter()
            .filter(|fact| covers(write, Scope::Request, fact.name()));
        let facts =
            facts.filter_map(|fact| self.variables.get(&(Scope::Request, fact.name().into())));
        named.map(|(_, id)| id).chain(facts).copied().collect()
    }

    fn describe(&self, scope: Scope, name: String, writers: &[Writer<'_>]) -> Variable {
        use {Content::*, Lifetime::*};
        let is_known = names_of_closed_scope(scope).is_none_or(|names| names.contains(&&*name));
        let (lifetime, content, provenance) = match (scope, Fact::named(scope, &name)) {
            (_, Some(Fact::User)) => (Session, User, Provenance::Record),
            (_, Some(Fact::LoginId)) => (Session, Volatile, Provenance::Caller),
            (_, Some(Fact::Level)) => (Session, Level, Provenance::Shared),
            (_, Some(Fact::Domain)) => (Session, Domain, Provenance::Shared),
            (_, Some(Fact::Roles)) if self.graph.settings.levels_are_roles => {
                (Session, Tested, Provenance::Assigned)
            }
            (_, Some(Fact::Roles)) => (Session, Stable, Provenance::Assigned),
            (Scope::Request, _) if name == "method" => (Request, Method, Provenance::Shared),
            (Scope::Request, _) if name == "language" => (Request, Stable, Provenance::Picked),
            // The proxy says it, and nobody can put a text of their choice there.
            (Scope::Request, _) if name == "clientAddress" => (Request, Stable, Provenance::Shared),
            (Scope::Request, _) if name == ENROLLED => (Request, Volatile, Provenance::Shared),
            (Scope::Litdict, _) => (Request, Volatile, Provenance::Shared),
            (Scope::Notes, _) if ENGINE_NOTES.contains(&&*name) => {
                (Note, Volatile, Provenance::Caller)
            }
            (Scope::Outargs, _) => (Request, Volatile, self.provenance(writers)),
            (Scope::Session | Scope::Notes, _) => {
                let lifetime = if scope == Scope::Session { Session } else { Note };
                (
                    lifetime,
                    if writers.is_empty() { Stable } else { Assigned },
                    self.provenance(writers),
                )
            }
            (Scope::Inargs, _) if self.is_hidden_at_times(&name) => {
                (Request, Volatile, Provenance::Caller)
            }
            // nevisAuth may know a name that authgraph does not.
            _ if !is_known || scope == Scope::Response => (Request, Volatile, Provenance::Caller),
            _ => (Request, Stable, Provenance::Caller),
        };
        let may_expose = |(node, write): &Writer<'_>| {
            node.is_custom || matches!(write.source, Source::Fixed | Source::Code | Source::Caller)
        };
        let is_steady = scope != Scope::Session || !writers.iter().any(may_expose);
        Variable {
            scope,
            name,
            lifetime,
            content,
            is_steady,
            provenance,
            secret: None,
            codes: Vec::new(),
        }
    }

    fn is_hidden_at_times(&self, inarg: &str) -> bool {
        self.has_foreign_entry
            && self.graph.domains.iter().any(|domain| domain.form_inputs.contains(inarg))
    }

    fn provenance(&self, writers: &[Writer<'_>]) -> Provenance {
        let all = |holds: fn(&VariableWrite) -> bool| writers.iter().all(|(_, write)| holds(write));
        if writers.is_empty() && self.has_opaque {
            Provenance::Assigned
        } else if all(is_of_record) {
            Provenance::Record
        } else if all(|write| matches!(write.source, Source::Fixed | Source::Code)) {
            Provenance::Shared
        } else {
            Provenance::Assigned
        }
    }

    pub(super) fn value(&mut self, composition: Composition<'_>) -> Value {
        let mut value = self.resolved(composition);
        self.mark_answers(&mut value);
        value
    }

    fn resolved(&mut self, composition: Composition<'_>) -> Value {
        composition.substitute(&mut |(scope, name)| Composed::Variable(self.variable(scope, name)))
    }

    /// A key's presence tells nothing of it. That of a value computed from it can answer any question.
    fn mark_answers(&mut self, value: &mut Value) {
        match value {
            Composed::Joined(parts) => parts.iter_mut().for_each(|part| self.mark_answers(part)),
            Composed::Either { options, by } => {
                options.iter_mut().chain([&mut **by]).for_each(|part| self.mark_answers(part));
            }
            Composed::Presence(inner) => {
                let is_answer = match **inner {
                    Composed::Variable(id) => {
                        self.model[id].secret.is_none() && self.is_computed(id)
                    }
                    _ => true,
                };
                if is_answer {
                    *value = decided_by(Composed::Fixed, (**inner).clone());
                }
            }
            _ => {}
        }
    }

    /// Whether some state may set it to more than copies of what states have given.
    fn is_computed(&mut self, id: VariableId) -> bool {
        let (mut open, mut seen) = (vec![id], FxHashSet::from_iter([id]));
        while let Some(id) = open.pop() {
            let parents = self.parents(id);
            if parents.computes {
                return true;
            }
            open.extend(parents.variables.iter().filter(|&&parent| seen.insert(parent)));
        }
        false
    }

    pub(super) fn parents(&mut self, id: VariableId) -> Rc<Parents<'g>> {
        if let Some(known) = self.parents.get(&id) {
            return known.clone();
        }
        let Variable { scope, name, .. } = &self.model[id];
        let writers = self.writers_of(*scope, name);
        let is_undeclared = writers.is_empty() && *scope == Scope::Session;
        let mut parents = Parents { is_of_record: is_undeclared, ..Parents::default() };
        let mut parts = Vec::new();
        for (node, write) in writers {
            parents.is_of_record |= is_of_record(write);
            match &write.source {
                // To know what a service was asked is not to know its answer.
                Source::Answer { .. } => parents.answers.push((node, write)),
                Source::User => {}
                source => {
                    parents.computes |= match source {
                        Source::Template(template) => {
                            !template.only_joins()
                                || source.ingredients().iter().any(|(_, name)| name.is_none())
                        }
                        other => matches!(other, Source::Variables(_) | Source::OrFixed(_)),
                    };
                    collect_parts(&self.unmarked(source), &mut parts);
                }
            }
        }
        parents.variables.extend(parts);
        let parents = Rc::new(parents);
        self.parents.insert(id, parents.clone());
        parents
    }

    pub(super) fn value_of_ingredients(&mut self, ingredients: &[Ingredient]) -> Value {
        let variables = ingredients.iter().map(|(scope, name)| match name {
            Some(name) => Composed::Variable(self.variable(*scope, name)),
            None => Composed::AnyOf(*scope),
        });
        Composed::Joined(variables.chain([Composed::Fixed]).collect())
    }

    pub(super) fn value_of_source(&mut self, source: &Source) -> Value {
        let mut value = self.unmarked(source);
        self.mark_answers(&mut value);
        value
    }

    fn unmarked(&mut self, source: &Source) -> Value {
        match source {
            Source::Fixed | Source::Code => Composed::Fixed,
            Source::User => Composed::Variable(self.fact(Fact::User)),
            Source::Template(template) => self.resolved(template.composition()),
            Source::Variables(ingredients) => self.value_of_ingredients(ingredients),
            Source::OrFixed(source) => Composed::Either {
                options: vec![self.unmarked(source), Composed::Fixed],
                by: Box::new(Composed::Empty),
            },
            // Whoever chooses the question may choose the answer.
            Source::Answer { question, .. } => self.unmarked(question),
            Source::Token { claims, .. } => {
                Composed::Joined(vec![self.unmarked(claims), self.unmarked(&Source::User)])
            }
            _ => Composed::Unknown,
        }
    }

    /// What the outcome of a condition is made from.
    pub(super) fn value_of_condition(&mut self, condition: &Template) -> Value {
        let tests = condition.condition().tests();
        Composed::Joined(tests.iter().map(|test| self.value(test.composition())).collect())
    }

    /// The variables that a value is computed from, if the text of each can be known at all.
    pub(super) fn inputs(&self, value: &Value) -> Option<Vec<VariableId>> {
        let (mut variables, mut is_known) = (Vec::new(), true);
        value.for_each_leaf(&mut |leaf| match leaf {
            Composed::Variable(variable) if variables.contains(variable) => {}
            Composed::Variable(variable) => {
                is_known &= self.model[*variable].content != Content::Volatile;
                variables.push(*variable);
            }
            Composed::Unknown | Composed::AnyOf(_) => is_known = false,
            _ => {}
        });
        is_known.then_some(variables)
    }

    pub(super) fn guard(&mut self, template: &'g Template, site: Site) -> Guard {
        self.formula(&template.condition(), &mut (template, 0), site)
    }

    /// `next` has the template, and the number of its next test.
    fn formula(
        &mut self,
        condition: &Condition<'g>,
        next: &mut (&'g Template, usize),
        site: Site,
    ) -> Guard {
        match condition {
            Condition::Test(test) => {
                next.1 += 1;
                self.test(*test, (next.0, next.1 - 1), site)
            }
            Condition::Not(inner) => self.formula(inner, next, site).negated(),
            Condition::All(parts) => {
                Guard::All(parts.iter().map(|part| self.formula(part, next, site)).collect())
            }
            Condition::Any(parts) => {
                Guard::Any(parts.iter().map(|part| self.formula(part, next, site)).collect())
            }
        }
    }

    fn test(&mut self, test: Test<'g>, written: (&'g Template, usize), site: Site) -> Guard {
        let value = self.value(test.composition());
        let Some(variables) = self.inputs(&value) else { return self.unknown(test) };
        let equals = test.as_equality().map(|(.., text)| text);
        match variables[..] {
            [] => {
                return test
                    .holds(&Everywhere(""))
                    .map_or_else(|| self.unknown(test), Guard::constant);
            }
            [only] if self.model[only].content == Content::Domain => {
                return self.test_of_domain(test, equals);
            }
            _ => {}
        }
        let form = test.canonical_form(&|scope, name| format!("{:?}", canonical(scope, name)));
        if let Some(&(known, first_site)) = self.atoms.get(&form) {
            self.model.atoms[known.index()].is_repeated |= site != first_site;
            return Guard::Atom(known);
        }
        let follows_levels = variables.iter().any(|&variable| match self.model[variable].content {
            Content::Level => true,
            Content::Tested => {
                variables.len() > 1 || test.sought_roles().is_empty() || self.finds_a_level(test)
            }
            _ => false,
        });
        let id = AtomId::new(self.model.atoms.len());
        self.model.atoms.push(Atom {
            test,
            written,
            outcome_of_blank: test.outcome_of_blank().filter(|_| variables.len() == 1),
            variables,
            equals,
            follows_levels,
            is_repeated: false,
        });
        self.atoms.insert(form, (id, site));
        Guard::Atom(id)
    }

    fn unknown(&mut self, test: Test<'g>) -> Guard {
        self.model.add_unknown(Unknown::Test(test))
    }

    fn test_of_domain(&mut self, test: Test<'g>, equals: Option<&str>) -> Guard {
        let holds =
            |name: &str| equals.map(|text| text == name).or_else(|| test.holds(&Everywhere(name)));
        let outcomes: Option<Vec<bool>> =
            self.model.domains.iter().map(|name| holds(name)).collect();
        let Some(outcomes) = outcomes else { return self.unknown(test) };
        Guard::Domain((0..outcomes.len()).filter(|&domain| outcomes[domain]).collect())
    }

    fn finds_a_level(&self, test: Test<'_>) -> bool {
        self.graph.nodes.iter().any(|node| {
            let written =
                node.transitions.iter().filter_map(|edge| edge.level.as_ref()).chain(&node.level);
            let mut levels = written.chain(node.description.grants.listed());
            node.description.grants.is_any() || levels.any(|level| test.finds_role(level.as_str()))
        })
    }
}

/// Whether the engine sets and drops the variable together with the user.
pub(super) fn is_of_record(write: &VariableWrite) -> bool {
    matches!(write.source, Source::User) && write.scope == Scope::Session
}

/// Whether a write may set the variable with this canonical name.
pub(super) fn covers(write: &VariableWrite, scope: Scope, name: &str) -> bool {
    let fact = Fact::named(scope, name);
    let is_alias = |&(of, alias): &(Fact, &str)| {
        Some(of) == fact
            && write.scope == Scope::Session
            && alias.starts_with(&write.name.to_ascii_lowercase())
    };
    write.covers(scope, name) || write.is_prefix() && ALIASES.iter().any(is_alias)
}

/// A value that is used only if `condition` comes out one way.
pub(super) fn decided_by(value: Value, condition: Value) -> Value {
    Composed::Either { options: vec![value], by: Box::new(condition) }
}

/// The variables whose text can end up in a value, and not those that only decide between others.
pub(super) fn collect_parts(value: &Value, parts: &mut Vec<VariableId>) {
    match value {
        Composed::Variable(variable) => parts.push(*variable),
        Composed::Joined(all) | Composed::Either { options: all, .. } => {
            all.iter().for_each(|part| collect_parts(part, parts));
        }
        _ => {}
    }
}
