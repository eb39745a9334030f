use std::time::Duration;

use authgraph_engine::testing::Bench;
use authgraph_states::factors::RECOVERY_CODES;

use super::{after, enrolments, id, shown};
use crate::support::{ALICE, BOB, bench, post};

const FLOW: &str = "
domains: {login: {entry: A}, setup: {entry: B}}
states:
  A: {PASSWORD, results: {ok: Code}}
  B: {PASSWORD, results: {ok: Enrol}}
  Code: {class: recovery-code, results: {ok: Done}}
  Enrol: {class: recovery-code-enrol, results: {ok: Done}}";

const OK: &str = "Code:ok Done => Login";
const FAILED: &str = "Code:failed => Wait";
const NONE: &str = "Code:notEnrolled => Wait";

async fn given(codes: &[&str], lifetime: Option<Duration>) -> Bench {
    let (bench, codes) = (bench(FLOW), Vec::from_iter(codes.iter().map(|code| code.to_string())));
    enrolments(&bench).set_recovery_codes(&id("alice"), &codes, lifetime).await.unwrap();
    bench
}

async fn try_code(bench: &Bench, user: &[(&str, &str)], code: &str) -> String {
    post(&mut after(bench, "login", user).await.0, &[("recoveryCode", code)]).await
}

#[tokio::test]
async fn each_code_works_once_however_it_is_typed() {
    let bench = given(&["AB01-1234", "CDEF-5678"], None).await;
    assert_eq!(try_code(&bench, BOB, "AB01-1234").await, NONE);
    assert_eq!(try_code(&bench, ALICE, "-").await, FAILED);
    assert_eq!(try_code(&bench, ALICE, " abOl I234\n").await, OK);
    assert_eq!(try_code(&bench, ALICE, "AB01-1234").await, FAILED);
    assert_eq!(try_code(&bench, ALICE, "ｃｄｅｆ–٥٦٧٨\u{3164}").await, OK);
    assert_eq!(try_code(&bench, ALICE, "CDEF-5678").await, NONE);
}

#[tokio::test(flavor = "multi_thread")]
async fn of_racing_sessions_one_gets_in() {
    let (bench, mut racers) = (given(&["A", "B"], None).await, tokio::task::JoinSet::new());
    for _ in 0..5 {
        let mut client = after(&bench, "login", ALICE).await.0;
        racers.spawn(async move { post(&mut client, &[("recoveryCode", "A")]).await });
    }
    assert_eq!(racers.join_all().await.iter().filter(|trace| *trace == OK).count(), 1);
}

#[tokio::test]
async fn guesses_are_bounded_and_codes_may_expire() {
    let bench = given(&["A", "B"], Some(Duration::from_secs(1000))).await;
    for _ in 0..5 {
        assert_eq!(try_code(&bench, ALICE, "X").await, FAILED);
    }
    assert_eq!(try_code(&bench, ALICE, "A").await, "Code:locked => Wait");
    bench.clock.advance(Duration::from_secs(999));
    assert_eq!(try_code(&bench, ALICE, "A").await, OK);
    bench.clock.advance(Duration::from_secs(1));
    assert_eq!(try_code(&bench, ALICE, "B").await, NONE);
}

#[tokio::test]
async fn new_codes_replace_the_old_once_they_are_saved() {
    let bench = given(&["A", "B"], None).await;
    let (mut client, page) = after(&bench, "setup", ALICE).await;
    let listed = shown(&page, RECOVERY_CODES);
    let codes: std::collections::BTreeSet<_> = listed.lines().collect();
    assert!(codes.len() == 10 && codes.iter().all(|code| code.len() == 19), "{codes:?}");
    let again = client.post(&[("submit", "")]).await.unwrap();
    assert_eq!(shown(&again, RECOVERY_CODES), listed);
    assert_eq!(try_code(&bench, ALICE, codes.first().unwrap()).await, FAILED);
    assert_eq!(try_code(&bench, ALICE, "A").await, OK);

    assert_eq!(post(&mut client, &[("saved", "")]).await, "Enrol:ok Done => Login");
    assert_eq!(try_code(&bench, ALICE, "B").await, FAILED);
    for code in codes {
        assert_eq!(try_code(&bench, ALICE, code).await, OK);
    }
}
