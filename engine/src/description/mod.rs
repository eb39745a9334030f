//! What a class says of itself, and a state's properties as checked against that.
//!
//! This is plain data, so the graph and the loop can read it without knowing of any class.
//! Other crates find it in [`crate::class`].

mod check;
mod class;
mod effects;
mod form;
mod kind;
mod properties;
mod property_spec;
mod result;
mod safeguard;
mod secret;
mod section;
mod token_assembler;
mod values;
mod variable;
mod vendor_class;
mod written;

pub use class::{Description, Grants, Intake, Interaction};
pub use effects::{Change, Choice, ServiceCall, UserSource};
pub use form::{Autocomplete, ElementKind, ElementSpec, FormSpec};
pub use kind::{Kind, Looser};
pub use properties::{Properties, Property};
pub use property_spec::PropertySpec;
pub use result::{Identifies, Meaning, ResultSpec, Status, TableRow};
pub use safeguard::{InForce, Safeguard};
pub use secret::{SecretSource, Secrets, check_secret};
pub use section::{Section, SectionReader};
pub use token_assembler::{FieldValue, TokenAssembler, TokenField, TokenSelector};
pub use values::check_condition;
pub use values::parse_number;
pub(crate) use values::{parse_flag, parse_pattern, parse_template};
pub use variable::{Branch, Ingredient, Source, VariableWrite};
pub(crate) use vendor_class::is_vendor_name;
pub use vendor_class::{UserChange, VendorClass};
pub use written::Written;
