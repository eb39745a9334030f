//! A user's factors one by one: listing, naming and removing them.

use std::fmt;
use std::str::FromStr;

use authgraph_engine::identity::UserId;
use authgraph_engine::invisible::clean;
use authgraph_engine::store::{Commit, Write};
use data_encoding::HEXLOWER;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::devices::{Device, Devices};
use super::record::{deletion, key};
use super::{App, Enrolled, Enrolments, Passkey, Passkeys, RecoveryCodes, SecondFactor};
use crate::identity::UserError;
use crate::identity::failures::MAX_RACES;

/// The bytes of a hash that tell a user's few factors apart.
const ID_BYTES: usize = 8;

/// One factor of a user: the app, the set of recovery codes, a passkey or a remembered browser.
/// It holds no secret.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FactorSummary {
    /// Names it among the user's factors, until it is removed or replaced.
    pub id: FactorId,
    /// Its kind.
    pub kind: SecondFactor,
    /// What it has been called.
    pub name: Option<FactorName>,
    /// When it was set up.
    pub enrolled: Timestamp,
    /// When a passkey or a browser last proved a login.
    pub used: Option<Timestamp>,
    /// When a browser or a set of recovery codes expires.
    pub expires: Option<Timestamp>,
    /// How many recovery codes are left.
    pub remaining: Option<usize>,
}

/// The id of one factor, such as `passkey-5d1c0e9a7b3f2468`. It is no secret.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FactorId {
    kind: SecondFactor,
    digest: [u8; ID_BYTES],
}

impl FactorId {
    /// The kind of the factor that it names.
    pub fn kind(self) -> SecondFactor {
        self.kind
    }

    pub(super) fn of(kind: SecondFactor, distinctive: &[u8]) -> Self {
        let mut digest = [0; ID_BYTES];
        digest.copy_from_slice(&Sha256::digest(distinctive)[..ID_BYTES]);
        Self { kind, digest }
    }
}

impl fmt::Display for FactorId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.kind.name(), HEXLOWER.encode(&self.digest))
    }
}

impl FromStr for FactorId {
    type Err = UserError;

    fn from_str(text: &str) -> Result<Self, UserError> {
        let read = || {
            let text = text.trim().to_ascii_lowercase();
            let (kind, digest) = text.rsplit_once('-')?;
            let kind = *SecondFactor::ALL.iter().find(|known| known.name() == kind)?;
            Some(Self { kind, digest: HEXLOWER.decode(digest.as_bytes()).ok()?.try_into().ok()? })
        };
        read().ok_or_else(|| {
            UserError::invalid("a factor's id is its kind, a hyphen and 16 hexadecimal digits")
        })
    }
}

/// What a user calls a factor, such as "Work laptop": one line of text.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct FactorName(String);

impl FactorName {
    /// The length of the longest.
    pub const MAX_CHARACTERS: usize = 64;

    /// The name.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for FactorName {
    type Err = UserError;

    /// Drops outer spaces and invisible characters, which could reorder the text around a name.
    fn from_str(text: &str) -> Result<Self, UserError> {
        let name = clean(text);
        let most = Self::MAX_CHARACTERS;
        if !(1..=most).contains(&name.chars().count()) || name.contains(char::is_control) {
            let rule = format!("a factor's name is one line of 1 to {most} characters");
            return Err(UserError::Invalid(rule));
        }
        Ok(Self(name))
    }
}

impl TryFrom<String> for FactorName {
    type Error = UserError;

    fn try_from(text: String) -> Result<Self, UserError> {
        text.parse()
    }
}

impl fmt::Display for FactorName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Enrolments {
    /// Each factor of a user: the app, the recovery codes, the passkeys, and the browsers that are
    /// still remembered. Those of one kind come oldest first.
    pub async fn list(&self, user: &UserId) -> Result<Vec<FactorSummary>, UserError> {
        let app = self.read::<App>(user).await?;
        let codes = self.read::<RecoveryCodes>(user).await?;
        let passkeys = self.read::<Passkeys>(user).await?.unwrap_or_default();
        let mut all = Vec::from_iter(app.as_ref().map(Single::summary));
        all.extend(codes.as_ref().map(Single::summary));
        all.extend(passkeys.keys.iter().map(Single::summary));
        all.extend(self.devices(user).await?.iter().map(Single::summary));
        Ok(all)
    }

    /// Names one factor, or with `None` takes its name away. Gives it as it is then, or `None` if
    /// the user has no such factor.
    pub async fn rename(
        &self,
        user: &UserId,
        id: FactorId,
        name: Option<FactorName>,
    ) -> Result<Option<FactorSummary>, UserError> {
        self.edit(user, id, &Edit::Rename(name)).await
    }

    /// Removes one factor, and ends the sessions that it may have made. Gives what it was, or
    /// `None` if the user has no such factor.
    ///
    /// With a browser go the session that remembered it, and those that any remembered browser has
    /// made. With another factor go all of the user's sessions, tokens and remembered browsers.
    pub async fn remove(
        &self,
        user: &UserId,
        id: FactorId,
    ) -> Result<Option<FactorSummary>, UserError> {
        if id.kind == SecondFactor::Device {
            return self.forget_device(user, id, None).await;
        }
        if !self.list(user).await?.iter().any(|factor| factor.id == id) {
            return Ok(None);
        }
        // Before, or a session could enrol again; and after, or a lost device could make one.
        self.0.end_sessions(user).await?;
        let removed = self.delete(user, id).await?;
        self.0.end_sessions(user).await?;
        Ok(removed)
    }

    /// Removes one factor, and leaves it to the caller to end sessions.
    #[doc(hidden)]
    pub async fn delete(
        &self,
        user: &UserId,
        id: FactorId,
    ) -> Result<Option<FactorSummary>, UserError> {
        self.edit(user, id, &Edit::Remove).await
    }

    /// Removes a browser as [`Self::remove`] does, but leaves the session with the id `spared`.
    #[doc(hidden)]
    pub async fn forget_device(
        &self,
        user: &UserId,
        id: FactorId,
        spared: Option<&str>,
    ) -> Result<Option<FactorSummary>, UserError> {
        let devices = self.devices(user).await?;
        let Some(device) = devices.iter().find(|device| device.id() == id) else { return Ok(None) };
        let removed = self.delete(user, id).await?;
        for session in self.0.sessions(user).await? {
            // A login does not record which browser it was.
            let may_be_its = device.session.as_ref() == Some(&session.id)
                || session.credentials.iter().any(|used| used.name == SecondFactor::Device.name());
            if may_be_its && Some(session.id.as_str()) != spared {
                self.0.revoke(user, Some(&session.id)).await?;
            }
        }
        Ok(removed)
    }

    async fn edit(
        &self,
        user: &UserId,
        id: FactorId,
        edit: &Edit,
    ) -> Result<Option<FactorSummary>, UserError> {
        match id.kind {
            SecondFactor::Totp => self.edit_in::<App>(user, id, edit).await,
            SecondFactor::RecoveryCodes => self.edit_in::<RecoveryCodes>(user, id, edit).await,
            SecondFactor::Passkey => self.edit_in::<Passkeys>(user, id, edit).await,
            SecondFactor::Device => self.edit_in::<Devices>(user, id, edit).await,
        }
    }

    async fn edit_in<T: Holder>(
        &self,
        user: &UserId,
        id: FactorId,
        edit: &Edit,
    ) -> Result<Option<FactorSummary>, UserError> {
        for _ in 0..MAX_RACES {
            let (Some(record), unchanged) = self.load(T::KIND, user).await? else {
                return Ok(None);
            };
            let mut singles = record.open::<T>(&self.0.definitions)?.into_singles();
            let Some(at) = singles.iter().position(|single| single.summary().id == id) else {
                return Ok(None);
            };
            let summary = match edit {
                Edit::Remove => singles.remove(at).summary(),
                Edit::Rename(name) => {
                    singles[at].name_mut().clone_from(name);
                    singles[at].summary()
                }
            };
            let writes = match T::from_singles(singles) {
                Some(rest) => self.replacement(user, Some(record), unchanged, &rest)?,
                None => {
                    let key = key(T::KIND, user);
                    let mut writes = deletion(T::KIND, user, Some(record));
                    writes.retain(|write| write.key != key);
                    writes.push(Write::delete(key, unchanged));
                    writes
                }
            };
            if self.0.commit(writes).await? == Commit::Applied {
                return Ok(Some(summary));
            }
        }
        Err(UserError::contended())
    }
}

enum Edit {
    Rename(Option<FactorName>),
    Remove,
}

/// What the user sees as one factor.
trait Single {
    fn summary(&self) -> FactorSummary;
    fn name_mut(&mut self) -> &mut Option<FactorName>;
}

/// A record's content, as the factors in it.
trait Holder: Enrolled {
    type Single: Single;

    fn into_singles(self) -> Vec<Self::Single>;

    /// `None` if there are none, so that the record goes.
    fn from_singles(singles: Vec<Self::Single>) -> Option<Self>;
}

impl FactorSummary {
    fn new(id: FactorId, name: &Option<FactorName>, enrolled: Timestamp) -> Self {
        let (kind, name) = (id.kind, name.clone());
        Self { id, kind, name, enrolled, used: None, expires: None, remaining: None }
    }
}

impl Single for App {
    fn summary(&self) -> FactorSummary {
        // Not from the key, which a hash would let anyone test guesses at.
        let id = FactorId::of(Self::KIND, &self.enrolled.as_nanosecond().to_be_bytes());
        FactorSummary::new(id, &self.name, self.enrolled)
    }

    fn name_mut(&mut self) -> &mut Option<FactorName> {
        &mut self.name
    }
}

impl Single for RecoveryCodes {
    fn summary(&self) -> FactorSummary {
        let id = FactorId::of(Self::KIND, self.salt.as_bytes());
        let (expires, remaining) = (self.expires, Some(self.hashes.len()));
        FactorSummary { expires, remaining, ..FactorSummary::new(id, &self.name, self.enrolled) }
    }

    fn name_mut(&mut self) -> &mut Option<FactorName> {
        &mut self.name
    }
}

impl Single for Passkey {
    fn summary(&self) -> FactorSummary {
        let distinctive = [self.site.as_bytes(), b"/", self.credential.cred_id.as_slice()].concat();
        let id = FactorId::of(SecondFactor::Passkey, &distinctive);
        FactorSummary { used: self.used, ..FactorSummary::new(id, &self.name, self.enrolled) }
    }

    fn name_mut(&mut self) -> &mut Option<FactorName> {
        &mut self.name
    }
}

impl Single for Device {
    fn summary(&self) -> FactorSummary {
        let (used, expires) = (self.used, Some(self.expires));
        FactorSummary { used, expires, ..FactorSummary::new(self.id(), &self.name, self.enrolled) }
    }

    fn name_mut(&mut self) -> &mut Option<FactorName> {
        &mut self.name
    }
}

impl<T: Enrolled + Single> Holder for T {
    type Single = Self;

    fn into_singles(self) -> Vec<Self> {
        vec![self]
    }

    fn from_singles(mut singles: Vec<Self>) -> Option<Self> {
        singles.pop()
    }
}

impl Holder for Passkeys {
    type Single = Passkey;

    fn into_singles(self) -> Vec<Passkey> {
        self.keys
    }

    fn from_singles(keys: Vec<Passkey>) -> Option<Self> {
        (!keys.is_empty()).then_some(Self { keys })
    }
}

impl Holder for Devices {
    type Single = Device;

    fn into_singles(self) -> Vec<Device> {
        self.browsers
    }

    fn from_singles(browsers: Vec<Device>) -> Option<Self> {
        (!browsers.is_empty()).then_some(Self { browsers })
    }
}
