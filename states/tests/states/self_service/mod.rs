//! Reset, registration and new addresses, with the users of a store.

mod contact;
mod registration;
mod reset;

use authgraph_engine::run::Reply;
use authgraph_engine::testing::{Bench, Client};
use authgraph_services::delivery::Outbox;
use authgraph_services::identity::{Services, User, Users};
use authgraph_services::notices::Notices;

use crate::support::{files_of, trace};

const OLD: &str = "correct horse";
const NEW: &str = "battery staple";

/// A policy that is not the default, and a hash that costs next to nothing.
const DEFINITIONS: &str = "
credentialPolicies: {usual: {credentialLengthMin: 12, checkHistoryCount: 2}}
credentialDefinitions: {password: {policy: usual, memoryKiB: 8, iterations: 1}}
";

/// A flow with the users alice and bob, of whom only she has a mail address and a number.
struct Site {
    bench: Bench,
    users: Users,
    outbox: Outbox,
}

impl Site {
    /// `flow` may use `LOGIN` for the class and properties of a `password` state.
    async fn new(flow: &str) -> Self {
        Self::sending(flow, Some(Outbox::default())).await
    }

    /// With no outbox, the channels are the real ones.
    async fn sending(flow: &str, outbox: Option<Outbox>) -> Self {
        let flow = flow.replace("LOGIN", "class: password, properties: {definitions: users.yaml}");
        let mut files = Vec::from(files_of(&flow));
        files.push(("users.yaml", DEFINITIONS.into()));
        let mut users = None;
        let bench = Bench::with_services(&authgraph_states::registry(), &files, |flow, host| {
            outbox.iter().for_each(|outbox| drop(host.stand_ins.insert(outbox.clone())));
            users = Services::provide(flow, |_| true, host).ok().map(|services| services.users);
            Notices::provide(flow, host).unwrap();
        });
        let bench = bench.unwrap_or_else(|report| panic!("{report}"));
        Services::check(bench.engine.graph()).unwrap();
        let (users, mut alice) = (users.unwrap(), User::new("alice".parse().unwrap()));
        alice.set_email("alice@example.com".parse().unwrap());
        alice.set_mobile("+41795550123".parse().unwrap());
        for user in [alice, User::new("bob".parse().unwrap())] {
            users.add(user, OLD.parse().unwrap()).await.unwrap();
        }
        Self { bench, users, outbox: outbox.unwrap_or_default() }
    }

    fn client(&self, domain: &str) -> Client {
        Client::new(self.bench.engine.clone(), domain)
    }

    async fn log_in(&self, name: &str, password: &str) -> (Client, String) {
        let mut client = self.client("login");
        let reply = client.post(&[("username", name), ("password", password)]).await.unwrap();
        (client, trace(&reply))
    }

    /// The code of the one message since the last look, which must have gone to `recipient`.
    fn code_for(&self, recipient: &str) -> String {
        let [message] = &self.outbox.take()[..] else { panic!("not exactly one message") };
        assert_eq!(message.recipient, recipient);
        assert!(!message.code.is_empty() && message.text.as_str().contains(&message.code));
        message.code.clone()
    }

    /// Who has had a message with no code since the last look. There must be no other.
    fn notified(&self) -> Vec<String> {
        let messages = self.outbox.take();
        assert!(messages.iter().all(|message| message.code.is_empty()));
        messages.into_iter().map(|message| message.recipient).collect()
    }
}

fn twice(password: &str) -> [(&str, &str); 2] {
    [("newPassword", password), ("repeatedPassword", password)]
}

/// All that a caller sees of a reply.
fn page(reply: &Reply) -> String {
    let elements = reply.gui.elements.iter();
    let elements = elements.map(|own| [&*own.name, own.label.as_str(), own.value.as_str()]);
    let error = reply.error.as_ref().map(|error| (error.code, error.message.as_str()));
    format!(
        "{} {} {error:?} {:?}",
        trace(reply),
        reply.gui.label.as_str(),
        Vec::from_iter(elements)
    )
}

fn error(reply: &Reply) -> &str {
    reply.error.as_ref().map_or("", |error| error.message.as_str())
}
