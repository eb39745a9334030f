//! JSON from outside goes through `authgraph_services::json::read`, whose limit of depth holds.

use std::collections::BTreeMap;
use std::path::Path;

/// The files that parse with serde_json itself, and how often.
const DIRECT: [(&str, usize); 16] = [
    // The safe reader.
    ("services/src/json.rs", 2),
    // Records that we have stored.
    ("engine/src/run/session/mod.rs", 1),
    ("engine/src/run/session/login.rs", 1),
    ("src/http/oauth/grants.rs", 1),
    ("src/http/auth/sealed.rs", 1),
    ("states/src/as2/outbox.rs", 1),
    ("services/src/identity/enrolments/record.rs", 1),
    ("services/src/identity/record.rs", 1),
    ("services/src/key_ring.rs", 1),
    ("states/src/webflow/ledger.rs", 1),
    ("states/src/webflow/worker.rs", 1),
    // From outside, but only into strings and `RawValue`s, which start no second parser.
    ("src/http/admin/endpoint.rs", 1),
    ("src/http/request/fields.rs", 4),
    // One token, to see whether it is a number. A script's JSON has a reader with its own limit.
    ("engine/src/script/library/json.rs", 1),
    // A scenario's own text.
    ("src/scenario/compare.rs", 1),
    ("src/scenario/values.rs", 1),
];

const PARSERS: [&str; 5] = ["from_str", "from_slice", "from_reader", "Deserializer", "de::"];

#[test]
fn only_the_listed_files_parse_json_directly() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut open = Vec::from(
        ["engine/src", "services/src", "states/src", "src"].map(|folder| root.join(folder)),
    );
    let mut found = BTreeMap::new();
    while let Some(path) = open.pop() {
        if path.ends_with("tests") {
            continue;
        } else if path.is_dir() {
            open.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let count = direct_parses(&std::fs::read_to_string(&path).unwrap());
            found.insert(path.strip_prefix(root).unwrap().to_owned(), count);
        }
    }
    found.retain(|_, count| *count > 0);
    let listed = BTreeMap::from(DIRECT.map(|(path, count)| (path.into(), count)));
    assert_eq!(
        found, listed,
        "use `authgraph_services::json::read`, or list the file with a reason"
    );
}

#[test]
fn a_parse_is_seen_in_a_macro_and_an_import_but_not_in_a_comment_or_a_test() {
    for (code, count) in [
        ("json!({ \"a\": serde_json::from_slice::<Value>(body).ok() })", 1),
        ("use serde_json::{\n    Value,\n    from_str,\n};", 1),
        ("text.parse::<Value>()", 1),
        ("use serde_json::{Value, json};\nUrl::from_str(text)", 0),
        ("/// Like `serde_json::from_str`.", 0),
        ("#[cfg(test)]\nmod tests { serde_json::from_str(text) }", 0),
    ] {
        assert_eq!(direct_parses(code), count, "{code}");
    }
}

/// It goes by the text, since a syntax tree does not look into macros.
fn direct_parses(file: &str) -> usize {
    let code = file.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code: String = code.lines().map(str::trim).filter(|line| !line.starts_with("//")).collect();
    let is_parser = |name: &str| PARSERS.iter().any(|parser| name.trim().starts_with(parser));
    let named = code.split("serde_json::").skip(1).filter(|rest| match rest.strip_prefix('{') {
        Some(group) => group.split(';').next().unwrap().split(',').any(is_parser),
        None => is_parser(rest),
    });
    named.count() + code.matches("parse::<Value>").count()
}
