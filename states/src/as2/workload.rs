//! Keeps cryptography and files off the async threads, and bounds the memory of unpacking.

use std::num::NonZero;
use std::sync::LazyLock;
use std::time::Duration;

use authgraph_engine::run::Fault;
use tokio::sync::{Semaphore, SemaphorePermit};

/// The most that a small message has, before and after inflating.
pub(super) const SMALL_BYTES: usize = 1 << 20;

/// Each is copied a few times while it is unpacked.
const LARGE_AT_ONCE: usize = 2;

const PATIENCE: Duration = Duration::from_secs(60);

/// Messages wait in two queues, so that large ones cannot hold up small ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lane {
    Small,
    Large,
}

/// The right to hold an unpacked message in memory.
pub(super) type Place = SemaphorePermit<'static>;

impl Lane {
    pub(super) async fn enter(self) -> Result<Place, Fault> {
        static LARGE: Semaphore = Semaphore::const_new(LARGE_AT_ONCE);
        static SMALL: LazyLock<Semaphore> = LazyLock::new(|| {
            Semaphore::new(4 * std::thread::available_parallelism().map_or(1, NonZero::get))
        });
        let places = if self == Self::Small { &*SMALL } else { &LARGE };
        let place =
            tokio::time::timeout(PATIENCE, places.acquire()).await.ok().and_then(Result::ok);
        place.ok_or_else(|| Fault::Unavailable("too many AS2 messages are waiting".into()))
    }
}

/// Runs work that takes a thread for a while.
pub(super) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Fault> {
    tokio::task::spawn_blocking(work).await.map_err(Fault::internal)
}
