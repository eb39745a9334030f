//! The checked graph: every name resolved, every expression parsed.

use std::collections::HashMap;

use super::{Domain, KeyStore, Method, Response, StateId, Unread};
use crate::description::{Description, Properties, Section, TokenAssembler};
use crate::dictionary::Dictionary;
use crate::expr::Template;
use crate::identity::Level;
use crate::keyword::keywords;
use crate::source::{Located, Span};

/// A flow without errors.
#[derive(Clone)]
#[non_exhaustive]
pub struct Graph {
    /// What holds for all domains.
    pub settings: Settings,
    /// The domains; at least one.
    pub domains: Vec<Domain>,
    /// The states, in the order of the files, then those that the engine adds.
    pub nodes: Vec<Node>,
    /// The key stores.
    pub key_stores: Vec<KeyStore>,
    /// The token assemblers.
    pub token_assemblers: Vec<TokenAssembler>,
    /// What the files say outside any state, and authgraph does not act on.
    pub unread: Vec<Unread>,
    /// The texts.
    pub dictionary: Dictionary,
    /// A hash of the flow's files. An unfinished login resumes only in the same version.
    pub version: String,
    pub(crate) ids: HashMap<String, StateId>,
}

impl Graph {
    /// The domain of this name.
    pub fn domain(&self, name: &str) -> Option<&Domain> {
        self.domains.iter().find(|domain| domain.name.as_str() == name)
    }

    /// The state of this name.
    pub fn node(&self, name: &str) -> Option<&Node> {
        self.ids.get(name).map(|&id| &self[id])
    }

    /// The states that transitions lead to from `starts`, those included, nearest first.
    pub fn reachable(&self, starts: impl IntoIterator<Item = StateId>) -> Vec<StateId> {
        reachable(self.nodes.len(), starts, |id| self[id].transitions.iter().map(|edge| edge.next))
    }
}

pub(crate) fn reachable<Next: Iterator<Item = StateId>>(
    states: usize,
    starts: impl IntoIterator<Item = StateId>,
    next: impl Fn(StateId) -> Next,
) -> Vec<StateId> {
    let mut seen = vec![false; states];
    let mut is_new = |id: &StateId| !std::mem::replace(&mut seen[id.index()], true);
    let mut found: Vec<_> = starts.into_iter().filter(&mut is_new).collect();
    let mut done = 0;
    while let Some(&id) = found.get(done) {
        found.extend(next(id).filter(&mut is_new));
        done += 1;
    }
    found
}

impl std::ops::Index<StateId> for Graph {
    type Output = Node;

    fn index(&self, id: StateId) -> &Node {
        &self.nodes[id.index()]
    }
}

/// The attributes of AuthEngine that matter at run time.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// The inarg that chooses the language.
    pub language_input: String,
    /// The cookie that does.
    pub language_cookie: Option<String>,
    /// Whether each level held is also a role.
    pub levels_are_roles: bool,
    /// Whether asking for another page restarts an unfinished flow.
    pub restart_for_other_resource: bool,
    /// Whose mail server takes the notices of changes to an account.
    pub notices: NoticeServer,
}

/// The attribute `notices`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NoticeServer {
    /// No notice is sent.
    Off,
    /// That of the first state which has one.
    First,
    /// That of this state.
    Of(StateId),
}

/// A state.
#[derive(Clone)]
#[non_exhaustive]
pub struct Node {
    /// Its place in the graph.
    pub id: StateId,
    /// Its name.
    pub name: Located,
    /// Its class as written.
    pub class_name: Located,
    /// Whether that class or its script is unknown, so that the state can be reviewed but not run.
    pub opaque: bool,
    /// Whether its class does not ship with authgraph. It may then leave out a write that it
    /// describes, and make one that it does not, unless a proof rests on that variable.
    pub is_custom: bool,
    /// Whether the class is written under nevisAuth's name, so that nevisAuth may run it.
    pub has_vendor_name: bool,
    /// What the class says of this state.
    pub description: Description,
    /// Its properties, with those that it refers to.
    pub properties: Properties,
    /// The settings in the files that they name.
    pub sections: Vec<Section>,
    /// The states that its `propertyRef`s name.
    pub property_refs: Vec<StateId>,
    /// Its `final` attribute.
    pub is_final: bool,
    /// Its `resumeState` attribute.
    pub resume_state: bool,
    /// Its `dispatcher` attribute, which only review follows.
    pub intercepts: bool,
    /// The level that it grants on success.
    pub level: Option<Level>,
    /// Its ResultConds, in the order of the file.
    pub transitions: Vec<Transition>,
    /// Its Response, or its class's.
    pub response: Response,
    /// Whether the engine added it, for a domain with no logout entry.
    pub built_in: bool,
    /// What else is written in it, and has no effect here.
    pub unread: Vec<Unread>,
}

keywords! {
    /// A kind of client that a result's name can be qualified with.
    #[non_exhaustive]
    pub enum ClientKind {
        /// One that sends a `SOAPAction` header or SOAP's media type.
        Soap = "SOAP",
    }
}

/// A ResultCond.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Transition {
    /// Its whole name.
    pub name: Located,
    /// That name without qualifiers.
    pub result: String,
    /// Set if it is only for this method.
    pub method: Option<Method>,
    /// Set if it is only for this kind of client.
    pub client: Option<ClientKind>,
    /// Set if it is only taken when this holds.
    pub guard: Option<Template>,
    /// Where it leads.
    pub next: StateId,
    /// The level that it grants.
    pub level: Option<Level>,
    /// Whether it restarts the flow first.
    pub start_over: bool,
    /// Where it is written.
    pub span: Span,
}
