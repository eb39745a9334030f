//! The engine's reply becomes a page, JSON, a redirect, or a state's own answer.

pub(super) mod headers;
pub(super) mod json;
pub(super) mod phrases;
pub(super) mod problem;
pub(super) mod refuse;

use authgraph_engine::dictionary::Texts;
use authgraph_engine::run::{Answer, Destination, Ending, Notice, Reply, Transfer};
use axum::response::{IntoResponse, Response};
use http::StatusCode;
use problem::Problem;

use super::auth::socket::Topics;
use super::pages;
use super::request::address::EntryLink;
use super::request::fields::Fields;
use super::request::{Format, Visit, cookies};
use super::server::ServedFlow;

pub(crate) fn to(context: &ResponseContext<'_>) -> Response {
    let ResponseContext { visit, flow, reply, .. } = *context;
    let response = match &reply.answer {
        Some(answer) => Ok(relay(answer, flow)),
        None => present(context),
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
    if let Some(cookie) = &reply.device_cookie {
        cookies::remember_device(cookie, visit, &mut response);
    }
    if let Some((_, tag)) = context.link.language.filter(|_| reply.frame.page.is_some()) {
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

fn present(context: &ResponseContext<'_>) -> Result<Response, Problem> {
    let ResponseContext { visit, reply, .. } = *context;
    let onward = onward(visit, reply)?;
    let is_refused = reply.stale || reply.ending == Ending::Error;
    let usual = if is_refused { StatusCode::UNAUTHORIZED } else { StatusCode::OK };
    let status = reply.http_status.filter(|_| !reply.stale).unwrap_or(usual);
    Ok(match (visit.format(), onward) {
        (Format::Json, onward) => {
            // A client of the API would follow a 3xx, and lose the body.
            let status = if status.is_redirection() { usual } else { status };
            (status, json::reply(reply, &onward, context.texts())).into_response()
        }
        (Format::Html, Onward::Redirect(address)) => {
            let status = if status.is_redirection() { status } else { StatusCode::SEE_OTHER };
            headers::with_location(status, &address)?
        }
        (Format::Html, Onward::Post(address, fields)) => {
            let status = reply.http_status.unwrap_or(StatusCode::OK);
            (status, pages::transfer(context, &address, fields)?).into_response()
        }
        (Format::Html, Onward::Stay) => (status, pages::gui(context)?).into_response(),
    })
}

/// The address has been checked.
pub(crate) enum Onward<'a> {
    Stay,
    Redirect(String),
    Post(String, &'a [(String, String)]),
}

pub(crate) fn onward<'a>(visit: &Visit<'_>, reply: &'a Reply) -> Result<Onward<'a>, Problem> {
    let check = |destination: &Destination| match destination {
        Destination::Fixed(address) => Ok(address.clone()),
        Destination::Chosen(address) => visit.permit(address).ok_or(Problem::ForbiddenRedirect),
    };
    Ok(match (&reply.transfer, &reply.return_to) {
        (Some(Transfer::Redirect(destination)), _) => Onward::Redirect(check(destination)?),
        (Some(Transfer::Form(destination, fields)), _) => Onward::Post(check(destination)?, fields),
        (Some(_), _) => return Err(Problem::internal("the kind of transfer is unknown")),
        // The page that was wanted would only send the user here again.
        (None, _) if reply.frame.notice == Some(Notice::Cancelled) => {
            let origin = reply.frame.referrer.as_deref().and_then(|address| visit.permit(address));
            origin.map_or(Onward::Stay, Onward::Redirect)
        }
        (None, Some(address)) if matches!(reply.ending, Ending::Login | Ending::Logout) => {
            Onward::Redirect(address.clone())
        }
        (None, _) => Onward::Stay,
    })
}

/// A reply, and the request that it answers.
#[derive(Clone, Copy)]
pub(crate) struct ResponseContext<'a> {
    pub(crate) visit: &'a Visit<'a>,
    pub(crate) flow: &'a ServedFlow,
    pub(crate) reply: &'a Reply,
    /// The entry that was asked for.
    pub(crate) link: EntryLink<'a>,
    /// The path and query at which the flow goes on, if that is not its entry.
    pub(crate) action: Option<&'a str>,
    pub(crate) sent: &'a Fields,
}

impl<'a> ResponseContext<'a> {
    pub(crate) fn texts(&self) -> Texts<'a> {
        self.flow.engine.graph().dictionary.texts(&self.reply.language)
    }

    /// Whether the page is there to be answered.
    pub(crate) fn has_form(&self) -> bool {
        self.reply.ending == Ending::Wait && self.reply.frame.notice != Some(Notice::Replaced)
    }
}
