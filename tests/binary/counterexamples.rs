//! `check --counterexamples`: what the prover claims, the engine does.

use std::path::Path;

use crate::harness::{Folder, assert_says};

const FLOW: &str = r#"
domains:
  app: {entries: {authenticate: Password, stepup: Again}}
states:
  Password: {class: password, results: {ok: Route}}
  Route:
    class: dispatch
    properties: {"condition:office": "${inargs:help}"}
    results: {office: Failed, nomatch: Tan}
  Tan: {class: tan, properties: {recipient: "${sess:email}", channel: "null"}, results: {ok: Done, failed: Failed}}
  Again: {class: totp, authLevel: 2, results: {ok: Done}}
  Done: {class: done}
  Failed: {class: error}
"#;

/// Writes the counterexample of one rule, runs it, and gives its text.
fn replay(flow: &str, rule: &str) -> (Folder, String) {
    let policy = format!("rules: [{{name: The rule, {rule}}}]");
    let folder = Folder::new().write("flow.yaml", flow).write("policy.yaml", policy);
    let done = folder.run(&[
        "check",
        "flow.yaml",
        "--policy",
        "policy.yaml",
        "--counterexamples",
        "found",
    ]);
    assert!(done.code == 1 && !done.stderr.contains("needs your help"), "{done:?}");
    let text = std::fs::read_to_string(folder.path().join("found/the-rule.test.yaml")).unwrap();
    assert_says(&folder.run(&["test", "found"]), 0, &["1 passed"]);
    (folder, text)
}

#[test]
fn an_attacker_removes_an_app_or_has_their_browser_remembered_first() {
    let flow = "
domains: {app: {entry: Password}, setup: {entries: {authenticate: Known, stepup: Account}}}
states:
  Password: {class: password, results: {ok: Choose}}
  Choose: {class: choose, results: {totp: Totp, recovery-code: Totp, none: Terms}}
  Totp: {class: totp, results: {ok: Done}}
  Terms: {class: terms, properties: {version: 1}, results: {ok: Done}}
  Known: {class: password, results: {ok: Done}}
  Account: {class: account, results: {ok: Done}}
  Done: {class: done}";
    let remembering = flow
        .replace(
            "choose, results: {totp: Totp, recovery-code: Totp, none:",
            "device, results: {unknown: Totp, ok:",
        )
        .replace("class: account", "class: device-enrol");
    for (flow, sign) in [(flow, "confirm: "), (&remembering, "remember: ")] {
        let (_, text) = replay(flow, "domain: app, enrolled: totp, factors: 2");
        assert!(text.contains(sign) && !text.contains("\nstates:"), "{text}");
    }
}

#[test]
fn an_attacker_resets_the_password_sets_a_number_or_registers() {
    let login = r#"
states:
  Password: {class: password, results: {ok: Sms, other: Other}}
  Sms: {class: tan, properties: {channel: "null", recipient: "${sess:mobile}"}, results: {ok: Done}}
  Done: {class: done}"#;
    let reset = "identify, results: {ok: Code}}
  Code: {class: tan, propertyRef: Sms, results: {ok: Set}}
  Set: {class: password-set, results: {ok: Password}}";
    let number = "password, results: {ok: Set}}
  Set: {class: contact-set, properties: {type: mobile}, results: {ok: Password}}";
    let register = "register, results: {ok: Done}}";
    for (other, sign) in [(reset, "newPassword"), (number, "+447700900666"), (register, "email")] {
        let (_, text) = replay(&format!("{login}\n  Other: {{class: {other}"), "credentials: 2");
        assert!(text.contains(sign) && !text.contains("\nstates:"), "{text}");
    }
}

#[test]
fn a_bypass_passes_on_the_real_states_until_it_is_closed() {
    let office = "#{request.inNetwork('10.1.0.0/16')}";
    let open = FLOW.replace("office: Failed", "office: Done");
    for (flow, rule, sign) in [
        (FLOW.replace("failed: Failed", "sendFailed: Done"), "factors: 2", "channel: down"),
        (FLOW.replace("failed: Failed", "failed: Done"), "factors: 2", "$wrongTan"),
        (open.replace("${inargs:help}", office), "factors: 2", "from: \"10.1."),
        (open.replace("${inargs:help}", "${inargs:quick}"), "factors: 2", "quick"),
        (
            FLOW.replace(
                "authLevel: 2, results: {ok: Done}",
                "results: {notEnrolled: {next: Done, authLevel: 2}}",
            ),
            "level: 2, factors: 1, fresh: true",
            "method: stepup",
        ),
    ] {
        let (folder, text) = replay(&flow, rule);
        assert!(text.contains(sign) && !text.contains("\nstates:"), "{text}");
        assert_says(&folder.write("flow.yaml", FLOW).run(&["test", "found"]), 1, &["1 failed"]);
    }
}

#[test]
fn a_condition_gets_the_value_that_it_asks_for() {
    for condition in [
        "#{sess.email.endsWith('@bank.example')}",
        "#{request.userId == 'batch'}",
        "#{request.hasRole('kiosk')}",
        "#{request.language == 'de'}",
        "#{request.requiredRoles == 'low'}",
        "${request:resource:^/public:true}",
        "${header:User-Agent:^Kiosk:true}",
    ] {
        let flow =
            FLOW.replace("office: Failed", "office: Done").replace("${inargs:help}", condition);
        assert!(!replay(&flow, "factors: 2").1.contains("\nstates:"), "{condition}");
    }
}

#[test]
fn an_enrolment_is_made_in_one_browser_and_used_in_another() {
    let flow = "
domains: {app: {entry: Password}, setup: {entry: Known}}
states:
  Password: {class: password, results: {ok: App}}
  App: {class: totp, results: {ok: Done}}
  Known: {class: password, results: {ok: Enrol}}
  Enrol: {class: totp-enrol, properties: {replace: true}, results: {ok: Done}}
  Done: {class: done}";
    let (_, text) = replay(flow, "domain: app, factors: 2");
    assert!(["browser 2", "device: attacker"].iter().all(|sign| text.contains(sign)), "{text}");
}

#[test]
fn states_that_cannot_run_here_are_scripted() {
    assert!(replay(include_str!("bank.yaml"), "factors: 3").1.contains("\nstates:"));
    let flows = Path::new(env!("CARGO_MANIFEST_DIR")).join("flows");
    let folder = Folder::new().write("policy.yaml", "rules: [{name: all, credentials: 4}]");
    for name in ["as2", "directory", "passkey", "password-fido", "shared-hash", "webflow/login_sca"]
    {
        let flow = flows.join(format!("{name}.yaml")).display().to_string();
        let done =
            folder.run(&["check", &flow, "--policy", "policy.yaml", "--counterexamples", name]);
        assert_eq!(done.code, 1, "{done:?}");
        assert_says(&folder.run(&["test", name]), 0, &["1 passed"]);
    }
}

#[test]
fn a_proved_rule_gets_no_file_and_a_rules_name_is_no_path() {
    let policy =
        "rules: [{name: one, factors: 1}, {name: ../up, factors: 3}, {name: UP, factors: 4}]";
    let folder = Folder::new().write("flow.yaml", FLOW).write("policy.yaml", policy);
    folder.run(&["check", "flow.yaml", "--policy", "policy.yaml", "--counterexamples", "found"]);
    let files = folder.path().join("found").read_dir().unwrap();
    let mut names = Vec::from_iter(files.map(|entry| entry.unwrap().file_name()));
    names.sort();
    assert_eq!(names, ["up-2.test.yaml", "up.test.yaml"]);
}
