//! The world of one scenario: the real engine, a new store, and stand-ins for all that is outside.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use authgraph_engine::class::Secrets;
use authgraph_engine::flow::Graph;
use authgraph_engine::load::{Flow, Host};
use authgraph_engine::run::Engine;
use authgraph_engine::source::{Diagnostic, Disk, Files, Report, Sources, Yaml, normalize};
use authgraph_engine::store::MemoryStore;
use authgraph_engine::testing::{ManualClock, rehearse};
use authgraph_services::delivery::LinkBase;
use authgraph_services::identity::{ContactType, Services, User};
use authgraph_services::notices::Notices;
use authgraph_states::tan::Outbox;
use authgraph_states::webflow::{Call, Operations, give_token};
use secrecy::SecretString;
use serde_json::Value;

use super::devices::Devices;
use super::read::{Lookup, mistake, parse};
use super::script::Script;
use super::values::Values;
use super::{services, states};

pub(super) struct Fixture {
    pub(super) engine: Engine,
    pub(super) store: Arc<MemoryStore>,
    pub(super) clock: Arc<ManualClock>,
    pub(super) outbox: Outbox,
    pub(super) script: Script,
    /// As they are at the start.
    pub(super) devices: Devices,
}

/// Why a scenario did not pass.
pub(super) enum ScenarioError {
    /// At these places in the scenario's file.
    Scenario(Vec<Diagnostic>),
    /// The flow's states could not be built.
    Flow(Box<Report>),
}

impl From<Diagnostic> for ScenarioError {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Scenario(vec![diagnostic])
    }
}

/// A scenario with the file that it stands in, whose settings it adds to and overrides.
#[derive(Clone, Copy)]
pub(super) struct Scenario<'a> {
    pub(super) file: &'a Yaml,
    pub(super) own: &'a Yaml,
    pub(super) sources: &'a Sources,
}

impl<'a> Scenario<'a> {
    pub(super) fn layers(self) -> [&'a Yaml; 2] {
        [self.file, self.own]
    }

    /// The layer whose value for a key counts.
    pub(super) fn deciding(self, key: &str) -> &'a Yaml {
        if self.own.get(key).is_some() { self.own } else { self.file }
    }
}

impl Fixture {
    pub(super) async fn new(
        scenario: Scenario<'_>,
        flow: &Flow,
        graph: Graph,
    ) -> Result<Self, ScenarioError> {
        let start = scenario.deciding("time").word("time").map(|time| {
            parse(time).map_err(|error| error.help("write it as `2030-01-31T12:00:00Z`"))
        });
        let clock = Arc::new(start.transpose()?.map_or_else(ManualClock::default, ManualClock::at));
        let store = Arc::new(MemoryStore::default());

        let (outbox, script) = (Outbox::default(), Script::default());
        let parts: Vec<_> =
            scenario.layers().into_iter().chain(scenario.own.list("steps")).collect();
        let surroundings = Arc::new(Surroundings::of(scenario));
        let mut host = Host::new(store.clone(), clock.clone(), surroundings.clone(), surroundings);
        host.stand_ins.insert(outbox.clone());
        host.stand_ins.insert(services::stand_in(script.clone()));
        let services = Services::provide(flow, |node| !states::is_recast(node, &parts), &mut host);
        host.services.insert(LinkBase("https://login.example.com".into()));
        Notices::provide(flow, &mut host)?;
        let operations = Operations::new(store.clone(), clock.clone());
        host.services.insert(operations.clone());
        let engine = rehearse(flow, graph, |node| states::recast(node, &parts, &script), host)
            .map_err(|report| ScenarioError::Flow(report.into()))?;
        let devices = add_users(scenario, &services?, engine.graph()).await?;
        add_operations(scenario, &operations).await?;
        Ok(Self { engine, store, clock, outbox, script, devices })
    }
}

async fn add_users(
    scenario: Scenario<'_>,
    services: &Services,
    graph: &Graph,
) -> Result<Devices, Diagnostic> {
    let Services { users, enrolments, .. } = services;
    let mut devices = Devices::default();
    let first = scenario.deciding("users").members("users").first();
    devices.in_hand.extend(first.map(|(name, _)| name.as_str()));
    let all = scenario.layers().into_iter().flat_map(|layer| layer.members("users"));
    let by_name: BTreeMap<_, _> = all.map(|entry| (entry.0.as_str(), entry)).collect();
    for (name, written) in by_name.into_values() {
        let mut user = User::new(parse(name)?);
        written.parsed("email")?.into_iter().for_each(|address| user.set_email(address));
        written.parsed("mobile")?.into_iter().for_each(|number| user.set_mobile(number));
        user.set_verified(ContactType::Email, written.is("emailVerified", "true"));
        user.set_verified(ContactType::Phone, written.is("mobileVerified", "true"));
        user.display_name = written.word("displayName").map(|name| name.as_str().into());
        for (name, value) in written.pairs("attributes") {
            user.attributes.insert(name.as_str().into(), value.as_str().into());
        }
        user.roles.extend(written.all_parsed("roles")?);
        written.word("activation").iter().for_each(|id| give_token(&mut user, id.as_str()));
        let password = written.parsed("password")?;
        let password = password.ok_or_else(|| mistake(name, "this user needs `password`"))?;
        users.add(user, password).await.map_err(|why| mistake(name, why))?;
        devices.equip((name, written), enrolments, graph).await?;
    }
    Ok(devices)
}

async fn add_operations(scenario: Scenario<'_>, operations: &Operations) -> Result<(), Diagnostic> {
    let all = scenario.layers().into_iter().flat_map(|layer| layer.members("operations"));
    let by_id: BTreeMap<_, _> = all.map(|entry| (entry.0.as_str(), entry)).collect();
    for (id, written) in by_id.into_values() {
        let order = Values::default().json(written)?;
        let members = order.strip_prefix('{').filter(|members| *members != "}");
        let members =
            members.ok_or_else(|| mistake(id, "this needs `operationName` and `operationData`"))?;
        let order = format!("{{\"operationId\":{},{members}", Value::from(id.as_str()));
        operations.call(Call::Create, &order).await.map_err(|why| mistake(id, why))?;
    }
    Ok(())
}

/// The files and secrets that states see.
struct Surroundings {
    replaced_files: BTreeMap<PathBuf, PathBuf>,
    secrets: BTreeMap<String, String>,
}

impl Surroundings {
    fn of(scenario: Scenario<'_>) -> Self {
        let (mut replaced_files, mut secrets) = (BTreeMap::new(), BTreeMap::new());
        for layer in scenario.layers() {
            for (named, other) in layer.pairs("files") {
                let resolve = |path| scenario.sources.resolve(named.span(), path);
                replaced_files.insert(absolute(&resolve(named.as_str())), resolve(other.as_str()));
            }
            for (reference, value) in layer.pairs("secrets") {
                secrets.insert(reference.as_str().to_owned(), value.as_str().to_owned());
            }
        }
        Self { replaced_files, secrets }
    }
}

/// One name for a file, however it was reached.
pub(crate) fn absolute(path: &Path) -> PathBuf {
    normalize(&std::path::absolute(path).unwrap_or_else(|_| path.to_owned()))
}

impl Files for Surroundings {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        Disk.read(self.replaced_files.get(&absolute(path)).map_or(path, PathBuf::as_path))
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<PathBuf>> {
        Disk.list(folder)
    }
}

const UNRESOLVED: &str = "a scenario resolves no secret";

impl Secrets for Surroundings {
    fn environment(&self, _: &str) -> Result<SecretString, String> {
        Err(UNRESOLVED.into())
    }

    fn program(&self, _: &str) -> Result<SecretString, String> {
        Err(UNRESOLVED.into())
    }

    fn stand_in(&self, reference: &str) -> Option<SecretString> {
        let name = reference.strip_prefix("env://").unwrap_or(reference);
        let given = self.secrets.get(reference).or_else(|| self.secrets.get(name));
        Some(given.map_or(reference, String::as_str).into())
    }
}
