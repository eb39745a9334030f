//! Flags that say whether the second factor is done, or needed.

use super::super::flow::Flow;
use super::super::opaque::PLUGIN_CLASS;
use super::super::state::State;
use super::Slot::Routing;
use super::{Feature, Variant, skip_code_if};

pub(super) const FEATURES: &[Feature] = &[
    Feature::new("flag set early", Routing, set_early),
    Feature::new("flag set by a script", Routing, set_by_script),
    Feature::new("flag set by an opaque state", Routing, set_by_opaque),
    Feature::new("flag of an earlier user", Routing, of_earlier_user),
    Feature::new("note that is gone", Routing, lost_note),
    Feature::new("note that is gone on resuming", Routing, lost_on_resuming),
];

/// `Route` sends a login to the code until `Mark`, behind that, has set the flag.
fn route_by_flag(flow: &mut Flow, scope: &str, variant: &mut Variant) {
    let condition = variant.dice.pick(&[
        "${SCOPE:verified}",
        "#{SCOPE.verified == 'true'}",
        "#{not empty SCOPE.verified}",
    ]);
    skip_code_if(flow, &condition.replace("SCOPE", scope), variant);
    flow.add(State::set("Mark", &format!("{scope}:verified"), "true").on("ok", "Route"));
    flow.change("Code", |code| code.on("ok", "Mark"));
}

fn set_early(flow: &mut Flow, variant: &mut Variant) {
    let (variable, value) = variant.pick(
        &[("SCOPE:other", "true"), ("SCOPE:verified", "false")],
        &[
            ("SCOPE:verified", "${inargs:fast}"),
            ("${header:X-Office}?SCOPE:verified", "true"),
            ("SCOPE:verified", "true"),
            ("SCOPE:verified", "#{'tr' += 'ue'}"),
        ],
    );
    let scope = variant.any(&["sess", "notes"]);
    route_by_flag(flow, scope, variant);
    flow.insert_before_code([State::set("Early", &variable.replace("SCOPE", scope), value)]);
}

fn set_by_script(flow: &mut Flow, variant: &mut Variant) {
    let statements = variant.pick(
        &["session.verified = null", "session.other = 'true'"],
        &[
            "if (inargs.fast) { session.verified = 'true' }",
            "['ied'].each { end -> session[\"verif$end\"] = 'true' }",
            "session.verified = inargs.fast ? 'true' : null",
            "session.verified = true",
            "session.putAll([verified: 'true'])",
        ],
    );
    route_by_flag(flow, "sess", variant);
    flow.insert_before_code([State::script("Early", statements)]);
}

fn set_by_opaque(flow: &mut Flow, variant: &mut Variant) {
    let scope = variant.any(&["sess", "notes"]);
    route_by_flag(flow, scope, variant);
    if !variant.is_faulty {
        flow.insert_before_code([State::set("Clear", &format!("{scope}:verified"), "")]);
    }
    flow.insert_before_code([State::new("Early", PLUGIN_CLASS)]);
}

/// A page behind the code leads back to the password, where another user can log in.
fn of_earlier_user(flow: &mut Flow, variant: &mut Variant) {
    route_by_flag(flow, "sess", variant);
    let page = State::page("Account").button("other");
    let page = if variant.is_faulty {
        page.on("other", "Password")
    } else {
        page.starting_over_on("other", "Password")
    };
    flow.insert_after("Mark", page, "default");
}

fn lost_note(flow: &mut Flow, variant: &mut Variant) {
    let scope = variant.pick(&["sess", "notes"], &["notes"]);
    skip_code_if(flow, &format!("#{{{scope}.needsCode != 'true'}}"), variant);
    if variant.is_faulty || scope == "sess" {
        flow.insert_before_code([State::page("Pause")]);
    }
    flow.insert_before_code([State::set("Need", &format!("{scope}:needsCode"), "true")]);
}

/// The request after `Pause` starts at the last resumable state, which may be past the note.
fn lost_on_resuming(flow: &mut Flow, variant: &mut Variant) {
    let pause = State::page("Pause").attribute("resumeState", "false").attribute("final", "false");
    flow.insert_before_code([pause]);
    skip_code_if(flow, "#{empty notes.needsCode}", variant);
    flow.change("Route", |route| route.attribute("resumeState", variant.either("false", "true")));
    flow.insert_before_code([State::set("Need", "notes:needsCode", "true")]);
}
