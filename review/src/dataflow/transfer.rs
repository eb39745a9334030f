//! How assignments, and the ends of requests, users and flows, change the facts.

use std::sync::Arc;

use authgraph_engine::flow::Method;
use authgraph_engine::identity::Levels;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::slots::Subject;
use super::{Datum, Facts, Lanes, Plan, Slot};
use crate::bit_set::BitSet;
use crate::model::{
    Assignment, Content, Grant, Identification, Lifetime, Location, Model, Secret, SecretId,
    SourceId, Text, VariableId,
};

/// Past so many combinations of levels, a further one is unknown.
const MAX_LEVELS: usize = 64;

/// The transfer functions of one search.
pub(crate) struct Dataflow<'a> {
    pub(super) model: &'a Model<'a>,
    pub(super) plan: &'a Plan,
    /// The lanes of each domain.
    pub(super) domains: Vec<Lanes>,
    pub(super) lanes_of_domains: FxHashMap<BitSet, Lanes>,
    pub(super) constants: Constants,
    /// The texts that have been computed for each variable.
    pub(super) computed: FxHashMap<VariableId, FxHashSet<u32>>,
}

/// What the data with a number stand for.
#[derive(Default)]
pub(crate) struct Constants {
    pub(crate) texts: IndexSet<Arc<str>, FxBuildHasher>,
    pub(crate) levels: IndexSet<HeldLevels, FxBuildHasher>,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct HeldLevels {
    pub(crate) of_login: Levels,
    gained: Levels,
}

/// What the search knows for sure at a point, and the facts leave out.
#[derive(Clone, Copy)]
pub(crate) struct Situation {
    pub(crate) method: Method,
    pub(crate) has_user: bool,
}

impl<'a> Dataflow<'a> {
    /// `domains` has the lanes of each domain.
    pub(crate) fn new(model: &'a Model<'a>, plan: &'a Plan, domains: Vec<Lanes>) -> Self {
        let (lanes_of_domains, constants, computed) = Default::default();
        Self { model, plan, domains, lanes_of_domains, constants, computed }
    }

    pub(crate) fn into_constants(self) -> Constants {
        self.constants
    }

    pub(super) fn slot(&self, subject: Subject) -> Option<Slot> {
        self.plan.slots.find(subject)
    }

    /// The facts after an assignment, for each way that its conditions can go.
    pub(crate) fn assign(
        &mut self,
        assignment: &Assignment<'_>,
        mut facts: Facts,
        now: Situation,
    ) -> Vec<Facts> {
        let is_followed = |&target: &VariableId| {
            let subjects =
                [Subject::Text(target), Subject::Origin(target), Subject::Secrets(target)];
            subjects.into_iter().any(|subject| self.slot(subject).is_some())
        };
        if !assignment.targets.iter().any(is_followed) {
            self.forget_atoms(&assignment.targets, &mut facts);
            return vec![facts];
        }
        let (written, mut all) = match &assignment.condition {
            Some(condition) => self.branch(condition, facts, now),
            None => (vec![facts], Vec::new()),
        };
        let has_text =
            assignment.targets.iter().any(|&target| self.slot(Subject::Text(target)).is_some());
        for facts in written {
            let cases = match &assignment.text {
                Text::Truth(guard) if has_text => self.truths(guard, facts, now),
                Text::Rendered(template, variables) if has_text => {
                    let texts = self.render(template, variables, &assignment.targets, &facts, now);
                    vec![(facts, texts)]
                }
                _ => {
                    let texts = vec![(Datum::Unknown, facts.lanes().clone())];
                    vec![(facts, texts)]
                }
            };
            all.extend(
                cases.into_iter().map(|(facts, texts)| self.write(assignment, facts, &texts, now)),
            );
        }
        all
    }

    fn write(
        &self,
        assignment: &Assignment<'_>,
        mut facts: Facts,
        texts: &[(Datum, Lanes)],
        now: Situation,
    ) -> Facts {
        let origins = self.origins(&assignment.value, &facts, now).into_data();
        let carried = self.secrets(&assignment.value, &facts).into_iter();
        let own = assignment.secrets.iter().map(|&secret| (secret, facts.lanes().clone()));
        let mut secrets = vec![(Datum::Initial, facts.lanes().clone())];
        secrets.extend(
            carried
                .map(|held| (held.secret, held.lanes))
                .chain(own)
                .map(|(secret, lanes)| (Datum::Secret(secret), lanes)),
        );
        self.forget_atoms(&assignment.targets, &mut facts);
        for &target in &assignment.targets {
            let texts =
                texts.iter().map(|(text, lanes)| (self.stored(target, *text), lanes.clone()));
            for (subject, data) in [
                (Subject::Text(target), texts.collect()),
                (Subject::Origin(target), origins.clone()),
                (Subject::Secrets(target), secrets.clone()),
            ] {
                match self.slot(subject) {
                    Some(slot) if assignment.is_certain => facts.set(slot, data),
                    Some(slot) => facts.add(slot, data),
                    None => {}
                }
            }
        }
        facts
    }

    pub(crate) fn forget(&self, variables: &[VariableId], facts: &mut Facts) {
        self.forget_atoms(variables, facts);
        for &variable in variables {
            if let Some(slot) = self.slot(Subject::Text(variable)) {
                facts.set_all(slot, self.stored(variable, Datum::Unknown));
            }
        }
    }

    fn forget_atoms(&self, changed: &[VariableId], facts: &mut Facts) {
        self.forget_atoms_where(facts, |variable| changed.contains(&variable));
    }

    fn forget_atoms_where(&self, facts: &mut Facts, has_changed: impl Fn(VariableId) -> bool) {
        facts.retain(|slot| match self.plan.slots.subject(slot) {
            Subject::Atom(atom) if !slot.is_saved() => {
                !self.model[atom].variables.iter().copied().any(&has_changed)
            }
            _ => true,
        });
    }

    /// Whatever depends on the user so far, on their levels or on their challenges, is gone.
    pub(crate) fn lose_user(&mut self, facts: &mut Facts) {
        self.end(Lifetime::Challenge, facts);
        facts.map(|slot, datum| match datum {
            _ if slot.is_saved() => datum,
            Datum::Record | Datum::Source(_) => Datum::Initial,
            Datum::Derived => Datum::Caller,
            Datum::Earned => Datum::Picked,
            Datum::Secret(secret) if matches!(self.model[secret], Secret::Code(_)) => {
                Datum::Initial
            }
            _ => datum,
        });
        self.forget_atoms_where(facts, |variable| self.model[variable].content == Content::User);
        self.forget(&self.model.record, facts);
        self.change_levels(facts, |held| {
            vec![HeldLevels { gained: Levels::default(), ..held.clone() }]
        });
    }

    /// A state has looked the user up.
    pub(crate) fn read_record(&self, identification: &Identification, facts: &mut Facts) {
        self.forget(&identification.record, facts);
        self.forget(&self.model.undeclared, facts);
        for &variable in &identification.record {
            if let Some(slot) = self.slot(Subject::Origin(variable)) {
                facts.set_all(slot, Datum::Record);
            }
        }
    }

    pub(crate) fn set_sources(&self, sources: &[SourceId], facts: &mut Facts) {
        if let Some(slot) = self.slot(Subject::Source).filter(|_| !sources.is_empty()) {
            let data = sources.iter().map(|&source| (Datum::Source(source), facts.lanes().clone()));
            facts.set(slot, data.collect());
        }
    }

    /// Where the user may come from.
    pub(crate) fn sources(&self, facts: &Facts) -> Vec<(SourceId, Lanes)> {
        let data = self.slot(Subject::Source).into_iter().flat_map(|slot| facts.get(slot));
        let source = |(datum, lanes): (_, &Lanes)| match datum {
            Datum::Source(source) => Some((source, lanes.clone())),
            _ => None,
        };
        data.filter_map(source).collect()
    }

    /// No copy of these codes is worth anything from now on.
    pub(crate) fn spend(&self, secrets: &[SecretId], facts: &mut Facts) {
        self.void_secrets(facts, |id| {
            matches!(self.model[id], Secret::Code(_)) && secrets.contains(&id)
        });
    }

    fn void_secrets(&self, facts: &mut Facts, is_void: impl Fn(SecretId) -> bool) {
        facts.map(|_, datum| match datum {
            Datum::Secret(secret) if is_void(secret) => Datum::Initial,
            _ => datum,
        });
    }

    pub(crate) fn grant(&mut self, grant: Grant<'_>, facts: &mut Facts) {
        let with = |held: &HeldLevels, level| {
            let mut held = held.clone();
            held.gained.grant(level);
            held
        };
        match grant {
            Grant::Certain(level) => self.change_levels(facts, |held| vec![with(held, level)]),
            Grant::Doubtful(level) => {
                self.change_levels(facts, |held| vec![held.clone(), with(held, level)])
            }
            Grant::Possible(_) => self.change_levels(facts, |_| Vec::new()),
        }
    }

    /// `change` gives what the levels may become, or nothing if that is not known.
    fn change_levels(
        &mut self,
        facts: &mut Facts,
        change: impl Fn(&HeldLevels) -> Vec<HeldLevels>,
    ) {
        facts.retain(|slot| match self.plan.slots.subject(slot) {
            Subject::Atom(atom) => slot.is_saved() || !self.model[atom].follows_levels,
            _ => true,
        });
        self.map_levels(facts, change);
    }

    fn map_levels(&mut self, facts: &mut Facts, change: impl Fn(&HeldLevels) -> Vec<HeldLevels>) {
        let Some(slot) = self.slot(Subject::Levels) else { return };
        let mut data = Vec::new();
        for (datum, lanes) in facts.get(slot) {
            let changed = self.constants.held(datum).map(|held| change(&held)).unwrap_or_default();
            if changed.is_empty() {
                data.push((Datum::Unknown, lanes.clone()));
            }
            data.extend(
                changed.into_iter().map(|held| (self.constants.levels(held), lanes.clone())),
            );
        }
        facts.set(slot, data);
    }

    /// A flow begins, and may later restart.
    pub(crate) fn begin(&mut self, method: Method, facts: &mut Facts) {
        facts.retain(|slot| !slot.is_saved());
        if method == Method::Stepdown {
            self.change_levels(facts, |held| vec![held.clone()]);
        }
        for slot in facts.slots().into_iter().filter(|&slot| self.plan.liveness.is_restored(slot)) {
            facts.set(slot.saved(), facts.copy(slot));
        }
    }

    pub(crate) fn restart(&mut self, facts: &mut Facts) {
        self.lose_user(facts);
        self.forget_atoms_where(facts, |variable| {
            self.model[variable].lifetime == Lifetime::Session
        });
        self.end(Lifetime::Session, facts);
        for saved in facts.slots().into_iter().filter(|slot| slot.is_saved()) {
            facts.set(Slot::new(saved.index()), facts.copy(saved));
        }
    }

    pub(crate) fn end_request(&self, keeps_notes: bool, facts: &mut Facts) {
        let longest = if keeps_notes { Lifetime::Request } else { Lifetime::Note };
        facts.retain(|slot| self.plan.slots.lifetime(slot) > longest);
    }

    pub(crate) fn log_in(&mut self, method: Method, facts: &mut Facts) {
        facts
            .retain(|slot| !slot.is_saved() && self.plan.slots.lifetime(slot) == Lifetime::Session);
        self.void_secrets(facts, |id| matches!(self.model[id], Secret::Code(_) | Secret::Token(_)));
        self.map_levels(facts, |held| {
            vec![HeldLevels { of_login: held.now(method), gained: Levels::default() }]
        });
    }

    /// Drops what nothing from this location on will read.
    pub(crate) fn arrive(&self, location: Location, facts: &mut Facts) {
        facts.retain(|slot| self.plan.liveness.is_live(location, slot));
    }

    fn end(&self, lifetime: Lifetime, facts: &mut Facts) {
        facts.retain(|slot| slot.is_saved() || self.plan.slots.lifetime(slot) != lifetime);
    }
}

impl Constants {
    pub(super) fn text(&mut self, text: &str) -> Datum {
        let index =
            self.texts.get_index_of(text).unwrap_or_else(|| self.texts.insert_full(text.into()).0);
        Datum::Text(index as u32)
    }

    pub(crate) fn text_of(&self, datum: Datum) -> Option<&str> {
        match datum {
            Datum::Text(index) => self.texts.get_index(index as usize).map(AsRef::as_ref),
            _ => None,
        }
    }

    pub(crate) fn held(&self, datum: Datum) -> Option<HeldLevels> {
        match datum {
            Datum::Initial => Some(HeldLevels::default()),
            Datum::Levels(index) => self.levels.get_index(index as usize).cloned(),
            _ => None,
        }
    }

    fn levels(&mut self, held: HeldLevels) -> Datum {
        if held == HeldLevels::default() {
            Datum::Initial
        } else if self.levels.len() < MAX_LEVELS || self.levels.contains(&held) {
            Datum::Levels(self.levels.insert_full(held).0 as u32)
        } else {
            Datum::Unknown
        }
    }
}

impl HeldLevels {
    /// The levels that the user would hold if the flow were done now.
    pub(super) fn now(&self, method: Method) -> Levels {
        authgraph_engine::run::rules::levels_held(method, &self.of_login, &self.gained)
    }
}
