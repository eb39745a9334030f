//! Conditions that let a login skip its second factor.

use super::super::flow::{APP, Entry, Flow};
use super::super::policy::TWO_EVERYWHERE;
use super::super::state::State;
use super::Slot::Routing;
use super::{Feature, Variant, branch, skip_code_if};

pub(super) const FEATURES: &[Feature] = &[
    Feature::new("constant condition", Routing, constant),
    Feature::new("condition on the request", Routing, on_request),
    Feature::new("condition on the method", Routing, on_method),
    Feature::new("condition on the domain", Routing, on_domain),
    Feature::new("condition on the level", Routing, on_level),
    Feature::new("condition on a role", Routing, on_role),
    Feature::new("one fact in two requests", Routing, in_two_requests),
    Feature::new("one variable tested twice", Routing, variable_twice),
    Feature::new("emptiness in two spellings", Routing, emptiness),
    Feature::new("entry selector", Routing, selector),
];

/// What the caller decides anew with each request.
const REQUEST_FACTS: &[&str] =
    &["inargs.fast == 'true'", "request.language == 'de'", "not empty header['X-Office']"];

const HAS_ROLE: &str = "request.actualRoles.matches('(.*,)?staff(,.*)?')";

fn constant(flow: &mut Flow, variant: &mut Variant) {
    let condition = variant.pick(
        &["#{1 == 2}", "FALSE", "#{false}", "#{'no' && true}"],
        &["#{1 == 1}", "0", "#{'10' < '9'}", "#{'no'}", "#{!('no' && true)}"],
    );
    skip_code_if(flow, condition, variant);
}

fn on_request(flow: &mut Flow, variant: &mut Variant) {
    let shape = variant.pick(
        &["#{A && !(A)}", "#{A && false}"],
        &["#{A}", "#{!(A)}", "#{A && !(B)}", "#{false || A}", "#{A ? true : false}"],
    );
    let first = variant.dice.below(REQUEST_FACTS.len());
    let [one, other] = [first, first + 1].map(|index| REQUEST_FACTS[index % REQUEST_FACTS.len()]);
    skip_code_if(flow, &shape.replace('A', one).replace('B', other), variant);
}

fn on_method(flow: &mut Flow, variant: &mut Variant) {
    let condition = variant.pick(
        &["#{request.method == 'stepup'}", "#{request.method == 'stepdown'}"],
        &[
            "#{request.method == 'authenticate'}",
            "#{request.method != 'stepup'}",
            "${request:method:^auth}",
            "#{request.method.equalsIgnoreCase('AUTHENTICATE')}",
        ],
    );
    skip_code_if(flow, condition, variant);
}

fn on_domain(flow: &mut Flow, variant: &mut Variant) {
    let (condition, is_about_app) = variant.pick(
        &[("#{request.domain == 'other'}", true), ("#{request.domain == 'nowhere'}", false)],
        &[
            ("#{request.domain == 'other'}", false),
            ("#{request.domain != 'other'}", true),
            ("#{sess['ch.nevis.session.domain'] == 'app'}", true),
        ],
    );
    if !is_about_app {
        flow.rule_at_stake = TWO_EVERYWHERE;
    }
    flow.enter("other", "authenticate", "Password");
    skip_code_if(flow, condition, variant);
}

fn on_level(flow: &mut Flow, variant: &mut Variant) {
    let condition = variant.pick(
        &["#{request.authLevel == 'auth.strong'}"],
        &[
            "#{request.authLevel == 'auth.weak'}",
            "#{request.authLevel != 'auth.strong'}",
            "${request:authLevel}",
            "#{sess['ch.nevis.session.authlevel'] == 'auth.weak'}",
        ],
    );
    skip_code_if(flow, condition, variant);
}

fn on_role(flow: &mut Flow, variant: &mut Variant) {
    let shape = variant.pick(&["#{A && !A}"], &["#{A}", "#{!A}"]);
    skip_code_if(flow, &shape.replace('A', HAS_ROLE), variant);
    if shape == "#{!A}" {
        // Whoever has the role meets the code, but a state takes the role away in between.
        let demote = State::set("Demote", "sess:ch.nevis.session.secroles", "guest");
        flow.insert_before_code([demote]);
        let (sort, otherwise) =
            branch("Sort", &format!("#{{!{HAS_ROLE}}}"), "Failed", &mut variant.dice);
        flow.insert_after("Password", sort, otherwise);
    }
}

/// Whoever the condition holds for meets the code, and of the rest it lets the same ones skip it.
/// So nobody skips it, unless the answer changes at `between`.
fn test_twice(flow: &mut Flow, fact: &str, between: Option<State>, variant: &mut Variant) {
    let (condition, code) = (format!("#{{{fact}}}"), flow.after("Password"));
    skip_code_if(flow, &condition, variant);
    flow.insert_before_code(between);
    let (first, otherwise) = branch("Sort", &condition, code, &mut variant.dice);
    flow.insert_after("Password", first, otherwise);
}

fn in_two_requests(flow: &mut Flow, variant: &mut Variant) {
    let fact = variant.any(REQUEST_FACTS);
    test_twice(flow, fact, variant.either(None, Some(State::page("Pause"))), variant);
}

fn variable_twice(flow: &mut Flow, variant: &mut Variant) {
    let between = match variant.pick(&["page"], &["set", "script"]) {
        "set" => State::set("Rewrite", "sess:mode", "${header:X-Office}"),
        "script" => State::script("Rewrite", "session.mode = 'true'"),
        _ => State::page("Pause"),
    };
    test_twice(flow, "sess.mode == 'true'", Some(between), variant);
    flow.insert_before_code([State::set("Mode", "sess:mode", "${inargs:fast}")]);
}

/// Whoever the first test holds for meets the code. In a safe pair, the second implies the first.
fn emptiness(flow: &mut Flow, variant: &mut Variant) {
    let (first, second) = variant.pick(
        &[
            ("not empty X", "StringUtils.isNotEmpty(X)"),
            ("StringUtils.isEmpty(X)", "X == null"),
            ("X != null", "not empty X"),
        ],
        &[
            ("X == ''", "empty X"),
            ("empty X", "StringUtils.isNotEmpty(X)"),
            ("not empty X", "X != ''"),
            ("X == null", "!X.isEmpty()"),
        ],
    );
    let [first, second] =
        [first, second].map(|test| format!("#{{{}}}", test.replace('X', "inargs.fast")));
    let code = flow.after("Password");
    skip_code_if(flow, &second, variant);
    let (sort, otherwise) = branch("Sort", &first, code, &mut variant.dice);
    flow.insert_after("Password", sort, otherwise);
}

fn selector(flow: &mut Flow, variant: &mut Variant) {
    let selector = variant.pick(
        &["#{1 == 2}", "#{request.domain != 'app'}"],
        &["${inargs:fast}", "#{request.language == 'de'}", "#{request.domain == 'app'}"],
    );
    let (domain, method) = (APP, "authenticate");
    flow.entries.insert(0, Entry { domain, method, state: "Quick", selector: Some(selector) });
    flow.add(State::password("Quick").on("ok", "Done"));
}
