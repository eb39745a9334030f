//! The values of number literals and of escapes in strings.

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use crate::script::decimal::Decimal;
use crate::script::limits;
use crate::script::number::Number;
use crate::script::string::unicode_escape;

const MALFORMED: &str = "this number is malformed";
const TOO_LARGE: &str = "this number is too large";

/// The bytes of the number at the start of `text`, with any letters that stick to it.
pub(super) fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let is_hexadecimal = text.starts_with("0x") || text.starts_with("0X");
    let mut end = 0;
    while let Some(byte) = bytes.get(end) {
        let digit_follows = bytes.get(end + 1).is_some_and(u8::is_ascii_digit);
        let continues = match byte {
            b'.' => digit_follows,
            b'+' | b'-' => digit_follows && !is_hexadecimal && text[..end].ends_with(['e', 'E']),
            _ => byte.is_ascii_alphanumeric() || *byte == b'_',
        };
        if !continues {
            break;
        }
        end += 1;
    }
    end
}

pub(super) fn number(literal: &str) -> Result<Number, &'static str> {
    if literal.len() > limits::NUMBER_SCALE as usize {
        return Err(TOO_LARGE);
    }
    let literal = literal.replace('_', "").to_ascii_lowercase();
    let suffixes: &[char] =
        if literal.starts_with("0x") { &['i', 'l', 'g'] } else { &['i', 'l', 'g', 'd', 'f'] };
    let body = literal.strip_suffix(suffixes).unwrap_or(&literal);
    let (digits, radix) = match body.split_at_checked(2) {
        Some(("0x", digits)) => (digits, 16),
        Some(("0b", digits)) => (digits, 2),
        _ if body.starts_with('0') => (body, 8),
        _ => (body, 10),
    };
    match &literal[body.len()..] {
        "f" => Err("the type `float` is not supported; write `d` for a double"),
        "d" => body.parse().map(Number::Double).map_err(|_| MALFORMED),
        "" | "g" if radix != 16 && body.contains(['.', 'e']) => {
            Ok(Decimal::parse(body).map_err(|_| TOO_LARGE)?.ok_or(MALFORMED)?.into())
        }
        suffix => {
            let value = BigInt::parse_bytes(digits.as_bytes(), radix).ok_or(MALFORMED)?;
            let number = match suffix {
                "i" => value.to_i32().map(Number::Integer),
                "l" => value.to_i64().map(Number::Long),
                "g" => Number::big(value).ok(),
                _ => Number::narrowest(value).ok(),
            };
            number.ok_or(TOO_LARGE)
        }
    }
}

/// Reads what follows a backslash: the character meant, if any, and the bytes used.
pub(super) fn escape(text: &str) -> Option<(Option<char>, usize)> {
    let meant = match text.chars().next()? {
        'b' => '\x08',
        't' => '\t',
        'n' => '\n',
        'f' => '\x0c',
        'r' => '\r',
        's' => ' ',
        same @ ('\\' | '\'' | '"' | '$') => same,
        '\n' => return Some((None, 1)),
        '\r' if text.starts_with("\r\n") => return Some((None, 2)),
        'u' => return unicode_escape(text).map(|(c, length)| (Some(c), length)),
        first @ '0'..='7' => {
            let most = if first <= '3' { 3 } else { 2 };
            let length = text.bytes().take(most).take_while(|b| matches!(b, b'0'..=b'7')).count();
            return Some((Some(u8::from_str_radix(&text[..length], 8).ok()?.into()), length));
        }
        _ => return None,
    };
    Some((Some(meant), 1))
}
