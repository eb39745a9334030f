//! `redis://USER:PASSWORD@HOST:PORT/DATABASE?PARAMETERS`, or `rediss://` for TLS.

use std::fmt;

use url::{Host, Url};

use crate::store::address::{Address, AddressError, Password};
use crate::store::tls::Tls;

const MALFORMED: AddressError = AddressError::Malformed("redis://USER@HOST:PORT/NUMBER");

const PARAMETERS: &[&str] =
    &["connections", "durability", "password_file", "sslcert", "sslkey", "sslrootcert"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::store) struct RedisAddress {
    host: Host,
    pub(super) port: u16,
    pub(super) database: u16,
    pub(super) user: Option<String>,
    pub(super) password: Password,
    pub(super) tls: Option<Tls>,
    pub(super) connections: usize,
    pub(super) checks_durability: bool,
}

impl RedisAddress {
    pub(in crate::store) fn parse(text: &str) -> Result<Self, AddressError> {
        let (scheme, rest) = text.split_once("://").ok_or(MALFORMED)?;
        let mut address = Address::parse(rest, PARAMETERS)?;
        let (connections, tls) = (address.take_connections()?, Tls::take(&mut address)?);
        let is_encrypted = scheme.eq_ignore_ascii_case("rediss");
        if tls.has_files() && !is_encrypted {
            return Err(AddressError::Value("redis", "`rediss`, where certificates are given"));
        }
        let checks_durability = match address.take("durability").as_deref() {
            None => true,
            Some("unchecked") => false,
            Some(_) => return Err(AddressError::Value("durability", "`unchecked`, or left out")),
        };
        let url = Url::parse(&format!("redis://{}", address.place)).map_err(|_| MALFORMED)?;
        let database = match url.path().trim_start_matches('/') {
            "" => 0,
            number => number.parse().map_err(|_| MALFORMED)?,
        };
        Ok(Self {
            host: url.host().ok_or(MALFORMED)?.to_owned(),
            port: url.port().unwrap_or(6379),
            database,
            user: address.user,
            password: address.password,
            tls: is_encrypted.then_some(tls),
            connections,
            checks_durability,
        })
    }

    /// Without the brackets of an IPv6 address.
    pub(super) fn host(&self) -> String {
        self.host.to_string().trim_matches(['[', ']']).into()
    }
}

impl fmt::Display for RedisAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scheme = if self.tls.is_some() { "rediss" } else { "redis" };
        write!(f, "{scheme}://{}:{}/{}", self.host, self.port, self.database)
    }
}
