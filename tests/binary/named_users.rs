//! A user whom a flow names by its own text or the caller's has the store's spelling.

use std::sync::Arc;

use authgraph_engine::testing::ManualClock;
use authgraph_states::fido_uaf::StandIn;
use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::Request;
use serde_json::json;
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

use crate::harness::{Client, Folder, Server, assert_says, serve};

const DOMAINS: [&str; 2] = ["set", "script"];

const FLOW: &str = r#"
domains:
  set: {entry: Set}
  script: {entry: Script}
  paused: {entry: SetFirst}
  token: {entry: SetForToken}
  file: {entry: File}
states:
  Set: {class: set, properties: {'request:userId': '${inargs:id}'}, results: {ok: Done}}
  Script:
    class: script
    properties: {script: "response.setUserId(inargs['id']); response.setResult('ok')"}
    results: {ok: Done}
  SetFirst: {class: set, properties: {'request:userId': '${inargs:id}'}, results: {ok: Pause}}
  Pause:
    class: generic
    results: {go: Again}
    response:
      value: AUTH_CONTINUE
      gui: {name: Pause, label: Pause, elements: [{name: go, type: submit, label: Go, value: go}]}
  SetForToken: {class: set, properties: {'request:userId': '${inargs:id}'}, results: {ok: Token}}
  Token: {class: jwt, results: {ok: Pause}}
  File: {class: password-file, properties: {UseridPasswordFile: users}, results: {ok: Again}}
  Again: {class: set, properties: {'request:userId': '${request:userId}'}, results: {ok: Done}}
  Done: {class: done}
"#;

fn start() -> Server {
    let folder = Folder::with_alice().write("flow.yaml", FLOW).write("users", "ALICE=another");
    folder.serve(&["flow.yaml"])
}

fn name(server: &Server, domain: &str, id: &str) -> Client {
    let mut client = server.client();
    client.post(&format!("/auth/{domain}"), &[("id", id)]);
    client
}

fn user(client: &mut Client, domain: &str) -> Option<String> {
    client.get(&format!("/verify/{domain}")).header("remote-user").map(String::from)
}

fn block_alice(server: &Server) {
    assert_says(&server.folder.run(&["user", "block", "alice"]), 0, &["blocked alice"]);
}

/// A server notices within half a second what a command has done to its store.
fn assert_is_signed_out(client: &mut Client, domain: &str) {
    let is_signed_out = |_| {
        std::thread::sleep(std::time::Duration::from_millis(20));
        user(client, domain).is_none()
    };
    assert!((0..500).any(is_signed_out), "{domain}");
}

#[test]
fn a_login_has_the_stores_spelling_and_ends_with_a_block() {
    let server = start();
    let mut logins = Vec::new();
    for domain in DOMAINS {
        for id in ["alice", "ALICE", " Alice ", "ａｌｉｃｅ", "ali\u{200b}ce"] {
            let mut client = name(&server, domain, id);
            assert_eq!(user(&mut client, domain).as_deref(), Some("alice"), "{domain}: {id:?}");
            logins.push((client, domain));
        }
    }
    block_alice(&server);
    logins.iter_mut().for_each(|(client, domain)| assert_is_signed_out(client, domain));
}

#[test]
fn a_blocked_user_gets_in_under_no_spelling_until_unblocked() {
    let server = start();
    block_alice(&server);
    for domain in DOMAINS {
        for id in ["alice", "ALICE"] {
            assert_eq!(user(&mut name(&server, domain, id), domain), None, "{domain}: {id}");
        }
    }
    assert_says(&server.folder.run(&["user", "unblock", "alice"]), 0, &[]);
    assert_eq!(user(&mut name(&server, "set", "ALICE"), "set").as_deref(), Some("alice"));
}

#[test]
fn an_id_that_the_store_lacks_stays_as_it_is() {
    let server = start();
    assert_says(&server.folder.run(&["user", "remove", "alice"]), 0, &[]);
    for domain in DOMAINS {
        for id in ["NoBody", "ALICE"] {
            assert_eq!(user(&mut name(&server, domain, id), domain).as_deref(), Some(id));
        }
    }
}

#[test]
fn the_next_page_does_not_show_whether_the_user_exists_or_is_blocked() {
    let server = start();
    let next_page = |id| {
        let mut client = server.client().json();
        let page = client.post("/auth/paused", &[("id", id)]);
        ((page.status, page.json()), client)
    };
    let (unknown, mut nobody) = next_page("NOBODY");
    assert_eq!(unknown.1["status"], "AUTH_CONTINUE");
    assert_eq!(next_page("ALICE").0, unknown);
    block_alice(&server);
    let (blocked, mut alice) = next_page("ALICE");
    assert_eq!(blocked, unknown);

    // Naming the same user again does not lift the block.
    assert_eq!(nobody.post("/auth/paused", &[("go", "go")]).json()["status"], "AUTH_DONE");
    assert_eq!(alice.post("/auth/paused", &[("go", "go")]).json()["status"], "AUTH_ERROR");
    assert_eq!(user(&mut alice, "paused"), None);
}

#[test]
fn no_token_is_made_for_a_blocked_user() {
    let server = start();
    let status = || server.client().json().post("/auth/token", &[("id", "ALICE")]).json();
    assert_eq!(status()["status"], "AUTH_CONTINUE");
    block_alice(&server);
    assert_eq!(status()["status"], "AUTH_ERROR");
}

#[test]
fn an_id_from_another_source_is_not_the_stores_even_if_the_flow_sets_it_again() {
    let server = start();
    let mut client = server.client();
    client.post("/auth/file", &[("isiwebuserid", "ALICE"), ("isiwebpasswd", "another")]);
    assert_eq!(user(&mut client, "file").as_deref(), Some("ALICE"));
}

#[test]
fn enrolments_are_those_of_the_stores_user() {
    let flow = "
states:
  Set: {class: set, properties: {'request:userId': '${inargs:id}'}, results: {ok: Totp}}
  Totp: {class: totp, results: {ok: Done, notEnrolled: Done}}
  Done: {class: done}";
    let scenarios = "
flow: flow.yaml
users: {bob: {password: battery staple, totp: GEZDGNBVGY3TQOJQ}}
scenarios:
  another spelling does not skip the app:
    - post: {id: BOB}
      expect: {state: Totp}
    - post: {code: $totp}
      expect: {user: bob, factors: [possession]}";
    let folder = Folder::new().write("flow.yaml", flow).write("flow.test.yaml", scenarios);
    assert_says(&folder.run(&["test", "flow.test.yaml"]), 0, &["1 passed"]);
}

#[test]
fn a_typed_name_asks_the_phone_of_the_stores_user() {
    let phones = StandIn::new(Arc::new(ManualClock::default()));
    phones.enrol("alice", "her-phone", "Phone");
    phones.enrol("ALICE", "other-phone", "Phone");
    let (runtime, service) = (Runtime::new().unwrap(), phones.clone());
    let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
    let url = format!("http://{}/nevisfido", listener.local_addr().unwrap());
    let routes = Router::new().fallback(async move |request: Request| {
        let (head, body) = request.into_parts();
        let request = Request::from_parts(head, to_bytes(body, usize::MAX).await.unwrap());
        service.answer(&request).map(Body::from)
    });
    runtime.spawn(axum::serve(listener, routes).into_future());
    let flow = format!(
        "
domains: {{app: {{entry: Phone}}}}
states:
  Phone:
    class: fido-uaf
    properties: {{fidoUafServerUrl: '{url}', fidoUafUsername: '${{inargs:username}}'}}
    results: {{ok: Done}}
  Done: {{class: done}}"
    );
    let server = serve(&flow, &[]);
    let confirm = || {
        let mut client = server.client();
        let mut post = |body: serde_json::Value| {
            client.post_bytes("/auth/app", "application/json", body.to_string()).json()
        };
        let listed = post(json!({"username": "ALICE"}));
        assert_eq!(listed["dispatchTargets"][0]["id"], "her-phone");
        let dispatched = post(json!({"username": "ALICE", "dispatchTargetId": "her-phone"}));
        phones.confirm(&phones.prompts()[0].token, "alice");
        let poll = json!({"fidoUafSessionId": dispatched["sessionId"]});
        assert_eq!(post(poll)["status"], "succeeded");
        post(json!({}));
        client
    };
    let mut client = confirm();
    assert_eq!(user(&mut client, "app").as_deref(), Some("alice"));
    block_alice(&server);
    assert_is_signed_out(&mut client, "app");
    assert_eq!(user(&mut confirm(), "app"), None);
}

#[test]
fn an_operation_is_for_the_stores_user() {
    let flow = "
states:
  Operation:
    class: webflow-operation
    properties: {stepDefinitions: steps.yaml, trustAssignedUser: true}
    results: {DONE: Done, FAILED: Failed}
  Done: {class: done}
  Failed: {class: error}";
    let scenarios = "
flow: flow.yaml
users: {bob: battery staple}
operations: {rent: {operationName: pay, operationData: A2, userId: BOB}}
scenarios:
  the bank's spelling finds the user:
    - get: {operation_id: rent}
      expect: {user: bob}";
    let folder = Folder::new().write("flow.yaml", flow).write("flow.test.yaml", scenarios);
    let table = "pay: {CREATE: USER_ID_ASSIGN, USER_ID_ASSIGN: {CONFIRMED: DONE}}";
    assert_says(
        &folder.write("steps.yaml", table).run(&["test", "flow.test.yaml"]),
        0,
        &["1 passed"],
    );
}
