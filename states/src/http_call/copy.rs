//! The values that are copied from a response into variables.

use authgraph_engine::class::{Properties, Property};
use authgraph_engine::expr::Scope;
use authgraph_engine::run::{Assignable, Target};
use authgraph_engine::source::{Diagnostic, lints};
use http::{HeaderName, Response};
use serde_json::Value;

/// The properties that name a variable.
pub(super) const FAMILIES: [(&str, Scope); 2] =
    [("sess:*", Scope::Session), ("notes:*", Scope::Notes)];

const MAX_VALUE_BYTES: usize = 8 << 10;

pub(super) struct Copies(Vec<Wanted>);

struct Wanted {
    /// The name of its property.
    name: String,
    variable: Assignable,
    place: Place,
    /// A condition takes a missing number for 0, so a value is required unless the flow says not.
    is_optional: bool,
}

enum Place {
    /// RFC 6901
    Pointer(String),
    Header(HeaderName),
    Body,
}

/// The part of a response that a property names, as review compares it with others.
pub(super) fn part(written: &str) -> String {
    match written.trim().trim_end_matches('?') {
        "body" => String::new(),
        header if header.starts_with("header:") => header.replace(' ', "").to_ascii_lowercase(),
        pointer => pointer.into(),
    }
}

impl Copies {
    pub(super) fn parse(properties: &Properties) -> Result<Self, Diagnostic> {
        let all = FAMILIES.into_iter().flat_map(|(family, scope)| {
            properties.matching(family).map(move |(name, own)| Wanted::parse(scope, name, own))
        });
        all.collect::<Result<_, _>>().map(Self)
    }

    pub(super) fn variables(&self) -> impl Iterator<Item = &Assignable> {
        self.0.iter().map(|wanted| &wanted.variable)
    }

    /// The value of each variable. An error holds nothing of the response.
    pub(super) fn read(&self, response: &Response<Vec<u8>>) -> Result<Vec<Option<String>>, String> {
        let body = response.body();
        let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
        let needs_json = self.0.iter().any(|wanted| matches!(wanted.place, Place::Pointer(_)));
        let json = match needs_json && !body.is_empty() {
            true => authgraph_services::json::read(body).map_err(|_| "the response is not JSON")?,
            false => Value::Null,
        };
        let read = |wanted: &Wanted| {
            let value = match &wanted.place {
                Place::Pointer(pointer) => json.pointer(pointer).map(text_of),
                Place::Header(name) => response.headers().get(name).map(|own| utf8(own.as_bytes())),
                Place::Body => Some(utf8(body)),
            };
            wanted.accept(value).map_err(|why| format!("the value for `{}` {why}", wanted.name))
        };
        self.0.iter().map(read).collect()
    }
}

impl Wanted {
    fn parse(scope: Scope, name: &str, property: &Property) -> Result<Self, Diagnostic> {
        let Some(Target::Variable(variable @ (Assignable::Session(_) | Assignable::Note(_)))) =
            Target::new(scope, name)
        else {
            let found = lints::INVALID_VALUE
                .at(property.name_span(), format!("a service cannot set `{name}`"));
            return Err(found.help("copy the value into a note, and use a `set` state"));
        };
        let text = property.text().trim();
        let (text, is_optional) = text.strip_suffix('?').map_or((text, false), |own| (own, true));
        let place = match text.strip_prefix("header:") {
            Some(header) => header.trim().parse().ok().map(Place::Header),
            None if text == "body" => Some(Place::Body),
            None => text.starts_with('/').then(|| Place::Pointer(text.to_owned())),
        };
        let why = "it must be a JSON pointer such as `/user/id`, `header:NAME` or `body`";
        let place = place.ok_or_else(|| property.invalid(why))?;
        Ok(Self { name: property.name().to_owned(), variable, place, is_optional })
    }

    fn accept(&self, found: Option<Found>) -> Result<Option<String>, &'static str> {
        match found.transpose()?.filter(|value| !value.trim().is_empty()) {
            None if !self.is_optional => Err("is missing or empty"),
            Some(value) if value.len() > MAX_VALUE_BYTES => Err("is longer than 8 KiB"),
            value => Ok(value),
        }
    }
}

/// A value, or what is wrong with it.
type Found = Result<String, &'static str>;

fn utf8(bytes: &[u8]) -> Found {
    std::str::from_utf8(bytes).map(|text| text.trim().to_owned()).map_err(|_| "is not UTF-8")
}

fn text_of(value: &Value) -> Found {
    let item = |item: &Value| match text_of(item)? {
        text if item.is_array() || text.contains(',') => Err("is a list that commas cannot part"),
        text => Ok(text),
    };
    match value {
        Value::Null => Ok(String::new()),
        Value::String(text) => Ok(text.clone()),
        Value::Bool(_) | Value::Number(_) => Ok(value.to_string()),
        Value::Array(items) => Ok(items.iter().map(item).collect::<Result<Vec<_>, _>>()?.join(",")),
        Value::Object(_) => Err("is an object"),
    }
}
