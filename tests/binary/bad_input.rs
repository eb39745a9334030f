//! Bad input gets a 4xx, and never a panic or a login.

use serde_json::json;

use crate::harness::{ALICE, Gateway, PASSWORD_FLOW, serve, tan_flow};

const FORM: &str = "application/x-www-form-urlencoded";
const JSON: &str = "application/json";
const POST: &str = "POST /auth/app HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\
                    Content-Type: application/x-www-form-urlencoded\r\n";

#[test]
fn a_body_over_64_kib_is_refused_however_it_is_sent() {
    let server = serve(PASSWORD_FLOW, &[]);
    let padded = |length: usize| {
        let form = "username=alice&password=correct+horse&pad=";
        format!("{form}{}", "x".repeat(length - form.len()))
    };
    assert_eq!(server.client().post_bytes("/auth/app", FORM, padded(65_536)).status, 200);
    for length in [65_537, 8 << 20] {
        let body = padded(length);
        for request in [
            format!("{POST}Content-Length: {length}\r\n\r\n{body}"),
            format!("{POST}Transfer-Encoding: chunked\r\n\r\n{length:x}\r\n{body}\r\n0\r\n\r\n"),
            format!("{POST}Content-Length: {length}\r\nExpect: 100-continue\r\n\r\n"),
        ] {
            let response = server.exchange(request);
            assert!(response.starts_with("HTTP/1.1 413") && !response.contains("set-cookie"));
        }
    }
    server.stop();
}

#[test]
fn a_malformed_body_is_refused_and_the_cause_is_named() {
    let server = serve(PASSWORD_FLOW, &[]);
    let form = |more: &[u8]| [b"username=alice&password=correct+horse&", more].concat();
    let object =
        |more: &str| format!(r#"{{"username":"alice","password":"correct horse",{more}}}"#).into();
    let many: String = (0..600).map(|index| format!("f{index}&")).collect();
    let deep = format!(r#""a":{}{}"#, "[".repeat(20_000), "]".repeat(20_000));
    for (media_type, body, status, cause) in [
        (FORM, form(b"a=%"), 400, "hexadecimal"),
        (FORM, form(b"a=%zz"), 400, "hexadecimal"),
        (FORM, form(b"a=%FF"), 400, "UTF-8"),
        (FORM, form(b"a=\xe9"), 400, "UTF-8"),
        (FORM, form(b"=a"), 400, "name"),
        (FORM, form(b"username=bob"), 400, "twice"),
        (FORM, form(b"%75sername=alice"), 400, "twice"),
        (FORM, form(many.as_bytes()), 400, "512"),
        (JSON, object(r#""username":"bob""#), 400, "twice"),
        (JSON, object(r#""o.username.v":"bob""#), 400, "twice"),
        (JSON, object(r#""a":{"b":1,"b":2}"#), 400, "twice"),
        (JSON, object(r#""a":"\ud800""#), 400, "JSON"),
        (JSON, object(""), 400, "JSON"),
        (JSON, object(&deep), 400, "deep"),
        (JSON, b"[]".into(), 400, "object"),
        (JSON, b"{} {}".into(), 400, "object"),
        ("text/plain", form(b""), 415, FORM),
        ("multipart/form-data; boundary=x", form(b""), 415, FORM),
    ] {
        let mut client = server.client().json();
        let page = client.post_bytes("/auth/app", media_type, body);
        let detail = page.json()["error"]["detail"].to_string();
        assert!(page.status == status && detail.contains(cause), "{cause}: {page:?}");
        assert_eq!(client.cookie, None);
    }
    let mut compressed = server.client().with("content-encoding", "gzip");
    assert_eq!(compressed.post("/auth/app", ALICE).status, 415);
    assert_eq!(server.client().get("/auth/app?rd=/a&rd=/b").status, 400);
    assert!(!server.stop().contains("horse"));
}

#[test]
fn broken_http_is_refused() {
    let server = serve(PASSWORD_FLOW, &[]);
    for (request, status) in [
        ("\u{1}\u{2}\r\n\r\n".to_owned(), "400"),
        (format!("{POST}Content-Length: 1\r\nContent-Length: 2\r\n\r\nab"), "400"),
        (format!("{POST}Transfer-Encoding: chunked\r\n\r\nzz\r\n"), "400"),
        (format!("{POST}Cookie: {}\r\n\r\n", "a".repeat(40_000)), "431"),
        (format!("{POST}{}\r\n", "A: b\r\n".repeat(200)), "431"),
    ] {
        let response = server.exchange(request);
        assert!(response.starts_with(&format!("HTTP/1.1 {status}")), "{response}");
    }
    assert_eq!(server.client().get("/healthz").status, 200);
    server.stop();
}

#[test]
fn a_client_that_stalls_is_dropped() {
    let server = serve(PASSWORD_FLOW, &["--client-timeout", "1"]);
    assert_eq!(server.exchange(POST), "");
    let response = server.exchange(format!("{POST}Content-Length: 100\r\n\r\nusername="));
    assert!(response.starts_with("HTTP/1.1 408"), "{response}");
}

#[test]
fn a_stale_cookie_shows_the_first_form_and_does_not_block_a_new_login() {
    let gateway = Gateway::start();
    let server = serve(&tan_flow(&gateway), &[]);
    for cookie in ["E".repeat(43), "not-one-of-ours".to_owned()] {
        let mut browser = server.client();
        browser.cookie = Some(cookie.clone());
        let page = browser.post("/auth/app?rd=/home", &[("code", "ABCDEF")]);
        page.assert_shows(401, r#"name="password""#);
        assert_eq!(page.body.matches("That page has expired").count(), 1);
        assert_eq!((page.header("set-cookie"), &*page.action()), (None, "/auth/app?rd=%2Fhome"));

        let page = browser.json().post("/auth/app", &[("code", "ABCDEF")]);
        assert_eq!((page.status, &page.json()["error"]["reason"]), (401, &json!("stale-session")));

        browser.post("/auth/app", ALICE).assert_shows(200, r#"name="code""#);
        assert_ne!(browser.cookie, Some(cookie), "a client never chooses its id");
    }
}

#[test]
fn a_double_submit_logs_in_once_and_leaves_that_login_alone() {
    let gateway = Gateway::start();
    let server = serve(&tan_flow(&gateway), &[]);
    let mut browser = server.client();
    browser.post("/auth/app", ALICE);
    let code = gateway.code();
    let mut clicks = [(); 6].map(|()| browser.clone());
    let pages = std::thread::scope(|scope| {
        let submit = |click| {
            scope
                .spawn(|| crate::harness::Client::post(click, "/auth/app?rd=/", &[("code", &code)]))
        };
        clicks.each_mut().map(submit).map(|thread| thread.join().unwrap())
    });
    assert_eq!(pages.iter().filter(|page| page.status == 303).count(), 1);
    for (click, page) in clicks.iter_mut().zip(&pages) {
        if page.status == 303 {
            assert_eq!(click.get("/verify/app").status, 200);
        } else {
            assert_eq!((page.status, page.header("set-cookie")), (401, None));
            assert_eq!(click.get("/verify/app").status, 401);
        }
    }
    assert!(gateway.is_empty());
}

#[test]
fn a_failing_gateway_lets_nobody_in_even_with_the_code_that_it_saw() {
    let gateway = Gateway::start();
    gateway.fail();
    let server = serve(&tan_flow(&gateway), &[]);
    let mut browser = server.client();
    browser.post("/auth/app", ALICE).assert_shows(401, "Sign-in failed");
    browser.post("/auth/app", &[("code", &gateway.code())]);
    assert_eq!(browser.get("/verify/app").status, 401);
}

#[test]
fn a_gateway_that_dies_lets_nobody_in() {
    let gateway = Gateway::stalled();
    let server = serve(&tan_flow(&gateway), &[]);
    let mut client = server.client().json();
    let page = std::thread::scope(|scope| {
        let login = scope.spawn(|| client.post("/auth/app", ALICE));
        gateway.code();
        drop(gateway);
        login.join().unwrap()
    });
    assert_eq!((page.status, &page.json()["status"]), (401, &json!("AUTH_ERROR")));
    assert_eq!(client.get("/verify/app").status, 401);
}
