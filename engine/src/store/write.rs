//! A change to one record, with what it expects to find.

use super::record::{Key, Record, Version};

/// One conditional change.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Write {
    /// The record.
    pub key: Key,
    /// What must be there.
    pub expect: Expect,
    /// What becomes of it.
    pub change: Change,
}

impl Write {
    /// Stores `record`.
    pub fn put(key: Key, expect: Expect, record: Record) -> Self {
        Self { key, expect, change: Change::Put(record) }
    }

    /// Removes the record.
    pub fn delete(key: Key, expect: Expect) -> Self {
        Self { key, expect, change: Change::Delete }
    }

    /// Changes nothing, and makes the other writes depend on this record.
    pub fn check(key: Key, expect: Expect) -> Self {
        Self { key, expect, change: Change::Keep }
    }
}

/// What a write needs to find.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expect {
    /// A record or none.
    Anything,
    /// No live record.
    Absent,
    /// This very record.
    Version(Version),
}

impl Expect {
    /// That the record is still as it was read.
    pub fn unchanged(read: Option<&Record>) -> Self {
        read.map_or(Self::Absent, |record| Self::Version(record.version))
    }

    /// Whether it holds where the live record has the version `found`.
    pub fn holds(self, found: Option<Version>) -> bool {
        match self {
            Self::Anything => true,
            Self::Absent => found.is_none(),
            Self::Version(version) => found == Some(version),
        }
    }
}

/// What a write does.
#[derive(Clone, Debug)]
pub enum Change {
    /// Stores a record.
    Put(Record),
    /// Removes it.
    Delete,
    /// Leaves it.
    Keep,
}
