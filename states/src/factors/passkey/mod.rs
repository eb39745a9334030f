//! Passkeys and security keys (WebAuthn). webauthn-rs does the verifying.

mod authenticator;
mod ceremony;
mod check;
mod enrol;
mod party;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use webauthn_rs_core::error::WebauthnError;
use webauthn_rs_core::proto::Credential;

pub use self::authenticator::Authenticator;
pub use self::ceremony::PASSKEY_OPTIONS;
pub(super) use self::check::Check;
pub(super) use self::enrol::Enrol;
use crate::identity::{Enrolled, SecondFactor};

/// Why a passkey was not made or accepted. It is for logs and tests, not for the user.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct PasskeyError(String);

impl PasskeyError {
    fn new(cause: impl ToString) -> Self {
        Self(cause.to_string())
    }
}

impl From<WebauthnError> for PasskeyError {
    fn from(error: WebauthnError) -> Self {
        Self::new(error)
    }
}

/// A user's passkeys, oldest first.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Passkeys {
    keys: Vec<Passkey>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Passkey {
    /// The relying party's id.
    site: String,
    /// What the authenticator knows the user by: random bytes, in Base64url.
    handle: String,
    credential: Credential,
    enrolled: Timestamp,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    used: Option<Timestamp>,
}

impl Enrolled for Passkeys {
    const KIND: SecondFactor = SecondFactor::Passkey;

    fn handles(&self) -> Vec<String> {
        self.keys.iter().map(|key| key.handle.clone()).collect()
    }
}

impl Passkeys {
    /// So many of the longest ids still fit into a record and a session.
    const MAX: usize = 16;

    pub(super) fn summaries(&self) -> impl Iterator<Item = String> {
        self.keys.iter().map(|Passkey { site, credential, enrolled, used, .. }| {
            let synced = if credential.backup_state { ", synced" } else { "" };
            let used = used.map(|time| format!(", last used {time:.0}")).unwrap_or_default();
            format!("for {site}{synced}, set {enrolled:.0}{used}")
        })
    }
}
