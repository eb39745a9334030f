//! `authgraph check`.

use std::path::Path;

use authgraph_review::all_lints;
use serde_json::{Value, json};

use crate::harness::Folder;

const FLOW: &str = include_str!("../../flows/password-tan.yaml");
const POLICY: &str = include_str!("../../flows/password-tan.policy.yaml");

fn folder(flow: &str) -> Folder {
    Folder::new().write("login.yaml", flow).write("policy.yaml", POLICY)
}

fn bypass() -> Folder {
    folder(&FLOW.replace("sendFailed: Failed", "sendFailed: Done"))
}

#[test]
fn every_shipped_flow_is_clean_and_meets_its_policy() {
    let flows = Path::new(env!("CARGO_MANIFEST_DIR")).join("flows");
    let mut checked = 0;
    for entry in [flows.join("portal"), flows].iter().flat_map(|own| own.read_dir().unwrap()) {
        let flow = entry.unwrap().path();
        let name = flow.file_name().unwrap().to_str().unwrap();
        let Some((stem, "yaml" | "xml")) = name.split_once('.') else { continue };
        let policy = flow.with_file_name(format!("{stem}.policy.yaml"));
        let arguments =
            ["check", flow.to_str().unwrap(), "--policy", policy.to_str().unwrap(), "--strict"];
        let finished = Folder::new().run(&arguments);
        assert!(
            finished.code == 0 && finished.stdout.starts_with("proved: "),
            "{name}: {finished:?}"
        );
        checked += 1;
    }
    assert!(checked >= 3);
}

#[test]
fn the_manual_shows_what_check_says_of_a_bypass() {
    let finished = bypass().run(&["check", "login.yaml", "--policy", "policy.yaml"]);
    assert_eq!(finished.code, 1);
    let error =
        finished.stdout.split("\n\n").find(|finding| finding.starts_with("error[")).unwrap();
    assert!(include_str!("../../docs/check.md").contains(error), "{error}");
}

#[test]
fn a_broken_rule_is_an_error_of_its_own_name_with_its_path() {
    let finished =
        bypass().run(&["check", "login.yaml", "--policy", "policy.yaml", "--format", "json"]);
    let report: Value = serde_json::from_str(&finished.stdout).unwrap();
    let findings = report["findings"].as_array().unwrap();
    let error = findings.iter().find(|found| found["severity"] == "error").unwrap();
    assert_eq!(
        (&error["rule"], &error["file"]),
        (&json!("two factors for the portal"), &json!("login.yaml"))
    );
    let line = FLOW.lines().position(|line| line.contains("sendFailed")).unwrap() + 1;
    assert_eq!(error["line"], line);
    let path =
        error["path"].as_array().unwrap().iter().map(|step| json!([step["state"], step["result"]]));
    assert_eq!(
        path.collect::<Value>(),
        json!([["Password", "ok"], ["Tan", "sendFailed"], ["Done", null]])
    );
    assert_eq!(
        report["rules"],
        json!([{"name": "two factors for the portal", "verdict": "broken"}])
    );
}

#[test]
fn warnings_fail_only_when_strict_and_a_missing_file_is_exit_2() {
    let opaque = folder(&FLOW.replace("class: password", "class: com.example.Password"));
    for (folder, arguments, code) in [
        (&bypass(), "login.yaml", 0),
        (&bypass(), "login.yaml --strict", 1),
        (&opaque, "login.yaml", 0),
        (&opaque, "login.yaml --strict", 1),
        (&folder(&FLOW.replace("ok: Tan", "ok: Tam")), "login.yaml", 1),
        (&folder(FLOW), "gone.yaml", 2),
        (&folder(FLOW), "login.yaml --policy gone.yaml", 2),
    ] {
        let finished =
            folder.run(&["check"].into_iter().chain(arguments.split(' ')).collect::<Vec<_>>());
        assert_eq!(finished.code, code, "{arguments}: {finished:?}");
    }
}

#[test]
fn no_format_prints_a_secret_and_no_program_is_run() {
    let plain = folder(&FLOW.replace("env://SMTP_PASSWORD", "hunter2"));
    for format in ["text", "json", "sarif"] {
        let output = plain.run(&["check", "login.yaml", "--format", format]).stdout;
        assert!(output.contains("plain-secret") && !output.contains("hunter2"), "{output}");
    }
    let piped = folder(&FLOW.replace("env://SMTP_PASSWORD", "pipe:///bin/touch ran"));
    assert_eq!(piped.run(&["check", "login.yaml"]).code, 0);
    assert!(!piped.path().join("ran").exists());
}

#[test]
fn a_code_that_answers_itself_by_way_of_a_variable_proves_nothing() {
    for (value, code) in [("${sess:mtan.challenge}", 1), ("${inargs:code}", 0)] {
        let flow = FLOW
            .replace("maxRetry: 3", "response: ${sess:copy}")
            .replace("sendFailed: Failed", "challengeSent: Copy");
        let properties = format!("{{'sess:copy': '{value}'}}");
        let copy = format!("{{class: set, properties: {properties}, results: {{ok: Tan}}}}");
        let folder = folder(&format!("{flow}  Copy: {copy}\n"));
        let finished = folder.run(&["check", "login.yaml", "--policy", "policy.yaml"]);
        let is_broken = finished.stdout.contains("with a password alone");
        assert_eq!((finished.code, is_broken), (code, code == 1), "{finished:?}");
    }
}

#[test]
fn a_code_that_is_passed_on_to_where_the_caller_chooses_proves_nothing() {
    let send = |to: &str| {
        let url = format!("https://sms.example/?to={to}&text=${{sess:mtan.challenge}}");
        format!("class: http, properties: {{url: '{url}'}}")
    };
    let claim = "class: set, properties: {'outargs:oauth.claim.c': '${sess:mtan.challenge}'}";
    for (state, warning) in [
        (send("${sess:mobile}"), None),
        (send("${sess:record}"), None),
        (send("${inargs:phone}"), Some("what `Send` sends with the code")),
        (send("${sess:typed}"), Some("what `Send` sends with the code")),
        (claim.into(), Some("code-shown")),
    ] {
        let copies = "{'sess:typed': '${inargs:phone}', 'sess:record': '${sess:mobile}'}";
        let flow = format!(
            "{}  Copy: {{class: set, properties: {copies}, results: {{ok: Send}}}}\n  \
             Send: {{{state}, results: {{ok: Tan}}}}\n",
            FLOW.replace("sendFailed: Failed", "challengeSent: Copy")
        );
        let finished = folder(&flow).run(&["check", "login.yaml", "--policy", "policy.yaml"]);
        let is_broken = finished.stdout.contains("with a password alone");
        assert_eq!((finished.code == 1, is_broken), (warning.is_some(), warning.is_some()));
        assert!(finished.stdout.contains(warning.unwrap_or("proved")), "{finished:?}");
    }
}

#[test]
fn the_manual_explains_every_lint() {
    let manual = include_str!("../../docs/check.md");
    for lint in all_lints(&authgraph::registry()) {
        assert!(
            manual.contains(&format!("| `{}` |", lint.name)),
            "docs/check.md lacks {}: {}",
            lint.name,
            lint.about
        );
    }
}
