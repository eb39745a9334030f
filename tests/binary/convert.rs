//! `authgraph convert`.

use crate::harness::{Folder, assert_says};

const FLOWS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/flows");

#[test]
fn our_xml_flow_becomes_our_yaml_flow() {
    let done =
        Folder::new().run(&["convert", &format!("{FLOWS}/password-tan.xml"), "--to", "yaml"]);
    let written = std::fs::read_to_string(format!("{FLOWS}/password-tan.yaml")).unwrap();
    let states = |text: &str| {
        text.lines().skip_while(|line| *line != "states:").collect::<Vec<_>>().join("\n")
    };
    assert!(done.stdout.contains("portal: {entry: Password}"), "{done:?}");
    assert_eq!(states(&done.stdout), states(&written));
    assert!(done.stderr.ends_with("password-tan.xml:2:1: left out a comment\n"), "{done:?}");
}

#[test]
fn a_converted_flow_passes_the_scenarios_of_the_original() {
    let folder = Folder::new();
    let xml = folder.run(&["convert", &format!("{FLOWS}/step-up.yaml"), "--to", "xml"]).stdout;
    assert!(xml.contains("class=\"ch.nevis.esauth.auth.states.tan.TANState\""), "{xml}");
    let scenarios = format!("{FLOWS}/step-up.test.yaml");
    let done = folder.write("a.xml", xml).run(&["test", &scenarios, "--flow", "a.xml", "--strict"]);
    assert_says(&done, 0, &["a.xml: 4 of 4"]);
}

#[test]
fn a_secret_is_printed_only_on_request() {
    let flow = "
states:
  Tan:
    class: tan
    properties: {smtpPass: hunter2, httpHeader.X-Key: hunter3} # was hunter1
";
    let folder = Folder::new().write("a.yaml", flow);
    let done = folder.run(&["convert", "a.yaml", "--to", "xml"]);
    assert!(done.stdout.contains("name=\"smtpPass\" value=\"env://TAN_SMTP_PASS\""), "{done:?}");
    assert!(done.stderr.contains("a.yaml:5:28: `smtpPass` is now env://TAN_SMTP_PASS"), "{done:?}");
    assert!(!format!("{done:?}").contains("hunter"), "{done:?}");
    let kept = folder.run(&["convert", "a.yaml", "--to", "xml", "--keep-secrets"]);
    assert_says(&kept, 0, &["value=\"hunter2\"", "value=\"hunter3\""]);
}

#[test]
fn a_file_that_is_no_flow_gives_no_output() {
    let folder = Folder::new().write("a.xml", "<AuthState name=\"A\">");
    let done = folder.run(&["convert", "a.xml", "--to", "yaml"]);
    assert_says(&done, 1, &["this element is never closed"]);
    assert_eq!(done.stdout, "");
    assert_says(&folder.run(&["convert", "b.xml", "--to", "yaml"]), 2, &["cannot open b.xml"]);
    let done = folder.write("c.xml", "").run(&["convert", "c.xml", "--to", "yaml"]);
    assert_says(&done, 1, &["the file is empty"]);
}
