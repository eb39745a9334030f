//! A broken rule as a scenario. The path is played on the real engine, one request at a time, and
//! a state that cannot be brought to its result by a browser is scripted.

mod inputs;
mod text;

use std::collections::BTreeSet;
use std::path::Path;

use authgraph_engine::flow::{Graph, Node};
use authgraph_engine::load::Flow;
use authgraph_engine::source::{Report, Severity};
use authgraph_review::counterexample::{By, Counterexample, Move, Visit};
use serde_json::{Value, json};

use super::fixture::{Fixture, Scenario, ScenarioError};
use super::read::{self, Lookup};
use super::runner::capture;
use super::{execute, states};
use inputs::Attacker;
use text::Draft;

/// The most runs of the engine for one scenario. Each starts from the beginning.
const MAX_RUNS: usize = 400;

/// How often a state is asked again. Wrong codes may have to use up its tries.
const MAX_REPEATS: usize = 40;

/// A scenario file.
pub(crate) struct Written {
    pub(crate) text: String,
    /// Set if the engine did not follow the path: the state that it left it at.
    pub(crate) stuck_at: Option<String>,
}

/// The state that did not do as the path says.
struct Stuck(String);

struct Player<'a> {
    flow: &'a Flow,
    graph: &'a Graph,
    runs: usize,
    /// The states that could not be built, as for want of a key.
    unbuilt: BTreeSet<String>,
}

/// `paths` names the flow's files, as seen from where the scenario will lie.
pub(crate) async fn write(
    (flow, graph): (&Flow, &Graph),
    paths: &[String],
    (rule, example): (&str, &Counterexample),
) -> Written {
    let moves = || example.visits.iter().flat_map(|visit| &visit.moves);
    let cannot_run =
        |own: &&Move| graph.node(&own.state).is_some_and(|node| states::is_recast(node, &[]));
    let mut scripted = BTreeSet::from_iter(moves().filter(cannot_run).map(|own| own.state.clone()));
    let (mut player, mut has_roles) =
        (Player { flow, graph, runs: 0, unbuilt: BTreeSet::new() }, false);
    loop {
        let attacker = Attacker::new(graph, example, &scripted, has_roles);
        let mut draft = Draft::new(paths, (rule, &example.claim), attacker.stage());
        let stuck = match player.play(attacker, example, &mut draft).await {
            Ok(()) if player.ends_as_claimed(example, &mut draft).await => None,
            // The flow does not grant the roles, so the user must have them.
            Ok(()) if !has_roles && !example.roles.is_empty() => {
                has_roles = true;
                continue;
            }
            Ok(()) => moves().next_back().map(|own| own.state.clone()),
            Err(Stuck(state)) => {
                let mut more = std::mem::take(&mut player.unbuilt);
                if more.is_subset(&scripted) {
                    more.extend(to_script(graph, example, &state));
                }
                if player.runs < MAX_RUNS && !more.is_subset(&scripted) {
                    scripted.append(&mut more);
                    continue;
                }
                draft.steps.push(json!({ "verify": {}, "expect": "allowed" }));
                Some(state)
            }
        };
        draft.drop_unused_services();
        return Written { text: draft.to_yaml(stuck.as_deref()), stuck_at: stuck };
    }
}

/// The state to script, so that another gives its result. A dispatcher always obeys its conditions,
/// so for one of those it is the state whose user's record they may read.
fn to_script(graph: &Graph, example: &Counterexample, stuck: &str) -> Option<String> {
    let moves = Vec::from_iter(example.visits.iter().flat_map(|visit| &visit.moves));
    let place =
        moves.iter().position(|own| own.state == stuck && matches!(own.by, By::Result(_)))?;
    if graph.node(stuck)?.description.choices.is_empty() {
        return Some(stuck.into());
    }
    Some(moves[..place].iter().rfind(|own| own.names_user)?.state.clone())
}

impl Player<'_> {
    async fn play(
        &mut self,
        mut attacker: Attacker<'_>,
        example: &Counterexample,
        draft: &mut Draft,
    ) -> Result<(), Stuck> {
        for (number, visit) in example.visits.iter().enumerate() {
            attacker.open(visit, (example.visits.len() > 1).then_some(number));
            let (mut next, mut repeats) = (0, 0);
            while let Some(wanted) = visit.moves.get(next) {
                let stuck = || Stuck(wanted.state.clone());
                draft.steps.push(attacker.request(visit, next, repeats).ok_or_else(stuck)?);
                let Some(seen) = self.run(draft).await else {
                    draft.steps.pop();
                    return Err(stuck());
                };
                draft.expect(&seen);
                let made = self.moves_made(visit, next, &seen)?;
                attacker.see(&visit.moves[next..next + made], &seen);
                (next, repeats) = (next + made, if made == 0 { repeats + 1 } else { 0 });
                if repeats > MAX_REPEATS {
                    return Err(stuck());
                }
            }
            draft.steps.extend(attacker.removal(visit));
        }
        Ok(())
    }

    /// How many moves from `next` a request has made.
    fn moves_made(&self, visit: &Visit, next: usize, seen: &Value) -> Result<usize, Stuck> {
        let (path, waits) = (
            seen["path"].as_array().map_or(&[][..], Vec::as_slice),
            seen["status"] == "AUTH_CONTINUE",
        );
        let mut made = 0;
        for (index, step) in path.iter().enumerate() {
            let Some(wanted) = visit.moves.get(next + made) else { return Ok(made) };
            let state = step["state"].as_str().unwrap_or_default();
            let result = self.graph.node(state).and_then(|node| result_of(node, wanted));
            let responds = waits && index + 1 == path.len();
            if state == wanted.state
                && step["result"].as_str() == result
                && (result.is_some() || !responds)
            {
                made += 1;
            } else if !responds {
                return Err(Stuck(if step["result"].is_null() {
                    wanted.state.clone()
                } else {
                    state.into()
                }));
            }
        }
        let has_logged_in = made > 0 && visit.moves[next + made - 1].logs_in;
        match visit.moves.get(next + made) {
            Some(wanted) if !waits && !has_logged_in => Err(Stuck(wanted.state.clone())),
            _ => Ok(made),
        }
    }

    /// Adds the check that the login has its levels and roles, and gives whether all then passes.
    async fn ends_as_claimed(&mut self, example: &Counterexample, draft: &mut Draft) -> bool {
        if !(example.levels.is_empty() && example.roles.is_empty()) {
            let mut asked = json!({ "level": example.levels, "role": example.roles });
            asked
                .as_object_mut()
                .into_iter()
                .for_each(|all| all.retain(|_, own| *own != json!([])));
            let mut step = json!({ "verify": asked, "expect": "allowed" });
            if let Some(client) = draft.steps.last().and_then(|last| last.get("client")) {
                step["client"] = client.clone();
            }
            draft.steps.push(step);
        }
        self.run(draft).await.is_some()
    }

    /// What the last step of a draft comes to, if all are run and pass.
    async fn run(&mut self, draft: &Draft) -> Option<Value> {
        self.runs += 1;
        let mut report = Report::default();
        let text = draft.to_yaml(None);
        let file = report
            .add_file(Path::new("scenario"), text.as_bytes())
            .filter(|_| self.runs <= MAX_RUNS)?;
        let file = read::read(file, &mut report)?;
        let (_, own) = file.members("scenarios").first()?;
        let scenario = Scenario { file: &file, own, sources: report.sources() };
        let (last, _) = capture(async {
            let fixture = Fixture::new(scenario, self.flow, self.graph.clone()).await?;
            Ok(execute::execute(scenario, fixture).await?.last)
        })
        .await;
        if let Err(ScenarioError::Flow(report)) = &last {
            let errors =
                report.diagnostics().into_iter().filter(|own| own.severity == Severity::Error);
            let nodes = errors.filter_map(|error| {
                let before = self
                    .graph
                    .nodes
                    .iter()
                    .filter(|node| !node.built_in && node.name.span() <= error.span);
                before.max_by_key(|node| node.name.span())
            });
            self.unbuilt.extend(nodes.map(|node| node.name.as_str().to_owned()));
        }
        last.ok()
    }
}

/// The result that a scenario sees of a move.
fn result_of<'m>(node: &'m Node, wanted: &'m Move) -> Option<&'m str> {
    match &wanted.by {
        By::Response => None,
        By::Result(name) => Some(node.description.plain_result(name)),
        By::Button(name) | By::Invalid { result: name, .. } => Some(name),
    }
}
