//! A partner's name and password for basic authentication.

use std::sync::OnceLock;

use authgraph_engine::class::{Property, Setup};
use authgraph_engine::source::Diagnostic;
use secrecy::{ExposeSecret, SecretString};

use crate::identity::PasswordHash;

pub(super) struct Login {
    pub(super) username: String,
    pub(super) hash: Option<PasswordHash>,
    /// With a hash, set once it has been sent, so that not every message costs an Argon2.
    pub(super) known: OnceLock<SecretString>,
}

impl Login {
    pub(super) fn build(
        setup: &Setup<'_>,
        username: &Property,
        password: &Property,
    ) -> Result<Self, Diagnostic> {
        let (username, secret) = (username.text().to_owned(), setup.secret(password.located())?);
        match secret.expose_secret() {
            "" => Err(password.invalid("it is empty")),
            phc if phc.starts_with("$argon2") => {
                let why = "it is not a whole Argon2 hash in PHC form, within 1 GiB and 64 passes";
                let hash = PasswordHash::parse(phc.into()).map_err(|_| password.invalid(why))?;
                Ok(Self { username, hash: Some(hash), known: OnceLock::new() })
            }
            other
                if ["$2a$", "$2b$", "$2y$", "$5$", "$6$"]
                    .iter()
                    .any(|id| other.starts_with(id)) =>
            {
                Err(password.invalid("it looks like a hash, but only Argon2 is supported"))
            }
            _ => Ok(Self { username, hash: None, known: secret.into() }),
        }
    }
}
