//! `/auth/{domain}/link/{id}`: the link in a code's message. It runs no flow and changes nothing,
//! so a mail scanner may follow it.

use std::sync::Arc;

use authgraph_engine::run::{Engine, Refusal};
use authgraph_services::delivery::{LINK_VARIABLE, LinkTarget};
use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use axum::response::Response;
use http::StatusCode;
use http::request::Parts;

use crate::http::request::{Visit, cookies};
use crate::http::response::headers;
use crate::http::response::problem::Problem;
use crate::http::server::Server;

pub(crate) async fn follow(
    State(server): State<Arc<Server>>,
    route: Result<Path<(String, String)>, PathRejection>,
    head: Parts,
) -> Response {
    let visit = Visit::new(&server, &head);
    let found = route.ok().and_then(|Path(route)| Some((server.flow_of(&route.0)?, route)));
    let Some((flow, (domain, id))) = found else { return Problem::NotFound.respond(&visit, None) };
    let answered = answer(&visit, &flow.engine, &domain, &id).await;
    answered.unwrap_or_else(|problem| problem.respond(&visit, Some(&flow.engine)))
}

async fn answer(
    visit: &Visit<'_>,
    engine: &Engine,
    domain: &str,
    id: &str,
) -> Result<Response, Problem> {
    let session = cookies::session(visit, engine).await?;
    let pending = engine.pending_variable(domain, session.as_ref(), LINK_VARIABLE).await?;
    let Server { store, clock, .. } = visit.server;
    let target = LinkTarget::of(id, pending.as_deref(), &**store, clock.now()).await;
    match target.map_err(Refusal::from)? {
        // The browser carries the fragment over to that page.
        LinkTarget::Page(page) => headers::with_location(StatusCode::SEE_OTHER, &page),
        LinkTarget::OtherBrowser => Err(Problem::LinkOfOtherBrowser),
        LinkTarget::Gone => Err(Problem::LinkGone),
    }
}
