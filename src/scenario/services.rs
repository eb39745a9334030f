//! Canned HTTP responses, against which the states that call services run for real.

use authgraph_engine::source::{Diagnostic, Located, Yaml};
use authgraph_services::http_client::{HttpError, StandIn};
use authgraph_states::webflow::is_optional_call;
use http::{HeaderMap, HeaderName, HeaderValue, Request, Response, StatusCode, header};

use super::observe;
use super::read::{Lookup, mistake, parse};
use super::script::{Canned, Script};
use super::values::Values;

pub(super) const JSON: HeaderValue = HeaderValue::from_static("application/json");

/// Adds the `services` of a file, scenario or step. They win over those from before.
pub(super) fn script_stand_ins(
    script: &Script,
    part: &Yaml,
    values: &Values,
) -> Result<(), Diagnostic> {
    for (pattern, responses) in part.members("services") {
        let (_, address) = split(pattern.as_str());
        if !["/", "*", "http://", "https://"].iter().any(|start| address.starts_with(start)) {
            let help = "write `POST /path`, `/path` or a URL; `*` stands for any text";
            return Err(mistake(pattern, "this names no service").help(help));
        }
        let canned = responses.items().iter().map(|response| canned(response, values));
        let canned = canned.collect::<Result<_, _>>()?;
        script.cues().services.push((pattern.as_str().to_owned(), canned));
    }
    Ok(())
}

/// Answers every call from the script.
pub(super) fn stand_in(script: Script) -> StandIn {
    StandIn::new(move |request| {
        let mut cues = script.cues();
        // A scenario plays a Data Adapter that lacks the optional calls which it does not name.
        if is_optional_call(request.uri().path())
            && !cues.services.iter().any(|(pattern, _)| fits(pattern, &request))
        {
            let mut response = Response::default();
            *response.status_mut() = StatusCode::NOT_FOUND;
            return Ok(response);
        }
        cues.calls.push(observe::call(&request));
        let fitting = cues.services.iter_mut().rev().find(|(pattern, _)| fits(pattern, &request));
        let canned = fitting.and_then(|(_, responses)| responses.advance());
        if canned.is_none() {
            let (method, path) = (request.method(), request.uri().path());
            cues.missing.push(format!("`services` has no response for `{method} {path}`"));
        }
        match canned {
            Some(Canned::Response(response)) => Ok(response),
            Some(Canned::Timeout) => Err(HttpError::Timeout),
            _ => Err(HttpError::Connect("the scenario has no such service".into())),
        }
    })
}

/// The `headers` of a step or response.
pub(super) fn headers(part: &Yaml, values: &Values) -> Result<HeaderMap, Diagnostic> {
    let mut headers = HeaderMap::new();
    for (name, value) in part.pairs("headers") {
        let resolved = Located::new(values.resolve(value)?, value.span());
        let appended = headers.try_append(parse::<HeaderName>(name)?, parse(&resolved)?);
        appended.map_err(|why| mistake(name, why))?;
    }
    Ok(headers)
}

fn canned(written: &Yaml, values: &Values) -> Result<Canned, Diagnostic> {
    let status = match written.word("status").map(|status| (status.as_str(), status)) {
        None => StatusCode::OK,
        Some(("timeout", _)) => return Ok(Canned::Timeout),
        Some(("unreachable", _)) => return Ok(Canned::Unreachable),
        Some((code, at)) => code.parse().map_err(|_| {
            mistake(at, "expected an HTTP status, `timeout` or `unreachable`")
                .suggest(code, ["timeout", "unreachable"])
        })?,
    };
    let mut headers = headers(written, values)?;
    let body = match (written.get("json"), written.word("body")) {
        (Some(_), Some(body)) => return Err(mistake(body, "a response has `json` or `body`")),
        (Some(json), None) => {
            headers.entry(header::CONTENT_TYPE).or_insert(JSON);
            values.json(json)?
        }
        (None, body) => body.map(|body| values.resolve(body)).transpose()?.unwrap_or_default(),
    };
    let mut response = Response::new(body.into_bytes());
    (*response.status_mut(), *response.headers_mut()) = (status, headers);
    Ok(Canned::Response(response))
}

fn split(pattern: &str) -> (Option<&str>, &str) {
    pattern.split_once(' ').map_or((None, pattern), |(method, rest)| (Some(method), rest.trim()))
}

/// A pattern looks at the origin and the query only if it has them.
fn fits(pattern: &str, request: &Request<Vec<u8>>) -> bool {
    let (method, address) = split(pattern);
    let uri = request.uri();
    let mut own = String::new();
    if let (Some(scheme), Some(host), true) =
        (uri.scheme(), uri.authority(), address.contains("://"))
    {
        own = format!("{scheme}://{host}");
    }
    own += uri.path();
    if address.contains('?') {
        own.extend(["?", uri.query().unwrap_or_default()]);
    }
    method.is_none_or(|method| method.eq_ignore_ascii_case(request.method().as_str()))
        && fits_wildcards(address, &own)
}

fn fits_wildcards(pattern: &str, text: &str) -> bool {
    let Some((head, rest)) = pattern.split_once('*') else { return pattern == text };
    let (middle, tail) = rest.rsplit_once('*').unwrap_or(("", rest));
    let inner = text.strip_prefix(head).and_then(|text| text.strip_suffix(tail));
    let find_all = |inner| {
        middle.split('*').try_fold(inner, |rest: &str, part| Some(rest.split_once(part)?.1))
    };
    inner.and_then(find_all).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_looks_only_at_what_it_names() {
        let request = Request::post("https://risk.example/v1/users/7/score?full=1");
        let request = request.body(Vec::new()).unwrap();
        let fitting = ["*", "post /v1/*/7/*", "https://risk.example/*", "/v1/users/7/score?full=1"];
        assert!(fitting.iter().all(|pattern| fits(pattern, &request)));
        let others = ["GET *", "/v1/users", "/v1/*/8/*", "https://other.example/*", "/*?full=0"];
        assert!(!others.iter().any(|pattern| fits(pattern, &request)));
    }
}
