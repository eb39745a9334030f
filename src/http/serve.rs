//! Serving, from the first connection to the last request.

use std::sync::atomic::Ordering;
use std::time::Duration;

use tokio::net::TcpListener;

use super::listener::Connections;
use super::release::{Live, Side};
use super::server::MAX_RUNNING;
use super::upkeep;

/// How long open requests get to finish once the listeners are closed.
const DRAIN_TIME: Duration = Duration::from_secs(20);

impl Live {
    /// Answers until `stop`, then lets open requests finish and saves what is pending.
    pub(crate) async fn run(
        &self,
        listeners: Vec<(TcpListener, Side)>,
        stop: impl Future<Output = ()>,
    ) {
        let connections = Connections::accept(listeners, self.subscribe());
        let notice = async {
            stop.await;
            let server = self.server();
            server.is_draining.store(true, Ordering::Relaxed);
            if !server.options.drain_delay.is_zero() {
                tracing::info!("draining");
                tokio::time::sleep(server.options.drain_delay).await;
            }
        };
        upkeep::run_until(self, notice).await;
        tracing::info!("stopping");
        let server = self.server();
        let drain = async {
            connections.close().await;
            drop(server.running.acquire_many(MAX_RUNNING).await);
        };
        if tokio::time::timeout(DRAIN_TIME, drain).await.is_err() {
            tracing::warn!("some requests did not finish in time");
        }
        upkeep::finish(&server).await;
    }
}
