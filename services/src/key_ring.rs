//! The keys that sign JSON Web Tokens. They are kept in the store, so all nodes use the same.
//!
//! A key is published before it signs and after it has stopped, so a rotation breaks no verifier.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use authgraph_engine::run::later;
use authgraph_engine::store::{Commit, Durability, Expect, Key, Record, Store, StoreError, Write};
use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use jiff::Timestamp;
use jwtk::ecdsa::{EcdsaAlgorithm, EcdsaPrivateKey};
use jwtk::jwk::{JwkSet, WithKid};
use jwtk::rsa::{RsaAlgorithm, RsaPrivateKey};
use jwtk::{HeaderAndClaims, PublicKeyToJwk, SomePrivateKey};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

const FORMAT: u32 = 1;
const RSA_BITS: usize = 2048;
const MAX_KEYS: usize = 16;

/// Ours take about 100. A header is parsed before its signature is checked, and only its length
/// bounds how deep serde_json follows it.
const MAX_HEADER_BYTES: usize = 512;

/// How long a key stays published once another signs in its place.
const RETIREMENT: Duration = Duration::from_secs(7 * 24 * 60 * 60);

/// Signs with the keys in a store. It holds only a cache, so keep one for many requests.
#[derive(Default)]
pub struct KeyRing {
    /// The key that signed last, by its id. Reading an RSA key costs far more than a signature.
    signer: Mutex<Option<Arc<WithKid<SomePrivateKey>>>>,
}

/// How a key signs, by its name in RFC 7518.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
#[non_exhaustive]
pub enum Algorithm {
    /// RSA with PKCS #1 v1.5, which every OpenID client knows.
    #[default]
    Rs256,
    /// RSA with PSS.
    Ps256,
    /// ECDSA on P-256.
    Es256,
}

impl Algorithm {
    /// Its name in a token's header.
    pub fn name(self) -> &'static str {
        match self {
            Self::Rs256 => "RS256",
            Self::Ps256 => "PS256",
            Self::Es256 => "ES256",
        }
    }

    fn for_rsa(self) -> RsaAlgorithm {
        if self == Self::Ps256 { RsaAlgorithm::PS256 } else { RsaAlgorithm::RS256 }
    }
}

impl FromStr for Algorithm {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let mut all = [Self::Rs256, Self::Ps256, Self::Es256].into_iter();
        all.find(|known| known.name().eq_ignore_ascii_case(name))
            .ok_or("write RS256, PS256 or ES256")
    }
}

/// A published key.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KeyInfo {
    /// Its `kid`, which is its thumbprint (RFC 7638).
    pub id: String,
    /// How it signs.
    pub algorithm: Algorithm,
    /// When it begins to sign.
    pub signs_from: Timestamp,
    /// What it does now.
    pub stage: Stage,
}

/// Where a key is in its life.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// It will sign.
    Next,
    /// It signs.
    Signing,
    /// It has signed.
    Retired,
}

/// The ring could not do what was asked. The message holds no key.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum KeyRingError {
    /// No key has that id.
    #[error("there is no such key")]
    Unknown,
    /// Removing the key would leave none that signs.
    #[error("this key signs; rotate with no delay first")]
    InUse,
    /// The ring has no room.
    #[error("there are already {MAX_KEYS} keys; remove a retired one")]
    Full,
    /// Someone else changed the ring in the meantime.
    #[error("the keys were changed at the same moment; try again")]
    Changed,
    /// A key cannot be made, read or used, for this reason.
    #[error("a signing key failed: {0}")]
    Unusable(String),
    /// The store failed.
    #[error("the store failed: {0}")]
    Store(#[from] StoreError),
}

impl KeyRing {
    /// Makes the first key, unless there is one.
    #[doc(hidden)]
    pub async fn prepare(store: &dyn Store, now: Timestamp) -> Result<(), KeyRingError> {
        let mut ring = Ring::read(store, now).await?;
        if !ring.keys.is_empty() {
            return Ok(());
        }
        ring.keys.push(StoredKey::generate(Algorithm::default(), now).await?);
        match ring.write(store, now).await {
            // Another node was first, and its key is as good.
            Err(KeyRingError::Changed) => Ok(()),
            written => written,
        }
    }

    /// A token with these claims, of the media type `kind`, such as `JWT`. If there is no key
    /// yet, it makes the first.
    pub async fn sign(
        &self,
        store: &dyn Store,
        kind: &str,
        claims: &Map<String, Value>,
        now: Timestamp,
    ) -> Result<String, KeyRingError> {
        let mut ring = Ring::read(store, now).await?;
        if ring.keys.is_empty() {
            Self::prepare(store, now).await?;
            ring = Ring::read(store, now).await?;
        }
        let key = ring.keys.get(ring.signing(now)).ok_or_else(|| unusable("there is none"))?;
        let mut token = HeaderAndClaims::with_claims(claims);
        token.header_mut().typ = Some(kind.to_owned());
        jwtk::sign(&mut token, &*self.signer_for(key)?).map_err(unusable)
    }

    /// The claims of a token that a published key has signed. Its times are not checked.
    pub async fn open(
        store: &dyn Store,
        token: &str,
        now: Timestamp,
    ) -> Result<Option<Value>, KeyRingError> {
        if token.find('.').is_none_or(|length| length > MAX_HEADER_BYTES) {
            return Ok(None);
        }
        let set: JwkSet =
            serde_json::from_value(Self::jwks(store, now).await?).map_err(unusable)?;
        let is_ours = set.verifier().verify_only::<BTreeMap<String, Value>>(token).is_ok();
        // The library's own reading would turn the times into fractions.
        let claims = token.split('.').nth(1).filter(|_| is_ours);
        Ok(claims.and_then(|own| crate::json::read(&BASE64_URL_SAFE_NO_PAD.decode(own).ok()?).ok()))
    }

    /// The published keys, as a JWK Set.
    pub async fn jwks(store: &dyn Store, now: Timestamp) -> Result<Value, KeyRingError> {
        let keys = Ring::read(store, now).await?.keys.into_iter().map(|key| key.public);
        Ok(json!({ "keys": keys.collect::<Vec<_>>() }))
    }

    /// The published keys, oldest first.
    #[doc(hidden)]
    pub async fn list(store: &dyn Store, now: Timestamp) -> Result<Vec<KeyInfo>, KeyRingError> {
        let ring = Ring::read(store, now).await?;
        let signing = ring.signing(now);
        let describe = |(index, key): (usize, StoredKey)| KeyInfo {
            id: key.id,
            algorithm: key.algorithm,
            signs_from: key.signs_from,
            stage: match index.cmp(&signing) {
                std::cmp::Ordering::Less => Stage::Retired,
                std::cmp::Ordering::Equal => Stage::Signing,
                std::cmp::Ordering::Greater => Stage::Next,
            },
        };
        Ok(ring.keys.into_iter().enumerate().map(describe).collect())
    }

    /// Publishes a key that signs after `delay`, in place of any that was waiting to. Without an
    /// `algorithm` it has that of the newest key. Gives its id.
    #[doc(hidden)]
    pub async fn rotate(
        store: &dyn Store,
        algorithm: Option<Algorithm>,
        delay: Duration,
        now: Timestamp,
    ) -> Result<String, KeyRingError> {
        let mut ring = Ring::read(store, now).await?;
        let algorithm = algorithm.or(ring.keys.last().map(|key| key.algorithm)).unwrap_or_default();
        ring.keys.truncate(ring.signing(now) + 1);
        if ring.keys.len() >= MAX_KEYS {
            return Err(KeyRingError::Full);
        }
        let signs_from = if ring.keys.is_empty() { now } else { later(now, delay) };
        let key = StoredKey::generate(algorithm, signs_from).await?;
        let id = key.id.clone();
        ring.keys.push(key);
        ring.write(store, now).await.map(|()| id)
    }

    /// Withdraws a key that does not sign, so that its tokens no longer verify.
    #[doc(hidden)]
    pub async fn remove(store: &dyn Store, id: &str, now: Timestamp) -> Result<(), KeyRingError> {
        let mut ring = Ring::read(store, now).await?;
        let index = ring.keys.iter().position(|key| key.id == id).ok_or(KeyRingError::Unknown)?;
        if index == ring.signing(now) {
            return Err(KeyRingError::InUse);
        }
        ring.keys.remove(index);
        ring.write(store, now).await
    }

    fn signer_for(&self, key: &StoredKey) -> Result<Arc<WithKid<SomePrivateKey>>, KeyRingError> {
        let mut cached = self.signer.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(signer) = cached.as_ref().filter(|signer| signer.kid() == key.id) {
            return Ok(signer.clone());
        }
        let private = SomePrivateKey::from_pem(key.private.as_bytes(), key.algorithm.for_rsa());
        let signer = WithKid::new(key.id.clone(), private.map_err(unusable)?);
        Ok(cached.insert(Arc::new(signer)).clone())
    }
}

/// This is a storage format: add only fields that have a default.
#[derive(Serialize, Deserialize)]
struct Ring {
    #[serde(rename = "v")]
    format: u32,
    /// Oldest first.
    keys: Vec<StoredKey>,
    #[serde(skip)]
    read: Option<Record>,
}

#[derive(Serialize, Deserialize)]
struct StoredKey {
    id: String,
    algorithm: Algorithm,
    signs_from: Timestamp,
    /// A JWK.
    public: Value,
    /// PKCS #8 in PEM.
    private: String,
}

impl Ring {
    fn key() -> Key {
        Key::new("key-ring", "default")
    }

    /// The keys that are still published.
    async fn read(store: &dyn Store, now: Timestamp) -> Result<Self, KeyRingError> {
        let Some(record) = store.get(&Self::key(), now).await? else {
            return Ok(Self { format: FORMAT, keys: Vec::new(), read: None });
        };
        // serde's message may quote a key.
        let ring = serde_json::from_slice(&record.value).ok();
        let mut ring = (ring.filter(|ring: &Self| ring.format == FORMAT))
            .ok_or_else(|| unusable("the record has an unknown format"))?;
        let long_in_use = |key: &StoredKey| later(key.signs_from, RETIREMENT) <= now;
        let withdrawn = ring.keys.iter().rposition(long_in_use).unwrap_or(0);
        ring.keys.drain(..withdrawn);
        ring.read = Some(record);
        Ok(ring)
    }

    /// The place of the key that signs. A node whose clock is behind takes the first.
    fn signing(&self, now: Timestamp) -> usize {
        self.keys.iter().rposition(|key| key.signs_from <= now).unwrap_or(0)
    }

    async fn write(&self, store: &dyn Store, now: Timestamp) -> Result<(), KeyRingError> {
        let record = Record::new(serde_json::to_vec(self).map_err(unusable)?, None);
        let write = Write::put(Self::key(), Expect::unchanged(self.read.as_ref()), record);
        match store.commit(vec![write], Durability::Durable, now).await? {
            Commit::Applied => Ok(()),
            Commit::Conflict => Err(KeyRingError::Changed),
        }
    }
}

impl StoredKey {
    async fn generate(algorithm: Algorithm, signs_from: Timestamp) -> Result<Self, KeyRingError> {
        let generate = move || -> jwtk::Result<Self> {
            let private: SomePrivateKey = match algorithm {
                Algorithm::Es256 => EcdsaPrivateKey::generate(EcdsaAlgorithm::ES256)?.into(),
                rsa => RsaPrivateKey::generate(RSA_BITS, rsa.for_rsa())?.into(),
            };
            let mut public = private.public_key_to_jwk()?;
            let id = public.get_thumbprint_sha256_base64()?;
            public.kid = Some(id.clone());
            public.alg = Some(algorithm.name().into());
            public.use_ = Some("sig".into());
            let (public, private) =
                (serde_json::to_value(public)?, private.private_key_to_pem_pkcs8()?);
            Ok(Self { id, algorithm, signs_from, public, private })
        };
        tokio::task::spawn_blocking(generate).await.map_err(unusable)?.map_err(unusable)
    }
}

fn unusable(why: impl ToString) -> KeyRingError {
    KeyRingError::Unusable(why.to_string())
}
