//! `fido-uaf`: the user confirms on a phone, which nevisFIDO reaches by push, QR code or link.

mod api;
mod description;
mod memory;
mod names;
mod order;
mod page;
mod panels;
mod phrases;
mod script;
mod serve;
mod stand_in;
mod state;
mod subject;
mod trouble;

use api::Service;
use authgraph_engine::class::{Class, Description, Properties, Setup, Written};
use authgraph_engine::run::State;
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::http_client::HttpClient;
pub use stand_in::{Prompt, StandIn};

/// The class `fido-uaf`.
pub(crate) struct FidoUaf;

impl Class for FidoUaf {
    fn describe(&self, written: &Written<'_>) -> Description {
        description::describe(written)
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        HttpClient::check(properties, report);
        description::check(properties, report);
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let client = HttpClient::build(setup)?;
        let base = api::base_url(setup.properties().require(names::SERVER_URL)?)?;
        Ok(Box::new(state::FidoState::build(setup.properties(), Service { base, client })?))
    }
}
