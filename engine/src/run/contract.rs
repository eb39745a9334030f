//! What review has concluded of a flow, for the runtime to hold the flow to it.

use crate::expr::{Scope, Variables};
use crate::flow::{DomainId, StateId};
use crate::identity::{Factors, Levels};

/// What the proofs about one version of a flow take for granted.
pub trait Contract: Send + Sync {
    /// Whether a proof rests on this variable being set only as the descriptions say.
    fn rests_on(&self, scope: Scope, name: &str) -> bool;

    /// Whether this result proves nothing, as when the caller chooses where its code goes.
    fn is_void(&self, state: StateId, result: &str) -> bool;

    /// Whether this version could have made a login that another has made.
    fn could_have_made(&self, domain: DomainId, login: &PastLogin<'_>) -> bool;
}

/// A login that was made by another version of the flow.
pub struct PastLogin<'a> {
    /// The kinds of factor that were proved, without those that were void.
    pub factors: Factors,
    /// The credentials behind those. A login from before they were recorded has no such list.
    pub credentials: Option<Vec<&'a str>>,
    /// Its levels.
    pub levels: &'a Levels,
    /// Each state that it has left by a transition, with the result or the button.
    pub steps: Vec<(&'a str, &'a str)>,
    /// What expressions would read at the start of a step-up.
    pub variables: &'a dyn Variables,
    /// The `sess` variables that the flow has set, and that are not from the user's record.
    pub assigned: Vec<&'a str>,
}

/// The contract of a flow that review has not seen: nothing is proved, so nothing is at stake.
pub(crate) struct Unreviewed;

impl Contract for Unreviewed {
    fn rests_on(&self, _: Scope, _: &str) -> bool {
        false
    }

    fn is_void(&self, _: StateId, _: &str) -> bool {
        false
    }

    fn could_have_made(&self, _: DomainId, _: &PastLogin<'_>) -> bool {
        true
    }
}
