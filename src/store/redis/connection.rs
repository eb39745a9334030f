//! One connection, to a server whose settings cannot bring an ended session back.

use std::collections::HashMap;
use std::fmt::Display;

use async_trait::async_trait;
use authgraph_engine::store::StoreError;
use redis::aio::MultiplexedConnection;
use redis::{AsyncConnectionConfig, InfoDict, RedisConnectionInfo, cmd};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_native_tls::TlsConnector;

use super::RedisAddress;
use crate::store::pool::{Connector, Driver};
use crate::store::tls::Tls;

pub(super) struct Server {
    address: RedisAddress,
    tls: Option<TlsConnector>,
}

impl Server {
    pub(super) fn new(address: &RedisAddress) -> Result<Self, StoreError> {
        let tls = address.tls.as_ref().map(Tls::connector).transpose().map_err(StoreError::new)?;
        Ok(Self { address: address.clone(), tls: tls.map(TlsConnector::from) })
    }

    async fn log_in(
        &self,
        stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    ) -> Result<(MultiplexedConnection, Driver), StoreError> {
        let mut login = RedisConnectionInfo::default()
            .set_db(self.address.database.into())
            .set_skip_set_lib_name();
        if let Some(user) = &self.address.user {
            login = login.set_username(user);
        }
        if let Some(password) = self.address.password.read().map_err(StoreError::new)? {
            login = login.set_password(password);
        }
        // The pool keeps the time.
        let config = AsyncConnectionConfig::new().set_response_timeout(None);
        let connected = MultiplexedConnection::new_with_config(&login, stream, config).await;
        connected.map(|(client, io)| (client, Driver::start(io))).map_err(failure)
    }
}

#[async_trait]
impl Connector for Server {
    type Client = MultiplexedConnection;

    const NAME: &str = "Redis";

    async fn connect(&self) -> Result<(Self::Client, Driver), StoreError> {
        let host = self.address.host();
        let stream = TcpStream::connect((&*host, self.address.port)).await.map_err(failure)?;
        stream.set_nodelay(true).map_err(failure)?;
        let (mut client, driver) = match &self.tls {
            Some(tls) => self.log_in(tls.connect(&host, stream).await.map_err(failure)?).await?,
            None => self.log_in(stream).await?,
        };
        // On each connection, since a server may come back with other settings.
        require_whole_primary(&mut client).await?;
        if self.address.checks_durability {
            require_durability(&mut client).await?;
        }
        Ok((client, driver))
    }
}

async fn require_whole_primary(client: &mut MultiplexedConnection) -> Result<(), StoreError> {
    let info: InfoDict = cmd("INFO").query_async(client).await.map_err(failure)?;
    let value = |name| info.get::<String>(name).unwrap_or_default();
    if value("role") == "slave" {
        return Err(failure("it is a replica, which may show sessions that have ended"));
    }
    if value("maxmemory_policy").starts_with("allkeys") {
        return Err(failure("it may evict any key; set `maxmemory-policy noeviction`"));
    }
    Ok(())
}

/// It must keep every write or none. With some kept, a crash would undo the last logouts.
async fn require_durability(client: &mut MultiplexedConnection) -> Result<(), StoreError> {
    let mut settings = HashMap::<String, String>::new();
    for pattern in ["*append*", "save"] {
        let found = cmd("CONFIG").arg("GET").arg(pattern).query_async(client).await;
        let found: HashMap<String, String> = found.map_err(|error| match error.code() {
            Some(_) => failure(
                "it does not show its settings; allow `CONFIG GET`, or add `durability=unchecked`",
            ),
            None => failure(error),
        })?;
        settings.extend(found);
    }
    let names = ["appendonly", "appendfsync", "no-appendfsync-on-rewrite", "save"];
    match names.map(|name| settings.get(name).map(String::as_str)) {
        [Some("yes"), Some("always"), Some("no"), _] | [Some("no"), _, _, Some("")] => Ok(()),
        _ => Err(failure(
            "a crash would bring back sessions that have ended; set `appendonly yes`, \
             `appendfsync always` and `no-appendfsync-on-rewrite no`, or to keep nothing \
             `appendonly no` and `save \"\"`",
        )),
    }
}

pub(super) fn failure(why: impl Display) -> StoreError {
    StoreError::new(format!("Redis: {why}"))
}
