//! The client of the Data Adapter, the customer's own service for users, passwords and SMS.

use authgraph_engine::class::{Properties, Property, Setup};
use authgraph_engine::identity::UserId;
use authgraph_engine::source::{Diagnostic, Report};
use http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use url::Url;

use super::{AdapterError, User, UserError};
use crate::http_client::{HttpClient, UrlTemplate};
use crate::random;

/// The property that says where it is.
pub(super) const URL: &str = "dataAdapterUrl";

/// Speaks Next Step's envelope to the paths under `/api`.
pub struct DataAdapter {
    client: HttpClient,
    base: Url,
}

/// What the Data Adapter is told of the operation that a call belongs to.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct OperationContext {
    /// The operation's id.
    pub id: String,
    /// Its name, such as `authorize_payment`.
    pub name: String,
    /// Its data, such as `A1*A100CZK*Q238400856/0300`.
    pub data: String,
    /// What the application calls it.
    pub external_transaction_id: Option<String>,
    /// What the user is shown of it.
    pub form_data: Option<Value>,
    /// The application that asks for it.
    pub application_context: Option<Value>,
}

impl OperationContext {
    /// An operation of which nothing else is known.
    pub fn new(id: impl Into<String>, name: impl Into<String>, data: impl Into<String>) -> Self {
        Self {
            id: id.into(),
            name: name.into(),
            data: data.into(),
            external_transaction_id: None,
            form_data: None,
            application_context: None,
        }
    }

    /// A new login, for a check that belongs to no operation.
    pub fn login() -> Result<Self, UserError> {
        Ok(Self::new(random::uuid().map_err(UserError::internal)?, "login", "A2"))
    }

    /// The members that most requests start from: who, and in which operation.
    pub fn about(&self, user: &User) -> Value {
        json!({"userId": user.id, "organizationId": user.organization, "operationContext": self})
    }
}

/// The answer to a look-up.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Account {
    pub(super) id: UserId,
    pub(super) account_status: AccountStatus,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub(super) enum AccountStatus {
    Active,
    NotActive,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub(super) enum Judgement {
    Succeeded,
    Failed,
    Skipped,
}

/// The answer to any of the three checks.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Checked {
    #[serde(alias = "userAuthenticationResult")]
    pub(super) authentication_result: Option<Judgement>,
    pub(super) sms_authorization_result: Option<Judgement>,
    pub(super) account_status: Option<AccountStatus>,
    pub(super) remaining_attempts: Option<i64>,
    pub(super) show_remaining_attempts: Option<bool>,
    pub(super) error_message: Option<String>,
}

/// The answer to a request for an SMS.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Sent {
    pub(super) message_id: Option<String>,
    pub(super) sms_delivery_result: Judgement,
    pub(super) error_message: Option<String>,
}

impl DataAdapter {
    /// Posts `request` in the envelope to a path such as `operation/change`, below `/api`. Gives the
    /// `responseObject`, which for a call without a result is null.
    pub async fn call<T: DeserializeOwned>(
        &self,
        path: &str,
        request: Value,
    ) -> Result<T, AdapterError> {
        let mut url = self.base.clone();
        url.set_path(&format!("{}/api/{path}", self.base.path().trim_end_matches('/')));
        let json = HeaderValue::from_static("application/json");
        let headers =
            HeaderMap::from_iter([(header::CONTENT_TYPE, json.clone()), (header::ACCEPT, json)]);
        let body = json!({ "requestObject": request }).to_string().into_bytes();
        let response = self.client.send(Method::POST, url, headers, body).await?;
        let malformed = || AdapterError::Malformed(response.status().as_u16());
        let envelope: Value = crate::json::read(response.body()).map_err(|_| malformed())?;
        let answer = &envelope["responseObject"];
        match (envelope["status"].as_str(), answer["code"].as_str()) {
            (Some("OK"), _) if response.status() == StatusCode::OK => {
                T::deserialize(answer).map_err(|_| malformed())
            }
            (Some("ERROR"), Some(code)) if is_code(code) => Err(AdapterError::Refused(code.into())),
            _ => Err(malformed()),
        }
    }

    pub(super) async fn look_up(
        &self,
        organization: Option<&str>,
        name: &str,
        operation: &OperationContext,
    ) -> Result<Option<Account>, AdapterError> {
        let request = json!({"username": name, "organizationId": organization, "operationContext": operation});
        match self.call("auth/user/lookup", request).await {
            Err(AdapterError::Refused(code)) if code == "USER_NOT_FOUND" => Ok(None),
            answer => answer.map(Some),
        }
    }

    pub(super) fn check(properties: &Properties, report: &mut Report) {
        HttpClient::check(properties, report);
        if let Some(property) = properties.get(URL) {
            match base(property) {
                Ok(_) => UrlTemplate::check(property, report),
                Err(error) => report.push(error),
            }
        }
    }

    pub(super) fn build(setup: &Setup<'_>) -> Result<Option<Self>, Diagnostic> {
        let Some(property) = setup.properties().get(URL) else { return Ok(None) };
        Ok(Some(Self { client: HttpClient::build(setup)?, base: base(property)? }))
    }
}

fn base(property: &Property) -> Result<Url, Diagnostic> {
    let literal = property.template().and_then(|template| template.as_literal());
    let url = literal.and_then(|text| Url::parse(text.trim()).ok());
    url.ok_or_else(|| property.invalid("it must be a URL, with no variable"))
}

/// Whether it is fit for the log.
fn is_code(code: &str) -> bool {
    code.len() <= 64 && code.bytes().all(|byte| byte.is_ascii_uppercase() || byte == b'_')
}
