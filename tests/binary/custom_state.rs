//! Binaries with more classes than ours: `examples/custom-state`, and `tests/custom/services.rs`.

use std::env::consts::EXE_SUFFIX;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::harness::{ALICE, Folder, assert_says};
use crate::released::compile;

/// Builds the example, and gives cargo's messages. Cargo builds examples for a whole run of the
/// tests, but not for one with `--test`.
pub(crate) fn build_example() -> Vec<Value> {
    let build = "build --workspace --example custom-state --offline --message-format json";
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(build.split(' ')).current_dir(env!("CARGO_MANIFEST_DIR"));
    let built = cargo.output().unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    serde_json::Deserializer::from_slice(&built.stdout).into_iter().map(Result::unwrap).collect()
}

fn example() -> String {
    build_example().iter().find_map(|message| message["executable"].as_str()).unwrap().to_owned()
}

#[test]
fn a_custom_build_has_all_commands_and_proves_tests_and_serves_its_own_state() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/custom-state");
    let read = |name| std::fs::read_to_string(source.join(name)).unwrap();
    let files = ["flow.yaml", "flow.test.yaml", "policy.yaml", "codes.properties"];
    let ours =
        files.into_iter().fold(Folder::with_alice(), |all, name| all.write(name, read(name)));
    let ours = ours.write("weak.yaml", read("flow.yaml").replace("locked: Failed", "locked: Done"));
    let custom = ours.clone().program(example());

    let commands = |folder: &Folder| {
        folder.run(&["--help"]).stdout.split_once("Commands:").unwrap().1.to_owned()
    };
    assert_eq!(commands(&custom), commands(&ours));
    assert_says(&custom.run(&["states", "letter-code"]), 0, &["possession", "user=code"]);
    let check = |flow| ["check", flow, "--policy", "policy.yaml", "--strict"];
    assert_says(&custom.run(&check("flow.yaml")), 0, &[]);
    assert_says(&ours.run(&check("flow.yaml")), 1, &["unknown-class"]);
    assert_says(&custom.run(&check("weak.yaml")), 1, &["a password alone", "Letter -> locked"]);
    assert_says(&custom.run(&["diff", "flow.yaml", "weak.yaml"]), 1, &["locked"]);
    assert_says(&custom.run(&["test", "flow.test.yaml", "--strict"]), 0, &["3 passed"]);

    let server = custom.serve(&["flow.yaml"]);
    let mut browser = server.client();
    browser.post("/auth/portal", ALICE).assert_shows(200, "The code in your letter");
    browser.post("/auth/portal", &[("code", "x")]).assert_shows(200, "This is not the code");
    assert_eq!(browser.get("/verify/portal").status, 401);
    browser.post("/auth/portal", &[("code", "K7QM-2XWD-9RFA")]);
    assert_eq!(browser.get("/verify/portal").header("remote-user"), Some("alice"));
}

const SERVICES_FLOW: &str = "
domains:
  app: {entry: SignIn}
  named: {entry: Name}
states:
  SignIn:
    class: sign-in
    properties: {maxFailures: 2}
    results: {ok: Welcome, hasApp: Totp, locked: Failed}
  Totp: {class: totp, results: {ok: Done, notEnrolled: Failed, locked: Failed}}
  Name: {class: name, results: {ok: Done}}
  Welcome:
    class: welcome
    properties: {smtpHost: 127.0.0.1}
    results: {ok: Done, unsent: Failed}
  Done: {class: done}
  Failed: {class: error}
";

const SERVICES_SCENARIOS: &str = r#"
flow: flow.yaml
users:
  alice: {password: correct horse, email: alice@example.com}
  bob: {password: battery staple, totp: JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP}
scenarios:
  a user is checked, looked up and mailed:
    - post: {username: ALICE, password: correct horse}
      expect:
        user: alice
        factors: [knowledge]
        sent: {to: alice@example.com, from: login@example.com, subject: 'Welcome, "alice"'}
  a mail that is not sent is an error:
    - channel: down
      post: {username: alice, password: correct horse}
      expect: {status: AUTH_ERROR, result: unsent}
  an enrolment is seen:
    - post: {username: bob, password: battery staple}
      expect: {state: Totp}
  guesses are limited:
    - post: {username: alice, password: a guess}
      repeat: 2
    - post: {username: alice, password: correct horse}
      expect: {status: AUTH_ERROR, result: locked}
"#;

#[test]
fn a_custom_state_has_the_users_enrolments_keys_and_mail_that_built_in_ones_have() {
    let folder = Folder::with_alice()
        .write("flow.yaml", SERVICES_FLOW)
        .write("flow.test.yaml", SERVICES_SCENARIOS);
    let program = folder.path().join(format!("services{EXE_SUFFIX}"));
    compile(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/custom/services.rs"), &program);
    let custom = folder.program(program.to_str().unwrap().to_owned());
    assert_says(&custom.run(&["test", "flow.test.yaml"]), 0, &["4 passed"]);

    let server = custom.serve(&["flow.yaml"]);
    let user_after_naming = |id| {
        let mut client = server.client();
        client.post("/auth/named", &[("id", id)]);
        client.get("/verify/named").header("remote-user").map(String::from)
    };
    assert_eq!(user_after_naming("ALICE").as_deref(), Some("alice"));
    assert_says(&server.folder.run(&["user", "block", "alice"]), 0, &["blocked alice"]);
    assert_eq!(user_after_naming("ALICE"), None);
}
