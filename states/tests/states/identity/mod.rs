//! Users, credentials and one-time codes under a definitions file.

mod adapter;
mod change;
mod definitions;
mod limits;
mod names;
mod otp;
mod policies;
mod profile;
mod storage;
mod users;

use std::time::Duration;

use authgraph_engine::run::Clock;
use authgraph_engine::source::MemoryFiles;
use authgraph_engine::store::{Commit, Durability, Expect, Key, Record, Store, Write};
use authgraph_engine::testing::{Bench, NamesAsSecrets};
use authgraph_services::identity::{
    CheckResult, CredentialStatus, Definitions, NewCredential, OperationContext, Subject, User,
    UserError, Users,
};
use serde_json::Value;

use crate::support::hosted;

const PASSWORD: &str = "password";
const RIGHT: &str = "correct horse";
const DAY: u64 = 24 * 60 * 60;

/// Settings under which a hash costs next to nothing.
const CHEAP: &str = "memoryKiB: 8, iterations: 1";

const FLOW: &str = "
states:
  Password:
    class: password
    properties: {definitions: users.yaml}
    results: {ok: Done}
  Done: {class: done}
";

const KEYS: [(&str, &str); 3] = [
    ("one.key", "MTExMTExMTExMTExMTExMTExMTExMTExMTExMTExMTE=\n"),
    ("two.key", "MjIyMjIyMjIyMjIyMjIyMjIyMjIyMjIyMjIyMjIyMjI=\n"),
    ("short.key", "MzMzMzMzMzMzMzMzMzMzMw==\n"),
];

struct Site {
    bench: Bench,
    users: Users,
}

impl Site {
    fn load(flow: &str, definitions: &str) -> Result<Self, String> {
        let files = [&[("flow.yaml", flow), ("users.yaml", definitions)][..], &KEYS].concat();
        let (bench, services) = hosted(&files)?;
        Ok(Self { bench, users: services.users })
    }

    fn new(flow: &str, definitions: &str) -> Self {
        Self::load(flow, definitions).unwrap_or_else(|report| panic!("{report}"))
    }

    async fn with_alice(flow: &str, definitions: &str) -> Self {
        let site = Self::new(flow, definitions);
        site.users.add(user("alice"), RIGHT.parse().unwrap()).await.unwrap();
        site
    }

    /// The same store after a restart with other definitions.
    fn redefine(&mut self, definitions: &str) {
        let (path, files) = ("users.yaml".as_ref(), KEYS.into_iter().collect::<MemoryFiles>());
        let read = Definitions::load(path, definitions.as_bytes(), &files, &NamesAsSecrets);
        self.users = self.users.clone().with_definitions(read.ok().unwrap());
    }

    fn wait(&self, seconds: u64) {
        self.bench.clock.advance(Duration::from_secs(seconds));
    }

    async fn try_check(&self, id: &str, password: &str) -> Result<CheckResult, UserError> {
        self.users.check_password(PASSWORD, Subject::Id(id), password, &login()).await
    }

    async fn check(&self, password: &str) -> CheckResult {
        self.try_check("alice", password).await.unwrap()
    }

    async fn fail(&self, times: usize) {
        for _ in 0..times {
            assert!(!self.check("wrong").await.is_right);
        }
    }

    /// Alice's credential: its status, and how many attempts may still fail.
    async fn standing(&self) -> (CredentialStatus, u64) {
        let info = self.users.credential("alice", PASSWORD).await.unwrap();
        (info.status, info.remaining_attempts)
    }

    async fn record(&self, id: &str) -> Value {
        let stored = self.bench.store.get(&Key::new("user", id), self.bench.clock.now()).await;
        serde_json::from_slice(&stored.unwrap().unwrap().value).unwrap()
    }

    async fn stored_hash(&self, id: &str) -> Value {
        self.record(id).await["credentials"][0]["hash"].take()
    }

    /// Does what someone could who has the database and no key.
    async fn overwrite_hash(&self, id: &str, hash: Value) {
        let mut record = self.record(id).await;
        record["credentials"][0]["hash"] = hash;
        let record = Record::new(record.to_string().into(), None);
        let write = Write::put(Key::new("user", id), Expect::Anything, record);
        let commit =
            self.bench.store.commit(vec![write], Durability::Durable, self.bench.clock.now());
        assert_eq!(commit.await.unwrap(), Commit::Applied);
    }
}

/// A file whose one credential has this policy.
fn policy(settings: &str) -> String {
    format!(
        "credentialPolicies: {{rules: {{{settings}}}}}\n\
         credentialDefinitions: {{password: {{policy: rules, {CHEAP}}}}}\n"
    )
}

/// A file whose one credential has these settings.
fn credential(settings: &str) -> String {
    format!("credentialDefinitions: {{password: {{{settings}}}}}\n")
}

fn user(name: &str) -> User {
    User::new(name.parse().unwrap())
}

fn new(password: &str) -> NewCredential {
    NewCredential::new(PASSWORD, Some(password.parse().unwrap()))
}

fn login() -> OperationContext {
    OperationContext::new("operation", "login", "A2")
}
