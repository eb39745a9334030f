//! What only a custom state, a failing store or a moved clock can show of the server.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use async_trait::async_trait;
use authgraph_engine::class::{Class, Description, Interaction, Setup, Written};
use authgraph_engine::load::{Flow, Host};
use authgraph_engine::run::{Answer, Context, Fault, Outcome, State};
use authgraph_engine::source::{Color, Diagnostic, MemoryFiles};
use authgraph_engine::store::{
    Commit, Durability, Key, MemoryStore, Record, Store, StoreError, Write,
};
use authgraph_engine::testing::{ManualClock, NamesAsSecrets};
use authgraph_services::identity::{User, Users};
use axum::Router;
use axum::body::Body;
use axum::extract::Request;
use axum::response::Response;
use http::{HeaderValue, StatusCode, header};
use hyper::service::Service;
use hyper_util::service::TowerToHyperService;
use jiff::Timestamp;
use tokio::sync::Notify;

use super::server::MAX_RUNNING;
use super::{Live, Options, Pages, Release, Server};

const RAW_LIMIT: usize = 100_000;

const FLOW: &str = "
domains:
  app: {entry: Password, inactiveInterval: 1000}
  partner: {entry: Probe}
states:
  Password: {class: password, results: {ok: Done}}
  Probe: {class: probe}
  Done: {class: done}
";

/// Takes other sites' raw bodies and tells their length. Some bodies make it misbehave.
#[derive(Clone, Default)]
struct Probe {
    has_hung: Arc<Notify>,
}

impl Class for Probe {
    fn describe(&self, _: &Written<'_>) -> Description {
        let mut description = Description::new("probe", Interaction::Silent, "").may_respond();
        (description.intake.cross_origin, description.intake.raw_body) = (true, Some(RAW_LIMIT));
        description
    }

    fn build(&self, _: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(self.clone()))
    }
}

#[async_trait]
impl State for Probe {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let body = &context.request().body;
        assert!(body != "panic");
        if body == "hang" {
            self.has_hung.notify_one();
            std::future::pending::<()>().await;
        }
        let answer = Answer::new(StatusCode::ACCEPTED)
            .body(HeaderValue::from_static("text/plain"), body.len().to_string());
        Ok(Outcome::respond().with_answer(answer))
    }
}

#[derive(Default)]
struct FragileStore {
    records: MemoryStore,
    is_down: AtomicBool,
}

impl FragileStore {
    fn up(&self) -> Result<&MemoryStore, StoreError> {
        if self.is_down.load(Ordering::SeqCst) {
            Err(StoreError::new("down"))
        } else {
            Ok(&self.records)
        }
    }
}

#[async_trait]
impl Store for FragileStore {
    async fn get(&self, key: &Key, now: Timestamp) -> Result<Option<Record>, StoreError> {
        self.up()?.get(key, now).await
    }

    async fn commit(
        &self,
        writes: Vec<Write>,
        durability: Durability,
        now: Timestamp,
    ) -> Result<Commit, StoreError> {
        self.up()?.commit(writes, durability, now).await
    }

    async fn scan(
        &self,
        kind: &'static str,
        after: Option<&[u8]>,
        limit: usize,
        now: Timestamp,
    ) -> Result<Vec<(Key, Record)>, StoreError> {
        self.up()?.scan(kind, after, limit, now).await
    }

    async fn sweep(&self, now: Timestamp) -> Result<(), StoreError> {
        self.up()?.sweep(now).await
    }
}

/// What outlives a server.
#[derive(Default)]
struct World {
    store: Arc<FragileStore>,
    clock: Arc<ManualClock>,
    probe: Probe,
}

impl World {
    fn server(&self) -> Arc<Server> {
        let mut registry = authgraph_states::registry();
        registry.add(self.probe.clone());
        let files: MemoryFiles = [("flow.yaml", FLOW)].into_iter().collect();
        let flow = Flow::load(&[PathBuf::from("flow.yaml")], &files, &registry).unwrap();
        let (store, clock) = (self.store.clone(), self.clock.clone());
        let host =
            Host::new(store.clone(), clock.clone(), Arc::new(files), Arc::new(NamesAsSecrets));
        let (engine, _) = flow.build(host).map_err(|errors| errors.render(Color::Plain)).unwrap();
        Server::new(vec![engine], store, clock, Pages::load(None).unwrap(), Options::default())
    }

    /// Gives the cookie.
    async fn log_in(&self, server: &Arc<Server>) -> String {
        let users = Users::new(self.store.clone(), self.clock.clone());
        users.add(User::new("alice".parse().unwrap()), "secret".parse().unwrap()).await.unwrap();
        let response =
            send(server, post("/auth/app", "", r#"{"username":"alice","password":"secret"}"#))
                .await;
        response.headers()[header::SET_COOKIE].to_str().unwrap().split(';').next().unwrap().into()
    }
}

fn get(path: &str, cookie: &str) -> Request {
    Request::get(path).header(header::COOKIE, cookie).body(Body::empty()).unwrap()
}

fn post(path: &str, cookie: &str, body: &str) -> Request {
    let request = Request::post(path).header(header::COOKIE, cookie);
    request.header(header::CONTENT_TYPE, "application/json").body(body.to_owned().into()).unwrap()
}

async fn send(server: &Arc<Server>, request: Request) -> Response {
    TowerToHyperService::new(server.public_routes()).call(request).await.unwrap()
}

#[tokio::test]
async fn an_entry_made_for_it_takes_another_sites_raw_body_up_to_its_limit() {
    let server = World::default().server();
    let foreign = |path, length| {
        let mut request = post(path, "", &"[".repeat(length));
        request.headers_mut().insert("sec-fetch-site", HeaderValue::from_static("cross-site"));
        send(&server, request)
    };
    for length in [3, RAW_LIMIT] {
        let body = foreign("/auth/partner", length).await.into_body();
        assert_eq!(axum::body::to_bytes(body, 100).await.unwrap(), length.to_string());
    }
    assert_eq!(foreign("/auth/partner", RAW_LIMIT + 1).await.status(), 413);
    assert_eq!(foreign("/auth/app", RAW_LIMIT).await.status(), 403);
}

#[tokio::test]
async fn a_failing_store_is_503_everywhere_until_it_is_back() {
    let world = World::default();
    let server = world.server();
    let cookie = world.log_in(&server).await;
    for (is_down, status) in [(true, 503), (false, 200)] {
        world.store.is_down.store(is_down, Ordering::SeqCst);
        for path in ["/verify/app", "/auth/app", "/readyz"] {
            assert_eq!(send(&server, get(path, &cookie)).await.status(), status, "{path}");
        }
        assert_eq!(send(&server, get("/healthz", "")).await.status(), 200);
    }
}

#[tokio::test]
async fn a_session_that_is_held_up_is_429_and_still_verifies() {
    let world = World::default();
    let server = world.server();
    let cookie = world.log_in(&server).await;
    tokio::select! {
        _ = send(&server, post("/auth/partner", &cookie, "hang")) => panic!("it hangs"),
        () = world.probe.has_hung.notified() => {}
    }
    let response = send(&server, get("/auth/app", &cookie)).await;
    assert!(response.status() == 429 && response.headers().contains_key(header::RETRY_AFTER));
    assert_eq!(send(&server, get("/verify/app", &cookie)).await.status(), 200);
}

#[tokio::test]
async fn a_full_server_is_503_for_flows_and_still_verifies() {
    let world = World::default();
    let server = world.server();
    let cookie = world.log_in(&server).await;
    let _all = server.running.acquire_many(MAX_RUNNING).await.unwrap();
    let response = send(&server, get("/auth/app", "")).await;
    assert!(response.status() == 503 && response.headers().contains_key(header::RETRY_AFTER));
    assert_eq!(send(&server, get("/verify/app", &cookie)).await.status(), 200);
}

#[tokio::test]
async fn a_state_that_panics_is_500() {
    let server = World::default().server();
    assert_eq!(send(&server, post("/auth/partner", "", "panic")).await.status(), 500);
    assert_eq!(server.running.available_permits(), MAX_RUNNING as usize);
}

#[tokio::test]
async fn stopping_saves_the_activity_that_verify_has_seen() {
    let world = World::default();
    let server = world.server();
    let cookie = world.log_in(&server).await;
    world.clock.advance(Duration::from_secs(10));
    assert_eq!(send(&server, get("/verify/app", &cookie)).await.status(), 200);
    let release = Release { server, public: Router::new(), admin: Router::new() };
    Live::new(release).run(Vec::new(), async {}).await;

    world.clock.advance(Duration::from_secs(995));
    assert_eq!(send(&world.server(), get("/verify/app", &cookie)).await.status(), 200);
}
