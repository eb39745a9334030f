//! Holding a new password to its policy, and storing it.

use std::collections::BTreeSet;

use authgraph_engine::run::later;
use jiff::Timestamp;

use super::definitions::CredentialDefinition;
use super::encryption::Protected;
use super::failures::Counter;
use super::hashers::Hashers;
use super::record::{Credential, UserRecord};
use super::{
    CredentialType, NewCredential, Password, User, UserError, Users, Validation, Violation,
};
use crate::random;

#[doc(hidden)]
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

    /// Changes a user as [`Users::update`] does, and in the same commit replaces all their
    /// credentials with these. It ends their sessions. Gives the password of each.
    pub async fn update_with_credentials(
        &self,
        id: &str,
        change: impl Fn(&mut User),
        credentials: Vec<NewCredential>,
    ) -> Result<(User, Vec<Password>), UserError> {
        let (mut before, _) = self.require(id).await?;
        change(&mut before.user);
        let (mut after, mut passwords) = (UserRecord::new(before.user.clone()), Vec::new());
        for new in credentials {
            let (credential, password) = self.make_credential(&before, new).await?;
            after.add_credential(credential)?;
            passwords.push(password);
        }
        let states = |record: &UserRecord| -> Vec<_> {
            record.credentials.iter().map(|own| (own.serial, own.blocked)).collect()
        };
        let replace = |current: &mut UserRecord| {
            if states(current) != states(&before) {
                return Err(UserError::contended());
            }
            change(&mut current.user);
            current.credentials.clone_from(&after.credentials);
            Ok(())
        };
        let all = before.credentials.iter().chain(&after.credentials);
        let names: BTreeSet<_> = all.map(|credential| &credential.name).collect();
        // A removal resets the counters itself.
        let resets = match before.is_removed() {
            true => Vec::new(),
            false => {
                names.iter().map(|own| Counter::of_user(own, &after.user.id).reset()).collect()
            }
        };
        let (_, record) = self.modify(id, resets, replace).await?;
        self.end_sessions(&record.user.id).await?;
        Ok((record.user, passwords))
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
        let hash = async |clear: Password| {
            let hashing = definition.hashing.clone();
            let hash = Hashers::shared().admit()?.run(move || hashing.hash(&clear)).await??;
            self.protect(definition, &record.user.id, &hash)
        };
        let (kept, mut history) = (definition.history.saturating_sub(1), Vec::new());
        for earlier in new.history.into_iter().take(kept) {
            history.push(hash(earlier).await?);
        }
        history.extend(hashes(record, definition).take(kept - history.len()).cloned());
        let temporary = new.kind == CredentialType::Temporary;
        let mut credential = Credential {
            name: definition.name.clone(),
            serial: u64::from_be_bytes(random::bytes().map_err(UserError::internal)?),
            hash: hash(password.clone()).await?,
            changed: self.clock.now(),
            temporary,
            expires: new.expires.or_else(|| temporary.then(|| self.end_of_temporary(definition))),
            blocked: None,
            history,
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

/// The present hash and those before it, newest first.
fn hashes<'a>(
    record: &'a UserRecord,
    definition: &CredentialDefinition,
) -> impl Iterator<Item = &'a Protected> + use<'a> {
    let credential = record.credential(&definition.name).into_iter();
    credential.flat_map(|credential| std::iter::once(&credential.hash).chain(&credential.history))
}
