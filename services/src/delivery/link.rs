//! The link that enters a one-time code: `PUBLIC/auth/DOMAIN/link/ID#TAG.CODE`.
//!
//! The code is in the fragment, which no server sees. The id only leads the browser that asked back
//! to its page. A script there enters the code if the page has the same tag, so that a link which
//! somebody has made up costs no try.

use authgraph_engine::expr::URL_COMPONENT;
use authgraph_engine::store::{Durability, Expect, Key, Record, Store, StoreError, Write};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jiff::Timestamp;
use percent_encoding::utf8_percent_encode;
use sha2::{Digest, Sha256};
use url::{Position, Url};

/// The `sess` variable that holds the link of a pending code.
pub const LINK_VARIABLE: &str = "mtan.link";

/// The hidden element of a page whose code a link can enter: the tag, a space, and the field's name.
pub const LINK_ELEMENT: &str = "mtan.link";

/// What links begin with: the origin and the path prefix at which the operator says that browsers
/// reach the server. A request has no say in it.
#[derive(Clone)]
pub struct LinkBase(pub String);

/// The link of one code.
#[derive(Clone, PartialEq, Eq)]
pub struct CodeLink {
    id: String,
    tag: String,
}

impl CodeLink {
    /// `seed` is unguessable, and differs for each code.
    pub fn new(seed: &[u8]) -> Self {
        let hash = Sha256::new().chain_update("link").chain_update(seed).finalize();
        let (id, rest) = hash.split_at(15);
        let [id, tag] = [id, &rest[..6]].map(|bytes| BASE64_URL_SAFE_NO_PAD.encode(bytes));
        Self { id, tag }
    }

    /// The whole link.
    pub fn address(&self, base: &LinkBase, domain: &str, code: &str) -> String {
        let [domain, code] = [domain, code].map(|text| utf8_percent_encode(text, URL_COMPONENT));
        format!("{}/auth/{domain}/link/{}#{}.{code}", base.0, self.id, self.tag)
    }

    /// The value of [`LINK_ELEMENT`].
    pub fn element(&self, field: &str) -> String {
        format!("{} {field}", self.tag)
    }

    /// Has it lead to the path and query of `page`, a request's URL, until `expires`.
    pub async fn open(
        &self,
        store: &dyn Store,
        page: &str,
        expires: Timestamp,
        now: Timestamp,
    ) -> Result<(), StoreError> {
        let record = Record::new(local(page).into_bytes(), Some(expires));
        let write = Write::put(key(&self.id), Expect::Anything, record);
        store.commit(vec![write], Durability::Relaxed, now).await.map(drop)
    }

    /// Whether `address` is this link.
    pub fn is_of(&self, address: &str) -> bool {
        link_id(address) == Some(&self.id)
    }

    /// Has the link at `address` say from now on that it is used or old.
    pub async fn close(address: &str, store: &dyn Store, now: Timestamp) -> Result<(), StoreError> {
        let Some(id) = link_id(address) else { return Ok(()) };
        let write = Write::delete(key(id), Expect::Anything);
        store.commit(vec![write], Durability::Relaxed, now).await.map(drop)
    }
}

/// Where a link leads a browser.
#[derive(Debug, PartialEq, Eq)]
pub enum LinkTarget {
    /// To this path and query, at which its flow waits for the code.
    Page(String),
    /// Nowhere, since another browser has asked for the code.
    OtherBrowser,
    /// Nowhere, since the code is used, replaced or expired.
    Gone,
}

impl LinkTarget {
    /// Of the link with this `id`, for a browser whose [`LINK_VARIABLE`] holds `pending`. It changes
    /// nothing.
    pub async fn of(
        id: &str,
        pending: Option<&str>,
        store: &dyn Store,
        now: Timestamp,
    ) -> Result<Self, StoreError> {
        let Some(record) = store.get(&key(id), now).await? else { return Ok(Self::Gone) };
        Ok(match pending.and_then(link_id) == Some(id) {
            true => Self::Page(String::from_utf8_lossy(&record.value).into_owned()),
            false => Self::OtherBrowser,
        })
    }
}

/// The id in a whole link.
pub fn link_id(address: &str) -> Option<&str> {
    address.split('#').next()?.rsplit_once("/link/").map(|(_, id)| id)
}

fn key(id: &str) -> Key {
    Key::hashed("tan-link", &[id.as_bytes()])
}

/// The URL's origin may come from a `Host` header, so only the rest is kept.
fn local(url: &str) -> String {
    let url = Url::parse("http://localhost").and_then(|base| base.join(url));
    let rest = url.as_ref().map_or("", |url| &url[Position::BeforePath..Position::AfterQuery]);
    format!("/{}", rest.trim_start_matches('/'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_code_is_only_in_the_fragment() {
        let (link, base) = (CodeLink::new(b"seed"), LinkBase("https://a.example/sso".into()));
        let url = Url::parse(&link.address(&base, "my/link/bank", "4 7#/link/ü")).unwrap();
        assert_eq!(url.path(), format!("/sso/auth/my%2Flink%2Fbank/link/{}", link.id));
        assert_eq!(url.fragment().unwrap(), format!("{}.4%207%23%2Flink%2F%C3%BC", link.tag));
        assert_eq!(link_id(url.as_str()), Some(&*link.id));
    }

    #[test]
    fn a_link_leads_to_no_other_site() {
        for (url, page) in [
            ("https://other.example/sso/auth/bank?rd=/a%3Fb", "/sso/auth/bank?rd=/a%3Fb"),
            ("/oauth2/authorize?client_id=shop", "/oauth2/authorize?client_id=shop"),
            ("https://a.example//other.example/", "/other.example/"),
            ("https://a.example/\\other.example/", "/other.example/"),
        ] {
            assert_eq!(local(url), page);
        }
    }
}
