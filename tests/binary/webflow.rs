//! Web Flow from outside: review through the table, and the WebSocket.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use crate::harness::{Client, Folder, assert_says};

const FLOWS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/flows/webflow");
const FLOW: &str = include_str!("../../flows/webflow/authorize_payment.yaml");
const TABLE: &str = include_str!("../../flows/webflow/steps.yaml");

#[test]
fn our_four_flows_are_clean_and_meet_their_policies() {
    for name in ["login", "login_sca", "authorize_payment", "authorize_payment_sca"] {
        let (flow, policy) =
            (format!("{FLOWS}/{name}.yaml"), format!("{FLOWS}/{name}.policy.yaml"));
        let done = Folder::new().run(&["check", &flow, "--policy", &policy, "--strict"]);
        assert_says(&done, 0, &["proved: "]);
    }
}

#[test]
fn diff_shows_a_changed_row_as_a_bypass() {
    let lax = TABLE.replace("AUTH_METHOD_DOWNGRADE: SMS_KEY", "AUTH_METHOD_FAILED: DONE");
    let folder = Folder::new().write("old.yaml", FLOW).write("steps.yaml", TABLE);
    let folder =
        folder.write("new.yaml", FLOW.replace("steps.yaml", "lax.yaml")).write("lax.yaml", lax);
    let done = folder.run(&["diff", "old.yaml", "new.yaml"]);
    assert_says(
        &done,
        1,
        &["authorize_payment/POWERAUTH_TOKEN -> AUTH_METHOD_FAILED/DONE", "lax.yaml:21"],
    );
    assert_says(
        &folder.run(&["diff", "old.yaml", "old.yaml", "--format", "json"]),
        0,
        &["unchanged"],
    );
}

/// Each state says where its results lead, and the operation has no `DONE` of its own.
const WIRED: &str = "
states:
  Payment:
    class: webflow-operation
    properties: {stepDefinitions: steps.yaml, channel: 'null'}
    results: {USERNAME_PASSWORD_AUTH: Password, FAILED: Failed}
  Password:
    class: webflow-step
    results: {USERNAME_PASSWORD_AUTH: Password, SMS_KEY: Code, AUTH_METHOD_FAILED/SMS_KEY: Failed, FAILED: Refused}
  Code:
    class: webflow-step
    results: {DONE: {next: Done, authLevel: paid}}
  Done: {class: done}
  Failed: {class: error}
  Refused: {class: error}
";

const WIRED_TABLE: &str = "
pay:
  CREATE: USERNAME_PASSWORD_AUTH
  USERNAME_PASSWORD_AUTH: {CONFIRMED: SMS_KEY, AUTH_FAILED: USERNAME_PASSWORD_AUTH, AUTH_METHOD_FAILED: SMS_KEY}
  SMS_KEY: {CONFIRMED: DONE, AUTH_FAILED: SMS_KEY}
";

const WIRED_SCENARIOS: &str = "
flow: flow.yaml
users: {bob: {password: battery staple, mobile: '+447700900002'}}
operations: {rent: {operationName: pay, operationData: A2}}
scenarios:
  each result is a method or an end:
    - &open
      get: {operation_id: rent}
      expect: {result: USERNAME_PASSWORD_AUTH}
    - post: {username: bob, password: wrong}
      expect: {result: USERNAME_PASSWORD_AUTH, error: 1}
    - post: {username: bob, password: battery staple}
      expect: {result: SMS_KEY}
    - post: {code: $wrongTan}
      expect: {result: SMS_KEY, state: pay/SMS_KEY}
    - post: {code: $tan}
      expect: {result: DONE, user: bob, level: paid}
  a step has its own way to fail:
    - *open
    - post: {cancel: cancel}
      expect: {result: FAILED, state: Refused}
";

#[test]
fn results_are_wired_and_expected_by_their_plain_names() {
    let folder = Folder::new().write("flow.yaml", WIRED).write("steps.yaml", WIRED_TABLE);
    let folder = folder.write("flow.test.yaml", WIRED_SCENARIOS);
    let folder = folder.write("policy.yaml", "rules: [{name: two, factors: 2}]");
    assert_says(&folder.run(&["test", "flow.test.yaml"]), 0, &["2 passed"]);
    let check = ["check", "flow.yaml", "--policy", "policy.yaml", "--strict"];
    assert_says(&folder.run(&check), 0, &["proved: two"]);

    // Without a transition of its own, that case follows the plain name.
    let folder =
        folder.write("flow.yaml", WIRED.replace("AUTH_METHOD_FAILED/SMS_KEY: Failed,", ""));
    assert_says(&folder.run(&check), 1, &["-> AUTH_METHOD_FAILED/SMS_KEY", "pay/SMS_KEY -> DONE"]);
}

#[test]
fn graph_draws_each_method() {
    let flow = format!("{FLOWS}/authorize_payment.yaml");
    let done = Folder::new().run(&["graph", &flow, "--format", "dot"]);
    assert_says(&done, 0, &["authorize_payment/SMS_KEY", "AUTH_METHOD_DOWNGRADE"]);
}

/// With the key of RFC 6455, 1.3.
#[test]
fn graph_draws_a_table_alone_and_each_edge_bears_its_step_result() {
    let table = WIRED_TABLE.replace("{CONFIRMED: DONE,", "{CONFIRMED: DONE, CANCELED: DONE,");
    let folder = Folder::new().write("steps.yaml", table);
    let done = folder.run(&["graph", "steps.yaml", "--format", "json"]);
    let graph: serde_json::Value = serde_json::from_str(&done.stdout).unwrap();
    let from_code = graph["transitions"].as_array().unwrap().iter();
    let from_code = from_code.filter(|edge| edge["from"] == "pay/SMS_KEY" && edge["to"] == "Done");
    let results = Vec::from_iter(from_code.map(|edge| edge["stepResult"].as_str().unwrap()));
    assert_eq!(results, ["CONFIRMED", "CANCELED"], "{graph:#}");

    // Of the two, only the first is a success.
    let dot = folder.run(&["graph", "steps.yaml", "--format", "dot"]).stdout;
    let is_red = |label: &str| {
        let mut lines = dot.lines().rev().filter(|line| line.contains(&format!("\"{label}\"")));
        lines.find(|line| line.contains("->")).unwrap().contains("color=")
    };
    assert!(!is_red("CONFIRMED") && is_red("CANCELED"), "{dot}");
}

#[test]
fn a_row_that_approves_without_the_approval_is_weaker() {
    let sca = include_str!("../../flows/webflow/authorize_payment_sca.yaml");
    for (flow, from, to) in [
        (FLOW, "SMS_KEY: {CONFIRMED: DONE,", "SMS_KEY: {CONFIRMED: DONE, CANCELED: DONE,"),
        (FLOW, "AUTH_FAILED: SMS_KEY", "AUTH_FAILED: DONE"),
        (FLOW, "CONFIRMED: [POWERAUTH_TOKEN, SMS_KEY]", "CONFIRMED: DONE"),
        (sca, "AUTH_FAILED: APPROVAL_SCA", "AUTH_FAILED: APPROVAL_SCA, CANCELED: DONE"),
        (sca, "{CONFIRMED: APPROVAL_SCA,", "{CONFIRMED: DONE,"),
    ] {
        let folder = Folder::new().write("old/flow.yaml", flow).write("old/steps.yaml", TABLE);
        let folder =
            folder.write("new/flow.yaml", flow).write("new/steps.yaml", TABLE.replace(from, to));
        let done = folder.run(&["diff", "old/flow.yaml", "new/flow.yaml"]);
        assert!(done.code == 1 && done.stdout.starts_with("weaker: "), "{to}: {done:?}");
        assert_eq!(done.stdout.contains("after `CANCELED`"), to.contains("CANCELED"), "{done:?}");
    }
}

fn handshake(cookie: &str, origin: &str) -> String {
    format!(
        "GET /auth/payment-sca HTTP/1.1\r\nHost: bank\r\nOrigin: {origin}\r\nCookie: {cookie}\r\n\
         Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n\
         Sec-WebSocket-Protocol: authgraph-probe\r\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n\r\n"
    )
}

fn submit(client: &mut Client, field: (&str, &str)) {
    let page = client.get("/auth/payment-sca");
    let ticket = page.between("name=\"ticket\" value=\"", "\"");
    assert_eq!(client.post("/auth/payment-sca", &[("ticket", &ticket), field]).status, 200);
}

#[test]
fn the_socket_speaks_once_the_phone_has_answered_and_only_to_our_own_page() {
    let demo = Folder::new().start(&["demo", "--listen", "127.0.0.1:0"], "The demo is at");
    let mut client = demo.client();
    let start = client.post("/shop", &[]).pointer().1.to_owned();
    let cookie =
        client.get(&start).header("set-cookie").unwrap().split(';').next().unwrap().to_owned();
    submit(&mut client, ("username", "alice"));
    submit(&mut client, ("way", "token"));

    let connect = |request: String| {
        let mut stream = TcpStream::connect(demo.address).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        let (mut head, mut byte) = (String::new(), [0]);
        while !head.ends_with("\r\n\r\n") {
            stream.read_exact(&mut byte).unwrap();
            head.push(byte[0].into());
        }
        (head, stream)
    };
    let rest = |mut stream: TcpStream| {
        let mut frames = Vec::new();
        stream.read_to_end(&mut frames).unwrap();
        frames
    };
    let own = handshake(&cookie, "http://bank");
    assert!(connect(handshake(&cookie, "http://other")).0.starts_with("HTTP/1.1 403"));
    assert!(connect(handshake("a=b", "http://bank")).0.starts_with("HTTP/1.1 401"));
    assert!(connect(own.replace("Upgrade: websocket\r\n", "")).0.starts_with("HTTP/1.1 426"));

    let (head, first) = connect(own.clone());
    assert!(
        head.starts_with("HTTP/1.1 101") && head.contains("s3pPLMBiTxaQ9kYGzzhZRbK+xOo="),
        "{head}"
    );
    // A whole request later, the first is sure to be listening.
    let prompt = client.get("/phone").between("name=\"operation\" value=\"", "\"");
    let (_, second) = connect(own);
    assert_eq!(rest(first), b"\x88\x02\x03\xe9");
    client.post("/phone", &[("operation", &prompt), ("approve", "")]);
    assert_eq!(rest(second), b"\x81\x07changed\x88\x02\x03\xe9");
    client.get("/auth/payment-sca").assert_shows(200, "48.50 EUR");
}

#[test]
fn the_shipped_flows_load_together_and_no_operation_is_defined_twice() {
    let flows = ["login", "login_sca", "authorize_payment", "authorize_payment_sca"];
    let [a, b, c, d] = flows.map(|name| format!("{FLOWS}/{name}.yaml"));
    let together = Folder::new().run(&["check", "--strict", &a, &b, &c, &d]);
    assert_eq!(together.code, 0, "{together:?}");

    let twin = FLOW.replace("Payment", "Twin").replace("  payment:", "  twin:");
    let folder = Folder::new().write("twin.yaml", &twin).write("steps.yaml", TABLE);
    let twice = folder.run(&["check", &c, "twin.yaml"]);
    let message = "another state already defines the operation `authorize_payment`";
    assert!(twice.code == 1 && twice.stdout.contains(message), "{twice:?}");
}
