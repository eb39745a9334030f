//! Token assemblers: the tokens of their states, and the bound that they put on a login.

use std::time::Duration;

use authgraph_engine::flow::Method;
use authgraph_engine::run::Clock;
use authgraph_engine::testing::{Bench, Client};
use authgraph_states::jwt::LoginTokens;
use authgraph_states::registry;
use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde_json::{Value, json};

use crate::support::{ALICE, bench, post, principal, try_bench, value};

const FLOW: &str = "
engine: {addAutheLevelToSecRoles: true}
tokenAssemblers:
  Shop:
    token:
      ttl: 600
      fields:
        - {src: request, key: UserId, as: userid}
        - {src: request, key: ActualRoles, as: roles}
        - {src: session, key: ch.nevis.session.authlevel, as: authLevel}
        - {src: session, key: ch.nevis.session.sessid, as: sessid}
        - {src: session, key: basket}
        - {src: const, key: '${sess:basket}', as: fixed}
domains: {app: {entries: {authenticate: Login, stepup: Before}}}
states:
  Login: {PASSWORD, results: {ok: Done}}
  Before: {class: set, properties: {'sess:basket': early}, results: {ok: Token}}
  Token:
    class: token-assembler
    properties: {assembler: Shop, key: token.Shop, generateNow: true}
    results: {default: {next: After, authLevel: token.Shop}}
  After: {class: set, properties: {'sess:basket': late}, results: {ok: Show}}
  Show:
    class: done
    response: {gui: {elements: [{name: token, type: hidden, value: '${outargs:token.Shop}'}]}}
";

fn claims(token: &str) -> Value {
    serde_json::from_slice(
        &BASE64_URL_SAFE_NO_PAD.decode(token.split('.').nth(1).unwrap()).unwrap(),
    )
    .unwrap()
}

/// A client that has stepped up, and the outarg that this gave.
async fn stepped_up(bench: &Bench) -> (Client, String) {
    let mut client = bench.client();
    post(&mut client, ALICE).await;
    client.method = Method::Stepup;
    let reply = client.get(&[]).await.unwrap();
    (client, value(&reply, "token").to_owned())
}

async fn at_verify(bench: &Bench, client: &Client) -> Value {
    let (principal, now) = (principal(client).await.unwrap(), bench.clock.now());
    claims(
        &LoginTokens::default().of(&principal, "Token", &*bench.store, now).await.unwrap().unwrap(),
    )
}

#[tokio::test]
async fn a_token_has_the_assemblers_fields_and_never_the_sessions_id() {
    let bench = bench(FLOW);
    let (client, outarg) = stepped_up(&bench).await;
    let token = at_verify(&bench, &client).await;
    let fields = ["sub", "aud", "userid", "roles", "authLevel", "basket", "fixed", "sessid"];
    assert_eq!(
        json!(fields.map(|name| &token[name])),
        json!([
            "alice",
            "app",
            "alice",
            "token.Shop",
            "token.Shop",
            "early",
            "${sess:basket}",
            null
        ])
    );
    assert_eq!(claims(&outarg)["userid"], "alice");
}

#[tokio::test]
async fn unless_it_is_generated_now_a_token_reads_the_session_at_the_end() {
    let bench = bench(&FLOW.replace(", generateNow: true", ""));
    let (client, outarg) = stepped_up(&bench).await;
    assert_eq!((at_verify(&bench, &client).await["basket"].as_str(), &*outarg), (Some("late"), ""));
}

#[tokio::test]
async fn a_login_and_all_its_tokens_end_with_the_first() {
    let bench = bench(FLOW);
    let (mut client, outarg) = stepped_up(&bench).await;
    let end = bench.clock.now().as_second() + 600;
    assert_eq!(claims(&outarg)["exp"], end);
    bench.clock.advance(Duration::from_secs(599));
    assert_eq!(at_verify(&bench, &client).await["exp"], end);
    client.get(&[]).await.unwrap();
    assert!(principal(&client).await.is_some());
    bench.clock.advance(Duration::from_secs(1));
    assert!(principal(&client).await.is_none());
}

#[test]
fn the_tokens_that_nevisauth_would_issue_bound_a_domain() {
    let lifetimes = |more: &str| {
        let flow = format!(
            "tokenAssemblers:
  Usual: {{selectors: {{default: true}}, token: {{ttl: 100}}}}
  Own: {{selectors: {{domain: b}}, token: {{ttl: 200}}}}
  Unused: {{selectors: {{default: false}}, token: {{ttl: 1}}}}
  {more}
domains: {{a: {{entry: Done}}, b: {{entry: Done}}, c: {{entry: Done, maxLifetime: 50}}}}"
        );
        let bench = bench(&flow);
        Vec::from_iter(
            bench.engine.graph().domains.iter().map(|own| own.lifetimes.absolute.as_secs()),
        )
    };
    assert_eq!(lifetimes(""), [100, 200, 50]);
    assert_eq!(lifetimes("Page: {selectors: {resource: /pay}, token: {ttl: 70}}"), [70, 70, 50]);
}

#[test]
fn a_token_that_cannot_be_made_as_written_stops_serve() {
    for (from, to, said) in [
        ("assembler: Shop", "assembler: Shoq", "did you mean `Shop`?"),
        ("src: const", "src: oocd", "no `src` named `oocd`"),
        ("as: fixed", "as: exp", "sets the claim `exp`"),
    ] {
        let refusal = try_bench(&registry(), &FLOW.replace(from, to)).err().unwrap();
        assert!(refusal.starts_with("error") && refusal.contains(said), "{refusal}");
    }
}
