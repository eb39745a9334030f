//! What an operator can see of a user's factors.

use authgraph_engine::identity::UserId;

use super::app::App;
use super::passkeys::Passkeys;
use super::recovery_codes::RecoveryCodes;
use crate::identity::{Enrolments, SecondFactor, UserError};

impl Enrolments {
    /// A line of text for each factor that a user has. It holds no secret.
    pub async fn describe(&self, user: &UserId) -> Result<Vec<(SecondFactor, String)>, UserError> {
        let mut lines = Vec::new();
        if let Some(app) = self.read::<App>(user).await? {
            lines.push((SecondFactor::Totp, format!("set {:.0}", app.enrolled)));
        }
        if let Some(codes) = self.read::<RecoveryCodes>(user).await? {
            lines.push((SecondFactor::RecoveryCodes, codes.summary()));
        }
        for (kind, line) in &mut lines {
            let failures = self.failures(*kind, user).await?;
            line.extend((failures > 0).then(|| format!(", failures in a row: {failures}")));
        }
        let passkeys = self.read::<Passkeys>(user).await?.unwrap_or_default();
        lines.extend(passkeys.summaries().map(|line| (SecondFactor::Passkey, line)));
        Ok(lines)
    }
}
