//! State classes: how one describes itself, and how it becomes a running state.

mod expansion;
mod setup;

use std::sync::Arc;

pub(crate) use expansion::Derived;
pub use expansion::{Draft, Expand, Expansion, Wire};
pub use setup::{Setup, resolve_secret};

pub use crate::description::*;
use crate::run::State;
use crate::source::{Diagnostic, Lint, Report};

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
    fn expander(&self) -> Option<&dyn Expand> {
        None
    }

    /// Makes the running state. It is called only for a flow without errors.
    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic>;
}

/// The class of each state of a graph, in the order of its nodes. An opaque state has none.
pub(crate) type Classes = Vec<Option<Arc<dyn Class>>>;

/// The classes that flows may name.
#[derive(Clone, Default)]
pub struct Registry {
    classes: Vec<(Description, Arc<dyn Class>)>,
}

impl Registry {
    /// Adds a class, in place of any other of the same name.
    pub fn add(&mut self, class: impl Class + 'static) {
        let description = class.describe(&Written::default());
        self.classes.retain(|(other, _)| other.name != description.name);
        self.classes.push((description, Arc::new(class)));
    }

    /// The class with this short or nevisAuth name, in any letter case.
    pub fn find(&self, name: &str) -> Option<&Arc<dyn Class>> {
        let named = |description: &Description| description.is_named(name);
        self.classes.iter().find(|(description, _)| named(description)).map(|(_, class)| class)
    }

    /// The lints that the classes add.
    pub fn lints(&self) -> impl Iterator<Item = &'static Lint> {
        self.classes.iter().flat_map(|(_, class)| class.lints())
    }

    /// What each class says of itself when no property is written.
    pub fn descriptions(&self) -> impl Iterator<Item = &Description> {
        self.classes.iter().map(|(description, _)| description)
    }
}
