//! `authgraph explain`.

use std::path::Path;

use serde_json::{Value, json};

use crate::harness::{Folder, assert_says};

const FLOW: &str = r##"
domains:
  app: {entries: {authenticate: Password, stepup: Again}}
  forgot: {entry: Who}
states:
  Password: {class: password, authLevel: 1, results: {ok: Route}}
  Route:
    class: dispatch
    properties: {"condition:office": "#{request.inNetwork('10.1.0.0/16')}"}
    results: {office: Done, nomatch: App}
  App: {class: totp, results: {ok: Rights}}
  Rights: {class: set, properties: {"sess:ch.nevis.session.secroles": remote}, results: {ok: Done}}
  Again: {class: tan, authLevel: 2, properties: {recipient: "${sess:mobile}", channel: "null"}, results: {ok: Done}}
  Who: {class: password, results: {ok: Mail}}
  Mail: {class: tan, properties: {recipient: "${sess:email}", channel: "null"}, results: {ok: Enrol}}
  Enrol: {class: totp-enrol, results: {ok: Done}}
  Done: {class: done}
"##;

const OAUTH: &str = "
clients: {shop: {domain: app, public: true, redirectUris: [https://shop.example/back], scopes: [pay]}}
scopes: {pay: {level: 2}}
";

/// The ways of the domain `app` to a level, role and scope: what each needs, and when.
fn ways(level: Value, role: Value, scope: Value) -> Vec<(String, bool)> {
    let folder = Folder::new().write("flow.yaml", FLOW).write("oauth.yaml", OAUTH);
    let done = folder.run(&["explain", "flow.yaml", "--oauth", "oauth.yaml", "--format", "json"]);
    let all: Value = serde_json::from_str(&done.stdout).unwrap_or_else(|_| panic!("{done:?}"));
    let is_asked = |way: &&Value| {
        [("domain", &json!("app")), ("level", &level), ("role", &role), ("scope", &scope)]
            .iter()
            .all(|(key, wanted)| way[key] == **wanted)
            && way["client"].is_null() == scope.is_null()
    };
    let summary = |way: &Value| {
        assert!(way["path"][0]["state"].is_string(), "{way}");
        let needs = way["needs"].as_array().unwrap().iter().map(|own| own.as_str().unwrap());
        (Vec::from_iter(needs).join(" "), way["when"].to_string().contains("10.1.0.0/16"))
    };
    let mut found =
        Vec::from_iter(all["ways"].as_array().unwrap().iter().filter(is_asked).map(summary));
    found.sort();
    found
}

fn expect(ways: &[(&str, bool)]) -> Vec<(String, bool)> {
    ways.iter().map(|&(needs, is_conditional)| (needs.into(), is_conditional)).collect()
}

#[test]
fn each_least_set_is_listed_with_its_condition_also_through_an_enrolment() {
    let found = ways(Value::Null, Value::Null, Value::Null);
    let needs = Vec::from_iter(found.iter().map(|(needs, _)| needs.as_str()));
    assert_eq!(needs, ["password", "password email", "password totp"]);
    assert!(found[0].1, "{found:?}");
}

#[test]
fn a_level_a_role_and_a_scope_have_sets_of_their_own() {
    let of_level = ways(json!("2"), Value::Null, Value::Null);
    let needs = [
        ("password email mobile", false),
        ("password mobile", true),
        ("password mobile totp", false),
    ];
    assert_eq!(of_level, expect(&needs));
    assert_eq!(ways(Value::Null, json!("remote"), Value::Null).len(), 3);
    assert_eq!(ways(Value::Null, Value::Null, json!("pay")), of_level);
    assert_eq!(ways(json!("9"), Value::Null, Value::Null), expect(&[]));
}

#[test]
fn every_shipped_flow_fits_one_screen() {
    let flows = Path::new(env!("CARGO_MANIFEST_DIR")).join("flows");
    let files = [flows.join("webflow"), flows].into_iter().flat_map(|own| own.read_dir().unwrap());
    let mut explained = 0;
    for path in files.map(|entry| entry.unwrap().path().display().to_string()) {
        let Some(stem) = path.strip_suffix(".policy.yaml") else { continue };
        let done = Folder::new().run(&["explain", &format!("{stem}.yaml")]);
        let widest = done.stdout.lines().map(|line| line.chars().count()).max().unwrap();
        assert!(done.code == 0 && done.stdout.lines().count() <= 40 && widest <= 100, "{done:?}");
        explained += 1;
    }
    assert!(explained >= 10);
}

#[test]
fn a_broken_flow_is_exit_1_and_a_missing_one_exit_2() {
    let folder = Folder::new().write("flow.yaml", FLOW.replace("ok: Route", "ok: Rout"));
    assert_says(&folder.run(&["explain", "flow.yaml"]), 1, &["`Rout`"]);
    assert_says(&folder.run(&["explain", "none.yaml"]), 2, &["none.yaml"]);
}
