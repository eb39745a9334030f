//! Finding a stored code, and closing it.

use authgraph_engine::store::{Commit, Expect};

use super::WhichOtp;
use super::record::{Newest, Otp, OtpRecord, OtpStatus, newest_of, otp_key};
use crate::identity::encryption::{Binding, Protected};
use crate::identity::failures::MAX_RACES;
use crate::identity::record::decode;
use crate::identity::{UserError, Users};

#[doc(hidden)]
impl Users {
    /// What has become of a code.
    pub async fn otp(&self, which: WhichOtp<'_>) -> Result<Otp, UserError> {
        Ok(self.load_otp(which).await?.0.otp)
    }

    /// Withdraws a code that is still open.
    pub async fn remove_otp(&self, id: &str) -> Result<Otp, UserError> {
        Ok(self.change_open_otp(id, |record| record.otp.status = OtpStatus::Removed).await?.0)
    }

    pub(in crate::identity) async fn load_otp(
        &self,
        which: WhichOtp<'_>,
    ) -> Result<(OtpRecord, Expect), UserError> {
        let id = match which {
            WhichOtp::Id(id) => id.to_owned(),
            WhichOtp::OfOperation(operation) => {
                let stored = self.store.get(&newest_of(operation), self.clock.now()).await?;
                decode::<Newest>(&stored.ok_or(UserError::NoOtp)?)?.id
            }
        };
        self.find_otp(&id).await?.ok_or(UserError::NoOtp)
    }

    pub(super) async fn find_otp(
        &self,
        id: &str,
    ) -> Result<Option<(OtpRecord, Expect)>, UserError> {
        let now = self.clock.now();
        let Some(stored) = self.store.get(&otp_key(id), now).await? else { return Ok(None) };
        let mut record: OtpRecord = decode(&stored)?;
        if record.otp.status.is_open() && record.otp.expires <= now {
            record.otp.status = OtpStatus::Blocked;
        }
        Ok(Some((record, Expect::Version(stored.version))))
    }

    /// Edits a code if it is still open, and gives whether it was. Of all who close it, one does.
    pub(in crate::identity) async fn change_open_otp(
        &self,
        id: &str,
        edit: impl Fn(&mut OtpRecord),
    ) -> Result<(Otp, bool), UserError> {
        for _ in 0..MAX_RACES {
            let (mut record, unchanged) = self.load_otp(WhichOtp::Id(id)).await?;
            if !record.otp.status.is_open() {
                return Ok((record.otp, false));
            }
            edit(&mut record);
            if self.commit(vec![record.write(unchanged)?]).await? == Commit::Applied {
                return Ok((record.otp, true));
            }
        }
        Err(UserError::contended())
    }

    /// The code in clear, unless only the Data Adapter knows it.
    pub(in crate::identity) fn code_of(
        &self,
        record: &OtpRecord,
    ) -> Result<Option<String>, UserError> {
        let Some(stored) = &record.code else { return Ok(None) };
        let definition = self.definitions.otp(&record.otp.name)?;
        if definition.is_encrypted && matches!(stored, Protected::Plain(_)) {
            return Err(UserError::Encryption("a stored code is not encrypted".into()));
        }
        let binding = Binding { kind: "otp", owner: &record.owner(), definition: &record.otp.name };
        self.definitions.record_keys.open(stored, &binding).map(Some)
    }
}
