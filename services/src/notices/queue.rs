//! The notices that are on their way, with room set aside for those that matter.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use authgraph_engine::store::{Key, Limit};
use tokio::sync::{Semaphore, SemaphorePermit, watch};

/// More copies of one notice to one user would tell them nothing new, and take others' room.
const MAX_COPIES: usize = 3;

/// Who can cause a notice. Each lane has its own room and connections, so a flood of attempts
/// neither displaces nor delays the notice of a change.
#[derive(Clone, Copy)]
pub(super) enum Lane {
    /// Only someone who can change the account.
    Change,
    /// Anyone who knows the address.
    Attempt,
}

impl Lane {
    /// How often one user gets one kind of notice.
    pub(super) fn limit(self) -> Limit {
        match self {
            Self::Change => Limit::per(10, Duration::from_secs(15 * 60)),
            Self::Attempt => Limit::per(3, Duration::from_secs(60 * 60)),
        }
    }
}

/// The notices that a process has yet to hand over. Clones share them, so a reload loses none.
#[derive(Clone)]
pub struct NoticeQueue {
    changes: Arc<Line>,
    attempts: Arc<Line>,
}

struct Line {
    capacity: usize,
    connections: Semaphore,
    waiting: watch::Sender<Waiting>,
}

#[derive(Default)]
struct Waiting {
    total: usize,
    copies: HashMap<Key, usize>,
}

/// Why a notice got no place.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum NoPlace {
    AlreadyWaiting,
    Full,
}

/// One notice's place in the queue, until it is dropped.
pub(super) struct Place {
    line: Arc<Line>,
    key: Key,
}

impl Default for NoticeQueue {
    fn default() -> Self {
        let line = |capacity, connections| {
            let (connections, waiting) = (Semaphore::new(connections), watch::Sender::default());
            Arc::new(Line { capacity, connections, waiting })
        };
        Self { changes: line(4096, 8), attempts: line(256, 2) }
    }
}

impl NoticeQueue {
    /// Waits until no notice is left, or for `patience`. Gives how many are left.
    pub async fn drain(&self, patience: Duration) -> usize {
        let lines = [&self.changes, &self.attempts];
        let emptied = async {
            for line in lines {
                let _ = line.waiting.subscribe().wait_for(|waiting| waiting.total == 0).await;
            }
        };
        let _ = tokio::time::timeout(patience, emptied).await;
        lines.iter().map(|line| line.waiting.borrow().total).sum()
    }

    /// `key` stands for the user, the address and the kind of notice.
    pub(super) fn enter(&self, lane: Lane, key: Key) -> Result<Place, NoPlace> {
        let line = match lane {
            Lane::Change => &self.changes,
            Lane::Attempt => &self.attempts,
        };
        let mut outcome = Ok(());
        line.waiting.send_modify(|waiting| {
            if waiting.copies.get(&key).is_some_and(|&copies| copies >= MAX_COPIES) {
                outcome = Err(NoPlace::AlreadyWaiting);
            } else if waiting.total >= line.capacity {
                outcome = Err(NoPlace::Full);
            } else {
                waiting.total += 1;
                *waiting.copies.entry(key.clone()).or_default() += 1;
            }
        });
        outcome.map(|()| Place { line: line.clone(), key })
    }
}

impl Place {
    /// Waits for its turn at the mail server.
    pub(super) async fn connection(&self) -> Option<SemaphorePermit<'_>> {
        self.line.connections.acquire().await.ok()
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        self.line.waiting.send_modify(|waiting| {
            waiting.total -= 1;
            match waiting.copies.get_mut(&self.key) {
                Some(copies @ 2..) => *copies -= 1,
                _ => drop(waiting.copies.remove(&self.key)),
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(number: usize) -> Key {
        Key::new("test", number.to_string())
    }

    #[tokio::test]
    async fn a_flood_of_attempts_leaves_room_for_a_change() {
        let queue = NoticeQueue::default();
        let flood = Vec::from_iter((0..300).map(|number| queue.enter(Lane::Attempt, key(number))));
        assert_eq!(flood.iter().flatten().count(), 256);
        assert_eq!(flood[256].as_ref().err(), Some(&NoPlace::Full));
        let change = queue.enter(Lane::Change, key(0)).unwrap();
        assert_eq!(queue.drain(Duration::ZERO).await, 257);
        drop((flood, change));
        assert_eq!(queue.drain(Duration::from_secs(60)).await, 0);
    }

    #[test]
    fn copies_of_one_notice_take_few_places() {
        let queue = NoticeQueue::default();
        let mut copies = Vec::from_iter((0..3).map(|_| queue.enter(Lane::Change, key(1)).unwrap()));
        assert_eq!(queue.enter(Lane::Change, key(1)).err(), Some(NoPlace::AlreadyWaiting));
        assert!(queue.enter(Lane::Change, key(2)).is_ok());
        copies.pop();
        assert!(queue.enter(Lane::Change, key(1)).is_ok());
    }
}
