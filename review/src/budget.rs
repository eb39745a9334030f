//! The memory that review may use, so that no flow can exhaust a server that reloads it.

use std::num::NonZeroU16;

/// How much memory the model of a flow and one search of it may take together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MemoryLimit {
    mebibytes: NonZeroU16,
}

impl MemoryLimit {
    /// A limit of so many MiB.
    pub fn mebibytes(mebibytes: NonZeroU16) -> Self {
        Self { mebibytes }
    }
}

impl std::fmt::Display for MemoryLimit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} MiB", self.mebibytes)
    }
}

impl Default for MemoryLimit {
    fn default() -> Self {
        Self::mebibytes(NonZeroU16::MIN.saturating_add(255))
    }
}

/// A flow needs more memory than the limit. Nothing about it then counts as proved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TooComplex;

/// What is left of a limit.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    bytes: u64,
}

impl Budget {
    pub(crate) fn of(limit: MemoryLimit) -> Self {
        Self { bytes: u64::from(limit.mebibytes.get()) << 20 }
    }

    /// For one of two flows that are held at once.
    pub(crate) fn halved(self) -> Self {
        Self { bytes: self.bytes / 2 }
    }

    pub(crate) fn spend(&mut self, bytes: usize) -> Result<(), TooComplex> {
        self.bytes = self.bytes.checked_sub(bytes as u64).ok_or(TooComplex)?;
        Ok(())
    }

    /// The lesser of two.
    pub(crate) fn min(self, other: Self) -> Self {
        Self { bytes: self.bytes.min(other.bytes) }
    }

    /// Whether there is room for so much more, for a while.
    pub(crate) fn allows(self, bytes: usize) -> bool {
        self.bytes >= bytes as u64
    }

    /// Pays for an item of a vector or a table, which may be half empty after it has grown.
    pub(crate) fn spend_on_item<T>(&mut self) -> Result<(), TooComplex> {
        self.spend(2 * size_of::<T>())
    }
}
