//! Who gets in.

use std::collections::HashSet;
use std::time::Duration;

use authgraph_engine::run::Verb;

use super::message::{ACME, EXPIRED, Entity, IMPOSTOR, OURS, SUCCESSOR};
use super::{MLS, PASSWORD, RECEIPT, STRICT, Station};

/// `acme:wrong`
const WRONG_PASSWORD: (&str, &str) = ("Authorization", "Basic YWNtZTp3cm9uZw==");

#[tokio::test]
async fn the_decision_table_holds() {
    // The rows with any pass: credentials, signature, AS2-From, and the five columns.
    const PASSES: [(&str, &str, &str, &str); 5] = [
        ("none", "valid", "ACME", "x...."),
        ("valid", "none", "OTHER", ".x..."),
        ("valid", "none", "ACME", ".xx.."),
        ("valid", "valid", "OTHER", ".x.x."),
        ("valid", "valid", "ACME", "xxxxx"),
    ];
    let columns =
        [[true; 3], [false; 3], [false, true, false], [false, false, true], [false, true, true]];
    let payload = Entity::payload();
    let messages = [
        ("none", payload.clone()),
        ("invalid", payload.signed(&IMPOSTOR)),
        ("valid", payload.signed(&ACME)),
    ];
    for (column, [mls, mismatch, signature]) in columns.into_iter().enumerate() {
        let station = Station::new(&format!(
            "{STRICT}, partner.acme.mls: {mls}, partner.acme.rejectMismatch: {mismatch}, \
             partner.acme.requireSignature: {signature}"
        ));
        for (credentials, header) in
            [("none", ("Subject", "x")), ("valid", PASSWORD), ("invalid", WRONG_PASSWORD)]
        {
            for ((signature, message), from) in
                messages.iter().flat_map(|own| [(own, "ACME"), (own, "OTHER")])
            {
                let row = PASSES
                    .iter()
                    .find(|row| (row.0, row.1, row.2) == (credentials, signature, from));
                let passes = row.is_some_and(|row| row.3.as_bytes()[column] == b'x');
                let expected = if passes {
                    200
                } else if credentials == "valid" {
                    403
                } else {
                    401
                };
                let before = station.delivered().len();
                let status = station.status(message, &[header, ("AS2-From", from)]).await;
                let delivered = station.delivered().len() > before;
                assert_eq!(
                    (status, delivered),
                    (expected, passes),
                    "{column} {credentials} {signature} {from}"
                );
            }
        }
        assert!(
            station.inbox.documents().iter().all(|document| document.partner.as_str() == "acme")
        );
    }
}

#[tokio::test]
async fn both_checks_are_on_by_default_and_with_mls() {
    let off = "partner.acme.rejectMismatch: false, partner.acme.requireSignature: false";
    for partner in [STRICT.into(), format!("{STRICT}, partner.acme.mls: true, {off}")] {
        let (station, signed) = (Station::new(&partner), Entity::payload().signed(&ACME));
        assert_eq!(station.status(&Entity::payload(), &[PASSWORD]).await, 403);
        assert_eq!(station.status(&signed, &[PASSWORD, ("AS2-From", "acme")]).await, 403);
        assert_eq!(station.status(&signed, &[PASSWORD, ("AS2-To", "THEM")]).await, 403);
        assert_eq!(station.status(&signed, &[PASSWORD]).await, 200);
    }
}

#[tokio::test]
async fn an_empty_authorization_header_is_no_credentials() {
    let (station, signed) = (Station::new(MLS), Entity::payload().signed(&ACME));
    for (value, status) in [
        ("", 200),
        ("Basic", 200),
        ("basic ", 200),
        ("Basic Og==", 200),
        ("Bearer x", 401),
        ("Basic !", 401),
        ("Basic YWNtZTo=", 401),
    ] {
        assert_eq!(station.status(&signed, &[("Authorization", value)]).await, status, "{value}");
    }
}

#[tokio::test]
async fn an_anonymous_client_gets_one_answer_whatever_is_wrong() {
    let station = Station::new(&format!("{STRICT}, partner.acme.mls: true, maxInflatedBytes: 10"));
    let (payload, signed) = (Entity::payload(), Entity::payload().signed(&ACME));
    let mut garbled = signed.encrypted(&OURS);
    garbled.body.iter_mut().rev().take(20).for_each(|byte| *byte ^= 1);
    let mut requests = vec![
        station.request(&signed, &[RECEIPT, WRONG_PASSWORD]),
        station.request(&signed, &[RECEIPT, ("AS2-From", "NOBODY")]),
        station.request(&signed, &[RECEIPT, ("Message-ID", "")]),
    ];
    for message in [
        payload.clone(),
        payload.signed(&IMPOSTOR),
        signed.altered(b"ISA", b"ISB"),
        signed.encrypted(&ACME),
        payload.encrypted(&OURS),
        signed.compressed(),
        garbled,
        Entity::new(&signed.headers, ""),
    ] {
        requests.push(station.request(&message, &[RECEIPT]));
    }
    let [mut link, mut twice] = [(); 2].map(|()| station.request(&signed, &[]));
    link.verb = Verb::Get;
    twice.headers.append("as2-from", "OTHER".parse().unwrap());
    let mut answers = HashSet::new();
    for request in requests.into_iter().chain([link, twice]) {
        let answer = station.handle(request).await;
        assert_eq!(answer.status, 401);
        answers.insert(format!("{:?} {:?}", answer.headers, answer.body));
    }
    assert_eq!((answers.len(), station.delivered().len()), (1, 0));
}

#[tokio::test]
async fn a_password_is_checked_against_its_own_partners_certificate() {
    let other = "partner.b.as2From: B, partner.b.mls: true, partner.b.certificate: next.der";
    let station = Station::new(&format!("{STRICT}, partner.acme.rejectMismatch: false, {other}"));
    let disposition =
        station.disposition(&Entity::payload().signed(&SUCCESSOR), &[("AS2-From", "B")]).await;
    assert_eq!(disposition, "processed/error: authentication-failed");
    assert_eq!(station.status(&Entity::payload().signed(&ACME), &[("AS2-From", "B")]).await, 401);
}

#[tokio::test]
async fn any_pinned_certificate_may_sign_while_it_is_valid() {
    let partner = MLS.replace("acme.crt", "'expired.crt, acme.crt,next.der'");
    let strict = Station::new(&partner);
    let lenient = Station::new(&format!("{partner}, partner.acme.allowExpiredCertificate: true"));
    for (signer, statuses) in [
        (&*ACME, [200, 200]),
        (&SUCCESSOR, [200, 200]),
        (&EXPIRED, [401, 200]),
        (&OURS, [401, 401]),
    ] {
        let signed = Entity::payload().signed(signer);
        assert_eq!(
            [strict.status(&signed, &[]).await, lenient.status(&signed, &[]).await],
            statuses
        );
    }
    for (time, status) in [("2029-12-31T23:59:59Z", 200), ("2019-12-31T23:59:59Z", 401)] {
        strict.bench.clock.set(time.parse().unwrap());
        assert_eq!(strict.status(&Entity::payload().signed(&EXPIRED), &[]).await, status, "{time}");
    }
}

#[tokio::test]
async fn only_the_allowed_networks_may_send() {
    let networks = "partner.acme.allowedNetworks: '192.0.2.0/24, 2001:db8::1'";
    let station = Station::new(&format!("{STRICT}, partner.acme.mls: true, {networks}"));
    for (address, status) in [
        ("192.0.2.9", 200),
        ("::ffff:192.0.2.9", 200),
        ("2001:db8::1", 200),
        ("192.0.3.9", 401),
        ("unknown", 401),
    ] {
        for headers in [&[PASSWORD][..], &[]] {
            let mut request = station.request(&Entity::payload().signed(&ACME), headers);
            request.client_address = address.parse().ok();
            assert_eq!(station.handle(request).await.status, status, "{address}");
        }
    }
}

#[tokio::test]
async fn a_password_may_be_given_as_a_hash() {
    // The Argon2 reference implementation's vector for `password`.
    let argon2 =
        "$argon2i$v=19$m=256,t=2,p=1$c29tZXNhbHQ$iekCn0Y3spW+sCcFanM2xBT63UP2sghkUoHLIUpWRS8";
    assert_takes_only_the_password_of(argon2).await;
    // From htpasswd.
    assert_takes_only_the_password_of("$apr1$VpYF8xUn$2A4BeNaB4y.JZjZ1omCUI/").await;
}

async fn assert_takes_only_the_password_of(hash: &str) {
    let station = Station::new(&STRICT.replace("open sesame", &format!("'{hash}'")));
    let signed = Entity::payload().signed(&ACME);
    for (pair, status) in [
        (format!("acme:{hash}"), 401),
        ("nobody:password".into(), 401),
        ("acme:password".into(), 200),
        ("acme:password".into(), 200),
        ("acme:Password".into(), 401),
    ] {
        let header = format!("Basic {}", openssl::base64::encode_block(pair.as_bytes()));
        assert_eq!(station.status(&signed, &[("Authorization", &header)]).await, status, "{pair}");
    }
}

#[tokio::test]
async fn guessing_shuts_out_one_address_for_the_rest_of_the_minute() {
    let station = Station::lenient("");
    let from = async |address: &str, password| {
        let mut request = station.request(&Entity::payload(), &[password]);
        request.client_address = address.parse().ok();
        station.handle(request).await.status
    };
    for guess in 0..100 {
        assert_eq!(from("2001:db8::ffff", PASSWORD).await, 200);
        assert_eq!(from(&format!("2001:db8::{guess}"), WRONG_PASSWORD).await, 401);
    }
    assert_eq!(from("2001:db8::ffff", PASSWORD).await, 401);
    assert_eq!(from("192.0.2.1", PASSWORD).await, 200);
    station.bench.clock.advance(Duration::from_secs(60));
    assert_eq!(from("2001:db8::ffff", PASSWORD).await, 200);
}
