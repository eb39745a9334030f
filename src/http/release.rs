//! Serving one release after another, on the same sockets.
//!
//! A [`Server`] never changes. A reload makes a new one, and each request is answered from start
//! to end by the one that was current when it came.

use std::sync::Arc;

use axum::Router;
use tokio::sync::watch;

use super::server::Server;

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

    pub(super) fn subscribe(&self) -> watch::Receiver<Release> {
        self.0.subscribe()
    }
}

fn announce(server: &Server) {
    server.metrics.announce(server.engines().map(|engine| engine.graph()));
}
