//! `tan`: a one-time code, sent by mail or text message.

mod channel;
mod check;
mod class;
mod courier;
mod description;
mod http;
mod issuer;
mod ledger;
mod names;
mod phrases;
mod smtp;
mod state;
mod swissphone;

pub use authgraph_services::delivery::{Message, Outbox, SendError};
pub use channel::{Channel, Gateway};
pub use class::Tan;
pub(crate) use courier::Courier;
