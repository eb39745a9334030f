//! The state classes, run by the real engine with no server.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a test fails by panicking")]

mod as2;
mod contract;
mod enrolment;
mod factors;
mod fido_uaf;
mod forms;
mod http_call;
mod http_client;
mod identity;
mod idm;
mod interruption;
mod jwt;
mod key_ring;
mod keys;
mod ldap;
mod lints;
mod mail;
mod model;
mod parcels;
mod password;
mod pki;
mod proofs;
mod revocation;
mod rules;
mod script;
mod self_service;
mod service;
mod sessions;
mod shared_hash;
mod standard;
mod support;
mod tan;
mod token_assembler;
mod vendor_review;
mod webflow;
