//! Mistakes in the properties.

use authgraph_engine::flow::Method;

use super::{MLS, STRICT, Station};

#[test]
fn a_mistake_is_named() {
    let with = |more: &str| format!("{MLS}, {more}");
    for (check, message) in [
        ("maxBodyBytes: 1".into(), "has no partner"),
        ("partner.a.mls: true".into(), "`partner.a.as2From`"),
        ("partner.a.as2From: A".into(), "needs a `username` and `password`, or `mls`"),
        ("partner.a.as2From: A, partner.a.mls: true".into(), "needs a `certificate`"),
        (with("partner.acme.username: acme"), "needs a `password`"),
        (with(&MLS.replace("partner.acme", "partner.b")), "another partner has the same"),
        (MLS.replace("partner.acme", "partner.../x"), "a partner's id"),
        (MLS.replace("ACME", "Zürich"), "printable ASCII"),
        (MLS.replace("acme.crt", "ours.key"), "holds no certificate"),
        (with("partner.acme.allowedNetworks: ''"), "an address or a network"),
        (with("partner.acme.receiptUrls: example.com"), "starts with `https://`"),
        (with("certificate: ours.crt"), "needs the property `privateKey`"),
        (with("certificate: acme.crt, privateKey: ours.key"), "does not belong"),
        (STRICT.replace("open sesame", "''"), "it is empty"),
        (STRICT.replace("open sesame", "$argon2id$v=19"), "this Argon2 hash is cut off"),
        (STRICT.replace("open sesame", "'{SSHA}c2hvcnQ='"), "hash is cut off"),
        (STRICT.replace("open sesame", "pbkdf2_sha256$600000$salt"), "hash is cut off"),
        (STRICT.replace("open sesame", "$2y$10$abc"), "this bcrypt hash is cut off"),
    ] {
        let report = Station::load(&check, None).err().unwrap();
        assert!(report.contains(message), "{report}");
    }
    for (deliver, message) in
        [("", "`directory` or `url`"), ("directory: a, url: 'https://example.com/'", "already")]
    {
        assert!(Station::load(MLS, Some(deliver)).err().unwrap().contains(message));
    }
}

#[test]
fn the_server_is_told_to_read_100_mib_unless_the_flow_says_otherwise() {
    for (more, limit) in [("", 100 << 20), ("maxBodyBytes: 5000", 5000)] {
        let engine = Station::new(&format!("{MLS}, {more}")).bench.engine;
        assert_eq!(engine.intake("as2", Method::Authenticate).unwrap().raw_body, Some(limit));
    }
}
