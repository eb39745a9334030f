//! The reasons not to run a request.

use std::time::Duration;

use crate::store::StoreError;

/// Why a request was not run. Nobody was let in, and the session is as it was.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The flow has no Domain of that name.
    #[error("there is no such domain")]
    UnknownDomain,
    /// The Domain has no Entry for the request.
    #[error("the domain has no entry for this request")]
    NoEntry,
    /// Another site's page posted to an entry that is not made for it.
    #[error("a form from another origin is not accepted")]
    CrossOrigin,
    /// Another request of the same session is taking too long.
    #[error("another request of this session is still running")]
    Busy,
    /// The address or the user has failed too often, and may try again after this long.
    #[error("too many failures")]
    TooManyFailures(Duration),
    /// Too many logins were left unfinished. A new one may start after this long.
    #[error("too many unfinished logins")]
    TooManyLogins(Duration),
    /// The store or another service failed. The text is for the log.
    #[error("{0}")]
    Unavailable(String),
}

impl From<StoreError> for Refusal {
    fn from(error: StoreError) -> Self {
        Self::Unavailable(format!("the store failed: {error}"))
    }
}
