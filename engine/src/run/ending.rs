//! The four ways in which a request ends.

use crate::flow::Status;

/// Where a flow stands after a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Ending {
    /// It waits for another request.
    Wait,
    /// A user is logged in.
    Login,
    /// The user is logged out.
    Logout,
    /// It failed, and the session is gone.
    Error,
}

impl Ending {
    /// The status that clients are told.
    pub fn status(self) -> Status {
        match self {
            Self::Wait => Status::Continue,
            Self::Login | Self::Logout => Status::Done,
            Self::Error => Status::Error,
        }
    }
}
