//! What a step shows, and what is pressed there.

use std::time::Duration;

use authgraph_engine::class::{Autocomplete, ElementKind};
use authgraph_engine::dictionary::Phrase;
use authgraph_engine::expr::Text;
use authgraph_engine::run::{Context, GuiElement, Panel};
use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use sha2::{Digest, Sha256};

use crate::webflow::form::Reader;
use crate::webflow::operation::{Operation, Way};
use crate::webflow::phrases;
use crate::webflow::words::{BuiltIn, Method};

/// Names the operation and the step that a page was made for. What is sent from an older page,
/// as by a double click or from the tab of another payment, does nothing.
pub(in crate::webflow) const TICKET: &str = "ticket";

pub(super) const USERNAME: &str = "username";
pub(super) const PASSWORD: &str = "password";
pub(super) const CODE: &str = "code";
pub(super) const ACCOUNT: &str = "account";
pub(super) const ORGANIZATION: &str = "organization";

const CONFIRM: &str = "confirm";
const CANCEL: &str = "cancel";
const METHOD: &str = "method";
const WAY: &str = "way";
const RESEND: &str = "resend";
const OFFLINE: &str = "offline";
const RETRY: &str = "retry";
const RENAME: &str = "rename";

/// For a browser that has no WebSocket.
const POLL: Duration = Duration::from_secs(2);

/// A browser without JavaScript loads the page again, and so empties its field.
const POLL_WHILE_TYPING: Duration = Duration::from_secs(60);

/// What the user has asked for.
#[derive(Clone, PartialEq)]
pub(super) enum Press {
    Confirm,
    Cancel,
    Method(Method),
    Way(Way),
    Resend,
    Offline,
    Retry,
    Rename,
}

impl Press {
    pub(super) fn read(context: &Context<'_>, operation: &Operation) -> Option<Self> {
        if !context.is_submission() || context.input(TICKET) != Some(&ticket(context, operation)) {
            return None;
        }
        let has = |button| context.input(button).is_some();
        Some(match (context.input(METHOD), context.input(WAY)) {
            _ if has(CANCEL) => Self::Cancel,
            _ if has(RESEND) => Self::Resend,
            _ if has(OFFLINE) => Self::Offline,
            _ if has(RETRY) => Self::Retry,
            _ if has(RENAME) => Self::Rename,
            (Some(method), _) => Self::Method(method.to_owned().try_into().ok()?),
            (_, Some("code")) => Self::Way(Way::Code),
            (_, Some("token")) => Self::Way(Way::Token),
            (_, Some(_)) => return None,
            (None, None) => Self::Confirm,
        })
    }

    fn button(&self, label: &Phrase) -> GuiElement {
        let (name, value) = match self {
            Self::Confirm => (CONFIRM, CONFIRM),
            Self::Cancel => (CANCEL, CANCEL),
            Self::Resend => (RESEND, RESEND),
            Self::Offline => (OFFLINE, OFFLINE),
            Self::Retry => (RETRY, RETRY),
            Self::Rename => (RENAME, RENAME),
            Self::Method(method) => (METHOD, method.as_str()),
            Self::Way(Way::Code) => (WAY, "code"),
            Self::Way(Way::Token) => (WAY, "token"),
        };
        GuiElement::new(ElementKind::Button, name, key(label), Text::authored(value))
    }
}

/// A step's part of its page.
#[derive(Default)]
#[must_use]
pub(super) struct Page {
    elements: Vec<GuiElement>,
    waits: bool,
}

impl Page {
    /// For a step that cannot go on until the Data Adapter answers.
    pub(super) fn outage() -> Self {
        Self::default().alert(&phrases::OUTAGE).button(&Press::Retry, &phrases::RETRY)
    }

    /// Puts `self` after what `first` shows.
    pub(super) fn after(self, first: Self) -> Self {
        Self { waits: self.waits, ..first.with(self.elements) }
    }

    pub(super) fn takes_a_guess(&self) -> bool {
        self.elements.iter().any(|element| [PASSWORD, CODE].contains(&element.name.as_str()))
    }

    pub(super) fn alert(self, phrase: &Phrase) -> Self {
        self.with([GuiElement::new(ElementKind::Error, "alert", key(phrase), Text::default())])
    }

    pub(super) fn with(mut self, elements: impl IntoIterator<Item = GuiElement>) -> Self {
        self.elements.extend(elements);
        self
    }

    pub(super) fn info(self, phrase: &Phrase) -> Self {
        self.with([GuiElement::new(ElementKind::Info, "info", key(phrase), Text::default())])
    }

    pub(super) fn detail(self, label: &Phrase, value: &str) -> Self {
        let value = Text::substituted(value);
        self.with([GuiElement::new(ElementKind::Detail, label.key(), key(label), value)])
    }

    pub(super) fn field(self, name: &str, label: &Phrase, value: &str) -> Self {
        let (kind, hint, length) = match name {
            PASSWORD => (ElementKind::Password, Autocomplete::CurrentPassword, 1024),
            USERNAME => (ElementKind::Text, Autocomplete::Username, 255),
            _ => (ElementKind::Text, Autocomplete::OneTimeCode, 32),
        };
        let mut field = GuiElement::new(kind, name, key(label), Text::substituted(value));
        (field.required, field.autocomplete, field.length) = (true, Some(hint), Some(length));
        field.numeric = name == CODE;
        self.with([field])
    }

    pub(super) fn button(self, press: &Press, label: &Phrase) -> Self {
        self.with([press.button(label)])
    }

    /// A button for each of these methods. `method.NAME` in the dictionary labels one.
    pub(super) fn methods(self, context: &Context<'_>, methods: &[Method]) -> Self {
        self.with(methods.iter().map(|method| {
            let label = match BuiltIn::from_name(method.as_str()) {
                Some(BuiltIn::MobileToken) => &phrases::USE_TOKEN,
                Some(BuiltIn::SmsKey | BuiltIn::OtpCode) => &phrases::USE_CODE,
                Some(BuiltIn::Password) => &phrases::USE_PASSWORD,
                _ => &phrases::USE_OTHER,
            };
            let mut button = Press::Method(method.clone()).button(label);
            let own = Text::authored(format!("method.{method}"));
            if context.translate(&own).as_str() != own.as_str() {
                button.label = own;
            }
            button
        }))
    }

    /// Makes the page ask until the phone has answered.
    pub(super) fn waiting(self) -> Self {
        Self { waits: true, ..self }
    }

    /// Adds what every page has. Only a known user sees what the operation is about.
    pub(super) fn finish(mut self, context: &Context<'_>, operation: &Operation) -> Panel {
        let interval = if self.takes_a_guess() { POLL_WHILE_TYPING } else { POLL };
        if self.waits {
            // The engine names no main button on a page that waits.
            self.elements.iter_mut().for_each(|own| own.primary = own.name == CONFIRM);
        }
        let reader = Reader { form: &operation.form, context };
        let is_known = context.user().is_some();
        let title = match reader.title().filter(|_| is_known) {
            Some(title) => Text::substituted(title),
            None => key(if is_known { &phrases::TITLE } else { &phrases::SIGN_IN }),
        };
        let ticket = Text::authored(ticket(context, operation));
        let panel = Panel::default()
            .once()
            .title(title)
            .elements(if is_known { reader.details() } else { Vec::new() })
            .elements([GuiElement::new(ElementKind::Hidden, TICKET, Text::default(), ticket)])
            .elements(self.elements)
            .elements([Press::Cancel.button(&phrases::CANCEL)]);
        if self.waits { panel.refresh(interval).live() } else { panel }
    }
}

/// A page that only loads itself again.
pub(super) fn moment() -> Panel {
    Panel::default().refresh(POLL)
}

pub(super) fn key(phrase: &Phrase) -> Text {
    Text::authored(phrase.key())
}

/// The id of the operation that a ticket was made for, which the browser can have changed.
pub(in crate::webflow) fn operation_of(ticket: &str) -> Option<&str> {
    ticket.split_once('.').map(|(_, id)| id)
}

fn ticket(context: &Context<'_>, operation: &Operation) -> String {
    let Operation { id, binding, history, reviewed, pending, .. } = operation;
    let name = (pending.claim.is_some(), pending.corrections);
    let stage = (context.state_name(), binding, history.len(), reviewed, name);
    format!("{}.{id}", BASE64_URL_SAFE_NO_PAD.encode(&Sha256::digest(format!("{stage:?}"))[..16]))
}
