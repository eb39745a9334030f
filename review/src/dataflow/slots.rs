//! Which facts are worth following: only those that some guard, proof or page can come to read.

use authgraph_engine::expr::{Composed, Scope};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::{
    Assignment, AtomId, Content, Effect, Lifetime, Model, Owner, Provenance, SourceId, Text, Value,
    VariableId, variables_in,
};

/// With no more atoms than this, each is remembered. Otherwise only those that may be met again.
const FEW_ATOMS: usize = 8;

/// A place in [`super::Facts`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Slot(u32);

impl Slot {
    const SAVED: u32 = 1 << 31;

    pub(super) fn new(index: usize) -> Self {
        Self(index as u32)
    }

    /// The same for a slot and its saved copy.
    pub(super) fn index(self) -> usize {
        (self.0 & !Self::SAVED) as usize
    }

    /// What it held when the flow began, for a restart to go back to.
    pub(super) fn saved(self) -> Self {
        Self(self.0 | Self::SAVED)
    }

    pub(super) fn is_saved(self) -> bool {
        self.0 & Self::SAVED != 0
    }
}

/// What a slot is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Subject {
    /// What a variable's text is.
    Text(VariableId),
    /// Who chose it.
    Origin(VariableId),
    /// Which secrets it gives away.
    Secrets(VariableId),
    Atom(AtomId),
    Levels,
    /// Where the user comes from.
    Source,
}

/// The slots of one model.
pub(crate) struct Slots {
    subjects: Vec<(Subject, Lifetime)>,
    by_subject: FxHashMap<Subject, Slot>,
    /// For each variable, the atoms that read it and have a slot.
    atoms: Vec<Vec<AtomId>>,
}

impl Slots {
    /// The texts of the `ignored` variables are taken to change at any time.
    pub(super) fn of(model: &Model<'_>, ignored: &[VariableId]) -> Self {
        let atoms = vec![Vec::new(); model.variables.len()];
        let mut slots = Self { subjects: Vec::new(), by_subject: FxHashMap::default(), atoms };
        let assigned = assigned_secrets(model);
        for &variable in &assigned {
            slots.add(Subject::Secrets(variable), model[variable].lifetime);
        }
        let carriers = Carriers::new(model, &assigned);
        let counts = |effect: &Effect<'_>| match effect {
            Effect::Send(message) => {
                message.unvouched.is_some() || carriers.reach(&message.request)
            }
            _ => true,
        };
        for variable in origins_that_matter(model, counts) {
            if model[variable].provenance == Provenance::Assigned {
                slots.add(Subject::Origin(variable), model[variable].lifetime);
            }
        }
        slots.add_conditions(model, ignored);
        let mut sources = (0..model.sources.len()).map(SourceId::new);
        if model.sources.len() > 1 || sources.any(|only| model.may_repeat_ids(only)) {
            slots.add(Subject::Source, Lifetime::Session);
        }
        slots
    }

    fn add_conditions(&mut self, model: &Model<'_>, ignored: &[VariableId]) {
        let tested = model.atoms.iter().flat_map(|atom| atom.variables.iter().copied());
        let read = closure(model, tested.collect(), |assignment| match &assignment.text {
            Text::Rendered(_, variables) => variables.clone(),
            Text::Unknown | Text::Truth(_) => Vec::new(),
        });
        for variable in read.into_iter().filter(|variable| !ignored.contains(variable)) {
            match model[variable].content {
                Content::Assigned | Content::Stable => {
                    self.add(Subject::Text(variable), model[variable].lifetime);
                }
                Content::Level => self.add(Subject::Levels, Lifetime::Session),
                _ => {}
            }
        }
        for (id, atom) in
            model.atoms.iter().enumerate().map(|(index, atom)| (AtomId::new(index), atom))
        {
            if atom
                .variables
                .iter()
                .any(|variable| ignored.contains(variable) || !model[*variable].is_steady)
            {
                continue;
            }
            let lifetime = atom.variables.iter().map(|&variable| model[variable].lifetime).min();
            self.add(Subject::Atom(id), lifetime.unwrap_or(Lifetime::Session));
            atom.variables.iter().for_each(|variable| self.atoms[variable.index()].push(id));
        }
    }

    fn add(&mut self, subject: Subject, lifetime: Lifetime) {
        self.by_subject.entry(subject).or_insert_with(|| {
            self.subjects.push((subject, lifetime));
            Slot::new(self.subjects.len() - 1)
        });
    }

    pub(crate) fn find(&self, subject: Subject) -> Option<Slot> {
        self.by_subject.get(&subject).copied()
    }

    pub(crate) fn subject(&self, slot: Slot) -> Subject {
        self.subjects[slot.index()].0
    }

    pub(super) fn lifetime(&self, slot: Slot) -> Lifetime {
        self.subjects[slot.index()].1
    }

    pub(crate) fn outlasts_a_flow(&self, slot: Slot) -> bool {
        self.lifetime(slot) == Lifetime::Session
    }

    pub(crate) fn all(&self) -> impl ExactSizeIterator<Item = Slot> + use<> {
        (0..self.subjects.len()).map(Slot::new)
    }

    /// The atoms that read a variable, if they are so few that each may be checked against a value.
    pub(super) fn few_atoms_of(&self, variable: VariableId) -> &[AtomId] {
        let atoms = &self.atoms[variable.index()];
        if atoms.len() <= FEW_ATOMS { atoms } else { &[] }
    }

    /// Whether a slot matters only within the transition that sets it. Most tests are written
    /// once, and remembering each would tell apart runs that nothing else does.
    pub(super) fn is_fleeting(&self, model: &Model<'_>, slot: Slot) -> bool {
        let has_others = |variable: VariableId| {
            let atoms = &self.atoms[variable.index()];
            atoms.len() > 1 || atoms.iter().any(|&atom| model[atom].is_repeated)
        };
        let is_compared = |variable: VariableId| {
            let atoms = self.few_atoms_of(variable);
            atoms.len() > 1 && atoms.iter().any(|&atom| model[atom].may_tell_text())
        };
        match self.subject(slot) {
            _ if model.atoms.len() <= FEW_ATOMS => false,
            Subject::Text(variable) => {
                model[variable].content == Content::Stable && !has_others(variable)
            }
            Subject::Atom(atom) => {
                !model[atom].is_repeated && !model[atom].variables.iter().copied().any(is_compared)
            }
            _ => false,
        }
    }
}

/// The variables whose origin can decide something at an effect for which `counts` holds.
pub(crate) fn origins_that_matter(
    model: &Model<'_>,
    counts: impl Fn(&Effect<'_>) -> bool,
) -> Vec<VariableId> {
    let mut sinks = Vec::new();
    for effect in model.effects.iter().filter(|effect| counts(effect)) {
        if let Effect::Challenge { challenge, .. } = effect {
            sinks.push(*challenge);
        }
        sinks.extend(origin_reads(effect).flat_map(variables_in));
    }
    closure(model, sinks, |assignment| variables_in(&assignment.value))
}

/// The values of which an effect asks who chose them.
pub(super) fn origin_reads<'e>(effect: &'e Effect<'_>) -> impl Iterator<Item = &'e Value> {
    let (first, second) = match effect {
        Effect::Challenge { request, recipient, .. } => (Some(request), Some(recipient)),
        Effect::Send(message) => (Some(&message.request), Some(&message.recipient)),
        Effect::GrantRoles { roles: value, .. } | Effect::IssueToken { authority: value, .. } => {
            (Some(value), None)
        }
        Effect::Replace(replacement) => match &replacement.owner {
            Owner::Current => (None, None),
            Owner::Named { request, user } => (Some(request), Some(user)),
        },
        _ => (None, None),
    };
    first.into_iter().chain(second)
}

fn assignments<'m, 'g>(model: &'m Model<'g>) -> impl Iterator<Item = &'m Assignment<'g>> {
    model.effects.iter().filter_map(|effect| match effect {
        Effect::Assign(assignment) => Some(assignment),
        _ => None,
    })
}

/// These variables, and all that flow into them by way of what `inputs` gives.
fn closure(
    model: &Model<'_>,
    mut open: Vec<VariableId>,
    inputs: impl Fn(&Assignment<'_>) -> Vec<VariableId>,
) -> Vec<VariableId> {
    let mut writers = vec![Vec::new(); model.variables.len()];
    for assignment in assignments(model) {
        assignment.targets.iter().for_each(|target| writers[target.index()].push(assignment));
    }
    let (mut found, mut is_found) = (Vec::new(), vec![false; model.variables.len()]);
    while let Some(variable) = open.pop() {
        if !std::mem::replace(&mut is_found[variable.index()], true) {
            found.push(variable);
            open.extend(writers[variable.index()].iter().flat_map(|writer| inputs(writer)));
        }
    }
    found
}

/// The variables to which a secret can be assigned, on any path.
fn assigned_secrets(model: &Model<'_>) -> Vec<VariableId> {
    let mut by_variable = vec![Vec::new(); model.variables.len()];
    let mut by_scope = FxHashMap::<Scope, Vec<_>>::default();
    let (keys, mut open) = (Carriers::new(model, &[]), Vec::new());
    for assignment in assignments(model) {
        assignment.value.for_each_leaf(&mut |leaf| match leaf {
            Composed::Variable(variable) => by_variable[variable.index()].push(assignment),
            Composed::AnyOf(scope) => by_scope.entry(*scope).or_default().push(assignment),
            _ => {}
        });
        if !assignment.secrets.is_empty() || keys.reach(&assignment.value) {
            open.push(assignment);
        }
    }
    let (mut found, mut is_found) = (Vec::new(), vec![false; model.variables.len()]);
    while let Some(assignment) = open.pop() {
        for &target in &assignment.targets {
            if !std::mem::replace(&mut is_found[target.index()], true) {
                found.push(target);
                open.append(&mut by_variable[target.index()]);
                open.extend(by_scope.remove(&model[target].scope).unwrap_or_default());
            }
        }
    }
    found
}

/// The variables that may give a secret away: some that are assigned one, and every key's.
pub(crate) struct Carriers {
    variables: FxHashSet<VariableId>,
    scopes: FxHashSet<Scope>,
}

impl Carriers {
    pub(crate) fn of(model: &Model<'_>) -> Self {
        Self::new(model, &assigned_secrets(model))
    }

    fn new(model: &Model<'_>, assigned: &[VariableId]) -> Self {
        let all = (0..model.variables.len()).map(VariableId::new);
        let of_keys = all.filter(|&variable| model[variable].secret.is_some());
        let variables = FxHashSet::from_iter(of_keys.chain(assigned.iter().copied()));
        Self {
            scopes: variables.iter().map(|&variable| model[variable].scope).collect(),
            variables,
        }
    }

    pub(crate) fn reach(&self, value: &Value) -> bool {
        let mut reaches = false;
        value.for_each_leaf(&mut |leaf| match leaf {
            Composed::Variable(variable) => reaches |= self.variables.contains(variable),
            Composed::AnyOf(scope) => reaches |= self.scopes.contains(scope),
            _ => {}
        });
        reaches
    }
}
