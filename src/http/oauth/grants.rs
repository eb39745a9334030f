//! Grants and their tokens in the store. These are storage formats: add only fields with a default.
//!
//! A token is random, and is stored as its hash. It is worth something only while its grant is
//! there, so deleting that one record revokes all that came of an authorization.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use authgraph_engine::identity::{Factors, Level, UserId};
use authgraph_engine::run::{AUDIT, Epoch, later};
use authgraph_engine::store::{
    Commit, Durability, Expect, Key, Record, Store, StoreError, Version, Write,
};
use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::http::server::Server;

const FORMAT: u32 = 1;
pub(super) const CODE_LIFETIME: Duration = Duration::from_secs(60);

/// Each spent refresh token is remembered, so their number needs a limit.
const MAX_EXCHANGES: u32 = 200_000;

/// What a user has allowed a client. It never changes.
#[derive(Serialize, Deserialize)]
pub(super) struct Terms {
    pub(super) client_id: String,
    pub(super) domain: String,
    pub(super) user: UserId,
    /// The claim `sub`. Grants from before it was stored have the user's id.
    #[serde(default)]
    pub(super) subject: Option<String>,
    pub(super) epoch: Epoch,
    pub(super) scopes: BTreeSet<String>,
    pub(super) redirect_uri: String,
    pub(super) challenge: String,
    pub(super) nonce: Option<String>,
    pub(super) auth_time: Timestamp,
    /// For each scope with a `maxAge`, the time that this counts from.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) earned: BTreeMap<String, Timestamp>,
    pub(super) acr: Option<Level>,
    pub(super) factors: Factors,
    pub(super) claims: Map<String, Value>,
}

impl Terms {
    pub(super) fn subject(&self) -> &str {
        self.subject.as_deref().unwrap_or(self.user.as_str())
    }
}

#[derive(Serialize, Deserialize)]
struct Grant {
    terms: Terms,
    /// How many of its code and refresh tokens are spent.
    exchanges: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Kind {
    Code,
    Access,
    Refresh,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Token {
    pub(super) kind: Kind,
    grant: String,
    /// The grant's `exchanges` when it was issued.
    turn: u32,
    pub(super) scopes: BTreeSet<String>,
    pub(super) issued: Timestamp,
    pub(super) expires: Timestamp,
}

/// A token that was issued, of a grant that stands.
pub(super) struct Found {
    pub(super) token: Token,
    key: Key,
    grant: Grant,
    grant_version: Version,
}

impl Found {
    pub(super) fn terms(&self) -> &Terms {
        &self.grant.terms
    }

    pub(super) fn is_spent(&self) -> bool {
        self.token.kind != Kind::Access && self.token.turn != self.grant.exchanges
    }

    fn grant_key(&self) -> Key {
        grant_key(&self.token.grant)
    }
}

/// The tokens to issue for a code or a refresh token.
pub(super) struct Order {
    pub(super) scopes: BTreeSet<String>,
    pub(super) access_expires: Timestamp,
    pub(super) refresh_expires: Option<Timestamp>,
}

pub(super) struct Issued {
    pub(super) access: String,
    pub(super) refresh: Option<String>,
}

/// The store at one moment.
pub(super) struct Grants<'a> {
    store: &'a dyn Store,
    pub(super) now: Timestamp,
}

impl<'a> Grants<'a> {
    pub(super) fn of(server: &'a Server) -> Self {
        Self { store: &*server.store, now: server.clock.now() }
    }

    /// Stores a new grant, and gives its code.
    pub(super) async fn open(
        &self,
        terms: Terms,
        lifetime: Duration,
    ) -> Result<String, StoreError> {
        let expires = later(self.now, lifetime);
        let (grant, scopes) = (random()?, terms.scopes.clone());
        let key = grant_key(&grant);
        let code = Token { kind: Kind::Code, grant, turn: 0, scopes, issued: self.now, expires };
        let mut writes =
            vec![Write::put(key, Expect::Absent, encode(&Grant { terms, exchanges: 0 }, expires)?)];
        let code = mint(&code, &mut writes)?;
        match self.commit(writes).await? {
            Commit::Applied => Ok(code),
            Commit::Conflict => Err(StoreError::new("a random id is taken")),
        }
    }

    /// A token of any kind, unless it has expired or was revoked. It may be spent.
    pub(super) async fn find(&self, secret: &str) -> Result<Option<Found>, StoreError> {
        let key = token_key(secret);
        let Some((token, _)) = self.read::<Token>(&key).await? else { return Ok(None) };
        let Some((grant, grant_version)) = self.read::<Grant>(&grant_key(&token.grant)).await?
        else {
            return Ok(None);
        };
        let stands =
            grant.terms.epoch == Epoch::of(self.store, &grant.terms.user, self.now).await?;
        Ok(stands.then_some(Found { token, key, grant, grant_version }))
    }

    /// Spends a code or refresh token. Whoever comes second gets nothing, and ends the grant:
    /// one of the two is a thief, and there is no telling which.
    pub(super) async fn exchange(
        &self,
        mut found: Found,
        order: Order,
    ) -> Result<Option<Issued>, StoreError> {
        if !found.is_spent() && found.grant.exchanges < MAX_EXCHANGES {
            found.grant.exchanges += 1;
            let Order { scopes, access_expires, refresh_expires } = order;
            let ends = refresh_expires.map_or(access_expires, |own| own.max(access_expires));
            let expect = Expect::Version(found.grant_version);
            let mut writes = vec![
                Write::put(found.grant_key(), expect, encode(&found.grant, ends)?),
                // Kept for as long as there is something to revoke.
                Write::put(found.key.clone(), Expect::Anything, encode(&found.token, ends)?),
            ];
            let next = |kind, scopes, expires| Token {
                kind,
                grant: found.token.grant.clone(),
                turn: found.grant.exchanges,
                scopes,
                issued: self.now,
                expires,
            };
            let access = mint(&next(Kind::Access, scopes, access_expires), &mut writes)?;
            let refresh = refresh_expires.map(|expires| {
                mint(&next(Kind::Refresh, found.terms().scopes.clone(), expires), &mut writes)
            });
            let issued = Issued { access, refresh: refresh.transpose()? };
            if self.commit(writes).await? == Commit::Applied {
                return Ok(Some(issued));
            }
        }
        let Terms { client_id, user, .. } = found.terms();
        let (user, kind) = (user.as_str(), found.token.kind);
        let (event, message) =
            ("oauth-token-reused", "a token was used again, so its grant is revoked");
        tracing::warn!(target: AUDIT, message, event, client_id, user, ?kind);
        self.revoke(&found).await.map(|()| None)
    }

    /// Revokes an access token alone, or the whole grant of any other.
    pub(super) async fn revoke(&self, found: &Found) -> Result<(), StoreError> {
        let key = match found.token.kind {
            Kind::Access => found.key.clone(),
            Kind::Code | Kind::Refresh => found.grant_key(),
        };
        self.commit(vec![Write::delete(key, Expect::Anything)]).await.map(drop)
    }

    async fn commit(&self, writes: Vec<Write>) -> Result<Commit, StoreError> {
        self.store.commit(writes, Durability::Durable, self.now).await
    }

    /// A record that cannot be read is worth nothing, so its user logs in again.
    async fn read<T: DeserializeOwned>(
        &self,
        key: &Key,
    ) -> Result<Option<(T, Version)>, StoreError> {
        Ok(self.store.get(key, self.now).await?.and_then(|record| {
            let Versioned { v, value } = serde_json::from_slice(&record.value).ok()?;
            (v == FORMAT).then_some((value, record.version))
        }))
    }
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    v: u32,
    value: T,
}

fn encode(value: &impl Serialize, expires: Timestamp) -> Result<Record, StoreError> {
    let bytes = serde_json::to_vec(&Versioned { v: FORMAT, value }).map_err(StoreError::new)?;
    Ok(Record::new(bytes, Some(expires)))
}

/// Adds the write that stores a token, and gives its secret.
fn mint(token: &Token, writes: &mut Vec<Write>) -> Result<String, StoreError> {
    let secret = random()?;
    writes.push(Write::put(token_key(&secret), Expect::Absent, encode(token, token.expires)?));
    Ok(secret)
}

fn random() -> Result<String, StoreError> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map_err(StoreError::new)?;
    Ok(BASE64_URL_SAFE_NO_PAD.encode(bytes))
}

fn grant_key(id: &str) -> Key {
    Key::new("oauth-grant", id)
}

fn token_key(secret: &str) -> Key {
    Key::hashed("oauth-token", &[secret.as_bytes()])
}

#[cfg(test)]
mod tests {
    use authgraph_engine::store::MemoryStore;

    use super::*;

    fn at(store: &MemoryStore, second: i64) -> Grants<'_> {
        Grants { store, now: Timestamp::from_second(second).unwrap() }
    }

    async fn code(store: &MemoryStore) -> String {
        let terms = serde_json::json!({
            "client_id": "shop", "domain": "app", "user": "alice", "epoch": null, "scopes": [],
            "redirect_uri": "", "challenge": "", "auth_time": "1970-01-01T00:00:00Z",
            "factors": [], "claims": {},
        });
        at(store, 0).open(serde_json::from_value(terms).unwrap(), CODE_LIFETIME).await.unwrap()
    }

    fn order() -> Order {
        let time = |second| Timestamp::from_second(second).unwrap();
        Order { scopes: [].into(), access_expires: time(300), refresh_expires: Some(time(1000)) }
    }

    #[tokio::test]
    async fn each_kind_of_token_ends_on_time_and_a_spent_code_is_remembered() {
        let store = MemoryStore::default();
        let is_found =
            async |secret: &str, second| at(&store, second).find(secret).await.unwrap().is_some();
        let unused = code(&store).await;
        assert!(is_found(&unused, 59).await && !is_found(&unused, 60).await);

        let (used, grants) = (code(&store).await, at(&store, 1));
        let found = grants.find(&used).await.unwrap().unwrap();
        let Issued { access, refresh } = grants.exchange(found, order()).await.unwrap().unwrap();
        let refresh = refresh.unwrap();
        assert!(is_found(&access, 299).await && !is_found(&access, 300).await);
        assert!(is_found(&refresh, 999).await && !is_found(&refresh, 1000).await);
        assert!(at(&store, 999).find(&used).await.unwrap().unwrap().is_spent());
    }

    #[tokio::test]
    async fn of_two_who_have_both_read_a_code_the_second_revokes_what_the_first_got() {
        let store = MemoryStore::default();
        let (code, grants) = (code(&store).await, at(&store, 1));
        let first = grants.find(&code).await.unwrap().unwrap();
        let second = grants.find(&code).await.unwrap().unwrap();
        let issued = grants.exchange(first, order()).await.unwrap().unwrap();
        assert!(grants.exchange(second, order()).await.unwrap().is_none());
        assert!(grants.find(&issued.access).await.unwrap().is_none());
    }
}
