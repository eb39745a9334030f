//! What a state does besides giving a result and setting variables.

use super::{Ingredient, Source};
use crate::expr::Template;

/// A result that is given when all of some conditions hold, and those of no earlier choice do.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Choice {
    /// The result's name.
    pub result: String,
    /// The conditions.
    pub conditions: Vec<Template>,
}

/// Where the users come from whom a state names. One id from two sources may be two people.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct UserSource {
    /// What tells it from other sources, such as a directory's address and base.
    pub name: String,
    /// What each of its ids starts with.
    pub prefix: String,
    /// What each ends with.
    pub suffix: String,
    /// The variables that choose between several sources which give the same ids.
    pub chosen_by: Vec<Ingredient>,
    /// Whether it is outside the operator's hands, and so can name any id at all.
    pub is_foreign: bool,
}

impl UserSource {
    /// A source of the operator's own, whose ids are bare.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            prefix: String::new(),
            suffix: String::new(),
            chosen_by: Vec::new(),
            is_foreign: false,
        }
    }

    /// The users in authgraph's store.
    pub fn store() -> Self {
        Self::new("the store")
    }

    /// Says that each id has these texts around it.
    pub fn with_affixes(self, prefix: impl Into<String>, suffix: impl Into<String>) -> Self {
        Self { prefix: prefix.into(), suffix: suffix.into(), ..self }
    }

    /// Says that it stands for several sources, between which these variables choose.
    pub fn chosen_by(self, variables: impl IntoIterator<Item = Ingredient>) -> Self {
        Self { chosen_by: variables.into_iter().collect(), ..self }
    }

    /// Says that someone else decides its ids, as a partner does.
    pub fn foreign(self) -> Self {
        Self { is_foreign: true, ..self }
    }
}

/// A request that a state sends to a service.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ServiceCall {
    /// The service's scheme, host and port.
    pub service: String,
    /// What it may change there.
    pub change: Change,
    /// The parts of the request that may say which user it is about.
    pub user: Source,
}

impl ServiceCall {
    /// A call to this service.
    pub fn new(service: impl Into<String>, change: Change) -> Self {
        Self { service: service.into(), change, user: Source::Fixed }
    }

    /// Names the parts of the request that may say which user it is about.
    pub fn about(self, user: Source) -> Self {
        Self { user, ..self }
    }
}

/// What a call may change at a service.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Change {
    /// Nothing that lets anyone in.
    Nothing,
    /// Nothing, if the service keeps to the meaning of HTTP's GET.
    NothingByConvention,
    /// Anything, until a policy says what it `replaces`.
    Unknown,
    /// The same, and it is about who gets in even if it has none of the caller's data.
    Access,
    /// These credentials of the user whom the call is [about](ServiceCall::about).
    Replaces(&'static [&'static str]),
}
