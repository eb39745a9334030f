//! What the prover makes of credentials that a flow lets its caller enrol.

use authgraph_review::Verdict;

use crate::proofs::decide;
use crate::support::review;

const TWO: &str = "rules: [{name: two, domain: login, factors: 2}]";
const SITE: &str = "properties: {origin: 'https://example.com'}";

/// `login` is a password and an app. `setup` starts at `S`, which `rest` has.
fn beside_login(rest: &str) -> String {
    format!(
        "domains: {{login: {{entry: A}}, setup: {{entry: S}}}}
states:
  A: {{class: password, results: {{ok: Totp}}}}
  Totp: {{class: totp, results: {{ok: Done}}}}
  Enrol: {{class: totp-enrol, results: {{ok: Done}}}}
  {rest}"
    )
}

#[test]
fn enrolling_proves_nothing() {
    let flow = "domains: {login: {entry: A}}
states:
  A: {class: password, results: {ok: Enrol}}
  Enrol: {class: totp-enrol, results: {ok: Done}}";
    assert_eq!(decide(flow, TWO), "A:ok Enrol:ok Done");
}

#[test]
fn a_factor_that_a_password_can_enrol_is_no_second_one() {
    let flow = "domains: {login: {entry: A}}
states:
  A: {class: password, results: {ok: Totp}}
  Totp: {class: totp, results: {ok: Done, notEnrolled: Enrol}}
  Enrol: {class: totp-enrol, results: {ok: Totp}}";
    assert_eq!(decide(flow, TWO), "A:ok Totp:notEnrolled Enrol:ok A:ok Totp:ok Done");
    assert_ne!(decide(flow, "rules: [{name: app, through: [Totp]}]"), "proved");
    let behind_tan = flow.replace("notEnrolled: Enrol", "notEnrolled: Tan")
        + "\n  Tan: {TAN, results: {ok: Enrol}}";
    assert_eq!(decide(&behind_tan, TWO), "proved");
    assert_eq!(decide(&behind_tan, "rules: [{name: app, through: [Totp]}]"), "proved");
}

#[test]
fn what_one_domain_enrols_counts_in_another() {
    let password = |next: &str| format!("S: {{class: password, results: {{ok: {next}}}}}");
    for (rest, expected) in [
        (password("Done"), "proved"),
        (password("Enrol"), "S:ok Enrol:ok A:ok Totp:ok Done"),
        (password("Old") + "\n  Old: {class: totp, results: {ok: Enrol}}", "proved"),
        (password("Tan") + "\n  Tan: {TAN, results: {ok: Enrol}}", "proved"),
        (
            password("Tan") + "\n  Tan: {TAN(${inargs:to})TAN, results: {ok: Enrol}}",
            "S:ok Tan:ok Enrol:ok A:ok Totp:ok Done",
        ),
        // The two factors may be the caller's own, and the password another user's.
        (
            password("Tan")
                + "\n  Tan: {TAN, results: {ok: B}}\n  B: {class: password, results: {ok: Enrol}}",
            "S:ok Tan:ok B:ok Enrol:ok A:ok Totp:ok Done",
        ),
        // The key is stored before the code is asked for.
        (
            password("Early")
                + "\n  Early: {class: totp-enrol, results: {ok: Tan}}\n  Tan: {TAN, results: {ok: Done}}",
            "S:ok Early:ok A:ok Totp:ok Done",
        ),
    ] {
        assert_eq!(decide(&beside_login(&rest), TWO), expected, "{rest}");
    }
}

#[test]
fn a_step_up_enrols_with_what_its_login_has() {
    let flow = |entries: &str| {
        beside_login("S: {class: password, results: {ok: Done}}").replace("{entry: S}", entries)
    };
    assert_eq!(decide(&flow("{entries: {authenticate: A, stepup: Enrol}}"), TWO), "proved");
    let weak = flow("{entries: {authenticate: S, stepup: Enrol}}");
    assert_eq!(decide(&weak, TWO), "S:ok Done Enrol:ok A:ok Totp:ok Done");
    assert_ne!(decide(&flow("{entries: {authenticate: S, logout: Enrol}}"), TWO), "proved");
}

#[test]
fn one_enrolled_credential_may_open_the_way_to_the_next() {
    let rest = "S: {class: password, results: {ok: Code}}
  Code: {class: recovery-code, results: {ok: Enrol}}";
    assert_eq!(decide(&beside_login(rest), TWO), "proved", "only an operator gives codes");
    let flow = beside_login(rest).replace("{ok: Enrol}", "{ok: Enrol, notEnrolled: Codes}")
        + "\n  Codes: {class: recovery-code-enrol, results: {ok: Error}}";
    let path = "S:ok Code:notEnrolled Codes:ok S:ok Code:ok Enrol:ok A:ok Totp:ok Done";
    assert_eq!(decide(&flow, TWO), path);
}

#[test]
fn a_key_from_the_flow_is_untouched_by_enrolment_unless_the_caller_chooses_it() {
    let flow = |secret: &str| {
        beside_login("S: {class: password, results: {ok: Enrol}}")
            .replace("class: totp,", &format!("class: totp, properties: {{secret: '{secret}'}},"))
    };
    let vouched = format!("{TWO}\nstates: {{Totp: {{proves: {{ok: possession}}}}}}");
    assert_eq!(decide(&flow("env://KEY"), &vouched), "proved");
    assert_eq!(decide(&flow("${inargs:key}"), &vouched), "A:ok Totp:ok Done");
    assert_eq!(decide(&flow("${inargs:key}"), TWO), "A:ok Totp:ok Done");
}

#[test]
fn a_passkey_is_two_factors_if_it_verifies_users_and_took_two_to_enrol() {
    let flow = format!(
        "domains: {{login: {{entry: Key}}, setup: {{entry: S}}}}
states:
  Key: {{class: passkey, {SITE}, results: {{ok: Done}}}}
  S: {{class: password, results: {{ok: Tan}}}}
  Tan: {{TAN, results: {{ok: Enrol}}}}
  Enrol: {{class: passkey-enrol, {SITE}, results: {{ok: Done}}}}"
    );
    assert_eq!(decide(&flow, TWO), "proved");
    assert_eq!(decide(&flow.replace("{ok: Tan}", "{ok: Enrol}"), TWO), "S:ok Enrol:ok Key:ok Done");
    let presence = flow.replacen("{origin", "{userVerification: false, origin", 1);
    assert_eq!(decide(&presence, TWO), "Key:ok Done");
}

#[test]
fn a_weak_enrolment_is_a_warning_without_a_policy_and_the_assumption_is_listed() {
    let flow = beside_login("S: {class: password, results: {ok: Enrol}}\n  Done: {class: done}");
    let report = review(&flow, "").report;
    let found = report.diagnostics().into_iter().find(|own| own.lint.name == "weak-enrolment");
    assert_eq!(found.unwrap().message, "`Enrol` enrols `totp` with a password alone");
    let checked = review(&flow, TWO);
    assert_eq!(checked.decisions[0].verdict, Verdict::Broken);
    assert!(checked.assumptions.iter().any(|text| text.contains("replace `password`, `totp`")));
}

/// The states on the path of the warning about `Enrol`.
fn way_to_weak_enrolment(flow: &str) -> String {
    let report = review(&format!("{flow}\n  Done: {{class: done}}"), "").report;
    let found =
        report.diagnostics().into_iter().find(|own| own.message.starts_with("`Enrol` enrols"));
    Vec::from_iter(found.unwrap().path().iter().map(|step| step.state.as_str())).join(" ")
}

#[test]
fn a_lint_shows_the_shortest_path_of_any_domain_and_counts_earlier_enrolments() {
    let by_recovery = "S: {class: password, results: {ok: Enrol}}
  Code: {class: recovery-code, results: {ok: Enrol}}
  Codes: {class: recovery-code-enrol, results: {ok: Done}}";
    let flow = beside_login(by_recovery)
        .replace("totp, results: {ok: Done}", "totp, results: {ok: Done, recover: Code}")
        .replace("totp-enrol, results: {ok: Done}", "totp-enrol, results: {ok: Codes}");
    assert_eq!(way_to_weak_enrolment(&flow), "S Enrol");
    // By the app that the caller has enrolled, it is one step less, after four to enrol that.
    let one_domain = "states:
  A: {class: password, results: {ok: Totp}}
  Totp: {class: totp, results: {ok: Enrol, notEnrolled: Note}}
  Note: {class: set, results: {ok: Enrol}}
  Enrol: {class: totp-enrol, results: {ok: Done}}";
    assert_eq!(way_to_weak_enrolment(one_domain), "A Totp Note Enrol");
}

#[test]
fn a_counterexample_enrols_in_the_domain_where_that_is_quickest() {
    let flow = beside_login("S: {class: password, results: {ok: Enrol}}")
        .replace("totp, results: {ok: Done}", "totp, results: {ok: Done, notEnrolled: Lost}")
        + "\n  Lost: {class: totp-enrol, results: {ok: Error}}";
    assert_eq!(decide(&flow, TWO), "S:ok Enrol:ok A:ok Totp:ok Done");
}
