//! The Web Flow operations that the loaded flows define.

use std::sync::Arc;

use authgraph_engine::identity::UserId;
use authgraph_states::webflow::Call;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize, Serializer, ser};
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::Api;
use super::endpoint::{Answer, Endpoint};
use super::error::ApiError;
use super::wire::{Id, Schema, Time, wire, words};

pub(super) fn endpoints() -> Vec<Endpoint> {
    macro_rules! endpoint {
        ($path:literal, $summary:literal, $call:ident($request:ty) -> $response:ty) => {
            Endpoint::new($path, $summary, |api: Arc<Api>, request: $request| async move {
                call::<$response>(&api, Call::$call, request).await
            })
        };
    }
    vec![
        endpoint!("/operation", "Creates an operation.", Create(Create) -> Operation)
            .verbatim("formData"),
        endpoint!("/operation/update", "Reports a step's result.", Update(Update) -> Operation)
            .announcing("operationId"),
        endpoint!("/operation/detail", "Describes an operation.", Detail(Which) -> Operation)
            .or_get("/operation/detail"),
        endpoint!("/user/operation/list", "Lists the open ones.", List(Whose) -> Vec<Operation>)
            .or_get("/user/operation"),
        endpoint!(
            "/operation/chosenAuthMethod/update",
            "Chooses one of the methods on offer.",
            ChooseMethod(Choice) -> ()
        ),
        endpoint!("/operation/formData/update", "Merges `userInput`.", UpdateForm(Input) -> ())
            .verbatim("formData"),
        endpoint!("/operation/user/update", "Assigns the user.", UpdateUser(Assignment) -> ())
            .announcing("operationId"),
        endpoint!(
            "/operation/mobileToken/status/update",
            "Says whether the mobile token is in use.",
            UpdateToken(TokenStatus) -> ()
        ),
    ]
}

/// Reading the answer as a [`wire`] type holds it to the OpenAPI document.
pub(super) async fn call<Out: DeserializeOwned>(
    api: &Api,
    call: Call,
    request: impl Serialize,
) -> Answer<Out> {
    let request = serde_json::to_string(&request).map_err(ApiError::generic)?;
    let answer = api.operations.call(call, &request).await?;
    serde_json::from_value(answer.unwrap_or_default()).map_err(ApiError::generic)
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub(super) enum Status {
    Continue,
    Done,
    Failed,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub(super) enum StepResult {
    Confirmed,
    Canceled,
    AuthFailed,
    AuthMethodFailed,
    AuthMethodChosen,
    AuthMethodDowngrade,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub(super) enum Instrument {
    Credential,
    OtpKey,
    PowerauthToken,
    HwToken,
    ClientCertificate,
    QualifiedCertificate,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub(super) enum AccountStatus {
    Active,
    NotActive,
}

words! {
    Status: Continue Done Failed;
    StepResult: Confirmed Canceled AuthFailed AuthMethodFailed AuthMethodChosen AuthMethodDowngrade;
    Instrument: Credential OtpKey PowerauthToken HwToken ClientCertificate QualifiedCertificate;
    AccountStatus: Active NotActive;
}

/// Form data, as the JSON text that was sent.
#[derive(Deserialize)]
struct FormData(String);

impl Serialize for FormData {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        RawValue::from_string(self.0.clone()).map_err(ser::Error::custom)?.serialize(serializer)
    }
}

impl Schema for FormData {
    fn schema() -> Value {
        json!({ "type": "object" })
    }
}

wire! {
    struct Create {
        operation_name: Id,
        /// What is approved, such as `A1*A100.50EUR*ICH9300762011623852957`. It never changes.
        operation_data: Id,
        /// By default a random UUID. Whoever knows it can open the operation.
        operation_id: Option<Id>,
        operation_name_external: Option<Id>,
        external_transaction_id: Option<Id>,
        user_id: Option<UserId>,
        organization_id: Option<Id>,
        /// What the user is shown; see docs/webflow-operations.md.
        form_data: Option<FormData>,
        application_context: Option<Application>,
        /// Ignored.
        params: Option<Vec<Value>>,
    }

    struct Update {
        operation_id: Id,
        auth_method: Option<Id>,
        auth_step_result: Option<StepResult>,
        /// With `CANCELED`: the reason.
        auth_step_result_description: Option<Id>,
        /// The method that is chosen, or downgraded to.
        target_auth_method: Option<Id>,
        auth_instruments: Option<Vec<Instrument>>,
        /// Refused if the operation has another.
        user_id: Option<UserId>,
        organization_id: Option<Id>,
        /// Kept in the history: up to 256 characters of JSON.
        authentication_context: Option<Value>,
        /// Ignored.
        authentication_id: Option<Id>,
        /// Ignored: what the user is shown does not change.
        application_context: Option<Value>,
        /// Ignored.
        params: Option<Vec<Value>>,
    }

    struct Which {
        operation_id: Id,
    }

    struct Whose {
        user_id: UserId,
        mobile_token_only: Option<bool>,
    }

    struct Choice {
        operation_id: Id,
        chosen_auth_method: Id,
    }

    struct Input {
        operation_id: Id,
        /// Only its `userInput` counts.
        form_data: FormData,
    }

    struct Assignment {
        operation_id: Id,
        user_id: UserId,
        organization_id: Option<Id>,
        account_status: Option<AccountStatus>,
    }

    struct TokenStatus {
        operation_id: Id,
        mobile_token_active: Option<bool>,
    }

    pub(super) struct Operation {
        operation_id: String,
        operation_name: String,
        operation_name_external: Option<String>,
        external_transaction_id: Option<String>,
        operation_data: String,
        form_data: Value,
        application_context: Option<Application>,
        user_id: Option<UserId>,
        organization_id: Option<String>,
        account_status: Option<AccountStatus>,
        result: Status,
        result_description: Option<String>,
        timestamp_created: Time,
        timestamp_expires: Time,
        expired: bool,
        steps: Vec<Step>,
        chosen_auth_method: Option<String>,
        /// Of the last method in the history, if it has a limit.
        remaining_attempts: Option<u64>,
        mobile_token_active: bool,
        power_auth_operation_id: Option<String>,
        afs_actions: Vec<FraudAction>,
        history: Vec<Entry>,
    }

    pub(super) struct Application {
        id: Option<String>,
        name: Option<String>,
        description: Option<String>,
        original_scopes: Option<Vec<String>>,
        extras: Option<Value>,
    }

    pub(super) struct Step {
        auth_method: String,
        params: Vec<Value>,
    }

    pub(super) struct FraudAction {
        action: String,
        step_index: u64,
        afs_label: Option<String>,
        afs_response_applied: bool,
    }

    pub(super) struct Entry {
        auth_method: String,
        request_auth_step_result: StepResult,
        auth_result: Status,
        auth_step_result_description: Option<String>,
        auth_instruments: Vec<Instrument>,
        mobile_token_active: bool,
        power_auth_operation_id: Option<String>,
        pa_authentication_context: Option<Value>,
    }
}
