//! The state classes, run by the real engine with no server.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a test fails by panicking")]

mod as2;
mod fido_uaf;
mod forms;
mod http_client;
mod identity;
mod key_ring;
mod keys;
mod lints;
mod parcels;
mod password;
mod pki;
mod proofs;
mod rules;
mod service;
mod sessions;
mod shared_hash;
mod standard;
mod support;
mod tan;
mod webflow;
