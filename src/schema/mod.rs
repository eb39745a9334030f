//! Schemas for editors and outside validators, made from the tables that the readers follow.
//!
//! They know each key only as the manual spells it, though the readers take any letter case.

mod definitions;
mod flow;
mod policy;
mod scenario;
mod settings;
mod vocabulary;
mod xsd;

pub(crate) use definitions::definitions;
pub(crate) use flow::flow;
pub(crate) use policy::policy;
pub(crate) use scenario::scenario;
pub(crate) use settings::settings;
pub(crate) use xsd::xsd;
