//! The file of policies, definitions and keys.

use authgraph_engine::class::{Kind, PropertySpec};
use authgraph_services::identity::Definitions;
use serde_json::json;

use super::flow::property;
use super::vocabulary::{Members, document, flag, member, named, number, record, text};

pub(crate) fn definitions() -> String {
    let setting = |spec: &PropertySpec| {
        let schema = match spec.kind {
            Kind::Flag => flag(),
            Kind::Number { min, max } => number(min, max),
            Kind::Choice(words) => json!({ "enum": words }),
            _ => text(),
        };
        property(spec.name, schema, spec)
    };
    let parts = Definitions::PARTS.map(|part| {
        let settings = record((part.settings)().iter().map(setting).collect(), &[]);
        let names = json!({ "type": "array", "items": text() });
        member(part.key, json!({ "anyOf": [named(settings), names] }), part.help)
    });
    let key = json!({ "type": "string", "pattern": "^(env|file|pipe)://" });
    let keys = [
        member(
            "recordKeys",
            named(key.clone()),
            "The keys for stored hashes and codes. The first encrypts.",
        ),
        member("endToEndKey", key, "The key for passwords on the API."),
    ];
    document(
        "authgraph definitions",
        record(parts.into_iter().chain(keys).collect(), &[]),
        Members::new(),
    )
}
