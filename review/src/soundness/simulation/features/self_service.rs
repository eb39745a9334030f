//! Reset, registration, and a number that users change by themselves.

use super::super::flow::Flow;
use super::super::state::State;
use super::Slot::SecondFactor;
use super::enrolment::add_setup_domain;
use super::{Feature, MOBILE, Variant};

pub(super) const FEATURES: &[Feature] = &[
    Feature::new("password reset", SecondFactor, password_reset).lasting(),
    Feature::new("number set by its user", SecondFactor, number_set).lasting(),
    Feature::new("registration", SecondFactor, registration).lasting(),
];

fn identify(name: &'static str) -> State {
    State::new(name, "identify").naming_user_by("username")
}

/// If faulty, what the victim owns resets the password, or nothing at all.
fn password_reset(flow: &mut Flow, variant: &mut Variant) {
    flow.replace_code(State::tan("Code", MOBILE));
    flow.enter("forgot", "authenticate", "Forgot");
    flow.add(State::new("Reset", "password-set").on("ok", "Failed"));
    let recipient = variant.pick(&[Some(MOBILE)], &[Some(MOBILE), None, Some("${sess:email}")]);
    flow.add(identify("Forgot").on("ok", if recipient.is_some() { "Confirm" } else { "Reset" }));
    if let Some(recipient) = recipient {
        flow.add(State::tan("Confirm", recipient).on("ok", variant.either("Old", "Reset")));
    }
    if !variant.is_faulty {
        flow.add(
            State::of_users("Old", "password").property("namedUser", "true").on("ok", "Reset"),
        );
    }
}

fn number_set(flow: &mut Flow, variant: &mut Variant) {
    flow.replace_code(State::tan("Code", MOBILE));
    let set = State::verifying("Save", "contact-set").property("type", "mobile");
    add_setup_domain(flow, set.property("maxCodes", "1000"), variant);
}

/// A new user sets an app up. If faulty, they may name another user before they do.
fn registration(flow: &mut Flow, variant: &mut Variant) {
    flow.replace_code(State::totp("Code"));
    flow.enter("join", "authenticate", "Join");
    flow.add(State::verifying("Join", "register").on("ok", variant.either("Enrol", "Who")));
    flow.add(State::of_users("Enrol", "totp-enrol").on("ok", "Failed"));
    if variant.is_faulty {
        flow.add(variant.any(&[identify, State::password])("Who").on("ok", "Enrol"));
    }
}
