//! Every command on a realm as nevisAdmin generates it. The interop suite logs in to it in a browser.

use std::collections::HashSet;

use serde_json::Value;

use crate::harness::{ALICE, Folder, assert_says};

const FLOW: &str = include_str!("../../interop/realm/conf/esauth4.xml");
const DESK: &str = include_str!("../../interop/realm/conf/desk.gy");
const TOKENS: &str = include_str!("../../interop/realm/conf/carry_tokens.groovy");
const POLICY: &str = include_str!("../../interop/realm/policy.yaml");

const LOGIN: &str = "Members_nevisIDM_Password_Login_For_Members";

fn with_realm(folder: Folder, name: &str, flow: &str, desk: &str) -> Folder {
    let files = [("esauth4.xml", flow), ("desk.gy", desk), ("carry_tokens.groovy", TOKENS)];
    files.iter().fold(folder, |folder, (file, text)| folder.write(&format!("{name}/{file}"), text))
}

/// The realm in `old/`, and in `new/` with one change to its flow or to a script.
fn edited(from: &str, to: &str) -> Folder {
    assert!(FLOW.contains(from) || DESK.contains(from), "{from}");
    let folder = with_realm(Folder::with_alice().write("policy.yaml", POLICY), "old", FLOW, DESK);
    with_realm(folder, "new", &FLOW.replacen(from, to, 1), &DESK.replacen(from, to, 1))
}

fn json(folder: &Folder, arguments: &[&str]) -> Value {
    let done = folder.run(&[arguments, &["--format", "json"]].concat());
    serde_json::from_str(&done.stdout).unwrap_or_else(|_| panic!("{done:?}"))
}

/// Each finding in `new/` as `severity rule`.
fn findings(folder: &Folder) -> Vec<String> {
    let report = json(folder, &["check", "new/esauth4.xml", "--policy", "policy.yaml"]);
    let said =
        |found: &Value| ["severity", "rule"].map(|key| found[key].as_str().unwrap()).join(" ");
    report["findings"].as_array().unwrap().iter().map(said).collect()
}

fn diff(folder: &Folder) -> String {
    folder.run(&["diff", "old/esauth4.xml", "new/esauth4.xml"]).stdout
}

#[test]
fn a_healthy_realm_has_one_note_and_a_bypass_stands_out() {
    assert_eq!(findings(&edited("", "")), ["note passed-over"]);
    let bypass = edited(&format!(r#""locked" next="{LOGIN}""#), r#""locked" next="Members_Desk""#);
    let found = findings(&bypass);
    for expected in ["error every login takes a password", "warning failure-reaches-done"] {
        assert!(found.iter().any(|own| own == expected), "{found:?}");
    }
    assert!(
        diff(&bypass).starts_with("weaker: Members: a login with no factor"),
        "{}",
        diff(&bypass)
    );
}

#[test]
fn whatever_else_stands_outside_the_engine_loads_and_shows_in_a_diff() {
    let before_engine = "<LocalOutOfContextDataStore";
    let in_cache = r#"<property name="syncProvider""#;
    for (place, addition, shown) in [
        (
            before_engine,
            r#"<RemoteSessionStore connectionUrl="jdbc:x" connectionTimeout="9"/>"#,
            "jdbc:x",
        ),
        (
            before_engine,
            r#"<WebService name="sts"><Mapping><Entry state="A"/></Mapping></WebService>"#,
            "Entry/state",
        ),
        (before_engine, r#"<Future><Response>text <b/> &amp; more</Response></Future>"#, "more"),
        (before_engine, r#"<property name="threads" value="200"/>"#, "200"),
        (in_cache, r#"<Pool><property name="size" value="12"/></Pool>"#, "12"),
        (in_cache, r#"<property name="note">a text</property>"#, "a text"),
        ("<Selector", r#"<property name="issuer" value="bank"/>"#, "bank"),
        ("<KeyObject", r#"<property name="provider" value="SunJSSE"/>"#, "SunJSSE"),
        (r#"name="DefaultKeyStore""#, r#"id="Keys" "#, "Keys"),
        ("failSafe=", r#"syncThreads="7" "#, "7"),
        (
            r#"<property name="login.service"#,
            r#"<property name="login.service.connection.1" value="https://b"/>"#,
            "https://b",
        ),
    ] {
        let folder = edited(place, &format!("{addition}{place}"));
        let found = findings(&folder);
        assert!(found.iter().all(|own| !own.starts_with("error")), "{addition}: {found:?}");
        assert_eq!(found.iter().filter(|own| *own == "note passed-over").count(), 1);
        let diff = diff(&folder);
        assert!(diff.starts_with("changed") && diff.contains(shown), "{addition}: {diff}");
    }
}

#[test]
fn a_change_to_any_setting_shows() {
    for (from, to, said) in [
        ("sessions.example", "evil.example", "setting `SessionCache/property[syncTarget]/value`"),
        ("/opt/nevisidmcl", "/tmp", "setting `AuthEngine/classPath`"),
        (r#"instance="members-auth""#, r#"instance="b""#, "`members-auth` → `b`"),
        (
            r#"<Signer key="DefaultSigner"/>"#,
            r#"<Signer key="Other"/>"#,
            "`DefaultSigner` → `Other`",
        ),
        (r#"src="request" key="ActualRoles""#, r#"src="const" key="admin""#, "field `roles`"),
        (r#"ttl="28800""#, r#"ttl="30000""#, "weaker: Members: `maxLifetime` is looser"),
        // A shorter one holds, before and after.
        (r#"maxLifetime="36000""#, r#"maxLifetime="99999""#, "maxLifetime`: `36000` → `99999`"),
        (r#"inactivityTimeout="7200""#, "", "inactivityTimeout`"),
        (r#"ttl="1800""#, r#"ttl="1801""#, "weaker: state `Members_Ledger_Token`"),
    ] {
        let diff = diff(&edited(from, to));
        assert!(diff.contains(said), "{to}: {diff}");
    }
    assert_eq!(
        diff(&edited("<!-- source: pattern://a1 -->", "")),
        "unchanged: both versions mean the same\n"
    );
}

#[test]
fn a_setting_that_may_restrict_access_stops_serve() {
    for (place, addition) in [
        ("<LocalOutOf", "<AccessController/>"),
        ("<LocalOutOf", r#"<RESTService name="a"><AccessController/></RESTService>"#),
        ("<LocalOutOf", r#"<LocalSessionStore sessionMaxLifetime="60"/>"#),
        ("<LocalOutOf", r#"<Listener><IpWhitelist>10.0.0.0/8</IpWhitelist></Listener>"#),
        (r#"<property name="syncProvider""#, r#"<property name="maxSessionsPerUser" value="1"/>"#),
        ("failSafe=", r#"allowedHosts="10.0.0.1" "#),
    ] {
        let folder = edited(place, &format!("{addition}{place}"));
        assert_says(
            &folder.run(&["check", "new/esauth4.xml"]),
            0,
            &["warning[unenforced-restriction]"],
        );
        let refused = folder.run(&["serve", "new/esauth4.xml", "--listen", "127.0.0.1:0"]);
        assert_says(&refused, 1, &["error[unenforced-restriction]"]);
    }
}

#[test]
fn a_changed_script_is_shown_line_by_line_and_a_missing_one_is_not_unchanged() {
    let folder = edited("if (domain in desks.keySet()) {", "def apiKey = 'hunter2'\nif (true) {");
    let lines = "
    -   5  if (domain in desks.keySet()) {
    +   5  def apiKey = '(hidden)'
    +   6  if (true) {
";
    assert!(diff(&folder).ends_with(lines), "{}", diff(&folder));
    let folder = edited("", "");
    for side in ["old", "new"] {
        std::fs::remove_file(folder.path().join(side).join("desk.gy")).unwrap();
    }
    assert!(diff(&folder).starts_with("changed: not all could be compared"));
}

#[test]
fn secrets_are_hidden_and_nothing_else() {
    let states = r#"
<AuthState name="Ldap" class="ch.nevis.esauth.auth.states.jndi.UseridPasswordAuthenticateState">
  <property name="connection1" value="ldaps://ldap.example CN=The Reader,DC=example hunter2"/><property name="colour"/>
  <property name="userBaseDN" value="dc=example"/>
</AuthState>
<AuthState name="Radius" class="RadiusAuthState">
  <property name="connection.0" value="host=radius.example,secret=hunter2,timeout=5"/>
  <property name="eventLogger.wrappedPasswordState" value="true"/>
</AuthState>
<AuthState name="Call" class="http">
  <property name="url" value="https://risk.example/check"/><property name="method" value="POST"/>
  <property name="body" value='{"action": "login", "user": "${request:userId}"}'/><property name="size"/>
  <property name="header.X-Partner" value="hunter2"/>
</AuthState>
<RemoteSessionStore connectionUrl="jdbc:mariadb://db/?password=hunter2" connectionPassword="hunter2"/>
</AuthEngine>"#;
    let folder = edited("</AuthEngine>", states);
    let printed = |arguments: &[&str]| {
        let done = folder.run(arguments);
        let all = done.stdout + &done.stderr;
        assert!(!all.contains("hunter2"), "{all}");
        all
    };
    let checked = printed(&["check", "new/esauth4.xml"]);
    assert!(
        checked.contains("DC=example *******\"") && checked.contains(r#""action": "login""#),
        "{checked}"
    );
    let converted = printed(&["convert", "new/esauth4.xml", "--to", "yaml"]);
    for kept in ["CN=The Reader,DC=example env://LDAP_CONNECTION1", r#""action": "login""#] {
        assert!(converted.contains(kept), "{converted}");
    }
    let compared = printed(&["diff", "old/esauth4.xml", "new/esauth4.xml"]);
    for kept in ["secret=(hidden),timeout=5", "wrappedPasswordState: true", r#""action": "login""#]
    {
        assert!(compared.contains(kept), "{compared}");
    }

    let broken = edited(
        r#"class="ch.nevis.idm.authstate.IdmPasswordVerifyState""#,
        r#"class="a.PasswordState" a"#,
    );
    assert_says(&broken.run(&["check", "new/esauth4.xml"]), 1, &[r#"class="a.PasswordState""#]);
}

#[test]
fn convert_keeps_the_realm_and_sums_up_the_comments() {
    let folder = edited("", "");
    let done = folder.run(&["convert", "old/esauth4.xml", "--to", "yaml"]);
    assert_eq!(done.stderr.lines().count(), 2, "{}", done.stderr);
    assert_says(
        &done,
        0,
        &["left out 5 comments", "passed over", "tokenAssemblers:", "class: script"],
    );
    let folder = folder.write("old/flow.yaml", done.stdout);
    let changes = json(&folder, &["diff", "old/esauth4.xml", "old/flow.yaml"])["changes"].take();
    let is_left_out =
        |change: &Value| change["kind"] == "removed" && change["subject"] == "setting";
    assert!(changes.as_array().unwrap().iter().all(is_left_out), "{changes:#}");
}

#[test]
fn pictures_tell_long_names_apart() {
    let long = "Realm_".repeat(30);
    let names = ["A", "B"].map(|middle| format!("{long}{middle}{long}"));
    let states = [&names[0], &names[1], &format!("{long}End")]
        .map(|name| format!("  {name}: {{class: done}}\n"));
    let folder = Folder::new().write("flow.yaml", format!("states:\n{}", states.concat()));
    for (format, start, end) in
        [("svg", r#"class="name""#, '<'), ("dot", "label=\"", '\\'), ("mermaid", "(\"", '<')]
    {
        let picture = folder.run(&["graph", "flow.yaml", "--format", format]).stdout;
        let titles =
            picture.split(start).filter_map(|rest| rest.split(end).next()?.split('>').next_back());
        assert_eq!(
            titles.filter(|title| title.contains("ealm")).collect::<HashSet<_>>().len(),
            3,
            "{picture}"
        );
    }
}

#[test]
fn serve_logs_in_and_a_token_alone_asks_for_its_step_up() {
    let script = "LOG.warn(\"got ${inargs}\"); response.setHeader('X-Desk', 'Zurich'); def desks";
    let server = edited("def desks", script).serve(&["new/esauth4.xml"]);
    let mut browser = server.client();
    let done =
        browser.post("/auth/Members", &[("isiwebuserid", "alice"), ("isiwebpasswd", ALICE[1].1)]);
    done.assert_shows(200, "You are signed in");
    assert_eq!(done.header("x-desk"), Some("Zurich"));
    let verify = "/verify/Members?token=Members_Ledger_Token";
    let denied = browser.get(verify);
    assert_eq!(denied.pointer(), (401, "/auth/Members/stepup?level=token.Ledger"));
    browser.get(denied.pointer().1);
    let allowed = browser.get(verify);
    assert!(allowed.header("remote-token").is_some());
    assert_eq!(allowed.header("remote-level"), Some("1"));
    let log = server.stop();
    assert!(log.contains("isiwebpasswd:***") && !log.contains(ALICE[1].1), "{log}");
}

#[test]
fn a_scenario_follows_a_tokens_step_up_as_a_browser_does() {
    let scenarios = "
flow: esauth4.xml
users: {ann: {password: correct horse, email: ann@example.org}}
scenarios:
  the ledger's token:
      - post: {isiwebuserid: ann, isiwebpasswd: correct horse}
      - {verify: {token: Members_Ledger_Token}, expect: {needs: stepup}}
      - get: {}
      - {verify: {token: Members_Ledger_Token}, expect: {token: {desk: Geneva, acr: '1'}}}";
    let folder = edited("", "").write("old/realm.test.yaml", scenarios);
    assert_says(&folder.run(&["test", "old/realm.test.yaml"]), 0, &["1 passed"]);
}

#[test]
fn a_relative_path_into_conf_is_found_beside_the_flow() {
    let flow = r#"<AuthState name="Login" class="UseridPasswordFileTestState">
        <ResultCond name="ok" next="Done"/><property name="UseridPasswordFile" value="conf/passwd.properties"/>
      </AuthState><AuthState name="Done" class="AuthDone"/>"#;
    let folder =
        Folder::new().write("conf/esauth4.xml", flow).write("conf/passwd.properties", "ann=wonder");
    let server = folder.serve(&["conf/esauth4.xml"]);
    let mut browser = server.client();
    browser.post("/auth/default", &[("isiwebuserid", "ann"), ("isiwebpasswd", "wonder")]);
    assert_eq!(browser.get("/verify/default").header("remote-user"), Some("ann"));
}
