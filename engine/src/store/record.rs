//! What is stored, and the name that it is stored under.

use std::hash::{BuildHasher, RandomState};

use jiff::Timestamp;
use sha2::{Digest, Sha256};

/// The name of a record.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    kind: &'static str,
    id: Vec<u8>,
}

impl Key {
    /// The key of the record `id` among those of one `kind`, such as `user`.
    pub fn new(kind: &'static str, id: impl Into<Vec<u8>>) -> Self {
        Self { kind, id: id.into() }
    }

    /// A key of fixed length that does not show the `parts` that it stands for.
    pub fn hashed(kind: &'static str, parts: &[&[u8]]) -> Self {
        let mut hash = Sha256::new();
        for part in parts {
            hash.update((part.len() as u64).to_be_bytes());
            hash.update(part);
        }
        Self::new(kind, hash.finalize().to_vec())
    }

    /// What kind of record it names.
    pub fn kind(&self) -> &'static str {
        self.kind
    }

    /// Which record of that kind.
    pub fn id(&self) -> &[u8] {
        &self.id
    }
}

/// Tells one write of a record from every other. Random, so that a record that is deleted
/// and made again never looks unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Version(pub u64);

/// A stored value.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// The bytes.
    pub value: Vec<u8>,
    /// The write that put them there.
    pub version: Version,
    /// From when it is absent.
    pub expires: Option<Timestamp>,
}

impl Record {
    /// A record to be written.
    pub fn new(value: Vec<u8>, expires: Option<Timestamp>) -> Self {
        Self::stored(value, Version(RandomState::new().hash_one(())), expires)
    }

    /// A record as a store has read it.
    pub fn stored(value: Vec<u8>, version: Version, expires: Option<Timestamp>) -> Self {
        Self { value, version, expires }
    }

    /// Whether it has not expired.
    pub fn is_live(&self, now: Timestamp) -> bool {
        self.expires.is_none_or(|expires| now < expires)
    }
}

// Values hold codes and password hashes.
impl std::fmt::Debug for Record {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Record({} bytes, {:?}, {:?})", self.value.len(), self.version, self.expires)
    }
}
