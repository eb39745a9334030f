//! What the `ldap` state does with no directory. The interop suite runs it against OpenLDAP.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use authgraph_engine::testing::Bench;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::service::listen;
use crate::support::{bench, findings, get, post, review};

/// `LDAPMessage { 1, BindResponse { invalidCredentials, "", "" } }` (RFC 4511).
const REFUSAL: &[u8] = b"\x30\x0c\x02\x01\x01\x61\x07\x0a\x01\x31\x04\x00\x04\x00";

/// The same with nothing in its BindResponse.
const MALFORMED: &[u8] = b"\x30\x05\x02\x01\x01\x61\x00";

const GUESS: &[(&str, &str)] = &[("username", "alice"), ("password", "guess")];

/// A port that answers the first request of each connection, and its count of connections.
async fn server(answer: &'static [u8]) -> (u16, Arc<AtomicUsize>) {
    let ((listener, port), count) = (listen().await, Arc::<AtomicUsize>::default());
    let own = count.clone();
    tokio::spawn(async move {
        while let Ok((mut stream, _)) = listener.accept().await {
            own.fetch_add(1, Ordering::SeqCst);
            let _ = stream.read_u8().await;
            let _ = stream.write_all(answer).await;
            let _ = stream.read_to_end(&mut Vec::new()).await;
        }
    });
    (port, count)
}

fn directory(ports: &[u16], more: &str) -> Bench {
    let server = |(index, port)| format!("connection{}: 'ldap://127.0.0.1:{port}', ", index + 1);
    let servers: String = ports.iter().enumerate().map(server).collect();
    bench(&format!(
        "states:\n  A:\n    class: ldap\n    results: {{ok: Done}}\n    \
         properties: {{{servers}startTLS: false, userDN: 'uid=${{notes:loginid}},o=x', {more}}}"
    ))
}

#[tokio::test]
async fn an_empty_or_impossible_password_and_a_link_reach_no_server() {
    let (port, connections) = server(REFUSAL).await;
    let mut client = directory(&[port], "").client();
    assert_eq!(get(&mut client, GUESS).await, "A => Wait");
    assert_eq!(post(&mut client, &[GUESS[0], ("password", "")]).await, "A => Wait");
    assert_eq!(post(&mut client, &[("username", " "), GUESS[1]]).await, "A => Wait");
    assert_eq!(post(&mut client, &[GUESS[0], ("password", "\0")]).await, "A:failed => Wait");
    assert_eq!(post(&mut client, &[("username", "a\nb"), GUESS[1]]).await, "A:failed => Wait");
    assert_eq!(connections.load(Ordering::SeqCst), 0);
}

#[tokio::test]
async fn a_broken_server_costs_no_further_guess_and_is_tried_last_for_a_minute() {
    let ((broken, connections), (working, _)) = (server(MALFORMED).await, server(REFUSAL).await);
    let bench = directory(&[broken, working], "maxFailures: 2, lockDuration: 60, timeout: 60000");
    for expected in ["A:failed => Wait", "A:failed => Wait", "A:locked => Wait"] {
        assert_eq!(post(&mut bench.client(), GUESS).await, expected);
    }
    assert_eq!(connections.load(Ordering::SeqCst), 1);
    bench.clock.advance(Duration::from_secs(60));
    assert_eq!(post(&mut bench.client(), GUESS).await, "A:failed => Wait");
    assert_eq!(connections.load(Ordering::SeqCst), 2);
}

#[tokio::test]
async fn a_server_that_says_nothing_is_an_error_on_the_form() {
    let (silent, _) = server(b"").await;
    let reply = directory(&[silent], "timeout: 50").client().post(GUESS).await.unwrap();
    assert_eq!(crate::support::trace(&reply), "A:error => Wait");
    assert!(reply.error.unwrap().message.as_str().starts_with("Something went wrong"));
}

fn flow(properties: &str) -> String {
    let state = format!("{{class: ldap, properties: {{{properties}}}, results: {{ok: B}}}}");
    format!("states: {{A: {state}, B: {{class: done}}}}")
}

#[test]
fn check_finds_mistakes_in_servers_and_filters() {
    let search = "connection1: 'ldap://a.example', userBaseDN: o=x";
    assert_eq!(findings(&flow(search)), [""; 0]);
    for (property, found) in [
        ("startTLS: false", "tls-check-off <ldap://a.example>"),
        ("connection2: 'https://b.example'", "invalid-value <https://b.example>"),
        ("connection2: 'ldap://b.example/o=x'", "invalid-value <ldap://b.example/o=x>"),
        ("connection2: 'ldap://${inargs:h}'", "invalid-value <ldap://${inargs:h}>"),
        ("connection10: 'ldap://b.example'", "unknown-property <connection10>"),
        ("userFilter: '(uid=${notes:loginid}'", "invalid-value <(uid=${notes:loginid}>"),
        ("userDN: cn=a", "unenforced-restriction <userBaseDN>"),
        ("dirStyle: AD", "unenforced-restriction <AD>"),
        ("bindDN: cn=a", "missing-property <bindDN>"),
        ("roleFilter: (a=b)", "no-effect <roleFilter>"),
        ("delegateMap: 'mail:email:('", "invalid-value <mail:email:(>"),
    ] {
        assert_eq!(findings(&flow(&format!("{search}, {property}"))), [found]);
    }
    assert_eq!(findings(&flow("")), ["missing-property <A>"; 2]);
}

#[test]
fn a_bind_proves_knowledge_and_a_look_up_nothing() {
    let holds = |only: &str| {
        let flow = flow(&format!("connection1: 'ldaps://a', userDN: o=x, userCheckOnly: {only}"));
        !review(&flow, "rules: [{name: one, factors: 1}]").report.has_errors()
    };
    assert!(holds("false") && !holds("' TRUE'"));
}
