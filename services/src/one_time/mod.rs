//! One-time codes, for `tan` and the OTP definitions alike: making them, and bounding guesses.

mod digits;
mod template;

use std::time::Duration;

use authgraph_engine::run::Evidence;
use authgraph_engine::store::{Count, Key, Limit, Store, StoreError, count};
pub(crate) use digits::{DIGITS, data_digest, digit_groups};
use jiff::Timestamp;
pub use template::{CodeTemplate, Leniency};

/// The tries that one code allows.
pub struct Tries {
    counter: Key,
    limit: Limit,
}

/// A try that has been counted. Nothing else compares a code (rule 13).
pub struct Try {
    remaining: u64,
}

impl Tries {
    /// At most `limit`, for a code that lives no longer than `lifetime` from now.
    pub fn new(counter: Key, limit: u64, lifetime: Duration) -> Self {
        Self { counter, limit: Limit::until_pause(limit, lifetime + Duration::from_secs(1)) }
    }

    /// Counts a try, durably, if one is left.
    pub async fn take(&self, store: &dyn Store, now: Timestamp) -> Result<Option<Try>, StoreError> {
        Ok(match count(store, &self.counter, self.limit, now).await? {
            Count::Within { remaining } => Some(Try { remaining }),
            Count::Exceeded => None,
        })
    }
}

impl Try {
    /// How many may follow it.
    pub fn remaining(&self) -> u64 {
        self.remaining
    }

    /// Compares in constant time.
    pub fn compare(&self, code: &str, response: &str) -> Option<Evidence> {
        Evidence::compare(code.as_bytes(), response.as_bytes())
    }
}

/// A code in groups of four, as people copy it.
pub fn grouped(code: &str, separator: &str) -> String {
    let groups: Vec<_> = code.as_bytes().chunks(4).map(String::from_utf8_lossy).collect();
    groups.join(separator)
}
