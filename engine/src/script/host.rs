//! What a script sees of the world.

use std::collections::BTreeMap;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::expr::{Scope, Variables};

/// The request that a script runs in. A script only reads it.
pub trait Host: Variables {
    /// The names that are set in `sess`, `inargs`, `notes` or `outargs`, sorted.
    fn names(&self, scope: Scope) -> Vec<String>;

    /// What a script stored under this name in `sess`, if that was not a string.
    /// [`Variables::get`] then has its text.
    fn stored(&self, name: &str) -> Option<&serde_json::Value>;

    /// The state's `parameter.NAME` properties, by name.
    fn parameters(&self) -> &BTreeMap<String, String>;

    /// The time.
    fn now(&self) -> Timestamp;

    /// The zone with a name such as `Europe/Zurich`, if there is one.
    fn time_zone(&self, name: &str) -> Option<TimeZone>;

    /// Takes a line from `LOG` or `println`. It holds no control character.
    fn log(&self, level: LogLevel, message: &str);
}

/// The levels of SLF4J.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LogLevel {
    /// `LOG.trace`.
    Trace,
    /// `LOG.debug`.
    Debug,
    /// `LOG.info` and `println`.
    Info,
    /// `LOG.warn`.
    Warn,
    /// `LOG.error`.
    Error,
}
