//! What a class says of itself, and a state's properties as checked against that.
//!
//! This is plain data, so the graph and the loop can read it without knowing of any class.
//! Other crates find it in [`crate::class`].

mod check;
mod class;
mod form;
mod kind;
mod properties;
mod property_spec;
mod result;
mod safeguard;
mod secret;
mod section;
mod values;
mod variable;
mod written;

pub use class::{Description, Intake, Interaction};
pub use form::{Autocomplete, ElementKind, ElementSpec, FormSpec};
pub use kind::{Kind, Looser};
pub use properties::{Properties, Property};
pub use property_spec::PropertySpec;
pub use result::{Identifies, Meaning, ResultSpec};
pub use safeguard::{InForce, Safeguard};
pub use secret::{SecretSource, Secrets, check_secret};
pub use section::{Section, SectionReader};
pub use values::check_condition;
pub(crate) use values::{parse_flag, parse_number, parse_pattern, parse_template};
pub use variable::{Source, VariableWrite};
pub use written::Written;
