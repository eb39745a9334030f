//! What every call goes through: the token, the limits, and the envelope in both directions.

use std::collections::BTreeMap;
use std::pin::Pin;
use std::sync::Arc;

use authgraph_engine::identity::MAX_NAME_BYTES;
use authgraph_engine::run::{AUDIT, FailureCause};
use axum::Router;
use axum::body::Body;
use axum::extract::{Request, State};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodFilter, on};
use http::request::Parts;
use http::{HeaderValue, Method, StatusCode, header};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;
use serde_json::{Value, json};
use tracing::{Instrument, Span, field};

use super::error::ApiError;
use super::tokens::{ADMIN_VARIABLE, Caller};
use super::watch::watching;
use super::wire::{Schema, adapt, is_client};
use super::{Api, MAX_BODY_BYTES};
use crate::http::request::{Visit, body};
use crate::http::response::headers::{INERT, protect};
use crate::http::response::problem::Problem;
use crate::http::server::Server;

pub(super) type Answer<T> = Result<T, ApiError>;

type Running = Pin<Box<dyn Future<Output = Answer<Value>> + Send>>;

/// One call of the API.
pub(super) struct Endpoint {
    /// POST first.
    pub(super) routes: Vec<(Method, &'static str)>,
    pub(super) summary: &'static str,
    pub(super) request: Value,
    pub(super) response: Value,
    pub(super) is_for_helpdesk: bool,
    is_watched: bool,
    verbatim: Option<&'static str>,
    /// The member that names what a waiting page should hear of.
    topic: Option<&'static str>,
    start: Box<dyn Fn(Arc<Api>, Value) -> Answer<Running> + Send + Sync>,
}

impl Endpoint {
    /// A call by POST. One whose path ends in `/update` also takes PUT without that.
    pub(super) fn new<In, Out, Call>(
        path: &'static str,
        summary: &'static str,
        call: fn(Arc<Api>, In) -> Call,
    ) -> Self
    where
        In: Schema + DeserializeOwned + 'static,
        Out: Schema + Serialize + 'static,
        Call: Future<Output = Answer<Out>> + Send + 'static,
    {
        let start = move |api, object| {
            let call = call(api, serde_path_to_error::deserialize(object).map_err(violation)?);
            Ok(Box::pin(async { serde_json::to_value(call.await?).map_err(ApiError::generic) })
                as Running)
        };
        let put = path.strip_suffix("/update").map(|path| (Method::PUT, path));
        let routes = std::iter::once((Method::POST, path)).chain(put).collect();
        Self {
            routes,
            summary,
            request: In::schema(),
            response: Out::schema(),
            is_for_helpdesk: false,
            is_watched: false,
            verbatim: None,
            topic: None,
            start: Box::new(start),
        }
    }

    /// Lets a call that changes nothing take its members from the query of a GET.
    pub(super) fn or_get(mut self, path: &'static str) -> Self {
        self.routes.push((Method::GET, path));
        self
    }

    /// Opens the call to the helpdesk's tokens.
    pub(super) fn for_helpdesk(self) -> Self {
        Self { is_for_helpdesk: true, ..self }
    }

    /// Has what the call changes of `userId` audited, and told to that user.
    pub(super) fn watched(self) -> Self {
        let only_reads = self.routes.iter().any(|(method, _)| method == Method::GET);
        Self { is_watched: !only_reads, ..self }
    }

    /// Hands a member over as its JSON text, so that no number in it is rounded.
    pub(super) fn verbatim(self, member: &'static str) -> Self {
        Self { verbatim: Some(member), ..self }
    }

    /// Afterwards, wakes the pages that wait for what this member names.
    pub(super) fn announcing(self, member: &'static str) -> Self {
        Self { topic: Some(member), ..self }
    }

    pub(super) fn add_to(
        self,
        mut routes: Router<Arc<Server>>,
        api: &Arc<Api>,
    ) -> Router<Arc<Server>> {
        let endpoint = Arc::new(self);
        for (method, path) in &endpoint.routes {
            let filter = MethodFilter::try_from(method.clone()).unwrap_or(MethodFilter::POST);
            let (endpoint, api, path) = (endpoint.clone(), api.clone(), *path);
            let handler = async move |State(server): State<Arc<Server>>, request: Request| {
                let call = async move {
                    let is_wultras = is_client(request.headers());
                    let mut answer = endpoint.answer(&server, api, request).await;
                    if is_wultras {
                        adapt(&mut answer);
                    }
                    respond(path, answer)
                };
                let span = tracing::info_span!(target: AUDIT, "call", token = field::Empty, user = field::Empty, changes = field::Empty, cause = field::Empty, client = field::Empty);
                // Its audit event is owed even if the client goes away.
                let response = tokio::spawn(call.instrument(span)).await;
                response.unwrap_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response())
            };
            routes = routes.route(path, on(filter, handler));
        }
        routes
    }

    async fn answer(&self, server: &Arc<Server>, api: Arc<Api>, request: Request) -> Answer<Value> {
        let (head, content) = request.into_parts();
        let visit = Visit::new(server, &head);
        let client = visit.forwarded.client_address();
        Span::current().record("client", client.map(field::display));
        let caller = api.caller(&visit);
        let answer = match self.admit(caller) {
            Ok(()) => self.perform(server, api.clone(), &visit, &head, content).await,
            Err(refusal) => Err(refusal),
        };
        Span::current().record("token", caller.map(Caller::name));
        answer
    }

    async fn perform(
        &self,
        server: &Arc<Server>,
        api: Arc<Api>,
        visit: &Visit<'_>,
        head: &Parts,
        content: Body,
    ) -> Answer<Value> {
        let object = if head.method.is_safe() {
            self.read_query(head.uri.query().unwrap_or_default())
        } else {
            let bytes = body::collect(visit, content, MAX_BODY_BYTES).await;
            let bytes = bytes.map_err(unreadable)?;
            let mut object = unwrap_envelope(&bytes)?;
            if let Some(name) = self.verbatim.filter(|name| object.get(name).is_some()) {
                object[name] = text_of_member(&bytes, name).into();
            }
            object
        };
        let topic = self.topic.and_then(|name| object[name].as_str()).map(str::to_owned);
        let user = object["userId"].as_str().filter(|id| id.len() <= MAX_NAME_BYTES);
        // Beside a password it may be what someone has typed, and is logged only if it is a user's.
        let is_typed = object.get("credentialValue").is_some() && !self.is_watched;
        let typed = user.filter(|_| is_typed).map(str::to_owned);
        Span::current().record("user", user.filter(|_| !is_typed));
        let busy = |_| {
            ApiError::generic("too many requests are running")
                .with_status(StatusCode::SERVICE_UNAVAILABLE)
        };
        let permit = server.running.clone().try_acquire_owned().map_err(busy)?;
        let watched = object["userId"].as_str().filter(|_| self.is_watched).map(str::to_owned);
        let running = (self.start)(api.clone(), object)?;
        // In a task of its own, since hyper drops a handler whose client has gone.
        let work = async move {
            let _permit = permit;
            match watched {
                Some(id) => watching(&api, &id, running).await,
                None => running.await,
            }
        };
        let task = tokio::spawn(work.in_current_span());
        let answer = task.await.map_err(|_| ApiError::generic("the call has panicked"))?;
        match answer.as_ref().err().and_then(|error| error.object["code"].as_str()) {
            Some("USER_IDENTITY_NOT_FOUND") if is_typed => {
                Span::current().record("cause", FailureCause::UnknownUser.name());
            }
            None
            | Some("USER_IDENTITY_NOT_ACTIVE" | "CREDENTIAL_NOT_FOUND" | "CREDENTIAL_NOT_ACTIVE") =>
            {
                Span::current().record("user", typed);
            }
            Some(_) => {}
        }
        topic.iter().for_each(|topic| server.announce(topic));
        answer
    }

    fn admit(&self, caller: Option<&Caller>) -> Answer<()> {
        let Some(caller) = caller else {
            let why =
                format!("this needs `Authorization: Bearer` with the server's {ADMIN_VARIABLE}");
            return Err(ApiError::new("UNAUTHORIZED", why).with_status(StatusCode::UNAUTHORIZED));
        };
        if *caller != Caller::Admin && !self.is_for_helpdesk {
            let why = "a helpdesk's token can only list and remove factors";
            return Err(ApiError::new("FORBIDDEN", why).with_status(StatusCode::FORBIDDEN));
        }
        Ok(())
    }

    fn read_query(&self, query: &str) -> Value {
        let member = |(name, text): (String, String)| {
            let is_flag = self.request["properties"][&name]["type"][0] == "boolean";
            (name, text.parse().ok().filter(|_| is_flag).map_or(Value::String(text), Value::Bool))
        };
        Value::from_iter(url::form_urlencoded::parse(query.as_bytes()).into_owned().map(member))
    }
}

/// The `requestObject`. Java clients write a null for each member that they do not use.
fn unwrap_envelope(body: &[u8]) -> Answer<Value> {
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    let mut envelope: Value = authgraph_services::json::read(body)
        .map_err(|error| ApiError::invalid(format!("the body is not JSON: {error}")))?;
    match envelope.get_mut("requestObject").map(Value::take) {
        Some(Value::Object(mut members)) => {
            members.retain(|_, value| !value.is_null());
            Ok(members.into())
        }
        _ => Err(ApiError::violation("requestObject", "it must be an object")),
    }
}

fn text_of_member<'a>(body: &'a [u8], name: &str) -> Option<&'a str> {
    let member = |object: &'a str, name: &str| {
        let members: BTreeMap<String, &RawValue> = serde_json::from_str(object).ok()?;
        members.get(name).copied().map(RawValue::get)
    };
    let body = str::from_utf8(body).ok()?.trim_start_matches('\u{feff}');
    member(member(body, "requestObject")?, name)
}

fn violation(error: serde_path_to_error::Error<serde_json::Error>) -> ApiError {
    let (mut field, why) =
        (format!("requestObject.{}", error.path()), error.into_inner().to_string());
    field.truncate(field.trim_end_matches('.').len());
    if let Some(missing) = why.strip_prefix("missing field `") {
        return ApiError::violation(
            &format!("{field}.{}", missing.trim_end_matches('`')),
            "it is required",
        );
    }
    // What stands before that may quote a secret.
    match why.rsplit_once(", expected ") {
        Some((what, known)) if what.starts_with("unknown field") => {
            ApiError::violation(&field, &format!("it is not known; expected {known}"))
        }
        Some((_, expected)) => ApiError::violation(&field, &format!("expected {expected}")),
        None => ApiError::violation(&field, &why),
    }
}

fn unreadable(problem: Problem) -> ApiError {
    let (status, why) = match problem {
        Problem::TooLarge => (StatusCode::PAYLOAD_TOO_LARGE, "the body is larger than 64 KiB"),
        Problem::TooSlow => (StatusCode::REQUEST_TIMEOUT, "the body took too long"),
        _ => (StatusCode::BAD_REQUEST, "the body is cut off or wrongly chunked"),
    };
    ApiError::invalid(why).with_status(status)
}

fn respond(path: &str, answer: Answer<Value>) -> Response {
    let (status, object) = match &answer {
        Ok(object) => (StatusCode::OK, object),
        Err(error) => (error.status, &error.object),
    };
    let text = |member: &str| object[member].as_str();
    if status.is_server_error() {
        tracing::error!(path, cause = text("message"), "a management call failed");
    }
    let (user, result) = (text("userId"), text("authenticationResult").or(text("code")));
    tracing::info!(target: AUDIT, event = "management-call", path, status = status.as_u16(), user, result);
    match answer {
        Ok(Value::Null) => send(status, &json!({ "status": "OK" })),
        Ok(object) => send(status, &json!({ "status": "OK", "responseObject": object })),
        Err(error) => error.into_response(),
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        send(self.status, &json!({ "status": "ERROR", "responseObject": self.object }))
    }
}

fn send(status: StatusCode, envelope: &Value) -> Response {
    let json = [(header::CONTENT_TYPE, "application/json")];
    let mut response = (status, json, envelope.to_string()).into_response();
    if status == StatusCode::UNAUTHORIZED {
        response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
    }
    protect(response, INERT)
}
