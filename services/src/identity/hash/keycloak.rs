//! Keycloak's password credential, which is JSON, as the PHC string that says the same.

use std::collections::BTreeMap;

use data_encoding::BASE64_NOPAD;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::HashError;
use super::encoding::{base64, number};

const MALFORMED: HashError = HashError::Malformed("Keycloak");

/// Keycloak writes each of the two as JSON in a string.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Credential {
    #[serde(rename = "type")]
    kind: Option<String>,
    secret_data: Value,
    credential_data: Value,
}

#[derive(Deserialize)]
struct Secret {
    value: String,
    salt: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Settings {
    algorithm: String,
    hash_iterations: i64,
    additional_parameters: Option<BTreeMap<String, [String; 1]>>,
}

pub(super) fn is_credential(text: &str) -> bool {
    text.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'))
}

pub(super) fn to_phc(text: &str) -> Result<String, HashError> {
    let credential: Credential = crate::json::read(text).or(Err(MALFORMED))?;
    if credential.kind.is_some_and(|kind| kind != "password") {
        return Err(HashError::Unsupported("a Keycloak credential that is no password".into()));
    }
    let settings: Settings = embedded(credential.credential_data).ok_or(MALFORMED)?;
    let prefix = match settings.algorithm.as_str() {
        name @ ("pbkdf2" | "pbkdf2-sha256" | "pbkdf2-sha512") => {
            format!("${name}${}", settings.hash_iterations)
        }
        "argon2" => argon2_prefix(&settings).ok_or(MALFORMED)?,
        other => {
            let name: String = other.chars().take(32).flat_map(char::escape_debug).collect();
            return Err(HashError::Unsupported(format!("of Keycloak's algorithm `{name}`")));
        }
    };
    let secret: Secret = embedded(credential.secret_data).ok_or(MALFORMED)?;
    let unpadded = |text| base64(text).map(|bytes| BASE64_NOPAD.encode(&bytes)).ok_or(MALFORMED);
    Ok(format!("{prefix}${}${}", unpadded(&secret.salt)?, unpadded(&secret.value)?))
}

fn embedded<T: DeserializeOwned>(value: Value) -> Option<T> {
    match value {
        Value::String(text) => crate::json::read(&text).ok(),
        object => T::deserialize(object).ok(),
    }
}

fn argon2_prefix(settings: &Settings) -> Option<String> {
    let parameters = settings.additional_parameters.as_ref()?;
    let parameter = |name: &str| parameters.get(name).map(|[value]| value.as_str());
    let variant = parameter("type").filter(|variant| ["id", "i", "d"].contains(variant))?;
    let version = match parameter("version")? {
        "1.3" => 19,
        "1.0" => 16,
        _ => return None,
    };
    let (memory, lanes) = (number(parameter("memory")?)?, number(parameter("parallelism")?)?);
    let passes = settings.hash_iterations;
    Some(format!("$argon2{variant}$v={version}$m={memory},t={passes},p={lanes}"))
}
