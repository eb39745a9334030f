//! The prover against the runtime, on random flows.
//!
//! Sound: no run of the real engine breaks a rule that was proved. Exact: on flows without
//! conditions, the real engine follows every counterexample to the login that it promises.

pub(crate) mod bugs;
mod dice;
mod driver;
mod flows;
mod scripted;
mod seen;
mod simulation;
mod tabs;

use std::collections::HashSet;

use authgraph_engine::class::Identifies;
use authgraph_engine::flow::{Graph, StateId};
use authgraph_engine::identity::{Factor, Level};
use authgraph_engine::source::{MemoryFiles, Report};

use crate::analysis::Analysis;
use crate::budget::{Budget, MemoryLimit};
use crate::dataflow::Facts;
use crate::lower::Cause;
use crate::model::{Assignment, Audience, Effect, Grant, Guard, Message, Owner, Value};
use crate::policy::Policy;
use crate::prove::{self, Ruling};
use crate::ways::{Detail, Names, Survey, Vocabulary, Watch, Ways};
use bugs::{Bug, erase};
use dice::Dice;
use driver::Driver;
use flows::{Conditions, Enrolment};
use seen::Seen;
use tabs::Tabs;

const REQUESTS_FOR_EACH_FLOW: usize = 100;

/// `AUTHGRAPH_SOUNDNESS_FLOWS` asks for a longer run.
fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("AUTHGRAPH_SOUNDNESS_FLOWS").map_or(400, |count| count.parse().unwrap())
}

/// Half as many flows again have enrolment.
fn cases(count: u64) -> impl Iterator<Item = (u64, Enrolment)> {
    let with_enrolment = (0..count / 2).map(|seed| (seed, Enrolment::Some));
    (0..count).map(|seed| (seed, Enrolment::None)).chain(with_enrolment)
}

/// A rule of a policy, and whether a real login breaks it.
struct Rule {
    yaml: String,
    domain: &'static str,
    needs_level: bool,
    is_met_by: Box<dyn Fn(&Seen) -> bool>,
}

/// For each domain, with and without the level, a rule for each thing that a login may lack. Each
/// kind of factor has one credential here, and only the app's resists phishing.
fn rules(graph: &Graph, watched: Option<StateId>) -> Vec<Rule> {
    let mut rules = Vec::new();
    let domains = ["app", "other"].into_iter().filter(|name| graph.domain(name).is_some());
    for (domain, needs_level) in domains.flat_map(|domain| [(domain, false), (domain, true)]) {
        let level = if needs_level { format!("level: {}, ", flows::LEVEL) } else { String::new() };
        let mut add = |demand: String, is_met_by: Box<dyn Fn(&Seen) -> bool>| {
            let yaml = format!("{{name: r{}, domain: {domain}, {level}{demand}}}", rules.len());
            rules.push(Rule { yaml, domain, needs_level, is_met_by });
        };
        for (key, count) in [("factors", 1), ("factors", 2), ("credentials", 2), ("factors", 3)] {
            add(format!("{key}: {count}"), Box::new(move |seen| seen.factors.len() >= count));
        }
        for &kind in Factor::ALL {
            add(
                format!("kinds: {}", kind.name()),
                Box::new(move |seen| seen.factors.contains(kind)),
            );
        }
        add(
            "phishingResistant: true".into(),
            Box::new(|seen| seen.factors.contains(Factor::Assertion)),
        );
        if let Some(state) = watched {
            add(
                format!("through: {}", graph[state].name.as_str()),
                Box::new(|seen| seen.went_through),
            );
        }
    }
    rules
}

fn policy_of(rules: &[Rule]) -> Policy {
    let yaml =
        format!("rules: [{}]", Vec::from_iter(rules.iter().map(|rule| &*rule.yaml)).join(", "));
    let files = MemoryFiles::from_iter([("policy.yaml", yaml)]);
    Policy::load("policy.yaml".as_ref(), &files, &mut Report::default()).unwrap().unwrap()
}

impl Rule {
    fn is_broken_by(&self, domain: &str, seen: &Seen) -> bool {
        self.domain == domain && (seen.passes_level || !self.needs_level) && !(self.is_met_by)(seen)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Agent {
    Program,
    /// It also goes back, starts again, cancels, and sends old forms.
    Browser,
}

#[derive(Default)]
struct Tried {
    logins: usize,
    returns: usize,
}

/// Runs random requests on random flows. Gives what was tried, or the first login that breaks a
/// rule which was proved.
async fn race_prover_and_runtime(agent: Agent) -> Result<Tried, String> {
    let mut tried = Tried::default();
    for (seed, enrolment) in cases(seeds().end) {
        let flow = flows::random(&mut Dice(seed), Conditions::Some, enrolment);
        let mut driver = Driver::new(&flow, seed);
        driver.tabs = (agent == Agent::Browser).then(Tabs::default);
        let graph = driver.graph();
        let mut proved = rules(&graph, driver.watched);
        let policy = policy_of(&proved);
        let (analysis, search) =
            Analysis::new(&graph, &policy, Budget::of(MemoryLimit::default())).unwrap();
        let mut rulings = prove::decide(&analysis, search, None).unwrap().into_iter();
        proved.retain(|_| !matches!(rulings.next(), Some((Ruling::Broken(_), _))));
        for _ in 0..REQUESTS_FOR_EACH_FLOW {
            let Some(seen) = driver.random_request().await else { continue };
            tried.logins += 1;
            if let Some(rule) = proved.iter().find(|rule| rule.is_broken_by(driver.domain(), &seen))
            {
                return Err(format!(
                    "seed {seed}: {seen:?} breaks {} after {:#?} in\n{flow}",
                    rule.yaml, driver.history
                ));
            }
        }
        tried.returns += driver.tabs.map_or(0, |tabs| tabs.returns);
    }
    Ok(tried)
}

#[tokio::test]
async fn no_run_breaks_a_rule_that_was_proved() {
    let tried = race_prover_and_runtime(Agent::Program).await;
    let Tried { logins, .. } = tried.unwrap_or_else(|failure| panic!("{failure}"));
    assert!(logins > 2000, "only {logins} logins were tried");
}

#[tokio::test]
async fn nor_does_any_way_back_or_old_form_of_a_browser() {
    let tried = race_prover_and_runtime(Agent::Browser).await;
    let Tried { logins, returns } = tried.unwrap_or_else(|failure| panic!("{failure}"));
    assert!(logins > 1000 && returns > 100, "only {logins} logins and {returns} ways back");
}

#[tokio::test]
async fn that_test_fails_for_each_bug_that_is_planted_in_the_prover() {
    let bugs = [
        ("forgets buttons", Bug::Omits(|_, step| matches!(step.exit.cause, Cause::Button(_)))),
        (
            "forgets validation",
            Bug::Omits(|_, step| matches!(step.exit.cause, Cause::Invalid { .. })),
        ),
        (
            "forgets unwired results",
            Bug::Omits(|_, step| step.exit.name().is_some() && step.exit.transition().is_none()),
        ),
        (
            "forgets results while responding",
            Bug::Omits(|_, step| step.exit.result().is_some_and(|result| result.while_responding)),
        ),
        (
            "takes conditions as false",
            Bug::Omits(|flow, step| {
                step.exit
                    .transition()
                    .is_some_and(|edge| flow.node(step).transitions[edge].guard.is_some())
            }),
        ),
        (
            "forgets that a result can overrule the Response",
            Bug::Omits(|_, step| step.exit.result().is_some_and(|result| result.status.is_some())),
        ),
        (
            "forgets that the user can change",
            Bug::Garbles(|effect| {
                if let Effect::Identify(identification) = effect {
                    identification.identifies = Identifies::First;
                }
            }),
        ),
        (
            "trusts every destination",
            Bug::Garbles(|effect| {
                if let Effect::Challenge { .. } = effect {
                    erase(effect);
                }
            }),
        ),
        (
            "trusts every credential",
            Bug::Garbles(|effect| {
                if let Effect::Replace(_) = effect {
                    erase(effect);
                }
            }),
        ),
        (
            "overlooks a state's own levels",
            Bug::Garbles(|effect| {
                if let Effect::GrantLevel(Grant::Possible(_)) = effect {
                    erase(effect);
                }
            }),
        ),
        (
            "overlooks computed names",
            Bug::Garbles(|effect| {
                if let Effect::Assign(assignment) = effect {
                    assignment.targets.truncate(1 - usize::from(assignment.targets.len() > 1));
                }
            }),
        ),
        (
            "keeps the factors when the user changes",
            Bug::Transfers(|_, _, after| after.events.switches_user = false),
        ),
        (
            "keeps the factors over a restart",
            Bug::Garbles(|effect| {
                if let Effect::Restart = effect {
                    erase(effect);
                }
            }),
        ),
        (
            "takes every credential to resist phishing",
            Bug::Garbles(|effect| {
                if let Effect::Prove(proof) = effect {
                    proof.resists_phishing = true;
                }
            }),
        ),
    ];
    for (name, bug) in bugs {
        bugs::plant(Some(bug));
        let outcome = race_prover_and_runtime(Agent::Program).await;
        bugs::plant(None);
        assert!(outcome.is_err(), "a prover that {name} went unnoticed");
    }
}

#[tokio::test]
async fn without_conditions_every_counterexample_replays() {
    let level = Level::new(flows::LEVEL).unwrap();
    let (mut replayed, mut after_enrolment) = (0, 0);
    // A flow has few different logins, and replaying them is quick.
    for (seed, enrolment) in cases(seeds().end * 2) {
        let flow = flows::random(&mut Dice(seed), Conditions::None, enrolment);
        let mut driver = Driver::new(&flow, seed);
        let graph = driver.graph();
        let mut rules = rules(&graph, driver.watched);
        rules.retain(|rule| rule.domain == "app");
        let (policy, names) = (policy_of(&rules), Names::default());
        let (analysis, _) =
            Analysis::new(&graph, &policy, Budget::of(MemoryLimit::default())).unwrap();
        let (_, queries) = analysis.batches(&vec![[&level].into(); graph.domains.len()]).remove(0);
        let (search, watch) =
            (analysis.search(&queries).unwrap(), Watch::new(&graph, &policy.rules));
        let words = Vocabulary::new(search.budget);
        let survey = Survey { analysis: &analysis, search: &search, queries: &queries };
        let (ways, mut known) =
            (Ways::find(survey, &words, (&names, &watch), Detail::Rules), HashSet::new());
        for (number, rule) in rules.iter().enumerate() {
            let goal = crate::rules::subjects(&policy.rules[number], &analysis.flow, None)
                .unwrap()
                .remove(0)
                .goal;
            let cases = crate::rules::unmet(&ways, number);
            let witness = ways.witness(&goal, cases);
            assert_eq!(
                witness.is_none(),
                (ways.to(&goal) & cases).is_false(),
                "seed {seed}: {}",
                rule.yaml
            );
            let Some(witness) = witness else { continue };
            let mut seen = None;
            for leg in &witness.legs {
                seen = driver.replay(&ways, leg).await;
            }
            let is_as_promised = |seen: &Seen| {
                rule.is_broken_by("app", seen) && seen.factors == witness.holding.kinds()
            };
            let (path, history) = (ways.path(&witness), &driver.history);
            assert!(
                seen.as_ref().is_some_and(is_as_promised),
                "seed {seed}: {} has {path:?}, which ran as {history:#?} to {seen:?} in\n{flow}",
                rule.yaml
            );
            if known.insert(Vec::from_iter(witness.legs.iter().map(|leg| leg.edges.clone()))) {
                replayed += 1;
                after_enrolment += usize::from(witness.legs.len() > 1);
            }
        }
    }
    assert!(replayed > 500, "only {replayed} paths were replayed");
    assert!(after_enrolment > 20, "only {after_enrolment} paths used an enrolled credential");
}

/// The lowest seeds give each feature alone and faulty.
#[tokio::test]
async fn the_attacker_beats_a_prover_with_any_of_these_bugs() {
    let bugs = [
        (
            "overlooks what pages show",
            Bug::Garbles(|effect| {
                if matches!(effect, Effect::Show(shown) if shown.audience == Audience::Client) {
                    erase(effect);
                }
            }),
        ),
        (
            "overlooks what conditions read",
            Bug::Garbles(|effect| {
                if matches!(effect, Effect::Show(shown) if shown.audience == Audience::Condition) {
                    erase(effect);
                }
            }),
        ),
        (
            "overlooks what is sent to services",
            Bug::Garbles(|effect| {
                if let Effect::Send(_) = effect {
                    erase(effect);
                }
            }),
        ),
        (
            "accepts what all users share",
            Bug::Garbles(|effect| {
                if let Effect::Prove(proof) = effect {
                    proof.is_vouched = true;
                }
            }),
        ),
        (
            "takes all sources for one",
            Bug::Garbles(|effect| {
                if let Effect::Identify(identification) = effect {
                    identification.sources.clear();
                }
            }),
        ),
        (
            "takes each call to be about the flow's user",
            Bug::Garbles(|effect| match effect {
                Effect::Replace(replacement) => replacement.owner = Owner::Current,
                Effect::Send(Message { unvouched: Some(call), .. }) => call.owner = Owner::Current,
                _ => {}
            }),
        ),
        (
            "overlooks who decides the way to a role",
            Bug::Garbles(|effect| {
                if matches!(effect, Effect::Assign(Assignment { value: Value::Presence(_), .. })) {
                    erase(effect);
                }
            }),
        ),
        (
            "minds only calls with the caller's data",
            Bug::Garbles(|effect| {
                if let Effect::Send(Message { unvouched: Some(call), .. }) = effect {
                    call.is_of_access = false;
                }
            }),
        ),
        (
            "lets no opaque state set a variable",
            Bug::Garbles(|effect| {
                if let Effect::Forget(_) = effect {
                    erase(effect);
                }
            }),
        ),
        (
            "turns conditions round",
            Bug::Garbles(|effect| {
                if let Effect::Assume(guard @ Guard::All(_)) = effect {
                    *guard = guard.clone().negated();
                }
            }),
        ),
        (
            "overlooks the end of a request",
            Bug::Garbles(|effect| {
                if let Effect::Wait { .. } = effect {
                    erase(effect);
                }
            }),
        ),
        (
            "ignores assignments",
            Bug::Transfers(|effect, before, after| {
                if let Effect::Assign(_) = effect {
                    after.facts = before.facts.clone();
                }
            }),
        ),
        (
            "takes an earlier user's number for the next one's",
            Bug::Transfers(|effect, before, after| {
                if matches!(effect, Effect::Identify(_)) && after.events.switches_user {
                    after.facts = before.facts.clone();
                }
            }),
        ),
        (
            "forgets the flags of a login",
            Bug::Transfers(|effect, _, after| {
                if let Effect::LogIn = effect {
                    after.facts = Facts::initial(after.facts.lanes().clone());
                }
            }),
        ),
        (
            "lets no state add a role",
            Bug::Garbles(|effect| {
                if let Effect::GrantRoles { change, .. } = effect {
                    (change.named, change.adds_any) = (Vec::new(), false);
                }
            }),
        ),
    ];
    let mut unnoticed = Vec::new();
    for (name, bug) in bugs {
        bugs::plant(Some(bug));
        let outcome = simulation::find_unsoundness(0..2 * simulation::feature_count()).await;
        bugs::plant(None);
        unnoticed.extend(outcome.is_ok().then_some(name));
    }
    assert!(unnoticed.is_empty(), "unnoticed: a prover that {unnoticed:?}");
}
