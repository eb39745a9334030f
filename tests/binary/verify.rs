//! `/verify`: what a proxy is told.

use http::Method;

use crate::harness::{ALICE, Client, Gateway, PASSWORD_FLOW, Server, serve, tan_flow};

fn signed_in(server: &Server, domain: &str) -> Client {
    let mut client = server.client();
    assert_eq!(client.post(&format!("/auth/{domain}"), ALICE).status, 200);
    client
}

#[test]
fn the_headers_are_sent_also_when_empty() {
    let server = serve(PASSWORD_FLOW, &[]);
    let added =
        server.folder.run_with_input(&["user", "add", "zoë", "--password-stdin"], "top secret");
    assert_eq!(added.code, 0);
    for (name, password, roles) in [("alice", ALICE[1].1, "audit,staff"), ("zoë", "top secret", "")]
    {
        let mut client = server.client().with("remote-roles", "admin").with("remote-level", "9");
        client.post("/auth/app", &[("username", name), ("password", password)]);
        let page = client.get("/verify/app");
        let told = ["remote-user", "remote-level", "remote-roles"].map(|name| page.header(name));
        assert_eq!((page.status, told), (200, [Some(name), Some(""), Some(roles)]));
        assert_eq!(page.header("cache-control"), Some("no-store"));
    }
}

#[test]
fn the_name_and_address_are_the_records_and_never_what_a_caller_has_sent() {
    let flow = "
domains: {app: {entry: Password}, other: {entry: Typed}}
states:
  Password: {class: password, results: {ok: Done}}
  Typed: {class: password, results: {ok: Copy}}
  Copy:
    class: set
    properties: {'sess:email': '${inargs:mail}', 'sess:displayName': '${inargs:mail}'}
    results: {ok: Done}
  Done: {class: done}";
    let server = serve(flow, &[]);
    let told = |domain: &str| {
        let mut client = server.client().with("remote-name", "root");
        client.post(&format!("/auth/{domain}?mail=root@example.com"), ALICE);
        let page = client.get(&format!("/verify/{domain}"));
        ["remote-name", "remote-email"].map(|name| page.header(name).unwrap().to_owned())
    };
    assert_eq!(told("app"), ["", "alice@example.com"]);
    assert_eq!(server.folder.run(&["user", "set", "alice", "--display-name", "Alïce 李"]).code, 0);
    assert_eq!(told("app"), ["Alïce 李", "alice@example.com"]);
    assert_eq!(told("other"), ["", ""]);
}

#[test]
fn a_login_opens_no_other_domain() {
    let server = serve(PASSWORD_FLOW, &[]);
    let page = signed_in(&server, "app").get("/verify/other");
    assert_eq!((page.pointer(), page.header("remote-user")), ((401, "/auth/other"), None));
}

#[test]
fn every_http_method_gets_the_same_verdict() {
    let server = serve(PASSWORD_FLOW, &[]);
    let mut alice = signed_in(&server, "app").with("origin", "https://other.example");
    for method in ["GET", "HEAD", "POST", "PUT", "DELETE", "OPTIONS", "PROPFIND"] {
        let method: Method = method.parse().unwrap();
        assert_eq!(alice.send(method.clone(), "/verify/app", None).status, 200);
        assert_eq!(server.client().send(method, "/verify/app", None).status, 401);
    }
    // nginx passes on the length of a body that it does not send.
    let request = "POST /verify/app HTTP/1.0\r\nContent-Length: 100\r\n\r\n";
    assert!(server.exchange(request).starts_with("HTTP/1.0 401"));
}

#[test]
fn a_higher_level_leads_through_the_step_up() {
    let gateway = Gateway::start();
    let server = serve(&tan_flow(&gateway), &[]);
    let mut alice = signed_in(&server, "bank").with("x-original-uri", "/pay");
    assert_eq!(alice.get("/verify/bank?level=auth.weak").header("remote-level"), Some("auth.weak"));
    let step_up = "/auth/bank/stepup?rd=%2Fpay&level=auth.strong";
    assert_eq!(alice.get("/verify/bank?level=auth.strong").pointer(), (401, step_up));
    assert_eq!(alice.get("/verify/bank?level=auth.strong&redirect=true").pointer(), (302, step_up));

    let form = alice.get(step_up);
    assert_eq!(alice.post(&form.action(), &[("code", &gateway.code())]).pointer(), (303, "/pay"));
    assert_eq!(
        alice.get("/verify/bank?level=auth.weak").header("remote-level"),
        Some("auth.strong")
    );
}

#[test]
fn every_role_asked_for_must_be_held() {
    let server = serve(PASSWORD_FLOW, &[]);
    let mut alice = signed_in(&server, "app");
    assert_eq!(alice.get("/verify/app?role=staff&role=audit").status, 200);
    for query in ["role=admin", "role=Staff", "role=admin&role=staff", "role=staff&role=admin"] {
        assert_eq!(alice.get(&format!("/verify/app?{query}")).status, 401, "{query}");
    }
}

#[test]
fn a_malformed_or_misspelt_demand_never_passes() {
    let server = serve(PASSWORD_FLOW, &[]);
    let mut alice = signed_in(&server, "app");
    let too_many = "role=staff&".repeat(17);
    for query in [
        "level=",
        "level",
        "role=",
        "role=staff,audit",
        "role=%20staff",
        "level=%FF",
        "level=%",
        "level=1%0A",
        "levle=2",
        "Role=admin",
        "redirect=yes",
        "all-roles=yes",
        &too_many,
    ] {
        let page = alice.get(&format!("/verify/app?{query}"));
        assert_eq!((page.status, page.header("remote-user")), (400, None), "{query}");
    }
}

#[test]
fn a_malformed_or_ambiguous_cookie_never_passes() {
    let server = serve(PASSWORD_FLOW, &[]);
    let [id, other] = [(); 2].map(|()| signed_in(&server, "app").cookie.unwrap());
    let status = |cookie: &[u8]| server.client().with("cookie", cookie).get("/verify/app").status;
    for cookie in [
        "authgraph".to_owned(),
        "authgraph=".to_owned(),
        "=;;=".to_owned(),
        "authgraph=é".to_owned(),
        format!("authgraph={}", "A".repeat(43)),
        format!("authgraph={}", &id[1..]),
        format!("authgraph={id}A"),
        format!("authgraph={}", id.repeat(100)),
        format!("AUTHGRAPH={id}"),
        format!("x=authgraph={id}"),
        format!("authgraph={id}; authgraph={other}"),
    ] {
        assert_eq!(status(cookie.as_bytes()), 401, "{cookie}");
    }
    let beside_odd_ones = [b"a=\xff\"; b; authgraph=", id.as_bytes(), b"; c={}"].concat();
    assert_eq!(status(&beside_odd_ones), 200);
}

#[test]
fn the_location_leads_back_to_the_page_in_each_proxys_convention() {
    let server = serve(PASSWORD_FLOW, &[]);
    let absolute = "https://app.example/auth/app?rd=%2Fa%3Fb%3Dc%26d";
    let too_long = format!("/a?{}", "b".repeat(9000));
    for (headers, location) in [
        (&[("x-original-url", "https://APP.example/a?b=c&d")][..], absolute),
        (&[("x-original-uri", "/a?b=c&d")], "/auth/app?rd=%2Fa%3Fb%3Dc%26d"),
        (
            &[
                ("x-forwarded-proto", "https"),
                ("x-forwarded-host", "app.example"),
                ("x-forwarded-uri", "/a?b=c&d"),
            ],
            absolute,
        ),
        (&[("x-original-uri", "//other.example/")], "/auth/app"),
        (&[("x-original-url", "https://a@b@other.example/")], "/auth/app"),
        (&[("x-original-url", "%%%")], "/auth/app"),
        (&[("x-forwarded-host", "a.example/@b"), ("x-forwarded-uri", "/")], "/auth/app"),
        (&[("x-forwarded-prefix", "//other.example")], "/auth/app"),
        (&[("x-original-uri", &too_long)], "/auth/app?rd=%2Fa"),
    ] {
        let mut proxy =
            headers.iter().fold(server.client(), |client, (name, value)| client.with(name, value));
        assert_eq!(proxy.get("/verify/app").pointer(), (401, location), "{headers:?}");
    }
}

#[test]
fn the_query_of_an_appended_page_is_never_a_parameter() {
    let server = serve(PASSWORD_FLOW, &[]);
    let mut alice = signed_in(&server, "app");
    for (target, status) in [
        ("app/", 200),
        ("app/a/b?role=admin&token=x&redirect=yes&other=%", 200),
        ("app/%FF", 200),
        ("app;role=staff;role=audit/?role=admin", 200),
        ("app;role=staff", 200),
        ("app;role=admin/a?role=staff", 401),
        ("app;role=admin/../app/a", 401),
        ("app;role=admin/;role=staff", 401),
        ("app;redirect=true;role=admin/a?redirect=false", 302),
        ("other/../app/a", 401),
        ("app;rolle=admin/a", 400),
        ("app;role=/a", 400),
        ("app;role=staff?role=admin", 400),
        ("app/?role=admin", 400),
        ("app//?Role=admin", 400),
        ("app/;role=admin", 400),
        ("none/a", 404),
    ] {
        let cookie = alice.cookie.as_ref().unwrap();
        let request =
            format!("GET /verify/{target} HTTP/1.0\r\nCookie: authgraph={cookie}\r\n\r\n");
        assert!(server.exchange(&request).starts_with(&format!("HTTP/1.0 {status}")), "{target}");
    }
    assert_eq!(alice.get("/verify/app/a?role=staff").header("remote-user"), Some("alice"));
}

#[test]
fn the_login_leads_back_to_an_appended_page() {
    let server = serve(PASSWORD_FLOW, &["--public-url", "https://app.example/sso"]);
    let mut envoy = server.client().with("host", "app.example").with("x-original-uri", "/forged");
    let login = "https://app.example/sso/auth/app";
    assert_eq!(
        envoy.get("/sso/verify/app;redirect=true;level=2/a?level=1").pointer(),
        (302, &*format!("{login}?rd=%2Fa%3Flevel%3D1&level=2"))
    );
    assert_eq!(envoy.get("/verify/app//other.example").pointer(), (401, login));
}

#[test]
fn an_untrusted_peer_does_not_shape_the_location() {
    let server = serve(PASSWORD_FLOW, &["--trusted-proxy", "192.0.2.1"]);
    let page = server.client().with("x-original-url", "https://other.example/a").get("/verify/app");
    assert_eq!(page.pointer(), (401, "/auth/app"));
}

#[test]
fn a_login_on_its_own_host_leads_back_only_to_allowed_origins() {
    let flags =
        ["--public-url", "https://login.example/sso", "--allow-redirect", "https://app.example"];
    let server = serve(PASSWORD_FLOW, &flags);
    let location = |page: &str| {
        server.client().with("x-original-url", page).get("/verify/app").pointer().1.to_owned()
    };
    let login = "https://login.example/sso/auth/app";
    assert_eq!(
        location("https://app.example/a"),
        format!("{login}?rd=https%3A%2F%2Fapp.example%2Fa")
    );
    assert_eq!(location("https://other.example/a"), login);
    for path in ["/sso/auth/app", "/auth/app"] {
        assert_eq!(server.client().get(path).action(), "/sso/auth/app");
    }
}

#[test]
fn verifying_writes_nothing_to_disk() {
    let server = serve(PASSWORD_FLOW, &[]);
    let mut alice = signed_in(&server, "app");
    let database = || {
        ["authgraph.db", "authgraph.db-wal"]
            .map(|name| std::fs::read(server.folder.path().join(name)).ok())
    };
    let before = database();
    assert!(before[0].is_some());
    (0..50).for_each(|_| assert_eq!(alice.get("/verify/app").status, 200));
    assert!(database() == before);
}
