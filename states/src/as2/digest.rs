//! The digests of signatures and MICs, and their many spellings.

use base64::prelude::{BASE64_STANDARD, Engine};
use openssl::error::ErrorStack;
use openssl::hash::{MessageDigest, hash};

/// A digest that can be allowed. MD5 cannot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Digest {
    Sha1,
    Sha224,
    Sha256,
    Sha384,
    Sha512,
}

impl Digest {
    const ALL: [Self; 5] = [Self::Sha1, Self::Sha224, Self::Sha256, Self::Sha384, Self::Sha512];

    pub(super) fn from_oid(oid: &[u8]) -> Option<Self> {
        Self::ALL.into_iter().find(|digest| digest.oid() == oid)
    }

    pub(super) fn oid(self) -> &'static [u8] {
        match self {
            Self::Sha1 => b"\x2b\x0e\x03\x02\x1a",
            Self::Sha224 => b"\x60\x86\x48\x01\x65\x03\x04\x02\x04",
            Self::Sha256 => b"\x60\x86\x48\x01\x65\x03\x04\x02\x01",
            Self::Sha384 => b"\x60\x86\x48\x01\x65\x03\x04\x02\x02",
            Self::Sha512 => b"\x60\x86\x48\x01\x65\x03\x04\x02\x03",
        }
    }

    /// The identifier of ECDSA with this digest.
    pub(super) fn ecdsa_oid(self) -> &'static [u8] {
        match self {
            Self::Sha1 => b"\x2a\x86\x48\xce\x3d\x04\x01",
            Self::Sha224 => b"\x2a\x86\x48\xce\x3d\x04\x03\x01",
            Self::Sha256 => b"\x2a\x86\x48\xce\x3d\x04\x03\x02",
            Self::Sha384 => b"\x2a\x86\x48\xce\x3d\x04\x03\x03",
            Self::Sha512 => b"\x2a\x86\x48\xce\x3d\x04\x03\x04",
        }
    }

    pub(super) fn openssl(self) -> MessageDigest {
        match self {
            Self::Sha1 => MessageDigest::sha1(),
            Self::Sha224 => MessageDigest::sha224(),
            Self::Sha256 => MessageDigest::sha256(),
            Self::Sha384 => MessageDigest::sha384(),
            Self::Sha512 => MessageDigest::sha512(),
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Sha1 => "sha1",
            Self::Sha224 => "sha224",
            Self::Sha256 => "sha256",
            Self::Sha384 => "sha384",
            Self::Sha512 => "sha512",
        }
    }
}

/// A digest as the sender spells it, since some products compare the name letter by letter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Spelled {
    pub(super) digest: Digest,
    pub(super) name: String,
}

impl Spelled {
    /// Reads `sha256`, `SHA-256`, `sha2_256`, `rsa-sha1` and the like.
    pub(super) fn parse(name: &str) -> Option<Self> {
        const LONGEST: usize = 16;
        let name = Some(name).filter(|name| name.len() <= LONGEST)?;
        let plain = name.to_ascii_lowercase().replace('_', "-").replace("sha2-", "sha");
        let plain = plain.strip_prefix("rsa-").unwrap_or(&plain).replace('-', "");
        let digest = Digest::ALL.into_iter().find(|digest| digest.name() == plain)?;
        Some(Self { digest, name: name.into() })
    }

    /// The value of `Received-Content-MIC`.
    pub(super) fn mic(&self, content: &[u8]) -> Result<String, ErrorStack> {
        let digest = hash(self.digest.openssl(), content)?;
        Ok(format!("{}, {}", BASE64_STANDARD.encode(digest), self.name))
    }
}

impl From<Digest> for Spelled {
    fn from(digest: Digest) -> Self {
        Self { digest, name: digest.name().into() }
    }
}
