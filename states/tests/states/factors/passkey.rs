use authgraph_engine::run::{Cookie, Reply};
use authgraph_engine::testing::{Bench, Client};
use authgraph_services::identity::{SecondFactor, User, UserStatus};
use authgraph_states::factors::{Authenticator, PASSKEY_OPTIONS};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine as _};
use serde_json::Value;

use super::{after, enrolments, id, shown, users};
use crate::interruption::interrupted;
use crate::support::{ALICE, BOB, bench, deeply_nested_json, get, post, trace, try_bench};

const ORIGIN: &str = "https://login.example.com";

/// `SITE` stands for the properties of both classes.
const FLOW: &str = "
domains: {second: {entry: A}, setup: {entry: B}, alone: {entry: Key}}
states:
  A: {PASSWORD, results: {ok: Key}}
  B: {PASSWORD, results: {ok: Enrol}}
  Key: {class: passkey, properties: {SITE}, results: {ok: Done}}
  Enrol: {class: passkey-enrol, properties: {SITE}, results: {ok: Done}}";

const OK: &str = "Key:ok Done => Login";
const FAILED: &str = "Key:failed => Wait";

/// A bench whose two states have these further properties.
fn site(of_key: &str, of_enrol: &str) -> Bench {
    let origin = format!("origin: '{ORIGIN}'");
    let flow = FLOW.replacen("SITE", &format!("{origin}, {of_key}"), 1);
    bench(&flow.replace("SITE", &format!("{origin}, {of_enrol}")))
}

async fn answer(device: &mut Authenticator, (mut client, page): (Client, Reply)) -> Reply {
    let response = device.respond(&shown(&page, PASSKEY_OPTIONS), ORIGIN).unwrap();
    client.post(&[("passkey.response", &response)]).await.unwrap()
}

async fn enrol(bench: &Bench, user: &[(&str, &str)]) -> Authenticator {
    let mut device = Authenticator::default();
    let done = answer(&mut device, after(bench, "setup", user).await).await;
    assert_eq!(trace(&done), "Enrol:ok Done => Login");
    assert_eq!(done.principal.unwrap().factors.to_string(), "knowledge");
    device
}

async fn second(bench: &Bench, user: &[(&str, &str)], device: &mut Authenticator) -> String {
    trace(&answer(device, after(bench, "second", user).await).await)
}

async fn alone(bench: &Bench, device: &mut Authenticator) -> Reply {
    answer(device, after(bench, "alone", &[]).await).await
}

#[tokio::test]
async fn a_passkey_is_a_second_factor_for_its_own_user_only() {
    let bench = site("", "");
    assert_eq!(trace(&after(&bench, "second", ALICE).await.1), "A:ok Key:notEnrolled => Wait");
    let (mut hers, mut his) = (enrol(&bench, ALICE).await, enrol(&bench, BOB).await);
    assert_eq!(second(&bench, ALICE, &mut his).await, FAILED);
    assert_eq!(second(&bench, ALICE, &mut hers).await, OK);
}

#[tokio::test]
async fn alone_it_names_an_active_user_of_the_store() {
    let bench = site("", "");
    let mut device = enrol(&bench, ALICE).await;
    assert_eq!(trace(&alone(&bench, &mut device).await), FAILED, "only a directory has her");
    let mut alice = User::new(id("alice"));
    alice.roles.insert("staff".parse().unwrap());
    users(&bench).create(alice, Vec::new()).await.unwrap();
    let who = alone(&bench, &mut device).await.principal.unwrap();
    assert_eq!((who.user, who.roles.len()), (id("alice"), 1));
    assert_eq!(who.factors.to_string(), "knowledge and possession");

    users(&bench).set_status("alice", UserStatus::Blocked).await.unwrap();
    assert_eq!(trace(&alone(&bench, &mut device).await), FAILED);
    users(&bench).set_status("alice", UserStatus::Removed).await.unwrap();
    users(&bench).create(User::new(id("alice")), Vec::new()).await.unwrap();
    assert_eq!(trace(&alone(&bench, &mut device).await), FAILED, "this is another alice");
}

#[tokio::test]
async fn a_block_at_any_moment_of_a_login_by_passkey_holds() {
    let flow = FLOW.replace("SITE", &format!("origin: '{ORIGIN}'"));
    for call in 0.. {
        let bench = bench(&flow);
        let mut device = enrol(&bench, ALICE).await;
        let (users, (engine, interruption)) = (users(&bench), interrupted(&bench, &flow));
        users.create(User::new(id("alice")), Vec::new()).await.unwrap();
        let mut client = Client::new(engine, "alone");
        let page = client.post(&[]).await.unwrap();
        let response = device.respond(&shown(&page, PASSKEY_OPTIONS), ORIGIN).unwrap();
        interruption.before_call(call, async move {
            users.set_status("alice", UserStatus::Blocked).await.unwrap();
        });
        let reply = client.post(&[("passkey.response", &response)]).await;
        let is_blocked = interruption.calls() > call;
        let is_in = reply.is_ok_and(|reply| reply.principal.is_some());
        assert_eq!(is_in, !is_blocked, "before call {call}");
        if is_in {
            return assert!(
                call > 3,
                "a login reads the handle, the user and the key, and commits"
            );
        }
    }
}

#[tokio::test]
async fn it_names_a_user_of_a_directory_if_the_flow_says_so() {
    let bench = site("externalUsers: true", "");
    let mut device = enrol(&bench, ALICE).await;
    assert_eq!(alone(&bench, &mut device).await.principal.unwrap().user, id("alice"));
}

#[tokio::test]
async fn the_first_page_stores_nothing() {
    let mut client = Client::new(site("", "").engine, "alone");
    let page = client.get(&[]).await.unwrap();
    assert!(matches!(page.cookie, Cookie::Keep) && shown(&page, PASSKEY_OPTIONS).is_empty());
}

#[tokio::test]
async fn a_response_is_good_once_for_its_own_challenge_and_origin() {
    let bench = site("", "");
    let mut device = enrol(&bench, ALICE).await;
    let (mut client, mut page) = after(&bench, "second", ALICE).await;
    for origin in
        ["https://login.example.org", "http://login.example.com", "https://login.example.com:444"]
    {
        let response = device.respond(&shown(&page, PASSKEY_OPTIONS), origin).unwrap();
        page = client.post(&[("passkey.response", &response)]).await.unwrap();
        assert_eq!(trace(&page), FAILED, "{origin}");
    }
    let response = device.respond(&shown(&page, PASSKEY_OPTIONS), ORIGIN).unwrap();
    let fields = [("passkey.response", response.as_str())];
    assert_eq!(post(&mut after(&bench, "second", ALICE).await.0, &fields).await, FAILED);
    assert_eq!(get(&mut client, &fields).await, "Key => Wait");
    assert_eq!(post(&mut client, &[("passkey.response", "{}")]).await, FAILED);
    assert_eq!(post(&mut client, &fields).await, FAILED, "the page has a new challenge");
}

#[tokio::test]
async fn client_data_that_nests_past_the_parsers_limit_is_refused() {
    let nested = deeply_nested_json();
    let data = format!(r#"{{"type":"","challenge":"AAAA","origin":"{ORIGIN}","more":{nested}}}"#);
    let bench = site("", "");
    let device = enrol(&bench, ALICE).await;
    for (domain, expected) in [("second", FAILED), ("setup", "Enrol:failed => Wait")] {
        let (mut client, page) = after(&bench, domain, ALICE).await;
        let response = device.clone().respond(&shown(&page, PASSKEY_OPTIONS), ORIGIN).unwrap();
        let mut response: Value = serde_json::from_str(&response).unwrap();
        response["response"]["clientDataJSON"] = BASE64_URL_SAFE_NO_PAD.encode(&data).into();
        let response = response.to_string();
        assert_eq!(post(&mut client, &[("passkey.response", &response)]).await, expected);
    }
}

#[tokio::test]
async fn a_damaged_response_is_refused() {
    let bench = site("", "");
    let mut device = enrol(&bench, ALICE).await;
    let (mut client, mut page) = after(&bench, "second", ALICE).await;
    for part in ["signature", "authenticatorData", "clientDataJSON", "userHandle"] {
        let response = device.respond(&shown(&page, PASSKEY_OPTIONS), ORIGIN).unwrap();
        let mut response: Value = serde_json::from_str(&response).unwrap();
        response["response"][part] = "AAAA".into();
        page = client.post(&[("passkey.response", &response.to_string())]).await.unwrap();
        assert_eq!(trace(&page), FAILED, "{part}");
    }
    for text in ["{}", "null", "<b>", &"[".repeat(50_000)] {
        assert_eq!(post(&mut client, &[("passkey.response", text)]).await, FAILED);
        let mut setup = after(&bench, "setup", ALICE).await.0;
        assert_eq!(post(&mut setup, &[("passkey.response", text)]).await, "Enrol:failed => Wait");
    }
}

#[tokio::test]
async fn a_copy_of_a_key_is_noticed_by_its_counter() {
    let bench = site("", "");
    let mut device = enrol(&bench, ALICE).await;
    let mut copy = device.clone();
    assert_eq!(second(&bench, ALICE, &mut device).await, OK);
    assert_eq!(second(&bench, ALICE, &mut copy).await, FAILED);
}

#[tokio::test]
async fn two_factors_need_user_verification_at_enrolment_and_at_use() {
    let bench = site("", "");
    let mut device = enrol(&bench, ALICE).await;
    device.only_senses_presence = true;
    assert_eq!(second(&bench, ALICE, &mut device).await, FAILED);
    let refused = answer(&mut device, after(&bench, "setup", BOB).await).await;
    assert_eq!(trace(&refused), "Enrol:failed => Wait");

    let bench = site("", "userVerification: false");
    let enrolled = answer(&mut device, after(&bench, "setup", ALICE).await).await;
    assert_eq!(trace(&enrolled), "Enrol:ok Done => Login");
    assert_eq!(trace(&after(&bench, "second", ALICE).await.1), "A:ok Key:notEnrolled => Wait");

    let bench = site("userVerification: false, externalUsers: true", "");
    let mut device = enrol(&bench, ALICE).await;
    device.only_senses_presence = true;
    assert_eq!(
        alone(&bench, &mut device).await.principal.unwrap().factors.to_string(),
        "possession"
    );
}

#[tokio::test]
async fn passkeys_add_up_to_a_limit_or_replace_each_other() {
    let bench = site("", "");
    let mut first = enrol(&bench, ALICE).await;
    for _ in 1..16 {
        enrol(&bench, ALICE).await;
    }
    let refused = answer(&mut Authenticator::default(), after(&bench, "setup", ALICE).await).await;
    assert!(refused.error.unwrap().message.as_str().contains("as many passkeys"));
    assert_eq!(second(&bench, ALICE, &mut first).await, OK);

    let bench = site("", "replace: true");
    let (mut old, mut new) = (enrol(&bench, ALICE).await, enrol(&bench, ALICE).await);
    assert_eq!(second(&bench, ALICE, &mut old).await, FAILED);
    assert_eq!(second(&bench, ALICE, &mut new).await, OK);
}

#[tokio::test]
async fn a_reset_shuts_out_a_passkey_whose_challenge_is_already_open() {
    let bench = site("externalUsers: true", "");
    let mut device = enrol(&bench, ALICE).await;
    let open = after(&bench, "alone", &[]).await;
    enrolments(&bench).reset(&id("alice"), SecondFactor::ALL).await.unwrap();
    assert_eq!(trace(&answer(&mut device, open).await), FAILED);
}

#[test]
fn an_origin_that_browsers_would_refuse_is_an_error() {
    for (properties, cause) in [
        ("", "origin"),
        ("origin: login.example.com", "a scheme and a host"),
        ("origin: 'https://example.com/auth'", "a scheme and a host"),
        ("origin: 'https://${inargs:host}'", "a scheme and a host"),
        ("origin: 'http://example.com'", "need `https`"),
        ("origin: 'https://127.0.0.1'", "IP address"),
        ("origin: 'https://badexample.com', rpId: example.com", "not within"),
        ("origin: 'https://a.example.com, https://b.example.com'", "set `rpId`"),
    ] {
        let report = try_bench(&authgraph_states::registry(), &FLOW.replace("SITE", properties));
        let report = report.err().unwrap_or_default();
        assert!(report.contains(cause), "{properties}: {report}");
    }
    bench(&FLOW.replace(
        "SITE",
        "origin: 'https://a.example.com/, https://example.com', rpId: Example.com",
    ));
}
