//! The stand-in is strict about requests, and lax where the state must not be.

use std::sync::Arc;

use authgraph_engine::testing::ManualClock;
use authgraph_states::fido_uaf::StandIn;
use serde_json::{Value, json};

use super::rig::{DISPATCH, STATUS, TARGETS};

const JSON: &str = "application/json";

fn stand_in() -> StandIn {
    let stand_in = StandIn::new(Arc::<ManualClock>::default());
    stand_in.enrol("alice", "a1", "Phone");
    stand_in
}

fn call(server: &StandIn, method: &str, path: &str, types: [&str; 2], body: &str) -> (u16, Value) {
    let request = http::Request::builder().method(method).uri(format!("/nevisfido{path}"));
    let request = request.header("accept", types[0]).header("content-type", types[1]);
    let answer = server.answer(&request.body(body).unwrap());
    (answer.status().as_u16(), serde_json::from_slice(answer.body()).unwrap_or_default())
}

#[test]
fn it_refuses_a_wrong_method_header_or_body() {
    let server = stand_in();
    let order =
        |request: Value| json!({"dispatchTargetId": "a1", "getUafRequest": request}).to_string();
    let (good, targets) =
        (order(json!({"op": "Auth", "context": "{}"})), format!("{TARGETS}/?username=alice"));
    for (method, other, path, body) in [
        ("GET", "POST", &*targets, ""),
        ("POST", "GET", DISPATCH, &*good),
        ("POST", "PUT", STATUS, r#"{"sessionId": "1"}"#),
    ] {
        assert_eq!(call(&server, method, path, [JSON, JSON], body).0, 200);
        assert_eq!(call(&server, other, path, [JSON, JSON], body).0, 405);
        assert_eq!(call(&server, method, path, ["*/*", JSON], body).0, 406);
        assert_eq!(call(&server, method, path, [JSON, "text/plain"], body).0, 415);
        assert_eq!(call(&server, method, path, [JSON, JSON], r#"["1"]"#).0, 400);
    }
    assert_eq!(call(&server, "GET", TARGETS, [JSON, JSON], "").0, 400);
    for request in [
        json!({"op": "Reg", "context": "{}"}),
        json!({"op": "Auth", "context": {}}),
        json!({"op": "Auth", "context": r#"{"username": ""}"#}),
        json!({"op": "Auth", "context": r#"{"transactions": []}"#}),
        json!({"op": "Auth", "context": r#"{"transaction": {"contentType": "text/plain", "content": ""}}"#}),
    ] {
        assert_eq!(call(&server, "POST", DISPATCH, [JSON, JSON], &order(request)).0, 400);
    }
}

#[test]
fn it_dispatches_to_anothers_device_and_goes_on_answering_succeeded() {
    let server = stand_in();
    let request = json!({"op": "Auth", "context": r#"{"username": "bob"}"#});
    let order = json!({"dispatchTargetId": "a1", "getUafRequest": request}).to_string();
    let (_, dispatched) = call(&server, "POST", DISPATCH, [JSON, JSON], &order);
    server.confirm(dispatched["token"].as_str().unwrap(), "bob");
    let query = json!({"sessionId": dispatched["sessionId"]}).to_string();
    for _ in 0..3 {
        assert_eq!(call(&server, "POST", STATUS, [JSON, JSON], &query).1["status"], "succeeded");
    }
}
