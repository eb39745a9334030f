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

use std::sync::Arc;

use axum::Router;

pub(crate) use self::api::Api;
use self::endpoint::Endpoint;
use super::server::Server;

pub(super) fn routes(api: Api) -> Router<Arc<Server>> {
    let api = Arc::new(api);
    endpoints()
        .fold(callback::routes(api.clone()), |routes, endpoint| endpoint.add_to(routes, &api))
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
