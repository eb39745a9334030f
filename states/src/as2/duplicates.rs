//! Which messages have been delivered. One is reserved first and recorded only afterwards, so
//! that copies that race are delivered once, and a retry after a failure is no duplicate.

use std::time::Duration;

use authgraph_engine::run::{Context, Fault, later};
use authgraph_engine::store::{Commit, Durability, Expect, Key, Record, StoreError, Write};

use super::receiver::Accepted;

const KIND: &str = "as2-message";

/// The format, then the stage.
const RESERVED: [u8; 2] = [1, 0];
const DELIVERED: [u8; 2] = [1, 1];

/// Longer than any delivery. After a crash the message can come again once this has passed.
const LEASE: Duration = Duration::from_secs(330);

/// How a copy waits for the one that is being delivered.
const PAUSE: Duration = Duration::from_millis(50);
const PAUSES: usize = 200;

/// The records that stand for one message.
pub(super) struct Reservation(Vec<Key>);

impl Reservation {
    /// `None` if the message has been delivered.
    pub(super) async fn make(
        context: &Context<'_>,
        message: &Accepted,
    ) -> Result<Option<Self>, Fault> {
        let partner = message.document.partner.as_str().as_bytes();
        let by_id = Key::hashed(KIND, &[partner, b"id", message.document.message_id.as_bytes()]);
        let by_signature =
            message.fingerprint.map(|own| Key::hashed(KIND, &[partner, b"signed", &own]));
        let reservation = Self([by_id].into_iter().chain(by_signature).collect());
        let store = context.store();
        for _ in 0..PAUSES {
            let now = context.now();
            let record = Record::new(RESERVED.into(), Some(later(now, LEASE)));
            let writes = reservation.writes(|key| Write::put(key, Expect::Absent, record.clone()));
            if store.commit(writes, Durability::Relaxed, now).await? == Commit::Applied {
                return Ok(Some(reservation));
            }
            for key in &reservation.0 {
                if store.get(key, now).await?.is_some_and(|record| record.value == DELIVERED) {
                    return Ok(None);
                }
            }
            tokio::time::sleep(PAUSE).await;
        }
        Err(Fault::Unavailable("a copy of the AS2 message is still being delivered".into()))
    }

    /// The writes that record the message as delivered.
    pub(super) fn confirm(self, context: &Context<'_>, memory: Duration) -> Vec<Write> {
        let record = Record::new(DELIVERED.into(), Some(later(context.now(), memory)));
        self.writes(|key| Write::put(key, Expect::Anything, record.clone()))
    }

    pub(super) async fn cancel(self, context: &Context<'_>) -> Result<(), StoreError> {
        let writes = self.writes(|key| Write::delete(key, Expect::Anything));
        context.store().commit(writes, Durability::Relaxed, context.now()).await.map(drop)
    }

    fn writes(&self, write: impl Fn(Key) -> Write) -> Vec<Write> {
        self.0.iter().cloned().map(write).collect()
    }
}
