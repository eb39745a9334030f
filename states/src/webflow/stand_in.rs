//! A strict stand-in for the PowerAuth server, its Push Server and the phones, for tests and the
//! demo. It follows the source of version 1.9, and does no real cryptography.
//!
//! It refuses a call that lacks a member or has an unknown one.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;
use http::{Method, Request, Response, StatusCode};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

/// How many operations and QR codes it remembers.
const CAPACITY: usize = 256;
const APPLICATION: &str = "bank";
const MAX_FAILURES: u8 = 5;
const PUSH: &str = "push/message/send";

/// The data of a template that nobody has set.
const ANY_DATA: &str = "${header}*${field1}*${field2}*${field3}*${field4}*${field5}";

/// Each call with its members.
const CALLS: [(&str, &[&str]); 7] = [
    (PUSH, &["appId", "message"]),
    ("activation/status", &["activationId"]),
    (
        "operation/create",
        &["activationId", "applications", "externalId", "parameters", "templateName", "userId"],
    ),
    ("operation/detail", &["operationId"]),
    ("operation/cancel", &["operationId"]),
    ("signature/offline/personalized/create", &["activationId", "data"]),
    ("signature/offline/verify", &["activationId", "allowBiometry", "data", "signature"]),
];

/// The server and the phones. Clones share them.
#[derive(Clone, Default)]
pub struct PowerAuthStandIn(Arc<Mutex<Server>>);

/// An operation as a phone shows it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Prompt {
    /// Its id on the PowerAuth server.
    pub id: String,
    /// Whose phone shows it.
    pub user: String,
    /// The name of its template.
    pub template: String,
    /// What the phone would sign.
    pub data: String,
    external_id: String,
    status: &'static str,
    /// What the enrollment server has noted of the phone's answer.
    additional_data: Value,
}

#[derive(Default)]
struct Server {
    /// By id: the user, and the wrong signatures in a row.
    activations: BTreeMap<String, (String, u8)>,
    operations: VecDeque<Prompt>,
    /// The text of each QR code, with its activation.
    slips: VecDeque<(String, String)>,
    /// The data of the templates that have been set, by name.
    templates: BTreeMap<String, String>,
    pushes: VecDeque<Value>,
    /// The paths that contain this are answered with 503.
    outage: Option<String>,
    serial: u64,
}

impl PowerAuthStandIn {
    /// Gives a user an active phone.
    pub fn enrol(&self, user: &str, activation: &str) {
        self.server().activations.insert(activation.into(), (user.into(), 0));
    }

    /// Blocks a phone.
    pub fn block(&self, activation: &str) {
        self.server().activations.entry(activation.into()).and_modify(|own| own.1 = MAX_FAILURES);
    }

    /// The operations that wait for a phone, the newest first.
    pub fn prompts(&self) -> Vec<Prompt> {
        let server = self.server();
        server.operations.iter().filter(|own| own.status == "PENDING").cloned().collect()
    }

    /// Sets a template's data, such as `A1*A${amount}${currency}*I${account}`. By default `login`
    /// has `A2`, and any other has the header and five fields.
    pub fn set_template(&self, name: &str, data: &str) {
        self.server().templates.insert(name.into(), data.into());
    }

    /// Answers 503 at each path that contains `part`, or with `None` at no path.
    pub fn set_outage(&self, part: Option<&str>) {
        self.server().outage = part.map(String::from);
    }

    /// The messages that the Push Server has taken, the newest first.
    pub fn pushes(&self) -> Vec<Value> {
        self.server().pushes.iter().cloned().collect()
    }

    /// Approves an operation with the PIN, if it still waits.
    pub fn approve(&self, id: &str) {
        self.approve_noting(id, json!({"authFactor": "possession_knowledge"}));
    }

    /// Approves an operation with a finger, if it still waits.
    pub fn approve_with_biometry(&self, id: &str) {
        self.approve_noting(id, json!({"authFactor": "possession_biometry"}));
    }

    /// Approves an operation, if it still waits, and leaves this as its `additionalData`.
    pub fn approve_noting(&self, id: &str, additional_data: Value) {
        self.server().settle(id, "APPROVED", additional_data);
    }

    /// Rejects an operation, if it still waits.
    pub fn reject(&self, id: &str) {
        self.reject_because(id, "UNKNOWN");
    }

    /// Rejects an operation, if it still waits, for a reason such as `UNEXPECTED_OPERATION`.
    pub fn reject_because(&self, id: &str, reason: &str) {
        self.server().settle(id, "REJECTED", json!({"rejectReason": reason}));
    }

    /// The digits that the phone shows once it has scanned the newest QR code for a prompt.
    pub fn offline_signature(&self, prompt: &str) -> Option<String> {
        let server = self.server();
        let prompt = server.operations.iter().find(|own| own.id == prompt)?;
        server.slips.iter().find_map(|(text, activation)| {
            let lines: Vec<_> = text.split('\n').collect();
            let [id, _title, _summary, data, _flags, nonce, _] = lines[..] else { return None };
            let [resource, body] = ["/operation/authorize/offline", &format!("{id}&{data}")]
                .map(|part| BASE64_STANDARD.encode(part));
            let signed = format!("POST&{resource}&{nonce}&{body}");
            (id == prompt.external_id).then(|| sign(activation, &signed))
        })
    }

    /// Answers a call to a path that ends in `/rest/v3/...` or `/push/message/send`.
    pub fn answer(&self, request: &Request<impl AsRef<[u8]>>) -> Response<Vec<u8>> {
        let body: Value =
            authgraph_services::json::read(request.body().as_ref()).unwrap_or_default();
        let (object, path) = (&body["requestObject"], request.uri().path());
        if self.server().outage.as_ref().is_some_and(|part| path.contains(part)) {
            let mut response = Response::new(b"Service Unavailable".to_vec());
            *response.status_mut() = StatusCode::SERVICE_UNAVAILABLE;
            return response;
        }
        let members: Vec<_> = object.as_object().into_iter().flat_map(|all| all.keys()).collect();
        let call = CALLS.iter().find(|(call, known)| {
            let root = if *call == PUSH { "" } else { "/rest/v3" };
            path.ends_with(&format!("{root}/{call}"))
                && request.method() == Method::POST
                && members.len() == known.len()
                && members.iter().all(|member| known.contains(&member.as_str()))
        });
        let (status, envelope) = match call.and_then(|(call, _)| self.server().serve(call, object))
        {
            Some(answer) => (StatusCode::OK, json!({"status": "OK", "responseObject": answer})),
            None => {
                let error = json!({"code": "ERR0024", "message": "Invalid request"});
                (StatusCode::BAD_REQUEST, json!({"status": "ERROR", "responseObject": error}))
            }
        };
        let mut response = Response::new(envelope.to_string().into_bytes());
        *response.status_mut() = status;
        response
    }

    fn server(&self) -> MutexGuard<'_, Server> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Server {
    fn serve(&mut self, call: &str, request: &Value) -> Option<Value> {
        if call == PUSH {
            return self.push(request);
        }
        if let Some(id) = request["operationId"].as_str() {
            if call == "operation/cancel" {
                self.settle(id, "CANCELED", json!({}))?;
            }
            return self.operations.iter().find(|own| own.id == id).map(detail);
        }
        let activation = request["activationId"].as_str()?;
        let Some((user, failures)) = self.activations.get_mut(activation) else {
            let unknown = json!({"activationStatus": "REMOVED", "userId": "unknown"});
            return (call == "activation/status").then_some(unknown);
        };
        let is_active = *failures < MAX_FAILURES;
        self.serial += 1;
        let mut answer = match call {
            "operation/create" => {
                let fits = request["userId"] == **user && request["applications"][0] == APPLICATION;
                let name = request["templateName"].as_str()?;
                let usual = if name == "login" { "A2" } else { ANY_DATA };
                let template = self.templates.get(name).map_or(usual, String::as_str);
                let operation = Prompt {
                    id: format!("operation-{}", self.serial),
                    user: fits.then(|| user.clone())?,
                    template: name.into(),
                    data: fill(template, &request["parameters"])?,
                    external_id: request["externalId"].as_str()?.into(),
                    status: "PENDING",
                    additional_data: json!({}),
                };
                let answer = detail(&operation);
                self.operations.push_front(operation);
                self.operations.truncate(CAPACITY);
                return Some(answer);
            }
            "signature/offline/personalized/create" => {
                let data = request["data"].as_str().filter(|data| data.split('\n').count() == 5)?;
                let nonce = BASE64_STANDARD.encode(u128::from(self.serial).to_be_bytes());
                let text =
                    format!("{data}\n{nonce}\n1{}", BASE64_STANDARD.encode(Sha256::digest(data)));
                self.slips.push_front((text.clone(), activation.into()));
                self.slips.truncate(CAPACITY);
                return Some(json!({"offlineData": text, "nonce": nonce}));
            }
            "signature/offline/verify" => {
                let expected = sign(activation, request["data"].as_str()?);
                let is_valid = is_active && request["signature"] == expected;
                *failures = if is_valid { 0 } else { failures.saturating_add(1) };
                json!({"signatureValid": is_valid, "signatureType": "POSSESSION_KNOWLEDGE"})
            }
            _ => json!({"applicationId": APPLICATION}),
        };
        answer["userId"] = json!(user);
        answer["activationStatus"] =
            json!(if *failures < MAX_FAILURES { "ACTIVE" } else { "BLOCKED" });
        Some(answer)
    }

    fn push(&mut self, request: &Value) -> Option<Value> {
        let message = &request["message"];
        let is_whole = message["userId"].is_string() && message["body"].is_object();
        if request["appId"] != APPLICATION || !is_whole {
            return None;
        }
        self.pushes.push_front(message.clone());
        self.pushes.truncate(CAPACITY);
        Some(json!({"mode": "SYNCHRONOUS"}))
    }

    fn settle(&mut self, id: &str, status: &'static str, additional_data: Value) -> Option<()> {
        let waiting =
            self.operations.iter_mut().find(|own| own.id == id && own.status == "PENDING")?;
        waiting.status = status;
        waiting.additional_data = additional_data;
        Some(())
    }
}

/// A template with its parameters, each escaped so that it stays within one field. A name that is
/// not given stays as it is, and no control character but the line break is accepted.
fn fill(template: &str, parameters: &Value) -> Option<String> {
    let mut data = template.to_owned();
    for (name, value) in parameters.as_object()? {
        let value = value.as_str().filter(|text| !text.contains(|c| c < ' ' && c != '\n'))?;
        let escaped = value.replace('\\', "\\\\").replace('*', "\\*").replace('\n', "\\n");
        data = data.replace(&format!("${{{name}}}"), &escaped);
    }
    Some(data)
}

fn detail(operation: &Prompt) -> Value {
    json!({
        "id": operation.id,
        "userId": operation.user,
        "templateName": operation.template,
        "data": operation.data,
        "status": operation.status,
        "statusReason": null,
        "additionalData": operation.additional_data,
        "signatureType": ["POSSESSION_KNOWLEDGE", "POSSESSION_BIOMETRY"],
    })
}

/// Sixteen digits that depend on the phone and on all that is signed.
fn sign(activation: &str, data: &str) -> String {
    let hash = Sha256::new().chain_update(activation).chain_update([0]).chain_update(data);
    let digits: String = hash.finalize().iter().map(|byte| char::from(b'0' + byte % 10)).collect();
    format!("{}-{}", &digits[..8], &digits[8..16])
}
