//! Variables that are read where they are not set.

use std::collections::{BTreeSet, HashSet};

use super::assigned::{Assigned, BATCH, Set, Unset};
use crate::analysis::Analysis;
use crate::lints;
use crate::lower::{End, Lowered, conditions_of_domain, templates_of};
use crate::search::Search;
use crate::ways::variables_of;
use authgraph_engine::class::{Interaction, Source};
use authgraph_engine::expr::{Condition, Scope, Template, Test};
use authgraph_engine::flow::{Graph, Method, Node};
use authgraph_engine::run::{ENGINE_NOTES, Fact, canonical, names_of_closed_scope};
use authgraph_engine::source::{Diagnostic, Report, Span};

/// When a state reads a variable.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Moment {
    Running,
    Leaving(usize),
    Responding,
}

struct Reading {
    scope: Scope,
    name: String,
    span: Span,
    moment: Moment,
    /// Whether absence is a normal answer, so that it only needs to be set on some path.
    is_test: bool,
}

/// Reports the names that a closed scope does not have.
pub(super) fn check_names(graph: &Graph, report: &mut Report) {
    let of_domains = graph.domains.iter().flat_map(conditions_of_domain);
    for (template, span) in graph.nodes.iter().flat_map(templates_of).chain(of_domains) {
        for read in template.reads() {
            let Some((scope, name)) = read.name.map(|name| canonical(read.scope, &name)) else {
                continue;
            };
            let Some(mut known) =
                names_of_closed_scope(scope).filter(|known| !known.contains(&&*name))
            else {
                continue;
            };
            known.extend((scope == Scope::Inctx).then_some("connection.HttpHeader.NAME"));
            let found = lints::UNKNOWN_VARIABLE
                .at(span, format!("`{scope}` has no variable `{name}`, so this is never set"));
            report.push(found.help(format!("it has {}", known.join(", "))).suggest(&name, known));
        }
    }
}

/// Reports the variables that some path has not set where they are read.
pub(super) fn check_paths(analysis: &Analysis<'_>, search: &Search, report: &mut Report) {
    let (flow, nodes) = (&analysis.flow, &analysis.flow.graph.nodes);
    let mut readings: Vec<Option<Vec<Reading>>> = nodes.iter().map(|_| None).collect();
    for step in search.edges().filter_map(|(_, edge)| flow.step(edge.transition)) {
        readings[step.state.index()].get_or_insert_with(|| readings_of(flow.node(step)));
    }
    let all = readings.iter().flatten().flatten();
    let variables: Vec<_> = all
        .map(|own| (own.scope, own.name.as_str()))
        .collect::<BTreeSet<_>>()
        .into_iter()
        .collect();
    let writes = nodes.iter().flat_map(|node| &node.description.writes);
    let written: HashSet<_> = writes.map(|write| (write.scope, write.name.as_str())).collect();

    for batch in variables.chunks(BATCH) {
        let at_moments = by_moment(flow, search, batch);
        for (readings, moments) in readings.iter().zip(at_moments) {
            for reading in readings.iter().flatten() {
                let variable = (reading.scope, reading.name.as_str());
                let Ok(index) = batch.binary_search(&variable) else { continue };
                let Some((_, set)) = moments.iter().find(|(moment, _)| *moment == reading.moment)
                else {
                    continue;
                };
                if (if reading.is_test { set.sometimes } else { set.always }) >> index & 1 == 0 {
                    report.push(finding(reading, &written));
                }
            }
        }
    }
}

/// For each state, what is set at each moment, over all the ways to it.
fn by_moment(
    flow: &Lowered<'_>,
    search: &Search,
    batch: &[(Scope, &str)],
) -> Vec<Vec<(Moment, Set)>> {
    let assigned = Assigned::new(&flow.graph.nodes, batch);
    let sets = assigned.solve(flow, search);
    let mut by_state = vec![Vec::new(); flow.graph.nodes.len()];
    for (id, edge) in search.edges() {
        // A logout starts with whatever some login has set, or with none.
        let Some(step) = flow.step(edge.transition).filter(|step| step.method != Method::Logout)
        else {
            continue;
        };
        let set =
            assigned.after_work(flow.node(step), (edge, step), sets[search.ends(id).0.index()]);
        let is_shown = matches!(step.end, End::Response(_)) && !edge.events.logs_in_nobody;
        let moments = [
            step.exit.runs().then_some(Moment::Running),
            step.exit.transition().map(Moment::Leaving),
            is_shown.then_some(Moment::Responding),
        ];
        let known: &mut Vec<(Moment, Set)> = &mut by_state[step.state.index()];
        for moment in moments.into_iter().flatten() {
            match known.iter_mut().find(|(own, _)| *own == moment) {
                Some((_, all)) => {
                    *all = Set {
                        always: all.always & set.always,
                        sometimes: all.sometimes | set.sometimes,
                    }
                }
                None => known.push((moment, set)),
            }
        }
    }
    by_state
}

fn readings_of(node: &Node) -> Vec<Reading> {
    let mut readings = Vec::new();
    let guards = guards_of(node);
    let mut add = |template: &Template, span: Span, moment, is_test: bool| {
        for read in template.reads().into_iter().filter(|read| !read.tolerates_absence) {
            let Some(name) = read.name.filter(|name| is_the_flows(read.scope, name)) else {
                continue;
            };
            let mut uses =
                guards.iter().filter(|(own, _)| own.source() == template.source()).peekable();
            let is_guarded = uses.peek().is_some()
                && uses.all(|(_, conditions)| {
                    conditions.iter().any(|own| needs(own, (read.scope, &name)))
                });
            let is_test = is_test || is_guarded;
            // A page shows a note when there is one, as it does an error.
            let is_test = is_test || moment == Moment::Responding && read.scope == Scope::Notes;
            readings.push(Reading { scope: read.scope, name, span, moment, is_test });
        }
    };
    let class = &node.description;
    let only_branches = class.interaction == Interaction::Silent
        && !class.may_respond
        && class.writes.is_empty()
        && class.results.iter().all(|result| result.proves.is_empty());
    for property in node.properties.iter().filter(|property| property.is_written()) {
        let Some(template) = property.used_template() else { continue };
        add(template, property.located().span(), Moment::Running, only_branches);
    }
    for (index, edge) in node.transitions.iter().enumerate() {
        edge.guard
            .iter()
            .for_each(|guard| add(guard, edge.name.span(), Moment::Leaving(index), true));
    }
    // A class's own form is placed at the state's name.
    let is_written = |&(_, span): &(&Template, Span)| span != node.name.span();
    for (text, span) in node.response.texts().filter(is_written) {
        add(text, span, Moment::Responding, false);
    }
    let fields = node.response.form.iter().flat_map(|form| &form.fields);
    let conditions =
        fields.flat_map(|field| field.shown_if.iter().map(|condition| (condition, field.span)));
    conditions
        .filter(is_written)
        .for_each(|(condition, span)| add(condition, span, Moment::Responding, true));
    readings
}

/// Each template of a state that is used only under conditions of its own, with those.
fn guards_of(node: &Node) -> Vec<(&Template, &[Template])> {
    let writes = node.description.writes.iter().filter_map(|write| match &write.source {
        Source::Template(value) => Some((value, write.condition.as_slice())),
        _ => None,
    });
    let fields = node.response.form.iter().flat_map(|form| &form.fields);
    writes
        .chain(
            fields.flat_map(|field| {
                [&field.label, &field.value].map(|own| (own, &field.shown_if[..]))
            }),
        )
        .collect()
}

/// Whether a condition holds only if a variable is set.
fn needs(condition: &Template, (scope, name): (Scope, &str)) -> bool {
    fn fails(condition: &Condition<'_>, wanted: bool, is_it: &impl Fn(&Test<'_>) -> bool) -> bool {
        match (condition, wanted) {
            (Condition::Test(test), _) => is_it(test) && test.holds(&Unset) == Some(!wanted),
            (Condition::Not(inner), _) => fails(inner, !wanted, is_it),
            (Condition::All(parts), true) | (Condition::Any(parts), false) => {
                parts.iter().any(|own| fails(own, wanted, is_it))
            }
            (Condition::All(parts), false) | (Condition::Any(parts), true) => {
                parts.iter().all(|own| fails(own, wanted, is_it))
            }
        }
    }
    let only = BTreeSet::from([canonical(scope, name)]);
    fails(&condition.condition(), true, &|test| variables_of(*test).as_ref() == Some(&only))
}

fn is_the_flows(scope: Scope, name: &str) -> bool {
    match scope {
        Scope::Session => Fact::named(scope, name).is_none(),
        Scope::Notes => !ENGINE_NOTES.contains(&name),
        _ => false,
    }
}

fn finding(reading: &Reading, written: &HashSet<(Scope, &str)>) -> Diagnostic {
    let Reading { scope, name, span, .. } = reading;
    match (written.contains(&(*scope, name)), scope) {
        (true, Scope::Notes) => lints::STALE_NOTE
            .at(*span, format!("`notes:{name}` can be read in a request that has not set it"))
            .help("notes live for one request; keep the value in `sess`"),
        (true, _) => lints::UNSET_VARIABLE
            .at(*span, format!("`{scope}:{name}` is not set on every path to here"))
            .help("set it on each path, or test for it with `#{empty ...}`"),
        (false, _) => {
            let known: BTreeSet<_> =
                written.iter().filter(|(own, _)| own == scope).map(|&(_, name)| name).collect();
            lints::UNSET_VARIABLE
                .at(*span, format!("no state before this one sets `{scope}:{name}`"))
                .help("`authgraph states CLASS` lists the variables that a class sets")
                .suggest(name, known)
        }
    }
}
