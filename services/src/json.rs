//! Reading JSON that comes from outside.
//!
//! serde_json stops at 128 levels, but starts to count anew inside a member with the name that it
//! uses for raw values. Some kilobytes of those would exhaust the stack, which ends the process.

use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};

const RESERVED: &str = "$serde_json::private::";

/// Like [`serde_json::from_slice`], with a limit of depth that holds.
pub fn read<'a, T: Deserialize<'a>>(
    json: &'a (impl AsRef<[u8]> + ?Sized),
) -> serde_json::Result<T> {
    let Harmless = serde_json::from_slice(json.as_ref())?;
    serde_json::from_slice(json.as_ref())
}

/// Any value in which no member has a reserved name.
struct Harmless;

impl<'de> Deserialize<'de> for Harmless {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self)
    }
}

impl<'de> Visitor<'de> for Harmless {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<Self, A::Error> {
        while let Some(name) = members.next_key::<String>()? {
            if name.starts_with(RESERVED) {
                return Err(Error::custom("a member has a reserved name"));
            }
            let Self = members.next_value()?;
        }
        Ok(Self)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self, A::Error> {
        while let Some(Self) = items.next_element()? {}
        Ok(Self)
    }

    fn visit_str<E>(self, _: &str) -> Result<Self, E> {
        Ok(Self)
    }

    fn visit_u64<E>(self, _: u64) -> Result<Self, E> {
        Ok(Self)
    }

    fn visit_i64<E>(self, _: i64) -> Result<Self, E> {
        Ok(Self)
    }

    fn visit_f64<E>(self, _: f64) -> Result<Self, E> {
        Ok(Self)
    }

    fn visit_bool<E>(self, _: bool) -> Result<Self, E> {
        Ok(Self)
    }

    fn visit_unit<E>(self) -> Result<Self, E> {
        Ok(Self)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    #[test]
    fn a_member_that_would_start_a_new_parser_is_refused_however_it_is_spelt() {
        for text in [
            r#"{"$serde_json::private::RawValue": "[]"}"#,
            r#"[1, {"a": {"\u0024serde_json::priv\u0061te::RawValue": "[]"}}]"#,
        ] {
            assert!(!serde_json::from_str::<Value>(text).unwrap().to_string().contains("RawValue"));
            assert!(read::<Value>(text).unwrap_err().to_string().contains("reserved name"));
        }
    }

    #[test]
    fn all_else_is_read_down_to_the_usual_depth() {
        let value = json!({"a": [null, true, 1, -1, 0.5, "$serde_json::private::RawValue"]});
        assert_eq!(read::<Value>(&value.to_string()).unwrap(), value);
        let nested = |depth| read::<Value>(&("[".repeat(depth) + &"]".repeat(depth))).is_ok();
        assert_eq!([nested(127), nested(129)], [true, false]);
    }
}
