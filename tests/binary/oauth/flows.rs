//! What a flow learns of an authorization, and what it tells the client.

use serde_json::json;

use super::*;

/// Notes the request, asks for a password, and lets the user approve, switch or cancel.
const APPROVAL: &str = r#"
domains:
  app: {entries: {authenticate: Note, stepup: Confirm}}
states:
  Note:
    class: set
    properties:
      outargs:oauth.claim.operation_id: ${inargs:operation_id}
      outargs:oauth.claim.asked: ${inargs:client_id} ${inargs:scope}
    results: {ok: Password, default: Password}
  Password: {class: password, results: {ok: Greet}}
  Greet:
    class: set
    properties:
      "${inargs:greet}?outargs:oauth.claim.greeted": ${request:userId}
    results: {ok: Approve, default: Approve}
  Approve:
    class: generic
    results: {approve: Done, switch: Password, cancel: Cancelled}
    response:
      value: AUTH_CONTINUE
      gui:
        name: Approve
        elements:
          - {name: approve, type: submit, label: Approve}
          - {name: switch, type: submit, label: Switch}
          - {name: cancel, type: submit, label: Cancel}
  Confirm:
    class: generic
    results: {confirm: {next: Confirmed, authLevel: auth.strong}}
    response:
      value: AUTH_CONTINUE
      gui: {name: Confirm, elements: [{name: confirm, type: submit, label: Confirm}]}
  Confirmed: {class: done}
  Done:
    class: done
    response:
      value: AUTH_DONE
      args:
        oauth.claim.last: ${inargs:operation_id}
        oauth.claim.sub: root
        oauth.claim.acr: auth.strong
        oauth.claim.active: "false"
  Cancelled:
    class: error
    response: {value: AUTH_ERROR, args: {oauth.error_description: 'cancelled "by" the user'}}
"#;

const APPROVE: &[(&str, &str)] = &[("approve", "1")];

fn approval() -> Server {
    folder(APPROVAL, CLIENTS).serve(&FLAGS)
}

#[test]
fn a_flows_claims_are_in_the_tokens_of_that_authorization_and_of_no_later_one() {
    let server = approval();
    let mut browser = server.client();
    for id in ["op-1", "op-2"] {
        let action = log_in(&mut browser, &[("operation_id", id)]).action();
        let back = browser.post(&action, &[APPROVE[0], ("operation_id", "another")]);
        let issued = tokens(&server, &back);
        let expected =
            json!({ "sub": "alice", "operation_id": id, "last": id, "asked": "shop openid" });
        assert_eq!(userinfo(&server, &issued["access_token"]).json(), expected);
        let renewed = refresh(&server, &issued).json();
        for said in [claims(&issued), introspect(&server, "api", &renewed["access_token"])] {
            assert_eq!(json!([said["operation_id"], said["sub"]]), json!([id, "alice"]));
            assert_eq!(said.get("acr"), None);
        }
    }
    let later = tokens(&server, &browser.get(&authorize(&[])));
    assert_eq!(userinfo(&server, &later["access_token"]).json(), json!({ "sub": "alice" }));
}

#[test]
fn what_was_done_for_one_request_does_not_count_for_another() {
    let server = approval();
    let mut browser = server.client();
    log_in(&mut browser, &[("operation_id", "small")]);
    for other in [authorize(&[("operation_id", "large")]), "/auth/app".into()] {
        browser.post(&other, APPROVE).assert_shows(200, "name=\"password\"");
        browser.post(&other, ALICE).assert_shows(200, "name=\"approve\"");
    }
    let back = browser.post(&authorize(&[("operation_id", "small")]), APPROVE);
    back.assert_shows(200, "name=\"password\"");
}

#[test]
fn claims_last_through_a_step_up_of_the_same_authorization() {
    let server = approval();
    let mut browser = server.client();
    let changes = [("operation_id", "op-1"), ("acr_values", "auth.strong")];
    let action = log_in(&mut browser, &changes).action();
    browser.post(&action, APPROVE).assert_shows(200, "name=\"confirm\"");
    let claims = claims(&tokens(&server, &browser.post(&action, &[("confirm", "1")])));
    assert_eq!(json!([claims["operation_id"], claims["acr"]]), json!(["op-1", "auth.strong"]));
}

#[test]
fn claims_are_dropped_when_the_user_changes() {
    let server = approval();
    server.folder.run_with_input(&["user", "add", "bob", "--password-stdin"], ALICE[1].1);
    for (second, greeted) in [("alice", json!("alice")), ("bob", Value::Null)] {
        let (mut browser, action) = (server.client(), authorize(&[]));
        browser.get(&action);
        browser.post(&action, &[ALICE[0], ALICE[1], ("greet", "true")]);
        browser.post(&action, &[("switch", "1")]);
        browser.post(&action, &[("username", second), ALICE[1]]);
        let claims = claims(&tokens(&server, &browser.post(&action, APPROVE)));
        assert_eq!(json!([claims["sub"], claims["greeted"]]), json!([second, greeted]));
    }
}

#[test]
fn a_failed_flow_goes_back_as_access_denied() {
    let server = approval();
    let mut browser = server.client();
    let action = log_in(&mut browser, &[]).action();
    let said = answer(&browser.post(&action, &[("cancel", "1")]));
    assert_eq!(said["error"], "access_denied");
    assert_eq!(said["error_description"], "cancelled by the user");
    assert_eq!(browser.cookie, None);
}

#[test]
fn a_fault_in_the_flow_goes_back_as_server_error() {
    let nobody = "{domains: {app: {entry: Done}}, states: {Done: {class: done}}}";
    let server = folder(nobody, CLIENTS).serve(&FLAGS);
    assert_eq!(answer(&server.client().get(&authorize(&[])))["error"], "server_error");
}

#[test]
fn ui_locales_choose_the_language_and_the_user_can_change_it() {
    let server = provider();
    let form = server.client().get(&authorize(&[("ui_locales", "xx de")]));
    form.assert_shows(200, "<html lang=\"de\">");
    let french = format!("{}&language=fr", form.action());
    form.assert_shows(200, &format!("href=\"{french}\""));
    let form = server.client().get(&french);
    form.assert_shows(200, "<html lang=\"fr\">");
    tokens(&server, &server.client().post(&form.action(), ALICE));
}

#[test]
fn a_browser_is_remembered_on_the_way_to_a_step_up_and_known_the_next_time() {
    let flow = "
domains: {app: {entries: {authenticate: Password, stepup: Again}}}
states:
  Password: {class: password, results: {ok: Device}}
  Device: {class: device, results: {ok: Done, unknown: Remember}}
  Remember: {class: device-enrol, results: {ok: Done}}
  Again: {class: device, authLevel: auth.strong, results: {ok: Done}}
  Done: {class: done}";
    let (server, strong) = (folder(flow, CLIENTS).serve(&FLAGS), [("scope", "openid strong")]);
    let mut browser = server.client();
    let form = log_in(&mut browser, &strong);
    let back = browser.post(&form.action(), &[("remember", "")]);
    assert!(answer(&back).contains_key("code"));
    let mut lines = back.headers.get_all("set-cookie").iter().map(|line| line.to_str().unwrap());
    let line = lines.find(|line| line.starts_with("authgraph-device=")).unwrap();
    let mut later = server.client().with("cookie", line.split(';').next().unwrap());
    assert!(answer(&log_in(&mut later, &strong)).contains_key("code"));
}
