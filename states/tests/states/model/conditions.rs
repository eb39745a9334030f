//! Which conditions review can decide, and which tests it knows to agree.

use super::{TWO, after_password, dispatch, judge, page, set};

const CODE: &str = "Code: {class: totp, results: {ok: NEXT}}";

/// The code is skipped where `first` holds, and asked for later unless `second` fails.
fn twice(first: &str, between: &str, second: &str) -> String {
    let (first, second) = (dispatch(first, "Between", "Code"), dispatch(second, "Later", "Done"));
    let code = CODE.replace("NEXT", "Done");
    let rest = format!(
        "B: {first}\n  Between: {between}\n  C: {second}\n  {code}\n  Later: {{class: totp, results: {{ok: Done}}}}"
    );
    judge(&after_password(&rest), TWO)
}

#[test]
fn a_constant_goes_one_way() {
    for (condition, verdict) in [("false", "proved"), ("#{1 > 2}", "proved"), ("true", "broken")] {
        let rest = format!(
            "B: {}\n  {}",
            dispatch(condition, "Done", "Code"),
            CODE.replace("NEXT", "Done")
        );
        assert_eq!(judge(&after_password(&rest), TWO), verdict, "{condition}");
    }
}

#[test]
fn a_flag_is_set_only_where_the_flow_sets_it() {
    for (value, condition) in [
        ("true", "${sess:checked}"),
        ("yes", "#{session.checked == 'yes'}"),
        ("1", "${sess:checked:^1$:true}"),
        ("${request:userId}", "#{not empty sess['checked']}"),
    ] {
        let flow = |mark: &str| {
            let (route, code) = (dispatch(condition, "Done", "Code"), CODE.replace("NEXT", "Mark"));
            after_password(&format!(
                "B: {route}\n  {code}\n  Mark: {}",
                set("sess:checked", value, mark)
            ))
        };
        assert_eq!(judge(&flow("B"), TWO), "proved", "{condition}");
        // The flag outlives the user for whom it was set.
        assert_eq!(judge(&flow("A"), TWO), "broken", "{condition}");
        let restarted = judge(&flow("{next: A, startOver: true}"), TWO);
        assert!(restarted.starts_with("vacuous no-way-out"), "{condition}: {restarted}");
    }
}

#[test]
fn a_note_is_gone_in_the_next_request() {
    let flow = |between: String| {
        let (mark, route) =
            (set("notes:strict", "true", "Between"), dispatch("${notes:strict}", "Code", "Done"));
        let code = CODE.replace("NEXT", "Done");
        judge(
            &after_password(&format!("B: {mark}\n  Between: {between}\n  C: {route}\n  {code}")),
            TWO,
        )
    };
    assert_eq!(flow(set("notes:other", "1", "C")), "proved");
    assert_eq!(flow(page("Hello", "C")), "broken stale-note");
}

#[test]
fn two_tests_of_the_request_agree_within_one_request_only() {
    for (first, second) in [
        ("${inargs:later}", "${inarg:later}"),
        ("#{header['X-A'] == 'b'}", "#{'b' eq inctx['connection.HttpHeader.x-a']}"),
        ("#{request.language == 'fr'}", "#{request.getLanguage() != 'de'}"),
        ("#{inargs.a == 'x' or inargs.b == 'y'}", "#{!(inargs.b != 'y' and inargs.a != 'x')}"),
        ("#{request.inNetwork('10.0.0.0/8')}", "#{request.inNetwork('10.0.0.0/8') ? 'yes' : ''}"),
    ] {
        assert_eq!(twice(first, &set("sess:other", "1", "C"), second), "proved", "{first}");
        assert_eq!(twice(first, &page("Hello", "C"), second), "broken", "{first}");
    }
    assert_eq!(twice("${inargs:a}", &set("sess:other", "1", "C"), "${inargs:b}"), "broken");
    // `yes` holds as a condition, and is false as an operand.
    assert_eq!(
        twice("${inargs:a}", &set("sess:other", "1", "C"), "#{inargs.a and true}"),
        "broken"
    );
}

#[test]
fn two_tests_of_the_user_agree_until_something_changes_the_fact() {
    let admin = "#{request.hasRole('admin')}";
    assert_eq!(twice(admin, &page("Hello", "C"), admin), "proved");
    assert_eq!(
        twice("#{empty sess.mobile}", &page("Hello", "C"), "#{empty sess.mobile}"),
        "proved"
    );
    assert_eq!(twice(admin, &set("request:actualRoles", "user", "C"), admin), "broken");
    assert_eq!(twice(admin, "{class: password, results: {ok: C}}", admin), "broken");
    assert_eq!(
        twice(admin, "{class: com.example.Any, results: {ok: C}}", admin),
        "broken unknown-class"
    );
    let script =
        "{class: script, properties: {script: \"session.mobile = null\"}, results: {default: C}}";
    assert_eq!(twice("#{not empty sess.mobile}", script, "#{not empty sess.mobile}"), "broken");
}

#[test]
fn a_stored_outcome_agrees_with_its_test() {
    let admin = "#{request.hasRole('admin')}";
    let rest = format!(
        "B: {}\n  C: {}\n  D: {}\n  Code: {{class: totp, results: {{ok: D}}}}",
        set("sess:isAdmin", admin, "C"),
        dispatch("${sess:isAdmin}", "Code", "D"),
        dispatch(admin, "{next: Done, authLevel: admin}", "Done"),
    );
    assert_eq!(
        judge(&after_password(&rest), "rules: [{name: admins, level: admin, factors: 2}]"),
        "proved"
    );
}

#[test]
fn the_method_and_the_level_are_known() {
    let flow = |condition: &str| {
        format!(
            "domains: {{app: {{entries: {{authenticate: A, stepup: B}}}}}}
states:
  A: {{class: password, authLevel: 1, results: {{ok: B}}}}
  B: {}
  Code: {{class: totp, authLevel: 2, results: {{ok: C}}}}
  C: {}",
            dispatch("#{request.method == 'stepup' and inargs.code == 'yes'}", "Code", "C"),
            dispatch(condition, "{next: Done, authLevel: pay}", "Done"),
        )
    };
    let policy = "rules: [{name: pay, level: pay, factors: 2}]";
    assert_eq!(judge(&flow("#{request.authLevel == '2'}"), policy), "proved");
    assert_eq!(judge(&flow("${sess:ch.nevis.session.authlevel:^2$:true}"), policy), "proved");
    assert_eq!(judge(&flow("#{request.authLevel != '2'}"), policy), "broken");
    assert_eq!(judge(&flow("#{request.method == 'stepup'}"), policy), "broken");
    assert_eq!(judge(&flow("#{request.method == 'logout'}"), policy), "vacuous");
}

#[test]
fn each_domain_returns_from_a_shared_part_to_its_own() {
    for condition in
        ["#{request.domain == 'b'}", "#{sess.caller == 'b'}", "#{sess.domain.startsWith('b')}"]
    {
        let flow = format!(
            "domains: {{a: {{entry: ForA}}, b: {{entry: ForB}}}}
states:
  ForA: {}
  ForB: {}
  Note: {}
  A: {{class: password, results: {{ok: B}}}}
  B: {}
  Code: {{class: totp, results: {{ok: Done}}}}",
            set("sess:caller", "a", "Note"),
            set("sess:caller", "b", "Note"),
            set("sess:domain", "${request:domain}", "A"),
            dispatch(condition, "Code", "Done"),
        );
        let rule =
            |domain| judge(&flow, &format!("rules: [{{name: two, domain: {domain}, factors: 2}}]"));
        assert_eq!([rule("a"), rule("b")], ["broken", "proved"], "{condition}");
    }
}

#[test]
fn selectors_guards_and_conditional_assignments_are_followed() {
    let flow = |selector: &str| {
        format!(
            "domains: {{app: {{entries: {{authenticate: A, stepup: [{{state: Grant, selector: '{selector}'}}, Code]}}}}}}
states:
  A: {{class: password, results: {{'ok:${{inargs:now}}': Code, ok: Mark}}}}
  Code: {{class: totp, results: {{ok: Mark}}}}
  Mark: {{class: set, properties: {{'${{inargs:now}}?sess:seen': 'true', '#{{not empty sess.seen}}?sess:copy': 'true'}}, results: {{ok: Done}}}}
  Grant: {{class: done, authLevel: 2}}"
        )
    };
    let policy = "rules: [{name: strong, level: 2, factors: 2}]";
    assert_eq!(judge(&flow("${sess:copy}"), policy), "proved");
    assert_eq!(judge(&flow("#{empty sess.copy}"), policy), "broken");
}

#[test]
fn a_counter_ends_the_search() {
    let rest = format!(
        "B: {}\n  C: {}\n  Again: {}\n  Code: {{class: totp, results: {{ok: Done}}}}",
        set("sess:tries", "#{(empty sess.tries ? 0 : sess.tries) + 1}", "C"),
        dispatch("#{sess.tries > 1000}", "Done", "Again"),
        page("Again", "B").replace("{go: B}", "{go: B, default: Code}"),
    );
    assert!(judge(&after_password(&rest), TWO).starts_with("broken"));
}

#[test]
fn a_button_or_a_condition_is_a_success_unless_it_turns_something_down() {
    let terms = |button: &str| {
        let gui = format!(
            "{{elements: [{{name: accept, type: button}}, {{name: {button}, type: button}}]}}"
        );
        let terms = format!(
            "B: {{class: generic, response: {{value: AUTH_CONTINUE, gui: {gui}}}, results: {{accept: Done, {button}: NEXT}}}}"
        );
        ["Error", "Done"].map(|next| {
            judge(
                &after_password(&terms.replace("NEXT", next)),
                "rules: [{name: terms, through: B}]",
            )
        })
    };
    for refusal in ["decline", "cancel", "remindMeLater", "ablehnen"] {
        assert_eq!(terms(refusal), ["proved", "broken"], "{refusal}");
    }
    let through =
        |rest: String| judge(&after_password(&rest), "rules: [{name: passed, through: B}]");
    assert_eq!(through(format!("B: {}", dispatch("${inargs:a}", "Done", "Error"))), "proved");
    assert_eq!(through(format!("B: {}", dispatch("${inargs:a}", "Error", "Done"))), "broken");
    let skipping = "B: {class: totp, results: {ok: Done, accept: Done}, response: {gui: {elements: [{name: code, type: text}, {name: accept, type: button}]}}}";
    assert_eq!(through(skipping.into()), "broken failure-reaches-done");
}

#[test]
fn a_name_that_a_closed_scope_lacks_is_reported_and_decides_nothing() {
    for condition in
        ["#{empty request.actualRole}", "${response:state}", "${inctx:connection.clientAddress}"]
    {
        let rest = format!(
            "B: {}\n  {}",
            dispatch(condition, "Code", "Done"),
            CODE.replace("NEXT", "Done")
        );
        assert_eq!(judge(&after_password(&rest), TWO), "broken unknown-variable", "{condition}");
    }
}
