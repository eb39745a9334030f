//! Reloading on SIGHUP or when a file changes: wholly, or not at all.

use std::convert::Infallible;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use authgraph_engine::run::AUDIT;
use tokio::runtime::Handle;
use tokio::task::spawn_blocking;

use super::failure::Failure;
use super::load::{Loader, Rejection};
use super::log;
use super::watch::{Recorder, Snapshot};
use crate::http::Live;

const POLL_EVERY: Duration = Duration::from_millis(500);

/// Reloads, one at a time, for as long as it is polled. `loaded` is what the first load read.
pub(super) async fn run(
    loader: Arc<Loader>,
    live: &Live,
    mut hangups: Hangups,
    mut loaded: Snapshot,
) -> Infallible {
    loop {
        tokio::select! {
            () = hangups.next() => log::reopen_audit_file(),
            () = change_of(&loaded), if loader.settings.watch == Some(true) => {}
        }
        loaded = reload(loader.clone(), live).await;
    }
}

/// Gives what it has read, also if that was refused, so that only a further change is tried.
async fn reload(loader: Arc<Loader>, live: &Live) -> Snapshot {
    let (before, files) = (live.server(), Arc::<Recorder>::default());
    let load = {
        let (before, files) = (before.clone(), files.clone());
        move || {
            let build = loader.build(loader.read(&files)?, before.store(), Some(&before));
            Handle::current().block_on(build)
        }
    };
    let panicked = |_| Err(Rejection::Other(Failure::failed("loading has panicked")));
    let next = spawn_blocking(load).await.unwrap_or_else(panicked);
    before.metrics().count_reload(next.is_ok());
    let previous = before.version();
    match next {
        Ok(release) => {
            let flow_version = release.server.version();
            live.replace(release);
            tracing::info!(target: AUDIT, event = "reload", flow_version, previous, "reloaded");
        }
        Err(rejection) => {
            let (reason, flow_version) = (rejection.explain(), previous);
            tracing::error!(flow_version, reason, "not reloaded; the flow before goes on serving");
            tracing::info!(target: AUDIT, event = "reload-refused", flow_version, reason);
        }
    }
    files.snapshot()
}

/// Completes once the files differ from `loaded` and have stopped changing.
async fn change_of(loaded: &Snapshot) {
    let mut last = loaded.clone();
    loop {
        tokio::time::sleep(POLL_EVERY).await;
        let watched = loaded.clone();
        let Ok(now) = spawn_blocking(move || watched.again()).await else { continue };
        if now == last && now != *loaded {
            return;
        }
        last = now;
    }
}

/// SIGHUP, where there is such a thing. Until this is made, the signal ends the process.
pub(super) struct Hangups(#[cfg(unix)] tokio::signal::unix::Signal);

impl Hangups {
    pub(super) fn new() -> io::Result<Self> {
        #[cfg(unix)]
        return tokio::signal::unix::signal(tokio::signal::unix::SignalKind::hangup()).map(Self);
        #[cfg(not(unix))]
        Ok(Self())
    }

    async fn next(&mut self) {
        #[cfg(unix)]
        if self.0.recv().await.is_some() {
            return;
        }
        std::future::pending().await
    }
}
