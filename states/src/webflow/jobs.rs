//! The work that no request waits for: timeouts, and notices that are retried until delivered.
//!
//! Jobs are records, in the order of their due time, so any node can do them after any crash.

use std::time::Duration;

use authgraph_engine::run::later;
use authgraph_engine::store::{Expect, Key, Record, StoreError, Write};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::operation::{Aftercare, FORMAT, Operation};
use super::words::Status;
use super::{fraud, push};

/// Apart, so that notices for a service that is down stand before no timeout.
#[derive(Clone, Copy)]
pub(super) enum Queue {
    Timeouts,
    Notices,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Job {
    /// Ends the operation with this id, if it is overdue.
    Expire(String),
    /// Sends this to the Data Adapter's `operation/change`.
    Change(Value),
    /// Sends this to the anti-fraud service.
    FraudEnd(Value),
    /// Takes this operation off the user's phone.
    Withdraw(String),
    /// Sends this to the Push Server, once.
    Push(Value),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Stored<C> {
    pub(super) format: u32,
    #[serde(rename = "chore")]
    pub(super) job: C,
    pub(super) failures: u32,
}

impl Queue {
    pub(super) fn kind(self) -> &'static str {
        match self {
            Self::Timeouts => "webflow-timeout",
            Self::Notices => "webflow-notice",
        }
    }
}

impl Job {
    /// What a change of an operation calls for, and when.
    pub(super) fn arising(
        aftercare: Aftercare,
        before: Option<&Operation>,
        after: &Operation,
        now: Timestamp,
    ) -> Vec<(Self, Timestamp)> {
        let mut jobs = Vec::new();
        let current = after.pending.token.as_ref().map(|request| &request.id);
        if let Some(dropped) = before.and_then(|before| before.pending.token.as_ref())
            && Some(&dropped.id) != current
        {
            jobs.push((Self::Withdraw(dropped.id.clone()), now));
            jobs.extend(push::closing(dropped, after).map(|push| (Self::Push(push), now)));
        }
        jobs.extend(after.unusable_request.clone().map(|id| (Self::Withdraw(id), now)));
        if before.is_none() {
            jobs.push((Self::Expire(after.id.clone()), just_after(after.expires)));
        }
        if !after.is_open() && aftercare.notifies {
            let mut notice = after.for_adapter();
            notice["operationChange"] = json!(match after.status {
                _ if after.was_canceled() => "CANCELED",
                Status::Done => "DONE",
                _ => "FAILED",
            });
            jobs.push((Self::Change(notice), now));
            jobs.extend(fraud::farewell(after).map(|call| (Self::FraudEnd(call), now)));
        }
        jobs
    }

    pub(super) fn schedule(
        &self,
        operation: &str,
        due: Timestamp,
        failures: u32,
    ) -> Result<Write, StoreError> {
        let queue = if matches!(self, Self::Expire(_)) { Queue::Timeouts } else { Queue::Notices };
        let unique = getrandom::u64().map_err(StoreError::new)?.to_be_bytes();
        let key = Key::new(queue.kind(), [place(operation, due), unique.into()].concat());
        let value = serde_json::to_vec(&Stored { format: FORMAT, job: self, failures });
        Ok(Write::put(key, Expect::Absent, Record::new(value.map_err(StoreError::new)?, None)))
    }
}

/// Where the jobs of an operation's name that are due at `time` stand.
pub(super) fn place(name: &str, time: Timestamp) -> Vec<u8> {
    [name.as_bytes(), &[0], &time.as_millisecond().max(0).to_be_bytes()].concat()
}

pub(super) fn just_after(time: Timestamp) -> Timestamp {
    later(time, Duration::from_millis(1))
}
