//! Which terms a user has accepted, and when.

use authgraph_engine::identity::UserId;
use authgraph_engine::store::{Commit, Expect, Key, Write};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::Enrolments;
use crate::identity::UserError;
use crate::identity::failures::MAX_RACES;
use crate::identity::record::{Format, decode, encode};

/// How many acceptances are kept of a user. The audit log has the older ones.
const MAX_ACCEPTANCES: usize = 100;

/// A user has accepted one version of the terms.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Acceptance {
    /// The `version` of the `terms` state.
    pub version: String,
    /// When.
    pub time: Timestamp,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct TermsRecord {
    format: Format,
    accepted: Vec<Acceptance>,
}

pub(super) fn key(user: &UserId) -> Key {
    Key::hashed("terms", &[user.as_str().as_bytes()])
}

impl Enrolments {
    /// The terms that a user has accepted, oldest first.
    pub async fn accepted_terms(&self, user: &UserId) -> Result<Vec<Acceptance>, UserError> {
        Ok(self.load_terms(user).await?.0.accepted)
    }

    /// Records that a user accepts a version now. Gives false if they had already.
    #[doc(hidden)]
    pub async fn accept_terms(&self, user: &UserId, version: &str) -> Result<bool, UserError> {
        for _ in 0..MAX_RACES {
            let (mut record, unchanged) = self.load_terms(user).await?;
            let accepted = &mut record.accepted;
            if accepted.iter().any(|earlier| earlier.version == version) {
                return Ok(false);
            }
            accepted.push(Acceptance { version: version.to_owned(), time: self.now() });
            accepted.drain(..accepted.len().saturating_sub(MAX_ACCEPTANCES));
            let write = Write::put(key(user), unchanged, encode(&record, None)?);
            if self.0.commit(vec![write]).await? == Commit::Applied {
                return Ok(true);
            }
        }
        Err(UserError::contended())
    }

    async fn load_terms(&self, user: &UserId) -> Result<(TermsRecord, Expect), UserError> {
        let stored = self.0.store.get(&key(user), self.now()).await?;
        let record = stored.as_ref().map(decode).transpose()?.unwrap_or_default();
        Ok((record, Expect::unchanged(stored.as_ref())))
    }
}
