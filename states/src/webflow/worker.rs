//! Doing the jobs that are due. A notice is retried until it is delivered.

use std::time::Duration;

use authgraph_engine::run::{Clock, later};
use authgraph_engine::store::{Commit, Durability, Expect, Key, Record, Store, StoreError, Write};
use authgraph_services::identity::AdapterError;
use jiff::Timestamp;
use serde_json::Value;

use super::jobs::{Job, Queue, Stored, just_after, place};
use super::ledger::Held;
use super::operation::FORMAT;
use super::service::Service;
use super::{fraud, push};

/// A job that a node has begun is another's to do after this.
const LEASE: Duration = Duration::from_secs(120);
const FIRST_PAUSE: Duration = Duration::from_secs(2);
const LONGEST_PAUSE: Duration = Duration::from_secs(900);
const BATCH: usize = 32;

/// Does the jobs of one service.
pub(super) struct Worker<'a> {
    pub(super) service: &'a Service,
    pub(super) store: &'a dyn Store,
    pub(super) clock: &'a dyn Clock,
}

impl Worker<'_> {
    pub(super) async fn work(&self) -> Result<(), StoreError> {
        for queue in [Queue::Timeouts, Queue::Notices] {
            for definition in &self.service.definitions {
                self.drain(queue, &definition.table.name).await?;
            }
        }
        Ok(())
    }

    /// Does what is due for the operations of one name, up to the first notice that fails.
    async fn drain(&self, queue: Queue, name: &str) -> Result<(), StoreError> {
        let (first, began) = (place(name, Timestamp::UNIX_EPOCH), self.clock.now());
        let end = place(name, just_after(began));
        loop {
            let mut due = self.store.scan(queue.kind(), Some(&first), BATCH, began).await?;
            due.retain(|(key, _)| key.id() < end.as_slice());
            if due.is_empty() {
                return Ok(());
            }
            for (key, record) in due {
                if let Err(cause) = self.attempt(name, key, &record).await? {
                    tracing::warn!(operation = name, cause, "a notice will be sent again");
                    return Ok(());
                }
            }
        }
    }

    async fn attempt(
        &self,
        name: &str,
        key: Key,
        record: &Record,
    ) -> Result<Result<(), String>, StoreError> {
        let stored = serde_json::from_slice::<Stored<Job>>(&record.value).ok();
        let Stored { job, failures, .. } = stored
            .filter(|stored| stored.format == FORMAT)
            .ok_or_else(|| StoreError::new("a job is damaged or from a newer authgraph"))?;
        let lease = job.schedule(name, later(self.clock.now(), LEASE), failures)?;
        let release = Write::delete(lease.key.clone(), Expect::Anything);
        let taken = Write::delete(key, Expect::Version(record.version));
        if self.commit(vec![taken, lease]).await? == Commit::Conflict {
            return Ok(Ok(()));
        }
        let (outcome, again) = match &job {
            Job::Expire(id) => (Ok(()), self.expire(id).await?),
            notice => {
                let outcome = self.deliver(notice).await;
                let pause = (FIRST_PAUSE * (1 << failures.min(16))).min(LONGEST_PAUSE);
                let again = outcome.is_err().then(|| later(self.clock.now(), pause));
                (outcome, again)
            }
        };
        let next = again.map(|due| job.schedule(name, due, failures.saturating_add(1)));
        let _ = self.commit([release].into_iter().chain(next.transpose()?).collect()).await?;
        Ok(outcome)
    }

    /// Gives when to look again, if the operation is still open.
    async fn expire(&self, id: &str) -> Result<Option<Timestamp>, StoreError> {
        let now = self.clock.now();
        let Some(mut held) = Held::load(self.store, id, now).await? else { return Ok(None) };
        held.operation.lapse(now);
        let is_over = held.save(self.service.aftercare, self.store, now).await? == Commit::Applied
            && !held.operation.is_open();
        Ok((!is_over).then(|| just_after(held.operation.expires.max(now))))
    }

    /// A notice for a service that the flow no longer has is dropped.
    async fn deliver(&self, notice: &Job) -> Result<(), String> {
        let (path, body) = match (notice, &self.service.power_auth) {
            (Job::Change(body), _) => ("operation/change", body),
            (Job::FraudEnd(body), _) => (fraud::PATH, body),
            (Job::Withdraw(id), Some(server)) => {
                return server.withdraw(id).await.map_err(|cause| cause.to_string());
            }
            (Job::Push(message), _) => {
                if let Some(server) = &self.service.push_server {
                    push::send(server, message.clone()).await;
                }
                return Ok(());
            }
            _ => return Ok(()),
        };
        let Some(adapter) = self.service.adapter() else { return Ok(()) };
        match adapter.call::<Value>(path, body.clone()).await {
            // It says so of an operation that has ended with no user, and would say so for ever.
            Err(AdapterError::Refused(code))
                if path == fraud::PATH && code == "OPERATION_CONTEXT_INVALID" =>
            {
                Ok(())
            }
            answer => answer.map(drop).map_err(|cause| format!("{path}: {cause}")),
        }
    }

    /// Losing one of these only repeats a job.
    async fn commit(&self, writes: Vec<Write>) -> Result<Commit, StoreError> {
        self.store.commit(writes, Durability::Relaxed, self.clock.now()).await
    }
}
