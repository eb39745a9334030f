//! `fido-uaf`: the user confirms on a phone, which nevisFIDO reaches by push, QR code or link.

mod api;
mod description;
mod memory;
mod order;
mod page;
mod panels;
mod phrases;
mod script;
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

const USERNAME: &str = "fidoUafUsername";
const SERVER_URL: &str = "fidoUafServerUrl";
const TARGET: &str = "dispatchTargetId";
const DISPATCHER: &str = "dispatcher";
const INFORMATION: &str = "dispatchInformation";
const LINKING_MODE: &str = "channelLinkingMode";
const SESSION_ID: &str = "fidoUafSessionId";
const TRANSACTIONS: &str = "fidoUafTransactions";
const POLICY: &str = "fidoUafPolicy";
const PROVES: &str = "proves";
const PAGE_DISPATCHERS: &str = "pageDispatchers";
const MAX_AGE: &str = "maxAge";
const MAX_PUSHES: &str = "maxPushes";
const PUSH_WINDOW: &str = "pushWindow";

const OK: &str = "ok";
const FAILED: &str = "failed";
const DISPATCH_FAILED: &str = "dispatchFailed";
const ERROR: &str = "error";

const AUTHENTICATORS_NOTE: &str = "ch.nevis.auth.fido.uaf.authenticators";
const SESSION_ID_VARIABLE: &str = "fido.uaf.sessionId";

const VISUAL_STRING: &str = "visualString";

const PUSH: &str = "firebase-cloud-messaging";
const QR_CODE: &str = "png-qr-code";
const LINK: &str = "link";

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
        let base = api::base_url(setup.properties().require(SERVER_URL)?)?;
        Ok(Box::new(state::FidoState::build(setup, Service { base, client })?))
    }
}

/// Whether a dispatcher may make a phone ring. One that we do not know may.
fn may_push(dispatcher: &str) -> bool {
    !matches!(dispatcher, QR_CODE | LINK | "link-png-qr-code")
}
