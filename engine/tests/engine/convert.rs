//! Writing flows out.

use authgraph_engine::convert::{ConvertError, Converted, PlainSecrets, Syntax, convert};
use authgraph_engine::flow::document::Element;
use authgraph_engine::flow::grammar::Tag;
use authgraph_engine::source::MemoryFiles;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::{findings, load, registry};

fn try_convert(
    files: &[(&str, &str)],
    syntax: Syntax,
    secrets: PlainSecrets,
) -> Result<Converted, ConvertError> {
    let all: MemoryFiles = files.iter().copied().collect();
    convert(files[0].0.as_ref(), &all, &registry(), syntax, secrets)
}

fn to(syntax: Syntax, text: &str) -> Converted {
    try_convert(&[("f", text)], syntax, PlainSecrets::Replace).unwrap()
}

const XML: &str = r##"<?xml version="1.0" encoding="UTF-8"?>
<!-- authgraph:allow unknown-class -->
<esauth-server>
  <SessionCache maxLifetime="600"/>
  <KeyStore name="Store">
    <KeyObject name="Own" certificate="own.pem" passPhrase="env://PASS"/>
  </KeyStore>
  <AuthEngine literalDictionaryLanguages="de,en">
    <Domain name="portal" inactiveInterval="0123">
      <Entry method="authenticate" state="Ask"/>
      <Entry method="stepup" state="Ask" selector="/pay"/>
      <Entry method="stepup" state="Old"/>
    </Domain>

    <AuthState name="Ask" class="ch.nevis.esauth.StepState" final="false">
      <ResultCond name="ok:#{sess.a &lt; 1}" next="Old" startOver="true"/>
      <ResultCond name="ok" next="Elsewhere"/>
      <Response value="AUTH_CONTINUE">
        <Arg name="a" value="no"/>
        <Gui name="Ask">
          <GuiElem name="pin" type="text" format="\d+"/>
          <GuiGroup name="more" label="1.10">
            <GuiElem name="go" type="submit"/>
          </GuiGroup>
        </Gui>
      </Response>
      <propertyRef name="Old"/>
      <property name="text" value="Dear user,&#10;&#10;  hello&#10;"/>
      <!-- authgraph:allow unknown-property -->
      <property name="other" value=""/>
    </AuthState>

    <!-- authgraph:allow no-effect -->
    <AuthState name="Old" class="com.example.Old"/>
  </AuthEngine>
</esauth-server>
"##;

const YAML: &str = r##"allow: [unknown-class]
engine: {literalDictionaryLanguages: "de,en"}
sessions: {maxLifetime: 600}
keyStores:
  Store:
    Own: {certificate: own.pem, passPhrase: env://PASS}
domains:
  portal:
    inactiveInterval: "0123"
    entries:
      authenticate: Ask
      stepup:
        - {state: Ask, selector: /pay}
        - Old
states:
  Ask:
    class: step
    final: false
    propertyRef: Old
    properties:
      text: |
        Dear user,

          hello
      other: {value: "", allow: [unknown-property]}
    results:
      "ok:#{sess.a < 1}": {next: Old, startOver: true}
      ok: Elsewhere
    response:
      value: AUTH_CONTINUE
      args:
        a: "no"
      gui:
        name: Ask
        elements:
          - {name: pin, type: text, format: '\d+'}
          - group: more
            label: "1.10"
            elements:
              - {name: go, type: submit}
  Old: {class: com.example.Old, allow: [no-effect]}
"##;

#[test]
fn every_kind_of_element_goes_both_ways() {
    for (syntax, from, expected) in [(Syntax::Yaml, XML, YAML), (Syntax::Xml, YAML, XML)] {
        let converted = to(syntax, from);
        assert_eq!(converted.text, expected);
        assert_eq!(converted.notes, [""; 0]);
    }
    assert_eq!(findings(&load(&[("f", YAML)])), ["dangling-reference@28 <Elsewhere>"]);
}

#[test]
fn of_duplicates_the_one_that_counts_stays_and_all_else_is_named() {
    let xml = r#"<!-- why -->
<RESTService name="t"/>
<AuthState name="A" class="step" colour="red">
  <ResultCond name="ok" next="First"/>
  <ResultCond name="ok" next="Second"/>
  <Response value="AUTH_DONE"/>
  <Response value="AUTH_ERROR"/>
  <property name="text" value="first"/>
  <property name="text" value="last"/>
  <property value="nameless"/>
</AuthState>
<!-- authgraph:allow no-effect: a reason -->
<AuthState name="A" class="done"/>"#;
    let converted = to(Syntax::Yaml, xml);
    let expected = "states:
  A:
    class: step
    properties:
      text: last
    results: {ok: First}
    response: AUTH_DONE
";
    assert_eq!(converted.text, expected);
    let notes = [
        "f:1:1: left out 2 comments, from here on",
        "f:2:2: nevisAuth's settings of stores, pools and services are passed over: `RESTService`",
        "f:3:34: left out `colour`, which is not read",
        "f:5:4: left out this ResultCond `ok`, as the first counts",
        "f:7:4: left out this Response, as the first counts",
        "f:8:4: left out this property `text`, as the last counts",
        "f:10:4: left out this property, which has no name",
        "f:13:2: left out this AuthState `A`, as the first counts",
    ];
    assert_eq!(converted.notes, notes);
}

#[test]
fn an_included_file_is_merged_and_keeps_its_allows_to_itself() {
    let files = [
        ("a.yaml", "# one\n# two\ninclude: sub/b.yaml\nstates: {A: {class: x}} # three"),
        ("sub/b.yaml", "allow: unknown-class\nstates: {B: {class: y}}"),
    ];
    let converted = try_convert(&files, Syntax::Yaml, PlainSecrets::Keep).unwrap();
    assert_eq!(
        converted.text,
        "states:\n  A: {class: x}\n  B: {class: \"y\", allow: [unknown-class]}\n"
    );
    let notes = [
        "a.yaml:1:1: left out 2 comments, from here on",
        "sub/b.yaml:1:1: merged this file; paths in it still start from its own folder",
    ];
    assert_eq!(converted.notes, notes);
}

#[test]
fn secrets_become_references_and_other_values_stay() {
    let yaml = r##"keyStores: {S: {O: {passPhrase: hunter}}}
states:
  A: {class: step, properties: {password: hunter, text: env://A_PASSWORD}}
  B: {class: x, properties: {dbPassword: hunter, token: "Bearer ${sess:t}", usePass: true}}
  C: {class: x, properties: {pwd: "#{inargs.get('pwd')}", secret: "#{sess.a ? 'hunter' : ''}"}}
  D: {class: x, properties: {a: "ldap://u:hunter@h/", b: "db;Password=hunter", c: "http://h:1/@"}}
"##;
    let converted = to(Syntax::Yaml, yaml);
    assert!(!format!("{converted:?}").contains("hunter"), "{converted:?}");
    for part in [
        "passPhrase: env://S_O_PASS_PHRASE",
        "password: env://A_PASSWORD_2",
        "dbPassword: env://B_DB_PASSWORD",
        "token: Bearer ${sess:t}",
        "usePass: true",
        "c: http://h:1/@",
        "pwd: \"#{inargs.get('pwd')}\"",
    ] {
        assert!(converted.text.contains(part), "no {part} in {}", converted.text);
    }
    assert_eq!(converted.notes.len(), 6, "{converted:?}");
    assert!(converted.notes[3].contains("mixed a secret with expressions"));
}

#[test]
fn what_a_syntax_cannot_hold_is_refused() {
    let merge_key =
        r#"<AuthState name="A" class="x"><property name="&lt;&lt;" value=""/></AuthState>"#;
    let null = r#"states: {A: {class: x, properties: {a: "\0"}}}"#;
    let bell = r#"states: {A: {class: x, properties: {a: "\a"}}}"#;
    for (syntax, text) in [(Syntax::Yaml, merge_key), (Syntax::Xml, null), (Syntax::Xml, bell)] {
        let outcome = try_convert(&[("f", text)], syntax, PlainSecrets::Keep);
        assert!(matches!(outcome, Err(ConvertError::Unwritable(_))), "{outcome:?}");
    }
}

/// Texts made of what means something to XML, YAML or the expression language.
fn text() -> impl Strategy<Value = String> + Clone {
    const PIECES: &str = "a|Zoë|0123|1.10|7|no|true|null|~|#{a}|${b:c}| | |\n|\n|\t|\r|:|: | #|-|- |?|,|[|]|\
                          {|}|&|*|!|>|<|'|\"|\\|%|@|`|---|...|\u{85}|\u{a0}|\u{2028}|\u{feff}|😀";
    let pieces: Vec<_> = PIECES.split('|').chain(["|"]).collect();
    vec(proptest::sample::select(pieces), 0..5).prop_map(|pieces| pieces.concat())
}

/// The values of an element's attributes, its children, and whether it allows lints.
type Drawn = (Vec<Option<String>>, Vec<String>, bool);

/// The XML of some elements of a kind, whose names differ.
fn elements(tag: Tag) -> BoxedStrategy<String> {
    let values = vec(proptest::option::of(text()), tag.attributes().len());
    let children: Vec<_> = tag.children().iter().map(|&child| elements(child)).collect();
    let is_single = matches!(
        tag,
        Tag::Engine | Tag::Sessions | Tag::Response | Tag::Gui | Tag::TokenSpec | Tag::Signer
    );
    let write = move |(index, (values, children, allows)): (usize, Drawn)| {
        let can_allow = !matches!(tag, Tag::Engine | Tag::Sessions | Tag::KeyStore);
        let mut xml =
            String::from(if allows && can_allow { "<!-- authgraph:allow a, b-c -->" } else { "" });
        xml += &format!("<{tag}");
        for (spec, value) in tag.attributes().iter().zip(values) {
            let value = match (spec.name, value) {
                ("method", _) => ["stepup", "stepup", "authenticate"][index].to_owned(),
                ("name", value) => format!("{}{index}", value.unwrap_or_default()),
                ("value", None) if matches!(tag, Tag::Arg | Tag::Property) => String::new(),
                (_, Some(value)) => value,
                (_, None) => continue,
            };
            let escaped: String =
                value.chars().map(|own| format!("&#{};", u32::from(own))).collect();
            xml += &format!(" {}=\"{escaped}\"", spec.name);
        }
        format!("{xml}>{}</{tag}>", children.concat())
    };
    vec((values, children, any::<bool>()), 0..=if is_single { 1 } else { 3 })
        .prop_map(move |all| all.into_iter().enumerate().map(write).collect())
        .boxed()
}

/// Everything that was read from a text.
fn content(text: &str) -> Vec<String> {
    fn show(element: &Element) -> String {
        let attributes = element.attributes.iter().map(|(name, own)| (name, own.as_str()));
        let allow: Vec<_> = element.allow.iter().map(|lint| lint.as_str()).collect();
        let children: String = element.children.iter().map(show).collect();
        format!("{}{:?}{allow:?}({children})", element.tag, Vec::from_iter(attributes))
    }
    let flow = load(&[("f", text)]);
    let all = Tag::TOP.iter().flat_map(|&tag| flow.document().all(tag));
    all.filter(|element| !element.attributes.is_empty()).map(show).collect()
}

proptest! {
    #![proptest_config(Config {
        cases: 100,
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn xml_to_yaml_to_xml_keeps_the_document(
        parts in Tag::TOP.iter().map(|&tag| elements(tag)).collect::<Vec<_>>()
    ) {
        let keep = |text: &str, syntax| try_convert(&[("f", text)], syntax, PlainSecrets::Keep);
        let xml = format!("<esauth-server>{}</esauth-server>", parts.concat());
        let yaml = keep(&xml, Syntax::Yaml).unwrap();
        let again = keep(&yaml.text, Syntax::Xml).unwrap();
        prop_assert_eq!(content(&again.text), content(&xml));
        prop_assert!(yaml.notes.is_empty() && again.notes.is_empty());
    }
}
