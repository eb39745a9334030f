//! Runs the steps of one scenario, up to the first that fails.

use std::collections::HashMap;
use std::time::Duration;

use authgraph_engine::flow::Method;
use authgraph_engine::run::{AccessDecision, AccessRequirement, Clock, Gui, Principal};
use authgraph_engine::source::{Diagnostic, Located, Yaml};
use authgraph_services::delivery::LinkTarget;
use authgraph_services::key_ring::KeyRing;
use authgraph_states::jwt::{self, LoginTokens};
use jiff::SpanRelativeTo;
use serde_json::{Value, json};

use super::browser::Browser;
use super::compare::{compare, text_of};
use super::coverage::Taken;
use super::fixture::{Fixture, Scenario, ScenarioError};
use super::read::{Lookup, action, mistake};
use super::values::Values;
use super::{UNMET_EXPECTATION, link, observe, services, states};

const MAX_REPEATS: usize = 1000;

/// What a scenario has done.
#[derive(Default)]
pub(super) struct Executed {
    pub(super) taken: Taken,
    /// What came of its last action.
    pub(super) last: Value,
}

pub(super) async fn execute(
    scenario: Scenario<'_>,
    mut fixture: Fixture,
) -> Result<Executed, ScenarioError> {
    let values = Values { devices: std::mem::take(&mut fixture.devices), ..Values::default() };
    let (browsers, done) = Default::default();
    let mut executor = Executor { scenario, fixture, values, browsers, done };
    for layer in scenario.layers() {
        executor.script_stand_ins(layer)?;
    }
    for step in scenario.own.list("steps") {
        executor.step(step).await?;
    }
    Ok(executor.done)
}

struct Executor<'a> {
    scenario: Scenario<'a>,
    fixture: Fixture,
    values: Values,
    browsers: HashMap<String, Browser>,
    done: Executed,
}

/// What came of an action.
struct Seen {
    value: Value,
    /// The same in a line, for a failure.
    story: String,
    /// The page, if a flow has run.
    gui: Option<Gui>,
}

impl Executor<'_> {
    fn script_stand_ins(&self, part: &Yaml) -> Result<(), Diagnostic> {
        let Fixture { script, engine, .. } = &self.fixture;
        services::script_stand_ins(script, part, &self.values)?;
        states::script_stand_ins(script, part, engine.graph(), &self.values)
    }

    async fn step(&mut self, step: &Yaml) -> Result<(), ScenarioError> {
        self.script_stand_ins(step)?;
        match step.word("channel").map(Located::as_str) {
            Some("down") => self.fixture.outbox.fail(),
            Some(_) => self.fixture.outbox.recover(),
            None => {}
        }
        if let Some(time) = step.word("wait") {
            // A server does this while time passes.
            self.fixture.engine.save_all_activity().await.map_err(|why| mistake(time, why))?;
            self.fixture.clock.advance(duration(time)?);
        }
        if let Some(name) = step.word("device") {
            self.values.devices.in_hand = name.as_str().into();
        }
        self.values.devices.now = self.fixture.clock.now();
        let Some(action) = action(step) else { return Ok(()) };
        let times = step.word("repeat").map_or(Ok(1), repeats)?;
        for time in 1..=times {
            let client = step.word("client").map_or("", Located::as_str);
            let mut browser = self.browsers.remove(client).unwrap_or_default();
            self.choose_domain(step, &mut browser)?;
            let Seen { value, mut story, .. } = match action.0.as_str() {
                "verify" => self.verify(action, &mut browser).await?,
                "follow" => self.follow(step, action, &mut browser).await?,
                _ => self.send(step, action, None, &mut browser).await?,
            };
            self.browsers.insert(client.to_owned(), browser);
            if times > 1 {
                story = format!("in round {time} of {times}, {story}");
            }
            let mut unmet = self.judge(step, &action.0, &value);
            if let Some(last) = unmet.last_mut() {
                last.help.get_or_insert(story);
                return Err(ScenarioError::Scenario(unmet));
            }
            self.keep(step, &value)?;
            self.done.last = value;
        }
        Ok(())
    }

    fn choose_domain(&self, step: &Yaml, browser: &mut Browser) -> Result<(), Diagnostic> {
        let is_new = browser.domain.is_empty();
        let usual = self.scenario.deciding("domain").word("domain").filter(|_| is_new);
        let mut known = self.fixture.engine.graph().domains.iter().map(|own| own.name.as_str());
        match step.word("domain").or(usual) {
            Some(name) if known.clone().any(|own| own == name.as_str()) => {
                browser.switch_to(name.as_str());
            }
            Some(name) => {
                let message = format!("the flow has no domain `{}`", name.as_str());
                return Err(mistake(name, message).suggest(name.as_str(), known));
            }
            None if is_new => browser.switch_to(known.next().unwrap_or_default()),
            None => {}
        }
        Ok(())
    }

    async fn verify(
        &self,
        (key, asked): &(Located, Yaml),
        browser: &mut Browser,
    ) -> Result<Seen, Diagnostic> {
        let mut requirement = AccessRequirement::default();
        (requirement.levels, requirement.roles) =
            (asked.all_parsed("level")?, asked.all_parsed("role")?);
        requirement.max_age = asked.word("maxAge").map(max_age).transpose()?;
        let decision =
            self.fixture.engine.verify(&browser.domain, browser.session.as_ref(), &requirement);
        let mut decision = decision.await.map_err(|why| mistake(key, why))?;
        let mut token = None;
        if let (AccessDecision::Allowed(who), Some(issuer)) = (&decision, asked.word("token")) {
            token = self.token(who, issuer).await?;
            if token.is_none() {
                let node = self.fixture.engine.graph().node(issuer.as_str());
                let for_token = node.and_then(|node| jwt::step_up_for(node, who));
                let method =
                    if for_token.is_some() { Method::Stepup } else { Method::Authenticate };
                (decision, requirement) =
                    (AccessDecision::Denied(method), for_token.unwrap_or(requirement));
            }
        }
        let story = match &decision {
            AccessDecision::Allowed(who) => format!("the page is open to {}", who.user),
            AccessDecision::Denied(method) => {
                browser.follow(*method, requirement);
                format!("the page needs `{method}` first")
            }
        };
        let mut value = observe::decision(&decision);
        value["token"] = token.into();
        Ok(Seen { value, story, gui: None })
    }

    /// The claims of the token that an application would get.
    async fn token(&self, who: &Principal, issuer: &Located) -> Result<Option<Value>, Diagnostic> {
        let Fixture { engine, store, clock, .. } = &self.fixture;
        let (name, now) = (issuer.as_str(), clock.now());
        if !engine.graph().node(name).is_some_and(jwt::is_issuer) {
            return Err(mistake(issuer, format!("the flow has no `jwt` state `{name}`")));
        }
        let signed = LoginTokens::default().of(who, name, &**store, now).await;
        let Some(token) = signed.map_err(|why| mistake(issuer, why))? else { return Ok(None) };
        KeyRing::open(&**store, &token, now).await.map_err(|why| mistake(issuer, why))
    }

    /// Loads the page that a link leads to, and posts the link's code if that page takes it.
    async fn follow(
        &mut self,
        step: &Yaml,
        (key, written): &(Located, Yaml),
        browser: &mut Browser,
    ) -> Result<Seen, Diagnostic> {
        let address = self.values.resolve(written.text()?)?;
        let reason = match link::target((&address, written.text()?), browser, &self.fixture).await?
        {
            LinkTarget::OtherBrowser => "other-browser",
            LinkTarget::Gone => "link-gone",
            LinkTarget::Page(_) => {
                let action = |kind| (Located::new(kind, key.span()), written.clone());
                let page = self.send(step, &action("get"), None, browser).await?;
                return match page.gui.as_ref().and_then(|gui| link::entry(&address, gui)) {
                    Some(entry) => self.send(step, &action("post"), Some(entry), browser).await,
                    None => Ok(page),
                };
            }
        };
        let value = json!({ "status": "refused", "reason": reason });
        Ok(Seen { value, story: format!("the link was refused: {reason}"), gui: None })
    }

    async fn send(
        &mut self,
        step: &Yaml,
        action: &(Located, Yaml),
        field: Option<(String, String)>,
        browser: &mut Browser,
    ) -> Result<Seen, Diagnostic> {
        let Fixture { engine, outbox, script, .. } = &self.fixture;
        let mut request = browser.request(step, action, &self.values, self.scenario.sources)?;
        request.inargs.extend(field);
        let intake = engine.intake(&request.domain, request.method).unwrap_or_default();
        if !request.body.is_empty() && intake.raw_body.is_none_or(|most| request.body.len() > most)
        {
            let error = mistake(&action.0, "the entry state takes no such body");
            return Err(error.help("send fields with `post` or `json`"));
        }
        self.values.requests += 1;
        let mut gui = None;
        let (mut value, story) = match engine.handle(request).await {
            Ok(mut reply) => {
                browser.receive(&reply);
                self.values.devices.see(&reply, engine.graph());
                let steps = reply.path.iter();
                self.done
                    .taken
                    .extend(steps.filter_map(|own| Some((own.state.clone(), own.transition?))));
                gui = Some(reply.gui.clone());
                observe::name_plainly(&mut reply, engine.graph());
                (observe::reply(&reply), format!("the request went {}", observe::story(&reply)))
            }
            Err(why) => (observe::refusal(&why), format!("the request was refused: {why}")),
        };
        let messages = outbox.take();
        value["sent"] = messages.iter().map(observe::message).collect();
        self.values.links.extend(messages.iter().filter_map(|message| message.link.clone()));
        let codes = messages.into_iter().map(|message| message.code);
        self.values.codes.extend(codes.filter(|code| !code.is_empty()));
        let mut cues = script.cues();
        value["calls"] = std::mem::take(&mut cues.calls).into();
        cues.missing
            .first()
            .map_or(Ok(Seen { value, story, gui }), |why| Err(mistake(&action.0, why)))
    }

    fn judge(&self, step: &Yaml, action: &Located, seen: &Value) -> Vec<Diagnostic> {
        let expected = step.get("expect");
        let expects = |key| expected.is_some_and(|expected| expected.get(key).is_some());
        if seen["status"] == "refused" && !expects("status") && !expects("reason") {
            return vec![UNMET_EXPECTATION.at(action.span(), "this request did not run")];
        }
        expected.map(|expected| compare(expected, seen, &self.values)).unwrap_or_default()
    }

    fn keep(&mut self, step: &Yaml, seen: &Value) -> Result<(), Diagnostic> {
        for (name, path) in step.pairs("keep") {
            let value = seen.pointer(path.as_str()).and_then(text_of).ok_or_else(|| {
                let help = "a path follows the keys of `expect`, as in `/form/values/token`";
                mistake(path, "there is no value here").help(help)
            })?;
            self.values.kept.insert(name.as_str().to_owned(), value);
        }
        Ok(())
    }
}

fn repeats(written: &Located) -> Result<usize, Diagnostic> {
    let times = written.as_str().parse().ok().filter(|times| (1..=MAX_REPEATS).contains(times));
    times.ok_or_else(|| mistake(written, format!("expected a number from 1 to {MAX_REPEATS}")))
}

fn max_age(written: &Located) -> Result<Duration, Diagnostic> {
    AccessRequirement::max_age_of(duration(written)?.as_secs())
        .ok_or_else(|| mistake(written, "expected a time from a second to 366 days"))
}

/// A bare number is seconds, as in flows.
fn duration(written: &Located) -> Result<Duration, Diagnostic> {
    let text = written.as_str();
    let with_units = || {
        let span: jiff::Span = text.parse().ok()?;
        span.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?.try_into().ok()
    };
    let duration = text.parse().ok().map(Duration::from_secs).or_else(with_units);
    duration
        .ok_or_else(|| mistake(written, "expected a time such as `90s`, `5m`, `1h 30m` or `2d`"))
}
