//! `authgraph serve`: starting, its settings, and stopping.

use std::io::Write;
use std::net::{Shutdown, TcpStream};

use crate::harness::{ALICE, Client, Folder, Gateway, PASSWORD_FLOW, serve, tan_flow};

const SHIPPED: &str = include_str!("../../flows/password-tan.yaml");

fn folder() -> Folder {
    Folder::new().write("flow.yaml", PASSWORD_FLOW)
}

#[track_caller]
fn assert_refused(folder: &Folder, arguments: &[&str], code: i32, causes: &[&str]) -> String {
    let done = folder.run(&[&["serve", "--listen", "127.0.0.1:0"], arguments].concat());
    let is_named = causes.iter().all(|cause| done.stderr.contains(cause));
    assert!(done.code == code && is_named && done.stdout.is_empty(), "{done:#?}");
    done.stderr
}

#[test]
fn health_is_told_on_both_listeners_and_logins_on_one() {
    let mut server = folder().serve(&["flow.yaml", "--admin-listen", "127.0.0.1:0"]);
    let mut admin = Client::new(server.address_after("admin routes on"));
    for path in ["/healthz", "/readyz"] {
        assert_eq!((server.client().get(path).status, admin.get(path).status), (200, 200));
    }
    assert_eq!(admin.get("/auth/app").status, 404);
}

#[test]
fn the_shipped_flows_load_without_a_warning() {
    assert!(SHIPPED.lines().count() <= 25);
    for name in ["password-tan.yaml", "password-tan.xml", "step-up.yaml"] {
        let path = format!("{}/flows/{name}", env!("CARGO_MANIFEST_DIR"));
        let log = Folder::new().env("SMTP_PASSWORD", "secret").serve(&[&path]).stop();
        assert!(!log.to_lowercase().contains("warn"), "{log}");
    }
}

#[test]
fn load_errors_come_all_at_once_and_leave_no_store() {
    let broken = PASSWORD_FLOW
        .replace("ok: Done", "ok: Dome")
        .replace("other: {entry: Password", "other: {entry: Pasword");
    let folder = Folder::new().write("flow.yaml", broken);
    assert_refused(&folder, &["flow.yaml"], 1, &["flow.yaml:4:", "flow.yaml:6:", "^^^^", "`Done`"]);
    assert!(!folder.path().join("authgraph.db").exists());
}

#[test]
fn what_cannot_be_opened_or_understood_is_exit_2() {
    let folder = folder();
    assert_refused(&folder, &["missing.yaml"], 2, &["missing.yaml"]);
    for (flag, value, cause) in [
        ("--config", "missing.yaml", "missing.yaml"),
        ("--templates", "missing", "missing"),
        ("--store", "sqlite:flow.yaml/store.db", "store.db"),
        ("--allow-redirect", "https://*.example.com", "exact origin"),
        ("--trusted-proxy", "everyone", "10.0.0.0/8"),
        ("--cookie-domain", "a.example; Secure", "host name"),
        ("--public-url", "sso", "/sso"),
        ("--client-timeout", "0", "zero"),
    ] {
        assert_refused(&folder, &["flow.yaml", flag, value], 2, &[cause]);
    }
    let said = assert_refused(
        &folder,
        &["flow.yaml", "--store", "odd://me:hunter2@localhost"],
        2,
        &["--store"],
    );
    assert!(!said.contains("hunter2"));
}

#[test]
fn a_cookie_domain_that_browsers_would_drop_is_refused() {
    let flags = |url| ["flow.yaml", "--cookie-domain", "bank.example", "--public-url", url];
    assert_refused(&folder(), &flags("https://otherbank.example"), 2, &["--cookie-domain"]);
    folder().serve(&flags("https://login.bank.example:8443"));
}

#[test]
fn a_port_in_use_is_named() {
    let first = folder().serve(&["flow.yaml"]);
    let address = first.address.to_string();
    let second = folder().run(&["serve", "flow.yaml", "--listen", &address]);
    assert!(second.code == 1 && second.stderr.contains(&address), "{second:?}");
}

#[test]
fn flags_win_over_variables_and_those_over_the_file() {
    let folder = folder().write("etc/settings.yaml", "public-url: /file\nstore: sqlite:kept.db\n");
    let action = |folder: &Folder, flags: &[&str]| {
        let server =
            folder.serve(&[&["flow.yaml", "--config", "etc/settings.yaml"], flags].concat());
        server.client().get("/auth/app").action()
    };
    assert_eq!(action(&folder, &[]), "/file/auth/app");
    assert!(folder.path().join("etc/kept.db").exists(), "a path starts from the file's folder");
    let folder = folder.env("AUTHGRAPH_PUBLIC_URL", "/variable");
    assert_eq!(action(&folder, &[]), "/variable/auth/app");
    assert_eq!(action(&folder, &["--public-url", "/flag"]), "/flag/auth/app");
}

#[test]
fn the_settings_file_reads_the_same_however_it_was_saved() {
    let text = "# Zürich\r\nallow-redirect: [https://a.example]\r\nlisten: 127.0.0.1:0\r\n";
    let utf16: Vec<u8> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1: Vec<u8> = text.chars().map(|letter| letter as u8).collect();
    for bytes in [format!("\u{feff}{text}").into_bytes(), utf16, latin1] {
        let folder =
            folder().write("settings.yaml", bytes).env("AUTHGRAPH_CONFIG", "settings.yaml");
        let server = folder.start(&["serve", "flow.yaml"], "listening on");
        assert_eq!(server.client().get("/auth/app?rd=https://a.example").status, 200);
    }
    for text in ["client-timeout: 5\ntrusted-proxy: none", "client-timeout: '5'\ntrusted-proxy: []"]
    {
        let server = folder().write("s.yaml", text).serve(&["flow.yaml", "--config", "s.yaml"]);
        let page = server.client().with("x-original-uri", "/a").get("/verify/app");
        assert_eq!(page.pointer(), (401, "/auth/app"));
    }
    folder().write("empty.yaml", "# nothing\n").serve(&["flow.yaml", "--config", "empty.yaml"]);
}

#[test]
fn an_unknown_setting_is_refused_at_its_line() {
    let folder =
        folder().write("settings.yaml", "store: odd://me:hunter2@localhost\npublic_url: /sso\n");
    let causes = ["settings.yaml", "line 2", "public_url", "public-url"];
    let said = assert_refused(&folder, &["flow.yaml", "--config", "settings.yaml"], 2, &causes);
    assert!(!said.contains("hunter2"));
}

#[test]
fn a_missing_secret_stops_the_start() {
    let folder = Folder::new().write("flow.yaml", SHIPPED);
    assert_refused(&folder, &["flow.yaml"], 1, &["`SMTP_PASSWORD` is not set", "flow.yaml:"]);
}

#[test]
fn a_secrets_program_runs_only_when_allowed() {
    let with = |command: &str| {
        Folder::new().write("flow.yaml", SHIPPED.replace("env://SMTP_PASSWORD", command))
    };
    let folder = with("pipe://echo > ran; echo secret");
    assert_refused(&folder, &["flow.yaml"], 1, &["--allow-pipe-secrets"]);
    assert!(!folder.path().join("ran").exists());
    folder.serve(&["--allow-pipe-secrets", "flow.yaml"]);
    assert!(folder.path().join("ran").exists());
    let failing = with("pipe://echo secret; exit 3");
    assert_refused(&failing, &["flow.yaml", "--allow-pipe-secrets"], 1, &["exit status: 3"]);
}

#[test]
fn sigterm_lets_a_request_finish_and_its_login_goes_on_after_a_restart() {
    let gateway = Gateway::stalled();
    let mut server = serve(&tan_flow(&gateway), &[]);
    let (mut browser, folder) = (server.client(), server.folder.clone());
    let _idle = TcpStream::connect(server.address).unwrap();
    let code = std::thread::scope(|scope| {
        let login = scope.spawn(|| browser.post("/auth/app", ALICE));
        let code = gateway.code();
        server.terminate();
        server.wait_for("stopping");
        gateway.resume();
        login.join().unwrap().assert_shows(200, r#"name="code""#);
        code
    });
    assert!(!server.stop().contains("did not finish"));

    let server = folder.serve(&["flow.yaml"]);
    browser.address = server.address;
    browser.post("/auth/app", &[("code", &code)]);
    assert_eq!(browser.get("/verify/app").status, 200);
}

#[test]
fn a_request_runs_to_its_end_when_its_client_has_gone() {
    let gateway = Gateway::stalled();
    let server = serve(&tan_flow(&gateway), &[]);
    let mut browser = server.client();
    browser.post("/auth/bank", ALICE);
    let mut stream = TcpStream::connect(server.address).unwrap();
    let cookie = browser.cookie.clone().unwrap();
    write!(
        stream,
        "GET /auth/bank/stepup HTTP/1.1\r\nHost: a\r\nCookie: authgraph={cookie}\r\n\r\n"
    )
    .unwrap();
    let code = gateway.code();
    stream.shutdown(Shutdown::Write).unwrap();
    assert_eq!(
        std::io::read_to_string(stream).unwrap(),
        "",
        "the server has dropped the connection"
    );

    gateway.resume();
    browser.post("/auth/bank/stepup", &[("code", &code)]);
    assert_eq!(browser.get("/verify/bank?level=auth.strong").status, 200);
}
