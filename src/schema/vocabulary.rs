//! The pieces of JSON Schema that the schemas are put together from.

use serde_json::{Map, Value, json};

pub(super) type Members = Map<String, Value>;

/// A whole schema, in the draft that editors support best.
pub(super) fn document(title: &str, mut root: Value, definitions: Members) -> String {
    root["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    root["title"] = title.into();
    if !definitions.is_empty() {
        root["definitions"] = definitions.into();
    }
    format!("{root:#}\n")
}

/// Our readers take every scalar as the text that was typed, whatever YAML would make of it.
pub(super) fn text() -> Value {
    json!({ "type": ["string", "number", "boolean", "null"] })
}

pub(super) fn flag() -> Value {
    json!({ "enum": [true, false, "true", "false"] })
}

pub(super) fn number(min: u64, max: u64) -> Value {
    json!({ "type": ["integer", "string"], "minimum": min, "maximum": max, "pattern": "^[0-9]+$" })
}

/// Any text, for which an editor offers these `words`.
pub(super) fn suggesting(words: impl IntoIterator<Item = impl Into<Value>>) -> Value {
    json!({ "anyOf": [{ "enum": Value::from_iter(words) }, text()] })
}

/// A mapping with no other keys than `members`. One that needs no key may be left out.
pub(super) fn record(members: Members, required: &[&str]) -> Value {
    let mut schema =
        json!({ "type": ["object", "null"], "properties": members, "additionalProperties": false });
    if !required.is_empty() {
        (schema["type"], schema["required"]) = ("object".into(), required.into());
    }
    schema
}

/// A mapping from any names.
pub(super) fn named(member: Value) -> Value {
    json!({ "type": ["object", "null"], "additionalProperties": member })
}

pub(super) fn one_or_many(item: Value) -> Value {
    json!({ "anyOf": [{ "type": "array", "items": item }, item] })
}

pub(super) fn reference(name: &str) -> Value {
    json!({ "$ref": format!("#/definitions/{name}") })
}

pub(super) fn member(name: &str, mut schema: Value, help: &str) -> (String, Value) {
    // In this draft, a reference hides what stands beside it.
    if schema.get("$ref").is_some() {
        schema = json!({ "allOf": [schema] });
    }
    schema["description"] = help.into();
    (name.to_owned(), schema)
}
