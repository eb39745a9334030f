//! The cookie of a remembered browser. No expression or script can read it.

use std::time::Duration;

/// The credential of a remembered browser. Nobody does anything to show it, so it is never fresh.
pub const DEVICE: &str = "device";

/// The cookie's name among a request's. The server may give it another in browsers.
pub const DEVICE_COOKIE: &str = "authgraph-device";

/// A new value for the cookie.
#[derive(Clone)]
#[non_exhaustive]
pub struct DeviceCookie {
    /// It holds credentials.
    pub value: String,
    /// How long the browser is to keep it.
    pub lifetime: Duration,
}

impl DeviceCookie {
    /// A cookie with this value and lifetime.
    pub fn new(value: String, lifetime: Duration) -> Self {
        Self { value, lifetime }
    }
}

impl std::fmt::Debug for DeviceCookie {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "DeviceCookie({:?})", self.lifetime)
    }
}
