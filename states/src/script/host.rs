//! The request, as a script sees it.

use std::borrow::Cow;
use std::collections::BTreeMap;

use authgraph_engine::expr::{Scope, Variables};
use authgraph_engine::run::Context;
use authgraph_engine::script::{Host, LogLevel};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::shared_hash::time_zone;

/// The start of each JWT.
const TOKEN_START: &str = "eyJ";
const MASK: &str = "***";

pub(super) struct RequestHost<'a> {
    pub(super) context: &'a Context<'a>,
    pub(super) parameters: BTreeMap<String, String>,
    /// The values of the parameters that came from secrets.
    pub(super) secrets: Vec<&'a str>,
}

impl RequestHost<'_> {
    /// Scripts are fond of logging all that they see. This keeps out what we know to be secret.
    fn masked(&self, message: &str) -> String {
        let mut secrets = [self.context.secrets(), self.secrets.clone()].concat();
        secrets.retain(|secret| !secret.is_empty());
        secrets.sort_by_key(|secret| std::cmp::Reverse(secret.len()));
        let message =
            secrets.iter().fold(message.to_owned(), |text, secret| text.replace(secret, MASK));
        let is_in_token =
            |character: char| character.is_ascii_alphanumeric() || "-_.".contains(character);
        let mut pieces = message.split(TOKEN_START);
        let start = pieces.next().unwrap_or_default().to_owned();
        pieces.fold(start, |text, rest| {
            let mask = if text.ends_with(MASK) { "" } else { MASK };
            text + mask + rest.trim_start_matches(is_in_token)
        })
    }
}

impl Variables for RequestHost<'_> {
    fn get(&self, scope: Scope, name: &str) -> Option<Cow<'_, str>> {
        self.context.variables().get(scope, name)
    }
}

impl Host for RequestHost<'_> {
    fn names(&self, scope: Scope) -> Vec<String> {
        self.context.variable_names(scope)
    }

    fn stored(&self, name: &str) -> Option<&serde_json::Value> {
        self.context.structure(name)
    }

    fn parameters(&self) -> &BTreeMap<String, String> {
        &self.parameters
    }

    fn now(&self) -> Timestamp {
        self.context.now()
    }

    fn time_zone(&self, name: &str) -> Option<TimeZone> {
        time_zone(name).ok()
    }

    fn log(&self, level: LogLevel, message: &str) {
        let state = self.context.state_name();
        match level {
            LogLevel::Trace => tracing::trace!(state, text = self.masked(message), "a script says"),
            LogLevel::Debug => tracing::debug!(state, text = self.masked(message), "a script says"),
            LogLevel::Info => tracing::info!(state, text = self.masked(message), "a script says"),
            LogLevel::Warn => tracing::warn!(state, text = self.masked(message), "a script says"),
            LogLevel::Error => tracing::error!(state, text = self.masked(message), "a script says"),
        }
    }
}
