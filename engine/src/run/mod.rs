//! Running a flow: requests in, replies out, and the session in between.

mod activity;
mod attempt;
mod audit;
mod buttons;
mod context;
mod engine;
mod epoch;
mod errand;
mod input;
mod language;
mod lineage;
mod panel;
mod render;
mod reply;
mod request;
mod roster;
pub(crate) mod rules;
mod session;
mod session_id;
mod sessions;
mod state;
mod throttle;
mod ticket;
mod turn;
mod variables;
mod verify;
mod walk;

pub use audit::AUDIT;
pub use context::Context;
pub use engine::{Engine, Refusal};
pub use epoch::Epoch;
pub use errand::Errand;
pub use panel::Panel;
pub use reply::{
    Answer, Cookie, Destination, Ending, Gui, GuiElement, GuiGroup, LastError, Reply, Step,
    Transfer,
};
pub use request::{Demand, Request, Scheme, Site, Verb};
pub use roster::{SessionSummary, end_session_of, sessions_of};
pub use session_id::{COOKIE_NAME, SessionId};
pub use sessions::end_sessions_of;
pub use state::{Evidence, Fault, Identified, Outcome, State, Upkeep};
pub use throttle::{Rates, Throttle};
pub use variables::{Assignable, Target};
pub(crate) use variables::{ENGINE_NOTES, Fact};
pub use verify::{Principal, Verdict};

pub use crate::clock::{Clock, later};
