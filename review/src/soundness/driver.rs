//! A client of the real engine: it sends random requests, or follows a path of the prover's.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::dice::Dice;
use super::flows;
use super::scripted::{self, Cue, Prices, Script};
use super::seen::Seen;
use super::tabs::Tabs;
use crate::analysis::Analysis;
use crate::lower::{Cause, End, Step};
use crate::search::Events;
use crate::ways::{Leg, Ways};
use authgraph_engine::flow::{Graph, Method, StateId};
use authgraph_engine::identity::{Factor, Factors};
use authgraph_engine::run::rules::Work;
use authgraph_engine::run::{Ending, Notice, Reply, Request, Verb};
use authgraph_engine::testing::{Bench, Client};

pub(super) struct Driver {
    bench: Bench,
    client: Client,
    script: Arc<Mutex<Script>>,
    dice: Dice,
    /// The state that a `through` rule would name.
    pub(super) watched: Option<StateId>,
    /// By domain: the states that have honestly checked a code for the present login.
    honest: HashMap<String, Vec<String>>,
    pub(super) prices: Prices,
    pub(super) history: Vec<String>,
    /// Set if it acts as a browser, and not as a program.
    pub(super) tabs: Option<Tabs>,
}

impl Driver {
    pub(super) fn new(flow: &str, seed: u64) -> Self {
        let script = Arc::new(Mutex::new(Script::Random(Dice(!seed))));
        let prices = Prices::default();
        let registry = scripted::registry(&script, &prices);
        let bench = Bench::new(&registry, &[("flow.yaml", flow)]).unwrap();
        let mut nodes = bench.engine.graph().nodes.iter();
        let watched = nodes.rfind(|node| node.description.name == "tan").map(|node| node.id);
        let (client, dice) = (bench.client(), Dice(seed << 32));
        let (honest, history) = Default::default();
        Self { bench, client, script, dice, watched, honest, prices, history, tabs: None }
    }

    /// The domain of the last request.
    pub(super) fn domain(&self) -> &str {
        &self.client.domain
    }

    pub(super) fn graph(&self) -> Graph {
        self.bench.engine.graph().clone()
    }

    /// Gives the login, if the request ends in one.
    pub(super) async fn random_request(&mut self) -> Option<Seen> {
        let dice = &mut self.dice;
        if self.bench.engine.graph().domains.len() > 1 && dice.chance(10) {
            self.client.domain = dice.pick(&["app", "other"]).into();
        }
        if dice.chance(15) {
            self.client.method = dice.pick(&[
                Method::Authenticate,
                Method::Stepup,
                Method::Stepup,
                Method::Unlock,
                Method::Stepdown,
            ]);
        }
        let mut request =
            self.client.request(if dice.chance(85) { Verb::Post } else { Verb::Get }, &[]);
        for index in 0..self.bench.engine.graph().nodes.len() {
            let value = if dice.chance(15) { "long" } else { "a" };
            request.inargs.extend(dice.chance(80).then(|| (format!("f{index}"), value.into())));
            request.inargs.extend(dice.chance(20).then(|| (format!("b{index}"), String::new())));
        }
        for (name, percent) in [("phone", 70), ("guard", 40), ("reset", 4)] {
            request
                .inargs
                .extend(dice.chance(percent).then(|| (name.into(), "the caller's".into())));
        }
        if dice.chance(15) {
            request.headers.insert("soapaction", http::HeaderValue::from_static("a"));
        }
        if let Some(tabs) = &mut self.tabs {
            tabs.send_from_one(&mut request, dice);
        }
        let reply = self.send(request).await?;
        // These pages have no marks, and show a login that has been seen before.
        let is_old = reply.frame.is_shortcut || reply.frame.notice == Some(Notice::Cancelled);
        let seen = if is_old { None } else { self.seen(&reply) };
        match &mut self.tabs {
            Some(tabs) => tabs.receive(&self.client.domain, &reply, seen),
            None => seen,
        }
    }

    /// Follows a way from the start, and gives the login in which it ends.
    pub(super) async fn replay(
        &mut self,
        Ways { analysis, search, .. }: &Ways<'_>,
        Leg { domain, edges, uses, .. }: &Leg,
    ) -> Option<Seen> {
        let flow = &analysis.flow;
        let price = self.prices.lock().unwrap().last().copied().filter(|_| !uses.is_empty());
        let edges = edges.iter().map(|&edge| &search.graph[edge]);
        let way = Vec::from_iter(
            edges.filter_map(|edge| Some((flow.step(edge.transition)?, edge.events))),
        );
        let mut way = &way[..];
        self.client = self.bench.client();
        self.client.domain = flow.model.domains[domain.0].into();
        self.history.clear();
        let mut seen = None;
        for _ in 0..way.len() * 2 {
            let Some((first, _)) = way.first() else { break };
            // A way to an enrolment may end in the middle of a request.
            let end = way.iter().position(|(step, _)| step.end != End::Transition);
            let length = end.map_or(way.len(), |at| at + 1);
            // Only a request's first form sees its buttons, so a later state responds before that.
            // So does one that polls and is reached again: its first visit would take the button.
            let polls_again = |at: usize| {
                let node = flow.node(way[at].0);
                authgraph_engine::run::rules::polls(node)
                    && way[..at].iter().any(|(step, _)| step.state == node.id)
            };
            let late_button = (1..length)
                .find(|&at| !way[at].0.exit.runs() && (!flow.has_unresumable || polls_again(at)));
            let length = late_button.unwrap_or(length);
            self.client.method = first.method;
            let reply = self.send(self.cued_request(analysis, &way[..length], price)).await?;
            // A form that is reached twice in one request waits, and the next request goes on.
            let followed =
                reply.path.iter().zip(&way[..length]).take_while(|(taken, (step, _))| {
                    taken.state == flow.node(step).name.as_str()
                        && taken.result.as_deref() == step.exit.name()
                        && taken.transition == step.exit.transition()
                });
            way = &way[followed.count()..];
            seen = self.seen(&reply);
        }
        seen.filter(|_| way.is_empty())
    }

    /// With a `price`, the app is one that the caller has enrolled for that.
    fn cued_request(
        &self,
        analysis: &Analysis<'_>,
        steps: &[(&Step, Events)],
        price: Option<Factors>,
    ) -> Request {
        let mut request = self.client.request(Verb::Post, &[("phone", "the caller's")]);
        let (mut cues, mut visited) = (Vec::new(), Vec::new());
        for (step, events) in steps {
            let node = analysis.flow.node(step);
            let (field, button) =
                (format!("f{}", node.id.index()), format!("b{}", node.id.index()));
            let has_field = node
                .response
                .form
                .iter()
                .flat_map(|form| &form.fields)
                .any(|own| own.name == field);
            let input = match &step.exit.cause {
                _ if visited.contains(&node.id) => None,
                Cause::Button(_) => Some((button, "")),
                Cause::Invalid { .. } => Some((field, "long")),
                _ if step.exit.work == Work::Pending => None,
                _ => has_field
                    .then_some((field, "a"))
                    .or(Some((button, "")).filter(|_| node.description.name == "page")),
            };
            visited.extend(input.is_some().then_some(node.id));
            request.inargs.extend(input.map(|(name, value)| (name, value.into())));
            cues.extend(
                step.exit.runs().then(|| Cue {
                    state: node.name.as_str().into(),
                    work: step.exit.work,
                    result: step.exit.name().map(String::from),
                    names_user: events.names_user,
                    switches_user: events.switches_user,
                    answers: step.end == End::Deferred,
                    price: price
                        .filter(|_| step.exit.result().is_some_and(|own| own.credential.is_some())),
                }),
            );
        }
        *self.script.lock().unwrap() = Script::Cues(cues.into());
        request
    }

    async fn send(&mut self, mut request: Request) -> Option<Reply> {
        let serial = ("serial".to_owned(), self.history.len().to_string());
        // It must outlast a form that is discarded.
        request.browser.iter_mut().for_each(|browser| browser.query.extend([serial.clone()]));
        request.inargs.extend([serial]);
        let reply = self.client.send(request).await.ok()?;
        let steps = reply
            .path
            .iter()
            .map(|step| format!("{}:{}", step.state, step.result.as_deref().unwrap_or("")));
        self.history.push(format!(
            "{} {} {:?}",
            reply.method,
            steps.collect::<Vec<_>>().join(" "),
            reply.ending
        ));
        Some(reply)
    }

    fn seen(&mut self, reply: &Reply) -> Option<Seen> {
        let principal = reply.principal.as_ref().filter(|_| reply.ending == Ending::Login)?;
        let honest = self.honest.entry(self.client.domain.clone()).or_default();
        if reply.method == Method::Authenticate {
            honest.clear();
        }
        let (states, marks) = reply.gui.label.as_str().split_once('|').unwrap();
        honest.extend(states.split_whitespace().map(String::from));
        let deserved = principal.factors.iter().filter(|&factor| match factor {
            Factor::Possession => !honest.is_empty(),
            // The marks say whose credential it was.
            Factor::Assertion => false,
            _ => true,
        });
        let needed = scripted::read_marks(marks, &principal.user);
        let watched = self.watched.map(|id| self.bench.engine.graph()[id].name.as_str());
        Some(Seen {
            factors: needed.union(deserved.collect::<Vec<_>>().into()),
            passes_level: principal.levels.passes(&flows::LEVEL.parse().unwrap()),
            went_through: honest.iter().any(|state| Some(state.as_str()) == watched),
        })
    }
}
