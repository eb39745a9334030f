//! A user's codes: how they are made, stored and taken.

use std::time::Duration;

use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Evidence, later};
use base64::prelude::{BASE64_STANDARD, Engine};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256, Sha512};

use crate::identity::{Enrolled, Enrolments, FactorName, SecondFactor, UserError};
use crate::input::CodeReader;
use crate::one_time::grouped;
use crate::random;

/// The most codes that a user can have.
pub const MAX_RECOVERY_CODES: usize = 20;

/// Crockford's Base32, which has no two signs that look alike.
const ALPHABET: &[u8; 32] = b"0123456789ABCDEFGHJKMNPQRSTVWXYZ";

/// A user's codes that are still unused.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RecoveryCodes {
    pub(super) salt: String,
    /// SHA-256 is enough for codes of 80 random bits.
    pub hashes: Vec<String>,
    pub(super) enrolled: Timestamp,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) expires: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) name: Option<FactorName>,
    /// Set if they were imported with the hashes that Keycloak has made.
    #[serde(default, rename = "keycloak", skip_serializing_if = "std::ops::Not::not")]
    is_keycloaks: bool,
}

impl Enrolled for RecoveryCodes {
    const KIND: SecondFactor = SecondFactor::RecoveryCodes;
}

/// Makes `count` codes of 80 random bits, such as `7K2M-Q9XD-4TBE-0WZH`.
pub fn new_recovery_codes(count: usize) -> Result<Vec<String>, UserError> {
    let code = |_| {
        let bytes =
            random::bytes::<16>().map_err(|error| UserError::Internal(error.to_string()))?;
        let signs = bytes.iter().map(|&byte| char::from(ALPHABET[usize::from(byte % 32)]));
        Ok(grouped(&signs.collect::<String>(), "-"))
    };
    (0..count).map(code).collect()
}

impl Enrolments {
    /// Makes `codes` a user's recovery codes, in place of any others. Only hashes are kept.
    pub async fn set_recovery_codes(
        &self,
        user: &UserId,
        codes: &[String],
        lifetime: Option<Duration>,
    ) -> Result<(), UserError> {
        if codes.len() > MAX_RECOVERY_CODES {
            let why = format!("a user has at most {MAX_RECOVERY_CODES} recovery codes");
            return Err(UserError::Invalid(why));
        }
        let salt = random::bytes::<16>().map_err(|error| UserError::Internal(error.to_string()))?;
        let (salt, now) = (BASE64_STANDARD.encode(salt), self.now());
        let hashes = codes.iter().map(|code| hash(&salt, code)).collect();
        let expires = lifetime.map(|lifetime| later(now, lifetime));
        self.put(
            user,
            &RecoveryCodes { salt, hashes, enrolled: now, expires, ..Default::default() },
        )
        .await
    }
}

impl RecoveryCodes {
    pub(crate) fn of_keycloak(hashes: Vec<String>, enrolled: Timestamp) -> Self {
        Self { hashes, enrolled, is_keycloaks: true, ..Self::default() }
    }

    /// Whether any is left, and they have not expired.
    pub fn are_usable(&self, now: Timestamp) -> bool {
        !self.hashes.is_empty() && self.expires.is_none_or(|end| now < end)
    }

    /// Takes a code out, if it is one of them.
    pub fn take(&mut self, typed: &str, now: Timestamp) -> Option<Evidence> {
        let given = if self.is_keycloaks { keycloak_hash(typed) } else { hash(&self.salt, typed) };
        let is_usable = self.are_usable(now);
        let mut found = None;
        self.hashes.retain(|own| {
            let evidence = Evidence::compare(own.as_bytes(), given.as_bytes());
            let is_other = evidence.is_none();
            found = evidence.or(found.take());
            is_other
        });
        found.filter(|_| is_usable)
    }

    pub(super) fn describe(&self) -> String {
        let expires = self.expires.map(|end| format!(", expires {end:.0}")).unwrap_or_default();
        format!("{} left, set {:.0}{expires}", self.hashes.len(), self.enrolled)
    }
}

/// Letter case, separators, and a letter read in place of a digit make no difference.
fn hash(salt: &str, code: &str) -> String {
    let code = CodeReader::default().read(code);
    let signs = code.chars().filter(|sign| sign.is_alphanumeric());
    let code: String = signs
        .map(|sign| match sign.to_ascii_uppercase() {
            'O' => '0',
            'I' | 'L' => '1',
            other => other,
        })
        .collect();
    BASE64_STANDARD.encode(Sha256::digest([salt, &code].concat()))
}

/// Keycloak's codes have no salt, and both `I` and `L` beside `1`.
fn keycloak_hash(code: &str) -> String {
    let mut code = CodeReader::default().read(code).to_ascii_uppercase();
    code.retain(char::is_alphanumeric);
    BASE64_STANDARD.encode(Sha512::digest(code))
}
