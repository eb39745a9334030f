//! The state classes that ship with authgraph, one module for each family.

pub mod http_client;
pub mod identity;
mod keys;
pub mod standard;
pub mod tan;

use authgraph_engine::class::Registry;

/// Every class of this crate.
pub fn registry() -> Registry {
    let mut registry = Registry::default();
    standard::register(&mut registry);
    identity::register(&mut registry);
    registry.add(tan::Tan::default());
    registry
}
