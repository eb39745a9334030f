//! A user's passkeys, as they are stored.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use webauthn_rs_core::proto::Credential;

use crate::identity::{Enrolled, SecondFactor};

/// A user's passkeys, oldest first.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::factors) struct Passkeys {
    pub(super) keys: Vec<Passkey>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Passkey {
    /// The relying party's id.
    pub(super) site: String,
    /// What the authenticator knows the user by: random bytes, in Base64url.
    pub(super) handle: String,
    pub(super) credential: Credential,
    pub(super) enrolled: Timestamp,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) used: Option<Timestamp>,
}

impl Enrolled for Passkeys {
    const KIND: SecondFactor = SecondFactor::Passkey;

    fn handles(&self) -> Vec<String> {
        self.keys.iter().map(|key| key.handle.clone()).collect()
    }
}

impl Passkeys {
    /// So many of the longest ids still fit into a record and a session.
    pub(super) const MAX: usize = 16;

    pub(in crate::factors) fn summaries(&self) -> impl Iterator<Item = String> {
        self.keys.iter().map(|Passkey { site, credential, enrolled, used, .. }| {
            let synced = if credential.backup_state { ", synced" } else { "" };
            let used = used.map(|time| format!(", last used {time:.0}")).unwrap_or_default();
            format!("for {site}{synced}, set {enrolled:.0}{used}")
        })
    }
}
