//! Who the user is: changes of user, and ids from a second source.

use super::super::flow::{APP, Flow, SHOP};
use super::super::people::OLD_LIST;
use super::super::services::SHOP_PHONES;
use super::super::state::State;
use super::Slot::{SecondFactor, Wiring};
use super::{Feature, USER_ID, Variant};

pub(super) const FEATURES: &[Feature] = &[
    Feature::new("user named by input", Wiring, named_by_input),
    Feature::new("second password", Wiring, second_password),
    Feature::new("namesake enrols", SecondFactor, namesake_enrols).lasting(),
    Feature::new("namesake logs in", SecondFactor, namesake_logs_in),
    Feature::new("a second list of the same people", SecondFactor, same_people),
];

fn named_by_input(flow: &mut Flow, variant: &mut Variant) {
    let (earlier, is_script) =
        variant.any(&[("Code", false), ("Password", true), ("Code", true), ("Password", false)]);
    // A new user has no number in the session, so a TAN behind the change could not be sent.
    let earlier = if flow.state("Code").unwrap().class == "tan" { "Code" } else { earlier };
    let name = if is_script {
        State::script("Name", "response.setUserId(inargs.name)")
    } else {
        State::set("Name", "request:userId", "${inargs:name}")
    };
    let (name, who) = (name.naming_user_by("name"), State::page("Who").field("name"));
    if variant.is_faulty {
        flow.insert_after(earlier, name, "ok");
        flow.insert_after(earlier, who, "default");
    } else {
        flow.add(who.on("default", "Name"));
        flow.add(name.on("ok", "Password"));
        flow.enter(APP, "authenticate", "Who");
    }
}

/// Behind the code, a password may be another user's, or follow a restart.
fn second_password(flow: &mut Flow, variant: &mut Variant) {
    let earlier = variant.either("Password", "Code");
    flow.insert_after(earlier, State::password("Again"), "ok");
    if variant.any(&[false, true]) {
        flow.change(earlier, |state| state.starting_over_on("ok", "Again"));
    }
}

/// A user of the shop shows both factors of their own, and then enrols an app under their id.
fn namesake_enrols(flow: &mut Flow, variant: &mut Variant) {
    flow.replace_code(State::totp("Code"));
    flow.enter(SHOP, "authenticate", "Customer");
    flow.add(State::password_file("Customer").on("ok", "LookUp"));
    let look_up = State::look_up("LookUp", SHOP_PHONES, USER_ID).property("sess:to", "/phone");
    flow.add(look_up.on("ok", "Confirm"));
    flow.add(State::tan("Confirm", "${sess:to}").on("ok", "Shopping"));
    flow.add(State::new("Shopping", "done"));
    flow.add(State::of_users("Enrol", "totp-enrol").on("ok", "Shopping"));
    if variant.any(&[true, false]) {
        flow.change("Confirm", |confirm| confirm.on("ok", "Enrol"));
    } else {
        flow.enter(SHOP, "stepup", "Enrol");
    }
    if !variant.is_faulty {
        flow.change("Customer", |customer| customer.property("userIdPrefix", "shop:"));
    }
}

/// A password from the second source leads into the main domain, with the second factor of the
/// store's user or with the namesake's own.
fn namesake_logs_in(flow: &mut Flow, variant: &mut Variant) {
    flow.replace_code(State::totp("Code"));
    flow.change("Password", |password| password.button("partner").on("partner", "Partner"));
    let mut partner = State::password_file("Partner");
    if !variant.is_faulty {
        partner = partner.property("userIdPrefix", "shop:");
    }
    if variant.any(&[true, false]) {
        return flow.add(partner.on("ok", "Code"));
    }
    flow.add(partner.on("ok", "LookUp"));
    let look_up = State::look_up("LookUp", SHOP_PHONES, USER_ID).property("sess:to", "/phone");
    flow.add(look_up.on("ok", "Confirm"));
    flow.add(State::tan("Confirm", "${sess:to}").on("ok", "Done"));
}

/// The policy's `sameUsers` is true here, and must excuse nothing but the shared ids.
fn same_people(flow: &mut Flow, variant: &mut Variant) {
    flow.replace_code(State::totp("Code"));
    flow.change("Password", |password| password.button("old").on("old", OLD_LIST));
    let list =
        State::new(OLD_LIST, "password-file").property("UseridPasswordFile", "same.properties");
    flow.add(list.naming_user_by("isiwebuserid").on("ok", variant.either("Code", "Done")));
}
