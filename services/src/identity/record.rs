//! What the store holds of a user.
//!
//! A record grows by fields that have a default and are not written while they hold it. An unknown
//! field is refused: it may be a block, or something that rewriting the record would lose.

use authgraph_engine::identity::UserId;
use authgraph_engine::store::{Expect, Key, Record, StoreError, Write};
use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::encryption::Protected;
use super::name::{FoldedName, name_keys};
use super::{User, UserError, UserStatus};

const MAX_RECORD_BYTES: usize = 64 << 10;

/// How many records are read at a time.
pub(super) const PAGE: usize = 1000;

/// The `format` of every record of this module. No other number can be read.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(into = "u32", try_from = "u32")]
pub(super) struct Format;

impl From<Format> for u32 {
    fn from(_: Format) -> Self {
        1
    }
}

impl TryFrom<u32> for Format {
    type Error = &'static str;

    fn try_from(number: u32) -> Result<Self, Self::Error> {
        (number == u32::from(Self)).then_some(Self).ok_or("an unknown format")
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct UserRecord {
    format: Format,
    pub(super) user: User,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) credentials: Vec<Credential>,
    /// Set if this is no user, and only keeps others from the subject of that one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) subject_of: Option<UserId>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Credential {
    /// That of its definition.
    pub(super) name: String,
    /// Random. It changes with the password, and not when only the hash is rewritten.
    pub(super) serial: u64,
    pub(super) hash: Protected,
    pub(super) changed: Timestamp,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) temporary: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) expires: Option<Timestamp>,
    /// When an operator blocked it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) blocked: Option<Timestamp>,
    /// The hashes before it, newest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) history: Vec<Protected>,
}

/// Says whose a name is.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct NameRecord {
    pub(super) format: Format,
    pub(super) id: UserId,
}

impl UserRecord {
    pub(super) fn new(user: User) -> Self {
        Self { format: Format, user, credentials: Vec::new(), subject_of: None }
    }

    /// What is left of a user who is removed.
    pub(super) fn removed(user: &User) -> Self {
        let (subject, status) = (user.subject.clone(), UserStatus::Removed);
        Self::new(User { subject, status, ..User::new(user.id.clone()) })
    }

    pub(super) fn key(&self) -> Key {
        FoldedName::of(self.user.id.as_str()).user_key()
    }

    pub(super) fn is_removed(&self) -> bool {
        self.user.status == UserStatus::Removed
    }

    /// A removed user's name is free.
    pub(super) fn name_keys(&self) -> Vec<Key> {
        let User { organization, name, .. } = &self.user;
        if self.is_removed() {
            Vec::new()
        } else {
            name_keys(organization.as_deref(), name.as_str())
        }
    }

    /// The write that makes the free name record at `key` this user's.
    pub(super) fn claim(&self, key: Key) -> Result<Write, UserError> {
        let claim = encode(&NameRecord { format: Format, id: self.user.id.clone() }, None)?;
        Ok(Write::put(key, Expect::Absent, claim))
    }

    pub(super) fn credential(&self, name: &str) -> Option<&Credential> {
        self.credentials.iter().find(|credential| credential.name == name)
    }

    pub(super) fn credential_mut(&mut self, name: &str) -> Result<&mut Credential, UserError> {
        let mut credentials = self.credentials.iter_mut();
        credentials.find(|credential| credential.name == name).ok_or(UserError::NoCredential)
    }

    pub(super) fn add_credential(&mut self, credential: Credential) -> Result<(), UserError> {
        if self.credential(&credential.name).is_some() {
            return Err(UserError::invalid("a credential is given twice"));
        }
        self.credentials.push(credential);
        Ok(())
    }

    pub(super) fn put_credential(&mut self, credential: Credential) {
        self.credentials.retain(|other| other.name != credential.name);
        self.credentials.push(credential);
    }
}

pub(super) fn decode<T: DeserializeOwned>(record: &Record) -> Result<T, StoreError> {
    // serde's message may quote the record.
    serde_json::from_slice(&record.value)
        .map_err(|_| StoreError::new("a user's record is damaged or from a newer authgraph"))
}

pub(super) fn encode(
    value: &impl Serialize,
    expires: Option<Timestamp>,
) -> Result<Record, UserError> {
    let bytes = serde_json::to_vec(value).map_err(UserError::internal)?;
    if bytes.len() > MAX_RECORD_BYTES {
        return Err(UserError::invalid("a user's record holds at most 64 KiB"));
    }
    Ok(Record::new(bytes, expires))
}
