//! `dispatch`, `set`, `respond`, `password-file`, `auto-stepup` and `throttle-sessions`.

use authgraph_engine::flow::Method;
use authgraph_engine::run::Verb;

use crate::support::{
    ALICE, BOB, bench, get, post, principal, requirement, trace, try_bench, verdict,
};

#[tokio::test]
async fn dispatch_picks_the_most_specific_result_and_then_the_first() {
    let bench = bench(
        "states:
  A:
    class: dispatch
    properties: {'condition:a': '${inargs:a}', 'condition:b': '${inargs:b}', 'condition:c': '${inargs:c}', 'condition:d': '${inargs:d}'}
    results: {b: Error, a: Error, 'a, c': Error, default: Error}",
    );
    for (sent, expected) in
        [("ab", "a Error"), ("abc", "a, c Error"), ("c", "default Error"), ("d", "d")]
    {
        let query: Vec<_> = (0..sent.len()).map(|at| (&sent[at..=at], "true")).collect();
        assert_eq!(get(&mut bench.client(), &query).await, format!("A:{expected} => Error"));
    }
}

#[test]
fn a_condition_that_always_holds_by_mistake_is_not_served() {
    let element = |attribute| {
        format!(
            "{{class: generic, response: {{gui: {{elements: [{{name: a, type: text, {attribute}: 'IF'}}]}}}}}}"
        )
    };
    let states = [
        "{class: dispatch, properties: {'condition:a': 'IF'}}".to_owned(),
        "{class: set, properties: {'IF?sess:a': 1}}".to_owned(),
        "{class: set, results: {'ok:IF': Error}}".to_owned(),
        "{class: tan, properties: {channel: 'null', recipient: a, generateNewTAN: 'IF'}}".into(),
        element("renderElement"),
        element("validation"),
    ];
    let domains = ["A, resetAuthenticationCondition: 'IF'", "{state: A, selector: 'IF'}"];
    let in_domain =
        |rest| format!("domains: {{app: {{entry: {rest}}}}}\nstates: {{A: {{class: error}}}}");
    let flows = states.iter().map(|state| format!("states: {{A: {state}}}"));
    let load = |flow: &str, condition| {
        try_bench(&authgraph_states::registry(), &flow.replace("IF", condition)).err()
    };
    for flow in flows.chain(domains.map(in_domain)) {
        let report = load(&flow, "${inargs:a} == ${inargs:b}").expect(&flow);
        assert!(report.contains("always hold") || report.contains("JavaScript"), "{report}");
        for sound in ["#{inargs.a == inargs.b}", "${inargs:a} ${inargs:b}"] {
            assert_eq!(load(&flow, sound), None, "{flow}");
        }
    }
    let dispatch = format!("states: {{A: {}}}", states[0]);
    for (condition, loads) in
        [("true", true), ("inargs.a == 1", false), ("{inargs:a}", false), ("!${inargs:a}", false)]
    {
        assert_eq!(load(&dispatch, condition).is_none(), loads, "{condition}");
    }
}

#[tokio::test]
async fn set_assigns_in_order_under_conditions_and_can_remove() {
    for (removes, expected) in [(false, "1 12 true"), (true, "1 12 false")] {
        let flow = format!(
            "states:
  A:
    class: set
    results: {{default: B}}
    properties:
      sess:a: 1
      notes:b: ${{sess:a}}2
      ${{inargs:no}}?sess:a: 3
      sess:c: ${{inargs:no}}
      removeOnEmptyValue: {removes}
  B: {{class: error, response: {{gui: {{label: '${{sess:a}} ${{notes:b}} #{{sess.containsKey(\"c\")}}'}}}}}}"
        );
        assert_eq!(bench(&flow).client().get(&[]).await.unwrap().gui.label.as_str(), expected);
    }
}

#[tokio::test]
async fn roles_that_are_set_take_effect_at_the_login() {
    let mut client = bench(
        "engine: {addAutheLevelToSecRoles: true}
states:
  A: {PASSWORD, authLevel: token, results: {ok: B}}
  B: {class: set, properties: {'sess:ch.nevis.session.secroles': 'staff, audit'}, results: {ok: Done}}",
    )
    .client();
    post(&mut client, ALICE).await;
    assert_eq!(verdict(&client, &requirement(&[], &["audit", "staff", "token"])).await, "allowed");
    assert_eq!(verdict(&client, &requirement(&[], &["admin"])).await, "stepup");
}

#[test]
fn what_set_and_respond_cannot_do_is_a_load_error() {
    for (state, expected) in [
        ("class: set, properties: {'inargs:a': 1}", "`inargs` cannot be set"),
        ("class: respond, properties: {content: a}", "needs the property `contentType`"),
        ("class: respond, properties: {'header.a b': 1}", "invalid HTTP header name"),
        (
            "class: respond, properties: {contentType: a/b, content: 'file://gone'}",
            "cannot read gone",
        ),
        ("class: password-file", "needs the property `UseridPasswordFile`"),
    ] {
        let flow = format!("states: {{A: {{{state}}}}}");
        let report = try_bench(&authgraph_states::registry(), &flow).err().unwrap();
        assert!(report.contains(expected), "{report}");
    }
}

#[tokio::test]
async fn respond_sends_a_file_and_can_stand_in_for_done() {
    let flow = "states:
  A: {PASSWORD, results: {ok: B}}
  B:
    class: respond
    response: AUTH_DONE
    properties: {statusCode: 201, contentType: text/html, content: 'file://page.html'}";
    let reply = bench(flow).client().post(&[ALICE, &[("name", "<i>")]].concat()).await.unwrap();
    assert_eq!(trace(&reply), "A:ok B => Login");
    let answer = reply.answer.unwrap();
    assert_eq!((answer.status.as_u16(), &answer.body[..]), (201, &b"<p>&lt;i&gt;</p>"[..]));
}

#[tokio::test]
async fn respond_is_no_open_redirect() {
    let flow = "states: {A: {class: respond, properties: {statusCode: 302, header.Location: '${inargs:to}'}}}";
    assert_eq!(get(&mut bench(flow).client(), &[("to", "//a.example")]).await, "A => Error 99");
}

#[tokio::test]
async fn password_file_answers_the_same_to_a_wrong_unknown_or_empty_login() {
    let mut client = bench("states: {A: {PASSWORD, results: {ok: Done}}}").client();
    for (user, password) in
        [("alice", "Wonder"), ("carol", "wonder"), ("carol", ""), ("nobody", ""), ("", "")]
    {
        let reply =
            client.post(&[("isiwebuserid", user), ("isiwebpasswd", password)]).await.unwrap();
        assert_eq!(trace(&reply), "A:default => Wait");
        assert_eq!(reply.gui.elements[0].label.as_str(), "The user name or password is wrong.");
    }
}

#[tokio::test]
async fn auto_stepup_grants_whatever_the_page_asks_for() {
    let bench = bench(
        "domains: {app: {entries: {authenticate: Login, stepup: Grant}}}
states:
  Login: {PASSWORD, results: {ok: Done}}
  Grant: {class: AuthAutoStepup}",
    );
    let (mut client, wanted) = (bench.client(), requirement(&["9"], &["token.Shop"]));
    client.method = Method::Stepup;
    let mut ask = client.request(Verb::Get, &[]);
    ask.requirement = wanted.clone();
    assert_eq!(trace(&client.send(ask.clone()).await.unwrap()), "Login => Wait");
    post(&mut client, ALICE).await;
    assert_eq!(verdict(&client, &wanted).await, "stepup");
    ask.session = client.session.clone();
    assert_eq!(trace(&client.send(ask).await.unwrap()), "Grant => Login");
    assert_eq!(verdict(&client, &wanted).await, "allowed");
}

#[tokio::test]
async fn throttle_sessions_ends_the_oldest_logins_of_that_user_alone() {
    let flow = "states:
  Login: {PASSWORD, results: {ok: Limit}}
  Limit: {class: ThrottleSessionsState, properties: {maxMatchingSessions: 1}, results: {ok: Done}}";
    let bench = bench(flow);
    let mut clients = Vec::new();
    for user in [BOB, ALICE, ALICE, ALICE] {
        bench.clock.advance(std::time::Duration::from_secs(1));
        clients.push(bench.client());
        post(clients.last_mut().unwrap(), user).await;
    }
    // A session that logs in again is not one of the others.
    post(&mut clients[3], ALICE).await;
    for (client, is_alive) in clients.iter().zip([true, false, true, true]) {
        assert_eq!(principal(client).await.is_some(), is_alive);
    }

    let of_caller =
        crate::support::bench(&flow.replace("maxMatchingSessions: 1", "queryValue: bob"));
    assert_eq!(post(&mut of_caller.client(), ALICE).await, "Login:ok Limit => Error 99");
    let by_address = flow.replace("maxMatchingSessions: 1", "queryAttribute: address");
    let refusal = try_bench(&authgraph_states::registry(), &by_address).err().unwrap();
    assert!(refusal.contains("error[unenforced-restriction]"), "{refusal}");
}
