//! An HTTP client that keeps the session cookie and follows no redirect.

use std::net::SocketAddr;
use std::sync::LazyLock;

use http::{HeaderMap, HeaderName, HeaderValue, Method};
use serde_json::Value;

use super::PATIENCE;

static HTTP: LazyLock<reqwest::blocking::Client> = LazyLock::new(|| {
    let builder = reqwest::blocking::Client::builder().no_proxy().timeout(PATIENCE);
    builder.redirect(reqwest::redirect::Policy::none()).pool_max_idle_per_host(0).build().unwrap()
});

/// A clone starts with the same cookie.
#[derive(Clone)]
pub(crate) struct Client {
    pub(crate) address: SocketAddr,
    /// The value of the session cookie.
    pub(crate) cookie: Option<String>,
    headers: HeaderMap,
}

impl Client {
    pub(crate) fn new(address: SocketAddr) -> Self {
        Self { address, cookie: None, headers: HeaderMap::new() }
    }

    /// A clone that also sends this header.
    pub(crate) fn with(&self, name: &str, value: impl AsRef<[u8]>) -> Self {
        let mut client = self.clone();
        let value = HeaderValue::from_bytes(value.as_ref()).unwrap();
        client.headers.append(name.parse::<HeaderName>().unwrap(), value);
        client
    }

    /// A clone that asks for JSON.
    pub(crate) fn json(&self) -> Self {
        self.with("accept", "application/json")
    }

    pub(crate) fn get(&mut self, path: &str) -> Page {
        self.send(Method::GET, path, None)
    }

    pub(crate) fn post(&mut self, path: &str, fields: &[(&str, &str)]) -> Page {
        let body =
            url::form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
        self.post_bytes(path, "application/x-www-form-urlencoded", body)
    }

    pub(crate) fn post_bytes(
        &mut self,
        path: &str,
        media_type: &str,
        body: impl Into<Vec<u8>>,
    ) -> Page {
        self.send(Method::POST, path, Some((media_type, body.into())))
    }

    pub(crate) fn send(
        &mut self,
        method: Method,
        path: &str,
        body: Option<(&str, Vec<u8>)>,
    ) -> Page {
        let url = format!("http://{}{path}", self.address);
        let mut request = HTTP.request(method, url).headers(self.headers.clone());
        if let Some(cookie) = &self.cookie {
            request = request.header("cookie", format!("authgraph={cookie}"));
        }
        if let Some((media_type, body)) = body {
            request = request.header("content-type", media_type).body(body);
        }
        let response = request.send().unwrap();
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        for line in headers.get_all("set-cookie") {
            if let Some(rest) = line.to_str().unwrap().strip_prefix("authgraph=") {
                self.cookie = rest.split(';').next().filter(|id| !id.is_empty()).map(String::from);
            }
        }
        Page { status, headers, body: response.text().unwrap() }
    }
}

/// A response.
#[derive(Debug)]
pub(crate) struct Page {
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    pub(crate) body: String,
}

impl Page {
    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|value| std::str::from_utf8(value.as_bytes()).unwrap())
    }

    /// The status and `Location`.
    pub(crate) fn pointer(&self) -> (u16, &str) {
        (self.status, self.header("location").unwrap_or_default())
    }

    #[track_caller]
    pub(crate) fn json(&self) -> Value {
        assert_eq!(self.header("content-type"), Some("application/json"), "{self:?}");
        serde_json::from_str(&self.body).unwrap()
    }

    /// The HTML without its style, and with ampersands as a browser reads them.
    pub(crate) fn html(&self) -> String {
        let (head, rest) = self.body.split_once("<style>").unwrap_or_default();
        let body = rest.split_once("</style>").map_or(&*self.body, |(_, body)| body);
        format!("{head}{body}").replace("&amp;", "&")
    }

    /// Where its form posts to.
    pub(crate) fn action(&self) -> String {
        self.between(" action=\"", "\"")
    }

    #[track_caller]
    pub(crate) fn between(&self, start: &str, end: &str) -> String {
        let html = self.html();
        let found = html.split_once(start).and_then(|(_, rest)| rest.split_once(end));
        found.unwrap_or_else(|| panic!("no {start:?} in:\n{html}")).0.to_owned()
    }

    #[track_caller]
    pub(crate) fn assert_shows(&self, status: u16, text: &str) {
        let html = self.html();
        assert!(
            self.status == status && html.contains(text),
            "no {text:?}: {}\n{html}",
            self.status
        );
    }
}
