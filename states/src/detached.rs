//! Sending after the request is answered, so that its time tells nothing of the message.

use std::sync::Arc;

use authgraph_services::delivery::SendError;
use tokio::sync::Semaphore;
use tracing::Instrument;

/// The most sends of one state that may be under way.
const CAPACITY: usize = 256;

/// One state's sends that no request waits for.
pub(crate) struct Detached(Arc<Semaphore>);

impl Default for Detached {
    fn default() -> Self {
        Self(Arc::new(Semaphore::new(CAPACITY)))
    }
}

impl Detached {
    /// Starts a send, unless too many are under way. It must log its own failure.
    pub(crate) fn spawn(
        &self,
        send: impl Future<Output = ()> + Send + 'static,
    ) -> Result<(), SendError> {
        let full = |_| SendError::undelivered("too many messages are waiting for the gateway");
        let place = self.0.clone().try_acquire_owned().map_err(full)?;
        let task = async move {
            send.await;
            drop(place);
        };
        tokio::spawn(task.in_current_span());
        Ok(())
    }
}
