//! Reading and deleting a user's enrolments, which takes no key.

use authgraph_engine::identity::UserId;
use authgraph_engine::store::{Expect, Store, Write};
use jiff::Timestamp;

use super::counters::{counter, flow_key_counter};
use super::factor::SecondFactor;
use super::record::{EnrolmentRecord, handle_key, key};
use crate::identity::UserError;
use crate::identity::record::decode;

/// The writes that leave nothing of a user's factors.
pub(in crate::identity) async fn removal(
    store: &dyn Store,
    user: &UserId,
    now: Timestamp,
) -> Result<Vec<Write>, UserError> {
    let mut writes = vec![flow_key_counter(user).reset()];
    for &kind in SecondFactor::ALL {
        writes.extend(deletion(kind, user, load(store, kind, user, now).await?.0));
    }
    Ok(writes)
}

pub(super) async fn load(
    store: &dyn Store,
    kind: SecondFactor,
    user: &UserId,
    now: Timestamp,
) -> Result<(Option<EnrolmentRecord>, Expect), UserError> {
    let stored = store.get(&key(kind, user), now).await?;
    let record = stored.as_ref().map(decode::<EnrolmentRecord>).transpose()?;
    if record.as_ref().is_some_and(|record| !record.is_of(kind, user)) {
        return Err(UserError::Encryption("an enrolment was moved to another user".into()));
    }
    Ok((record, Expect::unchanged(stored.as_ref())))
}

pub(super) fn deletion(
    kind: SecondFactor,
    user: &UserId,
    record: Option<EnrolmentRecord>,
) -> Vec<Write> {
    let handles = record.into_iter().flat_map(|record| record.handles);
    let keys = handles.map(|handle| handle_key(&handle)).chain([key(kind, user)]);
    let deletions = keys.map(|key| Write::delete(key, Expect::Anything));
    deletions.chain([counter(kind, user).reset()]).collect()
}
