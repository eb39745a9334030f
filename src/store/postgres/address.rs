//! `postgres://USER:PASSWORD@HOST:PORT,.../DATABASE?PARAMETERS`, as libpq writes it.

use std::fmt;
use std::net::IpAddr;
use std::time::Duration;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tokio_postgres::Config;
use tokio_postgres::config::{Host, SslMode, TargetSessionAttrs};

use crate::store::address::{Address, AddressError, Password};
use crate::store::tls::{Names, Tls};

const MALFORMED: AddressError = AddressError::Malformed("postgres://USER@HOST:PORT/DATABASE");

const PARAMETERS: &[&str] = &[
    "application_name",
    "channel_binding",
    "connect_timeout",
    "connections",
    "dbname",
    "host",
    "options",
    "password",
    "password_file",
    "port",
    "sslcert",
    "sslkey",
    "sslmode",
    "sslrootcert",
    "target_session_attrs",
    "user",
];

/// Short enough to reach the next host within the pool's patience.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::store) struct PostgresAddress {
    pub(super) config: Config,
    pub(super) password: Password,
    pub(super) tls: Tls,
    pub(super) connections: usize,
    place: String,
}

impl PostgresAddress {
    /// Reads what follows the scheme.
    pub(in crate::store) fn parse(text: &str) -> Result<Self, AddressError> {
        let mut address = Address::parse(text, PARAMETERS)?;
        let (connections, mut tls) = (address.take_connections()?, Tls::take(&mut address)?);
        let mode = address.take("sslmode");
        // A standby would show sessions that have ended.
        if address.take("target_session_attrs").is_some_and(|wanted| wanted != "read-write") {
            return Err(AddressError::Value("target_session_attrs", "`read-write`"));
        }
        let mut config = driver_config(&address)?;
        let is_local = config.get_hosts().iter().all(is_local);
        config.ssl_mode(match mode.as_deref() {
            None if is_local && !tls.has_files() => SslMode::Disable,
            None | Some("require" | "verify-full") => SslMode::Require,
            Some("verify-ca") if tls.has_own_roots() => {
                tls.names = Names::Any;
                SslMode::Require
            }
            Some("verify-ca") => {
                return Err(AddressError::Value("sslrootcert", "a file, for `verify-ca`"));
            }
            Some("disable") if !tls.has_files() => SslMode::Disable,
            Some(_) => {
                let modes = "`verify-full`, `verify-ca`, or with no certificates `disable`";
                return Err(AddressError::Value("sslmode", modes));
            }
        });
        let Address { password, place, .. } = address;
        Ok(Self { config, password, tls, connections, place: place.into() })
    }
}

fn driver_config(address: &Address<'_>) -> Result<Config, AddressError> {
    let others = address
        .others()
        .map(|(name, value)| format!("{name}={}", utf8_percent_encode(value, NON_ALPHANUMERIC)));
    let url = format!("postgres://{}?{}", address.place, others.collect::<Vec<_>>().join("&"));
    let mut config: Config = url.parse().map_err(|_| MALFORMED)?;
    if config.get_hosts().is_empty() {
        return Err(MALFORMED);
    }
    if let Some(user) = &address.user {
        config.user(user);
    }
    if config.get_application_name().is_none() {
        config.application_name("authgraph");
    }
    if config.get_connect_timeout().is_none() {
        config.connect_timeout(CONNECT_TIMEOUT);
    }
    config.target_session_attrs(TargetSessionAttrs::ReadWrite);
    Ok(config)
}

fn is_local(host: &Host) -> bool {
    match host {
        Host::Tcp(name) => {
            name.eq_ignore_ascii_case("localhost")
                || name.parse().is_ok_and(|address: IpAddr| address.is_loopback())
        }
        #[cfg(unix)]
        Host::Unix(_) => true,
    }
}

impl fmt::Display for PostgresAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "postgres://{}", self.place)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_server_on_this_machine_goes_without_tls_unasked() {
        for (text, mode) in [
            ("db.example.com/auth", SslMode::Require),
            ("localhost,db.example.com/auth", SslMode::Require),
            ("localhost/auth?host=db.example.com", SslMode::Require),
            ("localhost/auth?sslrootcert=ca.pem", SslMode::Require),
            ("localhost/auth?sslmode=require", SslMode::Require),
            ("db.example.com/auth?sslmode=disable", SslMode::Disable),
            ("localhost,127.0.0.1,[::1]:5433/auth", SslMode::Disable),
            #[cfg(unix)]
            ("/auth?host=/run/postgresql", SslMode::Disable),
        ] {
            let address = PostgresAddress::parse(text).unwrap();
            assert_eq!((address.config.get_ssl_mode(), address.tls.names), (mode, Names::OfHost));
        }
    }
}
