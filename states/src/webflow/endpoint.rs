//! The way to the PowerAuth server.

use authgraph_engine::class::{Kind, Looser, Properties, PropertySpec, Setup};
use authgraph_engine::expr::Text;
use authgraph_engine::source::{Diagnostic, Report};
use http::{HeaderMap, HeaderValue, Method, header};
use serde_json::{Value, json};
use url::Url;

use crate::http_client::{HttpClient, UrlTemplate, basic_credentials, check_needs};

pub(super) const URL: &str = "powerAuth.url";
pub(super) const USER: &str = "powerAuth.username";
const PASSWORD: &str = "powerAuth.password";

pub(super) struct Endpoint {
    client: HttpClient,
    base: Url,
    headers: HeaderMap,
}

pub(super) fn specs() -> [PropertySpec; 3] {
    let url = "The PowerAuth server, before `/rest`. It makes the mobile token available.";
    [
        PropertySpec::new(URL, Kind::Template, url).looser(Looser::On),
        PropertySpec::new(USER, Kind::Text, "The user name for that server."),
        PropertySpec::new(PASSWORD, Kind::Secret, "The password for that server."),
    ]
}

pub(super) fn check(properties: &Properties, report: &mut Report) {
    check_needs(properties, &[(USER, PASSWORD), (PASSWORD, USER), (USER, URL)], report);
    let Some(url) = properties.get(URL) else { return };
    UrlTemplate::check(url, report);
    if url.template().is_some_and(|template| template.as_literal().is_none()) {
        report.push(url.invalid("it is also called outside requests, so it takes no variable"));
    }
}

impl Endpoint {
    /// The server, if the state names one.
    pub(super) fn build(setup: &mut Setup<'_>) -> Result<Option<Self>, Diagnostic> {
        let Some(property) = setup.properties().get(URL) else { return Ok(None) };
        let written = format!("{}/rest/v3/", property.text().trim().trim_end_matches('/'));
        let base = UrlTemplate::build(setup, property)?.complete(&Text::authored(written));
        let mut headers = HeaderMap::new();
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("application/json"));
        let credentials = basic_credentials(setup, USER, PASSWORD)?;
        headers.extend(credentials.map(|value| (header::AUTHORIZATION, value)));
        let base = base.map_err(|error| property.invalid(error))?;
        Ok(Some(Self { client: HttpClient::build(setup)?, base, headers }))
    }

    /// Gives the `responseObject`. An error holds nothing that was sent or received.
    pub(super) async fn call(&self, path: &str, request: Value) -> Result<Value, String> {
        let url = self.base.join(path).map_err(|error| format!("{path}: {error}"))?;
        let body = json!({"requestObject": request}).to_string().into_bytes();
        let response = self.client.send(Method::POST, url, self.headers.clone(), body).await;
        let response = response.map_err(|error| format!("{path}: {error}"))?;
        let mut answer: Value = crate::json::read(response.body()).unwrap_or_default();
        if response.status().is_success() && answer["status"] == "OK" {
            return Ok(answer["responseObject"].take());
        }
        Err(format!("{path}: the answer is not OK, and has the status {}", response.status()))
    }
}
