//! All tables of the library, and finding a method by its name.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::method::{Method, Owner};
use super::{
    builders, collections, encodings, formatters, iterables, json, lists, maps, moments, numbers,
    objects, ordering, patterns, sequences, strings, times,
};
use crate::script::binding::{MapMethod, Methods};
use crate::script::class::Class;

type Row = (Owner, &'static Method);

static ROWS: LazyLock<Vec<Row>> = LazyLock::new(|| {
    let modules = [
        builders::TABLES,
        collections::TABLES,
        encodings::TABLES,
        formatters::TABLES,
        iterables::TABLES,
        json::TABLES,
        lists::TABLES,
        maps::TABLES,
        moments::TABLES,
        numbers::TABLES,
        objects::TABLES,
        ordering::TABLES,
        patterns::TABLES,
        sequences::TABLES,
        strings::TABLES,
        times::TABLES,
    ];
    let exceptions = Class::ALL.iter().filter(|class| class.extends(Class::Throwable));
    let tables = modules
        .into_iter()
        .flatten()
        .copied()
        .chain(exceptions.map(|class| (Owner::Class(*class), objects::NEW_EXCEPTION)))
        .chain([(Owner::Class(Class::StringUtils), strings::STRING_UTILS.as_slice())]);
    tables.flat_map(|(owner, methods)| methods.iter().map(move |method| (owner, method))).collect()
});

static BY_NAME: LazyLock<FxHashMap<&str, Vec<Row>>> = LazyLock::new(|| {
    let mut by_name: FxHashMap<_, Vec<_>> = FxHashMap::default();
    for row in ROWS.iter() {
        by_name.entry(row.1.name).or_default().push(*row);
    }
    by_name
});

/// Every method of this name.
pub(in crate::script) fn named(name: &str) -> &'static [Row] {
    BY_NAME.get(name).map_or(&[], Vec::as_slice)
}

/// The method of the first of `owners` that has one for so many arguments.
pub(in crate::script) fn find_with_owner(
    owners: &[Owner],
    name: &str,
    arguments: usize,
) -> Option<Row> {
    let rows = named(name);
    for owner in owners {
        for row in rows {
            if row.0 == *owner && row.1.arity.contains(&arguments) {
                return Some(*row);
            }
        }
    }
    None
}

pub(in crate::script) fn find(
    owners: &[Owner],
    name: &str,
    arguments: usize,
) -> Option<&'static Method> {
    find_with_owner(owners, name, arguments).map(|(_, method)| method)
}

/// The name, if some value has such a method. The number of arguments may be unknown.
pub(in crate::script) fn instance_method(
    name: &str,
    arguments: Option<usize>,
) -> Option<&'static str> {
    let rows = named(name).iter().filter(|(owner, _)| owner.is_instance());
    let mut known =
        rows.map(|(_, method)| (method.name, method.arity.clone())).chain(MapMethod::signatures());
    let found = known.find(|(known, arity)| {
        *known == name && arguments.is_none_or(|count| arity.contains(&count))
    });
    found.map(|(name, _)| name)
}

pub(in crate::script) fn signatures(
    is_wanted: impl Fn(Owner) -> bool,
) -> impl Iterator<Item = (&'static str, RangeInclusive<usize>)> {
    let rows = ROWS.iter().filter(move |(owner, _)| is_wanted(*owner));
    rows.map(|(_, method)| (method.name, method.arity.clone()))
}
