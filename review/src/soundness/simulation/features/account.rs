//! Remembered browsers, the account page, and the ways for users who lack a factor.

use super::super::flow::{APP, Flow};
use super::super::policy::{FRESH_PAYMENT, TWO_ONCE_ENROLLED};
use super::super::state::State;
use super::Slot::{SecondFactor, StepUp};
use super::{Feature, MOBILE, Variant};

pub(super) const FEATURES: &[Feature] = &[
    Feature::new("remembered browser", SecondFactor, remembered_browser).lasting(),
    Feature::new("browser for a payment", StepUp, browser_for_payment).lasting(),
    Feature::new("app removed on the account page", SecondFactor, removed_app).lasting(),
];

/// A domain that leads to `state` and gives no login. If faulty, a password is enough there.
fn add_domain(flow: &mut Flow, state: State, variant: &Variant) {
    flow.enter("setup", "authenticate", "SetUp");
    flow.add(State::password("SetUp").on("ok", variant.either("Confirm", state.name)));
    if !variant.is_faulty {
        flow.add(State::tan("Confirm", MOBILE).on("ok", state.name));
    }
    flow.add(state.on("ok", "Failed"));
}

/// The attacker also has a browser that is remembered for their own account.
fn remembered_browser(flow: &mut Flow, variant: &mut Variant) {
    let remember = State::of_users("Remember", "device-enrol");
    let device = State::of_users("Device", "device").on("ok", "Done");
    flow.insert_after("Password", device, "unknown");
    match variant.any(&["after", "elsewhere"]) {
        "elsewhere" => add_domain(flow, remember.on("skip", "Failed"), variant),
        _ if variant.is_faulty => {
            flow.add(remember.on("ok", "Code").on("skip", "Code"));
            flow.change("Device", |device| device.on("unknown", "Remember"));
        }
        _ => flow.insert_after("Code", remember, "ok"),
    }
}

fn browser_for_payment(flow: &mut Flow, variant: &mut Variant) {
    flow.rule_at_stake = FRESH_PAYMENT;
    flow.insert_after("Code", State::of_users("Trust", "device-enrol"), "ok");
    flow.enter(APP, "stepup", "Trusted");
    let trusted = State::of_users("Trusted", "device").on("unknown", "Pay");
    flow.add(match variant.is_faulty {
        true => trusted.granting_on("ok", "Paid", "payment"),
        false => trusted.on("ok", "Pay"),
    });
    flow.add(State::tan("Pay", MOBILE).granting_on("ok", "Paid", "payment"));
    flow.add(State::new("Paid", "done"));
}

fn removed_app(flow: &mut Flow, variant: &mut Variant) {
    flow.rule_at_stake = TWO_ONCE_ENROLLED;
    flow.replace_code(State::totp("Code"));
    match variant.any(&["chooser", "condition", "result"]) {
        "chooser" => {
            let choose = State::of_users("Choose", "choose").on("none", "Done");
            flow.insert_after("Password", choose, "totp");
        }
        "condition" => {
            let has_app = State::new("HasApp", "dispatch")
                .property("condition:has", "#{request.isEnrolled('totp')}");
            flow.insert_after("Password", has_app.on("nomatch", "Done"), "has");
        }
        _ => flow.change("Code", |code| code.on("notEnrolled", "Done")),
    }
    add_domain(flow, State::of_users("Manage", "account"), variant);
}
