//! Running a flow: requests in, replies out, and the session in between.

mod activity;
mod attempt;
mod audit;
mod browser;
mod buttons;
mod conditions;
mod context;
mod contract;
mod effects;
mod ending;
mod engine;
mod epoch;
mod errand;
pub mod exits;
mod fault;
mod frame;
mod history;
mod input;
mod language;
pub mod last_error;
mod lineage;
mod navigation;
mod notes;
mod outcome;
mod outdated;
mod panel;
mod play;
mod principal;
mod provenance;
mod pursuit;
mod refusal;
mod render;
mod reply;
mod request;
mod roster;
pub mod rules;
mod session;
mod session_id;
mod session_variables;
mod sessions;
mod shared;
mod standing;
mod start;
mod state;
mod stored_session;
mod target;
mod throttle;
mod ticket;
mod ties;
mod turn;
mod variables;
mod verify;
mod version;
mod walk;

pub use audit::AUDIT;
#[doc(hidden)]
pub use browser::{Browser, Exit, Frame, Notice, Owner, PageId, Revisit};
pub use context::Context;
pub(crate) use contract::Unreviewed;
pub use contract::{Contract, PastLogin};
pub use ending::Ending;
pub use engine::Engine;
pub use epoch::Epoch;
pub use errand::Errand;
pub use fault::Fault;
#[doc(hidden)]
pub use language::LANGUAGE_COOKIE;
pub use notes::ENGINE_NOTES;
pub use outcome::{Evidence, Identified, Outcome};
pub use panel::Panel;
pub use principal::Principal;
pub use provenance::ProvedCredential;
pub use refusal::Refusal;
pub use reply::{
    Answer, Cookie, Destination, Gui, GuiElement, GuiGroup, LastError, Reply, Step, Transfer,
};
pub use request::{Demand, Request, Scheme, Site, Verb};
pub use roster::{SessionSummary, end_session_of, end_sessions_of, sessions_of};
pub use session_id::{COOKIE_NAME, SessionId};
pub use state::{State, Upkeep};
pub use target::{Assignable, Fact, Target, canonical, names_of_closed_scope};
pub use throttle::{Rates, Throttle};
pub use verify::Verdict;

pub use crate::clock::{Clock, later};
