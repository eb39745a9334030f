//! The fuzz targets for what a partner sends.

use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue};

use super::asn1::Reader;
use super::headers::{Envelope, Name};
use super::mime::Entity;
use super::signature::Signature;

/// A MIME entity, down to the BER of its parts: each part is a run of the bytes that came.
pub fn mime(data: &[u8]) {
    let entity = Entity::parse_or_bare(Bytes::copy_from_slice(data));
    let parts = entity.two_parts().into_iter().flatten().collect::<Vec<_>>();
    let body = entity.content().unwrap_or_default();
    assert!(parts.iter().all(|part| memchr::memmem::find(&body, &part.received).is_some()));
    for part in parts.iter().chain([&entity]) {
        drop((part.media_type(), part.file_name(), part.canonical()));
        let Ok(content) = part.content() else { continue };
        drop(Signature::parse(&content));
        let octets = Reader(&content).octets();
        assert!(octets.is_none_or(|octets| octets.len() <= content.len()));
    }
}

/// The options of a receipt and an AS2 name, a line each: the name can be sent back as it is.
pub fn mdn_options(data: &[u8]) {
    let mut headers = HeaderMap::new();
    headers.insert("message-id", HeaderValue::from_static("<1@example>"));
    headers.insert("disposition-notification-to", HeaderValue::from_static("x"));
    let names = ["disposition-notification-options", "as2-from", "receipt-delivery-option"];
    for (name, line) in names.into_iter().zip(data.split(|&byte| byte == b'\n')) {
        let Ok(value) = HeaderValue::from_bytes(line) else { return };
        headers.insert(name, value);
    }
    let Ok(Envelope { from, receipt, .. }) = Envelope::parse(&headers) else { return };
    for digest in receipt.iter().flat_map(|receipt| &receipt.digests) {
        // It goes into the receipt's Content-Type unquoted.
        assert!(
            digest.name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        );
    }
    if let Some(name) = from {
        let quoted = HeaderValue::from_str(&name.quoted()).ok();
        headers.extend(quoted.map(|value| (HeaderName::from_static("as2-to"), value)));
        assert_eq!(Name::of(&headers, "AS2-To").ok().flatten(), Some(name));
    }
}
