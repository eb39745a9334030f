//! Audit events, the log, request ids, metrics and draining.

use serde_json::{Value, json};

use crate::harness::{ALICE, Client, Folder, Gateway, PASSWORD_FLOW, assert_says, serve, tan_flow};

fn json_lines(text: &str) -> Vec<Value> {
    let parse = |line| serde_json::from_str(line).unwrap_or_else(|_| panic!("no JSON: {line}"));
    text.lines().map(parse).collect()
}

#[test]
fn each_outcome_is_one_audit_event_with_no_secret() {
    let gateway = Gateway::start();
    let folder = Folder::with_alice().write("flow.yaml", tan_flow(&gateway));
    let server = folder.serve(&["flow.yaml", "--audit-log", "audit.jsonl"]);
    let mut client = server.client().with("x-forwarded-for", "192.0.2.7");
    client.get("/auth/app");
    client.post("/auth/app", &[("username", "hunter2"), ("password", "alice")]);
    client.post("/auth/app", &[("username", "ALICE"), ("password", "hunter2")]);
    client.post("/auth/app", ALICE);
    let code = gateway.code();
    client.post("/auth/app", &[("code", "hunter2")]);
    let login = client.post("/auth/app", &[("code", &code)]);
    let cookie = client.cookie.clone().unwrap();
    client.get("/verify/app");
    client.with("sec-fetch-site", "cross-site").post("/auth/app", ALICE);
    let logout = client.json().get("/auth/app/logout").json();
    client.post(
        "/auth/app/logout",
        &[(
            logout["gui"]["elements"].as_array().unwrap().last().unwrap()["name"].as_str().unwrap(),
            "",
        )],
    );
    client.post("/auth/bank", ALICE);
    gateway.fail();
    client.get("/auth/bank/stepup");
    let log = server.stop();

    let text = std::fs::read_to_string(folder.path().join("audit.jsonl")).unwrap();
    let events = json_lines(&text);
    let told =
        events.iter().map(|own| format!("{} {}", own["event"], own["user"]).replace('"', ""));
    let expected = [
        "start null",
        "failure null",
        "failure alice",
        "step alice",
        "failure alice",
        "login alice",
        "refused null",
        "logout alice",
        "login alice",
        "error alice",
        "stop null",
    ];
    assert_eq!(Vec::from_iter(told), expected);
    for event in &events[1..10] {
        assert_eq!(event["client"], "192.0.2.7", "{event}");
        assert_eq!(event["flow_version"], events[0]["flow_version"], "{event}");
    }
    let members = |at: usize, names: &[&str]| {
        Value::from_iter(names.iter().map(|name| events[at][name].clone()))
    };
    assert_eq!(
        members(2, &["path", "reason"]),
        json!(["Password:failed", "unknown user; invalid password"])
    );
    assert_eq!(
        members(5, &["domain", "path", "auth_level", "factors", "request_id"]),
        json!([
            "app",
            "Password:ok Tan:ok Done",
            "auth.strong",
            "knowledge and possession",
            login.header("x-request-id")
        ]),
    );
    let causes = [1, 2, 3, 4].map(|at| events[at]["cause"].as_str());
    assert_eq!(causes, [Some("unknown-user"), Some("wrong-password"), None, Some("wrong-code")]);
    assert_eq!(members(9, &["method", "path"]), json!(["stepup", "Tan:sendFailed Failed"]));
    for secret in ["hunter2", ALICE[1].1, &code, &cookie] {
        assert!(!text.contains(secret) && !log.contains(secret), "{secret}");
    }
    assert!(!log.contains("event="), "{log}");
}

#[test]
fn a_failure_names_its_user_and_cause_and_the_client_learns_neither() {
    let flow = "
domains: {app: {entry: Password}, idm: {entry: Idm}, name: {entry: Name}, first: {entry: First}}
states:
  Password: {class: password, properties: {maxFailures: 2}, results: {ok: Done}}
  Idm: {class: idm-password, results: {ok: Done}}
  Name: {class: idm-user, results: {ok: Password}}
  First: {class: identify, results: {ok: Named}}
  Named: {class: password, properties: {namedUser: true}, results: {ok: Done}}
  Done: {class: done}";
    let folder = Folder::with_alice().write("flow.yaml", flow);
    assert_eq!(
        folder.run_with_input(&["user", "add", "bob", "--password-stdin"], ALICE[1].1).code,
        0
    );
    assert_eq!(folder.run(&["user", "block", "bob"]).code, 0);
    let server = folder.serve(&["flow.yaml", "--audit-log", "audit.jsonl"]);
    let mut expected = Vec::new();
    for (domain, fields) in [
        ("idm", ["isiwebuserid", "isiwebpasswd"]),
        ("name", ["isiwebuserid", "unused"]),
        ("first", ["username", "password"]),
        ("app", ["username", "password"]),
    ] {
        let told = |name, password| {
            let (mut client, path) = (server.client().json(), format!("/auth/{domain}"));
            if domain == "first" {
                client.post(&path, &[("username", name)]);
            }
            let page = client.post(&path, &[(fields[0], name), (fields[1], password)]);
            (page.status, page.json()["error"].take())
        };
        let unknown = told("hunter2", "wrong");
        assert_eq!(told("BOB", ALICE[1].1), unknown, "{domain}");
        expected.extend(["null unknown-user", "bob blocked"]);
    }
    for password in ["wrong", "wrong again", ALICE[1].1] {
        server.client().post("/auth/app", &[("username", "alice"), ("password", password)]);
    }
    expected.extend(["alice wrong-password", "alice wrong-password", "alice locked"]);
    let log = server.stop();

    let text = std::fs::read_to_string(folder.path().join("audit.jsonl")).unwrap();
    let failures =
        Vec::from_iter(json_lines(&text).into_iter().filter(|own| own["event"] == "failure"));
    let told =
        failures.iter().map(|own| format!("{} {}", own["user"], own["cause"]).replace('"', ""));
    assert_eq!(Vec::from_iter(told), expected, "{text}");
    assert_eq!(failures[1]["reason"], "blocked");
    assert!(!text.contains("hunter2") && !log.contains("hunter2"));
}

#[test]
fn sighup_reopens_the_audit_file_and_no_level_silences_it() {
    let folder = Folder::with_alice().write("flow.yaml", PASSWORD_FLOW);
    let folder = folder.env("AUTHGRAPH_LOG", "error,authgraph::cli::serve=info");
    let mut server = folder.serve(&["flow.yaml", "--audit-log", "audit.jsonl"]);
    let [current, rotated] = ["audit.jsonl", "audit.1"].map(|name| folder.path().join(name));
    std::fs::rename(&current, &rotated).unwrap();
    folder.clone().write("flow.yaml", "states: [");
    server.signal("HUP");
    server.wait_for("not reloaded");
    server.client().post("/auth/app", ALICE);
    server.stop();
    let [current, rotated] = [current, rotated].map(|path| std::fs::read_to_string(path).unwrap());
    assert_eq!(json_lines(&rotated).len(), 1);
    let events = json_lines(&current);
    let login = events.iter().find(|own| own["event"] == "login").unwrap();
    assert!(login["request_id"].is_string() && login["client"] == "127.0.0.1", "{login}");
    assert_says(&folder.run(&["serve", "flow.yaml", "--audit-log", "no/audit"]), 2, &["no/audit"]);
}

#[cfg(target_os = "linux")]
#[test]
fn an_audit_event_that_finds_the_disk_full_goes_to_the_log() {
    let mut server = serve(PASSWORD_FLOW, &["--audit-log", "/dev/full"]);
    server.client().post("/auth/app", ALICE);
    assert!(server.wait_for(r#"ERROR audit: event="login""#).contains("No space left"));
}

#[test]
fn a_json_log_holds_nothing_else_even_for_a_broken_flow() {
    let flow = format!("{PASSWORD_FLOW}  Unused: {{class: done}}");
    let folder = Folder::with_alice().write("flow.yaml", flow).env("AUTHGRAPH_LOG_FORMAT", "json");
    let mut server = folder.serve(&["flow.yaml"]);
    for _ in 0..3 {
        server.client().get("/verify/app");
    }
    folder.clone().write("flow.yaml", "states: [");
    server.signal("HUP");
    server.wait_for("reload-refused");
    let lines = json_lines(&server.stop());
    let levels = Vec::from_iter(lines.iter().map(|line| line["level"].as_str().unwrap()));
    assert_eq!(levels, ["warn", "info", "info", "error", "error", "info", "info", "info"]);
    assert_eq!([&lines[0]["rule"], &lines[3]["rule"]], ["unreachable-state", "syntax"]);
    assert!(
        lines.iter().all(|line| line["time"].as_str().unwrap().parse::<jiff::Timestamp>().is_ok())
    );
    let failed = folder.run(&["serve", "none.yaml"]);
    assert!(json_lines(&failed.stderr)[0]["message"].as_str().unwrap().contains("none.yaml"));
}

#[test]
fn a_request_id_is_a_trusted_proxys_plain_one_or_else_new() {
    let id =
        |mut client: Client| client.get("/verify/app").header("x-request-id").unwrap().to_owned();
    let (trusting, wary) =
        (serve(PASSWORD_FLOW, &[]), serve(PASSWORD_FLOW, &["--trusted-proxy", "none"]));
    assert_eq!(id(trusting.client().with("x-request-id", "proxy-1")), "proxy-1");
    let own = std::collections::BTreeSet::from([
        id(trusting.client()),
        id(trusting.client().with("x-request-id", "a b")),
        id(trusting.client().with("x-request-id", "a".repeat(129))),
        id(wary.client().with("x-request-id", "proxy-1")),
    ]);
    assert!(own.len() == 4 && own.iter().all(|id| id.len() == 16), "{own:?}");
}

#[test]
fn metrics_count_each_state_and_result_across_reloads_on_the_admin_address_only() {
    let mut server = serve(PASSWORD_FLOW, &["--admin-listen", "127.0.0.1:0"]);
    let (mut admin, mut client) =
        (Client::new(server.address_after("admin routes on")), server.client());
    client.post("/auth/app", &[("username", "alice"), ("password", "wrong")]);
    client.post("/auth/app", ALICE);
    server.signal("HUP");
    server.wait_for("reloaded");
    client.post("/auth/app", ALICE);
    client.get("/verify/app");
    client.get("/auth/made-up");
    assert_eq!(client.get("/metrics").status, 404);

    let text = admin.get("/metrics").body;
    for line in [
        r#"state_results_total{domain="app",state="Password",result="ok"} 2"#,
        r#"state_results_total{domain="app",state="Password",result="failed"} 1"#,
        r#"state_results_total{domain="other",state="Password",result="locked"} 0"#,
        r#"flow_requests_total{domain="app",method="authenticate",outcome="login"} 2"#,
        r#"flow_duration_seconds_count{domain="app"} 3"#,
        r#"http_responses_total{route="verify",status="200"} 1"#,
        r#"refusals_total{reason="not-found"} 2"#,
        r#"reloads_total{result="accepted"} 1"#,
        "last_reload_successful 1",
    ] {
        assert!(text.contains(&format!("\nauthgraph_{line}\n")), "no {line} in:\n{text}");
    }
    assert!(!text.contains("made-up") && !text.contains("alice"), "{text}");
}

#[test]
fn after_sigterm_it_is_not_ready_and_serves_through_the_delay() {
    let mut server = serve(PASSWORD_FLOW, &["--drain-delay", "600"]);
    let mut client = server.client();
    assert_eq!(client.get("/readyz").status, 200);
    server.terminate();
    server.wait_for("draining");
    assert_eq!([client.get("/readyz").status, client.get("/healthz").status], [503, 200]);
    client.post("/auth/app", ALICE);
    let page = client.get("/verify/app");
    assert_eq!((page.status, page.header("connection")), (200, Some("close")));
    assert!(serve(PASSWORD_FLOW, &["--drain-delay", "1"]).stop().contains("stopping"));
}
