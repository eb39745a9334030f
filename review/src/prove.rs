//! Deciding a policy's rules: one is broken if some [way](crate::ways) to a login that it is about
//! holds where its demands do not.

use std::collections::BTreeSet;

use authgraph_engine::flow::{DomainId, Graph};
use authgraph_engine::identity::Factors;
use authgraph_engine::source::{Diagnostic, Report, Span};

use crate::analysis::Analysis;
use crate::budget::{Budget, MemoryLimit, TooComplex};
use crate::counterexample::Counterexample;
use crate::formula::Formula;
use crate::lints;
use crate::oauth::OAuth;
use crate::path::{PathStep, waypoints};
use crate::policy::{Policy, Rule};
use crate::rules::{self, Subject};
use crate::search::Search;
use crate::ways::{Detail, Names, Survey, Usage, Vocabulary, Watch, Ways};
use crate::wording::by_enrolling;

/// What became of a rule.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Decision {
    /// The rule's name.
    pub rule: String,
    /// Whether it holds.
    pub verdict: Verdict,
    /// Set if it is broken: how.
    pub counterexample: Option<Counterexample>,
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

impl Verdict {
    /// Its name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Vacuous => "vacuous",
            Self::Broken => "broken",
            Self::Undecided => "undecided",
        }
    }
}

/// What a rule comes to.
pub(crate) enum Ruling {
    /// With the fewest kinds of factor that a login which it is about has.
    Proved {
        least_factors: usize,
    },
    Vacuous,
    Broken(Box<Breach>),
    /// It names what the flow lacks.
    Undecided(Diagnostic),
}

pub(crate) struct Breach {
    pub(crate) domain: DomainId,
    /// Such as "a login is possible with a password alone".
    pub(crate) claim: String,
    pub(crate) path: Vec<PathStep>,
    counterexample: Counterexample,
}

/// A rule's ruling, and the usage of each of its exceptions.
pub(crate) type Judgement = (Ruling, Vec<Usage>);

/// Judges each rule of the flow's policy. `search` has a lane for each domain.
pub(crate) fn decide(
    analysis: &Analysis<'_>,
    search: Search,
    oauth: Option<&OAuth>,
) -> Result<Vec<Judgement>, TooComplex> {
    let (graph, all) = (analysis.flow.graph, &analysis.flow.policy.rules);
    let (mut judgements, mut subjects) = (Vec::new(), Vec::new());
    for rule in all {
        let (ruling, own) = match rules::subjects(rule, &analysis.flow, oauth) {
            Ok(own) => (Ruling::Vacuous, own),
            Err(error) => (Ruling::Undecided(error), Vec::new()),
        };
        judgements.push((ruling, vec![Usage::Untaken; rule.exceptions.len()]));
        subjects.push(own);
    }
    let mut levels = vec![BTreeSet::new(); graph.domains.len()];
    for Subject { goal, .. } in subjects.iter().flatten() {
        goal.domains.iter().for_each(|domain| levels[domain].extend(&goal.levels));
    }
    let (names, watch) = (Names::default(), Watch::new(graph, all));
    let mut plain = Some(search).filter(|_| levels.iter().all(BTreeSet::is_empty));
    for (domains, queries) in analysis.batches(&levels).into_iter().filter(|_| !all.is_empty()) {
        let search = plain.take().map_or_else(|| analysis.search(&queries), Ok)?;
        let words = Vocabulary::new(search.budget);
        let survey = Survey { analysis, search: &search, queries: &queries };
        let ways = Ways::find(survey, &words, (&names, &watch), Detail::Rules);
        for (number, judgement) in judgements.iter_mut().enumerate() {
            for subject in subjects[number].iter().filter_map(|own| own.within(&domains)) {
                judge(&ways, number, &subject, judgement)?;
            }
        }
        words.check()?;
    }
    Ok(judgements)
}

fn judge(
    ways: &Ways<'_>,
    number: usize,
    subject: &Subject<'_>,
    (ruling, usages): &mut Judgement,
) -> Result<(), TooComplex> {
    let rule = &ways.analysis.flow.policy.rules[number];
    for (index, usage) in usages.iter_mut().enumerate() {
        match ways.usage((number, index), &subject.goal) {
            Some(own) => *usage = own.max(*usage),
            None => *ruling = Ruling::Undecided(rules::lacks_when(&rule.exceptions[index])),
        }
    }
    let users = rules::users(ways, rule);
    let logins = ways.to(&subject.goal) & users;
    if logins.is_false() {
        return Ok(());
    }
    ruling.note_login(ways.words.least_kinds(logins).first().copied().map_or(0, Factors::len));
    let cases = users & rules::unmet(ways, number);
    if !(logins & cases).is_false() {
        ruling.note_breach(breach(ways, rule, subject, cases).ok_or(TooComplex)?);
        return Ok(());
    }
    let collisions = &ways.analysis.collisions;
    let with_namesakes = subject.goal.domains.iter().filter(|&own| collisions[own].is_some());
    if let Some(subject) = subject.within(&with_namesakes.collect())
        && !(ways.to(&subject.goal) & users).is_false()
    {
        ruling.note_breach(breach(ways, rule, &subject, users).ok_or(TooComplex)?);
    }
    Ok(())
}

/// A login in one of the `cases`, with what it lacks.
pub(crate) fn breach<'a>(
    ways: &Ways<'a>,
    rule: &Rule,
    subject: &Subject<'_>,
    cases: Formula<'a>,
) -> Option<Breach> {
    let witness = ways.witness(&subject.goal, cases)?;
    let (domain, path) = (witness.legs.last()?.domain, ways.path(&witness));
    let lack = match rules::lack(ways, &rule.demands, &witness) {
        Some(lack) => lack + &by_enrolling(&path),
        None => {
            let sources = ways.analysis.colliding(ways.analysis.collisions[domain.0]?);
            format!("as a namesake, since {sources} can give one id to two people")
        }
    };
    let claim = format!("{} is possible {lack}", subject.name);
    let counterexample = ways.counterexample(&witness, &subject.goal, &claim);
    Some(Breach { domain, claim, path, counterexample })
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
        match self {
            Self::Broken(known) if known.path.len() <= breach.path.len() => {}
            Self::Undecided(_) => {}
            _ => *self = Self::Broken(breach.into()),
        }
    }
}

impl Policy {
    /// Whether every rule is proved of a flow. One about a domain that it lacks has no login to
    /// judge; one that names a state that it lacks is not met.
    pub fn is_met_by(&self, graph: &Graph, oauth: Option<&OAuth>, limit: MemoryLimit) -> bool {
        let judgements = Analysis::new(graph, self, Budget::of(limit))
            .and_then(|(analysis, search)| decide(&analysis, search, oauth));
        judgements.is_ok_and(|judgements| {
            let all = self.rules.iter().zip(judgements);
            let mut applying = all.filter(|(rule, _)| rules::domains_of(rule, graph).is_ok());
            applying
                .all(|(_, (ruling, _))| matches!(ruling, Ruling::Proved { .. } | Ruling::Vacuous))
        })
    }
}

/// Reports each ruling that is not a proof, and each exception that no login uses.
pub(crate) fn report(
    graph: &Graph,
    policy: &Policy,
    judgements: Vec<Judgement>,
    report: &mut Report,
) -> Vec<Decision> {
    let mut decisions = Vec::new();
    for (rule, (ruling, usages)) in policy.rules.iter().zip(judgements) {
        let name = rule.name.as_str();
        let (verdict, counterexample) = match ruling {
            Ruling::Proved { .. } => (Verdict::Proved, None),
            Ruling::Vacuous => {
                let login = rules::name_of(rule, None);
                let message = format!("`{name}` holds only because no path leads to {login}");
                let found = lints::VACUOUS_RULE.at(rule.name.span(), message);
                report.push(found.help("check which logins it is about"));
                (Verdict::Vacuous, None)
            }
            Ruling::Broken(breach) => {
                let Breach { domain, claim, path, counterexample } = *breach;
                let message = format!("{}: {claim}", graph.domains[domain.0].name.as_str());
                let error = lints::BROKEN_RULE
                    .at(culprit(graph, &path).unwrap_or(rule.name.span()), message);
                let error = error.shown_by(waypoints(graph, &path), Some(name));
                report.push(error.related(rule.name.span(), "the rule"));
                (Verdict::Broken, Some(counterexample))
            }
            Ruling::Undecided(error) => {
                report.push(error);
                (Verdict::Undecided, None)
            }
        };
        let exceptions =
            rule.exceptions.iter().zip(usages).filter(|_| verdict != Verdict::Undecided);
        for found in exceptions.filter_map(|(own, usage)| rules::unused(own, usage, graph)) {
            report.push(found);
        }
        decisions.push(Decision { rule: name.to_owned(), verdict, counterexample });
    }
    decisions
}

/// Each rule as undecided.
pub(crate) fn undecided(policy: &Policy) -> Vec<Decision> {
    let decision = |rule: &Rule| Decision {
        rule: rule.name.as_str().to_owned(),
        verdict: Verdict::Undecided,
        counterexample: None,
    };
    policy.rules.iter().map(decision).collect()
}

/// The line to look at first: the step to an enrolment, or the last that the flow's author wired.
fn culprit(graph: &Graph, path: &[PathStep]) -> Option<Span> {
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
