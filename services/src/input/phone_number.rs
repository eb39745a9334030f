//! Phone numbers, as address books, directories and spreadsheets hold them.

use percent_encoding::percent_decode_str;

use super::characters::{after, plain};

const MAX_DIGITS: usize = 20;

/// Those of E.164. More, in groups and behind any dialling prefix, can only be several numbers.
const MAX_GROUPED_DIGITS: usize = 15;

const DIALLING_PREFIXES: [&str; 4] = ["0011", "00", "011", "810"];

/// With fewer digits and no prefix, a text with signs in it may as well be a customer's number.
const MIN_PLAIN_DIGITS: usize = 7;

/// The countries in which a number's leading 0 is dialled from abroad too: Italy, San Marino,
/// Côte d'Ivoire, Benin, Gabon and the Congo.
const KEEP_THEIR_ZERO: [&str; 6] = ["39", "378", "225", "229", "241", "242"];

const MALFORMED: &str = "a phone number has 3 to 20 digits, as in `+41 79 555 01 23`";
const SEVERAL: &str = "this looks like several phone numbers; write one";

/// Digits, perhaps after a `+`.
pub(crate) struct PhoneNumber(String);

impl PhoneNumber {
    /// Whether a text is meant as a number, and not as a name that some gateway knows.
    pub(crate) fn is_meant_by(written: &str) -> bool {
        let text = plain_text(written);
        let is_of_number = |c: char| c.is_ascii_digit() || " +-./()".contains(c);
        let is_long = digits_of(&text).len() >= MIN_PLAIN_DIGITS;
        let has_signs = text.contains(['-', '.', '/', '(', ')']);
        // Chat services have ids that begin with a minus.
        let has_shape = match text.chars().next() {
            Some('+' | '(') => true,
            Some('0'..='9') => is_long || !has_signs,
            _ => false,
        };
        without_scheme(&text).is_some()
            || is_decimal(&text)
            || has_shape && text.chars().all(is_of_number) && digits_of(&text).len() >= 3
    }

    /// An error does not quote the text.
    pub(crate) fn parse(written: &str) -> Result<Self, &'static str> {
        let text = plain_text(written);
        let text = match without_scheme(&text) {
            Some(uri) if uri.contains(';') => {
                return Err("a `tel:` address with an extension or a context names no one phone");
            }
            Some(uri) => plain_text(&percent_decode_str(uri).decode_utf8_lossy()),
            None => text,
        };
        let text = text.trim_start_matches(['(', ' ', '/']);
        let (sign, text) = text.strip_prefix('+').map_or(("", text), |rest| ("+", rest));
        check_signs(text, sign == "+" || text.starts_with("00"))?;
        let digits = match text.replace(' ', "").split_once("(0)") {
            Some((country, rest)) => {
                let country = digits_of(country);
                let code = if sign == "+" { Some(&*country) } else { country.strip_prefix("00") };
                if !code.is_some_and(drops_its_zero) {
                    return Err(
                        "it is not clear whether the `(0)` in this phone number is dialled",
                    );
                }
                country + &digits_of(rest)
            }
            None => digits_of(text),
        };
        let prefixes = DIALLING_PREFIXES.iter().filter(|_| sign.is_empty());
        let bare = prefixes.filter_map(|prefix| digits.strip_prefix(prefix)).next();
        match digits.len() {
            ..3 => Err(MALFORMED),
            count if bare.map_or(count, str::len) > MAX_GROUPED_DIGITS && count < text.len() => {
                Err(SEVERAL)
            }
            count if count > MAX_DIGITS => Err(MALFORMED),
            _ => Ok(Self(format!("{sign}{digits}"))),
        }
    }

    /// With the prefix that was written.
    pub(crate) fn as_dialled(&self) -> &str {
        &self.0
    }

    /// With `+` for the international prefix `00`. A national number stays as it is, since its
    /// country is not known.
    pub(crate) fn into_normal_form(self) -> String {
        // No country's code begins with 0, and `0011` is Australia's own prefix.
        let is_international = |rest: &&str| {
            (9..=15).contains(&rest.len()) && !rest.starts_with('0') && !rest.starts_with("11")
        };
        match self.0.strip_prefix("00").filter(is_international) {
            Some(rest) => format!("+{rest}"),
            None => self.0,
        }
    }
}

/// Refuses what would give another number if its signs were just dropped.
fn check_signs(text: &str, is_international: bool) -> Result<(), &'static str> {
    // After an area code a slash is a separator, and after a whole number it begins another.
    let whole = if is_international { 10 } else { 8 };
    let has_other = text.rsplit_once('/').is_some_and(|(first, _)| digits_of(first).len() >= whole);
    let packed = text.replace(' ', "");
    let has_zero_in_area = packed.split_once("(0").is_some_and(|(_, rest)| !rest.starts_with(')'));
    if is_decimal(text) {
        Err("a spreadsheet has made a decimal number of this phone number; save it as text")
    } else if has_other || text.contains(['+', ',', ';']) {
        Err(SEVERAL)
    } else if text.ends_with(')') {
        Err("this phone number ends in brackets, as an extension does; write it without")
    } else if is_international && has_zero_in_area {
        Err("it is not clear whether the 0 in this phone number's brackets is dialled")
    } else if !text.chars().all(|c| c.is_ascii_digit() || " -./()".contains(c)) {
        Err(MALFORMED)
    } else {
        Ok(())
    }
}

/// `4.17955E+10` or `41795550123.0`.
fn is_decimal(text: &str) -> bool {
    text.split_once(['.', ',']).is_some_and(|(whole, fraction)| {
        let has_exponent = whole.len() == 1 && fraction.to_ascii_uppercase().contains("E+");
        let is_whole = whole.len() >= 7 && matches!(fraction, "0" | "00");
        (has_exponent || is_whole) && whole.bytes().all(|byte| byte.is_ascii_digit())
    })
}

fn drops_its_zero(country: &str) -> bool {
    (1..=3).contains(&country.len()) && !KEEP_THEIR_ZERO.contains(&country)
}

fn without_scheme(text: &str) -> Option<&str> {
    after("tel:", text).or_else(|| after("sms:", text))
}

/// Quotes, as in `'+41…` or `="+41…"`, are how a spreadsheet keeps a `+` or a 0.
fn plain_text(written: &str) -> String {
    let text = String::from_iter(written.chars().filter_map(plain));
    text.trim_matches(|c: char| c.is_whitespace() || "'\"=‘’".contains(c)).to_owned()
}

fn digits_of(text: &str) -> String {
    text.matches(|c: char| c.is_ascii_digit()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(written: &str) -> Result<String, &'static str> {
        PhoneNumber::parse(written).map(PhoneNumber::into_normal_form)
    }

    #[test]
    fn every_spelling_gives_one_number() {
        for written in [
            "+41 (0)79 555 01 23",
            "0041 ( 0 ) 79/555 01 23",
            "0041795550123",
            "(+41) 79-555-01-23",
            "+41.79.555.01.23",
            "tel:+41-79-555-01-23",
            "TEL:%2B41%2079%205550123",
            "\u{202a}+41\u{a0}79\u{202f}555\u{2011}01–23\u{202c}",
            "＋４１（０）７９５５５０１２３",
            "\u{200e}+٤١ ٧٩ ٥٥٥ ۰۱ ۲۳",
            " '+41795550123\r\n",
            "=\"+41795550123\"",
            "‘+41795550123",
            "sms:+41795550123",
        ] {
            assert!(PhoneNumber::is_meant_by(written), "{written:?}");
            assert_eq!(read(written).as_deref(), Ok("+41795550123"), "{written:?}");
        }
    }

    #[test]
    fn no_country_is_guessed() {
        for (written, number) in [
            ("(079) 555-01.23", "0795550123"),
            ("(0)79 555 01 23", "0795550123"),
            ("011 41 79 555 01 23", "01141795550123"),
            ("0011 41 79 555 01 23", "001141795550123"),
            ("00123", "00123"),
            ("+39 06 6982 0000", "+390669820000"),
        ] {
            assert_eq!(read(written).as_deref(), Ok(number));
        }
    }

    #[test]
    fn what_is_ambiguous_is_refused_with_its_cause() {
        for (written, cause) in [
            ("+39 (0)6 6982 0000", "`(0)`"),
            ("41 (0)79 555 01 23", "`(0)`"),
            ("+41 79 (0)555 01 23", "`(0)`"),
            ("079 555 01 23 / 24", "several"),
            ("0795550123 0795550124", "several"),
            ("601 123 456 602 123 456", "several"),
            ("2012 3456 / 57", "several"),
            ("+41 44 555 01 23 (12)", "extension"),
            ("+41 (079) 555 01 23", "is dialled"),
            ("+4179555 +4179556", "several"),
            ("+41795550123;+41795550124", "several"),
            ("tel:+41445550123;ext=12", "extension"),
            ("4.1795550123E+10", "spreadsheet"),
            ("41795550123.0", "spreadsheet"),
            ("+41 44 555 01 23 x12", "3 to 20 digits"),
            ("+", "3 to 20 digits"),
        ] {
            assert!(read(written).unwrap_err().contains(cause), "{written}");
        }
    }
}
