//! State classes: how one describes itself, and how it becomes a running state.

mod interface;
mod setup;

use std::any::TypeId;
use std::sync::Arc;

pub use interface::{Class, Draft, Expand, Expansion, Wire};
pub(crate) use interface::{Classes, Derived};
pub use setup::{Setup, resolve_secret};

pub use crate::description::*;
use crate::source::Lint;

/// The classes that flows may name.
#[derive(Clone, Default)]
pub struct Registry {
    classes: Vec<Registered>,
    /// The types of the classes that ship with authgraph.
    built_in: Vec<TypeId>,
    vendor_classes: &'static [VendorClass],
}

#[derive(Clone)]
struct Registered {
    description: Description,
    class: Arc<dyn Class>,
    type_id: TypeId,
}

impl Registry {
    /// Adds a class, in place of any other of the same name.
    pub fn add(&mut self, class: impl Class + 'static) {
        let description = class.describe(&Written::default());
        self.classes.retain(|other| other.description.name != description.name);
        let type_id = std::any::Any::type_id(&class);
        self.classes.push(Registered { description, class: Arc::new(class), type_id });
    }

    /// Says that the classes so far ship with authgraph. They stay built in when they are added
    /// again, as `tan` is with another channel. Any other class is custom.
    #[doc(hidden)]
    pub fn mark_built_in(&mut self) {
        self.built_in.extend(self.classes.iter().map(|entry| entry.type_id));
    }

    /// The class with this short or nevisAuth name, in any letter case.
    pub fn find(&self, name: &str) -> Option<&Arc<dyn Class>> {
        self.entry(name).map(|entry| &entry.class)
    }

    /// Whether there is such a class, and it does not ship with authgraph.
    pub(crate) fn is_custom(&self, name: &str) -> bool {
        self.entry(name).is_some_and(|entry| !self.built_in.contains(&entry.type_id))
    }

    fn entry(&self, name: &str) -> Option<&Registered> {
        self.classes.iter().find(|entry| entry.description.is_named(name))
    }

    /// Tells review what is known of classes of nevisAuth that cannot be run.
    #[doc(hidden)]
    pub fn describe_vendor_classes(&mut self, classes: &'static [VendorClass]) {
        self.vendor_classes = classes;
    }

    /// Those classes.
    #[doc(hidden)]
    pub fn vendor_classes(&self) -> &'static [VendorClass] {
        self.vendor_classes
    }

    /// The lints that the classes add.
    pub fn lints(&self) -> impl Iterator<Item = &'static Lint> {
        self.classes.iter().flat_map(|entry| entry.class.lints())
    }

    /// What each class says of itself when no property is written.
    pub fn descriptions(&self) -> impl Iterator<Item = &Description> {
        self.classes.iter().map(|entry| &entry.description)
    }
}
