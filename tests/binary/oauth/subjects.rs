//! `sub`, and the claims from a user's record.

use serde_json::json;

use super::*;

const FLOW: &str = "
domains: {app: {entry: Password}}
states:
  Password: {class: password, results: {ok: Route}}
  Route:
    class: dispatch
    properties: {'condition:hinted': \"#{inargs.login_hint == 'root@example.com'}\"}
    results: {hinted: Copy, nomatch: Token}
  Copy: {class: set, properties: {'sess:email': '${inargs:login_hint}'}, results: {ok: Token}}
  Token: {class: jwt, results: {ok: Done}}
  Done: {class: done}";

/// The `sub` of a new login, which every kind of token must agree on.
fn subject(server: &Server) -> (String, Value) {
    let mut browser = server.client();
    let issued = tokens(server, &log_in(&mut browser, &[]));
    let signed = browser.get("/verify/app?token=Token");
    let signed = json!({ "id_token": signed.header("remote-token") });
    let sub = claims(&issued)["sub"].clone();
    let access = &issued["access_token"];
    let others = [
        userinfo(server, access).json(),
        introspect(server, "api", access),
        claims(&signed),
        claims(&refresh(server, &issued).json()),
    ];
    others.iter().for_each(|other| assert_eq!(other["sub"], sub, "{other}"));
    (text(&sub).to_owned(), issued)
}

#[test]
fn the_successor_of_a_removed_user_has_another_subject() {
    let server = folder(FLOW, CLIENTS).serve(&FLAGS);
    let (first, old) = subject(&server);
    assert_eq!(first, "alice");
    assert_eq!(server.folder.run(&["user", "remove", "alice"]).code, 0);
    let add = ["user", "add", "alice", "--password-stdin"];
    assert_eq!(server.folder.run_with_input(&add, ALICE[1].1).code, 0);
    let (second, new) = subject(&server);
    assert_ne!(second, first);
    assert_eq!(subject(&server).0, second);

    let hinted = |tokens: &Value| {
        answer(&log_in(&mut server.client(), &[("id_token_hint", text(&tokens["id_token"]))]))
    };
    assert_eq!(hinted(&old)["error"], "login_required");
    assert!(hinted(&new).contains_key("code"));
}

#[test]
fn only_the_address_of_the_record_is_called_verified() {
    let server = folder(FLOW, CLIENTS).serve(&FLAGS);
    let set = ["user", "set", "alice", "--display-name", "Alïce", "--email-verified"];
    assert_eq!(server.folder.run(&set).code, 0);
    let told = |scope, hint| {
        let back = log_in(&mut server.client(), &[("scope", scope), ("login_hint", hint)]);
        let claims = claims(&tokens(&server, &back));
        json!([claims["name"], claims["email"], claims["email_verified"]])
    };
    assert_eq!(told("openid profile email", ""), json!(["Alïce", "alice@example.com", true]));
    assert_eq!(told("openid email", "root@example.com"), json!([null, "root@example.com", null]));
    assert_eq!(told("openid", ""), json!([null, null, null]));
}
