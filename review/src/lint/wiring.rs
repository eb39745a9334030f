//! Lints that the states and their transitions show, whatever the way to them.

use std::collections::{BTreeSet, HashSet};

use crate::lints;
use crate::policy::Policy;
use authgraph_engine::class::{Autocomplete, Grants, Interaction, Meaning};
use authgraph_engine::flow::{Graph, Node, StateId, Transition};
use authgraph_engine::run::rules;
use authgraph_engine::source::{self, Report};

pub(super) fn check(graph: &Graph, policy: &Policy, report: &mut Report) {
    let entries = graph.domains.iter().flat_map(|domain| &domain.entries).map(|entry| entry.state);
    let reachable: HashSet<_> = graph.reachable(entries).into_iter().collect();
    let referred: HashSet<_> = graph.nodes.iter().flat_map(|node| &node.property_refs).collect();
    for node in &graph.nodes {
        let name = node.name.as_str();
        if !reachable.contains(&node.id) {
            if !referred.contains(&node.id) {
                let unreachable = lints::UNREACHABLE_STATE
                    .at(node.name.span(), format!("nothing leads to `{name}`"));
                report.push(unreachable.help("wire it, or remove it"));
            }
            continue;
        }
        if node.description.test_only {
            let message = format!("the class `{}` is meant for tests", node.description.name);
            report.push(
                lints::TEST_ONLY_CLASS
                    .at(node.class_name.span(), message)
                    .help("do not serve it to real users"),
            );
        }
        check_level(node, report);
        check_results(node, report);
        check_fields(node, report);
        check_guesses(graph, policy, node, report);
    }
}

fn check_level(node: &Node, report: &mut Report) {
    if node.description.grants == Grants::Any {
        let message = format!("`{}` can grant any level", node.name.as_str());
        let help = "write each level as an `authLevel`, on the state that earns it";
        report.push(lints::ANY_LEVEL.at(node.class_name.span(), message).help(help));
    }
    let can_grant = node.opaque
        || node.description.interaction == Interaction::Done
        || node.description.results.iter().any(|result| result.meaning == Meaning::Success);
    if node.level.is_some() && !can_grant {
        report.push(
            source::lints::NO_EFFECT
                .at(
                    node.name.span(),
                    format!(
                        "`{}` has no success on which to grant `authLevel`",
                        node.description.name
                    ),
                )
                .help("put `authLevel` on a transition"),
        );
    }
}

fn check_results(node: &Node, report: &mut Report) {
    if node.transitions.is_empty() {
        return;
    }
    let own = node.description.results.iter().map(|result| result.name.to_string());
    let mut known: BTreeSet<String> = own.collect();
    for element in rules::form_fields(node) {
        known.extend(rules::picks_transition(node, element).then(|| element.name.clone()));
        known.extend(
            rules::validation_results(element).into_iter().filter(|_| rules::is_validated(element)),
        );
    }
    for edge in node.transitions.iter().filter(|edge| !known.contains(&edge.result)) {
        let message = format!("`{}` never gives `{}`", node.description.name, edge.result);
        let results: Vec<_> = node.description.results.iter().map(|result| &*result.name).collect();
        let help = match results.as_slice() {
            [] => "it has no results; a button of this name in its form would take this transition"
                .into(),
            _ => format!(
                "it gives {}; a button of this name in its form would do too",
                results.join(", ")
            ),
        };
        let doubt =
            if node.has_vendor_name { ", but review follows it, since nevisAuth may" } else { "" };
        let found = lints::UNKNOWN_RESULT.at(edge.name.span(), message + doubt).help(help);
        report.push(found.suggest(&edge.result, known.iter().map(String::as_str)));
    }
}

/// A form of the flow's own needs a field for each that the class's form asks for, under any of
/// the names that the class reads.
fn check_fields(node: &Node, report: &mut Report) {
    let (class, fields) = (&node.description, rules::form_fields(node));
    let Some(usual) = class.form.as_ref().filter(|_| !fields.is_empty()) else { return };
    let hint_of =
        |name: &str| class.hints.iter().find(|(own, _)| own == name).map(|&(_, hint)| hint);
    let is_there =
        |name: &str| fields.iter().any(|field| field.inargs().iter().any(|own| own == name));
    let asked = || usual.elements.iter().filter(|own| own.kind.is_field() && !own.is_optional());
    let count = |hint: Autocomplete| asked().filter(|own| hint_of(&own.name) == Some(hint)).count();
    for element in asked().filter(|element| !is_there(&element.name)) {
        let Some(hint) = hint_of(&element.name).filter(|own| !class.optional_fields.contains(own))
        else {
            continue;
        };
        let names =
            class.hints.iter().filter(|(_, own)| *own == hint).map(|(name, _)| name.as_str());
        let (present, absent): (Vec<_>, Vec<_>) = names.partition(|name| is_there(name));
        if present.len() < count(hint) {
            let message = format!(
                "this form lacks the field `{}`, which `{}` needs",
                element.name, class.name
            );
            let help = format!("add an element named `{}`", absent.join("` or `"));
            let help = if count(hint) == 1 { help } else { "add an element of that name".into() };
            report.push(lints::MISSING_FIELD.at(node.response.span, message).help(help));
        }
    }
}

fn check_guesses(graph: &Graph, policy: &Policy, node: &Node, report: &mut Report) {
    let is_wrong_guess = |edge: &&Transition| {
        node.description
            .find_result(&edge.result)
            .is_some_and(|result| result.meaning == Meaning::WrongGuess)
    };
    for edge in
        node.transitions.iter().filter(is_wrong_guess).filter(|_| !node.description.limits_guesses)
    {
        if leads_back(graph, policy, edge.next, node.id) {
            report.push(
                source::lints::UNBOUNDED_GUESSES
                    .at(
                        edge.name.span(),
                        format!("after `{}` the caller can guess again, without end", edge.result),
                    )
                    .help("let the state count the tries, and end the flow when they are used up"),
            );
        }
    }
}

/// A way back through another check is no better for the caller than a new login.
fn leads_back(graph: &Graph, policy: &Policy, from: StateId, to: StateId) -> bool {
    let (mut open, mut seen) = (vec![from], HashSet::from([from]));
    while let Some(id) = open.pop() {
        if id == to {
            return true;
        }
        if !policy.verifies(&graph[id]) {
            open.extend(
                graph[id]
                    .transitions
                    .iter()
                    .map(|edge| edge.next)
                    .filter(|&next| seen.insert(next)),
            );
        }
    }
    false
}
