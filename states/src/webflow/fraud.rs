//! The anti-fraud service, behind the Data Adapter.

use authgraph_engine::run::Context;
use serde_json::{Value, json};

use super::operation::{FraudAction, Operation, Relief};
use super::resolve::{TIMEOUT, Update};
use super::service::Service;
use super::words::{BuiltIn, CancelReason, Status};

pub(super) const PATH: &str = "afs/action/execute";

/// The cookies that the service's script sets in the browser.
const COOKIES: [&str; 2] = ["tm_device_tag", "tm_session_sid"];

/// One step's calls.
pub(super) struct Screening<'a, 'r> {
    pub(super) service: &'a Service,
    pub(super) context: &'a Context<'r>,
    pub(super) work: BuiltIn,
}

impl Screening<'_, '_> {
    /// Whether the service hears of this method, and may make it easier.
    pub(super) fn covers(work: BuiltIn) -> bool {
        matches!(work, BuiltIn::SmsKey | BuiltIn::LoginSca | BuiltIn::ApprovalSca)
    }

    /// Announces a step, and gives what its user may leave out. Only an answer that is applied
    /// and says `false` in so many words takes a factor away.
    pub(super) async fn begin(&self, operation: &mut Operation, user: Option<&str>) -> Relief {
        operation.pending.screened = user.map(String::from);
        let answer = self.call(operation, "INIT", user, json!({})).await.unwrap_or_default();
        let waives = |option: &str| {
            answer["afsResponseApplied"] == true && answer["authStepOptions"][option] == false
        };
        match (waives("passwordRequired"), waives("smsOtpRequired"), self.service.options.relief) {
            (true, true, Relief::Everything) => Relief::Everything,
            (true, _, Relief::Everything | Relief::Password) => Relief::Password,
            _ => Relief::Nothing,
        }
    }

    /// Tells what came of an attempt.
    pub(super) async fn report(&self, operation: &mut Operation, update: &Update) {
        let what = json!({"authInstruments": update.instruments, "authStepResult": update.result});
        // A failed login names nobody, and the service takes no call without a user.
        let named = update.user.as_ref().map(|user| user.to_string());
        let user = named.or_else(|| operation.pending.screened.clone());
        self.call(operation, "AUTH", user.as_deref(), what).await;
    }

    async fn call(
        &self,
        operation: &mut Operation,
        phase: &str,
        user: Option<&str>,
        parameters: Value,
    ) -> Option<Value> {
        let adapter = self.service.adapter().filter(|_| self.service.screens)?;
        let subject = if self.work == BuiltIn::LoginSca { "LOGIN" } else { "APPROVAL" };
        let action = format!("{subject}_{phase}");
        let (mut body, step_index) = request(operation, &action, parameters);
        let request = self.context.request();
        body["afsRequestParameters"]["clientIpAddress"] = json!(request.client_address);
        if let Some(user) = user {
            (body["userId"], body["afsRequestParameters"]["username"]) = (json!(user), json!(user));
        }
        for (name, value) in
            request.cookies.iter().filter(|(own, _)| COOKIES.contains(&own.as_str()))
        {
            body["extras"][name] = json!(value);
        }
        let answer = adapter.call::<Value>(PATH, body).await;
        let answer = answer.map_err(|cause| tracing::warn!(%cause, "no anti-fraud answer")).ok();
        let field = |name: &str| answer.as_ref().map_or(&Value::Null, |answer| &answer[name]);
        operation.fraud_actions.push(FraudAction {
            action,
            step_index,
            afs_label: field("afsLabel").as_str().map(|label| label.chars().take(256).collect()),
            afs_response_applied: field("afsResponseApplied") == true,
        });
        answer
    }
}

/// The last call about an operation that has ended, if the service has heard of it.
pub(super) fn farewell(operation: &Operation) -> Option<Value> {
    operation.fraud_actions.first()?;
    let last = operation.history.last()?.auth_step_result_description.as_deref();
    let reason = match (operation.status, last.map(str::trim).and_then(CancelReason::from_name)) {
        (Status::Done, _) => "DONE",
        (_, Some(CancelReason::Interrupted)) => "INTERRUPTED",
        (_, Some(CancelReason::TimedOut)) => "TIMED_OUT",
        _ if operation.description.as_deref() == Some(TIMEOUT) => "TIMED_OUT",
        _ => "FAILED",
    };
    Some(request(operation, "LOGOUT", json!({"operationTerminationReason": reason})).0)
}

/// A request, and how many of this action there are with it.
fn request(operation: &Operation, action: &str, mut parameters: Value) -> (Value, usize) {
    let index = 1 + operation.fraud_actions.iter().filter(|own| own.action == action).count();
    parameters["afsType"] = json!("THREAT_MARK");
    parameters["afsAction"] = json!(action);
    parameters["stepIndex"] = json!(index);
    let mut body = operation.for_adapter();
    (body["afsRequestParameters"], body["extras"]) = (parameters, json!({}));
    (body, index)
}
