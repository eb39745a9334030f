//! What scripts share with EL: Java's strings, formats and regular expressions.

pub(crate) use super::error::{Cause, check_length, did_you_mean};
pub(crate) use super::library::query::encode as url_encode;
pub(crate) use super::library::{Function, METHODS, format, functions_of, strings};
pub(crate) use super::regex::{Occurrences, Replacement, group_number, syntax_tree};
pub(crate) use super::value::{Value, decimal_to_string};
