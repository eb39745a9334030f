//! Expressions in flow files: `${scope:name}` variables and Java EL.
//!
//! A [`Template`] is parsed once, when the flow is loaded. Rendering walks the parsed tree, so
//! the value of a variable never meets the parser. The result is a [`Text`], which remembers
//! what came from variables and encodes just that for the place where it lands.
//!
//! ```
//! use std::borrow::Cow;
//! use authgraph_engine::expr::{Encoding, Scope, Template, Variables};
//!
//! struct Form;
//!
//! impl Variables for Form {
//!     fn get(&self, scope: Scope, name: &str) -> Option<Cow<'_, str>> {
//!         (scope == Scope::Inargs && name == "name").then_some("<Ann>".into())
//!     }
//! }
//!
//! let greeting = Template::parse("Hello <b>${inargs:name}</b>")?.render(&Form)?;
//! assert_eq!(greeting.encode(Encoding::Html), "Hello <b>&lt;Ann&gt;</b>");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod address;
mod ast;
mod composition;
mod condition;
mod encoding;
pub(crate) mod entities;
mod error;
mod eval;
pub(crate) mod java;
mod library;
mod limits;
mod operator;
mod parse;
mod pattern;
mod proposition;
mod reads;
mod regex;
mod scope;
mod spelling;
mod template;
#[cfg(test)]
pub(crate) mod tests;
mod text;
mod value;

#[doc(hidden)]
pub use address::{is_address, is_recipient_field, names_address, words_of};
pub use composition::{Composed, Composition};
pub use condition::{Condition, Test};
pub use encoding::{Encoding, URL_COMPONENT};
pub use error::{EvalError, SyntaxError, Unsupported};
pub use pattern::Pattern;
#[doc(hidden)]
pub use proposition::{Absence, Bound, Everywhere, Name, Proposition, Spelling, Statement};
pub use reads::Read;
pub use scope::{Scope, Variables};
pub use template::Template;
pub use text::{Origin, Text};
