//! Active Directory's `objectGUID`: 16 bytes in the directory, and text everywhere else.

use data_encoding::{HEXLOWER, HEXLOWER_PERMISSIVE};

const ATTRIBUTE: &str = "objectGUID";

pub(super) fn is_attribute(name: &str) -> bool {
    name.eq_ignore_ascii_case(ATTRIBUTE)
}

/// The text that Microsoft's tools show for a value.
pub(super) fn to_text(value: &[u8]) -> Option<String> {
    let bytes = swap_byte_order(value.try_into().ok()?);
    let groups = [0..4, 4..6, 6..8, 8..10, 10..16].map(|group| HEXLOWER.encode(&bytes[group]));
    Some(groups.join("-"))
}

/// The value behind that text, as it stands in a filter (RFC 4515).
pub(super) fn to_filter_value(text: &str) -> Option<String> {
    let bytes = HEXLOWER_PERMISSIVE.decode(text.replace('-', "").as_bytes()).ok()?;
    let value = swap_byte_order(bytes.try_into().ok()?);
    Some(value.map(|byte| format!("\\{byte:02x}")).concat())
}

/// The first three groups are little-endian numbers (MS-DTYP, 2.3.4.2).
fn swap_byte_order(mut bytes: [u8; 16]) -> [u8; 16] {
    for group in [0..4, 4..6, 6..8] {
        bytes[group].reverse();
    }
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The text is that of Python's `uuid.UUID(bytes_le=bytes(range(16)))`.
    #[test]
    fn the_first_three_groups_are_little_endian() {
        let text = "03020100-0504-0706-0809-0a0b0c0d0e0f";
        assert_eq!(to_text(&Vec::from_iter(0..16)).unwrap(), text);
        let escaped = r"\00\01\02\03\04\05\06\07\08\09\0a\0b\0c\0d\0e\0f";
        assert_eq!(to_filter_value(text).unwrap(), escaped);
        assert_eq!(to_text(&[0; 15]), None);
    }
}
