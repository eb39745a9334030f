//! The management API, with the paths, envelope and error codes of PowerAuth Next Step.
//!
//! A call is a function from one [`wire`] type to another, listed as an [`Endpoint`]. The routes
//! and the OpenAPI document both come from that list.

mod api;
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
mod wultra;

use std::sync::Arc;

use axum::Router;
use http::StatusCode;

pub(crate) use self::api::Api;
use self::endpoint::Endpoint;
use self::error::ApiError;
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
