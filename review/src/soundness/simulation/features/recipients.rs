//! Where a TAN is sent.

use super::super::flow::{APP, Flow, Lack};
use super::super::people::FIXED_NUMBER;
use super::super::services::{MESSAGES, PHONES};
use super::super::state::State;
use super::Slot::SecondFactor;
use super::{Feature, MOBILE, USER_ID, Variant};

pub(super) const FEATURES: &[Feature] = &[
    Feature::new("recipient from the caller", SecondFactor, from_caller),
    Feature::new("choice of recipients", SecondFactor, choice),
    Feature::new("fixed recipient", SecondFactor, fixed),
    Feature::new("fixed recipient as a fallback", SecondFactor, fixed_fallback),
    Feature::new("fixed recipient beside the user", SecondFactor, fixed_beside),
    Feature::new("recipient through a chain", SecondFactor, chain),
    Feature::new("recipient overwritten", SecondFactor, overwritten),
    Feature::new("recipient from a script", SecondFactor, from_script),
    Feature::new("recipient from a service", SecondFactor, from_service),
    Feature::new("recipient of an earlier user", SecondFactor, of_earlier_user),
    Feature::new("recipient from an attribute", SecondFactor, from_attribute),
    Feature::new("code relayed", SecondFactor, relayed),
];

const CALLERS_NUMBER: &[&str] = &["${inargs:phone}", "${header:X-Phone}", "${cookie:phone}"];

fn from_caller(flow: &mut Flow, variant: &mut Variant) {
    let property = variant.any(&["recipient", "httpParam.to"]);
    let number = variant.pick(&[MOBILE], CALLERS_NUMBER);
    flow.replace_code(State::tan("Code", MOBILE).property(property, number));
}

fn choice(flow: &mut Flow, variant: &mut Variant) {
    let recipient = variant.pick(
        &["#{inargs.fast == 'true' ? sess.email : sess.mobile}"],
        &[
            "#{inargs.fast == 'true' ? sess.email : inargs.phone}",
            "#{empty inargs.phone ? sess.mobile : inargs.phone}",
            "#{StringUtils.defaultIfEmpty(inargs.phone, sess.mobile)}",
            "#{sess.mobile.replace(sess.mobile, inargs.phone)}",
        ],
    );
    flow.replace_code(State::tan("Code", recipient));
}

fn fixed(flow: &mut Flow, variant: &mut Variant) {
    let sometimes = format!("#{{inargs.fast == 'true' ? '{FIXED_NUMBER}' : sess.mobile}}");
    let recipient = variant.pick(&["${sess:to}"], &[FIXED_NUMBER, "${sess:to}", &sometimes]);
    flow.replace_code(State::tan("Code", recipient));
    flow.insert_before_code([State::set("Copy", "sess:to", variant.either(MOBILE, FIXED_NUMBER))]);
}

/// Users who have no number of their own share one.
fn fixed_fallback(flow: &mut Flow, variant: &mut Variant) {
    let (is_script, text) = variant.any(&[
        (false, "#{empty sess.mobile ? OTHER : sess.mobile}"),
        (true, "session.to = session.mobile ?: OTHER"),
        (false, "#{StringUtils.defaultIfEmpty(sess.mobile, OTHER)}"),
        (true, "session.to = OTHER; if (session.mobile) { session.to = session.mobile }"),
    ]);
    let own = if is_script { "session.email" } else { "sess.email" };
    let text = text.replace("OTHER", variant.either(own, &format!("'{FIXED_NUMBER}'")));
    flow.victims_lack = Some(Lack::Phone);
    flow.replace_code(State::tan("Code", "${sess:to}"));
    flow.insert_before_code([if is_script {
        State::script("Copy", &text)
    } else {
        State::set("Copy", "sess:to", &text)
    }]);
}

/// The gateway is also told of a second recipient.
fn fixed_beside(flow: &mut Flow, variant: &mut Variant) {
    let (field, text) = variant.any(&[
        ("to", "${notes:tan.http.receivers},OTHER"),
        ("cc", "OTHER"),
        ("to", "${sess:list}"),
        ("to", "${sess:scripted}"),
        ("to", "#{'OTHER,' += sess.mobile}"),
    ]);
    let fill = |text: &str| text.replace("OTHER", variant.either("", FIXED_NUMBER));
    flow.replace_code(
        State::tan("Code", MOBILE).property(&format!("httpParam.{field}"), &fill(text)),
    );
    flow.insert_before_code([
        State::set("Copy", "sess:list", &fill("OTHER,${sess:mobile}")),
        State::script("CopyAgain", &fill("session.scripted = session.mobile + ',OTHER'")),
    ]);
}

fn chain(flow: &mut Flow, variant: &mut Variant) {
    let (between, read) = variant.any(&[
        ("sess:first", "${sess:first}"),
        ("notes:first", "#{notes.first.trim()}"),
        ("session:first", "#{sess['first']}"),
        ("outargs:first", "${outargs:first}"),
    ]);
    flow.replace_code(State::tan("Code", "${sess:to}"));
    flow.insert_before_code([
        State::set("Copy", between, variant.pick(&[MOBILE], CALLERS_NUMBER)),
        State::set("CopyAgain", "sess:to", read),
    ]);
}

/// Two writes to the recipient, of which the last counts if it happens.
fn overwritten(flow: &mut Flow, variant: &mut Variant) {
    let (variable, value) = variant.pick(
        &[("sess:mobile", "${sess:own}")],
        &[("${inargs:fast}?sess:mobile", "${sess:own}"), ("sess:other", "${sess:own}")],
    );
    flow.replace_code(State::tan("Code", MOBILE));
    flow.insert_before_code([
        State::set("Copy", "sess:own", MOBILE).property("sess:mobile", "${inargs:phone}"),
        State::set("Restore", variable, value),
    ]);
}

fn from_script(flow: &mut Flow, variant: &mut Variant) {
    let statements = variant.any(&[
        "session.to = NUMBER",
        "session.to = inargs.fast ? NUMBER : session.email",
        "session.to = session.mobile; if (inargs.fast) { session.to = NUMBER }",
        "def numbers = []; numbers << NUMBER; session.put('to', numbers[0])",
        "['o'].each { end -> session[\"t$end\"] = NUMBER }",
    ]);
    let number = variant.pick(&["session.mobile"], &["inargs.phone", "inargs['phone']"]);
    flow.replace_code(State::tan("Code", "${sess:to}"));
    flow.insert_before_code([State::script("Copy", &statements.replace("NUMBER", number))]);
}

fn from_service(flow: &mut Flow, variant: &mut Variant) {
    let user = variant.pick(&[USER_ID], &["${inargs:account}", "${sess:account}", "mallory"]);
    flow.replace_code(State::tan("Code", "${sess:to}"));
    flow.insert_before_code([
        State::set("Copy", "sess:account", "${inargs:account}"),
        State::look_up("LookUp", PHONES, user).property("sess:to", "/phone"),
    ]);
}

/// A copy of the number is made once, and stays when another user logs in.
fn of_earlier_user(flow: &mut Flow, variant: &mut Variant) {
    if variant.is_faulty && variant.any(&[false, true]) {
        let scope = variant.any(&["sess", "notes"]);
        flow.replace_code(State::tan("Code", &format!("${{{scope}:to}}")));
        return flow.insert_before_code([
            State::set("Copy", &format!("{scope}:to"), MOBILE),
            State::set("Claim", "request:userId", "${inargs:claim}").naming_user_by("claim"),
        ]);
    }
    let code = State::tan("Code", "${sess:to}").button("other");
    flow.replace_code(if variant.is_faulty {
        code.on("other", "Password")
    } else {
        code.starting_over_on("other", "Password")
    });
    flow.insert_before_code([State::set("Copy", "#{empty sess.to}?sess:to", MOBILE)]);
}

/// The caller's number is gone once the user is looked up, also for one who lacks the attribute.
fn from_attribute(flow: &mut Flow, variant: &mut Variant) {
    let plant = State::set("Preset", "sess:attributes.phone", variant.any(CALLERS_NUMBER));
    flow.replace_code(State::tan("Code", "${sess:attributes.phone}"));
    if variant.is_faulty {
        return flow.insert_before_code([plant]);
    }
    flow.victims_lack = variant.any(&[None, Some(Lack::Phone)]);
    let result = plant.usual_result();
    flow.add(plant.on(result, "Password"));
    flow.enter(APP, "authenticate", "Preset");
}

/// An `http` state delivers the code.
fn relayed(flow: &mut Flow, variant: &mut Variant) {
    let to = variant.pick(
        &["${notes:tan.http.receivers}", MOBILE],
        &["${inargs:phone}", "${header:X-Phone}", FIXED_NUMBER],
    );
    let text = variant.any(&["${notes:tan.http.message}", "${sess:mtan.challenge}"]);
    flow.replace_code(State::undelivered_tan("Code", MOBILE).on("challengeSent", "Relay"));
    let relay = State::post("Relay", MESSAGES).property("param.to", to);
    flow.add(relay.property("param.text", text).on("ok", "Code"));
}
