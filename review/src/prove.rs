//! Deciding a policy's rules.

use std::collections::HashMap;
use std::rc::Rc;

use super::lint::too_complex;
use super::path::waypoints;
use super::search::{Model, Query, Search, TooComplex, untaken};
use super::wording::{a_login, by_enrolling, with_only};
use super::{PathStep, Policy, Rule, lints};
use authgraph_engine::class::{Grants, UserChange};
use authgraph_engine::flow::{Domain, DomainId, Graph, Node, StateId};
use authgraph_engine::identity::Factors;
use authgraph_engine::source::{self, Diagnostic, Report};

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

/// A shortest way to one kind of login.
struct Way {
    factors: Factors,
    went_through: bool,
    path: Vec<PathStep>,
}

/// Finds the logins of one model, and remembers them for the next rule.
pub(super) struct Prover<'m> {
    model: &'m Model<'m>,
    found: HashMap<(DomainId, Query<'m>), Rc<[Way]>>,
}

/// What a rule comes to.
pub(super) enum Outcome<'m> {
    Proved,
    Vacuous,
    Broken(Breach<'m>),
}

pub(super) struct Breach<'m> {
    pub(super) domain: &'m Domain,
    /// Completes "a login ...".
    pub(super) lack: String,
    pub(super) path: Vec<PathStep>,
}

impl<'m> Prover<'m> {
    pub(super) fn new(model: &'m Model<'m>) -> Self {
        Self { model, found: HashMap::new() }
    }

    /// The ways to every kind of login that passes the query's level, shortest first.
    fn ways(&mut self, domain: &'m Domain, query: Query<'m>) -> Result<Rc<[Way]>, TooComplex> {
        if let Some(ways) = self.found.get(&(domain.id, query)) {
            return Ok(ways.clone());
        }
        let search = Search::run(self.model, domain, query)?;
        let logins = search
            .logins
            .iter()
            .filter(|(login, _)| query.level.is_none() || login.proofs.passes_level);
        let way = |(login, link): &(super::search::Login, u32)| Way {
            factors: login.proofs.factors,
            went_through: login.proofs.went_through,
            path: search.path(*link),
        };
        let ways: Rc<[Way]> = logins.map(way).collect();
        self.found.insert((domain.id, query), ways.clone());
        Ok(ways)
    }

    pub(super) fn decide(&mut self, rule: &'m Rule) -> Result<Outcome<'m>, Diagnostic> {
        let graph = self.model.graph;
        let mut through = states_of(rule, graph)?;
        if through.is_empty() {
            through.push(None);
        }
        let mut outcome = Outcome::Vacuous;
        for domain in domains_of(rule, graph)? {
            for &state in &through {
                let query = Query { level: rule.level.as_ref(), through: state };
                let ways = self.ways(domain, query).map_err(|_| too_complex(domain))?;
                let lack = |way: &Way| match state {
                    _ if way.factors.len() < rule.factors => {
                        Some(with_only(way.factors) + &by_enrolling(&way.path))
                    }
                    Some(state) if !way.went_through => {
                        let name = graph[state].name.as_str();
                        Some(format!("without a success at {name}{}", by_enrolling(&way.path)))
                    }
                    _ => None,
                };
                let breach = ways.iter().find_map(|way| Some((lack(way)?, &way.path)));
                match (breach, &outcome) {
                    (Some((_, path)), Outcome::Broken(known)) if known.path.len() <= path.len() => {
                    }
                    (Some((lack, path)), _) => {
                        outcome = Outcome::Broken(Breach { domain, lack, path: path.clone() })
                    }
                    (None, Outcome::Vacuous) if !ways.is_empty() => outcome = Outcome::Proved,
                    (None, _) => {}
                }
            }
        }
        Ok(outcome)
    }
}

impl Policy {
    /// Whether every rule is proved of a flow. One about a domain that it lacks has no login to
    /// judge; one that names a state that it lacks is not met.
    pub fn is_met_by(&self, graph: &Graph) -> bool {
        let model = Model::new(graph, &self.assumptions);
        let mut prover = Prover::new(&model);
        let mut rules = self.rules.iter().filter(|rule| domains_of(rule, graph).is_ok());
        rules.all(|rule| matches!(prover.decide(rule), Ok(Outcome::Proved | Outcome::Vacuous)))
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

fn states_of(rule: &Rule, graph: &Graph) -> Result<Vec<Option<StateId>>, Diagnostic> {
    let find = |name: &source::Located| {
        graph.node(name.as_str()).map(|node| Some(node.id)).ok_or_else(|| {
            source::lints::DANGLING_REFERENCE
                .at(name.span(), format!("the flow has no state `{}`", name.as_str()))
                .suggest(name.as_str(), graph.nodes.iter().map(|node| node.name.as_str()))
        })
    };
    rule.through.iter().map(find).collect()
}

pub(super) fn decide_all<'m>(
    model: &'m Model<'m>,
    policy: &'m Policy,
    report: &mut Report,
) -> Vec<Decision> {
    let mut prover = Prover::new(model);
    let mut decisions = Vec::new();
    for rule in &policy.rules {
        let (name, login) = (rule.name.as_str(), a_login(rule.level.as_ref()));
        let verdict = match prover.decide(rule) {
            Ok(Outcome::Proved) => Verdict::Proved,
            Ok(Outcome::Vacuous) => {
                let message = format!("`{name}` holds only because no path leads to {login}");
                report.push(
                    lints::VACUOUS_RULE
                        .at(rule.name.span(), message)
                        .help("check its `domain` and `level`"),
                );
                Verdict::Vacuous
            }
            Ok(Outcome::Broken(Breach { domain, lack, path })) => {
                let message = format!("{}: {login} is possible {lack}", domain.name.as_str());
                let error = lints::BROKEN_RULE
                    .at(culprit(model.graph, &path).unwrap_or(rule.name.span()), message);
                let error = error.shown_by(waypoints(model.graph, &path), Some(name));
                report.push(error.related(rule.name.span(), "the rule"));
                Verdict::Broken
            }
            Err(error) => {
                report.push(error);
                Verdict::Undecided
            }
        };
        decisions.push(Decision { rule: name.to_owned(), verdict });
    }
    decisions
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

/// All that the decisions rest on. What the policy assumes is also noted where it is written.
pub(super) fn assumptions(graph: &Graph, policy: &Policy, report: &mut Report) -> Vec<String> {
    let mut all = vec![
        "Built-in classes prove what their descriptions say, and a code reaches only its recipient.".to_owned(),
        "Every condition and every service can go either way.".to_owned(),
    ];
    let results = graph.nodes.iter().flat_map(|node| &node.description.results);
    let credentials: std::collections::BTreeSet<_> =
        results.filter_map(|result| result.credential.as_deref()).collect();
    all.extend(credentials.into_iter().map(|credential| {
        format!("Only an operator and the known classes of this flow enrol `{credential}`.")
    }));
    let of_states = graph.nodes.iter().filter_map(|node| assumed_of(node, policy));
    all.extend(of_states.collect::<std::collections::BTreeSet<_>>());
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
        let is_assumed = policy.assumptions.iter().any(|own| own.is_about(node));
        if let Some((result, factor)) = known.likely_proof.filter(|_| !is_assumed) {
            text += &format!(
                " That `{result}` proves {} is only inferred, so it is not counted.",
                factor.name()
            );
        }
    }
    Some(text)
}
