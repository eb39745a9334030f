//! Scenarios.

use serde_json::{Value, json};

use super::vocabulary::{
    Members, document, flag, member, named, one_or_many, record, reference, text,
};
use crate::scenario::grammar::{FILE, NONE, Record, SEARCH, Shape};

pub(crate) fn scenario() -> String {
    let mut definitions = Members::new();
    let root = mapping(&FILE, &mut definitions);
    document("authgraph scenarios", root, definitions)
}

fn value(shape: Shape, definitions: &mut Members) -> Value {
    match shape {
        Shape::Text => text(),
        Shape::Flag => flag(),
        Shape::Word(words) => json!({ "enum": words }),
        Shape::Pattern => json!({ "anyOf": [text(), value(Shape::Record(&SEARCH), definitions)] }),
        Shape::Json => json!({}),
        Shape::Set | Shape::List(Shape::Text) => one_or_many(text()),
        Shape::List(item) => {
            let item = value(*item, definitions);
            json!({ "anyOf": [{ "type": "array", "items": item }, item, { "enum": [NONE, null] }] })
        }
        Shape::Named(member) => named(value(*member, definitions)),
        Shape::Record(record) => {
            let mut schema = mapping(record, definitions);
            if let Some(key) = record.short.and_then(|name| record.key(name)) {
                let short = json!({ "not": { "type": "object" } });
                let short = json!({ "allOf": [short, value(key.shape, definitions)] });
                schema = json!({ "anyOf": [schema, short] });
            }
            definitions.insert(record.name.into(), schema);
            reference(record.name)
        }
    }
}

fn mapping(known: &Record, definitions: &mut Members) -> Value {
    let members = known.keys().map(|key| member(key.name, value(key.shape, definitions), key.help));
    let required: Vec<_> = known.keys().filter(|key| key.required).map(|key| key.name).collect();
    let mut schema = record(members.collect(), &required);
    if known.is_expectation {
        (schema["type"], schema["minProperties"]) = ("object".into(), 1.into());
    }
    schema
}
