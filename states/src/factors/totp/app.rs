//! A user's authenticator app, as it is stored.

use authgraph_engine::identity::UserId;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::key::TotpKey;
use crate::identity::{Enrolled, Enrolments, SecondFactor, UserError};

/// Where the user types the app's code.
pub(super) const CODE_FIELD: &str = "code";

/// An enrolled app.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::factors) struct App {
    pub(super) key: TotpKey,
    pub(in crate::factors) enrolled: Timestamp,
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
