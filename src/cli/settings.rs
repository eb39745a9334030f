//! The settings of `serve`: from flags, then `AUTHGRAPH_*` variables, then a file.

#![allow(rustdoc::bare_urls, reason = "the comments are the text of --help")]

use std::fmt::Display;
use std::marker::PhantomData;
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};
use std::num::{NonZeroU16, NonZeroU32};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use authgraph_engine::run::Rates;
use authgraph_engine::source::{Disk, Files, decode};
use authgraph_review::MemoryLimit;
use clap::Args;
use clap::builder::BoolishValueParser;
use serde::de::value::{SeqAccessDeserializer, StrDeserializer};
use serde::de::{SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::failure::Failure;
use super::log;
use crate::http::{self, CookieDomain, CookieName, Network, Origin, PublicUrl};
use crate::store::StoreUrl;

pub(super) const DEFAULT_ADDRESS: SocketAddr =
    SocketAddr::V4(SocketAddrV4::new(Ipv4Addr::LOCALHOST, 8991));

/// What one source says. A flag and its key in the file have the same name.
#[derive(Args, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Settings {
    /// The address for browsers and proxies; port 0 takes a free one [default: 127.0.0.1:8991]
    #[arg(long, value_name = "ADDR", env = "AUTHGRAPH_LISTEN")]
    pub(super) listen: Option<SocketAddr>,

    /// An address for the operator, with the management API
    #[arg(long, value_name = "ADDR", env = "AUTHGRAPH_ADMIN_LISTEN")]
    pub(super) admin_listen: Option<SocketAddr>,

    /// Where sessions and users are kept: sqlite:PATH, postgres://... or memory: [default: sqlite:authgraph.db]
    // Kept as text, since a parser's error would repeat a password in it.
    #[arg(long, value_name = "URL", env = "AUTHGRAPH_STORE", hide_env_values = true)]
    store: Option<String>,

    /// Where browsers reach this server: https://login.example.com, /sso, or both
    #[arg(long, value_name = "URL", env = "AUTHGRAPH_PUBLIC_URL")]
    public_url: Option<Parsed<PublicUrl>>,

    /// Another origin that `rd` may name, such as https://app.example.com; repeatable
    #[arg(long, value_name = "ORIGIN", env = "AUTHGRAPH_ALLOW_REDIRECT", value_delimiter = ',')]
    #[serde(deserialize_with = "one_or_more")]
    allow_redirect: Option<Vec<Parsed<Origin>>>,

    /// Whose X-Forwarded-* headers count: an address, a range or `none`; repeatable [default: loopback]
    #[arg(long, value_name = "NETWORK", env = "AUTHGRAPH_TRUSTED_PROXY", value_delimiter = ',')]
    #[serde(deserialize_with = "one_or_more")]
    trusted_proxy: Option<Vec<Parsed<Network>>>,

    /// The session cookie's name, for instances that share a host [default: authgraph]
    #[arg(long, value_name = "NAME", env = "AUTHGRAPH_COOKIE_NAME")]
    cookie_name: Option<Parsed<CookieName>>,

    /// Share the session cookie with all subdomains of this host
    #[arg(long, value_name = "HOST", env = "AUTHGRAPH_COOKIE_DOMAIN")]
    cookie_domain: Option<Parsed<CookieDomain>>,

    /// A folder of templates and styles that replace the built-in ones
    #[arg(long, value_name = "FOLDER", env = "AUTHGRAPH_TEMPLATES")]
    #[arg(value_hint = clap::ValueHint::DirPath)]
    pub(super) templates: Option<PathBuf>,

    /// A YAML file of OAuth clients and scopes; needs an origin in --public-url
    #[arg(long, value_name = "FILE", env = "AUTHGRAPH_OAUTH")]
    pub(super) oauth: Option<PathBuf>,

    /// How long a client may stay idle, or take over its headers or a form [default: 30]
    #[arg(long, value_name = "SECONDS", env = "AUTHGRAPH_CLIENT_TIMEOUT")]
    client_timeout: Option<Parsed<NonZeroU16>>,

    /// Let the flow run programs, to read its pipe:// secrets
    #[arg(long, value_name = "BOOL", env = "AUTHGRAPH_ALLOW_PIPE_SECRETS")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    #[arg(value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    pub(super) allow_pipe_secrets: Option<bool>,

    /// The most MiB that reviewing the flow may take, at the start and at each reload [default: 256]
    #[arg(long, value_name = "MIB", env = "AUTHGRAPH_REVIEW_MEMORY")]
    review_memory: Option<Parsed<NonZeroU16>>,

    /// A policy that the flow must be proved to meet, at the start and at each reload
    #[arg(long, value_name = "FILE", env = "AUTHGRAPH_POLICY")]
    pub(super) policy: Option<PathBuf>,

    /// Reload when a file changes, as SIGHUP does
    #[arg(long, value_name = "BOOL", env = "AUTHGRAPH_WATCH")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    #[arg(value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    pub(super) watch: Option<bool>,

    /// How the log is written: text or json [default: text]
    #[arg(long, value_name = "FORMAT", env = "AUTHGRAPH_LOG_FORMAT")]
    #[arg(ignore_case = true, hide_possible_values = true)]
    pub(super) log_format: Option<log::Format>,

    /// A file that takes the audit events, as JSON lines, in place of the log
    #[arg(long, value_name = "FILE", env = "AUTHGRAPH_AUDIT_LOG")]
    pub(super) audit_log: Option<PathBuf>,

    /// How long to go on serving after SIGTERM, while /readyz gives 503 [default: 0]
    #[arg(long, value_name = "SECONDS", env = "AUTHGRAPH_DRAIN_DELAY")]
    drain_delay: Option<Parsed<u16>>,

    /// The most connections on each listener [default: 10000]
    #[arg(long, value_name = "COUNT", env = "AUTHGRAPH_MAX_CONNECTIONS")]
    max_connections: Option<Parsed<NonZeroU32>>,

    /// The most failed checks from one address in a window; 0 is no limit [default: 1000]
    #[arg(long, value_name = "COUNT", env = "AUTHGRAPH_MAX_ADDRESS_FAILURES")]
    max_address_failures: Option<Parsed<u32>>,

    /// The most failed checks for one user or name in a window; 0 is no limit [default: 100]
    #[arg(long, value_name = "COUNT", env = "AUTHGRAPH_MAX_USER_FAILURES")]
    max_user_failures: Option<Parsed<u32>>,

    /// The most logins that one address may store in a window before any factor; 0 is no limit [default: 1000]
    #[arg(long, value_name = "COUNT", env = "AUTHGRAPH_MAX_ADDRESS_UNFINISHED")]
    max_address_unfinished: Option<Parsed<u32>>,

    /// The same for all addresses together; 0 is no limit [default: 100000]
    #[arg(long, value_name = "COUNT", env = "AUTHGRAPH_MAX_UNFINISHED")]
    max_unfinished: Option<Parsed<u32>>,

    /// The window of those four limits [default: 300]
    #[arg(long, value_name = "SECONDS", env = "AUTHGRAPH_LIMIT_WINDOW")]
    limit_window: Option<Parsed<NonZeroU32>>,

    /// The folder that a relative path in `store` starts from.
    #[arg(skip)]
    #[serde(skip)]
    store_base: PathBuf,
}

impl Settings {
    /// Fills the gaps from a YAML file, whose relative paths start from its folder.
    pub(super) fn or_file(self, path: &Path) -> Result<Self, Failure> {
        let file =
            read(path).map_err(|why| Failure::Usage(format!("{}: {why}", path.display())))?;
        let folder = path.parent().unwrap_or(Path::new(""));
        Ok(Self {
            listen: self.listen.or(file.listen),
            admin_listen: self.admin_listen.or(file.admin_listen),
            store_base: if self.store.is_none() { folder.into() } else { self.store_base },
            store: self.store.or(file.store),
            public_url: self.public_url.or(file.public_url),
            allow_redirect: self.allow_redirect.or(file.allow_redirect),
            trusted_proxy: self.trusted_proxy.or(file.trusted_proxy),
            cookie_name: self.cookie_name.or(file.cookie_name),
            cookie_domain: self.cookie_domain.or(file.cookie_domain),
            templates: self.templates.or(file.templates.map(|templates| folder.join(templates))),
            oauth: self.oauth.or(file.oauth.map(|oauth| folder.join(oauth))),
            client_timeout: self.client_timeout.or(file.client_timeout),
            allow_pipe_secrets: self.allow_pipe_secrets.or(file.allow_pipe_secrets),
            review_memory: self.review_memory.or(file.review_memory),
            policy: self.policy.or(file.policy.map(|policy| folder.join(policy))),
            watch: self.watch.or(file.watch),
            log_format: self.log_format.or(file.log_format),
            audit_log: self.audit_log.or(file.audit_log.map(|audit| folder.join(audit))),
            drain_delay: self.drain_delay.or(file.drain_delay),
            max_connections: self.max_connections.or(file.max_connections),
            max_address_failures: self.max_address_failures.or(file.max_address_failures),
            max_user_failures: self.max_user_failures.or(file.max_user_failures),
            max_address_unfinished: self.max_address_unfinished.or(file.max_address_unfinished),
            max_unfinished: self.max_unfinished.or(file.max_unfinished),
            limit_window: self.limit_window.or(file.limit_window),
        })
    }

    pub(super) fn review_memory(&self) -> MemoryLimit {
        self.review_memory
            .as_ref()
            .map_or_else(MemoryLimit::default, |limit| MemoryLimit::mebibytes(limit.0))
    }

    pub(super) fn rates(&self) -> Rates {
        let count = |setting: Option<Parsed<u32>>| setting.map(|Parsed(count)| count);
        let mut rates = Rates::default();
        rates.window = self.limit_window.map(|Parsed(own)| Duration::from_secs(own.get().into()));
        rates.address_failures = count(self.max_address_failures);
        rates.user_failures = count(self.max_user_failures);
        rates.address_unfinished = count(self.max_address_unfinished);
        rates.unfinished = count(self.max_unfinished);
        rates
    }

    pub(super) fn store(&self) -> Result<StoreUrl, Failure> {
        let Some(text) = &self.store else { return Ok(StoreUrl::default()) };
        match text.parse().map_err(|error| Failure::Usage(format!("--store: {error}")))? {
            StoreUrl::Sqlite(path) => Ok(StoreUrl::Sqlite(self.store_base.join(path))),
            other => Ok(other),
        }
    }

    pub(super) fn http_options(&self) -> Result<http::Options, Failure> {
        fn all<T: Clone>(list: &[Parsed<T>]) -> Vec<T> {
            list.iter().map(|Parsed(value)| value.clone()).collect()
        }
        let default = http::Options::default();
        let seconds =
            |Parsed(seconds): Parsed<NonZeroU16>| Duration::from_secs(seconds.get().into());
        let options = http::Options {
            public_url: self.public_url.clone().map_or(default.public_url, |Parsed(url)| url),
            allowed_redirects: self
                .allow_redirect
                .as_deref()
                .map_or(default.allowed_redirects, all),
            trusted_proxies: self.trusted_proxy.as_deref().map_or(default.trusted_proxies, all),
            cookie_name: self.cookie_name.clone().map(|Parsed(name)| name).unwrap_or_default(),
            cookie_domain: self.cookie_domain.clone().map(|Parsed(domain)| domain),
            client_timeout: self.client_timeout.map_or(default.client_timeout, seconds),
            max_connections: self
                .max_connections
                .map_or(default.max_connections, |Parsed(count)| count.get()),
            drain_delay: Duration::from_secs(self.drain_delay.map_or(0, |Parsed(own)| own.into())),
            oauth: None,
        };
        if options.shares_host_only_cookie() {
            return Err(Failure::usage(
                "a --cookie-name with `__Host-` can have no --cookie-domain",
            ));
        }
        if options.has_foreign_cookie_domain() {
            return Err(Failure::usage("the host of --public-url is not within --cookie-domain"));
        }
        Ok(options)
    }
}

fn read(path: &Path) -> Result<Settings, Box<dyn std::error::Error>> {
    let text = decode(&Disk.read(path)?)?.text;
    // A snippet could show the store's password on a neighbouring line.
    let settings = serde_saphyr::from_str::<Option<Settings>>(&text)
        .map_err(|error| error.without_snippet().to_string())?;
    Ok(settings.unwrap_or_default())
}

/// Reads a list, or a lone value as a list of one.
fn one_or_more<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<Option<Vec<T>>, D::Error> {
    struct List<T>(PhantomData<T>);

    impl<'de, T: Deserialize<'de>> Visitor<'de> for List<T> {
        type Value = Vec<T>;

        fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("a text or a list of texts")
        }

        fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<Vec<T>, E> {
            Ok(vec![T::deserialize(StrDeserializer::new(text))?])
        }

        fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Vec<T>, A::Error> {
            Vec::deserialize(SeqAccessDeserializer::new(items))
        }
    }

    deserializer.deserialize_any(List(PhantomData)).map(Some)
}

/// A value that flags and the file spell alike.
#[derive(Clone, Copy)]
struct Parsed<T>(T);

impl<T: FromStr> FromStr for Parsed<T> {
    type Err = T::Err;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.trim().parse().map(Self)
    }
}

impl<'de, T: FromStr<Err: Display>> Deserialize<'de> for Parsed<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        let invalid = |why| serde::de::Error::custom(format_args!("invalid value {text:?}: {why}"));
        text.parse().map_err(invalid)
    }
}
