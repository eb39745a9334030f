//! The results of both classes.

pub(super) const OK: &str = "ok";
pub(super) const FAILED: &str = "failed";
