//! What is stored: its encryption, and when it goes.

use authgraph_engine::run::Clock;
use authgraph_engine::store::{Durability, Expect, Key, Record, Store, Write};
use authgraph_engine::testing::Bench;
use authgraph_services::identity::{TotpKey, User, UserStatus};
use authgraph_states::factors::{Authenticator, TOTP_LINK};

use super::{KEY, after, enrolments, id, shown, users};
use crate::support::{ALICE, BOB, hosted, post, trace};

const FLOW: &str = "
domains: {login: {entry: A}, setup: {entry: B}}
states:
  A: {class: password-file, properties: {UseridPasswordFile: users}, results: {ok: Totp}}
  B: {class: password-file, propertyRef: A, results: {ok: Enrol}}
  Totp: {class: totp, properties: {definitions: keys.yaml}, results: {ok: Done}}
  Enrol: {class: totp-enrol, propertyRef: Totp, results: {ok: Done}}
  Key: {class: passkey, propertyRef: Totp, properties: {origin: 'http://localhost'}}
  Done: {class: done}";

const KEYS: &str = "recordKeys: {k1: 'file://k1'}";

fn with(flow: &str, definitions: &str) -> Bench {
    try_with(flow, definitions).unwrap_or_else(|report| panic!("{report}"))
}

fn try_with(flow: &str, definitions: &str) -> Result<Bench, String> {
    let files = [
        ("flow.yaml", flow),
        ("keys.yaml", definitions),
        ("k1", "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA="),
        ("users", "alice=wonder\nbob=builder"),
    ];
    hosted(&files).map(|(bench, _)| bench)
}

async fn stored(bench: &Bench, kind: &'static str) -> Vec<(Key, Record)> {
    bench.store.scan(kind, None, 100, bench.clock.now()).await.unwrap()
}

async fn text(bench: &Bench, kind: &'static str) -> String {
    let records = stored(bench, kind).await;
    assert!(!records.is_empty(), "there is no {kind}");
    records.iter().map(|(_, record)| String::from_utf8_lossy(&record.value)).collect()
}

#[tokio::test]
async fn with_record_keys_no_secret_is_readable_in_a_session_or_a_record() {
    let bench = with(FLOW, KEYS);
    let (mut client, page) = after(&bench, "setup", ALICE).await;
    let secret = shown(&page, "totp.key").replace(' ', "");
    assert!(!text(&bench, "session").await.contains(&secret));
    let key: TotpKey = shown(&page, TOTP_LINK).parse().unwrap();
    post(&mut client, &[("code", &key.code_at(bench.clock.now()).unwrap())]).await;
    let record = text(&bench, "enrolment").await;
    assert!(record.contains(r#""key":"k1""#) && !record.contains(&secret), "{record}");
    assert_eq!(trace(&after(&bench, "login", ALICE).await.1), "A:ok Totp => Wait");
}

#[tokio::test]
async fn a_record_opens_for_no_other_user() {
    for renames in [false, true] {
        let bench = with(FLOW, KEYS);
        enrolments(&bench).set_totp(&id("bob"), KEY.parse().unwrap()).await.unwrap();
        let his = text(&bench, "enrolment").await;
        let moved = if renames { his.replace("\"bob\"", "\"alice\"") } else { his };
        let key = Key::hashed("enrolment", &[b"totp", b"alice"]);
        let write = Write::put(key, Expect::Absent, Record::new(moved.into(), None));
        let _ = bench.store.commit(vec![write], Durability::Durable, bench.clock.now()).await;
        assert_eq!(trace(&after(&bench, "login", ALICE).await.1), "A:ok Totp => Error 99");
        assert_eq!(trace(&after(&bench, "login", BOB).await.1), "A:ok Totp => Wait");
    }
}

#[tokio::test]
async fn an_unencrypted_record_is_taken_only_while_unencrypted_hashes_are() {
    let strict =
        "\ncredentialDefinitions: {password: {encryption: true, acceptUnencrypted: false}}";
    for (more, expected) in [("", "A:ok Totp => Wait"), (strict, "A:ok Totp => Error 99")] {
        let bench = with(FLOW, &format!("{KEYS}{more}"));
        users(&bench).enrolments().set_totp(&id("alice"), KEY.parse().unwrap()).await.unwrap();
        assert!(text(&bench, "enrolment").await.contains(KEY));
        assert_eq!(trace(&after(&bench, "login", ALICE).await.1), expected);
        assert_eq!(enrolments(&bench).encrypt_anew().await.ok(), more.is_empty().then_some(1));
        assert_eq!(text(&bench, "enrolment").await.contains(KEY), !more.is_empty());
    }
}

#[test]
fn a_state_that_forgets_the_definitions_is_refused() {
    assert!(try_with(FLOW, KEYS).is_ok());
    let flow = FLOW.replace("totp-enrol, propertyRef: Totp", "totp-enrol");
    let error = try_with(&flow, KEYS).err().unwrap();
    assert!(error.contains("`Totp` and `Enrol` must have the same `definitions`"), "{error}");
}

#[tokio::test]
async fn nothing_is_left_of_a_removed_user_even_without_the_keys() {
    let (bench, alice) = (with(FLOW, KEYS), id("alice"));
    let all = enrolments(&bench);
    users(&bench).create(User::new(alice.clone()), Vec::new()).await.unwrap();
    all.set_totp(&alice, KEY.parse().unwrap()).await.unwrap();
    all.set_recovery_codes(&alice, &["A".into()], None).await.unwrap();
    let site = &bench.engine.graph().node("Key").unwrap().properties;
    Authenticator::default().enrol(&all, &alice, site).await.unwrap();
    assert_eq!(stored(&bench, "enrolment").await.len(), 3);
    assert_eq!(stored(&bench, "enrolment-handle").await.len(), 1);

    users(&bench).set_status("ALICE", UserStatus::Removed).await.unwrap();
    assert!(stored(&bench, "enrolment").await.is_empty());
    assert!(stored(&bench, "enrolment-handle").await.is_empty());
}

#[tokio::test]
async fn ids_that_differ_in_case_are_different_users_and_a_blocked_one_is_locked() {
    let bench = with(FLOW, KEYS);
    enrolments(&bench).set_totp(&id("Alice"), KEY.parse().unwrap()).await.unwrap();
    assert_eq!(trace(&after(&bench, "login", ALICE).await.1), "A:ok Totp:notEnrolled => Wait");

    enrolments(&bench).set_totp(&id("bob"), KEY.parse().unwrap()).await.unwrap();
    users(&bench).create(User::new(id("bob")), Vec::new()).await.unwrap();
    users(&bench).set_status("bob", UserStatus::Blocked).await.unwrap();
    let code = KEY.parse::<TotpKey>().unwrap().code_at(bench.clock.now()).unwrap();
    let mut client = after(&bench, "login", BOB).await.0;
    assert_eq!(post(&mut client, &[("code", &code)]).await, "Totp:locked => Wait");
}
