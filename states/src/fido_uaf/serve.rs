//! Giving each request to the page or to the exchange with a script.

use async_trait::async_trait;
use authgraph_engine::run::{Context, Fault, Outcome, State};

use super::memory::Memory;
use super::state::FidoState;
use super::{page, script};

#[async_trait]
impl State for FidoState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let mut memory = Memory::recall(context)?;
        let id = self.polled_id(context, &memory)?;
        let outcome = if page::is_wanted(context) && !(id.is_some() && self.client_sends_id) {
            page::serve(self, context, &mut memory).await
        } else {
            script::serve(self, context, &mut memory, id).await
        };
        let outcome = outcome.or_else(|trouble| {
            memory.pending = None;
            trouble.report(context).map(Outcome::result)
        })?;
        memory.save(context)?;
        Ok(outcome)
    }

    /// Reached only by a transition that leads back here, so nothing is pending.
    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let mut memory = Memory::recall(context)?;
        if page::is_wanted(context)
            && let Err(trouble) = page::offer(self, context, &mut memory).await
        {
            trouble.report(context)?;
        }
        memory.save(context)?;
        Ok(Outcome::respond())
    }
}
