//! Which users a directory state names, so that review can tell whether their ids may collide.

use std::collections::BTreeSet;

use authgraph_engine::class::{Ingredient, Source, UserSource, Written};
use authgraph_engine::expr::{Scope, Template};

use super::description::{
    DELEGATION_BASE, DN_NOTE, Field, NAME_NOTE, NEVIS_NAME_NOTE, URL, USER_BASE, USER_DN,
    USER_FILTER, USER_ID, usual_id_attribute,
};
use super::guid;
use crate::id_prefix::IdPrefix;

/// The name of the credential that the state checks.
pub(super) fn credential(written: &Written<'_>) -> String {
    match base(written) {
        base if base.is_empty() => "directory".into(),
        base => format!("directory:{base}"),
    }
}

pub(super) fn users(written: &Written<'_>) -> UserSource {
    let attribute = written.get(USER_ID).unwrap_or(usual_id_attribute(written)).trim();
    let attribute = attribute.to_ascii_lowercase();
    let prefix = Template::parse(IdPrefix::written(written)).ok();
    let literal = prefix.as_ref().map_or("", Template::literal_prefix);
    if guid::is_attribute(&attribute) || attribute == "entryuuid" {
        // No two entries of any directories have the same, and it looks like no other id.
        return UserSource::new("directories").with_affixes(format!("{literal}<UUID>"), "");
    }
    let mut choosers = variables(base_as_written(written));
    let in_filter = variables(written.get(USER_FILTER).unwrap_or_default());
    // A filter's only variable is the name, whatever it is called.
    if in_filter.len() > 1 {
        choosers.extend(in_filter.into_iter().filter(|variable| !is_name(variable, written)));
    }
    // The caller would pick whose contacts the user gets.
    choosers.extend(of_flow(written, &[DELEGATION_BASE]));
    let in_prefix = variables(IdPrefix::written(written));
    let choosers = if IdPrefix::is_delimited(written) {
        &choosers - &in_prefix
    } else {
        &choosers | &in_prefix
    };
    UserSource::new(format!("{attribute} below {} at {}", base(written), server(written)))
        .with_affixes(literal, "")
        .chosen_by(choosers)
}

/// The variables in these properties, but for the user's name and the notes that the state sets.
pub(super) fn of_flow(written: &Written<'_>, properties: &[&str]) -> Vec<Ingredient> {
    let all = properties.iter().flat_map(|name| variables(written.get(name).unwrap_or_default()));
    let is_own = |variable: &Ingredient| {
        is_name(variable, written) || variable.1.as_deref() == Some(DN_NOTE)
    };
    all.filter(|variable| !is_own(variable)).collect()
}

fn base(written: &Written<'_>) -> String {
    let parts = Vec::from_iter(base_as_written(written).split(',').map(str::trim));
    parts.join(",").to_lowercase()
}

/// `userBaseDN`, or what follows the user's own part in `userDN`.
fn base_as_written<'a>(written: &Written<'a>) -> &'a str {
    let Some(dn) = written.get(USER_DN) else {
        return written.get(USER_BASE).unwrap_or_default();
    };
    let after_name = dn.find('}').map_or(dn, |end| &dn[end + 1..]);
    after_name.trim_start_matches(',')
}

/// The first server's address, without the account that may follow it.
fn server<'a>(written: &Written<'a>) -> &'a str {
    let first = written.get(URL).or_else(|| written.get("connection1"));
    first.and_then(|server| server.split_whitespace().next()).unwrap_or_default()
}

fn variables(template: &str) -> BTreeSet<Ingredient> {
    Source::made_from([template]).ingredients().into_iter().collect()
}

fn is_name((scope, name): &Ingredient, written: &Written<'_>) -> bool {
    let Some(name) = name else { return false };
    match scope {
        Scope::Notes => name == NAME_NOTE || name == NEVIS_NAME_NOTE,
        Scope::Request => ["loginid", "userid"].contains(&&*name.to_ascii_lowercase()),
        Scope::Inargs => Field::NAME.names(|property| written.get(property)).contains(name),
        _ => false,
    }
}
