//! A strict stand-in for the Data Adapter's users, SMS, change notices and anti-fraud service.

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
    is_down: bool,
    advice: Value,
    calls: Vec<(String, Value)>,
}

impl Adapter {
    pub(super) fn set_down(&self, is_down: bool) {
        self.0.lock().unwrap().is_down = is_down;
    }

    /// What the anti-fraud service answers from now on.
    pub(super) fn advise(&self, advice: Value) {
        self.0.lock().unwrap().advice = advice;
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
        let path = request.uri().path().strip_prefix("/api/").unwrap();
        let body = serde_json::from_slice::<Value>(request.body()).unwrap()["requestObject"].take();
        let (own, answer) = match path {
            "operation/change" => ("operationChange", Value::Null),
            "afs/action/execute" => {
                let mut sent = body["afsRequestParameters"].as_object().unwrap().keys();
                assert!(sent.all(|name| PARAMETERS.split(' ').any(|known| known == name)));
                assert_eq!(body["afsRequestParameters"]["afsType"], "THREAT_MARK");
                ("afsRequestParameters extras", desk.advice.clone())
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
            other => panic!("the adapter has no {other}"),
        };
        let user = if path == "auth/user/lookup" { "" } else { " userId" };
        assert_members(&body, &format!("operationContext organizationId {own}{user}"));
        assert_members(&body["operationContext"], CONTEXT);
        let (status, envelope) = if desk.is_down {
            let error = json!({"status": "ERROR", "responseObject": {"code": "REMOTE_ERROR"}});
            (StatusCode::INTERNAL_SERVER_ERROR, error)
        } else {
            desk.calls.push((path.to_owned(), body));
            (StatusCode::OK, json!({"status": "OK", "responseObject": answer}))
        };
        Response::builder().status(status).body(envelope.to_string().into_bytes()).unwrap()
    }
}

fn assert_members(object: &Value, names: &str) {
    let mut sent: Vec<_> = object.as_object().unwrap().keys().map(String::as_str).collect();
    let mut known: Vec<_> = names.split(' ').collect();
    sent.sort_unstable();
    known.sort_unstable();
    assert_eq!(sent, known);
}
