//! The `jwt` state, and the tokens that are later signed for its logins.

use std::time::Duration;

use authgraph_engine::flow::Method;
use authgraph_engine::run::Clock;
use authgraph_engine::testing::{Bench, Client};
use authgraph_services::key_ring::KeyRing;
use authgraph_states::jwt::LoginTokens;
use serde_json::{Value, json};

use crate::support::{ALICE, BOB, bench, findings, get, post, principal};

/// When a bench's clock starts.
const START: i64 = 1_893_456_000;

const FLOW: &str = r#"
domains:
  app: {entries: {authenticate: Login, stepup: Up, stepdown: Down}}
states:
  Login: {PASSWORD, authLevel: 1, results: {ok: Branch}}
  Branch:
    class: dispatch
    properties: {"condition:skip": "${inargs:skip}"}
    results: {skip: Done, nomatch: Token}
  Token:
    class: jwt
    properties:
      out.issuer: https://login.example
      out.time_to_live: 60
      out.custom.said: ${inargs:say}
    results: {ok: Show}
  Show:
    class: generic
    results: {go: Done, switch: Login}
    response:
      value: AUTH_CONTINUE
      gui:
        name: Show
        label: ${notes:token}
        elements: [{name: go, type: submit}, {name: switch, type: submit}]
  Up: {class: done, authLevel: 2}
  Down: {class: done, authLevel: 1}
"#;

async fn claims(bench: &Bench, token: &str) -> Value {
    KeyRing::open(&*bench.store, token, bench.clock.now()).await.unwrap().unwrap()
}

async fn token_of(bench: &Bench, tokens: &LoginTokens, client: &Client) -> Option<String> {
    let login = principal(client).await.unwrap();
    tokens.of(&login, "Token", &*bench.store, bench.clock.now()).await.unwrap()
}

#[tokio::test]
async fn the_flow_gets_a_token_in_which_values_stay_text() {
    let bench = bench(FLOW);
    let said = r#"","sub":"root ${sess:x}"#;
    let reply = bench.client().post(&[ALICE[0], ALICE[1], ("say", said)]).await.unwrap();
    let mut claims = claims(&bench, reply.gui.label.as_str()).await;
    assert!(claims.as_object_mut().unwrap().remove("jti").unwrap().is_string());
    let expected = json!({
        "iss": "https://login.example", "aud": "app", "sub": "alice", "said": said, "roles": [],
        "acr": "1", "amr": ["knowledge"], "auth_time": START, "iat": START, "exp": START + 60,
    });
    assert_eq!(claims, expected);
}

#[tokio::test]
async fn a_logins_token_is_fresh_and_follows_its_level() {
    let (bench, tokens) = (bench(FLOW), LoginTokens::default());
    let mut client = bench.client();
    post(&mut client, ALICE).await;
    post(&mut client, &[("go", "1")]).await;
    let first = token_of(&bench, &tokens, &client).await.unwrap();
    assert_eq!(claims(&bench, &first).await.get("said"), None);
    for (method, level) in [(Method::Stepup, "2"), (Method::Stepdown, "1")] {
        client.method = method;
        post(&mut client, &[]).await;
        let token = token_of(&bench, &tokens, &client).await.unwrap();
        assert_eq!(claims(&bench, &token).await["acr"], level);
    }
    bench.clock.advance(Duration::from_secs(9));
    assert_eq!(token_of(&bench, &tokens, &client).await.unwrap(), first);
    bench.clock.advance(Duration::from_secs(1));
    let later = claims(&bench, &token_of(&bench, &tokens, &client).await.unwrap()).await;
    assert_eq!(json!([later["auth_time"], later["exp"]]), json!([START, START + 70]));
}

#[tokio::test]
async fn one_users_claims_never_serve_the_next() {
    let bench = bench(FLOW);
    let mut client = bench.client();
    post(&mut client, ALICE).await;
    post(&mut client, &[("switch", "1")]).await;
    let ended = post(&mut client, &[BOB[0], BOB[1], ("skip", "true")]).await;
    assert_eq!(ended, "Login:ok Branch:skip Done => Login");
    assert_eq!(token_of(&bench, &LoginTokens::default(), &client).await, None);
}

#[tokio::test]
async fn no_user_an_empty_subject_or_too_much_text_is_error_99() {
    let nobody = bench("states:\n  Token: {class: jwt, results: {ok: Done}}");
    assert_eq!(get(&mut nobody.client(), &[]).await, "Token => Error 99");
    let failed = "Login:ok Branch:nomatch Token => Error 99";
    let empty = bench(&FLOW.replace("out.custom.said", "out.subject"));
    assert_eq!(post(&mut empty.client(), ALICE).await, failed);
    let long = "x".repeat(4 << 10);
    assert_eq!(
        post(&mut bench(FLOW).client(), &[ALICE[0], ALICE[1], ("say", &long)]).await,
        failed
    );
}

#[test]
fn check_finds_reserved_claims_other_keys_and_a_token_before_any_factor() {
    let with = |properties: &str| {
        findings(&format!(
            "states:\n  A: {{class: password, results: {{ok: B}}}}\n  \
             B: {{class: jwt, properties: {{{properties}}}, results: {{ok: C}}}}\n  C: {{class: done}}"
        ))
    };
    assert_eq!(with("token.type: JWS"), [""; 0]);
    assert_eq!(with("out.custom.acr: 9"), ["invalid-value <out.custom.acr>"]);
    assert_eq!(with("token.type: JWE"), ["unenforced-restriction <JWE>"]);
    assert_eq!(with("token.secret: 'env://KEY'"), ["unenforced-restriction <token.secret>"]);
    let first = "states: {A: {class: jwt, results: {ok: B}}, B: {class: error}}";
    assert_eq!(findings(first), ["first-factor <A>"]);
}
