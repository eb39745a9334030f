//! What tokens say of a login.

use std::collections::{BTreeMap, BTreeSet};

use authgraph_engine::identity::Level;
use authgraph_engine::run::Principal;
use authgraph_services::identity::{ContactType, User};
use serde_json::{Map, Value, json};

use super::clients::Clients;
use super::error::{Code, Denial};
use super::grants::Terms;

/// A flow's outarg `oauth.claim.NAME` sets the claim `NAME`.
const OUTARG: &str = "claim.";

const EMAIL_VERIFIED: &str = "email_verified";

/// Tokens travel in headers and addresses.
const MAX_BYTES: usize = 8 << 10;

/// What the server sets, or what JWT, OpenID Connect and introspection give a meaning to.
const RESERVED: &str = "_claim_names _claim_sources acr act active amr at_hash aud auth_time azp \
    c_hash client_id cnf domain exp iat iss jti may_act nbf nonce roles s_hash scope sid sub \
    sub_jwk token_type username";

/// The claims that the flow has set and those that the scopes show, which win. `stored` is the
/// user's record, if the store has one.
pub(super) fn about(
    principal: &Principal,
    stored: Option<&User>,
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
    let variable = |name| principal.variable(name).filter(|own| !own.is_empty());
    let mut vouches_for_email = false;
    for (claim, source) in sources(scopes, clients) {
        let value = match source {
            Source::User => Some(json!(principal.user)),
            Source::Roles => Some(json!(principal.roles)),
            Source::Variable(name) => variable(name).map(Value::from),
            Source::Verification => {
                vouches_for_email = true;
                continue;
            }
        };
        claims.extend(value.map(|value| (claim.to_owned(), value)));
    }
    // Last, since it speaks of the address that is told, wherever that has come from.
    if vouches_for_email && let Some((user, told)) = stored.zip(claims.get("email")) {
        let is_own = user.contact(ContactType::Email).is_some_and(|own| told == own);
        // Never false: clients refuse such a login, and an operator's users begin unverified.
        if is_own && user.is_verified(ContactType::Email) {
            claims.insert(EMAIL_VERIFIED.into(), json!(true));
        }
    }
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
    /// Whether the user's record has the claim `email` as verified.
    Verification,
}

/// The claims that these scopes show.
fn sources<'a>(
    scopes: &'a BTreeSet<String>,
    clients: &'a Clients,
) -> impl Iterator<Item = (&'a str, Source<'a>)> {
    let built_in = scopes.iter().flat_map(|scope| match scope.as_str() {
        "profile" => {
            vec![("preferred_username", Source::User), ("name", Source::Variable("displayName"))]
        }
        "email" => {
            vec![("email", Source::Variable("email")), (EMAIL_VERIFIED, Source::Verification)]
        }
        "phone" => vec![("phone_number", Source::Variable("mobile"))],
        "roles" => vec![("roles", Source::Roles)],
        _ => Vec::new(),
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
