//! The methods that a script can call, with the meaning that they have in Groovy.
//!
//! Each is one row of a table, which the parser, the analysis and the interpreter all search. There
//! is no reflection, so a script reaches nothing that is not listed here.

mod builders;
mod collections;
mod encodings;
mod formatters;
mod iterables;
mod json;
mod lists;
mod maps;
mod method;
mod moments;
mod numbers;
mod objects;
mod ordering;
mod patterns;
mod registry;
mod sequences;
mod strings;
mod times;

pub(super) use method::{Call, Callback, Gives, Method, Owner, Passes, Use};
pub(super) use registry::{find, find_with_owner, instance_method, named, signatures};
