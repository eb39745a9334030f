//! Signed, encrypted and compressed messages, whole and broken.

use openssl::cms::CMSOptions;
use openssl::hash::MessageDigest;
use openssl::sha::sha256;

use super::message::{ACME, Entity, IMPOSTOR, OURS, PAYLOAD, mic};
use super::{MLS, PASSWORD, RECEIPT, Station, disposition, field};

fn wrap(layers: &str) -> Entity {
    layers.chars().rev().fold(Entity::payload(), |inner, layer| match layer {
        'E' => inner.encrypted(&OURS),
        'S' => inner.signed(&ACME),
        'C' => inner.compressed(),
        _ => inner.in_base64(),
    })
}

#[tokio::test]
async fn each_legal_order_is_delivered_with_the_mic_of_the_right_layer() {
    let station = Station::lenient("");
    // Outermost first; `6` is base64.
    for layers in ["", "E", "C", "S", "EC", "ES", "SC", "CS", "ESC", "ECS", "6E6CS6", "6ES6C6"] {
        let expected = match layers.split_once('S') {
            Some((_, signed)) => mic(&wrap(signed).bytes(), MessageDigest::sha256(), "sha256"),
            None if layers.is_empty() => mic(PAYLOAD, MessageDigest::sha1(), "sha1"),
            None => mic(&Entity::payload().bytes(), MessageDigest::sha1(), "sha1"),
        };
        let mdn = station.send(&wrap(layers), &[PASSWORD, RECEIPT]).await.body;
        assert_eq!(disposition(&mdn), "processed", "{layers}");
        assert_eq!(field(&mdn, "Received-Content-MIC").unwrap(), expected, "{layers}");
        assert_eq!(station.delivered().last().unwrap(), PAYLOAD, "{layers}");
    }
}

#[tokio::test]
async fn any_other_order_or_depth_is_refused() {
    let station = Station::lenient("");
    for layers in ["EE", "SS", "CC", "SE", "CE", "CSC", "ESCS", &"C".repeat(50)] {
        let disposition = station.disposition(&wrap(layers), &[]).await;
        assert_eq!(disposition, "failed/failure: unsupported format", "{layers}");
    }
    assert!(station.delivered().is_empty());
}

#[tokio::test]
async fn each_failure_has_its_disposition_or_its_status() {
    let station = Station::lenient("maxInflatedBytes: 1000");
    let (payload, signed) = (Entity::payload(), wrap("S"));
    let signature =
        Entity::new("Content-Type: application/pkcs7-signature", payload.signature(&ACME));
    let mut damaged = wrap("C");
    *damaged.body.iter_mut().nth_back(12).unwrap() ^= 1;
    for (message, error, status) in [
        (payload.signed(&OURS), "authentication-failed", 403),
        (signed.altered(b"ISA", b"ISB"), "integrity-check-failed", 403),
        (signed.altered(b"EDI-X12", b"edi-x12"), "integrity-check-failed", 403),
        (payload.encrypted(&ACME), "decryption-failed", 400),
        (damaged, "decompression-failed", 400),
        (Entity::new(&payload.headers, [0; 1000]).compressed(), "decompression-failed", 413),
        (Entity::multipart(&[&payload, &signature, &payload]), "unexpected-processing-error", 400),
        (Entity::new(&payload.headers, ""), "unexpected-processing-error", 400),
    ] {
        assert_eq!(station.disposition(&message, &[]).await, format!("processed/error: {error}"));
        assert_eq!(station.status(&message, &[PASSWORD]).await, status, "{error}");
    }
    assert!(station.delivered().is_empty());
}

#[tokio::test]
async fn a_partner_that_has_signed_is_told_what_else_is_wrong() {
    let station = Station::new(&format!("{MLS}, partner.acme.requireEncryption: true"));
    let mdn = station.send(&wrap("S"), &[RECEIPT]).await.body;
    assert_eq!(disposition(&mdn), "processed/error: insufficient-message-security");
    assert_eq!(field(&mdn, "Received-Content-MIC"), None);
    assert_eq!(station.status(&wrap("ES"), &[]).await, 200);
}

#[tokio::test]
async fn a_binary_signature_needs_no_transfer_encoding() {
    let (station, payload) = (Station::new(MLS), Entity::payload());
    let signature =
        Entity::new("content-type: application/x-pkcs7-signature", payload.signature(&ACME));
    assert_eq!(station.status(&Entity::multipart(&[&payload, &signature]), &[]).await, 200);
}

#[tokio::test]
async fn a_signature_fits_only_its_own_content_and_key_with_signed_attributes_and_without() {
    let (station, payload) = (Station::new(MLS), Entity::payload());
    let other = payload.altered(b"ISA", b"ISB");
    let status = async |content: &Entity, signature: &Entity| {
        station.status(&Entity::multipart(&[content, signature]), &[]).await
    };
    let signature = |by, flags| {
        Entity::new("Content-Type: application/pkcs7-signature", payload.signature_with(by, flags))
    };
    let forged = signature(&ACME, CMSOptions::empty())
        .altered(&sha256(&payload.bytes()), &sha256(&other.bytes()));
    assert_eq!(status(&other, &forged).await, 401);
    for flags in [CMSOptions::empty(), CMSOptions::NOATTR] {
        assert_eq!(status(&other, &signature(&ACME, flags)).await, 401);
        assert_eq!(status(&payload, &signature(&IMPOSTOR, flags)).await, 401);
        assert_eq!(status(&payload, &signature(&ACME, flags)).await, 200);
    }
    assert_eq!(station.delivered(), [PAYLOAD, PAYLOAD]);
}

#[tokio::test]
async fn text_is_verified_as_it_came_or_else_with_crlf_and_binary_only_as_it_came() {
    let station = Station::new(MLS);
    let xml = |text: &str| Entity::new("Content-Type: application/xml", text).signed(&ACME);
    assert_eq!(station.status(&xml("<a>\n</a>\n"), &[]).await, 200);
    assert_eq!(station.status(&xml("<b>\r\n</b>").altered(b"<b>\r\n", b"<b>\n"), &[]).await, 200);
    assert_eq!(station.delivered(), [b"<a>\n</a>\n", b"<b>\r\n</b>"]);
    let binary = Entity::new(&Entity::payload().headers, "a\r\nb").signed(&ACME);
    assert_eq!(station.status(&binary.altered(b"a\r\nb", b"a\nb"), &[]).await, 401);
}

#[tokio::test]
async fn a_payload_may_be_quoted_printable_or_encrypted_without_headers() {
    let station = Station::lenient("");
    let quoted = Entity::new("Content-Transfer-Encoding: quoted-printable", "a=3Db=\r\nc");
    for message in [quoted.signed(&ACME), Entity::envelope(b"UNB+UNOA:2\r\n\r\nUNZ", &OURS)] {
        assert_eq!(station.status(&message, &[PASSWORD]).await, 200);
    }
    assert_eq!(station.delivered(), [b"a=bc".as_slice(), b"UNB+UNOA:2\r\n\r\nUNZ"]);
}

#[tokio::test]
async fn a_message_may_inflate_to_the_limit_and_no_further() {
    let inner = Entity::new("Content-Type: a/b", vec![7; 3 << 19]);
    for (limit, status) in [(inner.bytes().len(), 200), (inner.bytes().len() - 1, 413)] {
        let station = Station::lenient(&format!("maxInflatedBytes: {limit}"));
        assert_eq!(station.status(&inner.compressed(), &[PASSWORD]).await, status);
    }
}

#[tokio::test]
async fn no_change_of_one_byte_panics_or_delivers_something_else() {
    let station = Station::new(&format!("{MLS}, partner.acme.detectReplay: false"));
    let inner = wrap("C");
    let signature =
        Entity::new("Content-Type: application/pkcs7-signature", inner.signature(&ACME));
    let whole = Entity::multipart(&[&inner, &signature]);
    for position in 0..whole.body.len() {
        let mut changed = whole.clone();
        changed.body[position] ^= 1 << (position % 8);
        for message in [changed, Entity::new(&whole.headers, &whole.body[..position])] {
            match station.status(&message, &[]).await {
                200 => assert_eq!(station.delivered().last().unwrap(), PAYLOAD),
                status => assert_eq!(status, 401),
            }
        }
    }
}
