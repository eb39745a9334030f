//! A scenario under construction, and its YAML.

use serde_json::{Map, Value, json};

use crate::scenario::grammar::NONE;

/// The members of a step, in the order in which people read them.
const STEP_KEYS: [&str; 13] = [
    "client", "domain", "method", "device", "wait", "channel", "from", "headers", "cookies", "get",
    "post", "verify", "expect",
];

pub(super) struct Draft {
    flow: Value,
    name: String,
    claim: String,
    stage: Map<String, Value>,
    pub(super) steps: Vec<Value>,
    has_calls: bool,
}

impl Draft {
    pub(super) fn new(
        paths: &[String],
        (rule, claim): (&str, &str),
        stage: Map<String, Value>,
    ) -> Self {
        let flow = if let [only] = paths { json!(only) } else { json!(paths) };
        let (name, claim) = (format!("breaks {rule}"), claim.into());
        Self { flow, name, claim, stage, steps: Vec::new(), has_calls: false }
    }

    pub(super) fn drop_unused_services(&mut self) {
        self.stage.retain(|key, _| key != "services" || self.has_calls);
    }

    /// Has the last step expect what it has come to.
    pub(super) fn expect(&mut self, seen: &Value) {
        self.has_calls |= seen["calls"].as_array().is_some_and(|calls| !calls.is_empty());
        let plain = |step: &Value| match step["result"].as_str() {
            None => step["state"].clone(),
            // By itself, that word would expect no result.
            Some(NONE) => json!({ "state": step["state"], "result": { "is": NONE } }),
            Some(_) => step.clone(),
        };
        let path = seen["path"].as_array().into_iter().flatten().map(plain);
        let mut expected = json!({ "status": seen["status"], "path": Value::from_iter(path) });
        // A user who has just registered has another id in each run.
        let is_uuid = |id: &str| id.split('-').map(str::len).eq([8, 4, 4, 4, 12]);
        if seen["status"] == "AUTH_DONE" && seen["user"].as_str().is_some_and(|id| !is_uuid(id)) {
            expected["user"] = seen["user"].clone();
        }
        self.steps.last_mut().into_iter().for_each(|step| step["expect"] = expected.clone());
    }

    pub(super) fn to_yaml(&self, stuck_at: Option<&str>) -> String {
        let mut notes = vec![
            format!("A counterexample: {}.", self.claim),
            "It passes as long as the flow lets that happen.".into(),
        ];
        if self.stage.contains_key("states") {
            notes.push(
                "The states under `states` are scripted, and all others run for real.".into(),
            );
        }
        notes.extend(
            stuck_at.map(|state| {
                format!("The engine left the path at `{state}`. Complete this by hand.")
            }),
        );
        let mut yaml = String::from_iter(
            notes.iter().map(|note| format!("# {}\n", note.replace(is_break, " "))),
        );
        yaml += &format!("flow: {}\n", inline(&self.flow));
        for key in ["users", "services", "states"] {
            let Some(members) = self.stage.get(key).and_then(Value::as_object) else { continue };
            yaml += &format!("{key}:\n");
            yaml.extend(
                members.iter().map(|(name, own)| format!("  {}: {}\n", scalar(name), inline(own))),
            );
        }
        yaml += &format!("scenarios:\n  {}:\n", scalar(&self.name));
        // A step that is only being tried expects nothing but that it runs.
        let running = json!({ "stale": false });
        for step in &self.steps {
            let members = STEP_KEYS.iter().filter_map(|&key| {
                Some((key, step.get(key).or((key == "expect").then_some(&running))?))
            });
            for (index, (key, value)) in members.enumerate() {
                yaml += &format!(
                    "    {} {key}: {}\n",
                    if index == 0 { '-' } else { ' ' },
                    inline(value)
                );
            }
        }
        yaml
    }
}

fn inline(value: &Value) -> String {
    match value {
        Value::String(text) => scalar(text),
        Value::Array(items) => format!("[{}]", Vec::from_iter(items.iter().map(inline)).join(", ")),
        Value::Object(members) => {
            let mut members = Vec::from_iter(members);
            members
                .sort_by_key(|(key, _)| !["username", "state", "status"].contains(&key.as_str()));
            let members =
                members.into_iter().map(|(key, own)| format!("{}: {}", scalar(key), inline(own)));
            format!("{{{}}}", Vec::from_iter(members).join(", "))
        }
        other => other.to_string(),
    }
}

fn scalar(text: &str) -> String {
    let is_plain = text.starts_with(|first: char| first.is_ascii_alphabetic() || first == '$')
        && text.chars().all(|own| own.is_ascii_alphanumeric() || " $._-/@".contains(own))
        && !text.ends_with(' ')
        && !text.eq_ignore_ascii_case("null");
    if is_plain { text.into() } else { Value::from(text).to_string() }
}

fn is_break(character: char) -> bool {
    character.is_control() || ['\u{2028}', '\u{2029}'].contains(&character)
}
