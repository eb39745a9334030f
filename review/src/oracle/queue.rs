//! The points that a search has yet to expand, nearest first.

use std::collections::{BTreeMap, VecDeque};

/// Points by the length of the way to them. Only a few lengths are waiting at any time.
#[derive(Default)]
pub(super) struct Queue(BTreeMap<usize, VecDeque<u32>>);

impl Queue {
    /// A point that is as near as the nearest goes before those.
    pub(super) fn push(&mut self, point: u32, length: usize) {
        let is_nearest = self.0.first_key_value().is_none_or(|(&least, _)| length <= least);
        let peers = self.0.entry(length).or_default();
        if is_nearest { peers.push_front(point) } else { peers.push_back(point) }
    }

    pub(super) fn pop(&mut self) -> Option<u32> {
        let mut nearest = self.0.first_entry()?;
        let point = nearest.get_mut().pop_front();
        if nearest.get().is_empty() {
            nearest.remove();
        }
        point
    }
}
