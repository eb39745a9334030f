//! XML and YAML, however they are saved, make the same graph.

use std::time::Duration;

use authgraph_engine::flow::{ClientKind, Method};
use authgraph_engine::load::Flow;

use crate::support::{findings, load};

pub(crate) const XML: &str = r#"<?xml version="1.0"?>
<esauth-server instance="a">
  <SessionCoordinator sessionMaxLifetime="900">
    <KeyStore id="Store"><KeyObject id="Key" certificate="a.pem"/></KeyStore>
  </SessionCoordinator>
  <AuthEngine literalDictionaryLanguages="de,en">
    <Domain name="app" inactiveInterval="60">
      <Entry method="authenticate" state="Start"/>
      <Entry method="stepup" state="Form" selector="/pay"/>
    </Domain>
    <AuthState name="Start" class="ch.nevis.esauth.StepState" final="false">
      <ResultCond name="stepup:ok:${inargs:a:^b$}" next="Form" authLevel="2"/>
      <ResultCond name="SOAP:ok" next="Form" startOver="true"/>
      <propertyRef name="Shared"/>
      <property name="text" value="Grüezi &amp; &#x41;"/>
    </AuthState>
    <AuthState name="Form" class="page">
      <Response value="AUTH_CONTINUE">
        <Arg name="a" value="$&lt;sess:b>"/>
        <Gui name="Dialog" label="Title">
          <GuiGroup name="g"><GuiElem name="pin" type="pw-text" length="6"/></GuiGroup>
        </Gui>
      </Response>
    </AuthState>
    <AuthState name="Shared" class="step">
      <property name="text" value="other"/>
      <property name="keys" value="Store/Key"/>
    </AuthState>
  </AuthEngine>
</esauth-server>
"#;

pub(crate) const YAML: &str = r#"sessions: {maxLifetime: 900}
keyStores:
  Store: {Key: {certificate: a.pem}}
engine: {literalDictionaryLanguages: "de,en"}
domains:
  app:
    inactiveInterval: 60
    entry: Start
    entries: {stepup: {state: Form, selector: /pay}}
states:
  Start:
    class: step
    final: false
    results:
      "stepup:ok:${inargs:a:^b$}": {next: Form, authLevel: 2}
      SOAP:ok: {next: Form, startOver: true}
    propertyRef: Shared
    properties:
      text: Grüezi & A
  Form:
    class: page
    response:
      value: AUTH_CONTINUE
      args: {a: $<sess:b>}
      gui:
        name: Dialog
        label: Title
        elements:
          - group: g
            elements: [{name: pin, type: pw-text, length: 6}]
  Shared:
    class: step
    properties: {text: other, keys: Store/Key}
"#;

fn assert_is_the_sample(flow: &Flow) {
    let graph = flow.graph().unwrap_or_else(|| panic!("{:?}", flow.report()));
    assert_eq!(graph.dictionary.languages(), ["de", "en"]);
    let domain = graph.domain("app").unwrap();
    assert_eq!(domain.lifetimes.idle, Duration::from_secs(60));
    assert_eq!(domain.lifetimes.absolute, Duration::from_secs(900));
    assert!(domain.entries_for(Method::Stepup).all(|entry| entry.selector.is_some()));

    let start = graph.node("Start").unwrap();
    assert!(!start.is_final);
    let properties: Vec<_> = start.properties.iter().map(|own| (own.name(), own.text())).collect();
    assert_eq!(properties, [("keys", "Store/Key"), ("text", "Grüezi & A"), ("tries", "3")]);
    let [guarded, soap] = &start.transitions[..] else { panic!("two transitions") };
    assert_eq!((guarded.result.as_str(), guarded.method), ("ok", Some(Method::Stepup)));
    assert_eq!(guarded.guard.as_ref().unwrap().source(), "${inargs:a:^b$}");
    assert_eq!(guarded.level.as_ref().unwrap().as_str(), "2");
    assert_eq!((soap.client, soap.start_over), (Some(ClientKind::Soap), true));

    let response = &graph[soap.next].response;
    assert_eq!(response.args[0].1.reads()[0].name.as_deref(), Some("b"));
    let pin = &response.form.as_ref().unwrap().fields[0];
    assert_eq!((pin.length, pin.group.as_ref().unwrap().name.as_str()), (Some(6), "g"));
}

#[test]
fn both_formats_make_one_model() {
    for file in [("flow.xml", XML), ("flow.yaml", YAML)] {
        let flow = load(&[file]);
        assert_eq!(findings(&flow), [""; 0]);
        assert_is_the_sample(&flow);
    }
}

#[test]
fn a_file_means_the_same_however_it_is_saved() {
    for (name, text) in [("FLOW.XML", XML), ("flow.YML", YAML), ("flow", XML), ("flow", YAML)] {
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let latin1 = text.chars().map(|character| u8::try_from(character).unwrap()).collect();
        let shouted = text
            .replace("final", "FINAL")
            .replace("false", "False")
            .replace("AuthState", "authstate");
        for bytes in [windows.into_bytes(), utf16, latin1, shouted.into_bytes()] {
            assert_is_the_sample(&load(&[(name, bytes)]));
        }
    }
}

fn text_of(flow: &Flow, state: &str) -> String {
    flow.graph().unwrap().node(state).unwrap().properties.text("text").unwrap().to_owned()
}

#[test]
fn yaml_values_are_kept_as_typed() {
    for value in ["0123", "no", "1.10", "null", "~", "1e3", "0x1F", ""] {
        let flow = load(&[(
            "a.yaml",
            format!("states:\n  A:\n    class: step\n    properties:\n      text: {value}"),
        )]);
        assert_eq!(text_of(&flow, "A"), value);
    }
}

#[test]
fn yaml_anchors_and_merge_keys_work() {
    let flow = "states:\n  A: &a {class: step, properties: {text: x}}\n  B: {<<: *a, properties: {text: y}}\n  C: *a";
    let flow = load(&[("a.yaml", flow)]);
    assert_eq!(["A", "B", "C"].map(|state| text_of(&flow, state)), ["x", "y", "x"]);
}

#[test]
fn a_bare_ampersand_loads_with_a_warning() {
    let flow = load(&[(
        "a.xml",
        r#"<AuthState name="A" class="step"><property name="text" value="a&b=c&amp;d;"/></AuthState>"#,
    )]);
    assert_eq!(findings(&flow), ["bare-ampersand@1 <&>"]);
    assert_eq!(text_of(&flow, "A"), "a&b=c&d;");
}

#[test]
fn a_flow_spans_files_of_both_kinds_named_from_the_file_that_includes_them() {
    let flow = load(&[
        (
            "app/flow.yaml",
            "include: [../lib/more.yaml]\nstates: {A: {class: step, results: {ok: B}}}",
        ),
        ("lib/more.yaml", "include: [end.xml, ../app/flow.yaml]"),
        ("lib/end.xml", r#"<AuthState name="B" class="done"/>"#),
    ]);
    let graph = flow.graph().unwrap();
    let position = flow.report().sources().position(graph.node("B").unwrap().name.span());
    assert_eq!(position.to_string(), "lib/end.xml:1:18");
    let entry = graph.domain("default").unwrap().entries_for(Method::Authenticate).next().unwrap();
    assert_eq!(graph[entry.state].name.as_str(), "A");
}
