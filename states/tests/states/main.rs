//! The state classes, run by the real engine with no server.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a test fails by panicking")]
