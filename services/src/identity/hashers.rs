//! The threads that hash passwords, so that a flood of logins cannot hold up other requests.

use std::num::NonZero;
use std::sync::{Arc, LazyLock, Mutex, PoisonError, mpsc};
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use super::hash;

/// Each thread holds the memory of one hash.
const MAX_THREADS: usize = 32;

/// Some seconds of work. A longer queue would only serve clients that have given up.
const PLACES_PER_THREAD: usize = 128;

/// After this long without a password, the memory of the hashes goes back to the system.
const IDLE: Duration = Duration::from_secs(2);

type Job = Box<dyn FnOnce() + Send>;

/// A fixed number of threads behind a bounded queue.
pub struct Hashers {
    queue: mpsc::Sender<Job>,
    places: Arc<Semaphore>,
}

/// A place in the queue.
pub struct Place {
    queue: mpsc::Sender<Job>,
    permit: OwnedSemaphorePermit,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum HashersError {
    #[error("too many passwords are waiting to be hashed")]
    Full,
    #[error("no thread is there to hash passwords")]
    Stopped,
}

impl Hashers {
    /// Those of this process: one thread for each core, started at first use.
    pub fn shared() -> &'static Self {
        static SHARED: LazyLock<Hashers> = LazyLock::new(|| {
            let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
            let threads = cores.min(MAX_THREADS);
            Hashers::start(threads, threads * PLACES_PER_THREAD)
        });
        &SHARED
    }

    fn start(threads: usize, places: usize) -> Self {
        let (queue, waiting) = mpsc::channel::<Job>();
        let waiting = Arc::new(Mutex::new(waiting));
        for _ in 0..threads {
            let waiting = waiting.clone();
            let next = move || next_job(&waiting.lock().unwrap_or_else(PoisonError::into_inner));
            let work = || std::iter::from_fn(next).for_each(|job| job());
            if let Err(error) = std::thread::Builder::new().name("hasher".into()).spawn(work) {
                tracing::error!(%error, "cannot start a thread to hash passwords");
            }
        }
        Self { queue, places: Arc::new(Semaphore::new(places)) }
    }

    /// Takes a place, or refuses at once.
    pub fn admit(&self) -> Result<Place, HashersError> {
        let permit = self.places.clone().try_acquire_owned().map_err(|_| HashersError::Full)?;
        Ok(Place { queue: self.queue.clone(), permit })
    }
}

fn next_job(waiting: &mpsc::Receiver<Job>) -> Option<Job> {
    loop {
        match waiting.recv_timeout(IDLE) {
            Err(mpsc::RecvTimeoutError::Timeout) => hash::release_memory(),
            job => return job.ok(),
        }
    }
}

impl Place {
    /// Runs `work` when its turn comes, unless the caller has gone by then.
    pub async fn run<T: Send + 'static>(
        self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, HashersError> {
        let (caller, answer) = oneshot::channel();
        let job = move || {
            if !caller.is_closed() {
                let result = work();
                drop(self.permit);
                let _ = caller.send(result);
            }
        };
        self.queue.send(Box::new(job)).map_err(|_| HashersError::Stopped)?;
        answer.await.map_err(|_| HashersError::Stopped)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[tokio::test]
    async fn a_full_queue_refuses_until_a_place_is_free() {
        let hashers = Hashers::start(1, 2);
        let (first, _second) = (hashers.admit().unwrap(), hashers.admit().unwrap());
        assert_eq!(hashers.admit().err(), Some(HashersError::Full));
        assert_eq!(first.run(|| 7).await, Ok(7));
        assert!(hashers.admit().is_ok());
    }

    #[tokio::test]
    async fn work_runs_on_its_own_few_threads() {
        let hashers = Hashers::start(2, 50);
        let jobs = (0..50).map(|_| hashers.admit().unwrap().run(|| std::thread::current().id()));
        let threads = jobs.collect::<tokio::task::JoinSet<_>>().join_all().await;
        let threads: HashSet<_> = threads.into_iter().map(Result::unwrap).collect();
        assert!(threads.len() <= 2 && !threads.contains(&std::thread::current().id()));
    }

    #[tokio::test]
    async fn without_a_thread_work_fails_and_does_not_hang() {
        assert_eq!(
            Hashers::start(0, 1).admit().unwrap().run(|| ()).await,
            Err(HashersError::Stopped)
        );
    }
}
