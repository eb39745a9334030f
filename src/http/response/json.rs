//! Replies and problems as JSON. Its texts are plain: a client encodes them for its own screen.

use authgraph_engine::class::Autocomplete;
use authgraph_engine::dictionary::{Texts, phrases};
use authgraph_engine::flow::Status;
use authgraph_engine::run::{Ending, GuiElement, Reply};
use axum::response::{IntoResponse, Response};
use http::{HeaderValue, StatusCode, header};
use serde_json::{Value, json};

use super::problem::Explanation;
use super::{Onward, headers};

pub(crate) fn reply(reply: &Reply, onward: &Onward<'_>, texts: Texts<'_>) -> Response {
    let status = reply.ending.status();
    let mut body = json!({ "status": status });
    if status == Status::Done {
        let principal = reply.principal.as_ref().filter(|_| reply.ending == Ending::Login);
        body["user"] = json!(principal.map(|principal| &principal.user));
        body["level"] = json!(principal.and_then(|principal| principal.levels.current()));
        body["redirect"] = Value::Null;
    } else {
        let gui = &reply.gui;
        let elements: Vec<_> = gui.elements.iter().map(element).collect();
        body["gui"] =
            json!({ "name": gui.name, "label": gui.label.as_str(), "elements": elements });
        if let Some(interval) = gui.refresh {
            body["gui"]["refresh"] = json!(interval.as_secs().max(1));
        }
    }
    // A step-up can be done and yet fall short of what the page asks for.
    let has_failed = status != Status::Done || reply.http_status == Some(StatusCode::FORBIDDEN);
    if reply.stale {
        let message = texts.phrase(&phrases::STALE_SESSION);
        body["error"] = json!({ "reason": "stale-session", "message": message.as_str() });
    } else if let Some(error) = reply.error.as_ref().filter(|_| has_failed) {
        body["error"] = json!({ "code": error.code, "message": error.message.as_str() });
    }
    match onward {
        Onward::Stay => {}
        Onward::Redirect(address) => body["redirect"] = json!(address),
        Onward::Post(address, fields) => {
            let fields: Value = fields.iter().cloned().collect();
            body["transfer"] = json!({ "destination": address, "fields": fields });
        }
    }
    respond(&body)
}

pub(crate) fn problem(explanation: &Explanation, texts: Texts<'_>) -> Response {
    let error = json!({
        "reason": explanation.reason,
        "message": texts.phrase(explanation.message).as_str(),
        "detail": explanation.detail,
    });
    respond(&json!({ "status": Status::Error, "error": error }))
}

fn element(element: &GuiElement) -> Value {
    let mut shown = json!({
        "name": element.name,
        "type": element.kind,
        "label": element.label.as_str(),
        "value": element.value.as_str(),
    });
    let group = element.group.as_ref();
    let extras = [
        ("required", element.required.then_some(Value::Bool(true))),
        ("invalid", element.invalid.then_some(Value::Bool(true))),
        ("length", element.length.filter(|_| element.kind.is_field()).map(Value::from)),
        ("autocomplete", element.autocomplete.map(Autocomplete::name).map(Value::from)),
        ("group", group.map(|group| json!({ "name": group.name, "label": group.label.as_str() }))),
    ];
    for (name, value) in extras {
        if let Some(value) = value {
            shown[name] = value;
        }
    }
    shown
}

pub(crate) fn respond(body: &Value) -> Response {
    let content_type = [(header::CONTENT_TYPE, HeaderValue::from_static("application/json"))];
    headers::protect((content_type, body.to_string()).into_response(), headers::INERT)
}
