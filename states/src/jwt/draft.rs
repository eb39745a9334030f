//! The claims that a flow has chosen, and how they become a token.

use std::time::Duration;

use authgraph_engine::identity::{Factor, Factors, UserId};
use authgraph_engine::run::{Fault, Principal, later};
use authgraph_engine::store::Store;
use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::key_ring::KeyRing;
use crate::random;

const FORMAT: u32 = 1;

/// Tokens travel in headers.
const MAX_BYTES: usize = 4 << 10;

/// The claims that `out.custom.*` cannot set.
pub(super) const RESERVED: [&str; 10] =
    ["acr", "amr", "aud", "auth_time", "exp", "iat", "iss", "jti", "nbf", "sub"];

/// The claim `amr`: the kinds of factor that were proved. RFC 8176's `pwd` or `sms` would say more
/// than is known.
pub fn amr(factors: Factors) -> Vec<&'static str> {
    let own = factors.iter().filter(|&factor| factor != Factor::Assertion);
    factors.iter().map(Factor::name).chain((own.count() > 1).then_some("mfa")).collect()
}

/// This is a storage format: add only fields that have a default.
#[derive(Serialize, Deserialize)]
pub(super) struct Draft {
    #[serde(rename = "v")]
    format: u32,
    /// A session's variables outlast a change of user.
    user: UserId,
    /// In seconds.
    lifetime: u64,
    claims: Map<String, Value>,
}

impl Draft {
    pub(super) fn new(principal: &Principal, lifetime: u64, claims: Map<String, Value>) -> Self {
        Self { format: FORMAT, user: principal.user.clone(), lifetime, claims }
    }

    /// The `sess` variable in which a state keeps its draft.
    pub(super) fn variable(state: &str) -> String {
        format!("authgraph.jwt.{state}")
    }

    pub(super) fn encode(&self) -> Result<String, Fault> {
        if json!(self.claims).to_string().len() > MAX_BYTES {
            return Err(Fault::internal(format!("the claims exceed {MAX_BYTES} bytes")));
        }
        serde_json::to_string(self).map_err(Fault::internal)
    }

    /// What a state has drafted for the user of this login.
    pub(super) fn of(principal: &Principal, state: &str) -> Option<Self> {
        let draft: Self = crate::json::read(principal.variable(&Self::variable(state))?).ok()?;
        (draft.format == FORMAT && draft.user == principal.user).then_some(draft)
    }

    /// The claims that all tokens of a login share, for as long as the login is the same.
    pub(super) fn about(&self, principal: &Principal) -> Map<String, Value> {
        let mut claims = self.claims.clone();
        claims.entry("roles").or_insert_with(|| json!(principal.roles));
        claims.insert("auth_time".into(), json!(principal.since.as_second()));
        claims.insert("amr".into(), json!(amr(principal.factors)));
        claims.extend(principal.levels.current().map(|level| ("acr".to_owned(), json!(level))));
        claims
    }

    /// A new token with the `claims` from [`Draft::about`].
    pub(super) async fn sign(
        &self,
        mut claims: Map<String, Value>,
        keys: &KeyRing,
        store: &dyn Store,
        now: Timestamp,
    ) -> Result<String, Fault> {
        let id = random::bytes::<16>().map_err(Fault::internal)?;
        let expires = later(now, Duration::from_secs(self.lifetime));
        claims.insert("jti".into(), json!(BASE64_URL_SAFE_NO_PAD.encode(id)));
        claims.insert("iat".into(), json!(now.as_second()));
        claims.insert("exp".into(), json!(expires.as_second()));
        let signed = keys.sign(store, "JWT", &claims, now).await;
        signed.map_err(|error| Fault::Unavailable(error.to_string()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_partners_word_is_no_second_factor() {
        let of = |factors: &[Factor]| amr(factors.to_vec().into());
        assert_eq!(of(&[Factor::Knowledge, Factor::Assertion]), ["knowledge", "assertion"]);
        assert_eq!(of(&[Factor::Knowledge, Factor::Inherence]), ["knowledge", "inherence", "mfa"]);
        assert!(of(&[]).is_empty());
    }
}
