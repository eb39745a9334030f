//! What a class implements, down to the states that it may derive, which have classes in turn.

use std::sync::Arc;

use super::setup::Setup;
use crate::description::{Description, Properties, Property, Written};
use crate::flow::{Node, StateId};
use crate::run::State;
use crate::source::{Diagnostic, Files, Lint, Located, Report, Span};

/// A kind of state, such as `tan`.
pub trait Class: Send + Sync {
    /// The one description that loading, review and the reference all read.
    ///
    /// It may depend on what a state has `written`, which is unchecked at this point, and
    /// is empty for the reference. The names must not depend on it.
    fn describe(&self, written: &Written<'_>) -> Description;

    /// Reports what the kinds of the properties cannot say. Review runs this too, so it reads
    /// no secret and does no I/O.
    fn check(&self, _properties: &Properties, _report: &mut Report) {}

    /// The lints of its own that [`Class::check`] reports.
    fn lints(&self) -> Vec<&'static Lint> {
        Vec::new()
    }

    /// Set if its states derive further ones from a file, such as a table of steps.
    #[doc(hidden)]
    fn expander(&self) -> Option<&dyn Expand> {
        None
    }

    /// Makes the running state. It is called only for a flow without errors.
    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic>;
}

/// The class of each state of a graph, in the order of its nodes. An opaque state has none.
pub(crate) type Classes = Vec<Option<Arc<dyn Class>>>;

/// The part of a class that derives states from a file. See [`Class::expander`].
///
/// They are added before the flow is compiled. Review and the runtime then meet only ordinary
/// states, each transition at the line that it came from.
pub trait Expand {
    /// Derives the states for one state of the class. Review runs this too, so it reads no secret.
    fn expand(&self, expansion: &mut Expansion<'_>) -> Result<(), Diagnostic>;
}

/// The flow as it is written, and what one state makes of it.
pub struct Expansion<'a> {
    pub(crate) own: &'a Node,
    pub(crate) nodes: &'a [Node],
    pub(crate) classes: &'a Classes,
    pub(crate) wires: &'a [Vec<Wire>],
    pub(crate) files: &'a dyn Files,
    pub(crate) report: &'a mut Report,
    pub(crate) derived: &'a mut Derived,
}

/// What the expansions of a flow have come to.
#[derive(Default)]
pub(crate) struct Derived {
    /// The states that take the place of written ones.
    pub(crate) replacements: Vec<Draft>,
    pub(crate) additions: Vec<Draft>,
}

impl<'a> Expansion<'a> {
    /// The state that is expanded. A property that is in error is absent from it.
    pub fn state(&self) -> &'a Node {
        self.own
    }

    /// The written state of this name.
    pub fn find(&self, name: &str) -> Option<&'a Node> {
        self.nodes.iter().find(|node| node.name.as_str() == name)
    }

    /// Whether a written state derives states too.
    pub fn expands(&self, state: &Node) -> bool {
        let class = self.classes.get(state.id.index()).and_then(Option::as_ref);
        class.is_some_and(|class| class.expander().is_some())
    }

    /// The names of the states that have been derived so far, from any state.
    pub fn derived(&self) -> impl Iterator<Item = &Located> {
        self.derived.additions.iter().map(|draft| &draft.name)
    }

    /// The transitions of a written state, also those that lead to no state.
    pub fn wires(&self, state: &Node) -> &'a [Wire] {
        self.wires.get(state.id.index()).map_or(&[], Vec::as_slice)
    }

    /// The text of the file that a property names. It counts towards the flow's version.
    pub fn read(&mut self, property: &Property) -> Result<Located, Diagnostic> {
        let path = property.path().ok_or_else(|| property.invalid("it must name a file"))?;
        self.report.read_file(self.files, path, property.located().span())
    }

    /// Reports a warning, or an error besides the one that `expand` returns.
    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.report.push(diagnostic);
    }

    /// Silences a warning within `extent`, where the class itself rules out what it warns of.
    pub fn allow(&mut self, extent: Span, lint: &Lint) {
        self.report.allow(extent, lint.name);
    }

    /// Gives the expanded state another class and other transitions.
    pub fn recast(&mut self, class: impl Class + 'static, wires: Vec<Wire>) {
        let draft = Draft::copy(self.own.name.as_str(), self.own).class(class).wires(wires);
        self.derived.replacements.push(draft);
    }

    /// Adds a state. A written state that has been copied is dropped, unless something names it.
    pub fn add(&mut self, state: Draft) {
        self.derived.additions.push(state);
    }
}

/// A state to be added.
#[must_use]
pub struct Draft {
    pub(crate) name: Located,
    pub(crate) original: Option<StateId>,
    pub(crate) class: Option<Arc<dyn Class>>,
    pub(crate) wires: Vec<Wire>,
}

impl Draft {
    /// A state with no property, attribute or transition.
    pub fn new(name: Located, class: impl Class + 'static) -> Self {
        Self { name, original: None, class: Some(Arc::new(class)), wires: Vec::new() }
    }

    /// A written state under another name, without its transitions.
    pub fn copy(name: impl Into<String>, original: &Node) -> Self {
        let name = Located::new(name, original.name.span());
        Self { name, original: Some(original.id), class: None, wires: Vec::new() }
    }

    /// Gives it a class that the registry need not have.
    pub fn class(mut self, class: impl Class + 'static) -> Self {
        self.class = Some(Arc::new(class));
        self
    }

    /// Adds transitions.
    pub fn wires(mut self, wires: impl IntoIterator<Item = Wire>) -> Self {
        self.wires.extend(wires);
        self
    }
}

/// A transition as it is written.
#[derive(Clone)]
#[non_exhaustive]
pub struct Wire {
    /// Its name, with any qualifiers. The transition stands where this does.
    pub result: Located,
    /// The name of the state that it leads to.
    pub next: Located,
    /// Its `authLevel`.
    pub level: Option<Located>,
    /// Its `startOver`.
    pub start_over: Option<Located>,
}

impl Wire {
    /// A transition that stands at `span`.
    pub fn new(result: impl Into<String>, next: impl Into<String>, span: Span) -> Self {
        let (result, next) = (Located::new(result, span), Located::new(next, span));
        Self { result, next, level: None, start_over: None }
    }
}
