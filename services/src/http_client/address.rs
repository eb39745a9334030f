//! Where a state connects to. The flow fixes the host; no request can choose it.

use std::net::{IpAddr, Ipv6Addr};

use authgraph_engine::class::{Property, Setup};
use authgraph_engine::expr::{Encoding, Template, Text};
use authgraph_engine::source::{Diagnostic, Lint, Report, Severity, lints};
use url::{Host, Url};

use super::HttpError;

/// `variable-host`
pub(crate) static VARIABLE_HOST: Lint = Lint::new(
    "variable-host",
    Severity::Unservable,
    "A variable chooses the host of a URL that the server calls, so a caller might choose it.",
);

/// A URL whose path and query may hold expressions.
pub struct UrlTemplate(Template);

impl UrlTemplate {
    /// Reports a malformed URL, a host that a variable chooses, and `http://` to another machine.
    pub fn check(property: &Property, report: &mut Report) {
        // A reference to a secret has no template until it is resolved.
        match property.template().map(|template| fixed_origin(property, template)) {
            Some(Ok(origin)) => report_clear_text(property, &origin, |found| report.push(found)),
            Some(Err(error)) => report.push(error),
            None => {}
        }
    }

    /// Reads a property that is a template, or a reference to a secret.
    pub fn build(setup: &mut Setup<'_>, property: &Property) -> Result<Self, Diagnostic> {
        let template = setup.secret_or_template(property)?;
        let origin = fixed_origin(property, &template)?;
        if property.template().is_none() {
            report_clear_text(property, &origin, |found| setup.report(found));
        }
        Ok(Self(template))
    }

    /// What to render for [`UrlTemplate::complete`].
    pub fn template(&self) -> &Template {
        &self.0
    }

    /// The URL for a rendering of the template, with the substituted values encoded.
    pub fn complete(&self, rendered: &Text) -> Result<Url, HttpError> {
        let text = rendered.encode(Encoding::Url);
        // No encoding keeps `..` from climbing out of the path that the flow wrote.
        let path = text.split(['?', '#']).next().unwrap_or_default().trim();
        if !rendered.is_authored() && path.split('/').any(|segment| matches!(segment, "." | "..")) {
            return Err(HttpError::Request("a value would change the URL's path".into()));
        }
        if self.0.as_literal().is_none() && lacks_segment(path, self.0.source()) {
            return Err(HttpError::Request("a value in the URL's path is empty".into()));
        }
        Url::parse(&text).map_err(|error| HttpError::Request(error.to_string()))
    }
}

/// Whether a path has an empty segment that its template has not. Asked for `/users/` in place of
/// `/users/ann`, a service answers about something else, and often with a success.
fn lacks_segment(path: &str, template: &str) -> bool {
    let written = template.split('?').next().unwrap_or_default();
    let ends_in_slash = template.trim_end().ends_with('/') || template.contains("/?");
    let has_gap = path.matches("//").count() > written.matches("//").count();
    has_gap || (path.ends_with('/') && !ends_in_slash)
}

fn fixed_origin(property: &Property, template: &Template) -> Result<Url, Diagnostic> {
    let prefix = template.literal_prefix();
    let ends_host = prefix
        .split_once("://")
        .is_some_and(|(_, rest)| rest.trim_start_matches(['/', '\\']).contains(['/', '?']));
    if template.as_literal().is_none() && !ends_host {
        let message = format!("a variable chooses the host of `{}`", property.name());
        let found = VARIABLE_HOST.at(property.located().span(), message);
        return Err(found.help("write out the URL up to the `/` after its host"));
    }
    let url = Url::parse(prefix).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or_else(|| property.invalid("it must be a URL that starts with `https://` or `http://`"))
}

fn report_clear_text(property: &Property, url: &Url, report: impl FnOnce(Diagnostic)) {
    if url.scheme() == "http" && !url.host_str().is_some_and(is_loopback) {
        let message = format!("`{}` is called without TLS", property.name());
        report(lints::TLS_CHECK_OFF.at(property.located().span(), message).help("use `https://`"));
    }
}

/// The value of a property that is a host's name or address, and nothing else.
pub fn host(property: &Property) -> Result<Host, Diagnostic> {
    let text = property.text().trim();
    if let Ok(address) = text.parse::<Ipv6Addr>() {
        return Ok(Host::Ipv6(address));
    }
    let is_name =
        |name: &str| name.bytes().all(|b| b.is_ascii_alphanumeric() || b"-._".contains(&b));
    match Host::parse(text) {
        Ok(Host::Domain(name)) if !is_name(&name) => None,
        parsed => parsed.ok(),
    }
    .ok_or_else(|| property.invalid("it must be a host, with no scheme, port, path or variable"))
}

/// Whether traffic to this host stays on the machine.
pub fn is_loopback(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host == "localhost" || address.is_ok_and(|address| address.is_loopback())
}
