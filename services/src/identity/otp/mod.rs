//! The one-time codes of the OTP definitions.

mod issue;
mod lookup;
mod record;

pub(super) use self::record::OtpRecord;
pub use self::record::{Otp, OtpStatus};

/// A code to be made. It replaces the last one of its operation, or else of its user.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NewOtp {
    /// The name of its definition.
    pub name: String,
    /// What it approves, such as an operation's data.
    pub data: String,
    /// Whom it is for.
    pub user: Option<String>,
    /// The user's credential, against which its failures count too.
    pub credential: Option<String>,
    /// The id of its operation.
    pub operation: Option<String>,
}

/// Which code is meant.
#[derive(Clone, Copy, Debug)]
pub enum WhichOtp<'a> {
    /// The one of this id.
    Id(&'a str),
    /// The newest of this operation.
    OfOperation(&'a str),
}

/// What came of sending a code.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Delivery {
    /// The code's record. Unless it was delivered, it is removed.
    pub otp: Otp,
    /// Whether the Data Adapter has taken it.
    pub is_delivered: bool,
    /// The Data Adapter's word on why not.
    pub message: Option<String>,
}

impl NewOtp {
    /// A code for `data`, of no user or operation yet.
    pub fn new(name: impl Into<String>, data: impl Into<String>) -> Self {
        Self { name: name.into(), data: data.into(), user: None, credential: None, operation: None }
    }
}
