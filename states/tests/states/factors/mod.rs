//! Authenticator apps, recovery codes, passkeys and browsers, and the pages about them.

mod account;
mod choose;
mod device;
mod passkey;
mod records;
mod recovery;
mod review;
mod site;
mod terms;
mod totp;

use authgraph_engine::identity::UserId;
use authgraph_engine::run::Reply;
use authgraph_engine::testing::{Bench, Client};
use authgraph_services::identity::{Enrolments, Services, Users};

use crate::support::value;

/// The key of RFC 6238's vectors for SHA-1.
const KEY: &str = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ";

fn id(name: &str) -> UserId {
    name.parse().unwrap()
}

fn users(bench: &Bench) -> Users {
    Users::new(bench.store.clone(), bench.clock.clone())
}

fn enrolments(bench: &Bench) -> Enrolments {
    let handed_in = bench.services.get::<Services>().map(|services| services.enrolments.clone());
    handed_in.unwrap_or_else(|| users(bench).enrolments())
}

/// A new browser that has sent a password to a domain, and the page that it got.
async fn after(bench: &Bench, domain: &str, password: &[(&str, &str)]) -> (Client, Reply) {
    let mut client = Client::new(bench.engine.clone(), domain);
    let reply = client.post(password).await.unwrap();
    (client, reply)
}

fn shown(reply: &Reply, name: &str) -> String {
    value(reply, name).into()
}
