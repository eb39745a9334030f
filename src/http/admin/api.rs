//! What the calls work on, and who may make them.

use authgraph_engine::run::Evidence;
use authgraph_services::identity::Users;
use authgraph_states::webflow::Operations;
use secrecy::{ExposeSecret, SecretString};

use crate::http::visit::Visit;

/// The variable that holds the bearer token.
pub(super) const TOKEN_VARIABLE: &str = "AUTHGRAPH_ADMIN_TOKEN";

pub(super) const MAX_BODY_BYTES: usize = 64 << 10;

/// A shorter token is warned of.
const GOOD_TOKEN_BYTES: usize = 20;

/// What the calls work on.
pub(crate) struct Api {
    pub(super) users: Users,
    pub(super) operations: Operations,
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

    pub(super) fn admits(&self, visit: &Visit<'_>) -> bool {
        visit.credentials("Bearer").is_some_and(|given| self.is_token(given.as_bytes()))
    }

    pub(super) fn is_token(&self, given: &[u8]) -> bool {
        let token = self.token.as_ref().map(|token| token.expose_secret().as_bytes());
        token.is_some_and(|token| Evidence::compare(token, given).is_some())
    }
}
