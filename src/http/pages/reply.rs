//! The pages that show a flow's reply.

use authgraph_engine::dictionary::{Phrase, phrases as shared};
use authgraph_engine::flow::Method;
use authgraph_engine::run::{Demand, Ending};
use authgraph_states::factors::PASSKEY_OPTIONS;
use axum::response::Response;
use minijinja::{Value, context};

use super::compiled::{ONCE_SCRIPT, TRANSFER_SCRIPT};
use super::elements::Elements;
use super::markup::{heading, markup, without_markup};
use crate::http::address::EntryLink;
use crate::http::phrases;
use crate::http::problem::Problem;
use crate::http::scene::Scene;

/// Without scripts the whole page is loaded again, which must leave time to read it.
const MIN_RELOAD_SECONDS: u64 = 5;

/// The page that shows a reply's Gui.
pub(in crate::http) fn gui(scene: &Scene<'_>) -> Result<Response, Problem> {
    let pages = &scene.visit.server.pages;
    let (reply, texts) = (scene.reply, scene.texts());
    let elements = Elements::of(scene);
    let mut policy = pages.policy(scene.flow.form_targets.sources(), &elements.image_origins);
    let asks_for_passkey = reply.gui.elements.iter().any(|own| own.name == PASSKEY_OPTIONS);
    if reply.gui.refresh.is_some() || reply.gui.once || asks_for_passkey {
        policy += &pages.script_policy;
    }
    let values = context! {
        domain => scene.link.domain,
        name => &reply.gui.name,
        outcome => match reply.ending {
            Ending::Wait => "wait",
            Ending::Login => "login",
            Ending::Logout => "logout",
            _ => "error",
        },
        user => reply.principal.as_ref().map(|principal| principal.user.as_str()),
        action => scene.path(scene.link),
        notice => reply.stale.then(|| scene.phrase(&shared::STALE_SESSION)),
        next => scene.next_step(),
        refresh => reply.gui.refresh.map(|interval| context! {
            seconds => interval.as_secs().max(1),
            reload_seconds => interval.as_secs().max(MIN_RELOAD_SECONDS),
            script => Value::from_safe_string(pages.refresh_script.clone()),
            label => scene.phrase(&phrases::WAITING),
            live => reply.gui.live,
        }),
        once => reply.gui.once.then(|| Value::from_safe_string(ONCE_SCRIPT.to_owned())),
        passkey_script => asks_for_passkey
            .then(|| Value::from_safe_string(pages.passkey_script.clone())),
        languages => scene.languages(),
        texts => context! {
            optional => scene.phrase(&phrases::OPTIONAL),
            choose => scene.phrase(&phrases::CHOOSE),
            language => without_markup(&texts.phrase(&phrases::LANGUAGE)),
            proceed => scene.phrase(&shared::CONTINUE),
        },
        ..context! { ..elements.values, ..heading(&reply.gui.label, texts) }
    };
    let own = format!("gui-{}.html", reply.gui.name);
    let template = if pages.has(&own) { &own } else { "gui.html" };
    pages.page(template, values, &policy)
}

/// The page that posts `fields` to another site.
pub(in crate::http) fn transfer(
    scene: &Scene<'_>,
    address: &str,
    fields: &[(String, String)],
) -> Result<Response, Problem> {
    let pages = &scene.visit.server.pages;
    let values = context! {
        domain => scene.link.domain,
        action => address,
        fields => Value::from_iter(fields.iter().map(|(name, value)| context! { name, value })),
        script => Value::from_safe_string(TRANSFER_SCRIPT.to_owned()),
        texts => context! { proceed => scene.phrase(&shared::CONTINUE) },
        ..heading(&scene.texts().phrase(&phrases::TRANSFER), scene.texts())
    };
    pages.page("transfer.html", values, &pages.transfer_policy)
}

impl Scene<'_> {
    fn path(&self, link: EntryLink<'_>) -> String {
        match self.action {
            Some(action) => link.language_after(action),
            None => link.path(&self.visit.server.options.public_url),
        }
    }

    fn phrase(&self, phrase: &Phrase) -> Value {
        markup(&self.texts().phrase(phrase))
    }

    /// The link that leads on from a flow that has ended.
    fn next_step(&self) -> Option<Value> {
        let login = EntryLink { method: Method::Authenticate, ..self.link };
        let nothing = Demand::default();
        let logout =
            EntryLink { method: Method::Logout, return_to: None, demand: &nothing, ..login };
        let (link, label) = match self.reply.ending {
            Ending::Wait => return None,
            Ending::Login => (logout, &shared::LOGOUT),
            Ending::Logout => (login, &phrases::SIGN_IN_AGAIN),
            _ => (self.link, &phrases::START_AGAIN),
        };
        Some(context! { href => self.path(link), label => self.phrase(label) })
    }

    /// Links to a waiting form in each language on offer.
    fn languages(&self) -> Value {
        let graph = self.flow.engine.graph();
        let offered = graph.dictionary.languages();
        let has_choice = offered.len() > 1 && self.reply.ending == Ending::Wait;
        let link = |tag: &String| {
            let language = Some((graph.settings.language_input.as_str(), tag.as_str()));
            context! {
                tag,
                href => self.path(EntryLink { language, ..self.link }),
                current => *tag == self.reply.language,
            }
        };
        offered.iter().filter(|_| has_choice).map(link).collect()
    }
}
