//! A client's request on the back channel, and who has made it.

use authgraph_engine::run::AUDIT;
use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;

use super::Provider;
use super::authorization::parameter;
use super::clients::Client;
use super::error::{Code, Denial};
use super::grants::Grants;
use crate::http::request::Visit;
use crate::http::request::fields::{self, Fields};

pub(super) struct Call<'a> {
    pub(super) visit: &'a Visit<'a>,
    pub(super) provider: &'a Provider,
    pub(super) grants: Grants<'a>,
    pub(super) form: Fields,
}

impl Call<'_> {
    pub(super) fn get(&self, name: &str) -> Option<&str> {
        parameter(&self.form, name)
    }

    pub(super) fn require(&self, name: &'static str) -> Result<&str, Denial> {
        self.get(name).ok_or_else(|| Code::InvalidRequest.because(format!("`{name}` is missing")))
    }

    /// The client that has proved who it is, or a public one that has said so.
    pub(super) fn client(&self) -> Result<(String, &Client), Denial> {
        let unknown = || Code::InvalidClient.because("the client or its secret is wrong");
        let (id, secret) = (self.get("client_id"), self.get("client_secret"));
        let (id, secret) = match self.visit.credentials("Basic") {
            None => (id.ok_or_else(unknown)?.to_owned(), secret.map(String::from)),
            Some(encoded) => {
                let basic = read_basic(encoded).ok_or_else(unknown)?;
                if secret.is_some() || id.is_some_and(|id| id != basic.0) {
                    return Err(Code::InvalidRequest.because("the client is named in two ways"));
                }
                (basic.0, Some(basic.1).filter(|secret| !secret.is_empty()))
            }
        };
        let client = self.provider.clients.get(&id).ok_or_else(unknown)?;
        if !client.is_proved_by(secret.as_deref()) {
            let (event, reason) = ("oauth-client-refused", "its secret is wrong");
            tracing::warn!(target: AUDIT, event, client_id = id, reason);
            return Err(unknown());
        }
        Ok((id, client))
    }
}

/// Both halves are encoded as in a form (RFC 6749, 2.3.1).
fn read_basic(encoded: &str) -> Option<(String, String)> {
    let pair = String::from_utf8(BASE64_STANDARD.decode(encoded).ok()?).ok()?;
    let (id, secret) = pair.split_once(':')?;
    fields::decode(id.as_bytes()).ok().zip(fields::decode(secret.as_bytes()).ok())
}
