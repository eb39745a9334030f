//! The demo: the real engine and server on the flows in `flows/`, with everything in memory.

mod authenticator;
mod catalog;
mod partners;
mod phone;
mod shop;
mod site;

use std::error::Error;
use std::path::PathBuf;
use std::sync::Arc;

use authgraph_engine::class::Registry;
use authgraph_engine::load::{Flow, Host};
use authgraph_engine::run::{Clock, Engine};
use authgraph_engine::source::{Color, MemoryFiles};
use authgraph_engine::store::{MemoryStore, Store};
use authgraph_engine::testing::NamesAsSecrets;
use authgraph_review::{MemoryLimit, Policy, Reviewer, Version};
use authgraph_services::delivery::LinkBase;
use authgraph_services::http_client;
use authgraph_services::identity::{ContactType, Services, User, Users};
use authgraph_services::notices::Notices;
use authgraph_states::as2::{Deliver, Inbox};
use authgraph_states::fido_uaf::StandIn;
use authgraph_states::tan::{Outbox, Tan};
use authgraph_states::webflow::{Operations, PowerAuthStandIn, give_token};
use axum::Router;
use catalog::{DemoFlow, DemoUser, FLOWS, USERS};
use tokio::net::TcpListener;

use crate::clock::SystemClock;
use crate::http::{Live, Options, Pages, Release, Server, Side};

/// A demo that is ready to listen.
pub(crate) struct Demo {
    server: Arc<Server>,
    routes: Router,
}

impl Demo {
    pub(crate) async fn new(mut registry: Registry) -> Result<Self, Box<dyn Error>> {
        let (store, clock): (Arc<dyn Store>, Arc<dyn Clock>) =
            (Arc::<MemoryStore>::default(), Arc::new(SystemClock));
        let users = Users::new(store.clone(), clock.clone());
        let stand_in = StandIn::new(clock.clone());
        let power_auth = PowerAuthStandIn::default();
        for user in USERS {
            power_auth.enrol(user.name, user.name);
            add(&users, user).await?;
            user.devices.iter().for_each(|(id, name)| stand_in.enrol(user.name, id, name));
        }
        let outbox = Outbox::default();
        registry.add(Tan::default().deliver_to(outbox.clone()));
        let inbox = Inbox::default();
        registry.add(Deliver::default().deliver_to(inbox.clone()));
        let mut stand_ins = http::Extensions::new();
        stand_ins.insert(outbox.clone());
        stand_ins.insert(services(stand_in.clone(), power_auth.clone()));
        let operations = Operations::new(store.clone(), clock.clone());
        let build = |flow| build(flow, &registry, &store, &clock, &stand_ins, &operations);
        let engines = FLOWS.iter().map(build);
        let (engines, reviews): (Vec<_>, Vec<_>) = engines.collect::<Result<_, _>>()?;
        let pages = Pages::compile(site::templates())?;
        let server = Server::new(engines, store, clock.clone(), pages, Options::default());
        let routes =
            server.public_routes().merge(site::routes(server.clone(), outbox, reviews.into())?);
        let routes = routes.merge(partners::routes(inbox)?.with_state(server.clone()));
        let routes = routes.merge(phone::routes(server.clone(), stand_in, power_auth));
        let routes = routes.merge(shop::routes(server.clone(), operations));
        let routes = routes.merge(authenticator::routes(server.clone(), clock));
        Ok(Self { server, routes })
    }

    pub(crate) async fn run(self, listener: TcpListener, stop: impl Future<Output = ()>) {
        let release = Release { server: self.server, public: self.routes, admin: Router::new() };
        Live::new(release).run(vec![(listener, Side::Public)], stop).await;
    }
}

async fn add(users: &Users, demo: &DemoUser) -> Result<(), Box<dyn Error>> {
    let mut user = User::new(demo.name.parse()?);
    user.display_name = Some(demo.display_name.into());
    user.set_email(demo.email.parse()?);
    user.set_mobile(demo.mobile.parse()?);
    user.set_verified(ContactType::Email, true);
    give_token(&mut user, demo.name);
    user.roles = demo.roles.iter().map(|role| role.parse()).collect::<Result<_, _>>()?;
    Ok(users.add(user, demo.password.parse()?).await?)
}

fn services(fido: StandIn, power_auth: PowerAuthStandIn) -> http_client::StandIn {
    http_client::StandIn::new(move |call| {
        let is_for_power_auth =
            ["/rest/v3/", "/push/"].iter().any(|part| call.uri().path().contains(part));
        Ok(if is_for_power_auth { power_auth.answer(&call) } else { fido.answer(&call) })
    })
}

/// Passkeys are bound to a host name. Without a port, this one stands for every port.
fn on_localhost(flow: &str) -> String {
    flow.replace("https://login.example.com", "http://localhost")
}

fn build(
    demo: &DemoFlow,
    registry: &Registry,
    store: &Arc<dyn Store>,
    clock: &Arc<dyn Clock>,
    stand_ins: &http::Extensions,
    operations: &Operations,
) -> Result<(Engine, site::Review), Box<dyn Error>> {
    let first: Vec<PathBuf> = demo.files.iter().take(1).map(|(name, _)| name.into()).collect();
    let files: MemoryFiles =
        demo.files.iter().map(|&(name, text)| partners::adapt(name, &on_localhost(text))).collect();
    let mut flow = Flow::load(&first, &files, registry)?;
    Reviewer::new(&files, registry).enforce(&mut flow);
    let version = Version::new(demo.title, &flow, &files);
    let ways = version.and_then(|own| own.explain(&Policy::default(), MemoryLimit::default()));
    let mut host =
        Host::new(store.clone(), clock.clone(), Arc::new(files), Arc::new(NamesAsSecrets));
    host.stand_ins = stand_ins.clone();
    host.services.insert(operations.clone());
    Services::provide(&flow, |_| true, &mut host).map_err(|error| error.message)?;
    // The inbox is a page of the same site, so a path will do.
    host.services.insert(LinkBase(String::new()));
    Notices::provide(&flow, &mut host).map_err(|error| error.message)?;
    let (engine, _) = flow.build(host).map_err(|errors| errors.render(Color::Plain))?;
    let review = site::Review::of(engine.graph(), &ways.ok_or("a flow cannot be explained")?);
    Ok((engine, review))
}
