//! Second factors from outside: an operator's commands, and what review says of an enrolment.

use crate::harness::{ALICE, Browser, Finished, Folder, Page, Server, assert_says, serve};

const TOTP: &str = include_str!("../../flows/password-totp.yaml");
const POLICY: &str = include_str!("../../flows/password-totp.policy.yaml");

const RECOVERY: &str = "
domains: {app: {entry: Password}}
states:
  Password: {class: password, results: {ok: Code}}
  Code: {class: recovery-code, results: {ok: Done}}
  Done: {class: done}
";

fn factors(folder: &Folder, arguments: &str, input: impl AsRef<[u8]>) -> Finished {
    let arguments = Vec::from_iter(["user", "factors"].into_iter().chain(arguments.split(' ')));
    folder.run_with_input(&arguments, input)
}

fn signs_in(server: &Server, code: &str) -> bool {
    let mut client = server.client();
    client.post("/auth/app", ALICE);
    client.post("/auth/app", &[("recoveryCode", code)]);
    client.get("/verify/app").status == 200
}

#[test]
fn an_operator_gives_codes_lifts_a_lock_and_resets() {
    let server = serve(RECOVERY, &[]);
    let run = |arguments| factors(&server.folder, arguments, "");
    let printed = run("recovery-codes ALICE --count 3 --days 7").stdout;
    let codes: Vec<_> = printed.lines().collect();
    let mut client = server.client();
    client.post("/auth/app", ALICE);
    client.post("/auth/app", &[("recoveryCode", codes[0])]);
    assert_eq!(client.get("/verify/app").status, 200);

    for (unblock, code) in [("factors unblock alice", codes[1]), ("unblock alice", codes[2])] {
        assert!((0..5).all(|_| !signs_in(&server, "wrong")) && !signs_in(&server, code));
        assert_says(&run("list alice"), 0, &["recovery-codes\t", "expires", "in a row: 5"]);
        let arguments = Vec::from_iter(["user"].into_iter().chain(unblock.split(' ')));
        assert_eq!(server.folder.run(&arguments).code, 0);
        assert!(signs_in(&server, code));
    }
    assert_says(&server.folder.run(&["user", "show", "alice"]), 0, &["recovery-codes: 0 left"]);
    assert_says(&run("reset alice --only totp,passkey"), 1, &["no such factor"]);
    assert_says(&run("reset alice"), 0, &["deleted recovery-codes of alice"]);
    assert_eq!(client.get("/verify/app").status, 401);
    assert_eq!(run("list alice").stdout, "");
}

#[test]
fn a_user_of_a_directory_is_named_as_such() {
    let folder = Folder::with_alice();
    assert_says(&factors(&folder, "totp Carol", ""), 1, &["no such user", "--external"]);
    let made = factors(&folder, "totp Carol --external --issuer Bank", "");
    assert_says(&made, 0, &["otpauth://totp/Bank:Carol?secret="]);
    assert_says(&factors(&folder, "reset carol --external", ""), 1, &["no such factor"]);
    assert_says(&factors(&folder, "reset Carol --external", ""), 0, &["deleted totp of Carol"]);
}

#[test]
fn a_key_is_taken_however_its_file_was_saved_and_never_repeated() {
    let folder = Folder::with_alice();
    let key = "\u{feff}gezd gnbv gy3t qojq\r\n";
    let utf16: Vec<u8> = key.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for input in [key.as_bytes(), &utf16] {
        assert_says(&factors(&folder, "totp alice --key-stdin", input), 0, &["set the TOTP key"]);
    }
    let refused = factors(&folder, "totp alice --key-stdin", "GEZDGNBVGY3TQOJ1");
    assert_says(&refused, 2, &["Base32"]);
    assert!(!refused.stderr.contains("GEZD"));
}

#[test]
fn rekey_covers_what_is_enrolled() {
    let key = |name: &str| format!("{name}: 'file://{name}'");
    let folder = Folder::with_alice()
        .write("a", "a".repeat(42) + "A=")
        .write("b", "b".repeat(42) + "A=")
        .write("old.yaml", format!("recordKeys: {{{}}}", key("a")))
        .write("both.yaml", format!("recordKeys: {{{}, {}}}", key("b"), key("a")))
        .write("new.yaml", format!("recordKeys: {{{}}}", key("b")));
    assert_eq!(factors(&folder, "totp Carol --external --definitions old.yaml", "").code, 0);
    let list = || factors(&folder, "list Carol --external --definitions new.yaml", "");
    assert_says(&list(), 1, &["the key `a`"]);
    assert_says(&folder.run(&["user", "rekey", "--definitions", "both.yaml"]), 0, &["1 enrolment"]);
    assert_says(&list(), 0, &["totp\tset "]);
}

/// A second domain in which a password is enough to set up an app.
fn with_self_service() -> Folder {
    let weak = TOTP.replace("{entry: Password}}", "{entry: Password}, setup: {entry: Setup}}")
        + "  Setup: {class: password, results: {ok: Enrol}}\n";
    Folder::new().write("old.yaml", TOTP).write("login.yaml", weak).write("policy.yaml", POLICY)
}

#[test]
fn the_manual_shows_what_check_says_of_a_weak_enrolment() {
    let done = with_self_service().run(&["check", "login.yaml", "--policy", "policy.yaml"]);
    let claim = "office: a login is possible with a password alone, by first enrolling `totp`";
    assert_says(&done, 1, &[claim, "warning[weak-enrolment]"]);
    let error = done.stdout.split("\n\n").find(|finding| finding.starts_with("error[")).unwrap();
    assert!(include_str!("../../docs/enrolment.md").contains(error), "{error}");
}

#[test]
fn diff_sees_that_a_new_domain_weakens_an_old_one() {
    let done = with_self_service().run(&["diff", "old.yaml", "login.yaml"]);
    let claim = "weaker: office: a login with a password alone is now possible, by first enrolling";
    assert_says(&done, 1, &[claim, "enrols `totp` in setup; then a new login to office"]);
    assert_eq!(with_self_service().run(&["diff", "login.yaml", "old.yaml"]).code, 0);
}

#[test]
fn a_scenario_is_told_what_its_device_lacks() {
    for (step, cause) in [
        ("post: {code: $totp}", "the device `alice` has no TOTP key"),
        ("post: {code: $recoveryCode}", "has no recovery code"),
        ("post: {code: $passkey}", "no challenge"),
    ] {
        let scenarios = format!(
            "flow: flow.yaml\nusers: {{alice: secret}}\nscenarios: {{a: [{{{step}, expect: AUTH_DONE}}]}}"
        );
        let folder = Folder::new().write("flow.yaml", TOTP).write("a.test.yaml", scenarios);
        assert_says(&folder.run(&["test", "a.test.yaml"]), 1, &[cause]);
    }
}

const REMEMBERING: &str = "
domains: {app: {entries: {authenticate: Password, stepup: Account}}}
states:
  Password: {class: password, results: {ok: Device}}
  Device: {class: device, results: {ok: Terms, unknown: Code}}
  Code: {class: recovery-code, results: {ok: Remember}}
  Remember: {class: device-enrol, properties: {days: 30}, results: {ok: Terms}}
  Terms: {class: terms, properties: {version: 2030-01}, results: {ok: Done}}
  Account: {class: account, results: {ok: Done}}
  Done: {class: done}
";

/// The `Set-Cookie` line of this name.
fn cookie_line(page: &Page, name: &str) -> String {
    let mut lines = page.headers.get_all("set-cookie").iter().map(|line| line.to_str().unwrap());
    lines.find(|line| line.starts_with(&format!("{name}="))).unwrap().to_owned()
}

#[test]
fn a_browser_is_remembered_across_the_redirect_and_its_name_stays_text() {
    let server = serve(REMEMBERING, &[]);
    let code = factors(&server.folder, "recovery-codes alice --count 1", "").stdout;
    let mut browser = Browser::of(&server);
    let form = browser.open("/auth/app");
    let form = browser.submit(&form, ALICE);
    let form = browser.submit(&form, &[("recoveryCode", code.trim())]);
    form.assert_shows(200, "For 30 days");
    let redirect = browser.post(&form, &[("remember", "")]);
    let line = cookie_line(&redirect, "authgraph-device");
    assert!(line.ends_with("; HttpOnly; SameSite=Lax; Path=/; Max-Age=2592000"), "{line}");
    let form = browser.follow(redirect);
    browser.submit(&form, &[("accept", "")]);

    // A cookie of the same name that another host has set comes first.
    let pair = line.split(';').next().unwrap();
    let mut later = server.client().with("cookie", format!("authgraph-device=other; {pair}"));
    later.post("/auth/app", ALICE);
    assert_eq!(later.get("/verify/app").status, 200);
    let shown = server.folder.run(&["user", "show", "alice"]);
    assert_says(&shown, 0, &["device: set ", "last used", "2030-01: accepted 20"]);

    let page = browser.open("/auth/app/stepup");
    let id = format!("device-{}", page.between("name=\"rename\" value=\"device-", "\""));
    let page = browser.submit(&page, &[("rename", &id)]);
    let page = browser.submit(&page, &[("save", &id), ("factorName", "<img src=x>")]);
    assert!(page.html().contains("&lt;img src=x&gt;") && !page.html().contains("<img src=x"));
    browser.submit(&page, &[("remove", &id)]).assert_shows(200, "It has been removed.");
    assert_eq!(later.get("/verify/app").status, 401);
    let log = server.stop();
    for event in ["terms-accepted", "factor-renamed", "factor-removed"] {
        assert!(log.contains(event), "no {event} in {log}");
    }
    assert!(!log.contains(pair.rsplit('-').next().unwrap()));
}

#[test]
fn the_browsers_cookie_has_the_prefix_of_the_sessions() {
    let flow = REMEMBERING.replace("unknown: Code", "unknown: Remember");
    let flags = ["--public-url", "https://login.example", "--cookie-name", "__Host-id"];
    let server = serve(&flow, &flags);
    let pair = |page: &Page, name| cookie_line(page, name).split(';').next().unwrap().to_owned();
    let session = pair(&server.client().post("/auth/app", ALICE), "__Host-id");
    let page = server.client().with("cookie", session).post("/auth/app", &[("remember", "")]);
    let line = cookie_line(&page, "__Host-id-device");
    assert!(line.contains("; Secure") && !line.contains("Domain"), "{line}");
    let own = pair(&page, "__Host-id-device");
    for (cookie, next) in [(own.replace("__Host-id", "authgraph"), "DeviceEnrol"), (own, "Terms")] {
        let page = server.client().json().with("cookie", cookie).post("/auth/app", ALICE);
        assert_eq!(page.json()["gui"]["name"], next);
    }
}

#[test]
fn a_longer_life_and_a_cheaper_removal_are_weaker() {
    let optional = REMEMBERING.replace("{ok: Remember}", "{ok: Remember, notEnrolled: Terms}");
    let open = optional.replace("Account}}}", "Account}}, help: {entry: Help}}")
        + "  Help: {class: password, results: {ok: Manage}}
  Manage: {class: account, results: {ok: Out}}
  Out: {class: error}";
    for (old, new, code, text) in [
        (REMEMBERING, REMEMBERING.replace("days: 30", "days: 90"), 1, "days"),
        (REMEMBERING, REMEMBERING.replace("days: 30", "days: 7"), 0, "no more"),
        (&optional, open.clone(), 1, "by first removing `recovery-code`"),
    ] {
        let folder = Folder::new().write("old.yaml", old).write("new.yaml", new);
        assert_says(&folder.run(&["diff", "--strict", "old.yaml", "new.yaml"]), code, &[text]);
    }
    let explained = Folder::new().write("flow.yaml", open).run(&["explain", "flow.yaml"]);
    assert_says(&explained, 0, &["removing "]);
    assert!(!explained.stdout.contains("replacing no"), "{}", explained.stdout);
}

#[test]
fn a_refused_factor_is_audited_with_its_user_and_cause() {
    let flow = "
domains: {app: {entry: Password}, key: {entry: Passkey}}
states:
  Password: {class: password, results: {ok: Code}}
  Code: {class: recovery-code, properties: {maxFailures: 1}, results: {ok: Done}}
  Passkey:
    class: passkey
    properties: {origin: 'https://example.com'}
    results: {ok: Done}
  Done: {class: done}";
    let server = serve(flow, &[]);
    let code = factors(&server.folder, "recovery-codes alice --count 1", "").stdout;
    assert!(!signs_in(&server, "wrong") && !signs_in(&server, code.trim()));
    let mut client = server.client();
    client.post("/auth/key", &[]);
    client.post("/auth/key", &[("passkey.response", "{}")]);
    let log = server.stop().replace('"', "");
    let told = log.lines().filter(|line| line.contains("event=failure")).map(|line| {
        ["user=", "cause="].map(|name| line.split(' ').find_map(|own| own.strip_prefix(name)))
    });
    let expected = [
        [Some("alice"), Some("wrong-code")],
        [Some("alice"), Some("locked")],
        [None, Some("wrong-passkey")],
    ];
    assert_eq!(Vec::from_iter(told), expected, "{log}");
}
