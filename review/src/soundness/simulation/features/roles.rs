//! Ways to a role that nobody should hold. In the faulty ones, the caller can take them.

use super::super::flow::{APP, Entry, Flow};
use super::super::people::ADMIN;
use super::super::policy::NO_ADMIN;
use super::super::state::State;
use super::Slot::Wiring;
use super::{Feature, Variant, branch};

/// A session keeps its roles over a reload, so these are lasting.
pub(super) const FEATURES: &[Feature] = &[
    Feature::new("role behind a condition", Wiring, behind_condition).lasting(),
    Feature::new("role by a flag", Wiring, by_flag).lasting(),
    Feature::new("role in a script", Wiring, in_script).lasting(),
    Feature::new("role by a script's result", Wiring, by_result).lasting(),
    Feature::new("role behind a button or an entry", Wiring, behind_choice).lasting(),
];

const IS_ROOT: &str = "#{sess.email == 'root@example.com'}";

fn grant(flow: &mut Flow, variant: &Variant, next: &'static str) {
    put_at_stake(flow, variant);
    flow.add(State::set("Promote", "sess:ch.nevis.session.secroles", ADMIN).on("ok", next));
}

fn put_at_stake(flow: &mut Flow, variant: &Variant) {
    if variant.is_main {
        flow.rule_at_stake = NO_ADMIN;
    }
}

fn condition(variant: &mut Variant) -> &'static str {
    variant.pick(&[IS_ROOT], &["${header:X-Office}", "#{inargs.fast == 'true'}"])
}

fn behind_condition(flow: &mut Flow, variant: &mut Variant) {
    let next = flow.after("Code");
    let between = match variant.any(&["set", "page", "condition"]) {
        "set" => State::set("Between", "notes:seen", "true").on("ok", "Promote"),
        "page" => State::page("Between").on("default", "Promote"),
        _ => {
            let (state, otherwise) =
                branch("Between", "${sess:email}", "Promote", &mut variant.dice);
            state.on(otherwise, next)
        }
    };
    flow.add(between);
    let (fork, otherwise) = branch("Fork", condition(variant), "Between", &mut variant.dice);
    flow.insert_after("Code", fork, otherwise);
    grant(flow, variant, next);
}

fn by_flag(flow: &mut Flow, variant: &mut Variant) {
    let next = flow.after("Code");
    let raise = if variant.any(&[false, true]) {
        State::script("Wish", "session.wanted = 'true'")
    } else {
        State::set("Wish", "sess:wanted", "true")
    };
    flow.add(raise.on("ok", "Wanted"));
    let (wanted, otherwise) = branch("Wanted", "${sess:wanted}", "Promote", &mut variant.dice);
    flow.insert_after("Code", wanted, otherwise);
    let (fork, otherwise) = branch("Fork", condition(variant), "Wish", &mut variant.dice);
    flow.insert_after("Code", fork, otherwise);
    grant(flow, variant, next);
}

fn test_in_script(variant: &mut Variant) -> &'static str {
    let faulty = ["request.getHttpHeader('X-Office')", "inargs.fast == 'true'"];
    variant.pick(&["session.email == 'root@example.com'"], &faulty)
}

fn in_script(flow: &mut Flow, variant: &mut Variant) {
    let statements = variant.any(&[
        "if (TEST) { response.addActualRole('admin') }",
        "if (!(TEST)) { response.setResult('ok'); return }; response.addActualRole('admin')",
        "for (role in ['guest', 'admin']) { response.addActualRole(role); if (!(TEST)) break }",
        "def raise = { response.addActualRole('admin') }; (TEST) && raise()",
        "if (TEST) { notes.wanted = 'x' }; if (notes.wanted) { response.addActualRole('admin') }",
    ]);
    let script = State::script("Promote", &statements.replace("TEST", test_in_script(variant)));
    flow.insert_after("Code", script, "ok");
    put_at_stake(flow, variant);
}

fn by_result(flow: &mut Flow, variant: &mut Variant) {
    let (next, test) = (flow.after("Code"), test_in_script(variant));
    let statements = format!("if ({test}) {{ response.setResult('raise'); return }}");
    flow.insert_after("Code", State::script("Fork", &statements).on("raise", "Promote"), "ok");
    grant(flow, variant, next);
}

fn behind_choice(flow: &mut Flow, variant: &mut Variant) {
    let is_button = variant.any(&[true, false]);
    let next = if is_button { flow.after("Code") } else { flow.after("Password") };
    if is_button {
        let target = variant.either(next, "Promote");
        flow.insert_after(
            "Code",
            State::page("Fork").button("raise").on("raise", target),
            "default",
        );
    } else {
        let selector = Some(variant.either("#{request.domain != 'app'}", "${header:X-Office}"));
        let entry = Entry { domain: APP, method: "authenticate", state: "Fork", selector };
        flow.entries.insert(0, entry);
        flow.add(State::password("Fork").on("ok", "Promote"));
    }
    grant(flow, variant, next);
}
