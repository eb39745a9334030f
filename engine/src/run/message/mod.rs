//! What goes into the engine and what comes out, as plain values.

pub(crate) mod browser;
pub(crate) mod device;
pub(crate) mod language;
pub(crate) mod reply;
pub(crate) mod request;
pub(crate) mod transaction;
