//! PostgreSQL, and perhaps Redis beside it for the sessions.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use authgraph_engine::store::{
    Commit, Durability, Expect, Key, Partition, Record, Store, StoreError, Write,
};
use jiff::Timestamp;

use super::address::AddressError;
use super::postgres::{PostgresAddress, PostgresStore};
use super::recent::Recent;
use super::redis::{RedisAddress, RedisStore};

/// One setting names both, so that no command can be given one and miss the other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Servers {
    main: PostgresAddress,
    sessions: Option<RedisAddress>,
}

impl Servers {
    /// Reads what follows `postgres://`.
    pub(super) fn parse(text: &str) -> Result<Self, AddressError> {
        let (main, sessions) = Self::split(text);
        let sessions = sessions.map(RedisAddress::parse).transpose()?;
        Ok(Self { main: PostgresAddress::parse(main)?, sessions })
    }

    /// Cuts off the address of Redis. Other commas stand between PostgreSQL's hosts.
    pub(super) fn split(text: &str) -> (&str, Option<&str>) {
        let lower = text.to_ascii_lowercase();
        let start = ["redis://", "rediss://"].iter().filter_map(|scheme| lower.find(scheme)).min();
        let Some((main, sessions)) = start.map(|start| text.split_at(start)) else {
            return (text, None);
        };
        (main.trim_end().trim_end_matches(',').trim_end(), Some(sessions))
    }

    pub(super) async fn open(&self) -> Result<Arc<dyn Store>, StoreError> {
        let main = PostgresStore::open(&self.main).await.map_err(cannot_open(&self.main))?;
        // A command that looked for sessions in the wrong place would end none, and not know.
        let (mark, any_time) = (Key::new("store", "sessions"), Timestamp::UNIX_EPOCH);
        let is_marked = main.get(&mark, any_time).await?.is_some();
        let Some(address) = &self.sessions else {
            if is_marked {
                let why = "its sessions are in Redis; add `,redis://...` to the address";
                return Err(cannot_open(&self.main)(StoreError::new(why)));
            }
            return Ok(Arc::new(Recent::new(main)));
        };
        let sessions = RedisStore::open(address).await.map_err(cannot_open(address))?;
        if !is_marked {
            let write = Write::put(mark, Expect::Anything, Record::new(b"redis".into(), None));
            let _always_applied = main.commit(vec![write], Durability::Durable, any_time).await?;
        }
        Ok(Arc::new(Recent::new(Split { main, sessions })))
    }

    /// The last server alone, for records of any kind.
    #[cfg(test)]
    pub(super) async fn open_last(&self) -> Arc<dyn Store> {
        match &self.sessions {
            Some(address) => Arc::new(Recent::new(RedisStore::open(address).await.unwrap())),
            None => self.open().await.unwrap(),
        }
    }
}

fn cannot_open(address: &impl fmt::Display) -> impl Fn(StoreError) -> StoreError {
    move |why| StoreError::new(format!("cannot open {address}: {why}"))
}

/// Without users, passwords and parameters.
impl fmt::Display for Servers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.main.fmt(f)?;
        self.sessions.iter().try_for_each(|sessions| write!(f, ",{sessions}"))
    }
}

struct Split {
    main: PostgresStore,
    sessions: RedisStore,
}

impl Split {
    fn holder(&self, partition: Partition) -> &dyn Store {
        match partition {
            Partition::Main => &self.main,
            Partition::Sessions => &self.sessions,
        }
    }
}

#[async_trait]
impl Store for Split {
    async fn get(&self, key: &Key, now: Timestamp) -> Result<Option<Record>, StoreError> {
        self.holder(Partition::of(key.kind())).get(key, now).await
    }

    async fn commit(
        &self,
        writes: Vec<Write>,
        durability: Durability,
        now: Timestamp,
    ) -> Result<Commit, StoreError> {
        self.holder(Partition::of_commit(&writes)?).commit(writes, durability, now).await
    }

    async fn scan(
        &self,
        kind: &'static str,
        after: Option<&[u8]>,
        limit: usize,
        now: Timestamp,
    ) -> Result<Vec<(Key, Record)>, StoreError> {
        self.holder(Partition::of(kind)).scan(kind, after, limit, now).await
    }

    async fn sweep(&self, now: Timestamp) -> Result<(), StoreError> {
        let (main, sessions) = tokio::join!(self.main.sweep(now), self.sessions.sweep(now));
        main.and(sessions)
    }
}

#[cfg(test)]
mod tests {
    use super::super::StoreUrl;

    #[test]
    fn an_address_is_shown_without_its_secrets() {
        for (text, shown) in [
            ("postgres://root:secret@db/auth", "postgres://db/auth"),
            ("PostgreSQL://db:6432/auth?user=root&password=secret", "postgres://db:6432/auth"),
            ("postgres://root:secret%40@a,b:1/auth", "postgres://a,b:1/auth"),
            ("postgres://a/auth,redis://:secret@b", "postgres://a/auth,redis://b:6379/0"),
            (
                "postgres://a/auth, REDISS://u:secret@[::1]:1/2",
                "postgres://a/auth,rediss://[::1]:1/2",
            ),
        ] {
            let url: StoreUrl = text.parse().unwrap();
            assert_eq!(url.to_string(), shown);
            assert!(!format!("{url:?}").contains("secret"), "{text}");
        }
    }

    #[test]
    fn a_wrong_address_is_refused_with_its_cause_and_without_its_secrets() {
        for (text, cause) in [
            ("postgres://root:p@secret@db/auth", "%40"),
            ("postgres://root:p/secret@db/auth", "%2F"),
            ("postgres://db/auth?password=p@secret", "%40"),
            ("postgres://db/auth?password=p&secret", "a parameter is unknown"),
            ("postgres://root:secret/auth", "must be like"),
            ("postgres:///auth", "must be like"),
            ("postgres://db/auth?sslmode=disable&sslmode=require", "given twice"),
            ("postgres://db/auth?sslmode=prefer", "`sslmode` must be"),
            ("postgres://db/auth?sslmode=verify-ca", "`sslrootcert` must be"),
            ("postgres://db/auth?sslmode=disable&sslrootcert=ca.pem", "`sslmode` must be"),
            ("postgres://db/auth?sslcert=a.pem", "`sslkey`"),
            ("postgres://db/auth?connections=1", "from 2 to 1000"),
            ("postgres://db/auth?target_session_attrs=any", "`read-write`"),
            ("postgres://root:secret@db/auth?password_file=a", "the only password"),
            ("postgres://db/auth,redis://root:secret", "must be like"),
            ("postgres://db/auth,redis://cache/secret", "must be like"),
            ("postgres://db/auth,redis://cache?sslrootcert=ca.pem", "`rediss`"),
            ("postgres://db/auth,redis://cache?durability=none", "`unchecked`"),
        ] {
            let message = text.parse::<StoreUrl>().unwrap_err().to_string();
            assert!(message.contains(cause) && !message.contains("secret"), "{text}: {message}");
        }
    }
}
