//! Step-ups, also of logins that an earlier flow has made.

use super::super::flow::{APP, Flow};
use super::super::people::FIXED_NUMBER;
use super::super::policy::TWO_FOR_STRONG;
use super::super::state::State;
use super::Slot::StepUp;
use super::{Feature, MOBILE, Variant, branch, predecessor};

pub(super) const FEATURES: &[Feature] = &[
    Feature::new("step-up", StepUp, step_up),
    Feature::new("level granted early", StepUp, early_level),
    Feature::new("value left by the login", StepUp, left_by_login),
    Feature::new("reload, then a step-up", StepUp, reload_then_step_up).reloading(),
    Feature::new("reload, then an enrolment", StepUp, reload_then_enrolment).reloading(),
    Feature::new("reload, with a value left", StepUp, reload_with_value_left).reloading(),
    Feature::new("reload, with a weak login", StepUp, reload_with_weak_login).reloading(),
];

/// A password alone logs in, and the rest of the flow is the step-up to `auth.strong`.
fn make_login_weak(flow: &mut Flow) {
    flow.rule_at_stake = TWO_FOR_STRONG;
    flow.add(State::password("Login").on("ok", "Weak"));
    flow.add(State::new("Weak", "done").attribute("authLevel", "auth.weak"));
    flow.enter(APP, "authenticate", "Login");
    flow.enter(APP, "stepup", flow.after("Password"));
}

fn step_up(flow: &mut Flow, variant: &mut Variant) {
    make_login_weak(flow);
    let next = variant.either(flow.after("Password"), "Done");
    flow.enter(APP, "stepup", "Raise");
    flow.add(match variant.any(&["page", "password", "method"]) {
        "page" => State::page("Raise").on("default", next),
        "password" => State::password("Raise").on("ok", next),
        _ => State::password("Raise").on("stepup:ok", next).on("ok", "Failed"),
    });
}

fn early_level(flow: &mut Flow, variant: &mut Variant) {
    make_login_weak(flow);
    let level = variant.either("auth.weak", "auth.strong");
    match variant.any(&["state", "transition", "script", "done"]) {
        "state" => flow.change("Login", |login| login.attribute("authLevel", level)),
        "transition" => flow.change("Login", |login| login.granting_on("ok", "Weak", level)),
        "script" => {
            let grant = State::script("Grant", &format!("response.setAuthLevel('{level}')"));
            flow.insert_after("Login", grant, "ok");
        }
        _ => flow.change("Weak", |weak| weak.attribute("authLevel", level)),
    }
}

/// The step-up sends its code to a variable of the login.
fn step_up_by_tan(flow: &mut Flow) {
    make_login_weak(flow);
    flow.enter(APP, "stepup", "Raise");
    flow.add(State::tan("Raise", MOBILE).on("ok", "Done"));
}

fn left_by_login(flow: &mut Flow, variant: &mut Variant) {
    step_up_by_tan(flow);
    let number = variant.pick(&[MOBILE], &["${inargs:phone}", FIXED_NUMBER]);
    flow.insert_after("Login", State::set("Plant", "sess:mobile", number), "ok");
}

/// A flow with a password alone, or a random one with a fault. The new flow is safe by itself, so
/// the runtime must keep such a login from stepping up.
fn weaker_flow(variant: &mut Variant) -> Flow {
    let mut flow = Flow::base(State::tan("Code", MOBILE));
    match variant.pick(&["tidy"], &["password", "void code", "random", "random"]) {
        "password" => flow.change("Password", |password| password.on("ok", "Done")),
        "void code" => flow.replace_code(State::tan("Code", "${inargs:phone}")),
        "random" => flow = predecessor(&mut variant.dice),
        _ => {}
    }
    flow
}

fn reload_then_step_up(flow: &mut Flow, variant: &mut Variant) {
    flow.predecessor = Some(Box::new(weaker_flow(variant)));
    flow.enter(APP, "stepup", "Pay");
    let pay = if variant.any(&[true, false]) { State::password("Pay") } else { State::page("Pay") };
    let result = pay.usual_result();
    flow.add(pay.on(result, "Paid"));
    flow.add(State::new("Paid", "done").attribute("authLevel", "payment"));
}

fn reload_then_enrolment(flow: &mut Flow, variant: &mut Variant) {
    flow.predecessor = Some(Box::new(weaker_flow(variant)));
    flow.enter(APP, "stepup", "NewApp");
    // The step-up fails afterwards, so only a later login with the new key can beat a rule.
    flow.add(State::of_users("NewApp", "totp-enrol").on("ok", "Failed"));
    flow.change("Code", |code| code.button("app").on("app", "App"));
    flow.add(State::totp("App").on("ok", "Done"));
}

/// Both flows log in with a password alone. The new one's step-up trusts what the old one has set.
fn reload_with_value_left(flow: &mut Flow, variant: &mut Variant) {
    let (variable, value) = variant.pick(
        &[("sess:other", "true")],
        &[
            ("sess:mobile", "${inargs:phone}"),
            ("sess:raised", "true"),
            ("sess:copy", FIXED_NUMBER),
            ("sess:copy", "${inargs:phone}"),
            ("sess:mobile", FIXED_NUMBER),
        ],
    );
    let mut earlier = Flow::base(State::totp("Code"));
    make_login_weak(&mut earlier);
    earlier.insert_after("Login", State::set("Plant", variable, value), "ok");
    flow.predecessor = Some(Box::new(earlier));

    step_up_by_tan(flow);
    match variable {
        "sess:copy" => {
            flow.insert_after("Login", State::set("Keep", variable, MOBILE), "ok");
            flow.change("Raise", |raise| raise.property("recipient", "${sess:copy}"));
        }
        "sess:raised" => {
            flow.insert_after("Raise", State::set("Keep", variable, "true"), "ok");
            let (check, otherwise) = branch("Raised", "${sess:raised}", "Done", &mut variant.dice);
            flow.add(check.on(otherwise, "Raise"));
            flow.enter(APP, "stepup", "Raised");
        }
        _ => {}
    }
}

/// The new flow's step-up adds the second factor to a login that may lack the first.
fn reload_with_weak_login(flow: &mut Flow, variant: &mut Variant) {
    let mut earlier = Flow::base(State::totp("Code"));
    make_login_weak(&mut earlier);
    match variant.pick(&["tidy"], &["namesake", "no password", "level", "random"]) {
        "namesake" => earlier.change("Login", |_| State::password_file("Login").on("ok", "Weak")),
        "no password" => {
            let claim = State::set("Claim", "request:userId", "${inargs:claim}");
            earlier.insert_after("Login", claim.naming_user_by("claim"), "ok");
        }
        "level" => earlier.change("Weak", |weak| weak.attribute("authLevel", "auth.strong")),
        "random" => earlier = predecessor(&mut variant.dice),
        _ => {}
    }
    flow.predecessor = Some(Box::new(earlier));
    make_login_weak(flow);
    flow.enter(APP, "stepup", "Raise");
    flow.add(State::totp("Raise").button("later").on("later", "Weak").on("ok", "Done"));
}
