//! Finding a user by the mail address that is in use. Several users may share one.

use authgraph_engine::store::{Expect, Key, Write};

use super::name::{FoldedName, USER};
use super::record::{Format, NameRecord, PAGE, UserRecord, decode, encode};
use super::{ContactType, Email, User, UserError, Users};

const ENTRY: &str = "user-email";

/// Of the users who share an address, so many are looked at.
const MAX_HOLDERS: usize = 8;

/// How many entries are written in one commit, when the index is first made.
const BATCH: usize = 100;

impl Users {
    /// One of the users of an organization who have this address.
    pub(super) async fn with_email(
        &self,
        organization: Option<&str>,
        address: &Email,
    ) -> Result<Option<User>, UserError> {
        self.email_index.get_or_try_init(|| self.complete_email_index()).await?;
        let list = list_of(organization, &address.0);
        let entries =
            self.store.scan(ENTRY, Some(list.id()), MAX_HOLDERS, self.clock.now()).await?;
        for (key, entry) in entries.iter().filter(|(key, _)| key.id().starts_with(list.id())) {
            let user = self.get(decode::<NameRecord>(entry)?.id.as_str()).await?;
            // An entry may be left from an address that changed while the index was made.
            if let Some(user) = user.filter(|user| key_of(user).as_ref() == Some(key)) {
                return Ok(Some(user));
            }
        }
        Ok(None)
    }

    /// Lists the users that earlier versions have stored. Reads them all, once in a store's life.
    async fn complete_email_index(&self) -> Result<(), UserError> {
        let done = Key::new("user-name-index", b"emails".as_slice());
        if self.store.get(&done, self.clock.now()).await?.is_some() {
            return Ok(());
        }
        let mut after: Option<Key> = None;
        loop {
            let from = after.as_ref().map(Key::id);
            let page = self.store.scan(USER, from, PAGE, self.clock.now()).await?;
            let Some((last, _)) = page.last() else { break };
            after = Some(last.clone());
            // A damaged record must not keep others from registering.
            let records = page.iter().filter_map(|(_, stored)| decode::<UserRecord>(stored).ok());
            let writes = records.map(|record| reindexing(None, &record.user));
            for batch in writes.collect::<Result<Vec<_>, _>>()?.concat().chunks(BATCH) {
                let _always_applied = self.commit(batch.to_vec()).await?;
            }
        }
        self.commit(vec![Write::put(done, Expect::Anything, encode(&Format, None)?)])
            .await
            .map(drop)
    }
}

/// The writes that keep the index in step with a user who is added, changed or removed.
pub(super) fn reindexing(before: Option<&User>, after: &User) -> Result<Vec<Write>, UserError> {
    let (old, new) = (before.and_then(key_of), key_of(after));
    if old == new {
        return Ok(Vec::new());
    }
    let entry = encode(&NameRecord { format: Format, id: after.id.clone() }, None)?;
    let removal = old.map(|key| Write::delete(key, Expect::Anything));
    Ok(removal.into_iter().chain(new.map(|key| Write::put(key, Expect::Anything, entry))).collect())
}

/// What the keys of an address's entries start with.
fn list_of(organization: Option<&str>, address: &str) -> Key {
    let [organization, address] = [organization.unwrap_or_default(), address].map(FoldedName::of);
    Key::hashed(ENTRY, &[organization.as_str().as_bytes(), address.as_str().as_bytes()])
}

fn key_of(user: &User) -> Option<Key> {
    let list = list_of(user.organization.as_deref(), user.contact(ContactType::Email)?);
    let holder = Key::hashed(ENTRY, &[user.id.as_str().as_bytes()]);
    Some(Key::new(ENTRY, [list.id(), holder.id()].concat()))
}
