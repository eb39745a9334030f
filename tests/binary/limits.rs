//! Failures, unfinished logins and connections.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use crate::harness::{ALICE, Client, Gateway, PASSWORD_FLOW, Page, Server, serve, tan_flow};

/// `door` goes through a dispatcher, and `note` sets a variable, before the first form.
const BEFORE_THE_FORM: &str = "
domains: {app: {entry: Password}, door: {entry: Door}, note: {entry: Note}, side: {entry: Door}}
states:
  Door:
    class: dispatch
    properties: {'condition:open': \"#{inargs.key == 'sesame'}\"}
    results: {open: Password, nomatch: Closed}
  Note: {class: set, properties: {'sess:note': x}, results: {ok: Password}}
  Password: {class: password, results: {ok: Done}}
  Done: {class: done}
  Closed: {class: error}
";

fn from(server: &Server, address: &str) -> Client {
    server.client().json().with("x-forwarded-for", address)
}

fn guess(client: &mut Client, name: &str) -> Page {
    client.post("/auth/app", &[("username", name), ("password", "wrong")])
}

#[track_caller]
fn assert_limited(page: &Page, reason: &str) {
    assert_eq!((page.status, page.json()["error"]["reason"].as_str()), (429, Some(reason)));
    let wait: u32 = page.header("retry-after").unwrap().parse().unwrap();
    assert!((200..=300).contains(&wait), "{wait}");
}

fn stored_sessions(server: &Server) -> i64 {
    let store = rusqlite::Connection::open(server.folder.path().join("authgraph.db")).unwrap();
    let count = "SELECT count(*) FROM records WHERE kind = 'session'";
    store.query_row(count, [], |row| row.get(0)).unwrap()
}

#[test]
fn an_address_that_fails_too_often_is_refused_but_keeps_its_logins_also_after_a_reload() {
    let mut server = serve(PASSWORD_FLOW, &["--max-address-failures", "2"]);
    let (mut user, mut guesser) = (from(&server, "192.0.2.1"), from(&server, "192.0.2.1"));
    for name in ["bob", "carol"] {
        assert_eq!(user.post("/auth/app", ALICE).json()["user"], "alice");
        assert_eq!(guess(&mut guesser, name).status, 200);
    }
    server.signal("HUP");
    server.wait_for("reloaded");
    assert_limited(&guess(&mut guesser, "dave"), "too-many-failures");
    assert_limited(&guesser.post("/auth/app", ALICE), "too-many-failures");
    let mut browser = server.client().with("x-forwarded-for", "192.0.2.1");
    browser.post("/auth/app", ALICE).assert_shows(429, "Too many attempts");

    assert_eq!(user.get("/verify/app").status, 200);
    assert_eq!(guesser.get("/auth/app").status, 200);
    assert_eq!(from(&server, "192.0.2.2").post("/auth/app", ALICE).json()["user"], "alice");
}

#[test]
fn a_name_is_limited_from_every_address_whether_or_not_it_is_a_users() {
    let server = serve(PASSWORD_FLOW, &["--max-user-failures", "2"]);
    let [known, unknown] =
        [["alice", " ALICE", "Alice"], ["nobody", " NOBODY", "Nobody"]].map(|names| {
            let pages =
                [0, 1, 2].map(|at| guess(&mut from(&server, &format!("192.0.2.{at}")), names[at]));
            assert_eq!([pages[0].status, pages[1].status], [200, 200]);
            assert_limited(&pages[2], "too-many-failures");
            pages[2].body.clone()
        });
    assert_eq!(known, unknown);
    assert_eq!(guess(&mut from(&server, "192.0.2.1"), "bob").status, 200);
}

#[test]
fn wrong_codes_count_for_their_user_across_sessions() {
    let gateway = Gateway::start();
    let server = serve(&tan_flow(&gateway), &["--max-user-failures", "2"]);
    let mut first = server.client().json();
    first.post("/auth/app", ALICE);
    for _ in 0..2 {
        assert_eq!(first.post("/auth/app", &[("code", "wrong")]).status, 200);
    }
    let (mut second, _) = (server.client().json(), gateway.code());
    second.post("/auth/app", ALICE);
    assert_limited(&second.post("/auth/app", &[("code", &gateway.code())]), "too-many-failures");
}

#[test]
fn a_burst_gets_no_more_guesses_than_the_limit() {
    let server = serve(PASSWORD_FLOW, &["--max-address-failures", "3"]);
    let statuses = std::thread::scope(|scope| {
        let guesses = Vec::from_iter((0..20).map(|number| {
            let mut client = server.client();
            scope.spawn(move || guess(&mut client, &format!("user{number}")).status)
        }));
        Vec::from_iter(guesses.into_iter().map(|guess| guess.join().unwrap()))
    });
    let count = |status| statuses.iter().filter(|own| **own == status).count();
    assert_eq!([count(200), count(429)], [3, 17]);
}

#[test]
fn a_dispatcher_or_a_language_before_the_first_form_stores_nothing() {
    let server = serve(BEFORE_THE_FORM, &[]);
    let (mut through, mut german) = (server.client(), server.client());
    through.get("/auth/door?key=sesame").assert_shows(200, r#"name="password""#);
    through.get("/auth/door").assert_shows(200, r#"name="password""#);
    german.get("/auth/app?language=de");
    german.get("/auth/app").assert_shows(200, "Passwort");
    assert_eq!(stored_sessions(&server), 0);
    assert_eq!(through.get("/verify/door").status, 401);

    let other_node = server.folder.serve(&["flow.yaml"]);
    through.address = other_node.address;
    assert_eq!(through.json().post("/auth/door", ALICE).json()["user"], "alice");
    assert_eq!(stored_sessions(&server), 1);
}

#[test]
fn a_ticket_holds_only_for_its_own_place_and_domain() {
    use base64::Engine as _;
    use base64::prelude::BASE64_URL_SAFE_NO_PAD;
    let server = serve(BEFORE_THE_FORM, &[]);
    let mut holder = server.client().json();
    holder.get("/auth/door?key=sesame");
    let ticket = BASE64_URL_SAFE_NO_PAD.decode(holder.cookie.as_ref().unwrap()).unwrap();
    for at in 0..ticket.len() {
        let (mut forged, mut forger) = (ticket.clone(), holder.clone());
        forged[at] ^= 1;
        forger.cookie = Some(BASE64_URL_SAFE_NO_PAD.encode(forged));
        assert_eq!(forger.get("/auth/door").json()["status"], "AUTH_ERROR", "byte {at}");
    }
    assert_eq!(holder.clone().get("/auth/side").json()["status"], "AUTH_ERROR");
    assert_eq!(holder.get("/auth/door").json()["status"], "AUTH_CONTINUE");
}

#[test]
fn anonymous_clients_can_store_only_so_many_logins_and_shut_out_nobody_who_has_a_password() {
    let flags = ["--max-address-unfinished", "2", "--max-unfinished", "3"];
    let server = serve(BEFORE_THE_FORM, &flags);
    let start = |address| from(&server, address).get("/auth/note");
    let mut early = from(&server, "192.0.2.1");
    assert_eq!([early.get("/auth/note").status, start("192.0.2.1").status], [200, 200]);
    assert_limited(&start("192.0.2.1"), "too-many-logins");
    assert_eq!(start("192.0.2.2").status, 200);
    assert_limited(&start("192.0.2.3"), "too-many-logins");
    assert_eq!(stored_sessions(&server), 3);

    assert_eq!(early.post("/auth/note", ALICE).json()["user"], "alice");
    assert_eq!(from(&server, "192.0.2.1").post("/auth/app", ALICE).json()["user"], "alice");
}

#[test]
fn a_connection_past_the_limit_waits_for_a_place() {
    let server = serve(PASSWORD_FLOW, &["--max-connections", "1"]);
    let [holder, mut next] = [(); 2].map(|()| TcpStream::connect(server.address).unwrap());
    next.write_all(b"GET /healthz HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n").unwrap();
    next.set_read_timeout(Some(Duration::from_millis(300))).unwrap();
    assert!(next.read(&mut [0]).is_err());
    drop(holder);
    next.set_read_timeout(None).unwrap();
    assert!(std::io::read_to_string(next).unwrap().starts_with("HTTP/1.1 200"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_client_that_reads_nothing_loses_its_place() {
    let server = serve(PASSWORD_FLOW, &["--max-connections", "1", "--client-timeout", "1"]);
    let mut deaf = TcpStream::connect(server.address).unwrap();
    socket2::SockRef::from(&deaf).set_recv_buffer_size(1024).unwrap();
    deaf.set_write_timeout(Some(Duration::from_secs(1))).unwrap();
    // The answers are more than the kernel's buffers hold.
    let _ = deaf.write_all(&b"GET /auth/app HTTP/1.1\r\nHost: a\r\n\r\n".repeat(2000));
    assert_eq!(server.client().get("/healthz").status, 200);
}
