//! The HTTP client of the states that call a service, set up by their `httpclient.*` properties.
//!
//! It follows no redirect, repeats no request, takes no proxy from the environment, and caps the
//! time and size of each exchange. Its errors hold no URL, header or body, so they can be logged.

mod address;
mod client;
mod content;
mod request;
mod tls;

use std::error::Error;

use address::VARIABLE_HOST;
pub use address::{UrlTemplate, host, is_loopback};
use authgraph_engine::source::Lint;
pub use client::{HttpClient, MILLISECONDS, PORT, StandIn, basic_credentials, check_needs};
pub use content::{ContentType, FORM};
pub use request::{RenderedRequest, RequestNames, RequestTemplate, Statuses, one_line};
pub use tls::{OnDemand, Tls, Verification};

/// The lints that this module declares.
pub static LINTS: &[&Lint] = &[&VARIABLE_HOST];

/// Why an exchange gave no response.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum HttpError {
    /// The request cannot be made.
    #[error("cannot make the request: {0}")]
    Request(String),
    /// No connection came about, so the service has seen nothing.
    #[error("cannot connect: {0}")]
    Connect(String),
    /// The service took too long, and may have acted.
    #[error("the service did not answer in time")]
    Timeout,
    /// The response is larger than this many bytes.
    #[error("the response is larger than {0} bytes")]
    TooLarge(u64),
    /// The exchange broke off.
    #[error("the exchange broke off: {0}")]
    Broken(String),
}

fn classify(error: reqwest::Error) -> HttpError {
    if error.is_connect() {
        HttpError::Connect(root_cause(error))
    } else if error.is_timeout() {
        HttpError::Timeout
    } else if error.is_builder() {
        HttpError::Request(root_cause(error))
    } else {
        HttpError::Broken(root_cause(error))
    }
}

/// The telling part of an error. The URL is left out, as it may hold secrets.
fn root_cause(error: reqwest::Error) -> String {
    let error = error.without_url();
    let chain = std::iter::successors(Some(&error as &dyn Error), |&error| error.source());
    chain.last().map(ToString::to_string).unwrap_or_default()
}
