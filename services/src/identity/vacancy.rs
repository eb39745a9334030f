//! Finding room for a new user, who must inherit nothing from a removed one.
//!
//! A subject is by default the user's id, so ids and subjects share one space. A removed user's
//! record stays in it for ever, and a subject that is not an id holds its place with a record too.

use authgraph_engine::identity::UserId;
use authgraph_engine::invisible::skeleton;
use authgraph_engine::store::{Expect, Write};

use super::email_index::reindexing;
use super::enrolments::record::removal;
use super::failures::Counter;
use super::name::is_same;
use super::record::{UserRecord, encode};
use super::{SubjectId, User, UserError, UserStatus, Users};
use crate::random;

/// The place of a new user's record.
pub(super) struct Vacancy {
    unchanged: Expect,
    /// They reserve the subject, and clear what is left of a removed user.
    writes: Vec<Write>,
    /// Whether a removed user had the id. Any session under it must then be ended.
    pub(super) is_reused: bool,
}

impl Users {
    /// A checked record for a new user, and its place.
    pub(super) async fn vacancy_for(
        &self,
        mut user: User,
    ) -> Result<(UserRecord, Vacancy), UserError> {
        self.normalize_name(&mut user).await?;
        user.normalize(&[])?;
        if user.status == UserStatus::Removed {
            return Err(UserError::invalid("a new user is active or blocked"));
        }
        let holder = self.load_named(user.organization.as_deref(), user.name.as_str()).await?;
        if let Some((holder, _)) = holder {
            return Err(UserError::Exists(holder.user.id));
        }
        let look_alike = skeleton(user.id.as_str());
        if look_alike != user.id.as_str()
            && let Some((other, _)) = self.load(&look_alike).await?
            && !other.is_removed()
        {
            return Err(UserError::Exists(other.user.id));
        }
        let (removed, unchanged) = match self.load(user.id.as_str()).await? {
            None => (None, Expect::Absent),
            Some((other, _)) if !other.is_removed() => {
                return Err(UserError::Exists(other.user.id));
            }
            Some((UserRecord { subject_of: Some(holder), .. }, _)) => {
                return Err(UserError::Exists(holder));
            }
            Some((other, unchanged)) => (Some(other.user), unchanged),
        };
        let mut writes = Vec::from_iter(self.settle_subject(&mut user, removed.as_ref()).await?);
        if removed.is_some() {
            // A request that was under way at the removal may have left something since.
            writes.extend(self.clearance(&user.id).await?);
        }
        Ok((UserRecord::new(user), Vacancy { unchanged, writes, is_reused: removed.is_some() }))
    }

    /// The writes that leave nothing of a user's factors and failures.
    pub(super) async fn clearance(&self, id: &UserId) -> Result<Vec<Write>, UserError> {
        let mut writes = removal(&*self.store, id, self.clock.now()).await?;
        let credentials = self.definitions.credentials.iter();
        writes.extend(credentials.map(|own| Counter::of_user(&own.name, id).reset()));
        Ok(writes)
    }

    /// Gives the successor of a `removed` user a subject of their own, and reserves any that is
    /// not the id. To ask for both the id and the subject of a removed user is to restore them.
    async fn settle_subject(
        &self,
        user: &mut User,
        removed: Option<&User>,
    ) -> Result<Option<Write>, UserError> {
        let subject = match (user.subject.take(), removed) {
            (Some(asked), _) => asked,
            (None, Some(_)) => random::uuid().map_err(UserError::internal)?.parse()?,
            (None, None) => return Ok(None),
        };
        let is_restored = removed.is_some_and(|removed| removed.subject() == subject.as_str());
        let taken = || UserError::invalid("the subject is another user's, or was a removed user's");
        if is_same(subject.as_str(), user.id.as_str()) {
            if removed.is_some() && !is_restored {
                return Err(taken());
            }
            user.subject = (subject.as_str() != user.id.as_str()).then_some(subject);
            return Ok(None);
        }
        let unchanged = match self.load(subject.as_str()).await? {
            None => Expect::Absent,
            Some((other, unchanged))
                if is_restored && other.is_removed() && other.subject_of.is_none() =>
            {
                unchanged
            }
            Some(_) => return Err(taken()),
        };
        let mut reservation = placeholder(&subject)?;
        reservation.subject_of = Some(user.id.clone());
        user.subject = Some(subject);
        Ok(Some(Write::put(reservation.key(), unchanged, encode(&reservation, None)?)))
    }
}

/// The writes that add a user.
pub(super) fn insertion(record: &UserRecord, vacancy: Vacancy) -> Result<Vec<Write>, UserError> {
    let mut writes = vacancy.writes;
    writes.push(Write::put(record.key(), vacancy.unchanged, encode(record, None)?));
    writes.extend(reindexing(None, &record.user)?);
    for key in record.name_keys() {
        writes.push(record.claim(key)?);
    }
    Ok(writes)
}

/// The write that turns the reservation of a user who is being removed into a removed user's id.
pub(super) fn retirement(user: &User) -> Result<Option<Write>, UserError> {
    match &user.subject {
        Some(subject) if !is_same(subject.as_str(), user.id.as_str()) => {
            let record = placeholder(subject)?;
            Ok(Some(Write::put(record.key(), Expect::Anything, encode(&record, None)?)))
        }
        _ => Ok(None),
    }
}

fn placeholder(subject: &SubjectId) -> Result<UserRecord, UserError> {
    let id = UserId::new(subject.as_str()).map_err(UserError::internal)?;
    Ok(UserRecord::removed(&User::new(id)))
}
