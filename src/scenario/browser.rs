//! A scenario's client. It keeps its cookies and address as a browser would, and makes requests.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use authgraph_engine::class::ElementKind;
use authgraph_engine::flow::Method;
use authgraph_engine::run::{
    AccessRequirement, Cookie, DEVICE_COOKIE, Ending, Reply, Request, Scheme, SessionId, Site, Verb,
};
use authgraph_engine::source::{Diagnostic, Disk, Files, Located, Sources, Yaml};
use http::{HeaderValue, header};
use url::form_urlencoded;

use super::read::{Lookup, mistake};
use super::services::{JSON, headers};
use super::values::Values;
use crate::http::read_inputs;

/// From the range for documentation (RFC 5737).
const ADDRESS: Ipv4Addr = Ipv4Addr::new(192, 0, 2, 1);
const HOST: &str = "login.example.com";
const FORM: HeaderValue = HeaderValue::from_static("application/x-www-form-urlencoded");

#[derive(Default)]
pub(super) struct Browser {
    pub(super) domain: String,
    pub(super) session: Option<SessionId>,
    /// Its cookie as a remembered browser.
    device_cookie: Option<String>,
    page: Page,
}

/// Where the browser is: what the next request goes to and carries.
#[derive(Default)]
struct Page {
    method: Option<Method>,
    return_to: Option<String>,
    requirement: AccessRequirement,
    hidden: BTreeMap<String, String>,
}

impl Browser {
    /// Goes to another domain, with the same cookie.
    pub(super) fn switch_to(&mut self, domain: &str) {
        if self.domain != domain {
            (self.domain, self.page) = (domain.to_owned(), Page::default());
        }
    }

    /// Follows the `Location` of a denied page.
    pub(super) fn follow(&mut self, method: Method, requirement: AccessRequirement) {
        self.page = Page { method: Some(method), requirement, ..Page::default() };
    }

    /// The request of a step whose action is `kind`, with the value `content`.
    pub(super) fn request(
        &mut self,
        step: &Yaml,
        (kind, content): &(Located, Yaml),
        values: &Values,
        sources: &Sources,
    ) -> Result<Request, Diagnostic> {
        let asked = step.word("method").and_then(|method| Method::from_name(method.as_str()));
        if asked.is_some() && asked != self.page.method {
            self.page = Page { method: asked, ..Page::default() };
        }
        let method = *self.page.method.get_or_insert(Method::Authenticate);
        let verb = if kind.as_str() == "get" { Verb::Get } else { Verb::Post };
        let mut request = Request::new(&self.domain, method, verb);
        request.session.clone_from(&self.session);
        request.headers = headers(step, values)?;
        request.cookies = resolved(step, "cookies", values)?;
        if let Some(value) = self.device_cookie.clone() {
            request.cookies.entry(DEVICE_COOKIE.into()).or_insert(value);
        }
        request.client_address = Some(step.parsed("from")?.unwrap_or(ADDRESS.into()));
        request.site = if step.is("crossOrigin", "true") { Site::Foreign } else { Site::Own };
        request.scheme = if step.is("https", "false") { Scheme::Http } else { Scheme::Https };

        let mut query = resolved(step, "query", values)?;
        query.extend(resolved(step, "get", values)?);
        let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(query).finish();
        request.url = url(&request, &query);
        let json = step.get("json").map(|json| values.json(json)).transpose()?;
        read_inputs(&mut request, &query, json.as_deref()).map_err(|why| mistake(kind, why))?;
        request.return_to = request.return_to.or_else(|| self.page.return_to.clone());
        if request.requirement.is_empty() {
            request.requirement = self.page.requirement.clone();
        }
        match kind.as_str() {
            "post" => {
                if request.site == Site::Own {
                    request.inargs.extend(self.page.hidden.clone());
                }
                request.inargs.extend(resolved(step, "post", values)?);
                request.headers.entry(header::CONTENT_TYPE).or_insert(FORM);
            }
            "json" => drop(request.headers.entry(header::CONTENT_TYPE).or_insert(JSON)),
            "body" => request.body = values.resolve(content.text()?)?.into(),
            "bodyFile" => request.body = read(content.text()?, sources)?.into(),
            _ => {}
        }
        Ok(request)
    }

    pub(super) fn receive(&mut self, reply: &Reply) {
        match &reply.cookie {
            Cookie::Keep => {}
            Cookie::Set(id) => self.session = Some(id.clone()),
            Cookie::Clear => self.session = None,
        }
        if let Some(cookie) = &reply.device_cookie {
            self.device_cookie = Some(cookie.value.clone());
        }
        if reply.ending != Ending::Wait {
            self.page = Page::default();
            return;
        }
        let hidden = reply.gui.elements.iter().filter(|own| own.kind == ElementKind::Hidden);
        self.page.hidden =
            hidden.map(|own| (own.name.clone(), own.value.as_str().into())).collect();
        self.page.return_to.clone_from(&reply.return_to);
        self.page.requirement = reply.requirement.clone();
    }
}

fn resolved(
    step: &Yaml,
    key: &str,
    values: &Values,
) -> Result<BTreeMap<String, String>, Diagnostic> {
    step.pairs(key).map(|(name, own)| Ok((name.as_str().into(), values.resolve(own)?))).collect()
}

fn url(request: &Request, query: &str) -> String {
    let scheme = if request.scheme == Scheme::Https { "https" } else { "http" };
    let mut url = format!("{scheme}://{HOST}/auth/{}", request.domain);
    if request.method != Method::Authenticate {
        url.extend(["/", request.method.name()]);
    }
    if !query.is_empty() {
        url.extend(["?", query]);
    }
    url
}

fn read(named: &Located, sources: &Sources) -> Result<Vec<u8>, Diagnostic> {
    let path = sources.resolve(named.span(), named.as_str());
    Disk.read(&path).map_err(|why| mistake(named, format!("cannot read {}: {why}", path.display())))
}
