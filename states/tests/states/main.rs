//! The state classes, run by the real engine with no server.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a test fails by panicking")]

mod forms;
mod password;
mod rules;
mod sessions;
mod standard;
mod support;
