//! What users have enrolled as a second factor.
//!
//! It is kept beside a user's record and not in it, under the exact id, so that a user who lives
//! in a directory can enrol too.

mod devices;
pub(super) mod guesses;
mod held;
mod passkeys;
mod portable;
pub(super) mod record;
mod recovery_codes;
mod single;
mod terms;
mod totp_key;

use authgraph_engine::class::{PropertySpec, Setup};
use authgraph_engine::identity::UserId;
use authgraph_engine::run::{DEVICE, Identified};
use authgraph_engine::source::Diagnostic;
use authgraph_engine::store::{Commit, Expect, Write};
use record::load;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use self::devices::{MAX_DEVICES, NewDevice};
use self::guesses::counter;
pub(super) use self::guesses::unblocking;
pub use self::passkeys::{Passkey, Passkeys};
pub use self::portable::PortableFactors;
pub(crate) use self::record::Pending;
use self::record::{EnrolmentRecord, deletion, handle_key, key};
pub use self::recovery_codes::{MAX_RECOVERY_CODES, RecoveryCodes, new_recovery_codes};
pub use self::single::{FactorId, FactorName, FactorSummary};
pub use self::terms::Acceptance;
pub use self::totp_key::{Algorithm, App, Shape, TotpKey, TotpKeyError};
use super::definitions::definitions_property;
use super::failures::MAX_RACES;
use super::record::{NameRecord, PAGE, decode, encode};
use super::{Services, UserError, UserStatus, Users};

/// What the store knows of a user id.
pub enum Account {
    /// A user who may log in.
    Active(Identified),
    /// A user who may not.
    Blocked,
    /// It is nobody's here, and may be somebody's in a directory.
    Elsewhere,
}

/// The second factors of all users. Cloning is cheap.
#[derive(Clone)]
pub struct Enrolments(Users);

impl Users {
    /// Their second factors, and those of users who are kept elsewhere.
    pub fn enrolments(&self) -> Enrolments {
        Enrolments(self.clone())
    }
}

impl Enrolments {
    /// Deletes a user's factors of these kinds, forgets their failures, and ends the user's
    /// sessions. Gives the kinds that there were; with none, it does nothing. It needs no key.
    pub async fn reset(
        &self,
        user: &UserId,
        kinds: &[SecondFactor],
    ) -> Result<Vec<SecondFactor>, UserError> {
        let (mut writes, mut found) = (Vec::new(), Vec::new());
        for &kind in SecondFactor::ALL.iter().filter(|kind| kinds.contains(kind)) {
            let record = self.load(kind, user).await?.0;
            found.extend(record.as_ref().map(|_| kind));
            writes.extend(deletion(kind, user, record));
        }
        if !found.is_empty() {
            // Before, or a session could enrol again; and after, or a lost device could make one.
            self.0.end_sessions(user).await?;
            self.0.commit(writes).await.map(drop)?;
            self.0.end_sessions(user).await?;
        }
        Ok(found)
    }

    /// Whether a user has enrolled one of this kind.
    pub async fn has(&self, user: &UserId, kind: SecondFactor) -> Result<bool, UserError> {
        if kind == SecondFactor::Device {
            return Ok(!self.devices(user).await?.is_empty());
        }
        Ok(self.load(kind, user).await?.0.is_some())
    }

    /// The property of each class that keeps or reads an enrolment.
    pub fn property() -> PropertySpec {
        definitions_property(
            "The file that the `password` states name. Its `recordKeys` encrypt what is enrolled.",
        )
    }

    /// The enrolments under the definitions that a state names.
    pub fn build(setup: &Setup<'_>) -> Result<Self, Diagnostic> {
        Ok(Self(Users { definitions: Services::definitions(setup)?, ..Users::of(setup) }))
    }

    /// The time by the host's clock.
    #[doc(hidden)]
    pub fn now(&self) -> jiff::Timestamp {
        self.0.clock.now()
    }

    /// What the store knows of exactly this id.
    #[doc(hidden)]
    pub async fn account(&self, id: &UserId) -> Result<Account, UserError> {
        let user = self.0.get(id.as_str()).await?.filter(|user| user.id == *id);
        Ok(match user {
            Some(user) if user.status == UserStatus::Active => {
                Account::Active(super::identify(user))
            }
            Some(user) if user.status == UserStatus::Blocked => Account::Blocked,
            _ => Account::Elsewhere,
        })
    }

    /// The user who was given this handle.
    #[doc(hidden)]
    pub async fn owner(&self, handle: &str) -> Result<Option<UserId>, UserError> {
        let stored = self.0.store.get(&handle_key(handle), self.now()).await?;
        Ok(stored.as_ref().map(decode::<NameRecord>).transpose()?.map(|record| record.id))
    }

    /// What a user has enrolled of one kind.
    pub async fn read<T: Enrolled>(&self, user: &UserId) -> Result<Option<T>, UserError> {
        let (record, _) = self.load(T::KIND, user).await?;
        record.map(|record| record.open(&self.0.definitions)).transpose()
    }

    /// Stores a new enrolment in place of any old one, and forgets the failures of that.
    pub async fn put<T: Enrolled>(&self, user: &UserId, new: &T) -> Result<(), UserError> {
        for _ in 0..MAX_RACES {
            let (old, unchanged) = self.load(T::KIND, user).await?;
            let mut writes = self.replacement(user, old, unchanged, new)?;
            writes.push(counter(T::KIND, user).reset());
            if self.0.commit(writes).await? == Commit::Applied {
                return Ok(());
            }
        }
        Err(UserError::contended())
    }

    /// Stores what `edit` makes of an enrolment, unless it refuses. It runs again if someone else
    /// comes between, so what it takes out is taken once.
    pub async fn change<T: Enrolled + Default, R, E>(
        &self,
        user: &UserId,
        edit: impl Fn(&mut T) -> Result<R, E>,
    ) -> Result<Result<R, E>, UserError> {
        for _ in 0..MAX_RACES {
            let (old, unchanged) = self.load(T::KIND, user).await?;
            let opened = old.as_ref().map(|record| record.open(&self.0.definitions));
            let mut enrolled: T = opened.transpose()?.unwrap_or_default();
            let edited = edit(&mut enrolled);
            if edited.is_err() {
                return Ok(edited);
            }
            let writes = self.replacement(user, old, unchanged, &enrolled)?;
            if self.0.commit(writes).await? == Commit::Applied {
                return Ok(edited);
            }
        }
        Err(UserError::contended())
    }

    /// Encrypts a secret that waits in a session, as it will be once it is enrolled.
    #[doc(hidden)]
    pub fn seal<T: Enrolled>(&self, user: &UserId, new: &T) -> Result<Pending, UserError> {
        EnrolmentRecord::seal(user, new, &self.0.definitions).map(Pending)
    }

    /// Decrypts what [`Self::seal`] has made.
    #[doc(hidden)]
    pub fn open<T: Enrolled>(&self, pending: &Pending) -> Result<T, UserError> {
        pending.0.open(&self.0.definitions)
    }

    /// Brings every enrolment under the first record key. Gives how many it has rewritten.
    #[doc(hidden)]
    pub async fn encrypt_anew(&self) -> Result<usize, UserError> {
        let (mut after, mut rewritten) = (None::<Vec<u8>>, 0);
        loop {
            let page = self.0.store.scan(record::KIND, after.as_deref(), PAGE, self.now()).await?;
            let Some((last, _)) = page.last() else { return Ok(rewritten) };
            let mut writes = Vec::new();
            for (key, stored) in &page {
                let mut record: EnrolmentRecord = decode(stored)?;
                if record.seal_anew(&self.0.definitions)? {
                    let unchanged = Expect::Version(stored.version);
                    writes.push(Write::put(key.clone(), unchanged, encode(&record, None)?));
                }
            }
            let count = writes.len();
            // After a conflict the page is read again.
            if count == 0 || self.0.commit(writes).await? == Commit::Applied {
                (after, rewritten) = (Some(last.id().to_vec()), rewritten + count);
            }
        }
    }

    async fn load(
        &self,
        kind: SecondFactor,
        user: &UserId,
    ) -> Result<(Option<EnrolmentRecord>, Expect), UserError> {
        load(&*self.0.store, kind, user, self.now()).await
    }

    fn replacement<T: Enrolled>(
        &self,
        user: &UserId,
        old: Option<EnrolmentRecord>,
        unchanged: Expect,
        new: &T,
    ) -> Result<Vec<Write>, UserError> {
        let record = EnrolmentRecord::seal(user, new, &self.0.definitions)?;
        let before = old.map(|old| old.handles).unwrap_or_default();
        let mut writes = vec![Write::put(key(T::KIND, user), unchanged, encode(&record, None)?)];
        for handle in record.handles.difference(&before) {
            let owner = encode(&NameRecord { format: Default::default(), id: user.clone() }, None)?;
            writes.push(Write::put(handle_key(handle), Expect::Anything, owner));
        }
        let lost = before.difference(&record.handles);
        writes.extend(lost.map(|handle| Write::delete(handle_key(handle), Expect::Anything)));
        Ok(writes)
    }
}

/// Something that a user can enrol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SecondFactor {
    /// The key of an authenticator app.
    Totp,
    /// A set of codes, each for one use.
    RecoveryCodes,
    /// Any number of passkeys.
    Passkey,
    /// Any number of remembered browsers.
    Device,
}

impl SecondFactor {
    /// Every kind.
    pub const ALL: &[Self] = &[Self::Totp, Self::RecoveryCodes, Self::Passkey, Self::Device];

    /// Its name in reports and commands. It is also part of stored keys.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Totp => "totp",
            Self::RecoveryCodes => "recovery-codes",
            Self::Passkey => "passkey",
            Self::Device => DEVICE,
        }
    }
}

/// What one user has of one kind. It is a storage format.
pub trait Enrolled: Serialize + DeserializeOwned {
    /// The kind that it is stored under.
    const KIND: SecondFactor;

    /// The random names by which [`Enrolments::owner`] finds the user.
    fn handles(&self) -> Vec<String> {
        Vec::new()
    }
}

impl Enrolments {
    /// A line of text for each factor that a user has. It holds no secret.
    pub async fn describe(&self, user: &UserId) -> Result<Vec<(SecondFactor, String)>, UserError> {
        let mut lines = Vec::new();
        if let Some(app) = self.read::<App>(user).await? {
            lines.push((SecondFactor::Totp, format!("set {:.0}", app.enrolled)));
        }
        if let Some(codes) = self.read::<RecoveryCodes>(user).await? {
            lines.push((SecondFactor::RecoveryCodes, codes.describe()));
        }
        for (kind, line) in &mut lines {
            let failures = self.failures(*kind, user).await?;
            line.extend((failures > 0).then(|| format!(", failures in a row: {failures}")));
        }
        let passkeys = self.read::<Passkeys>(user).await?.unwrap_or_default();
        lines.extend(passkeys.summaries().map(|line| (SecondFactor::Passkey, line)));
        for device in self.devices(user).await? {
            let used = device.used.map(|time| format!(", last used {time:.0}")).unwrap_or_default();
            let line = format!("set {:.0}{used}, expires {:.0}", device.enrolled, device.expires);
            lines.push((SecondFactor::Device, line));
        }
        Ok(lines)
    }
}
