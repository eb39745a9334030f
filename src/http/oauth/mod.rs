//! An OAuth 2.1 and OpenID Connect provider for the served domains.

mod authorization;
mod authorize;
mod backchannel;
mod call;
mod claims;
mod clients;
mod discovery;
mod error;
mod grants;
mod paths;
mod provider;
mod reserved;
mod token;

use std::sync::Arc;

use authgraph_services::key_ring::KeyRing;
use authgraph_states::jwt;
use axum::Router;
use axum::routing::get;
use backchannel::{Endpoint, route};
use http::Method;
use paths::{
    AUTHORIZE, INTROSPECT, JWKS, OAUTH_METADATA, OPENID_METADATA, REVOKE, TOKEN, USERINFO,
};
pub(crate) use provider::Provider;

use super::server::Server;

impl Server {
    /// Checks that each OAuth client's domain is served, and makes the first signing key if
    /// anything will sign.
    pub(crate) async fn prepare_oauth(&self) -> Result<(), String> {
        let mut nodes = self.flows.iter().flat_map(|flow| &flow.engine.graph().nodes);
        if self.options.oauth.is_none() && !nodes.any(jwt::is_issuer) {
            return Ok(());
        }
        for (id, client) in self.options.oauth.iter().flat_map(|provider| provider.clients.all()) {
            if let Some(domain) = client.domain.as_ref().filter(|name| self.flow_of(name).is_none())
            {
                return Err(format!("OAuth client `{id}`: the flow has no domain `{domain}`"));
            }
        }
        KeyRing::prepare(&*self.store, self.clock.now()).await.map_err(|error| error.to_string())
    }
}

pub(super) fn routes(server: &Server, prefix: &str) -> Router<Arc<Server>> {
    const GET: &[Method] = &[Method::GET, Method::HEAD];
    const POST: &[Method] = &[Method::POST];
    const EITHER: &[Method] = &[Method::GET, Method::POST];
    let at = |path| format!("{prefix}{path}");
    // The `jwt` state signs with the same keys.
    let routes = Router::new().route(&at(JWKS), route(Endpoint::Keys, GET));
    if server.options.oauth.is_none() {
        return routes;
    }
    let routes = routes
        .route(&at(AUTHORIZE), get(authorize::run).post(authorize::run))
        .route(&at(TOKEN), route(Endpoint::Token, POST))
        .route(&at(INTROSPECT), route(Endpoint::Introspection, POST))
        .route(&at(REVOKE), route(Endpoint::Revocation, POST))
        .route(&at(USERINFO), route(Endpoint::Userinfo, EITHER))
        .route(&at(OPENID_METADATA), route(Endpoint::Metadata, GET))
        .route(&at(OAUTH_METADATA), route(Endpoint::Metadata, GET));
    match prefix {
        "" => routes,
        // RFC 8414 puts the issuer's path last.
        _ => routes.route(&format!("{OAUTH_METADATA}{prefix}"), route(Endpoint::Metadata, GET)),
    }
}
