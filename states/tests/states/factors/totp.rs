use std::time::Duration;

use authgraph_engine::run::{Browser, Clock, Ending, Verb};
use authgraph_engine::testing::Bench;
use authgraph_services::identity::TotpKey;
use authgraph_states::factors::TOTP_LINK;
use jiff::Timestamp;

use super::{KEY, after, enrolments, id, shown};
use crate::support::{ALICE, BOB, bench, get, post, trace, try_bench};

const FLOW: &str = "
domains: {login: {entry: A}, setup: {entry: B}}
states:
  A: {PASSWORD, results: {ok: Totp}}
  B: {PASSWORD, results: {ok: Enrol}}
  Totp: {class: totp, results: {ok: Done}}
  Enrol: {class: totp-enrol, properties: {issuer: My Bank}, results: {ok: Done}}";

/// RFC 4226, appendix D: the codes of [`KEY`] for the steps 0 to 5.
const CODES: [&str; 6] = ["755224", "287082", "359152", "969429", "338314", "254676"];

const OK: &str = "Totp:ok Done => Login";
const FAILED: &str = "Totp:failed => Wait";
const LOCKED: &str = "Totp:locked => Wait";

/// Both users have [`KEY`], and it is step 2.
async fn enrolled() -> Bench {
    let bench = bench(FLOW);
    bench.clock.set(Timestamp::from_second(75).unwrap());
    for name in ["alice", "bob"] {
        enrolments(&bench).set_totp(&id(name), KEY.parse().unwrap()).await.unwrap();
    }
    bench
}

async fn try_code(bench: &Bench, user: &[(&str, &str)], code: &str) -> String {
    post(&mut after(bench, "login", user).await.0, &[("code", code)]).await
}

fn current(bench: &Bench, key: &str) -> String {
    key.parse::<TotpKey>().unwrap().code_at(bench.clock.now()).unwrap()
}

#[tokio::test]
async fn one_step_of_drift_is_allowed_each_way() {
    for (step, expected) in [(0, FAILED), (1, OK), (2, OK), (3, OK), (4, FAILED)] {
        assert_eq!(try_code(&enrolled().await, ALICE, CODES[step]).await, expected, "{step}");
    }
    for typed in [" 359 152 ", "\u{200e}۳۵۹-۱۵۲", "３５９\u{3000}１５２"] {
        assert_eq!(try_code(&enrolled().await, ALICE, typed).await, OK, "{typed}");
    }
}

#[tokio::test]
async fn for_each_user_a_step_is_accepted_once_and_earlier_ones_no_more() {
    let bench = enrolled().await;
    for (user, step, expected) in
        [(ALICE, 2, OK), (ALICE, 2, FAILED), (ALICE, 1, FAILED), (BOB, 1, OK), (ALICE, 3, OK)]
    {
        assert_eq!(try_code(&bench, user, CODES[step]).await, expected, "{user:?} {step}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn of_racing_sessions_one_gets_in() {
    let (bench, mut racers) = (enrolled().await, tokio::task::JoinSet::new());
    for _ in 0..5 {
        let mut client = after(&bench, "login", ALICE).await.0;
        racers.spawn(async move { post(&mut client, &[("code", CODES[2])]).await });
    }
    assert_eq!(racers.join_all().await.iter().filter(|trace| *trace == OK).count(), 1);
}

#[tokio::test]
async fn failures_count_across_sessions_and_end_in_a_block() {
    let bench = enrolled().await;
    for round in 1..=6 {
        for _ in 0..5 {
            assert_eq!(try_code(&bench, ALICE, "abcdef").await, FAILED, "{round}");
        }
        assert_eq!(try_code(&bench, ALICE, &current(&bench, KEY)).await, LOCKED);
        assert_eq!(try_code(&bench, BOB, &current(&bench, KEY)).await, OK);
        bench.clock.advance(Duration::from_secs(900));
    }
    bench.clock.advance(Duration::from_secs(400 * 24 * 3600));
    assert_eq!(try_code(&bench, ALICE, &current(&bench, KEY)).await, LOCKED);
    enrolments(&bench).unblock(&id("alice")).await.unwrap();
    assert_eq!(try_code(&bench, ALICE, &current(&bench, KEY)).await, OK);
}

#[tokio::test]
async fn a_right_code_forgets_the_failures_and_a_get_or_an_empty_code_counts_for_nothing() {
    let bench = enrolled().await;
    for step in [1, 2] {
        let mut client = after(&bench, "login", ALICE).await.0;
        for _ in 0..4 {
            assert_eq!(post(&mut client, &[("code", "1")]).await, FAILED);
            assert_eq!(post(&mut client, &[("code", "")]).await, "Totp => Wait");
            assert_eq!(get(&mut client, &[("code", CODES[step])]).await, "Totp => Wait");
        }
        assert_eq!(post(&mut client, &[("code", CODES[step])]).await, OK);
    }
}

#[tokio::test]
async fn a_user_without_a_key_gets_no_further() {
    let bench = bench(FLOW);
    let (mut client, page) = after(&bench, "login", ALICE).await;
    assert_eq!(trace(&page), "A:ok Totp:notEnrolled => Wait");
    assert!(page.error.unwrap().message.as_str().contains("not set up"));
    assert_eq!(post(&mut client, &[("code", "000000")]).await, "Totp:notEnrolled => Wait");
}

#[tokio::test]
async fn a_key_may_come_from_the_flow() {
    let flow = |properties: &str| {
        let flow = FLOW.replace("class: totp,", &format!("class: totp, properties: {properties},"));
        try_bench(&authgraph_states::registry(), &flow)
    };
    let bench = flow(&format!("{{secret: {KEY}, digits: 8}}")).unwrap();
    bench.clock.set(Timestamp::from_second(1_111_111_109).unwrap());
    assert_eq!(try_code(&bench, ALICE, "7081804").await, FAILED);
    assert_eq!(try_code(&bench, ALICE, "07081804").await, OK);
    assert_eq!(try_code(&bench, ALICE, "07081804").await, FAILED);

    let bench = flow("{secret: '${sess:unset}'}").unwrap();
    assert_eq!(try_code(&bench, ALICE, "123456").await, "Totp:notEnrolled => Wait");
    for unfit in ["{secret: not-base-32!}", "{secret: 'env://SHORT'}", "{secret: ''}"] {
        assert!(flow(unfit).is_err(), "{unfit}");
    }
}

/// The domain `kiosk` has [`KEY`] in the flow, and it is step 2.
fn with_kiosk() -> Bench {
    let flow = FLOW.replace("{entry: B}", "{entry: B}, kiosk: {entry: C}");
    let bench = bench(&format!(
        "{flow}
  C: {{PASSWORD, results: {{ok: Kiosk}}}}
  Kiosk: {{class: totp, properties: {{secret: {KEY}}}, results: {{ok: Done}}}}"
    ));
    bench.clock.set(Timestamp::from_second(75).unwrap());
    bench
}

async fn try_at_kiosk(bench: &Bench, code: &str) -> String {
    post(&mut after(bench, "kiosk", ALICE).await.0, &[("code", code)]).await
}

#[tokio::test]
async fn enrolling_lifts_no_lock_on_a_key_from_the_flow_but_an_operator_does() {
    let (bench, alice) = (with_kiosk(), id("alice"));
    for _ in 0..5 {
        assert_eq!(try_at_kiosk(&bench, "abcdef").await, "Kiosk:failed => Wait");
    }
    let all = enrolments(&bench);
    all.set_totp(&alice, TotpKey::generate().unwrap()).await.unwrap();
    assert_eq!(try_at_kiosk(&bench, CODES[2]).await, "Kiosk:locked => Wait");
    all.unblock(&alice).await.unwrap();
    assert_eq!(try_at_kiosk(&bench, CODES[2]).await, "Kiosk:ok Done => Login");
}

#[tokio::test]
async fn a_code_of_a_key_from_the_flow_earns_no_guesses_at_the_enrolled_one() {
    let bench = with_kiosk();
    enrolments(&bench).set_totp(&id("alice"), TotpKey::generate().unwrap()).await.unwrap();
    for _ in 0..4 {
        assert_eq!(try_code(&bench, ALICE, "abcdef").await, FAILED);
    }
    assert_eq!(try_at_kiosk(&bench, CODES[2]).await, "Kiosk:ok Done => Login");
    assert_eq!(try_code(&bench, ALICE, "abcdef").await, FAILED);
    assert_eq!(try_code(&bench, ALICE, "abcdef").await, LOCKED);
}

#[tokio::test]
async fn a_key_is_enrolled_only_by_its_code_and_proves_nothing_by_that() {
    let bench = enrolled().await;
    let (mut client, page) = after(&bench, "setup", ALICE).await;
    let address = shown(&page, TOTP_LINK);
    assert!(address.starts_with("otpauth://totp/My%20Bank:alice?secret="), "{address}");
    assert!(address.contains(&shown(&page, "totp.key").replace(' ', "")));
    let again = client.post(&[("code", "abcdef")]).await.unwrap();
    assert_eq!(
        (trace(&again), shown(&again, TOTP_LINK)),
        ("Enrol => Wait".into(), address.clone())
    );
    assert_eq!(try_code(&bench, ALICE, CODES[1]).await, OK, "the old key holds so far");

    let code = current(&bench, &address);
    let done = client.post(&[("code", &code)]).await.unwrap();
    assert_eq!(done.principal.unwrap().factors.to_string(), "knowledge");
    assert_eq!(try_code(&bench, ALICE, &code).await, FAILED, "that code is spent");
    bench.clock.advance(Duration::from_secs(30));
    assert_eq!(try_code(&bench, ALICE, CODES[3]).await, FAILED, "the old key is gone");
    assert_eq!(try_code(&bench, ALICE, &current(&bench, &address)).await, OK);
}

#[tokio::test]
async fn a_key_that_was_shown_for_one_user_is_not_enrolled_for_the_next() {
    let bench = bench(&FLOW.replace("My Bank}, results: {", "My Bank}, results: {cancel: B, "));
    let (mut client, page) = after(&bench, "setup", BOB).await;
    assert_eq!(post(&mut client, &[("cancel", "")]).await, "Enrol:cancel B => Wait");
    post(&mut client, ALICE).await;
    let code = current(&bench, &shown(&page, TOTP_LINK));
    assert_eq!(post(&mut client, &[("code", &code)]).await, "Enrol => Wait");
}

#[tokio::test]
async fn only_a_browser_is_told_why_a_user_without_an_app_has_failed() {
    let flow = FLOW.replace("totp, results: {", "totp, results: {notEnrolled: Failed, ");
    let bench = bench(&(flow + "\n  Failed: {class: error}"));
    for browser in [None, Some(Browser::default())] {
        let (mut client, is_browser) = (bench.client(), browser.is_some());
        let mut request = client.request(Verb::Post, ALICE);
        request.browser = browser;
        let reply = client.send(request).await.unwrap();
        assert_eq!((reply.ending, reply.error.is_some()), (Ending::Error, is_browser));
    }
}

#[tokio::test]
async fn a_page_that_kept_refusing_the_login_is_tried_again_ten_seconds_later() {
    let bench = enrolled().await;
    let (mut client, _) = after(&bench, "login", ALICE).await;
    assert_eq!(post(&mut client, &[("code", CODES[2])]).await, OK);
    let mut is_sent_back = Vec::new();
    for pause in [0, 0, 0, 0, 0, 11] {
        bench.clock.advance(Duration::from_secs(pause));
        let mut request = client.request(Verb::Get, &[]);
        (request.browser, request.return_to) = (Some(Browser::default()), Some("/page".into()));
        is_sent_back.push(client.send(request).await.unwrap().ending == Ending::Login);
    }
    assert_eq!(is_sent_back, [true, true, true, true, false, true]);
}
