//! The one place that reads the wall clock.

use std::time::Duration;

use async_trait::async_trait;
use authgraph_engine::run::Clock;
use jiff::Timestamp;

/// The operating system's time.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SystemClock;

#[async_trait]
impl Clock for SystemClock {
    #[expect(clippy::disallowed_methods, reason = "this is the clock that all else asks")]
    fn now(&self) -> Timestamp {
        Timestamp::now()
    }

    async fn sleep(&self, duration: Duration) {
        tokio::time::sleep(duration).await;
    }
}
