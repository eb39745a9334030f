//! HTML pages, from templates that are compiled once and that an integrator can replace.

mod elements;
mod load;

use std::collections::BTreeSet;
use std::path::Path;

use authgraph_engine::dictionary::{Phrase, Texts, phrases as shared};
use authgraph_engine::expr::{Encoding, Text};
use authgraph_engine::flow::Method;
use authgraph_engine::run::{Demand, Ending};
use authgraph_states::factors::PASSKEY_OPTIONS;
use axum::response::{Html, IntoResponse, Response};
use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;
use http::HeaderValue;
use minijinja::{Environment, Value, context};
use sha2::{Digest, Sha256};

pub(crate) use load::TemplateError;

use super::address::{EntryLink, Origin};
use super::problem::{Explanation, Problem};
use super::respond::Scene;
use super::{headers, phrases};
use elements::Elements;

/// Sends the transfer form. A field named `submit` would hide the form's own method.
const TRANSFER_SCRIPT: &str = "HTMLFormElement.prototype.submit.call(document.forms.transfer)";

/// Probes until something has changed, so that a page that waits does not flicker.
const REFRESH_SCRIPT: &str = include_str!("refresh.js");

/// Swallows a second submission for a while, so that the browser gets the answer to the first.
const ONCE_SCRIPT: &str = "let sent = 0; addEventListener('submit', (event) => \
    Date.now() - sent < 10000 ? event.preventDefault() : (sent = Date.now()))";

/// Passes a challenge to the browser's WebAuthn API, and posts what comes back.
const PASSKEY_SCRIPT: &str = include_str!("passkey.js");

/// Without scripts the whole page is loaded again, which must leave time to read it.
const MIN_RELOAD_SECONDS: u64 = 5;

/// The compiled templates.
pub(crate) struct Pages {
    templates: Environment<'static>,
    /// What the content security policies of all pages share.
    policy: String,
    transfer_policy: String,
    refresh_script: String,
    passkey_script: String,
    /// What the policy of a page with one of our scripts has in addition.
    script_policy: String,
}

impl Pages {
    /// The built-in templates, with those in `folder` in their place or beside them.
    pub(crate) fn load(folder: Option<&Path>) -> Result<Self, TemplateError> {
        Self::compile(folder.map(load::read_folder).transpose()?.unwrap_or_default())
    }

    /// The same for files given by name and text.
    pub(crate) fn compile(files: Vec<(String, String)>) -> Result<Self, TemplateError> {
        let (mut templates, style) = load::compile(files)?;
        // The style is inline, so that a page is one request and a proxy needs no other route.
        let policy = format!("{}; style-src {}", headers::PAGE_POLICY, hash_source(&style));
        let transfer_policy = format!(
            "{policy}; img-src 'self' data:; script-src {}; form-action {}",
            hash_source(TRANSFER_SCRIPT),
            // The destination may redirect anywhere, and the page takes no input.
            headers::ANY_SITE,
        );
        templates.add_global("style", Value::from_safe_string(style));
        load::try_out(&templates)?;
        // Browsers hash a script after they have made its line endings uniform.
        let [refresh_script, passkey_script] =
            [REFRESH_SCRIPT, PASSKEY_SCRIPT].map(|script| script.replace("\r\n", "\n"));
        let scripts =
            [refresh_script.as_str(), &passkey_script, ONCE_SCRIPT].map(hash_source).join(" ");
        let script_policy = format!("; script-src {scripts}; connect-src 'self'");
        Ok(Self {
            templates,
            policy,
            transfer_policy,
            refresh_script,
            passkey_script,
            script_policy,
        })
    }

    /// A page that belongs to no flow, and whose forms stay on our origin.
    pub(crate) fn render(&self, template: &str, values: Value) -> Response {
        let page = self.page(template, values, &self.policy("'self'", &BTreeSet::new()));
        page.unwrap_or_else(|problem| problem.explain().status.into_response())
    }

    /// The page that shows a reply's Gui.
    pub(super) fn gui(&self, scene: &Scene<'_>) -> Result<Response, Problem> {
        let (reply, texts) = (scene.reply, scene.texts());
        let elements = Elements::of(scene);
        let mut policy = self.policy(scene.flow.form_targets.sources(), &elements.image_origins);
        let asks_for_passkey = reply.gui.elements.iter().any(|own| own.name == PASSKEY_OPTIONS);
        if reply.gui.refresh.is_some() || reply.gui.once || asks_for_passkey {
            policy += &self.script_policy;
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
                script => Value::from_safe_string(self.refresh_script.clone()),
                label => scene.phrase(&phrases::WAITING),
                live => reply.gui.live,
            }),
            once => reply.gui.once.then(|| Value::from_safe_string(ONCE_SCRIPT.to_owned())),
            passkey_script => asks_for_passkey
                .then(|| Value::from_safe_string(self.passkey_script.clone())),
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
        let template = if self.templates.get_template(&own).is_ok() { &own } else { "gui.html" };
        self.page(template, values, &policy)
    }

    /// The page that posts `fields` to another site.
    pub(super) fn transfer(
        &self,
        scene: &Scene<'_>,
        address: &str,
        fields: &[(String, String)],
    ) -> Result<Response, Problem> {
        let values = context! {
            domain => scene.link.domain,
            action => address,
            fields => Value::from_iter(fields.iter().map(|(name, value)| context! { name, value })),
            script => Value::from_safe_string(TRANSFER_SCRIPT.to_owned()),
            texts => context! { proceed => scene.phrase(&shared::CONTINUE) },
            ..heading(&scene.texts().phrase(&phrases::TRANSFER), scene.texts())
        };
        self.page("transfer.html", values, &self.transfer_policy)
    }

    /// The page that says why a request was not run.
    pub(super) fn problem(&self, why: &Explanation, texts: Texts<'_>) -> Result<Response, Problem> {
        let values = context! {
            status => why.status.as_u16(),
            reason => why.reason,
            message => markup(&texts.phrase(why.message)),
            detail => why.detail,
            ..heading(&texts.phrase(why.title), texts)
        };
        self.page("problem.html", values, &self.policy("'none'", &BTreeSet::new()))
    }

    fn policy(&self, form_action: &str, images: &BTreeSet<Origin>) -> String {
        let images: String = images.iter().flat_map(|origin| [" ", origin.as_str()]).collect();
        format!("{}; img-src 'self' data:{images}; form-action {form_action}", self.policy)
    }

    fn page(&self, template: &str, values: Value, policy: &str) -> Result<Response, Problem> {
        let html = self.templates.get_template(template).and_then(|found| found.render(values));
        // The long form of the error would print the page's values.
        let html =
            html.map_err(|error| Problem::internal(format_args!("a template failed: {error}")))?;
        let policy = HeaderValue::try_from(policy).map_err(Problem::internal)?;
        Ok(headers::protect(Html(html).into_response(), policy))
    }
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

/// The values that the layout needs.
fn heading(title: &Text, texts: Texts<'_>) -> Value {
    context! {
        language => texts.language(),
        title => markup(title),
        plain_title => without_markup(title),
    }
}

/// A text as HTML: what the flow's author wrote stays markup, and the rest is escaped.
fn markup(text: &Text) -> Value {
    Value::from_safe_string(text.encode(Encoding::Html))
}

/// A text for a place that takes no tags, such as an attribute.
fn without_markup(text: &Text) -> Value {
    let html = text.encode(Encoding::Html);
    let mut pieces = html.split('<');
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    plain.extend(pieces.map(|piece| piece.split_once('>').map_or(piece, |(_, after)| after)));
    Value::from_safe_string(plain.replace('"', "&quot;").replace('\'', "&#39;"))
}

/// How a content security policy names an inline style or script.
fn hash_source(content: &str) -> String {
    format!("'sha256-{}'", BASE64_STANDARD.encode(Sha256::digest(content)))
}
