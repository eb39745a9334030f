//! Operations in the store. Each change is one conditional commit with all that follows from it,
//! so of two racing outcomes one is recorded, and is announced once.

use authgraph_engine::identity::UserId;
use authgraph_engine::run::later;
use authgraph_engine::store::{
    Commit, Durability, Expect, Key, Record, Store, StoreError, Version, Write,
};
use jiff::Timestamp;
use sha2::{Digest, Sha256};

use super::jobs::Job;
use super::operation::{Aftercare, FORMAT, Operation};

const OPERATION: &str = "webflow-operation";

/// By user and operation: the id of each one that is open.
const PENDING: &str = "webflow-pending";

/// The most operations that a user's list shows.
const MAX_LISTED: usize = 200;

/// An operation that is being changed.
pub(super) struct Held {
    pub(super) operation: Operation,
    stored: Option<(Operation, Version)>,
}

impl Held {
    pub(super) fn new(operation: Operation) -> Self {
        Self { operation, stored: None }
    }

    pub(super) async fn load(
        store: &dyn Store,
        id: &str,
        now: Timestamp,
    ) -> Result<Option<Self>, StoreError> {
        let Some(record) = store.get(&key(id), now).await? else { return Ok(None) };
        // serde's message may quote the record.
        let read = serde_json::from_slice::<Operation>(&record.value).ok();
        let operation = read.filter(|operation| operation.format == FORMAT).ok_or_else(|| {
            StoreError::new("an operation's record is damaged or from a newer authgraph")
        })?;
        Ok(Some(Self { stored: Some((operation.clone(), record.version)), operation }))
    }

    /// Stores it, unless it has changed since it was loaded. One that had ended is left alone.
    pub(super) async fn save(
        &self,
        aftercare: Aftercare,
        store: &dyn Store,
        now: Timestamp,
    ) -> Result<Commit, StoreError> {
        let (operation, before) = (&self.operation, self.stored.as_ref().map(|(before, _)| before));
        let encode = |operation| serde_json::to_vec(operation).map_err(StoreError::new);
        let bytes = encode(operation)?;
        if let Some(before) = before
            && (!before.is_open() || encode(before)? == bytes)
        {
            return Ok(Commit::Applied);
        }
        // An open one stays until its timeout has been recorded, however late that is.
        let expires = (!operation.is_open()).then(|| later(now, aftercare.retention));
        let expect = self.stored.as_ref().map_or(Expect::Absent, |&(_, own)| Expect::Version(own));
        let mut writes = vec![Write::put(key(&operation.id), expect, Record::new(bytes, expires))];
        if let Some(user) = &operation.user {
            let entry = Key::new(PENDING, [prefix(user), operation.id.clone().into()].concat());
            writes.push(match operation.is_open() {
                true => Write::put(entry, Expect::Anything, Record::new(Vec::new(), None)),
                false => Write::delete(entry, Expect::Anything),
            });
        }
        for (job, due) in Job::arising(aftercare, before, operation, now) {
            writes.push(job.schedule(&operation.name, due, 0)?);
        }
        store.commit(writes, Durability::Durable, now).await
    }
}

/// A user's operations that are open and have not expired, the most urgent first.
pub(super) async fn pending(
    store: &dyn Store,
    user: &UserId,
    now: Timestamp,
) -> Result<Vec<Operation>, StoreError> {
    let (prefix, mut operations) = (prefix(user), Vec::new());
    for (entry, _) in store.scan(PENDING, Some(&prefix), MAX_LISTED, now).await? {
        let Some(id) = entry.id().strip_prefix(prefix.as_slice()) else { break };
        let held = Held::load(store, &String::from_utf8_lossy(id), now).await?;
        operations.extend(held.map(|held| held.operation));
    }
    operations.retain(|operation| operation.is_open() && !operation.is_overdue(now));
    operations.sort_by_key(|operation| operation.expires);
    Ok(operations)
}

fn key(id: &str) -> Key {
    Key::hashed(OPERATION, &[id.as_bytes()])
}

fn prefix(user: &UserId) -> Vec<u8> {
    Sha256::digest(user.as_str()).to_vec()
}
