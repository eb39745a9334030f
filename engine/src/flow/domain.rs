//! Domains: where flows start and how long their logins last.

use std::collections::HashSet;
use std::time::Duration;

use super::StateId;
use crate::expr::Template;
use crate::keyword::keywords;
use crate::source::{Located, Span};

keywords! {
    /// What a client asks of a domain.
    #[non_exhaustive]
    pub enum Method {
        /// Logs a user in.
        Authenticate = "authenticate",
        /// Adds levels or roles to a login.
        Stepup = "stepup",
        /// Gives up levels.
        Stepdown = "stepdown",
        /// Checks the user of an idle login again.
        Unlock = "unlock",
        /// Ends a login.
        Logout = "logout",
    }
}

/// A domain's place in [`super::Graph::domains`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DomainId(pub usize);

/// A realm with its own logins.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Domain {
    /// Its place in the graph.
    pub id: DomainId,
    /// Its name in URLs.
    pub name: Located,
    /// Where its flows start.
    pub entries: Vec<Entry>,
    /// When this holds, an unfinished flow starts again.
    pub reset: Option<Template>,
    /// Whether no session outlives a request.
    pub stateless: bool,
    /// How long its sessions last.
    pub lifetimes: Lifetimes,
    /// The inargs that belong to its forms, which only a submission can give.
    pub form_inputs: HashSet<String>,
}

impl Domain {
    /// The entries that serve a method. A step-up or unlock with none runs the login's.
    pub fn entries_for(&self, method: Method) -> impl Iterator<Item = &Entry> {
        let falls_back = matches!(method, Method::Stepup | Method::Unlock)
            && self.entries.iter().all(|entry| entry.method != method);
        let method = if falls_back { Method::Authenticate } else { method };
        self.entries.iter().filter(move |entry| entry.method == method)
    }
}

/// How long sessions last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lifetimes {
    /// An unfinished flow, without a request.
    pub unfinished: Duration,
    /// An unfinished flow, whatever happens.
    pub unfinished_absolute: Option<Duration>,
    /// A login, without activity.
    pub idle: Duration,
    /// A login or an unfinished flow, whatever happens.
    pub absolute: Duration,
    /// A login, without activity, before it must be unlocked.
    pub lock_after: Option<Duration>,
}

/// Where a method starts.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Entry {
    /// The method.
    pub method: Method,
    /// The first state.
    pub state: StateId,
    /// Set if it serves only some requests.
    pub selector: Option<Selector>,
    /// Where it is written.
    pub span: Span,
}

/// Which requests an entry serves.
#[derive(Clone, Debug)]
pub enum Selector {
    /// Those for this path or one below it.
    Path(String),
    /// Those for which this holds.
    Condition(Template),
}
