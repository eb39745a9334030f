//! Web Flow operations over OAuth.

use super::*;

const FLOW: &str = "
domains: {app: {entry: Operation}}
states:
  Operation:
    class: webflow-operation
    properties: {stepDefinitions: steps.yaml}
    results: {DONE: Done, FAILED: Failed}
  Done: {class: done}
  Failed: {class: error}
";

const TABLE: &str =
    "pay: {CREATE: USERNAME_PASSWORD_AUTH, USERNAME_PASSWORD_AUTH: {CONFIRMED: DONE}}";

#[test]
fn only_the_client_that_opened_an_operation_gets_its_token() {
    let folder =
        folder(FLOW, CLIENTS).write("steps.yaml", TABLE).env("AUTHGRAPH_ADMIN_TOKEN", SECRET);
    let mut server = folder.serve(&[&FLAGS[..], &["--admin-listen", "127.0.0.1:0"]].concat());
    let admin = Client::new(server.address_after("admin routes on"));
    let mut admin = admin.with("authorization", format!("Bearer {SECRET}"));
    let mut open = |browser: &mut Client, id: &str| {
        let order =
            serde_json::json!({"operationId": id, "operationName": "pay", "operationData": "A2"});
        let order = format!(r#"{{"requestObject": {order}}}"#);
        assert_eq!(admin.post_bytes("/operation", "application/json", order).status, 200);
        browser.get(&authorize(&[("operation_id", id)]))
    };
    let mut browser = server.client();
    open(&mut browser, "first").assert_shows(200, "name=\"password\"");
    let back = "com.example.app:/back?from=login";
    let other = [("operation_id", "first"), ("client_id", "phone"), ("redirect_uri", back)];
    let refused = browser.get(&authorize(&other));
    assert!(refused.pointer().1.contains("error=access_denied"), "{refused:?}");

    let form = open(&mut browser, "second");
    let ticket = form.between("name=\"ticket\" value=\"", "\"");
    let done = browser.post(&form.action(), &[ALICE, &[("ticket", &ticket)]].concat());
    assert_eq!(claims(&tokens(&server, &done))["operation_id"], "second");
}
