//! Issuing, describing and revoking tokens.

use std::collections::BTreeSet;

use authgraph_engine::run::{AUDIT, Evidence, later};
use authgraph_states::jwt::amr;
use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use jiff::Timestamp;
use serde_json::{Map, Value, json};
use sha2::{Digest, Sha256};

use super::authorization::words;
use super::call::Call;
use super::claims;
use super::clients::{OPENID, Scope};
use super::error::{Code, Denial};
use super::grants::{Found, Issued, Kind, Order, Terms};

/// `/oauth2/token`
pub(super) async fn issue(call: &Call<'_>) -> Result<Value, Denial> {
    let (client_id, client) = call.client()?;
    let (kind, secret) = match call.require("grant_type")? {
        "authorization_code" => (Kind::Code, call.require("code")?),
        "refresh_token" => (Kind::Refresh, call.require("refresh_token")?),
        _ => {
            let why = "`grant_type` is `authorization_code` or `refresh_token`";
            return Err(Code::UnsupportedGrantType.because(why));
        }
    };
    let dead = || Code::InvalidGrant.because("it is unknown, expired, revoked or used");
    let is_theirs =
        |found: &Found| found.token.kind == kind && found.terms().client_id == client_id;
    let found = find(call, secret).await?.filter(is_theirs).ok_or_else(dead)?;
    let (terms, now) = (found.terms(), call.grants.now);
    let from_now = client.refresh_token_lifetime().map(|lifetime| later(now, lifetime));
    let (scopes, refresh_expires) = if kind == Kind::Code {
        // Checked before the code is spent, so that one who has only seen it can spoil nothing.
        check_proof(call, terms)?;
        (terms.scopes.clone(), from_now)
    } else {
        // Rotation does not prolong a grant.
        (narrow(call, terms)?, Some(from_now.ok_or_else(dead)?.min(found.token.expires)))
    };
    let lifetime = client.access_token_lifetime();
    let access_expires = later(now, lifetime);
    let mut body =
        json!({ "token_type": "Bearer", "expires_in": lifetime.as_secs(), "scope": list(&scopes) });
    // Signed first, so that a failure costs the client nothing.
    if scopes.contains(OPENID) {
        let mut claims = describe(call, terms, &scopes, now, access_expires);
        let nonce = terms.nonce.as_ref().filter(|_| kind == Kind::Code);
        claims.extend(nonce.map(|nonce| ("nonce".to_owned(), json!(nonce))));
        let store = &*call.visit.server.store;
        body["id_token"] = json!(call.provider.keys.sign(store, "JWT", &claims, now).await?);
    }
    let user = terms.user.to_string();
    let order = Order { scopes, access_expires, refresh_expires };
    let Issued { access, refresh } = call.grants.exchange(found, order).await?.ok_or_else(dead)?;
    tracing::info!(target: AUDIT, event = "oauth-token-issued", client_id, user, ?kind);
    body["access_token"] = json!(access);
    if let Some(refresh) = refresh {
        body["refresh_token"] = json!(refresh);
    }
    Ok(body)
}

/// `/oauth2/introspect` (RFC 7662)
pub(super) async fn introspect(call: &Call<'_>) -> Result<Value, Denial> {
    let (client_id, client) = call.client()?;
    if client.is_public() {
        return Err(Code::InvalidClient.because("a public client cannot introspect"));
    }
    let may_see = |found: &Found| {
        let owner = &found.terms().client_id;
        match found.token.kind {
            Kind::Access => *owner == client_id || client.introspects.contains(owner),
            // Hidden from a resource server, which might take it for an access token.
            Kind::Refresh => *owner == client_id && !found.is_spent(),
            Kind::Code => false,
        }
    };
    let Some(found) = find(call, call.require("token")?).await?.filter(may_see) else {
        return Ok(json!({ "active": false }));
    };
    let (token, terms) = (&found.token, found.terms());
    let mut body = Value::Object(describe(call, terms, &token.scopes, token.issued, token.expires));
    body["active"] = json!(true);
    body["client_id"] = json!(terms.client_id);
    body["scope"] = json!(list(&token.scopes));
    if token.kind == Kind::Access {
        body["token_type"] = json!("Bearer");
    }
    Ok(body)
}

/// `/oauth2/revoke` (RFC 7009)
pub(super) async fn revoke(call: &Call<'_>) -> Result<Value, Denial> {
    let (client_id, _) = call.client()?;
    if let Some(found) = call.grants.find(call.require("token")?).await? {
        if found.terms().client_id != client_id {
            return Err(Code::InvalidGrant.because("the token is another client's"));
        }
        call.grants.revoke(&found).await?;
    }
    Ok(json!({}))
}

/// `/oauth2/userinfo`
pub(super) async fn userinfo(call: &Call<'_>) -> Result<Value, Denial> {
    let dead = || Code::InvalidToken.because("the access token is missing, expired or revoked");
    let secret = match (call.visit.credentials("Bearer"), call.get("access_token")) {
        (Some(_), Some(_)) => return Err(Code::InvalidRequest.because("there are two tokens")),
        (header, field) => header.or(field).ok_or_else(dead)?,
    };
    let found = find(call, secret).await?;
    let found = found.filter(|found| found.token.kind == Kind::Access).ok_or_else(dead)?;
    if !found.token.scopes.contains(OPENID) {
        return Err(Code::InsufficientScope.because("the token lacks the scope `openid`"));
    }
    let mut body =
        Value::Object(claims::within(found.terms(), &found.token.scopes, &call.provider.clients));
    body["sub"] = json!(found.terms().subject());
    Ok(body)
}

/// A token whose client is still declared with the domain and the scopes of its grant.
async fn find(call: &Call<'_>, secret: &str) -> Result<Option<Found>, Denial> {
    Ok(call.grants.find(secret).await?.filter(|found| {
        let Terms { client_id, domain, scopes, .. } = found.terms();
        call.provider.clients.get(client_id).is_some_and(|client| {
            client.domain.as_ref() == Some(domain) && scopes.is_subset(&client.scopes)
        })
    }))
}

/// Whether the caller is the one who began the authorization (RFC 7636, 4.6).
fn check_proof(call: &Call<'_>, terms: &Terms) -> Result<(), Denial> {
    let verifier = call.require("code_verifier")?;
    let is_unreserved = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte);
    let is_well_formed =
        (43..=128).contains(&verifier.len()) && verifier.bytes().all(is_unreserved);
    let hash = BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(verifier));
    if !is_well_formed || Evidence::compare(terms.challenge.as_bytes(), hash.as_bytes()).is_none() {
        return Err(Code::InvalidGrant.because("`code_verifier` is wrong"));
    }
    if call.get("redirect_uri").is_some_and(|sent| sent != terms.redirect_uri) {
        return Err(Code::InvalidGrant.because("`redirect_uri` is not that of the code"));
    }
    Ok(())
}

/// The scopes that a refresh asks for.
fn narrow(call: &Call<'_>, terms: &Terms) -> Result<BTreeSet<String>, Denial> {
    let asked: BTreeSet<_> = words(call.get("scope")).map(String::from).collect();
    if !asked.is_subset(&terms.scopes) {
        return Err(Code::InvalidScope.because("`scope` asks for more than was granted"));
    }
    let is_recent = |scope: &String| is_recent(call, terms, scope);
    if !asked.iter().all(is_recent) {
        return Err(Code::InvalidScope.because("a scope is past its `maxAge`"));
    }
    if !asked.is_empty() {
        return Ok(asked);
    }
    let left = BTreeSet::from_iter(terms.scopes.iter().filter(|own| is_recent(own)).cloned());
    if left.is_empty() {
        return Err(Code::InvalidGrant.because("each of its scopes is past its `maxAge`"));
    }
    Ok(left)
}

/// Whether a scope is within the `maxAge` that it has now. A refresh would otherwise outlast that.
fn is_recent(call: &Call<'_>, terms: &Terms, scope: &str) -> bool {
    let Some(age) = call.provider.clients.scope(scope).and_then(Scope::max_age) else {
        return true;
    };
    terms.earned.get(scope).is_some_and(|&time| call.grants.now <= later(time, age))
}

/// What an ID token and an introspection both say.
fn describe(
    call: &Call<'_>,
    terms: &Terms,
    scopes: &BTreeSet<String>,
    issued: Timestamp,
    expires: Timestamp,
) -> Map<String, Value> {
    let own = [
        ("iss", json!(call.provider.issuer)),
        ("sub", json!(terms.subject())),
        ("aud", json!(terms.client_id)),
        ("domain", json!(terms.domain)),
        ("iat", json!(issued.as_second())),
        ("exp", json!(expires.as_second())),
        ("auth_time", json!(terms.auth_time.as_second())),
        ("amr", json!(amr(terms.factors))),
    ];
    let acr = terms.acr.as_ref().map(|level| ("acr", json!(level)));
    let mut all = claims::within(terms, scopes, &call.provider.clients);
    all.extend(own.into_iter().chain(acr).map(|(name, value)| (name.to_owned(), value)));
    all
}

fn list(scopes: &BTreeSet<String>) -> String {
    Vec::from_iter(scopes.iter().map(String::as_str)).join(" ")
}
