//! Lints about where the paths of the domains lead.

use std::collections::{BTreeMap, HashSet};

use super::lints;
use crate::path::waypoints;
use crate::search::{Cause, End, Link, Search, is_cheap};
use crate::wording::with_only;
use authgraph_engine::class::Meaning;
use authgraph_engine::flow::{Method, Node};
use authgraph_engine::run::Ending;
use authgraph_engine::run::rules::Work;
use authgraph_engine::source::{Diagnostic, Report, Span};

/// Paths can be as long as the flow, so only the first findings of a domain get one.
const MAX_PATHS: usize = 50;

/// The findings with a path. Several domains can come to one, and the shortest path is kept.
#[derive(Default)]
pub(super) struct Findings(BTreeMap<(Span, &'static str, String), (usize, Diagnostic)>);

impl Findings {
    pub(super) fn add(&mut self, search: &Search<'_>) {
        for (rank, (index, mut found)) in nearest_findings(search).into_iter().enumerate() {
            let key = (found.span, found.lint.name, found.message.clone());
            let length = search.length(&search.links[index as usize]);
            let gets_path = rank < MAX_PATHS;
            let is_as_good = |(known, shown): &(usize, Diagnostic)| {
                (shown.path().is_empty(), *known) <= (!gets_path, length)
            };
            if self.0.get(&key).is_some_and(is_as_good) {
                continue;
            }
            if gets_path {
                found = found.shown_by(waypoints(search.model.graph, &search.path(index)), None);
            }
            self.0.insert(key, (length, found));
        }
    }

    pub(super) fn report(self, report: &mut Report) {
        self.0.into_values().for_each(|(_, found)| report.push(found));
    }
}

/// Each finding of a domain once, with the link that ends its shortest path.
fn nearest_findings(search: &Search<'_>) -> Vec<(u32, Diagnostic)> {
    let is_login = |link: &Link<'_>| link.end == End::Response(Ending::Login);
    let is_free = |link: &Link<'_>| !search.model.verifies(search.node(link));
    let logs_in_freely = leading_to(
        search,
        |link| is_login(link) && is_free(link),
        |link| !is_login(link) && is_free(link),
    );
    let outgoing = search.outgoing();
    let mut nearest: BTreeMap<_, (usize, u32, Diagnostic)> = BTreeMap::new();
    for (index, link) in (0..).zip(&search.links) {
        let ends_in_login = is_login(link) || link.to.is_some_and(|to| logs_in_freely[to as usize]);
        let node = search.node(link);
        let findings = [
            without_factor(search, link),
            (ends_in_login.then(|| failure(search, link)).flatten()).filter(|_| {
                is_login(link) || logs_in_elsewhere(search, &outgoing, link, &logs_in_freely)
            }),
            caller_chosen(search, link),
            first_factor(search, link),
            weak_enrolment(search, link),
        ];
        for found in findings.into_iter().flatten() {
            let (key, length) =
                ((node.id, found.lint.name, found.message.clone()), search.length(link));
            if nearest.get(&key).is_none_or(|(known, ..)| length < *known) {
                nearest.insert(key, (length, index, found));
            }
        }
    }
    let mut findings: Vec<_> =
        nearest.into_values().map(|(_, index, found)| (index, found)).collect();
    findings.sort_by_key(|(index, _)| *index);
    findings
}

/// Whether a link leads on to a login with no check, and without another try at its own state.
/// Trying again leads no further than the state's other results, which are judged on their own.
fn logs_in_elsewhere(
    search: &Search<'_>,
    outgoing: &[&[Link<'_>]],
    link: &Link<'_>,
    logs_in_freely: &[bool],
) -> bool {
    let own = search.node(link).id;
    let (mut open, mut seen) = (Vec::from_iter(link.to), HashSet::new());
    while let Some(point) = open.pop() {
        if !logs_in_freely[point as usize] || !seen.insert(point) {
            continue;
        }
        let is_retry =
            |next: &&Link<'_>| search.node(next).id == own && next.exit.work == Work::Processed;
        for next in outgoing[point as usize].iter().filter(|next| !is_retry(next)) {
            if next.end == End::Response(Ending::Login) {
                return true;
            }
            open.extend(next.to);
        }
    }
    false
}

/// For each point, whether links that are `passable` lead from it to one that `is_goal`.
fn leading_to(
    search: &Search<'_>,
    is_goal: impl Fn(&Link<'_>) -> bool,
    passable: impl Fn(&Link<'_>) -> bool,
) -> Vec<bool> {
    let mut backwards: Vec<(u32, u32)> = search
        .links
        .iter()
        .filter(|link| passable(link))
        .filter_map(|link| Some((link.to?, link.from)))
        .collect();
    backwards.sort_unstable();
    let mut leads = vec![false; search.points.len()];
    let mut open: Vec<u32> =
        search.links.iter().filter(|link| is_goal(link)).map(|link| link.from).collect();
    while let Some(point) = open.pop() {
        if !std::mem::replace(&mut leads[point as usize], true) {
            let first = backwards.partition_point(|&(to, _)| to < point);
            open.extend(
                backwards[first..]
                    .iter()
                    .take_while(|&&(to, _)| to == point)
                    .map(|&(_, from)| from),
            );
        }
    }
    leads
}

pub(super) fn check_dead_ends(search: &Search<'_>, report: &mut Report) {
    let ends = |link: &Link<'_>| match link.end {
        End::Response(ending) => ending != Ending::Wait,
        End::NobodyDone => true,
        End::Transition | End::Deferred => false,
    };
    let can_end = leading_to(search, ends, |_| true);
    let points = || search.points.iter().zip(&can_end);
    let mut settled: HashSet<_> =
        points().filter(|(_, ends)| **ends).map(|(point, _)| point.state).collect();
    for (point, _) in points().filter(|(point, _)| settled.insert(point.state)) {
        let name = &search.model.graph[point.state].name;
        report.push(
            lints::NO_WAY_OUT
                .at(name.span(), format!("no path leads from `{}` to an end", name.as_str()))
                .help("wire a result towards a `done` or `error` state"),
        );
    }
}

fn without_factor(search: &Search<'_>, link: &Link<'_>) -> Option<Diagnostic> {
    let (point, node, domain) = (search.point(link), search.node(link), search.domain);
    let is_unproved = link.end == End::Response(Ending::Login) && link.effects.factors.is_empty();
    let what = match point.method {
        // Whether an opaque state names the user is not known.
        _ if link.end == End::NobodyDone && search.model.has_opaque => return None,
        _ if link.end == End::NobodyDone => {
            "AUTH_DONE can be reached with no factor and no user, which is error 99"
        }
        Method::Authenticate if is_unproved => "a login is possible with no factor",
        Method::Unlock if is_unproved && domain.lifetimes.lock_after.is_some() => {
            "a locked login can be unlocked with no factor"
        }
        _ => return None,
    };
    let help = match search.model.has_opaque {
        true => "if an opaque state on this path proves one, say so under `assume` in a policy",
        false => "put a state that verifies the user on this path",
    };
    Some(
        lints::DONE_WITHOUT_FACTOR
            .at(node.name.span(), format!("{}: {what}", domain.name.as_str()))
            .help(help),
    )
}

/// The link is known to lead to a login with no further check.
fn failure(search: &Search<'_>, link: &Link<'_>) -> Option<Diagnostic> {
    let (node, name) = (search.node(link), link.exit.name()?);
    let edge = link.exit.transition.map(|edge| &node.transitions[edge]);
    let is_unwired_done = edge.is_none() && link.end == End::Response(Ending::Login);
    let what = match &link.exit.cause {
        // An opaque state with no transitions stands in for `done`.
        Cause::Unknown(_) if node.transitions.is_empty() => return None,
        // The script has asked for just that.
        Cause::Result(result) if result.status.is_some() => return None,
        _ if is_unwired_done => format!("the unwired result `{name}`"),
        Cause::Result(result) | Cause::Unknown(result)
            if matches!(result.meaning, Meaning::Failure | Meaning::WrongGuess) =>
        {
            format!("the failure `{name}`")
        }
        Cause::Unknown(_) | Cause::Untaken(_) if Meaning::by_name(name) == Meaning::Failure => {
            format!("the failure `{name}`")
        }
        Cause::Button(_) | Cause::Invalid(..) | Cause::Untaken(_)
            if search.model.verifies(node) =>
        {
            format!("skipping the check by `{name}`")
        }
        _ => return None,
    };
    let (span, help) = match edge {
        Some(edge) => (edge.name.span(), "lead it to an `error` state, or to another check"),
        None => (node.response.span, "wire the result, or make this Response AUTH_ERROR"),
    };
    let message = format!("{what} at `{}` leads to AUTH_DONE", node.name.as_str());
    Some(lints::FAILURE_REACHES_DONE.at(span, message).help(help))
}

fn caller_chosen(search: &Search<'_>, link: &Link<'_>) -> Option<Diagnostic> {
    let (node, result) =
        (search.node(link), link.exit.result().filter(|_| link.effects.is_steered)?);
    if let Some(relay) = link.effects.relay.map(|relay| &search.model.graph[relay].name) {
        let (sender, name) = (relay.as_str(), node.name.as_str());
        let message = format!(
            "the caller can choose what `{sender}` sends with the code, so `{name}` proves nothing"
        );
        let help = "send only the flow's own text and values from the user's record with a code";
        return Some(lints::CALLER_CHOSEN_DESTINATION.at(relay.span(), message).help(help));
    }
    let mut properties = result.depends_on.iter().filter_map(|name| node.properties.get(name));
    let varying =
        properties.find(|own| own.template().is_some_and(|value| value.as_literal().is_none()))?;
    let message = format!(
        "the caller can choose `{}`, so `{}` proves nothing",
        varying.name(),
        node.name.as_str()
    );
    Some(
        lints::CALLER_CHOSEN_DESTINATION
            .at(varying.located().span(), message)
            .help("take it from the user's record"),
    )
}

fn weak_enrolment(search: &Search<'_>, link: &Link<'_>) -> Option<Diagnostic> {
    let (node, result) = (search.node(link), link.exit.result()?);
    // Whoever shows a credential may replace it, as with a change of password.
    let credential = result.enrols.as_ref().filter(|_| result.credential != result.enrols)?;
    let price = link.effects.price.filter(|&price| is_cheap(price))?;
    let message = format!("`{}` enrols `{credential}` {}", node.name.as_str(), with_only(price));
    let help = "put a second factor before it, such as a TAN or a recovery code from an operator";
    Some(lints::WEAK_ENROLMENT.at(node.name.span(), message).help(help))
}

fn first_factor(search: &Search<'_>, link: &Link<'_>) -> Option<Diagnostic> {
    let (point, node): (_, &Node) = (search.point(link), search.node(link));
    let is_first = point.method == Method::Authenticate && point.gained.factors.is_empty();
    let why = node.description.needs_prior_factor.filter(|_| is_first)?;
    let message =
        format!("`{}` can be reached before any factor, and it {why}", node.name.as_str());
    Some(lints::FIRST_FACTOR.at(node.name.span(), message).help("put another factor before it"))
}
