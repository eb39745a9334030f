//! A store that lets other work come between two calls of a request, as a slow one would.

use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use authgraph_engine::load::{Flow, Host};
use authgraph_engine::run::Engine;
use authgraph_engine::source::MemoryFiles;
use authgraph_engine::store::{
    Commit, Durability, Key, MemoryStore, Record, Store, StoreError, Write,
};
use authgraph_engine::testing::{Bench, NamesAsSecrets};
use futures_util::future::BoxFuture;
use jiff::Timestamp;

use crate::support::files_of;

pub(crate) struct Interruption {
    store: Arc<MemoryStore>,
    plan: Mutex<Plan>,
}

#[derive(Default)]
struct Plan {
    calls: usize,
    work: Option<(usize, BoxFuture<'static, ()>)>,
}

/// A second node with the bench's store and clock.
pub(crate) fn interrupted(bench: &Bench, flow: &str) -> (Engine, Arc<Interruption>) {
    let files = Arc::new(files_of(flow).into_iter().collect::<MemoryFiles>());
    let flow = Flow::load(&["flow.yaml".into()], &*files, &authgraph_states::registry()).unwrap();
    let store = Arc::new(Interruption { store: bench.store.clone(), plan: Mutex::default() });
    let host = Host::new(store.clone(), bench.clock.clone(), files, Arc::new(NamesAsSecrets));
    (flow.build(host).unwrap().0, store)
}

impl Interruption {
    /// Counts the calls anew from 0, and does `work` before the one with this number.
    pub(crate) fn before_call(&self, call: usize, work: impl Future<Output = ()> + Send + 'static) {
        *self.plan.lock().unwrap() = Plan { calls: 0, work: Some((call, Box::pin(work))) };
    }

    pub(crate) fn calls(&self) -> usize {
        self.plan.lock().unwrap().calls
    }

    async fn store(&self) -> &MemoryStore {
        let due = {
            let Plan { calls, work } = &mut *self.plan.lock().unwrap();
            *calls += 1;
            work.take_if(|(call, _)| *call < *calls)
        };
        if let Some((_, work)) = due {
            work.await;
        }
        &self.store
    }
}

#[async_trait]
impl Store for Interruption {
    async fn get(&self, key: &Key, now: Timestamp) -> Result<Option<Record>, StoreError> {
        self.store().await.get(key, now).await
    }

    async fn commit(
        &self,
        writes: Vec<Write>,
        durability: Durability,
        now: Timestamp,
    ) -> Result<Commit, StoreError> {
        self.store().await.commit(writes, durability, now).await
    }

    async fn scan(
        &self,
        kind: &'static str,
        after: Option<&[u8]>,
        limit: usize,
        now: Timestamp,
    ) -> Result<Vec<(Key, Record)>, StoreError> {
        self.store().await.scan(kind, after, limit, now).await
    }

    async fn sweep(&self, now: Timestamp) -> Result<(), StoreError> {
        self.store().await.sweep(now).await
    }
}
