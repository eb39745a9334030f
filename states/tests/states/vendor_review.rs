//! Review of flows that nevisAuth may run: no wrong comfort, and no false alarm.

use authgraph_review::Verdict::{self, Broken, Proved};

use crate::support::{findings, review};

const TWO: &str = "rules: [{name: two, factors: 2}]";
const LEVEL: &str = "rules: [{name: level, level: 2, factors: 2}]";

fn verdict(flow: &str, policy: &str) -> Verdict {
    review(flow, policy)
        .decisions
        .first()
        .unwrap_or_else(|| panic!("{:?}", review(flow, policy).report))
        .verdict
}

/// A password, then the state `Second` with these members.
fn after_password(second: &str) -> String {
    format!(
        "states:
  Login: {{class: password, results: {{ok: Second}}}}
  Second: {{{second}}}
  Code: {{TAN, results: {{ok: Done}}}}
  Done: {{class: done}}"
    )
}

#[test]
fn under_a_vendors_name_every_wired_transition_is_followed() {
    let tan = "properties: {channel: 'null', recipient: '${sess:mobile}'}";
    let terms = "response: {value: AUTH_CONTINUE, gui: {elements: [{name: accept, type: button}]}}";
    for (short, vendors, members) in [
        (
            "tan",
            "ch.nevis.esauth.auth.states.tan.TanState",
            format!("{tan}, results: {{ok: Done, cancel: Done}}"),
        ),
        ("tan", "tanstate", format!("{tan}, results: {{ok: Done, 'SOAP:default': Done}}")),
        (
            "dispatch",
            "ConditionalDispatcherState",
            "results: {nomatch: Code, default: Done}".into(),
        ),
        ("generic", "AuthGeneric", format!("{terms}, results: {{accept: Code, default: Done}}")),
    ] {
        let flow = |class| after_password(&format!("class: {class}, {members}"));
        assert_eq!(
            (verdict(&flow(short), TWO), verdict(&flow(vendors), TWO)),
            (Proved, Broken),
            "{members}"
        );
    }
    let flow =
        after_password(&format!("class: TanState, {tan}, results: {{ok: Code, cancel: Done}}"));
    assert_eq!(findings(&flow), ["unknown-result <cancel>", "failure-reaches-done <cancel>"]);
    let shown = format!("{:?}", review(&flow, TWO).report);
    assert!(shown.contains("authgraph never takes this, but nevisAuth may"), "{shown}");
}

#[test]
fn a_transition_for_one_method_is_not_followed_in_another() {
    let flow = "domains: {app: {entries: {authenticate: Login, stepup: Second}}}
states:
  Login: {class: password, results: {ok: Second}}
  Second: {class: TransformAttributes, results: {ok: Code, 'stepup:ok': Done, 'stepup:skip': Done}}
  Code: {TAN, results: {ok: Done}}
  Done: {class: done}";
    assert_eq!(verdict(flow, TWO), Proved);
}

#[test]
fn a_failure_that_asks_again_is_no_way_to_a_login_and_one_that_goes_on_is() {
    for class in ["com.example.Password", "IdmPasswordVerifyState"] {
        let flow = |target: &str| {
            format!(
                "states:
  Login:
    class: {class}
    final: false
    results: {{ok: Done, failed: {target}}}
    response: {{value: AUTH_CONTINUE, gui: {{elements: [{{name: isiwebuserid, type: text}}, {{name: isiwebpasswd, type: pw-text}}]}}}}
  Count: {{class: set, allow: unreachable-state, results: {{ok: Login}}}}
  Done: {{class: done}}"
            )
        };
        let is_reported =
            |target| findings(&flow(target)).contains(&"failure-reaches-done <failed>".into());
        assert_eq!(["Login", "Count", "Done"].map(is_reported), [false, false, true], "{class}");
        let policy = format!(
            "{{rules: [{{name: one, factors: 1}}], assume: {{{class}: {{ok: knowledge}}}}}}"
        );
        assert_eq!(
            ["Login", "Done"].map(|to| verdict(&flow(to), &policy)),
            [Proved, Broken],
            "{class}"
        );
    }
}

#[test]
fn a_failure_whose_own_response_logs_in_is_still_reported() {
    let flow = "states:
  Login: {class: password, results: {ok: Check}}
  Check: {class: script, properties: {script: \"response.setResult('error')\"}, response: AUTH_DONE}";
    assert_eq!(findings(flow), ["failure-reaches-done <response>"]);
}

#[test]
fn auto_stepup_gives_every_level_away() {
    let flow = |class: &str| {
        format!(
            "domains: {{app: {{entries: {{authenticate: Login, stepup: [{{state: Code, selector: /pay}}, Grant]}}}}}}
states:
  Login: {{class: password, results: {{ok: Done}}}}
  Code: {{TAN, authLevel: 2, results: {{ok: Done}}}}
  Grant: {{class: {class}}}
  Done: {{class: done}}"
        )
    };
    assert_eq!(verdict(&flow("done"), LEVEL), Proved);
    for class in ["auto-stepup", "AuthAutoStepup", "AuthHandoverState, results: {ok: Done}"] {
        assert_eq!(verdict(&flow(class), LEVEL), Broken, "{class}");
        assert!(findings(&flow(class)).iter().any(|found| found.starts_with("any-level")));
    }
}

#[test]
fn what_a_vendors_class_probably_proves_counts_once_a_policy_says_so() {
    let assuming = |class: &str| format!("{TWO}\nassume: {{{class}: {{ok: possession}}}}");
    let class = "ch.nevis.idm.authstate.IdmOTPState";
    let flow = after_password(&format!("class: {class}, results: {{ok: Done}}"));
    assert_eq!((verdict(&flow, TWO), verdict(&flow, &assuming(class))), (Broken, Proved));
    let listed = review(&flow, TWO).assumptions.join("\n");
    assert!(listed.contains("That `ok` proves possession is only inferred"), "{listed}");

    // The factor is somebody else's.
    let chosen = format!(
        "class: {class}, properties: {{user.loginId: '${{inargs:id}}'}}, results: {{ok: Done}}"
    );
    assert_eq!(verdict(&after_password(&chosen), &assuming(class)), Broken);
    for class in ["X509Login", "RelyingPartyState", "AuthHandoverState"] {
        let flow = after_password(&format!("class: {class}, results: {{ok: Done}}"));
        assert_eq!(verdict(&flow, &assuming(class)), Broken, "{class}");
    }
}

#[test]
fn a_class_that_may_change_the_user_voids_the_factors_before_it() {
    let flow = |class: &str| after_password(&format!("class: {class}, results: {{ok: Code}}"));
    for (class, expected) in [
        ("DeviceCookieAuthState", Proved),
        ("com.example.AuthHandoverState", Proved),
        ("AuthHandoverState", Broken),
        ("ServiceProviderState", Broken),
        ("ReadFromCacheState", Broken),
        ("IdmUserVerifyState, final: false", Broken),
        ("IdmUserVerifyState, properties: {userExtId: '${request:userId}'}", Proved),
    ] {
        assert_eq!(verdict(&flow(class), TWO), expected, "{class}");
    }
}

#[test]
fn a_handover_in_a_step_up_takes_none_of_the_logins_factors_along() {
    let flow = "domains: {app: {entries: {authenticate: Login, stepup: Swap}}}
states:
  Login: {class: password, results: {ok: Code}}
  Code: {TAN, results: {ok: Done}}
  Swap: {class: AuthHandoverState, results: {ok: Done}}
  Done: {class: done}";
    assert_eq!(verdict(flow, TWO), Broken);
}

#[test]
fn a_password_is_worth_no_more_than_its_reset() {
    let flow = |reset: &str| {
        format!(
            "domains: {{app: {{entry: Login}}, reset: {{entry: Who}}}}
states:
  Login: {{class: IdmPasswordVerifyState, results: {{ok: Code}}}}
  Code: {{TAN, results: {{ok: Done}}}}
  Who: {{class: IdmUserVerifyState, results: {{prospect: Check}}}}
  Check: {{TAN, results: {{ok: Reset}}}}
  Reset: {{{reset}}}
  Done: {{class: done}}"
        )
    };
    let policy = "rules: [{name: two, domain: app, factors: 2}]";
    let without_old = "response: {gui: {elements: [{name: isiwebnewpw1, type: pw-text}]}}";
    assert_eq!(verdict(&flow("class: IdmChangePasswordState"), policy), Proved);
    assert_eq!(
        verdict(&flow(&format!("class: IdmChangePasswordState, {without_old}")), policy),
        Broken
    );
    assert_eq!(verdict(&flow("class: IdmPasswordResetState"), policy), Broken);
}

#[test]
fn a_code_in_a_token_proves_nothing() {
    let flow = |key: &str| {
        let assembler = format!(
            "tokenAssemblers: {{T: {{token: {{fields: {{src: session, key: {key}}}}}}}}}\n"
        );
        assembler
            + &after_password(
                "class: token-assembler, properties: {assembler: T}, results: {default: Code}",
            )
    };
    assert_eq!(["email", "mtan.challenge"].map(|key| verdict(&flow(key), TWO)), [Proved, Broken]);
}

#[test]
fn the_manual_lists_every_class_that_review_knows_of() {
    let manual = include_str!("../../../docs/nevisauth.md");
    for class in authgraph_states::registry().vendor_classes() {
        assert!(manual.contains(class.name), "{}", class.name);
    }
}
