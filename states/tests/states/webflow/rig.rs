//! A bank with stand-ins for all its services. Alice has a mobile token, and Bob has none.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
use authgraph_engine::load::{Flow, Host};
use authgraph_engine::run::{Clock, Ending, Engine, Reply, Request, Verb};
use authgraph_engine::source::{Color, MemoryFiles};
use authgraph_engine::store::MemoryStore;
use authgraph_engine::testing::{Client, ManualClock, NamesAsSecrets};
use authgraph_services::http_client::StandIn;
use authgraph_services::identity::{Services, User, Users};
use authgraph_states::tan::Outbox;
use authgraph_states::webflow::{Call, Operations, PowerAuthStandIn, give_token};
use serde_json::{Value, json};

use super::adapter::Adapter;

pub(super) const PASSWORD: &str = "correct horse";
pub(super) const RENT: &str = "A1*A950EUR*IDE89370400440532013000";

pub(super) const TABLE: &str = "
pay:
  CREATE: USERNAME_PASSWORD_AUTH
  USERNAME_PASSWORD_AUTH:
    CONFIRMED: [POWERAUTH_TOKEN, SMS_KEY]
    AUTH_FAILED: USERNAME_PASSWORD_AUTH
  POWERAUTH_TOKEN: {CONFIRMED: DONE, AUTH_FAILED: POWERAUTH_TOKEN, AUTH_METHOD_DOWNGRADE: SMS_KEY}
  SMS_KEY: {CONFIRMED: DONE, AUTH_FAILED: SMS_KEY}
sca:
  CREATE: [LOGIN_SCA, USER_ID_ASSIGN]
  USER_ID_ASSIGN: {CONFIRMED: APPROVAL_SCA}
  LOGIN_SCA: {CONFIRMED: APPROVAL_SCA, AUTH_FAILED: LOGIN_SCA}
  APPROVAL_SCA: {CONFIRMED: DONE, AUTH_FAILED: APPROVAL_SCA}
";

const FLOW: &str = "
states:
  Operation:
    class: webflow-operation
    properties:
      stepDefinitions: steps.yaml
      channel: 'null'
      powerAuth.url: https://powerauth.example
      dataAdapterUrl: https://adapter.example
      # properties
    results: {DONE: Done, FAILED: Failed}
  Done: {class: done}
  Failed: {class: error}
";

/// The flow with further properties, one to a line.
pub(super) fn flow(properties: &str) -> String {
    FLOW.replace("# properties", &properties.replace('\n', "\n      "))
}

pub(super) struct Bank {
    pub(super) engine: Engine,
    pub(super) operations: Operations,
    pub(super) users: Users,
    pub(super) outbox: Outbox,
    pub(super) phones: PowerAuthStandIn,
    pub(super) adapter: Adapter,
    pub(super) clock: Arc<Stopwatch>,
    interlude: Arc<Mutex<Option<Interlude>>>,
}

type Interlude = Box<dyn Fn(&str) + Send>;

/// A manual clock that notes each sleep.
#[derive(Default)]
pub(super) struct Stopwatch {
    pub(super) hands: ManualClock,
    pub(super) sleeps: Mutex<Vec<Duration>>,
}

#[async_trait]
impl Clock for Stopwatch {
    fn now(&self) -> jiff::Timestamp {
        self.hands.now()
    }

    async fn sleep(&self, duration: Duration) {
        self.sleeps.lock().unwrap().push(duration);
        self.hands.sleep(duration).await;
    }
}

impl Bank {
    pub(super) async fn new(properties: &str) -> Self {
        Self::of(&[("flow.yaml", &flow(properties)), ("steps.yaml", TABLE)]).await
    }

    pub(super) async fn of(files: &[(&str, &str)]) -> Self {
        let bank = Self::with_no_users(files);
        for (name, number) in [("alice", "+447700900001"), ("bob", "+447700900002")] {
            let mut user = User::new(name.parse().unwrap());
            user.set_mobile(number.parse().unwrap());
            if name == "alice" {
                give_token(&mut user, "phone");
                bank.phones.enrol(name, "phone");
            }
            bank.users.add(user, PASSWORD.parse().unwrap()).await.unwrap();
        }
        bank
    }

    pub(super) fn with_no_users(files: &[(&str, &str)]) -> Self {
        let has_gateway = files.iter().any(|(_, text)| text.contains("channel: http"));
        let files: MemoryFiles = files.iter().copied().collect();
        let flow = Flow::load(&["flow.yaml".into()], &files, &authgraph_states::registry());
        let (store, clock) = (Arc::<MemoryStore>::default(), Arc::<Stopwatch>::default());
        let (outbox, phones, adapter): (Outbox, PowerAuthStandIn, Adapter) = Default::default();
        let mut host =
            Host::new(store.clone(), clock.clone(), Arc::new(files), Arc::new(NamesAsSecrets));
        let interlude = Arc::<Mutex<Option<Interlude>>>::default();
        let services = (phones.clone(), adapter.clone(), interlude.clone());
        if !has_gateway {
            host.stand_ins.insert(outbox.clone());
        }
        host.stand_ins.insert(StandIn::new(move |call| {
            services.2.lock().unwrap().iter().for_each(|happen| happen(call.uri().path()));
            match call.uri().host() {
                Some("powerauth.example" | "push.example") => Ok(services.0.answer(&call)),
                _ => Ok(services.1.answer(&call)),
            }
        }));
        let flow = flow.unwrap();
        let users = Services::provide(&flow, |_| true, &mut host).unwrap().users;
        let operations = Operations::new(store, clock.clone());
        host.services.insert(operations.clone());
        let (engine, _) =
            flow.build(host).unwrap_or_else(|report| panic!("{}", report.render(Color::Plain)));
        Self { engine, operations, users, outbox, phones, adapter, clock, interlude }
    }

    /// From now on, this happens during each call to a service. It gets the call's path.
    pub(super) fn meanwhile(&self, happen: impl Fn(&str) + Send + 'static) {
        *self.interlude.lock().unwrap() = Some(Box::new(happen));
    }

    /// The answer of the API, or its error code.
    pub(super) async fn call(&self, call: Call, request: Value) -> Result<Value, &'static str> {
        let answer = self.operations.call(call, &request.to_string()).await;
        answer.map(Option::unwrap_or_default).map_err(|error| error.code())
    }

    /// Creates an operation for [`RENT`] with these further members, and gives its id.
    pub(super) async fn create(&self, name: &str, more: Value) -> String {
        let order = merged(json!({"operationName": name, "operationData": RENT}), more);
        self.call(Call::Create, order).await.unwrap()["operationId"].as_str().unwrap().into()
    }

    pub(super) async fn update(
        &self,
        id: &str,
        (method, result): (&str, &str),
        more: Value,
    ) -> Result<Value, &'static str> {
        let update = json!({"operationId": id, "authMethod": method, "authStepResult": result});
        self.call(Call::Update, merged(update, more)).await
    }

    pub(super) async fn detail(&self, id: &str) -> Value {
        self.call(Call::Detail, json!({ "operationId": id })).await.unwrap()
    }

    /// The history after its start, as `METHOD:RESULT`.
    pub(super) async fn history(&self, id: &str) -> Vec<String> {
        let detail = self.detail(id).await;
        let step = |entry: &Value| {
            format!("{}:{}", entry["authMethod"], entry["requestAuthStepResult"]).replace('"', "")
        };
        detail["history"].as_array().unwrap().iter().skip(1).map(step).collect()
    }

    /// Moves the clock, and does the work that is due.
    pub(super) async fn wait(&self, seconds: u64) {
        self.skip(seconds);
        self.engine.upkeep().await;
    }

    pub(super) fn skip(&self, seconds: u64) {
        self.clock.hands.advance(Duration::from_secs(seconds));
    }

    pub(super) fn code(&self) -> String {
        self.outbox.last().unwrap().code.to_string()
    }

    /// The id of what waits on a phone.
    pub(super) fn prompt(&self) -> String {
        self.phones.prompts()[0].id.clone()
    }

    pub(super) fn tab(&self) -> Tab {
        Tab { client: Client::new(self.engine.clone(), "default"), ticket: String::new() }
    }

    /// A new `pay`, and a tab in which the user has just given the password.
    pub(super) async fn signed_in(&self, user: &str, more: Value) -> (String, Tab, Reply) {
        let (id, mut tab) = (self.create("pay", more).await, self.tab());
        tab.open(&id).await;
        let page = tab.send(&[("username", user), ("password", PASSWORD)]).await;
        (id, tab, page)
    }

    /// A new `sca`, and a tab in which this name has just been typed.
    pub(super) async fn named(&self, name: &str) -> (String, Tab, Reply) {
        let (id, mut tab) = (self.create("sca", json!({})).await, self.tab());
        tab.open(&id).await;
        let page = tab.send(&[("username", name)]).await;
        (id, tab, page)
    }

    /// A new `pay` that waits for Alice's phone.
    pub(super) async fn at_phone(&self) -> (String, Tab) {
        let (id, mut tab, _) = self.signed_in("alice", json!({})).await;
        tab.send(&[("method", "POWERAUTH_TOKEN")]).await;
        (id, tab)
    }
}

/// A page in a browser. A clone shows the same page, and has the same cookie.
#[derive(Clone)]
pub(super) struct Tab {
    pub(super) client: Client,
    ticket: String,
}

impl Tab {
    pub(super) async fn open(&mut self, id: &str) -> Reply {
        self.go(self.client.request(Verb::Get, &[("operation_id", id)])).await
    }

    pub(super) async fn reload(&mut self) -> Reply {
        self.go(self.client.request(Verb::Get, &[])).await
    }

    pub(super) async fn send(&mut self, fields: &[(&str, &str)]) -> Reply {
        let mut request = self.client.request(Verb::Post, fields);
        request.inargs.insert("ticket".into(), self.ticket.clone());
        self.go(request).await
    }

    /// The status that the page's script gets, or else the refusal.
    pub(super) async fn probe(&self, query: &[(&str, &str)]) -> Result<u16, String> {
        let mut request = self.client.request(Verb::Get, query);
        request.headers.insert(Request::PROBE_HEADER, "1".parse().unwrap());
        let reply = self.client.clone().send(request).await.map_err(|why| why.to_string())?;
        Ok(reply.answer.unwrap().status.as_u16())
    }

    pub(super) async fn go(&mut self, request: Request) -> Reply {
        let reply = self.client.send(request).await.unwrap();
        let ticket = reply.gui.elements.iter().find(|element| element.name == "ticket");
        self.ticket = ticket.map(|own| own.value.as_str().to_owned()).unwrap_or_default();
        reply
    }
}

/// The state that waits, `DONE` with the factors, or the error's message.
pub(super) fn outcome(reply: &Reply) -> String {
    match (&reply.principal, reply.ending) {
        (Some(login), _) => {
            let factors: Vec<_> = login.factors.iter().map(|factor| factor.name()).collect();
            format!("DONE {}", factors.join(" ")).trim_end().to_owned()
        }
        (None, Ending::Wait) => reply.path.last().unwrap().state.clone(),
        (None, _) => reply.error.as_ref().unwrap().message.as_str().to_owned(),
    }
}

pub(super) fn fields(reply: &Reply) -> Vec<&str> {
    let fields = reply.gui.elements.iter().filter(|element| element.kind.is_field());
    fields.map(|field| field.name.as_str()).collect()
}

pub(super) fn buttons(reply: &Reply) -> Vec<&str> {
    let buttons = reply.gui.elements.iter().filter(|element| element.kind.is_button());
    buttons.map(|button| button.label.as_str()).collect()
}

pub(super) fn says(reply: &Reply, text: &str) -> bool {
    reply.gui.elements.iter().any(|element| element.label.as_str().contains(text))
}

pub(super) fn complaint(reply: &Reply) -> &str {
    reply.error.as_ref().map_or("", |error| error.message.as_str())
}

pub(super) const CANCELED: &str = "The request was canceled.";
pub(super) const FAILED: &str = "The request could not be confirmed.";
pub(super) const TIMED_OUT: &str = "The time for this request has run out.";
pub(super) const UNAVAILABLE: &str = "This request is not available, or has already been answered.";
pub(super) const TWO_FACTORS: &str = "DONE knowledge possession";

pub(super) fn accounts() -> Value {
    json!({"formData": {"parameters": [{
        "type": "BANK_ACCOUNT_CHOICE",
        "id": "operation.bankAccountChoice",
        "bankAccounts": [
            {"accountId": "current", "number": "1-1"},
            {"accountId": "closed", "number": "2-2", "usableForPayment": false},
        ],
    }]}})
}

fn merged(mut object: Value, more: Value) -> Value {
    object.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    object
}
