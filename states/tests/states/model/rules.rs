//! Each key of a rule, on a flow that meets it and on one that does not.

use super::{TWO, after_password, dispatch, judge, page, set, tan};

const TOTP: &str = "{class: totp, results: {ok: Done}}";
const OFFICE: &str = "#{request.inNetwork('10.1.0.0/16')}";

fn rule(keys: &str) -> String {
    format!("rules: [{{name: it, {keys}}}]")
}

fn passkey(settings: &str, results: &str) -> String {
    format!(
        "{{class: passkey, properties: {{origin: 'https://bank.example', {settings}}}, results: {{{results}}}}}"
    )
}

/// A password gives the level 1 in `app`, and a step-up starts at `Up`.
fn with_step_up(up: &str) -> String {
    format!(
        "domains: {{app: {{entries: {{authenticate: A, stepup: Up}}}}}}
states:
  A: {{class: password, authLevel: 1, results: {{ok: Done}}}}
  Up: {up}"
    )
}

#[test]
fn domain_and_level_pick_the_logins() {
    let flow = "domains: {shop: {entry: Weak}, bank: {entry: A}}
states:
  Weak: {class: password, authLevel: 1, results: {ok: Done}}
  A: {class: password, results: {ok: B}}
  B: {class: totp, authLevel: 2, results: {ok: Done}}";
    for (about, verdict) in [
        ("domain: bank", "proved"),
        ("domain: shop", "broken"),
        ("level: 2", "proved"),
        ("level: 1", "broken"),
        ("level: 3", "vacuous"),
    ] {
        assert_eq!(judge(flow, &rule(&format!("{about}, factors: 2"))), verdict, "{about}");
    }
}

#[test]
fn a_role_is_held_by_a_grant_or_by_the_users_record() {
    let admins = rule("role: admin, factors: 2");
    let routed = |role: &str| {
        let test = format!("#{{request.hasRole('{role}')}}");
        after_password(&format!("B: {}\n  C: {TOTP}", dispatch(&test, "C", "Done")))
    };
    assert_eq!(judge(&routed("admin"), &admins), "proved");
    assert_eq!(judge(&routed("auditor"), &admins), "broken");

    let grant = set("sess:ch.nevis.session.secroles", "admin", "Done");
    let granted = routed("admin").replace("nomatch: Done", "nomatch: Grant");
    assert_eq!(judge(&format!("{granted}\n  Grant: {grant}"), &admins), "broken");
}

#[test]
fn enrolled_leaves_out_the_users_who_lack_a_credential() {
    let optional = after_password("B: {class: totp, results: {ok: Done, notEnrolled: Done}}");
    assert!(judge(&optional, &rule("enrolled: totp, factors: 2")).starts_with("proved"));
    assert!(judge(&optional, &rule("enrolled: passkey, factors: 2")).starts_with("broken"));
    assert!(judge(&optional, TWO).starts_with("broken"));
    let lax = optional.replace("notEnrolled", "locked");
    assert!(judge(&lax, &rule("enrolled: totp, factors: 2")).starts_with("broken"));
}

#[test]
fn credentials_are_counted_apart_from_their_kinds() {
    let codes = |second: &str| {
        after_password(&format!("B: {}\n  C: {}", tan("${sess:email}", "C"), tan(second, "Done")))
    };
    let three = rule("credentials: 3");
    assert_eq!(judge(&codes("${sess:mobile}"), &three), "proved");
    assert_eq!(judge(&codes("${sess:mobile}"), &rule("factors: 3")), "broken");
    assert_eq!(judge(&codes("${sess:email}"), &three), "broken");
}

#[test]
fn a_passkey_with_user_verification_is_two_credentials() {
    for (verification, verdict) in [(true, "proved"), (false, "broken")] {
        let state = passkey(&format!("userVerification: {verification}"), "ok: Done");
        let found = judge(&format!("states:\n  A: {state}"), &rule("credentials: 2"));
        assert_eq!(found, verdict, "{verification}");
    }
}

#[test]
fn kinds_are_all_needed() {
    let flow = after_password(&format!("B: {TOTP}"));
    assert_eq!(judge(&flow, &rule("kinds: [knowledge, possession]")), "proved");
    assert_eq!(judge(&flow, &rule("kinds: [knowledge, inherence]")), "broken");
}

#[test]
fn a_passkey_resists_phishing_only_if_every_way_to_replace_it_does() {
    let resists = rule("domain: app, phishingResistant: true");
    let flow = |guard: &str| {
        format!(
            "domains: {{app: {{entry: A}}, account: {{entry: B}}}}
states:
  A: {}
  B: {{class: password, results: {{ok: C}}}}
  C: {guard}
  Add: {{class: passkey-enrol, properties: {{origin: 'https://bank.example'}}, results: {{ok: Done}}}}",
            passkey("", "ok: Done")
        )
    };
    assert_eq!(judge(&flow(&passkey("", "ok: Add")), &resists), "proved");
    assert_eq!(judge(&flow("{class: totp, results: {ok: Add}}"), &resists), "broken");
    assert_eq!(
        judge(&after_password(&format!("B: {TOTP}")), &rule("phishingResistant: true")),
        "broken"
    );
}

#[test]
fn through_wants_all_states_and_any_of_one() {
    let flow = after_password(
        "B: {class: totp, results: {ok: Done, notEnrolled: C}}\n  C: {class: recovery-code, results: {ok: Done}}",
    );
    for (keys, verdict) in [
        ("anyOf: [B, C]", "proved"),
        ("anyOf: [B]", "broken"),
        ("through: [A]", "proved"),
        ("through: [B, C]", "broken"),
        ("through: [A], anyOf: [B, {state: B, result: notEnrolled}]", "proved"),
        ("through: [{state: B, result: ok}]", "broken"),
    ] {
        assert_eq!(judge(&flow, &rule(keys)), verdict, "{keys}");
    }
}

#[test]
fn a_button_and_a_condition_are_a_success_but_cancel_and_nomatch_are_not() {
    let through = rule("through: [B]");
    let button = after_password(&format!("B: {}", page("Terms", "Done")));
    assert_eq!(judge(&button, &through), "proved");
    let cancel = button.replace("name: go", "name: cancel").replace("{go:", "{cancel:");
    assert_eq!(judge(&cancel, &through), "broken");
    let route =
        |then, otherwise| after_password(&format!("B: {}", dispatch(OFFICE, then, otherwise)));
    assert_eq!(judge(&route("Done", "Error"), &through), "proved");
    assert_eq!(judge(&route("Error", "Done"), &through), "broken");
}

#[test]
fn what_is_fresh_is_not_borrowed_from_the_login() {
    let code = with_step_up("{class: totp, authLevel: 2, results: {ok: Done}}");
    assert_eq!(judge(&code, &rule("level: 2, factors: 1, fresh: true")), "proved");
    assert_eq!(judge(&code, &rule("level: 2, factors: 2")), "proved");
    assert_eq!(judge(&code, &rule("level: 2, factors: 2, fresh: true")), "broken");
    assert_eq!(judge(&code, &rule("level: 2, through: [A], fresh: true")), "broken");

    let free = with_step_up("{class: set, results: {ok: {next: Done, authLevel: 2}}}");
    assert!(judge(&free, &rule("level: 2, factors: 1")).starts_with("proved"));
    assert!(judge(&free, &rule("level: 2, factors: 1, fresh: true")).starts_with("broken"));
}

#[test]
fn nor_is_it_enrolled_with_the_login_alone() {
    let flow = |first: &str| {
        format!(
            "domains: {{app: {{entries: {{authenticate: A, stepup: [{{state: {first}, selector: /app}}, Up]}}}}}}
states:
  A: {{class: password, results: {{ok: B}}}}
  B: {TOTP}
  Up: {{class: totp, authLevel: 2, results: {{ok: Done}}}}
  Ask: {{class: totp, allow: unreachable-state, results: {{ok: Enrol}}}}
  Enrol: {{class: totp-enrol, results: {{ok: Done}}}}"
        )
    };
    for demand in ["factors: 1", "through: [Up]"] {
        let fresh = rule(&format!("level: 2, {demand}, fresh: true"));
        assert_eq!(judge(&flow("Ask"), &fresh), "proved", "{demand}");
        assert_eq!(judge(&flow("Enrol"), &fresh), "broken", "{demand}");
    }
}

fn excepting(when: &str) -> String {
    rule(&format!(
        "factors: 2, except: [{{state: B, result: then, {when} factors: 1, reason: a guard}}]"
    ))
}

#[test]
fn an_exception_holds_where_its_transition_implies_its_when() {
    let policy = excepting(&format!("when: \"{OFFICE}\","));
    for (condition, verdict) in [
        (OFFICE, "proved"),
        ("#{request.inNetwork('10.1.7.0/24')}", "proved"),
        ("#{request.inNetwork('10.1.0.0/16') and inargs.quick == 'yes'}", "proved"),
        ("#{request.inNetwork('10.0.0.0/8')}", "broken unused-exception"),
        ("#{request.inNetwork('10.1.0.0/16') or inargs.quick == 'yes'}", "broken unused-exception"),
        ("#{not request.inNetwork('10.1.0.0/16')}", "broken unused-exception"),
    ] {
        let flow = after_password(&format!("B: {}\n  C: {TOTP}", dispatch(condition, "Done", "C")));
        assert_eq!(judge(&flow, &policy), verdict, "{condition}");
    }
}

#[test]
fn an_exception_excuses_no_other_way_and_no_less_than_it_demands() {
    let policy = excepting(&format!("when: \"{OFFICE}\","));
    let flow = after_password(&format!("B: {}\n  C: {TOTP}", dispatch(OFFICE, "Done", "C")));
    let beside = flow.replace("{ok: Done}", "{ok: Done, locked: Done}");
    assert!(judge(&beside, &policy).starts_with("broken"));
    assert_eq!(judge(&flow, &policy.replace("factors: 1", "kinds: [knowledge]")), "proved");
    assert_eq!(judge(&flow, &policy.replace("factors: 1", "kinds: [possession]")), "broken");
}

#[test]
fn an_exception_needs_a_when_for_a_condition_and_a_login_that_uses_it() {
    let flow = |then| after_password(&format!("B: {}\n  C: {TOTP}", dispatch(OFFICE, then, "C")));
    assert!(judge(&flow("Done"), &excepting("")).starts_with("undecided"));
    let policy = excepting(&format!("when: \"{OFFICE}\","));
    assert_eq!(judge(&flow("Error"), &policy), "proved unused-exception");
}

#[test]
fn an_exception_about_the_user_needs_one() {
    let guest = "#{not request.hasRole('staff')}";
    let policy = excepting(&format!("when: \"{guest}\","));
    let late = after_password(&format!("B: {}\n  C: {TOTP}", dispatch(guest, "Done", "C")));
    assert_eq!(judge(&late, &policy), "proved");
    let route = dispatch(guest, "A", "Error");
    let early = format!("states:\n  B: {route}\n  A: {{class: password, results: {{ok: Done}}}}");
    assert_eq!(judge(&early, &policy), "broken unused-exception");
}

#[test]
fn the_flow_may_not_make_an_exceptions_when_true() {
    for (variable, value, when) in [
        ("sess:office", "${inargs:office}", "${sess:office}"),
        ("sess:ch.nevis.session.secroles", "kiosk", "#{request.hasRole('kiosk')}"),
    ] {
        let flow = format!(
            "states:\n  A: {{class: password, results: {{ok: Mark}}}}\n  Mark: {}\n  B: {}",
            set(variable, value, "B"),
            dispatch(when, "Done", "Error")
        );
        let written = |more| excepting(&format!("when: \"{when}\", {more}"));
        assert_eq!(judge(&flow, &written("")), "proved self-made-exception", "{when}");
        assert_eq!(judge(&flow, &written("through: [Mark],")), "proved", "{when}");
    }
}
