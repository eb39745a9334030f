//! The class, and its choice of channels.

use std::sync::Arc;

use authgraph_engine::class::{Class, Description, Kind, Properties, PropertySpec, Setup, Written};
use authgraph_engine::run::State;
use authgraph_engine::source::{Diagnostic, Lint, Report, lints};
use authgraph_services::delivery::Outbox;

use super::channel::{self, Channel};
use super::check::{self, GUESSABLE_TAN, MESSAGE_WITHOUT_RECIPIENT, MESSAGE_WITHOUT_TAN};
use super::{description, http, issuer, smtp, state, swissphone};

/// The lints that this module declares.
static LINTS: &[&Lint] = &[&GUESSABLE_TAN, &MESSAGE_WITHOUT_RECIPIENT, &MESSAGE_WITHOUT_TAN];

const DEFAULT_CHANNEL: &str = "SMTP";
const BUILT_IN_CHANNELS: &[&str] = &[DEFAULT_CHANNEL, "http", "Swissphone", "null"];

/// The class `tan`. The default has the channels `SMTP`, `http`, `Swissphone` and `null`.
#[derive(Clone)]
pub struct Tan {
    channels: Vec<Arc<dyn Channel>>,
    outbox: Option<Outbox>,
}

impl Default for Tan {
    fn default() -> Self {
        Self { channels: Vec::new(), outbox: None }
            .with_channel(smtp::Smtp)
            .with_channel(http::Http)
            .with_channel(swissphone::Swissphone)
            .with_channel(channel::Null)
    }
}

impl Tan {
    /// Adds a channel, in place of any other of the same name.
    pub fn with_channel(mut self, channel: impl Channel + 'static) -> Self {
        self.channels.retain(|other| !other.name().eq_ignore_ascii_case(channel.name()));
        self.channels.push(Arc::new(channel));
        self
    }

    /// Diverts the messages of every channel to `outbox`. No channel is built then, so none of
    /// their secrets or keys is read. An `Outbox` among the host's stand-ins does the same.
    #[doc(hidden)]
    pub fn deliver_to(mut self, outbox: Outbox) -> Self {
        self.outbox = Some(outbox);
        self
    }

    fn find(&self, name: &str) -> Option<&dyn Channel> {
        let named = |channel: &&Arc<dyn Channel>| channel.name().eq_ignore_ascii_case(name.trim());
        self.channels.iter().find(named).map(Arc::as_ref)
    }

    pub(super) fn channel(&self, properties: &Properties) -> Result<&dyn Channel, Diagnostic> {
        let property = properties.require("channel")?;
        let name = property.text().trim();
        self.find(name).ok_or_else(|| {
            // A flow with a Java class of its own can still be reviewed.
            if name.contains('.') {
                let message = format!("the channel `{name}` is not built in");
                return lints::UNKNOWN_CLASS.at(property.located().span(), message);
            }
            let known: Vec<_> = self.channels.iter().map(|channel| channel.name()).collect();
            property.invalid(format!("it must be one of {}", known.join(", "))).suggest(name, known)
        })
    }
}

impl Class for Tan {
    fn lints(&self) -> Vec<&'static Lint> {
        [LINTS, authgraph_services::http_client::LINTS].concat()
    }

    fn describe(&self, written: &Written<'_>) -> Description {
        let name = written.get("channel").unwrap_or(DEFAULT_CHANNEL).trim();
        let channel = self.find(name);
        let steered_by = channel.map(|channel| channel.steered_by(written)).unwrap_or_default();
        let mut description = description::describe(written, steered_by);

        let is_built_in = BUILT_IN_CHANNELS.iter().any(|own| own.eq_ignore_ascii_case(name));
        let kind = if is_built_in { Kind::Choice(BUILT_IN_CHANNELS) } else { Kind::Text };
        let choice = PropertySpec::new("channel", kind, "How the code is sent.");
        description.properties.insert(0, choice.default(DEFAULT_CHANNEL));
        // Those of every channel, so that switching to `null` for a test is one edit.
        for channel in channel.into_iter().chain(self.channels.iter().map(Arc::as_ref)) {
            for spec in channel.properties(written) {
                if description.properties.iter().all(|other| other.name != spec.name) {
                    description.properties.push(spec);
                }
            }
        }
        description
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        check::check(properties, report);
        match self.channel(properties) {
            Ok(channel) => channel.check(properties, report),
            Err(error) => report.push(error),
        }
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let channel = self.channel(setup.properties())?;
        let gateway = match setup.stand_in::<Outbox>().or(self.outbox.as_ref()) {
            Some(outbox) => Box::new(outbox.clone()),
            None => channel.build(setup)?,
        };
        let issuer = issuer::Issuer::build(setup, channel.name(), gateway)?;
        Ok(Box::new(state::TanState::build(setup.properties(), issuer)?))
    }
}
