//! The issuer, with its clients and keys.

use std::path::Path;

use authgraph_engine::class::Secrets;
use authgraph_engine::run::Scheme;
use authgraph_engine::source::Files;
use authgraph_services::http_client::is_loopback;
use authgraph_services::key_ring::KeyRing;

use super::clients::Clients;
use crate::http::address::PublicUrl;

/// Who we are to OAuth clients, and who they are.
pub(crate) struct Provider {
    pub(super) issuer: String,
    pub(super) clients: Clients,
    pub(super) keys: KeyRing,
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
}
