//! Random values from the operating system.

use getrandom::Error;

/// `N` random bytes.
pub fn bytes<const N: usize>() -> Result<[u8; N], Error> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map(|()| bytes)
}

/// 128 random bits in hexadecimal.
pub fn token() -> Result<String, Error> {
    bytes().map(hex)
}

/// A random UUID (RFC 9562, version 4).
pub fn uuid() -> Result<String, Error> {
    let mut bytes = bytes::<16>()?;
    (bytes[6], bytes[8]) = (bytes[6] & 0x0f | 0x40, bytes[8] & 0x3f | 0x80);
    let hex = hex(bytes);
    Ok([&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-"))
}

fn hex(bytes: [u8; 16]) -> String {
    format!("{:032x}", u128::from_be_bytes(bytes))
}
