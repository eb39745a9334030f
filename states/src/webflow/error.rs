//! Why a request about an operation is refused.

use authgraph_engine::run::Fault;
use authgraph_engine::store::StoreError;

/// Why a request about an operation is refused. Nothing has changed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum OperationError {
    /// The request lacks something, or has a value that cannot be.
    #[error("{0}")]
    Malformed(String),
    /// The request does not fit the operation.
    #[error("{0}")]
    Invalid(String),
    /// No loaded flow defines operations of the name.
    #[error("no flow defines an operation of this name")]
    Undefined,
    /// The definitions list organizations, and not this one.
    #[error("there is no such organization")]
    UnknownOrganization,
    /// There is no operation with the id.
    #[error("there is no such operation")]
    NotFound,
    /// There is already an operation with the id.
    #[error("there is already an operation with this id")]
    Exists,
    /// The operation is done.
    #[error("the operation is already done")]
    Finished,
    /// The operation was canceled.
    #[error("the operation is already canceled")]
    Canceled,
    /// The operation has failed.
    #[error("the operation has already failed")]
    Failed,
    /// The store failed. The text is for the log.
    #[error("{0}")]
    Unavailable(String),
}

impl OperationError {
    /// Next Step's code for it.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Malformed(_) => "REQUEST_VALIDATION_FAILED",
            Self::Invalid(_) => "INVALID_REQUEST",
            Self::Undefined => "INVALID_CONFIGURATION",
            Self::UnknownOrganization => "ORGANIZATION_NOT_FOUND",
            Self::NotFound => "OPERATION_NOT_FOUND",
            Self::Exists => "OPERATION_ALREADY_EXISTS",
            Self::Finished => "OPERATION_ALREADY_FINISHED",
            Self::Canceled => "OPERATION_ALREADY_CANCELED",
            Self::Failed => "OPERATION_ALREADY_FAILED",
            Self::Unavailable(_) => "ERROR_GENERIC",
        }
    }

    pub(super) fn invalid(why: &str) -> Self {
        Self::Invalid(why.to_owned())
    }
}

impl From<StoreError> for OperationError {
    fn from(error: StoreError) -> Self {
        Self::Unavailable(format!("the store failed: {error}"))
    }
}

impl From<OperationError> for Fault {
    fn from(error: OperationError) -> Self {
        match error {
            OperationError::Unavailable(cause) => Self::Unavailable(cause),
            other => Self::internal(other),
        }
    }
}
