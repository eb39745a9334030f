//! The words that proofs, lints and comparisons share.

use authgraph_engine::identity::{Factor, Factors, Level};

use crate::lower::removed_as;
use crate::path::PathStep;
use crate::ways::Holding;

pub(super) fn with_only(factors: Factors) -> String {
    match factors.len() {
        0 => "with no factor".into(),
        _ if factors == Factor::Knowledge.into() => "with a password alone".into(),
        _ => format!("with {factors} alone"),
    }
}

/// The same by the credentials' names.
pub(super) fn with_these(holding: &Holding) -> String {
    match holding.names()[..] {
        [] | ["password"] => with_only(holding.kinds()),
        ref names => format!("with {} alone", listed(names)),
    }
}

/// Names the credentials that a path enrols and then uses, or removes, if there are any.
pub(super) fn by_enrolling(path: &[PathStep]) -> String {
    let names = || path.iter().filter_map(|step| step.enrols.as_deref());
    let enrolled = Vec::from_iter(names().filter(|name| removed_as(name).is_none()));
    let removed = Vec::from_iter(names().filter_map(removed_as));
    let deeds = [("enrolling", enrolled), ("removing", removed)].into_iter();
    let deeds = deeds.filter(|(_, names)| !names.is_empty());
    let deeds = Vec::from_iter(deeds.map(|(verb, names)| format!("{verb} {}", listed(&names))));
    if deeds.is_empty() { String::new() } else { format!(", by first {}", deeds.join(", and ")) }
}

/// Such as "`a`, `b` and `c`".
fn listed(names: &[&str]) -> String {
    match names {
        [others @ .., last] if !others.is_empty() => {
            format!("`{}` and `{last}`", others.join("`, `"))
        }
        _ => format!("`{}`", names.concat()),
    }
}

/// Such as "a login at the level 2".
pub(super) fn a_login(level: Option<&Level>, role: Option<&str>) -> String {
    let level = level.map(|level| format!(" at the level {level}"));
    let role = role.map(|role| format!(" that holds the role `{role}`"));
    format!("a login{}{}", level.unwrap_or_default(), role.unwrap_or_default())
}

/// Such as "a token for `shop` and the scope `payments`".
pub(super) fn a_token(client: Option<&str>, scope: Option<&str>) -> String {
    let client = client.map(|client| format!("`{client}`"));
    let scope = scope.map(|scope| format!("the scope `{scope}`"));
    format!("a token for {}", Vec::from_iter(client.into_iter().chain(scope)).join(" and "))
}
