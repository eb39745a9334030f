//! The `sub` of tokens, for whichever state has named the user.

use authgraph_engine::identity::UserId;
use authgraph_engine::store::Store;
use jiff::Timestamp;

use super::name::FoldedName;
use super::record::{UserRecord, decode};
use super::{User, UserError};

/// Whom a token is about.
#[non_exhaustive]
pub struct TokenSubject {
    /// The claim `sub`.
    pub sub: String,
    /// The user's record, unless they are known only elsewhere, as in a directory.
    pub user: Option<User>,
}

impl TokenSubject {
    /// That of a login. A user who is not in the store has their id, unless that is the subject
    /// of one who is.
    pub async fn of(id: &UserId, store: &dyn Store, now: Timestamp) -> Result<Self, UserError> {
        let user = match exactly(id.as_str(), store, now).await? {
            Some(UserRecord { subject_of: Some(_), .. }) => {
                return Err(UserError::internal("a user's id is the subject of another user"));
            }
            Some(record) if !record.is_removed() => Some(record.user),
            _ => None,
        };
        Ok(Self { sub: user.as_ref().map_or(id.as_str(), User::subject).to_owned(), user })
    }

    /// The user whose tokens have this `sub` now. That of a removed user is not their successor's.
    pub async fn holder(
        sub: &str,
        store: &dyn Store,
        now: Timestamp,
    ) -> Result<Option<UserId>, UserError> {
        let stored = store.get(&FoldedName::of(sub).user_key(), now).await?;
        let stored: Option<UserRecord> = stored.as_ref().map(decode).transpose()?;
        // A subject may differ from its user's id in letter case alone.
        let of_record = stored.map(|record| record.subject_of.unwrap_or(record.user.id));
        for id in of_record.into_iter().chain(UserId::new(sub).ok()) {
            if Self::of(&id, store, now).await?.sub == sub {
                return Ok(Some(id));
            }
        }
        Ok(None)
    }
}

/// Another spelling may be another person, whom a directory has named.
async fn exactly(
    id: &str,
    store: &dyn Store,
    now: Timestamp,
) -> Result<Option<UserRecord>, UserError> {
    let Some(stored) = store.get(&FoldedName::of(id).user_key(), now).await? else {
        return Ok(None);
    };
    let record: UserRecord = decode(&stored)?;
    Ok((record.user.id.as_str() == id).then_some(record))
}
