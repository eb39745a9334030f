//! Which credentials a user has, for a chooser and for `request.isEnrolled`.

use async_trait::async_trait;
use authgraph_engine::identity::UserId;
use authgraph_engine::run::{EnrolmentSource, Fault};

use super::{Enrolments, RecoveryCodes, SecondFactor};
use crate::identity::{ContactType, UserError};

impl Enrolments {
    /// The credentials that a user has, by their names in policies.
    ///
    /// Only a directory knows the password and the contacts of its users. They are taken to have
    /// all three, since to lack a credential may open an easier way in.
    #[doc(hidden)]
    pub async fn credentials(&self, id: &UserId) -> Result<Vec<&'static str>, UserError> {
        let record = self.0.load(id.as_str()).await?.map(|(record, _)| record);
        let record = record.filter(|record| record.user.id == *id && !record.is_removed());
        // A Data Adapter may keep both for a user of the store.
        let record = record.filter(|_| self.0.adapter.is_none());
        let has_contact =
            |kind| record.as_ref().is_none_or(|record| record.user.contact(kind).is_some());
        let codes = self.read::<RecoveryCodes>(id).await?;
        let all = [
            ("password", record.as_ref().is_none_or(|record| !record.credentials.is_empty())),
            ("email", has_contact(ContactType::Email)),
            ("mobile", has_contact(ContactType::Phone)),
            ("totp", self.has(id, SecondFactor::Totp).await?),
            ("passkey", self.has(id, SecondFactor::Passkey).await?),
            ("recovery-code", codes.is_some_and(|codes| codes.are_usable(self.now()))),
            ("device", self.has(id, SecondFactor::Device).await?),
        ];
        Ok(all.into_iter().filter_map(|(name, is_held)| is_held.then_some(name)).collect())
    }
}

#[async_trait]
impl EnrolmentSource for Enrolments {
    async fn credentials_of(&self, user: &UserId) -> Result<Vec<&'static str>, Fault> {
        Ok(self.credentials(user).await?)
    }
}
