//! What the `ldap` state does with no directory. The interop suite runs it against OpenLDAP.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use authgraph_engine::source::Severity;
use authgraph_engine::testing::Bench;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::task::JoinHandle;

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

/// The port of a server that refuses every bind, and the first bytes that it was sent.
async fn listener() -> (u16, JoinHandle<String>) {
    let (listener, port) = listen().await;
    let heard = tokio::spawn(async move {
        let (mut stream, _) = listener.accept().await.unwrap();
        let mut request = vec![0; 2];
        stream.read_exact(&mut request).await.unwrap();
        request.resize(request[1].into(), 0);
        stream.read_exact(&mut request).await.unwrap();
        stream.write_all(REFUSAL).await.unwrap();
        String::from_utf8_lossy(&request).into_owned()
    });
    (port, heard)
}

#[tokio::test]
async fn each_server_gets_its_own_account_or_else_the_shared_one() {
    let ((first, at_first), (second, at_second)) = (listener().await, listener().await);
    let bench = bench(&format!(
        "states:\n  A:\n    class: ldap\n    results: {{ok: Done}}\n    properties:\n      \
         {{connection1: 'ldap://127.0.0.1:{first} cn=A B,o=x two words', startTLS: false, \
         connection2: 'ldap://127.0.0.1:{second}', bindDN: cn=c, bindPassword: shared, userBaseDN: o=x}}"
    ));
    assert_eq!(post(&mut bench.client(), GUESS).await, "A:error => Wait");
    assert!(at_first.await.unwrap().ends_with("\ncn=A B,o=x\u{fffd}\ttwo words"));
    assert!(at_second.await.unwrap().ends_with("\u{4}cn=c\u{fffd}\u{6}shared"));
}

#[tokio::test]
async fn a_wrong_password_gives_default_only_where_failed_is_not_wired() {
    let (port, _) = server(REFUSAL).await;
    for (results, expected) in [
        ("default: Error", "A:default Error => Error 1"),
        ("default: Done, failed: Error", "A:failed Error => Error 1"),
        ("locked: Error", "A:failed => Wait"),
    ] {
        let bench = bench(&format!(
            "states:\n  A:\n    class: ldap\n    results: {{ok: Done, {results}}}\n    \
             properties: {{url: 'ldap://127.0.0.1:{port}', startTLS: false, userDN: o=x}}"
        ));
        assert_eq!(post(&mut bench.client(), GUESS).await, expected);
    }
}

#[tokio::test]
async fn the_read_timeout_of_jndi_ends_the_wait_for_a_response() {
    let (silent, _) = server(b"").await;
    let bench = directory(&[silent], "com.sun.jndi.ldap.read.timeout: 50, timeout: 300000");
    let mut client = bench.client();
    let answered = tokio::time::timeout(Duration::from_secs(100), post(&mut client, GUESS));
    assert_eq!(answered.await.unwrap(), "A:error => Wait");
}

#[tokio::test]
async fn a_change_that_gets_no_answer_is_not_sent_to_a_second_server() {
    let (listener, first) = listen().await;
    tokio::spawn(async move {
        let (mut stream, _) = listener.accept().await.unwrap();
        // A BindResponse and a SearchResultDone, both with success, and then the end.
        for answer in [
            &b"\x30\x0c\x02\x01\x01\x61\x07\x0a\x01\x00\x04\x00\x04\x00"[..],
            b"\x30\x0c\x02\x01\x02\x65\x07\x0a\x01\x00\x04\x00\x04\x00",
            b"",
        ] {
            assert_ne!(stream.read(&mut [0; 1024]).await.unwrap(), 0);
            stream.write_all(answer).await.unwrap();
        }
    });
    let (second, connections) = server(REFUSAL).await;
    let sources = "newPw1Source: '${inargs:new}', newPw2Source: '${inargs:again}'";
    let mut client = directory(&[first, second], sources).client();
    let fields = [GUESS[0], GUESS[1], ("new", "other"), ("again", "other")];
    assert_eq!(post(&mut client, &fields).await, "A:error => Wait");
    assert_eq!(connections.load(Ordering::SeqCst), 0);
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
        ("dirStyle: SunONE, userFilter: (a=b)", "unenforced-restriction <SunONE>"),
        ("dirStyle: AD, loginidField: 'a=b)(c'", "invalid-value <a=b)(c>"),
        ("roleMap: 'a:b'", "unenforced-restriction <a:b>"),
        ("connection2: 'ldaps://b cn=a'", "invalid-value <ldaps://b cn=a>"),
        ("connection2: 'ldaps://b cn=a two words'", "plain-secret <two words>"),
        ("connection2: 'ldaps://b o=A B secret://x'", "unenforced-restriction <secret://x>"),
        ("url: 'ldaps://b'", "no-effect <url>"),
        ("newPw1Source: '${inargs:new}'", "missing-property <newPw1Source>"),
        ("bindDN: cn=a", "missing-property <bindDN>"),
        ("roleFilter: (a=b)", "no-effect <roleFilter>"),
        ("delegateMap: 'mail:email:('", "invalid-value <mail:email:(>"),
    ] {
        assert_eq!(findings(&flow(&format!("{search}, {property}"))), [found]);
    }
    assert_eq!(findings(&flow("")), ["missing-property <A>"; 2]);
}

#[test]
fn the_settings_of_a_generated_login_draw_no_warning() {
    let properties = "connection1: 'ldaps://a cn=a,o=x env://PASSWORD', userBaseDN: o=x, \
        dirStyle: AD, loginidField: cn, userFilter: '(cn=${notes:userid})', searchSizeLimit: 256, \
        com.sun.jndi.ldap.connect.timeout: 5000, com.sun.jndi.ldap.connect.pool: true, \
        com.sun.jndi.ldap.connect.pool.maxsize: 8, roleBaseDN: o=x, delegateBaseDN: o=x";
    assert_eq!(findings(&flow(properties)), [""; 0]);
}

#[test]
fn no_report_shows_the_password_in_a_connection_string() {
    for (property, still_shown) in [
        ("connection1: 'ldaps://a cn=reader hunter2'", "cn=reader *******'"),
        ("connection1: 'ldaps://a/o=x cn=reader hunter2'", "cn=reader *******'"),
        ("connection1: 'ldaps://a cn=reader secret://hunter2'", "cn=reader *"),
        ("connection10: 'ldaps://a cn=reader hunter2'", "cn=reader *"),
        ("url: 'ldaps://a cn=reader hunter2'", "cn=reader *"),
        ("url: 'ldaps://a', user: cn=reader, password: hunter2", "cn=reader"),
        ("connection1: 'a.example cn=reader hunter2'", "connection1"),
        ("connection1: 'ldaps://reader:hunter2@a'", "connection1"),
    ] {
        let report = format!("{:?}", review(&flow(&format!("{property}, userDN: o=x")), "").report);
        assert!(report.contains(still_shown) && !report.contains("hunter2"), "{report}");
    }
}

#[test]
fn an_expired_password_must_not_lead_past_the_second_factor() {
    let holds = |results: &str| {
        let flow = format!(
            "states:
               A: {{class: ldap, properties: {{url: 'ldaps://a', userDN: o=x}}, results: {{ok: Code, {results}}}}}
               Change: {{class: ldap, propertyRef: A, results: {{ok: Code}}}}
               Code: {{class: totp, results: {{ok: Done}}}}
               Done: {{class: done}}"
        );
        let report = review(&flow, "rules: [{name: two, factors: 2}]").report;
        let errors = report.diagnostics().into_iter().filter(|own| own.severity == Severity::Error);
        let broken: Vec<_> = errors.map(|error| error.rule()).collect();
        assert!(broken.iter().all(|rule| *rule == "two"), "{report:?}");
        broken.is_empty()
    };
    assert!(holds("pwchange: Change") && holds("pwchangerequired: Change, pwchange: Done"));
    for results in ["pwchange: Done", "pwchangerequired: Done", "pwchange: Code"] {
        assert!(!holds(results), "{results}");
    }
}

#[test]
fn a_bind_proves_knowledge_and_a_look_up_nothing() {
    let holds = |only: &str| {
        let flow = flow(&format!("connection1: 'ldaps://a', userDN: o=x, userCheckOnly: {only}"));
        !review(&flow, "rules: [{name: one, factors: 1}]").report.has_errors()
    };
    assert!(holds("false") && !holds("' TRUE'"));
}
