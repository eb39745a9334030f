//! `/auth/{domain}`: an HTTP request becomes the engine's, and runs.

use std::sync::Arc;
use std::time::Instant;

use authgraph_engine::flow::Method;
use authgraph_engine::run::{AUDIT, Engine, Refusal, Reply, Request, Site, Verb};
use axum::body::Body;
use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use axum::response::Response;
use serde::Deserialize;
use tracing::Instrument;

use super::address::EntryLink;
use super::body::{self, Content};
use super::cookies::{self, SessionCookie};
use super::fields::{Fields, Query};
use super::problem::Problem;
use super::respond;
use super::scene::Scene;
use super::server::{ServedFlow, Server};
use super::visit::Visit;

/// The segments of the path.
#[derive(Deserialize)]
pub(super) struct Route {
    domain: String,
    method: Option<Method>,
}

pub(super) async fn run(
    State(server): State<Arc<Server>>,
    route: Result<Path<Route>, PathRejection>,
    request: axum::extract::Request,
) -> Response {
    let (head, body) = request.into_parts();
    let visit = Visit::new(&server, &head);
    let found = route.ok().and_then(|Path(route)| Some((server.flow_of(&route.domain)?, route)));
    let Some((flow, route)) = found else { return Problem::NotFound.respond(&visit, None) };
    let answered = answer(&visit, flow, &route, body).await;
    answered.unwrap_or_else(|problem| problem.respond(&visit, Some(&flow.engine)))
}

async fn answer(
    visit: &Visit<'_>,
    flow: &ServedFlow,
    route: &Route,
    body: Body,
) -> Result<Response, Problem> {
    let query = Query::parse(visit.head.uri.query())?;
    let method = route.method.unwrap_or(Method::Authenticate);
    let mut request = describe(visit, &route.domain, method, &query)?;
    add_body(visit, flow, &mut request, body).await?;
    let sent = Fields(request.inargs.clone());
    let reply = run_to_end(visit.server, &flow.engine, request).await?;
    let language_input = flow.engine.graph().settings.language_input.as_str();
    let link = EntryLink {
        domain: &route.domain,
        method,
        return_to: reply.return_to.as_deref(),
        demand: &reply.demand,
        language: query.fields.get(language_input).map(|_| (language_input, &*reply.language)),
    };
    Ok(respond::to(&Scene { visit, flow, reply: &reply, link, action: None, sent: &sent }))
}

/// Adds what a POST carries.
pub(super) async fn add_body(
    visit: &Visit<'_>,
    flow: &ServedFlow,
    request: &mut Request,
    body: Body,
) -> Result<(), Problem> {
    if request.verb == Verb::Post {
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
        let Content { fields, raw } = body::read(visit, body, intake, &flow.list_fields).await?;
        // The body comes last, so that a crafted link cannot replace what the user typed.
        request.inargs.extend(fields.0);
        request.body = raw;
    }
    Ok(())
}

/// The engine's request, as far as the head tells.
pub(super) fn describe(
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
    request.session = SessionCookie::read(&head.headers).id();
    request.inargs = query.inargs();
    request.headers = visit.forwarded.believable_headers();
    request.cookies = cookies::for_flow(&head.headers);
    request.url = public_url(visit);
    request.demand = query.demand.clone();
    request.client_address = visit.forwarded.client_address();
    Ok(request)
}

fn public_url(visit: &Visit<'_>) -> String {
    let origin = visit.origin();
    let path = visit.head.uri.path_and_query().map_or("/", |path| path.as_str());
    let prefix = visit.server.options.public_url.prefix();
    let has_prefix = path.strip_prefix(prefix).is_some_and(|rest| rest.starts_with("/auth/"));
    let stripped = if has_prefix { "" } else { prefix };
    format!("{}{stripped}{path}", origin.map_or("", |origin| origin.as_str()))
}

/// Runs in a task of its own, since hyper drops a handler whose client has gone.
pub(super) async fn run_to_end(
    server: &Server,
    engine: &Engine,
    request: Request,
) -> Result<Reply, Problem> {
    let permit = server.running.clone().try_acquire_owned().map_err(|_| Problem::Unavailable)?;
    let (engine, metrics) = (engine.clone(), server.metrics.clone());
    let turn = async move {
        let _permit = permit;
        let (domain, method, start) = (request.domain.clone(), request.method, Instant::now());
        // On the heap, since spawning copies a task several times and this one is large.
        let reply = Box::pin(engine.handle(request)).await;
        metrics.count_turn(&domain, method, reply.as_ref().ok(), start.elapsed());
        Ok(reply?)
    };
    let task = tokio::spawn(turn.in_current_span());
    task.await.map_err(|_| Problem::internal("a state panicked"))?
}
