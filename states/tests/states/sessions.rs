//! Domains, entries and how long sessions last.

use std::time::Duration;

use authgraph_engine::flow::Method;
use authgraph_engine::run::{AccessRequirement, Clock, Refusal, SessionId, Site, Verb};
use authgraph_engine::store::{Durability, Expect, Key, Record, Store, Write};
use authgraph_engine::testing::{Bench, Client};
use sha2::{Digest, Sha256};

use crate::support::{ALICE, BOB, bench, get, post, principal, requirement, trace, verdict};

pub(crate) fn with_domain(attributes: &str) -> Bench {
    bench(&format!(
        "domains: {{app: {{entry: A, {attributes}}}, other: {{entry: A}}}}
states: {{A: {{PASSWORD, authLevel: 2, results: {{ok: Done}}}}}}"
    ))
}

pub(crate) async fn logged_in(bench: &Bench) -> Client {
    let mut client = bench.client();
    assert_eq!(post(&mut client, ALICE).await, "A:ok Done => Login");
    client
}

async fn verdict_after(bench: &Bench, client: &Client, seconds: u64) -> &'static str {
    bench.clock.advance(Duration::from_secs(seconds));
    verdict(client, &AccessRequirement::default()).await
}

async fn stored(bench: &Bench) -> Vec<(Key, Record)> {
    bench.store.scan("session", None, 10, bench.clock.now()).await.unwrap()
}

#[tokio::test]
async fn use_keeps_a_login_alive_until_its_absolute_end() {
    let bench = with_domain("inactiveInterval: 100, maxLifetime: 250");
    let (idle, busy) = (logged_in(&bench).await, logged_in(&bench).await);
    assert_eq!(verdict_after(&bench, &busy, 99).await, "allowed");
    assert_eq!(verdict_after(&bench, &idle, 1).await, "authenticate");
    assert_eq!(verdict_after(&bench, &busy, 98).await, "allowed");
    bench.engine.save_activity().await.unwrap();
    assert_eq!(verdict_after(&bench, &busy, 51).await, "allowed");
    assert_eq!(verdict_after(&bench, &busy, 1).await, "authenticate");
}

#[tokio::test]
async fn verifying_writes_nothing_and_other_nodes_learn_of_it_later() {
    let bench = with_domain("inactiveInterval: 100");
    let client = logged_in(&bench).await;
    let mut elsewhere = Client::new(bench.another_node(), "app");
    elsewhere.session = client.session.clone();
    let before = stored(&bench).await;
    assert_eq!(verdict_after(&bench, &client, 90).await, "allowed");
    assert_eq!(stored(&bench).await, before);
    bench.engine.save_activity().await.unwrap();
    assert_eq!(verdict_after(&bench, &elsewhere, 90).await, "allowed");
}

#[tokio::test]
async fn a_held_session_keeps_only_its_own_use_from_being_saved() {
    let bench = with_domain("inactiveInterval: 100");
    let (start, mut clients) = (bench.clock.now(), Vec::new());
    for _ in 0..250 {
        clients.push(logged_in(&bench).await);
    }
    bench.clock.advance(Duration::from_secs(90));
    for client in &clients {
        assert_eq!(verdict(client, &AccessRequirement::default()).await, "allowed");
    }
    let sessions = async || bench.store.scan("session", None, 999, start).await.unwrap();
    let before = sessions().await;
    let unsaved = async || sessions().await.iter().filter(|own| before.contains(own)).count();
    let ends = Some(bench.clock.now() + Duration::from_secs(1));
    let lease =
        Write::put(Key::new("lease", before[7].0.id()), Expect::Absent, Record::new(vec![], ends));
    let _ = bench.store.commit(vec![lease], Durability::Durable, start).await.unwrap();
    bench.engine.save_activity().await.unwrap();
    assert_eq!(unsaved().await, 1);
    bench.clock.advance(Duration::from_secs(1));
    bench.engine.save_activity().await.unwrap();
    assert_eq!(unsaved().await, 0);
}

#[tokio::test]
async fn the_cookie_of_another_domain_is_not_stale() {
    let mut client = with_domain("").client();
    assert_eq!(post(&mut client, ALICE).await, "A:ok Done => Login");
    client.domain = "other".into();
    let reply = client.post(&[]).await.unwrap();
    assert_eq!((trace(&reply).as_str(), reply.stale), ("A => Wait", false));
}

#[tokio::test]
async fn an_unfinished_flow_runs_out_and_its_cookie_is_then_stale() {
    let bench = bench(
        "sessions: {initialInactivityTimeout: 60}
states: {A: {PASSWORD, results: {ok: B}}, B: {PASSWORD, results: {ok: Done}}}",
    );
    let mut client = bench.client();
    post(&mut client, ALICE).await;
    bench.clock.advance(Duration::from_secs(60));
    let reply = client.post(&[("code", "1")]).await.unwrap();
    assert_eq!((trace(&reply).as_str(), reply.stale), ("A => Wait", true));
    assert!(!bench.client().post(&[("code", "1")]).await.unwrap().stale, "with no cookie");
}

#[tokio::test]
async fn an_idle_login_is_locked_and_a_step_up_cannot_get_round_that() {
    let bench = bench(
        "domains: {app: {reauthInterval: 60, entries: {authenticate: A, stepup: Done}}}
states: {A: {PASSWORD, results: {ok: Done}}}",
    );
    let mut client = logged_in(&bench).await;
    assert_eq!(verdict_after(&bench, &client, 60).await, "unlock");
    client.method = Method::Stepup;
    assert_eq!(get(&mut client, &[]).await, "A => Wait");
    assert_eq!(verdict_after(&bench, &client, 0).await, "unlock");
    assert_eq!(client.post(ALICE).await.unwrap().method, Method::Unlock);
    assert_eq!(verdict_after(&bench, &client, 0).await, "allowed");
}

#[tokio::test]
async fn a_step_down_leaves_the_lower_of_what_it_grants_and_what_was_held() {
    for (granted, expected) in [("1", Some("1")), ("3", Some("2")), ("token", None)] {
        let bench = bench(&format!(
            "domains: {{app: {{entries: {{authenticate: A, stepdown: Down}}}}}}
states: {{A: {{PASSWORD, authLevel: 2, results: {{ok: Done}}}}, Down: {{class: done, authLevel: {granted}}}}}"
        ));
        let mut client = logged_in(&bench).await;
        client.method = Method::Stepdown;
        let levels = client.post(&[]).await.unwrap().principal.unwrap().levels;
        assert_eq!(levels.current().map(|level| level.as_str()), expected);
    }
}

#[tokio::test]
async fn a_step_up_that_cannot_help_says_so_instead_of_sending_the_browser_round() {
    let bench = bench(
        "domains: {app: {entries: {authenticate: A, stepup: Done}}}
states: {A: {PASSWORD, results: {ok: Done}}}",
    );
    let mut client = logged_in(&bench).await;
    client.method = Method::Stepup;
    let mut request = client.request(Verb::Get, &[]);
    (request.requirement, request.return_to) =
        (requirement(&[], &["admin"]), Some("/admin".into()));
    let reply = client.send(request).await.unwrap();
    assert_eq!((reply.error.unwrap().code, reply.return_to), (97, None));
    assert_eq!(reply.http_status.unwrap(), 403);
    assert!(principal(&client).await.is_some());
}

#[tokio::test]
async fn logging_out_needs_the_button_and_ends_one_domain() {
    let mut client = logged_in(&with_domain("")).await;
    client.domain = "other".into();
    assert!(principal(&client).await.is_none(), "a login to one domain opens no other");
    post(&mut client, BOB).await;
    client.method = Method::Logout;
    assert_eq!(get(&mut client, &[("submit", "continue")]).await, "(logout) => Wait");
    assert_eq!(principal(&client).await.unwrap().user.as_str(), "bob");
    assert_eq!(post(&mut client, &[("submit", "continue")]).await, "(logout) => Logout");
    assert!(principal(&client).await.is_none());
    client.domain = "app".into();
    assert_eq!(principal(&client).await.unwrap().user.as_str(), "alice");
}

#[tokio::test]
async fn neither_a_first_form_nor_a_stateless_login_stores_anything() {
    let bench = with_domain("statelessAuth: true");
    assert!(logged_in(&bench).await.session.is_none());
    let mut client = Client::new(bench.engine.clone(), "other");
    get(&mut client, &[]).await;
    post(&mut client, &[ALICE[0], BOB[1]]).await;
    assert!(client.session.is_none() && stored(&bench).await.is_empty());
}

#[tokio::test]
async fn an_id_that_the_client_made_up_is_never_adopted() {
    let mut client = bench("states: {A: {PASSWORD, results: {ok: B}}, B: {PASSWORD}}").client();
    let chosen = "A".repeat(43);
    client.session = Some(SessionId::parse(&chosen).unwrap());
    assert_eq!(post(&mut client, ALICE).await, "A:ok B => Wait");
    assert_ne!(client.session.unwrap().expose(), chosen);
}

#[tokio::test]
async fn the_first_entry_whose_selector_holds_is_taken_else_the_one_with_none() {
    let bench = bench(
        "domains:
  app: {entry: [Error, {state: Path, selector: /pay/}, {state: Asked, selector: '${inargs:x}'}]}
states: {Path: {class: error}, Asked: {class: error}}",
    );
    for (page, x, expected) in [
        ("/pay", "1", "Path"),
        ("https://bank.example/pay/now?a=b", "", "Path"),
        ("/payday", "1", "Asked"),
        ("/a?b=https://bank.example/pay", "", "Error"),
    ] {
        let mut request = bench.client().request(Verb::Get, &[("x", x)]);
        request.return_to = Some(page.into());
        assert_eq!(bench.client().send(request).await.unwrap().path[0].state, expected, "{page}");
    }
}

#[tokio::test]
async fn a_post_from_another_site_and_an_unknown_domain_are_refused() {
    let mut client = with_domain("").client();
    let mut request = client.request(Verb::Post, ALICE);
    request.site = Site::Foreign;
    assert!(matches!(client.send(request).await, Err(Refusal::CrossOrigin)));
    client.domain = "App".into();
    assert!(matches!(client.post(ALICE).await, Err(Refusal::UnknownDomain)));
}

#[tokio::test]
async fn a_session_that_grows_too_large_ends() {
    let flow = "states: {A: {class: set, properties: {'sess:a': '${inargs:a}'}, results: {ok: B}}, B: {PASSWORD}}";
    let mut client = bench(flow).client();
    assert_eq!(get(&mut client, &[("a", &"a".repeat(65_536))]).await, "A:ok B => Error 99");
}

#[tokio::test]
async fn no_flow_builds_on_a_login_whose_variables_cannot_be_read() {
    let bench = bench(
        "domains: {app: {entries: {authenticate: A, stepup: Done}}}
states: {A: {PASSWORD, results: {ok: Done}}}",
    );
    let mut client = logged_in(&bench).await;
    let (key, record) = stored(&bench).await.remove(0);
    let text = String::from_utf8(record.value).unwrap();
    let damaged = text.replace(r#""variables":{}"#, r#""variables":{"risk":1}"#);
    assert_ne!(damaged, text);
    let write = Write::put(key, Expect::Anything, Record::new(damaged.into(), None));
    let _ = bench.store.commit(vec![write], Durability::Durable, bench.clock.now()).await.unwrap();
    client.method = Method::Stepup;
    assert_eq!(get(&mut client, &[]).await, "A => Wait");
    assert!(principal(&client).await.is_none());
}

/// Records of this shape are in users' stores, so it never changes.
const LOGIN_IN_FORMAT_2: &str = r#"{"v":2,"handle":7,"domains":{"app":{"keep_until":1893457920,"login":{
    "user":"alice","levels":["2"],"roles":["staff"],"factors":["knowledge"],
    "variables":{"email":["a@example.org","user"]},
    "login_id":"Alice","language":null,"since":1893456000000,"seen":1893456000000}}}}"#;

#[tokio::test]
async fn a_login_opens_in_format_2_and_in_no_other() {
    for (format, expected) in [(1, "authenticate"), (2, "allowed"), (3, "authenticate")] {
        let record = LOGIN_IN_FORMAT_2.replace(r#""v":2"#, &format!(r#""v":{format}"#));
        let bench = with_domain("");
        let key = Key::new("session", Sha256::digest([0; 32]).to_vec());
        let write = Write::put(key, Expect::Absent, Record::new(record.into(), None));
        let _ =
            bench.store.commit(vec![write], Durability::Durable, bench.clock.now()).await.unwrap();
        let mut client = bench.client();
        client.session = SessionId::parse(&"A".repeat(43));
        assert_eq!(verdict(&client, &requirement(&["2"], &["staff"])).await, expected);
    }
}

#[tokio::test]
async fn an_unfinished_flow_ends_at_its_initial_lifetime_however_busy_it_is() {
    let bench = bench(
        "sessions: {sessionInitialMaxLifetime: 100}
states:
  Login: {PASSWORD, results: {ok: Terms}}
  Terms: {class: generic, response: AUTH_CONTINUE}",
    );
    let mut client = bench.client();
    post(&mut client, ALICE).await;
    for expected in ["Terms:default => Wait", "Login => Wait"] {
        bench.clock.advance(Duration::from_secs(50));
        assert_eq!(get(&mut client, &[]).await, expected);
    }
}
