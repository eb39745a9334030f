//! What a reset, a new address and a registration are worth.

use super::{TWO, judge, tan};

const TWO_CREDENTIALS: &str = "rules: [{name: two, credentials: 2}]";

/// A password and a code by SMS, with a way to `B` from the first page.
fn beside_a_login(button: &str, rest: &str) -> String {
    let sms = tan("${sess:mobile}", "Done");
    format!(
        "states:\n  A: {{class: password, results: {{ok: Sms, {button}: B}}}}\n  Sms: {sms}\n  {rest}"
    )
}

fn reset(contacts: &[&str]) -> String {
    let mut states = "B: {class: identify, results: {ok: C0}}".to_owned();
    for (index, contact) in contacts.iter().enumerate() {
        let check = tan(&format!("${{sess:{contact}}}"), &format!("C{}", index + 1));
        states += &format!("\n  C{index}: {check}");
    }
    states += &format!("\n  C{}: {{class: password-set, results: {{ok: A}}}}", contacts.len());
    beside_a_login("forgot", &states)
}

#[test]
fn a_password_is_worth_what_its_reset_takes() {
    assert!(judge(&reset(&[]), TWO_CREDENTIALS).starts_with("broken"));
    assert_eq!(judge(&reset(&["mobile"]), TWO_CREDENTIALS), "broken weak-enrolment");
    assert_eq!(judge(&reset(&["email"]), TWO_CREDENTIALS), "proved weak-enrolment");
    assert_eq!(judge(&reset(&["email", "mobile"]), TWO_CREDENTIALS), "proved");
    assert_eq!(judge(&reset(&["email", "mobile"]), TWO), "broken");
}

#[test]
fn a_contact_is_worth_what_it_takes_to_set_it() {
    let set = |kind, before: &str| {
        let set = format!(
            "Set: {{class: contact-set, properties: {{type: {kind}}}, results: {{ok: A}}}}"
        );
        let states = format!("B: {{class: password, results: {{ok: {before}}}}}\n  {set}");
        let app = if before == "App" { "\n  App: {class: totp, results: {ok: Set}}" } else { "" };
        judge(&beside_a_login("other", &(states + app)), TWO)
    };
    assert_eq!(set("mobile", "Set"), "broken weak-enrolment");
    assert_eq!(set("email", "Set"), "proved weak-enrolment");
    assert_eq!(set("mobile", "App"), "proved");
}

#[test]
fn what_a_new_user_sets_up_cheapens_nothing() {
    let join = |next: &str, more: &str| {
        let number = "Set: {class: contact-set, properties: {type: mobile}, results: {ok: A}}";
        beside_a_login(
            "register",
            &format!("B: {{class: register, results: {{ok: {next}}}}}\n  {number}{more}"),
        )
    };
    assert_eq!(judge(&join("Set", ""), TWO), "proved");
    for class in ["identify", "password"] {
        let other_user = format!("\n  Who: {{class: {class}, results: {{ok: Set}}}}");
        assert_eq!(judge(&join("Who", &other_user), TWO), "broken weak-enrolment", "{class}");
    }
}

#[test]
fn a_new_user_logs_in_with_what_they_have_shown() {
    let at_once = beside_a_login("register", "B: {class: register, results: {ok: Done}}");
    assert_eq!(judge(&at_once, TWO), "broken");
    for others in ["role: admin", "enrolled: mobile"] {
        let policy = format!("rules: [{{name: two, {others}, factors: 2}}]");
        assert_eq!(judge(&at_once, &policy), "proved", "{others}");
    }
    let again = "Again: {class: password, properties: {namedUser: true}, results: {ok: Done}}";
    let flow = at_once.replace(
        "register, results: {ok: Done}}",
        &format!("register, results: {{ok: Again}}}}\n  {again}"),
    );
    assert_eq!(judge(&flow, TWO), "proved");
    assert_eq!(judge(&flow, "rules: [{name: sms, role: admin, through: [Sms]}]"), "proved");
}
