//! Whether a setting has moved the way that its class calls looser.

use std::collections::{BTreeMap, BTreeSet};

use super::sheet;
use authgraph_engine::class::{Looser, Properties, Property, PropertySpec, ResultSpec, Section};
use authgraph_engine::flow::Node;
use authgraph_engine::source::{Span, secrets};

/// A property that is looser than it was, or may be.
pub(super) struct Loosening {
    pub(super) property: String,
    /// Such as "is looser: `3` → `9`".
    pub(super) how: String,
    pub(super) span: Span,
}

/// Compares two states of one class.
pub(super) fn properties(old: &Node, new: &Node) -> Vec<Loosening> {
    let own = rated(&old.properties, &new.properties).filter_map(|name| property(name, old, new));
    let in_sections = new.sections.iter().flat_map(|section| in_section(old, section));
    let lifted = new.description.results.iter().filter_map(|result| lifted(result, old, new));
    let tokens = new.properties.iter().filter_map(|property| longer_token(old, property));
    own.chain(safeguards(old, new)).chain(in_sections).chain(lifted).chain(tokens).collect()
}

/// A token's `ttl` also bounds the login.
fn longer_token(old: &Node, after: &Property) -> Option<Loosening> {
    let ttl = |property: &Property| Some(property.token_assembler()?.ttl);
    let (from, to) = (ttl(old.properties.get(after.name())?)??, ttl(after)?);
    let shown = to.map_or("not set".into(), |ttl| format!("`{}`", ttl.as_secs()));
    to.is_none_or(|to| to > from).then(|| Loosening {
        property: after.name().into(),
        how: format!("has a looser `ttl`: `{}` → {shown}", from.as_secs()),
        span: after.name_span(),
    })
}

fn safeguards(old: &Node, new: &Node) -> impl Iterator<Item = Loosening> {
    let mut found = BTreeMap::new();
    for safeguard in new.description.properties.iter().filter_map(|spec| spec.safeguard) {
        let [before, after] = [old, new].map(|node| (safeguard.read)(&node.properties));
        if let Some(how) = compare(safeguard.looser, [before.value, after.value], None, None) {
            found.insert(after.property, how);
        }
    }
    found.into_iter().map(|(property, how)| {
        let span = new.properties.get(&property).map_or(new.name.span(), Property::name_span);
        Loosening { property, how, span }
    })
}

/// The limit that a newly wired result turns off.
fn lifted(result: &ResultSpec, old: &Node, new: &Node) -> Option<Loosening> {
    let (property, name) = (result.lifts?, &*result.name);
    let edge = new.transitions.iter().find(|edge| edge.result == name)?;
    old.transitions.iter().all(|edge| edge.result != name).then(|| Loosening {
        property: property.into(),
        how: format!("no longer holds, since `{name}` is wired"),
        span: edge.name.span(),
    })
}

/// The names of the properties that can weaken a login.
fn rated<'a>(old: &'a Properties, new: &'a Properties) -> impl Iterator<Item = &'a str> {
    let all = old.iter().chain(new.iter()).filter(|own| own.looser().is_some());
    all.map(Property::name).collect::<BTreeSet<_>>().into_iter()
}

/// A section without a namesake is new, and is compared with the first of its kind.
fn in_section(old: &Node, new: &Section) -> Vec<Loosening> {
    let peers = || old.sections.iter().filter(|peer| peer.kind == new.kind);
    let namesake = peers().find(|peer| peer.name.as_str() == new.name.as_str());
    let Some(old) = namesake.or_else(|| peers().next()) else { return Vec::new() };
    let setting = |name: &str| {
        let (before, after) = (old.settings.get(name), new.settings.get(name));
        let values = [before, after].map(|own| own.map(sheet::value));
        let how = compare(after.or(before)?.looser()?, values, before, after)?;
        Some(Loosening {
            property: format!("{} {}: {name}", new.kind, new.name.as_str()),
            how,
            span: after.map_or(new.name.span(), Property::name_span),
        })
    };
    rated(&old.settings, &new.settings).filter_map(setting).collect()
}

fn property(name: &str, old: &Node, new: &Node) -> Option<Loosening> {
    let (before, after) = (old.properties.get(name), new.properties.get(name));
    // What a class describes may depend on other properties, such as a TAN's channel.
    let now = spec(new, name).filter(|spec| !has_left(new, spec, name))?;
    let direction = now.looser.filter(|_| now.safeguard.is_none())?;
    let old_value = match spec(old, name) {
        Some(_) => before.map(sheet::value),
        None => now.default.map(String::from),
    };
    Some(Loosening {
        property: name.into(),
        how: compare(direction, [old_value, after.map(sheet::value)], before, after)?,
        span: after.map_or(new.name.span(), Property::name_span),
    })
}

/// How the second value is looser than the first, if it is or may be.
fn compare(
    direction: Looser,
    values: [Option<String>; 2],
    before: Option<&Property>,
    after: Option<&Property>,
) -> Option<String> {
    let [old_value, new_value] = values.map(|value| value.filter(|value| !value.trim().is_empty()));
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
        Some(_) if property.is_some_and(Property::is_secret) => secrets::HIDDEN.into(),
        Some(value) => format!("`{value}`"),
    };
    Some(format!("{verb}: {} → {}", show(old_value, before), show(new_value, after)))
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
        _ => None,
    }
}
