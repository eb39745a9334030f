//! The user whom a call is about.

use authgraph_services::identity::{User, UserError, UserStatus};

use super::api::Api;
use super::endpoint::Answer;
use super::wire::{Id, wire};

wire! {
    pub(super) struct Who {
        user_id: Id,
    }

    pub(super) struct WhoEvenRemoved {
        user_id: Id,
        include_removed: Option<bool>,
    }
}

impl WhoEvenRemoved {
    pub(super) async fn user(&self, api: &Api) -> Answer<User> {
        match self.include_removed {
            Some(true) => Ok(api.users.get(&self.user_id).await?.ok_or(UserError::Unknown)?),
            _ => require(api, &self.user_id).await,
        }
    }
}

/// The user of this id, unless they are removed.
pub(super) async fn require(api: &Api, id: &str) -> Answer<User> {
    let user = api.users.get(id).await?.filter(|user| user.status != UserStatus::Removed);
    Ok(user.ok_or(UserError::Unknown)?)
}
