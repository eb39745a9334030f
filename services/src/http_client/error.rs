//! Why a call failed, in words that can be logged.

use std::error::Error;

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

pub(super) fn classify(error: reqwest::Error) -> HttpError {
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
pub(super) fn root_cause(error: reqwest::Error) -> String {
    let error = error.without_url();
    let chain = std::iter::successors(Some(&error as &dyn Error), |&error| error.source());
    chain.last().map(ToString::to_string).unwrap_or_default()
}
