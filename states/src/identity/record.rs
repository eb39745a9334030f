//! A user as the store holds one.

use std::collections::BTreeSet;

use authgraph_engine::identity::{Role, UserId};
use authgraph_engine::store::{Record, StoreError};
use serde::{Deserialize, Serialize};

use super::hash::PasswordHash;
use super::{Email, Mobile, User};

const FORMAT: u32 = 1;

/// The credential that `password` checks.
const PASSWORD: &str = "password";

/// Grows by fields that have a default and are not written while they hold it. An unknown field
/// is refused: it may be a block, or something that rewriting the record would lose.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct UserRecord {
    format: u32,
    id: UserId,
    /// The first of each kind is the one in use.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    contacts: Vec<Contact>,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    roles: BTreeSet<Role>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    credentials: Vec<Credential>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Contact {
    kind: ContactKind,
    value: String,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum ContactKind {
    Email,
    Mobile,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Credential {
    name: String,
    hash: PasswordHash,
}

impl UserRecord {
    pub(super) fn new(user: User) -> Self {
        let email = user.email.map(|email| Contact { kind: ContactKind::Email, value: email.0 });
        let mobile =
            user.mobile.map(|number| Contact { kind: ContactKind::Mobile, value: number.0 });
        let contacts = email.into_iter().chain(mobile).collect();
        Self { format: FORMAT, id: user.id, contacts, roles: user.roles, credentials: Vec::new() }
    }

    pub(super) fn read(record: &Record) -> Result<Self, StoreError> {
        // serde's message may quote the record.
        let user = serde_json::from_slice::<Self>(&record.value).ok();
        user.filter(|user| user.format == FORMAT)
            .ok_or_else(|| StoreError::new("a user's record is damaged or from a newer authgraph"))
    }

    pub(super) fn to_record(&self) -> Result<Record, StoreError> {
        Ok(Record::new(serde_json::to_vec(self).map_err(StoreError::new)?, None))
    }

    pub(super) fn into_user(self) -> User {
        let first = |kind| {
            let contact = self.contacts.iter().find(|contact| contact.kind == kind);
            contact.map(|contact| contact.value.clone())
        };
        let (email, mobile) = (first(ContactKind::Email), first(ContactKind::Mobile));
        User { id: self.id, email: email.map(Email), mobile: mobile.map(Mobile), roles: self.roles }
    }

    pub(super) fn password(&self) -> Option<&PasswordHash> {
        let credential = self.credentials.iter().find(|credential| credential.name == PASSWORD);
        credential.map(|credential| &credential.hash)
    }

    pub(super) fn set_password(&mut self, hash: PasswordHash) {
        self.credentials.retain(|credential| credential.name != PASSWORD);
        self.credentials.push(Credential { name: PASSWORD.into(), hash });
    }
}
