//! Listing and revoking the sessions of a user, whether or not the store holds that user.

use authgraph_engine::identity::UserId;
use authgraph_engine::run::{SessionSummary, end_session_of, end_sessions_of, sessions_of};

use super::{UserError, Users};

impl Users {
    /// The store's spelling of an id. Another spelling that has sessions is another person, whom
    /// a partner or a directory has named.
    pub async fn canonical_id(&self, id: UserId) -> Result<UserId, UserError> {
        let stored = self.get(id.as_str()).await?.map(|user| user.id);
        Ok(match stored.filter(|stored| *stored != id) {
            Some(stored) if self.sessions(&id).await?.is_empty() => stored,
            _ => id,
        })
    }

    /// The sessions of exactly this id, oldest first.
    pub async fn sessions(&self, id: &UserId) -> Result<Vec<SessionSummary>, UserError> {
        Ok(sessions_of(&*self.store, id, &*self.clock).await?)
    }

    /// Ends the session with a [`SessionSummary::id`], or else all and the OAuth tokens too.
    /// Gives how many sessions have ended.
    pub async fn revoke(&self, id: &UserId, session: Option<&str>) -> Result<usize, UserError> {
        let (store, clock) = (&*self.store, &*self.clock);
        Ok(match session {
            Some(session) => end_session_of(store, id, session, clock).await?.into(),
            None => end_sessions_of(store, id, clock).await?,
        })
    }
}
