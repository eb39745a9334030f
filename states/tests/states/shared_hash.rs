//! `shared-hash`. Each MD5 key is written out as the published description composes it.

use std::time::Duration;

use authgraph_engine::run::{Request, Scheme, Site, Verb};
use authgraph_engine::source::Color;
use authgraph_engine::testing::Bench;
use openssl::hash::{MessageDigest, hash};

use crate::support::{bench, try_bench};

const XYZ: &str = "client.XYZ.formid: webx001h, client.XYZ.prefix: pppp, client.XYZ.suffix: ssss";
const NEW: &str = "client.NEW.formid: portal, client.NEW.key: a key for these scenarios only";

/// The published example's time: 17:03 in New York.
const EXAMPLE_TIME: &str = "2009-01-22T22:03:00Z";
const WITH_SPACES: &str = "e3bf28fe91e71c3620c9324ff044c488";
const WITH_PERIODS: &str = "d0d7208582d282aef75924efc30b7b21";

fn flow(properties: &str) -> String {
    format!(
        "states:\n  HandOff:\n    class: shared-hash\n    properties: {{{properties}}}\n    results: {{ok: Done, failed: Error}}"
    )
}

fn at(time: &str, more: &str) -> Bench {
    let bench = bench(&flow(&format!("{XYZ}, {more}")));
    bench.clock.set(time.parse().unwrap());
    bench
}

fn md5(key: &str) -> String {
    let digest = hash(MessageDigest::md5(), key.as_bytes()).unwrap();
    digest.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// What the partner's page posts, with some fields changed.
fn hand_off(bench: &Bench, password: &str, changes: &[(&str, &str)]) -> Request {
    let usual = [("formid", "webx001h"), ("client", "XYZ"), ("user", "111223333")];
    let fields = [&usual[..], &[("password", password), ("action", "LogIn")], changes].concat();
    let mut request = bench.client().request(Verb::Post, &fields);
    (request.site, request.scheme) = (Site::Foreign, Scheme::Https);
    request
}

async fn user_of(bench: &Bench, request: Request) -> Option<String> {
    let reply = bench.engine.handle(request).await.unwrap();
    assert_ne!(reply.error.map(|error| error.code), Some(99));
    reply.principal.map(|principal| principal.user.to_string())
}

async fn logs_in(bench: &Bench, password: &str) -> bool {
    user_of(bench, hand_off(bench, password, &[])).await.is_some()
}

#[tokio::test]
async fn the_published_digest_needs_periods_and_the_published_text_spaces() {
    let (spaces, periods) = (at(EXAMPLE_TIME, ""), at(EXAMPLE_TIME, "padding: ."));
    assert!(!logs_in(&spaces, WITH_PERIODS).await && !logs_in(&periods, WITH_SPACES).await);
    assert!(logs_in(&periods, WITH_PERIODS).await);
    let user = user_of(&spaces, hand_off(&spaces, WITH_SPACES, &[])).await;
    assert_eq!(user.unwrap(), "XYZ:111223333");
}

#[tokio::test]
async fn this_minute_and_the_one_before_pass_across_every_boundary() {
    for (now, good, bad) in [
        ("2009-01-22T22:03:59Z", ["221703", "221702"], ["221701", "221704"]),
        ("2030-01-22T22:00:00Z", ["221700", "221659"], ["221658", "221759"]),
        ("2030-01-22T05:00:30Z", ["220000", "212359"], ["222359", "222400"]),
        ("2030-03-01T05:00:00Z", ["010000", "282359"], ["312359", "002359"]),
        ("2028-03-01T05:00:00Z", ["010000", "292359"], ["282359", "010001"]),
        ("2031-01-01T05:00:00Z", ["010000", "312359"], ["012359", "010500"]),
        // The clocks go forward, and back.
        ("2030-03-10T07:00:10Z", ["100300", "100159"], ["100259", "100200"]),
        ("2030-11-03T06:00:10Z", ["030100", "030159"], ["030059", "030200"]),
    ] {
        let bench = at(now, "");
        for (minutes, passes) in [(good, true), (bad, false)] {
            for minute in minutes {
                let digest = md5(&format!("pppp111223333         {minute}ssss"));
                assert_eq!(logs_in(&bench, &digest).await, passes, "{minute} at {now}");
            }
        }
    }
    let zurich = at(EXAMPLE_TIME, "timeZone: Europe/Zurich");
    assert!(logs_in(&zurich, &md5("pppp111223333         222303ssss")).await);
}

#[tokio::test]
async fn each_account_format_gives_one_user_however_the_account_is_sent() {
    for (format, field, sent, user) in [
        ("left", "4711              ", ["4711", "4711     "], "XYZ:4711"),
        ("right-zeros", "000004711         ", ["4711", "000004711"], "XYZ:000004711"),
        ("right-spaces", "     4711         ", ["4711", "     4711"], "XYZ:4711"),
        ("right-zeros", "AB-7              ", ["AB-7", "AB-7 "], "XYZ:AB-7"),
        ("right-spaces", "123456789012345678", ["123456789012345678"; 2], "XYZ:123456789012345678"),
    ] {
        let bench =
            at(EXAMPLE_TIME, &format!("singleUse: false, client.XYZ.accountFormat: {format}"));
        for sent in sent {
            let request =
                hand_off(&bench, &md5(&format!("pppp{field}221703ssss")), &[("user", sent)]);
            assert_eq!(user_of(&bench, request).await.as_deref(), Some(user), "{format} {sent}");
        }
    }
    let periods = at(EXAMPLE_TIME, "padding: .");
    let request = hand_off(&periods, WITH_PERIODS, &[("user", "111223333.")]);
    assert_eq!(user_of(&periods, request).await.unwrap(), "XYZ:111223333");
}

#[tokio::test]
async fn a_digest_is_spent_in_either_case_and_for_over_a_year() {
    let bench = at(EXAMPLE_TIME, "");
    assert!(logs_in(&bench, &WITH_SPACES.to_uppercase()).await);
    assert!(!logs_in(&bench, WITH_SPACES).await);
    let reusable = at(EXAMPLE_TIME, "singleUse: false");
    for time in [EXAMPLE_TIME, "2009-02-22T22:03:00Z", "2010-02-22T22:03:00Z"] {
        [&bench, &reusable].iter().for_each(|own| own.clock.set(time.parse().unwrap()));
        assert!(!logs_in(&bench, WITH_SPACES).await && logs_in(&reusable, WITH_SPACES).await);
    }
}

#[tokio::test]
async fn of_racing_copies_on_several_nodes_one_logs_in() {
    let bench = at(EXAMPLE_TIME, "");
    let copies = (0..20).map(|_| {
        let (node, request) = (bench.another_node(), hand_off(&bench, WITH_SPACES, &[]));
        async move { node.handle(request).await.unwrap().principal }
    });
    let replies = copies.collect::<tokio::task::JoinSet<_>>().join_all().await;
    assert_eq!(replies.into_iter().flatten().count(), 1);
}

#[tokio::test]
async fn a_wrong_or_missing_field_fails_and_spends_nothing() {
    let other = "client.B.formid: webx001h, client.B.prefix: bbbb, client.B.suffix: ssss";
    let bench = at(EXAMPLE_TIME, other);
    let mut requests = Vec::from(
        [
            ("client", "xyz"),
            ("client", "B"),
            ("formid", "other"),
            ("action", "LogOut"),
            ("user", "111223334"),
            ("user", "111223333         X"),
            ("user", "1112233é"),
            ("user", ""),
            ("password", ""),
            ("password", &WITH_SPACES[..30]),
        ]
        .map(|change| hand_off(&bench, WITH_SPACES, &[change])),
    );
    let good = hand_off(&bench, WITH_SPACES, &[]);
    for field in good.inargs.keys() {
        requests.push(good.clone());
        requests.last_mut().unwrap().inargs.remove(field);
    }
    let (mut link, mut plain) = (good.clone(), good.clone());
    (link.verb, plain.scheme) = (Verb::Get, Scheme::Http);
    for request in requests.into_iter().chain([link, plain.clone()]) {
        assert_eq!(user_of(&bench, request).await, None);
    }
    assert!(user_of(&bench, good).await.is_some());
    assert!(user_of(&at(EXAMPLE_TIME, "requireHttps: false"), plain).await.is_some());
}

#[tokio::test]
async fn the_user_id_can_be_shaped() {
    let bench = at(EXAMPLE_TIME, "userId: '${inargs:user}@school'");
    let request = hand_off(&bench, WITH_SPACES, &[("user", "111223333 ")]);
    assert_eq!(user_of(&bench, request).await.unwrap(), "111223333@school");
}

#[tokio::test]
async fn an_hmac_is_good_once_and_for_two_minutes() {
    // From `openssl dgst -sha256 -hmac`.
    const DIGEST: &str = "6cb3aaf0cdfca84aa993ccf58c7e1a271cc079ac405030c9be0ca24641b78308";
    let send = async |bench: &Bench, change: (&str, &str)| {
        let fields = [("client", "NEW"), ("formid", "portal"), ("user", "alice")];
        let fields = [&fields[..], &[("timestamp", EXAMPLE_TIME), change]].concat();
        user_of(bench, hand_off(bench, DIGEST, &fields)).await
    };
    let same = ("user", "alice");
    for (now, passes) in [
        ("2009-01-22T22:02:29Z", false),
        ("2009-01-22T22:02:30Z", true),
        ("2009-01-22T22:05:00Z", true),
        ("2009-01-22T22:05:01Z", false),
        ("2009-02-22T22:03:00Z", false),
    ] {
        assert_eq!(send(&at(now, NEW), same).await.is_some(), passes, "{now}");
    }
    let bench = at(EXAMPLE_TIME, NEW);
    assert_eq!(send(&bench, ("user", "bob")).await, None);
    assert_eq!(send(&bench, ("timestamp", "2009-01-22T22:03:01Z")).await, None);
    assert_eq!(send(&bench, same).await.unwrap(), "NEW:alice");
    bench.clock.advance(Duration::from_secs(100));
    assert_eq!(send(&bench, same).await, None);
}

#[test]
fn md5_and_ids_that_partners_share_are_warned_of() {
    let warnings = |properties: &str| bench(&flow(properties)).warnings.render(Color::Plain);
    assert!(warnings(XYZ).contains("md5-hand-off") && !warnings(XYZ).contains("pppp"));
    assert!(!warnings(NEW).contains("md5-hand-off"));
    let bare = "userId: '${inargs:user}'";
    let shares_ids = |properties: String| {
        crate::support::findings(
            &(flow(&properties) + "\n  Done: {class: done}\n  Error: {class: error}"),
        )
        .iter()
        .any(|found| found.starts_with("shared-user-ids"))
    };
    assert!(shares_ids(format!("{XYZ}, {NEW}, {bare}")));
    assert!(!shares_ids(format!("{NEW}, {bare}")) && !shares_ids(format!("{XYZ}, {NEW}")));
}

#[test]
fn a_mistake_in_the_properties_is_named() {
    for (properties, message) in [
        ("padding: .".into(), "has no partner"),
        ("client.A.key: 0123456789abcdef".into(), "`client.A.formid`"),
        ("client.A.formid: f, client.A.prefix: pppp".into(), "a `prefix` and a `suffix`"),
        ("client.A.formid: f, client.A.key: short".into(), "at least 16"),
        ("client.A.formid: f, client.A.prefix: '', client.A.suffix: ''".into(), "at least 4"),
        (NEW.replace("NEW", "a:b"), "without a space or colon"),
        (format!("{XYZ}, padding: 0"), "one space or punctuation mark"),
        (format!("{XYZ}, timeZone: Eastern"), "IANA time zone"),
        (format!("{XYZ}, userId: '${{inargs:name}}'"), "the digest does not cover"),
    ] {
        let report = try_bench(&authgraph_states::registry(), &flow(&properties)).err().unwrap();
        assert!(report.contains(message), "{report}");
    }
}
