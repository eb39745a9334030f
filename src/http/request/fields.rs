//! Query parameters, form fields and JSON members, read strictly.
//!
//! No message here repeats any input, since a mangled name may be half of a password.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::time::Duration;

use authgraph_engine::class::ElementKind;
use authgraph_engine::flow::Graph;
use authgraph_engine::run::{AccessRequirement, Request};
use percent_encoding::percent_decode;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::http::response::problem::Problem;

const MAX_FIELDS: usize = 512;
const MAX_NAME_BYTES: usize = 256;
const MAX_JSON_DEPTH: usize = 8;
const MAX_REQUIRED: usize = 16;

pub(crate) const MAX_AGE: &str = "max_age";

const NOT_JSON: Problem = Problem::Malformed("the body is not a JSON object in UTF-8");

/// Values by name. It has no `Debug`, since it holds passwords.
#[derive(Default)]
pub(crate) struct Fields(pub(crate) BTreeMap<String, String>);

/// The names that a browser sends more than once: those that several checkboxes share.
#[derive(Default)]
pub(crate) struct ListFields(BTreeSet<String>);

impl ListFields {
    pub(crate) fn of<'a>(graphs: impl Iterator<Item = &'a Graph>) -> Self {
        let mut shared = BTreeSet::new();
        for form in
            graphs.flat_map(|graph| &graph.nodes).filter_map(|node| node.response.form.as_ref())
        {
            let mut seen = BTreeSet::new();
            let boxes = form.fields.iter().filter(|field| field.kind == ElementKind::Checkbox);
            shared
                .extend(boxes.map(|field| &field.name).filter(|name| !seen.insert(*name)).cloned());
        }
        Self(shared)
    }
}

/// A query string, in which only `level` and `role` may repeat.
#[derive(Default)]
pub(crate) struct Query {
    pub(crate) requirement: AccessRequirement,
    /// The other parameters.
    pub(crate) fields: Fields,
}

impl Query {
    pub(crate) fn parse(query: Option<&str>) -> Result<Self, Problem> {
        const BAD_NAME: Problem = Problem::Malformed("a `level` or `role` is not a valid name");
        let Self { mut requirement, mut fields } = Self::default();
        for pair in pairs(query.unwrap_or_default().as_bytes()) {
            let (name, value) = pair?;
            match name.as_str() {
                "level" => requirement.levels.push(value.try_into().map_err(|_| BAD_NAME)?),
                "role" => requirement.roles.push(value.try_into().map_err(|_| BAD_NAME)?),
                _ => fields.add(name, value)?,
            }
            if requirement.levels.len() + requirement.roles.len() > MAX_REQUIRED {
                return Err(Problem::Malformed("there are more than 16 levels and roles"));
            }
        }
        // It stays a field, since a flow may read it, and may mean something else by it.
        requirement.max_age = fields.get(MAX_AGE).and_then(max_age);
        Ok(Self { requirement, fields })
    }

    /// Every parameter, with repeated ones joined by commas.
    pub(crate) fn inargs(&self) -> BTreeMap<String, String> {
        let levels: Vec<_> = self.requirement.levels.iter().map(|level| level.as_str()).collect();
        let roles: Vec<_> = self.requirement.roles.iter().map(|role| role.as_str()).collect();
        let lists =
            [("level", levels), ("role", roles)].into_iter().filter(|(_, all)| !all.is_empty());
        let joined = lists.map(|(name, all)| (name.to_owned(), all.join(",")));
        joined.chain(self.fields.0.clone()).collect()
    }
}

impl Fields {
    /// Reads `application/x-www-form-urlencoded`. The values of `lists` are joined by commas.
    pub(crate) fn from_form(body: &[u8], lists: &ListFields) -> Result<Self, Problem> {
        let mut fields = Self::default();
        for pair in pairs(body) {
            let (name, value) = pair?;
            match fields.0.get_mut(&name).filter(|_| lists.0.contains(&name)) {
                Some(list) => list.extend([",", &value]),
                None => fields.add(name, value)?,
            }
        }
        Ok(fields)
    }

    /// Reads a JSON object. A member `k` is both `k` and `o.k.v`, as in nevisAuth.
    pub(crate) fn from_json(body: &[u8]) -> Result<Self, Problem> {
        let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
        let Members(members) = serde_json::from_slice(body).map_err(|_| NOT_JSON)?;
        let mut fields = Self::default();
        for (name, value) in members {
            if let Some(text) = fields.add_json(&format!("o.{name}"), value, 1)? {
                fields.add(name, text)?;
            }
        }
        Ok(fields)
    }

    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// Adds a value and all that is in it. Gives its text, which `null` does not have.
    fn add_json(
        &mut self,
        path: &str,
        value: &RawValue,
        depth: usize,
    ) -> Result<Option<String>, Problem> {
        if depth > MAX_JSON_DEPTH {
            return Err(Problem::Malformed("the JSON is nested more than 8 deep"));
        }
        // All but strings keep their spelling, so that no amount is rounded.
        let source = value.get();
        let text = match source.as_bytes().first() {
            Some(b'n') => return Ok(None),
            Some(b'"') => serde_json::from_str(source).map_err(|_| NOT_JSON)?,
            _ => source.to_owned(),
        };
        self.add(format!("{path}.v"), text.clone())?;
        if source.starts_with('{') {
            let Members(members) = serde_json::from_str(source).map_err(|_| NOT_JSON)?;
            for (name, member) in members {
                self.add_json(&format!("{path}.o.{name}"), member, depth + 1)?;
            }
        } else if source.starts_with('[') {
            let items: Vec<&RawValue> = serde_json::from_str(source).map_err(|_| NOT_JSON)?;
            for (index, item) in items.into_iter().enumerate() {
                self.add_json(&format!("{path}.a.{index}"), item, depth + 1)?;
            }
        }
        Ok(Some(text))
    }

    fn add(&mut self, name: String, value: String) -> Result<(), Problem> {
        if name.is_empty() || name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
            return Err(Problem::Malformed(
                "a field's name needs 1 to 256 bytes and no control character",
            ));
        }
        if self.0.len() == MAX_FIELDS {
            return Err(Problem::Malformed("there are more than 512 fields"));
        }
        // A filter in front of us might take the other of the two.
        match self.0.insert(name, value) {
            Some(_) => Err(Problem::Malformed("a field is given twice")),
            None => Ok(()),
        }
    }
}

/// Gives a request the inputs of a query and a JSON body, as the server would, but takes any `rd`.
pub(crate) fn read_inputs(
    request: &mut Request,
    query: &str,
    json: Option<&str>,
) -> Result<(), &'static str> {
    let cause = |problem| if let Problem::Malformed(cause) = problem { cause } else { "bad input" };
    let query = Query::parse(Some(query)).map_err(cause)?;
    let body = json.map(|json| Fields::from_json(json.as_bytes())).transpose().map_err(cause)?;
    request.inargs = query.inargs();
    request.inargs.extend(body.unwrap_or_default().0);
    request.return_to = query.fields.get("rd").filter(|to| !to.is_empty()).map(str::to_owned);
    request.requirement = query.requirement;
    Ok(())
}

/// Digits alone, with no sign or unit.
fn max_age(text: &str) -> Option<Duration> {
    if !text.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    AccessRequirement::max_age_of(text.parse().ok()?)
}

fn pairs(encoded: &[u8]) -> impl Iterator<Item = Result<(String, String), Problem>> {
    encoded.split(|&byte| byte == b'&').filter(|pair| !pair.is_empty()).map(|pair| {
        let mut halves = pair.splitn(2, |&byte| byte == b'=');
        let mut next = || decode(halves.next().unwrap_or_default());
        Ok((next()?, next()?))
    })
}

/// Lenient decoding would let different passwords read the same.
pub(crate) fn decode(encoded: &[u8]) -> Result<String, Problem> {
    let is_escape =
        |after: &[u8]| after.get(..2).is_some_and(|hex| hex.iter().all(u8::is_ascii_hexdigit));
    if !encoded.split(|&byte| byte == b'%').skip(1).all(is_escape) {
        return Err(Problem::Malformed("a `%` is not followed by two hexadecimal digits"));
    }
    let spaced: Vec<u8> =
        encoded.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect();
    String::from_utf8(percent_decode(&spaced).collect())
        .map_err(|_| Problem::Malformed("a field is not UTF-8"))
}

/// An object's members. Unlike a map, it keeps those whose names repeat.
struct Members<'a>(Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn listed(fields: Result<Fields, Problem>) -> Vec<String> {
        fields.unwrap().0.iter().map(|(name, value)| format!("{name}={value}")).collect()
    }

    #[test]
    fn a_form_is_decoded() {
        let fields = Fields::from_form(b"a=1+%2B=%C3%A9&&b&c%20d=", &ListFields::default());
        assert_eq!(listed(fields), ["a=1 +=é", "b=", "c d="]);
    }

    #[test]
    fn json_is_flattened_and_keeps_the_spelling_of_numbers_and_objects() {
        let body = br#"{"s": "\u00e9", "n": 1.10, "x": null, "m": {"z":true, "l": ["i"]}}"#;
        assert_eq!(
            listed(Fields::from_json(body)),
            [
                r#"m={"z":true, "l": ["i"]}"#,
                "n=1.10",
                "o.m.o.l.a.0.v=i",
                r#"o.m.o.l.v=["i"]"#,
                "o.m.o.z.v=true",
                r#"o.m.v={"z":true, "l": ["i"]}"#,
                "o.n.v=1.10",
                "o.s.v=é",
                "s=é",
            ]
        );
    }

    #[test]
    fn the_limits_are_exact() {
        let form = |count| (0..count).map(|index| format!("f{index}=&")).collect::<String>();
        let is_read =
            |count| Fields::from_form(form(count).as_bytes(), &ListFields::default()).is_ok();
        assert!(is_read(MAX_FIELDS) && !is_read(MAX_FIELDS + 1));
        let nested = |depth| format!("{}1{}", r#"{"a":"#.repeat(depth), "}".repeat(depth));
        assert!(Fields::from_json(nested(MAX_JSON_DEPTH).as_bytes()).is_ok());
        assert!(Fields::from_json(nested(MAX_JSON_DEPTH + 1).as_bytes()).is_err());
    }
}
