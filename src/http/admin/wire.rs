//! The types of requests and responses. Each knows its JSON Schema.

use std::collections::BTreeMap;
use std::ops::Deref;

use authgraph_engine::identity::{Role, UserId};
use authgraph_services::identity::{
    ContactType, CredentialStatus, CredentialType, OtpStatus, UserStatus, Validation,
};
use http::{HeaderMap, header};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::error::ApiError;

/// Next Step's limit for identifiers and operation data.
const MAX_ID_CHARACTERS: usize = 256;

const TIME_FORMAT: &str = "%Y-%m-%dT%H:%M:%S%z";

pub(super) trait Schema {
    /// Whether a member of this type may be left out.
    const IS_OPTIONAL: bool = false;

    fn schema() -> Value;
}

/// Declares structs whose members are in camel case, and whose comments go into the schema.
macro_rules! wire {
    ($($visibility:vis struct $name:ident {
        $($(#[doc = $help:literal])* $(#[serde($option:meta)])? $field:ident: $type:ty,)*
    })*) => {$(
        #[derive(serde::Serialize, serde::Deserialize)]
        #[serde(rename_all = "camelCase", deny_unknown_fields)]
        $visibility struct $name {
            $($(#[doc = $help])* $(#[serde($option)])? $visibility $field: $type,)*
        }

        impl super::wire::Schema for $name {
            fn schema() -> serde_json::Value {
                super::wire::object(vec![$(
                    super::wire::member::<$type>(stringify!($field), concat!($($help),*)),
                )*])
            }
        }
    )*};
}
pub(super) use wire;

/// Gives enums the schema of the words that serde writes for these variants.
macro_rules! words {
    ($($name:ident: $($variant:ident)*;)*) => {$(
        impl super::wire::Schema for $name {
            fn schema() -> serde_json::Value {
                // Fails to compile if a variant is missing.
                let _ = |word: Self| match word { $(Self::$variant)|* => () };
                serde_json::json!({ "type": "string", "enum": [$(Self::$variant),*] })
            }
        }
    )*};
}
pub(super) use words;

words! {
    UserStatus: Active Blocked Removed;
    ContactType: Phone Email Other;
    CredentialType: Permanent Temporary;
    CredentialStatus: Active BlockedTemporary BlockedPermanent Removed;
    OtpStatus: Active External Used Blocked Removed;
    Presence: Active Removed;
    Validation: Off Name Password Both;
}

/// A member's name, its schema, and whether it is optional.
pub(super) fn member<T: Schema>(field: &str, help: &str) -> (String, Value, bool) {
    let mut words = field.split('_');
    let mut name = words.next().unwrap_or_default().to_owned();
    name.extend(words.map(|word| word[..1].to_uppercase() + &word[1..]));
    let mut schema = T::schema();
    if !help.is_empty() {
        schema["description"] = help.trim().into();
    }
    (name, schema, T::IS_OPTIONAL)
}

pub(super) fn object(members: Vec<(String, Value, bool)>) -> Value {
    let required = members.iter().filter(|(.., is_optional)| !is_optional);
    let required = Value::from_iter(required.map(|(name, ..)| name.as_str()));
    let properties = Value::from_iter(members.into_iter().map(|(name, schema, _)| (name, schema)));
    json!({ "type": "object", "properties": properties, "required": required, "additionalProperties": false })
}

/// An identifier, or an operation's data.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Id(String);

impl TryFrom<String> for Id {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let fits = (1..=MAX_ID_CHARACTERS).contains(&text.chars().count())
            && !text.contains(char::is_control);
        let rule =
            || format!("it needs 1 to {MAX_ID_CHARACTERS} characters and no control character");
        fits.then_some(Self(text)).ok_or_else(rule)
    }
}

impl Deref for Id {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl From<Id> for String {
    fn from(id: Id) -> Self {
        id.0
    }
}

/// Written as `2019-07-30T12:56:28+0000`. RFC 3339 is read too.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(into = "String", from = "Timestamp")]
pub(super) struct Time(pub(super) Timestamp);

impl From<Time> for String {
    fn from(time: Time) -> Self {
        time.0.strftime(TIME_FORMAT).to_string()
    }
}

impl From<Timestamp> for Time {
    fn from(time: Timestamp) -> Self {
        Self(time)
    }
}

/// A [`Time`] in a request, where Java clients write the milliseconds since 1970.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(try_from = "Value")]
pub(super) struct GivenTime(pub(super) Timestamp);

impl TryFrom<Value> for GivenTime {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let time = match value {
            Value::String(text) => text.parse().ok(),
            other => other.as_i64().and_then(|count| Timestamp::from_millisecond(count).ok()),
        };
        time.map(Self).ok_or("it must be a time with its zone, or milliseconds since 1970")
    }
}

/// Whether an alias, a user's role or an application is there.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub(super) enum Presence {
    Active,
    Removed,
}

macro_rules! plain {
    ($($type:ty: $schema:tt,)*) => {$(
        impl Schema for $type {
            fn schema() -> Value {
                json!($schema)
            }
        }
    )*};
}

plain! {
    (): { "type": "null" },
    bool: { "type": "boolean" },
    u64: { "type": "integer", "minimum": 0 },
    String: { "type": "string" },
    Value: {},
    Id: { "type": "string", "minLength": 1, "maxLength": MAX_ID_CHARACTERS },
    UserId: { "type": "string", "minLength": 1, "maxLength": 255 },
    Role: { "type": "string", "minLength": 1, "maxLength": 255 },
    Time: { "type": "string", "examples": ["2019-07-30T12:56:28+0000"] },
    GivenTime: { "type": ["string", "integer"], "examples": ["2019-07-30T12:56:28+0000", 1564491388000_u64] },
}

impl<T: Schema> Schema for Option<T> {
    const IS_OPTIONAL: bool = true;

    fn schema() -> Value {
        let mut schema = T::schema();
        match schema.get_mut("type") {
            Some(Value::Array(kinds)) => kinds.push("null".into()),
            Some(kind) => *kind = json!([kind, "null"]),
            None => {}
        }
        if let Some(Value::Array(words)) = schema.get_mut("enum") {
            words.push(Value::Null);
        }
        schema
    }
}

impl<T: Schema> Schema for Vec<T> {
    fn schema() -> Value {
        json!({ "type": "array", "items": T::schema() })
    }
}

impl<T: Schema> Schema for BTreeMap<String, T> {
    fn schema() -> Value {
        json!({ "type": "object", "additionalProperties": T::schema() })
    }
}

/// It sends no name of its own, only that of its HTTP library.
pub(super) fn is_client(headers: &HeaderMap) -> bool {
    headers
        .get(header::USER_AGENT)
        .is_some_and(|name| name.as_bytes().starts_with(b"ReactorNetty/"))
}

pub(super) fn adapt(answer: &mut Result<Value, ApiError>) {
    match answer {
        // It has no `enabled`, and takes each method that is listed for one that is on.
        Ok(object) => {
            if let Some(Value::Array(methods)) = object.get_mut("userAuthMethods") {
                methods.retain(|method| method["enabled"] == true);
            }
        }
        // Its class for an error with `violations` has no constructor that Jackson can call, so
        // `getError()` would be null. The message says the same.
        Err(error) => {
            if let Some(members) = error.object.as_object_mut() {
                members.remove("violations");
            }
        }
    }
}
