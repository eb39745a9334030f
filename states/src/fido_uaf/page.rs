//! The exchange with a browser: a button dispatches, and a GET only looks.

use std::time::Duration;

use authgraph_engine::run::{Answer, Context, Fault, Outcome};
use authgraph_engine::store::{Key, spend};
use base64::Engine as _;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD};
use http::StatusCode;
use serde_json::Value;

use super::api::{Device, FinalStatus, ServiceError};
use super::memory::{Handover, Memory, Pending, Screen};
use super::order::Route;
use super::panels::{self, BACK, DEVICE, RENAME, SEND, TICKET};
use super::state::{FidoState, undispatched};
use super::subject::{Naming, Subject, is_callers_choice, trimmed};
use super::trouble::Trouble;
use super::{DISPATCH_FAILED, FAILED, LINK, QR_CODE, may_push, phrases};

/// How long a page that is sent a second time is recognised.
const TICKET_MEMORY: Duration = Duration::from_secs(3600);

/// The longest QR code or link, which must fit into the session.
const MAX_HANDOVER_BYTES: usize = 32 << 10;

/// Whether the request comes from our page, or from a browser that is to get it.
pub(super) fn is_wanted(context: &Context<'_>) -> bool {
    let request = context.request();
    let names = |header, word| {
        request.header(header).is_some_and(|all| all.to_ascii_lowercase().contains(word))
    };
    request.is_probe()
        || [SEND, BACK, RENAME].into_iter().any(|button| pressed(context, button).is_some())
        || names("accept", "text/html") && !names("content-type", "json")
}

pub(super) async fn serve(
    state: &FidoState,
    context: &mut Context<'_>,
    memory: &mut Memory,
) -> Result<Outcome, Trouble> {
    if context.request().is_probe() {
        let status = probe(state, context, memory).await;
        return Ok(Outcome::respond().with_answer(Answer::new(status)));
    }
    if let Some(dispatcher) = pressed(context, SEND).map(str::to_owned) {
        if is_first_press(context).await? {
            return send(state, context, memory, dispatcher).await;
        }
    } else if pressed(context, RENAME).is_some() {
        (memory.pending, memory.username) = (None, None);
    } else if pressed(context, BACK).is_some() {
        memory.pending = None;
    }
    let Some(mut pending) = memory.pending.take_if(|pending| pending.screen.is_some()) else {
        offer(state, context, memory).await?;
        return Ok(Outcome::respond());
    };
    learn(state, context, &mut pending).await?;
    let Some(verdict) = pending.verdict.take() else {
        return wait(state, context, memory, pending);
    };
    let stays = match verdict {
        FinalStatus::Succeeded { .. } => false,
        FinalStatus::Declined | FinalStatus::TimedOut => !context.is_wired(FAILED)?,
        FinalStatus::Unknown => true,
    };
    let outcome = pending.settle(state, context, verdict).await?;
    if stays {
        offer(state, context, memory).await?;
    }
    Ok(outcome)
}

/// Shows what the user can start with.
pub(super) async fn offer(
    state: &FidoState,
    context: &mut Context<'_>,
    memory: &mut Memory,
) -> Result<(), Trouble> {
    let subject = state.spelled(context, state.naming.resolve(context, memory)?).await?;
    let devices = devices(state, context, &subject).await?;
    let name_field = state.naming.field(context);
    let panel = match (&subject, name_field) {
        (Subject::Awaited, Some(field)) => panels::name(field),
        (Subject::Named(_) | Subject::Awaited, field) if devices.is_empty() => {
            panels::no_device(field.is_some())
        }
        (_, field) => {
            let chosen = context.input(DEVICE);
            panels::choice(&devices, chosen, &dispatchers(state, context)?, field.is_some())?
        }
    };
    context.show(panel);
    Ok(())
}

/// A probe gives no result, since nobody would see the page that follows it. The reload meets
/// an error again, if it lasts.
async fn probe(state: &FidoState, context: &Context<'_>, memory: &mut Memory) -> StatusCode {
    if let Some(pending) = memory.pending.as_mut().filter(|pending| pending.screen.is_some())
        && learn(state, context, pending).await.is_ok()
        && pending.verdict.is_none()
    {
        return StatusCode::NO_CONTENT;
    }
    StatusCode::RESET_CONTENT
}

/// Keeps the verdict, as nevisFIDO may give it only once.
async fn learn(
    state: &FidoState,
    context: &Context<'_>,
    pending: &mut Pending,
) -> Result<(), ServiceError> {
    if pending.verdict.is_none() || pending.expires < context.now() {
        pending.verdict = state.status(context, pending).await?.meaning;
    }
    Ok(())
}

async fn send(
    state: &FidoState,
    context: &mut Context<'_>,
    memory: &mut Memory,
    asked: String,
) -> Result<Outcome, Trouble> {
    memory.pending = None;
    let subject = state.spelled(context, state.naming.resolve(context, memory)?).await?;
    let devices = devices(state, context, &subject).await?;
    let device = match (context.input(DEVICE), devices.as_slice()) {
        (None, [only]) => Some(only),
        (id, _) => devices.iter().find(|device| Some(device.id.as_str()) == id),
    };
    // A state that another has fallen back to may know only another way.
    let offered = dispatchers(state, context)?;
    let dispatcher = offered.iter().find(|name| **name == asked).or(offered.first());
    let dispatcher = dispatcher.map_or("", String::as_str);
    let dispatch = match (&subject, device) {
        (Subject::Anyone, _) => {
            state.dispatch(context, Route { recipient: None, dispatcher }).await?
        }
        (Subject::Named(name), Some(device)) => {
            state.dispatch(context, Route { recipient: Some((name, device)), dispatcher }).await?
        }
        _ => undispatched(context, "dispatchTargetNotFound", &phrases::NOT_SENT),
    };
    let Some(mut pending) = dispatch.meaning else {
        if !context.is_wired(DISPATCH_FAILED)? {
            offer(state, context, memory).await?;
        }
        return Ok(Outcome::result(DISPATCH_FAILED));
    };
    pending.screen = Some(Screen {
        device: device.cloned(),
        has_other_devices: devices.len() > 1,
        handover: handover(&dispatch.body["dispatcherInformation"])?,
        number: dispatch.body["channelLinking"]["content"].as_str().map(str::to_owned),
    });
    context.clear_error();
    wait(state, context, memory, pending)
}

fn wait(
    state: &FidoState,
    context: &mut Context<'_>,
    memory: &mut Memory,
    pending: Pending,
) -> Result<Outcome, Trouble> {
    if let Some(screen) = &pending.screen {
        let panel = panels::waiting(screen, &dispatchers(state, context)?)?;
        context.show(panel);
    }
    memory.pending = Some(pending);
    Ok(Outcome::respond())
}

/// The user's devices, or the one of them that the flow has chosen.
async fn devices(
    state: &FidoState,
    context: &Context<'_>,
    subject: &Subject,
) -> Result<Vec<Device>, Trouble> {
    let Subject::Named(name) = subject else { return Ok(Vec::new()) };
    let mut devices = state.service.devices(name.as_str()).await?.meaning;
    let target = trimmed(context, &state.target)?;
    if !target.is_empty() && !is_callers_choice(&state.target) {
        devices.retain(|device| device.id == target);
    }
    Ok(devices)
}

/// The dispatchers that the page has buttons for. An empty name is the device's own.
fn dispatchers(state: &FidoState, context: &Context<'_>) -> Result<Vec<String>, Fault> {
    if !is_callers_choice(&state.dispatcher) {
        return Ok(vec![trimmed(context, &state.dispatcher)?]);
    }
    let has_device = !matches!(state.naming, Naming::Usernameless);
    let usable = state.page_dispatchers.iter().filter(|name| has_device || !may_push(name));
    Ok(usable.map(|&name| name.to_owned()).collect())
}

fn handover(information: &Value) -> Result<Handover, ServiceError> {
    let content = information["response"].as_str().filter(|text| text.len() <= MAX_HANDOVER_BYTES);
    let handover = match information["name"].as_str() {
        Some(QR_CODE) => content.and_then(data_url).map(Handover::QrCode),
        Some(LINK) => content.map(|link| Handover::Link(link.to_owned())),
        _ => Some(Handover::Push),
    };
    handover.ok_or(ServiceError::Malformed("has no QR code or link that a page can show"))
}

/// Takes either alphabet of base64, with or without padding.
fn data_url(encoded: &str) -> Option<String> {
    let encoded = encoded.trim_end_matches('=').replace('+', "-").replace('/', "_");
    let png = BASE64_URL_SAFE_NO_PAD.decode(encoded).ok()?;
    png.starts_with(b"\x89PNG")
        .then(|| format!("data:image/png;base64,{}", BASE64_STANDARD.encode(png)))
}

/// A reload or a double click sends the same ticket again.
async fn is_first_press(context: &Context<'_>) -> Result<bool, Fault> {
    let Some(ticket) = context.input(TICKET) else { return Ok(true) };
    let key = Key::hashed("fido-ticket", &[context.state_name().as_bytes(), ticket.as_bytes()]);
    Ok(spend(context.store(), &key, TICKET_MEMORY, context.now()).await?)
}

fn pressed<'a>(context: &'a Context<'_>, button: &str) -> Option<&'a str> {
    context.input(button).filter(|_| context.is_submission())
}
