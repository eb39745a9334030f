//! The prover against the runtime, on random flows.
//!
//! Sound: no run of the real engine breaks a rule that was proved. Exact: on flows without
//! conditions, the real engine follows every counterexample to the login that it promises.

mod dice;
mod driver;
mod flows;
mod scripted;
mod seen;
mod tabs;

use super::search::{Cause, Exit, Model, Query, Search, used_by};
use authgraph_engine::class::{Description, Grants, Identifies};
use authgraph_engine::flow::{Graph, Node};
use authgraph_engine::identity::Level;
use dice::Dice;
use driver::Driver;
use flows::{Conditions, Enrolment};
use seen::Seen;
use tabs::Tabs;

const REQUESTS_FOR_EACH_FLOW: usize = 100;

type Bug = fn(&Node, &mut Vec<Exit>);

/// Changes what the prover, and only the prover, is told of a class.
type Blindfold = fn(&mut Description);

/// `AUTHGRAPH_SOUNDNESS_FLOWS` asks for a longer run.
fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("AUTHGRAPH_SOUNDNESS_FLOWS").map_or(400, |count| count.parse().unwrap())
}

/// Half as many flows again have enrolment.
fn cases(count: u64) -> impl Iterator<Item = (u64, Enrolment)> {
    let with_enrolment = (0..count / 2).map(|seed| (seed, Enrolment::Some));
    (0..count).map(|seed| (seed, Enrolment::None)).chain(with_enrolment)
}

/// Whether the search knows a login that breaks every rule that this real one breaks.
fn is_foreseen(search: &Search<'_>, seen: &Seen) -> bool {
    search.logins.iter().map(|(login, _)| login.proofs).any(|known| {
        known.factors.union(seen.factors) == seen.factors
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
async fn race_prover_and_runtime(
    agent: Agent,
    bug: Option<Bug>,
    blindfold: Blindfold,
) -> Result<Tried, String> {
    let level = Level::new(flows::LEVEL).unwrap();
    let mut tried = Tried::default();
    for (seed, enrolment) in cases(seeds().end) {
        let flow = flows::random(&mut Dice(seed), Conditions::Some, enrolment);
        let mut driver = Driver::new(&flow, seed);
        driver.tabs = (agent == Agent::Browser).then(Tabs::default);
        let mut graph = driver.graph();
        graph.nodes.iter_mut().for_each(|node| blindfold(&mut node.description));
        let mut model = Model::new(&graph, &[]);
        bug.into_iter().for_each(|bug| model.plant(bug));
        let query = Query { level: Some(&level), through: driver.watched };
        let search = |domain| Search::run(&model, domain, query).ok().unwrap();
        let searches: Vec<_> = graph.domains.iter().map(search).collect();
        for _ in 0..REQUESTS_FOR_EACH_FLOW {
            let Some(seen) = driver.random_request().await else { continue };
            tried.logins += 1;
            let search = searches.iter().find(|own| own.domain.name.as_str() == driver.domain());
            if !is_foreseen(search.unwrap(), &seen) {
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
    let tried = race_prover_and_runtime(Agent::Program, None, |_| {}).await;
    let Tried { logins, .. } = tried.unwrap_or_else(|failure| panic!("{failure}"));
    assert!(logins > 2000, "only {logins} logins were tried");
}

#[tokio::test]
async fn nor_does_any_way_back_or_old_form_of_a_browser() {
    let tried = race_prover_and_runtime(Agent::Browser, None, |_| {}).await;
    let Tried { logins, returns } = tried.unwrap_or_else(|failure| panic!("{failure}"));
    assert!(logins > 1000 && returns > 100, "only {logins} logins and {returns} ways back");
}

#[tokio::test]
async fn that_test_fails_for_each_bug_that_is_planted_in_the_prover() {
    let bugs: [(&str, Bug); 9] = [
        ("forgets buttons", |_, exits| {
            exits.retain(|exit| !matches!(exit.cause, Cause::Button(_)))
        }),
        ("forgets validation", |_, exits| {
            exits.retain(|exit| !matches!(exit.cause, Cause::Invalid(..)))
        }),
        ("forgets unwired results", |_, exits| {
            exits.retain(|exit| exit.name().is_none() || exit.transition.is_some());
        }),
        ("forgets results while responding", |_, exits| {
            exits.retain(|exit| exit.result().is_none_or(|result| !result.while_responding));
        }),
        ("takes conditions as false", |node, exits| {
            exits.retain(|exit| {
                exit.transition.is_none_or(|edge| node.transitions[edge].guard.is_none())
            });
        }),
        ("forgets that the user can change", |_, exits| {
            for exit in exits {
                if let Cause::Result(result) = &mut exit.cause
                    && result.identifies == Identifies::Always
                {
                    result.identifies = Identifies::First;
                }
            }
        }),
        ("trusts every destination", |_, exits| {
            for exit in exits {
                if let Cause::Result(result) = &mut exit.cause {
                    result.depends_on.clear();
                }
            }
        }),
        ("forgets that a result can overrule the Response", |_, exits| {
            for exit in exits {
                if let Cause::Result(result) = &mut exit.cause {
                    result.status = None;
                }
            }
        }),
        ("trusts every credential", |_, exits| {
            for exit in exits {
                if let Cause::Result(result) = &mut exit.cause {
                    result.credential = None;
                }
            }
        }),
    ];
    for (name, bug) in bugs {
        assert!(
            race_prover_and_runtime(Agent::Program, Some(bug), |_| {}).await.is_err(),
            "a prover that {name} went unnoticed"
        );
    }
}

#[tokio::test]
async fn that_test_fails_for_each_effect_that_the_prover_is_not_told_of() {
    let blindfolds: [(&str, Blindfold); 2] = [
        ("a state's own levels", |class| class.grants = Grants::Only(Vec::new())),
        ("computed names", |class| class.writes.retain(|write| !write.is_prefix)),
    ];
    for (name, blindfold) in blindfolds {
        let outcome = race_prover_and_runtime(Agent::Program, None, blindfold).await;
        assert!(outcome.is_err(), "a prover that overlooks {name} went unnoticed");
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
        let model = Model::new(&graph, &[]);
        let query = Query { level: Some(&level), through: driver.watched };
        let search = Search::run(&model, &graph.domains[0], query).ok().unwrap();
        replay_enrolments(&mut driver, &graph, &model, &flow).await;
        for (login, link) in &search.logins {
            after_enrolment += usize::from(!used_by(&search.way(*link)).is_empty());
            let seen = driver.replay(&search, &search.way(*link)).await;
            let promised = login.proofs;
            let promised = Seen {
                factors: promised.factors,
                passes_level: promised.passes_level,
                went_through: promised.went_through,
            };
            let (path, history) = (search.path(*link), &driver.history);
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
async fn replay_enrolments(driver: &mut Driver, graph: &Graph, model: &Model<'_>, flow: &str) {
    for (index, enrolment) in model.enrolments.iter().enumerate() {
        let mut earlier = Model::new(graph, &[]);
        earlier.enrolments.truncate(index);
        let domain = &graph.domains[enrolment.domain.0];
        let search = Search::run(&earlier, domain, Query::default()).ok().unwrap();
        let link = search.links.iter().position(|own| own.effects.price == Some(enrolment.price));
        driver.replay(&search, &search.way(link.unwrap() as u32)).await;
        let paid = driver.prices.lock().unwrap().last().copied();
        assert_eq!(paid, Some(enrolment.price), "{:#?} in\n{flow}", driver.history);
    }
}
