//! Running a flow: requests in, replies out, and the session in between.
//!
//! An [`Engine`] takes a request (`message`), reads its `session`, and runs one `turn` of the flow,
//! in which each `state` on the way is called. What review must agree with is in [`rules`],
//! [`exits`], `target` and `contract`.

mod audit;
mod contract;
mod engine;
mod enrolled;
pub mod exits;
mod failure;
mod message;
mod notes;
pub mod rules;
mod session;
mod state;
mod target;
mod throttle;
mod turn;
mod versions;

pub use audit::AUDIT;
pub(crate) use contract::Unreviewed;
pub use contract::{Contract, PastLogin};
pub use engine::{AccessDecision, Engine};
#[doc(hidden)]
pub use enrolled::{ENROLLED, EnrolmentSource, asks_what_is_enrolled};
pub use failure::FailureCause;
#[doc(hidden)]
pub use message::browser::{Browser, Exit, Frame, Notice, Owner, PageId, Revisit};
#[doc(hidden)]
pub use message::device::{DEVICE, DEVICE_COOKIE, DeviceCookie};
#[doc(hidden)]
pub use message::language::LANGUAGE_COOKIE;
pub use message::reply::{
    Answer, Cookie, Destination, Ending, Gui, GuiElement, GuiGroup, LastError, Reply, Step,
    Transfer,
};
pub use message::request::{AccessRequirement, Refusal, Request, Scheme, Site, Verb};
pub use message::transaction::AuthorizationTransaction;
pub use notes::{ENGINE_NOTES, last_error};
pub use session::epoch::Epoch;
pub use session::id::{COOKIE_NAME, SessionId};
pub use session::index::{SessionSummary, end_session_of, end_sessions_of, sessions_of};
pub use session::login::Principal;
pub use session::provenance::ProvedCredential;
pub use state::outcome::{Evidence, Identified, Outcome};
pub use state::panel::Panel;
pub use state::{Fault, State, Upkeep};
pub use target::{Assignable, Fact, Target, canonical, names_of_closed_scope};
pub use throttle::{Rates, Throttle, client_network};
pub use turn::context::Context;

pub use crate::clock::{Clock, later};
