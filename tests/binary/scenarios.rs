//! `authgraph test`.

use crate::harness::{Finished, Folder, PASSWORD_FLOW, assert_says};

const FLOWS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/flows");

/// Runs `scenarios`, which start on line 2, on a flow.
fn run(flow: &str, scenarios: &str) -> Finished {
    with(Folder::new(), flow, scenarios).run(&["test", "a.test.yaml"])
}

fn with(folder: Folder, flow: &str, scenarios: &str) -> Folder {
    folder.write("flow.yaml", flow).write("a.test.yaml", format!("flow: flow.yaml{scenarios}"))
}

/// An opaque state decides, and a page shows what it has set.
const LEGACY_FLOW: &str = "
states:
  Legacy:
    class: com.example.Legacy
    authLevel: 2
    results: {ok: Done, ask: Ask, api: Api, away: Away}
  Ask:
    class: generic
    results: {default: Done}
    response:
      value: AUTH_CONTINUE
      gui:
        name: Ask
        elements:
          - {name: hello, type: info, label: 'Hello ${sess:name}'}
          - {name: token, type: hidden, value: t-1}
          - {name: pin, type: text, format: '[0-9]+', validation: \"#{inargs.token == 't-1'}\"}
          - {name: go, type: submit}
  Api:
    class: respond
    properties:
      content: '{\"n\": ${inargs:o.a.o.n.v}, \"s\": \"${inargs:s}\", \"by\": [\"${header:x-app}\"]}'
      contentType: application/json
      statusCode: 202
  Away:
    class: generic
    response:
      value: AUTH_CONTINUE
      args: {nevis.transfer.type: redirect, nevis.transfer.destination: 'https://example.com/x'}
  Done: {class: done}
";

#[test]
fn the_scenarios_of_our_flows_pass() {
    let done = Folder::new().run(&["test", FLOWS]);
    assert_says(&done, 0, &["password-tan.yaml: 4 of 4 transitions covered", ", 0 failed"]);
    let (scenarios, xml) =
        (format!("{FLOWS}/password-tan.test.yaml"), format!("{FLOWS}/password-tan.xml"));
    let done = Folder::new().run(&["test", &scenarios, "--flow", &xml, "--strict"]);
    assert_says(&done, 0, &["password-tan.xml: 4 of 4", "7 passed, 0 failed"]);
}

#[test]
fn a_failure_shows_expected_beside_actual_at_the_line() {
    let scenarios = "
users: {alice: pw}
scenarios:
  logs in:
    - post: {username: alice, password: pw}
      expect: {user: bob}
";
    let expected = "a.test.yaml
  FAILED  logs in

error[unmet-expectation]: user: expected `bob`, got `alice`
 --> a.test.yaml:6:22
  |
6 |       expect: {user: bob}
  |                      ^^^
  |
  = help: the request went Password -ok-> Done: AUTH_DONE

flow.yaml: 0 of 1 transitions covered
  not covered: flow.yaml:6:41: Password -ok-> Done
0 passed, 1 failed
";
    let done = run(PASSWORD_FLOW, scenarios);
    assert_eq!((done.code, done.stdout.as_str()), (1, expected));
}

#[test]
fn every_kind_of_expectation_holds_when_true_and_fails_when_false() {
    let login = "states: {Legacy: {result: ok, user: bob, roles: [b, a]}}, get: {rd: /home}";
    let ask = "states: {Legacy: {result: ask, variables: {'sess:name': Bob}}}, get: {}";
    let api = "states: {Legacy: api}, json: {a: {n: 1.50}, s: '07'}, headers: {X-App: cli}";
    let cases = [
        (login, "status: AUTH_DONE", "status: AUTH_ERROR"),
        (login, "state: Done", "state: Legacy"),
        (login, "result: ok", "result: none"),
        (login, "path: [Legacy, Done]", "path: [Legacy]"),
        (login, "path: [{result: ok}, Done]", "path: [{result: ask}, Done]"),
        (login, "user: {matches: b.b}", "user: {matches: b.}"),
        (login, "level: 2", "level: 02"),
        (login, "roles: [a, b]", "roles: a"),
        (login, "factors: none", "factors: knowledge"),
        (login, "redirect: /home", "redirect: none"),
        (login, "error: none", "error: 1"),
        (login, "stale: false", "stale: true"),
        (login, "httpStatus: 200", "httpStatus: 401"),
        (login, "sent: none", "sent: bob"),
        (login, "calls: []", "calls: GET /"),
        (login, "answer: none", "answer: 200"),
        (ask, "form: Ask", "form: ask"),
        (ask, "form: {fields: pin, buttons: go}", "form: {fields: [pin, token]}"),
        (ask, "form: {labels: {hello: {contains: Bob}}}", "form: {labels: {hello: Hello}}"),
        (ask, "form: {values: {token: t-1, other: none}}", "form: {values: {token: none}}"),
        (ask, "user: none", "user: {is: none}"),
        (api, "answer: 202", "answer: 200"),
        (api, "answer: {json: {n: 1.5, s: '07'}}", "answer: {json: {n: '1.5'}}"),
        (api, "answer: {json: {by: [cli], x: null}}", "answer: {json: {by: []}}"),
        (api, "answer: {json: {s: $any}}", "answer: {json: {x: $any}}"),
        (api, "answer: {body: {contains: '1.50'}}", "answer: {body: {contains: '1.51'}}"),
        (api, "answer: {headers: {Content-Type: {contains: json}}}", "answer: {headers: {x: y}}"),
        ("states: {Legacy: away}, get: {}", "redirect: 'https://example.com/x'", "redirect: /x"),
        ("states: {Legacy: other}, get: {}", "status: AUTH_ERROR", "status: AUTH_DONE"),
        ("post: {}, crossOrigin: true", "reason: cross-origin", "error: none"),
        ("get: {}, method: stepdown, states: {Legacy: ask}", "state: Ask", "needs: stepup"),
        ("verify: {}", "needs: authenticate", "form: none"),
    ];
    let mut scenarios = String::from("\nscenarios:\n");
    for (index, (step, holds, fails)) in cases.iter().enumerate() {
        scenarios += &format!("  true {index}: [{{{step}, expect: {{{holds}}}}}]\n");
        scenarios += &format!("  false {index}: [{{{step}, expect: {{{fails}}}}}]\n");
    }
    let done = run(LEGACY_FLOW, &scenarios);
    for index in 0..cases.len() {
        let (holds, fails) =
            (format!("ok      true {index}\n"), format!("FAILED  false {index}\n"));
        assert_says(&done, 1, &[&holds, &fails]);
    }
    assert!(!done.stdout.contains("bad-scenario"), "{}", done.stdout);
}

#[test]
fn a_client_behaves_like_a_browser() {
    let scenarios = "
states: {Legacy: {result: ask, user: bob}}
scenarios:
  hidden fields, the address and the cookie are kept, for each client:
    - get: {rd: /pay}
      keep: {token: /form/values/token}
    - post: {pin: $token}
      expect: {form: {invalid: pin, values: {token: $token}}}
    - post: {pin: 0123}
      expect: {user: bob, redirect: /pay}
    - {verify: , client: eve, expect: denied}
    - {verify: , wait: 29m, expect: allowed}
    - {verify: , wait: 29m, expect: allowed}
    - {verify: {role: admin}, expect: {needs: stepup}}
    - {verify: , wait: 1801, expect: {needs: authenticate}}
  scripts go in order, and the last repeats:
    states: {Legacy: [api, away]}
    steps:
      - {get: , client: one, expect: {state: Api}}
      - {get: , client: two, expect: {state: Away}}
      - {get: , client: three, expect: {state: Away}}
";
    assert_says(&run(LEGACY_FLOW, scenarios), 0, &["2 passed"]);
}

#[test]
fn a_known_state_can_be_scripted_and_then_proves_what_it_describes() {
    let scenarios = "
domain: other
scenarios:
  scripted:
    - states: {Password: {result: ok, user: carol}}
      post: {username: any, password: any}
      expect: {user: carol, factors: knowledge}
    - {verify: , domain: app, expect: denied}
    - {verify: , domain: other, expect: allowed}
";
    assert_says(&run(PASSWORD_FLOW, scenarios), 0, &["1 passed"]);
}

#[test]
fn no_secret_is_resolved_and_a_file_can_be_replaced() {
    let flow = "
states:
  Password: {class: password-file, properties: {UseridPasswordFile: real}, results: {ok: Tan}}
  Tan:
    class: tan
    properties:
      {recipient: a@example.com, mail.smtp.host: localhost, smtpUser: u, smtpPass: 'pipe://touch ran'}
";
    let scenarios = "
files: {real: fake}
scenarios:
  sends:
    - post: {isiwebuserid: bob, isiwebpasswd: $$pw}
      expect: {sent: {to: a@example.com, channel: SMTP, text: {contains: $tan}}}
";
    let folder = with(Folder::new(), flow, scenarios).write("fake", "bob=$pw");
    assert_says(&folder.run(&["test", "."]), 0, &["1 passed"]);
    assert!(!folder.path().join("ran").exists());
}

#[test]
fn a_mistake_in_a_scenario_is_a_located_error() {
    let cases = [
        ("[{get: , expct: denied}]", "did you mean `expect`?"),
        ("[{get: , expect: {usr: a}}]", "did you mean `user`?"),
        ("[{get: , expect: AUTH_DON}]", "did you mean `AUTH_DONE`?"),
        ("[{get: }]", "this scenario expects nothing"),
        ("[]", "this scenario expects nothing"),
        ("[{get: , expect: {}}]", "this expects nothing"),
        ("[{get: , expect: {form: {labels: {}}}}]", "this expects nothing"),
        ("[{wait: 5m, expect: denied}]", "`expect` needs a request"),
        ("[{get: , post: , expect: denied}]", "`post` needs its own step"),
        ("[{verify: , method: logout, expect: denied}]", "does not apply to `verify`"),
        ("[{verify: , wait: -5m, expect: denied}]", "expected a time such as"),
        ("[{verify: , repeat: 0, expect: denied}]", "from 1 to 1000"),
        ("[{verify: , domain: ap, expect: denied}]", "did you mean `app`?"),
        ("[{post: {a: $tan}, expect: denied}]", "no code has been sent"),
        ("[{post: {a: $tna}, expect: denied}]", "did you mean `tan`?"),
        ("[{json: [1], expect: denied}]", "not a JSON object"),
        ("[{body: text, expect: denied}]", "takes no such body"),
        ("[{get: , keep: {a: /nothing}, expect: AUTH_CONTINUE}]", "there is no value here"),
        ("[{get: , states: {Pasword: ok}, expect: denied}]", "did you mean `Password`?"),
        ("[{get: , states: {Password: faild}, expect: denied}]", "did you mean `failed`?"),
        ("[{get: , states: {Password: ok}, expect: denied}]", "`ok` needs a `user`"),
        ("[{get: , services: {risk: 200}, expect: denied}]", "names no service"),
        ("[{get: , services: {/a: timout}, expect: denied}]", "did you mean `timeout`?"),
        ("{users: {a: {email: b}}, steps: {get: , expect: denied}}", "needs `password`"),
        ("{time: noon, steps: {get: , expect: denied}}", "2030-01-31T12:00:00Z"),
    ];
    for (scenario, message) in cases {
        let done = run(PASSWORD_FLOW, &format!("\nscenarios:\n  it: {scenario}\n"));
        assert_says(&done, 1, &["error[bad-scenario]", message, "a.test.yaml:3:", "0 passed"]);
    }
    assert_says(&run(PASSWORD_FLOW, "\nscenarios:\n"), 1, &["`scenarios` is empty"]);
}

#[test]
fn what_no_step_expects_still_fails_if_it_did_not_run() {
    let scenarios = "
scenarios:
  no script: [{get: , expect: AUTH_ERROR}]
  refused: [{post: , crossOrigin: true}, {verify: , expect: denied}]
  error 99: [{get: , states: {Legacy: ok}, expect: AUTH_DONE}]
";
    let texts = ["no script for `Legacy`", "did not run", "reached with no user", "0 passed"];
    assert_says(&run(LEGACY_FLOW, scenarios), 1, &texts);
    let broken = "states: {A: {class: done, results: {ok: B}}}";
    assert_says(&run(broken, scenarios), 1, &["there is no state `B`", "0 passed, 1 failed"]);
}

#[test]
fn strict_needs_every_transition_and_junit_has_every_scenario() {
    let scenarios = "\nscenarios:\n  a < b: [{verify: , expect: denied}]\n";
    let folder = with(Folder::new(), PASSWORD_FLOW, scenarios);
    assert_says(
        &folder.run(&["test", "."]),
        0,
        &["not covered: flow.yaml:6:41: Password -ok-> Done"],
    );
    assert_says(&folder.run(&["test", ".", "--strict"]), 1, &["not every transition is covered"]);

    let failing = "flow: ../flow.yaml\nscenarios: {fails: [{verify: , expect: allowed}]}";
    let folder = folder.write("more/b.test.yml", failing).write("more/c.test.yaml", "[");
    assert_says(&folder.run(&["test", ".", "--junit", "out.xml"]), 1, &["1 passed, 2 failed"]);
    let xml = std::fs::read_to_string(folder.path().join("out.xml")).unwrap();
    for part in [
        "<testsuites tests=\"3\" failures=\"1\" errors=\"1\"",
        "<testcase name=\"a &lt; b\"",
        "<failure message=\"status: expected `allowed`, got `denied`\">",
    ] {
        assert!(xml.contains(part), "no {part} in {xml}");
    }
}

#[test]
fn nothing_to_run_is_wrong_usage() {
    assert_says(&Folder::new().run(&["test", "."]), 2, &["has no *.test.yaml file"]);
    assert_says(&Folder::new().run(&["test", "gone.yaml"]), 2, &["cannot open gone.yaml"]);
}

#[test]
fn a_file_saved_on_windows_gives_the_same_result() {
    let text = "\u{feff}Flow: flow.yaml\r\nusers: {zoë: pw}\r\nscenarios:\r\n  it:\r\n    \
                - POST: {username: zoë, password: pw}\r\n      expect: {user: zoë}\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let folder = Folder::new().write("flow.yaml", PASSWORD_FLOW).write("A.TEST.YAML", utf16);
    assert_says(&folder.run(&["test", "."]), 0, &["1 passed"]);
}
