//! Tokens at `/verify`. The interop suite checks their signatures.

use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde_json::{Value, json};

use crate::harness::{ALICE, Folder, assert_says, serve};

const FLOW: &str = "
domains:
  app: {entry: Password}
  plain: {entry: Plain}
states:
  Password: {class: password, results: {ok: Token}}
  Token:
    class: jwt
    properties: {out.custom.email: '${sess:email}'}
    results: {ok: Done}
  Plain: {class: password, results: {ok: Done}}
  Done: {class: done, authLevel: auth.weak}
";

fn part(token: &str, index: usize) -> Value {
    let bytes = BASE64_URL_SAFE_NO_PAD.decode(token.split('.').nth(index).unwrap()).unwrap();
    serde_json::from_slice(&bytes).unwrap()
}

#[test]
fn verify_hands_out_a_token_whose_key_was_published_from_the_start() {
    let server = serve(FLOW, &[]);
    let mut browser = server.client();
    let keys = browser.get("/oauth2/jwks").json();
    let denied = browser.get("/verify/app?token=Token");
    assert_eq!((denied.status, denied.header("remote-token")), (401, None));

    browser.post("/auth/app", ALICE);
    assert_eq!(browser.get("/verify/app").header("remote-token"), None);
    let allowed = browser.get("/verify/app?token=Token");
    let token = allowed.header("remote-token").unwrap();
    assert_eq!(part(token, 0)["kid"].as_str().unwrap(), keys["keys"][0]["kid"]);
    let claims = part(token, 1);
    assert_eq!(
        json!(["iss", "aud", "sub", "acr", "roles", "email"].map(|name| &claims[name])),
        json!(["authgraph", "app", "alice", "auth.weak", ["audit", "staff"], "alice@example.com"])
    );
    let denied = browser.get("/verify/app?token=Token&level=auth.strong");
    assert_eq!((denied.status, denied.header("remote-token")), (401, None));
}

#[test]
fn a_page_that_asks_for_a_token_is_not_opened_without_one() {
    let server = serve(FLOW, &[]);
    let mut browser = server.client();
    browser.post("/auth/plain", ALICE);
    assert_eq!(browser.get("/verify/plain?token=Token").pointer(), (401, "/auth/plain"));
    for name in ["Tokn", "Done", ""] {
        assert_eq!(browser.get(&format!("/verify/plain?token={name}")).status, 400, "{name}");
    }
}

#[test]
fn a_scenario_sees_the_claims() {
    let scenarios = "
flow: flow.yaml
users: {alice: {password: correct horse, email: alice@example.com}}
scenarios:
  a token:
    - post: {username: alice, password: correct horse}
    - verify: {token: Token}
      expect: {token: {sub: alice, email: alice@example.com, exp: 1893456300}}
  none:
    - post: {username: alice, password: correct horse}
      domain: plain
    - verify: {token: Token}
      expect: {status: denied, needs: authenticate}
";
    let run = |text: &str| {
        let folder = Folder::new().write("flow.yaml", FLOW).write("a.test.yaml", text);
        folder.run(&["test", "a.test.yaml"])
    };
    assert_says(&run(scenarios), 0, &["2 passed"]);
    assert_says(&run(&scenarios.replace("sub: alice", "sub: bob")), 1, &["bob", "alice"]);
    assert_says(&run(&scenarios.replace("token: Token", "token: Done")), 1, &["no `jwt` state"]);
}
