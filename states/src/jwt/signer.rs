//! Fresh tokens for logins, as `/verify` hands them out.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use authgraph_engine::run::{Fault, Principal, later};
use authgraph_engine::store::Store;
use authgraph_services::key_ring::KeyRing;
use jiff::Timestamp;
use sha2::{Digest, Sha256};

use super::draft::Draft;

/// One page asks `/verify` many times, and a signature costs far more than the verdict.
const REUSE: Duration = Duration::from_secs(10);
const MAX_REUSED: usize = 4096;

/// What signing adds to the claims: the header, the times, the id and the signature.
const MAX_ENVELOPE_BYTES: usize = 1024;

/// Signs what the `jwt` states have left in logins. It holds only caches.
#[derive(Default)]
pub struct LoginTokens {
    keys: KeyRing,
    recent: Mutex<Recent>,
}

#[derive(Default)]
struct Recent {
    since: Timestamp,
    /// By the hash of the state's name and the claims.
    tokens: HashMap<[u8; 32], String>,
}

impl LoginTokens {
    /// A token of the `jwt` state of this name, unless the login's user never passed that.
    pub async fn of(
        &self,
        principal: &Principal,
        state: &str,
        store: &dyn Store,
        now: Timestamp,
    ) -> Result<Option<String>, Fault> {
        self.within(principal, state, usize::MAX, store, now).await
    }

    /// The same, but without the roles if they would take it past `max_bytes`.
    pub async fn within(
        &self,
        principal: &Principal,
        state: &str,
        max_bytes: usize,
        store: &dyn Store,
        now: Timestamp,
    ) -> Result<Option<String>, Fault> {
        let Some(draft) = Draft::of(principal, state) else { return Ok(None) };
        let mut claims = draft.about(principal);
        let same = serde_json::to_vec(&(state, &claims, draft.until)).map_err(Fault::internal)?;
        let is_too_long = same.len() / 3 * 4 + MAX_ENVELOPE_BYTES > max_bytes;
        let key = Sha256::new_with_prefix(same).chain_update([u8::from(is_too_long)]);
        let key: [u8; 32] = key.finalize().into();
        let reused = self.recent(now).tokens.get(&key).cloned();
        if reused.is_some() {
            return Ok(reused);
        }
        if is_too_long {
            draft.omit_roles(&mut claims, principal);
        }
        let token = draft.sign(claims, &self.keys, store, now).await?;
        let mut recent = self.recent(now);
        if recent.tokens.len() < MAX_REUSED {
            recent.tokens.insert(key, token.clone());
        }
        Ok(Some(token))
    }

    fn recent(&self, now: Timestamp) -> MutexGuard<'_, Recent> {
        let mut recent = self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        if !(recent.since..later(recent.since, REUSE)).contains(&now) {
            *recent = Recent { since: now, tokens: HashMap::new() };
        }
        recent
    }
}
