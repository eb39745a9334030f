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
mod token;

use std::path::Path;
use std::sync::Arc;

use authgraph_engine::class::Secrets;
use authgraph_engine::run::Scheme;
use authgraph_engine::source::Files;
use authgraph_review::oauth::OAuth;
use authgraph_services::http_client::is_loopback;
use authgraph_services::key_ring::KeyRing;
use authgraph_states::jwt;
use axum::Router;
use axum::routing::get;
use backchannel::{Endpoint, route};
use clients::Clients;
use http::Method;

use super::request::address::PublicUrl;
use super::server::Server;

const AUTHORIZE: &str = "/oauth2/authorize";
const TOKEN: &str = "/oauth2/token";
const INTROSPECT: &str = "/oauth2/introspect";
const REVOKE: &str = "/oauth2/revoke";
const USERINFO: &str = "/oauth2/userinfo";
const JWKS: &str = "/oauth2/jwks";
const OPENID_METADATA: &str = "/.well-known/openid-configuration";
const OAUTH_METADATA: &str = "/.well-known/oauth-authorization-server";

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

/// Who we are to OAuth clients, and who they are.
pub(crate) struct Provider {
    issuer: String,
    clients: Clients,
    keys: KeyRing,
}

impl Provider {
    /// The provider for the clients in a YAML file, if it declares any. An error is a message.
    pub(crate) fn load(
        path: &Path,
        files: &dyn Files,
        secrets: &dyn Secrets,
        public_url: &PublicUrl,
    ) -> Result<Option<Self>, String> {
        let clients = Clients::load(path, files, secrets)
            .map_err(|why| format!("{}: {why}", path.display()))?;
        if clients.all().next().is_none() {
            return Ok(None);
        }
        // An issuer that came from a header would be whatever a request says.
        let origin = (public_url.origin())
            .filter(|origin| origin.scheme() == Scheme::Https || is_loopback(origin.host()))
            .ok_or("OAuth needs its issuer in --public-url, with https unless it is loopback")?;
        let issuer = format!("{origin}{}", public_url.prefix());
        Ok(Some(Self { issuer, clients, keys: KeyRing::default() }))
    }

    pub(crate) fn declared(&self) -> OAuth {
        self.clients.for_review()
    }
}

/// What a file declares, for review. No secret is resolved. An error is a message.
pub(crate) fn declared_in(path: &Path, files: &dyn Files) -> Result<OAuth, String> {
    let clients = Clients::read(path, files).map_err(|why| format!("{}: {why}", path.display()))?;
    Ok(clients.for_review())
}
