//! Flows that do the right thing get no warning, and their careless twins do.

use super::{TWO, after_password, dispatch, judge, page, set, tan};

/// Two factors, and then `rest`, which starts at `C`.
fn after_login(rest: &str) -> String {
    judge(&after_password(&format!("B: {{class: totp, results: {{ok: C}}}}\n  {rest}")), TWO)
}

const ASK: &str = "{class: generic, results: {go: Verify}, response: {value: AUTH_CONTINUE, \
    gui: {elements: [{name: address, type: text}, {name: go, type: button}]}}}";

#[test]
fn a_new_address_is_verified_by_a_code_that_goes_there() {
    let verify = format!("Verify: {}", tan("${inargs:address}", "Done"));
    assert_eq!(after_login(&format!("C: {ASK}\n  {verify}")), "proved");
    let as_factor = after_password(&format!("B: {ASK}\n  {verify}"));
    assert_eq!(judge(&as_factor, TWO), "broken caller-chosen-destination");
}

#[test]
fn a_failure_after_two_factors_may_go_on() {
    let optional = tan("${sess:mobile}", "Done, sendFailed: Done");
    assert_eq!(after_login(&format!("C: {optional}")), "proved");
    let as_factor = after_password(&format!("B: {optional}"));
    assert_eq!(judge(&as_factor, TWO), "broken failure-reaches-done");
}

#[test]
fn a_variable_may_be_read_behind_its_own_guard() {
    let reading = |guard: &str| {
        after_login(&format!(
            "C: {}\n  D: {}\n  E: {}\n  F: {}",
            dispatch("${inargs:news}", "D", "E"),
            set("sess:notice", "${inargs:news}", "E"),
            dispatch(guard, "F", "Done"),
            page("${sess:notice}", "Done")
        ))
    };
    assert_eq!(reading("${sess:notice}"), "proved");
    assert_eq!(reading("#{not empty sess.notice}"), "proved");
    assert_eq!(reading("${inargs:more}"), "proved unset-variable");
}
