//! The names that flows know the state's results, variables and errors by.

use authgraph_engine::run::last_error::{INTERNAL, WRONG_INPUT};

pub(super) const OK: &str = "ok";
pub(super) const FAILED: &str = "failed";
pub(super) const SEND_FAILED: &str = "sendFailed";
pub(super) const INPUT_FALSE: &str = "inputFalse";
pub(super) const CHALLENGE_SENT: &str = "challengeSent";

pub(super) const CHALLENGE: &str = "mtan.challenge";
pub(super) const CAN_REGENERATE: &str = "mtan.canRegenerate";

pub(super) const STATUS_NOTE: &str = "tan.message";
pub(super) const NOTICE_NOTE: &str = "tan.notice";
pub(super) const HINT_NOTE: &str = "tan.hint";
pub(super) const MESSAGE_NOTE: &str = "tan.http.message";
pub(super) const SENDER_NOTE: &str = "tan.http.sender";
pub(super) const RECIPIENT_NOTE: &str = "tan.http.receivers";

/// The value of [`STATUS_NOTE`].
pub(super) const SENT: &str = "tan.sent";

/// What went wrong, for the notes `lasterror` and `lasterrorinfo`.
#[derive(Clone, Copy)]
pub(super) enum Problem {
    Wrong,
    Outdated,
    Exhausted,
    Undelivered,
    TooManySends,
    NoAddress,
}

impl Problem {
    /// The first three are nevisAuth's, letter for letter.
    pub(super) fn code_and_info(self) -> (u32, &'static str) {
        match self {
            Self::Wrong => (WRONG_INPUT, "lastTAN response verification failed"),
            Self::Outdated => (WRONG_INPUT, "TAN response outdated"),
            Self::Exhausted => (WRONG_INPUT, "TAN response regenerations exhausted"),
            Self::Undelivered => (INTERNAL, "TAN could not be sent"),
            Self::TooManySends => (INTERNAL, "TAN send limit reached"),
            Self::NoAddress => (INTERNAL, "TAN recipient missing"),
        }
    }
}
