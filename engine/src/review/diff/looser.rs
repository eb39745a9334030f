//! Whether a setting has moved the way that its class calls looser.

use std::collections::BTreeSet;

use super::{secrets, sheet};
use crate::class::{Looser, Property, PropertySpec};
use crate::flow::Node;
use crate::source::Span;

/// A property that is looser than it was, or may be.
pub(super) struct Loosening {
    pub(super) property: String,
    /// Such as "is looser: `3` → `9`".
    pub(super) how: String,
    pub(super) span: Span,
}

/// Compares two states of one class.
pub(super) fn properties(old: &Node, new: &Node) -> Vec<Loosening> {
    let all = old.properties.iter().chain(new.properties.iter());
    let names: BTreeSet<_> = all.filter(|own| own.looser().is_some()).map(Property::name).collect();
    names.into_iter().filter_map(|name| property(name, old, new)).collect()
}

fn property(name: &str, old: &Node, new: &Node) -> Option<Loosening> {
    let (before, after) = (old.properties.get(name), new.properties.get(name));
    // What a class describes may depend on other properties, such as a TAN's channel.
    let now = spec(new, name).filter(|spec| !has_left(new, spec, name))?;
    let direction = now.looser?;
    let old_value = match spec(old, name) {
        Some(_) => before.map(sheet::value),
        None => now.default.map(String::from),
    };
    let new_value = after.map(sheet::value);
    let [old_value, new_value] =
        [old_value, new_value].map(|value| value.filter(|value| !value.trim().is_empty()));
    if old_value == new_value {
        return None;
    }
    let is_flag = before.or(after).is_some_and(|property| property.flag().is_some());
    let [from, to] = [&old_value, &new_value]
        .map(|value| value.as_deref().filter(|value| !is_flag || *value == "true"));
    let verb = match is_looser(direction, from, to) {
        Some(false) => return None,
        Some(true) => "is looser",
        None => "cannot be rated, and may be looser",
    };
    let show = |value: Option<String>, property: Option<&Property>| match value {
        None => "not set".into(),
        Some(_) if property.is_some_and(secrets::hides) => secrets::HIDDEN.into(),
        Some(value) => format!("`{value}`"),
    };
    Some(Loosening {
        property: name.into(),
        how: format!("{verb}: {} → {}", show(old_value, before), show(new_value, after)),
        span: after.map_or(new.name.span(), Property::name_span),
    })
}

fn spec<'a>(node: &'a Node, name: &str) -> Option<&'a PropertySpec> {
    let mut specs = node.description.properties.iter();
    specs.find(|spec| spec.looser.is_some() && spec.spell(name).is_some())
}

/// Whether a member such as `partner.acme` is gone altogether, which takes its restrictions
/// with it and lets nobody in.
fn has_left(node: &Node, spec: &PropertySpec, name: &str) -> bool {
    let last = spec.name.split_once("*.").map(|(_, last)| last);
    let member = last.and_then(|last| name.strip_suffix(last));
    member.is_some_and(|member| !node.properties.iter().any(|own| own.name().starts_with(member)))
}

/// `None` if it cannot be told. A flag that is off counts as not set.
fn is_looser(direction: Looser, old: Option<&str>, new: Option<&str>) -> Option<bool> {
    let number: fn(&str) -> Option<f64> = |text| text.trim().parse().ok();
    let falls = |from: Option<&str>, to: Option<&str>, rate: fn(&str) -> Option<f64>| {
        Some(rate(to?)?.partial_cmp(&rate(from?)?)?.is_lt())
    };
    match direction {
        Looser::Higher => falls(new, old, number),
        Looser::Lower => falls(old, new, number),
        Looser::LessOf(rate) => falls(old, new, rate),
        Looser::On | Looser::Off if old.is_some() && new.is_some() => None,
        Looser::On => Some(new.is_some()),
        Looser::Off => Some(old.is_some()),
    }
}
