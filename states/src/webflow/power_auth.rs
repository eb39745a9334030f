//! The PowerAuth server, which knows the users' phones and checks their signatures.

use authgraph_engine::identity::UserId;
use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Value, json};

use super::endpoint::{CallError, Endpoint};
use super::form::{is_same_data, template_parameters};
use super::operation::TokenRequest;
use super::words::CancelReason;

const PIN: &str = "POSSESSION_KNOWLEDGE";
const BIOMETRY: &str = "POSSESSION_BIOMETRY";
const BOTH: &str = "POSSESSION_KNOWLEDGE_BIOMETRY";

/// The longest text that fits a QR code which a phone can read.
const MAX_QR_BYTES: usize = 2048;

pub(super) struct PowerAuth {
    pub(super) endpoint: Endpoint,
    pub(super) allows_biometry: bool,
}

/// How the user unlocked the phone's key.
#[derive(Clone, Copy)]
pub(super) enum Unlock {
    Pin,
    Biometry,
}

/// What the phone has said.
pub(super) enum Answer {
    Nothing,
    Approved(Unlock),
    /// An offline signature is wrong.
    Wrong,
    Canceled(CancelReason),
    /// The token is blocked, or the server's answer is not about this operation.
    Failed,
}

/// What is put before a phone.
pub(super) struct Question<'a> {
    pub(super) user: &'a UserId,
    pub(super) activation: &'a str,
    pub(super) application: &'a str,
    pub(super) template: &'a str,
    /// The id of our operation.
    pub(super) operation: &'a str,
    pub(super) data: &'a str,
}

/// An operation that the server has made.
pub(super) enum Created {
    Usable(TokenRequest),
    /// The phone would sign something else, or in another way, than the flow allows.
    Unusable {
        id: String,
        why: &'static str,
    },
}

/// What a QR code tells the phone.
pub(super) struct Slip<'a> {
    pub(super) operation: &'a str,
    pub(super) title: &'a str,
    pub(super) summary: &'a str,
}

impl PowerAuth {
    /// The application of an activation that is active and this user's.
    pub(super) async fn application(
        &self,
        activation: &str,
        user: &UserId,
    ) -> Result<Option<String>, CallError> {
        let status =
            self.endpoint.call("activation/status", json!({"activationId": activation})).await?;
        let is_usable = status["activationStatus"] == "ACTIVE" && status["userId"] == user.as_str();
        Ok(status["applicationId"].as_str().filter(|_| is_usable).map(str::to_owned))
    }

    /// Whether the first call for a user's phone would meet an outage.
    pub(super) async fn is_down(&self) -> bool {
        let nobody = json!({"activationId": "00000000-0000-4000-8000-000000000000"});
        matches!(self.endpoint.call("activation/status", nobody).await, Err(CallError::Outage(_)))
    }

    pub(super) async fn ask(&self, question: Question<'_>) -> Result<Created, CallError> {
        let order = json!({
            "userId": question.user,
            "applications": [question.application],
            "activationId": question.activation,
            "templateName": question.template,
            "externalId": question.operation,
            "parameters": template_parameters(question.data),
        });
        let created = self.endpoint.call("operation/create", order).await?;
        let no_id = || CallError::Refused("the new operation has no id".into());
        let request = TokenRequest {
            id: created["id"].as_str().ok_or_else(no_id)?.into(),
            activation: question.activation.into(),
            user: question.user.clone(),
            data: question.data.into(),
            offline: None,
            push: None,
        };
        Ok(match self.signature_types(&request, &created) {
            Ok(_) => Created::Usable(request),
            Err(why) => Created::Unusable { id: request.id, why },
        })
    }

    pub(super) async fn answer(&self, request: &TokenRequest) -> Result<Answer, CallError> {
        let detail =
            self.endpoint.call("operation/detail", json!({"operationId": request.id})).await?;
        let canceled = |reason: &Value| {
            let reason = reason.as_str().map(str::trim).and_then(CancelReason::from_name);
            Answer::Canceled(reason.unwrap_or(CancelReason::Unknown))
        };
        Ok(match detail["status"].as_str().unwrap_or_default() {
            "PENDING" => match self.application(&request.activation, &request.user).await? {
                Some(_) => Answer::Nothing,
                None => Answer::Failed,
            },
            "APPROVED" => self.unlock(request, &detail).map_or_else(
                |why| {
                    tracing::warn!(why, "an approval does not count");
                    Answer::Failed
                },
                Answer::Approved,
            ),
            "REJECTED" => canceled(&detail["additionalData"]["rejectReason"]),
            "CANCELED" => canceled(&detail["statusReason"]),
            "EXPIRED" => Answer::Canceled(CancelReason::TimedOut),
            _ => Answer::Failed,
        })
    }

    /// Cancels an operation that still waits for the phone.
    pub(super) async fn withdraw(&self, id: &str) -> Result<(), CallError> {
        let operation = json!({"operationId": id});
        if self.endpoint.call("operation/detail", operation.clone()).await?["status"] == "PENDING" {
            self.endpoint.call("operation/cancel", operation).await?;
        }
        Ok(())
    }

    /// The nonce and the text of a QR code, signed by the server.
    pub(super) async fn offline(
        &self,
        request: &TokenRequest,
        slip: Slip<'_>,
    ) -> Result<(String, String), CallError> {
        let (title, summary) = (one_line(slip.title), one_line(slip.summary));
        let flags = if self.allows_biometry { "B" } else { "" };
        let data = [slip.operation, &title, &summary, &request.data, flags].join("\n");
        let order = json!({"activationId": request.activation, "data": data});
        let signed = self.endpoint.call("signature/offline/personalized/create", order).await?;
        match (signed["nonce"].as_str(), signed["offlineData"].as_str()) {
            (Some(nonce), Some(text)) if nonce.len() + text.len() <= MAX_QR_BYTES => {
                Ok((nonce.into(), text.into()))
            }
            _ => Err(CallError::Refused("the server sent no text that fits a QR code".into())),
        }
    }

    /// Checks the digits that the phone showed for the QR code of `operation`.
    pub(super) async fn verify(
        &self,
        request: &TokenRequest,
        operation: &str,
        typed: &str,
    ) -> Result<Answer, CallError> {
        let digits = authgraph_services::input::CodeReader::default().read(typed);
        let is_whole = digits.len() == 16 && digits.bytes().all(|byte| byte.is_ascii_digit());
        let (Some((nonce, _)), true) = (&request.offline, is_whole) else {
            return Ok(Answer::Wrong);
        };
        let resource = BASE64_STANDARD.encode("/operation/authorize/offline");
        let signed = BASE64_STANDARD.encode(format!("{operation}&{}", request.data));
        let order = json!({
            "activationId": request.activation,
            "data": format!("POST&{resource}&{nonce}&{signed}"),
            "signature": format!("{}-{}", &digits[..8], &digits[8..]),
            "allowBiometry": self.allows_biometry,
        });
        let verdict = self.endpoint.call("signature/offline/verify", order).await?;
        let is_valid =
            verdict["signatureValid"] == true && verdict["userId"] == request.user.as_str();
        Ok(match verdict["signatureType"].as_str() {
            _ if verdict["activationStatus"] != "ACTIVE" => Answer::Failed,
            Some(PIN | BOTH) if is_valid => Answer::Approved(Unlock::Pin),
            Some(BIOMETRY) if is_valid && self.allows_biometry => {
                Answer::Approved(Unlock::Biometry)
            }
            _ => Answer::Wrong,
        })
    }

    /// The enrollment server notes which signature was made. Without its note, the template must
    /// leave no doubt.
    fn unlock(&self, request: &TokenRequest, detail: &Value) -> Result<Unlock, &'static str> {
        let mut types = self.signature_types(request, detail)?;
        if let Some(made) = detail["additionalData"]["authFactor"].as_str() {
            types.retain(|allowed| allowed.eq_ignore_ascii_case(made));
        }
        match (types.contains(&BIOMETRY), types.contains(&PIN) || types.contains(&BOTH)) {
            (true, false) => Ok(Unlock::Biometry),
            (false, true) => Ok(Unlock::Pin),
            (true, true) => Err("`additionalData.authFactor` does not say which factor was used"),
            (false, false) => Err("the signature is not one that the template allows"),
        }
    }

    /// Holds the server's operation to ours, and gives the signatures that can approve it.
    fn signature_types<'a>(
        &self,
        request: &TokenRequest,
        detail: &'a Value,
    ) -> Result<Vec<&'a str>, &'static str> {
        if detail["id"] != request.id.as_str() || detail["userId"] != request.user.as_str() {
            return Err("the server's operation is another one, or another user's");
        }
        if !detail["data"].as_str().is_some_and(|data| is_same_data(data, &request.data)) {
            return Err("the template does not give the operation data");
        }
        let types = detail["signatureType"].as_array().into_iter().flatten();
        let types = Vec::from_iter(types.map(|own| own.as_str().unwrap_or_default()));
        let is_allowed =
            |&own: &&str| own == PIN || own == BOTH || own == BIOMETRY && self.allows_biometry;
        if types.is_empty() || !types.iter().all(is_allowed) {
            return Err("the template allows a signature that the flow does not");
        }
        Ok(types)
    }
}

/// Escapes a title or a summary, so that it cannot add a line to what is signed.
fn one_line(text: &str) -> String {
    let escaped = text.replace('\\', "\\\\").replace("\r\n", "\n").replace(['\n', '\r'], "\\n");
    let words = escaped.split(|c: char| c.is_whitespace() || c.is_control());
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ").chars().take(300).collect()
}
