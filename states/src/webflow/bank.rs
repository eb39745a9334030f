//! The Data Adapter's calls about an operation: its start, form data, consent and user.

use authgraph_services::identity::{AdapterError, DataAdapter};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::form::{FormData, or_default};
use super::operation::{Application, Operation};
use super::words::{AccountStatus, BuiltIn};

const CREATE: &str = "operation/create";
const MAPPING: &str = "operation/mapping";
const DECORATE: &str = "operation/formdata/decorate";
const FORM_CHANGE: &str = "operation/formdata/change";
const METHOD_INIT: &str = "auth/method/init";
const USER_INFO: &str = "auth/user/info";
pub(super) const CONSENT_INIT: &str = "auth/consent/init";
pub(super) const CONSENT_CREATE: &str = "auth/consent/create";
pub(super) const CONSENT_VALIDATE: &str = "auth/consent/validate";
pub(super) const CONSENT_SAVE: &str = "auth/consent/save";

/// Whether a Data Adapter may lack the call at this path, unless a flow requires it.
#[doc(hidden)]
pub fn is_optional_call(path: &str) -> bool {
    let calls = [CREATE, MAPPING, DECORATE, FORM_CHANGE, METHOD_INIT, USER_INFO, CONSENT_INIT];
    path.rsplit_once("/api/").is_some_and(|(_, call)| calls.contains(&call))
}

/// How far a flow relies on these calls.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reliance {
    Off,
    /// The adapter may lack a call, and one that only adds to a page may fail.
    Optional,
    Required,
}

/// The adapter, as one flow uses it. A call that is not made gives `None`.
#[derive(Clone, Copy)]
pub(super) struct Bank<'a> {
    pub(super) adapter: Option<&'a DataAdapter>,
    pub(super) reliance: Reliance,
}

/// The operation for an OAuth request that names none.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct ImplicitLogin {
    pub(super) name: Option<String>,
    #[serde(default, deserialize_with = "or_default")]
    pub(super) form_data: FormData,
    pub(super) application_context: Option<Application>,
}

/// What a step is called on the PowerAuth server.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Mapping {
    pub(super) template_name: String,
    pub(super) operation_name: Option<String>,
    pub(super) operation_data: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Profile {
    pub(super) given_name: Option<String>,
    pub(super) family_name: Option<String>,
    pub(super) account_status: Option<AccountStatus>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Decorated {
    form_data: FormData,
}

impl Bank<'_> {
    pub(super) async fn implicit_login(
        self,
        client: &str,
        scopes: &[&str],
    ) -> Result<Option<ImplicitLogin>, AdapterError> {
        let request = json!({"clientId": client, "scopes": scopes});
        Ok(self.consult(CREATE, request).await?.flatten())
    }

    /// Its answer is about client certificates, which no method here takes.
    pub(super) async fn begin_method(
        self,
        operation: &Operation,
        method: BuiltIn,
    ) -> Result<(), AdapterError> {
        self.inquire::<Value>(METHOD_INIT, of_method(operation, method)).await.map(drop)
    }

    pub(super) async fn mapping(
        self,
        operation: &Operation,
        method: BuiltIn,
        user: &authgraph_services::identity::User,
    ) -> Result<Option<Mapping>, AdapterError> {
        let mut request = operation.context().about(user);
        request["authMethod"] = method.name().into();
        self.inquire(MAPPING, request).await
    }

    /// Lets the bank add to the form, as a rule the user's accounts. It must still show the payment
    /// that is signed.
    pub(super) async fn decorate(
        self,
        operation: &mut Operation,
        method: BuiltIn,
    ) -> Result<(), AdapterError> {
        let answer = self.inquire::<Decorated>(DECORATE, of_method(operation, method)).await?;
        let Some(Decorated { form_data }) = answer else { return Ok(()) };
        operation.form.replace(form_data, &operation.data).map_err(|why| {
            tracing::warn!(why, "the Data Adapter's form data is refused");
            AdapterError::Malformed(200)
        })
    }

    pub(super) async fn account_chosen(
        self,
        operation: &Operation,
        account: &str,
    ) -> Result<(), AdapterError> {
        let mut request = operation.for_adapter();
        request["formDataChange"] =
            json!({"type": "BANK_ACCOUNT_CHOICE", "bankAccountId": account});
        self.consult::<Value>(FORM_CHANGE, request).await.map(drop)
    }

    pub(super) async fn profile(
        self,
        operation: &Operation,
    ) -> Result<Option<Profile>, AdapterError> {
        let request = json!({"userId": operation.user, "organizationId": operation.organization});
        self.inquire(USER_INFO, request).await
    }

    /// A call whose failure stops the step.
    pub(super) async fn consult<T: DeserializeOwned>(
        self,
        path: &str,
        request: Value,
    ) -> Result<Option<T>, AdapterError> {
        let Some(adapter) = self.adapter else { return Ok(None) };
        if self.reliance == Reliance::Off {
            return Ok(None);
        }
        match adapter.call(path, request).await {
            Err(AdapterError::Malformed(404 | 405 | 501))
                if self.reliance == Reliance::Optional =>
            {
                Ok(None)
            }
            Err(cause) => {
                tracing::warn!(path, %cause, "a call to the Data Adapter has failed");
                Err(cause)
            }
            Ok(answer) => Ok(Some(answer)),
        }
    }

    /// A call that a step can do without, unless the flow requires it.
    async fn inquire<T: DeserializeOwned>(
        self,
        path: &str,
        request: Value,
    ) -> Result<Option<T>, AdapterError> {
        match self.consult(path, request).await {
            Err(_) if self.reliance == Reliance::Optional => Ok(None),
            answer => answer,
        }
    }
}

fn of_method(operation: &Operation, method: BuiltIn) -> Value {
    let mut request = operation.for_adapter();
    request["authMethod"] = method.name().into();
    request
}
