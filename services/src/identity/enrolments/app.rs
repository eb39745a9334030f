//! A user's authenticator app, as it is stored.

use authgraph_engine::identity::UserId;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::totp_key::TotpKey;
use crate::identity::{Enrolled, Enrolments, SecondFactor, UserError};

/// An enrolled app.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct App {
    /// The key that it shares with the server.
    pub key: TotpKey,
    /// When it was set up.
    pub enrolled: Timestamp,
}

impl Enrolled for App {
    const KIND: SecondFactor = SecondFactor::Totp;
}

impl Enrolments {
    /// Makes `key` that of a user's authenticator app, in place of any other.
    pub async fn set_totp(&self, user: &UserId, key: TotpKey) -> Result<(), UserError> {
        self.put(user, &App { key, enrolled: self.now() }).await
    }
}
