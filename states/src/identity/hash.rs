//! Making and checking password hashes. Both take a core for a while: see [`super::hashers`].

use argon2::password_hash::{self, PasswordHasher, PasswordVerifier, phc};
use argon2::{Algorithm, Argon2, Params, Version};
use authgraph_engine::run::Evidence;
use serde::{Deserialize, Serialize};

use super::Password;

/// The costs that OWASP advises for Argon2id: 19 MiB and two passes, in one lane.
const MEMORY_KIB: u32 = 19 * 1024;
const PASSES: u32 = 2;

/// The most that a stored hash may ask for.
const MAX_MEMORY_KIB: u32 = 1024 * 1024;
const MAX_PASSES: u32 = 64;

/// A hash in PHC form, which names its own algorithm and costs.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct PasswordHash(String);

#[derive(Debug, thiserror::Error)]
pub(crate) enum HashError {
    #[error("a stored password hash is not a whole Argon2 hash in PHC form")]
    Malformed,
    #[error("a stored password hash asks for more than 1 GiB or {MAX_PASSES} passes")]
    TooCostly,
    #[error("cannot hash a password: {0}")]
    Failed(#[from] password_hash::Error),
}

impl PasswordHash {
    /// Hashes with a new random salt.
    pub(crate) fn of(password: &Password) -> Result<Self, HashError> {
        let params =
            Params::new(MEMORY_KIB, PASSES, 1, None).map_err(password_hash::Error::from)?;
        let argon2 = Argon2::new(Algorithm::Argon2id, Version::V0x13, params);
        Ok(Self(argon2.hash_password(password.expose())?.to_string()))
    }

    /// Takes a hash that was made elsewhere.
    pub(crate) fn from_phc(text: &str) -> Result<Self, HashError> {
        let hash = Self(text.into());
        hash.parse().map(|_| hash)
    }

    /// Stands in for the hash of a user who does not exist, at the cost of a real one.
    pub(crate) fn decoy() -> Self {
        let (salt, output) = ("A".repeat(22), "A".repeat(43));
        Self(format!("$argon2id$v=19$m={MEMORY_KIB},t={PASSES},p=1${salt}${output}"))
    }

    pub(crate) fn verify(&self, password: &Password) -> Result<Option<Evidence>, HashError> {
        match Argon2::default().verify_password(password.expose(), &self.parse()?) {
            Ok(()) => Ok(Some(Evidence::attested())),
            Err(password_hash::Error::PasswordInvalid) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    fn parse(&self) -> Result<phc::PasswordHash, HashError> {
        let hash = phc::PasswordHash::new(&self.0).ok().filter(|hash| hash.hash.is_some());
        let mut hash = hash.ok_or(HashError::Malformed)?;
        let params = Params::try_from(&hash).map_err(|_| HashError::Malformed)?;
        if params.m_cost() > MAX_MEMORY_KIB || params.t_cost() > MAX_PASSES {
            return Err(HashError::TooCostly);
        }
        // Argon2 1.0 wrote no version.
        hash.version.get_or_insert(Version::V0x10.into());
        Ok(hash)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_hash_is_salted_argon2id_and_costs_what_the_decoy_does() {
        let password = "correct horse".parse().unwrap();
        let [one, other] = [(); 2].map(|()| PasswordHash::of(&password).unwrap());
        assert_ne!(one.0, other.0);
        for hash in [&one, &PasswordHash::decoy()] {
            assert!(hash.0.starts_with("$argon2id$v=19$m=19456,t=2,p=1$"));
            assert_eq!(hash.0.len(), other.0.len());
        }
        assert!(one.verify(&password).unwrap().is_some());
        assert!(PasswordHash::decoy().verify(&password).unwrap().is_none());
    }
}
