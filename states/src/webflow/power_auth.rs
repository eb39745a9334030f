//! The PowerAuth server, which knows the users' phones and checks their signatures.

use authgraph_engine::identity::UserId;
use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Value, json};

use super::endpoint::Endpoint;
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
    ) -> Result<Option<String>, String> {
        let status =
            self.endpoint.call("activation/status", json!({"activationId": activation})).await?;
        let is_usable = status["activationStatus"] == "ACTIVE" && status["userId"] == user.as_str();
        Ok(status["applicationId"].as_str().filter(|_| is_usable).map(str::to_owned))
    }

    /// Puts `data` before the user's phone.
    pub(super) async fn ask(
        &self,
        user: &UserId,
        activation: &str,
        (template, external_id): (&str, &str),
        data: &str,
    ) -> Result<TokenRequest, String> {
        let application = self.application(activation, user).await?;
        let order = json!({
            "userId": user,
            "applications": [application.ok_or("the activation is not active")?],
            "activationId": activation,
            "templateName": template,
            "externalId": external_id,
            "parameters": {"operation_data": data},
        });
        let created = self.endpoint.call("operation/create", order).await?;
        let request = TokenRequest {
            id: created["id"].as_str().ok_or("the new operation has no id")?.into(),
            activation: activation.into(),
            user: user.clone(),
            data: data.into(),
            offline: None,
        };
        self.unlock(&request, &created).map(|_| request)
    }

    pub(super) async fn answer(&self, request: &TokenRequest) -> Result<Answer, String> {
        let detail =
            self.endpoint.call("operation/detail", json!({"operationId": request.id})).await?;
        let reason =
            detail["statusReason"].as_str().map(str::trim).and_then(CancelReason::from_name);
        Ok(match detail["status"].as_str().unwrap_or_default() {
            "PENDING" => match self.application(&request.activation, &request.user).await? {
                Some(_) => Answer::Nothing,
                None => Answer::Failed,
            },
            "APPROVED" => self.unlock(request, &detail).map_or(Answer::Failed, Answer::Approved),
            "REJECTED" | "CANCELED" => Answer::Canceled(reason.unwrap_or(CancelReason::Unknown)),
            "EXPIRED" => Answer::Canceled(CancelReason::TimedOut),
            _ => Answer::Failed,
        })
    }

    /// Cancels an operation that still waits for the phone.
    pub(super) async fn withdraw(&self, id: &str) -> Result<(), String> {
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
    ) -> Result<(String, String), String> {
        let (title, summary) = (one_line(slip.title), one_line(slip.summary));
        let flags = if self.allows_biometry { "B" } else { "" };
        let data = [slip.operation, &title, &summary, &request.data, flags].join("\n");
        let order = json!({"activationId": request.activation, "data": data});
        let signed = self.endpoint.call("signature/offline/personalized/create", order).await?;
        match (signed["nonce"].as_str(), signed["offlineData"].as_str()) {
            (Some(nonce), Some(text)) if nonce.len() + text.len() <= MAX_QR_BYTES => {
                Ok((nonce.into(), text.into()))
            }
            _ => Err("the server sent no text that fits a QR code".into()),
        }
    }

    /// Checks the digits that the phone showed for the QR code of `operation`.
    pub(super) async fn verify(
        &self,
        request: &TokenRequest,
        operation: &str,
        typed: &str,
    ) -> Result<Answer, String> {
        let digits = crate::input::CodeReader::default().read(typed);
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

    /// Holds the server's operation to ours. The server does not tell which of the signatures
    /// that its template allows was made, so every one of them must have two factors.
    fn unlock(&self, request: &TokenRequest, detail: &Value) -> Result<Unlock, String> {
        let is_ours = detail["id"] == request.id.as_str()
            && detail["userId"] == request.user.as_str()
            && detail["data"] == request.data.as_str();
        if !is_ours {
            return Err("the template's data is not `${operation_data}` for this user".into());
        }
        let types = detail["signatureType"].as_array().map_or(&[][..], Vec::as_slice);
        let is_allowed =
            |own: &Value| *own == PIN || *own == BOTH || *own == BIOMETRY && self.allows_biometry;
        if types.is_empty() || !types.iter().all(is_allowed) {
            return Err("the template allows a signature that the flow does not".into());
        }
        Ok(if types.iter().all(|own| *own == BIOMETRY) { Unlock::Biometry } else { Unlock::Pin })
    }
}

/// Escapes a title or a summary, so that it cannot add a line to what is signed.
fn one_line(text: &str) -> String {
    let escaped = text.replace('\\', "\\\\").replace("\r\n", "\n").replace(['\n', '\r'], "\\n");
    let words = escaped.split(|c: char| c.is_whitespace() || c.is_control());
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ").chars().take(300).collect()
}
