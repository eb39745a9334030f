//! A set of small numbers that is cheap to copy and to compare.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};
use std::sync::Arc;

/// An immutable set. Most flows need no more than the first word, and so no allocation.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct BitSet {
    first: u64,
    /// It never ends in a zero, so equal sets look alike.
    rest: Option<Arc<[u64]>>,
}

impl BitSet {
    pub(crate) fn only(member: usize) -> Self {
        Self::from_iter([member])
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.first == 0 && self.rest.is_none()
    }

    pub(crate) fn contains(&self, member: usize) -> bool {
        self.word(member / 64) >> (member % 64) & 1 == 1
    }

    /// Its members, from the least.
    pub(crate) fn iter(&self) -> impl Iterator<Item = usize> {
        (0..=self.rest().len()).flat_map(|index| {
            let without_lowest = |word: &u64| Some(word & word.wrapping_sub(1));
            let words = std::iter::successors(Some(self.word(index)), without_lowest);
            words
                .take_while(|&word| word != 0)
                .map(move |word| index * 64 + word.trailing_zeros() as usize)
        })
    }

    /// The bytes on the heap that no other set shares.
    pub(crate) fn own_bytes(&self) -> usize {
        const HEADER: usize = 32;
        let unshared = self.rest.iter().filter(|rest| Arc::strong_count(rest) == 1);
        unshared.map(|rest| HEADER + size_of_val(&**rest)).sum()
    }

    fn rest(&self) -> &[u64] {
        self.rest.as_deref().unwrap_or_default()
    }

    fn word(&self, index: usize) -> u64 {
        match index.checked_sub(1) {
            None => self.first,
            Some(index) => self.rest().get(index).copied().unwrap_or(0),
        }
    }

    /// A result that equals an operand shares that one's memory.
    fn combine(&self, other: &Self, operator: impl Fn(u64, u64) -> u64) -> Self {
        /// Enough for the lanes of one search.
        const ON_STACK: usize = 32;
        let first = operator(self.first, other.first);
        let (own, others) = (self.rest(), other.rest());
        let longest = own.len().max(others.len());
        if longest == 0 {
            return Self { first, rest: None };
        }
        let (mut on_stack, mut on_heap) = ([0; ON_STACK], Vec::new());
        let words = on_stack.get_mut(..longest).unwrap_or_else(|| {
            on_heap.resize(longest, 0);
            &mut on_heap
        });
        words[..own.len()].copy_from_slice(own);
        let (shared, beyond) = words.split_at_mut(others.len());
        shared.iter_mut().zip(others).for_each(|(word, &other)| *word = operator(*word, other));
        beyond.iter_mut().for_each(|word| *word = operator(*word, 0));
        let words = &words[..words.iter().rposition(|&word| word != 0).map_or(0, |last| last + 1)];
        let rest = match [self, other].into_iter().find(|set| set.rest() == words) {
            Some(same) => same.rest.clone(),
            None => (!words.is_empty()).then(|| words.into()),
        };
        Self { first, rest }
    }

    /// Whether the two are equal for all to see, without comparing their words.
    fn is_copy_of(&self, other: &Self) -> bool {
        self.first == other.first && std::ptr::eq(self.rest(), other.rest())
    }
}

impl FromIterator<usize> for BitSet {
    fn from_iter<T: IntoIterator<Item = usize>>(members: T) -> Self {
        let mut words = vec![0];
        for member in members {
            words.resize(words.len().max(member / 64 + 1), 0);
            words[member / 64] |= 1 << (member % 64);
        }
        Self { first: words[0], rest: (words.len() > 1).then(|| words[1..].into()) }
    }
}

impl BitAnd for &BitSet {
    type Output = BitSet;

    fn bitand(self, other: Self) -> BitSet {
        if self.is_empty() || other.is_empty() {
            BitSet::default()
        } else if self.is_copy_of(other) {
            self.clone()
        } else {
            self.combine(other, |one, other| one & other)
        }
    }
}

impl BitOr for &BitSet {
    type Output = BitSet;

    fn bitor(self, other: Self) -> BitSet {
        if self.is_empty() {
            other.clone()
        } else if other.is_empty() || self.is_copy_of(other) {
            self.clone()
        } else {
            self.combine(other, |one, other| one | other)
        }
    }
}

impl Sub for &BitSet {
    type Output = BitSet;

    #[expect(clippy::suspicious_arithmetic_impl, reason = "it is the difference of sets")]
    fn sub(self, other: Self) -> BitSet {
        if self.is_empty() || other.is_empty() {
            self.clone()
        } else if self.is_copy_of(other) {
            BitSet::default()
        } else {
            self.combine(other, |one, other| one & !other)
        }
    }
}

impl BitOrAssign<&BitSet> for BitSet {
    fn bitor_assign(&mut self, other: &Self) {
        *self = &*self | other;
    }
}

impl std::fmt::Debug for BitSet {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::collection::btree_set;
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::BitSet;

    proptest! {
        #![proptest_config(Config {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..Config::default()
        })]

        #[test]
        fn it_agrees_with_the_standard_set(
            one in btree_set(prop_oneof![0..200_usize, 2000..2200_usize], 0..6),
            other in btree_set(prop_oneof![0..200_usize, 2000..2200_usize], 0..6),
        ) {
            let bits = |set: &BTreeSet<usize>| BitSet::from_iter(set.iter().copied());
            prop_assert!(bits(&one).iter().eq(one.iter().copied()));
            prop_assert_eq!(&bits(&one) & &bits(&other), bits(&(&one & &other)));
            prop_assert_eq!(&bits(&one) | &bits(&other), bits(&(&one | &other)));
            prop_assert_eq!(&bits(&one) - &bits(&other), bits(&(&one - &other)));
            prop_assert!((&bits(&one) - &bits(&one)).is_empty());
        }
    }
}
