//! The functions that turn a password and a salt into a hash's output, and what each may cost.

use argon2::{Algorithm, Argon2, Params, Version, password_hash};
use data_encoding::{BASE64, HEXLOWER};
use openssl::error::ErrorStack;
use openssl::hash::{Hasher, MessageDigest};
use openssl::pkcs5;
use openssl::pkey::PKey;
use openssl::sign::Signer;

use super::{HashError, encoding, memory};

// The most that a hash may ask for. Each is some seconds of one core.
pub(in crate::identity) const MAX_MEMORY_KIB: u32 = 1024 * 1024;
pub(in crate::identity) const MAX_PASSES: u32 = 64;
pub(in crate::identity) const MAX_BCRYPT_COST: u32 = 16;
pub(super) const BCRYPT_OUTPUT_CHARACTERS: usize = 31;
/// Of all blocks together. Keycloak's SHA-1 has four blocks of 1.3 million.
const MAX_PBKDF2_ROUNDS: u64 = 10_000_000;
const MAX_SHA_CRYPT_ROUNDS: u32 = 1_000_000;
/// The memory, times scrypt's `p`.
const MAX_SCRYPT_WORK_KIB: u128 = 2 * MAX_MEMORY_KIB as u128;
/// Of scrypt's `r` and `p`, which size a buffer of their own.
const MAX_SCRYPT_FACTOR: u32 = 255;

const MAX_SALT_BYTES: usize = 1024;
const MAX_OUTPUT_BYTES: usize = 256;

/// A shorter output could be matched by chance.
const MIN_OUTPUT_BYTES: usize = 16;

/// bcrypt ignores what follows.
const BCRYPT_BYTES: usize = 72;

/// libxcrypt's limit. MD5-crypt and SHA-crypt hash the password in every round, and SHA-crypt
/// also once for each of its bytes.
const CRYPT_BYTES: usize = 511;

/// What a hash's text says.
#[derive(Clone)]
pub(super) struct Parts {
    pub(super) kdf: Kdf,
    pub(super) salt: Vec<u8>,
    pub(super) output: Vec<u8>,
}

/// A key derivation function with its costs.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Kdf {
    Argon2(Algorithm, Version, Params),
    Bcrypt(u32, BcryptKey),
    Pbkdf2 {
        digest: Digest,
        rounds: u32,
    },
    Scrypt {
        log_n: u32,
        r: u32,
        p: u32,
    },
    Yescrypt(yescrypt::Params),
    Sha256Crypt {
        rounds: u32,
    },
    Sha512Crypt {
        rounds: u32,
    },
    /// Apache's variant differs only in the prefix, which is hashed too.
    Md5Crypt {
        prefix: &'static str,
    },
    /// One digest of the password and then the salt.
    SaltLast(Digest),
    /// A digest of the salt and then the password. Each further round digests the one before.
    SaltFirst {
        digest: Digest,
        rounds: u32,
    },
}

/// What bcrypt is given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BcryptKey {
    Password,
    /// Django's `bcrypt_sha256`.
    Sha256Hex,
    /// Version 1 of passlib's `bcrypt-sha256`.
    Sha256Base64,
    /// Its version 2, whose HMAC key is the salt's text.
    HmacBase64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Digest {
    Md5,
    Sha1,
    Sha256,
    Sha384,
    Sha512,
}

pub(super) fn pbkdf2(digest: Digest, rounds: u32, salt: Vec<u8>, output: Vec<u8>) -> Option<Parts> {
    let is_valid = rounds > 0 && output.len() >= MIN_OUTPUT_BYTES;
    is_valid.then_some(Parts { kdf: Kdf::Pbkdf2 { digest, rounds }, salt, output })
}

pub(super) fn scrypt([log_n, r, p]: [u32; 3], salt: Vec<u8>, output: Vec<u8>) -> Option<Parts> {
    // RFC 7914, section 2.
    let is_valid = (1..r.saturating_mul(16)).contains(&log_n) && p > 0;
    let is_valid = is_valid && output.len() >= MIN_OUTPUT_BYTES;
    is_valid.then_some(Parts { kdf: Kdf::Scrypt { log_n, r, p }, salt, output })
}

impl Parts {
    pub(super) fn check_limits(&self) -> Result<(), HashError> {
        if self.salt.len() > MAX_SALT_BYTES || self.output.len() > MAX_OUTPUT_BYTES {
            return Err(HashError::TooLong("1024 bytes of salt and 256 of output"));
        }
        let (is_within, limit) = match &self.kdf {
            Kdf::Argon2(_, _, params) => (
                params.m_cost() <= MAX_MEMORY_KIB && params.t_cost() <= MAX_PASSES,
                "1 GiB and 64 passes of Argon2",
            ),
            Kdf::Bcrypt(cost, _) => (*cost <= MAX_BCRYPT_COST, "a bcrypt cost of 16"),
            Kdf::Pbkdf2 { digest, rounds } => {
                let blocks = self.output.len().div_ceil(digest.size()) as u64;
                (
                    blocks * u64::from(*rounds) <= MAX_PBKDF2_ROUNDS,
                    "10,000,000 rounds of PBKDF2, counted for each block of its output",
                )
            }
            Kdf::Scrypt { log_n, r, p } => {
                let memory = scrypt_kib(1 << log_n.min(&63), *r);
                (
                    memory <= MAX_MEMORY_KIB.into()
                        && memory * u128::from(*p) <= MAX_SCRYPT_WORK_KIB
                        && *r.max(p) <= MAX_SCRYPT_FACTOR,
                    "1 GiB of scrypt, 2 GiB when multiplied by `p`, and 255 for `r` and `p`",
                )
            }
            Kdf::Yescrypt(params) => {
                (scrypt_kib(params.n(), params.r()) <= MAX_MEMORY_KIB.into(), "1 GiB of yescrypt")
            }
            Kdf::Sha256Crypt { rounds } | Kdf::Sha512Crypt { rounds } => {
                (*rounds <= MAX_SHA_CRYPT_ROUNDS, "1,000,000 rounds of SHA-crypt")
            }
            // Their formats fix their costs.
            Kdf::Md5Crypt { .. } | Kdf::SaltLast(_) | Kdf::SaltFirst { .. } => return Ok(()),
        };
        if is_within { Ok(()) } else { Err(HashError::TooCostly(limit)) }
    }
}

/// Each of the `n` blocks has 128 × `r` bytes.
fn scrypt_kib(n: u64, r: u32) -> u128 {
    u128::from(n) * u128::from(r) / 8
}

impl Kdf {
    /// Whether all of the password counts.
    pub(super) fn covers(&self, password: &str) -> bool {
        !matches!(self, Self::Bcrypt(_, BcryptKey::Password)) || password.len() <= BCRYPT_BYTES
    }

    /// Whether the password is short enough to be tried.
    pub(super) fn takes(&self, password: &str) -> bool {
        let grows_with_length = matches!(
            self,
            Self::Md5Crypt { .. } | Self::Sha256Crypt { .. } | Self::Sha512Crypt { .. }
        );
        !grows_with_length || password.len() <= CRYPT_BYTES
    }

    /// `length` counts only where the function has no length of its own.
    pub(super) fn derive(
        &self,
        password: &[u8],
        salt: &[u8],
        length: usize,
    ) -> Result<Vec<u8>, HashError> {
        let mut output = vec![0; length];
        let sha_crypt =
            |rounds| sha_crypt::Params::new(rounds).or(Err(HashError::Failed("SHA-crypt")));
        match *self {
            Self::Argon2(algorithm, version, ref params) => {
                let hasher = Argon2::new(algorithm, version, params.clone());
                memory::hash_into(&hasher, password, salt, &mut output)
                    .map_err(password_hash::Error::from)?;
            }
            Self::Bcrypt(cost, key) => output = bcrypt_output(cost, key, password, salt)?,
            Self::Pbkdf2 { digest, rounds } => {
                pkcs5::pbkdf2_hmac(password, salt, rounds as usize, digest.into(), &mut output)?;
            }
            Self::Scrypt { log_n, r, p } => {
                let allowed = 2 * 1024 * u64::from(MAX_MEMORY_KIB);
                pkcs5::scrypt(
                    password,
                    salt,
                    1 << log_n,
                    r.into(),
                    p.into(),
                    allowed,
                    &mut output,
                )?;
            }
            Self::Yescrypt(params) => yescrypt::yescrypt(password, salt, &params, &mut output)
                .or(Err(HashError::Failed("yescrypt")))?,
            Self::Sha256Crypt { rounds } => {
                output = sha_crypt::sha256_crypt(password, salt, sha_crypt(rounds)?).into();
            }
            Self::Sha512Crypt { rounds } => {
                output = sha_crypt::sha512_crypt(password, salt, sha_crypt(rounds)?).into();
            }
            Self::Md5Crypt { prefix } => output = md5_crypt(prefix, password, salt)?,
            Self::SaltLast(digest) => output = digest.of([password, salt])?,
            Self::SaltFirst { digest, rounds } => {
                output = digest.of([salt, password])?;
                for _ in 1..rounds {
                    output = digest.of([output.as_slice()])?;
                }
            }
        }
        Ok(output)
    }
}

/// As the text that ends the hash.
fn bcrypt_output(
    cost: u32,
    key: BcryptKey,
    password: &[u8],
    salt: &[u8],
) -> Result<Vec<u8>, HashError> {
    let digested = match key {
        BcryptKey::Password => None,
        BcryptKey::Sha256Hex => Some(HEXLOWER.encode(&Digest::Sha256.of([password])?)),
        BcryptKey::Sha256Base64 => Some(BASE64.encode(&Digest::Sha256.of([password])?)),
        BcryptKey::HmacBase64 => {
            let key = PKey::hmac(encoding::BCRYPT.encode(salt).as_bytes())?;
            let tag = Signer::new(MessageDigest::sha256(), &key)?.sign_oneshot_to_vec(password)?;
            Some(BASE64.encode(&tag))
        }
    };
    let key = digested.as_ref().map_or(password, String::as_bytes);
    let hash = salt.try_into().ok().and_then(|salt| bcrypt::hash_with_salt(key, cost, salt).ok());
    let mut text = hash.ok_or(HashError::Failed("bcrypt"))?.to_string().into_bytes();
    Ok(text.split_off(text.len().saturating_sub(BCRYPT_OUTPUT_CHARACTERS)))
}

/// Poul-Henning Kamp's scheme, which no well-kept crate has.
fn md5_crypt(prefix: &str, password: &[u8], salt: &[u8]) -> Result<Vec<u8>, ErrorStack> {
    let alternate = Digest::Md5.of([password, salt, password])?;
    let mut tail: Vec<u8> = alternate.iter().copied().cycle().take(password.len()).collect();
    let mut bits = password.len();
    while bits > 0 {
        tail.push(if bits & 1 == 1 { 0 } else { password.first().copied().unwrap_or(0) });
        bits >>= 1;
    }
    let mut output = Digest::Md5.of([password, prefix.as_bytes(), salt, &tail])?;
    for round in 0..1000 {
        let (first, last) =
            if round % 2 == 1 { (password, &*output) } else { (&*output, password) };
        let salt = if round % 3 == 0 { &[] } else { salt };
        let middle = if round % 7 == 0 { &[] } else { password };
        output = Digest::Md5.of([first, salt, middle, last])?;
    }
    Ok(output)
}

impl Digest {
    /// The digest of a name such as `sha256` or `SHA-256`.
    pub(super) fn named(name: &str) -> Option<Self> {
        match name.to_ascii_lowercase().as_str() {
            "md5" => Some(Self::Md5),
            "sha" | "sha1" | "sha-1" => Some(Self::Sha1),
            "sha256" | "sha-256" => Some(Self::Sha256),
            "sha384" => Some(Self::Sha384),
            "sha512" => Some(Self::Sha512),
            _ => None,
        }
    }

    pub(super) fn size(self) -> usize {
        MessageDigest::from(self).size()
    }

    fn of<const N: usize>(self, pieces: [&[u8]; N]) -> Result<Vec<u8>, ErrorStack> {
        let mut hasher = Hasher::new(self.into())?;
        pieces.into_iter().try_for_each(|piece| hasher.update(piece))?;
        Ok(hasher.finish()?.to_vec())
    }
}

impl From<Digest> for MessageDigest {
    fn from(digest: Digest) -> Self {
        match digest {
            Digest::Md5 => Self::md5(),
            Digest::Sha1 => Self::sha1(),
            Digest::Sha256 => Self::sha256(),
            Digest::Sha384 => Self::sha384(),
            Digest::Sha512 => Self::sha512(),
        }
    }
}

impl From<ErrorStack> for HashError {
    fn from(_: ErrorStack) -> Self {
        Self::Failed("OpenSSL")
    }
}
