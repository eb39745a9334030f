//! Turning rendered text into the bytes of a body, safely for its media type.

use authgraph_engine::expr::{Encoding, Origin, Text, URL_COMPONENT};
use encoding_rs::UTF_8;
use http::Method;
use percent_encoding::{percent_decode_str, percent_encode};

/// The media type of a form.
pub const FORM: &str = "application/x-www-form-urlencoded";

/// A media type with its character set.
pub struct ContentType {
    header: String,
    encoding: Encoding,
    charset: &'static encoding_rs::Encoding,
}

impl ContentType {
    /// Reads a `Content-Type`. One that names no character set gets `charset`, or else UTF-8.
    pub(crate) fn parse(header: &str, charset: Option<&str>) -> Result<Self, String> {
        let header = header.trim();
        let mut parts = header.split(';').map(str::trim);
        let media_type = parts.next().unwrap_or_default().to_ascii_lowercase();
        let is_token = |text: &str| {
            !text.is_empty()
                && text.bytes().all(|b| b.is_ascii_alphanumeric() || b"+-._".contains(&b))
        };
        let is_line = header.bytes().all(|byte| (b' '..=b'~').contains(&byte));
        let names = media_type.split_once('/');
        let Some((_, subtype)) = names.filter(|(a, b)| is_line && is_token(a) && is_token(b))
        else {
            return Err("it must be a media type, such as `text/plain`".into());
        };
        let encoding = match (media_type.as_str(), subtype.rsplit('+').next()) {
            (FORM, _) => Encoding::Url,
            ("text/plain", _) => Encoding::Plain,
            (_, Some("json")) => Encoding::Json,
            (_, Some("xml" | "html")) => Encoding::Html,
            // Its syntax is unknown, but a value can at least start no line or part of its own.
            _ => Encoding::Header,
        };
        let own = parts.filter_map(|part| part.split_once('=')).find_map(|(name, value)| {
            name.trim().eq_ignore_ascii_case("charset").then(|| value.trim().trim_matches('"'))
        });
        let label = own.or(charset).unwrap_or("UTF-8").trim();
        // In other character sets, a byte of a letter can read as a quote or a backslash.
        let charset = encoding_rs::Encoding::for_label(label.as_bytes())
            .filter(|&charset| charset == UTF_8 || charset.is_single_byte())
            .ok_or_else(|| format!("`{label}` is neither UTF-8 nor a single-byte character set"))?;
        let header = match own {
            Some(_) => header.to_owned(),
            None => format!("{}; charset={label}", header.trim_end_matches(';')),
        };
        Ok(Self { header, encoding, charset })
    }

    /// Plain text in UTF-8.
    pub(crate) fn plain_text() -> Self {
        Self {
            header: "text/plain; charset=UTF-8".into(),
            encoding: Encoding::Plain,
            charset: UTF_8,
        }
    }

    /// The value of the header.
    pub(crate) fn header(&self) -> &str {
        &self.header
    }

    pub(crate) fn is_form(&self) -> bool {
        self.encoding == Encoding::Url
    }

    /// The body for `text`, in which substituted values are only data.
    pub(crate) fn body(&self, text: &Text) -> Vec<u8> {
        if !self.is_form() {
            return self.bytes(&text.encode(self.encoding));
        }
        let piece = |(origin, piece)| match origin {
            Origin::Authored => self.bytes(piece),
            Origin::UrlEncoded if self.charset == UTF_8 => self.bytes(piece),
            Origin::UrlEncoded => {
                let spaced = piece.replace('+', " ");
                self.component(&percent_decode_str(&spaced).decode_utf8_lossy()).into()
            }
            _ => self.component(piece).into(),
        };
        text.pieces().flat_map(piece).collect()
    }

    /// Names and values as a query or a form.
    pub fn pairs<'a>(&self, pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
        let pair = |(name, value)| format!("{}={}", self.component(name), self.component(value));
        pairs.into_iter().map(pair).collect::<Vec<_>>().join("&")
    }

    fn component(&self, text: &str) -> String {
        percent_encode(&self.bytes(text), URL_COMPONENT).to_string()
    }

    /// A character that the character set lacks becomes `?`.
    fn bytes(&self, text: &str) -> Vec<u8> {
        if self.charset == UTF_8 {
            return text.into();
        }
        let byte =
            |character: char| match *self.charset.encode(character.encode_utf8(&mut [0; 4])).0 {
                [byte] => byte,
                _ => b'?',
            };
        text.chars().map(byte).collect()
    }
}

impl Default for ContentType {
    /// A form in UTF-8.
    fn default() -> Self {
        Self { header: format!("{FORM}; charset=UTF-8"), encoding: Encoding::Url, charset: UTF_8 }
    }
}

pub(super) fn has_body(method: &Method) -> bool {
    [Method::POST, Method::PUT, Method::PATCH].contains(method)
}
