//! Finding and changing users, and ending their sessions.

use std::sync::Arc;

use authgraph_engine::identity::UserId;
use authgraph_engine::invisible::{clean, skeleton};
use authgraph_engine::run::{
    Clock, Context, Epoch, Fault, Identified, SessionSummary, end_session_of, end_sessions_of,
    sessions_of,
};
use authgraph_engine::store::{Commit, Durability, Expect, Key, Store, Write};
use tokio::sync::OnceCell;

use super::email_index::reindexing;
use super::failures::{Counter, MAX_RACES};
use super::name::{FoldedName, USER, complete_index, name_keys};
use super::record::{NameRecord, UserRecord, decode, encode};
use super::vacancy::retirement;
use super::{ContactType, DataAdapter, Definitions, User, UserError, UserStatus};

/// The users in a store, with their passwords and one-time codes. Cloning is cheap.
///
/// Ids, names and organizations match in any letter case and Unicode form, and names also
/// with other invisible characters.
#[derive(Clone)]
pub struct Users {
    pub(super) store: Arc<dyn Store>,
    pub(super) clock: Arc<dyn Clock>,
    pub(super) definitions: Arc<Definitions>,
    pub(super) adapter: Option<Arc<DataAdapter>>,
    /// Set once the store is known to have the records of all names.
    pub(super) name_index: Arc<OnceCell<()>>,
    /// The same for mail addresses.
    pub(super) email_index: Arc<OnceCell<()>>,
}

/// A record, and that it is still as it was read.
pub(super) type Loaded = (UserRecord, Expect);

impl Users {
    /// The users in `store`, under the built-in definitions.
    #[doc(hidden)]
    pub fn new(store: Arc<dyn Store>, clock: Arc<dyn Clock>) -> Self {
        Self {
            store,
            clock,
            definitions: Definitions::built_in(),
            adapter: None,
            name_index: Arc::default(),
            email_index: Arc::default(),
        }
    }

    /// The same users under other definitions.
    #[doc(hidden)]
    pub fn with_definitions(self, definitions: Definitions) -> Self {
        Self { definitions: Arc::new(definitions), ..self }
    }

    /// The definitions in force.
    #[doc(hidden)]
    pub fn definitions(&self) -> &Definitions {
        &self.definitions
    }

    /// The customer's service.
    #[doc(hidden)]
    pub fn adapter(&self) -> Result<&DataAdapter, UserError> {
        let missing = || UserError::Misconfigured("the flow has no `dataAdapterUrl`".into());
        self.adapter.as_deref().ok_or_else(missing)
    }

    /// The user of this id, who may be removed.
    pub async fn get(&self, id: &str) -> Result<Option<User>, UserError> {
        Ok(self.load(id).await?.map(|(record, _)| record.user))
    }

    /// The user who logs in with this name.
    pub async fn find(
        &self,
        organization: Option<&str>,
        name: &str,
    ) -> Result<Option<User>, UserError> {
        Ok(self.load_named(organization, name).await?.map(|(record, _)| record.user))
    }

    /// Up to `limit` users in the order of their ids, after the user `after`.
    #[doc(hidden)]
    pub async fn list(&self, after: Option<&UserId>, limit: usize) -> Result<Vec<User>, UserError> {
        Ok(self.page(after, limit).await?.into_iter().map(|record| record.user).collect())
    }

    /// Changes a user but for the id and the subject. `change` runs again if someone else comes between.
    ///
    /// A user who is left blocked or removed, or loses a role or an address, has their sessions
    /// ended. Those would go on sending codes to the old address.
    pub async fn update<E: From<UserError>>(
        &self,
        id: &str,
        change: impl Fn(&mut User) -> Result<(), E>,
    ) -> Result<User, E> {
        let (before, record) =
            self.modify(id, Vec::new(), |record| change(&mut record.user)).await?;
        let after = record.user;
        let is_replaced =
            |kind| before.contact(kind).is_some_and(|old| Some(old) != after.contact(kind));
        let has_lost_address =
            [ContactType::Email, ContactType::Phone].into_iter().any(is_replaced);
        if has_lost_address
            || after.status != UserStatus::Active
            || !before.roles.is_subset(&after.roles)
        {
            self.end_sessions(&after.id).await?;
        }
        Ok(after)
    }

    /// Sets a user's status. Of a removed user only the id and the subject are kept.
    pub async fn set_status(&self, id: &str, status: UserStatus) -> Result<User, UserError> {
        if status == UserStatus::Removed {
            // Also before, since a failure after the removal cannot be tried again.
            self.end_sessions(&self.require(id).await?.0.user.id).await?;
        }
        self.update(id, |user| {
            user.status = status;
            Ok(())
        })
        .await
    }

    /// A name that is still free, if the policy of this credential makes names.
    #[doc(hidden)]
    pub async fn generate_name(
        &self,
        credential: &str,
        organization: Option<&str>,
    ) -> Result<Option<UserId>, UserError> {
        const MAX_DRAWS: usize = 100;
        let rules = &self.definitions.credential(credential)?.rules;
        for _ in 0..MAX_DRAWS {
            let Some(name) = rules.generate_name()? else { return Ok(None) };
            if self.load_named(organization, name.as_str()).await?.is_none() {
                return Ok(Some(name));
            }
        }
        Err(UserError::Misconfigured("few names of `usernameGenLength` are left".into()))
    }

    pub(super) async fn load(&self, id: &str) -> Result<Option<Loaded>, UserError> {
        let stored = self.store.get(&FoldedName::of(id).user_key(), self.clock.now()).await?;
        let Some(stored) = stored else { return Ok(None) };
        Ok(Some((decode(&stored)?, Expect::Version(stored.version))))
    }

    /// The record of a user who is not removed.
    pub(super) async fn require(&self, id: &str) -> Result<Loaded, UserError> {
        self.load(id).await?.filter(|(record, _)| !record.is_removed()).ok_or(UserError::Unknown)
    }

    pub(super) async fn load_named(
        &self,
        organization: Option<&str>,
        name: &str,
    ) -> Result<Option<Loaded>, UserError> {
        for key in name_keys(organization, name) {
            let Some((holder, _)) = self.holder_of(&key).await? else { continue };
            let loaded = self.load(holder.as_str()).await?;
            // The user may have been renamed between the two reads.
            return Ok(loaded.filter(|(record, _)| record.name_keys().contains(&key)));
        }
        Ok(None)
    }

    /// Whose a name's record is, and that it is still as it was read.
    async fn holder_of(&self, key: &Key) -> Result<Option<(UserId, Expect)>, UserError> {
        let Some(stored) = self.store.get(key, self.clock.now()).await? else { return Ok(None) };
        Ok(Some((decode::<NameRecord>(&stored)?.id, Expect::Version(stored.version))))
    }

    /// Up to `limit` records of users who are not removed.
    pub(super) async fn page(
        &self,
        after: Option<&UserId>,
        limit: usize,
    ) -> Result<Vec<UserRecord>, UserError> {
        self.page_where(after, limit, |record| !record.is_removed()).await
    }

    pub(super) async fn page_where(
        &self,
        after: Option<&UserId>,
        limit: usize,
        is_wanted: fn(&UserRecord) -> bool,
    ) -> Result<Vec<UserRecord>, UserError> {
        let mut after = after.map(|id| FoldedName::of(id.as_str()).user_key());
        let mut records = Vec::new();
        while records.len() < limit {
            let (from, wanted) = (after.as_ref().map(|key| key.id()), limit - records.len());
            let page = self.store.scan(USER, from, wanted, self.clock.now()).await?;
            let Some((last, _)) = page.last() else { break };
            after = Some(last.clone());
            for (_, stored) in &page {
                records.extend(Some(decode::<UserRecord>(stored)?).filter(is_wanted));
            }
        }
        Ok(records)
    }

    /// Stores what `edit` makes of a record, together with `also`. Gives the user before, and the
    /// record after.
    pub(super) async fn modify<E: From<UserError>>(
        &self,
        id: &str,
        also: Vec<Write>,
        edit: impl Fn(&mut UserRecord) -> Result<(), E>,
    ) -> Result<(User, UserRecord), E> {
        for _ in 0..MAX_RACES {
            let (before, unchanged) = self.require(id).await?;
            let mut record = before.clone();
            edit(&mut record)?;
            let mut writes = self.replacement(&before, &mut record, unchanged).await?;
            writes.extend_from_slice(&also);
            if self.commit(writes).await? == Commit::Applied {
                return Ok((before.user, record));
            }
        }
        Err(UserError::contended().into())
    }

    async fn replacement(
        &self,
        before: &UserRecord,
        record: &mut UserRecord,
        unchanged: Expect,
    ) -> Result<Vec<Write>, UserError> {
        let (id, mut writes) = (&before.user.id, Vec::new());
        if record.user.id != *id {
            return Err(UserError::invalid("a user's id cannot change"));
        } else if record.user.subject != before.user.subject {
            return Err(UserError::invalid("a user's subject cannot change"));
        } else if record.is_removed() {
            *record = UserRecord::removed(&before.user);
            // A credential may have outlived its definition.
            let names = before.credentials.iter().map(|credential| &credential.name);
            let undefined = names.filter(|name| self.definitions.credential(name).is_err());
            writes.extend(undefined.map(|name| Counter::of_user(name, id).reset()));
            writes.extend(self.clearance(id).await?);
            writes.extend(retirement(&before.user)?);
        } else {
            record.user.normalize(&before.user.contacts)?;
        }
        if record.name_keys() != before.name_keys() {
            if !record.is_removed() {
                self.normalize_name(&mut record.user).await?;
            }
            writes.extend(self.renaming(before, record).await?);
        }
        writes.extend(reindexing(Some(&before.user), &record.user)?);
        writes.push(Write::put(record.key(), unchanged, encode(record, None)?));
        Ok(writes)
    }

    /// The writes that free the old name and claim the new one.
    async fn renaming(
        &self,
        before: &UserRecord,
        after: &UserRecord,
    ) -> Result<Vec<Write>, UserError> {
        let (new_keys, mut writes) = (after.name_keys(), Vec::new());
        for key in before.name_keys().into_iter().filter(|key| !new_keys.contains(key)) {
            // The skeleton of an old name may be another user's name.
            let own = self.holder_of(&key).await?.filter(|(holder, _)| *holder == before.user.id);
            writes.extend(own.map(|(_, unchanged)| Write::delete(key, unchanged)));
        }
        for key in new_keys {
            match self.holder_of(&key).await? {
                None => writes.push(after.claim(key)?),
                Some((holder, _)) if holder == after.user.id => {}
                Some((holder, _)) => return Err(UserError::Exists(holder)),
            }
        }
        Ok(writes)
    }

    /// Brings a new name into its stored form, and makes sure that its look-alikes can be found.
    pub(super) async fn normalize_name(&self, user: &mut User) -> Result<(), UserError> {
        if let Some(organization) = &mut user.organization {
            *organization = self.definitions.organization(&clean(organization))?.to_owned();
        }
        let invisible = |_| UserError::invalid("the name has only invisible characters");
        user.name = UserId::new(clean(user.name.as_str())).map_err(invisible)?;
        let complete = || complete_index(&*self.store, self.clock.now());
        self.name_index.get_or_try_init(complete).await.copied()
    }

    pub(super) async fn commit(&self, writes: Vec<Write>) -> Result<Commit, UserError> {
        Ok(self.store.commit(writes, Durability::Durable, self.clock.now()).await?)
    }

    pub(super) async fn end_sessions(&self, id: &UserId) -> Result<(), UserError> {
        end_sessions_of(&*self.store, id, &*self.clock).await?;
        Ok(())
    }
}

impl Users {
    /// The store's spelling of an id. Another spelling that has sessions is another person, whom
    /// a partner or a directory has named.
    #[doc(hidden)]
    pub async fn canonical_id(&self, id: UserId) -> Result<UserId, UserError> {
        let stored = self.get(id.as_str()).await?.map(|user| user.id);
        Ok(match stored.filter(|stored| *stored != id) {
            Some(stored) if self.sessions(&id).await?.is_empty() => stored,
            _ => id,
        })
    }

    /// The sessions of exactly this id, oldest first.
    #[doc(hidden)]
    pub async fn sessions(&self, id: &UserId) -> Result<Vec<SessionSummary>, UserError> {
        Ok(sessions_of(&*self.store, id, &*self.clock).await?)
    }

    /// Ends the session with a [`SessionSummary::id`], or else all and the OAuth tokens too.
    /// Gives how many sessions have ended.
    #[doc(hidden)]
    pub async fn revoke(&self, id: &UserId, session: Option<&str>) -> Result<usize, UserError> {
        let (store, clock) = (&*self.store, &*self.clock);
        Ok(match session {
            Some(session) => end_session_of(store, id, session, clock).await?.into(),
            None => end_sessions_of(store, id, clock).await?,
        })
    }
}

impl Users {
    /// The user of an id that is the flow's or the caller's text, for [`Outcome::for_user`].
    ///
    /// If the store has the id in any spelling, it is the store's own, so that blocks, revocations,
    /// enrolments and counters all hit the login. A blocked user goes on as any other does, and
    /// cannot finish. An id that the store lacks stays as it is.
    ///
    /// [`Outcome::for_user`]: authgraph_engine::run::Outcome::for_user
    pub async fn identify_by_id(
        &self,
        context: &mut Context<'_>,
        id: UserId,
    ) -> Result<Identified, Fault> {
        // A directory or a partner may have named that user, whose ids are not the store's.
        if context.user() == Some(&id) {
            return Ok(Identified::new(id));
        }
        let id = self.stored_id(id).await?;
        // Read before the status, so that a block which comes between them stops this request.
        let epoch = Epoch::of(context.store(), &id, context.now()).await?;
        context.require_epoch(&id, epoch);
        let user = self.get(id.as_str()).await?;
        let is_blocked = user.is_some_and(|user| user.status == UserStatus::Blocked);
        Ok(Identified::new(id).blocked(is_blocked))
    }

    /// The store's spelling of an id, or else the id as it is.
    #[doc(hidden)]
    pub async fn stored_id(&self, id: UserId) -> Result<UserId, UserError> {
        let mut spellings = vec![id.to_string(), skeleton(id.as_str())];
        spellings.dedup();
        // Each is read, so that the time does not say which the store has.
        let mut found = None;
        for spelling in spellings {
            let user = self.get(&spelling).await?;
            found = found.or(user.filter(|user| user.status != UserStatus::Removed));
        }
        Ok(found.map_or(id, |user| user.id))
    }
}
