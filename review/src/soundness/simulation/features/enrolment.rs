//! Ways to replace a credential, by a class or through a service.

use super::super::flow::{Flow, Lack};
use super::super::services::{PASSWORDS, PHONES, RESET_FACTOR, SET_PHONE};
use super::super::state::State;
use super::Slot::SecondFactor;
use super::{Feature, MOBILE, USER_ID, Variant};

pub(super) const FEATURES: &[Feature] = &[
    Feature::new("first enrolment", SecondFactor, first_enrolment).lasting(),
    Feature::new("enrolment in another domain", SecondFactor, in_other_domain).lasting(),
    Feature::new("recovery codes", SecondFactor, recovery_codes).lasting(),
    Feature::new("number saved by a service", SecondFactor, saved_number).lasting(),
    Feature::new("number reset by a service", SecondFactor, number_reset).lasting(),
    Feature::new("password reset by a service", SecondFactor, password_reset).lasting(),
    Feature::new("service call for another user", SecondFactor, for_another_user).lasting(),
];

fn first_enrolment(flow: &mut Flow, variant: &mut Variant) {
    flow.victims_lack = Some(Lack::App);
    flow.replace_code(State::totp("Code").on("notEnrolled", variant.either("Confirm", "Enrol")));
    flow.add(State::of_users("Enrol", "totp-enrol").on("ok", variant.any(&["Code", "Done"])));
    if !variant.is_faulty {
        flow.add(State::tan("Confirm", MOBILE).on("ok", "Enrol"));
    }
}

/// A domain that leads to `state` and gives no login. If faulty, one factor is enough there.
pub(super) fn add_setup_domain(flow: &mut Flow, state: State, variant: &mut Variant) {
    flow.enter("setup", "authenticate", "SetUp");
    match variant.pick(&[Some(MOBILE)], &[None, Some("${inargs:phone}")]) {
        Some(recipient) => {
            flow.add(State::password("SetUp").on("ok", "Confirm"));
            flow.add(State::tan("Confirm", recipient).on("ok", state.name));
        }
        None => flow.add(State::password("SetUp").on("ok", state.name)),
    }
    let result = state.usual_result();
    let is_wired = state.transitions.iter().any(|transition| transition.result == result);
    flow.add(if is_wired { state } else { state.on(result, "Failed") });
}

fn in_other_domain(flow: &mut Flow, variant: &mut Variant) {
    flow.replace_code(State::totp("Code"));
    add_setup_domain(flow, State::of_users("Enrol", "totp-enrol"), variant);
}

fn recovery_codes(flow: &mut Flow, variant: &mut Variant) {
    flow.replace_code(State::totp("Code").button("recover").on("recover", "Recover"));
    let recover = State::of_users("Recover", "recovery-code").property("maxFailures", "25");
    let enrol = State::of_users("NewCodes", "recovery-code-enrol").property("count", "2");
    add_setup_domain(flow, enrol, variant);
    if variant.any(&[true, false]) {
        flow.add(recover.on("ok", "Done"));
    } else {
        // Whoever can make recovery codes can then replace the app too.
        flow.add(recover.on("ok", "Enrol"));
        flow.add(State::of_users("Enrol", "totp-enrol").on("ok", "Code"));
    }
}

fn saved_number(flow: &mut Flow, variant: &mut Variant) {
    if variant.any(&[false, true]) {
        flow.vouched.push(("Save", "mobile"));
    }
    let look_up = State::look_up("LookUp", PHONES, USER_ID).property("sess:to", "/phone");
    let ask = State::page("AskNumber").field("newPhone").on("default", "Save");
    let save = match variant.dice.chance(50) {
        true => State::post("Save", PHONES).property("param.user", USER_ID),
        false => State::look_up("Save", SET_PHONE, USER_ID),
    };
    let save = save.property("param.phone", "${inargs:newPhone}");
    flow.replace_code(State::tan("Code", "${sess:to}"));
    if variant.is_faulty && variant.any(&[true, false]) {
        flow.victims_lack = Some(Lack::Phone);
        flow.insert_before_code([look_up.property("status:none", "404").on("none", "AskNumber")]);
        flow.add(ask);
        flow.add(save.on("ok", "LookUp"));
    } else {
        flow.insert_before_code([look_up]);
        add_setup_domain(flow, ask, variant);
        flow.add(save.on("ok", "Failed"));
    }
}

/// A call with none of the caller's data puts a number back to the one that all users start with.
fn number_reset(flow: &mut Flow, variant: &mut Variant) {
    flow.replace_code(State::tan("Code", "${sess:to}"));
    flow.insert_before_code([
        State::look_up("LookUp", PHONES, USER_ID).property("sess:to", "/phone")
    ]);
    let reset = State::post("Reset", RESET_FACTOR).property("param.user", USER_ID);
    add_setup_domain(flow, reset, variant);
}

fn password_reset(flow: &mut Flow, variant: &mut Variant) {
    if variant.any(&[false, true]) {
        flow.vouched.push(("Reset", "password"));
    }
    flow.replace_code(State::tan("Code", MOBILE));
    let ask = State::page("AskPassword").field("newPassword").on("default", "Reset");
    let reset = State::post("Reset", PASSWORDS).property("param.user", USER_ID);
    flow.add(reset.property("param.password", "${inargs:newPassword}").on("ok", "Failed"));
    if !variant.is_faulty {
        return add_setup_domain(flow, ask, variant);
    }
    // The phone resets the password, so it is both factors.
    flow.enter("forgot", "authenticate", "Forgot");
    flow.add(State::page("Forgot").field("name").on("default", "Claim"));
    let claim = State::set("Claim", "request:userId", "${inargs:name}").naming_user_by("name");
    flow.add(claim.on("ok", "LookUp"));
    let look_up = State::look_up("LookUp", PHONES, USER_ID).property("sess:to", "/phone");
    flow.add(look_up.on("ok", "Confirm"));
    flow.add(State::tan("Confirm", "${sess:to}").on("ok", "AskPassword"));
    flow.add(ask);
}

/// The caller shows both factors of their own, and says whose credential the service replaces.
fn for_another_user(flow: &mut Flow, variant: &mut Variant) {
    let (credential, is_vouched, author) = variant.any(&[
        ("mobile", true, "the portal"),
        ("password", false, "the portal"),
        ("mobile", true, USER_ID),
        ("password", true, "the portal"),
        ("mobile", false, USER_ID),
    ]);
    if is_vouched {
        flow.vouched.push(("Save", credential));
    }
    let (field, save) = if credential == "mobile" {
        ("newPhone", State::post("Save", PHONES).property("param.phone", "${inargs:newPhone}"))
    } else {
        let save = State::post("Save", PASSWORDS);
        ("newPassword", save.property("param.password", "${inargs:newPassword}"))
    };
    flow.replace_code(State::tan("Code", "${sess:to}"));
    flow.insert_before_code([
        State::look_up("LookUp", PHONES, USER_ID).property("sess:to", "/phone")
    ]);
    flow.enter("setup", "authenticate", "SetUp");
    flow.add(State::password("SetUp").on("ok", "Confirm"));
    flow.add(State::totp("Confirm").on("ok", "Ask"));
    flow.add(State::page("Ask").field(field).on("default", "Save"));
    let save = save.property("param.changedBy", author);
    flow.add(
        save.property("param.user", variant.either(USER_ID, "${inargs:claim}")).on("ok", "Failed"),
    );
}
