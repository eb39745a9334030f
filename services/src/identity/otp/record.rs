//! What the store holds of a code.

use std::time::Duration;

use authgraph_engine::identity::UserId;
use authgraph_engine::run::later;
use authgraph_engine::store::{Expect, Key, Write};
use base64::Engine;
use base64::prelude::BASE64_STANDARD as BASE64;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::identity::UserError;
use crate::identity::encryption::Protected;
use crate::identity::record::{Format, encode};
use crate::one_time::Tries;

/// How long after it has expired a code's fate can be looked up.
pub(super) const RETENTION: Duration = Duration::from_secs(24 * 60 * 60);

/// What has become of a code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum OtpStatus {
    /// It can be tried.
    Active,
    /// It can be tried, and the Data Adapter knows it.
    External,
    /// It has been accepted.
    Used,
    /// It has expired, or its tries are used up.
    Blocked,
    /// It was replaced or withdrawn.
    Removed,
}

impl OtpStatus {
    pub(in crate::identity) fn is_open(self) -> bool {
        matches!(self, Self::Active | Self::External)
    }
}

/// What may be shown of a code. It is also a storage format.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Otp {
    /// A random UUID.
    pub id: String,
    /// The name of its definition.
    pub name: String,
    /// Whom it is for.
    pub user: Option<UserId>,
    /// The credential against which its failures count too.
    pub credential: Option<String>,
    /// The id of its operation.
    pub operation: Option<String>,
    /// What has become of it.
    pub status: OtpStatus,
    /// When it was made.
    pub created: Timestamp,
    /// From when it no longer works.
    pub expires: Timestamp,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::identity) struct OtpRecord {
    pub(super) format: Format,
    pub(in crate::identity) otp: Otp,
    pub(super) attempts: u64,
    /// The hash of the data that it approves.
    pub(super) data: String,
    /// Ours, unless the Data Adapter has made it.
    pub(super) code: Option<Protected>,
    /// What the Data Adapter calls its own.
    pub(in crate::identity) message_id: Option<String>,
    /// That of its user, which tells them from a later one with the same id.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(in crate::identity) subject: Option<crate::identity::SubjectId>,
}

/// The newest code of an operation or user.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Newest {
    pub(super) format: Format,
    pub(super) id: String,
    /// From when the next one may be sent.
    pub(super) resend: Timestamp,
}

impl OtpRecord {
    pub(in crate::identity) fn is_for(&self, data: &str) -> bool {
        self.data == data_hash(&self.otp.id, data)
    }

    pub(in crate::identity) fn tries(&self, now: Timestamp) -> Tries {
        let lifetime = now.duration_until(self.otp.expires).unsigned_abs();
        Tries::new(Key::new("otp-tries", self.otp.id.as_bytes()), self.attempts, lifetime)
    }

    pub(in crate::identity) fn attempts(&self) -> u64 {
        self.attempts
    }

    pub(super) fn write(&self, expect: Expect) -> Result<Write, UserError> {
        let record = encode(self, Some(later(self.otp.expires, RETENTION)))?;
        Ok(Write::put(otp_key(&self.otp.id), expect, record))
    }

    /// The user and the data are bound too, so a stored code cannot be turned to others.
    pub(super) fn owner(&self) -> String {
        let user = self.otp.user.as_ref().map_or("", UserId::as_str);
        format!("{} {} {user}", self.otp.id, self.data)
    }
}

pub(super) fn data_hash(id: &str, data: &str) -> String {
    BASE64.encode(Sha256::new().chain_update(id).chain_update(data).finalize())
}

pub(super) fn otp_key(id: &str) -> Key {
    Key::hashed("otp", &[id.as_bytes()])
}

pub(super) fn newest_of(operation: &str) -> Key {
    Key::hashed("otp-of-operation", &[operation.as_bytes()])
}
