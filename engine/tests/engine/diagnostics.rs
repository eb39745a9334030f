//! What loading tells a flow's author.

use authgraph_engine::source::Color;
use authgraph_engine::testing::Bench;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::{findings, load, registry};

fn xml(text: &str) -> Vec<String> {
    findings(&load(&[("flow.xml", text)]))
}

fn yaml(text: &str) -> Vec<String> {
    findings(&load(&[("flow.yaml", text)]))
}

fn refusal(name: &str, text: &str) -> String {
    Bench::new(&registry(), &[(name, text)]).err().unwrap()
}

#[test]
fn all_errors_come_at_once_each_with_its_underline_and_suggestion() {
    let flow = r##"<AuthState name="A" class="step" finall="false">
<ResultCond name="ok" next="Dnoe"/>
<property name="tries" value="many"/>
<property name="templat" value=""/>
<property name="template" value="a #{1 +} b"/>
<property name="keys" value="Store"/>
</AuthState>
<AuthState name="Done" class="done"><Response value="AUTH_DON"/></AuthState>
<AuthState name="A" class="done"/>
<AuthState name="B"/>"##;
    let expected = [
        "unknown-attribute@1 <finall> did you mean `final`?",
        "dangling-reference@2 <Dnoe> did you mean `Done`?",
        "invalid-value@3 <many>",
        "unknown-property@4 <templat> did you mean `template`?",
        "bad-expression@5 <}>",
        "dangling-reference@6 <Store>",
        "invalid-value@8 <AUTH_DON> did you mean `AUTH_DONE`?",
        "duplicate-name@9 <A>",
        "missing-attribute@10 <AuthState>",
    ];
    assert_eq!(xml(flow), expected);
}

#[test]
fn an_error_is_shown_as_rustc_shows_one() {
    let flow = "states:\n  A:\n    class: step\n    results: {ok: Dnoe}\n  Done: {class: done}\n";
    let expected = "\
error[dangling-reference]: there is no state `Dnoe`
 --> flow.yaml:4:19
  |
4 |     results: {ok: Dnoe}
  |                   ^^^^
  |
  = help: did you mean `Done`?
";
    assert_eq!(refusal("flow.yaml", flow).trim_end(), expected.trim_end());
}

#[test]
fn what_we_would_not_enforce_can_be_reviewed_but_not_served() {
    for flow in [
        r#"<AuthState name="A" class="com.example.StepState"/>"#,
        r#"<AuthState name="A" class="done" dispatcher="true"/>"#,
        r#"<AuthState name="A" class="done"><Response value="AUTH_REDIRECT"/></AuthState>"#,
        r#"<AuthState name="A" class="done"/><AccessController/>"#,
        r#"<AuthState name="A" class="done"/><KeyStore id="S"><KeyObject id="O" revocation="crl"/></KeyStore>"#,
        r##"<AuthState name="A" class="step"><property name="template" value="#{Custom.check(1)}"/></AuthState>"##,
        r#"<AuthState name="A" class="page"><Response><Gui>
           <GuiElem name="a" type="text" validation="return this.value.length > 3"/></Gui></Response></AuthState>"#,
    ] {
        assert!(load(&[("flow.xml", flow)]).graph().is_some(), "{flow}");
        let allowed = format!(
            "<!-- authgraph:allow unknown-class unknown-function unenforced-restriction -->{flow}"
        );
        assert!(refusal("flow.xml", &allowed).starts_with("error["), "{flow}");
    }
}

#[test]
fn a_warning_can_be_allowed_in_place_and_only_there() {
    let state =
        |name| format!(r#"<AuthState name="{name}" class="step"><property name="x"/></AuthState>"#);
    let flow = format!(
        "<!-- authgraph:allow unknown-property: legacy -->\n{}\n{}",
        state("A"),
        state("B")
    );
    assert_eq!(xml(&flow), ["unknown-property@3 <x>"]);
    let flow = "states:\n  A: {class: step, allow: unknown-property, properties: {x: 1}}\n  B: {class: step, properties: {x: 1}}";
    assert_eq!(yaml(flow), ["unknown-property@3 <x>"]);
    assert!(yaml(&format!("allow: [unknown-property]\n{flow}")).is_empty());
}

#[test]
fn no_report_shows_a_secret() {
    for (name, flow) in [
        ("a.yaml", "states:\n  A: {class: step, properties: {password: hunter2, tries: 0}}"),
        ("a.yaml", "states:\n  A: {class: step, properties: {passwort: hunter2}}"),
        ("a.yaml", "states:\n  A: {class: step, propertys: {password: hunter2}}"),
        ("a.yaml", "states:\n  A: {class: stepp, properties: {password: hunter2}}"),
        ("a.yaml", "states:\n  A: {class: step, properties: {password: hunter2}"),
        (
            "a.xml",
            r#"<AuthState name="A" class="step"><property name="password" value="hunter2"</AuthState>"#,
        ),
        (
            "a.xml",
            r#"<AuthState name="A" class="step"><property name="password">hunter2</property></AuthState>"#,
        ),
        (
            "a.xml",
            r#"<AuthState name="A" class="step"><property name="password" valeu="hunter2"/></AuthState>"#,
        ),
        (
            "a.xml",
            r#"<AuthState name="A" class="step"><property value="hunter2&x" name="password"/></AuthState>"#,
        ),
        ("a.xml", r#"<AuthState name="A" class="done"/><Database pw="hunter2"/>"#),
    ] {
        let report = load(&[(name, flow)]).report().render(Color::Plain);
        assert!(report.contains(name) && !report.contains("hunter2"), "{report}");
    }
}

#[test]
fn malformed_xml_is_located() {
    assert_eq!(xml("<AuthState name='A' class='done'>\n"), ["syntax@1 <AuthState>"]);
    assert_eq!(xml("<Domain name='a'>\n</AuthState>"), ["syntax@2 <<>"]);
    assert_eq!(xml("<AuthState name='A&uuml;' class='done'/>"), ["syntax@1 <&uuml;>"]);
    assert_eq!(
        xml("<AuthState name='A' class='done'/>\n<ResultCond name='a' next='A'/>"),
        ["syntax@2 <ResultCond>"]
    );
    assert_eq!(xml(""), ["syntax@1 <>"]);
    assert_eq!(xml(&"<WebService>".repeat(100_000)), ["syntax@1 <WebService>"]);
}

#[test]
fn a_doctype_is_ignored_and_entity_declarations_are_refused() {
    let state = "<AuthState name='A' class='done'/>";
    assert!(
        xml(&format!("<!DOCTYPE a SYSTEM 'esauth4.dtd'><esauth-server>{state}</esauth-server>"))
            .is_empty()
    );
    let refused = refusal("flow.xml", &format!("<!DOCTYPE a [<!ENTITY e 'x'>]>{state}"));
    assert!(refused.contains("entity declarations are refused"), "{refused}");
}

#[test]
fn an_expression_that_yaml_takes_for_a_comment_is_an_error() {
    for value in ["#{false}", "Hello #{sess.name}"] {
        let flow =
            format!("states:\n  A:\n    class: step\n    properties:\n      template: {value}\n");
        assert_eq!(yaml(&flow), ["syntax@5 <#{>"]);
    }
}

#[test]
fn malformed_yaml_is_located() {
    assert_eq!(yaml("states:\n  A: {class: done}\n  A: {class: done}"), ["duplicate-name@3 <A>"]);
    assert_eq!(
        yaml("states:\n  A: {class: done, resutls: {}}"),
        ["unknown-element@2 <resutls> did you mean `results`?"]
    );
    assert_eq!(yaml("include: gone.yaml"), ["unreadable-file@1 <gone.yaml>"]);
    assert!(refusal("a.yaml", "states: {}\n---\nstates: {}").contains("one YAML document"));
    assert!(refusal("a.yaml", &"[".repeat(100)).contains("error[syntax]"));
}

#[test]
fn aliases_cannot_blow_up_a_file() {
    let mut flow = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n".to_owned();
    for level in 1..20 {
        flow += &format!("a{level}: &a{level} [{}]\n", format!("*a{}, ", level - 1).repeat(9));
    }
    assert!(refusal("a.yaml", &flow).contains("aliases repeat more than 4 MiB"));
}

#[test]
fn a_circle_of_property_refs_is_an_error() {
    let flow = "states:\n  A: {class: step, propertyRef: B}\n  B: {class: step, propertyRef: A}";
    assert_eq!(yaml(flow), ["invalid-value@2 <propertyRef>", "invalid-value@3 <propertyRef>"]);
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_damaged_file_gives_a_graph_or_an_error_but_no_panic(
        (name, flow) in prop::sample::select(vec![("a.xml", crate::formats::XML), ("a.yaml", crate::formats::YAML)]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..9usize, "[<>&\"'{}$#:*|\\[\\]\n ü😀-]{0,2}"), 1..4),
    ) {
        let mut bytes = flow.as_bytes().to_vec();
        for (at, removed, inserted) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + removed), inserted.bytes());
        }
        let flow = load(&[(name, bytes)]);
        prop_assert_eq!(flow.graph().is_none(), flow.report().render(Color::Plain).contains("error["));
    }
}
