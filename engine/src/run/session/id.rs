//! What names a session: the value of its cookie, and its handle.

use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// The name of the session cookie.
pub const COOKIE_NAME: &str = "authgraph";

/// 256 random bits that name a session. The store sees only their hash.
#[derive(Clone)]
pub struct SessionId(pub(crate) [u8; 32]);

/// The SHA-256 hash of a [`SessionId`].
pub(crate) type SessionHash = [u8; 32];

impl SessionId {
    /// Reads a cookie's value. Anything that we could not have issued is `None`.
    pub fn parse(cookie: &str) -> Option<Self> {
        let mut bytes = [0; 32];
        let length = BASE64_URL_SAFE_NO_PAD.decode_slice(cookie, &mut bytes).ok()?;
        (length == bytes.len()).then_some(Self(bytes))
    }

    /// The value for the cookie, and for nothing else.
    pub fn expose(&self) -> String {
        BASE64_URL_SAFE_NO_PAD.encode(self.0)
    }

    pub(crate) fn generate() -> Result<Self, getrandom::Error> {
        let mut bytes = [0; 32];
        getrandom::fill(&mut bytes)?;
        Ok(Self(bytes))
    }

    pub(crate) fn hash(&self) -> SessionHash {
        Sha256::digest(self.0).into()
    }
}

impl std::fmt::Debug for SessionId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("SessionId(..)")
    }
}

/// Names a session to operators, under all the ids that it takes. It lets nobody in.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Handle(u64);

impl Handle {
    pub(crate) fn generate() -> Result<Self, getrandom::Error> {
        getrandom::u64().map(Self)
    }

    pub(crate) fn parse(text: &str) -> Option<Self> {
        u64::from_str_radix(text.trim(), 16).ok().map(Self)
    }

    pub(crate) fn from_bytes(bytes: [u8; 8]) -> Self {
        Self(u64::from_be_bytes(bytes))
    }

    pub(crate) fn to_bytes(self) -> [u8; 8] {
        self.0.to_be_bytes()
    }
}

impl std::fmt::Display for Handle {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}
