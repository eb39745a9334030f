//! Flows with many ways through them.

use std::num::NonZeroU16;

use authgraph_engine::load::Flow;
use authgraph_engine::source::MemoryFiles;
use authgraph_review::{MemoryLimit, Reviewer, Verdict};

use super::{TWO, after_password, dispatch, judge, set, tan};
use crate::support::review;

/// From `B` to `End`, each of so many variables may be set.
fn optional(count: usize, value: impl Fn(usize) -> &'static str) -> String {
    let block = |n: usize| {
        let next = if n + 1 < count { format!("Route{}", n + 1) } else { "End".into() };
        let (route, set) = (
            dispatch(&format!("${{inargs:c{n}}}"), &format!("Set{n}"), &next),
            set(&format!("sess:v{n}"), value(n), &next),
        );
        format!("\n  Route{n}: {route}\n  Set{n}: {set}")
    };
    format!(
        "B: {{class: set, results: {{ok: Route0}}}}{}",
        String::from_iter((0..count).map(block))
    )
}

#[test]
fn forty_optional_variables_do_not_multiply() {
    let recipient =
        String::from_iter((0..40).map(|n| format!("#{{empty sess.v{n} ? '' : sess.v{n}}}")));
    let flow = |value: fn(usize) -> &'static str| {
        after_password(&format!("{}\n  End: {}", optional(40, value), tan(&recipient, "Done")))
    };
    assert_eq!(judge(&flow(|_| "${sess:mobile}"), TWO), "proved");

    let one_is_the_callers = flow(|n| if n == 29 { "${inargs:to}" } else { "${sess:mobile}" });
    let report = review(&format!("{one_is_the_callers}\n  Done: {{class: done}}"), TWO).report;
    let broken = report.diagnostics().into_iter().find(|found| found.rule() == "two").unwrap();
    let sets = broken
        .path()
        .iter()
        .map(|step| step.state.as_str())
        .filter(|state| state.starts_with("Set"));
    assert_eq!(Vec::from_iter(sets), ["Set29"]);
}

#[test]
fn many_flags_do_not_hide_the_one_that_counts() {
    let any = Vec::from_iter((0..20).map(|n| format!("sess.v{n} == 'true'"))).join(" or ");
    let rest = format!(
        "{}\n  End: {}\n  Checked: {}\n  Code: {{class: totp, results: {{ok: Mark}}}}\n  Mark: {}",
        optional(20, |_| "true"),
        dispatch(&format!("#{{{any}}}"), "Checked", "Code"),
        dispatch("${sess:checked}", "Done", "Code"),
        set("sess:checked", "true", "End"),
    );
    assert_eq!(judge(&after_password(&rest), TWO), "proved");
}

#[test]
fn a_hundred_domains_keep_their_own_verdicts() {
    let domains = String::from_iter((0..100).map(|n| format!("d{n}: {{entry: A}}, ")));
    let route = dispatch("#{request.domain == 'd70' or request.domain == 'd99'}", "Done", "Code");
    let states = after_password(&format!(
        "B: {route}\n  Code: {}\n  Done: {{class: done}}",
        tan("${sess:mobile}", "Done")
    ));
    let rules =
        String::from_iter((0..100).map(|n| format!("{{name: r{n}, domain: d{n}, factors: 2}}, ")));
    let decisions =
        review(&format!("domains: {{{domains}}}\n{states}"), &format!("rules: [{rules}]"))
            .decisions;
    let unproved = decisions.iter().filter(|decision| decision.verdict != Verdict::Proved);
    assert_eq!(Vec::from_iter(unproved.map(|decision| &decision.rule)), ["r70", "r99"]);
}

#[test]
fn past_its_memory_nothing_is_proved_and_nothing_is_served() {
    let flow = after_password(&format!(
        "{}\n  End: {{class: totp, results: {{ok: Done}}}}\n  Done: {{class: done}}",
        optional(400, |_| "1")
    ));
    let files: MemoryFiles =
        [("flow.yaml", flow.as_str()), ("policy.yaml", TWO)].into_iter().collect();
    let registry = authgraph_states::registry();
    let load = || Flow::load(&["flow.yaml".into()], &files, &registry).unwrap();
    let (usual, policy) = (Reviewer::new(&files, &registry), Some("policy.yaml".as_ref()));
    assert_eq!(usual.check(load(), policy).unwrap().decisions[0].verdict, Verdict::Proved);

    let tight = usual.within(MemoryLimit::mebibytes(NonZeroU16::MIN));
    let review = tight.check(load(), policy).unwrap();
    assert_eq!(review.decisions[0].verdict, Verdict::Undecided);
    let messages =
        Vec::from_iter(review.report.diagnostics().into_iter().map(|found| &found.message));
    assert_eq!(messages, ["reviewing this flow takes more than 1 MiB"]);
    let mut served = load();
    tight.vet(&mut served, None).unwrap();
    assert!(served.report().has_errors());
}
