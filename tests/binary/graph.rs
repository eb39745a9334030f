//! `authgraph graph`.

use serde_json::{Value, json};

use crate::harness::Folder;

const BANK: &str = include_str!("bank.yaml");
const FORMATS: [&str; 4] = ["svg", "dot", "mermaid", "json"];

fn draw(flow: &str, format: &str) -> String {
    let done =
        Folder::new().write("flow.yaml", flow).run(&["graph", "flow.yaml", "--format", format]);
    assert_eq!(done.code, 0, "{done:?}");
    done.stdout
}

#[test]
fn json_has_what_the_flow_says_and_not_the_built_in_logout() {
    let flow = r#"
domains: {app: {entries: {authenticate: Password, stepup: [{state: Own, selector: /pay}]}}}
states:
  Password:
    class: password
    authLevel: auth.weak
    results: {"Stepup:ok:${sess:x}": {next: Own, authLevel: 2}, locked: {next: Own, startOver: true}}
  Own: {class: com.example.Own, response: AUTH_DONE}
  Spare: {class: done}
"#;
    let graph: Value = serde_json::from_str(&draw(flow, "json")).unwrap();
    let entries = json!([
        {"domain": "app", "method": "authenticate", "selector": null, "state": "Password"},
        {"domain": "app", "method": "stepup", "selector": "/pay", "state": "Own"},
    ]);
    assert_eq!(graph["entries"], entries);
    let password = json!({
        "name": "Password", "class": "password", "opaque": false, "reachable": true,
        "proves": ["knowledge"], "level": "auth.weak", "response": "AUTH_CONTINUE",
        "unwired": ["ok", "failed"],
    });
    assert_eq!(graph["states"][0], password);
    assert_eq!(graph["states"][1]["opaque"], true);
    assert_eq!(graph["states"][2]["reachable"], false);
    assert_eq!(graph["states"].as_array().unwrap().len(), 3);
    let guarded = json!({
        "from": "Password", "to": "Own", "name": "stepup:ok:${sess:x}", "result": "ok",
        "method": "stepup", "client": null, "guard": "${sess:x}", "proves": ["knowledge"],
        "level": "2", "startOver": false, "stepResult": null,
    });
    assert_eq!(graph["transitions"][0], guarded);
    assert_eq!(graph["transitions"][1]["startOver"], true);
}

#[test]
fn every_picture_shows_what_a_reviewer_looks_for() {
    for format in ["svg", "dot", "mermaid"] {
        let picture = draw(BANK, format);
        for text in [
            "ebanking",
            "/pay",
            "proves possession",
            "level auth.strong",
            "trustedDevice",
            "cancel (start over)",
            "PushState (opaque)",
            "any unwired result logs in",
        ] {
            assert!(picture.contains(text), "{format} lacks {text}");
        }
        assert!(!picture.contains("(logout)") && !picture.contains("smtp.example.com"));
    }
}

#[test]
fn only_the_results_that_log_in_unwired_are_named() {
    let flow = "states:
      Password: {class: password, response: AUTH_DONE, results: {ok: Note, locked: Note}}
      Note: {class: set, response: AUTH_DONE, results: {ok: Done}}
      Done: {class: done}";
    let picture = draw(flow, "svg");
    assert!(picture.contains("unwired failed logs in"));
    assert_eq!(picture.matches("unwired").count(), 1);
}

#[test]
fn each_transition_is_in_the_svg_as_an_arrow_or_a_row() {
    let picture = draw(BANK, "svg");
    assert_eq!(picture.matches("→ Failed<").count(), BANK.matches(": Failed").count());
    let bypass = "states:
      A: {class: password, results: {ok: Done, locked: Failed}}
      Done: {class: done}
      Failed: {class: error}";
    assert_eq!(draw(bypass, "svg").matches("<g class=\"arrow").count(), 3);
}

#[test]
fn a_name_stays_text() {
    let flow = r#"states: {"<b>\"]&\e[1m\u202e": {class: done}}"#;
    assert!(draw(flow, "svg").contains(r"&lt;b&gt;&quot;]&amp;\u{1b}[1m\u{202e}"));
    assert!(draw(flow, "dot").contains(r#"<b>\"]&amp;\\u{1b}"#));
    assert!(draw(flow, "mermaid").contains("#60;b#62;#34;#93;#38;#92;u"));
    assert!(!draw("states: {$$$x$$: {class: done}}", "mermaid").contains("#36;#36;"));
}

#[test]
fn a_thousand_tangled_states_are_drawn() {
    let state = |own: usize| {
        let [next, near, far] = [own + 1, own + 7, own * 37].map(|other| other % 1000);
        format!("  S{own}: {{class: generic, results: {{a: S{next}, b: S{near}, c: S{far}}}}}\n")
    };
    let flow = format!("states:\n{}", (0..1000).map(state).collect::<String>());
    assert_eq!(draw(&flow, "svg").matches("<g class=\"card step").count(), 1000);
}

#[test]
fn a_picture_can_be_cut_down_to_a_state_and_its_neighbours() {
    let folder = Folder::new().write("flow.yaml", BANK);
    let done = folder.run(&["graph", "flow.yaml", "--around", "Network", "--format", "mermaid"]);
    let shows = |state: &str| done.stdout.contains(state);
    assert!(["Network", "Kerberos", "Roles", "StaffCode"].into_iter().all(shows), "{done:?}");
    assert!(!shows("PartnerToken"), "{done:?}");
    let done = folder.run(&["graph", "flow.yaml", "--around", "Netwrok"]);
    assert!(done.code == 2 && done.stderr.contains("`Netwrok`"), "{done:?}");
}

#[test]
fn a_broken_flow_is_exit_1_and_a_missing_one_exit_2() {
    let folder = Folder::new().write("flow.yaml", "states: {A: {class: generic, results: {a: B}}}");
    for format in FORMATS {
        let done = folder.run(&["graph", "flow.yaml", "--format", format]);
        assert!(done.code == 1 && done.stdout.is_empty() && done.stderr.contains("no state `B`"));
    }
    assert_eq!(folder.run(&["graph", "absent.yaml"]).code, 2);
}
