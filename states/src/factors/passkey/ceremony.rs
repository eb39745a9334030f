//! One exchange with the browser: options go out in a hidden field, and a response comes back.

use std::time::Duration;

use authgraph_engine::class::ElementKind;
use authgraph_engine::dictionary::Phrase;
use authgraph_engine::run::{Context, Fault, Panel, last_error, later};
use jiff::Timestamp;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::PasskeyError;
use super::party::LIFETIME;
use crate::factors::page::{element, hidden, submitted};
use crate::factors::phrases;

/// The hidden element that holds `{"create": OPTIONS}` or `{"get": OPTIONS}`. A page that has it
/// needs the script that passes them to the browser. If it is empty, a POST fills it.
pub const PASSKEY_OPTIONS: &str = "passkey.options";

const RESPONSE: &str = "passkey.response";

/// The button. It is sent only if there is no response, with the name of the browser's error.
const START: &str = "passkey.start";

#[derive(Serialize, Deserialize)]
struct Challenge<S> {
    state: S,
    expires: Timestamp,
    /// What the page was given, so that another tab gets the same and voids nothing.
    #[serde(default)]
    options: String,
}

/// With less time left, a page gets a new challenge.
const TIME_TO_ANSWER: Duration = Duration::from_secs(60);

/// The texts of a page.
pub(super) struct Wording {
    pub(super) text: &'static Phrase,
    pub(super) button: &'static Phrase,
}

/// Shows the page, with the challenge that is pending or else with the one just `started`.
pub(super) fn offer<S: Serialize>(
    context: &mut Context<'_>,
    wording: &Wording,
    started: Option<(Value, S)>,
) -> Result<(), Fault> {
    let mut written = String::new();
    let is_usable = |pending: &Challenge<IgnoredAny>| {
        !pending.options.is_empty() && later(context.now(), TIME_TO_ANSWER) < pending.expires
    };
    if let Some(pending) = context.memory()?.filter(is_usable) {
        written = pending.options;
    } else if let Some((options, state)) = started {
        written = options.to_string();
        let expires = later(context.now(), LIFETIME);
        context.remember(&Challenge { state, expires, options: written.clone() })?;
    }
    context.show(Panel::default().elements([
        element(ElementKind::Info, "passkey.info", wording.text, ""),
        hidden(PASSKEY_OPTIONS, &written),
        hidden(RESPONSE, ""),
        element(ElementKind::Submit, START, wording.button, ""),
    ]));
    Ok(())
}

/// The browser's response with the challenge that it answers, which is spent by this.
/// If the browser gave up or came too late, the page will say so.
pub(super) fn take_response<S: DeserializeOwned>(
    context: &mut Context<'_>,
) -> Result<Option<(String, S)>, Fault> {
    let response = submitted(context, RESPONSE);
    let gave_up = context.input(START).filter(|_| context.is_submission()).map(str::to_owned);
    if response.is_none() && gave_up.is_none() {
        return Ok(None);
    }
    let challenge = context.memory::<Challenge<S>>()?;
    context.forget();
    let problem = match (response, challenge, gave_up.as_deref()) {
        (Some(response), Some(own), _) if context.now() < own.expires => {
            return Ok(Some((response, own.state)));
        }
        (None, _, Some("InvalidStateError")) => &phrases::PASSKEY_KNOWN,
        // A response without a challenge was meant for the state before, if there was one.
        (Some(_), None, _) if !context.is_first_state() => return Ok(None),
        _ => &phrases::PASSKEY_UNFINISHED,
    };
    context.set_error(last_error::WRONG_INPUT, problem.key());
    Ok(None)
}

/// The user learns only that it failed, and the log why.
pub(super) fn refuse(context: &mut Context<'_>, why: &PasskeyError) {
    tracing::info!(state = context.state_name(), cause = why.to_string(), "a passkey was refused");
    context.set_error(last_error::WRONG_INPUT, phrases::PASSKEY_REFUSED.key());
}
