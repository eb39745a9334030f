//! What the addresses of PostgreSQL and Redis have in common.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use authgraph_engine::source::{Disk, Files, decode};
use percent_encoding::percent_decode_str;

const DEFAULT_CONNECTIONS: usize = 16;

/// A server's address is wrong. The message never repeats any of it, as it may hold a password.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub(crate) enum AddressError {
    #[error("in a user name or password, write `@` as %40, `/` as %2F, `?` as %3F and `#` as %23")]
    Unescaped,
    #[error("the address must be like `{0}`")]
    Malformed(&'static str),
    #[error("a parameter is unknown, or given twice; there are {}", .0.join(", "))]
    Parameter(&'static [&'static str]),
    #[error("`{0}` must be {1}")]
    Value(&'static str, &'static str),
}

/// `USER:PASSWORD@PLACE?NAME=VALUE`, with the escapes undone except in `place`.
pub(super) struct Address<'a> {
    pub(super) user: Option<String>,
    pub(super) password: Password,
    /// The hosts and the database.
    pub(super) place: &'a str,
    parameters: BTreeMap<&'static str, String>,
}

impl<'a> Address<'a> {
    /// Reads what follows the scheme. Only the parameters in `known` may occur.
    pub(super) fn parse(
        text: &'a str,
        known: &'static [&'static str],
    ) -> Result<Self, AddressError> {
        let (login, rest) = text.split_once('@').unwrap_or(("", text));
        // Otherwise a part of the password could pass for the host, and so reach the log.
        if login.contains(['/', '?', '#']) || rest.contains(['@', '#']) {
            return Err(AddressError::Unescaped);
        }
        let (user, password) = login.split_once(':').unwrap_or((login, ""));
        let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
        let mut parameters = BTreeMap::new();
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            match known.iter().find(|&&own| own == name) {
                Some(name) if parameters.insert(*name, unescape(value)).is_none() => {}
                _ => return Err(AddressError::Parameter(known)),
            }
        }
        let given = |text: &str| Some(unescape(text)).filter(|text| !text.is_empty());
        let password = match (
            parameters.remove("password").or(given(password)),
            parameters.remove("password_file"),
        ) {
            (None, None) => Password::None,
            (Some(text), None) => Password::Text(text),
            (None, Some(file)) => Password::File(file.into()),
            (Some(_), Some(_)) => {
                return Err(AddressError::Value("password_file", "the only password"));
            }
        };
        Ok(Self { user: parameters.remove("user").or(given(user)), password, place, parameters })
    }

    pub(super) fn take(&mut self, name: &str) -> Option<String> {
        self.parameters.remove(name)
    }

    /// The most connections that one node opens.
    pub(super) fn take_connections(&mut self) -> Result<usize, AddressError> {
        let Some(text) = self.take("connections") else { return Ok(DEFAULT_CONNECTIONS) };
        let number = text.parse().ok().filter(|number| (2..=1000).contains(number));
        number.ok_or(AddressError::Value("connections", "from 2 to 1000"))
    }

    /// The parameters that nobody has taken.
    pub(super) fn others(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.parameters.iter().map(|(name, value)| (*name, value.as_str()))
    }
}

fn unescape(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Password {
    None,
    Text(String),
    File(PathBuf),
}

impl Password {
    /// Read for each connection, so that a new password needs no restart.
    pub(super) fn read(&self) -> Result<Option<String>, String> {
        match self {
            Self::None => Ok(None),
            Self::Text(text) => Ok(Some(text.clone())),
            Self::File(path) => Ok(Some(read_text(path)?.trim_end_matches(['\r', '\n']).into())),
        }
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Password")
    }
}

/// A file's text, in whichever encoding it was saved.
fn read_text(path: &Path) -> Result<String, String> {
    let failed = |why: &dyn fmt::Display| format!("cannot read {}: {why}", path.display());
    let bytes = Disk.read(path).map_err(|why| failed(&why))?;
    Ok(decode(&bytes).map_err(|why| failed(&why))?.text)
}
