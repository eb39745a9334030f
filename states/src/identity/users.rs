//! Managing the users in a store.

use std::sync::Arc;

use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Clock, end_sessions_of};
use authgraph_engine::store::{
    Commit, Durability, Expect, Record, Store, StoreError, Version, Write,
};

use super::hash::PasswordHash;
use super::hashers::Hashers;
use super::name::{FoldedName, USER};
use super::record::UserRecord;
use super::{Password, User};

/// All of them travel in one header, which a proxy's buffer must hold.
const MAX_ROLES: usize = 100;

/// The users that the `password` state checks. Names match in any letter case and Unicode form.
#[derive(Clone)]
pub struct Users {
    store: Arc<dyn Store>,
    clock: Arc<dyn Clock>,
}

/// A change to the users was not made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum UserError {
    /// Nobody has that name.
    #[error("there is no such user")]
    Unknown,
    /// The name is this user's, perhaps in another spelling.
    #[error("the user `{0}` already exists")]
    Exists(UserId),
    /// The user would have too many roles.
    #[error("a user has at most {MAX_ROLES} roles")]
    TooManyRoles,
    /// Someone else changed the user in the meantime.
    #[error("the user was changed at the same moment; try again")]
    Changed,
    /// The password could not be hashed, for this reason.
    #[error("{0}")]
    Hashing(String),
    /// The store failed.
    #[error("the store failed: {0}")]
    Store(#[from] StoreError),
}

impl Users {
    /// The users in `store`.
    pub fn new(store: Arc<dyn Store>, clock: Arc<dyn Clock>) -> Self {
        Self { store, clock }
    }

    /// Adds a user. Failures counted against the name before that are forgotten.
    pub async fn add(&self, user: User, password: Password) -> Result<(), UserError> {
        if user.roles.len() > MAX_ROLES {
            return Err(UserError::TooManyRoles);
        }
        if let Some(other) = self.find(user.id.as_str()).await? {
            return Err(UserError::Exists(other.id));
        }
        let name = FoldedName::of(user.id.as_str());
        let mut record = UserRecord::new(user);
        record.set_password(hash(password).await?);
        let put = Write::put(name.user_key(), Expect::Absent, record.to_record()?);
        self.commit_and_unblock(&name, put).await
    }

    /// The user of this name.
    pub async fn find(&self, name: &str) -> Result<Option<User>, UserError> {
        let stored = self.stored(&FoldedName::of(name)).await?;
        Ok(stored.as_ref().map(UserRecord::read).transpose()?.map(UserRecord::into_user))
    }

    /// Up to `limit` users in the order of their names, after the user `after`.
    pub async fn list(&self, after: Option<&UserId>, limit: usize) -> Result<Vec<User>, UserError> {
        let after = after.map(|id| FoldedName::of(id.as_str()).user_key());
        let after = after.as_ref().map(|key| key.id());
        let page = self.store.scan(USER, after, limit, self.clock.now()).await?;
        page.iter().map(|(_, record)| Ok(UserRecord::read(record)?.into_user())).collect()
    }

    /// Removes a user and ends their sessions. Gives the user's id.
    pub async fn remove(&self, name: &str) -> Result<UserId, UserError> {
        let name = FoldedName::of(name);
        let (record, version) = self.require(&name).await?;
        let id = record.into_user().id;
        // Both before, since a failure after the removal cannot be tried again, and after,
        // for a login in between.
        self.end_sessions(&id).await?;
        let delete = Write::delete(name.user_key(), Expect::Version(version));
        self.commit_and_unblock(&name, delete).await?;
        self.end_sessions(&id).await?;
        Ok(id)
    }

    /// Forgets a user's failures, which lifts a lock. Gives the user's id.
    pub async fn unblock(&self, name: &str) -> Result<UserId, UserError> {
        let name = FoldedName::of(name);
        let (record, _) = self.require(&name).await?;
        self.commit_and_unblock(&name, Write::check(name.user_key(), Expect::Anything)).await?;
        Ok(record.into_user().id)
    }

    /// Gives a user a new password, lifts a lock and ends their sessions. Gives the user's id.
    pub async fn change_password(
        &self,
        name: &str,
        password: Password,
    ) -> Result<UserId, UserError> {
        let name = FoldedName::of(name);
        let (mut record, version) = self.require(&name).await?;
        record.set_password(hash(password).await?);
        let put = Write::put(name.user_key(), Expect::Version(version), record.to_record()?);
        self.commit_and_unblock(&name, put).await?;
        let id = record.into_user().id;
        self.end_sessions(&id).await?;
        Ok(id)
    }

    async fn stored(&self, name: &FoldedName) -> Result<Option<Record>, StoreError> {
        self.store.get(&name.user_key(), self.clock.now()).await
    }

    async fn require(&self, name: &FoldedName) -> Result<(UserRecord, Version), UserError> {
        let stored = self.stored(name).await?.ok_or(UserError::Unknown)?;
        Ok((UserRecord::read(&stored)?, stored.version))
    }

    async fn commit_and_unblock(&self, name: &FoldedName, write: Write) -> Result<(), UserError> {
        let writes = vec![write, Write::delete(name.attempts_key(), Expect::Anything)];
        match self.store.commit(writes, Durability::Durable, self.clock.now()).await? {
            Commit::Applied => Ok(()),
            Commit::Conflict => Err(UserError::Changed),
        }
    }

    async fn end_sessions(&self, id: &UserId) -> Result<(), StoreError> {
        end_sessions_of(&*self.store, id, self.clock.now()).await.map(drop)
    }
}

async fn hash(password: Password) -> Result<PasswordHash, UserError> {
    fn failed(why: impl ToString) -> UserError {
        UserError::Hashing(why.to_string())
    }
    let place = Hashers::shared().admit().map_err(failed)?;
    place.run(move || PasswordHash::of(&password)).await.map_err(failed)?.map_err(failed)
}
