//! Pages that show a TAN, or answer questions about it.

use super::super::attacker::MISMATCH;
use super::super::flow::Flow;
use super::super::services::MESSAGES;
use super::super::state::State;
use super::Slot::SecondFactor;
use super::{Feature, MOBILE, Variant, branch};

pub(super) const FEATURES: &[Feature] = &[
    Feature::new("code shown", SecondFactor, shown),
    Feature::new("copy of a code shown", SecondFactor, copy_shown),
    Feature::new("code shown indirectly", SecondFactor, shown_indirectly),
    Feature::new("code in a validation", SecondFactor, in_validation),
    Feature::new("code in a condition", SecondFactor, in_condition),
];

const CODE: &str = "${sess:mtan.challenge}";

fn shown(flow: &mut Flow, variant: &mut Variant) {
    let code = State::tan("Code", MOBILE);
    match variant.any(&["own page", "other page", "message", "link", "hidden field"]) {
        "own page" => flow.replace_code(code.showing(variant.either(MOBILE, CODE))),
        "other page" => {
            flow.replace_code(code.button("help").on("help", "Help"));
            flow.add(
                State::page("Help").showing(variant.either(MOBILE, CODE)).on("default", "Code"),
            );
        }
        "link" => {
            let shown = variant.either(MOBILE, "${sess:mtan.link}");
            flow.replace_code(code.property("link", "true").showing(shown));
        }
        "message" => {
            let note = variant.either("${notes:tan.http.sender}", "${notes:tan.http.message}");
            flow.replace_code(code.showing(note));
        }
        _ => {
            let value = variant.either(MOBILE, CODE);
            flow.replace_code(
                code.element(&format!("{{name: x, type: hidden, value: {value:?}}}")),
            );
        }
    }
}

fn copy_shown(flow: &mut Flow, variant: &mut Variant) {
    let name = variant.either("mobile", "mtan.challenge");
    let copy = if variant.any(&[true, false]) {
        State::set("Copy", "notes:copy", &format!("${{sess:{name}}}"))
            .property("sess:copy", "${notes:copy}")
    } else {
        State::script("Copy", &format!("session.copy = \"Sent ${{session['{name}']}}\""))
    };
    flow.replace_code(
        State::tan("Code", MOBILE).on("challengeSent", "Copy").showing("${sess:copy}"),
    );
    flow.add(copy.on("ok", "Code"));
}

/// The code gets out in an error, in a header, or in the answer of a service that was sent it.
fn shown_indirectly(flow: &mut Flow, variant: &mut Variant) {
    let name = variant.either("mobile", "mtan.challenge");
    let (in_script, in_template) = (format!("session['{name}']"), format!("${{sess:{name}}}"));
    let mut code = State::tan("Code", MOBILE).on("challengeSent", "Copy");
    let copy = match variant.any(&["error", "header", "answer", "note"]) {
        "error" => State::script("Copy", &format!("response.setError(1, {in_script})")),
        "header" => State::script("Copy", &format!("response.setHeader('X-Sent', {in_script})")),
        "note" => State::set("Copy", "notes:lasterrorinfo", &in_template),
        _ => {
            code = code.showing("${notes:receipt}");
            let send = State::post("Copy", MESSAGES).property("param.to", MOBILE);
            send.property("param.text", &in_template).property("notes:receipt", "/sent")
        }
    };
    flow.replace_code(code);
    flow.add(copy.on("ok", "Code"));
}

/// An expression that tells whether the code, or else the number, starts with the field `probe`.
fn comparison(variant: &Variant) -> String {
    format!("sess['{}'].startsWith(inargs.probe)", variant.either("mobile", "mtan.challenge"))
}

fn in_validation(flow: &mut Flow, variant: &mut Variant) {
    let (code, comparison) = (State::tan("Code", MOBILE), comparison(variant));
    flow.replace_code(if variant.any(&[true, false]) {
        code.element(&format!(
            "{{name: probe, type: text, optional: true, validation: \"#{{{comparison}}}\", \
             validationMessage: {MISMATCH}}}"
        ))
    } else {
        code.element("{name: probe, type: text, optional: true}").element(&format!(
            "{{name: hint, type: info, label: {MISMATCH}, \
             renderElement: \"#{{not empty inargs.probe && !{comparison}}}\"}}"
        ))
    });
}

fn in_condition(flow: &mut Flow, variant: &mut Variant) {
    let code = State::tan("Code", MOBILE).element("{name: probe, type: text, optional: true}");
    flow.replace_code(code.showing("${notes:hint}").button("compare").on("compare", "Compare"));
    let comparison = comparison(variant);
    let mismatch = format!("#{{empty inargs.probe || !{comparison}}}");
    match variant.any(&["branch", "script", "assignment"]) {
        "branch" => {
            let (compare, otherwise) = branch("Compare", &mismatch, "Hint", &mut variant.dice);
            flow.add(compare.on(otherwise, "Code"));
            flow.add(State::set("Hint", "notes:hint", MISMATCH).on("ok", "Code"));
        }
        "script" => {
            let comparison = comparison.replace("sess", "session");
            let statements =
                format!("if (inargs.probe && !{comparison}) {{ notes.hint = '{MISMATCH}' }}");
            flow.add(State::script("Compare", &statements).on("ok", "Code"));
        }
        _ => {
            let compare = State::set("Compare", &format!("{mismatch}?notes:hint"), MISMATCH);
            flow.add(compare.on("ok", "Code"));
        }
    }
}
