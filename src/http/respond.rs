//! The engine's reply becomes a page, JSON, a redirect, or a state's own answer.

use authgraph_engine::run::{Answer, Ending};
use axum::response::{IntoResponse, Response};
use http::StatusCode;

use super::onward::{Onward, onward};
use super::problem::Problem;
use super::scene::Scene;
use super::server::ServedFlow;
use super::socket::Topics;
use super::visit::Format;
use super::{cookies, headers, json, pages};

pub(super) fn to(scene: &Scene<'_>) -> Response {
    let Scene { visit, flow, reply, .. } = *scene;
    let response = match &reply.answer {
        Some(answer) => Ok(relay(answer, flow)),
        None => present(scene),
    };
    // The reply has taken effect in the store, so its cookie goes out whatever else failed.
    let mut response =
        response.unwrap_or_else(|problem| problem.respond(visit, Some(&flow.engine)));
    for (name, value) in &reply.headers {
        // The server's own headers protect the page, so a flow adds to them and replaces none.
        if name == http::header::SET_COOKIE || !response.headers().contains_key(name) {
            response.headers_mut().append(name, value.clone());
        }
    }
    cookies::write(&reply.cookie, visit, &mut response);
    if let Some((_, tag)) = scene.link.language.filter(|_| reply.frame.page.is_some()) {
        cookies::keep_language(tag, visit, &mut response);
    }
    response
}

fn relay(answer: &Answer, flow: &ServedFlow) -> Response {
    let mut response = Response::new(answer.body.clone().into());
    *response.status_mut() = answer.status;
    *response.headers_mut() = answer.headers.clone();
    response.extensions_mut().insert(Topics(answer.topics.clone()));
    headers::protect(response, flow.form_targets.policy_for_answers())
}

fn present(scene: &Scene<'_>) -> Result<Response, Problem> {
    let Scene { visit, reply, .. } = *scene;
    let onward = onward(visit, reply)?;
    let is_refused = reply.stale || reply.ending == Ending::Error;
    let usual = if is_refused { StatusCode::UNAUTHORIZED } else { StatusCode::OK };
    let status = reply.http_status.filter(|_| !reply.stale).unwrap_or(usual);
    Ok(match (visit.format(), onward) {
        (Format::Json, onward) => {
            // A client of the API would follow a 3xx, and lose the body.
            let status = if status.is_redirection() { usual } else { status };
            (status, json::reply(reply, &onward, scene.texts())).into_response()
        }
        (Format::Html, Onward::Redirect(address)) => {
            let status = if status.is_redirection() { status } else { StatusCode::SEE_OTHER };
            headers::with_location(status, &address)?
        }
        (Format::Html, Onward::Post(address, fields)) => {
            let status = reply.http_status.unwrap_or(StatusCode::OK);
            (status, pages::transfer(scene, &address, fields)?).into_response()
        }
        (Format::Html, Onward::Stay) => (status, pages::gui(scene)?).into_response(),
    })
}
