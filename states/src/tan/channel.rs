//! How a code travels. Another crate adds a way with [`super::Tan::with_channel`].

use std::sync::Arc;

use async_trait::async_trait;
use authgraph_engine::class::{Properties, PropertySpec, Setup, Written};
use authgraph_engine::run::Context;
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::delivery::{Message, Outbox, SendError};
use futures_util::future::BoxFuture;

/// A send that needs nothing more of its request.
pub type Delivery = BoxFuture<'static, Result<(), SendError>>;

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

    /// The same send, to go on after the request is answered. Without it the request waits for
    /// [`Self::send`], and its time can tell that a name is a user's.
    fn detach(
        self: Arc<Self>,
        _message: &Message,
        _context: &Context<'_>,
    ) -> Result<Option<Delivery>, SendError> {
        Ok(None)
    }
}

#[async_trait]
impl Gateway for Outbox {
    async fn send(&self, message: &Message, _: &Context<'_>) -> Result<(), SendError> {
        self.put(message.clone())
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
