//! Describing, blocking and removing a user's passwords.

use authgraph_engine::identity::UserId;
use authgraph_engine::run::later;
use jiff::Timestamp;

use super::definitions::CredentialDefinition;
use super::failures::{Counter, FAILURES, Failures};
use super::record::{Credential, PAGE, UserRecord, decode};
use super::{CredentialStatus, CredentialType, UserError, Users};

/// What may be shown of a credential.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CredentialInfo {
    /// The name of its definition.
    pub name: String,
    /// Whether it is temporary.
    pub kind: CredentialType,
    /// Whether it can be tried.
    pub status: CredentialStatus,
    /// When the password was set.
    pub changed: Timestamp,
    /// When it expires or is due for rotation.
    pub expires: Option<Timestamp>,
    /// Since when it is blocked.
    pub blocked: Option<Timestamp>,
    /// Whether it is temporary, expired or due for rotation.
    pub must_change: bool,
    /// How many more attempts may fail.
    pub remaining_attempts: u64,
}

#[doc(hidden)]
impl Users {
    /// Blocks a credential until it is unblocked or set anew, and ends the user's sessions.
    pub async fn block_credential(&self, id: &str, name: &str) -> Result<(), UserError> {
        let name = &self.definitions.credential(name)?.name;
        let block = |record: &mut UserRecord| {
            record.credential_mut(name)?.blocked.get_or_insert(self.clock.now());
            Ok::<_, UserError>(())
        };
        let (user, _) = self.modify(id, Vec::new(), block).await?;
        self.end_sessions(&user.id).await
    }

    /// Blocks a credential as reaching the soft limit does, in place of any permanent block, and
    /// ends the user's sessions.
    pub async fn suspend_credential(&self, id: &str, name: &str) -> Result<(), UserError> {
        let (definition, (record, _)) =
            (self.definitions.credential(name)?, self.require(id).await?);
        record.credential(&definition.name).ok_or(UserError::NoCredential)?;
        let counter = Counter::of_user(&definition.name, &record.user.id);
        let (store, now) = (&*self.store, self.clock.now());
        // First, so that the credential is never open in between.
        definition.limits.suspend(store, (&definition.name, &counter), now).await?;
        let lift = |record: &mut UserRecord| {
            record.credential_mut(&definition.name)?.blocked = None;
            Ok::<_, UserError>(())
        };
        self.modify(id, Vec::new(), lift).await?;
        self.end_sessions(&record.user.id).await
    }

    /// Lifts every block on a credential, and forgets its failures.
    pub async fn unblock_credential(&self, id: &str, name: &str) -> Result<(), UserError> {
        let definition = self.definitions.credential(name)?;
        if definition.is_proxied {
            let id = UserId::new(id).map_err(|_| UserError::Unknown)?;
            return self
                .commit(vec![Counter::of_user(&definition.name, &id).reset()])
                .await
                .map(drop);
        }
        let reset = Counter::of_user(&definition.name, &self.require(id).await?.0.user.id).reset();
        let unblock = |record: &mut UserRecord| {
            record.credential_mut(&definition.name)?.blocked = None;
            Ok(())
        };
        self.modify(id, vec![reset], unblock).await.map(drop)
    }

    /// Makes a user active, lifts the blocks on all their credentials and forgets their failures.
    pub async fn unblock(&self, id: &str) -> Result<(), UserError> {
        let (record, _) = self.require(id).await?;
        let defined = self.definitions.credentials.iter().map(|definition| &definition.name);
        let mut names: Vec<_> =
            record.credentials.iter().map(|own| &own.name).chain(defined).collect();
        names.sort();
        names.dedup();
        let resets = names.iter().map(|name| Counter::of_user(name, &record.user.id).reset());
        let resets = resets.chain(super::enrolments::unblocking(&record.user.id));
        let unblock = |record: &mut UserRecord| {
            record.user.status = super::UserStatus::Active;
            record.credentials.iter_mut().for_each(|credential| credential.blocked = None);
            Ok(())
        };
        self.modify(id, resets.collect(), unblock).await.map(drop)
    }

    /// Removes a credential, and ends the user's sessions.
    pub async fn remove_credential(&self, id: &str, name: &str) -> Result<(), UserError> {
        let name = &self.definitions.credential(name)?.name;
        let reset = Counter::of_user(name, &self.require(id).await?.0.user.id).reset();
        let remove = |record: &mut UserRecord| {
            record.credential_mut(name)?;
            record.credentials.retain(|credential| credential.name != *name);
            Ok::<_, UserError>(())
        };
        let (user, _) = self.modify(id, vec![reset], remove).await?;
        self.end_sessions(&user.id).await
    }

    /// One credential of a user.
    pub async fn credential(&self, id: &str, name: &str) -> Result<CredentialInfo, UserError> {
        let (definition, (record, _)) =
            (self.definitions.credential(name)?, self.require(id).await?);
        let credential = record.credential(&definition.name).ok_or(UserError::NoCredential)?;
        self.describe(definition, &record.user.id, credential).await
    }

    /// A user's credentials, as far as they are defined.
    pub async fn credentials(&self, id: &UserId) -> Result<Vec<CredentialInfo>, UserError> {
        let Some((record, _)) = self.load(id.as_str()).await? else { return Ok(Vec::new()) };
        let mut described = Vec::new();
        for definition in &self.definitions.credentials {
            if let Some(credential) = record.credential(&definition.name) {
                described.push(self.describe(definition, &record.user.id, credential).await?);
            }
        }
        Ok(described)
    }

    /// Sets the soft count to zero wherever a credential has one of these statuses, which lifts
    /// temporary blocks. Hard counts and permanent blocks stay. Gives how many it has reset.
    pub async fn reset_soft_counts(&self, of: &[CredentialStatus]) -> Result<u64, UserError> {
        let (store, mut reset) = (&*self.store, 0);
        let mut page = store.scan(FAILURES, None, PAGE, self.clock.now()).await?;
        while let Some((last, _)) = page.last().cloned() {
            for (key, stored) in page {
                let name = decode::<Failures>(&stored)?.credential;
                let Ok(definition) = self.definitions.credential(&name) else { continue };
                let (limits, counter) = (&definition.limits, Counter::found(key, &stored));
                let clear = |failures: &mut Failures| {
                    of.contains(&limits.status(failures)) && std::mem::take(&mut failures.soft) > 0
                };
                reset +=
                    u64::from(limits.change(store, &counter, self.clock.now(), clear).await?.1);
            }
            page = store.scan(FAILURES, Some(last.id()), PAGE, self.clock.now()).await?;
        }
        Ok(reset)
    }

    pub(super) async fn describe(
        &self,
        definition: &CredentialDefinition,
        id: &UserId,
        credential: &Credential,
    ) -> Result<CredentialInfo, UserError> {
        let (limits, now) = (&definition.limits, self.clock.now());
        let (failures, _) =
            limits.read(&*self.store, &Counter::of_user(&definition.name, id), now).await?;
        let status = credential
            .blocked
            .map_or(limits.status(&failures), |_| CredentialStatus::BlockedPermanent);
        let is_active = status == CredentialStatus::Active;
        Ok(CredentialInfo {
            name: credential.name.clone(),
            kind: if credential.temporary {
                CredentialType::Temporary
            } else {
                CredentialType::Permanent
            },
            status,
            changed: credential.changed,
            expires: due(definition, credential),
            blocked: credential.blocked.or((!is_active).then_some(failures.last)),
            must_change: must_change(definition, credential, now),
            remaining_attempts: if is_active { limits.remaining(&failures) } else { 0 },
        })
    }
}

pub(super) fn must_change(
    definition: &CredentialDefinition,
    credential: &Credential,
    now: Timestamp,
) -> bool {
    credential.temporary || due(definition, credential).is_some_and(|due| due <= now)
}

fn due(definition: &CredentialDefinition, credential: &Credential) -> Option<Timestamp> {
    let rotation = definition.rotation.filter(|_| !credential.temporary);
    let rotation = rotation.map(|period| later(credential.changed, period));
    rotation.into_iter().chain(credential.expires).min()
}
