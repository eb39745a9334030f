//! A strict stand-in for the Data Adapter. It refuses what the validators of Wultra's sample do.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use http::{Method, Request, Response, StatusCode};
use serde_json::{Value, json};

use super::rig::PASSWORD;

/// Every code that it makes by itself.
pub(super) const CODE: &str = "13572468";

const CONTEXT: &str = "applicationContext data externalTransactionId formData id name";
const PARAMETERS: &str = "afsAction afsType authInstruments authStepResult clientIpAddress \
                          operationTerminationReason stepIndex username";

#[derive(Clone, Default)]
pub(super) struct Adapter(Arc<Mutex<Desk>>);

#[derive(Default)]
struct Desk {
    /// The paths that start with one of these are answered with its status.
    outages: BTreeMap<&'static str, StatusCode>,
    /// The answers that a test has set, by path.
    answers: BTreeMap<&'static str, Value>,
    calls: Vec<(String, Value)>,
}

impl Adapter {
    pub(super) fn set_down(&self, is_down: bool) {
        self.fail("", is_down.then_some(StatusCode::INTERNAL_SERVER_ERROR));
    }

    /// From now on, the paths that start with `prefix` have this status, or work again.
    pub(super) fn fail(&self, prefix: &'static str, status: Option<StatusCode>) {
        let outages = &mut self.0.lock().unwrap().outages;
        outages.remove(prefix);
        outages.extend(status.map(|status| (prefix, status)));
    }

    /// What it answers at this path from now on.
    pub(super) fn set(&self, path: &'static str, answer: Value) {
        self.0.lock().unwrap().answers.insert(path, answer);
    }

    /// What the anti-fraud service answers from now on.
    pub(super) fn advise(&self, advice: Value) {
        self.set("afs/action/execute", advice);
    }

    /// The requests that it has taken at this path.
    pub(super) fn calls(&self, path: &str) -> Vec<Value> {
        let desk = self.0.lock().unwrap();
        desk.calls.iter().filter(|(own, _)| own == path).map(|(_, body)| body.clone()).collect()
    }

    pub(super) fn changes(&self) -> Vec<Value> {
        self.calls("operation/change").iter().map(|own| own["operationChange"].clone()).collect()
    }

    /// Panics at a call that the protocol does not have.
    pub(super) fn answer(&self, request: &Request<Vec<u8>>) -> Response<Vec<u8>> {
        let mut desk = self.0.lock().unwrap();
        assert_eq!(request.method(), Method::POST);
        if request.uri().path() == "/sms" {
            // It plays an SMS gateway too.
            let status = desk.outages.get("/sms").copied().unwrap_or(StatusCode::OK);
            desk.calls.extend(status.is_success().then(|| ("/sms".into(), Value::Null)));
            return Response::builder().status(status).body(Vec::new()).unwrap();
        }
        let path = request.uri().path().strip_prefix("/api/").unwrap();
        let body = serde_json::from_slice::<Value>(request.body()).unwrap()["requestObject"].take();
        let (own, answer) = match path {
            "operation/change" => ("operationChange", Value::Null),
            "afs/action/execute" => {
                let mut sent = body["afsRequestParameters"].as_object().unwrap().keys();
                assert!(sent.all(|name| PARAMETERS.split(' ').any(|known| known == name)));
                assert_eq!(body["afsRequestParameters"]["afsType"], "THREAT_MARK");
                ("afsRequestParameters extras", Value::Null)
            }
            "auth/sms/send" => (
                "accountStatus authMethod authorizationCode lang messageId resend userContacts",
                json!({"messageId": body["messageId"], "smsDeliveryResult": "SUCCEEDED"}),
            ),
            "auth/user/lookup" => ("username", json!({"id": "4711", "accountStatus": "ACTIVE"})),
            "auth/sms/create" => (
                "accountStatus authMethod lang resend userContacts",
                json!({"messageId": body["operationContext"]["data"], "smsDeliveryResult": "SUCCEEDED"}),
            ),
            "auth/sms/password/verify" => {
                let judge = |is_right| if is_right { "SUCCEEDED" } else { "FAILED" };
                let fits = body["messageId"] == body["operationContext"]["data"];
                let verdict = json!({
                    "smsAuthorizationResult": judge(fits && body["authorizationCode"] == CODE),
                    "userAuthenticationResult": judge(body["password"] == PASSWORD),
                    "accountStatus": "ACTIVE",
                });
                (
                    "accountStatus authenticationContext authorizationCode messageId password",
                    verdict,
                )
            }
            "auth/user/info" => (
                "",
                json!({"id": body["userId"], "givenName": "Dana", "familyName": "Ng", "accountStatus": "ACTIVE"}),
            ),
            "auth/method/init" => {
                ("authMethod", json!({"certificateAuthenticationMode": "NOT_AVAILABLE"}))
            }
            "operation/create" => ("clientId scopes", Value::Null),
            "operation/mapping" => {
                let own = &body["operationContext"];
                let (name, data) = match body["authMethod"] == "LOGIN_SCA" {
                    true => (&json!("login"), &json!("A2")),
                    false => (&own["name"], &own["data"]),
                };
                (
                    "authMethod",
                    json!({"templateName": name, "operationName": name, "operationData": data}),
                )
            }
            "operation/formdata/decorate" => {
                ("authMethod", json!({"formData": body["operationContext"]["formData"]}))
            }
            "operation/formdata/change" => ("formDataChange", Value::Null),
            "auth/consent/init" => ("", json!({"shouldDisplayConsentForm": true})),
            "auth/consent/create" => ("lang", json!({"consentHtml": "I agree.", "options": []})),
            "auth/consent/validate" => ("lang options", judge_consent(&body["options"])),
            "auth/consent/save" => ("options", json!({"saveSucceeded": true})),
            other => panic!("the adapter has no {other}"),
        };
        let common = match path {
            "operation/create" => "",
            "auth/user/info" => "organizationId userId",
            "auth/user/lookup" => "operationContext organizationId",
            _ => "operationContext organizationId userId",
        };
        assert_members(&body, &format!("{common} {own}"));
        if let Some(operation) = body.get("operationContext") {
            assert_members(operation, CONTEXT);
        }
        let outage = desk.outages.iter().find(|(prefix, _)| path.starts_with(**prefix));
        let error = |code| json!({"status": "ERROR", "responseObject": {"code": code}});
        let (status, envelope) = match (outage, refusal(path, &body)) {
            (Some((_, &StatusCode::NOT_FOUND)), _) => {
                (StatusCode::NOT_FOUND, json!({"status": 404}))
            }
            (Some((_, &status)), _) => (status, error("REMOTE_ERROR")),
            (None, Some(code)) => {
                desk.calls.push(("refused".into(), json!(path)));
                (StatusCode::BAD_REQUEST, error(code))
            }
            (None, None) => {
                let answer = desk.answers.get(path).cloned().unwrap_or(answer);
                desk.calls.push((path.to_owned(), body));
                (StatusCode::OK, json!({"status": "OK", "responseObject": answer}))
            }
        };
        Response::builder().status(status).body(envelope.to_string().into_bytes()).unwrap()
    }
}

/// The error code of a request that the sample adapter does not take.
fn refusal(path: &str, body: &Value) -> Option<&'static str> {
    let fits = |name: &str, max| {
        body[name]
            .as_str()
            .is_some_and(|own| !own.trim().is_empty() && own.encode_utf16().count() <= max)
    };
    let is_named = fits("userId", 40) && fits("organizationId", 256);
    let is_valid = match path {
        "auth/user/lookup" => fits("username", 40) && fits("organizationId", 256),
        "auth/user/authenticate" => is_named && fits("password", 128),
        "auth/sms/create" | "auth/sms/send" => {
            // Both of the rig's operations are payments, at every step.
            let shown = body["operationContext"]["formData"]["parameters"].as_array();
            let shows =
                |key, value| shown.is_some_and(|all| all.iter().any(|own| own[key] == value));
            is_named && shows("type", "AMOUNT") && shows("id", "operation.account")
        }
        "afs/action/execute" if !is_named => return Some("OPERATION_CONTEXT_INVALID"),
        _ => !path.starts_with("auth/consent/") || fits("userId", 40),
    };
    (!is_valid).then_some("INPUT_INVALID")
}

/// Every required option must be checked.
fn judge_consent(options: &Value) -> Value {
    let options = options.as_array().unwrap().iter();
    let missing = options.filter(|own| own["required"] == true && own["value"] != "CHECKED");
    let results = Vec::from_iter(missing.map(
        |own| json!({"id": own["id"], "validationPassed": false, "errorMessage": "Tick <b>this</b>."}),
    ));
    json!({
        "consentValidationPassed": results.is_empty(),
        "validationErrorMessage": (!results.is_empty()).then_some("Something is missing."),
        "optionValidationResults": results,
    })
}

fn assert_members(object: &Value, names: &str) {
    let mut sent: Vec<_> = object.as_object().unwrap().keys().map(String::as_str).collect();
    let mut known: Vec<_> = names.split_whitespace().collect();
    sent.sort_unstable();
    known.sort_unstable();
    assert_eq!(sent, known);
}
