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
mod factors;
mod openapi;
mod operations;
mod otp;
mod profile;
mod sessions;
mod tokens;
mod users;
mod watch;
mod wire;

use std::sync::Arc;

use authgraph_services::identity::{Enrolments, Services, Users};
use authgraph_services::notices::Notices;
use authgraph_states::webflow::Operations;
use axum::Router;
use http::StatusCode;

use self::endpoint::Endpoint;
use self::error::ApiError;
use self::tokens::{Caller, Tokens};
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
    let of_users = [users::endpoints(), profile::endpoints(), credentials::endpoints()];
    let of_users = of_users.into_iter().flatten().map(Endpoint::watched);
    let checks = auth::endpoints().into_iter().chain(otp::endpoints());
    let others = [operations::endpoints(), sessions::endpoints(), factors::endpoints()];
    checks.chain(of_users).chain(others.into_iter().flatten())
}

const MAX_BODY_BYTES: usize = 64 << 10;

/// What the calls work on.
pub(crate) struct Api {
    users: Users,
    enrolments: Enrolments,
    operations: Operations,
    notices: Notices,
    tokens: Tokens,
}

impl Api {
    /// The API for a flow's users, open to the tokens in the environment.
    pub(crate) fn new(
        Services { users, enrolments, .. }: Services,
        operations: Operations,
        notices: Notices,
    ) -> Result<Self, String> {
        Ok(Self { users, enrolments, operations, notices, tokens: Tokens::from_environment()? })
    }

    fn caller(&self, visit: &Visit<'_>) -> Option<&Caller> {
        self.tokens.holder(visit.credentials("Bearer")?.as_bytes())
    }
}
