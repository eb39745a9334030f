//! The headers that keep a response out of caches and frames, and a page to its own content.

use std::collections::BTreeSet;

use authgraph_engine::class::Interaction;
use authgraph_engine::expr::{Scope, Template};
use authgraph_engine::flow::Graph;
use authgraph_engine::flow::outargs::DESTINATION;
use axum::response::{IntoResponse, Response};
use http::{HeaderName, HeaderValue, StatusCode, header};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::problem::Problem;
use crate::http::request::address::Origin;

/// The content security policy of what is no page.
pub(crate) const INERT: HeaderValue =
    HeaderValue::from_static("default-src 'none'; frame-ancestors 'none'");

/// What the policy of every page begins with.
pub(crate) const PAGE_POLICY: &str = "default-src 'none'; base-uri 'none'; frame-ancestors 'none'";

/// The sources for a form that may lead to any site.
pub(crate) const ANY_SITE: &str = "https: http:";

pub(crate) const NO_STORE: (HeaderName, HeaderValue) =
    (header::CACHE_CONTROL, HeaderValue::from_static("no-store"));

/// Forbids caching, and adds the security headers that the response does not set by itself.
pub(crate) fn protect(mut response: Response, policy: HeaderValue) -> Response {
    let headers = response.headers_mut();
    // With room for the length, the cookie and the request id.
    headers.reserve(8);
    headers.extend([NO_STORE]);
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, policy),
        (header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff")),
        (header::X_FRAME_OPTIONS, HeaderValue::from_static("DENY")),
        // With `no-referrer`, browsers send `Origin: null` for our own forms.
        (header::REFERRER_POLICY, HeaderValue::from_static("same-origin")),
    ] {
        headers.entry(name).or_insert(value);
    }
    response
}

/// An empty response that points at an address.
pub(crate) fn with_location(status: StatusCode, address: &str) -> Result<Response, Problem> {
    const UNSAFE: &AsciiSet = &CONTROLS.add(b' ');
    let location = HeaderValue::try_from(utf8_percent_encode(address, UNSAFE).to_string())
        .map_err(Problem::internal)?;
    Ok(protect((status, [(header::LOCATION, location)]).into_response(), INERT))
}

/// Lets the forms of a page lead to `source` too, unless it may have none.
pub(crate) fn allow_form_target(response: &mut Response, source: &str) {
    let Some(policy) = response.headers_mut().get_mut(header::CONTENT_SECURITY_POLICY) else {
        return;
    };
    let halves = policy.to_str().ok().and_then(|policy| policy.split_once("form-action "));
    if let Some((before, after)) = halves.filter(|(_, after)| !after.starts_with("'none'"))
        && let Ok(wider) = HeaderValue::try_from(format!("{before}form-action {source} {after}"))
    {
        *policy = wider;
    }
}

/// The `form-action` sources for a flow's pages.
///
/// Chromium applies them to the redirects that follow a form too, so they must cover each
/// place where the flow may end, before it is known where it will.
pub(crate) struct FormTargets {
    sources: String,
    policy_for_answers: HeaderValue,
}

impl FormTargets {
    pub(crate) fn of<'a>(
        mut graphs: impl Iterator<Item = &'a Graph>,
        allowed_redirects: &[Origin],
    ) -> Self {
        let allowed = BTreeSet::from_iter(allowed_redirects.iter().cloned());
        let origins = graphs.try_fold(allowed, |all, graph| Some(&all | &destinations(graph)?));
        // A policy has no way to name an IPv6 address.
        let nameable =
            origins.filter(|all| !all.iter().any(|origin| origin.as_str().contains('[')));
        let sources = nameable.map_or(ANY_SITE.to_owned(), |origins| {
            origins
                .iter()
                .fold("'self'".to_owned(), |sources, origin| format!("{sources} {origin}"))
        });
        let policy = HeaderValue::try_from(format!("{PAGE_POLICY}; form-action {sources}"));
        Self { sources, policy_for_answers: policy.unwrap_or(INERT) }
    }

    pub(crate) fn sources(&self) -> &str {
        &self.sources
    }

    /// The policy of a page that a state writes by itself.
    pub(crate) fn policy_for_answers(&self) -> HeaderValue {
        self.policy_for_answers.clone()
    }
}

/// The origins that the flow itself sends browsers to, unless only running it would tell.
fn destinations(graph: &Graph) -> Option<BTreeSet<Origin>> {
    let mut origins = BTreeSet::new();
    for node in &graph.nodes {
        let mut writes = node.description.writes.iter();
        let only_answers =
            node.description.interaction == Interaction::Silent && node.description.may_respond;
        if only_answers
            || writes.any(|write| write.scope == Scope::Outargs && write.name == DESTINATION)
        {
            return None;
        }
        for (_, address) in node.response.args.iter().filter(|(name, _)| name == DESTINATION) {
            if !is_path(address) {
                let literal = address.as_literal().and_then(Origin::of);
                origins.insert(literal.or_else(|| Origin::fixed_by(address.literal_prefix()))?);
            }
        }
    }
    Some(origins)
}

fn is_path(address: &Template) -> bool {
    address.literal_prefix().strip_prefix('/').is_some_and(|rest| !rest.starts_with('/'))
}
