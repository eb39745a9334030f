//! One connection, set up so that the server's own defaults cannot weaken it.

use std::error::Error;
use std::sync::Arc;

use async_trait::async_trait;
use authgraph_engine::store::StoreError;
use postgres_native_tls::MakeTlsConnector;
use tokio::sync::Mutex;
use tokio_postgres::config::SslMode;
use tokio_postgres::types::ToSql;
use tokio_postgres::{Client, NoTls, Row, Statement};

use super::PostgresAddress;
use crate::store::pool::{Connector, Driver};

const SETTINGS: &str = "
    -- A commit must see what was committed while it waited for a lock.
    SET default_transaction_isolation = 'read committed';
    -- The server gives up a little before we do, so that it can say why.
    SET lock_timeout = '4s';
    SET idle_in_transaction_session_timeout = '30s';
    -- A plan that was made for an empty table would stay when that has filled.
    SET enable_seqscan = off;
    SET jit = off;
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off';
";

const NO_PASSWORD: &str = "PostgreSQL: the server asks for a password; \
    name a file with `password_file` in the address, or set `PGPASSWORD`";

pub(super) struct Server {
    address: PostgresAddress,
    tls: Option<MakeTlsConnector>,
}

impl Server {
    pub(super) fn new(address: &PostgresAddress) -> Result<Self, StoreError> {
        let wants_tls = address.config.get_ssl_mode() != SslMode::Disable;
        let tls =
            wants_tls.then(|| address.tls.connector()).transpose().map_err(StoreError::new)?;
        Ok(Self { address: address.clone(), tls: tls.map(MakeTlsConnector::new) })
    }
}

#[async_trait]
impl Connector for Server {
    type Client = Arc<Connection>;

    const NAME: &str = "PostgreSQL";

    async fn connect(&self) -> Result<(Self::Client, Driver), StoreError> {
        let mut config = self.address.config.clone();
        let password = self.address.password.read().map_err(StoreError::new)?;
        if let Some(password) = password.or_else(|| std::env::var("PGPASSWORD").ok()) {
            config.password(password);
        }
        let connected = match self.tls.clone() {
            Some(tls) => config.connect(tls).await.map(|(own, io)| (own, Driver::start(io))),
            None => config.connect(NoTls).await.map(|(own, io)| (own, Driver::start(io))),
        };
        let (client, driver) = connected.map_err(failure)?;
        client.batch_execute(SETTINGS).await.map_err(failure)?;
        Ok((Arc::new(Connection { client, prepared: Mutex::default() }), driver))
    }
}

pub(super) struct Connection {
    client: Client,
    prepared: Mutex<Vec<(&'static str, Statement)>>,
}

impl Connection {
    /// Runs one statement, which is prepared the first time.
    pub(super) async fn query(
        &self,
        sql: &'static str,
        parameters: &[&(dyn ToSql + Sync)],
    ) -> Result<Vec<Row>, StoreError> {
        let mut prepared = self.prepared.lock().await;
        let statement = match prepared.iter().find(|(own, _)| *own == sql) {
            Some((_, statement)) => statement.clone(),
            None => {
                let statement = self.client.prepare(sql).await.map_err(failure)?;
                prepared.push((sql, statement.clone()));
                statement
            }
        };
        self.client.query(&statement, parameters).await.map_err(failure)
    }

    /// Runs any number of statements.
    pub(super) async fn execute(&self, sql: &str) -> Result<(), StoreError> {
        self.client.batch_execute(sql).await.map_err(failure)
    }
}

/// Of the server's report only the message, since its details may quote a record.
pub(super) fn failure(error: tokio_postgres::Error) -> StoreError {
    StoreError::new(match (error.as_db_error(), error.source()) {
        (Some(report), _) => format!("PostgreSQL: {}", report.message()),
        // The driver tells this case by its words alone.
        (None, Some(cause)) if cause.to_string() == "password missing" => NO_PASSWORD.into(),
        (None, Some(cause)) => format!("PostgreSQL: {error}: {cause}"),
        (None, None) => format!("PostgreSQL: {error}"),
    })
}
