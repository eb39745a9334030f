//! The values that are known only while a scenario runs, such as `$tan`.

use std::collections::BTreeMap;

use authgraph_engine::source::{Diagnostic, Located, Yaml};
use serde_json::Value;

use super::devices::{self, Devices};
use super::read::mistake;

const BUILT_IN: [&str; 5] = ["tan", "oldTan", "wrongTan", "link", "oldLink"];

#[derive(Default)]
pub(super) struct Values {
    /// The codes that were sent, oldest first.
    pub(super) codes: Vec<String>,
    /// The same for their links.
    pub(super) links: Vec<String>,
    pub(super) kept: BTreeMap<String, String>,
    /// How many requests were sent. A repeated wrong code would not count as a try.
    pub(super) requests: usize,
    pub(super) devices: Devices,
}

impl Values {
    /// The text, or what it stands for if all of it is a `$name`. `$$name` is the text `$name`.
    pub(super) fn resolve(&self, written: &Located) -> Result<String, Diagnostic> {
        let text = written.as_str();
        let name = text.trim_start_matches('$');
        let is_name = name.starts_with(|first: char| first.is_ascii_alphabetic())
            && name.chars().all(|character| character.is_ascii_alphanumeric());
        match text.len() - name.len() {
            1 if is_name => self.named(name, written),
            2.. if is_name => Ok(text[1..].to_owned()),
            _ => Ok(text.to_owned()),
        }
    }

    /// The source of a JSON value that has been read, with its numbers as typed.
    pub(super) fn json(&self, value: &Yaml) -> Result<String, Diagnostic> {
        Ok(match value {
            Yaml::Text(scalar) => match serde_json::from_str::<String>(scalar.as_str()) {
                Ok(text) => {
                    Value::from(self.resolve(&Located::new(text, scalar.span()))?).to_string()
                }
                Err(_) => scalar.as_str().to_owned(),
            },
            Yaml::List(items, _) => {
                let items: Result<Vec<_>, _> = items.iter().map(|item| self.json(item)).collect();
                format!("[{}]", items?.join(","))
            }
            Yaml::Map(entries, _) => {
                let mut members = Vec::new();
                for (name, value) in entries {
                    members.push(format!("{}:{}", Value::from(name.as_str()), self.json(value)?));
                }
                format!("{{{}}}", members.join(","))
            }
        })
    }

    fn named(&self, name: &str, at: &Located) -> Result<String, Diagnostic> {
        let mut latest = self.codes.iter().rev();
        let unsent = |what| mistake(at, format!("{what} has been sent so far"));
        match name {
            "tan" => latest.next().cloned().ok_or_else(|| unsent("no code")),
            "oldTan" => latest.nth(1).cloned().ok_or_else(|| unsent("no earlier code")),
            "wrongTan" => latest
                .next()
                .map(|code| wrong(code, self.requests))
                .ok_or_else(|| unsent("no code")),
            // A scenario may have kept a value of its own under these names.
            "link" | "oldLink" if !self.kept.contains_key(name) => {
                let link = self.links.iter().rev().nth(usize::from(name == "oldLink"));
                link.cloned().ok_or_else(|| unsent("no such link"))
            }
            _ if devices::VALUES.contains(&name) => self.devices.value(name, at),
            _ => self.kept.get(name).cloned().ok_or_else(|| {
                mistake(at, format!("nothing is kept as `{name}`"))
                    .help(format!("write `$${name}` for the text `${name}`"))
                    .suggest(
                        name,
                        self.kept.keys().map(String::as_str).chain(BUILT_IN).chain(devices::VALUES),
                    )
            }),
        }
    }
}

/// A code of the same shape in which every letter and digit differs, in another way each `turn`.
fn wrong(code: &str, turn: usize) -> String {
    let shift = |character: char| {
        let (first, count) = match character {
            '0'..='9' => (b'0', 10),
            'a'..='z' => (b'a', 26),
            'A'..='Z' => (b'A', 26),
            _ => return character,
        };
        let place = (character as usize - usize::from(first) + 1 + turn % (count - 1)) % count;
        char::from(first + place as u8)
    };
    let shifted: String = code.chars().map(shift).collect();
    if shifted == code { format!("{code}{turn}") } else { shifted }
}

#[cfg(test)]
mod tests {
    use super::wrong;

    #[test]
    fn a_wrong_code_keeps_the_shape_and_is_neither_right_nor_the_one_before() {
        assert_eq!(wrong("09-az-AZ", 0), "10-ba-BA");
        for code in ["123456", "ABC", "äöü"] {
            for turn in 0..300 {
                assert_ne!(wrong(code, turn), code);
                assert_ne!(wrong(code, turn), wrong(code, turn + 1));
            }
        }
    }
}
