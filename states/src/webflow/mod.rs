//! Web Flow: operations, such as a login or a payment, whose steps a table defines.

mod after_done;
mod api;
mod bank;
mod claim;
mod ending;
mod endpoint;
mod error;
mod expand;
mod form;
mod fraud;
mod jobs;
mod ledger;
mod operation;
mod pace;
mod people;
mod phrases;
mod power_auth;
mod push;
mod resolve;
mod role;
mod service;
mod settings;
mod stand_in;
mod start;
mod step;
mod table;
mod words;
mod worker;

pub use api::{Call, Ongoing, Operations};
use authgraph_engine::class::Registry;
pub use bank::is_optional_call;
pub use error::OperationError;
pub use people::give_token;
pub use stand_in::{PowerAuthStandIn, Prompt};
pub use table::flow_around_table;

pub(crate) fn register(registry: &mut Registry) {
    registry.add(start::OperationClass::default());
    registry.add(step::StepClass(None));
}
