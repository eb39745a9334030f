//! The ways to the PowerAuth server and to its Push Server.

use authgraph_engine::class::{Kind, Looser, Properties, PropertySpec, Setup};
use authgraph_engine::expr::Text;
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::http_client::{HttpClient, UrlTemplate, basic_credentials, check_needs};
use http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use serde_json::{Value, json};
use url::Url;

/// The properties that name a server, and the path below which its calls are.
pub(super) struct Address {
    pub(super) url: &'static str,
    pub(super) user: &'static str,
    password: &'static str,
    root: &'static str,
}

pub(super) const POWER_AUTH: Address = Address {
    url: "powerAuth.url",
    user: "powerAuth.username",
    password: "powerAuth.password",
    root: "rest/v3",
};

pub(super) const PUSH: Address = Address {
    url: "powerAuth.push.url",
    user: "powerAuth.push.username",
    password: "powerAuth.push.password",
    root: "push",
};

/// Why a call has no result. The text holds nothing that was sent or received.
#[derive(Debug, thiserror::Error)]
pub(super) enum CallError {
    /// The server has not judged the request, so another try may work.
    #[error("{0}")]
    Outage(String),
    /// The server has refused it, or its answer cannot be used.
    #[error("{0}")]
    Refused(String),
}

pub(super) struct Endpoint {
    client: HttpClient,
    base: Url,
    headers: HeaderMap,
}

pub(super) fn specs() -> [PropertySpec; 6] {
    let url = "The PowerAuth server, before `/rest`. It makes the mobile token available.";
    let push = "The PowerAuth Push Server, before `/push`. Without it, no phone rings.";
    [
        PropertySpec::new(POWER_AUTH.url, Kind::Template, url).looser(Looser::On),
        PropertySpec::new(POWER_AUTH.user, Kind::Text, "The user name for that server."),
        PropertySpec::new(POWER_AUTH.password, Kind::Secret, "The password for that server."),
        PropertySpec::new(PUSH.url, Kind::Template, push),
        PropertySpec::new(PUSH.user, Kind::Text, "The user name for the Push Server."),
        PropertySpec::new(PUSH.password, Kind::Secret, "The password for the Push Server."),
    ]
}

pub(super) fn check(properties: &Properties, report: &mut Report) {
    check_needs(properties, &[(PUSH.url, POWER_AUTH.url)], report);
    for Address { url, user, password, .. } in [POWER_AUTH, PUSH] {
        check_needs(properties, &[(user, password), (password, user), (user, url)], report);
        let Some(url) = properties.get(url) else { continue };
        UrlTemplate::check(url, report);
        if url.template().is_some_and(|template| template.as_literal().is_none()) {
            report.push(url.invalid("it is also called outside requests, so it takes no variable"));
        }
    }
}

impl Endpoint {
    /// The server, if the state names one.
    pub(super) fn build(
        setup: &mut Setup<'_>,
        address: &Address,
    ) -> Result<Option<Self>, Diagnostic> {
        let Some(property) = setup.properties().get(address.url) else { return Ok(None) };
        let written = format!("{}/{}/", property.text().trim().trim_end_matches('/'), address.root);
        let base = UrlTemplate::build(setup, property)?.complete(&Text::authored(written));
        let mut headers = HeaderMap::new();
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("application/json"));
        let credentials = basic_credentials(setup, address.user, address.password)?;
        headers.extend(credentials.map(|value| (header::AUTHORIZATION, value)));
        let base = base.map_err(|error| property.invalid(error))?;
        Ok(Some(Self { client: HttpClient::build(setup)?, base, headers }))
    }

    /// Gives the `responseObject`.
    pub(super) async fn call(&self, path: &str, request: Value) -> Result<Value, CallError> {
        let url = self.base.join(path);
        let url = url.map_err(|error| CallError::Refused(format!("{path}: {error}")))?;
        let body = json!({"requestObject": request}).to_string().into_bytes();
        let response = self.client.send(Method::POST, url, self.headers.clone(), body).await;
        let response = response.map_err(|error| CallError::Outage(format!("{path}: {error}")))?;
        let mut answer: Value = authgraph_services::json::read(response.body()).unwrap_or_default();
        if response.status().is_success() && answer["status"] == "OK" {
            return Ok(answer["responseObject"].take());
        }
        let why = format!("{path}: the answer is not OK, and has the status {}", response.status());
        Err(match response.status() {
            StatusCode::BAD_REQUEST => CallError::Refused(why),
            _ => CallError::Outage(why),
        })
    }
}
