//! Who can choose a value, and which secrets it gives away.

use authgraph_engine::expr::{Composed, Scope};

use super::slots::Subject;
use super::{Dataflow, Datum, Facts, Lanes, Situation};
use crate::model::{Provenance, SecretId, Value, VariableId};

/// The lanes in which a value may have each origin.
#[derive(Clone, Default)]
pub(crate) struct Origins {
    /// The caller chose it, or a part of it.
    pub(crate) caller: Lanes,
    /// The caller picked it among fixed ones.
    pub(crate) picked: Lanes,
    /// The user's record or checks picked it, so it is not the next user's.
    earned: Lanes,
    /// It is the same for every user.
    pub(crate) shared: Lanes,
    /// It names a recipient who is the same for every user, whatever else is in it.
    pub(crate) addressed: Lanes,
    /// It is made from the user's record or id.
    pub(crate) personal: Lanes,
    /// It is empty, or lacks all that would make it anyone's.
    blank: Lanes,
}

/// A secret that a value may give away.
pub(crate) struct Carried {
    pub(crate) secret: SecretId,
    /// The variable that holds it.
    pub(crate) holder: VariableId,
    pub(crate) lanes: Lanes,
}

impl Dataflow<'_> {
    pub(crate) fn origins(&self, value: &Value, facts: &Facts, now: Situation) -> Origins {
        let (all, none) = (facts.lanes().clone(), Origins::default());
        match value {
            Composed::Empty => Origins { blank: all, ..none },
            Composed::Fixed | Composed::AnyOf(Scope::Litdict) => Origins { shared: all, ..none },
            Composed::Address => Origins { addressed: all.clone(), shared: all, ..none },
            Composed::Unknown | Composed::AnyOf(_) => Origins { caller: all, ..none },
            Composed::Variable(variable) => self.origins_of_variable(*variable, facts, now),
            Composed::Joined(parts) => self.origins_of_joined(parts, facts, now),
            Composed::Either { options, by } => {
                let decided = self.origins(by, facts, now).deciding();
                let options = options.iter().map(|option| self.origins(option, facts, now));
                options.fold(decided, Origins::or)
            }
            Composed::Presence(inner) => {
                Origins { shared: all, ..self.origins(inner, facts, now).deciding() }
            }
        }
    }

    fn origins_of_variable(&self, variable: VariableId, facts: &Facts, now: Situation) -> Origins {
        let (all, mut origins) = (facts.lanes(), Origins::default());
        match (self.model[variable].provenance, self.slot(Subject::Origin(variable))) {
            (Provenance::Assigned, Some(slot)) => {
                for (datum, lanes) in facts.get(slot) {
                    *match datum {
                        Datum::Initial => &mut origins.blank,
                        Datum::Picked => &mut origins.picked,
                        Datum::Earned => &mut origins.earned,
                        Datum::Shared => &mut origins.shared,
                        Datum::Addressed => &mut origins.addressed,
                        Datum::Record | Datum::Derived => &mut origins.personal,
                        _ => &mut origins.caller,
                    } |= lanes;
                }
            }
            // Nothing asks who chose a variable that has no slot.
            (Provenance::Assigned, None) => origins.blank |= all,
            (Provenance::Caller, _) => origins.caller |= all,
            (Provenance::Picked, _) => {
                (origins.picked, origins.shared) = (all.clone(), all.clone())
            }
            (Provenance::Shared, _) => origins.shared |= all,
            (Provenance::Record, _) if now.has_user => origins.personal |= all,
            (Provenance::Record, _) => origins.blank |= all,
        }
        origins
    }

    /// One personal part makes the whole personal, as in `${sess:mobile}@sms.example`. Text around
    /// a variable that is not set leads nowhere, and so is not taken to be shared.
    fn origins_of_joined(&self, parts: &[Value], facts: &Facts, now: Situation) -> Origins {
        let all = facts.lanes();
        let (mut any, mut impersonal) = (Origins::default(), all.clone());
        let mut varying = parts.iter().filter(|part| !is_constant(part)).peekable();
        if varying.peek().is_none() && parts.iter().any(has_text) {
            any.shared |= all;
        }
        if parts.iter().any(|part| is_constant(part) && has_leaf(part, &Composed::Address)) {
            any.addressed |= all;
        }
        for part in varying.map(|part| self.origins(part, facts, now)) {
            impersonal = &impersonal & &(&part.shared | &(&part.blank - &part.personal));
            any = any.or(part);
        }
        let shared = &any.shared & &impersonal;
        let blank = &(&(all - &shared) - &any.personal) - &any.caller;
        Origins { shared, blank, ..any }
    }

    /// Notes where a state's code goes. It may be checked requests later.
    pub(crate) fn note_challenge(
        &self,
        challenge: VariableId,
        (request, recipient): (&Value, &Value),
        facts: &mut Facts,
        now: Situation,
    ) {
        let Some(slot) = self.slot(Subject::Origin(challenge)) else { return };
        let Origins { caller, addressed, .. } = self.origins(request, facts, now);
        let shared = &self.origins(recipient, facts, now).to_all() | &addressed;
        facts.add(slot, vec![(Datum::Caller, caller), (Datum::Shared, shared)]);
    }

    pub(crate) fn secrets(&self, value: &Value, facts: &Facts) -> Vec<Carried> {
        let mut found = Vec::new();
        if !self.model.secrets.is_empty() {
            self.collect_secrets(value, facts, &mut found);
        }
        found
    }

    /// The same for a value that the caller sees. To show a code's variable by name is a mistake
    /// even where no code is pending, and nevisAuth may keep one there for longer.
    pub(crate) fn shown_secrets(&self, value: &Value, facts: &Facts) -> Vec<Carried> {
        let mut found = self.secrets(value, facts);
        for holder in value.disclosed() {
            if found.iter().all(|carried| carried.holder != *holder) {
                let carried =
                    |&secret| Carried { secret, holder: *holder, lanes: facts.lanes().clone() };
                found.extend(self.model[*holder].codes.iter().map(carried));
            }
        }
        found
    }

    fn collect_secrets(&self, value: &Value, facts: &Facts, found: &mut Vec<Carried>) {
        match value {
            Composed::Variable(variable) => self.collect_held(*variable, facts, found),
            Composed::AnyOf(scope) => {
                let assigned = facts.slots().into_iter().filter(|slot| !slot.is_saved());
                let assigned = assigned.filter_map(|slot| match self.plan.slots.subject(slot) {
                    Subject::Secrets(variable) => Some(variable),
                    _ => None,
                });
                for holder in assigned.chain(self.model.key_material.iter().copied()) {
                    if self.model[holder].scope == *scope {
                        self.collect_held(holder, facts, found);
                    }
                }
            }
            Composed::Joined(parts) => {
                parts.iter().for_each(|part| self.collect_secrets(part, facts, found));
            }
            Composed::Either { options, by } => {
                options
                    .iter()
                    .chain([&**by])
                    .for_each(|part| self.collect_secrets(part, facts, found));
            }
            _ => {}
        }
    }

    fn collect_held(&self, holder: VariableId, facts: &Facts, found: &mut Vec<Carried>) {
        let mut add =
            |secret, lanes: &Lanes| found.push(Carried { secret, holder, lanes: lanes.clone() });
        if let Some(secret) = self.model[holder].secret {
            add(secret, facts.lanes());
        }
        for (datum, lanes) in
            self.slot(Subject::Secrets(holder)).into_iter().flat_map(|slot| facts.get(slot))
        {
            if let Datum::Secret(secret) = datum {
                add(secret, lanes);
            }
        }
    }
}

impl Origins {
    /// Where the caller has any say in it.
    pub(crate) fn chosen(&self) -> Lanes {
        &self.caller | &self.picked
    }

    /// What a value gets from being picked by this one.
    fn deciding(&self) -> Self {
        Self { picked: self.chosen(), earned: &self.earned | &self.personal, ..Self::default() }
    }

    /// Where a message with this recipient can go to one place for all users.
    pub(crate) fn to_all(&self) -> Lanes {
        &self.shared | &self.addressed
    }

    fn or(self, other: Self) -> Self {
        Self {
            caller: &self.caller | &other.caller,
            picked: &self.picked | &other.picked,
            earned: &self.earned | &other.earned,
            shared: &self.shared | &other.shared,
            addressed: &self.addressed | &other.addressed,
            personal: &self.personal | &other.personal,
            blank: &self.blank | &other.blank,
        }
    }

    /// As a variable holds them once the value is assigned to it.
    pub(super) fn into_data(self) -> Vec<(Datum, Lanes)> {
        vec![
            (Datum::Caller, self.caller),
            (Datum::Picked, self.picked),
            (Datum::Earned, self.earned),
            (Datum::Shared, self.shared),
            (Datum::Addressed, self.addressed),
            (Datum::Derived, self.personal),
            (Datum::Initial, self.blank),
        ]
    }
}

fn is_constant(value: &Value) -> bool {
    match value {
        Composed::Empty | Composed::Fixed | Composed::Address => true,
        Composed::Joined(parts) => parts.iter().all(is_constant),
        _ => false,
    }
}

fn has_text(constant: &Value) -> bool {
    has_leaf(constant, &Composed::Fixed) || has_leaf(constant, &Composed::Address)
}

fn has_leaf(value: &Value, wanted: &Value) -> bool {
    let mut has_it = false;
    value.for_each_leaf(&mut |leaf| has_it |= leaf == wanted);
    has_it
}
