//! The claims that a flow has chosen, and how they become a token.

use std::collections::BTreeMap;
use std::time::Duration;

use authgraph_engine::class::{Source, VariableWrite};
use authgraph_engine::expr::{Scope, Text};
use authgraph_engine::identity::{Factor, Factors, Role, UserId};
use authgraph_engine::run::{Assignable, Context, Fault, Principal, later};
use authgraph_engine::store::Store;
use authgraph_services::key_ring::KeyRing;
use authgraph_services::random;
use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

const FORMAT: u32 = 1;

const VARIABLE_PREFIX: &str = "authgraph.jwt.";

/// Tokens travel in headers.
const MAX_BYTES: usize = 4 << 10;

/// The claims that `out.custom.*` cannot set.
pub(super) const RESERVED: [&str; 10] =
    ["acr", "amr", "aud", "auth_time", "exp", "iat", "iss", "jti", "nbf", "sub"];

/// Whether applications go by this claim to say who the holder is, or what they may do.
pub(super) fn is_authority(claim: &str) -> bool {
    const CLAIMS: [&str; 7] = ["sub", "iss", "aud", "azp", "client_id", "userid", "email"];
    is_right(claim) || CLAIMS.iter().any(|known| known.eq_ignore_ascii_case(claim))
}

/// Whether it says what they may do.
pub(super) fn is_right(claim: &str) -> bool {
    const CLAIMS: [&str; 7] =
        ["scope", "scp", "role", "roles", "groups", "entitlements", "permissions"];
    CLAIMS.iter().any(|known| known.eq_ignore_ascii_case(claim))
}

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
    /// The claims that are read from the login at each signing.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) live: BTreeMap<String, Live>,
    /// When all its tokens have expired, if that is fixed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) until: Option<Timestamp>,
}

/// What a claim takes from the login.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Live {
    Level,
    /// With commas between them.
    Roles,
    /// One in `sess`.
    Variable(String),
}

impl Draft {
    pub(super) fn new(principal: &Principal, lifetime: u64, claims: Map<String, Value>) -> Self {
        let user = principal.user.clone();
        Self { format: FORMAT, user, lifetime, claims, live: BTreeMap::new(), until: None }
    }

    /// The `sess` variable in which a state keeps its draft.
    fn variable(state: &str) -> String {
        format!("{VARIABLE_PREFIX}{state}")
    }

    /// That variable, for a class whose claims have this `source`.
    pub(super) fn write(source: Source) -> VariableWrite {
        let help = "The claims, for `/verify`, under the state's name.";
        VariableWrite::new(Scope::Session, VARIABLE_PREFIX, source, help).and_longer_names()
    }

    /// Leaves it in the session, for `/verify`.
    pub(super) fn keep(&self, context: &mut Context<'_>) -> Result<(), Fault> {
        if json!(self.claims).to_string().len() > MAX_BYTES {
            return Err(Fault::internal(format!("the claims exceed {MAX_BYTES} bytes")));
        }
        let kept = Text::substituted(serde_json::to_string(self).map_err(Fault::internal)?);
        context.assign(&Assignable::Session(Self::variable(context.state_name())), Some(kept))
    }

    /// What a state has drafted for the user of this login.
    pub(super) fn of(principal: &Principal, state: &str) -> Option<Self> {
        let draft: Self =
            authgraph_services::json::read(principal.variable(&Self::variable(state))?).ok()?;
        (draft.format == FORMAT && draft.user == principal.user).then_some(draft)
    }

    /// The claims that all tokens of a login share, for as long as the login is the same.
    pub(super) fn about(&self, principal: &Principal) -> Map<String, Value> {
        let mut claims = self.claims.clone();
        for (claim, live) in &self.live {
            let value = match live {
                Live::Level => principal.levels.current().map(ToString::to_string),
                Live::Roles => {
                    Some(Vec::from_iter(principal.roles.iter().map(Role::as_str)).join(","))
                }
                Live::Variable(name) => principal.variable(name).map(String::from),
            };
            claims.extend(
                value.filter(|value| !value.is_empty()).map(|value| (claim.clone(), json!(value))),
            );
        }
        claims.entry("roles").or_insert_with(|| json!(principal.roles));
        claims.insert("auth_time".into(), json!(principal.since.as_second()));
        claims.insert("amr".into(), json!(amr(principal.valid_factors())));
        claims.extend(principal.levels.current().map(|level| ("acr".to_owned(), json!(level))));
        claims
    }

    /// Takes the user's roles out of such `claims`, and says so. A part could pass for them all.
    pub(super) fn omit_roles(&self, claims: &mut Map<String, Value>, principal: &Principal) {
        let before = claims.len();
        claims.retain(|claim, _| match self.live.get(claim) {
            Some(live) => !matches!(live, Live::Roles),
            None => claim != "roles" || self.claims.contains_key(claim),
        });
        if claims.len() < before {
            claims.insert("roles_omitted".into(), json!(principal.roles.len()));
        }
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
        let expires = self.until.map_or(expires, |until| until.min(expires));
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
