//! How hashes write their fields, numbers and bytes.

use std::sync::LazyLock;

use data_encoding::{BASE64_NOPAD, BitOrder, Encoding, HEXLOWER_PERMISSIVE, Specification};

pub(super) const CRYPT_SYMBOLS: &str =
    "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

/// The Base64 of crypt(3), which starts with a byte's lowest bits.
pub(super) static CRYPT: LazyLock<Encoding> =
    LazyLock::new(|| base64_of(CRYPT_SYMBOLS, BitOrder::LeastSignificantFirst));

pub(super) static BCRYPT: LazyLock<Encoding> = LazyLock::new(|| {
    let symbols = "./ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";
    base64_of(symbols, BitOrder::MostSignificantFirst)
});

#[expect(clippy::expect_used, reason = "both callers give 64 different ASCII symbols")]
fn base64_of(symbols: &str, bit_order: BitOrder) -> Encoding {
    let mut specification = Specification::new();
    specification.symbols = symbols.into();
    specification.bit_order = bit_order;
    specification.encoding().expect("a valid alphabet")
}

/// With or without padding. passlib and OpenLDAP write `.` for `+`.
pub(super) fn base64(text: &str) -> Option<Vec<u8>> {
    BASE64_NOPAD.decode(text.trim_end_matches('=').replace('.', "+").as_bytes()).ok()
}

pub(super) fn hex(text: &str) -> Option<Vec<u8>> {
    HEXLOWER_PERMISSIVE.decode(text.as_bytes()).ok()
}

/// A number that is too large becomes the largest, so that it is refused for its cost.
pub(super) fn number(text: &str) -> Option<u32> {
    let is_digits = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    is_digits.then(|| text.parse().unwrap_or(u32::MAX))
}

/// Exactly `N` fields.
pub(super) fn fields<const N: usize>(text: &str, separator: char) -> Option<[&str; N]> {
    text.split(separator).collect::<Vec<_>>().try_into().ok()
}

/// One number of a list such as `ln=16,r=8,p=1`.
pub(super) fn parameter(list: &str, name: &str) -> Option<u32> {
    list.split(',').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('=')).and_then(number)
}
