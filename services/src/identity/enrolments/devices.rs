//! A user's remembered browsers, as they are stored.
//!
//! Each holds only in the user's epoch in which it was remembered. So whatever ends a user's
//! sessions, such as a new password, a block or a reset, forgets their browsers too.

use std::convert::Infallible;

use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Epoch, Evidence};
use base64::prelude::{BASE64_STANDARD, Engine};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{Enrolled, Enrolments, FactorId, FactorName, SecondFactor};
use crate::identity::UserError;
use crate::random;

/// How many browsers a user may have remembered. One more takes the place of the longest unused.
pub const MAX_DEVICES: usize = 10;

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Devices {
    /// Oldest first.
    pub(super) browsers: Vec<Device>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Device {
    /// SHA-256 is enough for a token of 128 random bits.
    hash: String,
    epoch: Epoch,
    pub(super) enrolled: Timestamp,
    pub(super) expires: Timestamp,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) used: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) name: Option<FactorName>,
    /// The id of the session in which it was remembered.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) session: Option<String>,
}

/// A browser that is to be remembered.
pub struct NewDevice<'a> {
    /// When it is forgotten again.
    pub expires: Timestamp,
    /// What the user's list calls it.
    pub name: Option<FactorName>,
    /// The id of its session.
    pub session: Option<String>,
    /// The tokens that it has now. The user's own among them are replaced.
    pub tokens: &'a [&'a str],
}

impl Enrolled for Devices {
    const KIND: SecondFactor = SecondFactor::Device;
}

impl Device {
    pub(super) fn id(&self) -> FactorId {
        FactorId::of(SecondFactor::Device, self.hash.as_bytes())
    }

    fn holds(&self, epoch: Epoch, now: Timestamp) -> bool {
        self.epoch == epoch && now < self.expires
    }

    fn compare(&self, token: &str) -> Option<Evidence> {
        Evidence::compare(self.hash.as_bytes(), hash(token).as_bytes())
    }

    fn is_among(&self, tokens: &[&str]) -> Option<Evidence> {
        tokens.iter().find_map(|token| self.compare(token))
    }
}

impl Enrolments {
    /// Remembers a browser. Gives its new token, and those of its old ones that are not this user's.
    #[doc(hidden)]
    pub async fn remember_device<'a>(
        &self,
        user: &UserId,
        new: &NewDevice<'a>,
    ) -> Result<(String, Vec<&'a str>), UserError> {
        let token = random::token().map_err(UserError::internal)?;
        let (epoch, now) = (self.epoch(user).await?, self.now());
        let add = |Devices { browsers }: &mut Devices| {
            let is_own = |token: &str| browsers.iter().any(|old| old.compare(token).is_some());
            let others = new.tokens.iter().copied().filter(|token| !is_own(token)).collect();
            let replaced = browsers.extract_if(.., |old| old.is_among(new.tokens).is_some());
            let name = replaced.last().and_then(|old| old.name).or_else(|| new.name.clone());
            browsers.retain(|old| old.holds(epoch, now));
            if browsers.len() >= MAX_DEVICES {
                let last_use = browsers.iter().map(|old| old.used.unwrap_or(old.enrolled));
                if let Some((_, stalest)) = last_use.zip(0..).min() {
                    browsers.remove(stalest);
                }
            }
            browsers.push(Device {
                hash: hash(&token),
                epoch,
                enrolled: now,
                expires: new.expires,
                used: None,
                name,
                session: new.session.clone(),
            });
            Ok::<_, Infallible>(others)
        };
        let Ok(others) = self.change(user, add).await?;
        Ok((token, others))
    }

    /// Checks whether one of a browser's tokens is this user's and still holds, and notes its use.
    #[doc(hidden)]
    pub async fn use_device(
        &self,
        user: &UserId,
        tokens: &[&str],
    ) -> Result<Option<Evidence>, UserError> {
        let (epoch, now) = (self.epoch(user).await?, self.now());
        let find = |devices: &mut Devices| {
            let mut holding = devices.browsers.iter_mut().filter(|device| device.holds(epoch, now));
            let found = holding.find_map(|device| Some((device.is_among(tokens)?, device)));
            let (evidence, device) = found.ok_or(())?;
            device.used = Some(now);
            Ok::<_, ()>(evidence)
        };
        Ok(self.change(user, find).await?.ok())
    }

    /// Which of the user's remembered browsers has one of these tokens.
    #[doc(hidden)]
    pub async fn device_with(
        &self,
        user: &UserId,
        tokens: &[&str],
    ) -> Result<Option<FactorId>, UserError> {
        let devices = self.devices(user).await?;
        Ok(devices.iter().find(|device| device.is_among(tokens).is_some()).map(Device::id))
    }

    /// Those that still hold.
    pub(super) async fn devices(&self, user: &UserId) -> Result<Vec<Device>, UserError> {
        let Some(Devices { mut browsers }) = self.read(user).await? else { return Ok(Vec::new()) };
        let (epoch, now) = (self.epoch(user).await?, self.now());
        browsers.retain(|device| device.holds(epoch, now));
        Ok(browsers)
    }

    async fn epoch(&self, user: &UserId) -> Result<Epoch, UserError> {
        Ok(Epoch::of(&*self.0.store, user, self.now()).await?)
    }
}

fn hash(token: &str) -> String {
    BASE64_STANDARD.encode(Sha256::digest(token))
}
