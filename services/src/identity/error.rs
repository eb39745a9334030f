//! Why something was not done. A wrong password or code is no error.

use authgraph_engine::identity::UserId;
use authgraph_engine::run::Fault;
use authgraph_engine::store::StoreError;

use super::hash::HashError;
use super::hashers::HashersError;
use super::{ValueError, Violation};
use crate::http_client::HttpError;

/// A request about users was not carried out. No message holds a secret.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum UserError {
    /// Nobody has that name or id.
    #[error("there is no such user")]
    Unknown,
    /// The name or id is this user's, perhaps in another spelling.
    #[error("the user `{0}` already exists")]
    Exists(UserId),
    /// The user is blocked or removed.
    #[error("the user is not active")]
    NotActive,
    /// The definitions list organizations, and not this one.
    #[error("no organization `{}` is defined", .0.escape_debug())]
    UnknownOrganization(String),
    /// The definitions have no credential of this name.
    #[error("no credential `{}` is defined", .0.escape_debug())]
    UnknownCredentialDefinition(String),
    /// The definitions have no OTP of this name.
    #[error("no OTP `{}` is defined", .0.escape_debug())]
    UnknownOtpDefinition(String),
    /// The user lacks the credential.
    #[error("the user has no such credential")]
    NoCredential,
    /// The credential is blocked.
    #[error("the credential is not active")]
    CredentialNotActive,
    /// There is no such code, or it is another user's or operation's.
    #[error("there is no such OTP")]
    NoOtp,
    /// A code was sent a moment ago. The next one may go in this many seconds.
    #[error("a code was just sent; the next one may go in {0} s")]
    TooSoon(u64),
    /// A name or password breaks these rules of its policy.
    #[error("{}", .0.iter().map(Violation::to_string).collect::<Vec<_>>().join("; "))]
    Refused(Vec<Violation>),
    /// A value cannot be used, for this reason.
    #[error("{0}")]
    Invalid(String),
    /// The definitions do not provide for it, for this reason.
    #[error("{0}")]
    Misconfigured(String),
    /// Something could not be encrypted or decrypted, for this reason.
    #[error("{0}")]
    Encryption(String),
    /// A hash or a random value could not be made or checked, for this reason.
    #[error("{0}")]
    Internal(String),
    /// There is too much to do just now, for this reason.
    #[error("{0}")]
    Busy(String),
    /// The Data Adapter failed.
    #[error("the Data Adapter failed: {0}")]
    Adapter(#[from] AdapterError),
    /// The store failed.
    #[error("the store failed: {0}")]
    Store(#[from] StoreError),
}

impl UserError {
    pub(super) fn internal(cause: impl ToString) -> Self {
        Self::Internal(cause.to_string())
    }

    pub(super) fn invalid(cause: impl ToString) -> Self {
        Self::Invalid(cause.to_string())
    }

    pub(super) fn contended() -> Self {
        Self::Busy("someone else made a change at the same moment; try again".into())
    }
}

impl From<ValueError> for UserError {
    fn from(error: ValueError) -> Self {
        Self::invalid(error)
    }
}

impl From<HashError> for UserError {
    fn from(error: HashError) -> Self {
        Self::internal(error)
    }
}

impl From<HashersError> for UserError {
    fn from(error: HashersError) -> Self {
        Self::Busy(error.to_string())
    }
}

impl From<HashersError> for Fault {
    fn from(error: HashersError) -> Self {
        UserError::from(error).into()
    }
}

impl From<UserError> for Fault {
    fn from(error: UserError) -> Self {
        match error {
            UserError::Busy(_) | UserError::Adapter(_) | UserError::Store(_) => {
                Self::Unavailable(error.to_string())
            }
            _ => Self::internal(error),
        }
    }
}

/// The Data Adapter gave no usable answer. The message holds nothing of the exchange.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum AdapterError {
    /// There was no response.
    #[error(transparent)]
    Http(#[from] HttpError),
    /// It answered with this error code, such as `USER_NOT_FOUND`.
    #[error("it answered {0}")]
    Refused(String),
    /// Its response, of this status, is not what the protocol says.
    #[error("its response with status {0} is malformed")]
    Malformed(u16),
}
