//! The properties and the text of the classes that lock after too many failures.

use authgraph_engine::class::{Kind, Looser, PropertySpec};

/// The property that says how many failures lock.
pub const MAX_FAILURES: &str = "maxFailures";
/// The property that says how long a lock lasts.
pub const LOCK_DURATION: &str = "lockDuration";

const YEAR: u64 = 365 * 24 * 60 * 60;

/// For a phrase, whose key is the class's own.
pub const LOCKED_TEXTS: [&str; 4] = [
    "Too many failed attempts. Please try again later.",
    "Zu viele fehlgeschlagene Versuche. Bitte versuchen Sie es später erneut.",
    "Trop de tentatives infructueuses. Veuillez réessayer plus tard.",
    "Troppi tentativi non riusciti. Riprova più tardi.",
];

/// Describes [`MAX_FAILURES`].
pub fn max_failures(help: &'static str) -> PropertySpec {
    PropertySpec::new(MAX_FAILURES, Kind::Number { min: 1, max: 100 }, help)
        .default("5")
        .looser(Looser::Higher)
}

/// Describes [`LOCK_DURATION`].
pub fn lock_duration(help: &'static str) -> PropertySpec {
    PropertySpec::new(LOCK_DURATION, Kind::Number { min: 1, max: YEAR }, help)
        .default("900")
        .looser(Looser::Lower)
}
