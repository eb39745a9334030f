//! One-time codes of the OTP definitions: making, sending and keeping them.

use std::time::Duration;

use authgraph_engine::identity::UserId;
use authgraph_engine::run::later;
use authgraph_engine::store::{Commit, Expect, Key, Write};
use base64::Engine;
use base64::prelude::BASE64_STANDARD as BASE64;
use jiff::Timestamp;
use secrecy::SecretString;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::adapter::{AdapterError, Judgement, Sent};
use super::definitions::{Generator, OtpDefinition};
use super::encryption::{Binding, Protected, random_id};
use super::failures::MAX_RACES;
use super::record::{Format, decode, encode};
use super::{CredentialStatus, OperationContext, User, UserError, UserStatus, Users};
use crate::one_time::{Tries, data_digest, digit_groups};

/// How long after it has expired a code's fate can be looked up.
const RETENTION: Duration = Duration::from_secs(24 * 60 * 60);

/// A code to be made. It replaces the last one of its operation, or else of its user.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NewOtp {
    /// The name of its definition.
    pub name: String,
    /// What it approves, such as an operation's data.
    pub data: String,
    /// Whom it is for.
    pub user: Option<String>,
    /// The user's credential, against which its failures count too.
    pub credential: Option<String>,
    /// The id of its operation.
    pub operation: Option<String>,
}

/// Which code is meant.
#[derive(Clone, Copy, Debug)]
pub enum WhichOtp<'a> {
    /// The one of this id.
    Id(&'a str),
    /// The newest of this operation.
    OfOperation(&'a str),
}

/// What has become of a code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum OtpStatus {
    /// It can be tried.
    Active,
    /// It can be tried, and the Data Adapter knows it.
    External,
    /// It has been accepted.
    Used,
    /// It has expired, or its tries are used up.
    Blocked,
    /// It was replaced or withdrawn.
    Removed,
}

/// What may be shown of a code. It is also a storage format.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Otp {
    /// A random UUID.
    pub id: String,
    /// The name of its definition.
    pub name: String,
    /// Whom it is for.
    pub user: Option<UserId>,
    /// The credential against which its failures count too.
    pub credential: Option<String>,
    /// The id of its operation.
    pub operation: Option<String>,
    /// What has become of it.
    pub status: OtpStatus,
    /// When it was made.
    pub created: Timestamp,
    /// From when it no longer works.
    pub expires: Timestamp,
}

/// What came of sending a code.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Delivery {
    /// The code's record. Unless it was delivered, it is removed.
    pub otp: Otp,
    /// Whether the Data Adapter has taken it.
    pub is_delivered: bool,
    /// The Data Adapter's word on why not.
    pub message: Option<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct OtpRecord {
    format: Format,
    pub(super) otp: Otp,
    attempts: u64,
    /// The hash of the data that it approves.
    data: String,
    /// Ours, unless the Data Adapter has made it.
    code: Option<Protected>,
    /// What the Data Adapter calls its own.
    pub(super) message_id: Option<String>,
}

/// The newest code of an operation or user.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Newest {
    format: Format,
    id: String,
    /// From when the next one may be sent.
    resend: Timestamp,
}

/// A code that has just been stored.
struct Issued {
    otp: Otp,
    code: Option<String>,
    user: Option<User>,
    replaces: bool,
}

impl NewOtp {
    /// A code for `data`, of no user or operation yet.
    pub fn new(name: impl Into<String>, data: impl Into<String>) -> Self {
        Self { name: name.into(), data: data.into(), user: None, credential: None, operation: None }
    }
}

impl OtpStatus {
    pub(super) fn is_open(self) -> bool {
        matches!(self, Self::Active | Self::External)
    }
}

impl OtpRecord {
    pub(super) fn is_for(&self, data: &str) -> bool {
        self.data == data_hash(&self.otp.id, data)
    }

    pub(super) fn tries(&self, now: Timestamp) -> Tries {
        let lifetime = now.duration_until(self.otp.expires).unsigned_abs();
        Tries::new(Key::new("otp-tries", self.otp.id.as_bytes()), self.attempts, lifetime)
    }

    pub(super) fn attempts(&self) -> u64 {
        self.attempts
    }

    fn write(&self, expect: Expect) -> Result<Write, UserError> {
        let record = encode(self, Some(later(self.otp.expires, RETENTION)))?;
        Ok(Write::put(otp_key(&self.otp.id), expect, record))
    }

    /// The user and the data are bound too, so a stored code cannot be turned to others.
    fn owner(&self) -> String {
        let user = self.otp.user.as_ref().map_or("", UserId::as_str);
        format!("{} {} {user}", self.otp.id, self.data)
    }
}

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
        request["authMethod"] = "SMS_KEY".into();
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

    /// What has become of a code.
    pub async fn otp(&self, which: WhichOtp<'_>) -> Result<Otp, UserError> {
        Ok(self.load_otp(which).await?.0.otp)
    }

    /// Withdraws a code that is still open.
    pub async fn remove_otp(&self, id: &str) -> Result<Otp, UserError> {
        Ok(self.change_open_otp(id, |record| record.otp.status = OtpStatus::Removed).await?.0)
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
        let (id, now) = (random_id()?, self.clock.now());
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
        let mut record =
            OtpRecord { format: Format, otp, attempts, data, code: None, message_id: None };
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

    pub(super) async fn load_otp(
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

    async fn find_otp(&self, id: &str) -> Result<Option<(OtpRecord, Expect)>, UserError> {
        let now = self.clock.now();
        let Some(stored) = self.store.get(&otp_key(id), now).await? else { return Ok(None) };
        let mut record: OtpRecord = decode(&stored)?;
        if record.otp.status.is_open() && record.otp.expires <= now {
            record.otp.status = OtpStatus::Blocked;
        }
        Ok(Some((record, Expect::Version(stored.version))))
    }

    /// Edits a code if it is still open, and gives whether it was. Of all who close it, one does.
    pub(super) async fn change_open_otp(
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
    pub(super) fn code_of(&self, record: &OtpRecord) -> Result<Option<String>, UserError> {
        let Some(stored) = &record.code else { return Ok(None) };
        let definition = self.definitions.otp(&record.otp.name)?;
        if definition.is_encrypted && matches!(stored, Protected::Plain(_)) {
            return Err(UserError::Encryption("a stored code is not encrypted".into()));
        }
        let binding = Binding { kind: "otp", owner: &record.owner(), definition: &record.otp.name };
        self.definitions.record_keys.open(stored, &binding).map(Some)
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

fn data_hash(id: &str, data: &str) -> String {
    BASE64.encode(Sha256::new().chain_update(id).chain_update(data).finalize())
}

fn otp_key(id: &str) -> Key {
    Key::hashed("otp", &[id.as_bytes()])
}

fn newest_of(operation: &str) -> Key {
    Key::hashed("otp-of-operation", &[operation.as_bytes()])
}
