//! Keycloak's credentials. Each has its secret and its settings as JSON in a string.

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use data_encoding::BASE32_NOPAD;
use jiff::Timestamp;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use webauthn_rs_core::proto::{self, AttestationFormat, COSEKey, UserVerificationPolicy};

use crate::identity::{
    Algorithm, App, FactorName, MAX_RECOVERY_CODES, Passkey, PasswordHash, RecoveryCodes, Shape,
    TotpKey,
};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", expecting = "a credential")]
pub(super) struct Credential {
    #[serde(rename = "type")]
    pub(super) kind: String,
    user_label: Option<String>,
    created_date: Option<i64>,
    #[serde(default)]
    secret_data: Value,
    #[serde(default)]
    credential_data: Value,
    pub(super) temporary: Option<bool>,
}

/// What a realm says of one kind of WebAuthn key.
#[derive(Default)]
pub(super) struct KeyPolicy {
    pub(super) site: Option<String>,
    pub(super) verifies_users: bool,
}

#[derive(Deserialize)]
struct OtpSecret {
    value: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct OtpSettings {
    sub_type: String,
    digits: u8,
    period: u32,
    algorithm: String,
    secret_encoding: Option<String>,
}

#[derive(Deserialize)]
struct Codes {
    codes: Vec<Code>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Code {
    encoded_hashed_value: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct CodeSettings {
    algorithm: String,
    hash_iterations: Option<i64>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct KeySettings {
    credential_id: String,
    credential_public_key: String,
    counter: u32,
}

/// Each gives what cannot be carried over as a phrase that quotes nothing secret.
impl Credential {
    pub(super) fn created(&self) -> Option<Timestamp> {
        Timestamp::from_millisecond(self.created_date?).ok()
    }

    /// A password, or an earlier one.
    pub(super) fn hash(&self) -> Result<String, String> {
        if self.secret_data.is_null() {
            return Err("a password that has no `secretData`, such as one in clear".into());
        }
        let data =
            json!({ "secretData": self.secret_data, "credentialData": self.credential_data });
        let hash = data.to_string();
        PasswordHash::parse(hash.clone()).map_err(|why| format!("a password ({why})"))?;
        Ok(hash)
    }

    pub(super) fn app(&self, now: Timestamp) -> Result<App, String> {
        let unreadable = || "an OTP key that cannot be read".to_owned();
        let settings: OtpSettings = embedded(&self.credential_data).ok_or_else(unreadable)?;
        let OtpSecret { value } = embedded(&self.secret_data).ok_or_else(unreadable)?;
        if settings.sub_type != "totp" {
            return Err("an OTP key that counts (HOTP)".into());
        }
        let secret = match settings.secret_encoding.as_deref() {
            // The key is the text itself, and an app is shown that in Base32.
            None => BASE32_NOPAD.encode(value.as_bytes()),
            Some(encoding) if encoding.eq_ignore_ascii_case("BASE32") => value,
            Some(_) => return Err(unreadable()),
        };
        let algorithm = settings.algorithm.strip_prefix("Hmac").and_then(Algorithm::named);
        let OtpSettings { digits, period, .. } = settings;
        let shape = Shape { algorithm: algorithm.ok_or_else(unreadable)?, digits, period };
        let key = TotpKey::read(&secret, shape).and_then(TotpKey::checked);
        let key = key.map_err(|why| format!("an OTP key ({why})"))?;
        let mut app = App::new(key, self.created().unwrap_or(now));
        app.name = self.name();
        Ok(app)
    }

    pub(super) fn recovery_codes(&self, now: Timestamp) -> Result<RecoveryCodes, String> {
        let read = || {
            let settings: CodeSettings = embedded(&self.credential_data)?;
            let Codes { codes } = embedded(&self.secret_data)?;
            let hashes = Vec::from_iter(codes.into_iter().map(|code| code.encoded_hashed_value));
            let is_sha512 = |hash| BASE64_STANDARD.decode(hash).is_ok_and(|own| own.len() == 64);
            // `RS512` is what earlier versions call the same.
            let fits = ["SHA-512", "RS512"].contains(&settings.algorithm.as_str())
                && settings.hash_iterations.is_none_or(|rounds| rounds == 1)
                && hashes.len() <= MAX_RECOVERY_CODES
                && hashes.iter().all(is_sha512);
            fits.then(|| RecoveryCodes::of_keycloak(hashes, self.created().unwrap_or(now)))
        };
        read().ok_or_else(|| "recovery codes that are hashed in an unknown way".into())
    }

    /// Keycloak has given the authenticator the text of the user's id as the handle.
    pub(super) fn passkey(
        &self,
        user_id: Option<&str>,
        policy: &KeyPolicy,
        now: Timestamp,
    ) -> Result<Passkey, String> {
        let site = policy.site.clone();
        let site =
            site.ok_or("a WebAuthn key, since the realm does not name its site; see --rp-id")?;
        let read = || {
            let settings: KeySettings = embedded(&self.credential_data)?;
            let key: serde_cbor_2::Value =
                serde_cbor_2::from_slice(&any_base64(&settings.credential_public_key)?).ok()?;
            let credential = proto::Credential {
                cred_id: any_base64(&settings.credential_id)?.into(),
                cred: COSEKey::try_from(&key).ok()?,
                counter: settings.counter,
                transports: None,
                user_verified: policy.verifies_users,
                backup_eligible: false,
                backup_state: false,
                registration_policy: UserVerificationPolicy::Discouraged_DO_NOT_USE,
                extensions: Default::default(),
                attestation: Default::default(),
                attestation_format: AttestationFormat::None,
            };
            let (handle, name) = (BASE64_URL_SAFE_NO_PAD.encode(user_id?), self.name());
            let enrolled = self.created().unwrap_or(now);
            Some(Passkey { site, handle, credential, enrolled, used: None, name })
        };
        read().ok_or_else(|| "a WebAuthn key that cannot be read".into())
    }

    fn name(&self) -> Option<FactorName> {
        let label = self.user_label.as_deref()?.chars().take(FactorName::MAX_CHARACTERS);
        label.collect::<String>().parse().ok()
    }
}

fn embedded<T: DeserializeOwned>(value: &Value) -> Option<T> {
    match value {
        Value::String(text) => crate::json::read(text).ok(),
        object => T::deserialize(object).ok(),
    }
}

/// An id is in standard Base64, and a public key in Base64url.
fn any_base64(text: &str) -> Option<Vec<u8>> {
    let text = text.trim_end_matches('=').replace('+', "-").replace('/', "_");
    BASE64_URL_SAFE_NO_PAD.decode(text).ok()
}
