//! An authorization in a browser that repeats a form, or gives up.

use super::{CLIENTS, FLAGS, answer, authorize, folder, provider};
use crate::harness::{ALICE, Browser};

#[test]
fn a_form_whose_answer_was_lost_gets_the_same_code() {
    let server = provider();
    for scope in ["openid", "openid pay"] {
        let mut browser = Browser::of(&server);
        let form = browser.open(&authorize(&[("scope", scope)]));
        let lost = answer(&browser.clone().submit(&form, ALICE));
        assert!(lost.contains_key("code"));
        // Without the new cookie, and then with it.
        assert_eq!(answer(&browser.submit(&form, ALICE)), lost);
        assert_eq!(answer(&browser.submit(&form, ALICE)), lost);
    }
}

#[test]
fn cancelling_goes_back_to_the_client_and_keeps_the_login() {
    let server = provider();
    let mut browser = Browser::of(&server);
    let form = browser.open(&authorize(&[]));
    assert_eq!(answer(&browser.leave(&form, "cancel"))["error"], "access_denied");
    browser.submit(&form, ALICE);
    let form = browser.open(&authorize(&[("prompt", "login")]));
    assert_eq!(answer(&browser.leave(&form, "cancel"))["error"], "access_denied");
    assert_eq!(browser.user("app").unwrap(), "alice");
}

#[test]
fn a_login_in_another_tab_overrules_neither_cancel_nor_another_name() {
    let server = provider();
    let mut browser = Browser::of(&server);
    let form = browser.open(&authorize(&[]));
    let other_tab = browser.open("/auth/app");
    browser.submit(&other_tab, ALICE);
    assert_eq!(answer(&browser.leave(&form, "cancel"))["error"], "access_denied");
    let bob = [("username", "bob"), ("password", "a guess")];
    browser.submit(&form, &bob).assert_shows(200, "is wrong");
    assert!(answer(&browser.submit(&form, ALICE)).contains_key("code"));
}

#[test]
fn cancel_in_a_stateless_domain_does_not_send_the_form() {
    let flow = "domains: {app: {entry: Password, statelessAuth: true}}\n\
                states: {Password: {class: password, results: {ok: Done}}, Done: {class: done}}";
    let server = folder(flow, CLIENTS).serve(&FLAGS);
    let mut browser = Browser::of(&server);
    let form = browser.open(&authorize(&[]));
    let filled = [ALICE, &[("authgraph.exit", "cancel")]].concat();
    assert_eq!(answer(&browser.submit(&form, &filled))["error"], "access_denied");
}
