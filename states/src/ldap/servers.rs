//! The servers of a directory, and the order in which they are tried.

use std::panic::AssertUnwindSafe;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use authgraph_engine::class::{Properties, Property, Setup};
use authgraph_engine::run::{Fault, later};
use authgraph_engine::source::{Diagnostic, Report, lints};
use futures_util::FutureExt;
use jiff::Timestamp;
use ldap3::LdapConnSettings;
use native_tls::TlsConnector;
use tokio::sync::{Semaphore, SemaphorePermit};
use url::Url;

use super::connection::{Account, Connection, Trouble};
use super::names;
use crate::http_client::{OnDemand, Tls, Verification, check_needs, is_loopback};

/// How long a server that has failed is tried last.
const DISTRUST: Duration = Duration::from_secs(60);

/// Each login has a connection of its own, since a bind changes whose it is.
const MAX_CONNECTIONS: usize = 256;

pub(super) struct Servers {
    all: Vec<Server>,
    tls: OnDemand<TlsConnector>,
    starts_tls: bool,
    timeout: Duration,
    pub(super) account: Option<Account>,
    places: Semaphore,
}

pub(super) struct Server {
    url: Url,
    distrusted_until: Mutex<Timestamp>,
}

impl Servers {
    pub(super) fn check(properties: &Properties, report: &mut Report) {
        let needs =
            [(names::BIND_DN, names::BIND_PASSWORD), (names::BIND_PASSWORD, names::BIND_DN)];
        check_needs(properties, &needs, report);
        for (rest, property) in properties.matching(names::SERVERS) {
            if !is_place(rest) {
                let message = format!("`ldap` has no property `{}`", property.name());
                report.push(lints::UNKNOWN_PROPERTY.at(property.name_span(), message));
            }
        }
        let written = numbered(properties);
        if written.is_empty() {
            let message = "this state needs the property `connection1`";
            report.push(lints::MISSING_PROPERTY.at(properties.span(), message));
        }
        let starts_tls = properties.flag(names::START_TLS).unwrap_or(true);
        let is_exposed = |url: &Url| {
            url.scheme() == "ldap" && !starts_tls && !url.host_str().is_some_and(is_loopback)
        };
        for property in written {
            match url(property) {
                Ok(url) if is_exposed(&url) => {
                    let message = format!("passwords go to `{}` without TLS", property.name());
                    let found = lints::TLS_CHECK_OFF.at(property.located().span(), message);
                    report.push(found.help("use `ldaps://`, or leave `startTLS` on"));
                }
                Ok(_) => {}
                Err(error) => report.push(error),
            }
        }
    }

    pub(super) fn build(setup: &Setup<'_>) -> Result<Self, Diagnostic> {
        let properties = setup.properties();
        let server =
            |property| Ok(Server { url: url(property)?, distrusted_until: Mutex::default() });
        let tls = Tls::load(setup, "ldap", Verification::Full)?;
        Ok(Self {
            all: numbered(properties).into_iter().map(server).collect::<Result<_, Diagnostic>>()?,
            tls: tls.prepare(setup, Tls::connector)?,
            starts_tls: properties.flag(names::START_TLS)?,
            timeout: Duration::from_millis(properties.number(names::TIMEOUT)?),
            account: properties
                .get(names::BIND_DN)
                .map(|dn| Account::new(setup, dn))
                .transpose()?,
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

    pub(super) async fn connect(&self, server: &Server) -> Result<Connection, Trouble> {
        let tls = self.tls.get().map_err(Fault::internal)?;
        let settings = LdapConnSettings::new().set_connector(tls.clone());
        Connection::open(settings.set_starttls(self.starts_tls), &server.url).await
    }

    /// Gives an exchange its time. ldap3 panics on some malformed responses.
    pub(super) async fn bound<T>(
        &self,
        exchange: impl Future<Output = Result<T, Trouble>>,
    ) -> Result<T, Trouble> {
        match tokio::time::timeout(self.timeout, AssertUnwindSafe(exchange).catch_unwind()).await {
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

fn is_place(text: &str) -> bool {
    matches!(text.as_bytes(), [b'1'..=b'9'])
}

fn numbered(properties: &Properties) -> Vec<&Property> {
    let all = properties.matching(names::SERVERS).filter(|(rest, _)| is_place(rest));
    let mut all = Vec::from_iter(all.map(|(_, property)| property));
    all.sort_by_key(|property| property.name());
    all
}

fn url(property: &Property) -> Result<Url, Diagnostic> {
    let is_server = |url: &Url| {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._[:]".contains(&byte);
        matches!(url.scheme(), "ldap" | "ldaps")
            && url.host_str().is_some_and(|host| !host.is_empty() && host.bytes().all(is_plain))
            && matches!(&url[url::Position::AfterPort..], "" | "/")
            && !url.as_str().contains('@')
    };
    let why = "it must be `ldap://HOST` or `ldaps://HOST`, perhaps with a port, and nothing else";
    Url::parse(property.text().trim()).ok().filter(is_server).ok_or_else(|| property.invalid(why))
}
