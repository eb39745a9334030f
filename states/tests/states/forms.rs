//! Responses, their elements, and the checks on input.

use authgraph_engine::run::{Destination, Reply, Transfer, Verb};

use crate::support::{ALICE, bench, get, post};

/// A flow that ends in an error once a form of these elements is accepted.
fn form(elements: &str) -> String {
    format!(
        "states:
  A: {{class: generic, results: {{default: Error}}, response: {{value: AUTH_CONTINUE, gui: {{elements: [{elements}]}}}}}}"
    )
}

async fn accepts(elements: &str, fields: &[(&str, &str)]) -> bool {
    post(&mut bench(&form(elements)).client(), fields).await == "A:default Error => Error"
}

fn names(reply: &Reply) -> Vec<&str> {
    reply.gui.elements.iter().map(|element| element.name.as_str()).collect()
}

#[tokio::test]
async fn input_is_held_to_length_format_and_validation() {
    for (attributes, input, expected) in [
        ("length: 2", "üö", true),
        ("length: 2", "abc", false),
        ("label: x", &"a".repeat(255), true),
        ("label: x", &"a".repeat(256), false),
        ("format: '\\d+'", "12", true),
        ("format: '\\d+'", "12a", false),
        ("format: '\\d+'", "", false),
        ("format: '\\d+', optional: true", "", true),
        ("validation: '#{inargs.a > 5}'", "6", true),
        ("validation: '#{inargs.a > 5}'", "5", false),
    ] {
        let field = format!("{{name: a, type: text, {attributes}}}");
        assert_eq!(accepts(&field, &[("a", input)]).await, expected, "{attributes}: {input}");
    }
}

#[tokio::test]
async fn only_shown_fields_that_are_not_optional_are_required() {
    for (second, expected) in [
        ("type: pw-text", false),
        ("type: radio, value: x", false),
        ("type: text, optional: true", true),
        ("type: text, renderElement: false", true),
        ("type: checkbox", true),
        ("type: hidden", true),
    ] {
        let elements = format!("{{name: a, type: text}}, {{name: b, {second}}}");
        assert_eq!(accepts(&elements, &[("a", "1")]).await, expected, "{second}");
    }
}

#[tokio::test]
async fn a_choice_takes_only_what_the_form_offered() {
    for kind in ["radio", "select", "checkbox"] {
        let choice = |value, shown| {
            format!("{{name: a, type: {kind}, value: {value}, renderElement: {shown}}}")
        };
        let elements = [choice("x", true), choice("y", true), choice("z", false)].join(",");
        assert!(accepts(&elements, &[("a", "y")]).await);
        assert!(!accepts(&elements, &[("a", "z")]).await);
    }
}

#[tokio::test]
async fn invalid_input_is_marked_and_a_password_is_never_shown_again() {
    let elements = "{name: e, type: error, label: '${notes:lasterrorinfo}'}, {name: i, type: info},
      {name: a, type: pw-text, value: '${inargs:a}', length: 1, validationMessage: Too long}";
    let mut client = bench(&form(elements)).client();
    assert_eq!(names(&client.get(&[]).await.unwrap()), ["a"], "messages without text are left out");
    let reply = client.post(&[("a", "secret")]).await.unwrap();
    let [error, field] = &reply.gui.elements[..] else { panic!("{:?}", names(&reply)) };
    assert_eq!(error.label.as_str(), "Too long");
    assert!(field.invalid && field.value.is_empty());
}

#[tokio::test]
async fn a_get_submits_nothing_even_through_an_expression() {
    let flow = "states:
  Route: {class: dispatch, properties: {'condition:a': '${inargs:isiwebuserid}'}, results: {a: Error, nomatch: A}}
  A: {PASSWORD, final: false, results: {ok: Done}}";
    assert_eq!(get(&mut bench(flow).client(), ALICE).await, "Route:nomatch A => Wait");
}

#[tokio::test]
async fn a_button_that_resets_the_flow_does_not_submit_the_first_form() {
    let domain = "domains: {app: {entry: A, resetAuthenticationCondition: '${inargs:cancel}'}}\n";
    let flow = domain.to_owned() + &form("{name: a, type: text}, {name: cancel, type: button}");
    assert_eq!(post(&mut bench(&flow).client(), &[("a", ""), ("cancel", "1")]).await, "A => Wait");
}

#[tokio::test]
async fn the_primary_button_is_the_first_that_sends_the_input() {
    for (buttons, expected) in [
        ("one two", Some("one")),
        ("one two:submit", Some("two")),
        ("generate submit", Some("submit")),
        ("cancel:submit abortAll mtanresend back goBack btn_back next", Some("next")),
        ("feedback next", Some("feedback")),
        ("backup next", Some("backup")),
        ("restart forgot login", Some("login")),
        ("cancel forgot", None),
    ] {
        let elements = buttons.split(' ').map(|button| {
            let (name, kind) = button.split_once(':').unwrap_or((button, "button"));
            format!("{{name: {name}, type: {kind}}}")
        });
        let elements = elements.collect::<Vec<_>>().join(",");
        let flow = format!(
            "domains: {{app: {{entry: A, resetAuthenticationCondition: '${{inargs:restart}}'}}}}
states:
  A: {{PASSWORD, results: {{ok: Done, forgot: Error}}, response: {{gui: {{elements: [{elements}]}}}}}}"
        );
        let gui = bench(&flow).client().get(&[]).await.unwrap().gui;
        let primary = gui.elements.iter().filter(|element| element.primary);
        let primary: Vec<_> = primary.map(|element| element.name.as_str()).collect();
        assert_eq!(primary, Vec::from_iter(expected), "{buttons}");
    }
}

/// Every button is wired, and `B` shows the number that it gets.
const PHONE_FORM: &str = "states:
  A:
    class: generic
    results: {cancel: B, text: B, call: B}
    response:
      value: AUTH_CONTINUE
      gui:
        elements:
          - {name: phone, type: text, format: '\\d+'}
          - {name: cancel, type: button}
          - {name: text, type: button}
          - {name: call, type: button}
  B: {class: error, response: {gui: {label: '(${inargs:phone}${inargs:o.phone.v})'}}}";

#[tokio::test]
async fn a_wired_primary_button_needs_valid_input() {
    for (fields, expected) in [
        (&[("text", ""), ("phone", "")][..], "A => Wait"),
        (&[("text", ""), ("phone", "x")], "A => Wait"),
        (&[("text", ""), ("phone", "1")], "A:text B => Error"),
    ] {
        assert_eq!(post(&mut bench(PHONE_FORM).client(), fields).await, expected, "{fields:?}");
    }
}

#[tokio::test]
async fn another_wired_button_leaves_and_takes_no_invalid_input_along() {
    for button in ["cancel", "call"] {
        for (phone, expected) in [("", "()"), ("x", "()"), ("1", "(11)")] {
            let fields = [(button, ""), ("phone", phone), ("o.phone.v", phone)];
            let reply = bench(PHONE_FORM).client().post(&fields).await.unwrap();
            assert_eq!(reply.gui.label.as_str(), expected, "{button} {phone}");
        }
    }
}

#[tokio::test]
async fn a_gui_with_no_status_waits_unless_it_is_an_error_page() {
    for (class, expected) in [("generic", "A => Wait"), ("error", "A => Error")] {
        let response = "{gui: {elements: [{name: go, type: button}]}}";
        let flow = format!("states: {{A: {{class: {class}, response: {response}}}}}");
        assert_eq!(get(&mut bench(&flow).client(), &[]).await, expected);
    }
}

#[tokio::test]
async fn args_set_the_status_and_say_who_chose_the_origin_of_a_redirect() {
    let (fixed, chosen) =
        (|url: &str| Destination::Fixed(url.into()), |url: &str| Destination::Chosen(url.into()));
    for (written, expected) in [
        ("https://a.example", fixed("https://a.example")),
        ("https://a.example/${inargs:v}", fixed("https://a.example/%2F%2Fb")),
        ("/${inargs:v}", fixed("/%2F%2Fb")),
        ("https://a.example${inargs:v}", chosen("https://a.example//b")),
        ("${inargs:v}?v=${inargs:v}", chosen("//b?v=%2F%2Fb")),
    ] {
        let args = format!(
            "ch.nevis.isiweb4.response.status: 403, nevis.transfer.field.f: 1, nevis.transfer.destination: '{written}'"
        );
        let flow = format!("states: {{A: {{class: error, response: {{args: {{{args}}}}}}}}}");
        let reply = bench(&flow).client().get(&[("v", "//b")]).await.unwrap();
        let Some(Transfer::Form(destination, fields)) = reply.transfer else { panic!("no form") };
        assert_eq!((destination, fields), (expected, vec![("f".into(), "1".into())]));
        assert_eq!(reply.http_status.unwrap(), 403);
    }
}

#[tokio::test]
async fn an_error_in_the_last_response_lets_nobody_in() {
    let flow = "states:
  A: {PASSWORD, results: {ok: B}}
  B: {class: done, response: {args: {a: '#{\"a\".substring(5)}'}}}";
    let mut client = bench(flow).client();
    assert_eq!(post(&mut client, ALICE).await, "A:ok B => Error 99");
    assert!(client.session.is_none());
}

#[tokio::test]
async fn every_scope_can_be_read_but_not_the_session_cookie() {
    let label = "${request:userId} ${request:method} ${request:requiredRoles} ${request:resource} \
        ${sess:ch.nevis.session.authlevel} ${outargs:o} ${response:status} ${notes:lastresult} \
        ${inctx:connection.ClientIP} ${inctx:connection.HttpHeader.X-A} ${header:X-A} ${cookie:c} \
        (${cookie:authgraph}) ${header:Cookie}";
    let flow = format!(
        "states:
  A: {{PASSWORD, authLevel: 2, results: {{ok: B}}}}
  B: {{class: done, response: {{args: {{o: out}}, gui: {{label: '{label}'}}}}}}"
    );
    let mut client = bench(&flow).client();
    let mut request = client.request(Verb::Post, ALICE);
    request.headers.insert("x-a", "head".parse().unwrap());
    request.cookies.extend([("c".into(), "1".into()), ("authgraph".into(), "id".into())]);
    request.client_address = "192.0.2.1".parse().ok();
    request.return_to = Some("/app".into());
    request.requirement = crate::support::requirement(&["2"], &["staff"]);
    let shown = client.send(request).await.unwrap().gui.label;
    assert_eq!(
        shown.as_str(),
        "alice authenticate 2,staff /app 2 out 1 ok 192.0.2.1 head head 1 () c=1"
    );
}
