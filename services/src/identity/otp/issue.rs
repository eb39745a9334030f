//! Making a code, and having the Data Adapter send it.

use std::time::Duration;

use authgraph_engine::identity::UserId;
use authgraph_engine::run::later;
use authgraph_engine::store::{Commit, Expect, Key, Write};
use secrecy::SecretString;
use serde_json::{Value, json};

use super::record::{Newest, Otp, OtpRecord, OtpStatus, RETENTION, data_hash, newest_of};
use super::{Delivery, NewOtp};
use crate::identity::adapter::{Judgement, Sent};
use crate::identity::definitions::{Generator, OtpDefinition};
use crate::identity::encryption::{Binding, Protected};
use crate::identity::failures::MAX_RACES;
use crate::identity::record::{Format, decode, encode};
use crate::identity::{
    AdapterError, CredentialStatus, OperationContext, User, UserError, UserStatus, Users,
};
use crate::one_time::{data_digest, digit_groups};
use crate::random;

/// A code that has just been stored.
struct Issued {
    otp: Otp,
    code: Option<String>,
    user: Option<User>,
    replaces: bool,
}

#[doc(hidden)]
impl Users {
    /// Makes a code, for the caller to deliver.
    pub async fn create_otp(&self, new: &NewOtp) -> Result<(Otp, SecretString), UserError> {
        let definition = self.definitions.otp(&new.name)?;
        if definition.is_proxied {
            let why = format!("the Data Adapter makes and sends the OTP `{}`", definition.name);
            return Err(UserError::Misconfigured(why));
        }
        let Issued { otp, code, .. } = self.issue(definition, new, None).await?;
        Ok((otp, code.unwrap_or_default().into()))
    }

    /// Has the Data Adapter send a code by SMS, unless one went within the resend delay.
    pub async fn send_otp(
        &self,
        new: &NewOtp,
        operation: &OperationContext,
        language: &str,
    ) -> Result<Delivery, UserError> {
        let (definition, adapter) = (self.definitions.otp(&new.name)?, self.adapter()?);
        if new.user.is_none() {
            return Err(UserError::invalid("a code is sent to a user"));
        }
        // A send that fails counts too, since it may have arrived.
        let Issued { otp, code, user, replaces } =
            self.issue(definition, new, Some(definition.resend_delay)).await?;
        let user = user.ok_or(UserError::Unknown)?;
        let mut request = operation.about(&user);
        let contacts = user.contacts.iter().map(|own| {
            json!({"contactName": own.name, "contactType": own.kind, "contactValue": own.value, "primary": own.primary})
        });
        request["userContacts"] = Value::from_iter(contacts);
        request["accountStatus"] = "ACTIVE".into();
        request["authMethod"] = operation.method.unwrap_or("SMS_KEY").into();
        request["lang"] = language.into();
        request["resend"] = replaces.into();
        if let Some(code) = code {
            (request["messageId"], request["authorizationCode"]) = (json!(otp.id), code.into());
        }
        let path = if definition.is_proxied { "auth/sms/create" } else { "auth/sms/send" };
        let sent = adapter.call::<Sent>(path, request).await.and_then(|sent| {
            let is_owed = definition.is_proxied && sent.sms_delivery_result == Judgement::Succeeded;
            if is_owed && sent.message_id.is_none() {
                Err(AdapterError::Malformed(200))
            } else {
                Ok(sent)
            }
        });
        let delivered =
            sent.as_ref().ok().filter(|sent| sent.sms_delivery_result == Judgement::Succeeded);
        let settle = |record: &mut OtpRecord| match delivered {
            Some(sent) if definition.is_proxied => record.message_id.clone_from(&sent.message_id),
            Some(_) => {}
            None => record.otp.status = OtpStatus::Removed,
        };
        let (otp, _) = self.change_open_otp(&otp.id, settle).await?;
        let is_delivered = delivered.is_some();
        Ok(Delivery { otp, is_delivered, message: sent?.error_message })
    }

    /// Lifts the resend delay of an operation whose code has not gone out. The caller bounds the
    /// tries.
    pub async fn allow_resend(&self, operation: &str) -> Result<(), UserError> {
        let (key, now) = (newest_of(operation), self.clock.now());
        let Some(stored) = self.store.get(&key, now).await? else { return Ok(()) };
        let newest = encode(&Newest { resend: now, ..decode(&stored)? }, stored.expires)?;
        // After a conflict there is a newer code, whose delay stands.
        let _ = self.commit(vec![Write::put(key, Expect::Version(stored.version), newest)]).await?;
        Ok(())
    }

    /// Stores a new code and removes the one before it, in one step. A code that is to be sent has
    /// the `delay` that must follow it.
    async fn issue(
        &self,
        definition: &OtpDefinition,
        new: &NewOtp,
        delay: Option<Duration>,
    ) -> Result<Issued, UserError> {
        let (user, credential) = self.recipient(definition, new).await?;
        let (id, now) = (random::uuid().map_err(UserError::internal)?, self.clock.now());
        let otp = Otp {
            name: definition.name.clone(),
            user: user.as_ref().map(|user| user.id.clone()),
            credential,
            operation: new.operation.clone(),
            status: if definition.is_proxied { OtpStatus::External } else { OtpStatus::Active },
            created: now,
            expires: later(now, definition.lifetime),
            id: id.clone(),
        };
        let (attempts, data) = (definition.attempts, data_hash(&id, &new.data));
        let subject = user.as_ref().and_then(|user| user.subject.clone());
        let mut record = OtpRecord {
            format: Format,
            otp,
            attempts,
            data,
            code: None,
            message_id: None,
            subject,
        };
        let code = (!definition.is_proxied).then(|| generate(definition, &new.data)).transpose()?;
        if let Some(code) = &code {
            let binding =
                Binding { kind: "otp", owner: &record.owner(), definition: &definition.name };
            record.code = Some(match definition.is_encrypted {
                true => self.definitions.record_keys.seal(code, &binding)?,
                false => Protected::Plain(code.clone()),
            });
        }
        let newest_key = match (&new.operation, &record.otp.user) {
            (Some(operation), _) => newest_of(operation),
            (None, user) => {
                let owner = user.as_ref().map_or(id.as_str(), UserId::as_str);
                Key::hashed("otp-of-user", &[definition.name.as_bytes(), owner.as_bytes()])
            }
        };
        for _ in 0..MAX_RACES {
            let stored = self.store.get(&newest_key, now).await?;
            let before = stored.as_ref().map(decode::<Newest>).transpose()?;
            let allowed = before.as_ref().map_or(now, |before| before.resend);
            if delay.is_some() && now < allowed {
                let wait = now.duration_until(allowed).unsigned_abs();
                return Err(UserError::TooSoon(
                    wait.as_secs() + u64::from(wait.subsec_nanos() > 0),
                ));
            }
            let resend = delay.map_or(allowed, |delay| later(now, delay));
            let newest = Newest { format: Format, id: id.clone(), resend };
            let newest = encode(&newest, Some(later(record.otp.expires, RETENTION)))?;
            let unchanged = Expect::unchanged(stored.as_ref());
            let mut writes = vec![
                record.write(Expect::Absent)?,
                Write::put(newest_key.clone(), unchanged, newest),
            ];
            if let Some(before) = &before
                && let Some((mut old, unchanged)) = self.find_otp(&before.id).await?
                && old.otp.status.is_open()
            {
                old.otp.status = OtpStatus::Removed;
                writes.push(old.write(unchanged)?);
            }
            if self.commit(writes).await? == Commit::Applied {
                return Ok(Issued { otp: record.otp, code, user, replaces: before.is_some() });
            }
        }
        Err(UserError::contended())
    }

    /// The active user that a code is for, and the name of their active credential.
    async fn recipient(
        &self,
        definition: &OtpDefinition,
        new: &NewOtp,
    ) -> Result<(Option<User>, Option<String>), UserError> {
        let credential =
            new.credential.as_ref().map(|name| self.definitions.credential(name)).transpose()?;
        let Some(id) = &new.user else {
            let why = "a code that counts against a credential needs a user";
            return credential.map_or(Ok((None, None)), |_| Err(UserError::invalid(why)));
        };
        let record = match definition.is_proxied || credential.is_some_and(|own| own.is_proxied) {
            true => {
                self.external(id, credential.and_then(|own| own.organization.as_deref())).await?
            }
            false => self.load(id).await?.ok_or(UserError::Unknown)?.0,
        };
        if record.user.status != UserStatus::Active {
            return Err(UserError::NotActive);
        }
        if let Some(definition) = credential.filter(|own| !own.is_proxied) {
            let stored = record.credential(&definition.name).ok_or(UserError::NoCredential)?;
            if self.describe(definition, &record.user.id, stored).await?.status
                != CredentialStatus::Active
            {
                return Err(UserError::CredentialNotActive);
            }
        }
        Ok((Some(record.user), credential.map(|own| own.name.clone())))
    }
}

fn generate(definition: &OtpDefinition, data: &str) -> Result<String, UserError> {
    match definition.generator {
        Generator::DataDigest { length } => data_digest(data, length).map_err(UserError::internal),
        Generator::DigitGroups { groups, size } => {
            digit_groups(groups, size).map_err(UserError::internal)
        }
    }
}
