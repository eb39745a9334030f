//! What the test itself has seen of a login.

use authgraph_engine::identity::Factors;

/// What a real login has, by the test's own count.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Seen {
    pub(super) factors: Factors,
    pub(super) passes_level: bool,
    pub(super) went_through: bool,
}
