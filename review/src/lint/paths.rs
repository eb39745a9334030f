//! Lints about where the paths of the domains lead.

use authgraph_engine::class::Meaning;
use authgraph_engine::flow::{Method, Node};
use authgraph_engine::run::rules::Work;
use authgraph_engine::run::{Ending, asks_what_is_enrolled};
use authgraph_engine::source::{Diagnostic, Report};
use petgraph::visit::EdgeRef;
use rustc_hash::FxHashMap;

use super::Findings;
use crate::analysis::Analysis;
use crate::dataflow::Lanes;
use crate::lints;
use crate::lower::{Cause, End, Lowered, Step};
use crate::search::{Edge, EdgeId, Run, Search};
use crate::ways::is_cheap;

pub(super) fn check(
    analysis: &Analysis<'_>,
    search: &Search,
    findings: &mut Findings,
    report: &mut Report,
) {
    let flow = &analysis.flow;
    check_dead_ends(flow, search, report);
    let has_opaque = flow.graph.nodes.iter().any(|node| node.opaque);
    let verifies = Vec::from_iter(flow.graph.nodes.iter().map(|node| flow.verifies(node)));
    let is_free =
        |edge: &Edge| flow.step(edge.transition).is_none_or(|step| !verifies[step.state.index()]);
    let free_logins = search.logins().filter(|&(edge, ..)| is_free(&search.graph[edge]));
    let logs_in_freely = search
        .leading_to(free_logins.map(|(edge, _, lanes)| (edge, lanes.clone())), |edge| {
            edge.events.login.is_none() && is_free(edge)
        });
    for (id, edge) in search.edges() {
        let Some(step) = flow.step(edge.transition) else { continue };
        let node = flow.node(step);
        for (domain, found) in without_factor(flow, edge, step, has_opaque) {
            findings.add(found, id, Lanes::only(domain));
        }
        if let Some(found) = first_factor(node, search.before(id)) {
            findings.add(found, id, edge.lanes.clone());
        }
        let may_log_in =
            edge.events.login.is_some() || !logs_in_freely[search.ends(id).1.index()].is_empty();
        let verifies = verifies[node.id.index()];
        if may_log_in
            && !is_optional(search.before(id), step, verifies)
            && let Some(found) = failure(node, edge, step, verifies)
        {
            findings.add(found, id, logs_in_elsewhere(flow, search, id, &logs_in_freely));
        }
    }
}

/// The lanes in which an edge leads on to a login with no check, and without another try at its
/// own state. Trying again leads no further than the state's other results, which are judged on
/// their own.
fn logs_in_elsewhere(
    flow: &Lowered<'_>,
    search: &Search,
    id: EdgeId,
    logs_in_freely: &[Lanes],
) -> Lanes {
    let first = &search.graph[id];
    if first.events.login.is_some() {
        return first.lanes.clone();
    }
    let own = flow.step(first.transition).map(|step| step.state);
    let is_retry = |edge: &Edge| {
        flow.step(edge.transition)
            .is_some_and(|step| Some(step.state) == own && step.exit.work == Work::Processed)
    };
    let mut open = vec![(search.ends(id).1, first.lanes.clone())];
    let mut seen = FxHashMap::<_, Lanes>::default();
    while let Some((state, lanes)) = open.pop() {
        let known = seen.entry(state).or_default();
        let lanes = &(&lanes & &logs_in_freely[state.index()]) - known;
        *known |= &lanes;
        for next in search.graph.edges(state).filter(|next| !is_retry(next.weight())) {
            let lanes = &lanes & &next.weight().lanes;
            match next.weight().events.login {
                _ if lanes.is_empty() => {}
                Some(_) => return lanes,
                None => open.push((next.target(), lanes)),
            }
        }
    }
    Lanes::default()
}

fn check_dead_ends(flow: &Lowered<'_>, search: &Search, report: &mut Report) {
    let steps =
        || search.edges().filter_map(|(id, edge)| Some((id, edge, flow.step(edge.transition)?)));
    let endings = steps()
        .filter(|(.., step)| matches!(step.end, End::Response(ending) if ending != Ending::Wait));
    let can_end =
        search.leading_to(endings.map(|(id, edge, _)| (id, edge.lanes.clone())), |_| true);
    let mut by_state = vec![(Lanes::default(), Lanes::default()); flow.graph.nodes.len()];
    for (id, edge, step) in steps() {
        let (reached, ending) = &mut by_state[step.state.index()];
        *reached |= &edge.lanes;
        *ending |= &can_end[search.ends(id).0.index()];
    }
    for (node, (reached, ending)) in flow.graph.nodes.iter().zip(by_state) {
        if !(&reached - &ending).is_empty() {
            let message = format!("no path leads from `{}` to an end", node.name.as_str());
            let found = lints::NO_WAY_OUT.at(node.name.span(), message);
            report.push(found.help("wire a result towards a `done` or `error` state"));
        }
    }
}

/// One finding for each domain.
fn without_factor(
    flow: &Lowered<'_>,
    edge: &Edge,
    step: &Step,
    has_opaque: bool,
) -> Vec<(usize, Diagnostic)> {
    let is_unproved = edge.events.login.is_some() && edge.events.gained.factors.is_empty();
    let what = match step.method {
        // Whether an opaque state names the user is not known.
        _ if edge.events.logs_in_nobody && !has_opaque => {
            "AUTH_DONE can be reached with no factor and no user, which is error 99"
        }
        Method::Authenticate if is_unproved => "a login is possible with no factor",
        Method::Unlock if is_unproved => "a locked login can be unlocked with no factor",
        _ => return Vec::new(),
    };
    let help = if has_opaque {
        "if an opaque state on this path proves one, say so under `assume` in a policy"
    } else {
        "put a state that verifies the user on this path"
    };
    let domains = edge.lanes.iter().map(|lane| &flow.graph.domains[lane]);
    let domains = domains
        .filter(|domain| step.method != Method::Unlock || domain.lifetimes.lock_after.is_some());
    let span = flow.node(step).name.span();
    let finding = |name| lints::DONE_WITHOUT_FACTOR.at(span, format!("{name}: {what}")).help(help);
    domains.map(|domain| (domain.id.0, finding(domain.name.as_str()))).collect()
}

/// Whether a login has enough without this step, as when a notice fails after two factors. A wrong
/// guess is never meant to go on, and neither is a payment that was not approved.
fn is_optional(run: &Run, step: &Step, verifies: bool) -> bool {
    let result = step.exit.result();
    let has_enough = match verifies {
        true => !is_cheap(run.gained.factors),
        false => !is_cheap(run.factors()) && !run.gained.factors.is_empty(),
    };
    has_enough && result.is_none_or(|own| own.meaning != Meaning::WrongGuess && own.row.is_none())
}

/// The finding for an edge, should it lead to a login with no further check.
fn failure(node: &Node, edge: &Edge, step: &Step, verifies: bool) -> Option<Diagnostic> {
    let name = step.exit.name()?;
    let transition = step.exit.transition().map(|index| &node.transitions[index]);
    let what = match &step.exit.cause {
        // An opaque state with no transitions stands in for `done`.
        Cause::Unknown(_) if node.transitions.is_empty() => return None,
        // The script has asked for just that.
        Cause::Result(result) if result.status.is_some() => return None,
        _ if edge.events.login.is_some() => format!("the unwired result `{name}`"),
        Cause::Result(result) | Cause::Unknown(result)
            if matches!(result.meaning, Meaning::Failure | Meaning::WrongGuess) =>
        {
            format!("the failure `{name}`")
        }
        Cause::Unknown(_) | Cause::Untaken(_) if Meaning::by_name(name) == Meaning::Failure => {
            format!("the failure `{name}`")
        }
        Cause::Button(_) | Cause::Invalid { .. } | Cause::Untaken(_) if verifies => {
            format!("skipping the check by `{name}`")
        }
        _ => return None,
    };
    let (span, help) = match transition {
        Some(transition) => {
            (transition.name.span(), "lead it to an `error` state, or to another check")
        }
        None => (node.response.span, "wire the result, or make this Response AUTH_ERROR"),
    };
    let message = format!("{what} at `{}` leads to AUTH_DONE", node.name.as_str());
    Some(lints::FAILURE_REACHES_DONE.at(span, message).help(help))
}

fn first_factor(node: &Node, run: &Run) -> Option<Diagnostic> {
    if run.method != Method::Authenticate || !run.gained.factors.is_empty() {
        return None;
    }
    let asks = || run.has_user && asks_what_is_enrolled(node);
    let tells = || asks().then_some("tells anyone what a user has enrolled");
    let why = node.description.needs_prior_factor.or_else(tells)?;
    let message =
        format!("`{}` can be reached before any factor, and it {why}", node.name.as_str());
    Some(lints::FIRST_FACTOR.at(node.name.span(), message).help("put another factor before it"))
}
