//! Flows that ask less of some logins on purpose, for the rules that are about the others.

use super::super::flow::{APP, Flow};
use super::super::people::ROLE;
use super::super::policy::{
    CODE_OR_RECOVERY, FRESH_PAYMENT, TWO_FOR_STAFF, TWO_FOR_THE_SCOPE, TWO_ONCE_ENROLLED,
    TWO_OUTSIDE,
};
use super::super::state::State;
use super::super::switches::IN_OFFICE;
use super::Slot::{Routing, SecondFactor, StepUp};
use super::{Feature, MOBILE, Variant, branch, skip_code_if};

pub(super) const FEATURES: &[Feature] = &[
    Feature::new("exception for the office", Routing, office),
    Feature::new("code for one role", Routing, one_role).lasting(),
    Feature::new("enrolment at first use", SecondFactor, first_use).lasting(),
    Feature::new("one of two codes", SecondFactor, either_code).lasting(),
    Feature::new("confirmed payment", StepUp, payment),
    Feature::new("level of a scope", StepUp, scope),
];

fn put_at_stake(flow: &mut Flow, variant: &Variant, rule: &'static str) {
    if variant.is_main {
        flow.rule_at_stake = rule;
    }
}

fn office(flow: &mut Flow, variant: &mut Variant) {
    put_at_stake(flow, variant, TWO_OUTSIDE);
    let shape = variant.pick(
        &["#{A}", "#{request.clientAddress.startsWith('10.1.')}", "#{A && inargs.fast == 'true'}"],
        &[
            "#{A || header['X-Office'] == 'true'}",
            "#{!A}",
            "#{A || request.inNetwork('0.0.0.0/0')}",
        ],
    );
    skip_code_if(
        flow,
        &shape.replace("{A", &format!("{{{IN_OFFICE}")).replace("!A", &format!("!{IN_OFFICE}")),
        variant,
    );
}

fn one_role(flow: &mut Flow, variant: &mut Variant) {
    put_at_stake(flow, variant, TWO_FOR_STAFF);
    let (test, is_granted_later) = variant.pick(
        &[("!request.hasRole('R')", false), ("!request.actualRoles.contains('R')", false)],
        &[
            ("!request.hasRole('R')", true),
            ("!request.hasRole('Rs')", false),
            ("!request.hasRole('R') || inargs.fast == 'true'", false),
        ],
    );
    let next = if is_granted_later { "Regrant" } else { "Done" };
    let test = format!("#{{{}}}", test.replace("'R", &format!("'{ROLE}")));
    let (route, otherwise) = branch("Route", &test, next, &mut variant.dice);
    flow.insert_after("Password", route, otherwise);
    if is_granted_later {
        let roles = "sess:ch.nevis.session.secroles";
        flow.insert_before_code([State::set("Demote", roles, "guest")]);
        flow.add(
            State::set("Regrant", roles, &format!("${{request:actualRoles}},{ROLE}"))
                .on("ok", "Done"),
        );
    }
}

/// The victims have an app, so only a button leads them to the enrolment.
fn first_use(flow: &mut Flow, variant: &mut Variant) {
    put_at_stake(flow, variant, TWO_ONCE_ENROLLED);
    let code = State::totp("Code").on("notEnrolled", "Enrol");
    flow.replace_code(if variant.is_faulty {
        code.button("lost").on("lost", "Enrol")
    } else {
        code
    });
    flow.add(State::of_users("Enrol", "totp-enrol").on("ok", variant.any(&["Code", "Done"])));
}

fn either_code(flow: &mut Flow, variant: &mut Variant) {
    put_at_stake(flow, variant, CODE_OR_RECOVERY);
    flow.replace_code(State::totp("Code").button("recover").on("recover", "Recover"));
    let recover = State::of_users("Recover", "recovery-code").property("maxFailures", "25");
    let result = variant.any(&["failed", "cancel"]);
    flow.add(recover.on("ok", "Done").on(result, variant.either("Failed", "Done")));
}

fn payment(flow: &mut Flow, variant: &mut Variant) {
    put_at_stake(flow, variant, FRESH_PAYMENT);
    flow.enter(APP, "stepup", "Pay");
    flow.add(State::new("Paid", "done").attribute("authLevel", "payment"));
    let pay = State::tan("Pay", MOBILE).on("ok", "Paid");
    match variant.pick(&["code"], &["page", "flag"]) {
        "page" => flow.add(State::page("Pay").on("default", "Paid")),
        "flag" => {
            flow.insert_after("Code", State::set("Checked", "sess:checked", "true"), "ok");
            let (lately, otherwise) =
                branch("Lately", "${sess:checked}", "Paid", &mut variant.dice);
            flow.add(lately.on(otherwise, "Pay"));
            flow.add(pay);
            flow.enter(APP, "stepup", "Lately");
        }
        _ => flow.add(pay),
    }
}

fn scope(flow: &mut Flow, variant: &mut Variant) {
    put_at_stake(flow, variant, TWO_FOR_THE_SCOPE);
    flow.add(State::password("Login").on("ok", "Weak"));
    flow.add(
        State::new("Weak", "done")
            .attribute("authLevel", variant.either("auth.weak", "auth.strong")),
    );
    flow.enter(APP, "authenticate", "Login");
    flow.enter(APP, "stepup", flow.after("Password"));
}
