//! `serve --policy`, SIGHUP and `--watch`.

use crate::harness::{ALICE, Client, Folder, Gateway, Page, Server, assert_says, tan_flow};

const TWO_FACTORS: &str = "rules: [{name: two factors, domain: app, factors: 2}]";

/// A password, then a page that says `name` and has a button. Its states are named alike in
/// every version, so that resuming in the wrong one would go unnoticed but for the level.
fn version(name: &str) -> String {
    format!(
        "
domains: {{app: {{entry: Password}}}}
states:
  Password: {{class: password, results: {{ok: Terms}}}}
  Terms:
    class: generic
    results: {{accept: Done}}
    response:
      value: AUTH_CONTINUE
      gui: {{name: Terms, label: Terms of {name}, elements: [{{name: accept, type: button}}]}}
  Done: {{class: done, authLevel: {name}}}
"
    )
}

fn serve(flow: &str, flags: &[&str]) -> Server {
    let folder = Folder::with_alice().write("flow.yaml", flow);
    folder
        .write("policy.yaml", "rules: [{name: any, factors: 1}]")
        .serve(&[&["flow.yaml"], flags].concat())
}

/// Gives what the server says to it.
fn reload(server: &mut Server, files: &[(&str, &str)]) -> String {
    files.iter().fold(server.folder.clone(), |folder, (name, text)| folder.write(name, text));
    server.signal("HUP");
    server.wait_for_next(r#"event="reload"#).to_owned()
}

fn halfway(server: &Server) -> Client {
    let mut client = server.client().json();
    assert_eq!(client.post("/auth/app", ALICE).json()["status"], "AUTH_CONTINUE");
    client
}

fn accept(client: &mut Client) -> Page {
    client.post("/auth/app", &[("accept", "")])
}

#[track_caller]
fn assert_restarts(client: &mut Client, page: &Page) {
    let body = page.json();
    assert_eq!([&body["gui"]["name"], &body["error"]["reason"]], ["Password", "stale-session"]);
    assert_eq!(client.get("/verify/app").status, 401);
}

#[test]
fn a_login_finishes_on_its_own_version_and_a_new_one_gets_the_latest() {
    let mut server = serve(&version("one"), &[]);
    let (mut done, mut first) = (halfway(&server), halfway(&server));
    accept(&mut done);
    reload(&mut server, &[("flow.yaml", &version("two"))]);
    let mut second = halfway(&server);
    reload(&mut server, &[("flow.yaml", &version("three"))]);

    assert_eq!(first.get("/auth/app").json()["gui"]["label"], "Terms of one");
    assert_eq!(accept(&mut first).json()["level"], "one");
    assert_eq!(accept(&mut second).json()["level"], "two");
    assert_eq!(done.get("/verify/app").header("remote-level"), Some("one"));
    first.post("/auth/app", ALICE);
    assert_eq!(accept(&mut first).json()["level"], "three");
    server.stop();
}

#[test]
fn a_login_that_the_new_flow_could_not_have_made_still_passes_but_logs_in_anew_to_step_up() {
    let with_step_up = |name| {
        version(name).replace("entry: Password", "entries: {authenticate: Password, stepup: Terms}")
    };
    let mut server = serve(&with_step_up("one"), &[]);
    let mut client = halfway(&server);
    accept(&mut client);
    assert_eq!(client.get("/auth/app/stepup").json()["gui"]["name"], "Terms");
    accept(&mut client);

    reload(&mut server, &[("flow.yaml", &with_step_up("two"))]);
    assert_eq!(client.get("/verify/app").header("remote-level"), Some("one"));
    assert_eq!(client.get("/auth/app/stepup").json()["gui"]["name"], "Password");
    assert!(server.wait_for_next(r#"event="login-outdated"#).contains(r#"user="alice""#));
    server.stop();
}

#[test]
fn a_broken_flow_policy_or_template_leaves_the_old_one_serving_and_says_why() {
    let folder =
        Folder::with_alice().write("flow.yaml", version("one")).write("look/theme.css", "");
    let any = "rules: [{name: any, factors: 1}]";
    let mut server = folder.write("policy.yaml", any).serve(&[
        "flow.yaml",
        "--policy",
        "policy.yaml",
        "--templates",
        "look",
    ]);
    let two = version("two");
    let bypass = two.replace("{ok: Terms}", "{ok: Terms, failed: Name}")
        + "  Name: {class: set, properties: {'request:userId': guest}, results: {ok: Done}}";
    for (flow, policy, template, why) in [
        ("states: [", any, "", "flow.yaml:1"),
        (&two.replace("ok: Terms", "ok: Trems"), any, "", "Trems"),
        (&two.replace("class: generic", "class: com.example.Own"), any, "", "com.example.Own"),
        (&bypass, any, "", "a login is possible with no factor"),
        (&two, TWO_FACTORS, "", "with a password alone"),
        (&two, "", "", "policy.yaml:1"),
        (&two, any, "{% if %}", "a template is wrong"),
    ] {
        let files = [("flow.yaml", flow), ("policy.yaml", policy), ("look/own.html", template)];
        let said = reload(&mut server, &files);
        let event = said.lines().last().unwrap();
        assert!(event.contains("reload-refused") && event.contains(why), "{why}:\n{said}");
        assert_eq!(accept(&mut halfway(&server)).json()["level"], "one");
    }
    std::fs::remove_file(server.folder.path().join("flow.yaml")).unwrap();
    assert!(reload(&mut server, &[]).contains("cannot open flow.yaml"));
    reload(&mut server, &[("flow.yaml", &two), ("look/own.html", "")]);
    assert_eq!(accept(&mut halfway(&server)).json()["level"], "two");
}

#[test]
fn a_flow_that_breaks_the_policy_does_not_start() {
    let folder = Folder::new().write("flow.yaml", version("one")).write("policy.yaml", TWO_FACTORS);
    let refused = folder.run(&["serve", "flow.yaml", "--policy", "policy.yaml"]);
    assert_says(&refused, 1, &["error[two factors]", "path: Password -> ok"]);
    assert!(!folder.path().join("authgraph.db").exists());
    assert_says(&folder.run(&["serve", "flow.yaml", "--policy", "none.yaml"]), 2, &["none.yaml"]);
}

#[test]
fn the_server_gives_the_verdicts_of_check_and_reports_a_rule_about_nothing() {
    let policy = "rules: [{name: one, factors: 1}, {name: idle, level: none, factors: 2}]";
    let folder = Folder::new().write("flow.yaml", version("one")).write("policy.yaml", policy);
    let flags = ["flow.yaml", "--policy", "policy.yaml"];
    assert_says(&folder.run(&[&["check"], &flags[..]].concat()), 0, &["proved: one", "`idle`"]);
    let log = folder.serve(&flags).stop();
    let logs =
        |words: [&str; 3]| log.lines().any(|line| words.iter().all(|own| line.contains(own)));
    assert!(logs(["INFO", "one", "proved"]) && logs(["WARN", "idle", "vacuous"]), "{log}");
}

#[test]
fn a_login_on_a_version_that_breaks_the_new_policy_starts_again() {
    let gateway = Gateway::start();
    let mut server = serve(&version("one"), &["--policy", "policy.yaml"]);
    let mut weak = halfway(&server);
    reload(&mut server, &[("flow.yaml", &tan_flow(&gateway))]);
    let (mut strong, code) = (halfway(&server), gateway.code());

    let next = tan_flow(&gateway) + "# changed";
    let said = reload(&mut server, &[("flow.yaml", &next), ("policy.yaml", TWO_FACTORS)]);
    assert_eq!(said.matches("breaks the policy").count(), 1, "{said}");
    let page = accept(&mut weak);
    assert_restarts(&mut weak, &page);
    server.wait_for(r#"event="restart""#);
    assert_eq!(strong.post("/auth/app", &[("code", &code)]).json()["user"], "alice");
}

#[test]
fn another_node_or_a_restart_goes_on_only_with_the_same_version() {
    let mut old = serve(&version("one"), &[]);
    let same = old.folder.serve(&["flow.yaml"]);
    let [mut stays, mut moves, mut lost] = [(); 3].map(|()| halfway(&old));
    reload(&mut old, &[("flow.yaml", &version("two"))]);
    let restarted = old.folder.serve(&["flow.yaml"]);

    (moves.address, lost.address) = (same.address, restarted.address);
    assert_eq!(accept(&mut stays).json()["level"], "one");
    assert_eq!(accept(&mut moves).json()["level"], "one");
    let page = accept(&mut lost);
    assert_restarts(&mut lost, &page);
    lost.post("/auth/app", ALICE);
    lost.address = old.address;
    assert_eq!(accept(&mut lost).json()["level"], "two");
}

#[test]
fn watching_follows_an_included_file_through_a_mistake() {
    let folder = Folder::with_alice().write("flow.yaml", "include: [part.yaml]");
    let mut server = folder.write("part.yaml", version("one")).serve(&["flow.yaml", "--watch"]);
    for (text, event) in [("states: [".into(), "reload-refused"), (version("two"), "reload")] {
        server.folder.clone().write("part.yaml", text);
        server.wait_for_next(&format!(r#"event="{event}""#));
    }
    assert_eq!(accept(&mut halfway(&server)).json()["level"], "two");
}
