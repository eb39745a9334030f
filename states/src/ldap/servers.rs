//! The servers of a directory, and the order in which they are tried.

use std::panic::AssertUnwindSafe;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use authgraph_engine::class::{Properties, Property, Setup};
use authgraph_engine::run::{Fault, later};
use authgraph_engine::source::Diagnostic;
use authgraph_services::http_client::{OnDemand, Tls, Verification};
use futures_util::FutureExt;
use jiff::Timestamp;
use ldap3::LdapConnSettings;
use native_tls::TlsConnector;
use tokio::sync::{Semaphore, SemaphorePermit};
use url::Url;

use super::address::{Address, WrittenAccount};
use super::connection::{Account, Connection, Trouble};
use super::description::{
    BIND_DN, BIND_PASSWORD, CONNECT_TIMEOUT, READ_TIMEOUT, START_TLS, TIMEOUT,
};

/// How long a server that has failed is tried last.
const DISTRUST: Duration = Duration::from_secs(60);

/// Each login has a connection of its own, since a bind changes whose it is.
const MAX_CONNECTIONS: usize = 256;

/// nevisAuth's defaults for its two timeouts.
const USUAL_CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const USUAL_READ_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) struct Servers {
    all: Vec<Server>,
    tls: OnDemand<TlsConnector>,
    starts_tls: bool,
    timeouts: Timeouts,
    places: Semaphore,
}

pub(super) struct Server {
    url: Url,
    account: Option<Account>,
    distrusted_until: Mutex<Timestamp>,
}

struct Timeouts {
    /// For all of a login at one server.
    login: Duration,
    connect: Duration,
    /// For each response.
    read: Duration,
}

impl Servers {
    pub(super) fn build(setup: &Setup<'_>) -> Result<Self, Diagnostic> {
        let properties = setup.properties();
        let resolve = |written: Option<WrittenAccount>| {
            written.map(|account| Account::new(setup, account)).transpose()
        };
        let addresses = Address::all(properties)?;
        let mut shared = None;
        if addresses.iter().any(|address| address.account.is_none()) {
            shared = resolve(WrittenAccount::read(properties, BIND_DN, BIND_PASSWORD))?;
        }
        let mut all = Vec::new();
        for Address { url, account } in addresses {
            let account = resolve(account)?.or_else(|| shared.clone());
            all.push(Server { url, account, distrusted_until: Mutex::default() });
        }
        Ok(Self {
            all,
            tls: Tls::load(setup, "ldap", Verification::Full)?.prepare(setup, Tls::connector)?,
            starts_tls: properties.flag(START_TLS)?,
            timeouts: Timeouts::build(properties)?,
            places: Semaphore::new(MAX_CONNECTIONS),
        })
    }

    /// A place for one more login.
    pub(super) fn admit(&self) -> Result<SemaphorePermit<'_>, Fault> {
        let full = |_| Fault::Unavailable("too many logins are waiting for the directory".into());
        self.places.try_acquire().map_err(full)
    }

    /// By their numbers, but with those that have just failed last.
    pub(super) fn in_order(&self, now: Timestamp) -> Vec<&Server> {
        let mut all = Vec::from_iter(&self.all);
        all.sort_by_cached_key(|server| {
            now < *server.distrusted_until.lock().unwrap_or_else(PoisonError::into_inner)
        });
        all
    }

    pub(super) async fn connect<'a>(&self, server: &'a Server) -> Result<Connection<'a>, Trouble> {
        let tls = self.tls.get().map_err(Fault::internal)?;
        let settings = LdapConnSettings::new()
            .set_connector(tls.clone())
            .set_starttls(self.starts_tls)
            .set_conn_timeout(self.timeouts.connect);
        Connection::open(settings, &server.url, server.account.as_ref(), self.timeouts.read).await
    }

    /// Gives an exchange its time. ldap3 panics on some malformed responses.
    pub(super) async fn bound<T>(
        &self,
        exchange: impl Future<Output = Result<T, Trouble>>,
    ) -> Result<T, Trouble> {
        match tokio::time::timeout(self.timeouts.login, AssertUnwindSafe(exchange).catch_unwind())
            .await
        {
            Ok(Ok(ended)) => ended,
            Ok(Err(_)) => Err(Trouble::Server("its response is malformed".into())),
            Err(_) => Err(Trouble::Server("it did not answer in time".into())),
        }
    }
}

impl Server {
    pub(super) fn url(&self) -> &str {
        self.url.as_str()
    }

    pub(super) fn note_failure(&self, now: Timestamp) {
        *self.distrusted_until.lock().unwrap_or_else(PoisonError::into_inner) =
            later(now, DISTRUST);
    }
}

impl Timeouts {
    fn build(properties: &Properties) -> Result<Self, Diagnostic> {
        let login = Duration::from_millis(properties.number(TIMEOUT)?);
        // To JNDI, 0 means no limit. Here there always is one.
        let [connect, read] = [CONNECT_TIMEOUT, READ_TIMEOUT].map(|name| {
            let milliseconds = properties.get(name).and_then(Property::number);
            milliseconds.filter(|&number| number > 0).map(Duration::from_millis)
        });
        if properties.require(TIMEOUT)?.is_written() || connect.or(read).is_none() {
            let (connect, read) = (connect.unwrap_or(login), read.unwrap_or(login));
            return Ok(Self { login, connect, read });
        }
        let connect = connect.unwrap_or(USUAL_CONNECT_TIMEOUT);
        let read = read.unwrap_or(USUAL_READ_TIMEOUT);
        Ok(Self { login: connect + read, connect, read })
    }
}
