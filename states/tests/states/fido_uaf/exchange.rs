//! nevisAuth's JSON exchange. The first test has the values of the vendor's reference.

use std::time::Duration;

use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde_json::json;

use super::rig::*;
use crate::support::ALICE;

#[tokio::test]
async fn the_three_exchanges_are_those_of_the_reference() {
    let rig = Rig::first(&format!("{FROM_REQUEST}, channelLinkingMode: visualString"), WIRED).await;
    let mut client = rig.script();

    let targets = |id| json!({"dispatchTargets": [{"id": id, "name": "My Mobile Phone"}]});
    let listed = targets("b4ad2a81-5a88-413d-885f-6a1781dbf5a3");
    rig.answer_once(TARGETS, "200 OK", &listed);
    assert_eq!(client.post(json!({"username": "jeff"})).await.1, listed);
    assert_eq!(rig.calls(TARGETS)[0].target, "/nevisfido/token/dispatch/targets?username=jeff");

    let (target, id) =
        ("054a0272-0822-4dac-9c7b-42a27174d287", "0a97d769-136e-4b9a-a187-e2fe09437d64");
    let mut dispatched = json!({
        "dispatchResult": "dispatched",
        "dispatcherInformation": {"name": "firebase-cloud-messaging", "response": 0},
        "sessionId": id,
        "token": "02ebf804-a25a-4482-a06e-1f141b5946a6",
    });
    rig.answer_once(TARGETS, "200 OK", targets(target));
    rig.answer_once(DISPATCH, "200 OK", &dispatched);
    let (_, answer) = client.post(json!({"username": "jeff", "dispatchTargetId": target})).await;
    let linking = json!({"mode": "visualString", "content": answer["channelLinking"]["content"]});
    dispatched["channelLinking"] = linking.clone();
    assert_eq!(answer, dispatched);
    let order = json!({
        "dispatchTargetId": target,
        "dispatchInformation": {"data": {"channelLinking": linking}},
        "getUafRequest": {"op": "Auth", "context": {"username": "jeff"}},
    });
    assert_eq!(rig.order(), order);

    let succeeded = json!({
        "status": "succeeded",
        "timestamp": "2022-07-25T11:30:47.439Z",
        "tokenInformation": {
            "tokenResult": "tokenRedeemed",
            "dispatcherInformation": {"name": "firebase-cloud-messaging", "response": "successful dispatch"},
        },
        "uafStatusCode": 1200,
        "asmStatusCode": 0,
        "clientErrorCode": 0,
        "userId": "userId",
        "authenticators": [{"aaid": "ABBA#0001"}],
    });
    rig.answer_once(STATUS, "200 OK", &succeeded);
    let told = client.post(json!({"fidoUafSessionId": id})).await;
    assert_eq!(told, ("Fido:ok => Wait".into(), succeeded));
    assert_eq!(rig.calls(STATUS)[0].text(), json!({"sessionId": id}).to_string());
    assert_eq!(login(&client.0).await, None, "the flow goes on at the next request");
    assert_eq!(client.finish().await.unwrap(), "jeff by possession");
}

#[tokio::test]
async fn a_password_and_a_push_are_two_factors() {
    let rig = Rig::second(OF_USER, WIRED).await;
    let mut client = rig.script();
    let listed = answer(&client.0.post(ALICE).await.unwrap());
    assert_eq!(listed["dispatchTargets"][0], json!({"id": "a1", "name": "Phone"}));
    let id = client.dispatch(json!({"dispatchTargetId": "a2"})).await;
    assert_eq!(client.poll(&id).await, "tokenCreated: Fido => Wait");
    for status in ["clientAuthenticating", "clientRegistering"] {
        rig.answer_once(STATUS, "200 OK", json!({"status": status}));
        assert_eq!(client.poll(&id).await, format!("{status}: Fido => Wait"));
    }
    rig.confirm_as("alice");
    let by_get = client.0.get(&[("o.fidoUafSessionId.v", id.as_str().unwrap())]).await.unwrap();
    assert_eq!(answer(&by_get)["status"], "succeeded");
    assert_eq!(client.finish().await.unwrap(), "alice by knowledge, possession");
}

#[tokio::test]
async fn an_unknown_user_and_one_without_devices_get_the_same_empty_list() {
    let rig = Rig::first(FROM_REQUEST, WIRED).await;
    let empty = ("Fido => Wait".to_owned(), json!({"dispatchTargets": []}));
    assert_eq!(rig.script().post(json!({"username": "a&b=c d+é"})).await, empty);
    assert!(rig.calls(TARGETS)[0].target.ends_with("?username=a%26b%3Dc%20d%2B%C3%A9"));
    rig.answer_once(TARGETS, "403 Forbidden", "");
    assert_eq!(rig.script().post(json!({"username": "alice"})).await, empty);
}

#[tokio::test]
async fn a_refusal_or_a_timeout_on_the_phone_is_told_and_gives_failed() {
    let rig = Rig::first(FROM_REQUEST, WIRED).await;
    let (mut declining, mut late) = (rig.script(), rig.script());
    let declined = declining.push().await;
    rig.phones.decline(&rig.prompt().token);
    let ignored = late.push().await;
    rig.phone_clock.advance(Duration::from_secs(120));
    for (mut client, id) in [(declining, declined), (late, ignored)] {
        assert_eq!(client.poll(&id).await, "failed: Fido:failed => Wait");
        assert_eq!(client.post(json!({})).await.0, "Error => Error 1");
    }
}

#[tokio::test]
async fn a_restart_falls_back_from_push_to_a_qr_code_and_voids_the_push() {
    let rig = Rig::second(OF_USER, WIRED).await;
    let mut client = rig.alice().await;
    let pushed = client.push().await;
    let push = rig.prompt();
    let (_, answer) = client.post(json!({"dispatcher": QR, "dispatchTargetId": "a1"})).await;
    assert_eq!(answer["dispatcherInformation"]["name"], QR);
    let picture = answer["dispatcherInformation"]["response"].as_str().unwrap();
    assert!(BASE64_URL_SAFE_NO_PAD.decode(picture).unwrap().starts_with(b"\x89PNG"));

    rig.phones.confirm(&push.token, "alice");
    assert_eq!(client.poll(&pushed).await, "unknown: Fido => Wait");
    rig.confirm_as("alice");
    assert_eq!(client.poll(&answer["sessionId"]).await, "succeeded: Fido:ok => Wait");
}

#[tokio::test]
async fn any_post_without_the_id_restarts_and_a_get_does_not() {
    let rig = Rig::second(OF_USER, WIRED).await;
    let mut client = rig.alice().await;
    let id = client.push().await;
    let listed = answer(&client.0.get(&[("o.dispatchTargetId.v", "a1")]).await.unwrap());
    assert!(listed["dispatchTargets"].is_array() && rig.calls(DISPATCH).len() == 1);
    assert_eq!(client.poll(&id).await, "tokenCreated: Fido => Wait");
    rig.confirm_as("alice");
    assert_eq!(client.finish().await, None);
    assert_eq!(client.poll(&id).await, "unknown: Fido => Wait");
}

#[tokio::test]
async fn a_failed_dispatch_can_be_tried_again_or_lead_to_another_state() {
    let failure = json!({"dispatchResult": "dispatchError"});
    let qr = state(&format!("{OF_USER}, dispatcher: {QR}"), WIRED);
    for (results, dispatcher) in [("ok: Done", PUSH), ("ok: Done, dispatchFailed: Qr", QR)] {
        let rig = Rig::new(&format!(
            "states:\n  Password: {{PASSWORD, results: {{ok: Fido}}}}\n  Fido: {}\n  Qr: {qr}",
            state(OF_USER, results)
        ))
        .await;
        let mut client = rig.alice().await;
        rig.answer_once(DISPATCH, "200 OK", &failure);
        let told = client.post(json!({"dispatchTargetId": "a1"})).await;
        assert_eq!(told, ("Fido:dispatchFailed => Wait".into(), failure.clone()));
        let id = client.push().await;
        assert_eq!(rig.prompt().dispatcher, dispatcher);
        rig.confirm_as("alice");
        client.poll(&id).await;
        assert!(client.finish().await.is_some());
    }
}

#[tokio::test]
async fn without_a_username_the_phone_says_who_it_is() {
    let rig = Rig::first("", WIRED).await;
    for dispatcher in [QR, "link"] {
        let mut client = rig.script();
        let id = client.dispatch(json!({"dispatcher": dispatcher, "username": "alice"})).await;
        let order =
            json!({"dispatcher": dispatcher, "getUafRequest": {"op": "Auth", "context": {}}});
        assert_eq!(rig.order(), order);
        rig.confirm_as("bob");
        assert_eq!(client.poll(&id).await, "succeeded: Fido:ok => Wait");
        assert_eq!(client.finish().await.unwrap(), "bob by possession");
    }
}

#[tokio::test]
async fn the_next_state_reads_the_authenticators() {
    let show = "{class: generic, response: {value: AUTH_CONTINUE, gui: {label: '${notes:ch.nevis.auth.fido.uaf.authenticators}'}}}";
    let fido = state(FROM_REQUEST, "ok: Show");
    let rig = Rig::new(&format!("states:\n  Fido: {fido}\n  Show: {show}")).await;
    let mut client = rig.script();
    let id = client.push().await;
    let used = json!([
        {"aaid": "AAAA#2222", "keyId": "a2V5SWQy", "extId": "7"},
        {"aaid": "AAAA#1111", "keyId": "a2V5SWQx"},
    ]);
    rig.answer_once(STATUS, "200 OK", json!({"status": "succeeded", "authenticators": used}));
    client.poll(&id).await;
    assert_eq!(
        client.0.get(&[]).await.unwrap().gui.label.as_str(),
        r#"[{"aaid":"AAAA#2222","keyId":"a2V5SWQy"},{"aaid":"AAAA#1111","keyId":"a2V5SWQx"}]"#
    );
}

#[tokio::test]
async fn a_flow_can_choose_the_target_and_spare_the_client_the_id() {
    let own =
        "dispatchTargetId: a2, dispatcher: '', fidoUafSessionId: '${sess:fido.uaf.sessionId}'";
    let rig = Rig::second(&format!("{OF_USER}, {own}"), WIRED).await;
    let mut client = rig.alice().await;
    assert_eq!(rig.order()["dispatchTargetId"], "a2");
    assert_eq!(client.post(json!({"dispatcher": QR})).await.1["status"], "tokenCreated");
    rig.confirm_as("alice");
    assert_eq!(client.post(json!({})).await.1["status"], "succeeded");
    assert!(client.finish().await.is_some() && rig.calls(DISPATCH).len() == 1);
}

#[tokio::test]
async fn a_written_response_counts_only_once_there_is_a_result() {
    for status in ["AUTH_ERROR", "AUTH_DONE"] {
        let fido = state(OF_USER, WIRED).replacen('{', &format!("{{response: {status}, "), 1);
        let flow =
            format!("states:\n  Password: {{PASSWORD, results: {{ok: Fido}}}}\n  Fido: {fido}");
        let rig = Rig::new(&flow).await;
        let mut client = rig.alice().await;
        let id = client.push().await;
        assert_eq!(client.poll(&id).await, "tokenCreated: Fido => Wait");
        assert_eq!(login(&client.0).await, None);
    }
}
