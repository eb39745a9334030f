//! Encryption of stored hashes and codes, and of passwords on the API.

use base64::Engine;
use base64::prelude::BASE64_STANDARD as BASE64;
use openssl::symm::{self, Cipher};
use secrecy::{ExposeSecret, SecretSlice, SecretString};
use serde::{Deserialize, Serialize};

use super::UserError;
use crate::random;

const NONCE_BYTES: usize = 12;
const TAG_BYTES: usize = 16;
const BLOCK_BYTES: usize = 16;

/// A hash or code as it is stored.
#[derive(Clone, Serialize, Deserialize)]
#[serde(untagged, deny_unknown_fields)]
pub(super) enum Protected {
    Plain(String),
    /// AES-256-GCM under the named key: the Base64 of nonce, ciphertext and tag.
    Sealed {
        key: String,
        data: String,
    },
}

/// Whose value it is. It opens for no other. No part holds a NUL.
pub(super) struct Binding<'a> {
    pub(super) kind: &'static str,
    pub(super) owner: &'a str,
    pub(super) definition: &'a str,
}

impl Binding<'_> {
    fn bytes(&self) -> Vec<u8> {
        [self.kind, self.owner, self.definition].join("\0").into_bytes()
    }
}

/// The keys for records, by name. The first encrypts.
#[derive(Default)]
pub(super) struct Keyring(Vec<(String, SecretSlice<u8>)>);

impl Keyring {
    pub(super) fn add(&mut self, name: &str, key: &SecretString) -> Result<(), &'static str> {
        let key = read_key(key, &[32]).ok_or("the key must be 32 bytes in Base64")?;
        self.0.push((name.into(), key));
        Ok(())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn seal(&self, text: &str, binding: &Binding<'_>) -> Result<Protected, UserError> {
        let (name, key) = self.0.first().ok_or_else(|| failed("there is no record key"))?;
        let (nonce, mut tag) =
            (random::bytes::<NONCE_BYTES>().map_err(UserError::internal)?, [0; TAG_BYTES]);
        let (cipher, key, bound) = (Cipher::aes_256_gcm(), key.expose_secret(), binding.bytes());
        let sealed =
            symm::encrypt_aead(cipher, key, Some(&nonce), &bound, text.as_bytes(), &mut tag);
        let data = BASE64.encode([&nonce[..], &sealed.map_err(failed)?, &tag].concat());
        Ok(Protected::Sealed { key: name.clone(), data })
    }

    pub(super) fn open(
        &self,
        stored: &Protected,
        binding: &Binding<'_>,
    ) -> Result<String, UserError> {
        let (name, data) = match stored {
            Protected::Plain(text) => return Ok(text.clone()),
            Protected::Sealed { key, data } => (key, data),
        };
        let (_, key) = self.0.iter().find(|(own, _)| own == name).ok_or_else(|| {
            failed(format!("a record is encrypted with the key `{name}`, which `recordKeys` lacks"))
        })?;
        let open = || {
            let data = BASE64.decode(data).ok()?;
            let (nonce, rest) = data.split_first_chunk::<NONCE_BYTES>()?;
            let (sealed, tag) = rest.split_last_chunk::<TAG_BYTES>()?;
            let (cipher, key) = (Cipher::aes_256_gcm(), key.expose_secret());
            let text = symm::decrypt_aead(cipher, key, Some(nonce), &binding.bytes(), sealed, tag);
            String::from_utf8(text.ok()?).ok()
        };
        open().ok_or_else(|| {
            failed(format!("a record was changed or moved, or `{name}` is not the key that it was"))
        })
    }

    /// Whether it is encrypted with the key that encrypts now.
    pub(super) fn is_current(&self, stored: &Protected) -> bool {
        let current = self.0.first().map(|(name, _)| name);
        matches!(stored, Protected::Sealed { key, .. } if Some(key) == current)
    }
}

/// Next Step's end-to-end format: `Base64(IV):Base64(ciphertext)`, AES-CBC with PKCS #7 padding.
pub(super) struct EndToEnd(SecretSlice<u8>);

impl EndToEnd {
    pub(super) const TRANSFORMATION: &str = "AES/CBC/PKCS7Padding";

    pub(super) fn new(key: &SecretString) -> Result<Self, &'static str> {
        read_key(key, &[16, 24, 32]).map(Self).ok_or("the key must be 16, 24 or 32 bytes in Base64")
    }

    pub(super) fn encrypt(&self, text: &str) -> Result<String, UserError> {
        let iv = random::bytes::<BLOCK_BYTES>().map_err(UserError::internal)?;
        let sealed =
            symm::encrypt(self.cipher(), self.0.expose_secret(), Some(&iv), text.as_bytes());
        Ok(format!("{}:{}", BASE64.encode(iv), BASE64.encode(sealed.map_err(failed)?)))
    }

    pub(super) fn decrypt(&self, value: &str) -> Result<String, UserError> {
        let parts = value.split_once(':').and_then(|(iv, sealed)| {
            let iv = BASE64.decode(iv).ok().filter(|iv| iv.len() == BLOCK_BYTES)?;
            Some((iv, BASE64.decode(sealed).ok()?))
        });
        let shape = "an encrypted credential is `Base64(IV):Base64(ciphertext)`, with a 16-byte IV";
        let (iv, sealed) = parts.ok_or_else(|| UserError::invalid(shape))?;
        let text = symm::decrypt(self.cipher(), self.0.expose_secret(), Some(&iv), &sealed).ok();
        let text = text.and_then(|text| String::from_utf8(text).ok());
        text.ok_or_else(|| failed("the credential cannot be decrypted with `endToEndKey`"))
    }

    fn cipher(&self) -> Cipher {
        match self.0.expose_secret().len() {
            16 => Cipher::aes_128_cbc(),
            24 => Cipher::aes_192_cbc(),
            _ => Cipher::aes_256_cbc(),
        }
    }
}

fn read_key(text: &SecretString, lengths: &[usize]) -> Option<SecretSlice<u8>> {
    let key = SecretSlice::from(BASE64.decode(text.expose_secret().trim()).ok()?);
    lengths.contains(&key.expose_secret().len()).then_some(key)
}

fn failed(why: impl ToString) -> UserError {
    UserError::Encryption(why.to_string())
}
