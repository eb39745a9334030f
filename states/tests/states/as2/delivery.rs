//! Where payloads go, and that each goes once.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::message::{ACME, Entity, OURS, PAYLOAD};
use super::{MLS, PASSWORD, RECEIPT, STRICT, Station, disposition, field};
use crate::service::{Service, response};
use crate::support::{bench, post};

const SAME_ID: (&str, &str) = ("Message-ID", "<same@acme>");
const DUPLICATE: &str = "processed/warning: duplicate-document";
const NOT_DELIVERED: &str = "processed/error: unexpected-processing-error";

fn writing_to(directory: &Path) -> Station {
    Station::load(STRICT, Some(&format!("directory: '{}'", directory.display()))).unwrap()
}

fn names(directory: &Path) -> Vec<String> {
    directory
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect()
}

#[tokio::test]
async fn each_payload_gets_a_file_of_its_own_with_a_safe_name() {
    let root = tempfile::tempdir().unwrap();
    let directory = root.path().join("a/b");
    let (station, long) = (writing_to(&directory), format!("filename={}.edi", "x".repeat(900)));
    for (parameter, ending) in [
        ("filename=order.edi", "+order.edi"),
        ("filename=order.edi", "+order.edi"),
        ("filename=\"../../up.edi\"", "+up.edi"),
        (r"filename=C:\data\win.edi", "+win.edi"),
        ("filename=..", "+payload"),
        ("filename=\"$(x) ;'.sh\"", "+__x____.sh"),
        ("filename*=UTF-8''%C3%A4%00%0A.txt", "+___.txt"),
        (&long, "xx.edi"),
        ("", "+payload"),
    ] {
        let before = if directory.exists() { names(&directory) } else { Vec::new() };
        let message =
            Entity::new(&format!("Content-Disposition: attachment; {parameter}"), PAYLOAD);
        assert_eq!(station.status(&message.signed(&ACME), &[PASSWORD]).await, 200);
        let new: Vec<_> =
            names(&directory).into_iter().filter(|name| !before.contains(name)).collect();
        let [name] = &new[..] else { panic!("{new:?}") };
        assert!(name.starts_with("acme+") && name.ends_with(ending), "{name}");
        assert_eq!(std::fs::read(directory.join(name)).unwrap(), PAYLOAD);
    }
    assert_eq!(names(root.path()), ["a"]);
}

#[tokio::test]
async fn a_failed_write_is_not_acknowledged_and_its_retry_is_no_duplicate() {
    let root = tempfile::tempdir().unwrap();
    let (directory, signed) = (root.path().join("in"), Entity::payload().signed(&ACME));
    std::fs::write(&directory, "in the way").unwrap();
    let station = writing_to(&directory);
    assert_eq!(station.disposition(&signed, &[SAME_ID]).await, NOT_DELIVERED);
    assert_eq!(station.status(&signed, &[PASSWORD, SAME_ID]).await, 503);
    std::fs::remove_file(&directory).unwrap();
    assert_eq!(station.disposition(&signed, &[SAME_ID]).await, "processed");
    assert_eq!(names(&directory).len(), 1);
}

#[tokio::test]
async fn a_service_gets_the_payload_and_must_accept_it() {
    let is_up = AtomicBool::new(false);
    let service = Service::start(None, move |_| {
        Some(response(if is_up.swap(true, Ordering::Relaxed) { "201 Made" } else { "500 No" }, ""))
    })
    .await;
    let station = Station::load(STRICT, Some(&format!("url: '{}/in'", service.url()))).unwrap();
    for expected in [NOT_DELIVERED, "processed", DUPLICATE] {
        assert_eq!(
            station.disposition(&Entity::payload().signed(&ACME), &[SAME_ID]).await,
            expected
        );
    }
    let [first, second] = service.requests().try_into().unwrap();
    assert_eq!((&*second.target, &*second.body), ("/in", PAYLOAD));
    let headers =
        ["content-type", "remote-user", "message-id"].map(|name| second.header(name).unwrap());
    assert_eq!(headers, ["application/EDI-X12", "acme", "<same@acme>"]);
    assert_eq!(first.header("idempotency-key").unwrap(), second.header("idempotency-key").unwrap());
}

#[tokio::test]
async fn a_duplicate_is_acknowledged_with_its_mic_and_not_delivered() {
    let other = "partner.b.as2From: B, partner.b.mls: true, partner.b.certificate: ours.crt";
    let (station, payload) = (Station::lenient(other), Entity::payload());
    assert_eq!(station.status(&payload.signed(&OURS), &[PASSWORD, SAME_ID]).await, 403);
    let first = station.send(&payload, &[PASSWORD, RECEIPT, SAME_ID]).await.body;
    station.bench.clock.advance(Duration::from_secs(29 * 24 * 3600));
    let second = station.send(&payload, &[PASSWORD, RECEIPT, SAME_ID]).await.body;
    assert_eq!([disposition(&first), disposition(&second)], ["processed", DUPLICATE]);
    assert_eq!(
        field(&first, "Received-Content-MIC").unwrap(),
        field(&second, "Received-Content-MIC").unwrap()
    );
    assert_eq!(station.delivered().len(), 1);

    assert_eq!(station.status(&payload.signed(&OURS), &[("AS2-From", "B"), SAME_ID]).await, 200);
    assert_eq!(station.delivered().len(), 2, "another partner's ids are its own");
}

#[tokio::test]
async fn racing_copies_are_all_acknowledged_and_delivered_once() {
    let service = Service::answering("200 OK", "").await;
    let station = Station::load(STRICT, Some(&format!("url: '{}/'", service.url()))).unwrap();
    let request = station.request(&Entity::payload().signed(&ACME), &[PASSWORD]);
    let copies = (0..10).map(|_| {
        let (node, request) = (station.bench.another_node(), request.clone());
        async move { node.handle(request).await.unwrap().answer.unwrap().status.as_u16() }
    });
    assert_eq!(copies.collect::<tokio::task::JoinSet<_>>().join_all().await, [200; 10]);
    assert_eq!(service.requests().len(), 1);
}

#[tokio::test]
async fn a_captured_signature_under_a_new_id_is_a_duplicate() {
    let payload = Entity::payload();
    let der = payload.signature(&ACME);
    let with = |der: &[u8]| {
        Entity::multipart(&[
            &payload,
            &Entity::new("Content-Type: application/pkcs7-signature", der),
        ])
    };
    let indefinite = [b"\x30\x80", &der[4..], b"\0\0"].concat();
    for (more, deliveries) in [("", 1), ("partner.acme.detectReplay: false", 3)] {
        let station = Station::new(&format!("{MLS}, {more}"));
        for message in [with(&der), with(&der).compressed().encrypted(&OURS), with(&indefinite)] {
            assert_eq!(station.status(&message, &[]).await, 200);
        }
        assert_eq!(station.delivered().len(), deliveries);
    }
}

#[tokio::test]
async fn nothing_is_delivered_that_was_not_checked() {
    let flow =
        "states: {Deliver: {class: as2-deliver, properties: {directory: in}, results: {ok: Done}}}";
    assert_eq!(post(&mut bench(flow).client(), &[]).await, "Deliver => Error 99");
}
