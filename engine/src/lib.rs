//! Flow files, expressions and the login loop of authgraph.
//!
//! The engine knows no network, database, wall clock or concrete state. A [`load::Flow`] is
//! read and checked against a [`class::Registry`]; a [`run::Engine`] runs it on the
//! [`store::Store`] and [`run::Clock`] that it is given.
//!
//! This crate is internal, and any release may change it. The supported API is what the
//! `authgraph` crate re-exports.

pub mod class;
mod clock;
pub mod convert;
mod description;
pub mod dictionary;
pub mod expr;
pub mod flow;
pub mod identity;
pub mod invisible;
pub mod keyword;
pub mod load;
pub mod run;
pub mod script;
pub mod source;
pub mod store;
pub mod testing;
