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

/// The property that keeps long names and passwords from it.
pub(super) const LIMITS: &str = "dataAdapterLimits";

/// What it is told for a user of no organization, since its validators demand one.
const NO_ORGANIZATION: &str = "DEFAULT";

/// Its error code for a request that a validator refuses.
const INVALID: &str = "INPUT_INVALID";

/// What the validators of Wultra's sample adapter take, in UTF-16 units.
const MAX_NAME: usize = 40;
const MAX_PASSWORD: usize = 128;
const MAX_ENCRYPTED_PASSWORD: usize = 256;

/// Speaks Next Step's envelope to the paths under `/api`.
pub struct DataAdapter {
    client: HttpClient,
    base: Url,
    has_limits: bool,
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
    /// The operation's organization, for a user whose record names none.
    #[serde(skip)]
    pub organization: Option<String>,
    /// The method that a code is sent for, unless that is `SMS_KEY`.
    #[serde(skip)]
    pub method: Option<&'static str>,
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
            organization: None,
            method: None,
        }
    }

    /// A new login, for a check that belongs to no operation.
    pub fn login() -> Result<Self, UserError> {
        Ok(Self::new(random::uuid().map_err(UserError::internal)?, "login", "A2"))
    }

    /// The members that most requests start from: who, and in which operation.
    pub fn about(&self, user: &User) -> Value {
        let organization = user.organization.as_ref().or(self.organization.as_ref());
        json!({"userId": user.id, "organizationId": organization, "operationContext": self})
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
        mut request: Value,
    ) -> Result<T, AdapterError> {
        if let Some(organization @ Value::Null) = request.get_mut("organizationId") {
            *organization = NO_ORGANIZATION.into();
        }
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
        if !self.takes(name, MAX_NAME) {
            return Ok(None);
        }
        let request = json!({"username": name, "organizationId": organization, "operationContext": operation});
        match self.call::<Value>("auth/user/lookup", request).await {
            Err(AdapterError::Refused(code)) if code == "USER_NOT_FOUND" => Ok(None),
            Err(AdapterError::Refused(code)) if code == INVALID => {
                tracing::warn!("the Data Adapter's validator has refused a look-up");
                Ok(None)
            }
            // The sample adapter's other way to say that there is no such user.
            Ok(answer) if answer.get("id") == Some(&Value::Null) => Ok(None),
            answer => {
                Account::deserialize(answer?).map(Some).map_err(|_| AdapterError::Malformed(200))
            }
        }
    }

    /// Has a password, a code or both checked. A password that no user can have is wrong.
    pub(super) async fn verify(&self, path: &str, request: Value) -> Result<Checked, AdapterError> {
        let is_plain = request["authenticationContext"]["passwordProtection"] == "NO_PROTECTION";
        let max = if is_plain { MAX_PASSWORD } else { MAX_ENCRYPTED_PASSWORD };
        if request["password"].as_str().is_some_and(|password| !self.takes(password, max)) {
            return Ok(Checked {
                authentication_result: Some(Judgement::Failed),
                sms_authorization_result: Some(Judgement::Skipped),
                ..Checked::default()
            });
        }
        self.call(path, request).await
    }

    fn takes(&self, typed: &str, max: usize) -> bool {
        !typed.trim().is_empty() && (!self.has_limits || typed.encode_utf16().count() <= max)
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
        let has_limits = setup.properties().flag(LIMITS)?;
        Ok(Some(Self { client: HttpClient::build(setup)?, base: base(property)?, has_limits }))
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
