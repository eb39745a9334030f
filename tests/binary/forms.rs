//! What people do with forms: double clicks, reloads, Back, second tabs, and giving up.

use crate::harness::{
    ALICE, Browser, Folder, Gateway, PASSWORD_FLOW, Page, Server, serve, tan_flow,
};

const BOB: &[(&str, &str)] = &[("username", "bob"), ("password", "battery staple")];
const WRONG: &[(&str, &str)] = &[("username", "alice"), ("password", "wrong")];
const STEP_UP: &str = "/auth/bank/stepup?rd=%2Fpay&level=auth.strong";
const STRONG: &str = "bank?level=auth.strong";

/// After the password, a choice leads to the terms, directly or by way of a code.
const CHOICE: &str = r#"
domains: {app: {entry: Password}}
states:
  Password: {class: password, results: {ok: Choose}}
  Choose:
    class: generic
    results: {left: Mark, right: Right}
    response: {gui: {label: Choose, elements: [{name: left, type: button}, {name: right, type: button}]}}
  Mark: {class: set, properties: {"sess:mark": marked}, results: {default: Left}}
  Left: {class: recovery-code, results: {ok: Right}}
  Right:
    class: generic
    results: {accept: Done}
    response: {gui: {label: "Terms <${sess:mark}>", elements: [{name: accept, type: button}]}}
  Done: {class: done}
"#;

fn bank() -> (Server, Gateway) {
    let gateway = Gateway::start();
    let server = serve(&tan_flow(&gateway), &[]);
    let bob = ["user", "add", "bob", "--password-stdin", "--email", "bob@example.com"];
    assert_eq!(server.folder.run_with_input(&bob, BOB[1].1).code, 0);
    (server, gateway)
}

/// Opens a login, and gives the answer to its first form.
fn sign_in(browser: &mut Browser, address: &str, fields: &[(&str, &str)]) -> Page {
    let form = browser.open(address);
    browser.submit(&form, fields)
}

fn weakly_signed_in(server: &Server) -> Browser {
    let mut browser = Browser::of(server);
    sign_in(&mut browser, "/auth/bank?rd=/home", ALICE);
    browser
}

#[test]
fn a_form_is_answered_by_a_redirect_whose_page_has_the_error_once() {
    let server = serve(PASSWORD_FLOW, &[]);
    let mut browser = Browser::of(&server);
    let form = browser.open("/auth/app?rd=%2Fhome");
    let answer = browser.post(&form, WRONG);
    let (status, address) = answer.pointer();
    assert!(status == 303 && address.starts_with("/auth/app?rd=%2Fhome&authgraph.page="));
    let page = browser.open(address);
    page.assert_shows(200, "The user name or password is wrong.");
    page.assert_shows(200, r#"value="alice""#);
    assert!(!browser.open(address).html().contains("is wrong"), "a reload shows the plain form");
    assert_eq!(browser.submit(&page, ALICE).pointer(), (303, "/home"));
}

#[test]
fn a_program_gets_its_page_at_once_whatever_it_accepts() {
    let server = serve(PASSWORD_FLOW, &[]);
    let mut program = server.client().with("accept", "text/html");
    program.post("/auth/app", WRONG).assert_shows(200, "is wrong");
    program.post("/auth/app", ALICE).assert_shows(200, "You are signed in");
    let mut curl = server.client();
    curl.post("/auth/app", ALICE);
    curl.get("/auth/app?rd=/home").assert_shows(200, r#"name="password""#);
}

#[test]
fn a_form_without_the_step_is_redirected_too_if_a_browser_sends_it() {
    let server = serve(PASSWORD_FLOW, &[]);
    let mut browser = Browser::of(&server);
    let answer = browser.0.with("sec-fetch-mode", "navigate").post("/auth/app", WRONG);
    assert_eq!(answer.status, 303);
    browser.follow(answer).assert_shows(200, "is wrong");
}

#[test]
fn a_wrong_password_sent_again_and_again_is_one_attempt() {
    let server = serve(PASSWORD_FLOW, &[]);
    let mut browser = Browser::of(&server);
    let form = browser.open("/auth/app");
    (0..8).for_each(|_| browser.submit(&form, WRONG).assert_shows(200, "is wrong"));
    browser.submit(&form, ALICE).assert_shows(200, "You are signed in");
}

#[test]
fn a_double_click_sends_one_code_and_signs_in_once() {
    let gateway = Gateway::stalled();
    let one = serve(&tan_flow(&gateway), &[]);
    let mut browser = Browser::of(&one);
    let form = browser.open("/auth/app?rd=/home");
    let (code, code_page) = std::thread::scope(|scope| {
        let (mut dropped, form) = (browser.clone(), &form);
        scope.spawn(move || dropped.post(form, ALICE));
        // The first request is now inside the flow.
        let code = gateway.code();
        let second = scope.spawn(|| browser.submit(form, ALICE));
        gateway.resume();
        (code, second.join().unwrap())
    });
    assert!(gateway.is_empty());

    let mut dropped = browser.clone();
    assert_eq!(dropped.post(&code_page, &[("code", &code)]).pointer(), (303, "/home"));
    assert_eq!(browser.submit(&code_page, &[("code", &code)]).pointer(), (303, "/home"));
    assert_eq!(browser.0.cookie, dropped.0.cookie);
    // The second click may also come after the first one's cookie.
    assert_eq!(browser.submit(&code_page, &[("code", &code)]).pointer(), (303, "/home"));
    assert_eq!(browser.user("app").unwrap(), "alice");
    assert_eq!(one.stop().matches("event=\"login\"").count(), 1);
}

#[test]
fn neither_the_old_cookie_nor_the_form_alone_gets_the_new_session() {
    let server = serve(CHOICE, &[]);
    let mut browser = Browser::of(&server);
    let choice = sign_in(&mut browser, "/auth/app?rd=/home", ALICE);
    let terms = browser.submit(&choice, &[("right", "")]);
    let mut thief = browser.clone();
    let their_terms = thief.open("/auth/app?rd=/home");
    assert_eq!(browser.submit(&terms, &[("accept", "")]).pointer(), (303, "/home"));

    thief.submit(&their_terms, &[("accept", "")]).assert_shows(401, "That page has expired");
    let mut stranger = Browser::of(&server);
    stranger.submit(&terms, &[("accept", "")]).assert_shows(401, "That page has expired");
    assert_eq!((thief.user("app"), stranger.user("app")), (None, None));
}

#[test]
fn a_page_is_shown_only_to_the_browser_whose_form_it_answers() {
    let (server, _gateway) = bank();
    let (mut browser, mut other) = (Browser::of(&server), weakly_signed_in(&server));
    let form = browser.open("/auth/app");
    let answer = browser.post(&form, BOB);
    assert!(!other.open(answer.pointer().1).html().contains("bob"));
    Browser::of(&server).open(answer.pointer().1).assert_shows(400, "Please allow cookies");
    browser.follow(answer).assert_shows(200, "Signing in as <b translate=\"no\"><bdi>bob");
}

#[test]
fn the_store_holds_no_page_or_cookie_that_can_be_read() {
    let server = serve(PASSWORD_FLOW, &[]);
    let mut browser = Browser::of(&server);
    let form = browser.open("/auth/app");
    browser.post(&form, ALICE);
    let files = std::fs::read_dir(server.folder.path()).unwrap();
    let all = files.flat_map(|file| std::fs::read(file.unwrap().path()).unwrap());
    let all = String::from_utf8_lossy(&Vec::from_iter(all)).into_owned();
    assert!(all.contains("session-answer"));
    assert!(!all.contains(&browser.0.cookie.unwrap()) && !all.contains("doctype"));
}

#[test]
fn a_login_s_form_sent_again_after_the_logout_signs_nobody_in() {
    let server = serve(PASSWORD_FLOW, &[]);
    let mut browser = Browser::of(&server);
    let form = browser.open("/auth/app");
    browser.submit(&form, ALICE);
    let question = browser.open("/auth/app/logout");
    let answer = browser.post(&question, &[("submit", "continue")]);
    let address = answer.pointer().1.to_owned();
    browser.follow(answer).assert_shows(200, "You are signed out");
    browser.open(&address).assert_shows(200, "You are signed out");
    assert_eq!(browser.post(&form, ALICE).pointer(), (303, "/auth/app"));
    assert_eq!(browser.user("app"), None);
}

#[test]
fn each_tab_arrives_at_its_own_page_once_one_has_finished() {
    let (server, gateway) = bank();
    let mut browser = Browser::of(&server);
    let untouched = browser.open("/auth/app?rd=/zero");
    let first = sign_in(&mut browser, "/auth/app?rd=/one", ALICE);
    let second = browser.open("/auth/app?rd=/two");
    let code = gateway.code();
    assert_eq!(browser.submit(&first, &[("code", &code)]).pointer(), (303, "/one"));
    assert_eq!(browser.submit(&second, &[("code", &code)]).pointer(), (303, "/two"));
    assert_eq!(browser.open("/auth/app?rd=/three").pointer(), (303, "/three"));
    assert_eq!(browser.submit(&untouched, ALICE).pointer(), (303, "/zero"));
    assert!(gateway.is_empty());
    browser.submit(&untouched, BOB).assert_shows(200, "<bdi>bob");
}

#[test]
fn a_page_of_one_user_s_login_does_not_go_on_as_another() {
    let (server, gateway) = bank();
    let mut browser = Browser::of(&server);
    let bobs = sign_in(&mut browser, "/auth/app?rd=/bobs", BOB);
    let bobs_code = gateway.code();
    let form = browser.leave(&bobs, "restart");
    let alices = browser.submit(&form, ALICE);
    browser.submit(&alices, &[("code", &gateway.code())]);
    browser.submit(&bobs, &[("code", &bobs_code)]).assert_shows(401, "has expired");
    assert_eq!(browser.user("app").unwrap(), "alice");
}

/// Its step-up gives a role and no level.
const ROLE: &str = r#"
domains: {app: {entries: {authenticate: Password, stepup: Again}}}
states:
  Password: {class: password, results: {ok: Done}}
  Again: {class: password, results: {ok: Raise}}
  Raise: {class: script, properties: {script: "response.addActualRole('admin'); response.setResult('ok')"}, results: {ok: Done}}
  Done: {class: done}
"#;

#[test]
fn a_step_up_with_no_aim_is_not_settled_by_a_new_login_which_keeps_a_step_up_s_role() {
    let server = serve(ROLE, &[]);
    let mut browser = Browser::of(&server);
    sign_in(&mut browser, "/auth/app", ALICE);
    let stale = browser.open("/auth/app/stepup?rd=/done");
    sign_in(&mut browser, "/auth/app", ALICE);
    let form = browser.submit(&stale, ALICE);
    form.assert_shows(401, "has expired");
    assert_eq!(browser.submit(&form, ALICE).pointer(), (303, "/done"));
    sign_in(&mut browser, "/auth/app", ALICE);
    assert_eq!(browser.user("app?role=admin").unwrap(), "alice");
}

#[test]
fn going_back_resets_no_count_of_guesses() {
    let gateway = Gateway::start();
    let choice = "  Choose: {class: generic, results: {sms: Tan}, response: {gui: {elements: \
                  [{name: sms, type: button}]}}}\n  Tan:";
    let flow = tan_flow(&gateway).replace("ok: Tan", "ok: Choose").replace("  Tan:", choice);
    let server = serve(&flow, &[]);
    let mut browser = Browser::of(&server);
    let choice = sign_in(&mut browser, "/auth/app", ALICE);
    let page = browser.submit(&choice, &[("sms", "")]);
    assert_eq!(page.exits(), ["back", "restart"]);
    assert_eq!(browser.submit(&page, &[("code", "wrong")]).exits(), ["restart"]);
    gateway.code();
    browser.submit(&choice, &[("sms", "again")]).assert_shows(200, "out of date");
    assert!(gateway.is_empty());
}

#[test]
fn reloading_the_page_of_a_cancellation_begins_nothing() {
    let (server, gateway) = bank();
    let mut browser = weakly_signed_in(&server);
    let page = browser.open(STEP_UP);
    gateway.code();
    let answer = browser.post(&page, &[("authgraph.exit", "cancel")]);
    for _ in 0..2 {
        browser.open(answer.pointer().1).assert_shows(200, "You are still signed in.");
    }
    assert!(gateway.is_empty());
}

#[test]
fn a_page_that_keeps_sending_a_signed_in_user_back_gets_the_flow() {
    let (server, _gateway) = bank();
    let mut browser = weakly_signed_in(&server);
    let statuses = [(); 5].map(|()| browser.open("/auth/bank?rd=/home").status);
    assert_eq!(statuses, [303, 303, 303, 303, 200]);
}

#[test]
fn nothing_lowers_a_login() {
    let (server, gateway) = bank();
    let mut browser = Browser::of(&server);
    let old_form = browser.open("/auth/bank?rd=/old");
    sign_in(&mut browser, "/auth/bank?rd=/home", ALICE);
    let (first, second) = (browser.open(STEP_UP), browser.open(STEP_UP));
    let code = gateway.code();
    browser.submit(&first, &[("code", &code)]);
    assert_eq!(browser.submit(&second, &[("code", &code)]).pointer(), (303, "/pay"));
    assert_eq!(browser.open(STEP_UP).pointer(), (303, "/pay"));
    assert_eq!(browser.submit(&old_form, ALICE).pointer(), (303, "/old"));
    sign_in(&mut browser, "/auth/bank", ALICE).assert_shows(200, "You are signed in");
    assert!(gateway.is_empty() && browser.user(STRONG).is_some());

    sign_in(&mut browser, "/auth/bank", BOB);
    assert_eq!((browser.user("bank").unwrap(), browser.user(STRONG)), ("bob".into(), None));
}

#[test]
fn the_first_form_starts_again_for_another_name_and_voids_the_earlier_code() {
    let (server, gateway) = bank();
    let mut browser = Browser::of(&server);
    let form = browser.open("/auth/app?rd=/home");
    let for_alice = browser.submit(&form, ALICE);
    for_alice.assert_shows(200, "<bdi>alice");
    let for_bob = browser.submit(&form, BOB);
    let (alices, bobs) = (gateway.code(), gateway.code());
    let stale = browser.submit(&for_alice, &[("code", &alices)]);
    stale.assert_shows(200, "That page was out of date");
    stale.assert_shows(200, "<bdi>bob");
    browser.submit(&for_bob, &[("code", &bobs)]);
    assert_eq!(browser.user("app").unwrap(), "bob");
}

#[test]
fn starting_again_drops_what_was_proved() {
    let (server, gateway) = bank();
    let mut browser = Browser::of(&server);
    let code_page = sign_in(&mut browser, "/auth/app", ALICE);
    assert_eq!(code_page.exits(), ["restart"]);
    let first = browser.leave(&code_page, "restart");
    first.assert_shows(200, r#"name="password""#);
    assert!(first.exits().is_empty() && !first.html().contains("alice"));
    browser.submit(&code_page, &[("code", &gateway.code())]).assert_shows(401, "has expired");
    assert_eq!(browser.user("app"), None);
}

#[test]
fn a_choice_can_be_taken_back_with_all_that_followed_but_a_check_cannot() {
    let server = serve(CHOICE, &[]);
    let codes = server.folder.run(&["user", "factors", "recovery-codes", "alice"]).stdout;
    let mut browser = Browser::of(&server);
    let choice = sign_in(&mut browser, "/auth/app", ALICE);
    let left = browser.submit(&choice, &[("left", "")]);
    let refused = browser.submit(&left, &[("recoveryCode", "wrong")]);
    refused.assert_shows(200, r#"aria-invalid="true""#);
    assert_eq!(refused.exits(), ["back", "restart"]);
    let again = browser.leave(&refused, "back");
    browser.submit(&again, &[("right", "")]).assert_shows(200, "Terms <>");

    // The same by the browser's own Back.
    let left = browser.submit(&choice, &[("left", "x")]);
    let terms = browser.submit(&left, &[("recoveryCode", codes.lines().next().unwrap())]);
    terms.assert_shows(200, "Terms <marked>");
    assert_eq!(terms.exits(), ["restart"]);
    for (earlier, field) in [(&left, "recoveryCode"), (&choice, "right")] {
        let stale = browser.submit(earlier, &[(field, "y")]);
        stale.assert_shows(200, "That page was out of date");
        stale.assert_shows(200, "Terms <marked>");
    }
}

#[test]
fn a_stale_form_leaves_another_flow_alone() {
    let (server, gateway) = bank();
    let mut browser = weakly_signed_in(&server);
    let step_up = browser.open(STEP_UP);
    let other_login = browser.open("/auth/bank");
    let stale = browser.submit(&step_up, &[("code", &gateway.code())]);
    stale.assert_shows(200, "This page is out of date");
    stale.assert_shows(200, &format!("href=\"{STEP_UP}\">Start again"));
    assert!(gateway.is_empty() && browser.user(STRONG).is_none());
    browser.submit(&other_login, BOB).assert_shows(200, "You are signed in");
}

#[test]
fn cancelling_a_step_up_or_a_logout_keeps_the_login_and_leads_back() {
    let (server, gateway) = bank();
    let mut browser = weakly_signed_in(&server);
    let accounts = format!("http://{}/accounts", browser.0.address);
    for address in [STEP_UP, "/auth/bank/logout"] {
        let page = browser.open_from(&accounts, address);
        page.assert_shows(200, "Signed in as");
        assert_eq!(browser.leave(&page, "cancel").pointer(), (303, "/accounts"));
    }
    let page = browser.open_from("https://elsewhere.example/a?b", STEP_UP);
    let left = browser.leave(&page, "cancel");
    left.assert_shows(200, "You are still signed in.");
    left.assert_shows(200, r#"href="https://elsewhere.example/">Go back"#);
    let (_, code) = (gateway.code(), gateway.code());
    browser.submit(&page, &[("code", &code)]).assert_shows(401, "has expired");
    assert!(browser.user("bank").is_some() && browser.user(STRONG).is_none());
}

#[test]
fn a_flow_s_own_cancel_keeps_the_login_wherever_it_leads() {
    const OWN_FORM: &str = "    response: {gui: {elements: [{name: code, type: text}, \
                            {name: cancel, type: button, label: Cancel}]}}\n";
    for (next, form) in [("Done", OWN_FORM), ("Failed", OWN_FORM), ("Failed", "")] {
        let gateway = Gateway::start();
        let server = serve(&with_cancel(&gateway, next, form), &[]);
        let mut browser = weakly_signed_in(&server);
        let page = browser.open(STEP_UP);
        assert!(page.exits().is_empty());
        browser.submit(&page, &[("cancel", "")]).assert_shows(200, "You are still signed in.");
        assert!(browser.user("bank").is_some() && browser.user(STRONG).is_none());
    }
}

#[test]
fn a_default_form_has_no_button_that_skips_its_code() {
    let gateway = Gateway::start();
    let server = serve(&with_cancel(&gateway, "Done", ""), &[]);
    let mut browser = weakly_signed_in(&server);
    let page = browser.open(STEP_UP);
    page.assert_shows(200, "We have sent a code to a•••@example.com.");
    assert!(!page.html().contains(r#"name="cancel""#));
    browser.leave(&page, "cancel").assert_shows(200, "You are still signed in.");
}

/// The flow whose code page has this `form`, and wires `cancel`.
fn with_cancel(gateway: &Gateway, next: &str, form: &str) -> String {
    let flow = tan_flow(gateway);
    let (states, rest) = flow.split_once("    response:\n      value").unwrap();
    let states = states.replace("sendFailed:", &format!("cancel: {next}, sendFailed:"));
    format!("{states}{form}  Done:{}", rest.split_once("  Done:").unwrap().1)
}

#[test]
fn a_page_that_ends_a_login_says_so() {
    let (server, _gateway) = bank();
    let mut browser = weakly_signed_in(&server);
    let mut page = browser.open(STEP_UP);
    for guess in 0..6 {
        page = browser.submit(&page, &[("code", &guess.to_string())]);
    }
    page.assert_shows(401, "You have been signed out.");
    assert_eq!(browser.user("bank"), None);
}

#[test]
fn a_refusal_is_redirected_too_and_leads_back_to_the_form() {
    let server = serve(PASSWORD_FLOW, &["--max-user-failures", "1"]);
    let mut browser = Browser::of(&server);
    let form = sign_in(&mut browser, "/auth/app?rd=%2Fhome", WRONG);
    browser.submit(&form, ALICE).assert_shows(429, r#"href="?rd=%2Fhome">Try again"#);
}

#[test]
fn past_the_limit_of_stored_answers_a_form_is_answered_directly() {
    let server = serve(PASSWORD_FLOW, &["--max-unfinished", "1"]);
    let mut browser = Browser::of(&server);
    let form = sign_in(&mut browser, "/auth/app", WRONG);
    browser.post(&form, ALICE).assert_shows(200, "You are signed in");
}

#[test]
fn the_language_outlasts_the_session() {
    let server = serve(PASSWORD_FLOW, &[]);
    let mut browser = Browser::of(&server);
    let page = browser.open("/auth/app?language=de");
    let cookies = page.headers.get_all("set-cookie");
    assert!(cookies.iter().any(|line| line.as_bytes().starts_with(b"authgraph-language=de;")));
    let mut later = server.client().with("cookie", "authgraph-language=de");
    later.get("/auth/app").assert_shows(200, "Benutzername");
}

#[test]
fn another_instance_s_cookie_does_no_harm_and_two_of_ours_count_as_none() {
    let (ours, theirs) = (serve(PASSWORD_FLOW, &[]), serve(PASSWORD_FLOW, &[]));
    let cookie_of = |server: &Server| {
        let mut client = server.client();
        client.post("/auth/app", ALICE);
        client.cookie.unwrap()
    };
    let (own, second, foreign) = (cookie_of(&ours), cookie_of(&ours), cookie_of(&theirs));
    let verdict = |one: &str, other: &str| {
        let both = format!("authgraph={one}; authgraph={other}");
        ours.client().with("cookie", both).get("/verify/app").status
    };
    assert_eq!([verdict(&own, &foreign), verdict(&foreign, &own)], [200, 200]);
    assert_eq!(verdict(&own, &second), 401);
}

#[test]
fn the_cookie_s_name_is_a_setting() {
    let server = serve(PASSWORD_FLOW, &["--cookie-name", "staging"]);
    let done = server.client().post("/auth/app", ALICE);
    let (cookie, _) = done.header("set-cookie").unwrap().split_once(';').unwrap();
    let verdict = |cookie: &str| server.client().with("cookie", cookie).get("/verify/app").status;
    assert_eq!([verdict(cookie), verdict(&cookie.replace("staging=", "authgraph="))], [200, 401]);

    let folder = Folder::new().write("flow.yaml", PASSWORD_FLOW);
    for flags in [&["a b"][..], &["__Host-a", "--cookie-domain", "example.com"]] {
        assert_eq!(folder.run(&[&["serve", "flow.yaml", "--cookie-name"], flags].concat()).code, 2);
    }
}
