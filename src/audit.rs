//! The audit events of commands, and the words for what has changed of a user.
//!
//! A command may run on any machine that reaches the store. So it leaves its event there, and a
//! server moves it into the audit trail that operators collect.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use authgraph_engine::run::{AUDIT, later};
use authgraph_engine::store::{Commit, Durability, Expect, Key, Record, Store, StoreError, Write};
use authgraph_services::identity::{ContactType, User, UserStatus};
use authgraph_services::random;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::json;

const KIND: &str = "command-event";

/// How many events a server takes at a time.
const BATCH: usize = 200;

/// After this, another node takes over the events of one that has stopped halfway.
const LEASE: Duration = Duration::from_secs(60);

/// A change that a command has made. It holds no secret, and is a storage format.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct CommandEvent {
    /// Such as `user set`.
    pub(crate) command: String,
    pub(crate) user: Option<String>,
    /// A JSON list, for a command that is about many.
    pub(crate) users: Option<String>,
    pub(crate) changes: Option<String>,
    /// The name of the system user who ran it.
    pub(crate) operator: Option<String>,
    pub(crate) uid: Option<u32>,
    pub(crate) issued: Timestamp,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Waiting {
    event: CommandEvent,
    leased_until: Option<Timestamp>,
}

impl CommandEvent {
    /// Writes it to this process's audit trail.
    pub(crate) fn emit(&self) {
        let Self { command, user, users, changes, operator, uid, issued } = self;
        tracing::info!(target: AUDIT, event = "command", command, user, users, changes, operator, uid, %issued);
    }
}

/// Leaves events in the store, for [`relay`].
pub(crate) async fn deposit(
    store: &dyn Store,
    events: &[CommandEvent],
    now: Timestamp,
) -> Result<(), StoreError> {
    let unique = random::bytes::<8>().map_err(StoreError::new)?;
    let mut writes = Vec::new();
    for (place, event) in (0_u32..).zip(events) {
        let id = [&now.as_microsecond().to_be_bytes()[..], &unique, &place.to_be_bytes()].concat();
        let waiting = Waiting { event: event.clone(), leased_until: None };
        writes.push(Write::put(Key::new(KIND, id), Expect::Anything, record(&waiting)));
    }
    store.commit(writes, Durability::Durable, now).await.map(drop)
}

/// Moves the oldest events from the store into the audit trail. Of several nodes, one does.
pub(crate) async fn relay(store: &dyn Store, now: Timestamp) -> Result<(), StoreError> {
    let (mut leases, mut taken) = (Vec::new(), Vec::new());
    for (key, stored) in store.scan(KIND, None, BATCH, now).await? {
        // A damaged one still shows that there was a command.
        let mut waiting: Waiting =
            authgraph_services::json::read(&stored.value).unwrap_or_default();
        if waiting.leased_until.is_none_or(|end| end <= now) {
            waiting.leased_until = Some(later(now, LEASE));
            leases.push(Write::put(key.clone(), Expect::Version(stored.version), record(&waiting)));
            taken.push((key, waiting.event));
        }
    }
    if taken.is_empty() || store.commit(leases, Durability::Durable, now).await? != Commit::Applied
    {
        return Ok(());
    }
    taken.iter().for_each(|(_, event)| event.emit());
    let deletions = taken.into_iter().map(|(key, _)| Write::delete(key, Expect::Anything));
    store.commit(deletions.collect(), Durability::Durable, now).await.map(drop)
}

fn record(waiting: &Waiting) -> Record {
    Record::new(json!(waiting).to_string().into_bytes(), None)
}

/// Names the parts in which two states of a user differ. Of their values it gives only the status
/// and the roles, since the rest is personal.
pub(crate) fn changes(before: &User, after: &User) -> Vec<String> {
    if before.status != after.status && after.status == UserStatus::Removed {
        return vec!["status:REMOVED".into()];
    }
    let differs = |kind| before.contact(kind) != after.contact(kind);
    let is_flipped = |kind| before.is_verified(kind) != after.is_verified(kind);
    let other_contacts = |user: &User| {
        let mut contacts = user.contacts.clone();
        contacts.retain(|own| {
            own.kind == ContactType::Other || user.contact(own.kind) != Some(&own.value)
        });
        contacts
    };
    let status = format!("status:{}", json!(after.status).as_str().unwrap_or_default());
    let parts = [
        (status.as_str(), before.status != after.status),
        ("name", before.name != after.name),
        ("displayName", before.display_name != after.display_name),
        ("email", differs(ContactType::Email)),
        ("emailVerified", is_flipped(ContactType::Email)),
        ("mobile", differs(ContactType::Phone)),
        ("mobileVerified", is_flipped(ContactType::Phone)),
        ("contacts", other_contacts(before) != other_contacts(after)),
        ("aliases", before.aliases != after.aliases || before.alias_extras != after.alias_extras),
        ("preferences", before.preferences != after.preferences),
        ("extras", before.extras != after.extras),
    ];
    let changed = parts.into_iter().filter(|(_, is_changed)| *is_changed);
    let mut words = Vec::from_iter(changed.map(|(part, _)| part.to_owned()));
    let attributes = changed_keys(&before.attributes, &after.attributes);
    words.extend(attributes.map(|name| format!("attributes.{name}")));
    words.extend(after.roles.difference(&before.roles).map(|role| format!("+role:{role}")));
    words.extend(before.roles.difference(&after.roles).map(|role| format!("-role:{role}")));
    words
}

fn changed_keys<'a>(
    before: &'a BTreeMap<String, String>,
    after: &'a BTreeMap<String, String>,
) -> impl Iterator<Item = &'a String> {
    let all = BTreeSet::from_iter(before.keys().chain(after.keys()));
    all.into_iter().filter(|&key| before.get(key) != after.get(key))
}
