//! `fido-uaf` in the binary: over HTTP in the demo, and under `check`.

use serde_json::{Value, json};

use crate::harness::{Client, Folder, Server, demo};

const ENTRY: &str = "/auth/mobile";

fn confirm(demo: &Server, user: &str) {
    let mut phone = demo.client();
    let page = phone.get("/phone");
    page.assert_shows(200, "Simulated phone");
    let token = page.between(r#"name="token" value=""#, "\"");
    phone.post("/phone", &[("token", &token), ("user", user)]);
}

fn post(client: &mut Client, body: Value) -> Value {
    client.post_bytes(ENTRY, "application/json", body.to_string()).json()
}

#[test]
fn a_script_that_sends_no_accept_header_gets_the_json_exchange() {
    let demo = demo();
    let mut client = demo.client();
    let listed = post(&mut client, json!({"username": "bob", "password": "looking-glass"}));
    let target = &listed["dispatchTargets"][0]["id"];
    let dispatched = post(&mut client, json!({"dispatchTargetId": target}));
    let poll = json!({"fidoUafSessionId": dispatched["sessionId"]});
    assert_eq!(post(&mut client, poll.clone())["status"], "tokenCreated");
    confirm(&demo, "bob");
    assert_eq!(post(&mut client, poll)["status"], "succeeded");
    assert_eq!(client.get("/verify/mobile").status, 401);
    assert_eq!(post(&mut client, json!({}))["status"], "AUTH_DONE");
    client.get("/vault").assert_shows(200, "knowledge and possession");
}

#[test]
fn only_the_waiting_page_may_run_a_script_and_its_refresh_holds_no_id() {
    let demo = demo();
    let mut browser = demo.client().with("accept", "text/html");
    let choice = browser.post(ENTRY, &[("username", "alice"), ("password", "wonderland")]);
    choice.assert_shows(200, r#"value="alice-phone" checked"#);
    assert!(!choice.header("content-security-policy").unwrap().contains("script-src"));

    let waiting = browser.post(ENTRY, &[("fido.send", "link"), ("fido.device", "alice-phone")]);
    waiting.assert_shows(200, r#"http-equiv="refresh" content="5; url=/auth/mobile""#);
    waiting.assert_shows(200, "We have sent a notification");
    let policy = waiting.header("content-security-policy").unwrap();
    assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"), "{policy}");
    assert!(policy.contains("script-src 'sha256-") && policy.contains("connect-src 'self'"));
    assert_eq!(browser.with("authgraph-probe", "1").get(ENTRY).status, 204);
}

#[test]
fn serve_has_no_stand_in() {
    let flow = include_str!("../../flows/password-fido.yaml");
    let server = Folder::new().write("flow.yaml", flow).serve(&["flow.yaml"]);
    for path in ["/phone", "/nevisfido/token/dispatch/targets?username=alice"] {
        assert_eq!(server.client().json().get(path).status, 404);
    }
}

/// Checks a flow that comes to the state by `before`, against a rule of two factors.
fn findings(before: &str, username: &str) -> Vec<String> {
    let flow = format!(
        "states:
  {before}
  Phone:
    class: fido-uaf
    properties: {{fidoUafServerUrl: 'https://fido.example', fidoUafUsername: '{username}'}}
    results: {{ok: Done, failed: Failed, error: Failed}}
  Done: {{class: done}}
  Failed: {{class: error}}"
    );
    let policy = "rules: [{name: two, factors: 2}]";
    let folder = Folder::new().write("flow.yaml", flow).write("policy.yaml", policy);
    let done = folder.run(&["check", "flow.yaml", "--policy", "policy.yaml", "--format", "json"]);
    let report: Value = done.stdout.parse().unwrap();
    let describe = |found: &Value| format!("{}: {}", found["rule"], found["message"]);
    report["findings"].as_array().unwrap().iter().map(describe).collect()
}

#[test]
fn check_counts_the_phone_only_if_it_is_the_users_and_warns_where_it_comes_first() {
    let password = "Password: {class: password, results: {ok: Phone}}";
    for username in ["${request:userId}", "${inargs:username}"] {
        assert_eq!(findings(password, username), [""; 0], "{username}");
    }
    let copied = "Password: {class: password, results: {ok: Copy}}
  Copy: {class: set, properties: {'sess:name': '${inargs:name}'}, results: {ok: Phone}}";
    let found = findings(copied, "${sess:name}");
    assert!(found.iter().any(|one| one.starts_with("\"two\"")), "{found:?}");
    let found = findings("", "${inargs:username}");
    assert!(found.iter().any(|one| one.contains("devices to strangers")), "{found:?}");
}
