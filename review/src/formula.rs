//! Boolean formulas as reduced, ordered binary decision diagrams.
//!
//! Equal formulas are one node, so "lets in more" is a comparison of two numbers. The table grows
//! by variables as it goes, stays within the memory limit, and uses no recursion.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, Not};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::budget::{Budget, TooComplex};

/// A lesser variable is nearer to the root.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Var(pub(crate) u32);

impl Var {
    /// That of the two constants, which come after all others.
    pub(crate) const END: Self = Self(u32::MAX);
}

type Id = u32;
const FALSE: Id = 0;
const TRUE: Id = 1;

/// The bytes for a node and for a remembered result, in tables that may be half empty.
const NODE_BYTES: usize = 2 * size_of::<Node>() + 2 * size_of::<(Node, Id)>();
const RESULT_BYTES: usize = 2 * size_of::<([Id; 3], Id)>();

/// So many results are remembered, or one for each node if that is more.
const MIN_RESULTS: usize = 1 << 14;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    var: Var,
    low: Id,
    high: Id,
}

/// Where formulas live.
pub(crate) struct Formulas(RefCell<Table>);

struct Table {
    nodes: Vec<Node>,
    ids: FxHashMap<Node, Id>,
    choices: FxHashMap<[Id; 3], Id>,
    rewritten: FxHashMap<(Rewriting, Id), Id>,
    budget: Budget,
    is_exhausted: bool,
}

/// Names a way of rewriting that never changes, so that its results can be remembered.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Rewriting(pub(crate) u32);

/// What becomes of a variable.
pub(crate) enum Rewrite<'f> {
    Keep,
    /// It may be either.
    Free,
    To(Formula<'f>),
}

#[derive(Clone, Copy)]
pub(crate) struct Formula<'f> {
    table: &'f Formulas,
    id: Id,
}

impl Formulas {
    pub(crate) fn new(budget: Budget) -> Self {
        let nodes = [FALSE, TRUE].map(|id| Node { var: Var::END, low: id, high: id }).to_vec();
        let (ids, choices, rewritten) = Default::default();
        Self(RefCell::new(Table { nodes, ids, choices, rewritten, budget, is_exhausted: false }))
    }

    pub(crate) fn constant(&self, holds: bool) -> Formula<'_> {
        Formula { table: self, id: Id::from(holds) }
    }

    pub(crate) fn var(&self, var: Var) -> Formula<'_> {
        Formula { table: self, id: self.0.borrow_mut().node(var, FALSE, TRUE) }
    }

    /// Once the limit is reached, results mean nothing. So ask this before any is believed.
    pub(crate) fn check(&self) -> Result<(), TooComplex> {
        if self.0.borrow().is_exhausted { Err(TooComplex) } else { Ok(()) }
    }

    /// Counts memory that is kept beside the formulas.
    pub(crate) fn spend(&self, bytes: usize) {
        let table = &mut *self.0.borrow_mut();
        table.is_exhausted |= table.budget.spend(bytes).is_err();
    }
}

impl Table {
    fn node(&mut self, var: Var, low: Id, high: Id) -> Id {
        if low == high || self.is_exhausted {
            return low;
        }
        let node = Node { var, low, high };
        *self.ids.entry(node).or_insert_with(|| {
            self.is_exhausted |= self.budget.spend(NODE_BYTES).is_err();
            self.nodes.push(node);
            (self.nodes.len() - 1) as Id
        })
    }

    fn known_choice(&self, [test, then, otherwise]: [Id; 3]) -> Option<Id> {
        match (test, then, otherwise) {
            (TRUE, ..) => Some(then),
            (FALSE, ..) => Some(otherwise),
            _ if then == otherwise || self.is_exhausted => Some(then),
            _ if (then == TRUE || then == test) && (otherwise == FALSE || otherwise == test) => {
                Some(test)
            }
            _ => self.choices.get(&[test, then, otherwise]).copied(),
        }
    }

    /// If, then, else.
    fn choose(&mut self, operands: [Id; 3]) -> Id {
        if let Some(known) = self.known_choice(operands) {
            return known;
        }
        if self.choices.len() > self.nodes.len().max(MIN_RESULTS) {
            self.choices.clear();
        }
        let (mut open, mut result) = (vec![operands], FALSE);
        while let Some(&operands) = open.last() {
            let nodes = operands.map(|id| self.nodes[id as usize]);
            let var = nodes[0].var.min(nodes[1].var).min(nodes[2].var);
            let side = |pick: fn(Node) -> Id| {
                [0, 1, 2]
                    .map(|at| if nodes[at].var == var { pick(nodes[at]) } else { operands[at] })
            };
            let (low, high) = (side(|node| node.low), side(|node| node.high));
            match (self.known_choice(low), self.known_choice(high)) {
                (None, _) => open.push(low),
                (_, None) => open.push(high),
                (Some(low), Some(high)) => {
                    result = self.node(var, low, high);
                    self.choices.insert(operands, result);
                    self.is_exhausted |= !self.budget.allows(self.choices.len() * RESULT_BYTES);
                    open.pop();
                }
            }
        }
        result
    }
}

impl<'f> Formula<'f> {
    fn with(self, id: Id) -> Self {
        Self { id, ..self }
    }

    pub(crate) fn is_false(self) -> bool {
        self.id == FALSE
    }

    pub(crate) fn is_true(self) -> bool {
        self.id == TRUE
    }

    pub(crate) fn implies(self, other: Self) -> bool {
        (self | other) == other
    }

    pub(crate) fn then_else(self, then: Self, otherwise: Self) -> Self {
        self.with(self.table.0.borrow_mut().choose([self.id, then.id, otherwise.id]))
    }

    /// Its first variable.
    pub(crate) fn top(self) -> Var {
        self.table.0.borrow().nodes[self.id as usize].var
    }

    /// What is left of it if `var` is false, and if it is true. No variable of it may be before that.
    pub(crate) fn cases(self, var: Var) -> [Self; 2] {
        let node = self.table.0.borrow().nodes[self.id as usize];
        if node.var == var { [self.with(node.low), self.with(node.high)] } else { [self; 2] }
    }

    /// Rewrites all variables before `end` at once. With a `name`, the results are remembered.
    pub(crate) fn rewrite(
        self,
        (name, end): (Option<Rewriting>, Var),
        mut rule: impl FnMut(Var) -> Rewrite<'f>,
    ) -> Self {
        let (mut own, mut open) = (FxHashMap::<Id, Id>::default(), vec![self]);
        let known = |own: &FxHashMap<_, _>, formula: Self| match name {
            _ if formula.top() >= end => Some(formula),
            Some(name) => {
                self.table.0.borrow().rewritten.get(&(name, formula.id)).map(|&id| self.with(id))
            }
            None => own.get(&formula.id).map(|&id| self.with(id)),
        };
        while let Some(&formula) = open.last().filter(|_| known(&own, self).is_none()) {
            let (var, [low, high]) = (formula.top(), formula.cases(formula.top()));
            let result = match (known(&own, low), known(&own, high)) {
                (None, _) => {
                    open.push(low);
                    continue;
                }
                (_, None) => {
                    open.push(high);
                    continue;
                }
                (Some(low), Some(high)) => match rule(var) {
                    Rewrite::Keep => self.table.var(var).then_else(high, low),
                    Rewrite::Free => low | high,
                    Rewrite::To(test) => test.then_else(high, low),
                },
            };
            open.pop();
            match name {
                Some(name) => {
                    self.table.spend(RESULT_BYTES);
                    self.table.0.borrow_mut().rewritten.insert((name, formula.id), result.id);
                }
                None => drop(own.insert(formula.id, result.id)),
            }
        }
        known(&own, self).unwrap_or(self)
    }

    /// The variables that it depends on.
    pub(crate) fn support(self) -> BTreeSet<Var> {
        let (mut open, mut seen, mut all) = (vec![self], FxHashSet::default(), BTreeSet::new());
        while let Some(formula) = open.pop() {
            if formula.top() != Var::END && seen.insert(formula.id) {
                all.insert(formula.top());
                open.extend(formula.cases(formula.top()));
            }
        }
        all
    }

    /// Values with which it holds whatever the other variables are. Each is false if it can be.
    pub(crate) fn example(mut self) -> Vec<(Var, bool)> {
        let mut values = Vec::new();
        while self.top() != Var::END {
            let cases = self.cases(self.top());
            values.push((self.top(), cases[0].is_false()));
            self = cases[usize::from(cases[0].is_false())];
        }
        values
    }
}

impl PartialEq for Formula<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for Formula<'_> {}

impl std::hash::Hash for Formula<'_> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

impl BitAnd for Formula<'_> {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        self.then_else(other, self.with(FALSE))
    }
}

impl BitOr for Formula<'_> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.then_else(self.with(TRUE), other)
    }
}

impl Not for Formula<'_> {
    type Output = Self;

    fn not(self) -> Self {
        self.then_else(self.with(FALSE), self.with(TRUE))
    }
}

impl BitAndAssign for Formula<'_> {
    fn bitand_assign(&mut self, other: Self) {
        *self = *self & other;
    }
}

impl BitOrAssign for Formula<'_> {
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

#[cfg(test)]
mod tests {
    use std::num::NonZeroU16;

    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;
    use crate::MemoryLimit;

    const VARS: u32 = 5;

    /// The formula whose truth table is these bits.
    fn of_table(formulas: &Formulas, table: u32) -> Formula<'_> {
        let literal = |row: u32, var| match formulas.var(Var(var)) {
            own if row >> var & 1 == 1 => own,
            own => !own,
        };
        let row = |row| (0..VARS).fold(formulas.constant(true), |all, var| all & literal(row, var));
        let rows = (0..1 << VARS).filter(|row| table >> row & 1 == 1);
        rows.fold(formulas.constant(false), |all, own| all | row(own))
    }

    proptest! {
        #![proptest_config(Config {
            cases: 64,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..Config::default()
        })]

        #[test]
        fn it_agrees_with_truth_tables(one: u32, other: u32, var in 0..VARS) {
            let formulas = Formulas::new(Budget::of(MemoryLimit::default()));
            let of = |table| of_table(&formulas, table);
            prop_assert!(of(one) & of(other) == of(one & other));
            prop_assert!(of(one) | !of(other) == of(one | !other));
            let with = |value: &dyn Fn(u32) -> u32| -> u32 {
                (0..32).map(|row| (one >> (row & !(1 << var) | value(row) << var) & 1) << row).sum()
            };
            let only = |rewrite: &dyn Fn() -> Option<u32>| of(one).rewrite((None, Var::END), |own| {
                match rewrite() {
                    _ if own != Var(var) => Rewrite::Keep,
                    Some(table) => Rewrite::To(of(table)),
                    None => Rewrite::Free,
                }
            });
            prop_assert!(only(&|| None) == of(with(&|_| 0) | with(&|_| 1)));
            prop_assert!(only(&|| Some(other)) == of(with(&|row| other >> row & 1)));
            let row: u32 = of(one).example().iter().map(|&(var, is)| u32::from(is) << var.0).sum();
            prop_assert_eq!(one >> row & 1, u32::from(one != 0));
        }
    }

    #[test]
    fn a_formula_past_the_limit_is_refused() {
        let formulas = Formulas::new(Budget::of(MemoryLimit::mebibytes(NonZeroU16::MIN)));
        // In this order, each further pair doubles the diagram.
        let pair = |index| formulas.var(Var(index)) & formulas.var(Var(100 + index));
        (0..8).fold(formulas.constant(false), |all, index| all | pair(index));
        assert!(formulas.check().is_ok());
        (0..60).fold(formulas.constant(false), |all, index| all | pair(index));
        assert!(formulas.check().is_err());
    }
}
