//! The words that proofs, lints and comparisons share.

use super::PathStep;
use authgraph_engine::identity::{Factor, Factors, Level};

pub(super) fn with_only(factors: Factors) -> String {
    match factors.len() {
        0 => "with no factor".into(),
        _ if factors == Factor::Knowledge.into() => "with a password alone".into(),
        _ => format!("with {factors} alone"),
    }
}

/// Names the credentials that a path enrols and then uses, if there are any.
pub(super) fn by_enrolling(path: &[PathStep]) -> String {
    let names: Vec<_> = path.iter().filter_map(|step| step.enrols.as_deref()).collect();
    match names.as_slice() {
        [] => String::new(),
        _ => format!(", by first enrolling `{}`", names.join("` and `")),
    }
}

/// `a login`, or `a login at the level L`.
pub(super) fn a_login(level: Option<&Level>) -> String {
    level.map_or_else(|| "a login".into(), |level| format!("a login at the level {level}"))
}
