//! What `check` warns of, where, and what it leaves in peace.

use crate::support::{findings, review};

/// The findings as `lint <underlined>`, for a password that leads to the state `B` of `rest`.
fn lints(rest: &str) -> Vec<String> {
    let flow = format!(
        "states:\n  A: {{class: password, results: {{ok: B, locked: Error}}}}\n  {rest}\n  \
         Done: {{class: done, allow: unreachable-state}}\n  Error: {{class: error}}"
    );
    findings(&flow)
}

const CLEAN: [&str; 0] = [];

#[test]
fn a_sound_flow_is_clean() {
    assert_eq!(lints("B: {TAN, results: {ok: Done, failed: Error, sendFailed: Error}}"), CLEAN);
}

#[test]
fn an_unreachable_state_is_found_unless_a_property_ref_names_it() {
    let rest = "B: {class: set, propertyRef: Shared, results: {ok: Done}}\n  Shared: {class: set}\n  Lost: {class: error}";
    assert_eq!(lints(rest), ["unreachable-state <Lost>"]);
}

#[test]
fn a_state_with_no_way_to_an_end_is_found() {
    assert_eq!(lints("B: {TAN}"), ["no-way-out <B>"]);
    let goes_back = "B: {class: generic, resumeState: false, response: AUTH_CONTINUE}";
    assert_eq!(lints(goes_back), CLEAN);
}

#[test]
fn a_result_that_the_class_never_gives_is_found() {
    assert_eq!(
        lints("B: {TAN, results: {ok: Done, cancel: Done, mtanresend: Error}}"),
        ["unknown-result <cancel>"]
    );
}

#[test]
fn auth_done_with_no_factor_is_found() {
    let named = "states: {A: {class: set, properties: {'request:userId': guest}, results: {ok: B}}, B: {class: done}}";
    assert_eq!(findings(named), ["done-without-factor <B>"]);
    assert_eq!(findings("states: {B: {class: done}}"), ["done-without-factor <B>"]);
    let unlock =
        "domains: {app: {reauthInterval: 60, entries: {authenticate: A, stepup: B, METHOD: B}}}
states: {A: {class: password, results: {ok: B}}, B: {class: done}}";
    assert_eq!(findings(&unlock.replace("METHOD", "stepdown")), CLEAN);
    assert_eq!(findings(&unlock.replace("METHOD", "unlock")), ["done-without-factor <B>"]);
}

#[test]
fn a_failure_or_unwired_result_that_reaches_auth_done_is_found() {
    let by_a_page = "B: {TAN, results: {ok: Done, sendFailed: C}}
  C: {class: generic, response: AUTH_CONTINUE, results: {default: Done}}";
    assert_eq!(lints(by_a_page), ["failure-reaches-done <sendFailed>"]);
    let unwired = "B: {class: dispatch, properties: {'condition:a': '${inargs:x}'}, results: {a: Error}, response: AUTH_DONE}";
    assert_eq!(lints(unwired), ["failure-reaches-done <response>"]);
    let by_another_check =
        "B: {TAN, results: {ok: Done, sendFailed: C}}\n  C: {TAN, results: {ok: Done}}";
    assert_eq!(lints(by_another_check), CLEAN);
}

#[test]
fn a_failure_that_only_asks_again_does_not_reach_auth_done() {
    let lookup = "B: {class: ldap, results: {ok: Done, RESULTS}, properties: \
        {connection1: 'ldaps://ldap.example.com', userBaseDN: 'dc=example', userCheckOnly: true}}";
    let failures = |results| {
        let found = lints(&lookup.replace("RESULTS", results));
        found.into_iter().filter(|lint| lint.starts_with("failure-")).collect::<Vec<_>>()
    };
    assert_eq!(failures(""), CLEAN);
    assert_eq!(failures("error: Done"), ["failure-reaches-done <error>"]);
}

#[test]
fn a_failure_that_logs_in_is_found_though_the_next_step_up_starts_at_its_state() {
    let flow = "domains: {app: {entries: {authenticate: A, stepup: B, stepdown: B, unlock: B}}}
states:
  A: {class: password, results: {ok: Done}}
  B: {class: totp, results: {ok: Done}, response: AUTH_DONE}
  Done: {class: done}";
    assert!(findings(flow).contains(&"failure-reaches-done <response>".to_owned()));
}

#[test]
fn an_opaque_state_that_stands_in_for_done_is_only_unknown() {
    assert_eq!(
        lints("B: {class: com.example.Done, response: AUTH_DONE}"),
        ["unknown-class <com.example.Done>"]
    );
}

#[test]
fn a_variable_that_some_path_has_not_set_is_found() {
    assert_eq!(
        lints("B: {TAN(${sess:mobil})TAN, results: {ok: Done}}"),
        ["unset-variable <${sess:mobil}>"]
    );
    let flow = "B: {class: dispatch, properties: {'condition:a': '${sess:to}'}, results: {a: C, nomatch: OTHERWISE}}
  C: {class: set, properties: {'sess:to': '${sess:email}'}, results: {ok: D}}
  D: {TAN(${sess:to})TAN, results: {ok: Done, sendFailed: B}}";
    assert_eq!(lints(&flow.replace("OTHERWISE", "C")), CLEAN);
    // The condition now keeps every path from the one state that sets it.
    assert_eq!(lints(&flow.replace("OTHERWISE", "D")), ["unset-variable <${sess:to}>"; 2]);
}

#[test]
fn a_note_that_is_read_in_a_later_request_is_found() {
    let flow = "B: {class: set, properties: {'notes:a': 1}, results: {ok: NEXT}}
  C: {class: generic, allow: unreachable-state, response: {value: AUTH_CONTINUE, gui: {label: '${notes:a}'}}, results: {default: D}}
  D: {class: dispatch, properties: {'condition:a': '${notes:a}'}, results: {a: Done}}";
    assert_eq!(lints(&flow.replace("NEXT", "D")), CLEAN);
    assert_eq!(lints(&flow.replace("NEXT", "C")), ["stale-note <${notes:a}>"]);
}

#[test]
fn guesses_with_no_bound_are_found() {
    assert_eq!(
        lints("B: {TAN, results: {ok: Done, inputFalse: B}}"),
        ["unbounded-guesses <inputFalse>"]
    );
    let looping = "B: {TAN, results: {ok: Done, failed: C}}\n  C: {class: set, results: {ok: B}}";
    assert_eq!(lints(looping), ["unbounded-guesses <failed>"]);
    assert_eq!(lints("B: {TAN, results: {ok: Done, failed: A}}"), CLEAN);
    assert_eq!(lints("B: {class: password, results: {ok: Done, failed: B}}"), CLEAN);
}

#[test]
fn a_code_in_a_form_is_found_also_by_way_of_a_copy() {
    let rest = "B: {TAN, results: {ok: Done, challengeSent: C}}
  C: {class: set, properties: {'sess:a': '${sess:mtan.challenge}'}, results: {ok: D}}
  D: {class: error, response: {args: {a: '${sess:a}'}}}";
    assert_eq!(lints(rest), ["code-shown <response>"]);
}

#[test]
fn a_key_that_is_shown_or_public_is_found() {
    let rest = "B: {class: http, properties: {url: 'https://keys.example/${request:userId}', 'sess:key': /key}, results: {ok: C}}
  C: {class: totp, properties: {secret: '${sess:key}'}, results: {ok: Done, locked: D}}
  D: {class: error, response: {args: {a: '${sess:key}'}}}";
    assert_eq!(lints(rest), ["code-shown <response>"]);
    assert_eq!(lints(&rest.replace("${sess:key}", "${request:userId}")), ["code-shown <secret>"]);
}

#[test]
fn a_template_in_a_file_is_checked_like_one_in_the_flow() {
    let with_message = |file: &str| {
        lints(&format!(
            "B: {{class: tan, results: {{ok: Done}},
    properties: {{channel: 'null', recipient: '${{sess:mobile}}', messageTemplateFile: {file}}}}}"
        ))
    };
    assert_eq!(with_message("code.txt"), CLEAN);
    assert_eq!(with_message("gone.txt"), ["unread-template <gone.txt>"]);
    assert_eq!(with_message("name.txt"), ["message-without-tan <name.txt>"]);
    assert_eq!(with_message("key.txt"), ["unset-variable <key.txt>"]);
    assert_eq!(with_message("unclosed.txt"), ["bad-expression <${>"]);
}

#[test]
fn a_finding_has_its_path_from_the_nearest_domain_however_many_others_that_has() {
    let each = |line: fn(usize) -> String| String::from_iter((0..60).map(line));
    let flow = format!(
        "domains: {{far: {{entry: One}}, near: {{entry: Password}}}}
states:
  One: {{class: set, results: {{ok: Two}}}}
  Two: {{class: set, results: {{ok: Three}}}}
  Three: {{class: set, results: {{ok: Four}}}}
  Four: {{class: password, results: {{ok: Last}}}}
  Password: {{class: password, results: {{ok: Route}}}}
  Route: {{class: dispatch, properties: {{{}}}, results: {{{} nomatch: Hop}}}}{}
  Hop: {{class: set, results: {{ok: Last}}}}
  Last: {{TAN, results: {{sendFailed: Done}}}}
  Done: {{class: done}}",
        each(|n| format!("'condition:to{n}': '${{inargs:to{n}}}', ")),
        each(|n| format!("to{n}: P{n}, ")),
        each(|n| format!("\n  P{n}: {{TAN, results: {{sendFailed: Done}}}}")),
    );
    let report = review(&flow, "").report;
    let found = report.diagnostics();
    let last = found.iter().rfind(|own| own.rule() == "failure-reaches-done").unwrap();
    let path = Vec::from_iter(last.path().iter().map(|step| step.state.as_str()));
    assert!(path.starts_with(&["Password", "Route", "Hop", "Last"]), "{path:?}");
}

#[test]
fn a_destination_that_the_caller_chooses_is_found() {
    assert_eq!(
        lints("B: {TAN(${inargs:to})TAN, results: {ok: Done}}"),
        ["caller-chosen-destination <${inargs:to}>"]
    );
}

#[test]
fn a_test_only_class_and_a_level_that_is_never_granted_are_found() {
    let file =
        "B: {class: password-file, properties: {UseridPasswordFile: a}, results: {ok: Done}}";
    assert_eq!(lints(file), ["shared-user-ids <B>", "test-only-class <password-file>"]);
    assert_eq!(
        lints("B: {class: dispatch, authLevel: 2, results: {nomatch: Done}}"),
        ["no-effect <B>"]
    );
}

#[test]
fn a_lint_can_be_allowed_by_its_name_and_a_wrong_name_is_found() {
    assert_eq!(lints("B: {TAN, allow: [no-way-out, guessable-tan]}"), CLEAN);
    assert_eq!(lints("B: {TAN, allow: no-way}"), ["no-way-out <B>", "unknown-lint <no-way>"]);
}
