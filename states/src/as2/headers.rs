//! The HTTP headers of an AS2 message. None of them is signed.

use http::HeaderMap;

use super::digest::Spelled;
use super::mime::unquote;
use super::problem::Problem;
use super::problem::ProblemKind::Malformed;

/// The longest line of RFC 5322.
const MAX_VALUE_BYTES: usize = 998;

/// The value of `AS2-From` or `AS2-To`, unquoted. Letter case matters.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Name(String);

impl Name {
    pub(super) const RULE: &str = "an AS2 name has 1 to 128 printable ASCII characters";

    pub(super) fn new(name: &str) -> Option<Self> {
        let is_printable = name.bytes().all(|byte| matches!(byte, b' '..=b'~'));
        (is_printable && (1..=128).contains(&name.len())).then(|| Self(name.into()))
    }

    /// Reads a header. A name with a space is taken whole, even if its sender has not quoted it.
    pub(super) fn of(headers: &HeaderMap, header: &str) -> Result<Option<Self>, Problem> {
        let Some(text) = single(headers, header)? else { return Ok(None) };
        let name = match unquote(text) {
            Some((name, "")) => Self::new(&name),
            _ => Self::new(text),
        };
        name.map(Some).ok_or_else(|| Malformed.because(format!("{header}: {}", Self::RULE)))
    }

    /// As it is written in a header.
    pub(super) fn quoted(&self) -> String {
        if !self.0.contains([' ', '"', '\\']) {
            return self.0.clone();
        }
        format!("\"{}\"", self.0.replace('\\', "\\\\").replace('"', "\\\""))
    }
}

/// A header that may be repeated but not contradicted. An empty one is absent.
pub(super) fn single<'a>(headers: &'a HeaderMap, name: &str) -> Result<Option<&'a str>, Problem> {
    let mut values = headers.get_all(name).iter();
    let Some(first) = values.next() else { return Ok(None) };
    if values.any(|other| other != first) {
        return Err(Malformed.because(format!("{name} is repeated with another value")));
    }
    let text = first.to_str().ok().filter(|text| text.len() <= MAX_VALUE_BYTES);
    let text = text.ok_or_else(|| Malformed.because(format!("{name} is too long or not ASCII")))?;
    Ok(Some(text.trim()).filter(|text| !text.is_empty()))
}

/// Who sends what to whom.
pub(super) struct Envelope {
    pub(super) from: Option<Name>,
    pub(super) to: Option<Name>,
    /// Verbatim, with or without angle brackets.
    pub(super) message_id: String,
    pub(super) receipt: Option<ReceiptRequest>,
}

/// The receipt that a sender asks for.
#[derive(Default)]
pub(super) struct ReceiptRequest {
    /// Where to post it, if it is not to be the response.
    pub(super) url: Option<String>,
    pub(super) wants_signature: bool,
    pub(super) requires_signature: bool,
    /// Those that we know, best first.
    pub(super) digests: Vec<Spelled>,
    pub(super) requires_digest: bool,
}

impl Envelope {
    pub(super) fn parse(headers: &HeaderMap) -> Result<Self, Problem> {
        let message_id = single(headers, "Message-ID")?;
        let asks = headers.contains_key("Disposition-Notification-To");
        Ok(Self {
            from: Name::of(headers, "AS2-From")?,
            to: Name::of(headers, "AS2-To")?,
            message_id: message_id.ok_or(Malformed.because("Message-ID is missing"))?.into(),
            receipt: asks.then(|| ReceiptRequest::parse(headers)).transpose()?,
        })
    }
}

impl ReceiptRequest {
    /// The options read `signed-receipt-protocol=optional, pkcs7-signature; name=importance, ...`.
    fn parse(headers: &HeaderMap) -> Result<Self, Problem> {
        let url = single(headers, "Receipt-Delivery-Option")?.map(String::from);
        let mut request = Self { url, ..Self::default() };
        let options = single(headers, "Disposition-Notification-Options")?.unwrap_or_default();
        for (name, values) in options.split(';').filter_map(|option| option.split_once('=')) {
            let values = values.split(',').map(|value| value.trim().trim_matches('"'));
            let has = |word: &str| values.clone().any(|value| value.eq_ignore_ascii_case(word));
            match name.trim().to_ascii_lowercase().as_str() {
                "signed-receipt-protocol" => {
                    request.wants_signature = has("pkcs7-signature");
                    request.requires_signature = has("required");
                }
                "signed-receipt-micalg" => {
                    request.digests = values.clone().filter_map(Spelled::parse).collect();
                    request.requires_digest = has("required");
                }
                _ => {}
            }
        }
        Ok(request)
    }
}
