//! A response in the store, which only the browser that it is for can find or read.
//!
//! The record's name and its key both come from a secret that the browser sends. So a copy of the
//! store shows no page, code or cookie. This is a storage format, of records that last minutes.

use std::collections::BTreeSet;

use authgraph_engine::run::SessionId;
use authgraph_engine::store::Key;
use axum::response::Response;
use bytes::Bytes;
use http::{HeaderName, HeaderValue, StatusCode, header};
use miniz_oxide::deflate::compress_to_vec;
use miniz_oxide::inflate::decompress_to_vec_with_limit;
use openssl::symm::{Cipher, decrypt_aead, encrypt_aead};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::http::request::Visit;
use crate::http::request::cookies::{self, Issued};

/// Beside the sessions, wherever those are.
const KIND: &str = "session-answer";
const FORMAT: &[u8] = b"1";

/// The most that a response may take, before and after it is compressed.
const MAX_PLAIN_BYTES: usize = 1 << 20;
const MAX_SEALED_BYTES: usize = 64 << 10;

/// The level of compression. Most of a page is its style, which shrinks well.
const FASTEST: u8 = 1;

const NONCE_BYTES: usize = 12;
const TAG_BYTES: usize = 16;

type Hash = [u8; 32];

/// What a record is found and opened by.
pub(crate) struct Secret(Hash);

impl Secret {
    pub(crate) fn of<'a>(parts: impl IntoIterator<Item = &'a str>) -> Self {
        let mut hasher = Sha256::new();
        for part in parts {
            hasher.update((part.len() as u64).to_be_bytes());
            hasher.update(part);
        }
        Self(hasher.finalize().into())
    }

    pub(crate) fn record(&self) -> Key {
        Key::hashed(KIND, &[b"name", FORMAT, &self.0])
    }

    fn key(&self) -> Hash {
        Sha256::new().chain_update("key").chain_update(self.0).finalize().into()
    }
}

/// A whole response, and the cookies of the browser that it is for.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Answer {
    status: u16,
    /// Each value's bytes as Latin-1.
    headers: Vec<(String, String)>,
    pub(crate) cookies: Cookies,
    /// Whether it says that the user has left the flow.
    pub(crate) is_cancellation: bool,
    #[serde(skip)]
    body: Bytes,
}

/// The hashes of the session cookies that a request had, and what its response does to them.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Cookies {
    before: BTreeSet<Hash>,
    change: Change,
}

#[derive(Clone, Serialize, Deserialize)]
enum Change {
    None,
    New(String),
    Cleared,
}

impl Cookies {
    fn sent(visit: &Visit<'_>) -> BTreeSet<Hash> {
        cookies::session_values(visit).map(|value| Sha256::digest(value).into()).collect()
    }

    /// Whether the browser has the cookies that it had before the response.
    pub(crate) fn are_as_before(&self, visit: &Visit<'_>) -> bool {
        Self::sent(visit) == self.before
    }

    /// Whether it has those that the response leaves it with.
    pub(crate) fn are_as_after(&self, visit: &Visit<'_>) -> bool {
        let sent = Self::sent(visit);
        match &self.change {
            Change::None => sent == self.before,
            Change::New(id) => sent.contains::<Hash>(&Sha256::digest(id).into()),
            Change::Cleared => sent.is_subset(&self.before),
        }
    }

    /// The session whose cookie the response sets.
    pub(crate) fn new_session(&self) -> Option<SessionId> {
        let Change::New(id) = &self.change else { return None };
        SessionId::parse(id)
    }

    /// Whether the browser has not kept the first cookie that it was given.
    pub(crate) fn were_refused(&self, visit: &Visit<'_>) -> bool {
        matches!(self.change, Change::New(_)) && Self::sent(visit).is_empty()
    }
}

impl Answer {
    /// All our responses are in memory, so this waits for nothing.
    pub(crate) async fn of(visit: &Visit<'_>, response: Response) -> Result<Self, axum::Error> {
        let (head, body) = response.into_parts();
        let change = match head.extensions.get::<Issued>() {
            None => Change::None,
            Some(Issued::New(id)) => Change::New(id.expose()),
            Some(Issued::Cleared) => Change::Cleared,
        };
        let headers = head.headers.iter().map(|(name, value)| {
            (name.to_string(), value.as_bytes().iter().copied().map(char::from).collect())
        });
        Ok(Self {
            status: head.status.as_u16(),
            headers: headers.collect(),
            cookies: Cookies { before: Cookies::sent(visit), change },
            is_cancellation: false,
            body: axum::body::to_bytes(body, usize::MAX).await?,
        })
    }

    pub(crate) fn is_redirect(&self) -> bool {
        (300..400).contains(&self.status)
    }

    /// Takes out its `Set-Cookie` headers, for the redirect that leads to it.
    pub(crate) fn take_cookies(&mut self) -> Vec<HeaderValue> {
        let taken = self.headers.extract_if(.., |(name, _)| name == header::SET_COOKIE.as_str());
        taken.filter_map(|(_, value)| header_value(&value)).collect()
    }

    /// Leaves the cookies in it, and makes it one for a browser that has none.
    pub(crate) fn withhold_cookies(&mut self) {
        self.cookies = Cookies { before: BTreeSet::new(), change: Change::None };
    }

    pub(crate) fn into_response(self) -> Response {
        let mut response = Response::new(self.body.into());
        *response.status_mut() =
            StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        response.headers_mut().extend(self.headers.iter().filter_map(|(name, value)| {
            Some((HeaderName::try_from(name).ok()?, header_value(value)?))
        }));
        response
    }

    /// `None` if it is too large to store.
    pub(crate) fn seal(&self, secret: &Secret) -> Option<Vec<u8>> {
        // JSON has no line break of its own.
        let plain = [&serde_json::to_vec(self).ok()?, &b"\n"[..], &self.body].concat();
        if plain.len() > MAX_PLAIN_BYTES {
            return None;
        }
        let packed = compress_to_vec(&plain, FASTEST);
        if packed.len() > MAX_SEALED_BYTES {
            return None;
        }
        let (mut nonce, mut tag) = ([0; NONCE_BYTES], [0; TAG_BYTES]);
        getrandom::fill(&mut nonce).ok()?;
        let cipher = Cipher::aes_256_gcm();
        let sealed = encrypt_aead(cipher, &secret.key(), Some(&nonce), FORMAT, &packed, &mut tag);
        Some([&nonce[..], &tag, &sealed.ok()?].concat())
    }

    pub(crate) fn open(record: &[u8], secret: &Secret) -> Option<Self> {
        let (nonce, rest) = record.split_at_checked(NONCE_BYTES)?;
        let (tag, sealed) = rest.split_at_checked(TAG_BYTES)?;
        let cipher = Cipher::aes_256_gcm();
        let packed = decrypt_aead(cipher, &secret.key(), Some(nonce), FORMAT, sealed, tag).ok()?;
        let plain = decompress_to_vec_with_limit(&packed, MAX_PLAIN_BYTES).ok()?;
        let end = plain.iter().position(|&byte| byte == b'\n')?;
        let head: Self = serde_json::from_slice(&plain[..end]).ok()?;
        Some(Self { body: Bytes::from(plain).slice(end + 1..), ..head })
    }
}

fn header_value(latin1: &str) -> Option<HeaderValue> {
    let bytes: Vec<u8> = latin1.chars().map(u8::try_from).collect::<Result<_, _>>().ok()?;
    HeaderValue::from_bytes(&bytes).ok()
}
