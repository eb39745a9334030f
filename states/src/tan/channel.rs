//! How a code travels. Another crate adds a way with [`super::Tan::with_channel`].

use async_trait::async_trait;
use authgraph_engine::class::{Properties, PropertySpec, Setup, Written};
use authgraph_engine::expr::Text;
use authgraph_engine::run::{Context, Fault};
use authgraph_engine::source::{Diagnostic, Report};
use jiff::Timestamp;

use crate::http_client::HttpError;

/// A value of the property `channel`.
pub trait Channel: Send + Sync {
    /// Its name in flows, where letter case does not matter.
    fn name(&self) -> &'static str;

    /// The properties that it adds to the state. None should be `required`, since states with
    /// other channels have them too; ask for one in [`Channel::check`].
    fn properties(&self, _written: &Written<'_>) -> Vec<PropertySpec> {
        Vec::new()
    }

    /// The written properties besides `recipient` whose expressions can steer a message.
    /// A code proves nothing if the caller controls one of them.
    fn steered_by(&self, _written: &Written<'_>) -> Vec<String> {
        Vec::new()
    }

    /// Reports what is wrong with a state that uses it. It reads no secret and does no I/O.
    fn check(&self, _properties: &Properties, _report: &mut Report) {}

    /// Makes the gateway of one state.
    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn Gateway>, Diagnostic>;
}

/// Sends the messages of one state.
#[async_trait]
pub trait Gateway: Send + Sync {
    /// Hands over a message, in limited time. Unless that succeeds, its code is never accepted.
    async fn send(&self, message: &Message, context: &Context<'_>) -> Result<(), SendError>;
}

/// A code on its way.
#[derive(Clone)]
#[non_exhaustive]
pub struct Message {
    /// When it was sent.
    pub time: Timestamp,
    /// The name of the state's channel.
    pub channel: &'static str,
    /// Whom it is from, on one line.
    pub sender: String,
    /// One address, number or name, with no space or list separator.
    pub recipient: String,
    /// Its subject, on one line.
    pub subject: String,
    /// Its text, to be encoded for where it lands.
    pub text: Text,
    /// The code.
    pub code: String,
}

// It holds the code.
impl std::fmt::Debug for Message {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Message({}, {})", self.channel, self.time)
    }
}

/// Why a message was not sent.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SendError {
    /// The state gives `sendFailed`. The cause is logged, so it holds no code or secret.
    #[error("{0}")]
    Undelivered(String),
    /// The state cannot go on, as when an expression fails.
    #[error(transparent)]
    Fault(#[from] Fault),
}

impl SendError {
    /// A [`SendError::Undelivered`] with this cause.
    pub fn undelivered(cause: impl std::fmt::Display) -> Self {
        Self::Undelivered(cause.to_string())
    }
}

impl From<HttpError> for SendError {
    fn from(error: HttpError) -> Self {
        Self::undelivered(error)
    }
}

/// Sends nothing, and leaves the message to the states after `challengeSent`.
pub(super) struct Null;

impl Channel for Null {
    fn name(&self) -> &'static str {
        "null"
    }

    fn build(&self, _: &mut Setup<'_>) -> Result<Box<dyn Gateway>, Diagnostic> {
        Ok(Box::new(Self))
    }
}

#[async_trait]
impl Gateway for Null {
    async fn send(&self, _: &Message, _: &Context<'_>) -> Result<(), SendError> {
        Ok(())
    }
}
