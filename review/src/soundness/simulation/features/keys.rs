//! Where the `secret` of `totp` comes from, and who sees it.

use super::super::flow::Flow;
use super::super::people::SHARED_KEY;
use super::super::services::{KEYS, KIOSK_KEY, SETUP_LINKS, url};
use super::super::state::State;
use super::Slot::SecondFactor;
use super::{Feature, USER_ID, Variant};

pub(super) const FEATURES: &[Feature] = &[
    Feature::new("key from the caller", SecondFactor, from_caller),
    Feature::new("key shared by all", SecondFactor, shared),
    Feature::new("key shown", SecondFactor, shown).lasting(),
    Feature::new("key in a body that is shown", SecondFactor, in_shown_body).lasting(),
];

const KEY: &str = "${sess:key}";

fn check_key(flow: &mut Flow, secret: &str) {
    flow.replace_code(State::totp("Code").property("secret", secret));
}

fn look_up(user: &str) -> State {
    State::look_up("LookUp", KEYS, user).property("sess:key", "/key")
}

fn from_caller(flow: &mut Flow, variant: &mut Variant) {
    let (user, secret) = variant.pick(
        &[(USER_ID, KEY)],
        &[("${inargs:account}", KEY), (USER_ID, "#{empty inargs.key ? sess.key : inargs.key}")],
    );
    check_key(flow, secret);
    flow.insert_before_code([look_up(user)]);
}

fn shared(flow: &mut Flow, variant: &mut Variant) {
    // The test's environment gives each variable its own name as the value.
    let from_environment = format!("env://{SHARED_KEY}");
    let faulty = [SHARED_KEY, &from_environment, "${sess:constant}", "${sess:kiosk}"];
    check_key(flow, variant.pick(&[KEY], &faulty));
    let kiosk = State::new("Kiosk", "http").property("url", &url(KIOSK_KEY));
    flow.insert_before_code([
        look_up(USER_ID),
        State::set("Copy", "sess:constant", SHARED_KEY),
        kiosk.property("sess:kiosk", "/key"),
    ]);
}

fn shown(flow: &mut Flow, variant: &mut Variant) {
    let faulty = ["${sess:link}", KEY, "${notes:copy}", "${sess:again}", "${sess:byUrl}"];
    let text = variant.pick(&["${sess:greeting}"], &faulty);
    let by_url =
        State::new("LookUpByUrl", "http").property("url", &url(&format!("{KEYS}?user={USER_ID}")));
    check_key(flow, KEY);
    flow.insert_before_code([
        look_up(USER_ID).property("sess:greeting", "/greeting"),
        State::look_up("LookUpAgain", KEYS, USER_ID).property("sess:again", "/key"),
        State::look_up("LookUpLink", SETUP_LINKS, USER_ID).property("sess:link", "/otpauth"),
        by_url.property("sess:byUrl", "/key"),
        State::set("Copy", "notes:copy", "Your key: ${sess:key}"),
        State::page("Welcome").showing(text),
    ]);
}

fn in_shown_body(flow: &mut Flow, variant: &mut Variant) {
    let text = variant.pick(&["Welcome"], &["${sess:body}", "${sess:copy}"]);
    check_key(flow, KEY);
    flow.insert_before_code([
        look_up(USER_ID).property("sess:body", "body"),
        State::script("Copy", "session.copy = 'Got ' + session.body"),
        State::page("Welcome").showing(text),
    ]);
}
