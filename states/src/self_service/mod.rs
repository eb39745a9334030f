//! What users do for themselves: naming their account, registering, and changing an address.

mod address;
mod contact;
mod identify;
mod phrases;
mod register;

use authgraph_engine::class::Registry;

const OK: &str = "ok";

pub(crate) fn register(registry: &mut Registry) {
    registry.add(identify::Identify);
    registry.add(contact::ContactSet);
    registry.add(register::Register);
}
