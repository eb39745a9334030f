//! The stand-in's side of the three calls. It shares no type with the state's side, so that a
//! mistake there is not made twice.

use authgraph_services::random;
use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use http::{HeaderMap, HeaderValue, Method, Request, Response, StatusCode, header};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::{Value, json};

use super::{PhoneAnswer, Prompt, StandIn};
use crate::qr;

const PUSH: &str = "firebase-cloud-messaging";

type Answered = Result<Value, StatusCode>;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct DispatchRequest {
    dispatch_target_id: Option<String>,
    dispatcher: Option<String>,
    dispatch_information: Option<Value>,
    get_uaf_request: UafRequest,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct UafRequest {
    op: String,
    context: String,
    #[serde(rename = "previousRequest")]
    _previous_request: Option<IgnoredAny>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct UafContext {
    username: Option<String>,
    #[serde(default)]
    transaction: Vec<Transaction>,
    #[serde(rename = "policy")]
    _policy: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Transaction {
    content_type: String,
    content: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct StatusRequest {
    session_id: String,
}

impl StandIn {
    /// Answers a request for a path below `/nevisfido`, whatever its host.
    pub fn answer(&self, request: &Request<impl AsRef<[u8]>>) -> Response<Vec<u8>> {
        let (path, query) = (request.uri().path(), request.uri().query().unwrap_or_default());
        let body = request.body().as_ref();
        let admit = |expected| admit(request.method(), expected, request.headers());
        let answered = match path.strip_suffix('/').unwrap_or(path) {
            "/nevisfido/token/dispatch/targets" => {
                admit(Method::GET).and_then(|()| self.targets(query, body))
            }
            "/nevisfido/token/dispatch/authentication" => {
                admit(Method::POST).and_then(|()| self.dispatch(parse(body)?))
            }
            "/nevisfido/status" => {
                admit(Method::POST).and_then(|()| Ok(self.status(&parse(body)?)))
            }
            _ => Err(StatusCode::NOT_FOUND),
        };
        let mut response = Response::new(Vec::new());
        match answered {
            Ok(body) => {
                let json = HeaderValue::from_static("application/json");
                response.headers_mut().insert(header::CONTENT_TYPE, json);
                *response.body_mut() = body.to_string().into();
            }
            Err(status) => *response.status_mut() = status,
        }
        response
    }

    fn targets(&self, query: &str, body: &[u8]) -> Answered {
        let pairs: Vec<_> = url::form_urlencoded::parse(query.as_bytes()).collect();
        let username = match pairs.as_slice() {
            [(name, value)] if name == "username" && !value.is_empty() && body.is_empty() => value,
            _ => return Err(StatusCode::BAD_REQUEST),
        };
        let records = self.records();
        let own = records.devices.iter().filter(|device| device.username == *username);
        let targets: Vec<_> = own.map(|own| json!({ "id": own.id, "name": own.name })).collect();
        if targets.is_empty() {
            return Err(StatusCode::NOT_FOUND);
        }
        Ok(json!({ "dispatchTargets": targets }))
    }

    fn dispatch(&self, request: DispatchRequest) -> Answered {
        let context: UafContext = parse(request.get_uaf_request.context.as_bytes())?;
        let information = request.dispatch_information.unwrap_or_else(|| json!({}));
        let is_well_formed = request.get_uaf_request.op == "Auth"
            && (information.is_object() || information.is_string())
            && [&context.username, &request.dispatcher]
                .iter()
                .all(|own| own.as_deref() != Some(""));
        if !is_well_formed {
            return Err(StatusCode::BAD_REQUEST);
        }
        let transactions = context.transaction.iter().map(Transaction::text);
        let transactions = transactions.collect::<Option<_>>().ok_or(StatusCode::BAD_REQUEST)?;
        let failure = |result: &str| Ok(json!({ "dispatchResult": result }));

        let dispatcher = request.dispatcher.unwrap_or_else(|| PUSH.into());
        let id = request.dispatch_target_id;
        let device = (self.records().devices.iter())
            .find(|device| Some(&device.id) == id.as_ref())
            .map(|device| device.name.clone());
        if device.is_none() && (id.is_some() || dispatcher == PUSH) {
            return failure("dispatchTargetNotFound");
        }
        let (token, session_id) = (uuid()?, uuid()?);
        let response = match dispatcher.as_str() {
            PUSH => json!(0),
            "png-qr-code" => {
                let png = qr::png(&payload(&token)).ok_or(StatusCode::INTERNAL_SERVER_ERROR)?;
                json!(BASE64_URL_SAFE_NO_PAD.encode(png))
            }
            "link" => json!(format!("stand-in://open?dispatchTokenResponse={}", payload(&token))),
            _ => return failure("dispatcherNotFound"),
        };
        let answer = json!({
            "dispatchResult": "dispatched",
            "dispatcherInformation": { "name": dispatcher, "response": response },
            "sessionId": session_id,
            "token": token,
        });
        let number = information["data"]["channelLinking"]["content"].as_str().map(str::to_owned);
        let username = context.username;
        self.begin(
            session_id,
            Prompt { token, username, device, dispatcher, number, transactions },
        );
        Ok(answer)
    }

    fn status(&self, request: &StatusRequest) -> Value {
        let (records, now) = (self.records(), self.clock.now());
        let found = records.operations.iter().find(|own| own.session_id == request.session_id);
        let Some(operation) = found else { return json!({ "status": "unknown" }) };
        let token = |result: &str| {
            let name = &operation.prompt.dispatcher;
            let dispatcher = json!({ "name": name, "response": "successful dispatch" });
            json!({ "tokenResult": result, "dispatcherInformation": dispatcher })
        };
        let mut answer = match &operation.answer {
            None if operation.is_open(now) => json!({ "status": "tokenCreated" }),
            None => json!({ "status": "failed", "tokenInformation": token("tokenTimedOut") }),
            Some(PhoneAnswer::Declined) => json!({
                "status": "failed",
                "tokenInformation": token("tokenRedeemed"),
                "uafStatusCode": 1401,
                "asmStatusCode": 3,
                "clientErrorCode": 3,
            }),
            Some(PhoneAnswer::ConfirmedBy(user)) => json!({
                "status": "succeeded",
                "tokenInformation": token("tokenRedeemed"),
                "uafStatusCode": 1200,
                "asmStatusCode": 0,
                "clientErrorCode": 0,
                "userId": user,
                "authenticators": [{ "aaid": "ABBA#0001", "keyId": BASE64_URL_SAFE_NO_PAD.encode(user) }],
            }),
        };
        answer["timestamp"] = json!(format!("{now:.3}"));
        answer
    }
}

impl Transaction {
    /// Fails unless the content is base64, of either alphabet.
    fn text(&self) -> Option<String> {
        let content = self.content.trim_end_matches('=').replace('+', "-").replace('/', "_");
        let bytes = BASE64_URL_SAFE_NO_PAD.decode(content).ok()?;
        let is_text = self.content_type == "text/plain";
        if is_text { String::from_utf8(bytes).ok() } else { Some(self.content_type.clone()) }
    }
}

fn admit(method: &Method, expected: Method, headers: &HeaderMap) -> Result<(), StatusCode> {
    let is_json = |name| {
        let value = headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default();
        let value = value.replace(' ', "").to_ascii_lowercase();
        matches!(value.as_str(), "application/json" | "application/json;charset=utf-8")
    };
    if *method != expected {
        Err(StatusCode::METHOD_NOT_ALLOWED)
    } else if !is_json(header::ACCEPT) {
        Err(StatusCode::NOT_ACCEPTABLE)
    } else if !is_json(header::CONTENT_TYPE) {
        Err(StatusCode::UNSUPPORTED_MEDIA_TYPE)
    } else {
        Ok(())
    }
}

/// serde would also take an array for a struct.
fn parse<T: DeserializeOwned>(json: &[u8]) -> Result<T, StatusCode> {
    let object = authgraph_services::json::read(json).map(Value::Object);
    object.and_then(T::deserialize).map_err(|_| StatusCode::BAD_REQUEST)
}

/// What a QR code or link holds. The real server encrypts it for the device.
fn payload(token: &str) -> String {
    let url = "https://stand-in.invalid/nevisfido/token/redeem/authentication";
    let payload = json!({
        "nma_data": { "token": token, "redeem_url": url },
        "nma_data_content_type": "application/json",
        "nma_data_version": "1",
    });
    BASE64_URL_SAFE_NO_PAD.encode(payload.to_string())
}

fn uuid() -> Result<String, StatusCode> {
    random::uuid().map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)
}
