//! `/auth`: whole logins as a browser and as JSON, the cookie, and CSRF.

use serde_json::json;

use crate::harness::{ALICE, Gateway, PASSWORD_FLOW, serve, tan_flow};

/// Shows three inargs, under an HTTP status of its own.
const ECHO_FLOW: &str = r#"
states:
  Echo:
    class: generic
    response:
      value: AUTH_ERROR
      args: {ch.nevis.isiweb4.response.status: 418}
      gui:
        name: Echo
        label: "${inargs:a}|${inargs:o.a.v}|${inargs:o.b.o.c.v}"
        elements:
          - {name: client, type: info, label: "${request:clientAddress}|${header:X-Forwarded-For}"}
"#;

#[test]
fn a_browser_signs_in_with_a_password_and_a_code_and_returns() {
    let gateway = Gateway::start();
    let server = serve(&tan_flow(&gateway), &[]);
    let mut browser = server.client();
    let first = browser.get("/auth/app?rd=%2Freports%3Fyear%3D2030&level=auth.strong&role=staff");
    first.assert_shows(200, r#"name="password""#);
    assert_eq!(browser.cookie, None, "a first form stores nothing");
    assert_eq!(
        first.action(),
        "/auth/app?rd=%2Freports%3Fyear%3D2030&level=auth.strong&role=staff"
    );

    let second = browser.post(&first.action(), ALICE);
    second.assert_shows(200, r#"name="code""#);
    let code = gateway.code();
    let mut halfway = browser.clone();
    assert_eq!(halfway.get("/verify/app").status, 401);
    browser.get("/auth/app").assert_shows(200, r#"name="code""#);
    assert!(gateway.is_empty(), "a reload sends no code");

    let done = browser.post(&second.action(), &[("code", &code)]);
    assert_eq!(done.pointer(), (303, "/reports?year=2030"));
    assert_eq!(browser.get("/verify/app?level=auth.strong").status, 200);
    assert_eq!(halfway.get("/verify/app").status, 401, "the login renews the id");

    let log = server.stop();
    for secret in [ALICE[1].1, &code, &browser.cookie.unwrap(), &halfway.cookie.unwrap()] {
        assert!(!log.contains(secret), "{log}");
    }
}

#[test]
fn json_tells_each_of_the_three_statuses() {
    let gateway = Gateway::start();
    let server = serve(&tan_flow(&gateway), &[]);
    let mut client = server.client().json();
    let credentials = r#"{"username": "alice", "password": "correct horse"}"#;
    let form = client.post_bytes("/auth/app?rd=/home", "application/json", credentials);
    assert_eq!((form.status, &form.json()["status"]), (200, &json!("AUTH_CONTINUE")));
    let gui = &form.json()["gui"];
    assert_eq!((&gui["name"], &gui["label"]), (&json!("Code"), &json!("Code")));
    for (member, value) in [("name", "code"), ("type", "text"), ("label", "Code"), ("value", "")] {
        assert_eq!(gui["elements"][0][member], value);
    }
    let done = client.post("/auth/app", &[("code", &gateway.code())]);
    let expected = json!({"status": "AUTH_DONE", "user": "alice", "level": "auth.strong", "redirect": "/home"});
    assert_eq!((done.status, done.json()), (200, expected));

    let mut guesser = server.client().json();
    guesser.post("/auth/app", ALICE);
    let guesses = (0..20).map(|guess| guesser.post("/auth/app", &[("code", &guess.to_string())]));
    let failed = { guesses }.find(|page| page.status != 200).unwrap();
    assert_eq!((failed.status, &failed.json()["status"]), (401, &json!("AUTH_ERROR")));
    assert_eq!(guesser.cookie, None);
}

#[test]
fn a_wrong_password_shows_the_form_and_why() {
    let server = serve(PASSWORD_FLOW, &[]);
    let wrong = [("username", "alice"), ("password", "not-this-one")];
    let page = server.client().post("/auth/app", &wrong);
    page.assert_shows(200, r#"role="alert">The user name or password is wrong."#);
    assert!(!page.body.contains("not-this-one"));
    assert_eq!(server.client().json().post("/auth/app", &wrong).json()["error"]["code"], 1);
}

#[test]
fn the_format_follows_accept_and_else_the_body() {
    let server = serve(PASSWORD_FLOW, &[]);
    for (accept, sent, expected) in [
        ("application/json, text/plain, */*", "", "application/json"),
        ("text/html;q=0.5, APPLICATION/JSON", "", "application/json"),
        ("*/*", "{}", "application/json"),
        ("text/html, application/json;q=0.9", "{}", "text/html; charset=utf-8"),
        ("application/json;q=0", "", "text/html; charset=utf-8"),
    ] {
        let mut client = server.client().with("accept", accept);
        let page = client.post_bytes("/auth/app", "application/json", sent);
        assert_eq!(page.header("content-type"), Some(expected), "{accept}");
    }
}

#[test]
fn json_members_are_inargs_and_the_query_cannot_override_the_body() {
    let server = serve(ECHO_FLOW, &[]);
    let mut client = server.client().json();
    let path = "/auth/default?a=query&o.a.v=query";
    let page = client.post_bytes(path, "application/json", r#"{"a": "body", "b": {"c": 1.50}}"#);
    assert_eq!((page.status, &page.json()["gui"]["label"]), (418, &json!("body|body|1.50")));
    assert_eq!(client.post(path, &[("a", "form")]).json()["gui"]["label"], "form|query|");
}

#[test]
fn checkboxes_of_one_name_arrive_as_one_list() {
    let flow = r#"
states:
  Ask:
    class: generic
    response:
      value: AUTH_CONTINUE
      gui:
        name: Ask
        label: "${inargs:way}"
        elements: [{name: way, type: checkbox, value: sms}, {name: way, type: checkbox, value: mail}]
"#;
    let page =
        serve(flow, &[]).client().json().post("/auth/default", &[("way", "sms"), ("way", "mail")]);
    assert_eq!((page.status, &page.json()["gui"]["label"]), (200, &json!("sms,mail")));
}

#[test]
fn a_step_up_that_cannot_help_is_403_and_not_a_loop() {
    let server = serve(
        &PASSWORD_FLOW
            .replace("{entry: Password}", "{entries: {authenticate: Password, stepup: Password}}"),
        &[],
    );
    let mut alice = server.client();
    alice.post("/auth/app", ALICE);
    let step_up = "/auth/app/stepup?rd=/admin&role=admin";
    assert_eq!(alice.post(step_up, ALICE).pointer(), (403, ""));
    assert_eq!(alice.json().post(step_up, ALICE).json()["error"]["code"], 97);
}

#[test]
fn a_flow_sees_forwarding_headers_only_from_a_trusted_proxy() {
    for (flags, seen) in
        [(&[][..], "192.0.2.7|192.0.2.7"), (&["--trusted-proxy", "none"], "127.0.0.1|")]
    {
        let server = serve(ECHO_FLOW, flags);
        let page = server.client().json().with("x-forwarded-for", "192.0.2.7").get("/auth/default");
        assert_eq!(page.json()["gui"]["elements"][0]["label"], seen);
    }
}

#[test]
fn a_get_submits_no_form() {
    let server = serve(PASSWORD_FLOW, &[]);
    let mut browser = server.client();
    let page = browser.get("/auth/app?username=alice&password=correct+horse");
    assert_eq!((page.status, page.action().as_str()), (200, "/auth/app"));
    assert!(!page.body.contains("horse"));
    assert_eq!(browser.get("/verify/app").status, 401);
}

#[test]
fn logging_out_takes_a_button_and_ends_the_session() {
    let server = serve(PASSWORD_FLOW, &[]);
    let mut browser = server.client();
    browser.post("/auth/app", ALICE).assert_shows(200, "You are signed in");
    let question = browser.get("/auth/app/logout?rd=/bye");
    let mut copy = browser.clone();
    assert_eq!(copy.get("/verify/app").status, 200);
    let button = question.between(r#"primary" name=""#, "\"");
    assert_eq!(browser.post(&question.action(), &[(&button, "")]).pointer(), (303, "/bye"));
    assert_eq!(browser.cookie, None);
    assert_eq!(copy.get("/verify/app").status, 401);
}

#[test]
fn the_cookie_is_secure_exactly_over_https() {
    let attributes = |flags: &[&str], scheme: &str| {
        let server = serve(PASSWORD_FLOW, flags);
        let page = server.client().with("x-forwarded-proto", scheme).post("/auth/app", ALICE);
        let mut all = Vec::from_iter(page.header("set-cookie").unwrap().split("; ").skip(1));
        all.sort();
        all.join("; ")
    };
    let plain = "HttpOnly; Path=/; SameSite=Lax";
    assert_eq!(attributes(&[], "http"), plain);
    assert_eq!(attributes(&[], "https"), format!("{plain}; Secure"));
    assert_eq!(attributes(&["--trusted-proxy", "192.0.2.0/24"], "https"), plain);
    assert_eq!(
        attributes(&["--public-url", "https://a.example", "--cookie-domain", "a.example"], "http"),
        format!("Domain=a.example; {plain}; Secure")
    );
}

#[test]
fn a_post_from_another_origin_is_refused() {
    let server = serve(PASSWORD_FLOW, &["--allow-redirect", "https://app.example"]);
    let own = format!("http://{}", server.address);
    for (headers, status) in [
        (&[][..], 200),
        (&[("origin", own.as_str())], 200),
        (&[("origin", "https://behind.proxy.example"), ("sec-fetch-site", "same-origin")], 200),
        (
            &[
                ("origin", "https://a.example"),
                ("x-forwarded-host", "A.example"),
                ("x-forwarded-proto", "https"),
            ],
            200,
        ),
        (
            &[
                ("origin", "http://a.example"),
                ("x-forwarded-host", "a.example"),
                ("x-forwarded-proto", "https"),
            ],
            403,
        ),
        (&[("origin", "https://app.example")], 403),
        (&[("origin", "http://127.0.0.1")], 403),
        (&[("origin", "null")], 403),
        (&[("origin", "https://other.example"), ("sec-fetch-site", "none")], 403),
        (&[("sec-fetch-site", "same-site")], 403),
        (&[("origin", own.as_str()), ("sec-fetch-site", "cross-site")], 403),
    ] {
        let mut client =
            headers.iter().fold(server.client(), |client, (name, value)| client.with(name, value));
        assert_eq!(client.post("/auth/app", ALICE).status, status, "{headers:?}");
        assert_eq!(client.cookie.is_some(), status == 200);
    }
    assert_eq!(server.client().with("sec-fetch-site", "cross-site").get("/auth/app").status, 200);
}

#[test]
fn unknown_routes_and_methods_are_refused() {
    let server = serve(PASSWORD_FLOW, &[]);
    let mut client = server.client().json();
    for path in [
        "/",
        "/auth",
        "/auth/nowhere",
        "/auth/APP",
        "/auth/%FF",
        "/auth/app/else",
        "/verify/nowhere",
    ] {
        let page = client.get(path);
        assert_eq!(
            (page.status, &page.json()["error"]["reason"]),
            (404, &json!("not-found")),
            "{path}"
        );
    }
    let page = client.send(http::Method::DELETE, "/auth/app", None);
    assert_eq!((page.status, page.header("allow")), (405, Some("GET,HEAD,POST")));
}

#[test]
fn each_entry_has_its_route() {
    let entry = |name: &str| {
        format!(
            "  {name}: {{class: generic, response: {{value: AUTH_CONTINUE, gui: {{name: {name}}}}}}}\n"
        )
    };
    let flow = "
domains:
  app: {entries: {authenticate: Password, stepup: stepup, stepdown: stepdown, unlock: unlock, logout: logout}}
states:
  Password: {class: password, results: {ok: Done}}
  Done: {class: done}
";
    let methods = ["stepup", "stepdown", "unlock", "logout"];
    let server = serve(&format!("{flow}{}", methods.map(entry).concat()), &[]);
    for method in methods {
        let mut client = server.client().json();
        client.post("/auth/app", ALICE);
        assert_eq!(client.get(&format!("/auth/app/{method}")).json()["gui"]["name"], method);
    }
}
