//! Whose factor a code or key is, and what else a flow can give away.

use super::{TWO, after_password, dispatch, judge, page, script, set, tan};

const VOUCHED: &str = "rules: [{name: two, factors: 2}]\nstates: {B: {proves: {ok: possession}}}";

#[test]
fn a_recipient_that_can_be_the_same_for_all_users_is_nobodys() {
    for (recipient, verdict) in [
        ("${sess:mobile}@sms.example", "proved"),
        ("${request:userId}@bank.example", "proved"),
        ("#{inargs.via == 'mail' ? sess.email : sess.mobile}", "proved"),
        ("#{StringUtils.defaultIfEmpty(sess.mobile, sess.email)}", "proved"),
        ("+41790000000", "broken shared-factor"),
        ("desk@${request:domain}.example", "broken shared-factor"),
        ("#{empty sess.mobile ? 'desk@bank.example' : sess.mobile}", "broken shared-factor"),
        ("#{sess.getOrDefault('mobile', '+41790000000')}", "broken shared-factor"),
        ("${sess:mobile:.+:+41790000000}", "broken shared-factor"),
        ("#{inargs.via == 'mail' ? inargs.to : sess.mobile}", "broken caller-chosen-destination"),
    ] {
        assert_eq!(
            judge(&after_password(&format!("B: {}", tan(recipient, "Done"))), TWO),
            verdict,
            "{recipient}"
        );
    }
    let through_a_variable =
        format!("B: {}\n  C: {}", set("sess:to", "+41790000000", "C"), tan("${sess:to}", "Done"));
    assert_eq!(judge(&after_password(&through_a_variable), TWO), "broken shared-factor");
}

#[test]
fn a_gateways_request_decides_where_the_code_goes() {
    for (to, verdict) in [
        ("${notes:tan.http.receivers}", "proved"),
        ("${sess:email}", "proved"),
        ("+41790000000", "broken shared-factor"),
        ("${inargs:to}", "broken caller-chosen-destination"),
        ("sms", "proved message-without-recipient"),
    ] {
        let request = format!(
            "httpUrl: 'https://sms.example/send', httpParam.to: '{to}', httpParam.code: '${{sess:mtan.challenge}}'"
        );
        let rest = format!(
            "B: {{class: tan, properties: {{channel: http, recipient: '${{sess:mobile}}', {request}}}, results: {{ok: Done}}}}"
        );
        assert_eq!(judge(&after_password(&rest), TWO), verdict, "{to}");
    }
}

#[test]
fn so_does_a_state_that_passes_it_on() {
    for (to, verdict) in [
        ("${notes:tan.http.receivers}", "proved"),
        ("desk@bank.example", "broken shared-factor"),
        ("${inargs:to}", "broken caller-chosen-destination"),
    ] {
        let rest = format!(
            "B: {{TAN, results: {{ok: Done, challengeSent: Relay}}}}
  Relay: {{class: http, properties: {{url: 'https://sms.example/send', param.to: '{to}', param.code: '${{sess:mtan.challenge}}'}}, results: {{ok: B}}}}"
        );
        assert_eq!(judge(&after_password(&rest), TWO), verdict, "{to}");
    }
}

#[test]
fn the_policy_can_accept_what_all_users_share_but_not_what_the_caller_chooses() {
    let totp =
        |key| format!("B: {{class: totp, properties: {{secret: '{key}'}}, results: {{ok: Done}}}}");
    assert_eq!(judge(&after_password(&totp("env://KEY")), TWO), "broken shared-factor");
    assert_eq!(judge(&after_password(&totp("env://KEY")), VOUCHED), "proved");
    assert_eq!(
        judge(&after_password(&format!("B: {}", tan("+41790000000", "Done"))), VOUCHED),
        "proved"
    );
    assert_eq!(
        judge(&after_password(&totp("${inargs:key}")), VOUCHED),
        "broken caller-chosen-destination"
    );
}

#[test]
fn only_the_policy_can_say_that_one_tap_is_two_factors() {
    let flow = "states:
  B:
    class: fido-uaf
    properties: {fidoUafServerUrl: 'https://fido.example', dispatchInformation: '{}', proves: 'possession, inherence'}
    results: {ok: Done}";
    assert_eq!(judge(flow, TWO), "broken");
    assert_eq!(judge(flow, &VOUCHED.replace("possession", "[possession, inherence]")), "proved");
}

#[test]
fn verifying_a_new_number_spoils_no_code_to_the_old_one() {
    let rest =
        format!("B: {}\n  C: {}", tan("${inargs:number}", "C"), tan("${sess:mobile}", "Done"));
    assert_eq!(judge(&after_password(&rest), TWO), "proved caller-chosen-destination");
}

#[test]
fn a_code_that_a_condition_reads_has_leaked() {
    let asks = "#{sess['mtan.challenge'].startsWith(inargs.guess)}";
    let after_a_wrong_guess = |state: String| {
        let rest = format!(
            "B: {{TAN, allow: unbounded-guesses, results: {{ok: Done, inputFalse: C}}}}\n  C: {state}"
        );
        judge(&after_password(&rest), TWO)
    };
    assert_eq!(after_a_wrong_guess(dispatch(asks, "B", "Error")), "broken code-shown");
    assert_eq!(
        after_a_wrong_guess(set(&format!("{asks}?sess:near"), "1", "B")),
        "broken code-shown"
    );
    assert_eq!(
        after_a_wrong_guess(format!("{{class: set, results: {{\"ok:{asks}\": B}}}}")),
        "broken code-shown"
    );
    assert_eq!(
        after_a_wrong_guess(dispatch("#{empty sess['mtan.challenge']}", "Error", "B")),
        "proved"
    );
    for attribute in ["validation", "renderElement"] {
        let gui =
            format!("{{elements: [{{name: mtanresponse, type: text, {attribute}: \"{asks}\"}}]}}");
        let rest = format!("B: {{TAN, results: {{ok: Done}}, response: {{gui: {gui}}}}}");
        assert_eq!(judge(&after_password(&rest), TWO), "broken code-shown", "{attribute}");
    }
}

#[test]
fn a_key_inside_an_answer_that_is_shown_has_leaked() {
    for (part, verdict) in [
        ("/name", "proved"),
        ("/totp/keyName", "proved"),
        ("body", "broken code-shown"),
        ("/totp", "broken code-shown"),
        ("/totp/key?", "broken code-shown"),
    ] {
        let rest = format!(
            "B: {{class: http, properties: {{url: 'https://crm.example/${{request:userId}}', 'sess:key': /totp/key, 'sess:shown': '{part}'}}, results: {{ok: C}}}}
  C: {}
  D: {}
  E: {{class: totp, properties: {{secret: '${{sess:key}}'}}, results: {{ok: Done}}}}",
            page("${sess:shown}", "D"),
            dispatch("#{empty sess.key}", "Error", "E"),
        );
        assert_eq!(judge(&after_password(&rest), TWO), verdict, "{part}");
    }
}

#[test]
fn roles_that_the_caller_has_a_say_in_are_reported() {
    let roles = |value| {
        let rest = format!(
            "B: {}\n  C: {}\n  D: {}",
            tan("${sess:mobile}", "C"),
            set("sess:r", value, "D"),
            set("sess:ch.nevis.session.secroles", "${sess:r}", "Done")
        );
        judge(&after_password(&rest), TWO)
    };
    for value in [
        "${inargs:r}",
        "user,${header:X-Role}",
        "${request:requiredRoles}",
        "#{empty cookie.a ? 'user' : 'admin'}",
    ] {
        assert_eq!(roles(value), "proved caller-chosen-role", "{value}");
    }
    for value in [
        "user",
        "${request:actualRoles},verified",
        "#{sess.email.endsWith('@bank.example') ? 'staff' : 'user'}",
    ] {
        assert_eq!(roles(value), "proved", "{value}");
    }
}

#[test]
fn a_token_is_for_the_response_that_logs_in() {
    let flow = |claim: &str, then: &str| {
        let token = format!("C: {{class: jwt, properties: {{{claim}}}, results: {{ok: D}}}}");
        judge(
            &after_password(&format!("B: {}\n  {token}\n  D: {then}", tan("${sess:mobile}", "C"))),
            TWO,
        )
    };
    let at_login = "{class: done, response: {args: {token: '${notes:token}'}}}";
    assert_eq!(flow("out.custom.theme: '${inargs:theme}'", at_login), "proved");
    assert_eq!(flow("", &set("outargs:token", "${notes:token}", "Done")), "proved");
    let call = "{class: http, properties: {url: 'https://api.example', header.Authorization: 'Bearer ${notes:token}'}, results: {ok: Done}}";
    assert_eq!(flow("", call), "proved");

    assert_eq!(flow("", &page("${notes:token}", "Done")), "proved token-shown");
    let waits =
        format!("{}\n  E: {}", set("outargs:token", "${notes:token}", "E"), page("Hello", "Done"));
    assert_eq!(flow("", &waits), "proved token-shown");
    for claim in ["out.subject", "out.audience", "out.custom.scope"] {
        assert_eq!(
            flow(&format!("{claim}: '${{inargs:a}}'"), at_login),
            "proved caller-chosen-claim",
            "{claim}"
        );
    }
}

#[test]
fn a_scripts_default_is_nobodys_too() {
    for (script, verdict) in [
        ("session.to = session.mobile ?: session.email", "proved"),
        ("session.to = session.mobile + '@sms.example'", "proved"),
        ("session.to = session.mobile ?: '+41790000000'", "broken shared-factor"),
        (
            "def to = 'desk@bank.example'; if (session.email) to = session.email; session.to = to",
            "broken shared-factor",
        ),
        (
            "if (session.mobile) session.to = session.mobile else session.to = '+41790000000'",
            "broken shared-factor",
        ),
    ] {
        let state = format!(
            "{{class: script, properties: {{script: \"{script}\"}}, results: {{default: C}}}}"
        );
        let rest = format!("B: {state}\n  C: {}", tan("${sess:to}", "Done"));
        assert_eq!(judge(&after_password(&rest), TWO), verdict, "{script}");
    }
}

/// Fetches a key into `sess:key`, and checks its code after `between`, which starts at `C`.
fn with_fetched_key(between: &str) -> String {
    after_password(&format!(
        "B: {{class: http, properties: {{url: 'https://keys.example/users/${{request:userId}}/totp', 'sess:key': /key}}, results: {{ok: C}}}}
  {between}
  Code: {{class: totp, properties: {{secret: '${{sess:key}}'}}, results: {{ok: Done}}}}"
    ))
}

#[test]
fn the_presence_of_a_copy_of_a_key_is_harmless_but_not_that_of_an_answer_about_it() {
    for (value, verdict) in
        [("${sess:key}", "proved"), ("${sess:key:^${inargs:guess}}", "broken code-shown")]
    {
        let between = format!(
            "C: {}\n  D: {}\n  E: {}",
            set("notes:first", value, "D"),
            set("notes:second", "${notes:first}", "E"),
            dispatch("#{empty notes.second}", "Error", "Code")
        );
        assert_eq!(judge(&with_fetched_key(&between), TWO), verdict, "{value}");
    }
}

#[test]
fn a_key_is_found_in_any_answer_that_may_hold_it() {
    for (url, part, verdict) in [
        ("KEYS.example:443/users/#{request.userId}/totp", "body", "broken code-shown"),
        ("keys.example/users/${request:userId}", "body", "broken code-shown"),
        ("keys.example/users/${request:userId}", "/totp", "broken code-shown"),
        ("keys.example/users/${request:userId}/totp/next", "/key", "broken code-shown"),
        ("keys.example/users/${request:userId}", "/name", "proved"),
        ("keys.example/terms", "body", "proved"),
    ] {
        let between = format!(
            "C: {{class: http, properties: {{url: 'https://{url}', 'sess:text': {part}}}, results: {{ok: D}}}}\n  D: {}",
            page("${sess:text}", "Code")
        );
        assert_eq!(judge(&with_fetched_key(&between), TWO), verdict, "{url} {part}");
    }
}

#[test]
fn what_others_know_of_a_user_is_no_key() {
    for part in ["sess:email", "sess:ch.adnovum.nevisidm.user.extId", "request:actualRoles"] {
        let code = format!(
            "B: {{class: totp, properties: {{secret: 'AAAA${{{part}}}'}}, results: {{ok: Done}}}}"
        );
        let found = judge(&after_password(&code), TWO);
        assert!(found.starts_with("broken code-shown"), "{part}: {found}");
    }
}

#[test]
fn a_gateways_fixed_number_is_not_made_the_users_by_a_reference() {
    let code = "B: {class: tan, properties: {channel: http, recipient: '${sess:mobile}', httpUrl: 'https://sms.example', httpParam.to: '+41790000000', httpParam.text: '${sess:mtan.challenge}', httpParam.ref: '${request:userId}'}, results: {ok: Done}}";
    assert_eq!(judge(&after_password(code), TWO), "broken shared-factor");
    assert_eq!(
        judge(&after_password(&code.replace("+41790000000", "${sess:mobile}")), TWO),
        "proved"
    );
}

fn mail(receivers: &str, body: &str, next: &str) -> String {
    format!(
        "{{class: mail, properties: {{receivers: '{receivers}', body: '{body}', smtpHost: mail.example, mail.smtp.ssl.enable: true}}, results: {{ok: {next}}}}}"
    )
}

#[test]
fn a_code_is_worth_the_cheapest_contact_that_it_is_passed_on_to() {
    let flow = |body| {
        let code = tan("${sess:mobile}", "Done, challengeSent: Copy");
        after_password(&format!(
            "B: {{class: http, properties: {{url: 'https://crm.example', method: POST, param.user: '${{request:userId}}'}}, results: {{ok: Code}}}}\n  Code: {code}\n  Copy: {}",
            mail("${sess:email}", body, "Code")
        ))
    };
    let policy = format!("{TWO}\nstates: {{B: {{replaces: [email]}}}}");
    assert!(judge(&flow("A code was sent."), &policy).starts_with("proved"));
    assert!(judge(&flow("${sess:mtan.challenge}"), &policy).starts_with("broken"));
}

#[test]
fn a_token_must_not_be_mailed_to_where_the_caller_chooses() {
    for (receivers, verdict) in
        [("${sess:email}", "proved"), ("${inargs:to}", "proved token-shown")]
    {
        let rest = format!(
            "B: {{class: jwt, results: {{ok: C}}}}\n  C: {}\n  Code: {{class: totp, results: {{ok: Done}}}}",
            mail(receivers, "${notes:token}", "Code")
        );
        assert_eq!(judge(&after_password(&rest), TWO), verdict, "{receivers}");
    }
}

#[test]
fn a_fixed_recipient_beside_the_user_makes_the_code_everyones() {
    const OWN: &str = "${notes:tan.http.receivers}";
    for (request, verdict) in [
        (format!("httpParam.to: '{OWN},+41790000000'"), "broken shared-factor"),
        (
            format!("httpParam.to: '{OWN}', httpParam.bcc: desk@bank.example"),
            "broken shared-factor",
        ),
        (format!(r#"httpContent: '{{"to": ["+41790000000", "{OWN}"]}}'"#), "broken shared-factor"),
        (
            format!(r#"httpContent: '{{"to": "+41790000000", "ref": "{OWN}"}}'"#),
            "broken shared-factor",
        ),
        (format!(r#"httpContent: '{{"from": "+41790000000", "to": "{OWN}"}}'"#), "proved"),
        (
            format!("httpParam.to: '{OWN}', httpParam.from: '+41790000000', httpParam.copy: 'no'"),
            "proved",
        ),
        (format!("httpParam.to: '{OWN},${{request:domain}}'"), "broken shared-factor"),
        (
            format!("httpParam.to: '{OWN}', httpParam.bccAddress: 'Desk <d@bank.example>'"),
            "broken shared-factor",
        ),
        (format!("httpParam.to: '{OWN}', httpParam.from.phone: '+41790000000'"), "proved"),
        (format!("httpParam.to: '{OWN}', httpHeader.X-Request-Id: '${{header:X-Id}}'"), "proved"),
    ] {
        let rest = format!(
            "B: {{class: tan, properties: {{channel: http, recipient: '${{sess:mobile}}', httpUrl: 'https://sms.example/${{sess:mtan.challenge}}', {request}}}, results: {{ok: Done}}}}"
        );
        assert_eq!(judge(&after_password(&rest), TWO), verdict, "{request}");
    }
    for (recipient, verdict) in [
        ("desk+${request:userId}@bank.example", "broken shared-factor"),
        ("desk@${sess:email:@(.*)}", "broken shared-factor"),
        ("${request:userId}@bank.example", "proved"),
    ] {
        let rest = format!("B: {}", tan(recipient, "Done"));
        assert_eq!(judge(&after_password(&rest), TWO), verdict, "{recipient}");
    }
}

#[test]
fn a_script_may_let_the_caller_pick_between_the_users_contacts() {
    for (other, verdict) in [
        ("session.email", "proved"),
        ("[mail: session.email][inargs.via]", "proved"),
        ("[session.mobile, '+41790000000'].join(',')", "broken shared-factor"),
        ("inargs.number", "broken caller-chosen-destination"),
        ("'+41790000000'", "broken shared-factor"),
    ] {
        let choice = script(&format!("session.to = inargs.via ? {other} : session.mobile"), "C");
        let rest = format!("B: {choice}\n  C: {}", tan("${sess:to}", "Done"));
        assert_eq!(judge(&after_password(&rest), TWO), verdict, "{other}");
    }
}
