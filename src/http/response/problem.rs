//! Why a request was not run, and the words for it.

use std::time::Duration;

use authgraph_engine::dictionary::{Phrase, phrases as shared};
use authgraph_engine::run::Refusal;
use http::StatusCode;

use super::phrases;

/// A reason to refuse a request. It holds nothing that the client sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Problem {
    Malformed(&'static str),
    ForbiddenRedirect,
    /// An OAuth request that cannot be answered at a client's address.
    UnknownClient(&'static str),
    CrossOrigin,
    /// The browser has not kept the session cookie.
    NoCookie,
    /// The link in a code's message, in a browser that has not asked for that code.
    LinkOfOtherBrowser,
    LinkGone,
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
pub(crate) struct Explanation {
    pub(crate) status: StatusCode,
    /// For programs.
    pub(crate) reason: &'static str,
    /// For users, in their language.
    pub(crate) title: &'static Phrase,
    pub(crate) message: &'static Phrase,
    /// For whoever builds the client.
    pub(crate) detail: &'static str,
}

impl Problem {
    /// Logs a fault of our own, of which the client learns nothing.
    pub(crate) fn internal(cause: impl std::fmt::Display) -> Self {
        tracing::error!("cannot answer: {cause}");
        Self::Internal
    }

    pub(crate) fn explain(self) -> Explanation {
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
            Self::NoCookie => (
                Code::BAD_REQUEST,
                "no-cookie",
                &phrases::NO_COOKIE,
                "the browser did not send back the session cookie that it was just given",
            ),
            Self::LinkOfOtherBrowser => (
                Code::FORBIDDEN,
                "other-browser",
                &phrases::LINK_ELSEWHERE,
                "this browser's session is not waiting for the link's code",
            ),
            Self::LinkGone => (
                Code::GONE,
                "link-gone",
                &phrases::LINK_GONE,
                "the link's code is used, replaced or expired",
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
            Self::LinkOfOtherBrowser => &phrases::LINK_ELSEWHERE_TITLE,
            Self::LinkGone => &phrases::LINK_GONE_TITLE,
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
