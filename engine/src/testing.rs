//! Running a flow with no server: a clock that tests move, and a client that keeps its cookie.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::Poll;
use std::time::Duration;

use async_trait::async_trait;
use jiff::Timestamp;
use secrecy::SecretString;

use crate::class::{Class, Registry, Secrets};
use crate::flow::{Graph, Method, Node};
use crate::load::{Flow, Host, assemble};
use crate::run::{
    AccessDecision, AccessRequirement, Clock, Cookie, DEVICE_COOKIE, Engine, Refusal, Reply,
    Request, SessionId, Verb, later,
};
use crate::source::{Color, MemoryFiles, Report};
use crate::store::MemoryStore;

/// A clock that stands still until it is moved.
pub struct ManualClock(Mutex<Timestamp>);

impl ManualClock {
    /// A clock that shows `time`.
    pub fn at(time: Timestamp) -> Self {
        Self(Mutex::new(time))
    }

    /// Moves it forward.
    pub fn advance(&self, duration: Duration) {
        self.set(later(self.now(), duration));
    }

    /// Sets it.
    pub fn set(&self, time: Timestamp) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = time;
    }
}

impl Default for ManualClock {
    /// The start of 2030, UTC.
    fn default() -> Self {
        Self::at(later(Timestamp::UNIX_EPOCH, Duration::from_secs(1_893_456_000)))
    }
}

#[async_trait]
impl Clock for ManualClock {
    fn now(&self) -> Timestamp {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Yields once, so that no test waits.
    async fn sleep(&self, _: Duration) {
        let mut yielded = false;
        std::future::poll_fn(|context| {
            context.waker().wake_by_ref();
            if std::mem::replace(&mut yielded, true) { Poll::Ready(()) } else { Poll::Pending }
        })
        .await;
    }
}

/// Secrets for a flow that runs without its environment: each is its own name.
pub struct NamesAsSecrets;

impl Secrets for NamesAsSecrets {
    fn environment(&self, name: &str) -> Result<SecretString, String> {
        Ok(name.into())
    }

    fn program(&self, command: &str) -> Result<SecretString, String> {
        Ok(command.into())
    }
}

/// Builds the graph of a `flow` for a test, even if it could not be served. The states for which
/// `recast` gives a class run as that, and it must give one for each opaque state. The engine is
/// held to the flow's contract.
pub fn rehearse(
    flow: &Flow,
    mut graph: Graph,
    mut recast: impl FnMut(&mut Node) -> Option<Arc<dyn Class>>,
    host: Host,
) -> Result<Engine, Report> {
    let written = graph.nodes.iter_mut().zip(flow.classes());
    let classes = written.map(|(node, class)| recast(node).or_else(|| class.clone())).collect();
    let mut report = flow.report().clone();
    assemble(graph, &classes, flow.contract(), &mut report, host).ok_or_else(|| {
        // A class may have refused with what is otherwise a warning.
        if !report.has_errors() {
            report.require_servable();
        }
        report
    })
}

/// A flow running on a store in memory and a clock that stands still.
#[non_exhaustive]
pub struct Bench {
    /// The engine.
    pub engine: Engine,
    /// Its store.
    pub store: Arc<MemoryStore>,
    /// Its clock.
    pub clock: Arc<ManualClock>,
    /// What its states were handed.
    pub services: http::Extensions,
    /// What loading warned of.
    pub warnings: Report,
}

impl Bench {
    /// Loads the first of `files` as a flow; the others are there for it to name.
    /// An error is the rendered report.
    pub fn new(registry: &Registry, files: &[(&str, impl AsRef<[u8]>)]) -> Result<Self, String> {
        Self::prepared(registry, files, |_| {})
    }

    /// The same, with the services that `provide` gives to the host.
    pub fn with_services(
        registry: &Registry,
        files: &[(&str, impl AsRef<[u8]>)],
        provide: impl FnOnce(&Flow, &mut Host),
    ) -> Result<Self, String> {
        Self::build(
            registry,
            files,
            |flow, host| provide(flow, host),
            Arc::default(),
            Arc::default(),
        )
    }

    /// The same, but `prepare` sees the flow before it is built, as to call [`Flow::hold_to`].
    pub fn prepared(
        registry: &Registry,
        files: &[(&str, impl AsRef<[u8]>)],
        prepare: impl FnOnce(&mut Flow),
    ) -> Result<Self, String> {
        Self::build(registry, files, |flow, _| prepare(flow), Arc::default(), Arc::default())
    }

    /// Another flow on the same store and clock, as after a restart. For a reload, pass its
    /// engine through [`Engine::succeeding`].
    pub fn restarted(
        &self,
        registry: &Registry,
        files: &[(&str, impl AsRef<[u8]>)],
        prepare: impl FnOnce(&mut Flow),
    ) -> Result<Self, String> {
        Self::build(
            registry,
            files,
            |flow, _| prepare(flow),
            self.store.clone(),
            self.clock.clone(),
        )
    }

    fn build(
        registry: &Registry,
        files: &[(&str, impl AsRef<[u8]>)],
        prepare: impl FnOnce(&mut Flow, &mut Host),
        store: Arc<MemoryStore>,
        clock: Arc<ManualClock>,
    ) -> Result<Self, String> {
        let first: Vec<PathBuf> = files.iter().take(1).map(|(path, _)| path.into()).collect();
        let files: MemoryFiles = files.iter().map(|(path, bytes)| (path, bytes)).collect();
        let mut flow = Flow::load(&first, &files, registry).map_err(|error| error.to_string())?;
        let mut host =
            Host::new(store.clone(), clock.clone(), Arc::new(files), Arc::new(NamesAsSecrets));
        prepare(&mut flow, &mut host);
        let services = host.services.clone();
        let (engine, warnings) = flow.build(host).map_err(|report| report.render(Color::Plain))?;
        Ok(Self { engine, store, clock, services, warnings })
    }

    /// An engine that shares nothing with this one but the flow, the store and the clock.
    pub fn another_node(&self) -> Engine {
        self.engine.another_node()
    }

    /// A new client of the flow's first domain.
    pub fn client(&self) -> Client {
        let first = self.engine.graph().domains.first();
        Client::new(self.engine.clone(), first.map_or("", |domain| domain.name.as_str()))
    }
}

/// A browser, as far as the engine can tell. A clone has the same cookie.
#[derive(Clone)]
#[non_exhaustive]
pub struct Client {
    engine: Engine,
    /// The domain that it talks to.
    pub domain: String,
    /// The method that [`Client::get`] and [`Client::post`] ask for.
    pub method: Method,
    /// Its cookie.
    pub session: Option<SessionId>,
    /// Its cookie as a remembered browser.
    #[doc(hidden)]
    pub device_cookie: Option<String>,
}

impl Client {
    /// A client without a cookie.
    pub fn new(engine: Engine, domain: &str) -> Self {
        Self {
            engine,
            domain: domain.into(),
            method: Method::Authenticate,
            session: None,
            device_cookie: None,
        }
    }

    /// A client with the same cookie, of another engine on the same store.
    pub fn on(&self, engine: &Engine) -> Self {
        Self { engine: engine.clone(), ..self.clone() }
    }

    /// Sends a GET with this query.
    pub async fn get(&mut self, query: &[(&str, &str)]) -> Result<Reply, Refusal> {
        self.send(self.request(Verb::Get, query)).await
    }

    /// Posts these fields.
    pub async fn post(&mut self, fields: &[(&str, &str)]) -> Result<Reply, Refusal> {
        self.send(self.request(Verb::Post, fields)).await
    }

    /// The request that it would send, to be changed first.
    pub fn request(&self, verb: Verb, inargs: &[(&str, &str)]) -> Request {
        let mut request = Request::new(&self.domain, self.method, verb);
        request.session = self.session.clone();
        request
            .cookies
            .extend(self.device_cookie.clone().map(|value| (DEVICE_COOKIE.into(), value)));
        request.inargs = inargs.iter().map(|&(name, value)| (name.into(), value.into())).collect();
        request
    }

    /// Sends a request and keeps the cookie.
    pub async fn send(&mut self, request: Request) -> Result<Reply, Refusal> {
        let reply = self.engine.handle(request).await?;
        if let Some(cookie) = &reply.device_cookie {
            self.device_cookie = Some(cookie.value.clone());
        }
        match &reply.cookie {
            Cookie::Keep => {}
            Cookie::Set(id) => self.session = Some(id.clone()),
            Cookie::Clear => self.session = None,
        }
        Ok(reply)
    }

    /// Asks for a protected page.
    pub async fn verify(&self, requirement: &AccessRequirement) -> Result<AccessDecision, Refusal> {
        self.engine.verify(&self.domain, self.session.as_ref(), requirement).await
    }
}
