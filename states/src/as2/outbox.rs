//! Asynchronous receipts. They wait in the store, so any node may post them, also after a restart.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Fault, Upkeep, later};
use authgraph_engine::store::{Commit, Durability, Expect, Key, Record, Version, Write};
use authgraph_services::http_client::HttpClient;
use authgraph_services::random;
use http::Method;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tokio::task::JoinSet;
use url::Url;

use super::credentials::Directory;
use super::headers::Envelope;
use super::mdn::Mdn;
use super::partner::Partner;

/// A record's id starts with when it is due, so a scan meets the due ones first.
const KIND: &str = "as2-receipt";
const FORMAT: u8 = 1;

const FIRST_PAUSE: Duration = Duration::from_secs(5);
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);
const GIVE_UP_AFTER: Duration = Duration::from_secs(3 * 24 * 3600);

/// Long enough for a node that was down to see the receipt, and say that it gives up.
const KEEP_FOR: Duration = Duration::from_secs(30 * 24 * 3600);

/// Longer than any attempt, so that no other node posts it meanwhile.
const LEASE: Duration = Duration::from_secs(330);

const PAGE: usize = 64;

/// For one address in one round, so that a backlog leaves the others their turn.
const BATCH: usize = 256;

#[derive(Serialize, Deserialize)]
struct Pending {
    format: u8,
    partner: UserId,
    message_id: String,
    url: String,
    mdn: Mdn,
    made: Timestamp,
    attempts: u32,
}

/// A receipt as it was read.
struct Stored {
    key: Key,
    version: Version,
    pending: Pending,
}

/// The write that makes a receipt due now.
pub(super) fn enqueue(
    partner: &Partner,
    envelope: &Envelope,
    url: &Url,
    mdn: Mdn,
    now: Timestamp,
) -> Result<Write, Fault> {
    let pending = Pending {
        format: FORMAT,
        partner: partner.id.clone(),
        message_id: envelope.message_id.clone(),
        url: url.as_str().into(),
        mdn,
        made: now,
        attempts: 0,
    };
    let (key, record) = pending.due_at(now)?;
    Ok(Write::put(key, Expect::Anything, record))
}

/// Posts what is due: to different addresses at once, and to each until it fails.
pub(super) async fn send_due(
    upkeep: &Upkeep,
    client: &Arc<HttpClient>,
    directory: &Directory,
) -> Result<(), Fault> {
    let mut senders = JoinSet::new();
    for (url, queue) in due(upkeep, directory).await? {
        let (upkeep, client) = (upkeep.clone(), client.clone());
        senders.spawn(async move {
            for stored in queue {
                if !attempt(&upkeep, &client, &url, stored).await? {
                    break;
                }
            }
            Ok(())
        });
    }
    senders.join_all().await.into_iter().collect()
}

/// Those for an address that their partner is allowed now. Others may be another state's.
async fn due(upkeep: &Upkeep, directory: &Directory) -> Result<HashMap<Url, Vec<Stored>>, Fault> {
    let now = upkeep.clock.now();
    let mut queues: HashMap<Url, Vec<Stored>> = HashMap::new();
    let mut after = None;
    loop {
        let mut page = upkeep.store.scan(KIND, after.as_deref(), PAGE, now).await?;
        page.retain(|(key, _)| key.id().first_chunk().is_some_and(|due| *due <= sortable(now)));
        after = page.get(PAGE - 1).map(|(key, _)| key.id().to_vec());
        for (key, record) in page {
            let pending = serde_json::from_slice::<Pending>(&record.value).ok();
            let Some(pending) = pending.filter(|pending| pending.format == FORMAT) else {
                continue;
            };
            let partner = directory.partners().find(|partner| partner.id == pending.partner);
            let mut allowed = partner.into_iter().flat_map(|partner| &partner.receipt_urls);
            let Some(url) = allowed.find(|url| url.as_str() == pending.url) else { continue };
            let queue = queues.entry(url.clone()).or_default();
            if queue.len() < BATCH {
                queue.push(Stored { key, version: record.version, pending });
            }
        }
        if after.is_none() {
            return Ok(queues);
        }
    }
}

/// Gives whether the address is worth another receipt in this round.
async fn attempt(
    upkeep: &Upkeep,
    client: &HttpClient,
    url: &Url,
    mut stored: Stored,
) -> Result<bool, Fault> {
    stored.pending.attempts += 1;
    if stored.postpone(upkeep, LEASE).await? == Commit::Conflict {
        return Ok(true);
    }
    let Pending { partner, message_id, mdn, made, attempts, .. } = &stored.pending;
    let sent = client.send(Method::POST, url.clone(), mdn.headers()?, mdn.body.clone()).await;
    let failure = match sent {
        Ok(response) if response.status().is_success() => None,
        Ok(response) => Some(format!("the partner answered {}", response.status().as_u16())),
        Err(error) => Some(error.to_string()),
    };
    let (partner, reason, now) = (partner.as_str(), failure.as_deref(), upkeep.clock.now());
    if failure.is_none() {
        let event = "as2-receipt-posted";
        tracing::info!(target: crate::AUDIT, event, partner, message_id, attempts, "AS2 receipt posted");
    } else if now < later(*made, GIVE_UP_AFTER) {
        let pause = FIRST_PAUSE.saturating_mul(2_u32.saturating_pow(attempts - 1));
        let (partner, message_id, attempts) = (partner.to_owned(), message_id.clone(), *attempts);
        let _ours_by_the_lease = stored.postpone(upkeep, pause.min(LONGEST_PAUSE)).await?;
        tracing::warn!(partner, message_id, attempts, reason, "AS2 receipt will be posted again");
        return Ok(false);
    } else {
        let event = "as2-receipt-abandoned";
        tracing::error!(target: crate::AUDIT, event, partner, message_id, reason, "AS2 receipt given up");
    }
    let done = vec![Write::delete(stored.key, Expect::Anything)];
    let _always_applied = upkeep.store.commit(done, Durability::Relaxed, now).await?;
    Ok(failure.is_none())
}

impl Stored {
    /// Moves it in one commit, which only one node can win.
    async fn postpone(&mut self, upkeep: &Upkeep, pause: Duration) -> Result<Commit, Fault> {
        let now = upkeep.clock.now();
        let (key, record) = self.pending.due_at(later(now, pause))?;
        let old_key = std::mem::replace(&mut self.key, key.clone());
        let old_version = std::mem::replace(&mut self.version, record.version);
        let writes = vec![
            Write::delete(old_key, Expect::Version(old_version)),
            Write::put(key, Expect::Anything, record),
        ];
        Ok(upkeep.store.commit(writes, Durability::Relaxed, now).await?)
    }
}

impl Pending {
    fn due_at(&self, time: Timestamp) -> Result<(Key, Record), Fault> {
        let id = [sortable(time).as_slice(), random::token().map_err(Fault::internal)?.as_bytes()]
            .concat();
        let value = serde_json::to_vec(self).map_err(Fault::internal)?;
        Ok((Key::new(KIND, id), Record::new(value, Some(later(self.made, KEEP_FOR)))))
    }
}

fn sortable(time: Timestamp) -> [u8; 8] {
    time.as_millisecond().max(0).to_be_bytes()
}
