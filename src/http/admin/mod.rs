//! The management API, with the paths, envelope and error codes of PowerAuth Next Step.
//!
//! A call is a function from one [`wire`] type to another, listed as an [`Endpoint`]. The routes
//! and the OpenAPI document both come from that list.

mod auth;
mod callback;
mod check_context;
mod credentials;
mod endpoint;
mod error;
mod openapi;
mod operations;
mod otp;
mod profile;
mod sessions;
mod users;
mod wire;

use std::sync::Arc;

use authgraph_engine::run::Evidence;
use authgraph_services::identity::Users;
use authgraph_states::webflow::Operations;
use axum::Router;
use http::StatusCode;
use secrecy::{ExposeSecret, SecretString};

use self::endpoint::Endpoint;
use self::error::ApiError;
use super::request::Visit;
use super::server::Server;

pub(super) fn routes(api: Api) -> Router<Arc<Server>> {
    let api = Arc::new(api);
    endpoints()
        .fold(callback::routes(api.clone()), |routes, endpoint| endpoint.add_to(routes, &api))
}

/// Answers other paths and methods in the envelope too, since programs call this listener.
pub(super) fn refuse_the_rest(routes: Router<Arc<Server>>) -> Router<Arc<Server>> {
    let refuse =
        |status, why: &'static str| async move || ApiError::invalid(why).with_status(status);
    routes
        .fallback(refuse(StatusCode::NOT_FOUND, "there is no call with this path"))
        .method_not_allowed_fallback(refuse(
            StatusCode::METHOD_NOT_ALLOWED,
            "this path takes only the methods in `Allow`",
        ))
}

pub(crate) fn openapi() -> String {
    openapi::document(endpoints())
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

/// The variable that holds the bearer token.
const TOKEN_VARIABLE: &str = "AUTHGRAPH_ADMIN_TOKEN";

const MAX_BODY_BYTES: usize = 64 << 10;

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

    fn admits(&self, visit: &Visit<'_>) -> bool {
        visit.credentials("Bearer").is_some_and(|given| self.is_token(given.as_bytes()))
    }

    fn is_token(&self, given: &[u8]) -> bool {
        let token = self.token.as_ref().map(|token| token.expose_secret().as_bytes());
        token.is_some_and(|token| Evidence::compare(token, given).is_some())
    }
}
