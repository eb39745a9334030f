//! MIME, split without changing a byte. Libraries unfold and re-encode, which breaks signatures.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_PAD_INDIFFERENT;
use bytes::Bytes;
use http::HeaderMap;
use http::header::{CONTENT_DISPOSITION, CONTENT_TYPE, HeaderName, HeaderValue};
use memchr::{memchr, memmem};
use percent_encoding::percent_decode_str;

use super::problem::Problem;
use super::problem::ProblemKind::{Malformed, UnsupportedFormat};

const MAX_HEADER_BYTES: usize = 16 << 10;

/// RFC 2046 allows 70.
const MAX_BOUNDARY_BYTES: usize = 200;

const TRANSFER_ENCODING: &str = "content-transfer-encoding";

/// Headers and a body.
#[derive(Clone)]
pub(super) struct Entity {
    headers: HeaderMap,
    body: Bytes,
    /// What a MIC covers: the bytes as they came, with the headers unless those were HTTP's.
    pub(super) received: Bytes,
}

impl Entity {
    /// A body whose headers came apart from it, or not at all.
    pub(super) fn new(headers: HeaderMap, body: Bytes) -> Self {
        Self { headers, received: body.clone(), body }
    }

    pub(super) fn parse(received: Bytes) -> Option<Self> {
        let head = received.get(..MAX_HEADER_BYTES).unwrap_or(&received);
        let mut fields: Vec<(HeaderName, Vec<u8>)> = Vec::new();
        let mut position = 0;
        loop {
            let length = memchr(b'\n', &head[position..])?;
            let line = &head[position..position + length];
            position += length + 1;
            match line.strip_suffix(b"\r").unwrap_or(line) {
                [] => break,
                folded @ [b' ' | b'\t', ..] => fields.last_mut()?.1.extend(folded),
                line => {
                    let (name, value) = line.split_at(memchr(b':', line)?);
                    let name = HeaderName::from_bytes(name.trim_ascii_end()).ok()?;
                    fields.push((name, value[1..].to_vec()));
                }
            }
        }
        let mut headers = HeaderMap::new();
        for (name, value) in fields {
            headers.try_append(name, HeaderValue::from_bytes(value.trim_ascii()).ok()?).ok()?;
        }
        Some(Self { headers, body: received.slice(position..), received })
    }

    /// The same for what was decrypted or inflated, which some products send with no headers.
    pub(super) fn parse_or_bare(received: Bytes) -> Self {
        let parsed = Self::parse(received.clone()).filter(|entity| entity.content_type().is_some());
        parsed.unwrap_or_else(|| Self::new(HeaderMap::new(), received))
    }

    pub(super) fn content_type(&self) -> Option<&HeaderValue> {
        self.headers.get(CONTENT_TYPE)
    }

    /// In lower case, with no parameters, and without the `x-` of early S/MIME.
    pub(super) fn media_type(&self) -> String {
        let header = self.header(CONTENT_TYPE.as_str());
        let media_type = header.split(';').next().unwrap_or_default();
        media_type.trim().to_ascii_lowercase().replace("/x-pkcs7-", "/pkcs7-")
    }

    /// A parameter of the content type.
    pub(super) fn parameter(&self, name: &str) -> Option<String> {
        parameter(&self.header(CONTENT_TYPE.as_str()), name)
    }

    /// The name that the sender suggests. It may be anything.
    pub(super) fn file_name(&self) -> Option<String> {
        let disposition = self.header(CONTENT_DISPOSITION.as_str());
        let extended = parameter(&disposition, "filename*").and_then(|value| {
            Some(percent_decode_str(value.splitn(3, '\'').nth(2)?).decode_utf8_lossy().into())
        });
        extended.or_else(|| parameter(&disposition, "filename")).or_else(|| self.parameter("name"))
    }

    /// The body without its transfer encoding.
    pub(super) fn content(&self) -> Result<Bytes, Problem> {
        let decoded = match self.header(TRANSFER_ENCODING).to_ascii_lowercase().as_str() {
            "" | "binary" | "8bit" | "7bit" => return Ok(self.body.clone()),
            "base64" => {
                let mut text = self.body.to_vec();
                text.retain(|byte| !byte.is_ascii_whitespace());
                STANDARD_PAD_INDIFFERENT.decode(text).ok()
            }
            "quoted-printable" => {
                quoted_printable::decode(&self.body, quoted_printable::ParseMode::Robust).ok()
            }
            _ => return Err(UnsupportedFormat.because("a transfer encoding is unknown")),
        };
        decoded.map(Bytes::from).ok_or_else(|| Malformed.because("a transfer encoding is broken"))
    }

    /// The entity with CRLF for each bare LF, as some products sign it, if it is text that has one.
    pub(super) fn canonical(&self) -> Option<Bytes> {
        if self.header(TRANSFER_ENCODING).eq_ignore_ascii_case("binary") {
            return None;
        }
        let mut canonical = Vec::with_capacity(self.received.len());
        for line in self.received.split_inclusive(|&byte| byte == b'\n') {
            match line.strip_suffix(b"\n").filter(|text| !text.ends_with(b"\r")) {
                Some(text) => canonical.extend(text.iter().chain(b"\r\n")),
                None => canonical.extend(line),
            }
        }
        (canonical.len() != self.received.len()).then(|| canonical.into())
    }

    /// The content and the signature of a `multipart/signed`.
    pub(super) fn two_parts(&self) -> Result<[Self; 2], Problem> {
        let boundary = self.parameter("boundary");
        let boundary = boundary.filter(|text| (1..=MAX_BOUNDARY_BYTES).contains(&text.len()));
        let boundary = boundary.ok_or(Malformed.because("a multipart has no usable boundary"))?;
        let (body, marker) = (self.content()?, format!("--{boundary}"));
        let mut delimiters =
            memmem::find_iter(&body, &marker).filter_map(|at| Delimiter::at(&body, at, &marker));
        let [first, second, last] = [(); 3].map(|()| delimiters.next());
        let not_two = || Malformed.because("a signed message does not have exactly two parts");
        let (Some(first), Some(second), Some(last)) = (first, second, last) else {
            return Err(not_two());
        };
        if first.closes || second.closes || !last.closes {
            return Err(not_two());
        }
        let part = |from: &Delimiter, to: &Delimiter| {
            let part = &body[from.end..to.start];
            // The line break before a delimiter belongs to it, and is of the sender's kind.
            let part = part.strip_suffix(b"\n").unwrap_or(part);
            let part = part.strip_suffix(b"\r").filter(|_| from.is_crlf).unwrap_or(part);
            Self::parse(body.slice_ref(part)).ok_or(Malformed.because("a part has broken headers"))
        };
        Ok([part(&first, &second)?, part(&second, &last)?])
    }

    fn header(&self, name: &str) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(self.headers.get(name).map_or(&[], HeaderValue::as_bytes))
    }
}

/// A line that separates parts.
struct Delimiter {
    start: usize,
    end: usize,
    closes: bool,
    is_crlf: bool,
}

impl Delimiter {
    fn at(body: &[u8], start: usize, marker: &str) -> Option<Self> {
        if !matches!(body[..start].last(), None | Some(b'\n')) {
            return None;
        }
        let after = &body[start + marker.len()..];
        let line = memchr(b'\n', after).map_or(after, |length| &after[..=length]);
        let closes = match line.trim_ascii_end() {
            b"" => false,
            b"--" => true,
            _ => return None,
        };
        let end = start + marker.len() + line.len();
        Some(Self { start, end, closes, is_crlf: line.ends_with(b"\r\n") })
    }
}

/// The first parameter of this name, in any letter case, unquoted.
fn parameter(header: &str, wanted: &str) -> Option<String> {
    let mut rest = header.split_once(';')?.1;
    loop {
        let (name, value) = rest.split_once('=')?;
        let value = value.trim_start();
        let (value, after) = unquote(value).unwrap_or_else(|| {
            let (token, after) = value.split_at(value.find(';').unwrap_or(value.len()));
            (token.trim_end().into(), after)
        });
        if name.rsplit(';').next()?.trim().eq_ignore_ascii_case(wanted) {
            return Some(value);
        }
        rest = after;
    }
}

/// The quoted string with which `text` starts, and what follows it.
pub(super) fn unquote(text: &str) -> Option<(String, &str)> {
    let mut characters = text.strip_prefix('"')?.chars();
    let mut value = String::new();
    loop {
        match characters.next()? {
            '"' => return Some((value, characters.as_str())),
            '\\' => value.push(characters.next()?),
            other => value.push(other),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_part(body: &str) -> Option<String> {
        let text = format!("content-TYPE: Multipart/Signed;\r\n\tBoundary=b\r\n\r\n{body}");
        let [first, _] = Entity::parse(text.into())?.two_parts().ok()?;
        String::from_utf8(first.received.into()).ok()
    }

    #[test]
    fn a_part_ends_before_the_line_break_of_the_next_delimiter() {
        for (body, part) in [
            ("--b\r\nA: 1\r\n\r\nx\n\r\n--b\r\n\r\ns\r\n--b--", "A: 1\r\n\r\nx\n"),
            ("Date: now\r\n\r\n--b \t\r\n\r\nx\r\n--b\r\n\r\ns\r\n--b--\r\nend", "\r\nx"),
            ("--b\nA: 1\n\nx\r\n--b\n\ns\n--b--\n", "A: 1\n\nx\r"),
            ("--b\r\n\r\nx--b\r\n--bb\r\n--b\r\n\r\ns\r\n--b--", "\r\nx--b\r\n--bb"),
        ] {
            assert_eq!(first_part(body).as_deref(), Some(part), "{body:?}");
        }
    }

    #[test]
    fn only_exactly_two_parts_are_a_signed_message() {
        let part = "--b\r\n\r\nx\r\n";
        for body in [part.to_owned() + "--b--", part.repeat(3) + "--b--", part.repeat(2)] {
            assert_eq!(first_part(&body), None, "{body:?}");
        }
        assert_eq!(first_part("--b\r\n--b\r\n--b--"), None);
    }

    #[test]
    fn a_parameter_is_not_found_inside_a_quoted_one() {
        let header = r#"a/b; x="; name=no; \"q\""; flag; NAME = yes ; name=late"#;
        assert_eq!(parameter(header, "name").unwrap(), "yes");
        assert_eq!(parameter(header, "x").unwrap(), r#"; name=no; "q""#);
        assert_eq!(parameter(header, "flag"), None);
    }
}
