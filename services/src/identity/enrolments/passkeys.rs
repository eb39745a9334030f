//! A user's passkeys, as they are stored.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use webauthn_rs_core::proto::Credential;

use crate::identity::{Enrolled, FactorName, SecondFactor};

/// A user's passkeys, oldest first.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Passkeys {
    /// At most [`Self::MAX`].
    pub keys: Vec<Passkey>,
}

/// One passkey of a user.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Passkey {
    /// The relying party's id.
    pub site: String,
    /// What the authenticator knows the user by: random bytes, in Base64url.
    pub handle: String,
    /// Its public key and counter.
    pub credential: Credential,
    /// When it was made.
    pub enrolled: Timestamp,
    /// When it last proved a login.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub used: Option<Timestamp>,
    /// What the user calls it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<FactorName>,
}

impl Enrolled for Passkeys {
    const KIND: SecondFactor = SecondFactor::Passkey;

    fn handles(&self) -> Vec<String> {
        self.keys.iter().map(|key| key.handle.clone()).collect()
    }
}

impl Passkeys {
    /// So many of the longest ids still fit into a record and a session.
    pub const MAX: usize = 16;

    pub(super) fn summaries(&self) -> impl Iterator<Item = String> {
        self.keys.iter().map(|Passkey { site, credential, enrolled, used, .. }| {
            let synced = if credential.backup_state { ", synced" } else { "" };
            let used = used.map(|time| format!(", last used {time:.0}")).unwrap_or_default();
            format!("for {site}{synced}, set {enrolled:.0}{used}")
        })
    }
}
