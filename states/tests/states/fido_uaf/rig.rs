//! A flow around the state, the stand-in behind it, and the two kinds of client.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use authgraph_engine::run::{Reply, Request, Verb};
use authgraph_engine::testing::{Bench, Client, ManualClock};
use authgraph_states::fido_uaf::{Prompt, StandIn};
use http::HeaderValue;
use serde_json::{Value, json};

use crate::service::{Seen, Service, response};
use crate::support::{ALICE, bench, principal, trace};

pub(super) const FROM_REQUEST: &str = "fidoUafUsername: '${inargs:o.username.v}'";
pub(super) const OF_USER: &str = "fidoUafUsername: '${request:userId}'";
pub(super) const WIRED: &str = "ok: Done, failed: Error, error: Error";

pub(super) const TARGETS: &str = "/token/dispatch/targets";
pub(super) const DISPATCH: &str = "/token/dispatch/authentication";
pub(super) const STATUS: &str = "/status";

pub(super) const PUSH: &str = "firebase-cloud-messaging";
pub(super) const QR: &str = "png-qr-code";

/// What answers the next call to a path in place of the stand-in. `None` says nothing.
type Overrides = Arc<Mutex<HashMap<&'static str, Option<String>>>>;

pub(super) struct Rig {
    pub(super) bench: Bench,
    pub(super) phones: StandIn,
    pub(super) phone_clock: Arc<ManualClock>,
    service: Service,
    overrides: Overrides,
}

impl Rig {
    /// The state as the entry.
    pub(super) async fn first(properties: &str, results: &str) -> Self {
        Self::new(&format!("states:\n  Fido: {}", state(properties, results))).await
    }

    /// The state after a password.
    pub(super) async fn second(properties: &str, results: &str) -> Self {
        let password = "Password: {PASSWORD, results: {ok: Fido}}";
        Self::new(&format!("states:\n  {password}\n  Fido: {}", state(properties, results))).await
    }

    pub(super) async fn new(flow: &str) -> Self {
        let phone_clock = Arc::<ManualClock>::default();
        let phones = StandIn::new(phone_clock.clone());
        phones.enrol("alice", "a1", "Phone");
        phones.enrol("alice", "a2", "Tablet <b>[x]</b>");
        phones.enrol("bob", "b1", "Bob's phone");
        let overrides = Overrides::default();
        let (stand_in, canned) = (phones.clone(), overrides.clone());
        let service = Service::start(None, move |seen| {
            let path = seen.target.split('?').next().unwrap().trim_start_matches("/nevisfido");
            canned.lock().unwrap().remove(path).unwrap_or_else(|| Some(forward(&stand_in, seen)))
        })
        .await;
        let bench = bench(&flow.replace("BASE", &format!("{}/nevisfido", service.url())));
        Self { bench, phones, phone_clock, service, overrides }
    }

    pub(super) fn script(&self) -> Script {
        Script(self.bench.client())
    }

    /// A script that has given Alice's password.
    pub(super) async fn alice(&self) -> Script {
        let mut script = self.script();
        script.0.post(ALICE).await.unwrap();
        script
    }

    pub(super) fn browser(&self) -> Browser {
        Browser { client: self.bench.client(), hidden: Vec::new(), last: None }
    }

    pub(super) fn answer_once(&self, path: &'static str, status: &str, body: impl ToString) {
        self.overrides.lock().unwrap().insert(path, Some(response(status, &body.to_string())));
    }

    pub(super) fn stall_once(&self, path: &'static str) {
        self.overrides.lock().unwrap().insert(path, None);
    }

    pub(super) fn calls(&self, path: &str) -> Vec<Seen> {
        self.service.requests().into_iter().filter(|seen| seen.target.contains(path)).collect()
    }

    /// The last dispatch request, with its context parsed.
    pub(super) fn order(&self) -> Value {
        let mut order: Value = self.calls(DISPATCH).pop().unwrap().text().parse().unwrap();
        let context = &mut order["getUafRequest"]["context"];
        *context = context.as_str().unwrap().parse().unwrap();
        order
    }

    pub(super) fn prompt(&self) -> Prompt {
        self.phones.prompts().remove(0)
    }

    pub(super) fn confirm_as(&self, user: &str) {
        self.phones.confirm(&self.prompt().token, user);
    }
}

pub(super) fn state(properties: &str, results: &str) -> String {
    let properties = format!("fidoUafServerUrl: 'BASE', {properties}");
    format!("{{class: fido-uaf, properties: {{{properties}}}, results: {{{results}}}}}")
}

fn forward(stand_in: &StandIn, seen: &Seen) -> String {
    let mut request = http::Request::builder().method(&*seen.method).uri(&seen.target);
    for name in ["accept", "content-type"] {
        request = request.header(name, seen.header(name).unwrap_or_default());
    }
    let answer = stand_in.answer(&request.body(&seen.body).unwrap());
    response(&answer.status().to_string(), std::str::from_utf8(answer.body()).unwrap())
}

/// The user and the factors of a login.
pub(super) async fn login(client: &Client) -> Option<String> {
    let principal = principal(client).await?;
    let factors: Vec<_> = principal.factors.iter().map(|factor| factor.name()).collect();
    Some(format!("{} by {}", principal.user, factors.join(", ")))
}

/// A client of nevisAuth's JSON exchange.
#[derive(Clone)]
pub(super) struct Script(pub(super) Client);

impl Script {
    /// Gives the trace, and the state's own answer or else null.
    pub(super) async fn post(&mut self, body: Value) -> (String, Value) {
        let mut request = self.0.request(Verb::Post, &[]);
        request.headers.insert("content-type", HeaderValue::from_static("application/json"));
        for (name, value) in body.as_object().unwrap() {
            let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            request.inargs.extend([(format!("o.{name}.v"), text.clone()), (name.clone(), text)]);
        }
        let reply = self.0.send(request).await.unwrap();
        (trace(&reply), answer(&reply))
    }

    /// Has a token dispatched, and gives the id.
    pub(super) async fn dispatch(&mut self, body: Value) -> Value {
        let (_, answer) = self.post(body).await;
        assert_eq!(answer["dispatchResult"], "dispatched", "{answer}");
        answer["sessionId"].clone()
    }

    pub(super) async fn push(&mut self) -> Value {
        self.dispatch(json!({"username": "alice", "dispatchTargetId": "a1"})).await
    }

    /// Gives the status and the trace.
    pub(super) async fn poll(&mut self, id: &Value) -> String {
        let (trace, answer) = self.post(json!({"fidoUafSessionId": id})).await;
        format!("{}: {trace}", answer["status"].as_str().unwrap_or("no answer"))
    }

    pub(super) async fn finish(&mut self) -> Option<String> {
        self.post(json!({})).await;
        login(&self.0).await
    }
}

pub(super) fn answer(reply: &Reply) -> Value {
    let Some(answer) = &reply.answer else { return Value::Null };
    assert_eq!(answer.status, 200);
    assert_eq!(answer.headers["content-type"], "application/json");
    serde_json::from_slice(&answer.body).unwrap()
}

/// A client that asks for HTML, and sends back a page's hidden fields.
pub(super) struct Browser {
    pub(super) client: Client,
    hidden: Vec<(String, String)>,
    last: Option<Request>,
}

impl Browser {
    pub(super) async fn get(&mut self, query: &[(&str, &str)]) -> Reply {
        self.send(self.client.request(Verb::Get, query)).await
    }

    pub(super) async fn post(&mut self, fields: &[(&str, &str)]) -> Reply {
        let mut request = self.client.request(Verb::Post, fields);
        for (name, value) in &self.hidden {
            request.inargs.entry(name.clone()).or_insert(value.clone());
        }
        self.send(request).await
    }

    pub(super) async fn reload(&mut self) -> Reply {
        let mut request = self.last.clone().unwrap();
        request.session.clone_from(&self.client.session);
        self.send(request).await
    }

    pub(super) async fn probe(&mut self) -> u16 {
        let mut request = self.client.request(Verb::Get, &[]);
        request.headers.insert(Request::PROBE_HEADER, HeaderValue::from_static("1"));
        self.client.send(request).await.unwrap().answer.unwrap().status.as_u16()
    }

    async fn send(&mut self, mut request: Request) -> Reply {
        request.headers.insert("accept", HeaderValue::from_static("text/html,*/*;q=0.8"));
        self.last = Some(request.clone());
        let reply = self.client.send(request).await.unwrap();
        assert!(reply.answer.is_none(), "a browser gets pages");
        let hidden = reply.gui.elements.iter().filter(|own| own.kind.name() == "hidden");
        self.hidden = hidden.map(|own| (own.name.clone(), own.value.as_str().into())).collect();
        reply
    }
}
