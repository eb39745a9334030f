//! A partner's name and password for basic authentication.

use std::sync::OnceLock;

use authgraph_engine::class::{Property, Setup};
use authgraph_engine::source::Diagnostic;
use authgraph_services::identity::{HashError, PasswordHash};
use secrecy::{ExposeSecret, SecretString};

pub(super) struct Login {
    pub(super) username: String,
    pub(super) hash: Option<PasswordHash>,
    /// With a hash, set once it has been sent, so that not every message costs a hash.
    pub(super) known: OnceLock<SecretString>,
}

impl Login {
    pub(super) fn build(
        setup: &Setup<'_>,
        username: &Property,
        password: &Property,
    ) -> Result<Self, Diagnostic> {
        let (username, secret) = (username.text().to_owned(), setup.secret(password.located())?);
        let text = secret.expose_secret();
        if text.is_empty() {
            return Err(password.invalid("it is empty"));
        }
        match PasswordHash::parse(text.into()) {
            Ok(hash) => Ok(Self { username, hash: Some(hash), known: OnceLock::new() }),
            Err(error) if is_meant_as_hash(text, &error) => {
                Err(password.invalid(error.to_string()))
            }
            Err(_) => Ok(Self { username, hash: None, known: secret.into() }),
        }
    }
}

/// Whether it names a scheme that we know. A password may well start with some other `$` or `{`.
fn is_meant_as_hash(text: &str, error: &HashError) -> bool {
    let prefixes = ["$argon2", "$2a$", "$2b$", "$2y$", "$5$", "$6$"];
    let names_scheme = text.starts_with('{') || text.matches('$').count() >= 2;
    match error {
        HashError::TooCostly(_) => true,
        HashError::Malformed(_) if names_scheme => true,
        _ => prefixes.iter().any(|id| text.starts_with(id)),
    }
}
