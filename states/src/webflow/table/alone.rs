//! A table that is given without a flow, so that it can be drawn.

use std::collections::BTreeSet;
use std::path::Path;

use authgraph_engine::source::{Located, Report, Yaml};
use serde_json::json;

use super::{Row, Table, is_yaml};
use crate::webflow::words::BuiltIn;

/// A flow that runs every operation of a file, if that is a table. It is to lie beside the file.
pub fn flow_around_table(path: &Path, bytes: &[u8]) -> Option<String> {
    let (name, mut report) = (path.file_name()?.to_str()?, Report::default());
    let span = report.add_file(path, bytes)?;
    let text = Located::new(report.sources().text(span), span);
    if !looks_like_table(&text, name) {
        return None;
    }
    // Loading the flow reports what is wrong with the table.
    let tables = Table::parse_all(&text, is_yaml(name)).unwrap_or_default();
    let methods =
        tables.iter().flat_map(Table::rows).filter_map(Row::offers).map(|own| own.as_str());
    let mut states = json!({
        "Operation": {
            "class": "webflow-operation",
            "properties": { "stepDefinitions": name },
            "results": { "DONE": "Done", "FAILED": "Failed" },
        },
        "Done": { "class": "done" },
        "Failed": { "class": "error" },
    });
    // What another method does, only a flow can say. This one has every result and proves nothing.
    for method in BTreeSet::from_iter(methods.filter(|own| BuiltIn::from_name(own).is_none())) {
        states[method] = json!({
            "class": "webflow-step",
            "properties": { "method": BuiltIn::Review.name() },
        });
    }
    Some(json!({ "domains": { "table": { "entry": "Operation" } }, "states": states }).to_string())
}

fn looks_like_table(text: &Located, name: &str) -> bool {
    if !is_yaml(name) {
        let heading = text.as_str().lines().next().unwrap_or_default().to_ascii_lowercase();
        return !heading.contains('<') && heading.replace('_', "").contains("operationname");
    }
    let starts = |operation: &Yaml| {
        operation
            .entries()
            .is_ok_and(|all| all.iter().any(|(key, _)| key.as_str().eq_ignore_ascii_case("CREATE")))
    };
    let is_of_flow = |key: &Located| {
        ["domains", "states"].iter().any(|own| own.eq_ignore_ascii_case(key.as_str()))
    };
    let root = Yaml::parse(text.as_str(), text.span());
    let operations = root.as_ref().ok().and_then(|root| root.entries().ok()).unwrap_or_default();
    operations.iter().any(|(_, own)| starts(own))
        && !operations.iter().any(|(key, _)| is_of_flow(key))
}
