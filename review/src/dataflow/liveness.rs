//! Where each slot may still be read. Elsewhere it is dropped, so that it tells no runs apart.

use authgraph_engine::expr::Composed;
use petgraph::visit::EdgeRef;

use super::slots::{Slot, Slots, Subject, origin_reads};
use crate::bit_set::BitSet;
use crate::budget::{Budget, TooComplex};
use crate::model::{
    Assignment, Content, Effect, Guard, Lifetime, Location, Model, Text, Value, VariableId,
    variables_in,
};

pub(crate) struct Liveness {
    /// By location.
    live: Vec<BitSet>,
    /// What is read after some restart, and so must be saved when a flow begins.
    restored: BitSet,
}

/// What one effect does with the slots.
#[derive(Default)]
struct Access {
    reads: BitSet,
    overwrites: BitSet,
}

impl Liveness {
    /// `order` has the locations in reverse postorder.
    pub(super) fn of(
        model: &Model<'_>,
        slots: &Slots,
        order: &[Location],
        budget: &mut Budget,
    ) -> Result<Self, TooComplex> {
        let mut live = vec![BitSet::default(); model.graph.node_count()];
        if slots.all().len() == 0 {
            return Ok(Self { live, restored: BitSet::default() });
        }
        let reader = Reader::new(model, slots);
        let mut accesses = Vec::with_capacity(model.effects.len());
        for access in model.effects.iter().map(|effect| reader.access(effect)) {
            budget.spend(
                size_of::<Access>() + access.reads.own_bytes() + access.overwrites.own_bytes(),
            )?;
            accesses.push(access);
        }
        let mut is_stale = vec![true; live.len()];
        while order.iter().any(|location| is_stale[location.index()]) {
            for &location in order.iter().rev() {
                if !std::mem::take(&mut is_stale[location.index()]) {
                    continue;
                }
                let mut all = live[location.index()].clone();
                for edge in model.graph.edges(location) {
                    let backwards = edge.weight().iter().rev().map(|id| &accesses[id.index()]);
                    all |= &backwards.fold(live[edge.target().index()].clone(), |after, access| {
                        &(&after - &access.overwrites) | &access.reads
                    });
                }
                if all != live[location.index()] {
                    budget.spend(
                        all.own_bytes().saturating_sub(live[location.index()].own_bytes()),
                    )?;
                    live[location.index()] = all;
                    for earlier in model.graph.neighbors_directed(location, petgraph::Incoming) {
                        is_stale[earlier.index()] = true;
                    }
                }
            }
        }
        let restarts = model.graph.edge_references().filter(|edge| {
            model.effects_of(edge.id()).any(|effect| matches!(effect, Effect::Restart))
        });
        let restored =
            restarts.fold(BitSet::default(), |all, edge| &all | &live[edge.target().index()]);
        let restored =
            &restored & &reader.slots_where(|slot| slots.lifetime(slot) == Lifetime::Session);
        let lasting = reader.slots_where(|slot| !slots.is_fleeting(model, slot));
        live.iter_mut().for_each(|set| *set = &(&*set | &restored) & &lasting);
        Ok(Self { live, restored })
    }

    pub(crate) fn is_live(&self, location: Location, slot: Slot) -> bool {
        slot.is_saved() || self.live[location.index()].contains(slot.index())
    }

    pub(super) fn is_restored(&self, slot: Slot) -> bool {
        self.restored.contains(slot.index())
    }
}

struct Reader<'a> {
    model: &'a Model<'a>,
    slots: &'a Slots,
    /// What ends with a request, with its notes too, and with a flow.
    ending: [BitSet; 3],
}

impl<'a> Reader<'a> {
    fn new(model: &'a Model<'a>, slots: &'a Slots) -> Self {
        let up_to = |lifetime| {
            slots.all().filter(|&slot| slots.lifetime(slot) <= lifetime).map(Slot::index).collect()
        };
        let ending = [Lifetime::Request, Lifetime::Note, Lifetime::Challenge].map(up_to);
        Self { model, slots, ending }
    }

    fn slots_where(&self, holds: impl Fn(Slot) -> bool) -> BitSet {
        self.slots.all().filter(|&slot| holds(slot)).map(Slot::index).collect()
    }

    fn set_of(&self, subjects: impl IntoIterator<Item = Subject>) -> BitSet {
        subjects
            .into_iter()
            .filter_map(|subject| self.slots.find(subject))
            .map(Slot::index)
            .collect()
    }

    fn access(&self, effect: &Effect<'_>) -> Access {
        let origins = origin_reads(effect).flat_map(variables_in);
        let mut reads = Vec::from_iter(origins.map(Subject::Origin));
        let [request, with_notes, flow] = &self.ending;
        let mut overwrites = BitSet::default();
        match effect {
            Effect::Assume(guard) => self.read_guard(guard, &mut reads),
            Effect::Assign(assignment) => overwrites = self.read_assignment(assignment, &mut reads),
            Effect::Forget(targets) => {
                overwrites = self.set_of(targets.iter().copied().map(Subject::Text))
            }
            Effect::Send(message) => self.read_secrets(&message.request, &mut reads),
            Effect::Show(disclosure) => self.read_secrets(&disclosure.value, &mut reads),
            Effect::Prove(proof) => {
                reads.extend(proof.challenge.map(Subject::Origin));
                reads.push(Subject::Source);
            }
            Effect::Replace(_) => reads.push(Subject::Source),
            Effect::Wait { keeps_notes: true } => overwrites = request.clone(),
            Effect::Wait { keeps_notes: false } => overwrites = with_notes.clone(),
            Effect::LogIn => overwrites = flow.clone(),
            _ => {}
        }
        Access { reads: self.set_of(reads), overwrites }
    }

    /// Gives what it overwrites.
    fn read_assignment(&self, assignment: &Assignment<'_>, reads: &mut Vec<Subject>) -> BitSet {
        let is_followed = |subject: fn(VariableId) -> Subject| {
            assignment.targets.iter().any(|&target| self.slots.find(subject(target)).is_some())
        };
        if is_followed(Subject::Origin) {
            reads.extend(variables_in(&assignment.value).into_iter().map(Subject::Origin));
        }
        if is_followed(Subject::Secrets) {
            self.read_secrets(&assignment.value, reads);
        }
        match &assignment.text {
            Text::Truth(guard) if is_followed(Subject::Text) => self.read_guard(guard, reads),
            Text::Rendered(_, variables) if is_followed(Subject::Text) => {
                reads.extend(variables.iter().map(|&variable| self.text_of(variable)));
            }
            _ => {}
        }
        if let Some(condition) = &assignment.condition {
            self.read_guard(condition, reads);
            return BitSet::default();
        }
        let targets = assignment.targets.iter().filter(|_| assignment.is_certain);
        self.set_of(
            targets.flat_map(|&id| [Subject::Text(id), Subject::Origin(id), Subject::Secrets(id)]),
        )
    }

    fn read_guard(&self, guard: &Guard, reads: &mut Vec<Subject>) {
        guard.for_each_atom(&mut |id| {
            let atom = &self.model[id];
            reads.push(Subject::Atom(id));
            for &variable in &atom.variables {
                reads.push(self.text_of(variable));
                if atom.may_tell_text() {
                    reads.extend(
                        self.slots.few_atoms_of(variable).iter().copied().map(Subject::Atom),
                    );
                }
            }
        });
    }

    fn text_of(&self, variable: VariableId) -> Subject {
        match self.model[variable].content {
            Content::Level => Subject::Levels,
            _ => Subject::Text(variable),
        }
    }

    fn read_secrets(&self, value: &Value, reads: &mut Vec<Subject>) {
        value.for_each_leaf(&mut |leaf| match *leaf {
            Composed::Variable(variable) => reads.push(Subject::Secrets(variable)),
            Composed::AnyOf(scope) => {
                let subjects = self.slots.all().map(|slot| self.slots.subject(slot));
                reads.extend(subjects.filter(|subject| {
                    matches!(subject, Subject::Secrets(variable) if self.model[*variable].scope == scope)
                }));
            }
            _ => {}
        });
    }
}
