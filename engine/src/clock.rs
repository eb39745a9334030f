//! Time, passed in so that tests can move it.

use std::time::Duration;

use async_trait::async_trait;
use jiff::Timestamp;

/// The source of time.
#[async_trait]
pub trait Clock: Send + Sync {
    /// The time now.
    fn now(&self) -> Timestamp;

    /// Lets other work run for a while.
    async fn sleep(&self, duration: Duration);
}

/// The time `duration` after `time`, or the end of time.
pub fn later(time: Timestamp, duration: Duration) -> Timestamp {
    time.checked_add(duration).unwrap_or(Timestamp::MAX)
}
