//! The least sets of credentials in a formula, and their conditions in words.

use std::collections::BTreeSet;

use authgraph_engine::identity::{Factor, Factors};

use super::vocabulary::{Epoch, MARKS, Meaning, Part, Topic, Vocabulary};
use crate::budget::TooComplex;
use crate::formula::{Formula, Rewrite, Var};

/// The most least sets of one goal.
const MAX_SETS: usize = 4096;

/// The most cases that a condition is told in, and the most tests in one of them.
const MAX_CASES: usize = 3;
const MAX_TESTS: usize = 8;

/// Past so many usual results in one formula, none is looked at by itself.
const MAX_USUAL: usize = 256;

/// Some credentials of one user.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Holding(BTreeSet<Part>);

impl FromIterator<Part> for Holding {
    fn from_iter<T: IntoIterator<Item = Part>>(parts: T) -> Self {
        Self(parts.into_iter().collect())
    }
}

impl Holding {
    pub(super) fn has(&self, part: &Part) -> bool {
        self.0.contains(part)
    }

    pub(crate) fn kinds(&self) -> Factors {
        Vec::from_iter(self.0.iter().map(|part| part.kind)).into()
    }

    /// The credentials' names, each once, with what the user knows first.
    pub(crate) fn names(&self) -> Vec<&str> {
        let mut names =
            Vec::from_iter(BTreeSet::from_iter(self.0.iter().map(|own| &*own.credential)));
        names.sort_by_key(|name| self.kinds_of(name));
        names
    }

    /// The kinds that one credential has in it.
    pub(crate) fn kinds_of(&self, credential: &str) -> Factors {
        let own = self.0.iter().filter(|part| part.credential == credential);
        Vec::from_iter(own.map(|part| part.kind)).into()
    }

    /// The credentials that this has twice, and the other only once.
    pub(crate) fn repeats_beyond(&self, other: &Self) -> BTreeSet<&str> {
        let lost = self.0.iter().filter(|part| part.is_repeat && !other.has(part));
        lost.map(|part| &*part.credential).collect()
    }

    pub(crate) fn is_within(&self, other: &Self) -> bool {
        self.0.is_subset(&other.0)
    }

    /// Whether it has fewer credentials, or fewer kinds.
    pub(crate) fn is_easier_than(&self, other: &Self) -> bool {
        self.0.len() < other.0.len() || self.kinds().len() < other.kinds().len()
    }
}

/// A set of credentials that comes to a goal where no part of it does.
pub(crate) struct Way<'v> {
    pub(crate) holding: Holding,
    /// When it does.
    pub(crate) when: Formula<'v>,
    /// When less does.
    pub(crate) needless: Formula<'v>,
}

impl<'v> Way<'v> {
    /// When it is just enough.
    pub(crate) fn least(&self) -> Formula<'v> {
        self.when & !self.needless
    }

    /// When it is just enough, in words, for someone who knows that `given` holds.
    pub(crate) fn describe(&self, words: &'v Vocabulary, given: Formula<'v>) -> Vec<String> {
        let known = self.has_all(words) & given;
        words.describe(self.least() & known, self.when | self.needless | !known)
    }

    /// That the user has each of its credentials, as they must for those to be stolen.
    pub(crate) fn has_all(&self, words: &'v Vocabulary) -> Formula<'v> {
        let lacks = |name: &str| words.known(&Topic::Lacks(name.into()));
        !words.any(self.holding.names().into_iter().filter_map(lacks))
    }
}

impl Vocabulary {
    /// The least sets of a formula that has no lanes and only one epoch, from the smallest.
    pub(crate) fn least_sets<'v>(
        &'v self,
        formula: Formula<'v>,
    ) -> Result<Vec<Way<'v>>, TooComplex> {
        let (mut ways, mut open) =
            (Vec::new(), vec![(Holding::default(), formula, self.constant(false))]);
        while let Some((holding, when, needless)) = open.pop() {
            let var = when.top().min(needless.top());
            if when.implies(needless) {
                continue;
            } else if var >= MARKS {
                let way = Way { holding, when, needless };
                ways.extend((!(way.least() & way.has_all(self)).is_false()).then_some(way));
            } else if let Meaning::Part(part, _) = self.meaning(var) {
                let ([without, with], less) = (when.cases(var), needless.cases(var));
                let mut more = holding.clone();
                more.0.insert(part);
                open.extend([(more, with, less[1] | without), (holding, without, less[0])]);
            }
            if ways.len() > MAX_SETS {
                return Err(TooComplex);
            }
        }
        ways.sort_by_key(|way| (way.holding.0.len(), way.holding.clone()));
        self.check().map(|()| ways)
    }

    /// That the attacker holds these, and those that `also` names, and no others.
    pub(crate) fn exactly(&self, holding: &Holding, also: impl Fn(&str) -> bool) -> Formula<'_> {
        self.all(self.parts().into_iter().rev().map(|(part, _)| {
            let held = self.part(&part, Epoch::Login);
            if holding.has(&part) || also(&part.credential) { held } else { !held }
        }))
    }

    /// When a formula holds for someone who has just these credentials.
    pub(crate) fn with<'v>(&'v self, formula: Formula<'v>, holding: &Holding) -> Formula<'v> {
        self.with_parts(formula, |part| Rewrite::To(self.constant(holding.has(part))))
    }

    /// A formula for someone who has no other kinds than these.
    pub(crate) fn with_kinds<'v>(&'v self, formula: Formula<'v>, kinds: Factors) -> Formula<'v> {
        let none = || Rewrite::To(self.constant(false));
        self.with_parts(
            formula,
            |part| if kinds.contains(part.kind) { Rewrite::Keep } else { none() },
        )
    }

    fn with_parts<'v>(
        &'v self,
        formula: Formula<'v>,
        rule: impl Fn(&Part) -> Rewrite<'v>,
    ) -> Formula<'v> {
        formula.rewrite((None, MARKS), |var| match self.meaning(var) {
            Meaning::Part(part, _) => rule(&part),
            _ => Rewrite::Keep,
        })
    }

    /// The least sets of kinds with which a formula can hold, from the smallest.
    pub(crate) fn least_kinds(&self, formula: Formula<'_>) -> Vec<Factors> {
        let of_bits = |bits: usize| {
            let kinds = Factor::ALL.iter().enumerate().filter(|(index, _)| bits >> index & 1 == 1);
            Factors::from(Vec::from_iter(kinds.map(|(_, &kind)| kind)))
        };
        let mut all = Vec::from_iter((0..1 << Factor::ALL.len()).map(of_bits));
        all.sort_by_key(|kinds| kinds.len());
        let mut least = Vec::<Factors>::new();
        for kinds in all {
            if !least.iter().any(|&less| kinds.includes(less))
                && !self.with_kinds(formula, kinds).is_false()
            {
                least.push(kinds);
            }
        }
        least
    }

    /// A formula without the usual results that do not pick between its ways.
    pub(crate) fn without_the_usual<'v>(&'v self, mut formula: Formula<'v>) -> Formula<'v> {
        let is_usual = |&var: &Var| self.about(var, |_, own| own.is_usual) == Some(true);
        let usual = Vec::from_iter(formula.support().into_iter().filter(is_usual));
        if usual.len() > MAX_USUAL {
            return self.whatever(formula, |_, own| own.is_usual);
        }
        for usual in usual {
            let [without, with] = [false, true].map(|value| {
                formula.rewrite((None, Var(usual.0 + 1)), |var| match var == usual {
                    true => Rewrite::To(self.constant(value)),
                    false => Rewrite::Keep,
                })
            });
            if with & self.anyhow(without) == without {
                formula = with;
            }
        }
        formula
    }

    /// Those of some cases in which as much as possible takes its normal course.
    pub(super) fn as_usual<'v>(&'v self, cases: Formula<'v>) -> Formula<'v> {
        let normal = |var| match self.meaning(var) {
            Meaning::Varies => Some((var, false)),
            _ => self.about(var, |_, own| own.is_usual)?.then_some((var, true)),
        };
        self.preferring(cases, cases.support().into_iter().filter_map(normal))
    }

    fn preferring<'v>(
        &'v self,
        cases: Formula<'v>,
        values: impl Iterator<Item = (Var, bool)>,
    ) -> Formula<'v> {
        values.take(MAX_USUAL).fold(cases, |cases, value| {
            Some(cases & self.literal(value)).filter(|own| !own.is_false()).unwrap_or(cases)
        })
    }

    /// The tests that have one outcome wherever a formula holds, as a formula.
    pub(crate) fn common_to<'v>(&'v self, formula: Formula<'v>) -> Formula<'v> {
        let sets = |formula| self.whatever(formula, |_, _| true);
        if sets(self.at_one_time(formula)) != sets(formula) {
            return self.constant(true);
        }
        let cases = self.at_one_time(self.anyhow(formula));
        let mut values = cases.example();
        values.truncate(MAX_USUAL);
        values.retain(|&value| cases.implies(self.literal(value)));
        self.cube(&values)
    }

    /// Short conditions of which one holds in each of some `cases`, and only where `allowed` does.
    /// There are none if that is always.
    pub(crate) fn describe<'v>(&'v self, cases: Formula<'v>, allowed: Formula<'v>) -> Vec<String> {
        // So long a condition is cut short anyway.
        let is_long = cases.support().len() > MAX_TESTS * MAX_TESTS;
        let laws = if is_long { self.constant(true) } else { self.laws(&[cases, allowed]) };
        let (cases, allowed) = (cases & laws, allowed | !laws);
        let varies = |&var: &Var| matches!(self.meaning(var), Meaning::Varies);
        let steady =
            Vec::from_iter(cases.support().into_iter().filter(varies).map(|var| (var, false)));
        let plain = cases & self.cube(&steady);
        let plain =
            if plain.is_false() { self.preferring(cases, steady.into_iter()) } else { plain };
        let (mut untold, mut told) = (plain, Vec::new());
        while !untold.is_false() && told.len() < MAX_CASES {
            let mut values = untold.example();
            let is_few = values.len() <= MAX_USUAL;
            for index in (0..values.len()).rev().filter(|_| is_few) {
                let value = values.remove(index);
                if !self.cube(&values).implies(allowed) {
                    values.insert(index, value);
                }
            }
            untold &= !self.cube(&values);
            let Some(case) = self.describe_case(&values) else { return Vec::new() };
            told.push(case);
        }
        told.extend((!untold.is_false()).then(|| "in other cases".to_owned()));
        told
    }

    fn describe_case(&self, values: &[(Var, bool)]) -> Option<String> {
        let say = |&(var, holds): &(Var, bool)| {
            let [fails, held] = self.about(var, |_, condition| condition.texts.clone())?;
            match self.meaning(var) {
                Meaning::Varies => holds.then(|| format!("{held} at one time and not at another")),
                _ => Some(if holds { held } else { fails }),
            }
        };
        // The first in the flow is the last in a formula.
        let mut tests = Vec::from_iter(values.iter().rev().filter_map(say));
        let further = tests.len().saturating_sub(MAX_TESTS);
        tests.truncate(MAX_TESTS);
        tests.extend((further > 0).then(|| format!("{further} more")));
        (!tests.is_empty()).then(|| tests.join(" and "))
    }
}
