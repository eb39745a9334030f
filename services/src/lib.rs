//! What the host gives to states: users and their credentials, keys, the HTTP client and mail.
//!
//! This crate is internal, and any release may change it. The supported API is what the
//! `authgraph` crate re-exports.

pub mod delivery;
pub mod http_client;
pub mod identity;
pub mod input;
pub mod json;
pub mod key_ring;
pub mod keycloak;
pub mod keys;
pub mod lockout;
pub mod notices;
pub mod one_time;
pub mod random;
pub mod smtp;
