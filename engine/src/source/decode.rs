//! The one place where the bytes of a text file become text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// A file's text, with `\n` for every line ending and no byte-order mark.
#[non_exhaustive]
pub struct Decoded {
    /// The text.
    pub text: String,
    /// Set when the file did not say its encoding, or said a wrong one: what was assumed.
    pub guess: Option<String>,
}

/// A file is not text in an encoding that can be told.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// Its bytes break the encoding that it is in.
    #[error("line {line} is not valid {encoding}; save the file as UTF-8")]
    Malformed {
        /// The encoding that the rest of the file has.
        encoding: &'static str,
        /// The first line at fault.
        line: usize,
    },
    /// Its XML declaration names an encoding that does not exist.
    #[error("the declared encoding `{0}` is unknown; save the file as UTF-8")]
    UnknownEncoding(String),
    /// It holds NUL characters.
    #[error("it is binary or UTF-32, not text; save the file as UTF-8")]
    Binary,
}

/// Decodes by byte-order mark, UTF-16's zero bytes or XML declaration; else as UTF-8; else as
/// Windows-1252, which includes Latin-1.
pub fn decode(bytes: &[u8]) -> Result<Decoded, DecodeError> {
    let (encoding, bytes, guess) = match Encoding::for_bom(bytes) {
        Some((encoding, mark)) => (encoding, &bytes[mark..], None),
        None => {
            let (encoding, guess) = detect(bytes)?;
            (encoding, bytes, guess)
        }
    };
    let (text, malformed) = encoding.decode_without_bom_handling(bytes);
    if text.contains('\0') {
        return Err(DecodeError::Binary);
    }
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    if malformed {
        let before = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default();
        let line = before.matches('\n').count() + 1;
        return Err(DecodeError::Malformed { encoding: encoding.name(), line });
    }
    Ok(Decoded { text, guess })
}

fn detect(bytes: &[u8]) -> Result<(&'static Encoding, Option<String>), DecodeError> {
    match bytes {
        [0, _, ..] => return Ok((UTF_16BE, None)),
        [_, 0, ..] => return Ok((UTF_16LE, None)),
        _ => {}
    }
    if bytes.is_ascii() {
        return Ok((UTF_8, None));
    }
    let is_utf8 = std::str::from_utf8(bytes).is_ok();
    let has_utf8 = bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
    Ok(match declared(bytes)? {
        Some(encoding) if is_utf8 => {
            (UTF_8, Some(format!("it declares {} but is UTF-8", encoding.name())))
        }
        Some(encoding) => (encoding, None),
        // A mix of UTF-8 and something else has no right reading, so it fails as UTF-8.
        None if has_utf8 => (UTF_8, None),
        None => (WINDOWS_1252, Some("it is not UTF-8, and was read as Windows-1252".into())),
    })
}

/// The legacy encoding that an XML declaration names.
fn declared(bytes: &[u8]) -> Result<Option<&'static Encoding>, DecodeError> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let label = head
        .trim_start()
        .strip_prefix("<?xml")
        .and_then(|rest| rest.split("?>").next()?.split_once("encoding"))
        .and_then(|(_, rest)| rest.split(['"', '\'']).nth(1));
    let Some(label) = label else { return Ok(None) };
    let encoding = Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or_else(|| DecodeError::UnknownEncoding(label.into()))?;
    Ok((![UTF_8, UTF_16LE, UTF_16BE].contains(&encoding)).then_some(encoding))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(bytes: &[u8]) -> String {
        decode(bytes).unwrap().text
    }

    #[test]
    fn every_common_encoding_gives_the_same_text() {
        let units = || "a=ü\r\nb".encode_utf16();
        let little: Vec<u8> = units().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = units().flat_map(u16::to_be_bytes).collect();
        for bytes in [
            b"a=\xc3\xbc\nb".to_vec(),
            b"\xef\xbb\xbfa=\xc3\xbc\r\nb".to_vec(),
            b"a=\xfc\rb".to_vec(),
            [b"\xff\xfe", little.as_slice()].concat(),
            [b"\xfe\xff", big.as_slice()].concat(),
            little,
            big,
        ] {
            assert_eq!(text(&bytes), "a=ü\nb");
        }
    }

    #[test]
    fn a_declaration_is_followed_and_a_guess_is_told() {
        let declared = decode(b"<?xml version='1.0' encoding='ISO-8859-2'?>\xb3").unwrap();
        assert!(declared.text.ends_with('ł') && declared.guess.is_none());
        let stale = decode("<?xml version='1.0' encoding='latin1'?>ü".as_bytes()).unwrap();
        assert!(stale.text.ends_with('ü') && stale.guess.is_some());
        assert!(decode(b"\xfc").unwrap().guess.is_some());
    }

    #[test]
    fn mixed_encodings_and_binary_files_are_refused() {
        let mixed = decode(b"\xc3\xbc\n\xfc ").err();
        assert_eq!(mixed, Some(DecodeError::Malformed { encoding: "UTF-8", line: 2 }));
        assert_eq!(decode(b"\xff\xfe\0\0a\0\0\0").err(), Some(DecodeError::Binary));
    }
}
