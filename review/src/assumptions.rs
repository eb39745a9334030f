//! All that the proofs about one flow take for granted. Nothing is said that does not bear on it.

use std::collections::BTreeSet;

use authgraph_engine::class::{Change, Grants, Interaction, UserChange};
use authgraph_engine::flow::{Graph, Node};
use authgraph_engine::run::rules;
use authgraph_engine::source::{self, Located, Report};

use crate::lints;
use crate::lower::{Cause, Lowered, is_success, untaken};
use crate::model::{Effect, SourceId};
use crate::policy::{Exception, Policy, Rule, Vouched};
use crate::rules::{check_credential, state_named};

/// Reports what the policy says of states and credentials that the flow lacks.
pub(crate) fn check_names(flow: &Lowered<'_>, report: &mut Report) {
    let (graph, policy) = (flow.graph, flow.policy);
    for name in policy.same_users.iter().flatten() {
        state_named(name, graph).err().into_iter().for_each(|error| report.push(error));
    }
    for Vouched { state, proves, replaces } in policy.states.values() {
        let unknown = |name: &Located, what: String, known: Vec<&str>| {
            let found = source::lints::DANGLING_REFERENCE.at(name.span(), what);
            found.help(format!("there are {}", known.join(", "))).suggest(name.as_str(), known)
        };
        let node = match state_named(state, graph) {
            Ok(node) => node,
            Err(error) => {
                report.push(error);
                continue;
            }
        };
        let results = || node.description.results.iter().map(|result| &*result.name);
        for (name, _) in proves
            .iter()
            .filter(|(name, _)| !node.opaque && results().all(|result| result != name.as_str()))
        {
            report.push(unknown(
                name,
                format!("`{}` never gives `{}`", state.as_str(), name.as_str()),
                results().collect(),
            ));
        }
        let errors =
            replaces.iter().flatten().filter_map(|name| check_credential(name, flow).err());
        errors.for_each(|error| report.push(error));
    }
}

/// What the policy assumes is also noted where it is written.
pub(crate) fn list(flow: &Lowered<'_>, report: &mut Report) -> Vec<String> {
    let (graph, policy) = (flow.graph, flow.policy);
    let mut all = vec![
        "Built-in classes prove what their descriptions say, and a code reaches only its recipient.".to_owned(),
    ];
    if graph.nodes.iter().any(|node| node.is_custom) {
        all.push("Custom classes check, send and show only what their descriptions say.".into());
    }
    let checked = flow.model.effects.iter().flat_map(|effect| match effect {
        Effect::Prove(proof) => proof.credentials.as_slice(),
        _ => &[],
    });
    let names = Vec::from_iter(BTreeSet::from_iter(
        checked.map(|&credential| flow.model[credential].name.as_str()),
    ));
    if !names.is_empty() {
        all.push(format!(
            "Only an operator, and the states that are known to, replace `{}`.",
            names.join("`, `")
        ));
    }
    all.extend(of_services(graph, policy));
    let changes = |node: &Node| {
        let replaces = policy.replaced_by(node).is_some_and(|credentials| !credentials.is_empty());
        policy.leaves_call_open(node) || replaces && node.description.call.is_some()
    };
    if graph.nodes.iter().any(changes) {
        all.push("A service takes the user whom it changes from the URL's path, or from a field that is named like a user.".into());
    }
    all.extend(of_sources(flow));
    all.extend(of_buttons(graph, policy));
    all.extend(of_rules(graph, policy));
    all.extend(BTreeSet::from_iter(graph.nodes.iter().filter_map(|node| assumed_of(node, policy))));
    all.extend(of_classes(graph, policy, report));
    all.extend(of_states(policy, report));
    all
}

fn of_services(graph: &Graph, policy: &Policy) -> Option<String> {
    let only_reads = |node: &&Node| {
        let change = node.description.call.as_ref().map(|call| &call.change);
        matches!(change, Some(Change::NothingByConvention)) && policy.replaced_by(node).is_none()
    };
    let names =
        Vec::from_iter(graph.nodes.iter().filter(only_reads).map(|node| node.name.as_str()));
    (!names.is_empty())
        .then(|| format!("A GET changes no credential, as in `{}`.", names.join("`, `")))
}

fn of_sources(flow: &Lowered<'_>) -> BTreeSet<String> {
    let sources = || (0..flow.model.sources.len()).map(|index| &flow.model[SourceId::new(index)]);
    let is_bare = |source: &&crate::model::Source| {
        source.ids.prefix.is_empty() && source.ids.suffix.is_empty()
    };
    let directories = sources().map(|source| &flow.graph[source.state]);
    let directories = directories.filter(|node| node.description.needs_network);
    let mut all = BTreeSet::from_iter(directories.map(|node| {
        format!("No two users below the base of `{}` have the same id.", node.name.as_str())
    }));
    for bare in sources().filter(is_bare).filter(|source| !source.ids.is_foreign) {
        let others = sources().filter(|other| !is_bare(other) && other.people != bare.people);
        let shapes = Vec::from_iter(BTreeSet::from_iter(
            others.map(|other| format!("{}...{}", other.ids.prefix, other.ids.suffix)),
        ));
        if !shapes.is_empty() {
            let state = flow.graph[bare.state].name.as_str();
            all.insert(format!("No user of `{state}` has an id like `{}`.", shapes.join("` or `")));
        }
    }
    all
}

/// What the rules leave out, and what they take of the user's record.
fn of_rules(graph: &Graph, policy: &Policy) -> Vec<String> {
    let mut all = Vec::new();
    if policy.rules.iter().any(|rule| rule.role.is_some() || !rule.enrolled.is_empty()) {
        all.push("No operator changes a user's record or enrolments while they log in.".into());
    }
    if policy.rules.iter().flat_map(|rule| &rule.enrolled).any(|own| own.as_str() == "passkey") {
        all.push("A user who has a passkey has one for each relying party of the flow.".into());
    }
    if policy.rules.iter().any(|rule| rule.demands.is_fresh) {
        all.push("A fresh level may be used again and again, until `max_age`, `maxAge` or `runFlow` asks anew.".into());
        if graph.nodes.iter().any(|node| !node.description.removes.is_empty()) {
            all.push("No cookie is stolen while its account page is open, for at most that state's `maxAge`.".into());
        }
    }
    for rule in &policy.rules {
        for Exception { passage, when, reason, .. } in &rule.exceptions {
            let result = passage.result.as_ref().map_or("", Located::as_str);
            let reason = reason
                .as_ref()
                .map(|own| format!(": {}", own.as_str().trim().trim_end_matches('.')));
            let (name, state) = (rule.name.as_str(), passage.state.as_str());
            let when = when.as_ref().map(|(own, _)| format!(" if `{}`", own.source()));
            all.push(format!(
                "`{name}` makes an exception for `{result}` of `{state}`{}{}.",
                when.unwrap_or_default(),
                reason.unwrap_or_default()
            ));
        }
    }
    all
}

/// Review can only go by a button's name.
fn of_buttons(graph: &Graph, policy: &Policy) -> BTreeSet<String> {
    let watched = policy
        .rules
        .iter()
        .flat_map(Rule::passages)
        .filter(|passage| passage.result.is_none())
        .filter_map(|passage| graph.node(passage.state.as_str()));
    let mut all = BTreeSet::new();
    for node in watched.filter(|node| node.description.interaction == Interaction::Page) {
        for button in
            rules::form_fields(node).iter().filter(|field| rules::picks_transition(node, field))
        {
            let is_wired = node.transitions.iter().any(|edge| edge.result == button.name);
            if is_wired && is_success(node, &Cause::Button(button.name.clone())) {
                all.insert(format!(
                    "The button `{}` of `{}` is a success.",
                    button.name,
                    node.name.as_str()
                ));
            }
        }
    }
    all
}

/// What the policy has under `states` and `sameUsers`.
fn of_states(policy: &Policy, report: &mut Report) -> Vec<String> {
    let list =
        |names: &[Located], joint| Vec::from_iter(names.iter().map(Located::as_str)).join(joint);
    let mut all = Vec::new();
    for Vouched { state, proves, replaces } in policy.states.values() {
        let name = state.as_str();
        all.extend(proves.iter().map(|(result, kinds)| {
            let what =
                if kinds.is_empty() { "is a success".into() } else { format!("proves {kinds}") };
            (result.span(), format!("`{}` of `{name}` {what}", result.as_str()))
        }));
        all.extend(replaces.iter().map(|credentials| match credentials.as_slice() {
            [] => (state.span(), format!("`{name}` replaces no credential")),
            _ => (
                state.span(),
                format!("`{name}` replaces no credential but `{}`", list(credentials, "`, `")),
            ),
        }));
    }
    for (first, group) in policy.same_users.iter().filter_map(|group| Some((group.first()?, group)))
    {
        all.push((first.span(), format!("one id is one person in `{}`", list(group, "` and `"))));
    }
    let note = |(span, text): (_, String)| {
        report.push(lints::ASSUMPTION.at(span, format!("assumed: {text}")));
        text.replacen("one id", "One id", 1) + "."
    };
    all.into_iter().map(note).collect()
}

/// What the policy has under `assume`.
fn of_classes(graph: &Graph, policy: &Policy, report: &mut Report) -> Vec<String> {
    let mut all = Vec::new();
    for assumption in &policy.assumptions {
        let (class, result) = (assumption.class.as_str(), assumption.result.as_str());
        let mut text = match assumption.proves {
            proves if proves.is_empty() => format!("`{result}` of {class} is a success"),
            proves => format!("`{result}` of {class} proves {proves}"),
        };
        match graph.nodes.iter().find(|node| assumption.is_about(node)) {
            None if assumption.state().is_some() => {
                text += " (unused: no opaque state has this name)";
            }
            None => text += " (unused: no opaque state has this class)",
            Some(node) if node.description.runs_script() && !assumption.proves.is_empty() => {
                let message = "this counts for any script that cannot be run, whatever it does";
                let help = format!("name the state, as in `state {}`", node.name.as_str());
                if assumption.state().is_none() {
                    report.push(
                        lints::BROAD_ASSUMPTION.at(assumption.class.span(), message).help(help),
                    );
                }
            }
            Some(_) => {}
        }
        report.push(lints::ASSUMPTION.at(assumption.result.span(), format!("assumed: {text}")));
        all.push(text + ".");
    }
    all
}

/// What review takes for granted of a state that it cannot see into, and where it takes the worse
/// of two readings.
fn assumed_of(node: &Node, policy: &Policy) -> Option<String> {
    let (name, class) = (node.class_name.as_str().trim(), &node.description);
    if !node.opaque {
        let text =
            "is taken to do in nevisAuth what it does here. Each of its transitions is followed.";
        return node
            .has_vendor_name
            .then(|| format!("{name} {text}"))
            .filter(|_| class.takes_assumptions || !untaken(node).is_empty());
    }
    if class.runs_script() {
        return Some(format!(
            "The script of `{}` is opaque: it may give any result and name the first user. It sets no \
             other user, level or status unless its words suggest so, and fills other variables \
             from the user's record.",
            node.name.as_str()
        ));
    }
    let user = match class.user_change {
        UserChange::No => "switches no user",
        UserChange::Possible => {
            "might switch the user with any result that the policy does not assume"
        }
        UserChange::Certain => "can switch the user",
        UserChange::SessionSwap => "can swap the session for another user's",
    };
    let levels = match class.grants {
        Grants::Any => "can grant any level",
        Grants::Only(_) => "grants no level beyond its `authLevel`s",
    };
    let variables = match class.writes.is_empty() {
        true => "fills variables from the user's record",
        false => "can set any variable to what a caller has sent",
    };
    let mut text = format!(
        "{name} is opaque: it may give any result and name the first user. It {user}, {levels}, and {variables}."
    );
    if let Some(known) = class.vendor_class {
        text += &format!(" Its vendor says that it {}.", known.does);
        let is_assumed = policy.assumptions.iter().any(|assumption| assumption.is_about(node));
        if let Some((result, factor)) = known.likely_proof.filter(|_| !is_assumed) {
            text += &format!(
                " That `{result}` proves {} is only inferred, so it is not counted.",
                factor.name()
            );
        }
    }
    Some(text)
}
