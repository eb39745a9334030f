//! Bytes, and the ways between them and text: charsets, Base64, hexadecimal, URLs and digests.

use base64::Engine;
use base64::alphabet;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use sha2::{Digest, Sha256, Sha512};

use super::lists::out_of_bounds;
use super::method::{Call, Gives, Method, Outcome, Owner, Tables};
use crate::expr::java::url_encode;
use crate::expr::{Origin, Text};
use crate::script::class::Class;
use crate::script::constant::{Alphabet, Charset, Constant};
use crate::script::runtime::{Interpreter, ListKind, Run, Value, throw};

pub(super) const TABLES: Tables = &[
    (Owner::String, STRING),
    (Owner::Bytes, BYTES),
    (Owner::Constant, CODERS),
    (Owner::Class(Class::String), &[Method::new("new", 0..=2, new_string)]),
    (Owner::Class(Class::URLEncoder), &[Method::new("encode", 1..=2, encode_for_url)]),
    (Owner::Class(Class::URLDecoder), &[Method::new("decode", 1..=2, decode_from_url)]),
    (Owner::Class(Class::Base64), BASE64),
    (
        Owner::Class(Class::Charset),
        &[Method::new("forName", 1..=1, |_, call| Ok(Constant::Charset(charset(call, 0)?).into()))],
    ),
    (
        Owner::Class(Class::MessageDigest),
        &[Method::new("getInstance", 1..=1, |_, call| algorithm(call).map(Value::from))],
    ),
    (
        Owner::Constants(Class::StandardCharsets),
        &[
            Method::new("UTF_8", 0..=0, |_, _| Ok(Constant::Charset(Charset::Utf8).into())),
            Method::new("ISO_8859_1", 0..=0, |_, _| Ok(Constant::Charset(Charset::Latin1).into())),
            Method::new("US_ASCII", 0..=0, |_, _| Ok(Constant::Charset(Charset::Ascii).into())),
        ],
    ),
];

const STRING: &[Method] = &[
    Method::new("getBytes", 0..=1, |vm, call| {
        vm.new_bytes(&encode(call.text()?, charset(call, 0)?))
    }),
    Method::new("decodeBase64", 0..=0, |vm, call| decode_as_groovy(vm, call, Alphabet::Standard)),
    Method::new("decodeBase64Url", 0..=0, |vm, call| decode_as_groovy(vm, call, Alphabet::Url)),
    Method::new("decodeHex", 0..=0, |vm, call| {
        let bytes: Option<Vec<u8>> = call.text()?.as_bytes().chunks(2).map(hex_byte).collect();
        vm.new_bytes(
            &bytes.ok_or_else(|| throw(Class::NumberFormatException, "this is not hexadecimal"))?,
        )
    }),
    Method::new("sha256", 0..=0, |vm, call| hex_digest(vm, call, Constant::Sha256)),
    Method::new("digest", 1..=1, |vm, call| hex_digest(vm, call, algorithm(call)?)),
];

const BYTES: &[Method] = &[
    Method::new("size", 0..=0, |_, call| Ok(bytes(call, &call.this)?.len().into())).quick(),
    Method::new("getAt", 1..=1, |vm, call| {
        let bytes = bytes(call, &call.this)?;
        let byte = bytes.get(vm.index(call.int(0)?, bytes.len())?);
        byte.copied()
            .map(Value::from)
            .ok_or_else(|| out_of_bounds(Class::ArrayIndexOutOfBoundsException))
    })
    .quick(),
    Method::new("toList", 0..=0, |vm, call| vm.copy_as(&call.this, Class::List)).gives(Gives::New),
    Method::new("encodeBase64", 0..=0, |vm, call| {
        writable(vm, engine(Alphabet::Standard, true).encode(bytes(call, &call.this)?))
    }),
    Method::new("encodeBase64Url", 0..=1, |vm, call| {
        writable(
            vm,
            engine(Alphabet::Url, call.has(0) && call.flag(0)?).encode(bytes(call, &call.this)?),
        )
    }),
    Method::new("encodeHex", 0..=0, |vm, call| writable(vm, hex(bytes(call, &call.this)?))),
    Method::new("sha256", 0..=0, |vm, call| hex_digest(vm, call, Constant::Sha256)),
    Method::new("digest", 1..=1, |vm, call| hex_digest(vm, call, algorithm(call)?)),
];

const BASE64: &[Method] = &[
    Method::new("getEncoder", 0..=0, |_, _| {
        Ok(Constant::Base64Encoder { alphabet: Alphabet::Standard, pads: true }.into())
    }),
    Method::new("getUrlEncoder", 0..=0, |_, _| {
        Ok(Constant::Base64Encoder { alphabet: Alphabet::Url, pads: true }.into())
    }),
    Method::new("getDecoder", 0..=0, |_, _| Ok(Constant::Base64Decoder(Alphabet::Standard).into())),
    Method::new("getUrlDecoder", 0..=0, |_, _| Ok(Constant::Base64Decoder(Alphabet::Url).into())),
];

const CODERS: &[Method] = &[
    Method::new("withoutPadding", 0..=0, |_, call| match call.this {
        Value::Constant(Constant::Base64Encoder { alphabet, .. }) => {
            Ok(Constant::Base64Encoder { alphabet, pads: false }.into())
        }
        _ => Err(call.mismatch()),
    }),
    Method::new("encodeToString", 1..=1, |vm, call| vm.new_string(encode_as_java(call)?)),
    Method::new("encode", 1..=1, |vm, call| vm.new_bytes(encode_as_java(call)?.as_bytes())),
    Method::new("decode", 1..=1, decode_as_java),
    Method::new("digest", 1..=1, |vm, call| match call.this {
        Value::Constant(algorithm @ (Constant::Sha256 | Constant::Sha512)) => {
            let digest = digest(vm, algorithm, bytes(call, call.argument(0))?)?;
            vm.new_bytes(&digest)
        }
        _ => Err(call.mismatch()),
    }),
];

fn bytes<'v>(call: &Call, value: &'v Value) -> Run<&'v [u8]> {
    match value {
        Value::Bytes(bytes) => Ok(bytes),
        _ => Err(call.mismatch()),
    }
}

/// Without an argument, that is UTF-8.
fn charset(call: &Call, index: usize) -> Run<Charset> {
    match call.arguments.get(index) {
        None => Ok(Charset::Utf8),
        Some(Value::Constant(Constant::Charset(charset))) => Ok(*charset),
        Some(Value::String(name)) if name.eq_ignore_ascii_case("UTF8") => Ok(Charset::Utf8),
        Some(Value::String(name)) => Charset::from_name(name).ok_or_else(|| call.mismatch()),
        Some(_) => Err(call.mismatch()),
    }
}

fn encode(text: &str, charset: Charset) -> Vec<u8> {
    let last = match charset {
        Charset::Utf8 => return text.into(),
        Charset::Latin1 => '\u{ff}',
        Charset::Ascii => '\x7f',
    };
    text.chars().map(|c| if c <= last { c as u8 } else { b'?' }).collect()
}

fn decode(bytes: &[u8], charset: Charset) -> String {
    let character = |byte: &u8| match charset {
        Charset::Ascii if !byte.is_ascii() => char::REPLACEMENT_CHARACTER,
        _ => char::from(*byte),
    };
    match charset {
        Charset::Utf8 => String::from_utf8_lossy(bytes).into_owned(),
        _ => bytes.iter().map(character).collect(),
    }
}

fn new_string(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    match call.arguments.as_slice() {
        [] => vm.new_string(""),
        [Value::Bytes(bytes), ..] => vm.new_string(decode(bytes, charset(call, 1)?)),
        [text @ (Value::String(_) | Value::Builder(_))] => Ok(vm.string(text)?.into()),
        [letters] if vm.list_kind(letters) == Some(ListKind::Array(Class::Character)) => {
            vm.join(letters, &Value::Null)
        }
        _ => Err(call.mismatch()),
    }
}

/// The result is marked, so that a redirect does not encode it a second time.
fn encode_for_url(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let text = call.string(0)?;
    if charset(call, 1)? != Charset::Utf8 && !text.is_ascii() {
        return Err(call.mismatch());
    }
    vm.spend(text.len())?;
    let mut encoded = Text::default();
    encoded.push_piece(Origin::UrlEncoded, &url_encode(text));
    Ok(vm.new_str(encoded)?.into())
}

fn decode_from_url(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (mut rest, charset, mut decoded) = (&**call.string(0)?, charset(call, 1)?, String::new());
    vm.spend(2 * rest.len())?;
    loop {
        let (plain, mut escapes) = rest.split_at(rest.find('%').unwrap_or(rest.len()));
        decoded += &plain.replace('+', " ");
        if escapes.is_empty() {
            return vm.new_string(decoded);
        }
        let mut bytes = Vec::new();
        while let Some(digits) = escapes.strip_prefix('%') {
            if digits.starts_with(['+', '-']) {
                return Err(call.mismatch());
            }
            let byte = digits.as_bytes().get(..2).and_then(hex_byte);
            bytes.push(byte.ok_or_else(|| {
                throw(Class::IllegalArgumentException, "URLDecoder: an escape is malformed")
            })?);
            escapes = &digits[2..];
        }
        decoded += &decode(&bytes, charset);
        rest = escapes;
    }
}

fn engine(alphabet: Alphabet, pads: bool) -> &'static GeneralPurpose {
    const fn build(alphabet: &alphabet::Alphabet, pads: bool) -> GeneralPurpose {
        let config = GeneralPurposeConfig::new()
            .with_encode_padding(pads)
            .with_decode_allow_trailing_bits(true)
            .with_decode_padding_mode(if pads {
                DecodePaddingMode::RequireCanonical
            } else {
                DecodePaddingMode::RequireNone
            });
        GeneralPurpose::new(alphabet, config)
    }
    match (alphabet, pads) {
        (Alphabet::Standard, true) => const { &build(&alphabet::STANDARD, true) },
        (Alphabet::Standard, false) => const { &build(&alphabet::STANDARD, false) },
        (Alphabet::Url, true) => const { &build(&alphabet::URL_SAFE, true) },
        (Alphabet::Url, false) => const { &build(&alphabet::URL_SAFE, false) },
    }
}

fn encode_as_java(call: &Call) -> Run<String> {
    let Value::Constant(Constant::Base64Encoder { alphabet, pads }) = call.this else {
        return Err(call.mismatch());
    };
    Ok(engine(alphabet, pads).encode(bytes(call, call.argument(0))?))
}

fn decode_as_java(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let Value::Constant(Constant::Base64Decoder(alphabet)) = call.this else {
        return Err(call.mismatch());
    };
    let encoded = match call.argument(0) {
        Value::String(text) => text.as_bytes(),
        other => bytes(call, other)?,
    };
    let decoded = engine(alphabet, encoded.ends_with(b"=")).decode(encoded);
    vm.new_bytes(
        &decoded.map_err(|_| throw(Class::IllegalArgumentException, "this is not Base64"))?,
    )
}

/// Groovy passes over white space, any padding, and a last character that makes no byte.
fn decode_as_groovy(vm: &mut Interpreter<'_>, call: &Call, alphabet: Alphabet) -> Outcome {
    if !call.text()?.is_ascii() {
        return Err(call.mismatch());
    }
    let mut digits =
        call.text()?.replace([' ', '\t', '\r', '\n'], "").trim_end_matches('=').to_owned();
    let is_spare = digits.len() % 4 == 1;
    digits.extend(is_spare.then_some('A'));
    let decoded = engine(alphabet, false).decode(digits);
    let decoded =
        decoded.map_err(|_| throw(Class::RuntimeException, "bad character in base64 value"))?;
    vm.new_bytes(&decoded[..decoded.len() - usize::from(is_spare)])
}

fn writable(vm: &mut Interpreter<'_>, text: String) -> Outcome {
    vm.new_str(Text::substituted(text)).map(Value::Writable)
}

fn hex(bytes: &[u8]) -> String {
    let digit = |nibble: u8| char::from(b"0123456789abcdef"[usize::from(nibble)]);
    bytes.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]).collect()
}

fn hex_byte(digits: &[u8]) -> Option<u8> {
    let [high, low] = <[u8; 2]>::try_from(digits).ok()?.map(|digit| char::from(digit).to_digit(16));
    u8::try_from(high? << 4 | low?).ok()
}

fn algorithm(call: &Call) -> Run<Constant> {
    match call.string(0)?.to_ascii_uppercase().as_str() {
        "SHA-256" => Ok(Constant::Sha256),
        "SHA-512" => Ok(Constant::Sha512),
        _ => Err(call.mismatch()),
    }
}

fn digest(vm: &mut Interpreter<'_>, algorithm: Constant, bytes: &[u8]) -> Run<Vec<u8>> {
    vm.spend(100)?;
    Ok(if algorithm == Constant::Sha256 {
        Sha256::digest(bytes).to_vec()
    } else {
        Sha512::digest(bytes).to_vec()
    })
}

fn hex_digest(vm: &mut Interpreter<'_>, call: &Call, algorithm: Constant) -> Outcome {
    let content = match &call.this {
        Value::String(text) => text.as_bytes(),
        other => bytes(call, other)?,
    };
    let digest = digest(vm, algorithm, content)?;
    vm.new_string(hex(&digest))
}
