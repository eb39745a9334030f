//! The file that declares clients and scopes.

use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;
use std::path::Path;
use std::time::Duration;

use authgraph_engine::class::{SecretSource, Secrets};
use authgraph_engine::identity::{Level, Role};
use authgraph_engine::run::{AccessRequirement, Evidence};
use authgraph_engine::source::{Files, decode};
use authgraph_review::oauth as review;
use authgraph_services::http_client::is_loopback;
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Deserializer};
use url::Url;

use super::claims::is_reserved;
use crate::http::request::address::Origin;
use crate::http::response::headers::ANY_SITE;

pub(super) const OPENID: &str = "openid";

/// Guesses at a secret are not counted, so it must be too long to guess.
const MIN_SECRET_BYTES: usize = 32;
const MAX_NAME_BYTES: usize = 255;
const MAX_URI_BYTES: usize = 1024;
const DAY: u32 = 24 * 60 * 60;

/// All that the file declares, checked, with its secrets resolved.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Clients {
    clients: BTreeMap<String, Client>,
    scopes: BTreeMap<String, Scope>,
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub(super) struct Client {
    /// The reference as written.
    secret: Option<String>,
    /// Said outright, so that a forgotten secret does not open a client to everyone.
    public: bool,
    /// Where its users log in. A client that only introspects has none.
    pub(super) domain: Option<String>,
    pub(super) redirect_uris: Vec<RedirectUri>,
    pub(super) scopes: BTreeSet<String>,
    pub(super) level: Option<Level>,
    pub(super) roles: Vec<Role>,
    pub(super) run_flow: bool,
    access_token_lifetime: u32,
    refresh_token_lifetime: Option<u32>,
    /// The other clients whose access tokens it may look at.
    pub(super) introspects: BTreeSet<String>,
    #[serde(skip)]
    resolved_secret: Option<SecretString>,
}

impl Default for Client {
    fn default() -> Self {
        Self {
            secret: None,
            public: false,
            domain: None,
            redirect_uris: Vec::new(),
            scopes: [OPENID.to_owned()].into(),
            level: None,
            roles: Vec::new(),
            run_flow: false,
            access_token_lifetime: 300,
            refresh_token_lifetime: None,
            introspects: BTreeSet::new(),
            resolved_secret: None,
        }
    }
}

/// What a scope asks of a login, and what it tells of one.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub(super) struct Scope {
    pub(super) level: Option<Level>,
    pub(super) roles: Vec<Role>,
    pub(super) run_flow: bool,
    /// In seconds. Written with no value, it is an error and not absent.
    #[serde(deserialize_with = "seconds")]
    max_age: Option<u64>,
    /// The `sess` variable that each claim is taken from.
    pub(super) claims: BTreeMap<String, String>,
}

impl Scope {
    /// How long ago its level, or with none the login, may have been earned.
    pub(super) fn max_age(&self) -> Option<Duration> {
        self.max_age.map(Duration::from_secs)
    }
}

/// Whatever is no whole number becomes 0, which is then refused with the scope's name.
fn seconds<'de, D: Deserializer<'de>>(value: D) -> Result<Option<u64>, D::Error> {
    Ok(Some(serde_json::Value::deserialize(value)?.as_u64().unwrap_or(0)))
}

impl Clients {
    pub(super) fn load(
        path: &Path,
        files: &dyn Files,
        secrets: &dyn Secrets,
    ) -> Result<Self, Box<dyn Error>> {
        let (mut all, folder) = (Self::read(path, files)?, path.parent().unwrap_or(Path::new("")));
        for (id, client) in &mut all.clients {
            let secret = client.secret.as_ref().map(|at| resolve(at, folder, files, secrets));
            client.resolved_secret = secret.transpose().map_err(|why| in_client(id, why))?;
        }
        Ok(all)
    }

    /// The same without the secrets.
    pub(super) fn read(path: &Path, files: &dyn Files) -> Result<Self, Box<dyn Error>> {
        let text = decode(&files.read(path)?)?.text;
        // A snippet could show a secret that was written out by mistake.
        let read = serde_saphyr::from_str::<Option<Self>>(&text);
        let all = read.map_err(|error| error.without_snippet().to_string())?.unwrap_or_default();
        let ids: BTreeSet<_> = all.clients.keys().cloned().collect();
        for (name, scope) in &all.scopes {
            // A misspelt name would leave the real scope without its demands.
            if !all.clients.values().any(|client| client.scopes.contains(name)) {
                return Err(format!("scope `{name}`: no client has it in `scopes`").into());
            }
            if scope.max_age.is_some_and(|age| AccessRequirement::max_age_of(age).is_none()) {
                let most = AccessRequirement::LONGEST_MAX_AGE;
                let why = format!("`maxAge` is 1 to {most} seconds; `runFlow` asks each time");
                return Err(format!("scope `{name}`: {why}").into());
            }
            if let Some(claim) = scope.claims.keys().find(|claim| is_reserved(claim)) {
                return Err(format!("scope `{name}`: only the server sets `{claim}`").into());
            }
        }
        for (id, client) in &all.clients {
            client.check(id, &ids).map_err(|why| in_client(id, why))?;
        }
        Ok(all)
    }

    pub(super) fn for_review(&self) -> review::OAuth {
        let requirement = |level: &Option<Level>, roles: &[Role], runs_flow| review::Requirement {
            level: level.clone(),
            roles: roles.to_vec(),
            runs_flow,
        };
        let client = |own: &Client| {
            let refreshing =
                own.refresh_token_lifetime.map(|seconds| ("refreshTokenLifetime", seconds));
            let lifetimes =
                [("accessTokenLifetime", own.access_token_lifetime)].into_iter().chain(refreshing);
            review::Client {
                domain: own.domain.clone(),
                scopes: own.scopes.clone(),
                requirement: requirement(&own.level, &own.roles, own.run_flow),
                secret: own.secret.clone(),
                redirect_uris: own.redirect_uris.iter().map(|uri| uri.text.clone()).collect(),
                introspects: own.introspects.clone(),
                lifetimes: lifetimes.map(|(name, seconds)| (name, seconds.into())).collect(),
            }
        };
        let scope = |own: &Scope| review::Scope {
            requirement: requirement(&own.level, &own.roles, own.run_flow),
            max_age: own.max_age,
            claims: own.claims.clone(),
        };
        review::OAuth {
            clients: self.clients.iter().map(|(id, own)| (id.clone(), client(own))).collect(),
            scopes: self.scopes.iter().map(|(name, own)| (name.clone(), scope(own))).collect(),
        }
    }

    pub(super) fn get(&self, id: &str) -> Option<&Client> {
        self.clients.get(id)
    }

    pub(super) fn all(&self) -> impl Iterator<Item = (&String, &Client)> {
        self.clients.iter()
    }

    pub(super) fn scope(&self, name: &str) -> Option<&Scope> {
        self.scopes.get(name)
    }

    /// What is declared of these scopes.
    pub(super) fn scopes<'a>(
        &'a self,
        names: &'a BTreeSet<String>,
    ) -> impl Iterator<Item = &'a Scope> + Clone {
        names.iter().filter_map(|name| self.scopes.get(name))
    }
}

impl Client {
    /// Whether a caller who sends this secret, or none, is this client.
    pub(super) fn is_proved_by(&self, sent: Option<&str>) -> bool {
        match (&self.resolved_secret, sent) {
            (Some(own), Some(sent)) => {
                Evidence::compare(own.expose_secret().as_bytes(), sent.as_bytes()).is_some()
            }
            (None, None) => self.public,
            _ => false,
        }
    }

    pub(super) fn is_public(&self) -> bool {
        self.public
    }

    pub(super) fn access_token_lifetime(&self) -> Duration {
        Duration::from_secs(self.access_token_lifetime.into())
    }

    pub(super) fn refresh_token_lifetime(&self) -> Option<Duration> {
        self.refresh_token_lifetime.map(|seconds| Duration::from_secs(seconds.into()))
    }

    fn check(&self, id: &str, ids: &BTreeSet<String>) -> Result<(), String> {
        const NAME: &str = "1 to 255 characters of ASCII, with no space, quote or backslash";
        let is_name = |name: &str| {
            (1..=MAX_NAME_BYTES).contains(&name.len())
                && name.bytes().all(|byte| byte.is_ascii_graphic() && !b"\"\\".contains(&byte))
        };
        let is_within = |seconds, most| (1..=most).contains(&seconds);
        let why = if !is_name(id) {
            format!("a client's name has {NAME}")
        } else if !self.scopes.iter().all(|scope| is_name(scope)) {
            format!("a scope has {NAME}")
        } else if self.public == self.secret.is_some() {
            "give it either a `secret` or `public: true`".into()
        } else if self.domain.is_some() == self.redirect_uris.is_empty()
            || self.domain.is_none() && self.introspects.is_empty()
        {
            "give it both `domain` and `redirectUris`, or else `introspects`".into()
        } else if self.public && !self.introspects.is_empty() {
            "a public client cannot introspect".into()
        } else if let Some(other) = self.introspects.difference(ids).next() {
            format!("`introspects` names `{}`, which is no client", other.escape_debug())
        } else if !is_within(self.access_token_lifetime, DAY) {
            format!("`accessTokenLifetime` is 1 to {DAY} seconds")
        } else if !self.refresh_token_lifetime.is_none_or(|set| is_within(set, 366 * DAY)) {
            format!("`refreshTokenLifetime` is 1 to {} seconds", 366 * DAY)
        } else {
            return Ok(());
        };
        Err(why)
    }
}

fn in_client(id: &str, why: String) -> String {
    format!("client `{}`: {why}", id.escape_debug())
}

fn resolve(
    reference: &str,
    folder: &Path,
    files: &dyn Files,
    secrets: &dyn Secrets,
) -> Result<SecretString, String> {
    let secret = match SecretSource::parse(reference) {
        SecretSource::Environment(name) => secrets.environment(name)?,
        SecretSource::Program(command) => secrets.program(command)?,
        SecretSource::File(path) => {
            let path = folder.join(path);
            let read = || Ok::<_, Box<dyn Error>>(decode(&files.read(&path)?)?.text.to_string());
            read().map_err(|why| format!("cannot read {}: {why}", path.display()))?.into()
        }
        _ => return Err("write its `secret` as `env://NAME` or `file://PATH`".into()),
    };
    let secret = secret.expose_secret().trim_end_matches(['\r', '\n']);
    if secret.len() < MIN_SECRET_BYTES {
        return Err(format!("its secret needs at least {MIN_SECRET_BYTES} characters"));
    }
    Ok(secret.into())
}

/// An address that a client has registered. Requests must spell it exactly so.
#[derive(Deserialize)]
#[serde(try_from = "String")]
pub(super) struct RedirectUri {
    pub(super) text: String,
    /// How a content security policy names it.
    pub(super) source: String,
}

impl TryFrom<String> for RedirectUri {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let is_plain = text.len() <= MAX_URI_BYTES
            && text.bytes().all(|byte| byte.is_ascii_graphic() && !b"#*".contains(&byte));
        let url = (Url::parse(&text).ok().filter(|_| is_plain)).ok_or(
            "a redirect URI is a whole address of up to 1024 ASCII characters, with no `#` or `*`",
        )?;
        let source = match Origin::of(&text) {
            Some(origin) if url.scheme() == "https" || is_loopback(origin.host()) => {
                // A policy has no way to name an IPv6 address.
                if origin.as_str().contains('[') { ANY_SITE.into() } else { origin.to_string() }
            }
            // An app's own scheme is a domain name in reverse (RFC 8252, 7.1).
            None if url.scheme().contains('.') => format!("{}:", url.scheme()),
            _ => {
                return Err("a redirect URI has https, http on loopback, or an app's scheme \
                            such as com.example.app");
            }
        };
        Ok(Self { text, source })
    }
}
