//! What the store holds of one user's factor of one kind.

use std::collections::BTreeSet;

use authgraph_engine::identity::UserId;
use authgraph_engine::store::{Expect, Key, Store, Write};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::guesses::{counter, flow_key_counter};
use super::{Enrolled, SecondFactor, terms};
use crate::identity::encryption::{Binding, Protected};
use crate::identity::record::{Format, decode};
use crate::identity::{Definitions, UserError};

pub(super) const KIND: &str = "enrolment";

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct EnrolmentRecord {
    format: Format,
    pub(super) user: UserId,
    factor: String,
    /// JSON.
    content: Protected,
    /// Outside the content, so that a user can be removed without a key.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(super) handles: BTreeSet<String>,
}

/// A secret that the user has been shown and has not yet confirmed.
#[derive(Serialize, Deserialize)]
pub struct Pending(pub(super) EnrolmentRecord);

pub(super) fn key(kind: SecondFactor, user: &UserId) -> Key {
    Key::hashed(KIND, &[kind.name().as_bytes(), user.as_str().as_bytes()])
}

pub(super) fn handle_key(handle: &str) -> Key {
    Key::hashed("enrolment-handle", &[handle.as_bytes()])
}

impl EnrolmentRecord {
    pub(super) fn seal<T: Enrolled>(
        user: &UserId,
        content: &T,
        definitions: &Definitions,
    ) -> Result<Self, UserError> {
        let mut record = Self {
            format: Format,
            user: user.clone(),
            factor: T::KIND.name().into(),
            content: Protected::Plain(serde_json::to_string(content).map_err(UserError::internal)?),
            handles: content.handles().into_iter().collect(),
        };
        if let (Protected::Plain(text), false) =
            (&record.content, definitions.record_keys.is_empty())
        {
            record.content = definitions.record_keys.seal(text, &record.binding())?;
        }
        Ok(record)
    }

    pub(super) fn is_of(&self, kind: SecondFactor, user: &UserId) -> bool {
        self.factor == kind.name() && self.user == *user
    }

    pub(super) fn open<T: Enrolled>(&self, definitions: &Definitions) -> Result<T, UserError> {
        // serde's message may quote the secret.
        serde_json::from_str(&self.text(definitions)?)
            .map_err(|_| UserError::internal("an enrolment is damaged or from a newer authgraph"))
    }

    /// Gives whether it was not yet under the first key.
    pub(super) fn seal_anew(&mut self, definitions: &Definitions) -> Result<bool, UserError> {
        let keys = &definitions.record_keys;
        let is_due = !keys.is_empty() && !keys.is_current(&self.content);
        if is_due {
            self.content = keys.seal(&self.text(definitions)?, &self.binding())?;
        }
        Ok(is_due)
    }

    /// Where a hash must be encrypted, so must this: whoever can write the store could enrol.
    fn text(&self, definitions: &Definitions) -> Result<String, UserError> {
        let mut credentials = definitions.credentials.iter();
        let must_be_sealed = credentials.any(|own| own.is_encrypted && !own.accepts_unencrypted);
        if must_be_sealed && matches!(self.content, Protected::Plain(_)) {
            let why = "an enrolment is not encrypted, and `acceptUnencrypted` is off";
            return Err(UserError::Encryption(why.into()));
        }
        definitions.record_keys.open(&self.content, &self.binding())
    }

    fn binding(&self) -> Binding<'_> {
        Binding { kind: KIND, owner: self.user.as_str(), definition: &self.factor }
    }
}

/// The writes that leave nothing of a user's factors, or of the terms that they have accepted.
pub(in crate::identity) async fn removal(
    store: &dyn Store,
    user: &UserId,
    now: Timestamp,
) -> Result<Vec<Write>, UserError> {
    let mut writes =
        vec![flow_key_counter(user).reset(), Write::delete(terms::key(user), Expect::Anything)];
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
