//! An authorization request, checked.
//!
//! It travels in the address of the flow's pages, so nothing is stored for a visitor who only
//! asks, and each request is checked anew.

use std::collections::BTreeSet;
use std::time::Duration;

use authgraph_engine::identity::Level;
use authgraph_engine::run::{AUDIT, AccessRequirement, Principal};
use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use url::form_urlencoded::Serializer;

use super::Provider;
use super::clients::{Client, OPENID, RedirectUri};
use super::error::{Code, Denial};
use crate::http::request::fields::Fields;
use crate::http::response::problem::Problem;

/// The parameters that a flow sees as inargs.
pub(super) const FOR_FLOW: [&str; 7] =
    ["client_id", "scope", "operation_id", "acr_values", "prompt", "login_hint", "ui_locales"];

/// The other parameters that make a request what it is.
pub(super) const FOR_PROTOCOL: [&str; 11] = [
    "response_type",
    "response_mode",
    "redirect_uri",
    "state",
    "nonce",
    "code_challenge",
    "code_challenge_method",
    "max_age",
    "id_token_hint",
    "request",
    "request_uri",
];

/// Common proxies take a request line of 8 KiB.
const MAX_QUERY_BYTES: usize = 6 << 10;
const MAX_ACR_VALUES: usize = 16;

/// The parameters that count, in one order and spelling.
pub(super) fn normal_query(fields: &Fields) -> Result<String, Problem> {
    let known = FOR_FLOW.into_iter().chain(FOR_PROTOCOL);
    let sent = known.filter_map(|name| Some((name, parameter(fields, name)?)));
    let query = Serializer::new(String::new()).extend_pairs(sent).finish();
    let too_long = Problem::Malformed("the authorization request is longer than 6 KiB");
    if query.len() <= MAX_QUERY_BYTES { Ok(query) } else { Err(too_long) }
}

/// An empty parameter counts as absent (RFC 6749, 3.1).
pub(super) fn parameter<'a>(fields: &'a Fields, name: &str) -> Option<&'a str> {
    fields.get(name).filter(|value| !value.is_empty())
}

pub(super) fn words(list: Option<&str>) -> impl Iterator<Item = &str> {
    list.unwrap_or_default().split(' ').filter(|word| !word.is_empty())
}

/// The client that a request is from, and where it may be answered.
#[derive(Clone, Copy)]
pub(super) struct Callback<'a> {
    pub(super) provider: &'a Provider,
    pub(super) client_id: &'a str,
    pub(super) client: &'a Client,
    pub(super) domain: &'a str,
    pub(super) uri: &'a RedirectUri,
    state: Option<&'a str>,
}

impl<'a> Callback<'a> {
    pub(super) fn of(provider: &'a Provider, fields: &'a Fields) -> Result<Self, Problem> {
        const NO_CLIENT: Problem = Problem::UnknownClient("`client_id` names no client with users");
        let client_id = fields.get("client_id").ok_or(NO_CLIENT)?;
        let client = provider.clients.get(client_id).ok_or(NO_CLIENT)?;
        let domain = client.domain.as_deref().ok_or(NO_CLIENT)?;
        let is_openid = words(fields.get("scope")).any(|scope| scope == OPENID);
        let uri = match (parameter(fields, "redirect_uri"), client.redirect_uris.as_slice()) {
            (Some(sent), all) => all.iter().find(|uri| uri.text == sent),
            (None, [only]) if !is_openid => Some(only),
            (None, _) => None,
        };
        let uri =
            uri.ok_or(Problem::UnknownClient("`redirect_uri` is not exactly one of the client's"))?;
        Ok(Self { provider, client_id, client, domain, uri, state: parameter(fields, "state") })
    }

    /// The address that gives the client a code, or the reason why not.
    pub(super) fn address(&self, outcome: Result<String, Denial>) -> String {
        let mut query = Serializer::new(String::new());
        match outcome {
            Ok(code) => query.append_pair("code", &code),
            Err(Denial { code, description }) => {
                let error = code.name();
                let (client_id, reason) = (self.client_id, &error);
                tracing::info!(target: AUDIT, event = "oauth-refused", client_id, reason);
                query.append_pair("error", &error).append_pair("error_description", &description)
            }
        };
        query.extend_pairs(self.state.map(|state| ("state", state)));
        query.append_pair("iss", &self.provider.issuer);
        let joint = if self.uri.text.contains('?') { '&' } else { '?' };
        format!("{}{joint}{}", self.uri.text, query.finish())
    }
}

/// What a client asks for.
pub(super) struct Authorization<'a> {
    pub(super) callback: Callback<'a>,
    pub(super) scopes: BTreeSet<String>,
    pub(super) challenge: &'a str,
    pub(super) nonce: Option<&'a str>,
    /// One of them must be passed. The first is preferred.
    pub(super) acr_values: Vec<Level>,
    /// What the client's and the scopes' declarations ask for.
    pub(super) required: AccessRequirement,
    /// The level of each scope with a `maxAge`, with that age.
    pub(super) recent: Vec<AccessRequirement>,
    /// Of the login: the least of the request's, and those of the scopes with no level.
    pub(super) max_age: Option<Duration>,
    /// No earlier login will do.
    pub(super) runs_flow: bool,
    /// The user must be shown nothing.
    pub(super) is_silent: bool,
    pub(super) id_token_hint: Option<&'a str>,
}

impl<'a> Authorization<'a> {
    pub(super) fn parse(callback: Callback<'a>, fields: &'a Fields) -> Result<Self, Denial> {
        let get = |name| parameter(fields, name);
        let invalid = |why| Code::InvalidRequest.because(why);
        check_kind(fields)?;
        let is_hash =
            |text: &&str| BASE64_URL_SAFE_NO_PAD.decode(text).is_ok_and(|b| b.len() == 32);
        let challenge = (get("code_challenge").filter(is_hash))
            .filter(|_| get("code_challenge_method") == Some("S256"))
            .ok_or(invalid("PKCE is required, with `code_challenge_method=S256`"))?;

        let Callback { client, provider, .. } = callback;
        let scopes: BTreeSet<_> = words(get("scope")).map(String::from).collect();
        if scopes.is_empty() || !scopes.is_subset(&client.scopes) {
            return Err(Code::InvalidScope.because("`scope` needs one or more of the client's"));
        }
        let acr_values = words(get("acr_values")).map(Level::new).collect::<Result<Vec<_>, _>>();
        let acr_values = (acr_values.ok().filter(|all| all.len() <= MAX_ACR_VALUES))
            .ok_or(invalid("`acr_values` is a list of up to 16 levels"))?;
        let mut max_age =
            (get("max_age").map(|text| text.parse().map(Duration::from_secs)).transpose())
                .map_err(|_| invalid("`max_age` is a number of seconds"))?;
        let prompts: Vec<_> = words(get("prompt")).collect();
        let is_silent = prompts == ["none"];
        let is_known = |prompt: &&str| ["login", "consent", "select_account"].contains(prompt);
        if !is_silent && !prompts.iter().all(is_known) {
            return Err(invalid("`prompt` is `none`, or of `login`, `consent`, `select_account`"));
        }

        let mut required = AccessRequirement::default();
        required.levels.extend(client.level.clone());
        required.roles.extend(client.roles.clone());
        let mut runs_flow = client.run_flow
            || get("operation_id").is_some()
            || max_age == Some(Duration::ZERO)
            || !is_silent && !prompts.is_empty();
        let mut recent = Vec::new();
        for scope in provider.clients.scopes(&scopes) {
            match (&scope.level, scope.max_age()) {
                (Some(level), Some(age)) => {
                    let mut own = AccessRequirement::default();
                    (own.levels, own.max_age) = (vec![level.clone()], Some(age));
                    recent.push(own);
                }
                (_, age) => max_age = max_age.into_iter().chain(age).min(),
            }
            required.levels.extend(scope.level.clone());
            required.roles.extend(scope.roles.clone());
            runs_flow |= scope.run_flow;
        }
        Ok(Self {
            callback,
            scopes,
            challenge,
            nonce: get("nonce"),
            acr_values,
            required,
            recent,
            max_age,
            runs_flow,
            is_silent,
            id_token_hint: get("id_token_hint"),
        })
    }

    /// What the flow is told to aim for.
    pub(super) fn requirement(&self) -> AccessRequirement {
        let mut requirement = self.required.clone();
        let preferred = self.acr_values.first().filter(|level| !requirement.levels.contains(level));
        requirement.levels.extend(preferred.cloned());
        requirement.max_age = self.recent.iter().filter_map(|own| own.max_age).min();
        requirement
    }

    /// Whether a login has the levels and roles, and recently enough.
    pub(super) fn is_met_by(&self, principal: &Principal) -> bool {
        let passes = |level| principal.levels.passes(level);
        principal.meets(&self.required)
            && self.recent.iter().all(|own| principal.meets(own))
            && (self.acr_values.is_empty() || self.acr_values.iter().any(passes))
    }
}

/// Refuses all but a plain request for a code.
fn check_kind(fields: &Fields) -> Result<(), Denial> {
    let get = |name| parameter(fields, name);
    Err(if get("request").is_some() {
        Code::RequestNotSupported.because("send plain parameters")
    } else if get("request_uri").is_some() {
        Code::RequestUriNotSupported.because("send plain parameters")
    } else if get("response_type").is_none() {
        Code::InvalidRequest.because("`response_type` is missing")
    } else if get("response_type") != Some("code") {
        Code::UnsupportedResponseType.because("the only `response_type` is `code`")
    } else if get("response_mode").is_some_and(|mode| mode != "query") {
        Code::InvalidRequest.because("the only `response_mode` is `query`")
    } else {
        return Ok(());
    })
}
