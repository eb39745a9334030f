//! Deciding a policy's rules. Each is a monitor that the search runs in a lane for each domain.

use std::collections::BTreeMap;

use authgraph_engine::flow::{Domain, DomainId, Graph, Node};
use authgraph_engine::identity::Factor;
use authgraph_engine::source::{self, Diagnostic, Located, Report};

use crate::analysis::{Analysis, MAX_LANES};
use crate::budget::{Budget, MemoryLimit, TooComplex};
use crate::dataflow::Lanes;
use crate::lints;
use crate::path::{PathStep, waypoints};
use crate::policy::{Policy, Rule};
use crate::search::{EdgeId, Proofs, Query, Search};
use crate::wording::{a_login, by_enrolling, with_only};

/// What became of a rule.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Decision {
    /// The rule's name.
    pub rule: String,
    /// Whether it holds.
    pub verdict: Verdict,
}

/// Whether a rule holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// On every path.
    Proved,
    /// Only because no login matches it.
    Vacuous,
    /// There is a counterexample.
    Broken,
    /// It names what the flow lacks, or the flow is too complex.
    Undecided,
}

/// What a rule comes to.
pub(crate) enum Ruling {
    /// With the fewest kinds of factor that a login which it is about has.
    Proved {
        least_factors: usize,
    },
    Vacuous,
    Broken(Breach),
    /// It names what the flow lacks.
    Undecided(Diagnostic),
}

pub(crate) struct Breach {
    pub(crate) domain: DomainId,
    /// Completes "a login is possible ...".
    pub(crate) lack: String,
    pub(crate) path: Vec<PathStep>,
}

/// The ruling on each rule of the flow's policy.
pub(crate) fn decide(analysis: &Analysis<'_>) -> Result<Vec<Ruling>, TooComplex> {
    let (graph, rules) = (analysis.flow.graph, &analysis.flow.policy.rules);
    let (mut rulings, mut batch) = (Vec::new(), Vec::new());
    for (index, rule) in rules.iter().enumerate() {
        let (domains, mut states) = match domains_of(rule, graph)
            .and_then(|domains| Ok((domains, states_of(rule, graph)?)))
        {
            Ok(found) => found,
            Err(error) => {
                rulings.push(Ruling::Undecided(error));
                continue;
            }
        };
        rulings.push(Ruling::Vacuous);
        if states.is_empty() {
            states.push(None);
        }
        for (domain, through) in
            domains.iter().flat_map(|domain| states.iter().map(|&state| (domain.id, state)))
        {
            batch.push((
                index,
                Query { domain, level: rule.level.as_ref(), through: through.map(|node| node.id) },
            ));
            if batch.len() == MAX_LANES {
                decide_batch(analysis, &std::mem::take(&mut batch), &mut rulings)?;
            }
        }
    }
    if !batch.is_empty() {
        decide_batch(analysis, &batch, &mut rulings)?;
    }
    Ok(rulings)
}

/// `batch` has each lane's query, with the index of its rule.
fn decide_batch(
    analysis: &Analysis<'_>,
    batch: &[(usize, Query<'_>)],
    rulings: &mut [Ruling],
) -> Result<(), TooComplex> {
    let queries = Vec::from_iter(batch.iter().map(|&(_, query)| query));
    let search = analysis.search(&queries)?;
    let mut logins = BTreeMap::<Proofs, (Lanes, Vec<EdgeId>)>::new();
    for (edge, proofs, lanes) in search.logins() {
        let (all, edges) = logins.entry(proofs).or_default();
        *all |= lanes;
        edges.push(edge);
    }
    let mut first_lane = 0;
    for group in batch.chunk_by(|one, other| one.0 == other.0) {
        let (rule, ruling) = (&analysis.flow.policy.rules[group[0].0], &mut rulings[group[0].0]);
        let lanes = Lanes::from_iter(first_lane..first_lane + group.len());
        first_lane += group.len();
        let with_namesakes = Lanes::from_iter(
            lanes.iter().filter(|&lane| analysis.collisions[queries[lane].domain.0].is_some()),
        );
        let mut goals = Vec::new();
        for (proofs, (reached, edges)) in &logins {
            let matching = reached & &lanes;
            if matching.is_empty() || rule.level.is_some() && !proofs.passes_level {
                continue;
            }
            ruling.note_login(proofs.factors.len());
            let is_met = proofs.factors.len() >= rule.factors
                && (rule.through.is_empty() || proofs.went_through);
            let breaking = if is_met { &matching & &with_namesakes } else { matching };
            if !breaking.is_empty() {
                goals.extend(
                    edges.iter().map(|&edge| (edge, &search.graph[edge].lanes & &breaking)),
                );
            }
        }
        if !goals.is_empty() {
            ruling.note_breach(breach(analysis, &search, rule, &queries, goals).ok_or(TooComplex)?);
        }
    }
    Ok(())
}

fn breach(
    analysis: &Analysis<'_>,
    search: &Search,
    rule: &Rule,
    queries: &[Query<'_>],
    goals: Vec<(EdgeId, Lanes)>,
) -> Option<Breach> {
    let trace = analysis.trace(search, goals)?;
    let (query, login) = (queries[trace.lane], search.graph[*trace.edges.last()?].events.login?);
    let path = analysis.explain(search, query.domain, &trace.edges);
    let lack = match query.through {
        _ if login.factors.len() < rule.factors => with_only(login.factors) + &by_enrolling(&path),
        Some(state) if !login.went_through => {
            format!(
                "without a success at {}{}",
                analysis.flow.graph[state].name.as_str(),
                by_enrolling(&path)
            )
        }
        _ => {
            let sources = analysis.colliding(analysis.collisions[query.domain.0]?);
            format!("as a namesake, since {sources} can give one id to two people")
        }
    };
    Some(Breach { domain: query.domain, lack, path })
}

impl Ruling {
    fn note_login(&mut self, factors: usize) {
        match self {
            Self::Vacuous => *self = Self::Proved { least_factors: factors },
            Self::Proved { least_factors } => *least_factors = factors.min(*least_factors),
            Self::Broken(_) | Self::Undecided(_) => {}
        }
    }

    fn note_breach(&mut self, breach: Breach) {
        if !matches!(self, Self::Broken(known) if known.path.len() <= breach.path.len()) {
            *self = Self::Broken(breach);
        }
    }
}

/// The most kinds of factor that a rule demands. One that names states demands what those prove.
pub(crate) fn most_demanded(policy: &Policy, rulings: &[Ruling]) -> usize {
    let demanded = policy.rules.iter().zip(rulings).map(|(rule, ruling)| match ruling {
        Ruling::Proved { least_factors } if !rule.through.is_empty() => *least_factors,
        _ => rule.factors,
    });
    demanded.max().unwrap_or(0).min(Factor::ALL.len())
}

impl Policy {
    /// Whether every rule is proved of a flow. One about a domain that it lacks has no login to
    /// judge; one that names a state that it lacks is not met.
    pub fn is_met_by(&self, graph: &Graph, limit: MemoryLimit) -> bool {
        let rulings =
            Analysis::new(graph, self, Budget::of(limit)).and_then(|(analysis, search)| {
                drop(search);
                decide(&analysis)
            });
        rulings.is_ok_and(|rulings| {
            let mut applying =
                self.rules.iter().zip(rulings).filter(|(rule, _)| domains_of(rule, graph).is_ok());
            applying.all(|(_, ruling)| matches!(ruling, Ruling::Proved { .. } | Ruling::Vacuous))
        })
    }
}

fn domains_of<'g>(rule: &Rule, graph: &'g Graph) -> Result<&'g [Domain], Diagnostic> {
    let Some(name) = &rule.domain else { return Ok(&graph.domains) };
    graph.domain(name.as_str()).map(std::slice::from_ref).ok_or_else(|| {
        source::lints::DANGLING_REFERENCE
            .at(name.span(), format!("the flow has no domain `{}`", name.as_str()))
            .suggest(name.as_str(), graph.domains.iter().map(|domain| domain.name.as_str()))
    })
}

fn states_of<'g>(rule: &Rule, graph: &'g Graph) -> Result<Vec<Option<&'g Node>>, Diagnostic> {
    rule.through.iter().map(|name| state_named(name, graph).map(Some)).collect()
}

pub(crate) fn state_named<'g>(name: &Located, graph: &'g Graph) -> Result<&'g Node, Diagnostic> {
    graph.node(name.as_str()).ok_or_else(|| {
        source::lints::DANGLING_REFERENCE
            .at(name.span(), format!("the flow has no state `{}`", name.as_str()))
            .suggest(name.as_str(), graph.nodes.iter().map(|node| node.name.as_str()))
    })
}

/// Reports each ruling that is not a proof.
pub(crate) fn report(
    graph: &Graph,
    policy: &Policy,
    rulings: Vec<Ruling>,
    report: &mut Report,
) -> Vec<Decision> {
    let mut decisions = Vec::new();
    for (rule, ruling) in policy.rules.iter().zip(rulings) {
        let (name, login) = (rule.name.as_str(), a_login(rule.level.as_ref()));
        let verdict = match ruling {
            Ruling::Proved { .. } => Verdict::Proved,
            Ruling::Vacuous => {
                let message = format!("`{name}` holds only because no path leads to {login}");
                report.push(
                    lints::VACUOUS_RULE
                        .at(rule.name.span(), message)
                        .help("check its `domain` and `level`"),
                );
                Verdict::Vacuous
            }
            Ruling::Broken(Breach { domain, lack, path }) => {
                let message = format!(
                    "{}: {login} is possible {lack}",
                    graph.domains[domain.0].name.as_str()
                );
                let error = lints::BROKEN_RULE
                    .at(culprit(graph, &path).unwrap_or(rule.name.span()), message);
                let error = error.shown_by(waypoints(graph, &path), Some(name));
                report.push(error.related(rule.name.span(), "the rule"));
                Verdict::Broken
            }
            Ruling::Undecided(error) => {
                report.push(error);
                Verdict::Undecided
            }
        };
        decisions.push(Decision { rule: name.to_owned(), verdict });
    }
    decisions
}

/// Each rule as undecided.
pub(crate) fn undecided(policy: &Policy) -> Vec<Decision> {
    let decision =
        |rule: &Rule| Decision { rule: rule.name.as_str().to_owned(), verdict: Verdict::Undecided };
    policy.rules.iter().map(decision).collect()
}

/// The line to look at first: the step to an enrolment, or the last that the flow's author wired.
fn culprit(graph: &Graph, path: &[PathStep]) -> Option<source::Span> {
    if let Some(enrolment) = path.iter().position(|step| step.enrols.is_some()) {
        return Some(path[enrolment.saturating_sub(1)].span);
    }
    let last = path.last()?;
    let ends_at_done =
        graph[last.state].description.interaction == authgraph_engine::class::Interaction::Done;
    // An enrolment is meant to lead to the login, so the fault lies in the way to it.
    let only_enrols = |step: &&PathStep| {
        let class = &graph[step.state].description;
        let result = step.result.as_deref().and_then(|name| class.find_result(name));
        result.is_some_and(|result| result.enrols.is_some() && result.proves.is_empty())
    };
    let mut wired = path.iter().rev().skip(usize::from(ends_at_done));
    Some(wired.find(|step| !only_enrols(step)).unwrap_or(last).span)
}
