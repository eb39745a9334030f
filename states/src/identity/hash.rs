//! Making and checking password hashes. Both take a core for a while: see [`super::hashers`].

use argon2::password_hash::{self, phc};
use argon2::{Algorithm, Argon2, Params, Version};

use super::{Password, UserError, hash_memory};
use crate::random;

/// The most that a hash may ask for.
pub(super) const MAX_MEMORY_KIB: u32 = 1024 * 1024;
pub(super) const MAX_PASSES: u32 = 64;
pub(super) const MAX_BCRYPT_COST: u32 = 16;

const SALT_BYTES: usize = 16;

/// bcrypt ignores what follows.
const BCRYPT_BYTES: usize = 72;

/// An algorithm with its costs.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Hashing {
    Argon2(Algorithm, Version, Params),
    Bcrypt(u32),
}

/// A well-formed hash, which names its own algorithm and costs.
#[derive(Clone)]
pub(crate) struct PasswordHash {
    text: String,
    hashing: Hashing,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum HashError {
    #[error("a password hash must be whole, and Argon2 (`$argon2id$...`) or bcrypt (`$2b$...`)")]
    Malformed,
    #[error(
        "a password hash may ask for up to 1 GiB and {MAX_PASSES} passes, \
         or a bcrypt cost of {MAX_BCRYPT_COST}"
    )]
    TooCostly,
    #[error("cannot hash a password: {0}")]
    Argon2(#[from] password_hash::Error),
    #[error("cannot hash a password with bcrypt")]
    Bcrypt,
}

impl From<HashError> for UserError {
    fn from(error: HashError) -> Self {
        Self::internal(error)
    }
}

impl Hashing {
    /// Hashes with a new random salt.
    pub(super) fn hash(&self, password: &Password) -> Result<PasswordHash, HashError> {
        let text = match self {
            Self::Argon2(algorithm, version, params) => {
                let salt =
                    random::bytes::<SALT_BYTES>().or(Err(password_hash::Error::RngFailure))?;
                argon2(*algorithm, *version, params, password.expose(), &salt)?.to_string()
            }
            Self::Bcrypt(cost) => {
                bcrypt::hash(password.expose(), *cost).map_err(|_| HashError::Bcrypt)?
            }
        };
        Ok(PasswordHash { text, hashing: self.clone() })
    }

    /// Stands in for the hash of a user who does not exist, at the cost of a real one.
    pub(super) fn decoy(&self) -> PasswordHash {
        let text = match self {
            Self::Argon2(algorithm, _, params) => {
                let (memory, passes, lanes) = (params.m_cost(), params.t_cost(), params.p_cost());
                let (salt, output) = ("A".repeat(22), "A".repeat(43));
                format!("${algorithm}$v=19$m={memory},t={passes},p={lanes}${salt}${output}")
            }
            Self::Bcrypt(cost) => format!("$2b${cost:02}${}", ".".repeat(53)),
        };
        PasswordHash { text, hashing: self.clone() }
    }

    /// Whether all of the password counts.
    pub(super) fn covers(&self, password: &Password) -> bool {
        !matches!(self, Self::Bcrypt(_)) || password.expose().len() <= BCRYPT_BYTES
    }
}

impl PasswordHash {
    pub(crate) fn parse(text: String) -> Result<Self, HashError> {
        let hashing = if ["$2a$", "$2b$", "$2y$"].iter().any(|prefix| text.starts_with(prefix)) {
            let parts = text.parse::<bcrypt::HashParts>().map_err(|_| HashError::Malformed)?;
            match parts.get_cost() {
                ..4 => return Err(HashError::Malformed),
                cost @ 4..=MAX_BCRYPT_COST => Hashing::Bcrypt(cost),
                _ => return Err(HashError::TooCostly),
            }
        } else {
            let hash = read_phc(&text)?;
            let algorithm = Algorithm::new(hash.algorithm.as_str()).ok();
            let version = hash.version.and_then(|version| Version::try_from(version).ok());
            let (Some(algorithm), Some(version), Ok(params)) =
                (algorithm, version, Params::try_from(&hash))
            else {
                return Err(HashError::Malformed);
            };
            if params.m_cost() > MAX_MEMORY_KIB || params.t_cost() > MAX_PASSES {
                return Err(HashError::TooCostly);
            }
            Hashing::Argon2(algorithm, version, params)
        };
        Ok(Self { text, hashing })
    }

    /// Takes as long to check as this one, and matches nothing.
    pub(crate) fn decoy(&self) -> Self {
        self.hashing.decoy()
    }

    pub(super) fn as_str(&self) -> &str {
        &self.text
    }

    pub(crate) fn matches(&self, password: &Password) -> Result<bool, HashError> {
        let (composed, typed) = (password.expose(), password.as_typed());
        Ok(self.is_of(composed)? || typed != composed && self.is_of(typed)?)
    }

    /// Whether a password that matches should be hashed anew. Not if bcrypt sees only its start,
    /// since the rest may be mistyped.
    pub(super) fn is_outdated(&self, wanted: &Hashing, password: &Password) -> bool {
        self.hashing != *wanted && self.hashing.covers(password) && wanted.covers(password)
    }

    fn is_of(&self, password: &str) -> Result<bool, HashError> {
        let Hashing::Argon2(algorithm, version, params) = &self.hashing else {
            return bcrypt::verify(password, &self.text).map_err(|_| HashError::Bcrypt);
        };
        let stored = read_phc(&self.text)?;
        let salt = stored.salt.ok_or(HashError::Malformed)?;
        // Outputs are compared in constant time.
        Ok(argon2(*algorithm, *version, params, password, &salt)?.hash == stored.hash)
    }
}

fn argon2(
    algorithm: Algorithm,
    version: Version,
    params: &Params,
    password: &str,
    salt: &[u8],
) -> password_hash::Result<phc::PasswordHash> {
    let mut output = vec![0; params.output_len().unwrap_or(Params::DEFAULT_OUTPUT_LEN)];
    let hasher = Argon2::new(algorithm, version, params.clone());
    hash_memory::hash_into(&hasher, password.as_bytes(), salt, &mut output)?;
    Ok(phc::PasswordHash {
        algorithm: algorithm.ident(),
        version: Some(version.into()),
        params: params.try_into()?,
        salt: Some(phc::Salt::new(salt)?),
        hash: Some(phc::Output::new(&output)?),
    })
}

fn read_phc(text: &str) -> Result<phc::PasswordHash, HashError> {
    let hash = phc::PasswordHash::new(text).ok().filter(|hash| hash.hash.is_some());
    let mut hash = hash.ok_or(HashError::Malformed)?;
    // Argon2 1.0 wrote no version.
    hash.version.get_or_insert(Version::V0x10.into());
    Ok(hash)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_hash_is_salted_and_says_what_the_decoy_says() {
        let password = "correct horse".parse().unwrap();
        let params = Params::new(64, 2, 1, Some(32)).unwrap();
        let argon2 = Hashing::Argon2(Algorithm::Argon2id, Version::V0x13, params);
        for hashing in [argon2, Hashing::Bcrypt(4)] {
            let [one, other] = [(); 2].map(|()| hashing.hash(&password).unwrap());
            assert_ne!(one.text, other.text);
            for (hash, is_right) in [(one, true), (hashing.decoy(), false)] {
                let read = PasswordHash::parse(hash.text).unwrap();
                assert!(!read.is_outdated(&hashing, &password));
                assert_eq!(read.matches(&password).unwrap(), is_right);
            }
        }
    }
}
