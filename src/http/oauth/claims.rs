//! What tokens say of a login.

use std::collections::{BTreeMap, BTreeSet};

use authgraph_engine::identity::Level;
use authgraph_engine::run::Principal;
use serde_json::{Map, Value, json};

use super::clients::Clients;
use super::error::{Code, Denial};
use super::grants::Terms;

/// A flow's outarg `oauth.claim.NAME` sets the claim `NAME`.
const OUTARG: &str = "claim.";

/// Tokens travel in headers and addresses.
const MAX_BYTES: usize = 8 << 10;

/// What the server sets, or what JWT, OpenID Connect and introspection give a meaning to.
const RESERVED: &str = "_claim_names _claim_sources acr act active amr at_hash aud auth_time azp \
    c_hash client_id cnf domain exp iat iss jti may_act nbf nonce roles s_hash scope sid sub \
    sub_jwk token_type username";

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
    let shown = sources(scopes, clients).filter_map(|(claim, source)| {
        let value = match source {
            Source::User => json!(principal.user),
            Source::Roles => json!(principal.roles),
            Source::Variable(name) => {
                json!(principal.variable(name).filter(|own| !own.is_empty())?)
            }
        };
        Some((claim.to_owned(), value))
    });
    claims.extend(shown);
    if json!(claims).to_string().len() > MAX_BYTES {
        tracing::error!("the claims of a login exceed {MAX_BYTES} bytes");
        return Err(Code::ServerError.because("the claims are too large"));
    }
    Ok(claims)
}

/// A grant's claims for a token with these `scopes`: without those that only its other scopes show.
pub(super) fn within(
    terms: &Terms,
    scopes: &BTreeSet<String>,
    clients: &Clients,
) -> Map<String, Value> {
    let shows = |scopes, name: &str| sources(scopes, clients).any(|(claim, _)| claim == name);
    let mut claims = terms.claims.clone();
    claims.retain(|name, _| shows(scopes, name) || !shows(&terms.scopes, name));
    claims
}

enum Source<'a> {
    User,
    Roles,
    Variable(&'a str),
}

/// The claims that these scopes show.
fn sources<'a>(
    scopes: &'a BTreeSet<String>,
    clients: &'a Clients,
) -> impl Iterator<Item = (&'a str, Source<'a>)> {
    let built_in = scopes.iter().filter_map(|scope| match scope.as_str() {
        "profile" => Some(("preferred_username", Source::User)),
        "email" => Some(("email", Source::Variable("email"))),
        "phone" => Some(("phone_number", Source::Variable("mobile"))),
        "roles" => Some(("roles", Source::Roles)),
        _ => None,
    });
    let declared = clients.scopes(scopes).flat_map(|scope| &scope.claims);
    built_in.chain(declared.map(|(claim, name)| (claim.as_str(), Source::Variable(name))))
}

/// The first level asked for that the user passes, or else the one that the user holds.
pub(super) fn acr<'a>(
    principal: &'a Principal,
    mut asked: impl Iterator<Item = &'a Level>,
) -> Option<Level> {
    let levels = &principal.levels;
    asked.find(|level| levels.passes(level)).or(levels.current()).cloned()
}

pub(super) fn is_reserved(name: &str) -> bool {
    RESERVED.split(' ').any(|reserved| reserved.eq_ignore_ascii_case(name))
}
