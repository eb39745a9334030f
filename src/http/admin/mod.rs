//! The management API, with the paths, envelope and error codes of PowerAuth Next Step.
//!
//! A call is a function from one [`wire`] type to another, listed as an [`Endpoint`]. The routes
//! and the OpenAPI document both come from that list.

mod auth;
mod callback;
mod credentials;
mod endpoint;
mod error;
mod occasion;
mod openapi;
mod operations;
mod otp;
mod profile;
mod sessions;
mod users;
mod who;
mod wire;

use std::sync::Arc;

use authgraph_engine::run::Evidence;
use authgraph_states::identity::Users;
use authgraph_states::webflow::Operations;
use axum::Router;
use http::{HeaderMap, header};
use secrecy::{ExposeSecret, SecretString};

use self::endpoint::Endpoint;
pub(crate) use self::openapi::openapi;
use super::Server;

/// The variable that holds the bearer token.
const TOKEN_VARIABLE: &str = "AUTHGRAPH_ADMIN_TOKEN";

/// A shorter token is warned of.
const GOOD_TOKEN_BYTES: usize = 20;

/// What the calls work on.
pub(crate) struct Api {
    users: Users,
    operations: Operations,
    /// Without one, every call is refused.
    token: Option<SecretString>,
}

impl Api {
    /// The API for `users`, open to the token in the environment.
    pub(crate) fn new(users: Users, operations: Operations) -> Self {
        let token = std::env::var(TOKEN_VARIABLE).unwrap_or_default();
        let token = token.trim();
        match token.len() {
            0 => tracing::warn!("the management API is closed, since {TOKEN_VARIABLE} is not set"),
            1..GOOD_TOKEN_BYTES => {
                tracing::warn!("{TOKEN_VARIABLE} is short; try `openssl rand -hex 32`")
            }
            _ => {}
        }
        Self { users, operations, token: (!token.is_empty()).then(|| token.into()) }
    }

    fn admits(&self, headers: &HeaderMap) -> bool {
        let value = headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok());
        let bearer = value.and_then(|value| value.split_once(' '));
        let given = bearer.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("Bearer"));
        given.is_some_and(|(_, given)| self.is_token(given.trim().as_bytes()))
    }

    fn is_token(&self, given: &[u8]) -> bool {
        let token = self.token.as_ref().map(|token| token.expose_secret().as_bytes());
        token.is_some_and(|token| Evidence::compare(token, given).is_some())
    }
}

fn endpoints() -> impl Iterator<Item = Endpoint> {
    let groups = [
        auth::endpoints,
        otp::endpoints,
        users::endpoints,
        profile::endpoints,
        credentials::endpoints,
        operations::endpoints,
        sessions::endpoints,
    ];
    groups.into_iter().flat_map(|group| group())
}

pub(super) fn routes(api: Api) -> Router<Arc<Server>> {
    let api = Arc::new(api);
    endpoints()
        .fold(callback::routes(api.clone()), |routes, endpoint| endpoint.add_to(routes, &api))
}
