//! What the address of a `/verify` request asks.
//!
//! Most proxies send `/verify/DOMAIN?level=2`. Envoy's `ext_authz` appends the page's own path and
//! query to a fixed prefix, so there the parameters stand in that: `/verify/DOMAIN;level=2/PAGE`.
//! A page's path begins with a slash, and so cannot add to them.

use std::borrow::Cow;

use http::Uri;
use percent_encoding::percent_decode_str;

use crate::http::response::problem::Problem;

pub(super) struct Target<'a> {
    pub(super) domain: Cow<'a, str>,
    /// As a query. Only the proxy's configuration has written them.
    pub(super) parameters: Option<Cow<'a, str>>,
    /// The path and query that were appended. The client has chosen them.
    pub(super) page: Option<&'a str>,
}

impl<'a> Target<'a> {
    pub(super) fn of(uri: &'a Uri, prefix: &str) -> Result<Self, Problem> {
        let whole = uri.path_and_query().map_or("", |own| own.as_str());
        let below = |path: &'a str| path.strip_prefix("/verify/");
        let rest = whole.strip_prefix(prefix).and_then(below).or_else(|| below(whole));
        let rest = rest.ok_or(Problem::NotFound)?;
        let (segment, rest) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
        let (domain, in_path) = match segment.split_once(';') {
            Some((domain, parameters)) => (domain, Some(parameters.replace(';', "&").into())),
            None => (segment, None),
        };
        let domain = percent_decode_str(domain).decode_utf8().map_err(|_| Problem::NotFound)?;
        match (in_path, rest.strip_prefix('?')) {
            (Some(_), Some(_)) => {
                Err(Problem::Malformed("parameters stand after `;` or after `?`, not after both"))
            }
            (None, Some(query)) => Ok(Self { domain, parameters: Some(query.into()), page: None }),
            (None, None) if is_requirement_after_slash(rest) => {
                Err(Problem::Malformed("write the parameters with no `/` before their `?`"))
            }
            (parameters, None) => {
                Ok(Self { domain, parameters, page: Some(rest).filter(|page| !page.is_empty()) })
            }
        }
    }
}

/// `/verify/DOMAIN/?level=2` may be a slip in a proxy's configuration. To take its query for the
/// page's would let every login pass.
fn is_requirement_after_slash(rest: &str) -> bool {
    let Some(query) = rest.trim_start_matches('/').strip_prefix(['?', ';']) else { return false };
    query.split(['&', ';']).flat_map(|pair| url::form_urlencoded::parse(pair.as_bytes())).any(
        |(name, _)| {
            ["level", "role", "max_age"].iter().any(|known| name.eq_ignore_ascii_case(known))
        },
    )
}
