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

use authgraph_engine::class::Identifies;
use authgraph_engine::flow::{DomainId, Graph, StateId};
use authgraph_engine::identity::Level;

use crate::analysis::Analysis;
use crate::budget::{Budget, MemoryLimit};
use crate::dataflow::{Facts, Lanes};
use crate::lower::Cause;
use crate::model::{Assignment, Audience, Effect, Grant, Guard, Message, Owner, Value};
use crate::policy::Policy;
use crate::search::{Finding, Problem, Query, Search};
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

/// A search with a lane for each domain, which asks about a level and a state.
fn search<'g>(
    graph: &'g Graph,
    policy: &'g Policy,
    level: &Level,
    through: Option<StateId>,
) -> (Analysis<'g>, Search) {
    let (analysis, _) = Analysis::new(graph, policy, Budget::of(MemoryLimit::default())).unwrap();
    let queries =
        analysis.domains().into_iter().map(|query| Query { level: Some(level), through, ..query });
    let search = analysis.search(&Vec::from_iter(queries)).unwrap();
    (analysis, search)
}

/// Whether the search knows a login that breaks every rule that this real one breaks.
fn is_foreseen(search: &Search, domain: DomainId, seen: &Seen) -> bool {
    search.logins().any(|(_, known, domains)| {
        domains.contains(domain.0)
            && seen.factors.includes(known.factors)
            && known.passes_level >= seen.passes_level
            && known.went_through <= seen.went_through
    })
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

/// Runs random requests on random flows. Gives what was tried, or the first login that the search
/// had not foreseen.
async fn race_prover_and_runtime(agent: Agent) -> Result<Tried, String> {
    let (level, policy) = (Level::new(flows::LEVEL).unwrap(), Policy::default());
    let mut tried = Tried::default();
    for (seed, enrolment) in cases(seeds().end) {
        let flow = flows::random(&mut Dice(seed), Conditions::Some, enrolment);
        let mut driver = Driver::new(&flow, seed);
        driver.tabs = (agent == Agent::Browser).then(Tabs::default);
        let graph = driver.graph();
        let (_, search) = search(&graph, &policy, &level, driver.watched);
        for _ in 0..REQUESTS_FOR_EACH_FLOW {
            let Some(seen) = driver.random_request().await else { continue };
            tried.logins += 1;
            if !is_foreseen(&search, graph.domain(driver.domain()).unwrap().id, &seen) {
                return Err(format!(
                    "seed {seed}: {seen:?} after {:#?} in\n{flow}",
                    driver.history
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
            Bug::Transfers(|effect, before, after| {
                if let Effect::Identify(_) = effect {
                    after.run.gained = before.run.gained;
                }
            }),
        ),
        (
            "keeps the factors over a restart",
            Bug::Transfers(|effect, before, after| {
                if let Effect::Restart = effect {
                    (after.run.gained, after.run.has_user) =
                        (before.run.gained, before.run.has_user);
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
    let (level, policy) = (Level::new(flows::LEVEL).unwrap(), Policy::default());
    let (mut replayed, mut after_enrolment) = (0, 0);
    // A flow has few different logins, and replaying them is quick.
    for (seed, enrolment) in cases(seeds().end * 2) {
        let flow = flows::random(&mut Dice(seed), Conditions::None, enrolment);
        let mut driver = Driver::new(&flow, seed);
        let graph = driver.graph();
        let (analysis, search) = search(&graph, &policy, &level, driver.watched);
        replay_enrolments(&mut driver, &analysis, &flow).await;
        let (domain, lane) = (DomainId(0), Lanes::only(0));
        let logins = || search.logins().filter(|(.., lanes)| lanes.contains(0));
        for login in std::collections::BTreeSet::from_iter(logins().map(|(_, login, _)| login)) {
            let goals = logins()
                .filter(|&(_, other, _)| other == login)
                .map(|(edge, ..)| (edge, lane.clone()));
            let edges = analysis.trace(&search, goals).unwrap().edges;
            after_enrolment += usize::from(!search.enrolments_in(&edges).is_empty());
            let seen = driver.replay((&analysis, &search), domain, &edges).await;
            let promised = Seen {
                factors: login.factors,
                passes_level: login.passes_level,
                went_through: login.went_through,
            };
            let (path, history) = (analysis.explain(&search, domain, &edges), &driver.history);
            assert_eq!(
                seen,
                Some(promised),
                "seed {seed}: {path:?} ran as {history:#?} in\n{flow}"
            );
            replayed += 1;
        }
    }
    assert!(replayed > 500, "only {replayed} paths were replayed");
    assert!(after_enrolment > 50, "only {after_enrolment} paths used an enrolled credential");
}

/// Makes each enrolment that the prover has found, with the help of those before it only.
async fn replay_enrolments(driver: &mut Driver, analysis: &Analysis<'_>, flow: &str) {
    for (index, enrolment) in analysis.threats.enrolments.iter().enumerate() {
        let mut threats = analysis.threats.clone();
        threats.enrolments.truncate(index);
        let problem = Problem { threats: &threats, ..analysis.problem() };
        let search = Search::run(problem, &[Query::of(enrolment.domain)]).unwrap();
        let wanted = Finding::Replaced { credential: enrolment.credential, cost: enrolment.cost };
        let goals =
            search.observations.iter().filter(|(_, observation)| observation.finding == wanted);
        let trace = analysis
            .trace(&search, goals.map(|(edge, found)| (*edge, found.lanes.clone())))
            .unwrap();
        driver.replay((analysis, &search), enrolment.domain, &trace.edges).await;
        let paid = driver.prices.lock().unwrap().last().copied();
        assert_eq!(paid, Some(enrolment.cost), "{:#?} in\n{flow}", driver.history);
    }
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
