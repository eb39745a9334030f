//! Maps and sets, which keep their entries in the order that Java's classes have.

use indexmap::IndexMap;

use super::abort::{Run, unsupported};
use super::value::{ClosureId, Value};
use crate::script::constant::Constant;
use crate::script::limits::Budget;
use crate::script::number::Width;
use crate::script::string::Str;

/// From this many entries on, Java may make a tree of a bucket, which changes their order.
const CROWDED_BUCKET: usize = 8;

/// A value as `equals` sees it. So `1` is not `1L`, and a `String` is not a `GString`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::script) enum Key {
    Null,
    Bool(bool),
    Integer(i32),
    Long(i64),
    /// Another number, by its text.
    Number(Width, String),
    Char(char),
    String(Str),
    GString(Str),
    Constant(Constant),
    List(Vec<Key>),
    /// Sorted.
    Set(Vec<Key>),
    /// Sorted.
    Map(Vec<(Key, Key)>),
    Entry(Box<[Key; 2]>),
    /// A time, by its class and its text.
    Time(&'static str, String),
}

impl Key {
    pub(in crate::script) fn hash_code(&self) -> Option<i32> {
        Some(match self {
            Self::Null => 0,
            Self::Bool(true) => 1231,
            Self::Bool(false) => 1237,
            Self::Integer(value) => *value,
            Self::Long(value) => (value ^ (value >> 32)) as i32,
            Self::Char(c) => *c as i32,
            Self::String(text) => text.hash_code(),
            Self::GString(text) => text.hash_code().wrapping_add(37),
            Self::List(keys) => keys.iter().try_fold(1i32, |hash, key| {
                Some(hash.wrapping_mul(31).wrapping_add(key.hash_code()?))
            })?,
            _ => return None,
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::script) enum Order {
    /// `LinkedHashMap`, which a literal is.
    Insertion,
    /// `TreeMap`.
    Sorted,
    /// `HashMap`, with so many buckets.
    Hashed(u32),
}

impl Order {
    pub(in crate::script) const HASHED: Self = Self::Hashed(16);

    /// `new HashMap(capacity)`.
    pub(in crate::script) fn with_capacity(capacity: usize) -> Self {
        Self::Hashed((capacity.min(1 << 30) as u32).next_power_of_two())
    }
}

#[derive(Clone)]
pub(in crate::script) struct Slot {
    pub(in crate::script) key: Value,
    pub(in crate::script) value: Value,
    /// With [`Order::Hashed`], the key's hash code as `HashMap` spreads it.
    hash: u32,
}

/// A map. A set is one whose values are null.
#[derive(Clone)]
pub(in crate::script) struct Table {
    slots: IndexMap<Key, Slot>,
    pub(in crate::script) order: Order,
    /// The closure of `withDefault`.
    pub(in crate::script) default: Option<ClosureId>,
    /// Whether `JsonSlurper` has made it. Then its keys are strings, and `toString` gives `{a=1}`.
    pub(in crate::script) is_json: bool,
}

impl Table {
    pub(in crate::script) fn new(order: Order) -> Self {
        Self { slots: IndexMap::new(), order, default: None, is_json: false }
    }

    pub(in crate::script) fn len(&self) -> usize {
        self.slots.len()
    }

    pub(in crate::script) fn slot(&self, index: usize) -> Option<&Slot> {
        self.slots.get_index(index).map(|(_, slot)| slot)
    }

    pub(super) fn slot_mut(&mut self, index: usize) -> Option<&mut Slot> {
        self.slots.get_index_mut(index).map(|(_, slot)| slot)
    }

    pub(super) fn get(&self, key: &Key) -> Run<Option<&Slot>> {
        self.check_comparable(key)?;
        Ok(self.slots.get(key))
    }

    /// Gives the value that it replaces.
    pub(super) fn insert(
        &mut self,
        identity: Key,
        key: Value,
        value: Value,
        budget: &mut Budget,
    ) -> Run<Option<Value>> {
        self.check_comparable(&identity)?;
        if self.is_json && !matches!(identity, Key::String(_)) {
            return Err(unsupported("another key than a String in a map from JSON"));
        }
        if let Some(slot) = self.slots.get_mut(&identity) {
            return Ok(Some(std::mem::replace(&mut slot.value, value)));
        }
        budget.allocate(2 * size_of::<(Key, Slot)>())?;
        let mut slot = Slot { key, value, hash: 0 };
        let index = match self.order {
            Order::Insertion => self.len(),
            Order::Sorted => self.slots.partition_point(|other, _| *other < identity),
            Order::Hashed(buckets) => {
                let code = identity
                    .hash_code()
                    .ok_or_else(|| unsupported("such a key in a HashMap or HashSet"))?;
                slot.hash = code.cast_unsigned() ^ (code.cast_unsigned() >> 16);
                self.end_of_bucket(slot.hash % buckets, buckets)?
            }
        };
        budget.spend(8 + (self.len() - index) / 2)?;
        self.slots.shift_insert(index, identity, slot);
        self.make_room(self.len(), budget)?;
        Ok(None)
    }

    pub(super) fn remove(&mut self, key: &Key, budget: &mut Budget) -> Run<Option<Value>> {
        self.check_comparable(key)?;
        let Some(index) = self.slots.get_index_of(key) else { return Ok(None) };
        budget.spend(8 + (self.len() - index) / 2)?;
        Ok(self.slots.shift_remove_index(index).map(|(_, slot)| slot.value))
    }

    pub(super) fn clear(&mut self) {
        self.slots = IndexMap::new();
    }

    fn end_of_bucket(&self, bucket: u32, buckets: u32) -> Run<usize> {
        let end = self.slots.partition_point(|_, slot| slot.hash % buckets <= bucket);
        let earlier = end.checked_sub(CROWDED_BUCKET).and_then(|index| self.slot(index));
        if earlier.is_some_and(|slot| slot.hash % buckets == bucket) {
            return Err(unsupported("a HashMap or HashSet with so many keys of like hash codes"));
        }
        Ok(end)
    }

    /// Doubles the buckets until so many entries fill at most three quarters of them.
    pub(in crate::script) fn make_room(&mut self, entries: usize, budget: &mut Budget) -> Run<()> {
        while let Order::Hashed(buckets) = self.order
            && entries > buckets as usize * 3 / 4
        {
            budget.spend(16 * self.len())?;
            self.order = Order::Hashed(2 * buckets);
            self.slots.sort_by_key(|_, slot| slot.hash % (2 * buckets));
        }
        Ok(())
    }

    fn check_comparable(&self, key: &Key) -> Run<()> {
        if self.order != Order::Sorted {
            return Ok(());
        }
        match (key, self.slots.first().map_or(key, |(first, _)| first)) {
            (Key::String(_), Key::String(_))
            | (Key::Integer(_), Key::Integer(_))
            | (Key::Long(_), Key::Long(_)) => Ok(()),
            _ => Err(unsupported(
                "a sorted map or set with other keys than all strings or all integers",
            )),
        }
    }
}
