//! The work that no request waits for.

use std::time::Duration;

use authgraph_engine::store::StoreError;

use super::Server;
use super::release::Live;

const SAVE_EVERY: Duration = Duration::from_secs(1);
const SAVE_TIMEOUT: Duration = Duration::from_secs(10);
const RELAY_TIMEOUT: Duration = Duration::from_secs(2);
const STATES_EVERY: Duration = Duration::from_secs(1);
const SWEEP_EVERY: Duration = Duration::from_secs(60);

/// Saves the sessions' activity, logs the commands' events, sweeps the store and lets the states
/// work, until `stop`.
pub(crate) async fn run_until(live: &Live, stop: impl Future<Output = ()>) {
    let sweeping = async {
        loop {
            let server = live.server();
            if let Err(error) = server.store.sweep(server.clock.now()).await {
                tracing::error!("cannot sweep the store: {error}");
            }
            drop(server);
            tokio::time::sleep(SWEEP_EVERY).await;
        }
    };
    let working = async {
        loop {
            tokio::time::sleep(STATES_EVERY).await;
            for flow in &live.server().flows {
                flow.engine.upkeep().await;
            }
        }
    };
    let saving = async {
        tokio::pin!(stop);
        // Stops only between rounds, since a round that is dropped loses what it has taken.
        while tokio::time::timeout(SAVE_EVERY, &mut stop).await.is_err() {
            for flow in &live.server().flows {
                save(flow.engine.save_activity()).await;
            }
            relay(&live.server()).await;
        }
    };
    tokio::select! {
        () = working => {}
        () = sweeping => {}
        () = saving => {}
    }
}

/// Saves what is left, so that a restart makes no session look idle.
pub(crate) async fn finish(server: &Server) {
    for flow in &server.flows {
        save(flow.engine.save_all_activity()).await;
    }
    relay(server).await;
}

/// After a failure the events stay in the store, and the sweep reports that it is down.
async fn relay(server: &Server) {
    let relaying = crate::audit::relay(&*server.store, server.clock.now());
    if let Ok(Err(error)) = tokio::time::timeout(RELAY_TIMEOUT, relaying).await {
        tracing::debug!("cannot read the commands' audit events: {error}");
    }
}

/// Gives up on a store that hangs, which would otherwise keep the process from stopping.
async fn save(saving: impl Future<Output = Result<(), StoreError>>) {
    let late = |_| Err(StoreError::new("the store does not answer"));
    if let Err(error) = tokio::time::timeout(SAVE_TIMEOUT, saving).await.unwrap_or_else(late) {
        tracing::error!("cannot save the sessions' activity: {error}");
    }
}
