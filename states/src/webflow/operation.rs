//! An operation as the store holds it. This is a storage format: add only fields with a default.

use std::time::Duration;

use authgraph_engine::identity::UserId;
use authgraph_services::identity::OperationContext;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::form::{FormData, or_default};
use super::words::{AccountStatus, Instrument, Method, Status, StepResult};

pub(super) const FORMAT: u32 = 1;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Operation {
    pub(super) format: u32,
    pub(super) id: String,
    pub(super) name: String,
    /// What is approved. It never changes.
    pub(super) data: String,
    pub(super) external_name: Option<String>,
    pub(super) external_id: Option<String>,
    pub(super) form: FormData,
    pub(super) application: Option<Application>,
    /// Once there is one, there is no other.
    pub(super) user: Option<UserId>,
    pub(super) organization: Option<String>,
    pub(super) account_status: Option<AccountStatus>,
    pub(super) status: Status,
    pub(super) description: Option<String>,
    pub(super) created: Timestamp,
    pub(super) expires: Timestamp,
    /// The methods on offer.
    pub(super) steps: Vec<Method>,
    pub(super) chosen: Option<Method>,
    pub(super) history: Vec<Entry>,
    /// A random value that only the session that runs it has.
    pub(super) binding: Option<String>,
    /// Whether the user has made the choices of the review page.
    pub(super) reviewed: bool,
    /// Whether the Data Adapter has had its turn to add to the form.
    #[serde(default)]
    pub(super) decorated: bool,
    /// Whether an SCA step has verified two factors.
    pub(super) sca: bool,
    pub(super) token_active: bool,
    pub(super) pending: Pending,
    pub(super) fraud_actions: Vec<FraudAction>,
    /// An operation on the PowerAuth server that this change has made, and that must be withdrawn.
    #[serde(skip)]
    pub(super) unusable_request: Option<String>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Application {
    pub(super) id: Option<String>,
    pub(super) name: Option<String>,
    pub(super) description: Option<String>,
    #[serde(default, deserialize_with = "or_default")]
    pub(super) original_scopes: Vec<String>,
    #[serde(default, deserialize_with = "or_default")]
    pub(super) extras: serde_json::Map<String, Value>,
}

/// One step in the history, as the API shows it.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Entry {
    pub(super) auth_method: Method,
    pub(super) request_auth_step_result: StepResult,
    pub(super) auth_result: Status,
    pub(super) auth_step_result_description: Option<String>,
    pub(super) auth_instruments: Vec<Instrument>,
    pub(super) mobile_token_active: bool,
    pub(super) power_auth_operation_id: Option<String>,
    pub(super) pa_authentication_context: Option<Value>,
}

/// What the current method has under way. None of it comes back from the browser.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Pending {
    pub(super) method: Option<Method>,
    /// The name and the organization that were typed at an SCA login.
    pub(super) claim: Option<(String, Option<String>)>,
    /// How often the user has taken that name back, and the last that was.
    pub(super) corrections: u8,
    pub(super) former_name: Option<String>,
    /// Whether the Data Adapter has heard that the method begins.
    pub(super) begun: bool,
    /// Whom the anti-fraud service was told of when it began.
    pub(super) screened: Option<String>,
    pub(super) way: Option<Way>,
    pub(super) relief: Option<Relief>,
    pub(super) code: Option<SentCode>,
    /// Whether the phone has been asked, or the page pretends so.
    pub(super) asked: bool,
    /// Whether asking has met an outage.
    pub(super) unreachable: bool,
    pub(super) token: Option<TokenRequest>,
    pub(super) consent: Option<Consent>,
}

/// What a user is asked to agree to.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) enum Consent {
    /// Only the application and its scopes.
    Plain,
    Form(ConsentForm),
}

/// The Data Adapter's form, with what has come of it so far.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct ConsentForm {
    pub(super) consent_html: Option<String>,
    #[serde(default, deserialize_with = "or_default")]
    pub(super) options: Vec<ConsentOption>,
    #[serde(default)]
    pub(super) language: String,
    /// Why the bank has refused it: each text with its option, if it is about one.
    #[serde(default)]
    pub(super) objections: Vec<(Option<String>, String)>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct ConsentOption {
    pub(super) id: String,
    pub(super) description_html: Option<String>,
    #[serde(default)]
    pub(super) required: bool,
    default_value: Option<OptionValue>,
    pub(super) value: Option<OptionValue>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub(super) enum OptionValue {
    Checked,
    NotChecked,
}

impl ConsentOption {
    pub(super) fn is_checked(&self) -> bool {
        self.value.or(self.default_value) == Some(OptionValue::Checked)
    }
}

/// How an SCA step is passed.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Way {
    Code,
    Token,
}

/// What the anti-fraud service lets a user leave out.
#[derive(Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(super) enum Relief {
    Nothing,
    Password,
    Everything,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct SentCode {
    /// There is none if it was not sent, or for a name that is no user's.
    pub(super) id: Option<String>,
    pub(super) time: Timestamp,
    pub(super) count: u8,
    /// Counted here too, since a name that is no user's must meet the same pages.
    #[serde(default)]
    pub(super) tries: u64,
}

/// An operation on the PowerAuth server.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct TokenRequest {
    pub(super) id: String,
    pub(super) activation: String,
    pub(super) user: UserId,
    pub(super) data: String,
    /// The nonce and the text of the QR code, once the user has asked for one.
    pub(super) offline: Option<(String, String)>,
    /// There is none without a Push Server.
    #[serde(default)]
    pub(super) push: Option<PushAddress>,
}

/// What the Push Server needs beside the user and the activation.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct PushAddress {
    pub(super) application: String,
    /// The operation's name, as the app knows it.
    pub(super) category: String,
}

/// A call to the anti-fraud service, as the API shows it.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct FraudAction {
    pub(super) action: String,
    pub(super) step_index: usize,
    pub(super) afs_label: Option<String>,
    pub(super) afs_response_applied: bool,
}

impl Operation {
    pub(super) fn is_open(&self) -> bool {
        self.status == Status::Continue
    }

    pub(super) fn is_overdue(&self, now: Timestamp) -> bool {
        self.is_open() && self.expires < now
    }

    pub(super) fn was_canceled(&self) -> bool {
        let last = self.history.last().map(|entry| entry.request_auth_step_result);
        self.status == Status::Failed && last == Some(StepResult::Canceled)
    }

    pub(super) fn count(&self, method: &Method, result: StepResult) -> u64 {
        let is_it = |entry: &&Entry| {
            entry.auth_method == *method && entry.request_auth_step_result == result
        };
        self.history.iter().filter(is_it).count() as u64
    }

    /// What the Data Adapter is told of it.
    pub(super) fn context(&self) -> OperationContext {
        let mut context = OperationContext::new(&self.id, &self.name, &self.data);
        context.external_transaction_id.clone_from(&self.external_id);
        context.form_data = Some(self.form.for_adapter());
        context.organization.clone_from(&self.organization);
        context.application_context = self.application.as_ref().map(|own| json!(own));
        context
    }

    /// The members that a notice about it starts from.
    pub(super) fn for_adapter(&self) -> Value {
        let (user, organization) = (&self.user, &self.organization);
        json!({"userId": user, "organizationId": organization, "operationContext": self.context()})
    }
}

/// What a flow wants done once one of its operations has ended.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Aftercare {
    pub(super) retention: Duration,
    /// Whether there is a Data Adapter to tell.
    pub(super) notifies: bool,
}
