//! `/auth/{domain}`: an HTTP request becomes the engine's, and runs.

pub(super) mod forms;
pub(super) mod handshake;
pub(super) mod link;
pub(super) mod sealed;
pub(super) mod socket;
pub(super) mod submission;

use std::sync::Arc;
use std::time::Instant;

use authgraph_engine::flow::Method;
use authgraph_engine::run::{
    AUDIT, AccessRequirement, Engine, Refusal, Reply, Request, Site, Verb,
};
use axum::body::Body;
use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use axum::response::Response;
use forms::Markers;
use http::request::Parts;
use serde::Deserialize;
use submission::{RunStatus, Submission};
use tracing::Instrument;

use super::request::address::EntryLink;
use super::request::body::{self, Content};
use super::request::fields::{Fields, Query};
use super::request::{Visit, cookies};
use super::response::problem::Problem;
use super::response::{self, ResponseContext};
use super::server::{ServedFlow, Server};

/// The segments of the path.
#[derive(Deserialize)]
pub(crate) struct Route {
    domain: String,
    method: Option<Method>,
}

pub(crate) async fn run(
    State(server): State<Arc<Server>>,
    route: Result<Path<Route>, PathRejection>,
    request: axum::extract::Request,
) -> Response {
    detached(server.clone(), request, |head, body| async move {
        let visit = Visit::new(&server, &head);
        let found =
            route.ok().and_then(|Path(route)| Some((server.flow_of(&route.domain)?, route)));
        let Some((flow, route)) = found else { return Problem::NotFound.respond(&visit, None) };
        let answered = answer(&visit, flow, &route, body).await;
        answered.unwrap_or_else(|problem| problem.respond(&visit, Some(&flow.engine)))
    })
    .await
}

/// Runs a handler in a task of its own, since hyper drops one whose client has gone. A browser
/// drops the first request of a double click, and the second needs its answer.
pub(crate) async fn detached<F: Future<Output = Response> + Send + 'static>(
    server: Arc<Server>,
    request: axum::extract::Request,
    handler: impl FnOnce(Parts, Body) -> F,
) -> Response {
    let (head, body) = request.into_parts();
    // On the heap, since spawning copies a task several times and this one is large.
    let task = tokio::spawn(Box::pin(handler(head.clone(), body)).in_current_span());
    task.await.unwrap_or_else(|_| {
        Problem::internal("a state panicked").respond(&Visit::new(&server, &head), None)
    })
}

async fn answer(
    visit: &Visit<'_>,
    flow: &ServedFlow,
    route: &Route,
    body: Body,
) -> Result<Response, Problem> {
    let mut query = Query::parse(visit.head.uri.query())?;
    let markers = Markers::of_query(visit, &mut query.fields)?;
    if let Some(page) = submission::page_put_aside(visit, &markers).await? {
        return Ok(page);
    }
    let (domain, method) = (&route.domain, route.method.unwrap_or(Method::Authenticate));
    let mut request = describe(visit, domain, method, &query)?;
    request.session = cookies::session(visit, &flow.engine).await?;
    let markers = complete(visit, flow, &mut request, markers, body).await?;
    let entry = EntryLink {
        domain,
        method,
        return_to: None,
        requirement: &AccessRequirement::default(),
        language: None,
    };
    let path = entry.path(&visit.server.options.public_url);
    let submission = Submission::new(visit, &flow.engine, &request, &markers, &path);
    let run = async {
        let sent = Fields(request.inargs.clone());
        let reply = run_flow(visit.server, &flow.engine, request).await?;
        let language_input = flow.engine.graph().settings.language_input.as_str();
        let link = EntryLink {
            return_to: reply.return_to.as_deref(),
            requirement: &reply.requirement,
            language: query.fields.get(language_input).map(|_| (language_input, &*reply.language)),
            ..entry
        };
        let context =
            ResponseContext { visit, flow, reply: &reply, link, action: None, sent: &sent };
        Ok((response::to(&context), RunStatus::of(&reply)))
    };
    submission.answer(run).await
}

/// Adds what a POST carries, and what a browser says of its page. Gives the markers that count.
pub(crate) async fn complete(
    visit: &Visit<'_>,
    flow: &ServedFlow,
    request: &mut Request,
    of_query: Markers,
    body: Body,
) -> Result<Markers, Problem> {
    if request.verb != Verb::Post {
        request.browser = of_query.browser(visit, request);
        return Ok(of_query);
    }
    let intake = flow.engine.intake(&request.domain, request.method)?;
    if request.site == Site::Foreign && !intake.cross_origin {
        tracing::info!(
            target: AUDIT,
            event = "refused",
            reason = %Refusal::CrossOrigin,
            domain = request.domain,
            flow_version = flow.engine.graph().version,
            client = request.client_address.map(tracing::field::display),
        );
        return Err(Refusal::CrossOrigin.into());
    }
    let Content { mut fields, raw } = body::read(visit, body, intake, &flow.list_fields).await?;
    let markers = Markers::of_body(visit, &mut fields)?;
    request.browser = markers.browser(visit, request);
    // The body comes last, so that a crafted link cannot replace what the user typed.
    request.inargs.extend(fields.0);
    request.body = raw;
    Ok(markers)
}

/// The engine's request, as far as the head tells. It has no session yet.
pub(crate) fn describe(
    visit: &Visit<'_>,
    domain: &str,
    method: Method,
    query: &Query,
) -> Result<Request, Problem> {
    let head = visit.head;
    let verb = if head.method == http::Method::POST { Verb::Post } else { Verb::Get };
    let mut request = Request::new(domain, method, verb);
    if let Some(address) = query.fields.get("rd").filter(|address| !address.is_empty()) {
        request.return_to = Some(visit.permit_return(address).ok_or(Problem::ForbiddenRedirect)?);
    }
    request.site = visit.site();
    request.scheme = visit.scheme();
    request.inargs = query.inargs();
    request.headers = visit.forwarded.believable_headers();
    request.cookies = cookies::for_flow(visit);
    request.url = public_url(visit);
    request.requirement = query.requirement.clone();
    request.client_address = visit.forwarded.client_address();
    Ok(request)
}

fn public_url(visit: &Visit<'_>) -> String {
    let origin = visit.origin();
    let (path, query) = (visit.head.uri.path(), forms::plain_query(visit));
    let prefix = visit.server.options.public_url.prefix();
    let has_prefix = path.strip_prefix(prefix).is_some_and(|rest| rest.starts_with("/auth/"));
    let stripped = if has_prefix { "" } else { prefix };
    format!("{}{stripped}{path}{query}", origin.map_or("", |origin| origin.as_str()))
}

/// Call it only from a [`detached`] handler, or the session may stay held.
pub(crate) async fn run_flow(
    server: &Server,
    engine: &Engine,
    request: Request,
) -> Result<Reply, Problem> {
    let _permit = server.running.try_acquire().map_err(|_| Problem::Unavailable)?;
    let (domain, method, start) = (request.domain.clone(), request.method, Instant::now());
    let reply = Box::pin(engine.handle(request)).await;
    server.metrics.count_turn(&domain, method, reply.as_ref().ok(), start.elapsed());
    Ok(reply?)
}
