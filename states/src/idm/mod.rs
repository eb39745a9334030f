//! nevisIDM's states, run on the users in the store. No nevisIDM is called.

mod change;
mod look_up;
mod policy;
mod properties;
mod shared;
mod verify;

use authgraph_engine::class::Registry;

pub(crate) fn register(registry: &mut Registry) {
    registry.add(verify::PasswordVerify);
    registry.add(change::ChangePassword);
    registry.add(properties::GetProperties);
    registry.add(look_up::UserVerify);
}
