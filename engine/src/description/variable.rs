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
    /// The variables that decide which of a few values it gets.
    #[doc(hidden)]
    pub deciders: Vec<Ingredient>,
    /// What decides whether it is written, where that is no `condition`.
    #[doc(hidden)]
    pub branches: Vec<Branch>,
    /// What it holds, for the reference.
    pub help: &'static str,
    /// Whether `name` stands for every name that starts with it.
    #[doc(hidden)]
    pub is_prefix: bool,
    /// Whether the variable may keep its value, for a reason that is no `condition`.
    #[doc(hidden)]
    pub is_uncertain: bool,
}

/// A test in a state's own code, by which it may skip a write.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Branch {
    /// The variables that decide it.
    pub tested: Vec<Ingredient>,
    /// The results that the state may then give, if they are known.
    pub results: Option<Vec<String>>,
}

/// A variable that a value is made from. Without a name, it is any of its scope.
pub type Ingredient = (Scope, Option<String>);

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
    /// These variables, and fixed text.
    #[doc(hidden)]
    Variables(Vec<Ingredient>),
    /// This, or else fixed text alone.
    OrFixed(Box<Source>),
    /// A part of a service's answer.
    Answer {
        /// What the service was asked.
        question: Box<Source>,
        /// Which service and resource that is.
        resource: String,
        /// Which part: a JSON pointer, which is empty for the whole body, or any other name.
        part: String,
    },
    /// A token, with which its holder passes for the user.
    Token {
        /// All its claims.
        claims: Box<Source>,
        /// Those that say who the holder is, and what they may do.
        authority: Box<Source>,
    },
}

impl Source {
    /// For a value that is made from these properties, as they are written, and nothing else.
    pub fn made_from<'a>(templates: impl IntoIterator<Item = &'a str>) -> Self {
        Template::parse(&Vec::from_iter(templates).join(" ")).map_or(Self::Caller, Self::Template)
    }

    /// The variables that the value is made from.
    #[doc(hidden)]
    pub fn ingredients(&self) -> Vec<Ingredient> {
        match self {
            Self::Template(template) => {
                template.reads().into_iter().map(|read| (read.scope, read.name)).collect()
            }
            Self::Variables(variables) => variables.clone(),
            Self::OrFixed(inner)
            | Self::Answer { question: inner, .. }
            | Self::Token { claims: inner, .. } => inner.ingredients(),
            _ => Vec::new(),
        }
    }
}

impl VariableWrite {
    /// A variable that is set whenever the state runs.
    pub fn new(scope: Scope, name: impl Into<String>, source: Source, help: &'static str) -> Self {
        let (name, (condition, deciders, branches, is_prefix, is_uncertain)) =
            (name.into(), Default::default());
        Self { scope, name, source, condition, deciders, branches, help, is_prefix, is_uncertain }
    }

    /// Makes it stand for any variable whose name starts with this one's.
    #[doc(hidden)]
    pub fn and_longer_names(mut self) -> Self {
        (self.is_prefix, self.is_uncertain) = (true, true);
        self
    }

    /// Says that the variable may keep its value.
    #[doc(hidden)]
    pub fn uncertain(mut self) -> Self {
        self.is_uncertain = true;
        self
    }

    /// Whether its name stands for every name that starts with it.
    #[doc(hidden)]
    pub fn is_prefix(&self) -> bool {
        self.is_prefix
    }

    /// Whether it may set this variable.
    #[doc(hidden)]
    pub fn covers(&self, scope: Scope, name: &str) -> bool {
        self.scope == scope && (self.name == name || self.is_prefix && name.starts_with(&self.name))
    }

    /// Makes it depend on a condition.
    pub fn when(mut self, condition: Template) -> Self {
        self.condition = Some(condition);
        self
    }
}
