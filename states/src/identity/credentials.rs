//! Setting, blocking and describing a user's passwords.

use authgraph_engine::identity::UserId;
use authgraph_engine::run::later;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::definitions::CredentialDefinition;
use super::encryption::{Binding, Protected, random};
use super::failures::{Counter, FAILURES, Failures};
use super::hash::PasswordHash;
use super::hashers::Hashers;
use super::record::{Credential, UserRecord, decode};
use super::{Password, User, UserError, Users, Violation};

/// How many records are read at a time.
pub(super) const PAGE: usize = 1000;

/// Whether a password is the user's own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum CredentialType {
    /// It is. Once it expires it must be changed.
    #[default]
    Permanent,
    /// It must be changed at its first use, and stops working when it expires.
    Temporary,
}

/// Whether a credential can be tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum CredentialStatus {
    /// It can.
    Active,
    /// It has reached the soft limit.
    BlockedTemporary,
    /// It has reached the hard limit, or an operator has blocked it.
    BlockedPermanent,
    /// It is gone.
    Removed,
}

/// What is held to the policy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Validation {
    /// Nothing.
    #[serde(rename = "NO_VALIDATION")]
    Off,
    /// The user's name.
    #[serde(rename = "VALIDATE_USERNAME")]
    Name,
    /// The password.
    #[serde(rename = "VALIDATE_CREDENTIAL")]
    Password,
    /// Both.
    #[default]
    #[serde(rename = "VALIDATE_USERNAME_AND_CREDENTIAL")]
    Both,
}

/// A password to be set.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NewCredential {
    /// The name of its definition.
    pub name: String,
    /// Without one, the policy's generator makes it.
    pub password: Option<Password>,
    /// Whether it is temporary.
    pub kind: CredentialType,
    /// When it expires, in place of what the policy says.
    pub expires: Option<Timestamp>,
    /// What is held to the policy.
    pub validation: Validation,
    /// A new name for the user, set in the same step.
    pub user_name: Option<UserId>,
}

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

impl NewCredential {
    /// A permanent credential that is held to its policy.
    pub fn new(name: impl Into<String>, password: Option<Password>) -> Self {
        let (kind, validation) = Default::default();
        Self { name: name.into(), password, kind, expires: None, validation, user_name: None }
    }

    pub(super) fn unchecked(name: &str, password: Password) -> Self {
        Self { validation: Validation::Off, ..Self::new(name, Some(password)) }
    }
}

impl Users {
    /// Sets a password, lifts its blocks and ends the user's sessions. Gives the password.
    pub async fn set_credential(
        &self,
        id: &str,
        new: NewCredential,
    ) -> Result<Password, UserError> {
        let (record, _) = self.require(id).await?;
        let id = record.user.id.clone();
        let password = self.replace_credential(record, new).await?;
        self.end_sessions(&id).await?;
        Ok(password)
    }

    /// The rules that this name and password would break, were they set for the user.
    pub async fn violations(
        &self,
        id: &str,
        new: &NewCredential,
    ) -> Result<Vec<Violation>, UserError> {
        let (mut record, _) = self.require(id).await?;
        record.user.name = new.user_name.clone().unwrap_or(record.user.name);
        let definition = self.local_definition(&new.name, &record.user)?;
        self.check_new(definition, &record, new.password.as_ref(), new.validation).await
    }

    /// Changes when a credential expires, and whether it is temporary.
    pub async fn set_expiry(
        &self,
        id: &str,
        name: &str,
        kind: Option<CredentialType>,
        expires: Option<Timestamp>,
    ) -> Result<(), UserError> {
        let definition = self.definitions.credential(name)?;
        let edit = |record: &mut UserRecord| {
            let credential = record.credential_mut(&definition.name)?;
            let is_temporary = kind.map(|kind| kind == CredentialType::Temporary);
            if let Some(temporary) = is_temporary.filter(|&new| new != credential.temporary) {
                credential.temporary = temporary;
                credential.expires = temporary.then(|| self.end_of_temporary(definition));
            }
            credential.expires = expires.or(credential.expires);
            Ok(())
        };
        self.modify(id, Vec::new(), edit).await.map(drop)
    }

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

    /// Replaces the credential that `record` has, unless that has been replaced meanwhile.
    pub(super) async fn replace_credential(
        &self,
        mut record: UserRecord,
        new: NewCredential,
    ) -> Result<Password, UserError> {
        let user_name = new.user_name.clone();
        record.user.name = user_name.clone().unwrap_or(record.user.name);
        let (credential, password) = self.make_credential(&record, new).await?;
        let state = |record: &UserRecord| {
            record.credential(&credential.name).map(|own| (own.serial, own.blocked))
        };
        let replace = |current: &mut UserRecord| {
            if state(current) != state(&record) {
                return Err(UserError::contended());
            }
            if let Some(name) = &user_name {
                current.user.name.clone_from(name);
            }
            current.put_credential(credential.clone());
            Ok(())
        };
        let reset = Counter::of_user(&credential.name, &record.user.id).reset();
        self.modify(record.user.id.as_str(), vec![reset], replace).await?;
        Ok(password)
    }

    /// Checks and hashes a password for the user of `record`.
    pub(super) async fn make_credential(
        &self,
        record: &UserRecord,
        new: NewCredential,
    ) -> Result<(Credential, Password), UserError> {
        let definition = self.local_definition(&new.name, &record.user)?;
        let mut violations =
            self.check_new(definition, record, new.password.as_ref(), new.validation).await?;
        let generate = || definition.rules.generate(record.user.name.as_str());
        let password = new.password.map_or_else(generate, Ok)?;
        if violations.is_empty() && !definition.hashing.covers(&password) {
            violations.push(Violation::TooLong(72));
        }
        if !violations.is_empty() {
            return Err(UserError::Refused(violations));
        }
        let (hashing, clear) = (definition.hashing.clone(), password.clone());
        let hash = Hashers::shared().admit()?.run(move || hashing.hash(&clear)).await??;
        let temporary = new.kind == CredentialType::Temporary;
        let earlier = hashes(record, definition).take(definition.history.saturating_sub(1));
        let mut credential = Credential {
            name: definition.name.clone(),
            serial: u64::from_be_bytes(random()?),
            hash: self.protect(definition, &record.user.id, &hash)?,
            changed: self.clock.now(),
            temporary,
            expires: new.expires.or_else(|| temporary.then(|| self.end_of_temporary(definition))),
            blocked: None,
            history: earlier.cloned().collect(),
        };
        self.protect_anew(definition, &record.user.id, &mut credential)?;
        Ok((credential, password))
    }

    async fn check_new(
        &self,
        definition: &CredentialDefinition,
        record: &UserRecord,
        password: Option<&Password>,
        validation: Validation,
    ) -> Result<Vec<Violation>, UserError> {
        let (name, mut violations) = (record.user.name.as_str(), Vec::new());
        if matches!(validation, Validation::Name | Validation::Both) {
            violations.extend(definition.rules.check_name(name));
        }
        let (Some(password), Validation::Password | Validation::Both) = (password, validation)
        else {
            return Ok(violations);
        };
        violations.extend(definition.rules.check(password, name));
        for earlier in hashes(record, definition).take(definition.history) {
            let (hash, password) =
                (self.reveal(definition, &record.user.id, earlier)?, password.clone());
            if Hashers::shared().admit()?.run(move || hash.matches(&password)).await?? {
                violations.push(Violation::Reused);
                break;
            }
        }
        Ok(violations)
    }

    /// A definition whose passwords we keep, and may keep for this user.
    pub(super) fn local_definition(
        &self,
        name: &str,
        user: &User,
    ) -> Result<&CredentialDefinition, UserError> {
        let definition = self.definitions.credential(name)?;
        let why = if definition.is_proxied {
            "is kept by the Data Adapter"
        } else if !definition.admits(user.organization.as_deref()) {
            "is for the users of another organization"
        } else {
            return Ok(definition);
        };
        Err(UserError::Invalid(format!("the credential `{}` {why}", definition.name)))
    }

    fn end_of_temporary(&self, definition: &CredentialDefinition) -> Timestamp {
        later(self.clock.now(), definition.temporary_lifetime)
    }
}

/// The encryption of stored hashes.
impl Users {
    pub(super) fn protect(
        &self,
        definition: &CredentialDefinition,
        id: &UserId,
        hash: &PasswordHash,
    ) -> Result<Protected, UserError> {
        match definition.is_encrypted {
            true => {
                self.definitions.record_keys.seal(hash.as_str(), &binding(id, &definition.name))
            }
            false => Ok(Protected::Plain(hash.as_str().into())),
        }
    }

    pub(super) fn reveal(
        &self,
        definition: &CredentialDefinition,
        id: &UserId,
        stored: &Protected,
    ) -> Result<PasswordHash, UserError> {
        let must_be_sealed = definition.is_encrypted && !definition.accepts_unencrypted;
        if must_be_sealed && matches!(stored, Protected::Plain(_)) {
            let why = "a stored hash is not encrypted, and `acceptUnencrypted` is off";
            return Err(UserError::Encryption(why.into()));
        }
        let text = self.definitions.record_keys.open(stored, &binding(id, &definition.name))?;
        Ok(PasswordHash::parse(text)?)
    }

    /// Brings a credential's hashes under the encryption in force. Gives whether any was not.
    pub(super) fn protect_anew(
        &self,
        definition: &CredentialDefinition,
        id: &UserId,
        credential: &mut Credential,
    ) -> Result<bool, UserError> {
        let mut has_changed = false;
        for stored in std::iter::once(&mut credential.hash).chain(&mut credential.history) {
            let is_current = match definition.is_encrypted {
                true => self.definitions.record_keys.is_current(stored),
                false => matches!(stored, Protected::Plain(_)),
            };
            if !is_current {
                *stored = self.protect(definition, id, &self.reveal(definition, id, stored)?)?;
                has_changed = true;
            }
        }
        Ok(has_changed)
    }
}

pub(super) fn binding<'a>(id: &'a UserId, definition: &'a str) -> Binding<'a> {
    Binding { kind: "credential", owner: id.as_str(), definition }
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

/// The present hash and those before it, newest first.
fn hashes<'a>(
    record: &'a UserRecord,
    definition: &CredentialDefinition,
) -> impl Iterator<Item = &'a Protected> + use<'a> {
    let credential = record.credential(&definition.name).into_iter();
    credential.flat_map(|credential| std::iter::once(&credential.hash).chain(&credential.history))
}
