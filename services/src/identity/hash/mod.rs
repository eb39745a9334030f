//! Making and checking password hashes. Both take a core for a while: see [`super::hashers`].

mod crypt;
mod encoding;
mod formats;
mod kdf;
mod keycloak;
mod memory;
#[cfg(test)]
mod tests;

use std::thread;

use argon2::password_hash::{self, phc};
use argon2::{Algorithm, Params, Version};
use authgraph_engine::run::Evidence;

use self::kdf::{BCRYPT_OUTPUT_CHARACTERS, BcryptKey, Kdf, Parts};
pub(super) use self::kdf::{MAX_BCRYPT_COST, MAX_MEMORY_KIB, MAX_PASSES};
pub(super) use self::memory::release_memory;
use super::Password;
use crate::random;

const SALT_BYTES: usize = 16;

/// Keycloak's JSON is the longest, with some 500.
const MAX_TEXT_BYTES: usize = 4096;

/// An algorithm that new hashes are made with, and its costs.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Hashing {
    Argon2(Algorithm, Version, Params),
    Bcrypt(u32),
}

/// A well-formed hash, ours or another system's, whose costs are within the limits.
#[derive(Clone)]
pub struct PasswordHash {
    text: String,
    parts: Parts,
}

impl Hashing {
    /// Hashes with a new random salt.
    pub(super) fn hash(&self, password: &Password) -> Result<PasswordHash, HashError> {
        let text = match self {
            Self::Argon2(algorithm, version, params) => {
                let salt =
                    random::bytes::<SALT_BYTES>().or(Err(password_hash::Error::RngFailure))?;
                let output =
                    self.kdf().derive(password.expose().as_bytes(), &salt, output_len(params))?;
                argon2_text(*algorithm, *version, params, &salt, &output)?
            }
            Self::Bcrypt(cost) => {
                bcrypt::hash(password.expose(), *cost).or(Err(HashError::Failed("bcrypt")))?
            }
        };
        PasswordHash::parse(text)
    }

    /// Stands in for the hash of a user who does not exist, at the cost of a real one.
    pub(super) fn decoy(&self) -> PasswordHash {
        let length = match self {
            Self::Argon2(_, _, params) => output_len(params),
            Self::Bcrypt(_) => BCRYPT_OUTPUT_CHARACTERS,
        };
        let parts = Parts { kdf: self.kdf(), salt: vec![0; SALT_BYTES], output: vec![0; length] };
        PasswordHash { text: String::new(), parts }
    }

    /// Whether all of the password counts.
    pub(super) fn covers(&self, password: &Password) -> bool {
        self.kdf().covers(password.expose())
    }

    fn kdf(&self) -> Kdf {
        match self {
            Self::Argon2(algorithm, version, params) => {
                Kdf::Argon2(*algorithm, *version, params.clone())
            }
            Self::Bcrypt(cost) => Kdf::Bcrypt(*cost, BcryptKey::Password),
        }
    }
}

impl PasswordHash {
    /// Reads a hash of any supported scheme.
    pub fn parse(text: String) -> Result<Self, HashError> {
        if text.len() > MAX_TEXT_BYTES {
            return Err(HashError::TooLong("4096 bytes"));
        }
        let text = if keycloak::is_credential(&text) { keycloak::to_phc(&text)? } else { text };
        let parts = formats::read(&text)?;
        parts.check_limits()?;
        Ok(Self { text, parts })
    }

    /// Takes as long to check as this one, and matches nothing.
    pub fn decoy(&self) -> Self {
        let parts = Parts { output: vec![0; self.parts.output.len()], ..self.parts.clone() };
        Self { text: String::new(), parts }
    }

    pub(super) fn as_str(&self) -> &str {
        &self.text
    }

    pub(crate) fn matches(&self, password: &Password) -> Result<bool, HashError> {
        let (composed, typed) = (password.expose(), password.as_typed());
        Ok(self.is_of(composed)? || typed != composed && self.is_of(typed)?)
    }

    /// The same, but never sooner than `decoy` is checked, so that a cheap hash does not show
    /// that its user exists. The two run side by side, since their sum would show it too.
    pub fn matches_beside(&self, decoy: &Self, password: &Password) -> Result<bool, HashError> {
        if self.parts.kdf == decoy.parts.kdf {
            return self.matches(password);
        }
        thread::scope(|scope| {
            let check = thread::Builder::new().spawn_scoped(scope, || self.matches(password));
            decoy.matches(password)?;
            match check {
                Ok(check) => check.join().unwrap_or(Err(HashError::Failed("a second thread"))),
                Err(_) => self.matches(password),
            }
        })
    }

    /// Whether a password that matches should be hashed anew. Not if bcrypt sees only its start,
    /// since the rest may be mistyped.
    pub(super) fn is_outdated(&self, wanted: &Hashing, password: &Password) -> bool {
        let has_foreign_prefix = !self.text.starts_with('$');
        (has_foreign_prefix || self.parts.kdf != wanted.kdf())
            && self.parts.kdf.covers(password.expose())
            && wanted.covers(password)
    }

    fn is_of(&self, password: &str) -> Result<bool, HashError> {
        let Parts { kdf, salt, output } = &self.parts;
        if !kdf.takes(password) {
            return Ok(false);
        }
        let derived = kdf.derive(password.as_bytes(), salt, output.len())?;
        Ok(Evidence::compare(output, &derived).is_some())
    }
}

fn output_len(params: &Params) -> usize {
    params.output_len().unwrap_or(Params::DEFAULT_OUTPUT_LEN)
}

fn argon2_text(
    algorithm: Algorithm,
    version: Version,
    params: &Params,
    salt: &[u8],
    output: &[u8],
) -> password_hash::Result<String> {
    let hash = phc::PasswordHash {
        algorithm: algorithm.ident(),
        version: Some(version.into()),
        params: params.try_into()?,
        salt: Some(phc::Salt::new(salt)?),
        hash: Some(phc::Output::new(output)?),
    };
    Ok(hash.to_string())
}

/// No message repeats more of a hash than the name of its scheme.
#[derive(Debug, thiserror::Error)]
pub enum HashError {
    /// It names no scheme.
    #[error(
        "a password hash must be whole and name its scheme, as `$argon2id$...` and `{{SSHA}}...` \
         do; a password in plain text is refused"
    )]
    Unrecognized,
    /// It is not what its scheme says.
    #[error("a password hash must be whole, and this {0} hash is cut off or malformed")]
    Malformed(&'static str),
    /// Its scheme is not one of ours.
    #[error("the password hash is {0}, which is not supported")]
    Unsupported(String),
    /// It marks a locked account.
    #[error(
        "a hash that starts with `!` or `*` marks a locked account or one without a password; \
         leave the hash out, or take the mark off and set the status BLOCKED"
    )]
    Locked,
    /// Checking it would take too much time or memory.
    #[error("a password hash may ask for up to {0}")]
    TooCostly(&'static str),
    /// A part of it is too long.
    #[error("a password hash may have up to {0}")]
    TooLong(&'static str),
    /// Argon2 has failed.
    #[error("cannot hash a password: {0}")]
    Argon2(#[from] password_hash::Error),
    /// Another scheme has failed.
    #[error("cannot hash a password with {0}")]
    Failed(&'static str),
}

/// Names a scheme by its prefix, unless that may be the start of a password in plain text.
fn unknown_scheme([open, name, close]: [&str; 3], rest: &str) -> HashError {
    let is_word = name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.@".contains(c));
    if is_word && (1..=32).contains(&name.len()) && rest.len() >= 20 && !rest.contains(' ') {
        HashError::Unsupported(format!("of the scheme `{open}{name}{close}`"))
    } else {
        HashError::Unrecognized
    }
}
