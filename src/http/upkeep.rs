//! The work that no request waits for.

use std::time::Duration;

use super::Server;

const SAVE_EVERY: Duration = Duration::from_secs(1);
const SWEEP_EVERY: Duration = Duration::from_secs(60);

/// Saves the sessions' activity and sweeps the store, until `stop`.
pub(super) async fn run_until(server: &Server, stop: impl Future<Output = ()>) {
    let sweep = async {
        loop {
            tokio::time::sleep(SWEEP_EVERY).await;
            if let Err(error) = server.store.sweep(server.clock.now()).await {
                tracing::error!("cannot sweep the store: {error}");
            }
        }
    };
    let save = async {
        tokio::pin!(stop);
        // Stops only between rounds, since a round that is dropped loses what it has taken.
        while tokio::time::timeout(SAVE_EVERY, &mut stop).await.is_err() {
            for flow in &server.flows {
                report(flow.engine.save_activity().await);
            }
        }
    };
    tokio::select! {
        () = sweep => {}
        () = save => {}
    }
}

/// Saves what is left, so that a restart makes no session look idle.
pub(super) async fn finish(server: &Server) {
    for flow in &server.flows {
        report(flow.engine.save_all_activity().await);
    }
}

fn report(saved: Result<(), authgraph_engine::store::StoreError>) {
    if let Err(error) = saved {
        tracing::error!("cannot save the sessions' activity: {error}");
    }
}
