//! From a flow's graph to its [model](crate::model).
//!
//! Scripts and step tables come this way too: by now each is a state with a description, or
//! several. [`control`] unfolds where requests start and stop, and [`effects`] says what each
//! state does on each of its [`exits`].

mod control;
mod credentials;
mod dependence;
mod effects;
mod exits;
mod removal;
mod roles;
mod symbols;

use std::collections::BTreeSet;
use std::rc::Rc;

use authgraph_engine::class::Interaction;
use authgraph_engine::expr::{Scope, Template};
use authgraph_engine::flow::{Domain, Graph, Method, Node, Selector, StateId};
use authgraph_engine::identity::Level;
use authgraph_engine::run::Ending;
use authgraph_engine::source::Span;

pub use credentials::STANDARD_CREDENTIALS;
pub(crate) use credentials::{PublicKey, contact_in, credential_of, spelled};
pub(crate) use exits::{Cause, Exit, is_success, untaken};
pub(crate) use removal::{absence_of, removable, removed_as};
pub(crate) use roles::Roles;
pub(crate) use symbols::Writers;

use crate::budget::{Budget, TooComplex};
use crate::model::{Model, TransitionId};
use crate::policy::Policy;

/// A model, with what its transitions stand for in the flow.
pub(crate) struct Lowered<'g> {
    pub(crate) graph: &'g Graph,
    pub(crate) policy: &'g Policy,
    pub(crate) model: Model<'g>,
    /// By transition. One that only leads to an entry is no step.
    steps: Vec<Option<Step>>,
    /// The keys that are made from what is no secret.
    pub(crate) public_keys: Vec<PublicKey>,
    /// The operations of its step tables.
    pub(crate) operations: BTreeSet<&'g str>,
    /// Whether a login's roles can change after its user is named.
    pub(crate) changes_roles: bool,
    /// Whether some state is not resumed itself. Only then do the bounds of requests matter.
    #[cfg(test)]
    pub(crate) has_unresumable: bool,
}

/// One visit to a state.
pub(crate) struct Step {
    pub(crate) state: StateId,
    pub(crate) method: Method,
    pub(crate) exit: Rc<Exit>,
    pub(crate) end: End,
    /// Whether the next request starts at this same state.
    resumes_itself: bool,
}

/// What a step does to the request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    /// It goes on to the next state.
    Transition,
    /// It is answered, and the next one goes on to the next state.
    Deferred,
    /// The state responds.
    Response(Ending),
}

pub(crate) fn lower<'g>(
    graph: &'g Graph,
    policy: &'g Policy,
    budget: &mut Budget,
) -> Result<Lowered<'g>, TooComplex> {
    let lowered = control::unfold(graph, policy, budget)?;
    #[cfg(test)]
    let lowered = crate::soundness::bugs::corrupt(lowered);
    Ok(lowered)
}

/// The levels that some states write out.
pub(crate) fn levels_in<'g>(nodes: impl IntoIterator<Item = &'g Node>) -> BTreeSet<&'g Level> {
    let of_state = |node: &'g Node| {
        let written = node.transitions.iter().filter_map(|edge| edge.level.as_ref());
        written.chain(&node.level).chain(node.description.grants.listed())
    };
    nodes.into_iter().flat_map(of_state).collect()
}

/// The states that a domain's entries lead to.
pub(crate) fn states_of<'g>(graph: &'g Graph, domain: &Domain) -> impl Iterator<Item = &'g Node> {
    graph.reachable(domain.entries.iter().map(|entry| entry.state)).into_iter().map(|id| &graph[id])
}

/// Whether a state only branches, shows a page or ends the flow, so that the model has all of it.
pub(crate) fn is_inert(node: &Node) -> bool {
    let class = &node.description;
    let only_shows = matches!(class.interaction, Interaction::Page | Interaction::Done);
    let only_branches = class.interaction == Interaction::Silent && !class.choices.is_empty();
    (only_shows || only_branches)
        && !(node.is_custom || node.opaque)
        && class.writes.is_empty()
        && node.response.args.is_empty()
}

/// Each template of a state, with where it is written.
pub(crate) fn templates_of(node: &Node) -> impl Iterator<Item = (&Template, Span)> {
    let properties = node.properties.iter();
    let properties = properties
        .filter_map(|property| Some((property.used_template()?, property.located().span())));
    let guards =
        node.transitions.iter().filter_map(|edge| Some((edge.guard.as_ref()?, edge.name.span())));
    let conditions = node
        .description
        .writes
        .iter()
        .filter_map(|write| Some((write.condition.as_ref()?, node.name.span())));
    properties
        .chain(guards)
        .chain(conditions)
        .chain(node.response.texts())
        .chain(conditions_of_form(node))
}

/// When a form's elements are shown, and what their input must meet.
fn conditions_of_form(node: &Node) -> impl Iterator<Item = (&Template, Span)> {
    let fields = node.response.form.iter().flat_map(|form| &form.fields);
    fields.flat_map(|field| {
        field.shown_if.iter().chain(&field.validation).map(|condition| (condition, field.span))
    })
}

/// A domain's selectors and its condition for a reset, with where they are written.
pub(crate) fn conditions_of_domain(domain: &Domain) -> impl Iterator<Item = (&Template, Span)> {
    let selectors = domain.entries.iter().filter_map(|entry| match entry.selector.as_ref()? {
        Selector::Condition(condition) => Some((condition, entry.span)),
        Selector::Path(_) => None,
    });
    selectors.chain(domain.reset.iter().map(|reset| (reset, domain.name.span())))
}

fn reads_method(graph: &Graph) -> bool {
    let of_domains = graph.domains.iter().flat_map(conditions_of_domain);
    let mut templates = graph.nodes.iter().flat_map(templates_of).chain(of_domains);
    templates.any(|(template, _)| {
        let is_method = |name: &str| name.eq_ignore_ascii_case("method");
        template
            .reads()
            .iter()
            .any(|read| read.scope == Scope::Request && read.name.as_deref().is_some_and(is_method))
    })
}

impl<'g> Lowered<'g> {
    pub(crate) fn step(&self, transition: TransitionId) -> Option<&Step> {
        self.steps[transition.index()].as_ref()
    }

    pub(crate) fn node(&self, step: &Step) -> &'g Node {
        &self.graph[step.state]
    }

    /// Whether some result of a state proves a factor.
    pub(crate) fn verifies(&self, node: &Node) -> bool {
        self.policy.verifies(node)
    }
}

impl Step {
    /// Whether a state only shows its form and is resumed, which paths neither show nor count.
    pub(crate) fn is_mere_pause(&self) -> bool {
        self.resumes_itself && matches!(self.exit.cause, Cause::Nothing)
    }
}
