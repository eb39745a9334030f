//! A bound on the memory that large request bodies take together. They are read before anyone
//! is authenticated.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use bytes::Bytes;

/// What all bodies may take, unless two of the largest allowed need more.
const TOTAL_BYTES: usize = 512 << 20;

/// The start of each body is not counted, so that large ones cannot shut out small ones.
const FREE_BYTES: usize = 64 << 10;

/// The bytes that are held.
#[derive(Clone, Default)]
pub(crate) struct Budget(Arc<AtomicUsize>);

/// A body that gives its share back when its last reader is done.
pub(crate) struct Buffer {
    bytes: Vec<u8>,
    held: Arc<AtomicUsize>,
    total: usize,
}

impl Budget {
    /// For a body of at most `limit` bytes.
    pub(crate) fn buffer(&self, limit: usize) -> Buffer {
        let total = TOTAL_BYTES.max(limit.saturating_mul(2));
        Buffer { bytes: Vec::new(), held: self.0.clone(), total }
    }
}

impl Buffer {
    /// Counts what has arrived, not what is announced. Gives whether there was room.
    #[must_use]
    pub(crate) fn push(&mut self, chunk: &[u8]) -> bool {
        let more = share(self.bytes.len() + chunk.len()) - share(self.bytes.len());
        let grow = |held: usize| Some(held + more).filter(|&held| held <= self.total);
        let fits = more == 0 || self.held.fetch_update(Relaxed, Relaxed, grow).is_ok();
        if fits {
            self.bytes.extend_from_slice(chunk);
        }
        fits
    }

    pub(crate) fn into_bytes(self) -> Bytes {
        Bytes::from_owner(self)
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.held.fetch_sub(share(self.bytes.len()), Relaxed);
    }
}

fn share(length: usize) -> usize {
    length.saturating_sub(FREE_BYTES)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_budget_takes_only_small_bodies_until_a_large_one_is_dropped() {
        let budget = Budget(Arc::new((TOTAL_BYTES - 10).into()));
        let (mut large, mut other) = (budget.buffer(0), budget.buffer(0));
        assert!(large.push(&vec![1; FREE_BYTES + 10]));
        assert!(other.push(&vec![2; FREE_BYTES]));
        assert!(!other.push(&[2]));

        let part = large.into_bytes().slice(..1);
        assert!(!other.push(&[2]));
        drop(part);
        assert!(other.push(&[2]));
    }
}
