//! What anyone may know of the provider: its metadata and its public keys.

use std::collections::BTreeSet;

use authgraph_services::key_ring::KeyRing;
use serde_json::{Value, json};

use super::error::Denial;
use super::{AUTHORIZE, INTROSPECT, JWKS, Provider, REVOKE, TOKEN, USERINFO};
use crate::http::server::Server;

pub(super) async fn keys(server: &Server) -> Result<Value, Denial> {
    Ok(KeyRing::jwks(&*server.store, server.clock.now()).await?)
}

/// One document serves OpenID Connect Discovery and RFC 8414.
pub(super) async fn metadata(server: &Server, provider: &Provider) -> Result<Value, Denial> {
    let keys = KeyRing::list(&*server.store, server.clock.now()).await?;
    let algorithms: BTreeSet<_> = keys.iter().map(|key| key.algorithm.name()).collect();
    let scopes: BTreeSet<_> = provider.clients.all().flat_map(|(_, one)| &one.scopes).collect();
    let mut levels = BTreeSet::new();
    for node in server.flows.iter().flat_map(|flow| &flow.engine.graph().nodes) {
        let of_edges = node.transitions.iter().flat_map(|edge| &edge.level);
        levels.extend(node.level.iter().chain(of_edges));
    }
    let at = |path| format!("{}{path}", provider.issuer);
    let any_client = ["client_secret_basic", "client_secret_post", "none"];
    Ok(json!({
        "issuer": provider.issuer,
        "authorization_endpoint": at(AUTHORIZE),
        "token_endpoint": at(TOKEN),
        "introspection_endpoint": at(INTROSPECT),
        "revocation_endpoint": at(REVOKE),
        "userinfo_endpoint": at(USERINFO),
        "jwks_uri": at(JWKS),
        "scopes_supported": scopes,
        "acr_values_supported": levels,
        "response_types_supported": ["code"],
        "response_modes_supported": ["query"],
        "grant_types_supported": ["authorization_code", "refresh_token"],
        "code_challenge_methods_supported": ["S256"],
        "prompt_values_supported": ["none", "login", "consent", "select_account"],
        "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": algorithms,
        "token_endpoint_auth_methods_supported": any_client,
        "revocation_endpoint_auth_methods_supported": any_client,
        "introspection_endpoint_auth_methods_supported": any_client[..2],
        "authorization_response_iss_parameter_supported": true,
        "request_uri_parameter_supported": false,
    }))
}
