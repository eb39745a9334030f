//! nevisAuth's JSON exchange: list the targets, dispatch a token, ask for the status.

use authgraph_engine::run::{Answer, Context, Evidence, Outcome};
use http::{HeaderValue, StatusCode};
use serde_json::Value;

use super::api::{Relayed, no_devices};
use super::memory::{Memory, Pending};
use super::order::Route;
use super::phrases;
use super::state::{Dispatch, FidoState, undispatched, unknown};
use super::subject::{Subject, trimmed};
use super::trouble::Trouble;

pub(super) async fn serve(
    state: &FidoState,
    context: &mut Context<'_>,
    memory: &mut Memory,
    polled_id: Option<String>,
) -> Result<Outcome, Trouble> {
    let (outcome, body) = match polled_id {
        Some(id) => status(state, context, memory, &id).await?,
        None => begin(state, context, memory).await?,
    };
    let json = HeaderValue::from_static("application/json");
    Ok(outcome.with_answer(Answer::new(StatusCode::OK).body(json, body.to_string())))
}

/// nevisFIDO hears only of the id that this state stored for this session.
async fn status(
    state: &FidoState,
    context: &mut Context<'_>,
    memory: &mut Memory,
    id: &str,
) -> Result<(Outcome, Value), Trouble> {
    let is_meant =
        |pending: &mut Pending| Evidence::compare(pending.id.as_bytes(), id.as_bytes()).is_some();
    let Some(pending) = memory.pending.take_if(is_meant) else {
        return Ok((Outcome::respond(), unknown()));
    };
    let Relayed { meaning, body } = state.status(context, &pending).await?;
    let Some(verdict) = meaning else {
        memory.pending = Some(pending);
        return Ok((Outcome::respond(), body));
    };
    Ok((pending.settle(state, context, verdict).await?, body))
}

/// A POST without an id starts anew. A GET only lists the targets.
async fn begin(
    state: &FidoState,
    context: &mut Context<'_>,
    memory: &mut Memory,
) -> Result<(Outcome, Value), Trouble> {
    if context.is_submission() {
        memory.pending = None;
    }
    let subject = state.spelled(context, state.naming.resolve_anew(context, memory)?).await?;
    let target = trimmed(context, &state.target)?;
    let dispatcher = &trimmed(context, &state.dispatcher)?;
    let devices = match &subject {
        Subject::Named(name) => state.service.devices(name.as_str()).await?,
        Subject::Anyone | Subject::Awaited => Relayed { meaning: Vec::new(), body: no_devices() },
    };
    let device = devices.meaning.iter().find(|device| device.id == target);
    let dispatch: Dispatch = match (&subject, device) {
        _ if !context.is_submission() => return Ok((Outcome::respond(), devices.body)),
        (Subject::Anyone, _) if target.is_empty() && !dispatcher.is_empty() => {
            state.dispatch(context, Route { recipient: None, dispatcher }).await?
        }
        _ if target.is_empty() => return Ok((Outcome::respond(), devices.body)),
        (Subject::Named(name), Some(device)) => {
            state.dispatch(context, Route { recipient: Some((name, device)), dispatcher }).await?
        }
        _ => undispatched(context, "dispatchTargetNotFound", &phrases::NOT_SENT),
    };
    let outcome = dispatch.outcome();
    memory.pending = dispatch.meaning;
    Ok((outcome, dispatch.body))
}
