//! Serving one release after another, on the same sockets.
//!
//! A [`Server`] never changes. A reload makes a new one, and each request is answered from start
//! to end by the one that was current when it came.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use axum::Router;
use tokio::net::TcpListener;
use tokio::sync::watch;

use super::listener::Connections;
use super::{MAX_RUNNING, Server, upkeep};

/// How long open requests get to finish once the listeners are closed.
const DRAIN_TIME: Duration = Duration::from_secs(20);

/// A server and its routes: all that a reload replaces.
#[derive(Clone)]
pub(crate) struct Release {
    pub(crate) server: Arc<Server>,
    pub(crate) public: Router,
    pub(crate) admin: Router,
}

/// Whom a listener is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Public,
    Admin,
}

/// The current release.
pub(crate) struct Live(watch::Sender<Release>);

impl Live {
    pub(crate) fn new(first: Release) -> Self {
        announce(&first.server);
        Self(watch::Sender::new(first))
    }

    pub(crate) fn server(&self) -> Arc<Server> {
        self.0.borrow().server.clone()
    }

    pub(crate) fn replace(&self, next: Release) {
        announce(&next.server);
        self.0.send_replace(next);
    }

    pub(crate) fn subscribe(&self) -> watch::Receiver<Release> {
        self.0.subscribe()
    }
}

fn announce(server: &Server) {
    server.metrics.announce(server.engines().map(|engine| engine.graph()));
}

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
