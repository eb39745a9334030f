//! A kind of password or of code, with its policy.

use std::time::Duration;

use argon2::{Algorithm, Params, Version};
use authgraph_engine::class::{Properties, Section};
use authgraph_engine::source::Diagnostic;

use super::read::referred;
use super::settings::ORGANIZATIONS;
use crate::identity::failures::Limits;
use crate::identity::hash::Hashing;
use crate::identity::name::is_same;
use crate::identity::rules::Rules;

pub(crate) struct CredentialDefinition {
    pub(in crate::identity) name: String,
    pub(in crate::identity) organization: Option<String>,
    pub(in crate::identity) rules: Rules,
    pub(in crate::identity) limits: Limits,
    pub(in crate::identity) hashing: Hashing,
    pub(in crate::identity) history: usize,
    pub(in crate::identity) rotation: Option<Duration>,
    pub(in crate::identity) temporary_lifetime: Duration,
    pub(in crate::identity) changes_if_invalid: bool,
    pub(in crate::identity) is_encrypted: bool,
    pub(in crate::identity) accepts_unencrypted: bool,
    pub(in crate::identity) is_end_to_end: bool,
    pub(in crate::identity) is_proxied: bool,
}

pub(in crate::identity) struct OtpDefinition {
    pub(in crate::identity) name: String,
    pub(in crate::identity) generator: Generator,
    pub(in crate::identity) attempts: u64,
    pub(in crate::identity) lifetime: Duration,
    pub(in crate::identity) resend_delay: Duration,
    pub(in crate::identity) is_encrypted: bool,
    pub(in crate::identity) is_proxied: bool,
}

#[derive(Clone, Copy)]
pub(in crate::identity) enum Generator {
    DataDigest { length: u32 },
    DigitGroups { groups: u32, size: u32 },
}

impl CredentialDefinition {
    pub(super) fn new(
        section: &Section,
        policy: &Properties,
        all: &[Section],
    ) -> Result<Self, Diagnostic> {
        const DAY: u64 = 24 * 60 * 60;
        let own = &section.settings;
        let organization = own.get("organization").map(|name| referred(name, ORGANIZATIONS, all));
        let unless_zero = |seconds| (seconds > 0).then(|| Duration::from_secs(seconds));
        Ok(Self {
            name: section.name.as_str().into(),
            organization: organization.transpose()?.map(|found| found.name.as_str().into()),
            rules: Rules::new(policy)?,
            limits: Limits::new(
                policy.number("limitSoft")?,
                unless_zero(policy.number("blockDuration")?),
                Some(policy.number("limitHard")?).filter(|&limit| limit > 0),
            ),
            hashing: hashing(own)?,
            history: policy.number("checkHistoryCount")? as usize,
            rotation: unless_zero(policy.number("rotationDays")? * DAY),
            temporary_lifetime: policy.seconds("temporaryCredentialExpirationTime")?,
            changes_if_invalid: policy.flag("changeIfInvalid")?,
            is_encrypted: own.flag("encryption")?,
            accepts_unencrypted: own.flag("acceptUnencrypted")?,
            is_end_to_end: own.flag("endToEndEncryption")?,
            is_proxied: own.flag("dataAdapterProxy")?,
        })
    }

    /// Whether users of this organization may have it.
    pub(in crate::identity) fn admits(&self, organization: Option<&str>) -> bool {
        let own = self.organization.as_deref();
        own.is_none_or(|own| organization.is_some_and(|other| is_same(own, other)))
    }
}

impl OtpDefinition {
    pub(super) fn new(section: &Section, policy: &Properties) -> Result<Self, Diagnostic> {
        let (length, size) = (policy.number("length")? as u32, policy.number("groupSize")? as u32);
        let invalid = |why| policy.require("length").and_then(|length| Err(length.invalid(why)));
        let generator = match policy.text("genAlgorithm")? {
            "OTP_DATA_DIGEST" if length > 9 => invalid("a digest has 4 to 9 digits")?,
            "OTP_DATA_DIGEST" => Generator::DataDigest { length },
            _ if !length.is_multiple_of(size) => invalid("it must be a multiple of `groupSize`")?,
            _ if length / size > 10_u32.pow(size) => invalid("there are too few distinct groups")?,
            _ => Generator::DigitGroups { groups: length / size, size },
        };
        Ok(Self {
            name: section.name.as_str().into(),
            generator,
            attempts: policy.number("attemptLimit")?,
            lifetime: policy.seconds("expirationTime")?,
            resend_delay: policy.seconds("resendDelay")?,
            is_encrypted: section.settings.flag("encryption")?,
            is_proxied: section.settings.flag("dataAdapterProxy")?,
        })
    }
}

fn hashing(own: &Properties) -> Result<Hashing, Diagnostic> {
    let number = |name| own.number(name).map(|number| number as u32);
    let algorithm = match own.text("hashAlgorithm")? {
        "BCRYPT" => return Ok(Hashing::Bcrypt(number("bcryptCost")?)),
        "ARGON_2I" => Algorithm::Argon2i,
        "ARGON_2D" => Algorithm::Argon2d,
        _ => Algorithm::Argon2id,
    };
    let (memory, output) = (own.require("memoryKiB")?, number("outputLength")? as usize);
    let params = Params::new(
        number("memoryKiB")?,
        number("iterations")?,
        number("parallelism")?,
        Some(output),
    );
    let params = params.map_err(|_| memory.invalid("each lane needs at least 8 KiB"))?;
    Ok(Hashing::Argon2(algorithm, Version::V0x13, params))
}
