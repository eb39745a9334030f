//! Values in the session that are not strings. This is a stored format: only add to it.
//!
//! Null, booleans, strings, an `Integer` and a list are themselves in JSON. Any other value is an
//! object whose one member names its class:
//!
//! | Value | JSON |
//! |---|---|
//! | Another number, a character, a time | `{"Long": "5"}`, `{"Instant": "2030-01-01T00:00:00Z"}` |
//! | `byte[]` | `{"bytes": "YQ=="}` |
//! | An array | `{"array": ["String", "a", "b"]}` |
//! | A set | `{"set": [0, "a", "b"]}` |
//! | A map | `{"map": [0, "key", "value"]}` |
//!
//! A set or map starts with its order: 0 for that of insertion, -1 for sorted, and otherwise the
//! buckets of its hash table.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value as Json, json};

use super::abort::{Abort, Run, unsupported};
use super::heap::ListKind;
use super::interpreter::Interpreter;
use super::table::Order;
use super::value::{TableId, Value};
use crate::script::class::Class;
use crate::script::number::Number;
use crate::script::time::{Moment, parse_duration};

impl Interpreter<'_> {
    pub(super) fn encode(&mut self, value: &Value) -> Run<Json> {
        self.spend(4)?;
        Ok(match value {
            Value::Null => Json::Null,
            Value::Bool(value) => Json::Bool(*value),
            Value::Number(Number::Integer(number)) => Json::from(*number),
            Value::String(_) | Value::GString(_) | Value::Builder(_) | Value::Writable(_) => {
                self.encode_text(value)?
            }
            Value::Number(_) | Value::Char(_) | Value::Duration(_) => {
                json!({ value.type_name(): self.encode_text(value)? })
            }
            Value::Moment(moment) => json!({ value.type_name(): moment.stored() }),
            Value::Bytes(bytes) => {
                self.budget.scan(bytes.len())?;
                json!({ "bytes": STANDARD.encode(bytes) })
            }
            _ => self.within(|this| this.encode_collection(value))?,
        })
    }

    fn encode_text(&mut self, value: &Value) -> Run<Json> {
        let text = self.string(value)?;
        self.budget.allocate(text.len())?;
        Ok(Json::from(&*text))
    }

    fn encode_collection(&mut self, value: &Value) -> Run<Json> {
        let (tag, items) = match (value, self.list_kind(value)) {
            (_, Some(ListKind::Array(class))) => {
                (Some(("array", class.name().into())), self.items(value)?)
            }
            (Value::List(_) | Value::Range(_), _) => (None, self.items(value)?),
            (Value::Set(set), _) => (Some(("set", self.encode_order(*set)?)), self.items(value)?),
            (Value::Map(map), _) => {
                let entries = self.entries(value)?.into_iter().flat_map(<[Value; 2]>::from);
                (Some(("map", self.encode_order(*map)?)), entries.collect())
            }
            _ => {
                return Err(unsupported(format!("keeping a {} in the session", value.type_name())));
            }
        };
        let (tag, first) = tag.unzip();
        let mut members = Vec::from_iter(first);
        for item in &items {
            members.push(self.encode(item)?);
        }
        Ok(match tag {
            Some(tag) => {
                Json::Object([(tag.to_owned(), Json::Array(members))].into_iter().collect())
            }
            None => Json::Array(members),
        })
    }

    fn encode_order(&self, table: TableId) -> Run<Json> {
        let table = self.heap.table(table)?;
        match table.order {
            _ if table.default.is_some() => {
                Err(unsupported("keeping a map with `withDefault` in the session"))
            }
            Order::Insertion => Ok(0.into()),
            Order::Sorted => Ok((-1).into()),
            Order::Hashed(buckets) => Ok(buckets.into()),
        }
    }

    pub(super) fn decode(&mut self, json: &Json) -> Run<Value> {
        self.spend(4)?;
        match json {
            Json::Null => Ok(Value::Null),
            Json::Bool(value) => Ok(Value::Bool(*value)),
            Json::Number(number) => number
                .as_i64()
                .and_then(|n| i32::try_from(n).ok())
                .map(Value::from)
                .ok_or_else(damaged),
            Json::String(text) => self.new_string(text),
            Json::Array(members) => {
                let items = self.decode_all(members)?;
                self.new_list(items)
            }
            Json::Object(object) => match object.iter().next() {
                Some((tag, Json::String(text))) => self.decode_text(tag, text),
                Some((tag, Json::Array(members))) => self.decode_collection(tag, members),
                _ => Err(damaged()),
            },
        }
    }

    fn decode_all(&mut self, members: &[Json]) -> Run<Vec<Value>> {
        self.within(|this| members.iter().map(|member| this.decode(member)).collect())
    }

    fn decode_text(&mut self, tag: &str, text: &str) -> Run<Value> {
        self.spend(100 + text.len())?;
        if tag == "bytes" {
            return self.new_bytes(&STANDARD.decode(text).map_err(|_| damaged())?);
        }
        let class = Class::named(tag).ok_or_else(damaged)?;
        let value = match (class, class.width()) {
            (Class::Double, _) => text.parse::<f64>().ok().map(Value::from),
            (_, Some(width)) => self.parse_number(text, width).ok(),
            (Class::Character, _) => text.chars().next().map(Value::Char),
            (Class::Duration, _) => parse_duration(text).map(Value::Duration),
            _ => {
                Moment::from_stored(class, text, |name| self.host.time_zone(name)).map(Value::from)
            }
        };
        value.ok_or_else(damaged)
    }

    fn decode_collection(&mut self, tag: &str, members: &[Json]) -> Run<Value> {
        let (first, members) = members.split_first().ok_or_else(damaged)?;
        let items = self.decode_all(members)?;
        let order = first.as_i64().map(|order| match order {
            0 => Order::Insertion,
            ..0 => Order::Sorted,
            buckets => Order::with_capacity(buckets as usize),
        });
        match (tag, order, first.as_str().and_then(Class::named)) {
            ("array", _, Some(class)) => self.new_array(class, items),
            ("set", Some(order), _) => self.new_set(order, items),
            ("map", Some(order), _) => {
                let entries = items.as_chunks().0.iter().cloned().map(<(Value, Value)>::from);
                self.new_map(order, entries.collect())
            }
            _ => Err(damaged()),
        }
    }
}

fn damaged() -> Abort {
    unsupported("the format of a value in the session")
}
