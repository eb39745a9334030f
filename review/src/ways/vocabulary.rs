//! The variables that ways are written in. Two versions of a flow share them by their names.

use std::cell::{Cell, RefCell};

use authgraph_engine::expr::{Name, Proposition};
use authgraph_engine::identity::{Factor, Factors};
use indexmap::{IndexMap, IndexSet};

use crate::bit_set::BitSet;
use crate::budget::{Budget, TooComplex};
use crate::formula::{Formula, Formulas, Rewrite, Rewriting, Var};

/// The bits of a lane's number come first, then credentials, then marks, and then conditions.
pub(super) const CREDENTIALS: Var = Var(32);
pub(super) const MARKS: Var = Var(1 << 24);
pub(super) const CONDITIONS: Var = Var(1 << 30);

/// Past so many tests in one comparison, no more are related to each other.
const MAX_RELATED: usize = 256;

/// One kind of factor in a credential of the user. A passkey with user verification has two.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Part {
    pub(crate) kind: Factor,
    pub(crate) credential: String,
    /// Whether it stands for showing that a second time.
    pub(crate) is_repeat: bool,
}

/// What a rule wants to know of a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Mark {
    /// It has left a state in a way that the policy names, by that one's [number](super::Watch).
    Passage(usize),
    /// It has taken an exception: the rule's number, and the exception's.
    Exception(usize, usize),
    /// It counts on this credential having been removed. What that takes is put in its place.
    Removal(&'static str),
}

/// When a credential was shown, or a mark was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Epoch {
    /// In an earlier run of this login. Where runs are not told apart, this stands for all.
    Login,
    /// In this run, for its user.
    Run,
    /// In this run, before there was a user.
    Anonymous,
}

impl Epoch {
    const ALL: [Self; 3] = [Self::Login, Self::Run, Self::Anonymous];
}

/// What a condition is about.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Topic {
    /// With a digest of all that the flow puts into its variables.
    Test(Proposition, u64),
    /// The request's path starts so.
    Path(String),
    /// The user lacks this credential.
    Lacks(String),
    /// The user sets this credential up on the way.
    Gains(String),
    /// The user's record has this role.
    Role(String),
    /// A state gives a result. With a digest of all that decides it.
    Exit(String, String, u64),
    Operation(String),
    Domain(String),
    /// It never holds, but it may have held of an earlier user.
    Blocked,
}

/// How much a wider condition says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Weight {
    /// It is about the user or the network, so it keeps people out.
    Fact,
    /// It is up to the caller or a service, so it counts only where it picks an easier way.
    Circumstance,
    /// The user has confirmed a step of a table that checks no credential.
    Approval,
    /// A state was merely passed.
    Step,
}

#[derive(Clone)]
pub(crate) struct Condition {
    pub(crate) weight: Weight,
    /// Whether it is about the user, and so means nothing once that is another.
    pub(crate) is_personal: bool,
    /// Whether one login can never find it both true and false.
    pub(crate) is_steady: bool,
    /// Whether it is the normal course, and worth a word only where it picks between ways.
    pub(crate) is_usual: bool,
    /// A variable's value with which it holds.
    pub(crate) example: Option<(Name, String)>,
    /// Says that it is false, and that it is true.
    pub(crate) texts: [String; 2],
}

/// What a variable stands for.
pub(crate) enum Meaning {
    Lane,
    Part(Part, Epoch),
    Mark(Mark, Epoch),
    /// The condition of this number holds.
    Holds(usize),
    /// A condition holds at one time, and fails at another.
    Varies,
}

/// The rewritings that depend on nothing but the vocabulary.
#[derive(Clone, Copy)]
enum Fixed {
    AnyLane,
    NewUser,
    NewRun,
    Merged,
    Own,
    /// The first number that is free for others.
    End,
}

pub(crate) struct Vocabulary {
    formulas: Formulas,
    /// Each with whether it resists phishing.
    parts: RefCell<IndexMap<Part, bool>>,
    marks: RefCell<IndexSet<Mark>>,
    conditions: RefCell<IndexMap<Topic, Condition>>,
    rewritings: Cell<u32>,
}

impl Vocabulary {
    pub(crate) fn new(budget: Budget) -> Self {
        let (parts, marks, conditions) = Default::default();
        let rewritings = Cell::new(Fixed::End as u32);
        Self { formulas: Formulas::new(budget), parts, marks, conditions, rewritings }
    }

    /// Whether all has fitted into the limit. If not, no formula means anything.
    pub(crate) fn check(&self) -> Result<(), TooComplex> {
        self.formulas.check()
    }

    pub(super) fn spend(&self, bytes: usize) {
        self.formulas.spend(bytes);
    }

    pub(crate) fn constant(&self, holds: bool) -> Formula<'_> {
        self.formulas.constant(holds)
    }

    pub(crate) fn all<'v>(&'v self, parts: impl IntoIterator<Item = Formula<'v>>) -> Formula<'v> {
        parts.into_iter().fold(self.constant(true), |all, part| all & part)
    }

    pub(crate) fn any<'v>(&'v self, parts: impl IntoIterator<Item = Formula<'v>>) -> Formula<'v> {
        parts.into_iter().fold(self.constant(false), |any, part| any | part)
    }

    pub(crate) fn literal(&self, (var, holds): (Var, bool)) -> Formula<'_> {
        if holds { self.formulas.var(var) } else { !self.formulas.var(var) }
    }

    /// That the variables have these values.
    pub(crate) fn cube(&self, values: &[(Var, bool)]) -> Formula<'_> {
        self.all(values.iter().rev().map(|&value| self.literal(value)))
    }

    pub(super) fn new_rewriting(&self) -> Rewriting {
        Rewriting(self.rewritings.replace(self.rewritings.get() + 1))
    }

    pub(crate) fn meaning(&self, var: Var) -> Meaning {
        let split = |first: Var| {
            let offset = (var.0 - first.0) as usize;
            (offset / Epoch::ALL.len(), Epoch::ALL[offset % Epoch::ALL.len()])
        };
        if var < CREDENTIALS {
            Meaning::Lane
        } else if var < MARKS {
            let (index, epoch) = split(CREDENTIALS);
            Meaning::Part(self.parts.borrow().keys()[index].clone(), epoch)
        } else if var < CONDITIONS {
            let (index, epoch) = split(MARKS);
            Meaning::Mark(self.marks.borrow()[index], epoch)
        } else {
            let offset = (Var::END.0 - 1 - var.0) as usize;
            if offset.is_multiple_of(2) { Meaning::Holds(offset / 2) } else { Meaning::Varies }
        }
    }

    /// That the lane is one of these.
    pub(super) fn lanes(&self, lanes: &BitSet, count: usize) -> Formula<'_> {
        self.among(&Vec::from_iter(lanes.iter()), count.next_power_of_two().trailing_zeros())
    }

    /// That the lowest `bits` of the lane's number are those of one of these, which are in order.
    fn among(&self, lanes: &[usize], bits: u32) -> Formula<'_> {
        if lanes.is_empty() || lanes.len() == 1 << bits {
            return self.constant(!lanes.is_empty());
        }
        let bit = bits - 1;
        let (low, high) = lanes.split_at(lanes.partition_point(|lane| lane >> bit & 1 == 0));
        let var = self.formulas.var(Var(CREDENTIALS.0 - bits));
        var.then_else(self.among(high, bit), self.among(low, bit))
    }

    /// The lane of an example.
    pub(super) fn lane_in(example: &[(Var, bool)]) -> usize {
        let bits = example.iter().filter(|&&(var, is_set)| var < CREDENTIALS && is_set);
        bits.map(|(var, _)| 1 << (CREDENTIALS.0 - 1 - var.0)).sum()
    }

    pub(super) fn add_part(&self, part: &Part, resists_phishing: bool) {
        *self.parts.borrow_mut().entry(part.clone()).or_insert(true) &= resists_phishing;
    }

    /// Each part so far, with whether it resists phishing.
    pub(crate) fn parts(&self) -> Vec<(Part, bool)> {
        self.parts.borrow().iter().map(|(part, resists)| (part.clone(), *resists)).collect()
    }

    /// That the attacker holds a part.
    pub(crate) fn part(&self, part: &Part, epoch: Epoch) -> Formula<'_> {
        let index = self.parts.borrow().get_index_of(part);
        index.map_or(self.constant(false), |index| self.in_epoch(CREDENTIALS, index, epoch))
    }

    pub(crate) fn mark(&self, mark: Mark, epoch: Epoch) -> Formula<'_> {
        let index = self.marks.borrow_mut().insert_full(mark).0;
        self.in_epoch(MARKS, index, epoch)
    }

    fn in_epoch(&self, first: Var, index: usize, epoch: Epoch) -> Formula<'_> {
        self.formulas.var(Var(first.0 + (index * Epoch::ALL.len() + epoch as usize) as u32))
    }

    /// That a condition can be found false, and true. A new one goes before all others, so that
    /// it adds only one node to a formula.
    pub(super) fn condition(
        &self,
        topic: Topic,
        describe: impl FnOnce() -> Condition,
    ) -> [Formula<'_>; 2] {
        let index = self.conditions.borrow().get_index_of(&topic);
        self.outcomes(index.unwrap_or_else(|| {
            let condition = describe();
            let texts: usize = condition.texts.iter().map(String::len).sum();
            self.spend(2 * (size_of::<(Topic, Condition)>() + texts));
            self.conditions.borrow_mut().insert_full(topic, condition).0
        }))
    }

    fn outcomes(&self, index: usize) -> [Formula<'_>; 2] {
        let var = |offset| self.formulas.var(Var(Var::END.0 - 1 - 2 * index as u32 - offset));
        let is_steady = self.conditions.borrow()[index].is_steady;
        let varies = if is_steady { self.constant(false) } else { var(1) };
        [varies | !var(0), varies | var(0)]
    }

    /// That a condition holds, if some way has it.
    pub(crate) fn known(&self, topic: &Topic) -> Option<Formula<'_>> {
        let index = self.conditions.borrow().get_index_of(topic)?;
        Some(self.outcomes(index)[1])
    }

    /// What `read` says of the condition of a variable, if it has one.
    pub(crate) fn about<T>(
        &self,
        var: Var,
        read: impl FnOnce(&Topic, &Condition) -> T,
    ) -> Option<T> {
        let index = (var >= CONDITIONS).then(|| (Var::END.0 - 1 - var.0) as usize / 2)?;
        self.conditions.borrow().get_index(index).map(|(topic, condition)| read(topic, condition))
    }

    /// A formula with these conditions left open.
    pub(crate) fn whatever<'v>(
        &'v self,
        formula: Formula<'v>,
        is_open: impl Fn(&Topic, &Condition) -> bool,
    ) -> Formula<'v> {
        formula.rewrite((None, Var::END), |var| match self.about(var, &is_open) {
            Some(true) => Rewrite::Free,
            _ => Rewrite::Keep,
        })
    }

    /// A formula at one moment, at which each condition either holds or fails.
    pub(crate) fn at_one_time<'v>(&'v self, formula: Formula<'v>) -> Formula<'v> {
        formula.rewrite((None, Var::END), |var| match self.meaning(var) {
            Meaning::Varies => Rewrite::To(self.constant(false)),
            _ => Rewrite::Keep,
        })
    }

    /// What holds between the tests in some formulas, as that one network lies in another.
    pub(crate) fn laws<'v>(&'v self, formulas: &[Formula<'v>]) -> Formula<'v> {
        let test = |var| match (self.meaning(var), self.about(var, |topic, _| topic.clone())?) {
            (_, Topic::Test(Proposition::Other(_) | Proposition::HasRole(_), _)) => None,
            (Meaning::Holds(index), Topic::Test(test, digest)) => Some((index, test, digest)),
            _ => None,
        };
        let used = formulas.iter().flat_map(|formula| formula.support());
        let used = std::collections::BTreeSet::from_iter(used);
        let tests = Vec::from_iter(used.into_iter().filter_map(test).take(MAX_RELATED));
        let mut laws = self.constant(true);
        for (index, test, digest) in tests.iter().rev() {
            for (other, decided, _) in
                tests.iter().filter(|own| own.0 != *index && own.2 == *digest)
            {
                let Some(outcome) = test.decides(decided) else { continue };
                let (first, second) = (self.outcomes(*index), self.outcomes(*other));
                laws &= (!first[1] | second[usize::from(outcome)])
                    & (!second[usize::from(!outcome)] | first[0]);
            }
        }
        laws
    }

    pub(crate) fn in_any_lane<'v>(&'v self, way: Formula<'v>) -> Formula<'v> {
        way.rewrite((Some(Rewriting(Fixed::AnyLane as u32)), CREDENTIALS), |_| Rewrite::Free)
    }

    /// What was shown and what was true so far is about another user, who may be the attacker.
    pub(super) fn for_new_user<'v>(&'v self, way: Formula<'v>) -> Formula<'v> {
        way.rewrite((Some(Rewriting(Fixed::NewUser as u32)), Var::END), |var| {
            let is_personal = self.about(var, |_, condition| condition.is_personal);
            match is_personal.or(Self::epoch_of(var).map(|epoch| epoch != Epoch::Anonymous)) {
                Some(true) => Rewrite::Free,
                _ => Rewrite::Keep,
            }
        })
    }

    /// Only the login is left.
    pub(super) fn for_new_run<'v>(&'v self, way: Formula<'v>) -> Formula<'v> {
        self.by_epoch(way, Fixed::NewRun, |epoch| (epoch == Epoch::Login).then_some(epoch))
    }

    /// Runs are no longer told apart.
    pub(super) fn merged<'v>(&'v self, way: Formula<'v>) -> Formula<'v> {
        self.by_epoch(way, Fixed::Merged, |_| Some(Epoch::Login))
    }

    /// What the last run takes by itself, of someone who has the login already.
    pub(super) fn own<'v>(&'v self, way: Formula<'v>) -> Formula<'v> {
        self.by_epoch(way, Fixed::Own, |epoch| (epoch != Epoch::Login).then_some(Epoch::Login))
    }

    /// `change` gives each epoch's new one, or nothing if what was done in it no longer counts.
    fn by_epoch<'v>(
        &'v self,
        way: Formula<'v>,
        name: Fixed,
        change: fn(Epoch) -> Option<Epoch>,
    ) -> Formula<'v> {
        self.move_epochs(way, Some(Rewriting(name as u32)), change)
    }

    pub(super) fn move_epochs<'v>(
        &'v self,
        way: Formula<'v>,
        name: Option<Rewriting>,
        change: impl Fn(Epoch) -> Option<Epoch>,
    ) -> Formula<'v> {
        way.rewrite((name, CONDITIONS), |var| {
            match Self::epoch_of(var).map(|own| (own, change(own))) {
                None => Rewrite::Keep,
                Some((_, None)) => Rewrite::Free,
                Some((from, Some(to))) => {
                    Rewrite::To(self.formulas.var(Var(var.0 - from as u32 + to as u32)))
                }
            }
        })
    }

    fn epoch_of(var: Var) -> Option<Epoch> {
        let first =
            [MARKS, CREDENTIALS].into_iter().find(|&first| first <= var && var < CONDITIONS)?;
        Some(Epoch::ALL[(var.0 - first.0) as usize % Epoch::ALL.len()])
    }

    /// That the attacker holds, in any of these epochs, a part for which `counts` holds.
    pub(crate) fn holds_any(
        &self,
        epochs: &[Epoch],
        counts: impl Fn(&Part, bool) -> bool,
    ) -> Formula<'_> {
        let parts = self.parts().into_iter().rev();
        let parts = parts.filter(|(part, resists)| !part.is_repeat && counts(part, *resists));
        self.any(parts.map(|(part, _)| self.any(epochs.iter().map(|&own| self.part(&part, own)))))
    }

    /// For each part, that the attacker holds it in any of these epochs.
    pub(crate) fn each_held(&self, epochs: &[Epoch]) -> Vec<Formula<'_>> {
        self.each_held_of(epochs, |_| true)
    }

    /// The same for the parts of which `counts` holds.
    pub(crate) fn each_held_of(
        &self,
        epochs: &[Epoch],
        counts: impl Fn(&Part) -> bool,
    ) -> Vec<Formula<'_>> {
        let parts = self.parts().into_iter().filter(|(part, _)| !part.is_repeat && counts(part));
        parts.map(|(part, _)| self.any(epochs.iter().map(|&own| self.part(&part, own)))).collect()
    }

    /// When a formula holds for someone who has everything, and has been everywhere.
    pub(crate) fn anyhow<'v>(&'v self, formula: Formula<'v>) -> Formula<'v> {
        formula.rewrite((None, CONDITIONS), |_| Rewrite::Free)
    }

    /// That the attacker holds no other kinds than these.
    pub(crate) fn within_kinds(&self, kinds: Factors) -> Formula<'_> {
        !self.holds_any(&[Epoch::Login], |part, _| !kinds.contains(part.kind))
    }

    /// That so many of some formulas hold, or more.
    pub(crate) fn at_least<'v>(&'v self, count: usize, items: &[Formula<'v>]) -> Formula<'v> {
        let mut reached = vec![self.constant(false); count + 1];
        reached[0] = self.constant(true);
        for item in items.iter().rev() {
            for count in (1..=count).rev() {
                reached[count] = item.then_else(reached[count - 1], reached[count]);
            }
        }
        reached[count]
    }
}
