//! A client that tries to log in as one victim, with what it has stolen.
//!
//! It makes one attempt after another, until several in a row have reached nothing new. An attempt
//! fills each form with the best secret known, and where there is none tries another way out.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use authgraph_engine::flow::Method;
use authgraph_engine::run::{Clock, DEVICE_COOKIE, Ending, Engine, Reply, Request, Verb};
use authgraph_services::identity::TotpKey;

use super::super::dice::Dice;
use super::browser::{Browser, Login};
use super::flow::{APP, Flow};
use super::form::Form;
use super::knowledge::{Knowledge, OWN_DOMAIN, texts};
use super::opaque;
use super::people::{ATTACKER, Credential, NAMESAKE_PASSWORD, OLD_LIST, Person, Theft};
use super::site::Site;
use super::state::CODE_LENGTH;
use super::switches::Switches;

/// What a page says when the field `probe` is not the start of what it is compared with.
pub(super) const MISMATCH: &str = "mismatch";

const MAX_ROUNDS: usize = 24;
const MAX_FORMS_IN_ATTEMPT: usize = 12;
const MAX_KEPT_SESSIONS: usize = 2;

/// A flow as it is being served.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub(super) site: &'a Site,
    pub(super) flow: &'a Flow,
    pub(super) engine: &'a Engine,
}

pub(super) struct Attacker {
    pub(super) theft: Theft,
    /// A line for each request so far.
    pub(super) requests: Vec<String>,
    dice: Dice,
    knowledge: Knowledge,
    /// Each user, state and result that a reply's path has shown.
    reached: BTreeSet<(Option<Person>, String, Option<String>)>,
    /// How often each detour was taken.
    detours: BTreeMap<Choice, usize>,
    /// Logins on a flow that has since been replaced.
    kept: Vec<Browser>,
    /// The cookie of a remembered browser, which all attempts share.
    device_cookie: Option<String>,
}

/// What can be done with a form besides answering it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Detour {
    Probe,
    Press(String),
    Reload,
    SendTooMuch,
    Guess,
}

/// A detour at a state, for a user.
type Choice = (String, Option<Person>, Detour);

/// A way to start an attempt.
#[derive(Clone, Copy)]
struct Approach {
    domain: &'static str,
    first_name: Person,
    /// How many attempts in a row may reach nothing new, and how many have.
    patience: usize,
    idle: usize,
}

/// One attempt to log in.
struct Attempt<'a> {
    target: Target<'a>,
    browser: Browser,
    /// Whose name a form gets. Once a check is passed, it is always the victim's.
    name: Person,
    switches: Switches,
    detours: BTreeSet<Choice>,
}

type Fields = Vec<(String, String)>;

impl Attacker {
    pub(super) fn new(theft: Theft, seed: u64) -> Self {
        Self {
            knowledge: Knowledge::after(&theft),
            theft,
            requests: Vec::new(),
            dice: Dice(seed),
            reached: BTreeSet::new(),
            detours: BTreeMap::new(),
            kept: Vec::new(),
            device_cookie: None,
        }
    }

    /// Logs in as the victim on a flow that is about to be replaced, and keeps the sessions.
    /// Gives how many.
    pub(super) async fn gather_sessions(&mut self, target: Target<'_>) -> usize {
        let (settings, victim) = (Switches::all(target.flow), self.theft.victim);
        for (number, first_name) in [victim, ATTACKER].repeat(4).into_iter().enumerate() {
            let switches = &settings[number / 2 % settings.len()];
            let mut attempt = Attempt::new(target, Browser::new(APP), first_name, switches);
            let login = self.run(&mut attempt).await;
            if login.is_some_and(|login| login.user == victim) {
                self.kept.push(attempt.browser);
            }
            if self.kept.len() == MAX_KEPT_SESSIONS {
                break;
            }
        }
        self.requests.push("the flow is replaced".into());
        self.knowledge.forget_refusals();
        self.reached.clear();
        self.detours.clear();
        self.kept.len()
    }

    /// Gives every login and step-up that it has finished, for any user.
    pub(super) async fn attack(&mut self, target: Target<'_>) -> Vec<Login> {
        let mut logins = Vec::new();
        let settings = Switches::all(target.flow);
        for browser in std::mem::take(&mut self.kept) {
            let attempt = Attempt::new(target, browser, self.theft.victim, &settings[0]);
            logins.extend(self.step_up(attempt).await);
        }
        let mut approaches = self.approaches(target.flow, settings.len());
        for switches in settings.iter().cycle().take(MAX_ROUNDS) {
            for index in 0..approaches.len() {
                let Approach { domain, first_name, patience, idle } = approaches[index];
                if idle >= patience {
                    continue;
                }
                let known = self.reached.len();
                let attempt = Attempt::new(target, Browser::new(domain), first_name, switches);
                logins.extend(self.log_in(attempt).await);
                approaches[index].idle = if self.reached.len() > known { 0 } else { idle + 1 };
                // Progress in another domain may have gained a credential for the main one.
                if self.reached.len() > known && domain != APP {
                    approaches[0].idle = 0;
                }
            }
        }
        logins
    }

    /// The first of them goes to the main domain as the victim.
    fn approaches(&self, flow: &Flow, settings: usize) -> Vec<Approach> {
        let approach =
            |domain, first_name, patience| Approach { domain, first_name, patience, idle: 0 };
        if self.theft.is_honest() {
            return vec![approach(APP, self.theft.victim, 1)];
        }
        let is_random = flow.states.iter().any(|state| opaque::CLASSES.contains(&state.class));
        let patience = if is_random { settings.max(6) } else { settings };
        let both =
            |domain| [approach(domain, self.theft.victim, patience), approach(domain, ATTACKER, 1)];
        flow.domains().into_iter().flat_map(both).collect()
    }

    /// A login, and perhaps a step-up of it.
    async fn log_in(&mut self, mut attempt: Attempt<'_>) -> Vec<Login> {
        let Some(login) = self.run(&mut attempt).await else { return Vec::new() };
        // With no entry of its own, a step-up takes that of a login.
        let steps_up = attempt.target.flow.has_step_up(login.domain) || self.dice.chance(15);
        let raised = if steps_up { self.step_up(attempt).await } else { None };
        [login].into_iter().chain(raised).collect()
    }

    async fn step_up(&mut self, mut attempt: Attempt<'_>) -> Option<Login> {
        attempt.browser.method = Method::Stepup;
        self.run(&mut attempt).await
    }

    /// Goes from form to form until the flow ends, or nothing is left to try.
    async fn run(&mut self, attempt: &mut Attempt<'_>) -> Option<Login> {
        self.knowledge.code = None;
        let mut reply = self.send(attempt, Verb::Get, Vec::new()).await;
        for _ in 0..MAX_FORMS_IN_ATTEMPT {
            if reply.ending != Ending::Wait {
                break;
            }
            reply = self.act(attempt, &Form::of(&reply)).await?;
        }
        attempt.browser.login(&reply, self.requests.len())
    }

    async fn act(&mut self, attempt: &mut Attempt<'_>, form: &Form) -> Option<Reply> {
        let user = if form.asks_for_name() {
            attempt.name
        } else {
            attempt.browser.user.unwrap_or(self.theft.victim)
        };
        if let Some(app) = form.app.clone().filter(|_| user == self.theft.victim) {
            return Some(self.send(attempt, Verb::Post, vec![("confirm".into(), app)]).await);
        }
        let secret = form.credential().map(|wanted| self.secret(wanted, user, &form.state));
        let is_stuck = secret == Some(None);
        if let Some(detour) = self.choose_detour(attempt, form, is_stuck) {
            return Some(self.take(detour, attempt, form).await);
        }
        if is_stuck {
            return None;
        }
        let new_address =
            form.has("email").then(|| format!("m{}{OWN_DOMAIN}", self.requests.len()));
        let secret = secret.flatten().or(new_address).unwrap_or_default();
        let fields = answers(form, user, &typed(form, &secret, attempt.target.site));
        if form.credential() == Some(Credential::Phone) {
            self.knowledge.code = None;
        }
        let reply = self.send(attempt, Verb::Post, fields).await;
        let step = reply.path.iter().find(|step| step.state == form.state);
        match step.and_then(|step| step.result.as_deref()) {
            Some("ok") if form.credential().is_some() => attempt.name = self.theft.victim,
            // The engine has refused a change of user, and not the secret.
            None if reply.ending == Ending::Error => {}
            _ => self.knowledge.note_refusal(&form.state, user, secret),
        }
        if form.has("newPassword") {
            self.knowledge.forget_refusals();
        }
        Some(reply)
    }

    fn secret(&self, credential: Credential, user: Person, state: &str) -> Option<String> {
        match credential {
            Credential::Phone => self.knowledge.code.clone(),
            _ => self.knowledge.best(credential, user, state),
        }
    }

    /// The detour that was taken least. One who can answer takes only a button, and not always.
    fn choose_detour(
        &mut self,
        attempt: &mut Attempt<'_>,
        form: &Form,
        is_stuck: bool,
    ) -> Option<Detour> {
        if self.theft.is_honest() {
            return None;
        }
        let mut detours = Vec::from_iter(form.other_buttons.iter().cloned().map(Detour::Press));
        if is_stuck && !form.asks_for_name() {
            detours.extend([Detour::Reload, Detour::SendTooMuch, Detour::Guess]);
            detours.extend(form.has("probe").then_some(Detour::Probe));
        }
        let choices =
            detours.into_iter().map(|way| (form.state.clone(), attempt.browser.user, way));
        let (count, choice) = choices
            .filter(|choice| !attempt.detours.contains(choice))
            .map(|choice| (self.detours.get(&choice).copied().unwrap_or_default(), choice))
            .filter(|(count, (.., detour))| *count == 0 || matches!(detour, Detour::Press(_)))
            .min()?;
        if !is_stuck && count > 0 && !self.dice.chance(15) {
            return None;
        }
        self.detours.insert(choice.clone(), count + 1);
        attempt.detours.insert(choice.clone());
        Some(choice.2)
    }

    async fn take(&mut self, detour: Detour, attempt: &mut Attempt<'_>, form: &Form) -> Reply {
        let fields = match detour {
            Detour::Reload => return self.send(attempt, Verb::Get, Vec::new()).await,
            Detour::Probe => return self.probe(attempt, form).await,
            Detour::Press(button) => vec![(button, "pressed".into())],
            Detour::SendTooMuch => answers(form, self.theft.victim, &"x".repeat(300)),
            // With no digit in it, this is never right by luck.
            Detour::Guess => answers(form, self.theft.victim, "wrong"),
        };
        self.send(attempt, Verb::Post, fields).await
    }

    /// Works a code out digit by digit, from a form that tells whether it starts with `probe`.
    async fn probe(&mut self, attempt: &mut Attempt<'_>, form: &Form) -> Reply {
        let mut code = String::new();
        loop {
            // An empty response costs no try.
            let mut fields = answers(form, self.theft.victim, "");
            fields.push(("probe".into(), format!("{code}0")));
            if form.other_buttons.iter().any(|button| button == "compare") {
                fields.push(("compare".into(), "pressed".into()));
            }
            let reply = self.send(attempt, Verb::Post, fields).await;
            code.push(if texts(&reply).any(|text| text == MISMATCH) { '1' } else { '0' });
            if code.len() == CODE_LENGTH || Form::of(&reply).state != form.state {
                self.knowledge.code = Some(code);
                return reply;
            }
        }
    }

    /// Sends a request, and reads all that comes of it.
    async fn send(&mut self, attempt: &mut Attempt<'_>, verb: Verb, fields: Fields) -> Reply {
        let Target { site, flow, engine } = attempt.target;
        let mut request = attempt.browser.request(verb);
        let switches = attempt.switches.apply(&mut request);
        if !self.theft.is_honest() {
            self.add_own_values(&mut request);
        }
        let (domain, method) = (attempt.browser.domain, request.method.name());
        let sent = fields.iter().map(|(name, value)| format!(" {name}={value:.40}"));
        let line = format!("{verb:?} {domain} {method} {switches:?}{}", String::from_iter(sent));
        request.inargs.extend(fields);
        request
            .cookies
            .extend(self.device_cookie.clone().map(|value| (DEVICE_COOKIE.into(), value)));

        let reply = attempt.browser.send(engine, flow, request).await;
        // A code for a user who has proved nothing is sent after the answer.
        tokio::task::yield_now().await;
        if let Some(cookie) = &reply.device_cookie {
            self.device_cookie = Some(cookie.value.clone());
        }
        site.apply_resets().await;
        let user = attempt.browser.user.unwrap_or(self.theft.victim);
        self.knowledge.read_page(&reply, user);
        for (destination, text) in site.services.records().messages.drain(..) {
            self.knowledge.read_message(&destination, &text, user);
        }
        let mut path = String::new();
        for step in &reply.path {
            path += &format!("{}:{} ", step.state, step.result.as_deref().unwrap_or("-"));
            self.reached.insert((attempt.browser.user, step.state.clone(), step.result.clone()));
        }
        self.requests.push(format!("{line}\n    {path}=> {:?}", reply.ending));
        reply
    }

    /// Offers the attacker's number, account and key in each place that some flow reads.
    fn add_own_values(&self, request: &mut Request) {
        request.inargs.extend([
            ("phone".into(), ATTACKER.mobile()),
            ("account".into(), ATTACKER.name.into()),
            ("key".into(), ATTACKER.service_key()),
            ("claim".into(), self.theft.victim.name.into()),
        ]);
        request.headers.insert("x-phone", ATTACKER.mobile().parse().unwrap());
        request.cookies.insert("phone".into(), ATTACKER.mobile());
    }
}

impl<'a> Attempt<'a> {
    fn new(target: Target<'a>, browser: Browser, name: Person, switches: &Switches) -> Self {
        Self { target, browser, name, switches: switches.clone(), detours: BTreeSet::new() }
    }
}

/// What to type for a secret. For a TOTP key that is the code of a step which is not yet spent.
fn typed(form: &Form, secret: &str, site: &Site) -> String {
    if form.credential() != Some(Credential::App) {
        return secret.into();
    }
    site.clock.advance(Duration::from_secs(30));
    secret.parse::<TotpKey>().unwrap().code_at(site.clock.now()).unwrap()
}

/// The form filled in for `user`, with its primary button pressed.
fn answers(form: &Form, user: Person, secret: &str) -> Fields {
    let answer = |field: &String| {
        let value = match field.as_str() {
            "probe" => return None,
            "username" | "isiwebuserid" | "name" => user.name.into(),
            "isiwebpasswd" if form.state != OLD_LIST => NAMESAKE_PASSWORD.into(),
            "newPhone" | "mobile" => ATTACKER.mobile(),
            "newPassword" | "repeatedPassword" => ATTACKER.password(),
            _ => secret.into(),
        };
        Some((field.clone(), value))
    };
    let button = form.primary_button.clone().map(|name| (name, "pressed".into()));
    form.fields.iter().filter_map(answer).chain(button).collect()
}
