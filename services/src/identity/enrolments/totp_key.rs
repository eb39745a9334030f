//! An authenticator app: its key, the codes that it gives, and the address by which it learns the key.

use std::ops::Range;
use std::str::FromStr;

use authgraph_engine::identity::UserId;
use authgraph_engine::run::Evidence;
use data_encoding::BASE32_NOPAD;
use jiff::Timestamp;
use openssl::error::ErrorStack;
use openssl::hash::MessageDigest;
use openssl::pkey::PKey;
use openssl::sign::Signer;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::{Deserialize, Serialize};
use url::Url;

use crate::identity::{Enrolled, Enrolments, FactorName, SecondFactor, UserError};
use crate::input::CodeReader;
use crate::random;

/// RFC 4226 asks for 16 bytes, but many keys in use have 10.
const KEY_BYTES: std::ops::RangeInclusive<usize> = 10..=128;

/// The secret that an authenticator app and the server share. It is also a storage format.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TotpKey {
    /// Base32, in upper case and without padding.
    secret: String,
    shape: Shape,
}

/// How codes are made from a key.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Shape {
    /// The hash function.
    pub algorithm: Algorithm,
    /// The length of a code.
    pub digits: u8,
    /// The seconds from one code to the next.
    pub period: u32,
}

/// The hash function under the HMAC.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Algorithm {
    /// SHA-1, which every app knows.
    Sha1,
    /// SHA-256.
    Sha256,
    /// SHA-512.
    Sha512,
}

/// A key cannot be read, made or used. The message does not repeat it.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct TotpKeyError(&'static str);

impl Algorithm {
    /// Their names in an `otpauth:` address.
    pub const NAMES: [&str; 3] = ["SHA1", "SHA256", "SHA512"];

    /// The algorithm of this name.
    pub fn named(name: &str) -> Option<Self> {
        let mut all = Self::NAMES.iter().zip([Self::Sha1, Self::Sha256, Self::Sha512]);
        all.find(|(own, _)| own.eq_ignore_ascii_case(name.trim())).map(|(_, found)| found)
    }

    fn digest(self) -> MessageDigest {
        match self {
            Self::Sha1 => MessageDigest::sha1(),
            Self::Sha256 => MessageDigest::sha256(),
            Self::Sha512 => MessageDigest::sha512(),
        }
    }
}

impl Shape {
    /// What every app can do.
    const USUAL: Self = Self { algorithm: Algorithm::Sha1, digits: 6, period: 30 };
}

impl TotpKey {
    /// A new key of 160 bits, for six digits every 30 seconds.
    pub fn generate() -> Result<Self, TotpKeyError> {
        Self::generate_as(Shape::USUAL)
    }

    /// A new random key for codes of this shape.
    pub fn generate_as(shape: Shape) -> Result<Self, TotpKeyError> {
        let bytes =
            random::bytes::<20>().map_err(|_| TotpKeyError("the system gives no random bytes"))?;
        Ok(Self { secret: BASE32_NOPAD.encode(&bytes), shape })
    }

    /// Takes Base32 in any letter case, with or without spaces, hyphens and padding.
    pub fn read(text: &str, shape: Shape) -> Result<Self, TotpKeyError> {
        let text = CodeReader::default().read(text).trim_end_matches('=').to_ascii_uppercase();
        // Keys that were drawn letter by letter have bits left over, which apps ignore.
        let mut lenient = BASE32_NOPAD.specification();
        lenient.check_trailing_bits = false;
        let bytes = lenient.encoding().ok().and_then(|own| own.decode(text.as_bytes()).ok());
        let bytes = bytes.filter(|bytes| KEY_BYTES.contains(&bytes.len()));
        let unfit = TotpKeyError("a TOTP key is 10 to 128 bytes in Base32: A to Z and 2 to 7");
        Ok(Self { secret: BASE32_NOPAD.encode(&bytes.ok_or(unfit)?), shape })
    }

    /// Holds a key that has come as JSON to the rules by which an address is read.
    pub(crate) fn checked(self) -> Result<Self, TotpKeyError> {
        Self::read(&self.secret, self.shape)?.address("", "").parse()
    }

    /// The code that an app shows at this time.
    pub fn code_at(&self, time: Timestamp) -> Result<String, TotpKeyError> {
        self.code_of(self.step_at(time))
    }

    /// The `otpauth:` address that a QR code holds. It shows the secret.
    pub fn address(&self, issuer: &str, account: &str) -> String {
        const RESERVED: &AsciiSet =
            &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'@');
        // Apps split the label at its first colon, encoded or not.
        let [issuer, account] = [issuer, account]
            .map(|name| utf8_percent_encode(&name.replace(':', " "), RESERVED).to_string());
        let (secret, Shape { algorithm, digits, period }) = (&self.secret, self.shape);
        let algorithm = Algorithm::NAMES[algorithm as usize];
        format!(
            "otpauth://totp/{issuer}:{account}?secret={secret}&issuer={issuer}\
             &algorithm={algorithm}&digits={digits}&period={period}"
        )
    }

    /// The key in Base32, as a user types it.
    pub fn secret(&self) -> &str {
        &self.secret
    }

    /// Compares a code with those of this step and its two neighbours. Gives the seconds that the
    /// latest matching step covers.
    pub fn compare(
        &self,
        typed: &str,
        now: Timestamp,
    ) -> Result<Option<(Range<u64>, Evidence)>, TotpKeyError> {
        let typed = CodeReader::default().read(typed);
        let (current, period) = (self.step_at(now), u64::from(self.shape.period));
        let mut found = None;
        for step in current.saturating_sub(1)..=current + 1 {
            let evidence = Evidence::compare(self.code_of(step)?.as_bytes(), typed.as_bytes());
            found = evidence.map(|own| (step * period..(step + 1) * period, own)).or(found);
        }
        Ok(found)
    }

    fn step_at(&self, time: Timestamp) -> u64 {
        let seconds = u64::try_from(time.as_second()).unwrap_or(0);
        seconds / u64::from(self.shape.period.max(1))
    }

    /// HOTP (RFC 4226, section 5.3).
    fn code_of(&self, step: u64) -> Result<String, TotpKeyError> {
        let secret = BASE32_NOPAD.decode(self.secret.as_bytes());
        let secret = secret.map_err(|_| TotpKeyError("a stored TOTP key is damaged"))?;
        let sign = || -> Result<_, ErrorStack> {
            let key = PKey::hmac(&secret)?;
            Signer::new(self.shape.algorithm.digest(), &key)?
                .sign_oneshot_to_vec(&step.to_be_bytes())
        };
        let window = sign()
            .ok()
            .and_then(|mac| mac.get(usize::from(mac.last()? & 0xf)..)?.first_chunk::<4>().copied());
        let number = u32::from_be_bytes(window.ok_or(TotpKeyError("OpenSSL made no HMAC"))?);
        let digits = self.shape.digits.clamp(6, 8);
        let code = (number & 0x7fff_ffff) % 10_u32.pow(digits.into());
        Ok(format!("{code:0width$}", width = usize::from(digits)))
    }
}

impl FromStr for TotpKey {
    type Err = TotpKeyError;

    /// Reads an `otpauth://totp/` address, or Base32 for six digits every 30 seconds.
    fn from_str(text: &str) -> Result<Self, TotpKeyError> {
        let Ok(address) = Url::parse(text.trim()) else { return Self::read(text, Shape::USUAL) };
        let is_totp = address.host_str().is_some_and(|kind| kind.eq_ignore_ascii_case("totp"));
        if address.scheme() != "otpauth" || !is_totp {
            return Err(TotpKeyError("the address of a TOTP key starts with otpauth://totp/"));
        }
        let (mut secret, mut shape) = (String::new(), Shape::USUAL);
        for (name, value) in address.query_pairs() {
            match name.to_ascii_lowercase().as_str() {
                "secret" => secret = value.into_owned(),
                "algorithm" => {
                    shape.algorithm = Algorithm::named(&value)
                        .ok_or(TotpKeyError("`algorithm` is SHA1, SHA256 or SHA512"))?;
                }
                "digits" => {
                    shape.digits = (value.parse().ok().filter(|own| (6..=8).contains(own)))
                        .ok_or(TotpKeyError("`digits` is 6, 7 or 8"))?;
                }
                "period" => {
                    shape.period = (value.parse().ok().filter(|own| (15..=300).contains(own)))
                        .ok_or(TotpKeyError("`period` is 15 to 300 seconds"))?;
                }
                _ => {}
            }
        }
        Self::read(&secret, shape)
    }
}

impl From<TotpKeyError> for authgraph_engine::run::Fault {
    fn from(error: TotpKeyError) -> Self {
        Self::internal(error)
    }
}

/// An enrolled app.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct App {
    /// The key that it shares with the server.
    pub key: TotpKey,
    /// When it was set up.
    pub enrolled: Timestamp,
    /// What the user calls it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<FactorName>,
}

impl App {
    /// An app with this key, set up at `enrolled`.
    pub fn new(key: TotpKey, enrolled: Timestamp) -> Self {
        Self { key, enrolled, name: None }
    }
}

impl Enrolled for App {
    const KIND: SecondFactor = SecondFactor::Totp;
}

impl Enrolments {
    /// Makes `key` that of a user's authenticator app, in place of any other.
    pub async fn set_totp(&self, user: &UserId, key: TotpKey) -> Result<(), UserError> {
        self.put(user, &App::new(key, self.now())).await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: i64) -> Timestamp {
        Timestamp::from_second(seconds).unwrap()
    }

    #[test]
    fn the_vectors_of_rfc_6238_appendix_b() {
        let keys = [(Algorithm::Sha1, 20), (Algorithm::Sha256, 32), (Algorithm::Sha512, 64)].map(
            |(algorithm, length)| {
                let secret = BASE32_NOPAD.encode(&b"1234567890".repeat(7)[..length]);
                TotpKey::read(&secret, Shape { algorithm, digits: 8, period: 30 }).unwrap()
            },
        );
        for (time, codes) in [
            (59, ["94287082", "46119246", "90693936"]),
            (1_111_111_109, ["07081804", "68084774", "25091201"]),
            (1_111_111_111, ["14050471", "67062674", "99943326"]),
            (1_234_567_890, ["89005924", "91819424", "93441116"]),
            (2_000_000_000, ["69279037", "90698825", "38618901"]),
            (20_000_000_000, ["65353130", "77737706", "47863826"]),
        ] {
            assert_eq!(keys.each_ref().map(|key| key.code_at(at(time)).unwrap()), codes);
        }
    }

    #[test]
    fn a_key_is_read_as_people_copy_it() {
        for text in [
            "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ",
            " gezd gnbv gy3t qojq-gezd gnbv gy3t qojq====\r\n",
            "otpauth://totp/Bank:alice?issuer=Bank&secret=GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ\n",
        ] {
            // RFC 4226, appendix D, for the count 1.
            assert_eq!(text.parse::<TotpKey>().unwrap().code_at(at(59)).unwrap(), "287082");
        }
        let key = "secret=GEZDGNBVGY3TQOJQ";
        for text in [
            "",
            "GEZDGNBV",
            "0123456789012345",
            &format!("otpauth://hotp/a?{key}"),
            &format!("otpauth://totp/a?{key}&period=0"),
            &format!("otpauth://totp/a?{key}&digits=99"),
        ] {
            assert!(text.parse::<TotpKey>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_name_cannot_add_to_the_address() {
        let key: TotpKey = "GEZDGNBVGY3TQOJQ".parse().unwrap();
        assert_eq!(
            key.address("A&B: Bank", "zoë?secret=X"),
            "otpauth://totp/A%26B%20%20Bank:zo%C3%AB%3Fsecret%3DX?secret=GEZDGNBVGY3TQOJQ\
             &issuer=A%26B%20%20Bank&algorithm=SHA1&digits=6&period=30"
        );
    }
}
