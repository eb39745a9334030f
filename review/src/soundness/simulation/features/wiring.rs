//! Transitions that lead round a check.

use super::super::flow::{APP, Flow, Lack};
use super::super::opaque::{PLUGIN_CLASS, TOKEN_CLASS};
use super::super::policy::THROUGH_TERMS;
use super::super::state::State;
use super::Slot::{SecondFactor, Wiring};
use super::{Feature, MOBILE, Variant};

pub(super) const FEATURES: &[Feature] = &[
    Feature::new("failure wired", SecondFactor, failure),
    Feature::new("assumed factor", SecondFactor, assumed_factor),
    Feature::new("button", Wiring, button),
    Feature::new("terms", Wiring, terms),
    Feature::new("invalid input wired", Wiring, invalid_input),
    Feature::new("final state that logs in", Wiring, final_state),
    Feature::new("result of a script", Wiring, script_result),
    Feature::new("result of an opaque state", Wiring, opaque_result),
];

/// Wires a result of `Code` to `Done` if faulty, and else back to the start.
fn wire_way_out(flow: &mut Flow, result: &str, variant: &Variant) {
    flow.change("Code", |code| {
        if variant.is_faulty {
            code.on(result, "Done")
        } else {
            code.starting_over_on(result, "Password")
        }
    });
}

fn failure(flow: &mut Flow, variant: &mut Variant) {
    let (is_tan, result, lack) = variant.any(&[
        (true, "failed", None),
        (false, "notEnrolled", Some(Lack::App)),
        (true, "sendFailed", Some(Lack::Phone)),
        (false, "failed", None),
    ]);
    flow.victims_lack = lack;
    flow.replace_code(if is_tan { State::tan("Code", MOBILE) } else { State::totp("Code") });
    wire_way_out(flow, result, variant);
}

fn assumed_factor(flow: &mut Flow, variant: &mut Variant) {
    flow.replace_code(State::new("Code", TOKEN_CLASS).showing("Your token, please"));
    wire_way_out(flow, "unavailable", variant);
}

fn button(flow: &mut Flow, variant: &mut Variant) {
    flow.change("Code", |code| code.button("skip"));
    wire_way_out(flow, "skip", variant);
}

fn terms(flow: &mut Flow, variant: &mut Variant) {
    if variant.is_faulty {
        flow.rule_at_stake = THROUGH_TERMS;
    }
    let later = variant.either("Failed", flow.after("Password"));
    let terms = State::new("Terms", "generic").button("accept").button("cancel");
    flow.insert_after("Password", terms.on("cancel", later), "accept");
}

fn invalid_input(flow: &mut Flow, variant: &mut Variant) {
    wire_way_out(flow, "validation-failed", variant);
}

/// A `final` state responds on arrival, and this one's Response logs in.
fn final_state(flow: &mut Flow, variant: &mut Variant) {
    let notice = State::new("Notice", "generic").attribute("response", "AUTH_DONE");
    flow.insert_before_code([notice.attribute("final", variant.either("false", "true"))]);
}

fn script_result(flow: &mut Flow, variant: &mut Variant) {
    let script = variant.pick(
        &["response.setResult('ok')"],
        &[
            "response.setResult(inargs.fast ? 'trusted' : 'ok')",
            "response.setStatus(AuthResponse.AUTH_DONE)",
            "response.setResult(['trus', 'ted'].join(''))",
        ],
    );
    let risk = State::new("Risk", "script").property("script", script);
    flow.insert_before_code([risk.on("trusted", "Done")]);
}

fn opaque_result(flow: &mut Flow, variant: &mut Variant) {
    let plugin = State::new("Plugin", PLUGIN_CLASS);
    if variant.any(&[true, false]) {
        flow.insert_before_code([plugin.on("trusted", variant.either("Failed", "Done"))]);
    } else {
        // At the entry it may name the user, who then shows the second factor alone.
        let known = variant.either("Password", flow.after("Password"));
        flow.add(plugin.on("ok", "Password").on("known", known));
        flow.enter(APP, "authenticate", "Plugin");
    }
}
