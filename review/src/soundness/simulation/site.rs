//! A flow that runs on the real engine and classes, with its users and services.

use std::path::Path;
use std::sync::Arc;

use authgraph_engine::class::Registry;
use authgraph_engine::load::{self, Host};
use authgraph_engine::run::{Engine, EnrolmentSource};
use authgraph_engine::source::{Color, MemoryFiles, Report};
use authgraph_engine::store::MemoryStore;
use authgraph_engine::testing::{ManualClock, NamesAsSecrets, rehearse};
use authgraph_services::delivery::LinkBase;
use authgraph_services::identity::{Definitions, NewCredential, User, Users};

use super::flow::{Flow, Lack};
use super::people::{ATTACKER, NAMESAKE_PASSWORD, Person, ROLE, VICTIMS};
use super::services::Services;
use super::{opaque, policy};
use crate::{Diff, MemoryLimit, Policy, Review, Reviewer, Version};

const POLICY: &str = "policy.yaml";

/// A hash that costs next to nothing, and no lockout to get in the attacker's way.
const DEFINITIONS: &str = "
credentialPolicies: {lenient: {limitSoft: 100}}
credentialDefinitions: {password: {policy: lenient, memoryKiB: 8, iterations: 1}}
";

/// What `check` says of a flow and a policy.
pub(super) fn review(flow: &Flow, policy: &str, registry: &Registry) -> Review {
    let files = files(flow, policy);
    let oauth = policy::oauth();
    let reviewer = Reviewer::new(&files, registry).with_oauth(Some(&oauth));
    reviewer.check(load(&files, registry), Some(Path::new(POLICY))).unwrap()
}

/// What `diff` says of the texts of two flows. `policy` may be empty.
pub(super) fn diff(flows: [&str; 2], policy: &str, registry: &Registry) -> Diff {
    let files = flows.map(|flow| files(flow, policy));
    let flows = files.each_ref().map(|files| load(files, registry));
    let [old, new] = [0, 1].map(|side| Version::new("", &flows[side], &files[side]).unwrap());
    let policy = Policy::load(Path::new(POLICY), &files[1], &mut Report::default()).unwrap();
    Diff::new(old, new, &policy.unwrap_or_default(), MemoryLimit::default())
}

/// All that outlasts a reload.
pub(super) struct Site {
    pub(super) clock: Arc<ManualClock>,
    pub(super) services: Services,
    store: Arc<MemoryStore>,
    users: Users,
    seed: u64,
}

impl Site {
    /// A store and services that know every user.
    pub(super) async fn new(victims_lack: Option<Lack>, seed: u64) -> Self {
        let (store, clock) = (Arc::<MemoryStore>::default(), Arc::<ManualClock>::default());
        let (path, no_files) = (Path::new("users.yaml"), MemoryFiles::default());
        let definitions =
            Definitions::load(path, DEFINITIONS.as_bytes(), &no_files, &NamesAsSecrets);
        let users = Users::new(store.clone(), clock.clone());
        let users = users.with_definitions(definitions.ok().unwrap());
        let site = Self { clock, services: Services::default(), store, users, seed };
        site.add(ATTACKER, None).await;
        for victim in VICTIMS {
            site.add(victim, victims_lack).await;
        }
        site
    }

    async fn add(&self, person: Person, lack: Option<Lack>) {
        let mut user = User::new(person.name.parse().unwrap());
        user.roles.insert(ROLE.parse().unwrap());
        user.set_email(person.email().parse().unwrap());
        if lack != Some(Lack::Phone) {
            user.set_mobile(person.mobile().parse().unwrap());
            user.attributes.insert("phone".into(), person.mobile());
            self.services.records().phones.insert(person, person.mobile());
        }
        let (id, enrolments) = (user.id.clone(), self.users.enrolments());
        self.users.add(user, person.password().parse().unwrap()).await.unwrap();
        enrolments.set_recovery_codes(&id, &person.recovery_codes(), None).await.unwrap();
        if lack != Some(Lack::App) {
            enrolments.set_totp(&id, person.enrolled_key().parse().unwrap()).await.unwrap();
        }
    }

    /// Builds a flow as `serve` does. `policy` may be empty, and must have no broken rule.
    pub(super) fn serve(&self, flow: &Flow, policy: &str, registry: &Registry) -> Engine {
        let files = Arc::new(files(flow, policy));
        let mut loaded = load(&files, registry);
        let policy = (!policy.is_empty()).then_some(Path::new(POLICY));
        let oauth = policy::oauth();
        Reviewer::new(&*files, registry).with_oauth(Some(&oauth)).vet(&mut loaded, policy).unwrap();
        let secrets = Arc::new(NamesAsSecrets);
        let mut host = Host::new(self.store.clone(), self.clock.clone(), files.clone(), secrets);
        host.services.insert(LinkBase("https://login.example".into()));
        host.services.insert::<Arc<dyn EnrolmentSource>>(Arc::new(self.users.enrolments()));
        host.stand_ins.insert(self.services.stand_in());
        let engine = if loaded.graph().unwrap().nodes.iter().any(|node| node.opaque) {
            let graph = load(&files, registry).into_parts().0.unwrap();
            rehearse(&loaded, graph, |node| opaque::recast(node, self.seed), host)
        } else {
            loaded.build(host).map(|(engine, _)| engine)
        };
        engine.unwrap_or_else(|report| panic!("{}\n{flow}", report.render(Color::Plain)))
    }

    /// Stores the passwords that a service was told to set. A stand-in cannot wait for the store.
    pub(super) async fn apply_resets(&self) {
        let resets = std::mem::take(&mut self.services.records().resets);
        for (person, password) in resets {
            let new = NewCredential::new("password", Some(password.parse().unwrap()));
            self.users.set_credential(person.name, new).await.unwrap();
        }
    }
}

fn files(flow: impl ToString, policy: &str) -> MemoryFiles {
    let namesakes = Person::all().map(|person| format!("{}={NAMESAKE_PASSWORD}\n", person.name));
    let same = Person::all().map(|person| format!("{}={}\n", person.name, person.password()));
    let files = [
        ("flow.yaml", flow.to_string()),
        (POLICY, policy.to_owned()),
        ("users.yaml", DEFINITIONS.to_owned()),
        ("namesakes.properties", namesakes.collect()),
        ("same.properties", same.collect()),
    ];
    files.into_iter().collect()
}

fn load(files: &MemoryFiles, registry: &Registry) -> load::Flow {
    let flow = load::Flow::load(&["flow.yaml".into()], files, registry).unwrap();
    assert!(flow.graph().is_some(), "{}", flow.report().render(Color::Plain));
    flow
}
