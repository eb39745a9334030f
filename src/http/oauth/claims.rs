//! What tokens say of a login.

use std::collections::{BTreeMap, BTreeSet};

use authgraph_engine::identity::{Factor, Factors, Level};
use authgraph_engine::run::Principal;
use serde_json::{Map, Value, json};

use super::clients::Clients;
use super::error::{Code, Denial};

/// A flow's outarg `oauth.claim.NAME` sets the claim `NAME`.
const OUTARG: &str = "claim.";

/// Tokens travel in headers and addresses.
const MAX_BYTES: usize = 8 << 10;

/// What the server sets, or what JWT, OpenID Connect and introspection give a meaning to.
const RESERVED: &str = "_claim_names _claim_sources acr act active amr at_hash aud auth_time azp \
    c_hash client_id cnf domain exp iat iss jti may_act nbf nonce roles s_hash scope sid sub \
    sub_jwk token_type username";

pub(super) fn is_reserved(name: &str) -> bool {
    RESERVED.split(' ').any(|reserved| reserved.eq_ignore_ascii_case(name))
}

/// The claims that the flow has set and those that the scopes show, which win.
pub(super) fn about(
    principal: &Principal,
    outargs: &BTreeMap<String, String>,
    scopes: &BTreeSet<String>,
    clients: &Clients,
) -> Result<Map<String, Value>, Denial> {
    let mut claims = Map::new();
    for (name, value) in outargs {
        match name.strip_prefix(OUTARG) {
            Some(name) if name.is_empty() || is_reserved(name) => {
                tracing::warn!(claim = name, "a flow cannot set this claim");
            }
            Some(name) => drop(claims.insert(name.into(), json!(value))),
            None => {}
        }
    }
    let variable = |name: &str| {
        principal.variable(name).filter(|value| !value.is_empty()).map(|value| json!(value))
    };
    let built_in = scopes.iter().filter_map(|scope| match scope.as_str() {
        "profile" => Some(("preferred_username", json!(principal.user))),
        "email" => Some(("email", variable("email")?)),
        "phone" => Some(("phone_number", variable("mobile")?)),
        "roles" => Some(("roles", json!(principal.roles))),
        _ => None,
    });
    let declared = (clients.scopes(scopes).flat_map(|scope| &scope.claims))
        .filter_map(|(claim, source)| Some((claim.as_str(), variable(source)?)));
    claims.extend(built_in.chain(declared).map(|(name, value)| (name.to_owned(), value)));
    if json!(claims).to_string().len() > MAX_BYTES {
        tracing::error!("the claims of a login exceed {MAX_BYTES} bytes");
        return Err(Code::ServerError.because("the claims are too large"));
    }
    Ok(claims)
}

/// The first level asked for that the user passes, or else the one that the user holds.
pub(super) fn acr(principal: &Principal, asked: &[Level]) -> Option<Level> {
    let levels = &principal.levels;
    asked.iter().find(|level| levels.passes(level)).or(levels.current()).cloned()
}

/// The kinds of factor that were proved. RFC 8176's `pwd` or `sms` would say more than is known.
pub(super) fn amr(factors: Factors) -> Vec<&'static str> {
    let own = factors.iter().filter(|&factor| factor != Factor::Assertion);
    factors.iter().map(Factor::name).chain((own.count() > 1).then_some("mfa")).collect()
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
