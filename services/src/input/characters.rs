//! The ASCII character that a key of another keyboard, or a typesetter's sign, stands for.

use authgraph_engine::invisible::is_invisible;
use icu_properties::CodePointMapData;
use icu_properties::props::GeneralCategory;

/// The plain form of a space, a dash, a decimal digit or a full-width character. An invisible
/// character has none, and any other is its own.
pub(super) fn plain(c: char) -> Option<char> {
    Some(match c {
        _ if is_invisible(c) => return None,
        _ if c.is_whitespace() => ' ',
        // The minus sign, and what the hyphen's key gives on a Japanese keyboard.
        '\u{2212}' | '\u{30fc}' | '\u{ff70}' => '-',
        _ => match category(c) {
            GeneralCategory::DashPunctuation => '-',
            GeneralCategory::DecimalNumber => ascii_digit(c),
            _ => narrow(c),
        },
    })
}

/// The ASCII character for a full-width one.
pub(super) fn narrow(c: char) -> char {
    match c {
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c),
        _ => c,
    }
}

/// What follows `prefix`, which may be in any letter case.
pub(super) fn after<'a>(prefix: &str, text: &'a str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}

/// Unicode encodes decimal digits only in runs from 0 to 9, and some runs follow each other.
fn ascii_digit(digit: char) -> char {
    let before = ('\0'..digit).rev().take_while(|&c| category(c) == GeneralCategory::DecimalNumber);
    char::from(b'0' + (before.count() % 10) as u8)
}

fn category(c: char) -> GeneralCategory {
    CodePointMapData::<GeneralCategory>::new().get(c)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_decimal_digits_of_every_script_have_their_value() {
        // Arabic-Indic, Persian, Devanagari, Bengali, Thai, full-width and mathematical monospace.
        for zero in ['0', '٠', '۰', '०', '০', '๐', '０', '𝟶'] {
            assert_eq!(String::from_iter((zero..).take(10).filter_map(plain)), "0123456789");
        }
        assert_eq!(String::from_iter("²½Ⅳ五".chars().filter_map(plain)), "²½Ⅳ五");
    }
}
