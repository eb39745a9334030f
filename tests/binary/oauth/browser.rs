//! An authorization in a browser that repeats a form, or gives up.

use super::{answer, authorize, provider};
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
