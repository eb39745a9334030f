//! Lints about states that change a credential, or may, for too little.

use authgraph_engine::class::Change;
use authgraph_engine::flow::Node;
use authgraph_engine::identity::Factors;
use authgraph_engine::source::{Diagnostic, Report};

use super::MAX_PATHS;
use crate::analysis::Analysis;
use crate::budget::TooComplex;
use crate::lints;
use crate::lower::{credential_of, removed_as};
use crate::path::waypoints;
use crate::policy::Policy;
use crate::prove::{Judgement, Ruling};
use crate::rules;
use crate::search::{Finding, Search};
use crate::ways::{Detail, Epoch, Gain, Goal, Names, Survey, Vocabulary, Watch, Ways};
use crate::wording::with_only;

/// The calls that may change something with the caller's data. Whether too little leads to one is
/// known only once the rules are decided.
#[derive(Default)]
pub(crate) struct UnvouchedCalls(Vec<Call>);

struct Call {
    /// The fewest kinds of factor that lead to it.
    factors: usize,
    /// Whether those may be fewer credentials than some rule counts.
    falls_short: bool,
    finding: Diagnostic,
}

/// Reports the weak enrolments, and gives the calls. `search` has a lane for each domain.
pub(super) fn check(
    analysis: &Analysis<'_>,
    search: &Search,
    report: &mut Report,
) -> Result<UnvouchedCalls, TooComplex> {
    let mut findings = search.observations.iter().map(|(_, own)| own.finding);
    if !findings.any(|own| matches!(own, Finding::Replaced { .. } | Finding::UnvouchedCall { .. }))
    {
        return Ok(UnvouchedCalls::default());
    }
    let (flow, queries, words) =
        (&analysis.flow, analysis.domains(), Vocabulary::new(search.budget));
    let (names, watch) = (Names::default(), Watch::new(flow.graph, &[]));
    let survey = Survey { analysis, search, queries: &queries };
    let ways = Ways::find(survey, &words, (&names, &watch), Detail::Rules);
    let demanded =
        words.all(flow.policy.rules.iter().map(|own| rules::has_enough(&words, &own.demands)));
    let two_credentials = words.at_least(2, &words.each_held(&[Epoch::Login]));
    let (gains, mut calls) = (ways.all_gains(), Vec::new());
    let changes = gains.iter().copied().filter(|gain| !matches!(gain, Gain::Login | Gain::Run(_)));
    for (rank, gain) in changes.enumerate() {
        let goal = Goal::new(vec![gain], ways.everywhere());
        let way = ways.to(&goal);
        let Some(&cost) = words.least_kinds(way).first() else { continue };
        let with_path = |found: Diagnostic| {
            let witness = (rank < MAX_PATHS).then(|| ways.witness(&goal, words.within_kinds(cost)));
            let path = witness.flatten().map(|witness| ways.path(&witness)).unwrap_or_default();
            found.shown_by(waypoints(flow.graph, &path), None)
        };
        let (state, cost_for_user) = match gain {
            Gain::Replacement(credential, state) if !way.implies(two_credentials) => {
                let found = weak_enrolment(&flow.graph[state], &flow.model[credential].name, cost);
                found.into_iter().for_each(|found| report.push(with_path(found)));
                continue;
            }
            Gain::CallForAnyone(state) => (state, None),
            Gain::Call(state) if gains.binary_search(&Gain::CallForAnyone(state)).is_err() => {
                (state, Some(cost))
            }
            _ => continue,
        };
        let finding = with_path(unvouched(&flow.graph[state], cost_for_user));
        calls.push(Call { factors: cost.len(), falls_short: !way.implies(demanded), finding });
    }
    words.check().map(|()| UnvouchedCalls(calls))
}

fn weak_enrolment(node: &Node, credential: &str, cost: Factors) -> Option<Diagnostic> {
    if let Some(removed) = removed_as(credential) {
        let (name, cost) = (node.name.as_str(), with_only(cost));
        let message = format!("`{name}` shows and removes the user's factors and sessions {cost}");
        let found = lints::WEAK_ACCOUNT_PAGE.at(node.name.span(), message);
        // It takes the same for each, so one finding will do.
        let is_first = node.description.removes.first() == Some(&removed);
        return is_first.then(|| found.help("put a second factor before it"));
    }
    // Whoever shows a credential may replace it, as with a change of password.
    if credential_of(node) == Some(credential) {
        return None;
    }
    let message = format!("`{}` enrols `{credential}` {}", node.name.as_str(), with_only(cost));
    let help = "put a second factor before it, such as a TAN or a recovery code from an operator";
    Some(lints::WEAK_ENROLMENT.at(node.name.span(), message).help(help))
}

/// With no `cost`, the call may be about any user.
fn unvouched(Node { name, description, .. }: &Node, cost: Option<Factors>) -> Diagnostic {
    let what = match description.call.as_ref().map(|call| &call.change) {
        Some(Change::Access) => "who gets in, or as what",
        _ => "something with the caller's data",
    };
    let how =
        cost.map_or("for any user".into(), |own| format!("and can be reached {}", with_only(own)));
    let help = format!(
        "say in the policy what it changes, as in `states: {{{}: {{replaces: [mobile]}}}}`, or `[]` for no credential",
        name.as_str()
    );
    let message = format!("`{}` may change {what}, {how}", name.as_str());
    lints::UNVOUCHED_CALL.at(name.span(), message).help(help)
}

impl UnvouchedCalls {
    /// Reports those that take less than some rule demands. One that names states demands as many
    /// kinds of factor as those prove.
    pub(crate) fn report(self, policy: &Policy, judgements: &[Judgement], report: &mut Report) {
        let demanded = policy.rules.iter().zip(judgements).filter_map(|(rule, own)| match own.0 {
            Ruling::Proved { least_factors } if rule.demands.names_states() => Some(least_factors),
            _ => None,
        });
        let demanded = demanded.max().unwrap_or(0);
        for call in self.0.into_iter().filter(|call| call.falls_short || call.factors < demanded) {
            report.push(call.finding);
        }
    }
}
