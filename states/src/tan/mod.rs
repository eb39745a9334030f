//! `tan`: a one-time code, sent by mail or text message.

mod channel;
mod check;
mod class;
mod courier;
mod description;
mod http;
mod issuer;
mod ledger;
mod link;
mod phrases;
mod smtp;
mod state;
mod swissphone;
pub(crate) mod verification;

use authgraph_engine::run::Context;
use authgraph_engine::run::last_error::{INTERNAL, WRONG_INPUT};
pub use authgraph_services::delivery::{Message, Outbox, SendError};
pub use channel::{Channel, Delivery, Gateway};
pub use class::Tan;
pub(crate) use courier::Courier;
pub(crate) use phrases::PHRASES;

const OK: &str = "ok";
const FAILED: &str = "failed";
const SEND_FAILED: &str = "sendFailed";
const INPUT_FALSE: &str = "inputFalse";
const CHALLENGE_SENT: &str = "challengeSent";

const CHALLENGE: &str = "mtan.challenge";
const CAN_REGENERATE: &str = "mtan.canRegenerate";

const STATUS_NOTE: &str = "tan.message";
const NOTICE_NOTE: &str = "tan.notice";
const HINT_NOTE: &str = "tan.hint";
const MESSAGE_NOTE: &str = "tan.http.message";
const SENDER_NOTE: &str = "tan.http.sender";
const RECIPIENT_NOTE: &str = "tan.http.receivers";

/// The value of [`STATUS_NOTE`].
const SENT: &str = "tan.sent";

/// What went wrong, for the notes `lasterror` and `lasterrorinfo`.
#[derive(Clone, Copy)]
enum Problem {
    Wrong,
    Outdated,
    Exhausted,
    Undelivered,
    TooManySends,
    NoAddress,
}

impl Problem {
    fn note(self, context: &mut Context<'_>) {
        let (code, info) = self.code_and_info();
        context.set_error(code, info);
    }

    /// The first three are nevisAuth's, letter for letter.
    fn code_and_info(self) -> (u32, &'static str) {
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
