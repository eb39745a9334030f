//! Notices of changes and the link of a code, as scenarios, proofs and `diff` see them.

use crate::harness::{Finished, Folder, assert_says};

const FLOW: &str = "
domains: {code: {entry: Password}, change: {entry: Known}, app: {entry: Owner}}
states:
  Password: {class: password, results: {ok: Tan}}
  Text: {class: tan, properties: {recipient: '${sess:mobile}@sms.example', sender: sms@example.com}, results: {ok: Done}}
  Tan:
    class: tan
    properties: {recipient: '${sess:email}', sender: login@example.com, autoRegenerate: false, link: true}
    results: {ok: Done, failed: Failed}
  Known: {class: password, results: {ok: Change}}
  Change: {class: password-change, results: {ok: Done}}
  Owner: {class: password, results: {ok: Codes}}
  Codes: {class: recovery-code-enrol, results: {ok: Done}}
  Own: {class: mail, properties: {smtpHost: localhost, receivers: '${sess:email}', subject: Own}, results: {ok: Done}}
  Done: {class: done}
  Failed: {class: error}
";

const SIGN_IN: &str = "post: {username: ann, password: secret}";
const CHANGE: &str =
    "post: {oldPassword: secret, newPassword: a long new one, repeatedPassword: a long new one}";

/// Runs one scenario. `steps` are on one line.
fn run(folder: Folder, flow: &str, steps: &str) -> Finished {
    let file = format!(
        "flow: flow.yaml\n\
         users: {{ann: {{password: secret, email: ann@example.com}}, bob: secret}}\n\
         scenarios: {{it: [{steps}]}}"
    );
    folder.write("flow.yaml", flow).write("a.test.yaml", file).run(&["test", "a.test.yaml"])
}

#[track_caller]
fn assert_passes(flow: &str, steps: &str) {
    assert_says(&run(Folder::new(), flow, steps), 0, &["1 passed, 0 failed"]);
}

fn change_sends(sent: &str) -> String {
    format!(
        "{{domain: change, {SIGN_IN}}}, {{{CHANGE}, expect: {{status: AUTH_DONE, sent: {sent}}}}}"
    )
}

#[test]
fn a_notice_goes_through_the_first_mail_server_that_is_not_for_phones() {
    let text = "The password of your account ann was changed on 2030-01-01 00:00 UTC.";
    let notice =
        format!("{{to: ann@example.com, from: login@example.com, text: {{contains: '{text}'}}}}");
    assert_passes(FLOW, &change_sends(&notice));
    assert_passes(&format!("engine: {{notices: Own}}{FLOW}"), &change_sends("{from: noreply}"));
    let no_server =
        run(Folder::new(), &format!("engine: {{notices: Done}}{FLOW}"), &change_sends("none"));
    assert_says(&no_server, 1, &["`notices` names `Done`, which has no mail server"]);
}

#[test]
fn each_class_that_changes_a_password_or_a_factor_tells_the_user() {
    for (class, fields, text) in [
        (
            "idm-password-change",
            "isiwebpasswd: secret, isiwebnewpw1: a long new one, isiwebnewpw2: a long new one",
            "password",
        ),
        ("totp-enrol", "code: $totp", "authenticator app"),
        (
            "passkey-enrol, properties: {origin: 'https://login.example.com'}",
            "passkey.response: $passkey",
            "passkey",
        ),
    ] {
        let steps = format!(
            "{{domain: app, {SIGN_IN}, expect: {{sent: none}}}}, \
             {{post: {{{fields}}}, expect: {{status: AUTH_DONE, sent: {{text: {{contains: {text}}}}}}}}}"
        );
        assert_passes(&FLOW.replace("recovery-code-enrol", class), &steps);
    }
}

#[test]
fn a_link_confirms_a_new_address_and_the_old_one_is_told() {
    let steps = format!(
        "{{domain: app, {SIGN_IN}}}, {{post: {{email: new@example.com}}}}, \
         {{post: {{code: '', resend: ''}}, expect: {{sent: new@example.com}}}}, \
         {{follow: $oldLink, expect: {{reason: link-gone}}}}, \
         {{client: other, domain: app, follow: $link, expect: {{reason: other-browser}}}}, \
         {{follow: $link, expect: {{status: AUTH_DONE, sent: ann@example.com}}}}"
    );
    let class = "contact-set, properties: {link: true}";
    assert_passes(&FLOW.replace("recovery-code-enrol", class), &steps);
}

#[test]
fn a_change_succeeds_without_a_notice() {
    assert_passes(&format!("engine: {{notices: false}}{FLOW}"), &change_sends("none"));
    assert_passes(FLOW, &change_sends("none").replace("ann", "bob"));
    assert_passes(FLOW, &format!("{{channel: down}}, {}", change_sends("none")));
    let with_own =
        FLOW.replace("password-change, results: {ok: Done", "password-change, results: {ok: Own");
    assert_passes(&with_own, &change_sends("{subject: Own}"));
}

#[test]
fn a_notice_is_in_the_users_language_and_the_dictionary_overrides_it() {
    let folder = Folder::new().write("LitDict_fr.properties", "notice.added.subject={1} : {3}");
    let steps = format!(
        "{{domain: app, query: {{language: fr}}, {SIGN_IN}}}, {{post: {{saved: ''}}, expect: {{sent: \
         {{subject: 'ann : codes de récupération', text: {{contains: contactez-nous}}}}}}}}"
    );
    assert_says(&run(folder, FLOW, &steps), 0, &["1 passed"]);
}

#[test]
fn one_kind_of_notice_is_limited_and_silences_no_other() {
    let enrol = |sent| {
        format!("{{domain: app, {SIGN_IN}}}, {{post: {{saved: ''}}, expect: {{sent: {sent}}}}}")
    };
    let (told, untold) = (enrol("ann@example.com"), enrol("none"));
    let ten = [told.as_str(); 10].join(", ");
    assert_passes(FLOW, &format!("{ten}, {untold}, {}", change_sends("ann@example.com")));
    assert_passes(FLOW, &format!("{ten}, {{wait: 16m}}, {told}"));
}

#[test]
fn a_link_works_once_and_only_for_the_client_that_asked() {
    let link = "{matches: 'https://login.example.com/auth/code/link/.{20}#.{8}[.][A-Z]{6}'}";
    let steps = format!(
        "{{{SIGN_IN}, expect: {{sent: {{link: {link}, text: {{contains: $link}}}}}}}}, \
         {{client: other, follow: $link, expect: {{reason: other-browser}}}}, \
         {{post: {{mtanresponse: '', mtanresend: true}}}}, \
         {{follow: $oldLink, expect: {{reason: link-gone}}}}, \
         {{follow: $link, expect: {{user: ann, factors: [knowledge, possession]}}}}, \
         {{client: other, verify: {{}}, expect: denied}}, \
         {{follow: $link, expect: {{reason: link-gone}}}}"
    );
    assert_passes(FLOW, &steps);
}

#[test]
fn a_link_lives_as_long_as_its_code() {
    let gone = "{follow: $link, expect: {reason: link-gone}}";
    assert_passes(FLOW, &format!("{{{SIGN_IN}}}, {{wait: 301}}, {gone}"));
    assert_passes(FLOW, &format!("{{{SIGN_IN}}}, {{post: {{mtanresponse: $wrongTan}}}}, {gone}"));
    assert_passes(
        FLOW,
        &format!("{{{SIGN_IN}}}, {{post: {{mtanresponse: $tan}}, expect: AUTH_DONE}}, {gone}"),
    );
    let unsent = "{channel: down, post: {mtanresponse: '', mtanresend: true}, expect: {error: 99}}";
    assert_passes(FLOW, &format!("{{{SIGN_IN}}}, {unsent}, {{follow: $link, expect: AUTH_DONE}}"));
}

#[test]
fn a_link_that_the_flow_places_is_not_added_again() {
    let template = "link: true, messageTemplate: '${sess:mtan.link} or ${sess:mtan.challenge}'";
    let text = "{matches: 'https://[^ ]+ or [A-Z]{6}'}";
    let steps = format!("{{{SIGN_IN}, expect: {{sent: {{text: {text}}}}}}}");
    assert_passes(&FLOW.replace("link: true", template), &steps);
}

#[test]
fn a_page_that_shows_the_link_gives_the_code_away() {
    let check = |shown: &str| {
        let page = format!(
            "    response: {{value: AUTH_CONTINUE, gui: {{label: '${{sess:{shown}}}', \
             elements: [{{name: mtanresponse, type: text}}]}}}}\n  Known:"
        );
        let folder = Folder::new().write("flow.yaml", FLOW.replace("  Known:", &page));
        let folder = folder.write("policy.yaml", "rules: [{name: two, domain: code, factors: 2}]");
        folder.run(&["check", "flow.yaml", "--policy", "policy.yaml"])
    };
    assert_says(&check("mtan.canRegenerate"), 0, &["proved: two"]);
    assert_says(&check("mtan.link"), 1, &["BROKEN: two", "code-shown"]);
}

#[test]
fn diff_sees_a_new_link_and_notices_that_are_turned_off() {
    let diff = |old: &str, new: &str| {
        let folder = Folder::new().write("old.yaml", old).write("new.yaml", new);
        folder.run(&["diff", "--strict", "old.yaml", "new.yaml"])
    };
    assert_says(&diff(&FLOW.replace(", link: true", ""), FLOW), 1, &["weaker: ", "`link`"]);
    let off = format!("engine: {{notices: false}}{FLOW}");
    assert_says(&diff(FLOW, &off), 1, &["unrated", "notices"]);
}
