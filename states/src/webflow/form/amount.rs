//! Amounts of money, exactly.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use serde_json::value::RawValue;

/// With the two decimals that makes 15 digits, which any reader of JSON keeps exactly.
const MAX_WHOLE_DIGITS: usize = 13;

const RULE: &str = "an amount is a decimal of up to 13 digits and two decimals, with no exponent";

/// An amount, in hundredths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::webflow) struct Amount(i64);

impl Amount {
    pub(super) fn parse(text: &str) -> Result<Self, &'static str> {
        let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
        let (whole, decimals) = digits.split_once('.').unwrap_or((digits, "0"));
        let are_digits = |part: &str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());
        let significant = decimals.trim_end_matches('0');
        let fits = whole.len() <= MAX_WHOLE_DIGITS && significant.len() <= 2;
        if !(fits && are_digits(whole) && are_digits(decimals)) {
            return Err(RULE);
        }
        let hundredths: i64 = format!("{whole}{significant:0<2}").parse().map_err(|_| RULE)?;
        Ok(Self(sign * hundredths))
    }

    pub(super) fn is_positive(self) -> bool {
        self.0 > 0
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sign, size) = (if self.0 < 0 { "-" } else { "" }, self.0.unsigned_abs());
        write!(f, "{sign}{}.{:02}", size / 100, size % 100)
    }
}

impl Serialize for Amount {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        RawValue::from_string(self.to_string()).map_err(ser::Error::custom)?.serialize(serializer)
    }
}

/// From the digits as they were sent, never through a binary fraction.
impl<'de> Deserialize<'de> for Amount {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let raw = Box::<RawValue>::deserialize(deserializer)?;
        Self::parse(raw.get().trim_matches('"')).map_err(de::Error::custom)
    }
}

pub(super) fn is_currency(code: &str) -> bool {
    code.len() == 3 && code.bytes().all(|byte| byte.is_ascii_uppercase())
}

#[cfg(test)]
mod tests {
    use super::Amount;

    #[test]
    fn an_amount_keeps_its_digits() {
        for (sent, kept) in [
            ("100", "100.00"),
            ("0.1", "0.10"),
            ("19.990", "19.99"),
            ("\"-0.05\"", "-0.05"),
            ("9999999999999.99", "9999999999999.99"),
        ] {
            let amount: Amount = serde_json::from_str(sent).unwrap();
            assert_eq!(serde_json::to_string(&amount).unwrap(), kept);
        }
    }

    #[test]
    fn what_cannot_be_kept_exactly_is_refused() {
        for sent in ["1.001", "1.0000000000000000001", "1e2", "10000000000000", "\"1,5\"", "\".5\""]
        {
            assert!(serde_json::from_str::<Amount>(sent).is_err(), "{sent}");
        }
    }
}
