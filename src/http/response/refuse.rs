//! A problem becomes a page or JSON.

use authgraph_engine::dictionary::Dictionary;
use authgraph_engine::flow::Method;
use authgraph_engine::run::{Engine, Request, Verb};
use axum::response::{IntoResponse, Response};
use http::{HeaderValue, header};

use super::problem::Problem;
use super::{headers, json};
use crate::http::auth::forms;
use crate::http::request::fields::Query;
use crate::http::request::{Format, Visit, cookies};

impl Problem {
    /// The response, in the texts of `engine`'s flow or else of the first.
    pub(crate) fn respond(self, visit: &Visit<'_>, engine: Option<&Engine>) -> Response {
        let explanation = self.explain();
        tracing::debug!(
            reason = explanation.reason,
            detail = explanation.detail,
            "request refused"
        );
        visit.server.metrics.count_refusal(explanation.reason);
        let built_in = Dictionary::default();
        let engine = engine.or(visit.server.flows.first().map(|flow| &flow.engine));
        let texts = match engine {
            Some(engine) => engine.texts_for(&language_clues(visit)),
            None => built_in.texts("en"),
        };
        let mut response = match visit.format() {
            Format::Json => json::problem(&explanation, texts),
            Format::Html => {
                visit.server.pages.problem(&explanation, self.retry(visit), texts).unwrap_or_else(
                    |_| headers::protect(explanation.detail.into_response(), headers::INERT),
                )
            }
        };
        *response.status_mut() = explanation.status;
        if let Some(seconds) = self.seconds_to_wait() {
            response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from(seconds));
        }
        response
    }

    /// The address of the flow's page, where opening that may help.
    fn retry(self, visit: &Visit<'_>) -> Option<String> {
        let path = visit.head.uri.path();
        let is_of_flow = path.contains("/auth/") || path.ends_with("/oauth2/authorize");
        let may_pass = self.seconds_to_wait().is_some()
            || matches!(
                self,
                Self::CrossOrigin
                    | Self::TooSlow
                    | Self::TooLarge
                    | Self::Internal
                    | Self::NoCookie
            );
        // A query alone keeps the path, under whatever prefix the browser knows it.
        let query = forms::plain_query(visit);
        (is_of_flow && may_pass).then(|| if query.is_empty() { "?".into() } else { query })
    }

    fn seconds_to_wait(self) -> Option<u64> {
        match self {
            Self::Busy | Self::Unavailable => Some(2),
            Self::TooManyFailures(wait) | Self::TooManyLogins(wait) => {
                Some(wait.as_secs() + u64::from(wait.subsec_nanos() > 0))
            }
            _ => None,
        }
    }
}

/// A request with just what the engine chooses a language by.
fn language_clues(visit: &Visit<'_>) -> Request {
    let mut request = Request::new("", Method::Authenticate, Verb::Get);
    request.inargs = Query::parse(visit.head.uri.query()).unwrap_or_default().fields.0;
    request.headers = visit.head.headers.clone();
    request.cookies = cookies::for_flow(visit);
    request
}
