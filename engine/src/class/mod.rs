//! State classes: how one describes itself, and how it becomes a running state.

mod interface;
mod setup;

use std::sync::Arc;

pub use interface::{Class, Draft, Expand, Expansion, Wire};
pub(crate) use interface::{Classes, Derived};
pub use setup::{Setup, resolve_secret};

pub use crate::description::*;
use crate::source::Lint;

/// The classes that flows may name.
#[derive(Clone, Default)]
pub struct Registry {
    classes: Vec<(Description, Arc<dyn Class>)>,
    vendor_classes: &'static [VendorClass],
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
        self.classes.iter().flat_map(|(_, class)| class.lints())
    }

    /// What each class says of itself when no property is written.
    pub fn descriptions(&self) -> impl Iterator<Item = &Description> {
        self.classes.iter().map(|(description, _)| description)
    }
}
