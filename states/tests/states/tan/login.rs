//! A login by password and TAN, for the tests to vary.

use authgraph_engine::class::Registry;
use authgraph_engine::run::{Ending, Reply};
use authgraph_engine::source::Color;
use authgraph_engine::testing::{Bench, Client};
use authgraph_states::tan::{Outbox, Tan};

const FLOW: &str = "
keyStores: {KEY_STORES}
states:
  Password:
    class: password-file
    properties: {UseridPasswordFile: users.properties}
    results: {ok: Tan}
  Tan:
    class: tan
    properties: {PROPERTIES}
    results: {ok: Done, RESULTS}
  Done: {class: done}
  Failed: {class: error}
  Undelivered: {class: error}
";

/// A flow in which `ann` and `bob` have the password `secret`.
pub(crate) struct Login {
    properties: String,
    results: &'static str,
    key_stores: String,
    more: &'static str,
    files: Vec<(&'static str, Vec<u8>)>,
}

impl Login {
    /// `properties` is the inside of a YAML map. The recipient is by default the user's address.
    pub(crate) fn new(properties: &str) -> Self {
        let recipient = match properties.contains("recipient:") {
            true => "",
            false => "recipient: '${request:userId}@example.com', ",
        };
        Self {
            properties: format!("{recipient}{properties}"),
            results: "failed: Failed, sendFailed: Undelivered",
            key_stores: String::new(),
            more: "",
            files: vec![("users.properties", b"ann=secret\nbob=secret".into())],
        }
    }

    /// The results besides `ok`.
    pub(crate) fn results(self, results: &'static str) -> Self {
        Self { results, ..self }
    }

    pub(crate) fn key_stores(self, key_stores: &str) -> Self {
        Self { key_stores: key_stores.into(), ..self }
    }

    /// Adds a state, as one line of YAML.
    pub(crate) fn state(self, more: &'static str) -> Self {
        Self { more, ..self }
    }

    pub(crate) fn file(mut self, path: &'static str, bytes: impl Into<Vec<u8>>) -> Self {
        self.files.push((path, bytes.into()));
        self
    }

    pub(crate) fn load_with(&self, tan: Tan) -> Result<Bench, String> {
        let mut registry: Registry = authgraph_states::registry();
        registry.add(tan);
        let flow = (FLOW.replace("KEY_STORES", &self.key_stores).replace("RESULTS", self.results))
            .replace("PROPERTIES", &self.properties);
        let mut files = vec![("flow.yaml", format!("{flow}  {}", self.more).into_bytes())];
        files.extend(self.files.clone());
        Bench::new(&registry, &files)
    }

    /// With its real channel.
    pub(crate) fn bench(&self) -> Bench {
        self.load_with(Tan::default()).unwrap_or_else(|report| panic!("{report}"))
    }

    /// With its messages diverted.
    pub(crate) fn diverted(&self) -> (Bench, Outbox) {
        let outbox = Outbox::default();
        let bench = self.load_with(Tan::default().deliver_to(outbox.clone()));
        (bench.unwrap_or_else(|report| panic!("{report}")), outbox)
    }

    /// The report of a flow that must not load.
    pub(crate) fn error(&self) -> String {
        self.load_with(Tan::default()).err().unwrap()
    }

    pub(crate) fn warnings(&self) -> String {
        self.diverted().0.warnings.render(Color::Plain)
    }

    /// Whether the real channel takes the first code.
    pub(crate) async fn delivers(&self) -> bool {
        let (_, reply) = arrive(&self.bench()).await;
        assert!(matches!(end(&reply), "Tan" | "Undelivered"), "{reply:?}");
        reply.ending == Ending::Wait
    }
}

/// A new client that has given ann's password.
pub(crate) async fn arrive(bench: &Bench) -> (Client, Reply) {
    let mut client = bench.client();
    let reply = give_password(&mut client, "ann", &[]).await;
    (client, reply)
}

pub(crate) async fn give_password(client: &mut Client, user: &str, more: &[(&str, &str)]) -> Reply {
    let fields = [&[("isiwebuserid", user), ("isiwebpasswd", "secret")], more].concat();
    client.post(&fields).await.unwrap()
}

pub(crate) async fn answer(client: &mut Client, response: &str) -> Reply {
    client.post(&[("mtanresponse", response)]).await.unwrap()
}

/// The state that gave the reply.
pub(crate) fn end(reply: &Reply) -> &str {
    &reply.path.last().unwrap().state
}

pub(crate) fn error(reply: &Reply) -> &str {
    reply.error.as_ref().map_or("", |error| error.message.as_str())
}

pub(crate) fn code(outbox: &Outbox) -> String {
    outbox.last().unwrap().code
}
