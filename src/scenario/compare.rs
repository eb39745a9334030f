//! Holds what was observed against an expectation.

use std::collections::BTreeSet;

use authgraph_engine::expr::Pattern;
use authgraph_engine::source::{Diagnostic, Located, Span, Yaml};
use serde_json::Value;

use super::UNMET_EXPECTATION;
use super::grammar::{EXPECTATION, NONE, Record, Shape};
use super::read::{Lookup, mistake};
use super::values::Values;

/// In expected JSON, any value but `null`.
const ANY: &str = "\"$any\"";

/// The most characters of a value that a message shows.
const MAX_SHOWN: usize = 400;

/// Every way in which `seen` falls short of `expected`.
pub(super) fn compare(expected: &Yaml, seen: &Value, values: &Values) -> Vec<Diagnostic> {
    let mut comparison = Comparison { values, unmet: Vec::new() };
    for (key, value) in expected.entries().unwrap_or_default() {
        let name = key.as_str();
        match (EXPECTATION.key(name), seen.get(name)) {
            (Some(known), Some(actual)) => comparison.check(name, known.shape, value, actual),
            // Else `error: none` would hold of a step that cannot have one.
            _ => {
                let message =
                    format!("there is no `{name}`: the status is {}", show(&seen["status"]));
                comparison.unmet.push(UNMET_EXPECTATION.at(key.span(), message));
            }
        }
    }
    comparison.unmet
}

/// A scalar as text. `null` is none.
pub(super) fn text_of(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        other => Some(other.to_string()),
    }
}

struct Comparison<'a> {
    values: &'a Values,
    unmet: Vec<Diagnostic>,
}

impl Comparison<'_> {
    fn check(&mut self, at: &str, shape: Shape, expected: &Yaml, actual: &Value) {
        let outcome = match shape {
            Shape::Record(record) => return self.record(at, record, expected, actual),
            Shape::Named(member) => return self.named(at, *member, expected, actual),
            Shape::List(item) => return self.list(at, *item, expected, actual),
            Shape::Set => self.set(at, expected, actual),
            Shape::Json => self.json(at, expected, actual),
            _ => self.text(at, expected, actual),
        };
        self.unmet.extend(outcome.err());
    }

    fn record(&mut self, at: &str, record: &Record, expected: &Yaml, actual: &Value) {
        for key in record.keys() {
            if let Some(value) = expected.get(key.name) {
                self.check(&format!("{at}.{}", key.name), key.shape, value, &actual[key.name]);
            }
        }
    }

    fn named(&mut self, at: &str, member: Shape, expected: &Yaml, actual: &Value) {
        for (name, value) in expected.entries().unwrap_or_default() {
            let name = name.as_str();
            let key = if at.ends_with(".headers") { name.to_lowercase() } else { name.to_owned() };
            self.check(&format!("{at}.{name}"), member, value, &actual[key]);
        }
    }

    fn list(&mut self, at: &str, item: Shape, expected: &Yaml, actual: &Value) {
        let (wanted, found) = (expected.items(), items(actual));
        if wanted.len() == found.len() {
            for (index, (wanted, found)) in wanted.iter().zip(found).enumerate() {
                self.check(&format!("{at}[{index}]"), item, wanted, found);
            }
            return;
        }
        let short = if let Shape::Record(record) = item { record.short } else { None };
        let short = short.unwrap_or_default();
        let wanted = wanted.iter().map(|own| own.word(short).map_or("...", Located::as_str).into());
        let found = found.iter().filter_map(|own| text_of(&own[short]));
        self.unmet.push(unmet(at, expected.span(), &listed(wanted), &listed(found)));
    }

    fn set(&self, at: &str, expected: &Yaml, actual: &Value) -> Result<(), Diagnostic> {
        let wanted: BTreeSet<_> = expected.texts()?.iter().map(|own| own.as_str().into()).collect();
        let found: BTreeSet<_> = items(actual).iter().filter_map(text_of).collect();
        if wanted == found {
            return Ok(());
        }
        Err(unmet(at, expected.span(), &listed(wanted), &listed(found)))
    }

    fn text(&self, at: &str, expected: &Yaml, actual: &Value) -> Result<(), Diagnostic> {
        let found = text_of(actual);
        let tests = match expected {
            Yaml::Text(text) if text.as_str() == NONE => {
                return found.map_or(Ok(()), |_| Err(unmet(at, text.span(), NONE, &show(actual))));
            }
            Yaml::Text(_) => vec![("is", expected)],
            _ => expected.entries()?.iter().map(|(test, own)| (test.as_str(), own)).collect(),
        };
        for (test, written) in tests {
            let written = written.text()?;
            let wanted = self.values.resolve(written)?;
            let (holds, how) = match (test, found.as_deref()) {
                ("contains", found) => {
                    (found.is_some_and(|own| own.contains(&wanted)), "text with ")
                }
                ("matches", found) => {
                    let pattern = Pattern::parse(&wanted).map_err(|why| mistake(written, why))?;
                    let matches = found.map(|own| pattern.matches_whole(own)).transpose();
                    (matches.map_err(|why| mistake(written, why))? == Some(true), "a match of ")
                }
                (_, found) => (found == Some(&wanted), ""),
            };
            if !holds {
                let wanted = format!("{how}{}", show(&wanted.into()));
                return Err(unmet(at, written.span(), &wanted, &show(actual)));
            }
        }
        Ok(())
    }

    fn json(&mut self, at: &str, expected: &Yaml, actual: &Value) -> Result<(), Diagnostic> {
        match (expected, actual) {
            (Yaml::Map(entries, _), Value::Object(_)) => {
                for (name, value) in entries {
                    let name = name.as_str();
                    self.check(&format!("{at}.{name}"), Shape::Json, value, &actual[name]);
                }
            }
            (Yaml::List(wanted, _), Value::Array(found)) if wanted.len() == found.len() => {
                self.list(at, Shape::Json, expected, actual);
            }
            (Yaml::Text(scalar), _) if scalar.as_str() == ANY => {
                if actual.is_null() {
                    return Err(unmet(at, scalar.span(), "a value", NONE));
                }
            }
            _ => {
                let wanted = self.values.json(expected);
                // A `$any` further in names no value.
                let wanted = match (wanted, expected) {
                    (Err(_), Yaml::Map(..)) => "an object".into(),
                    (Err(_), Yaml::List(items, _)) => format!("a list of {}", items.len()),
                    (wanted, _) => wanted?,
                };
                if !wanted.parse::<Value>().is_ok_and(|wanted| wanted == *actual) {
                    return Err(unmet(at, expected.span(), &wanted, &actual.to_string()));
                }
            }
        }
        Ok(())
    }
}

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn show(value: &Value) -> String {
    text_of(value).map_or_else(|| NONE.into(), |text| format!("`{text}`"))
}

fn listed(texts: impl IntoIterator<Item = String>) -> String {
    let texts: Vec<_> = texts.into_iter().collect();
    if texts.is_empty() { NONE.into() } else { format!("[{}]", texts.join(", ")) }
}

fn unmet(at: &str, span: Span, expected: &str, actual: &str) -> Diagnostic {
    let one_line = |text: &str| {
        let mut line = String::new();
        for character in text.chars().take(MAX_SHOWN) {
            if character.is_control() {
                line.extend(character.escape_default());
            } else {
                line.push(character);
            }
        }
        line + if text.chars().nth(MAX_SHOWN).is_some() { "..." } else { "" }
    };
    let message = format!("{at}: expected {}, got {}", one_line(expected), one_line(actual));
    UNMET_EXPECTATION.at(span, message)
}
