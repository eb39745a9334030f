//! Connections to a store's server: few, made when needed, and given up at the first doubt.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use async_trait::async_trait;
use authgraph_engine::store::StoreError;
use tokio::sync::Semaphore;
use tokio::task::JoinHandle;
use tokio::time::timeout;

/// How long each of these may take: waiting for a free connection, making one, and an answer.
pub(super) const PATIENCE: Duration = Duration::from_secs(5);

/// A firewall may have forgotten a connection that was idle for longer.
const MAX_IDLE: Duration = Duration::from_secs(120);

/// How long a commit of this many writes may take. An import has hundreds of thousands.
pub(super) fn patience_for(writes: usize) -> Duration {
    PATIENCE + Duration::from_millis(writes as u64)
}

/// Makes connections to one server.
#[async_trait]
pub(super) trait Connector: Send + Sync + 'static {
    type Client: Clone + Send + Sync;

    /// What messages call the server.
    const NAME: &str;

    async fn connect(&self) -> Result<(Self::Client, Driver), StoreError>;
}

/// The task that reads and writes a socket. It ends when the server hangs up.
pub(super) struct Driver(JoinHandle<()>);

impl Driver {
    pub(super) fn start(work: impl Future + Send + 'static) -> Self {
        // Whoever uses the connection is told of its error.
        Self(tokio::spawn(async { drop(work.await) }))
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        self.0.abort();
    }
}

pub(super) struct Pool<C: Connector> {
    places: Arc<Semaphore>,
    shared: Arc<Shared<C>>,
}

struct Shared<C: Connector> {
    connector: Arc<C>,
    idle: Mutex<Vec<Idle<C::Client>>>,
}

struct Idle<T> {
    client: T,
    driver: Driver,
    since: Instant,
}

/// Reads have connections of their own, so that `/verify` never waits behind a disk or a lock.
pub(super) struct Pools<C: Connector> {
    pub(super) reads: Pool<C>,
    pub(super) writes: Pool<C>,
}

impl<C: Connector> Pools<C> {
    pub(super) fn new(connector: C, connections: usize) -> Self {
        let connector = Arc::new(connector);
        let pool = |size| Pool {
            places: Arc::new(Semaphore::new(size)),
            shared: Arc::new(Shared { connector: connector.clone(), idle: Mutex::default() }),
        };
        Self { reads: pool(connections / 2), writes: pool(connections.div_ceil(2)) }
    }
}

impl<C: Connector> Pool<C> {
    /// Gives `work` a connection for `time`. It is never tried again, since a commit whose
    /// answer is lost may have been made.
    pub(super) async fn run<T, F>(
        &self,
        time: Duration,
        work: impl FnOnce(C::Client) -> F + Send + 'static,
    ) -> Result<T, StoreError>
    where
        T: Send + 'static,
        F: Future<Output = Result<T, StoreError>> + Send + 'static,
    {
        let Ok(Ok(place)) = timeout(PATIENCE, self.places.clone().acquire_owned()).await else {
            return Err(StoreError::new(format!("all connections to {} are busy", C::NAME)));
        };
        let shared = self.shared.clone();
        // In a task, so that a connection is judged even if the caller gives up first.
        let task = tokio::spawn(async move {
            let _place = place;
            let (client, driver) = shared.take().await?;
            let result =
                timeout(time, work(client.clone())).await.map_err(|_| shared.silent())??;
            shared.idle().push(Idle { client, driver, since: Instant::now() });
            Ok(result)
        });
        task.await.map_err(StoreError::new)?
    }
}

impl<C: Connector> Shared<C> {
    async fn take(&self) -> Result<(C::Client, Driver), StoreError> {
        let idle = {
            let mut idle = self.idle();
            idle.retain(|own| !own.driver.0.is_finished() && own.since.elapsed() < MAX_IDLE);
            idle.pop()
        };
        match idle {
            Some(Idle { client, driver, .. }) => Ok((client, driver)),
            None => timeout(PATIENCE, self.connector.connect()).await.map_err(|_| self.silent())?,
        }
    }

    /// The idle connections lead to the same server, and each would cost another wait.
    fn silent(&self) -> StoreError {
        self.idle().clear();
        StoreError::new(format!("{} does not answer", C::NAME))
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Idle<C::Client>>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
