//! The state classes that ship with authgraph, one module for each family.
//!
//! This crate is internal, and any release may change it. The supported API is what the
//! `authgraph` crate re-exports.

pub mod as2;
mod detached;
pub mod factors;
pub mod fido_uaf;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod http_call;
mod id_prefix;
mod idm;
pub mod jwt;
mod ldap;
mod mail;
mod password;
mod qr;
mod script;
mod self_service;
pub mod shared_hash;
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
    password::register(&mut registry);
    self_service::register(&mut registry);
    idm::register(&mut registry);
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
    registry.mark_built_in();
    registry.describe_vendor_classes(vendor_classes::ALL);
    registry
}
