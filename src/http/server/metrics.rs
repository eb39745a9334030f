//! What the server counts, and `/metrics`. No label holds anything that a client chose.

use std::fmt;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use authgraph_engine::flow::{Graph, Method};
use authgraph_engine::run::{Ending, Reply};
use axum::Router;
use axum::extract::State;
use axum::response::IntoResponse;
use axum::routing::get;
use http::{StatusCode, header};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use super::{MAX_RUNNING, Server};
use crate::http::response::headers::NO_STORE;
use crate::http::response::problem::Problem;

/// No status code reaches it.
const STATUSES: usize = 1000;

const ROUTES: [&str; 6] = ["verify", "auth", "oauth", "probe", "admin", "other"];

const MEDIA_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Labels = Vec<(&'static str, String)>;

/// A group of paths.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Route {
    Verify,
    Auth,
    OAuth,
    Probe,
    Admin,
    Other,
}

/// What a process has counted, over all its reloads.
pub(crate) struct Metrics {
    registry: Registry,
    responses: Family<Labels, Counter>,
    /// The same by route and status, so that `/verify` counts without a lock or an allocation.
    response_shortcuts: Box<[OnceLock<Counter>]>,
    refusals: Family<Labels, Counter>,
    outcomes: Family<Labels, Counter>,
    results: Family<Labels, Counter>,
    durations: Family<Labels, Histogram>,
    reloads: Family<Labels, Counter>,
    is_current: Gauge,
    version: Family<Labels, Gauge>,
    running: Gauge,
    pub(crate) connections: Gauge,
}

impl Default for Metrics {
    fn default() -> Self {
        let mut registry = Registry::with_prefix("authgraph");
        let mut counter = |name, help| {
            let family = Family::default();
            registry.register(name, help, family.clone());
            family
        };
        let responses = counter("http_responses", "HTTP responses");
        let refusals = counter("refusals", "Requests that were not run");
        let outcomes = counter("flow_requests", "Requests to a flow, by where they left it");
        let results = counter("state_results", "Results that states gave");
        let reloads = counter("reloads", "Attempts to reload");
        let mut gauge = |name, help| {
            let gauge = Gauge::default();
            registry.register(name, help, gauge.clone());
            gauge
        };
        let is_current = gauge("last_reload_successful", "0 after a reload that was refused");
        let running = gauge("running_requests", "Requests inside flows and management calls");
        let connections = gauge("connections", "Open connections");
        let histogram: fn() -> _ = || Histogram::new(exponential_buckets(0.001, 2.0, 15));
        let (durations, version) = (Family::new_with_constructor(histogram), Family::default());
        registry.register("flow_duration_seconds", "Time in a flow", durations.clone());
        registry.register("flow_version", "1 for the version that new logins get", version.clone());
        is_current.set(1);
        Self {
            registry,
            responses,
            response_shortcuts: (0..ROUTES.len() * STATUSES).map(|_| OnceLock::new()).collect(),
            refusals,
            outcomes,
            results,
            durations,
            reloads,
            is_current,
            version,
            running,
            connections,
        }
    }
}

impl Metrics {
    pub(crate) fn count_reload(&self, is_accepted: bool) {
        let result = if is_accepted { "accepted" } else { "refused" };
        self.reloads.get_or_create(&labels([("result", result)])).inc();
        self.is_current.set(is_accepted.into());
    }

    pub(crate) fn count_response(&self, route: Route, status: StatusCode) {
        let shortcut =
            &self.response_shortcuts[route as usize * STATUSES + usize::from(status.as_u16())];
        let own = || labels([("route", ROUTES[route as usize]), ("status", status.as_str())]);
        shortcut.get_or_init(|| self.responses.get_or_create_owned(&own())).inc();
    }

    pub(crate) fn count_refusal(&self, reason: &'static str) {
        self.refusals.get_or_create(&labels([("reason", reason)])).inc();
    }

    /// A request that was refused has no reply. The flow has this `domain`.
    pub(crate) fn count_turn(
        &self,
        domain: &str,
        asked: Method,
        reply: Option<&Reply>,
        time: Duration,
    ) {
        if reply.is_some_and(|reply| reply.frame.is_shortcut) {
            return;
        }
        let outcome = match reply.map(|reply| reply.ending) {
            None => "refused",
            Some(Ending::Wait) => "wait",
            Some(Ending::Login) => "login",
            Some(Ending::Logout) => "logout",
            Some(_) => "error",
        };
        let method = reply.map_or(asked, |reply| reply.method).name();
        let own = labels([("domain", domain), ("method", method), ("outcome", outcome)]);
        self.outcomes.get_or_create(&own).inc();
        self.durations.get_or_create(&labels([("domain", domain)])).observe(time.as_secs_f64());
        for step in reply.iter().flat_map(|reply| &reply.path) {
            if let Some(result) = &step.result {
                self.result(domain, &step.state, result).inc();
            }
        }
    }

    /// Starts each result at 0, since an alert on a rate misses a series that begins at 1.
    pub(crate) fn announce<'a>(&self, graphs: impl Iterator<Item = &'a Graph>) {
        self.version.clear();
        for graph in graphs {
            self.version.get_or_create(&labels([("version", &graph.version)])).set(1);
            for domain in &graph.domains {
                for id in graph.reachable(domain.entries.iter().map(|entry| entry.state)) {
                    for result in &graph[id].description.results {
                        self.result(domain.name.as_str(), graph[id].name.as_str(), &result.name);
                    }
                }
            }
        }
    }

    /// All of it as OpenMetrics text, with the number of requests that are `running` now.
    pub(crate) fn encode(&self, running: i64) -> Result<String, fmt::Error> {
        self.running.set(running);
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry)?;
        Ok(text)
    }

    fn result(&self, domain: &str, state: &str, result: &str) -> Counter {
        let own = labels([("domain", domain), ("state", state), ("result", result)]);
        self.results.get_or_create_owned(&own)
    }
}

fn labels<const N: usize>(pairs: [(&'static str, &str); N]) -> Labels {
    pairs.into_iter().map(|(name, value)| (name, value.to_owned())).collect()
}

pub(crate) fn routes() -> Router<Arc<Server>> {
    Router::new().route("/metrics", get(scrape))
}

async fn scrape(State(server): State<Arc<Server>>) -> Result<impl IntoResponse, StatusCode> {
    let running = i64::from(MAX_RUNNING) - server.running.available_permits() as i64;
    let text = server
        .metrics
        .encode(running)
        .map_err(|error| Problem::internal(error).explain().status)?;
    Ok(([NO_STORE], [(header::CONTENT_TYPE, MEDIA_TYPE)], text))
}
