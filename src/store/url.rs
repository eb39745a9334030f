//! The address of a store.

use std::ffi::OsStr;
use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use authgraph_engine::store::{MemoryStore, Store, StoreError};
use clap::builder::{TypedValueParser, ValueParserFactory};
use clap::error::ErrorKind;

use super::address::AddressError;
use super::servers::Servers;
use super::sqlite::SqliteStore;

/// Where sessions, counters and users are kept.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub(crate) enum StoreUrl {
    /// `sqlite:PATH`: a file that the processes of one machine can share.
    Sqlite(PathBuf),
    /// `memory:`: lost when the process ends.
    Memory,
    /// `postgres://...`, and perhaps `,redis://...` for the sessions: shared by any machines.
    Servers(Box<Servers>),
}

/// A text does not name a store. The message never repeats it, as it may hold a password.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub(crate) enum StoreUrlError {
    /// It has no scheme, or one that we do not know.
    #[error("a store is `sqlite:PATH`, `postgres://USER@HOST/DATABASE` or `memory:`")]
    UnknownScheme,
    /// Redis is named without PostgreSQL.
    #[error("Redis takes only the sessions, beside PostgreSQL: `postgres://...,redis://...`")]
    RedisAlone,
    /// A server's address is wrong.
    #[error(transparent)]
    Address(#[from] AddressError),
    /// `sqlite:` is followed by no file.
    #[error("`sqlite:` needs a file, as in `sqlite:authgraph.db`; a store in memory is `memory:`")]
    NoFile,
    /// `memory:` is followed by something.
    #[error("nothing may follow `memory:`")]
    AfterMemory,
}

impl StoreUrl {
    /// Opens the store, and creates or migrates it where needed.
    pub(crate) async fn open(&self) -> Result<Arc<dyn Store>, StoreError> {
        match self {
            Self::Memory => Ok(Arc::new(MemoryStore::default())),
            Self::Servers(servers) => servers.open().await,
            Self::Sqlite(path) => {
                let path = path.clone();
                let opening = tokio::task::spawn_blocking(move || SqliteStore::open(&path));
                Ok(Arc::new(opening.await.map_err(StoreError::new)??))
            }
        }
    }
}

impl Default for StoreUrl {
    /// `authgraph.db` in the working directory.
    fn default() -> Self {
        Self::Sqlite("authgraph.db".into())
    }
}

impl FromStr for StoreUrl {
    type Err = StoreUrlError;

    fn from_str(url: &str) -> Result<Self, StoreUrlError> {
        let (scheme, rest) = url.trim().split_once(':').ok_or(StoreUrlError::UnknownScheme)?;
        // Other tools write `sqlite://PATH`.
        let rest = rest.strip_prefix("//").unwrap_or(rest);
        match (scheme.to_ascii_lowercase().as_str(), rest) {
            ("sqlite", "" | ":memory:") => Err(StoreUrlError::NoFile),
            ("sqlite" | "memory", rest) if Servers::split(rest).1.is_some() => {
                Err(StoreUrlError::RedisAlone)
            }
            ("sqlite", path) => Ok(Self::Sqlite(path.into())),
            ("memory", "") => Ok(Self::Memory),
            ("memory", _) => Err(StoreUrlError::AfterMemory),
            ("postgres" | "postgresql", _) => Ok(Self::Servers(Box::new(Servers::parse(rest)?))),
            ("redis" | "rediss", _) => Err(StoreUrlError::RedisAlone),
            _ => Err(StoreUrlError::UnknownScheme),
        }
    }
}

impl fmt::Display for StoreUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) => write!(f, "sqlite:{}", path.display()),
            Self::Memory => f.write_str("memory:"),
            Self::Servers(servers) => servers.fmt(f),
        }
    }
}

/// Stands in for clap's own parser, which quotes a value that it refuses.
#[derive(Clone)]
pub(crate) struct Unquoting;

impl ValueParserFactory for StoreUrl {
    type Parser = Unquoting;

    fn value_parser() -> Unquoting {
        Unquoting
    }
}

impl TypedValueParser for Unquoting {
    type Value = StoreUrl;

    fn parse_ref(
        &self,
        _: &clap::Command,
        _: Option<&clap::Arg>,
        value: &OsStr,
    ) -> Result<StoreUrl, clap::Error> {
        let invalid = |why: &dyn fmt::Display| {
            clap::Error::raw(ErrorKind::ValueValidation, format!("invalid store: {why}\n"))
        };
        let text = value.to_str().ok_or_else(|| invalid(&"its address is not UTF-8"))?;
        text.parse().map_err(|error| invalid(&error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_names_its_store() {
        let file = |path: &str| StoreUrl::Sqlite(path.into());
        for (text, store) in [
            ("sqlite:authgraph.db", StoreUrl::default()),
            ("SQLite:Data/a b.db\r\n", file("Data/a b.db")),
            ("sqlite://a.db", file("a.db")),
            ("sqlite:///var/lib/a.db", file("/var/lib/a.db")),
            ("sqlite:/var/lib/a.db", file("/var/lib/a.db")),
            ("memory:", StoreUrl::Memory),
        ] {
            assert_eq!(text.parse().as_ref(), Ok(&store), "{text}");
            assert_eq!(store.to_string().parse(), Ok(store));
        }
    }

    #[test]
    fn anything_else_is_refused_with_its_cause() {
        for (text, error) in [
            ("", StoreUrlError::UnknownScheme),
            ("authgraph.db", StoreUrlError::UnknownScheme),
            ("mysql://root:secret@db/auth", StoreUrlError::UnknownScheme),
            ("redis://:secret@cache", StoreUrlError::RedisAlone),
            ("sqlite:a.db,redis://:secret@cache", StoreUrlError::RedisAlone),
            ("sqlite:", StoreUrlError::NoFile),
            ("sqlite::memory:", StoreUrlError::NoFile),
            ("memory:a.db", StoreUrlError::AfterMemory),
        ] {
            assert_eq!(text.parse::<StoreUrl>(), Err(error), "{text}");
        }
    }
}
