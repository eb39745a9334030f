//! What a receipt says, how it is signed, and where it goes.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use authgraph_engine::run::{Answer, Refusal};
use openssl::cms::{CMSOptions, CmsContentInfo};
use openssl::hash::MessageDigest;
use openssl::stack::Stack;

use super::message::{ACME, Entity, OURS, mic};
use super::{MLS, PASSWORD, RECEIPT, STRICT, Station, disposition, field};
use crate::service::{Service, response};

const OPTIONS: &str = "Disposition-Notification-Options";
const ASYNC: &str = "Receipt-Delivery-Option";

fn options(importance: &str, digests: &str) -> String {
    format!(
        "signed-receipt-protocol={importance}, pkcs7-signature; signed-receipt-micalg={importance}, {digests}"
    )
}

/// Checks our signature, and gives the `micalg` that it is announced with.
fn verify(answer: &Answer) -> String {
    let content_type = answer.headers["content-type"].to_str().unwrap();
    let boundary = content_type.rsplit('"').nth(1).unwrap();
    let body = format!("\r\n{}", std::str::from_utf8(&answer.body).unwrap());
    assert!(!body.replace("\r\n", "").contains(['\r', '\n']));
    let parts: Vec<_> =
        body.split(&format!("\r\n--{boundary}")).map(|part| &part[part.len().min(2)..]).collect();
    let signature = parts[2].split_once("\r\n\r\n").unwrap().1.replace("\r\n", "");
    let der = openssl::base64::decode_block(&signature).unwrap();
    let (mut cms, mut ours) = (CmsContentInfo::from_der(&der).unwrap(), Stack::new().unwrap());
    assert_eq!(cms.to_der().unwrap(), der);
    ours.push(OURS.certificate.clone()).unwrap();
    let flags = CMSOptions::BINARY | CMSOptions::NOINTERN | CMSOptions::NO_SIGNER_CERT_VERIFY;
    cms.verify(Some(&ours), None, Some(parts[1].as_bytes()), None, flags).unwrap();
    content_type.split_once("micalg=").unwrap().1.split(';').next().unwrap().into()
}

#[tokio::test]
async fn there_is_a_receipt_only_when_asked_and_it_is_signed_only_when_asked() {
    let station = Station::lenient("");
    let none = station.send(&Entity::payload(), &[PASSWORD]).await;
    assert_eq!((none.status.as_u16(), field(&none.body, "Disposition")), (200, None));
    let unsigned = station.send(&Entity::payload(), &[PASSWORD, RECEIPT]).await;
    assert!(unsigned.headers["content-type"].to_str().unwrap().starts_with("multipart/report;"));
    let asked = options("required", "sha256");
    let error = station
        .send(&Entity::payload().signed(&OURS), &[PASSWORD, RECEIPT, (OPTIONS, &asked)])
        .await;
    assert_eq!(verify(&error), "sha256");
}

#[tokio::test]
async fn the_mic_takes_the_first_allowed_digest_in_the_senders_spelling() {
    let (sha1, sha256) = (MessageDigest::sha1(), MessageDigest::sha256());
    let follows = "partner.acme.micAlgorithm: signature";
    for (partner, asked, digest, name, signed_with) in [
        ("", options("optional", "SHA-512, sha256"), MessageDigest::sha512(), "SHA-512", "SHA-512"),
        ("", options("required", "md5, sha1, sha2_384"), MessageDigest::sha384(), "sha2_384", "sha2_384"),
        ("", options("optional", "md5,sha1"), sha256, "sha256", "sha256"),
        ("partner.acme.allowSha1: true", options("optional", "sha-1"), sha1, "sha-1", "sha-1"),
        ("partner.acme.allowSha1: true", options("optional", "md5, SHA1"), sha1, "SHA1", "SHA1"),
        (follows, options("optional", "sha512"), sha256, "sha256", "sha512"),
        ("", "Signed-Receipt-MICalg = optional,\"sha-256\";SIGNED-RECEIPT-PROTOCOL=optional,PKCS7-Signature;".into(), sha256, "sha-256", "sha-256"),
        ("", "signed-receipt-protocol=optional, pkcs7-signature".into(), sha256, "sha256", "sha256"),
    ] {
        let station = Station::new(&format!("{MLS}, {partner}"));
        let answer = station.send(&Entity::payload().signed(&ACME), &[RECEIPT, (OPTIONS, &asked)]).await;
        let expected = mic(&Entity::payload().bytes(), digest, name);
        assert_eq!(field(&answer.body, "Received-Content-MIC").unwrap(), expected, "{asked}");
        assert_eq!(verify(&answer), signed_with);
    }
}

#[tokio::test]
async fn what_is_required_and_cannot_be_given_stops_the_delivery() {
    let (signed, keyless) = (Entity::payload().signed(&ACME), Station::load(STRICT, None).unwrap());
    for (station, asked, failure) in [
        (&Station::new(STRICT), options("required", "md5, sha1"), "unsupported MIC-algorithms"),
        (
            &Station::new(STRICT),
            "signed-receipt-protocol=required, pgp-signature".into(),
            "unsupported format",
        ),
        (&keyless, options("required", "sha256"), "unsupported format"),
    ] {
        assert_eq!(
            station.disposition(&signed, &[(OPTIONS, &asked)]).await,
            format!("failed/failure: {failure}")
        );
        assert!(station.delivered().is_empty());
    }
    assert_eq!(
        keyless.disposition(&signed, &[(OPTIONS, &options("optional", "sha256"))]).await,
        "processed"
    );
}

#[tokio::test]
async fn names_are_swapped_and_quoted_and_the_id_is_echoed_verbatim() {
    let station = Station::new(&MLS.replace("ACME", r#"'A "B" \ Co'"#));
    let quoted = r#""A \"B\" \\ Co""#;
    for (from, id) in [(quoted, "<1@acme>"), (r#"A "B" \ Co"#, "no brackets")] {
        let headers = [RECEIPT, ("AS2-From", from), ("AS2-To", "\"US\""), ("Message-ID", id)];
        let answer = station.send(&Entity::payload().signed(&ACME), &headers).await;
        assert_eq!([&answer.headers["as2-from"], &answer.headers["as2-to"]], ["US", quoted]);
        assert_eq!(field(&answer.body, "Original-Message-ID").unwrap(), id);
        assert_eq!(field(&answer.body, "Final-Recipient").unwrap(), "rfc822; US");
    }
}

fn posting_to(service: &Service) -> (Station, String) {
    let url = format!("{}/mdn", service.url());
    (Station::lenient(&format!("partner.acme.receiptUrls: '{url}'")), url)
}

#[tokio::test]
async fn an_asynchronous_receipt_is_posted_once_after_the_answer() {
    let service = Service::answering("200 OK", "").await;
    let (station, url) = posting_to(&service);
    for (message, told) in [
        (Entity::payload(), "processed"),
        (Entity::payload().encrypted(&ACME), "processed/error: decryption-failed"),
    ] {
        let before = service.requests().len();
        let answer = station.send(&message, &[PASSWORD, RECEIPT, (ASYNC, &url)]).await;
        assert_eq!(
            (answer.status.as_u16(), answer.body.len(), service.requests().len()),
            (200, 0, before)
        );
        let other = station.bench.another_node();
        tokio::join!(station.bench.engine.upkeep(), other.upkeep());
        station.bench.clock.advance(Duration::from_secs(3600));
        other.upkeep().await;
        let [seen] = &service.requests()[before..] else { panic!("not one request") };
        assert_eq!((&*seen.target, seen.header("as2-to")), ("/mdn", Some("ACME")));
        assert_eq!(disposition(&seen.body), told);
    }
}

#[tokio::test]
async fn an_address_that_is_not_allowed_is_never_called() {
    let service = Service::answering("200 OK", "").await;
    let (station, url) = posting_to(&service);
    for other in [
        format!("{url}/more"),
        format!("{url}?x"),
        format!("{url}/../admin"),
        "mailto:a@example.com".into(),
    ] {
        let answer = station.send(&Entity::payload(), &[PASSWORD, RECEIPT, (ASYNC, &other)]).await;
        assert_eq!(answer.status, 400);
        assert!(disposition(&answer.body).starts_with("processed/error"));
    }
    assert_eq!(station.status(&Entity::payload(), &[RECEIPT, (ASYNC, &url)]).await, 401);
    station.bench.engine.upkeep().await;
    assert!(service.requests().is_empty() && station.delivered().is_empty());
}

#[tokio::test]
async fn a_receipt_is_tried_again_after_growing_pauses() {
    let calls = AtomicUsize::new(0);
    let service = Service::start(None, move |_| {
        Some(response(
            if calls.fetch_add(1, Ordering::Relaxed) < 2 { "503 No" } else { "200 OK" },
            "",
        ))
    })
    .await;
    let (station, url) = posting_to(&service);
    assert_eq!(station.status(&Entity::payload(), &[PASSWORD, RECEIPT, (ASYNC, &url)]).await, 200);
    for (seconds, attempts) in [(0, 1), (4, 1), (1, 2), (9, 2), (1, 3), (9999, 3)] {
        station.bench.clock.advance(Duration::from_secs(seconds));
        station.bench.another_node().upkeep().await;
        assert_eq!(service.requests().len(), attempts);
    }
    assert_eq!(service.requests()[0].body, service.requests()[2].body);
}

#[tokio::test]
async fn a_receipt_is_given_up_after_three_days() {
    let service = Service::answering("500 No", "").await;
    let (station, url) = posting_to(&service);
    assert_eq!(station.status(&Entity::payload(), &[PASSWORD, RECEIPT, (ASYNC, &url)]).await, 200);
    for _ in 0..6 {
        station.bench.engine.upkeep().await;
        station.bench.clock.advance(Duration::from_secs(24 * 3600));
    }
    assert_eq!(service.requests().len(), 4);
}

#[tokio::test]
async fn a_replayed_message_cannot_queue_receipts_without_end() {
    let url = "https://acme.example/mdn";
    let station = Station::new(&format!("{MLS}, partner.acme.receiptUrls: '{url}'"));
    let (captured, asks) = (Entity::payload().signed(&ACME), [RECEIPT, (ASYNC, url)]);
    for _ in 0..=1000 {
        assert_eq!(station.status(&captured, &asks).await, 200);
    }
    for headers in [&asks[..], &[RECEIPT, (ASYNC, url), ("AS2-To", "THEM")]] {
        let refusal = station.bench.engine.handle(station.request(&captured, headers)).await;
        assert!(matches!(refusal, Err(Refusal::Unavailable(why)) if why.contains("too many")));
    }
    let mut new = Entity::payload();
    new.body.extend(b"more");
    assert_eq!(station.status(&new.signed(&ACME), &asks).await, 200);
    assert_eq!(station.delivered().len(), 2);
}
