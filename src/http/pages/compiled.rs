//! The templates and scripts, with the content security policies that allow them.

use std::collections::BTreeSet;
use std::path::Path;

use authgraph_engine::dictionary::Texts;
use axum::response::{Html, IntoResponse, Response};
use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;
use http::HeaderValue;
use minijinja::{Environment, Value, context};
use sha2::{Digest, Sha256};

use super::elements::{heading, markup};
use super::load::{self, TemplateError};
use crate::http::request::address::Origin;
use crate::http::response::headers;
use crate::http::response::phrases::TRY_AGAIN;
use crate::http::response::problem::{Explanation, Problem};

/// Sends the transfer form. A field named `submit` would hide the form's own method.
pub(super) const TRANSFER_SCRIPT: &str =
    "HTMLFormElement.prototype.submit.call(document.forms.transfer)";

/// Probes until something has changed, so that a page that waits does not flicker.
const REFRESH_SCRIPT: &str = include_str!("refresh.js");

/// Swallows a second submission for a while, so that the browser gets the answer to the first.
pub(super) const ONCE_SCRIPT: &str = "let sent = 0; addEventListener('submit', (event) => \
    Date.now() - sent < 10000 ? event.preventDefault() : (sent = Date.now())); \
    addEventListener('pageshow', () => (sent = 0))";

/// Passes a challenge to the browser's WebAuthn API, and posts what comes back.
const PASSKEY_SCRIPT: &str = include_str!("passkey.js");

/// Enters the code of a message's link.
const LINK_SCRIPT: &str = include_str!("link.js");

/// The compiled templates.
pub(crate) struct Pages {
    pub(super) templates: Environment<'static>,
    /// The style's variables, for mails.
    pub(super) theme: Value,
    /// What the content security policies of all pages share.
    policy: String,
    pub(super) transfer_policy: String,
    pub(super) refresh_script: String,
    pub(super) passkey_script: String,
    pub(super) link_script: String,
    /// What the policy of a page with one of our scripts has in addition.
    pub(super) script_policy: String,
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
        let theme = super::mail::theme([load::BUILT_IN_STYLE, &style]);
        templates.add_global("style", Value::from_safe_string(style));
        load::try_out(&templates)?;
        // Browsers hash a script after they have made its line endings uniform.
        let [refresh_script, passkey_script, link_script] =
            [REFRESH_SCRIPT, PASSKEY_SCRIPT, LINK_SCRIPT]
                .map(|script| script.replace("\r\n", "\n"));
        let scripts = [refresh_script.as_str(), &passkey_script, &link_script, ONCE_SCRIPT]
            .map(hash_source)
            .join(" ");
        let script_policy = format!("; script-src {scripts}; connect-src 'self'");
        Ok(Self {
            templates,
            theme,
            policy,
            transfer_policy,
            refresh_script,
            passkey_script,
            link_script,
            script_policy,
        })
    }

    /// A page that belongs to no flow, and whose forms stay on our origin.
    pub(crate) fn render(&self, template: &str, values: Value) -> Response {
        let page = self.page(template, values, &self.policy("'self'", &BTreeSet::new()));
        page.unwrap_or_else(|problem| problem.explain().status.into_response())
    }

    /// The page that says why a request was not run.
    pub(in crate::http) fn problem(
        &self,
        why: &Explanation,
        retry: Option<String>,
        texts: Texts<'_>,
    ) -> Result<Response, Problem> {
        let values = context! {
            status => why.status.as_u16(),
            reason => why.reason,
            message => markup(&texts.phrase(why.message)),
            detail => why.detail,
            next => retry.map(|href| context! { href, label => markup(&texts.phrase(&TRY_AGAIN)) }),
            ..heading(&texts.phrase(why.title), texts)
        };
        self.page("problem.html", values, &self.policy("'none'", &BTreeSet::new()))
    }

    pub(super) fn has(&self, template: &str) -> bool {
        self.templates.get_template(template).is_ok()
    }

    pub(super) fn policy(&self, form_action: &str, images: &BTreeSet<Origin>) -> String {
        let images: String = images.iter().flat_map(|origin| [" ", origin.as_str()]).collect();
        format!("{}; img-src 'self' data:{images}; form-action {form_action}", self.policy)
    }

    pub(super) fn page(
        &self,
        template: &str,
        values: Value,
        policy: &str,
    ) -> Result<Response, Problem> {
        let html = self.templates.get_template(template).and_then(|found| found.render(values));
        // The long form of the error would print the page's values.
        let html = html.map_err(|error| {
            Problem::internal(format_args!("a template failed: {}", load::root_cause(&error)))
        })?;
        let policy = HeaderValue::try_from(policy).map_err(Problem::internal)?;
        Ok(headers::protect(Html(html).into_response(), policy))
    }
}

/// How a content security policy names an inline style or script.
fn hash_source(content: &str) -> String {
    format!("'sha256-{}'", BASE64_STANDARD.encode(Sha256::digest(content)))
}
