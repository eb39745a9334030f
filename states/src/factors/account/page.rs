//! The pages of the `account` class: the overview, and its two questions.

use std::cmp::Reverse;

use authgraph_engine::class::{Autocomplete, ElementKind};
use authgraph_engine::dictionary::Phrase;
use authgraph_engine::expr::Text;
use authgraph_engine::run::{Context, GuiElement, GuiGroup, Panel, SessionSummary};
use authgraph_services::identity::{FactorId, FactorName, FactorSummary, SecondFactor};
use jiff::Timestamp;

use super::{CONFIRM, END_OTHERS, END_SESSION, NAME, REMOVE, RENAME, SAVE, phrases};
use crate::factors::page::{element, info, with_arguments};

/// How many sessions are listed, of those that were used last.
const MAX_SESSIONS: usize = 20;

/// The button that leaves a question. The state shows the overview for whatever it does not know.
const BACK: &str = "back";

/// All that the overview shows.
pub(super) struct Overview {
    /// What has just been done.
    pub(super) message: Option<&'static Phrase>,
    pub(super) factors: Vec<FactorSummary>,
    pub(super) this_browser: Option<FactorId>,
    pub(super) sessions: Vec<SessionSummary>,
    pub(super) this_session: Option<String>,
}

impl Overview {
    pub(super) fn panel(&self, context: &Context<'_>) -> Panel {
        let mut elements = Vec::from_iter(self.message.map(|done| text("account.status", done)));
        let (browsers, mut others): (Vec<_>, Vec<_>) =
            self.factors.iter().partition(|factor| factor.kind == SecondFactor::Device);
        others.sort_by_key(|factor| factor.kind != SecondFactor::Passkey);

        elements.push(text("heading.factors", &phrases::FACTORS));
        if others.is_empty() {
            elements.push(text("account.empty", &phrases::NO_FACTORS));
        }
        elements.extend(others.iter().flat_map(|factor| self.factor(context, factor)));
        if !browsers.is_empty() {
            elements.push(text("heading.browsers", &phrases::BROWSERS));
            elements.extend(browsers.iter().flat_map(|browser| self.factor(context, browser)));
        }
        let sessions = self.logins();
        if !sessions.is_empty() {
            elements.push(text("heading.sessions", &phrases::SESSIONS));
        }
        elements.extend(sessions.iter().flat_map(|session| self.session(context, session)));
        if sessions.iter().any(|session| !self.is_this(session)) {
            let button = element(ElementKind::Button, END_OTHERS, &phrases::END_OTHERS, "");
            elements.extend(grouped("account.others", Text::default(), [button]));
        }
        Panel::default().elements(elements)
    }

    fn factor(&self, context: &Context<'_>, factor: &FactorSummary) -> Vec<GuiElement> {
        let id = factor.id.to_string();
        let is_this = self.this_browser == Some(factor.id);
        let badge = is_this.then(|| text("account.current", &phrases::THIS_BROWSER));
        let members = [
            info("account.facts", facts(context, factor)),
            element(ElementKind::Button, RENAME, &phrases::RENAME, &id),
            element(ElementKind::Button, REMOVE, &phrases::REMOVE, &id),
        ];
        grouped(&format!("item.{id}"), title(context, factor), badge.into_iter().chain(members))
    }

    /// One entry for each session with a login, in whichever domains: this one, and then the latest.
    fn logins(&self) -> Vec<&SessionSummary> {
        let mut all = Vec::from_iter(self.sessions.iter().filter(|session| session.is_logged_in));
        all.sort_by_key(|session| (!self.is_this(session), Reverse(session.seen)));
        let mut listed = Vec::<&SessionSummary>::new();
        for session in all {
            if listed.len() < MAX_SESSIONS && listed.iter().all(|other| other.id != session.id) {
                listed.push(session);
            }
        }
        listed
    }

    fn is_this(&self, session: &SessionSummary) -> bool {
        self.this_session.as_ref() == Some(&session.id)
    }

    fn session(&self, context: &Context<'_>, session: &SessionSummary) -> Vec<GuiElement> {
        let title = match session.address {
            Some(address) => with_arguments(&phrases::SESSION_FROM, &[&address.to_string()]),
            None => Text::authored(phrases::SESSION.key()),
        };
        let mut facts = vec![with_arguments(&phrases::SINCE, &[&moment(session.since)])];
        let members = if self.is_this(session) {
            let badge = text("account.current", &phrases::THIS_SESSION);
            [badge, info("account.facts", joined(context, &facts))]
        } else {
            facts.push(with_arguments(&phrases::USED, &[&moment(session.seen)]));
            let end = element(ElementKind::Button, END_SESSION, &phrases::END_SESSION, &session.id);
            [info("account.facts", joined(context, &facts)), end]
        };
        grouped(&format!("item.session-{}", session.id), context.translate(&title), members)
    }
}

/// Asks for a factor's name. `refused` is what was just typed in vain.
pub(super) fn naming(
    context: &Context<'_>,
    factor: &FactorSummary,
    refused: Option<&str>,
) -> Panel {
    let name = refused.or(factor.name.as_ref().map(FactorName::as_str)).unwrap_or_default();
    let mut field = element(ElementKind::Text, NAME, &phrases::NAME, name);
    field.length = Some(FactorName::MAX_CHARACTERS);
    field.autocomplete = Some(Autocomplete::Off);
    let save = element(ElementKind::Submit, SAVE, &phrases::SAVE, &factor.id.to_string());
    let elements = subject(context, factor).into_iter().chain([field, save, back()]);
    Panel::default().title(Text::authored(phrases::RENAME.key())).elements(elements)
}

/// Asks whether one of the user's `factors` is really to go.
pub(super) fn removal(
    context: &Context<'_>,
    factor: &FactorSummary,
    factors: &[FactorSummary],
) -> Panel {
    let is_daily =
        |other: &&FactorSummary| matches!(other.kind, SecondFactor::Totp | SecondFactor::Passkey);
    let is_last = is_daily(&factor) && factors.iter().filter(is_daily).count() == 1;
    let mut elements = subject(context, factor);
    elements.push(text("account.consequence", &phrases::CONSEQUENCE));
    elements.extend(is_last.then(|| text("account.warning", &phrases::LAST_FACTOR)));
    elements.push(element(ElementKind::Submit, CONFIRM, &phrases::REMOVE, &factor.id.to_string()));
    elements.push(back());
    Panel::default().title(Text::authored(phrases::REMOVE_TITLE.key())).elements(elements)
}

/// The factor that a question is about.
fn subject(context: &Context<'_>, factor: &FactorSummary) -> Vec<GuiElement> {
    let facts = info("account.facts", facts(context, factor));
    grouped(&format!("item.{}", factor.id), title(context, factor), [facts])
}

fn back() -> GuiElement {
    element(ElementKind::Button, BACK, &phrases::BACK, "")
}

fn title(context: &Context<'_>, factor: &FactorSummary) -> Text {
    match &factor.name {
        Some(name) => Text::substituted(name.as_str()),
        None => context.translate(&kind_of(factor)),
    }
}

fn kind_of(factor: &FactorSummary) -> Text {
    let phrase = match factor.kind {
        SecondFactor::Totp => &phrases::APP,
        SecondFactor::RecoveryCodes => &phrases::RECOVERY_CODES,
        SecondFactor::Passkey => &phrases::PASSKEY,
        _ => &phrases::BROWSER,
    };
    Text::authored(phrase.key())
}

fn facts(context: &Context<'_>, factor: &FactorSummary) -> Text {
    let dated = |phrase, time: Timestamp| with_arguments(phrase, &[&day(time)]);
    let mut facts = Vec::new();
    if factor.name.is_some() && factor.kind != SecondFactor::Device {
        facts.push(kind_of(factor));
    }
    facts.extend(factor.remaining.map(|left| with_arguments(&phrases::LEFT, &[&left.to_string()])));
    facts.push(dated(&phrases::ADDED, factor.enrolled));
    facts.extend(factor.used.map(|time| dated(&phrases::USED, time)));
    facts.extend(factor.expires.map(|time| dated(&phrases::EXPIRES, time)));
    joined(context, &facts)
}

fn joined(context: &Context<'_>, labels: &[Text]) -> Text {
    let mut line = Text::default();
    for label in labels {
        line.push(&Text::authored(if line.is_empty() { "" } else { " · " }));
        line.push(&context.translate(label));
    }
    line
}

/// No line breaks at these hyphens.
fn day(time: Timestamp) -> String {
    time.strftime("%Y\u{2011}%m\u{2011}%d").to_string()
}

fn moment(time: Timestamp) -> String {
    format!("{} {}", day(time), time.strftime("%H:%M UTC"))
}

fn text(name: &str, phrase: &Phrase) -> GuiElement {
    info(name, Text::authored(phrase.key()))
}

fn grouped(
    name: &str,
    label: Text,
    members: impl IntoIterator<Item = GuiElement>,
) -> Vec<GuiElement> {
    let mut members = Vec::from_iter(members);
    for member in &mut members {
        member.group = Some(GuiGroup::new(name, label.clone()));
    }
    members
}
