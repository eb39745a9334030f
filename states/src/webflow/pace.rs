//! How long services take, so that a name that is nobody's can take as long.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use authgraph_engine::run::Clock;
use jiff::Timestamp;

const SAMPLES: usize = 16;
const LONGEST: Duration = Duration::from_secs(5);

pub(super) struct Paces {
    /// Of sending a code.
    pub(super) code: Pace,
    /// Of asking a phone.
    pub(super) push: Pace,
    /// Of looking for its answer.
    pub(super) poll: Pace,
}

impl Paces {
    pub(super) fn new(clock: &Arc<dyn Clock>) -> Self {
        let pace = || Pace { clock: clock.clone(), recent: Mutex::default() };
        Self { code: pace(), push: pace(), poll: pace() }
    }
}

/// The latest durations of one kind of call, on this node.
pub(super) struct Pace {
    clock: Arc<dyn Clock>,
    recent: Mutex<VecDeque<Duration>>,
}

impl Pace {
    pub(super) fn now(&self) -> Timestamp {
        self.clock.now()
    }

    /// A real call has just ended.
    pub(super) fn note(&self, began: Timestamp) {
        let mut recent = self.recent();
        recent.push_front(self.since(began).min(LONGEST));
        recent.truncate(SAMPLES);
    }

    /// Returns when one of the real calls would have.
    pub(super) async fn mimic(&self, began: Timestamp) {
        let rest = self.sample().saturating_sub(self.since(began));
        if !rest.is_zero() {
            self.clock.sleep(rest).await;
        }
    }

    fn sample(&self) -> Duration {
        let (draw, recent) = (getrandom::u32().unwrap_or_default() as usize, self.recent());
        draw.checked_rem(recent.len()).map_or(Duration::ZERO, |index| recent[index])
    }

    fn since(&self, began: Timestamp) -> Duration {
        self.now().duration_since(began).try_into().unwrap_or_default()
    }

    fn recent(&self) -> MutexGuard<'_, VecDeque<Duration>> {
        self.recent.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
