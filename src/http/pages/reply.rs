//! The pages that show a flow's reply.

use authgraph_engine::dictionary::{Phrase, phrases as shared};
use authgraph_engine::run::{Ending, Exit, Notice, Owner};
use authgraph_services::delivery::LINK_ELEMENT;
use authgraph_states::factors::PASSKEY_OPTIONS;
use axum::response::Response;
use minijinja::{Value, context};

use super::compiled::{ONCE_SCRIPT, TRANSFER_SCRIPT};
use super::elements::{Elements, heading, markup, without_markup};
use crate::http::auth::forms::{self, EXIT, STEP, StepToken};
use crate::http::response::problem::Problem;
use crate::http::response::{ResponseContext, phrases};

/// Without scripts the whole page is loaded again, which must leave time to read it.
const MIN_RELOAD_SECONDS: u64 = 5;

/// The page that shows a reply's Gui.
pub(in crate::http) fn gui(context: &ResponseContext<'_>) -> Result<Response, Problem> {
    let pages = &context.visit.server.pages;
    let (reply, texts) = (context.reply, context.texts());
    let step = reply.frame.page.map(StepToken::issue).transpose()?;
    let step = step.as_ref().map(StepToken::as_str);
    let elements = Elements::of(context, step);
    let action = context.path(context.link);
    let ways_on = context.ways_on().into_iter();
    let links = Vec::from_iter(
        ways_on.map(|(href, label)| context! { href, label => context.phrase(label) }),
    );
    let mut policy = pages.policy(context.flow.form_targets.sources(), &elements.image_origins);
    let asks_for_passkey = reply.gui.elements.iter().any(|own| own.name == PASSKEY_OPTIONS);
    let takes_link = reply.gui.elements.iter().any(|own| own.name == LINK_ELEMENT);
    if reply.gui.refresh.is_some() || reply.gui.once || asks_for_passkey || takes_link {
        policy += &pages.script_policy;
    }
    let values = context! {
        domain => context.link.domain,
        name => &reply.gui.name,
        outcome => match reply.ending {
            _ if matches!(reply.frame.notice, Some(Notice::Cancelled | Notice::Replaced)) => "left",
            Ending::Wait => "wait",
            Ending::Login => "login",
            Ending::Logout => "logout",
            _ => "error",
        },
        user => reply.principal.as_ref().map(|principal| principal.user.as_str()),
        owner => context.owner(),
        step,
        notice => context.notice(),
        remark => context.remark(!links.is_empty()),
        exits => context.exits(),
        next => links.first().cloned(),
        links,
        refresh => reply.gui.refresh.map(|interval| context! {
            address => step.map_or(action.clone(), |step| forms::with_parameter(&action, STEP, step)),
            seconds => interval.as_secs().max(1),
            reload_seconds => interval.as_secs().max(MIN_RELOAD_SECONDS),
            script => Value::from_safe_string(pages.refresh_script.clone()),
            label => context.phrase(&phrases::WAITING),
            live => reply.gui.live,
        }),
        action,
        once => reply.gui.once.then(|| Value::from_safe_string(ONCE_SCRIPT.to_owned())),
        passkey_script => asks_for_passkey
            .then(|| Value::from_safe_string(pages.passkey_script.clone())),
        link_script => takes_link.then(|| Value::from_safe_string(pages.link_script.clone())),
        languages => context.languages(),
        texts => context! {
            optional => context.phrase(&phrases::OPTIONAL),
            choose => context.phrase(&phrases::CHOOSE),
            language => without_markup(&texts.phrase(&phrases::LANGUAGE)),
            proceed => context.phrase(&shared::CONTINUE),
        },
        ..context! { ..elements.values, ..heading(&reply.gui.label, texts) }
    };
    let own = format!("gui-{}.html", reply.gui.name);
    let template = if pages.has(&own) { &own } else { "gui.html" };
    pages.page(template, values, &policy)
}

/// The page that posts `fields` to another site.
pub(in crate::http) fn transfer(
    context: &ResponseContext<'_>,
    address: &str,
    fields: &[(String, String)],
) -> Result<Response, Problem> {
    let pages = &context.visit.server.pages;
    let values = context! {
        domain => context.link.domain,
        action => address,
        fields => Value::from_iter(fields.iter().map(|(name, value)| context! { name, value })),
        script => Value::from_safe_string(TRANSFER_SCRIPT.to_owned()),
        texts => context! { proceed => context.phrase(&shared::CONTINUE) },
        ..heading(&context.texts().phrase(&phrases::TRANSFER), context.texts())
    };
    pages.page("transfer.html", values, &pages.transfer_policy)
}

impl ResponseContext<'_> {
    fn phrase(&self, phrase: &Phrase) -> Value {
        markup(&self.texts().phrase(phrase))
    }

    /// What has gone wrong with the form that was sent.
    fn notice(&self) -> Option<Value> {
        let is_outdated = self.reply.frame.notice == Some(Notice::Outdated);
        let phrase = if is_outdated { &phrases::OUTDATED } else { &shared::STALE_SESSION };
        (is_outdated || self.reply.stale).then(|| self.phrase(phrase))
    }

    /// Where the user stands, on a page that ends something.
    fn remark(&self, leads_on: bool) -> Option<Value> {
        let frame = &self.reply.frame;
        let phrase = match (frame.notice, &frame.owner) {
            (Some(Notice::Replaced), _) => &phrases::REPLACED,
            (Some(Notice::SignedOut), _) => &phrases::SIGNED_OUT,
            (Some(Notice::Cancelled), Some(Owner::SignedIn(_))) => &phrases::STILL_SIGNED_IN,
            _ if !leads_on && !self.has_form() => &phrases::CLOSE,
            _ => return None,
        };
        Some(self.phrase(phrase))
    }

    fn owner(&self) -> Option<Value> {
        let (label, name) = match self.reply.frame.owner.as_ref()? {
            Owner::SignedIn(name) => (&phrases::SIGNED_IN_AS, name),
            Owner::SigningIn(name) => (&phrases::SIGNING_IN_AS, name),
        };
        Some(context! { label => self.phrase(label), name })
    }

    fn exits(&self) -> Value {
        let button = |exit: &Exit| {
            let label = match exit {
                Exit::Back => &phrases::BACK,
                Exit::Restart => &phrases::START_AGAIN,
                _ => &shared::CANCEL,
            };
            context! { name => EXIT, value => exit.name(), label => self.phrase(label) }
        };
        self.reply.frame.exits.iter().map(button).collect()
    }
}
