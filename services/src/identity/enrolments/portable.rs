//! Second factors as they go into a file and come out of one.

use std::collections::BTreeSet;

use authgraph_engine::identity::UserId;
use authgraph_engine::store::{Expect, Write};
use serde::{Deserialize, Serialize};

use super::record::{EnrolmentRecord, KIND};
use super::{App, Enrolled, Enrolments, MAX_RECOVERY_CODES, Passkey, Passkeys, RecoveryCodes};
use crate::identity::UserError;
use crate::identity::record::{PAGE, decode};

/// A user's factors, not encrypted. Remembered browsers are not among them: each holds only until
/// its store ends the user's sessions, which another store would not hear of.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
#[non_exhaustive]
pub struct PortableFactors {
    /// The authenticator app.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub totp: Option<App>,
    /// The hashes of the unused codes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub recovery_codes: Option<RecoveryCodes>,
    /// Their public keys.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub passkeys: Vec<Passkey>,
}

impl PortableFactors {
    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.totp.is_none() && self.recovery_codes.is_none() && self.passkeys.is_empty()
    }
}

#[doc(hidden)]
impl Enrolments {
    /// The ids under which anything is enrolled. It needs no key.
    pub async fn holders(&self) -> Result<BTreeSet<UserId>, UserError> {
        let (mut holders, mut after) = (BTreeSet::new(), None::<Vec<u8>>);
        loop {
            let page = self.0.store.scan(KIND, after.as_deref(), PAGE, self.now()).await?;
            let Some((last, _)) = page.last() else { return Ok(holders) };
            after = Some(last.id().to_vec());
            for (_, stored) in &page {
                holders.insert(decode::<EnrolmentRecord>(stored)?.user);
            }
        }
    }

    /// What another store needs of a user's factors.
    pub async fn export(&self, user: &UserId) -> Result<PortableFactors, UserError> {
        Ok(PortableFactors {
            totp: self.read(user).await?,
            recovery_codes: self.read(user).await?,
            passkeys: self.read::<Passkeys>(user).await?.unwrap_or_default().keys,
        })
    }

    /// Checks a user's factors, and adds what stores them to the `writes` of an import.
    pub(in crate::identity) async fn adopt(
        &self,
        user: &UserId,
        PortableFactors { totp, recovery_codes, passkeys }: PortableFactors,
        writes: &mut Vec<Write>,
    ) -> Result<(), UserError> {
        if let Some(mut app) = totp {
            app.key = app.key.checked().map_err(UserError::invalid)?;
            self.adopt_one(user, &app, writes).await?;
        }
        if let Some(codes) = recovery_codes {
            require_at_most(codes.hashes.len(), MAX_RECOVERY_CODES, "recovery codes")?;
            self.adopt_one(user, &codes, writes).await?;
        }
        if !passkeys.is_empty() {
            require_at_most(passkeys.len(), Passkeys::MAX, "passkeys")?;
            self.adopt_one(user, &Passkeys { keys: passkeys }, writes).await?;
        }
        Ok(())
    }

    /// Replaces only what the `writes` delete: a handle of another user must not be taken over.
    async fn adopt_one<T: Enrolled>(
        &self,
        user: &UserId,
        enrolled: &T,
        writes: &mut Vec<Write>,
    ) -> Result<(), UserError> {
        for mut new in self.replacement(user, None, Expect::Absent, enrolled)? {
            let is_freed = writes.extract_if(.., |old| old.key == new.key).count() > 0;
            if !is_freed && self.0.store.get(&new.key, self.now()).await?.is_some() {
                let kind = T::KIND.name();
                return Err(UserError::Invalid(match new.key.kind() == KIND {
                    true => format!("the store already has `{kind}` for this id"),
                    false => "a passkey is another user's in the store".into(),
                }));
            }
            new.expect = if is_freed { Expect::Anything } else { Expect::Absent };
            writes.push(new);
        }
        Ok(())
    }
}

fn require_at_most(count: usize, most: usize, what: &str) -> Result<(), UserError> {
    if count > most {
        return Err(UserError::Invalid(format!("a user has at most {most} {what}")));
    }
    Ok(())
}
