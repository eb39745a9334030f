//! The three calls to nevisFIDO, and what their answers mean.

use authgraph_engine::class::Property;
use authgraph_engine::expr::Template;
use authgraph_engine::source::Diagnostic;
use authgraph_services::http_client::{HttpClient, HttpError};
use http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use url::Url;

/// The one spelling that nevisFIDO documents for all three calls.
const JSON: HeaderValue = HeaderValue::from_static("application/json;charset=UTF-8");

const UAF_OK: u64 = 1200;
const MAX_SESSION_ID_BYTES: usize = 256;

pub(super) struct Service {
    pub(super) base: Url,
    pub(super) client: HttpClient,
}

/// Why a call came to nothing. No message holds any part of a request or an answer.
#[derive(Debug, thiserror::Error)]
pub(super) enum ServiceError {
    #[error(transparent)]
    Http(#[from] HttpError),
    #[error("nevisFIDO answered {0}")]
    Status(StatusCode),
    #[error("nevisFIDO's answer {0}")]
    Malformed(&'static str),
}

/// What an answer means, and the answer itself, which a client gets as it came.
pub(super) struct Relayed<T> {
    pub(super) meaning: T,
    pub(super) body: Value,
}

/// A dispatch target.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Device {
    pub(super) id: String,
    pub(super) name: Option<String>,
    pub(super) dispatcher: Option<String>,
}

/// What became of an authentication.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum FinalStatus {
    Succeeded { user_id: Option<String>, authenticators: String },
    Declined,
    TimedOut,
    Unknown,
}

impl Service {
    /// An unknown user has no devices, so that nobody can tell the two apart.
    pub(super) async fn devices(&self, name: &str) -> Result<Relayed<Vec<Device>>, ServiceError> {
        let mut url = self.url("token/dispatch/targets");
        url.set_query(Some(&format!("username={}", utf8_percent_encode(name, NON_ALPHANUMERIC))));
        let body = match self.call(Method::GET, url, Vec::new()).await {
            Err(ServiceError::Status(StatusCode::FORBIDDEN | StatusCode::NOT_FOUND)) => {
                no_devices()
            }
            answer => answer?,
        };
        let devices = Vec::deserialize(&body["dispatchTargets"]);
        let meaning = devices.map_err(|_| ServiceError::Malformed("has no list of targets"))?;
        Ok(Relayed { meaning, body })
    }

    /// Gives the new authentication's id, unless nothing was dispatched.
    pub(super) async fn dispatch(
        &self,
        order: &Value,
    ) -> Result<Relayed<Option<String>>, ServiceError> {
        let body = self.post("token/dispatch/authentication", order).await?;
        let is_usable = |id: &&str| (1..=MAX_SESSION_ID_BYTES).contains(&id.len());
        let id = body["sessionId"].as_str().filter(is_usable);
        let meaning = match (body["dispatchResult"].as_str(), id) {
            (Some("dispatched"), Some(id)) => Some(id.to_owned()),
            (Some("dispatched"), None) => return Err(ServiceError::Malformed("has no session id")),
            (Some(_), _) => None,
            (None, _) => return Err(ServiceError::Malformed("has no dispatch result")),
        };
        Ok(Relayed { meaning, body })
    }

    /// Gives no verdict while the authentication goes on.
    pub(super) async fn status(
        &self,
        id: &str,
    ) -> Result<Relayed<Option<FinalStatus>>, ServiceError> {
        let body = self.post("status", &json!({ "sessionId": id })).await?;
        let meaning = match body["status"].as_str() {
            Some("tokenCreated" | "clientAuthenticating" | "clientRegistering") => None,
            Some("succeeded") => Some(success(&body)?),
            Some("failed") if body["tokenInformation"]["tokenResult"] == "tokenTimedOut" => {
                Some(FinalStatus::TimedOut)
            }
            Some("failed") => Some(FinalStatus::Declined),
            Some("unknown") => Some(FinalStatus::Unknown),
            _ => return Err(ServiceError::Malformed("has no status that is known")),
        };
        Ok(Relayed { meaning, body })
    }

    fn url(&self, path: &str) -> Url {
        let mut url = self.base.clone();
        url.set_path(&format!("{}/{path}", self.base.path().trim_end_matches('/')));
        url
    }

    async fn post(&self, path: &str, body: &Value) -> Result<Value, ServiceError> {
        self.call(Method::POST, self.url(path), body.to_string().into()).await
    }

    /// Gives a JSON object.
    async fn call(&self, method: Method, url: Url, body: Vec<u8>) -> Result<Value, ServiceError> {
        let accept = HeaderValue::from_static("application/json");
        let headers =
            HeaderMap::from_iter([(header::ACCEPT, accept), (header::CONTENT_TYPE, JSON)]);
        let response = self.client.send(method, url, headers, body).await?;
        if response.status() != StatusCode::OK {
            return Err(ServiceError::Status(response.status()));
        }
        let object = authgraph_services::json::read(response.body());
        object.map(Value::Object).map_err(|_| ServiceError::Malformed("is not a JSON object"))
    }
}

fn success(body: &Value) -> Result<FinalStatus, ServiceError> {
    let code = &body["uafStatusCode"];
    if !code.is_null() && *code != UAF_OK {
        return Err(ServiceError::Malformed("says `succeeded` with the code of a failure"));
    }
    let identify = |authenticator: &Value| -> Map<String, Value> {
        let member = |name: &str| Some((name.to_owned(), authenticator.get(name)?.clone()));
        ["aaid", "keyId"].into_iter().filter_map(member).collect()
    };
    let authenticators = body["authenticators"].as_array().into_iter().flatten();
    Ok(FinalStatus::Succeeded {
        user_id: body["userId"].as_str().map(str::to_owned),
        authenticators: Value::from_iter(authenticators.map(identify)).to_string(),
    })
}

pub(super) fn no_devices() -> Value {
    json!({ "dispatchTargets": [] })
}

pub(super) fn base_url(property: &Property) -> Result<Url, Diagnostic> {
    let text = property.template().and_then(Template::as_literal);
    let text = text.ok_or_else(|| property.invalid("it cannot hold an expression"))?;
    let is_plain = |url: &Url| {
        matches!(url.scheme(), "http" | "https")
            && url.query().or(url.fragment()).or(url.password()).is_none()
    };
    let why = "it must be a URL such as `https://host/nevisfido`, with no query or password";
    Url::parse(text).ok().filter(is_plain).ok_or_else(|| property.invalid(why))
}
