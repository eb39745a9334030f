//! The Push Server, which tells a phone that an operation waits for it, or no longer does.

use std::time::Duration;

use serde_json::{Value, json};

use super::endpoint::Endpoint;
use super::operation::{Operation, TokenRequest};
use super::resolve::TIMEOUT;
use super::words::StepResult;

/// How long a page waits for the Push Server.
const PATIENCE: Duration = Duration::from_secs(3);

/// The message that makes the phone ring.
pub(super) fn opening(request: &TokenRequest, title: &str, text: &str) -> Option<Value> {
    let mut push = message(request, "mtoken.operationInit")?;
    let body = &mut push["message"]["body"];
    body["title"] = title.into();
    body["body"] = text.into();
    body["sound"] = "default".into();
    Some(push)
}

/// The silent message that takes it off the screen, now that the `operation` has moved on.
pub(super) fn closing(request: &TokenRequest, operation: &Operation) -> Option<Value> {
    let mut push = message(request, "mtoken.operationFinished")?;
    let last = operation.history.last();
    let own = last.filter(|entry| entry.power_auth_operation_id.as_ref() == Some(&request.id));
    let result = match own.map(|entry| entry.request_auth_step_result) {
        _ if operation.description.as_deref() == Some(TIMEOUT) => TIMEOUT,
        Some(StepResult::Confirmed) => "authentication.success",
        Some(StepResult::MethodFailed) => "authentication.fail",
        _ => "operation.canceled",
    };
    push["message"]["attributes"]["silent"] = true.into();
    push["message"]["body"]["extras"]["mtokenOperationResult"] = result.into();
    Some(push)
}

/// A failure is only logged, since the app also finds the operation when it is opened.
pub(super) async fn send(server: &Endpoint, push: Value) {
    match tokio::time::timeout(PATIENCE, server.call("message/send", push)).await {
        Ok(Ok(_)) => {}
        Ok(Err(cause)) => tracing::warn!(%cause, "no push was sent"),
        Err(_) => tracing::warn!("the Push Server did not answer in time"),
    }
}

/// The id is that on the PowerAuth server, by which the app asks the enrollment server.
fn message(request: &TokenRequest, kind: &str) -> Option<Value> {
    let address = request.push.as_ref()?;
    let extras =
        json!({"messageType": kind, "operationId": request.id, "operationName": address.category});
    Some(json!({
        "appId": address.application,
        "message": {
            "userId": request.user,
            "activationId": request.activation,
            "attributes": {"personal": true, "silent": false},
            "body": {"category": address.category, "extras": extras},
        },
    }))
}
