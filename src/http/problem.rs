//! Why a request was not run, and how a client is told.

use std::time::Duration;

use authgraph_engine::dictionary::{Dictionary, Phrase, phrases as shared};
use authgraph_engine::flow::Method;
use authgraph_engine::run::{Engine, Refusal, Request, Verb};
use axum::response::{IntoResponse, Response};
use http::{HeaderValue, StatusCode, header};

use super::fields::Query;
use super::visit::{Format, Visit};
use super::{cookies, headers, json, phrases};

/// A reason to refuse a request. It holds nothing that the client sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Problem {
    Malformed(&'static str),
    ForbiddenRedirect,
    /// An OAuth request that cannot be answered at a client's address.
    UnknownClient(&'static str),
    CrossOrigin,
    NotFound,
    MethodNotAllowed,
    TooSlow,
    TooLarge,
    UnsupportedType,
    Busy,
    /// With how long to wait.
    TooManyFailures(Duration),
    TooManyLogins(Duration),
    Internal,
    Unavailable,
}

/// A problem in words.
pub(super) struct Explanation {
    pub(super) status: StatusCode,
    /// For programs.
    pub(super) reason: &'static str,
    /// For users, in their language.
    pub(super) title: &'static Phrase,
    pub(super) message: &'static Phrase,
    /// For whoever builds the client.
    pub(super) detail: &'static str,
}

impl Problem {
    /// Logs a fault of our own, of which the client learns nothing.
    pub(super) fn internal(cause: impl std::fmt::Display) -> Self {
        tracing::error!("cannot answer: {cause}");
        Self::Internal
    }

    /// The response, in the texts of `engine`'s flow or else of the first.
    pub(super) fn respond(self, visit: &Visit<'_>, engine: Option<&Engine>) -> Response {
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
            Format::Html => visit.server.pages.problem(&explanation, texts).unwrap_or_else(|_| {
                headers::protect(explanation.detail.into_response(), headers::INERT)
            }),
        };
        *response.status_mut() = explanation.status;
        if let Some(seconds) = self.seconds_to_wait() {
            response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from(seconds));
        }
        response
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

    pub(super) fn explain(self) -> Explanation {
        use StatusCode as Code;
        use phrases::{BAD_REQUEST, BUSY, FOREIGN_FORM, FOREIGN_LINK, NOT_FOUND, TOO_LARGE};
        let (status, reason, message, detail) = match self {
            Self::Malformed(detail) => (Code::BAD_REQUEST, "malformed", &BAD_REQUEST, detail),
            Self::ForbiddenRedirect => (
                Code::BAD_REQUEST,
                "forbidden-redirect",
                &FOREIGN_LINK,
                "the address to go to is no path or allowed origin, or is too long",
            ),
            Self::UnknownClient(detail) => {
                (Code::BAD_REQUEST, "unknown-client", &FOREIGN_LINK, detail)
            }
            Self::CrossOrigin => (
                Code::FORBIDDEN,
                "cross-origin",
                &FOREIGN_FORM,
                "`Sec-Fetch-Site` or `Origin` shows another origin",
            ),
            Self::NotFound => (
                Code::NOT_FOUND,
                "not-found",
                &NOT_FOUND,
                "there is no such route, domain or entry",
            ),
            Self::MethodNotAllowed => (
                Code::METHOD_NOT_ALLOWED,
                "method-not-allowed",
                &BAD_REQUEST,
                "the route does not take this HTTP method",
            ),
            Self::TooSlow => {
                (Code::REQUEST_TIMEOUT, "too-slow", &BAD_REQUEST, "the body did not arrive in time")
            }
            Self::TooLarge => {
                (Code::PAYLOAD_TOO_LARGE, "too-large", &TOO_LARGE, "the body is over the limit")
            }
            Self::UnsupportedType => (
                Code::UNSUPPORTED_MEDIA_TYPE,
                "unsupported-type",
                &BAD_REQUEST,
                "the body must be application/x-www-form-urlencoded or application/json, uncompressed",
            ),
            Self::Busy => (
                Code::TOO_MANY_REQUESTS,
                "busy",
                &BUSY,
                "another request of this session is still running",
            ),
            Self::TooManyFailures(_) => (
                Code::TOO_MANY_REQUESTS,
                "too-many-failures",
                &phrases::TOO_MANY,
                "there were too many failed attempts from this address or for this name",
            ),
            Self::TooManyLogins(_) => (
                Code::TOO_MANY_REQUESTS,
                "too-many-logins",
                &phrases::TOO_MANY,
                "too many logins were begun and not finished",
            ),
            Self::Internal => (
                Code::INTERNAL_SERVER_ERROR,
                "internal",
                &shared::INTERNAL_ERROR,
                "the server's log has the cause",
            ),
            Self::Unavailable => (
                Code::SERVICE_UNAVAILABLE,
                "unavailable",
                &shared::INTERNAL_ERROR,
                "the server is overloaded, or a service that it needs has failed",
            ),
        };
        let title = match self {
            Self::NotFound => &phrases::NOT_FOUND_TITLE,
            Self::Busy | Self::Internal | Self::Unavailable => &phrases::UNAVAILABLE_TITLE,
            Self::TooManyFailures(_) | Self::TooManyLogins(_) => &phrases::TOO_MANY_TITLE,
            _ => &phrases::REFUSED_TITLE,
        };
        Explanation { status, reason, title, message, detail }
    }
}

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::UnknownDomain | Refusal::NoEntry => Self::NotFound,
            Refusal::CrossOrigin => Self::CrossOrigin,
            Refusal::Busy => Self::Busy,
            Refusal::TooManyFailures(wait) => Self::TooManyFailures(wait),
            Refusal::TooManyLogins(wait) => Self::TooManyLogins(wait),
            other => {
                tracing::error!("cannot answer: {other}");
                Self::Unavailable
            }
        }
    }
}

/// A request with just what the engine chooses a language by.
fn language_clues(visit: &Visit<'_>) -> Request {
    let mut request = Request::new("", Method::Authenticate, Verb::Get);
    request.inargs = Query::parse(visit.head.uri.query()).unwrap_or_default().fields.0;
    request.headers = visit.head.headers.clone();
    request.cookies = cookies::for_flow(&visit.head.headers);
    request
}
