//! What the state refuses, though the stand-in would allow it.

use std::time::Duration;

use authgraph_engine::flow::Method;
use serde_json::json;

use super::rig::*;
use crate::support::{BOB, requirement, verdict};

#[tokio::test]
async fn success_is_told_once_and_does_not_pass_a_second_state() {
    let (one, two) = (state(FROM_REQUEST, "ok: Two"), state(FROM_REQUEST, WIRED));
    let rig = Rig::new(&format!("states:\n  One: {one}\n  Two: {two}")).await;
    let mut client = rig.script();
    let id = client.push().await;
    rig.confirm_as("alice");
    assert_eq!(client.poll(&id).await, "succeeded: One:ok => Wait");
    assert_eq!(client.poll(&id).await, "unknown: Two => Wait");
    let second = client.push().await;
    assert_eq!(client.poll(&id).await, "unknown: Two => Wait");
    assert_eq!(rig.calls(STATUS).len(), 1);
    rig.confirm_as("alice");
    assert_eq!(client.poll(&second).await, "succeeded: Two:ok => Wait");
}

#[tokio::test]
async fn success_is_told_once_where_ok_is_not_wired_and_when_polls_race() {
    let rig = Rig::first(FROM_REQUEST, "").await;
    let mut client = rig.script();
    let id = client.push().await;
    rig.confirm_as("alice");
    let mut twin = client.clone();
    let mut told: [String; 2] = tokio::join!(client.poll(&id), twin.poll(&id)).into();
    told.sort();
    assert_eq!(told, ["succeeded: Fido:ok => Wait", "unknown: Fido => Wait"]);
}

#[tokio::test]
async fn another_sessions_id_is_unknown_and_is_never_asked_about() {
    let rig = Rig::first(FROM_REQUEST, WIRED).await;
    let foreign = rig.script().push().await;
    rig.confirm_as("alice");
    let mut client = rig.script();
    assert_eq!(client.poll(&foreign).await, "unknown: Fido => Wait");
    let own = client.push().await;
    assert_eq!(client.poll(&foreign).await, "unknown: Fido => Wait");
    assert!(rig.calls(STATUS).is_empty());
    assert_eq!(client.poll(&own).await, "tokenCreated: Fido => Wait");
}

#[tokio::test]
async fn leaving_by_a_button_forgets_the_id() {
    let pause = "{class: generic, results: {back: Fido}, response: {value: AUTH_CONTINUE, gui: {elements: [{name: back, type: button}]}}}";
    let fido = state(FROM_REQUEST, "ok: Done, cancel: Pause");
    let rig = Rig::new(&format!("states:\n  Fido: {fido}\n  Pause: {pause}")).await;
    let mut client = rig.script();
    let id = client.push().await;
    rig.confirm_as("alice");
    assert_eq!(client.post(json!({"cancel": "1"})).await.0, "Fido:cancel Pause => Wait");
    let (trace, answer) = client.post(json!({"back": "1", "fidoUafSessionId": id})).await;
    assert_eq!((&*trace, answer), ("Pause:back Fido => Wait", json!({"status": "unknown"})));
}

#[tokio::test]
async fn an_id_is_unknown_after_max_age_or_once_the_server_has_lost_it() {
    let rig = Rig::first(&format!("{FROM_REQUEST}, maxAge: 60"), WIRED).await;
    let mut client = rig.script();
    let id = client.push().await;
    rig.confirm_as("alice");
    rig.bench.clock.advance(Duration::from_secs(61));
    assert_eq!(client.poll(&id).await, "unknown: Fido => Wait");

    let id = client.push().await;
    rig.confirm_as("alice");
    rig.answer_once(STATUS, "200 OK", json!({"status": "unknown"}));
    for _ in 0..2 {
        assert_eq!(client.poll(&id).await, "unknown: Fido => Wait");
    }
}

#[tokio::test]
async fn the_cookie_alone_does_not_finish_a_scripts_authentication() {
    let rig = Rig::second(OF_USER, WIRED).await;
    let mut client = rig.alice().await;
    client.push().await;
    rig.confirm_as("alice");
    let mut browser = rig.browser();
    browser.client = client.0;
    assert_eq!(browser.probe().await, 205);
    browser.get(&[]).await;
    assert!(login(&browser.client).await.is_none() && rig.calls(STATUS).is_empty());
}

#[tokio::test]
async fn a_name_from_the_request_must_be_that_of_the_user() {
    let rig = Rig::second(FROM_REQUEST, WIRED).await;
    for body in [json!({"username": "bob"}), json!({"username": "bob", "dispatchTargetId": "b1"})] {
        assert_eq!(rig.alice().await.post(body).await.0, "Fido:failed Error => Error 1");
    }
    assert!(rig.calls("username=bob").is_empty() && rig.calls(DISPATCH).is_empty());
    for typed in ["", " ALICE"] {
        rig.alice().await.dispatch(json!({"username": typed, "dispatchTargetId": "a1"})).await;
        assert_eq!(rig.prompt().username.unwrap(), "alice");
    }
}

#[tokio::test]
async fn a_name_from_the_flow_may_differ_and_leaves_the_user_as_is() {
    for scope in ["sess", "notes"] {
        let rig = Rig::new(&format!(
            "states:
  Password: {{PASSWORD, results: {{ok: Map}}}}
  Map: {{class: set, properties: {{'{scope}:username': '1001'}}, results: {{ok: Fido}}}}
  Fido: {}",
            state(&format!("fidoUafUsername: '${{{scope}:username}}'"), WIRED)
        ))
        .await;
        rig.phones.enrol("1001", "x1", "Phone");
        let mut client = rig.alice().await;
        let id = client.dispatch(json!({"dispatchTargetId": "x1"})).await;
        rig.confirm_as("1001");
        client.poll(&id).await;
        assert_eq!(client.finish().await.unwrap(), "alice by knowledge, possession");
    }
}

#[tokio::test]
async fn a_target_must_be_one_of_the_users() {
    let refused = json!({"dispatchResult": "dispatchTargetNotFound"});
    let (first, second) =
        (Rig::first(FROM_REQUEST, WIRED).await, Rig::second(OF_USER, WIRED).await);
    for (rig, mut client) in [(&first, first.script()), (&second, second.alice().await)] {
        let told = client.post(json!({"username": "alice", "dispatchTargetId": "b1"})).await;
        assert_eq!(told, ("Fido:dispatchFailed => Wait".into(), refused.clone()));
        assert!(rig.calls(DISPATCH).is_empty());
    }
}

#[tokio::test]
async fn an_empty_name_is_no_usernameless_login() {
    let rig = Rig::first(FROM_REQUEST, WIRED).await;
    let mut client = rig.script();
    client.post(json!({"username": "alice"})).await;
    for name in ["", " ", "a\nb", &"a".repeat(256)] {
        let (_, answer) = client.post(json!({"username": name, "dispatcher": QR})).await;
        assert_eq!(answer, json!({"dispatchTargets": []}));
        let body = json!({"username": name, "dispatcher": QR, "dispatchTargetId": "a1"});
        assert_eq!(client.post(body).await.0, "Fido:dispatchFailed => Wait");
    }
    rig.browser().post(&[("fido.send", QR)]).await;
    assert_eq!(rig.calls("/").len(), 1);

    let rig = Rig::first("fidoUafUsername: '${sess:username}'", WIRED).await;
    let (trace, _) = rig.script().post(json!({"dispatcher": QR})).await;
    assert_eq!(trace, "Fido:error Error => Error 99");
    assert!(rig.calls("/").is_empty());
}

#[tokio::test]
async fn a_usernameless_login_pushes_to_nobody_and_needs_a_user_id() {
    let rig = Rig::first("", WIRED).await;
    let mut client = rig.script();
    for body in [json!({"dispatcher": PUSH}), json!({"dispatcher": QR, "dispatchTargetId": "a1"})] {
        assert_eq!(client.post(body).await.0, "Fido:dispatchFailed => Wait");
    }
    assert!(rig.calls("/").is_empty());
    for user in [json!(null), json!(""), json!("a\r\nb"), json!(7)] {
        let id = client.dispatch(json!({"dispatcher": QR})).await;
        rig.answer_once(STATUS, "200 OK", json!({"status": "succeeded", "userId": user}));
        assert_eq!(client.poll(&id).await, "no answer: Fido:error Error => Error 99");
    }
}

#[tokio::test]
async fn a_usernameless_step_up_counts_only_for_the_user() {
    let fido = state("", "ok: {next: Done, authLevel: 2}");
    let rig = Rig::new(&format!(
        "domains: {{app: {{entries: {{authenticate: Password, stepup: Fido}}}}}}
states:\n  Password: {{PASSWORD, results: {{ok: Done}}}}\n  Fido: {fido}"
    ))
    .await;
    let mut client = rig.alice().await;
    client.0.method = Method::Stepup;
    for (phone, told, access) in [
        ("bob", "no answer: Fido:failed => Wait", "stepup"),
        ("alice", "succeeded: Fido:ok => Wait", "allowed"),
    ] {
        let id = client.dispatch(json!({"dispatcher": QR})).await;
        rig.confirm_as(phone);
        assert_eq!(client.poll(&id).await, told);
        client.finish().await;
        assert_eq!(verdict(&client.0, &requirement(&["2"], &[])).await, access);
    }
}

#[tokio::test]
async fn pushes_are_capped_for_each_user_over_all_sessions() {
    let rig = Rig::second(&format!("{OF_USER}, maxPushes: 2, pushWindow: 60"), WIRED).await;
    let is_capped = async || {
        let (_, answer) = rig.alice().await.post(json!({"dispatchTargetId": "a2"})).await;
        answer == json!({"dispatchResult": "dispatchError"})
    };
    assert_eq!([is_capped().await, is_capped().await, is_capped().await], [false, false, true]);
    assert_eq!(rig.calls(DISPATCH).len(), 2);
    let mut bob = rig.script();
    bob.0.post(BOB).await.unwrap();
    bob.dispatch(json!({"dispatchTargetId": "b1"})).await;

    // A QR code still works, and a confirmation lifts the cap.
    let mut client = rig.alice().await;
    let id = client.dispatch(json!({"dispatchTargetId": "a1", "dispatcher": QR})).await;
    rig.confirm_as("alice");
    client.poll(&id).await;
    assert_eq!([is_capped().await, is_capped().await, is_capped().await], [false, false, true]);
    rig.bench.clock.advance(Duration::from_secs(60));
    assert!(!is_capped().await);
}

#[tokio::test]
async fn a_bad_answer_to_any_call_gives_error() {
    let good = r#"{"dispatchTargets":[],"dispatchResult":"dispatched","sessionId":"1","status":"succeeded"}"#;
    let common = [
        ("500 Internal Server Error", good),
        ("503 Service Unavailable", ""),
        ("401 Unauthorized", good),
        ("302 Found\r\nLocation: /nevisfido/status", good),
        ("200 OK", &good[..good.len() - 1]),
        ("200 OK", ""),
        ("200 OK", "{}"),
        ("200 OK", r#"["succeeded"]"#),
    ];
    let special = [
        (TARGETS, r#"{"dispatchTargets":[{"name":"no id"}]}"#),
        (DISPATCH, r#"{"dispatchResult":"dispatched"}"#),
        (DISPATCH, r#"{"dispatchResult":"dispatched","sessionId":""}"#),
        (STATUS, r#"{"status":"approved"}"#),
        (STATUS, r#"{"status":"SUCCEEDED"}"#),
        (STATUS, r#"{"status":true}"#),
        (STATUS, r#"{"status":"succeeded","uafStatusCode":1401}"#),
    ];
    let everywhere = [TARGETS, DISPATCH, STATUS].map(|path| common.map(|answer| (path, answer)));
    let special = special.map(|(path, body)| (path, ("200 OK", body)));
    let rig = Rig::first(&format!("{FROM_REQUEST}, maxPushes: 100"), WIRED).await;
    for (path, (status, body)) in everywhere.into_iter().flatten().chain(special) {
        rig.answer_once(path, status, body);
        assert_eq!(attempt(&rig).await, "Fido:error Error => Error 99", "{path} {status} {body}");
    }
}

#[tokio::test]
async fn a_server_that_says_nothing_gives_error() {
    let rig = Rig::first(&format!("{FROM_REQUEST}, httpclient.request.timeout: 4000"), WIRED).await;
    rig.stall_once(STATUS);
    assert_eq!(attempt(&rig).await, "Fido:error Error => Error 99");
    assert_eq!(rig.calls(STATUS).len(), 1);
}

#[tokio::test]
async fn an_error_that_leads_back_to_the_state_does_not_repeat_the_call() {
    let rig = Rig::first(FROM_REQUEST, "ok: Done, error: Fido").await;
    rig.answer_once(DISPATCH, "500 Internal Server Error", "");
    assert_eq!(attempt(&rig).await, "Fido:error Fido => Wait");
    assert_eq!(rig.calls(DISPATCH).len(), 1);
}

/// Goes through the exchange as far as it lasts, and gives the last trace.
async fn attempt(rig: &Rig) -> String {
    let mut client = rig.script();
    let (trace, answer) = client.post(json!({"username": "alice", "dispatchTargetId": "a1"})).await;
    let Some(id) = answer.get("sessionId") else { return trace };
    client.post(json!({"fidoUafSessionId": id})).await.0
}
