//! Flows in YAML.

use authgraph_engine::class::{Description, Kind, PropertySpec};
use authgraph_engine::flow::grammar::{Shape, Tag};
use authgraph_engine::flow::{Method, yaml_sections, yaml_shorthand};
use serde_json::{Value, json};

use super::vocabulary::{
    Members, document, flag, member, named, number, one_or_many, record, reference, suggesting,
    text,
};

/// The mapping in which a property or Arg has an `allow` beside its value.
const ALLOWING: &str = "allowing";

pub(crate) fn flow(classes: &[&Description]) -> String {
    let mut definitions: Members =
        Tag::ALL.iter().map(|&tag| (tag.name().to_owned(), element(tag))).collect();
    let allowing = [member("value", text(), "The value."), section("allow")];
    definitions
        .insert(ALLOWING.into(), record(allowing.into_iter().collect(), &["value", "allow"]));
    let state = &mut definitions[Tag::State.name()];
    let class = &mut state["properties"]["class"];
    let help = class["description"].as_str().unwrap_or_default().to_owned();
    *class = member("class", suggesting(classes.iter().flat_map(|own| names(own))), &help).1;
    state["allOf"] = classes.iter().map(|class| of_class(class)).collect();

    let top = [
        member("include", one_or_many(text()), "Further files of this flow, in XML or YAML."),
        member("allow", one_or_many(text()), "The lints that are allowed in this file."),
        member("engine", of(Tag::Engine), "What holds for all domains."),
        member("sessions", of(Tag::Sessions), "How long sessions last."),
        member("tokenAssemblers", named(of(Tag::TokenAssembler)), "What tokens hold, by name."),
        member("keyStores", named(of(Tag::KeyStore)), "Certificates and keys, by store and name."),
        member("domains", named(of(Tag::Domain)), "The realms, each with its own logins."),
        member("states", named(of(Tag::State)), "The states, by name."),
    ];
    document("authgraph flow", record(top.into_iter().collect(), &[]), definitions)
}

pub(super) fn names(class: &Description) -> impl Iterator<Item = &'static str> {
    [class.name].into_iter().chain(class.nevis_name)
}

fn of(tag: Tag) -> Value {
    reference(tag.name())
}

fn element(tag: Tag) -> Value {
    let key = match tag {
        Tag::KeyStore => return named(of(Tag::KeyObject)),
        Tag::Arg | Tag::Property => return json!({ "anyOf": [text(), reference(ALLOWING)] }),
        Tag::Entry => "method",
        Tag::TokenAssembler | Tag::KeyObject | Tag::Domain | Tag::State | Tag::Result => "name",
        _ => "",
    };
    let mut members: Members = yaml_sections(tag).iter().map(|name| section(name)).collect();
    let mut required = Vec::new();
    for spec in tag.attributes().iter().filter(|spec| spec.name != key) {
        let is_group = tag == Tag::Group && spec.name == "name";
        let name = if is_group { "group" } else { spec.name };
        for name in [name].into_iter().chain(spec.alias) {
            members.extend([member(name, attribute(spec.shape), spec.help)]);
        }
        required.extend((spec.required || is_group).then_some(name));
    }
    let mapping = record(members, &required);
    match yaml_shorthand(tag).and_then(|name| tag.attribute(name)) {
        Some(spec) => json!({ "anyOf": [attribute(spec.shape), mapping] }),
        None => mapping,
    }
}

fn attribute(shape: Shape) -> Value {
    match shape {
        Shape::Flag => flag(),
        Shape::Number => number(0, u32::MAX.into()),
        Shape::Word(words) => json!({ "enum": words }),
        _ => text(),
    }
}

fn section(name: &str) -> (String, Value) {
    let entries = || one_or_many(of(Tag::Entry));
    let methods = Method::ALL.iter().map(|method| (method.name().to_owned(), entries()));
    let elements = json!({ "anyOf": [of(Tag::Field), of(Tag::Group)] });
    let (schema, help) = match name {
        "entry" => (entries(), "Where a login starts."),
        "entries" => (record(methods.collect(), &[]), "Where each method starts."),
        "results" => (named(of(Tag::Result)), "The state that each result leads to."),
        "response" => (of(Tag::Response), "What the state shows."),
        "propertyRef" => (one_or_many(of(Tag::PropertyRef)), "States to take properties from."),
        "properties" => (named(of(Tag::Property)), "Its settings, by name."),
        "args" => (named(of(Tag::Arg)), "Output arguments, by name."),
        "selectors" => (one_or_many(of(Tag::TokenSelector)), "Which logins the token is for."),
        "token" => (of(Tag::TokenSpec), "Its lifetime and fields."),
        "fields" => (one_or_many(of(Tag::TokenField)), "What it holds."),
        "signer" => (of(Tag::Signer), "nevisAuth's key. authgraph signs with its own."),
        "gui" => (of(Tag::Gui), "The page."),
        "elements" => (one_or_many(elements), "What it shows, in order."),
        _ => (one_or_many(text()), "The lints that are allowed here."),
    };
    member(name, schema, help)
}

/// A class's properties and results. Others stay allowed, as some depend on what is written.
fn of_class(class: &Description) -> Value {
    let (mut exact, mut families) = (Members::new(), Members::new());
    for spec in &class.properties {
        match spec.name.split_once('*') {
            None => exact.extend([property(spec.name, value(spec), spec)]),
            // A narrower name may fit too, so a family only explains.
            Some(("", "")) => {}
            Some((head, tail)) => {
                let pattern = format!("^{}.+{}$", escape(head), escape(tail));
                families.extend([property(&pattern, json!({}), spec)]);
            }
        }
    }
    let results = class.results.iter().map(|own| member(&own.name, json!({}), own.help));
    json!({
        "if": { "properties": { "class": { "enum": Value::from_iter(names(class)) } } },
        "then": { "properties": {
            "class": { "description": class.summary },
            "properties": { "properties": exact, "patternProperties": families },
            "results": { "properties": results.collect::<Members>() },
        } },
    })
}

pub(super) fn property(name: &str, mut schema: Value, spec: &PropertySpec) -> (String, Value) {
    if let Some(default) = spec.default {
        let is_typed = matches!(spec.kind, Kind::Flag | Kind::Number { .. });
        schema["default"] = default.parse().ok().filter(|_| is_typed).unwrap_or(json!(default));
    }
    member(name, schema, spec.help)
}

fn value(spec: &PropertySpec) -> Value {
    match spec.kind {
        Kind::Flag => json!({ "anyOf": [flag(), reference(ALLOWING)] }),
        Kind::Number { min, max } => json!({ "anyOf": [number(min, max), reference(ALLOWING)] }),
        // A custom build may add words, as it may add channels.
        Kind::Choice(words) => json!({ "anyOf": [{ "enum": words }, of(Tag::Property)] }),
        _ => json!({}),
    }
}

fn escape(text: &str) -> String {
    let escaped = |own: char| {
        if "\\^$.|?*+()[]{}".contains(own) { format!("\\{own}") } else { own.to_string() }
    };
    text.chars().map(escaped).collect()
}
