//! Proxy mode, against an adapter that answers badly. The interop suite has one that works.

use authgraph_engine::run::Refusal;
use authgraph_services::identity::{NewOtp, UserError, UserStatus};
use serde_json::{Value, json};

use super::{FLOW, RIGHT, Site, credential, login, user};
use crate::service::{Service, refusing_port, response};
use crate::support::post;

const ALICE: &[(&str, &str)] = &[("username", "alice"), ("password", RIGHT)];

fn site(url: &str) -> Site {
    let flow = FLOW.replace("users.yaml", &format!("users.yaml, dataAdapterUrl: '{url}'"));
    Site::new(&flow, &credential("dataAdapterProxy: true"))
}

fn ok(object: Value) -> String {
    response("200 OK", &json!({"status": "OK", "responseObject": object}).to_string())
}

/// Knows everyone as `alice`, and gives `answer` to all but the look-up.
async fn adapter(answer: String) -> Service {
    Service::start(None, move |request| match request.target.as_str() {
        "/api/auth/user/lookup" => Some(ok(json!({"id": "alice", "accountStatus": "ACTIVE"}))),
        _ => Some(answer.clone()),
    })
    .await
}

#[tokio::test]
async fn a_broken_answer_is_an_error_and_never_a_success() {
    let passed = json!({"authenticationResult": "SUCCEEDED"});
    let envelope = |status| json!({"status": status, "responseObject": passed}).to_string();
    for answer in [
        response("500 Oops", &envelope("OK")),
        response("302 Found\r\nLocation: /api/auth/user/lookup", &envelope("OK")),
        response("200 OK", &envelope("ERROR")),
        response("200 OK", &passed.to_string()),
        response("200 OK", "<html>Sign in</html>"),
        response("200 OK", r#"{"status":"OK"}"#),
        ok(json!({})),
        ok(json!({"authenticationResult": true})),
        ok(json!({"smsAuthorizationResult": "SUCCEEDED"})),
        ok(passed.clone()).trim_end_matches('}').into(),
    ] {
        let adapter = adapter(answer.clone()).await;
        let reply = site(&adapter.url()).bench.client().post(ALICE).await;
        assert!(matches!(reply, Err(Refusal::Unavailable(_))), "{answer}\n{reply:?}");
    }
}

#[tokio::test]
async fn only_succeeded_for_an_active_account_passes() {
    for (result, status, trace) in [
        ("SUCCEEDED", "ACTIVE", "Password:ok Done => Login"),
        ("SUCCEEDED", "NOT_ACTIVE", "Password:failed => Wait"),
        ("SKIPPED", "ACTIVE", "Password:failed => Wait"),
        ("FAILED", "ACTIVE", "Password:failed => Wait"),
    ] {
        let adapter =
            adapter(ok(json!({"authenticationResult": result, "accountStatus": status}))).await;
        assert_eq!(post(&mut site(&adapter.url()).bench.client(), ALICE).await, trace);
    }
}

#[tokio::test]
async fn the_remaining_attempts_are_the_lower_of_ours_and_theirs() {
    for (theirs, expected) in
        [(json!(2), [2, 2, 2, 1, 0, 0]), (json!(null), [4, 3, 2, 1, 0, 0]), (json!(-1), [0; 6])]
    {
        let adapter =
            adapter(ok(json!({"authenticationResult": "FAILED", "remainingAttempts": theirs})))
                .await;
        let site = site(&adapter.url());
        for left in expected {
            assert_eq!(site.check("wrong").await.remaining_attempts, left);
        }
        assert_eq!(adapter.requests().len(), 5);
    }
}

#[tokio::test]
async fn an_outage_blocks_nobody() {
    let (_socket, port) = refusing_port();
    let site = site(&format!("http://127.0.0.1:{port}"));
    for _ in 0..7 {
        assert!(matches!(site.try_check("alice", RIGHT).await, Err(UserError::Adapter(_))));
    }
}

#[tokio::test]
async fn our_block_holds_whatever_the_adapter_says() {
    let adapter = adapter(ok(json!({"authenticationResult": "SUCCEEDED"}))).await;
    let site = site(&adapter.url());
    site.users.create(user("Alice"), Vec::new()).await.unwrap();
    site.users.set_status("Alice", UserStatus::Blocked).await.unwrap();
    assert_eq!(post(&mut site.bench.client(), ALICE).await, "Password:failed => Wait");
    assert!(!site.check(RIGHT).await.is_right);
}

#[tokio::test]
async fn the_resend_delay_holds_back_the_next_sms() {
    let adapter = adapter(ok(json!({"smsDeliveryResult": "SUCCEEDED"}))).await;
    let (site, mut new) = (site(&adapter.url()), NewOtp::new("sms", "A2"));
    (new.user, new.credential) = (Some("alice".into()), Some("password".into()));
    let send = async || site.users.send_otp(&new, &login(), "en").await;
    assert!(send().await.unwrap().is_delivered);
    site.wait(59);
    assert!(matches!(send().await, Err(UserError::TooSoon(1))));
    site.wait(1);
    assert!(send().await.unwrap().is_delivered);
    let resend = |body: &[u8]| {
        serde_json::from_slice::<Value>(body).unwrap()["requestObject"]["resend"].take()
    };
    assert_eq!(
        Vec::from_iter(adapter.requests().iter().map(|seen| resend(&seen.body))),
        [false, true]
    );
}
