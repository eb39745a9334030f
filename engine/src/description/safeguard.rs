//! A protection that several properties decide together, such as whether a connection has TLS.

use super::{Looser, Properties};

/// What `diff` rates in place of the properties that decide it.
#[derive(Clone, Copy, Debug)]
pub struct Safeguard {
    /// Reads it from any state of the class, also one that has none of those properties.
    pub read: fn(&Properties) -> InForce,
    /// Which change of its value weakens a login.
    pub looser: Looser,
}

/// A safeguard as one state has it.
#[derive(Clone, Debug)]
pub struct InForce {
    /// The property to point at if it has become looser.
    pub property: String,
    /// Its value, if it is set. It is shown, so it must be no secret.
    pub value: Option<String>,
}
