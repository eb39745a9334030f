//! Who decides whether a login gets a role.

use super::{TWO, after_password, dispatch, judge, page, script, set, tan};

const ROLES: &str = "sess:ch.nevis.session.secroles";
const CHOSEN: &str = "proved caller-chosen-role";

/// Two factors, and then `rest`, which starts at `C`.
fn after_login(rest: &str) -> String {
    judge(&after_password(&format!("B: {{class: totp, results: {{ok: C}}}}\n  {rest}")), TWO)
}

fn grant() -> String {
    format!("Grant: {}", set(ROLES, "admin", "Done"))
}

#[test]
fn whoever_decides_the_way_to_a_role_has_a_say_in_it() {
    for (condition, verdict) in [
        ("${inargs:admin}", CHOSEN),
        ("#{sess.email == 'root@bank.example'}", "proved"),
        ("#{request.inNetwork('10.0.0.0/8')}", "proved"),
    ] {
        let (fork, grant) = (dispatch(condition, "D", "Done"), grant());
        for granting in [
            format!("C: {}", set(&format!("{condition}?{ROLES}"), "admin", "Done")),
            format!("C: {}\n  {grant}", dispatch(condition, "Grant", "Done")),
            format!("C: {}\n  {grant}", dispatch(condition, "Done", "Grant")),
            format!("C: {fork}\n  D: {}\n  {grant}", page("Welcome", "Grant")),
            format!("C: {fork}\n  D: {}\n  {grant}", dispatch("${sess:email}", "Grant", "Done")),
            format!(
                "C: {}\n  D: {}\n  E: {}\n  {grant}",
                dispatch(condition, "D", "E"),
                set("sess:wanted", "true", "E"),
                dispatch("${sess:wanted}", "Grant", "Done")
            ),
        ] {
            assert_eq!(after_login(&granting), verdict, "{granting}");
        }
    }
}

#[test]
fn so_has_whoever_decides_a_scripts_branch() {
    for (test, verdict) in
        [("request.getHttpHeader('X-Admin')", CHOSEN), ("session.email == 'root'", "proved")]
    {
        let adding = script(&format!("if ({test}) response.addActualRole('admin')"), "Done");
        assert_eq!(after_login(&format!("C: {adding}")), verdict, "{test}");
        let routing = format!("if ({test}) {{ response.setResult('raise'); return }}");
        let routing = script(&routing, "Done, raise: Grant");
        assert_eq!(after_login(&format!("C: {routing}\n  {}", grant())), verdict, "{test}");
    }
}

#[test]
fn a_choice_that_changes_no_role_is_no_say() {
    let by_record = dispatch("#{sess.email == 'root@bank.example'}", "Grant", "Done");
    for before in [
        // Both ways meet again, or one gives no login.
        format!("C: {}\n  D: {}", dispatch("${inargs:news}", "D", "E"), page("News", "E")),
        format!("C: {}\n  D: {}", dispatch("${inargs:help}", "D", "E"), page("Help", "C")),
        format!("C: {}", dispatch("${inargs:cancel}", "Error", "E")),
        format!("C: {}", dispatch("${inargs:again}", "A", "E")),
        format!("C: {}", script("if (inargs.debug) LOG.info('here')", "E")),
    ] {
        assert_eq!(
            after_login(&format!("{before}\n  E: {by_record}\n  {}", grant())),
            "proved",
            "{before}"
        );
    }
}

#[test]
fn a_role_is_earned_by_a_check_that_the_other_way_lacks() {
    let fork = dispatch("${inargs:more}", "D", "Done");
    let earned = format!("C: {fork}\n  D: {}\n  {}", tan("${sess:mobile}", "Grant"), grant());
    assert_eq!(after_login(&earned), "proved");
    let alike = format!(
        "C: {}\n  D: {}\n  E: {}\n  {}",
        dispatch("${inargs:more}", "D", "E"),
        tan("${sess:mobile}", "Grant"),
        tan("${sess:mobile}", "Done"),
        grant()
    );
    assert_eq!(after_login(&alike), CHOSEN);
}

#[test]
fn a_role_that_every_login_gets_is_nobodys_choice() {
    let both = format!("D: {}\n  {}", set(ROLES, "admin", "Done"), grant());
    let fork = dispatch("${inargs:short}", "D", "Grant");
    assert_eq!(after_login(&format!("C: {fork}\n  {both}")), "proved");
    let validating =
        "if (!inargs.terms) { response.setResult('no'); return }; response.addActualRole('user')";
    for (refused, verdict) in [("Error", "proved"), ("Done", CHOSEN)] {
        let state = script(validating, &format!("Done, no: {refused}"));
        assert_eq!(after_login(&format!("C: {state}")), verdict, "{refused}");
    }
}

#[test]
fn whoever_words_the_question_to_a_service_has_a_say_in_its_answer() {
    for (email, verdict) in [("${inargs:email}", CHOSEN), ("${sess:email}", "proved")] {
        let asking = format!(
            "C: {{class: http, properties: {{url: 'https://crm.example/admins?email={email}', 'status:none': 404}}, results: {{ok: Grant, none: Done}}}}"
        );
        assert_eq!(after_login(&format!("{asking}\n  {}", grant())), verdict, "{email}");
    }
}

#[test]
fn what_one_user_has_earned_is_not_the_next_ones() {
    for (again, verdict) in [("A", CHOSEN), ("{next: A, startOver: true}", "proved")] {
        let rest = format!(
            "B: {}\n  Mark: {}\n  C: {{class: totp, results: {{ok: D, failed: {again}}}}}\n  D: {}\n  {}",
            dispatch("#{request.userId == 'root'}", "Mark", "C"),
            set("sess:isRoot", "true", "C"),
            dispatch("${sess:isRoot}", "Grant", "Done"),
            grant()
        );
        assert_eq!(judge(&after_password(&rest), TWO), verdict, "{again}");
    }
}

#[test]
fn anyone_with_a_login_can_ask_for_a_step_up() {
    for (entry, verdict) in [("Grant", CHOSEN), ("Code", "proved")] {
        let flow = format!(
            "domains: {{app: {{entries: {{authenticate: A, stepup: {entry}}}}}}}\n{}\n  Code: {}\n  {}",
            after_password("B: {class: totp, results: {ok: Done}}"),
            tan("${sess:mobile}", "Grant").replacen(
                "class: tan",
                "class: tan, allow: unreachable-state",
                1
            ),
            grant()
        );
        assert_eq!(judge(&flow, TWO), verdict, "{entry}");
    }
}

#[test]
fn to_pick_between_tokens_is_to_pick_their_claims() {
    let token = |claim| format!("{{class: jwt, properties: {{{claim}}}, results: {{ok: Done}}}}");
    for (claim, verdict) in
        [("out.custom.scope: admin", "proved caller-chosen-claim"), ("out.audience: api", "proved")]
    {
        let rest =
            format!("C: {}\n  D: {}", dispatch("${inargs:token}", "D", "Done"), token(claim));
        assert_eq!(after_login(&rest), verdict, "{claim}");
    }
    let [one, other] = ["out.audience: bank", "out.audience: shop"].map(token);
    let rest = format!("C: {}\n  D: {one}\n  E: {other}", dispatch("${inargs:bank}", "D", "E"));
    assert_eq!(after_login(&rest), "proved caller-chosen-claim");
}
