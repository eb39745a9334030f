//! What a call to a service can change.

use super::{TWO, after_password, judge, set, tan};
use crate::support::review;

/// The number is looked up, and may be saved first by a call with these properties.
fn save_then_look_up(save: &str) -> String {
    after_password(&format!(
        "B: {{class: http, properties: {{url: 'https://crm.example/phone/${{request:userId}}', 'sess:phone': /phone, 'status:none': 404}}, results: {{ok: Code, none: Save}}}}
  Save: {{class: http, allow: unvouched-call, properties: {{{save}}}, results: {{ok: B}}}}
  Code: {}",
        tan("${sess:phone}", "Done")
    ))
}

fn vouching(replaces: &str) -> String {
    format!("{TWO}\nstates: {{Save: {{replaces: {replaces}}}}}")
}

const SAVE: &str = "url: 'https://crm.example/number', param.user: '${request:userId}', param.phone: '${inargs:number}'";

#[test]
fn a_call_with_the_callers_data_needs_the_policys_word() {
    for method in ["POST", "put", "GET"] {
        let flow = save_then_look_up(&format!("{SAVE}, method: {method}"));
        assert_eq!(judge(&flow, TWO), "proved unvouched-call", "{method}");
        assert_eq!(judge(&flow, &vouching("[]")), "proved");
        assert_eq!(judge(&flow, &vouching("[totp]")), "proved");
        assert_eq!(judge(&flow, &vouching("[mobile]")), "broken weak-enrolment");
        // Which contact a service gives is not known.
        assert_eq!(judge(&flow, &vouching("email")), "broken weak-enrolment");
    }
}

#[test]
fn no_word_is_needed_of_a_call_that_reads_or_lacks_that_data_or_comes_late() {
    let post = format!("{SAVE}, method: POST");
    assert_eq!(judge(&save_then_look_up(&SAVE.replace("crm.", "log.")), TWO), "proved");
    assert_eq!(judge(&save_then_look_up(&post.replace("${inargs:number}", "none")), TWO), "proved");
    assert_eq!(judge(&save_then_look_up(&post), "rules: [{name: one, factors: 1}]"), "proved");
    assert_eq!(
        judge(&save_then_look_up(&post), "rules: [{name: code, through: Code}]"),
        "proved unvouched-call"
    );
    let late = format!(
        "B: {}\n  Save: {{class: http, properties: {{{post}}}, results: {{ok: Done}}}}",
        tan("${sess:mobile}", "Save")
    );
    assert_eq!(judge(&after_password(&late), TWO), "proved");
    assert_eq!(judge(&after_password(&late), &vouching("[mobile]")), "proved");
}

#[test]
fn the_callers_own_factors_pay_for_no_change_to_another_user() {
    let by = "header.X-By: '${request:userId}', method: POST";
    for request in [
        format!("url: 'https://crm.example/save', param.user_id: '${{inargs:a}}', {by}"),
        format!("url: 'https://crm.example/${{inargs:a}}/phone', {by}"),
        format!("url: 'https://crm.example/save?customer=${{inargs:a}}', {by}"),
        format!(
            "url: 'https://crm.example/save', body: '{{\"new\": {{\"login\" : \"${{inargs:a}}\"}}}}', {by}"
        ),
        format!("url: 'https://crm.example/save', param.email: '${{inargs:a}}', {by}"),
        "url: 'https://crm.example/save', param.whom: '${inargs:a}', method: POST".into(),
    ] {
        let save =
            format!("Save: {{class: http, properties: {{{request}}}, results: {{ok: Done}}}}");
        let flow = after_password(&format!("B: {}\n  {save}", tan("${sess:mobile}", "Save")));
        assert_eq!(judge(&flow, TWO), "proved unvouched-call", "{request}");
        assert_eq!(judge(&flow, &vouching("[mobile]")), "broken weak-enrolment", "{request}");
    }
}

/// A second domain posts to the management API, after these states.
fn managing(route: &str, user: &str, checks: &str) -> String {
    let body = format!(
        "'{{\"requestObject\": {{\"userId\": \"{user}\", \"value\": \"${{inargs:value}}\"}}}}'"
    );
    let states = after_password(&format!("B: {}", tan("${sess:mobile}", "Done")));
    format!(
        "domains: {{app: {{entry: A}}, manage: {{entry: First}}}}
{states}
  {checks}
  Save: {{class: http, properties: {{url: 'http://127.0.0.1:9091{route}', method: POST, body: {body}}}, results: {{ok: Error}}}}"
    )
}

#[test]
fn calls_to_the_management_api_are_known() {
    let own = "${request:userId}";
    let by_password = "First: {class: password, results: {ok: Save}}";
    let by_both = format!(
        "First: {{class: password, results: {{ok: Code}}}}\n  Code: {}",
        tan("${sess:mobile}", "Save")
    );
    let by_name = format!("First: {}", set("request:userId", "${inargs:name}", "Save"));
    for (route, user, checks, verdict) in [
        ("/user/contact/update", own, by_password, "broken weak-enrolment"),
        ("/user/update", own, by_password, "broken weak-enrolment"),
        ("/credential/reset", own, &by_name, "broken weak-enrolment"),
        ("/user/contact/update", own, &by_both, "proved"),
        // Two factors of the caller's own change another user's number.
        ("/user/contact/update", "${inargs:user}", &by_both, "broken weak-enrolment"),
        ("/user/detail", own, by_password, "proved"),
        ("/user/role", own, by_password, "proved unvouched-call"),
    ] {
        assert_eq!(
            judge(&managing(route, user, checks), TWO),
            verdict,
            "{route} of {user} after {checks}"
        );
    }
}

#[test]
fn a_call_about_who_gets_in_needs_the_policys_word_without_the_callers_data() {
    let enveloped = r#"body: '{"requestObject": {"userId": "${request:userId}"}}'"#;
    for (method, path, body, verdict) in [
        ("POST", "/user/role", enveloped, "proved unvouched-call"),
        ("POST", "/admin/credential/unblock", enveloped, "proved unvouched-call"),
        ("PUT", "/user", enveloped, "broken weak-enrolment"),
        ("POST", "/user/block", enveloped, "proved"),
        ("DELETE", "/users/${request:userId}/mfa", "", "proved unvouched-call"),
        ("POST", "/users/${request:userId}/resetTotp", "", "proved unvouched-call"),
        ("POST", "/users/${request:userId}/devices/search", "", "proved"),
        ("POST", "/groups/admins/members", "", "proved unvouched-call"),
        ("POST", "/users/${request:userId}/reset2FA", "", "proved unvouched-call"),
        ("POST", "/users/${request:userId}/unblock", "", "proved unvouched-call"),
        ("POST", "/api?action=resetTotp", "", "proved unvouched-call"),
        ("PATCH", "/me", r#"body: '{"mfaEnabled": false}'"#, "proved unvouched-call"),
        ("POST", "/audit", r#"body: '{"event": "password-change"}'"#, "proved"),
        ("GET", "/users/${request:userId}/password-change-required", "", "proved"),
        ("DELETE", "/carts/${request:userId}", "", "proved"),
    ] {
        let rest = format!(
            "B: {{class: http, properties: {{url: 'https://idm.example{path}', method: {method}, {body}}}, results: {{ok: C}}}}\n  C: {}",
            tan("${sess:mobile}", "Done")
        );
        assert_eq!(judge(&after_password(&rest), TWO), verdict, "{method} {path}");
    }
}

#[test]
fn a_directorys_password_is_a_password_too() {
    let flow = format!(
        "states:
  A: {{class: ldap, properties: {{connection1: 'ldaps://dir.example', userBaseDN: 'dc=a'}}, results: {{ok: B, locked: Save}}}}
  B: {}
  Save: {{class: http, properties: {{{SAVE}}}, results: {{ok: Error}}}}",
        tan("${sess:mobile}", "Done")
    );
    assert_eq!(judge(&flow, &vouching("[password]")), "broken weak-enrolment");
    let ends = "Done: {class: done}\n  Error: {class: error}";
    let assumptions = review(&format!("{flow}\n  {ends}"), TWO).assumptions;
    let unique = "No two users below the base of `A` have the same id.".to_owned();
    assert!(assumptions.contains(&unique), "{assumptions:?}");
}

#[test]
fn a_service_proves_what_the_policy_says() {
    let flow = after_password(
        "B: {class: http, properties: {url: 'https://push.example/${request:userId}'}, results: {ok: Done}}",
    );
    assert_eq!(judge(&flow, TWO), "broken");
    let policy = format!("{TWO}\nstates: {{B: {{proves: {{ok: possession}}}}}}");
    assert_eq!(judge(&flow, &policy), "proved");
    let assumptions = review(&format!("{flow}\n  Done: {{class: done}}"), &policy).assumptions;
    assert!(assumptions.contains(&"`ok` of `B` proves possession.".to_owned()), "{assumptions:?}");
}

#[test]
fn a_word_about_what_the_flow_lacks_is_an_error() {
    let flow = save_then_look_up(SAVE) + "\n  Done: {class: done}";
    for (vouched, message, underlined) in [
        ("states: {Safe: {replaces: []}}", "the flow has no state `Safe`", "Safe"),
        ("states: {Save: {replaces: [moblie]}}", "there is no credential `moblie`", "moblie"),
        ("states: {Save: {proves: {okay: possession}}}", "`Save` never gives `okay`", "okay"),
        ("states: {Save: {}}", "this vouches for nothing", "Save"),
        ("sameUsers: [[A, Z]]", "the flow has no state `Z`", "Z"),
        ("sameUsers: [A, B]", "each item of `sameUsers` is a list of states", "A"),
    ] {
        let report = review(&flow, &format!("{TWO}\n{vouched}")).report;
        let found = report.diagnostics().into_iter().find(|found| found.message == message);
        assert_eq!(
            found.map(|found| report.sources().text(found.span)),
            Some(underlined),
            "{report:?}"
        );
        assert!(report.has_errors());
    }
    assert!(
        review(&flow, &format!("{TWO}\nstates:\n  Save:\n    replaces:\n")).report.has_errors()
    );
}

#[test]
fn a_get_is_no_mere_read_if_its_path_says_otherwise() {
    let copying =
        |url: &str| format!("{}, 'notes:status': /status", SAVE.replace("example/number", url));
    for (url, verdict) in [
        ("example/setPhone", "proved unvouched-call"),
        ("example/phone/update", "proved unvouched-call"),
        ("example/settings/address", "proved"),
    ] {
        assert_eq!(judge(&save_then_look_up(&copying(url)), TWO), verdict, "{url}");
    }
    let spelt_otherwise = SAVE.replace("crm.example/number", "CRM.example:443/phone");
    assert_eq!(judge(&save_then_look_up(&spelt_otherwise), TWO), "proved unvouched-call");
}

#[test]
fn a_header_about_the_request_neither_chooses_an_answer_nor_makes_it_the_users() {
    for (request, verdict) in [
        (
            "param.user: '${request:userId}', header.X-Request-Id: '${header:X-Request-Id}'",
            "proved",
        ),
        ("param.user: '${request:userId}', param.from: '${request:clientAddress}'", "proved"),
        ("header.X-User: '${request:userId}'", "proved"),
        ("header.X-Audit: '${request:userId}'", "broken shared-factor"),
        (
            "param.user: '${request:userId}', header.X-As: '${header:X-As}'",
            "broken caller-chosen-destination",
        ),
    ] {
        let rest = format!(
            "B: {{class: http, properties: {{url: 'https://crm.example/phone', 'sess:phone': /phone, {request}}}, results: {{ok: Code}}}}\n  Code: {}",
            tan("${sess:phone}", "Done")
        );
        assert_eq!(judge(&after_password(&rest), TWO), verdict, "{request}");
    }
}

#[test]
fn a_service_that_is_taken_at_its_word_must_be_asked_about_the_user() {
    let policy = format!("{TWO}\nstates: {{B: {{proves: {{ok: possession}}, replaces: []}}}}");
    for (user, verdict) in
        [("${request:userId}", "proved"), ("${inargs:who}", "broken caller-chosen-destination")]
    {
        let push = format!(
            "B: {{class: http, properties: {{url: 'https://push.example/ask', method: POST, param.user: '{user}', param.code: '${{inargs:code}}'}}, results: {{ok: Done}}}}"
        );
        assert_eq!(judge(&after_password(&push), &policy), verdict, "{user}");
    }
}
