//! What a class says of a variable that it sets.

use crate::expr::{Scope, Template};

/// A variable that a class sets.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct VariableWrite {
    /// Its scope.
    pub scope: Scope,
    /// Its name.
    pub name: String,
    /// Where its value comes from.
    pub source: Source,
    /// Set if it is written only when this holds.
    pub condition: Option<Template>,
    /// What it holds, for the reference.
    pub help: &'static str,
}

/// Where the value of a variable comes from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Source {
    /// The class's own fixed text.
    Fixed,
    /// The record of the user that the state identifies. Set with that result.
    User,
    /// A code that only its recipient should see, or a message that holds one.
    Code,
    /// The request.
    Caller,
    /// An expression in the flow.
    Template(Template),
}

impl Source {
    /// For a value that is made from these properties, as they are written, and nothing else.
    pub fn made_from<'a>(templates: impl IntoIterator<Item = &'a str>) -> Self {
        Template::parse(&Vec::from_iter(templates).join(" ")).map_or(Self::Caller, Self::Template)
    }
}

impl VariableWrite {
    /// A variable that is set whenever the state runs.
    pub fn new(scope: Scope, name: impl Into<String>, source: Source, help: &'static str) -> Self {
        Self { scope, name: name.into(), source, condition: None, help }
    }

    /// Makes it depend on a condition.
    pub fn when(mut self, condition: Template) -> Self {
        self.condition = Some(condition);
        self
    }
}
