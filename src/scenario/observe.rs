//! What came of a step, in the shape of an expectation.

use std::collections::BTreeMap;

use authgraph_engine::flow::{Graph, Status};
use authgraph_engine::run::{
    AccessDecision, Destination, Ending, Gui, GuiElement, Principal, Refusal, Reply, Transfer,
};
use authgraph_states::tan::Message;
use http::{HeaderMap, Request, StatusCode};
use serde_json::{Value, json};

/// A scenario expects `DONE`, and not which case of that it was.
pub(super) fn name_plainly(reply: &mut Reply, graph: &Graph) {
    for step in &mut reply.path {
        if let (Some(node), Some(result)) = (graph.node(&step.state), &mut step.result) {
            *result = node.description.plain_result(result).to_owned();
        }
    }
}

pub(super) fn reply(reply: &Reply) -> Value {
    let status = reply.ending.status();
    let is_refused = reply.stale || reply.ending == Ending::Error;
    let usual = if is_refused { StatusCode::UNAUTHORIZED } else { StatusCode::OK };
    let of_page = reply.http_status.filter(|_| !reply.stale).unwrap_or(usual);
    let redirect = match &reply.transfer {
        Some(Transfer::Redirect(to) | Transfer::Form(to, _)) => match to {
            Destination::Fixed(address) | Destination::Chosen(address) => Some(address),
        },
        _ => reply.return_to.as_ref().filter(|_| status == Status::Done),
    };
    let path = reply.path.iter().map(|step| json!({ "state": step.state, "result": step.result }));
    let error = reply.error.as_ref();
    let answer = reply.answer.as_ref();
    let seen = json!({
        "status": status,
        "state": reply.path.last().map(|step| &step.state),
        "result": reply.path.iter().rev().find_map(|step| step.result.as_ref()),
        "path": path.collect::<Value>(),
        "form": answer.is_none().then(|| form(&reply.gui)),
        "error": error.map(|own| json!({ "code": own.code, "message": own.message.as_str() })),
        "stale": reply.stale,
        "redirect": redirect,
        "httpStatus": answer.map_or(of_page, |answer| answer.status).as_u16(),
        "answer": answer.map(|own| {
            merge(json!({ "status": own.status.as_u16() }), content(&own.headers, &own.body))
        }),
    });
    merge(seen, principal(reply.principal.as_ref()))
}

pub(super) fn refusal(refusal: &Refusal) -> Value {
    let reason = match refusal {
        Refusal::CrossOrigin => "cross-origin",
        Refusal::NoEntry | Refusal::UnknownDomain => "no-entry",
        _ => "unavailable",
    };
    json!({ "status": "refused", "reason": reason })
}

pub(super) fn decision(decision: &AccessDecision) -> Value {
    match decision {
        AccessDecision::Allowed(who) => merge(json!({ "status": "allowed" }), principal(Some(who))),
        AccessDecision::Denied(method) => {
            merge(json!({ "status": "denied", "needs": method }), principal(None))
        }
    }
}

pub(super) fn message(message: &Message) -> Value {
    json!({
        "to": message.recipient,
        "from": message.sender,
        "channel": message.channel,
        "subject": message.subject,
        "text": message.text.as_str(),
        "code": Some(&message.code).filter(|code| !code.is_empty()),
        "link": message.link,
    })
}

pub(super) fn call(request: &Request<Vec<u8>>) -> Value {
    let to = format!("{} {}", request.method(), request.uri().path());
    let head = json!({ "to": to, "url": request.uri().to_string() });
    merge(head, content(request.headers(), request.body()))
}

/// A reply in one line: `Password -ok-> Tan: AUTH_CONTINUE`.
pub(super) fn story(reply: &Reply) -> String {
    let mut story = String::new();
    for step in &reply.path {
        story += &step.state;
        match (&step.result, step.transition) {
            (Some(result), Some(_)) => story += &format!(" -{result}-> "),
            (Some(result), None) => story += &format!(" (`{result}`, not wired)"),
            (None, _) => {}
        }
    }
    let error = reply.error.as_ref();
    let error = error.map(|error| format!(", error {}: {}", error.code, error.message.as_str()));
    format!("{}: {}{}", story.trim_end(), reply.ending.status(), error.unwrap_or_default())
}

fn principal(who: Option<&Principal>) -> Value {
    json!({
        "user": who.map(|who| &who.user),
        "level": who.and_then(|who| who.levels.current()),
        "roles": who.map(|who| &who.roles),
        "factors": who.map(|who| who.factors),
    })
}

fn form(gui: &Gui) -> Value {
    let names = |is_listed: fn(&GuiElement) -> bool| {
        let listed = gui.elements.iter().filter(|element| is_listed(element));
        listed.map(|element| element.name.as_str()).collect::<Vec<_>>()
    };
    let texts = |text: fn(&GuiElement) -> &str| {
        joined(gui.elements.iter().map(|element| (element.name.as_str(), text(element).into())))
    };
    json!({
        "name": gui.name,
        "label": gui.label.as_str(),
        "fields": names(|element| element.kind.is_field()),
        "buttons": names(|element| element.kind.is_button()),
        "invalid": names(|element| element.invalid),
        "labels": texts(|element| element.label.as_str()),
        "values": texts(|element| element.value.as_str()),
    })
}

fn content(headers: &HeaderMap, body: &[u8]) -> Value {
    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    json!({
        "headers": joined(headers.iter().map(|(name, own)| (name.as_str(), text(own.as_bytes())))),
        "body": text(body),
        "json": authgraph_services::json::read::<Value>(body).ok(),
    })
}

/// The texts by name. Those that share a name are joined by commas.
fn joined<'a>(texts: impl Iterator<Item = (&'a str, String)>) -> BTreeMap<&'a str, String> {
    let mut all: BTreeMap<_, Vec<_>> = BTreeMap::new();
    texts.for_each(|(name, text)| all.entry(name).or_default().push(text));
    all.into_iter().map(|(name, texts)| (name, texts.join(","))).collect()
}

fn merge(mut object: Value, more: Value) -> Value {
    if let (Value::Object(object), Value::Object(more)) = (&mut object, more) {
        object.extend(more);
    }
    object
}
