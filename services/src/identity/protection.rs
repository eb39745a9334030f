//! The encryption of stored hashes.

use authgraph_engine::identity::UserId;

use super::definitions::CredentialDefinition;
use super::encryption::{Binding, Protected};
use super::hash::PasswordHash;
use super::record::Credential;
use super::{UserError, Users};

#[doc(hidden)]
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
