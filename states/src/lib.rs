//! The state classes that ship with authgraph, one module for each family.
//!
//! This crate is internal, and any release may change it. The supported API is what the
//! `authgraph` crate re-exports.

pub mod as2;
mod delivery;
pub mod factors;
pub mod fido_uaf;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod http_call;
pub mod http_client;
pub mod identity;
pub mod input;
pub mod json;
pub mod jwt;
pub mod key_ring;
mod keys;
mod ldap;
mod lockout;
mod mail;
mod one_time;
mod qr;
mod random;
mod script;
pub mod shared_hash;
mod smtp;
pub mod standard;
pub mod tan;
mod vendor_classes;
mod ways_out;
pub mod webflow;

use authgraph_engine::class::Registry;
use authgraph_engine::run::AUDIT;

/// Every class of this crate.
pub fn registry() -> Registry {
    let mut registry = Registry::default();
    standard::register(&mut registry);
    registry.add(script::ScriptClass);
    identity::register(&mut registry);
    factors::register(&mut registry);
    registry.add(ldap::Ldap);
    registry.add(http_call::HttpCall);
    jwt::register(&mut registry);
    registry.add(tan::Tan::default());
    registry.add(mail::SendMail);
    registry.add(shared_hash::SharedHash);
    as2::register(&mut registry);
    registry.add(fido_uaf::FidoUaf);
    webflow::register(&mut registry);
    registry.describe_vendor_classes(vendor_classes::ALL);
    registry
}
