//! Users in the store, and the `password` state that checks them.

mod attempts;
mod hash;
mod hashers;
mod name;
mod password;
mod record;
mod user;
mod users;

use authgraph_engine::class::Registry;

pub(crate) use hash::PasswordHash;
pub(crate) use hashers::Hashers;
pub use user::{Email, Mobile, Password, User, ValueError};
pub use users::{UserError, Users};

pub(crate) fn register(registry: &mut Registry) {
    registry.add(password::PasswordClass);
}
