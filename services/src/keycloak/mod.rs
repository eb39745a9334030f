//! The users in Keycloak's exports, as ours.

mod credentials;
mod roles;
mod user;

use serde::Deserialize;
use serde_json::value::RawValue;

pub use self::user::{Conversion, Converter};

/// A realm's file, or one of the files that hold only its users.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase", expecting = "a realm")]
pub struct Realm<'a> {
    /// Its name.
    #[serde(rename = "realm")]
    pub name: String,
    /// Each is read by [`Converter::convert`].
    #[serde(borrow, default)]
    pub users: Vec<&'a RawValue>,
    /// What Keycloak keeps about users who are only in a directory.
    #[serde(default)]
    pub federated_users: Vec<serde::de::IgnoredAny>,
    /// Whether an address serves as a name.
    #[serde(default)]
    pub login_with_email_allowed: bool,
    roles: Option<roles::Definitions>,
    groups: Option<Vec<roles::Group>>,
    web_authn_policy_rp_id: Option<String>,
    web_authn_policy_user_verification_requirement: Option<String>,
    web_authn_policy_passwordless_rp_id: Option<String>,
    web_authn_policy_passwordless_user_verification_requirement: Option<String>,
}

impl<'a> Realm<'a> {
    /// The realms in a file, which holds one or a list. An error does not quote the file.
    pub fn read_all(text: &'a str) -> Result<Vec<Self>, String> {
        let read = match text.trim_start().starts_with('[') {
            true => crate::json::read(text),
            false => crate::json::read(text).map(|realm| vec![realm]),
        };
        read.map_err(|error| {
            let place = format!("line {}, column {}", error.line(), error.column());
            format!("it is not a whole Keycloak export: at {place}, {}", cause(&error))
        })
    }

    /// Whether it has any of the realm's roles, groups or WebAuthn settings, and not only users.
    pub fn has_definitions(&self) -> bool {
        let settings = [
            &self.web_authn_policy_rp_id,
            &self.web_authn_policy_user_verification_requirement,
            &self.web_authn_policy_passwordless_rp_id,
            &self.web_authn_policy_passwordless_user_verification_requirement,
        ];
        self.roles.is_some() || self.groups.is_some() || settings.iter().any(|own| own.is_some())
    }
}

/// serde's message without its place, and without the value, which may be a secret.
fn cause(error: &serde_json::Error) -> String {
    let message = error.to_string();
    let message = message.rsplit_once(" at line ").map_or(message.as_str(), |(what, _)| what);
    match message.rsplit_once(", expected ") {
        Some((_, expected)) => format!("expected {expected}"),
        None => message.to_owned(),
    }
}
