//! The engine through its public API, with classes made for the purpose.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a test fails by panicking")]

mod convert;
mod diagnostics;
mod formats;
mod languages;
mod support;
