//! What the prover makes of browsers, removals, the chooser and terms.

use authgraph_engine::source::{Color, Severity};
use authgraph_review::Verdict;

use crate::support::review;

/// A password, then `B`, which the `states` define. `more` has the domain's other entries.
fn judge(more: &str, states: &str, rule: &str) -> (String, String) {
    let flow = format!(
        "domains: {{app: {{entries: {{authenticate: A{more}}}}}, setup: {{entry: A}}}}\nstates:
  A: {{class: password, results: {{ok: B}}}}
  Done: {{class: done}}
  {states}"
    );
    let flow =
        if states.contains("Setup:") { flow.replace("entry: A", "entry: Setup") } else { flow };
    let review = review(&flow, &format!("rules: [{{name: rule, domain: app, {rule}}}]"));
    let report = review.report.render(Color::Plain);
    let verdict = match review.decisions.first().unwrap_or_else(|| panic!("{report}")).verdict {
        Verdict::Proved => "proved",
        Verdict::Broken => "broken",
        _ => panic!("{report}"),
    };
    let found = review.report.diagnostics().into_iter();
    let warnings = found.filter(|found| found.severity == Severity::Warning);
    let mut names = Vec::from_iter(warnings.map(|found| found.lint.name));
    // A way in for users who lack a factor is what these flows are about.
    names.retain(|name| *name != "failure-reaches-done");
    (Vec::from_iter([verdict].into_iter().chain(names)).join(" "), report)
}

const REMEMBERING: &str = "B: {class: device, results: {ok: Done, unknown: Totp}}
  Totp: {class: totp, results: {ok: Remember}}
  Remember: {class: device-enrol, results: {ok: Done}}";

#[test]
fn a_browser_is_worth_what_it_takes_to_have_it_remembered() {
    assert_eq!(judge("", REMEMBERING, "credentials: 2").0, "proved");
    let early = REMEMBERING.replace("unknown: Totp", "unknown: Remember");
    let early = early.replace("enrol, results: {ok: Done}", "enrol, results: {ok: Totp}");
    let (verdict, report) = judge("", &early.replace("{ok: Remember}", "{ok: Done}"), "factors: 2");
    assert_eq!(verdict, "broken weak-enrolment");
    assert!(report.contains("with a password alone, by first enrolling `device`"), "{report}");
}

#[test]
fn a_browser_is_not_fresh() {
    for (class, verdict) in [("device", "broken"), ("totp", "proved")] {
        let pay = format!(
            "{REMEMBERING}\n  Pay: {{class: {class}, authLevel: pay, results: {{ok: Done}}}}"
        );
        for demand in ["factors: 1", "credentials: 1", "kinds: [possession]"] {
            assert_eq!(judge(", stepup: Pay", &pay, &format!("level: pay, {demand}")).0, "proved");
            let fresh = format!("level: pay, fresh: true, {demand}");
            assert_eq!(judge(", stepup: Pay", &pay, &fresh).0, verdict, "{class} {demand}");
        }
    }
}

/// Three ways to let a user without an app in with their password.
const OPTIONAL: [&str; 3] = [
    "B: {class: totp, results: {ok: Done, notEnrolled: Done}}",
    "B: {class: choose, results: {totp: Totp, none: Done}}\n  Totp: {class: totp, results: {ok: Done}}",
    "B: {class: dispatch, properties: {'condition:has': \"#{request.isEnrolled('totp')}\"}, results: {has: Totp, nomatch: Done}}
  Totp: {class: totp, results: {ok: Done}}",
];

const ACCOUNT: &str = "Account: {class: account, results: {ok: Done}}";

#[test]
fn whoever_can_remove_a_factor_takes_the_way_of_those_who_lack_it() {
    let rule = "enrolled: totp, factors: 2";
    for optional in OPTIONAL {
        assert_eq!(judge("", optional, rule).0, "proved", "{optional}");
        assert_eq!(judge("", optional, "factors: 2").0, "broken", "{optional}");
        let setup = |next| {
            let account = "Account: {class: account, results: {ok: Out}}\n  Out: {class: error}";
            format!(
                "{optional}\n  Setup: {{class: password, results: {{ok: {next}}}}}\n  {account}"
            )
        };
        let (verdict, report) = judge("", &setup("Account"), rule);
        assert_eq!(verdict, "broken weak-account-page", "{report}");
        assert!(report.contains("with a password alone, by first removing `totp`"), "{report}");
        assert!(report.contains("removes `totp` in setup; then a new login to app"), "{report}");

        let by_text = setup("Tan") + "\n  Tan: {TAN, results: {ok: Account}}";
        assert_eq!(judge("", &by_text, rule).0, "proved", "{optional}");
        let check = if optional == OPTIONAL[0] { "B" } else { "Totp" };
        let through = format!("enrolled: totp, through: [{check}]");
        assert_eq!(judge("", &by_text, &through).0, "broken", "{optional}");
        // Only whoever has passed the check can remove its credential here.
        let step_up = format!("{optional}\n  {ACCOUNT}");
        for rule in [rule, &through] {
            assert!(
                judge(", stepup: Account", &step_up, rule).0.starts_with("proved"),
                "{optional}"
            );
        }
    }
}

#[test]
fn a_stolen_session_must_not_remove_what_a_payment_asks_for() {
    let states = format!(
        "B: {{TAN, results: {{ok: Done}}}}
  Which: {{class: dispatch, properties: {{'condition:pay': '${{inargs:pay}}'}}, results: {{pay: Pay, nomatch: GUARD}}}}
  Pay: {{class: totp, results: {{ok: {{next: Done, authLevel: pay}}, notEnrolled: {{next: Done, authLevel: pay}}}}}}
  Check: {{class: totp, allow: unreachable-state, results: {{ok: Account}}}}
  {ACCOUNT}"
    );
    let rule = "enrolled: totp, level: pay, factors: 1, fresh: true";
    for (guard, verdict) in [("Account", "broken"), ("Check", "proved")] {
        assert_eq!(judge(", stepup: Which", &states.replace("GUARD", guard), rule).0, verdict);
    }
}

#[test]
fn none_is_for_users_who_lack_every_wired_method() {
    let states = "B: {class: choose, results: {totp: Totp, mobile: Tan, none: Done}}
  Totp: {class: totp, results: {ok: Done}}
  Tan: {TAN, results: {ok: Done}}";
    for (credential, verdict) in [("totp", "proved"), ("mobile", "proved"), ("passkey", "broken")] {
        assert_eq!(judge("", states, &format!("enrolled: {credential}, factors: 2")).0, verdict);
    }
}

#[test]
fn anyone_may_come_to_lack_a_browser_and_a_mere_name_must_not_be_asked_about() {
    let by_browser = OPTIONAL[2].replace("isEnrolled('totp')", "isEnrolled('device')");
    assert_eq!(judge("", &by_browser, "enrolled: device, factors: 2").0, "broken");
    let named = format!("{}\n  Setup: {{class: identify, results: {{ok: B}}}}", OPTIONAL[2]);
    let (_, report) = judge("", &named, "factors: 1");
    assert!(report.contains("tells anyone what a user has enrolled"), "{report}");
}

#[test]
fn accepted_terms_are_a_success_and_declined_ones_are_not() {
    for (wired, verdict) in [("", "proved"), (", declined: Done", "broken")] {
        let states = format!(
            "B: {{class: terms, properties: {{version: 1}}, results: {{ok: Done{wired}}}}}"
        );
        assert_eq!(judge("", &states, "through: [B]").0, verdict);
    }
}
