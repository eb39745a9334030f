//! Policies against flows of the real classes. Each bypass is one that a login engine has had.

use authgraph_engine::source::Severity;
use authgraph_review::Verdict;

use crate::support::review;

const TWO: &str = "rules: [{name: two, factors: 2}]";
const ENDS: &str = "\n  Done: {class: done}\n  Error: {class: error}";

/// `proved`, `vacuous`, or the first counterexample.
pub(crate) fn decide(flow: &str, policy: &str) -> String {
    let review = review(&(flow.to_owned() + ENDS), policy);
    let findings = review.report.diagnostics();
    match review.decisions.first().unwrap_or_else(|| panic!("{:?}", review.report)).verdict {
        Verdict::Proved => "proved".into(),
        Verdict::Vacuous => "vacuous".into(),
        _ => {
            let broken = findings.iter().find(|found| found.severity == Severity::Error).unwrap();
            let steps = broken.path().iter().map(|step| match &step.result {
                Some(result) => format!("{}:{result}", step.state),
                None => step.state.clone(),
            });
            steps.collect::<Vec<_>>().join(" ")
        }
    }
}

/// A password, and then `rest`, which starts at `B`.
fn after_password(rest: &str) -> String {
    format!("states:\n  A: {{class: password, results: {{ok: B}}}}\n  {rest}")
}

#[test]
fn a_password_and_a_tan_are_two_factors() {
    let rest = "B: {TAN, results: {ok: Done, failed: A, cancel: Done, default: Done}}";
    assert_eq!(decide(&after_password(rest), TWO), "proved");
    assert_eq!(
        decide(&after_password(rest), "rules: [{name: three, factors: 3}]"),
        "A:ok B:ok Done"
    );
}

#[test]
fn every_way_past_a_check_is_found() {
    let form = "response: {gui: {elements: [{name: mtanresponse, type: text}, {name: skip, type: button}]}}";
    for (tan, expected) in [
        ("results: {ok: Done, sendFailed: Done}", "A:ok B:sendFailed Done"),
        ("results: {challengeSent: Done}", "A:ok B:challengeSent Done"),
        ("results: {ok: Done, 'failed:${inargs:x}': Done, failed: Error}", "A:ok B:failed Done"),
        ("results: {ok: Done, 'SOAP:failed': Done}", "A:ok B:failed Done"),
        ("results: {ok: Done}, response: AUTH_DONE", "A:ok B"),
        (&format!("results: {{ok: Done, skip: Done}}, {form}"), "A:ok B:skip Done"),
        (
            &format!("results: {{ok: Done, validation-failed: Done}}, {form}"),
            "A:ok B:validation-failed Done",
        ),
    ] {
        assert_eq!(decide(&after_password(&format!("B: {{TAN, {tan}}}")), TWO), expected, "{tan}");
    }
}

#[test]
fn conditions_go_either_way_and_the_counterexample_is_a_shortest() {
    let rest = "B: {class: dispatch, properties: {'condition:a': '${inargs:a}', 'condition:b': '${inargs:b}'}, results: {a: Long, b: Done, nomatch: Tan}}
  Long: {class: set, results: {ok: Done}}
  Tan: {TAN, results: {ok: Done}}";
    assert_eq!(decide(&after_password(rest), TWO), "A:ok B:b Done");
    let unwired = "B: {class: dispatch, properties: {'condition:a': '${inargs:x}'}, results: {a: Tan}, response: AUTH_DONE}
  Tan: {TAN, results: {ok: Done}}";
    assert_eq!(decide(&after_password(unwired), TWO), "A:ok B:default");
}

#[test]
fn the_same_kind_twice_is_one_factor() {
    let twice = "B: {class: password, results: {ok: Done}}";
    assert_eq!(decide(&after_password(twice), TWO), "A:ok B:ok Done");
}

#[test]
fn a_change_of_user_or_a_restart_drops_the_factors() {
    let then = |last: &str| after_password(&format!("B: {{TAN, results: {{ok: C}}}}\n  C: {last}"));
    assert_eq!(
        decide(&then("{class: set, properties: {'sess:a': 1}, results: {ok: Done}}"), TWO),
        "proved"
    );
    for last in [
        "{class: set, properties: {'request:userId': '${inargs:as}'}, results: {ok: Done}}",
        "{class: password, results: {ok: Done}}",
    ] {
        assert_eq!(decide(&then(last), TWO), "A:ok B:ok C:ok Done");
    }
    let restart = "{class: set, results: {ok: {next: D, startOver: true}}}\n  D: {class: password, results: {ok: Done}}";
    assert_eq!(decide(&then(restart), TWO), "A:ok B:ok C:ok D:ok Done");
}

#[test]
fn a_level_that_survives_a_resume_at_an_earlier_state_is_found() {
    let flow = "states:
  A: {class: password, results: {ok: B}}
  B: {class: dispatch, properties: {'condition:weak': '${inargs:x}'}, results: {weak: Done, nomatch: {next: Notice, authLevel: 2}}}
  Notice: {class: generic, resumeState: RESUME, response: AUTH_CONTINUE, results: {default: Tan}}
  Tan: {TAN, results: {ok: Done}}";
    let policy = "rules: [{name: strong, level: 2, through: Tan}]";
    assert_eq!(decide(&flow.replace("RESUME", "true"), policy), "proved");
    assert_eq!(
        decide(&flow.replace("RESUME", "false"), policy),
        "A:ok B:nomatch Notice B:weak Done"
    );
}

#[test]
fn a_code_sent_where_the_caller_says_is_no_factor() {
    let via = |scope: &str, value: &str| {
        format!(
            "B: {{class: set, properties: {{'{scope}:to': '{value}'}}, results: {{ok: C}}}}\n  C: {{TAN(${{{scope}:to}})TAN, results: {{ok: Done}}}}"
        )
    };
    for (rest, expected) in [
        ("B: {TAN(${inargs:phone})TAN, results: {ok: Done}}".into(), "A:ok B:ok Done"),
        ("B: {TAN(${request:loginId})TAN, results: {ok: Done}}".into(), "A:ok B:ok Done"),
        ("B: {TAN(${request:userId}@example.com)TAN, results: {ok: Done}}".into(), "proved"),
        (via("sess", "${header:X-Phone}"), "A:ok B:ok C:ok Done"),
        (via("notes", "${cookie:phone}"), "A:ok B:ok C:ok Done"),
        (via("sess", "#{Custom.phone()}"), "A:ok B:ok C:ok Done"),
        (via("sess", "${sess:mobile}"), "proved"),
    ] {
        assert_eq!(decide(&after_password(&rest), TWO), expected, "{rest}");
    }
}

#[test]
fn a_number_that_an_earlier_user_left_behind_is_the_callers() {
    let rest = "B: {class: set, properties: {'sess:to': '${sess:mobile}'}, results: {ok: C}}
  C: {class: password, results: {ok: D}}
  D: {TAN(TO)TAN, results: {ok: Done}}";
    assert_eq!(
        decide(&after_password(&rest.replace("TO", "${sess:to}")), TWO),
        "A:ok B:ok C:ok D:ok Done"
    );
    assert_eq!(decide(&after_password(&rest.replace("TO", "${sess:mobile}")), TWO), "proved");
}

#[test]
fn a_code_that_the_page_shows_is_no_factor() {
    let rest = "B: {TAN, results: {ok: Done}, response: {gui: {label: '${sess:mtan.challenge}'}}}";
    assert_eq!(decide(&after_password(rest), TWO), "A:ok B:ok Done");
}

#[test]
fn a_key_that_the_caller_chooses_sees_or_knows_is_no_factor() {
    let set = |name: &str, value: &str| format!("class: set, properties: {{'{name}': '{value}'}}");
    let fetch = "class: http, properties: {url: 'https://example.com/${request:userId}/${sess:email}', 'sess:key': /key}";
    let idle = set("sess:other", "1");
    for (before, key, shown, is_proved) in [
        (&*idle, "${sess:key}", "${sess:email}", true),
        (&idle, "env://KEY", "", false),
        (fetch, "${sess:key}", "${sess:email} ${request:userId}", true),
        (&idle, "${inargs:key}", "", false),
        (&set("sess:key", "${cookie:key}"), "${sess:key}", "", false),
        (&idle, "${sess:key}", "${sess:key}", false),
        (fetch, "${sess:key}", "${sess:key}", false),
        (&set("sess:copy", "${sess:key}"), "${sess:key}", "${sess:copy}", false),
        (&set("sess:key", "${sess:seed}"), "${sess:key}", "${sess:seed}", false),
        (&set("outargs:key", "${sess:key}"), "${sess:key}", "", false),
        (&idle, "${request:userId}", "", false),
        (&set("sess:key", "AAAA${request:userId}"), "${sess:key}", "", false),
        (&idle, "${litdict:key}", "", false),
    ] {
        let rest = format!(
            "B: {{{before}, results: {{ok: C}}}}
  C: {{class: totp, properties: {{secret: '{key}'}}, results: {{ok: Done, locked: D}}}}
  D: {{class: error, response: {{args: {{a: '{shown}'}}}}}}"
        );
        let expected = if is_proved { "proved" } else { "A:ok B:ok C:ok Done" };
        assert_eq!(decide(&after_password(&rest), TWO), expected, "{rest}");
    }
}

#[test]
fn a_code_that_a_file_shows_is_no_factor() {
    for (file, expected) in [("code.txt", "A:ok B:ok Done"), ("name.txt", "proved")] {
        let rest = format!(
            "B: {{TAN, results: {{ok: Done, inputFalse: C}}}}
  C: {{class: respond, properties: {{content: 'file://{file}', contentType: text/plain}}}}"
        );
        assert_eq!(decide(&after_password(&rest), TWO), expected, "{file}");
    }
}

#[test]
fn a_key_in_the_message_of_a_code_is_no_factor() {
    let http = "channel: http, httpUrl: 'https://example.com/?to=${notes:tan.http.receivers}";
    for (properties, is_proved) in [
        ("channel: 'null'", true),
        ("channel: 'null', messageTemplateFile: code.txt", true),
        (&format!("{http}&text=${{notes:tan.http.message}}'"), true),
        ("channel: 'null', messageTemplate: '${sess:mtan.challenge} ${sess:key}'", false),
        ("channel: 'null', messageTemplateFile: key.txt", false),
        ("channel: 'null', smtpSubject: '${sess:key}'", false),
        ("channel: 'null', sender: '${sess:key}'", false),
        (&format!("{http}&text=${{sess:key}}'"), false),
    ] {
        let rest = format!(
            "B: {{class: tan, properties: {{recipient: '${{inargs:to}}', {properties}}}, results: {{ok: C}}}}
  C: {{class: totp, properties: {{secret: '${{sess:key}}'}}, results: {{ok: Done}}}}"
        );
        let expected = if is_proved { "proved" } else { "A:ok B:ok C:ok Done" };
        assert_eq!(decide(&after_password(&rest), TWO), expected, "{properties}");
    }
}

#[test]
fn a_code_that_is_copied_into_another_states_message_is_no_factor() {
    let rest = "B: {TAN, results: {ok: Done, challengeSent: Copy}}
  Copy: {class: set, properties: {'sess:copy': '${sess:mtan.challenge}'}, results: {ok: C}}
  C:
    class: tan
    properties: {channel: 'null', recipient: '${inargs:to}', messageTemplate: '${sess:copy}'}
    results: {challengeSent: B}";
    assert_eq!(decide(&after_password(rest), TWO), "A:ok B:ok Done");
}

#[test]
fn a_step_up_is_checked_after_every_possible_login() {
    let flow = "domains: {app: {entries: {authenticate: Route, stepup: Tan}}}
states:
  Route: {class: dispatch, properties: {'condition:guest': '${inargs:x}'}, results: {guest: GUEST, nomatch: A}}
  Guest: {class: set, properties: {'request:userId': '${inargs:user}'}, results: {ok: Done}}
  A: {class: password, results: {ok: Done}}
  Tan: {TAN, authLevel: auth.strong, results: {ok: Done}}";
    let policy = "rules: [{name: strong, level: auth.weak, factors: 2}]";
    assert_eq!(decide(&flow.replace("GUEST", "Error"), policy), "proved");
    assert_eq!(
        decide(&flow.replace("GUEST", "Guest"), policy),
        "Route:guest Guest:ok Done Tan:ok Done"
    );
}

#[test]
fn a_destination_can_be_planted_by_an_earlier_step_down() {
    let flow = "domains: {app: {entries: {authenticate: A, stepup: Tan, stepdown: Plant}}}
states:
  A: {class: password, results: {ok: Done}}
  Plant: {class: set, properties: {'sess:mobile': '${inargs:phone}'}, results: {ok: Done}}
  Tan: {TAN, authLevel: 2, results: {ok: Done}}";
    assert_eq!(
        decide(flow, "rules: [{name: strong, level: 2, factors: 2}]"),
        "A:ok Done Plant:ok Done Tan:ok Done"
    );
}

#[test]
fn through_counts_a_page_before_the_user_is_known_but_no_failure() {
    let flow = "states:
  Terms: {class: generic, response: AUTH_CONTINUE, results: {default: A}}
  A: {class: password, results: {ok: B}}
  B: {TAN, results: {ok: Done, failed: Done}}";
    assert_eq!(decide(flow, "rules: [{name: terms, through: [Terms, A]}]"), "proved");
    assert_eq!(
        decide(flow, "rules: [{name: tan, through: [A, B]}]"),
        "Terms:default A:ok B:failed Done"
    );
}

#[test]
fn an_opaque_state_proves_only_what_the_policy_assumes_and_that_is_listed() {
    let flow = "states:
  A: {class: com.example.Password, results: {ok: Log, locked: LOCKED}}
  Log: {class: com.example.Audit, results: {default: B}}
  B: {TAN, results: {ok: Done}}";
    let assuming = format!("{TWO}\nassume: {{com.example.Password: {{ok: knowledge}}}}");
    let sound = flow.replace("LOCKED", "Error");
    assert_eq!(decide(&sound, TWO), "A:ok Log:default B:ok Done");
    assert_eq!(decide(&sound, &assuming), "proved");
    assert_eq!(decide(&flow.replace("LOCKED", "B"), &assuming), "A:locked B:ok Done");
    let listed = review(&(sound + ENDS), &assuming).assumptions.join("\n");
    assert!(listed.contains("`ok` of com.example.Password proves knowledge"), "{listed}");
    assert!(listed.contains("com.example.Audit is opaque"), "{listed}");
}

#[test]
fn a_rule_that_nothing_matches_is_reported() {
    let flow = after_password("B: {TAN, authLevel: auth.strong, results: {ok: Done}}") + ENDS;
    let review = review(&flow, "rules: [{name: typo, level: auth.stong, factors: 2}]");
    assert_eq!(review.decisions[0].verdict, Verdict::Vacuous);
    assert!(review.report.diagnostics().iter().any(|found| found.rule() == "vacuous-rule"));
}

#[test]
fn a_mistake_in_a_policy_is_an_error_and_proves_nothing() {
    for (policy, expected) in [
        ("rules: [{name: a, factor: 2}]", "did you mean `factors`?"),
        ("rule: [{name: a, factors: 2}]", "did you mean `rules`?"),
        ("rules: [{name: a}]", "requires nothing"),
        ("rules: [{factors: 2}]", "needs `name`"),
        ("rules: [{name: a, factors: two}]", "whole number from 1 to 4"),
        ("rules: [{name: a, factors: 2, level: }]", "a level needs"),
        ("rules: [{name: a, factors: 2, domain: defualt}]", "did you mean `default`?"),
        ("rules: [{name: a, through: [Tan]}]", "no state `Tan`"),
        ("assume: {a.B: {ok: knowlege}}", "did you mean `knowledge`?"),
        ("# nothing", "has no rule"),
    ] {
        let review = review(&(after_password("B: {TAN, results: {ok: Done}}") + ENDS), policy);
        let report = format!("{:?}", review.report);
        assert!(review.report.has_errors() && report.contains(expected), "{policy}: {report}");
        assert!(review.decisions.iter().all(|decision| decision.verdict == Verdict::Undecided));
    }
}
