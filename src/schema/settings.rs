//! The settings file, whose keys are the names of the flags.

use clap::{Arg, ArgAction, Command};
use serde_json::{Value, json};

use super::vocabulary::{Members, document, member, one_or_many, record};

pub(crate) fn settings(flags: &Command) -> String {
    let members = flags.get_arguments().filter_map(|flag| {
        let help = flag.get_help().map(ToString::to_string).unwrap_or_default();
        Some(member(flag.get_long()?, value(flag), &help))
    });
    document("authgraph settings", record(members.collect(), &[]), Members::new())
}

fn value(flag: &Arg) -> Value {
    let one = match flag.get_value_names().and_then(<[_]>::first).map(|name| name.as_str()) {
        Some("BOOL") => json!({ "type": "boolean" }),
        Some("SECONDS" | "COUNT" | "BYTES") => json!({ "type": "integer", "minimum": 0 }),
        _ => json!({ "type": ["string", "number"] }),
    };
    if matches!(flag.get_action(), ArgAction::Append) { one_or_many(one) } else { one }
}
