//! `/verify/{domain}`: forward authentication.
//!
//! The decision rests on the cookie and the parameters alone. What the proxy says of the page only
//! shapes the way back to it, so no odd URL or host can make a request pass.

mod target;

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use authgraph_engine::flow::Method;
use authgraph_engine::identity::{MAX_NAME_BYTES, Role};
use authgraph_engine::run::{AccessDecision, AccessRequirement, Principal, Refusal};
use authgraph_states::jwt;
use axum::extract::{Request, State};
use axum::response::Response;
use http::request::Parts;
use http::{HeaderName, HeaderValue, StatusCode, header};
use jiff::Timestamp;
use target::Target;

use super::request::address::{Address, EntryLink, Origin};
use super::request::fields::{MAX_AGE, Query};
use super::request::{Visit, cookies};
use super::response::headers;
use super::response::problem::Problem;
use super::server::Server;

/// What the identity's values may take together, so that all headers fit a proxy's 32 KiB.
const MAX_IDENTITY_BYTES: usize = (32 << 10) - 512;

pub(super) async fn decide(State(server): State<Arc<Server>>, request: Request) -> Response {
    let (head, _) = request.into_parts();
    let visit = Visit::new(&server, &head);
    let decide =
        async { answer(&visit, Target::of(&head.uri, server.options.public_url.prefix())?).await };
    decide.await.unwrap_or_else(|problem| problem.respond(&visit, None))
}

/// The domain that `path` asks about, where it takes no router to tell.
pub(super) fn plain_domain<'a>(path: &'a str, prefix: &str) -> Option<&'a str> {
    let domain = path.strip_prefix(prefix).unwrap_or(path).strip_prefix("/verify/")?;
    (!domain.is_empty() && !domain.contains(['/', '%', ';'])).then_some(domain)
}

/// Answers a request for a [`plain_domain`].
pub(super) async fn respond(visit: &Visit<'_>, domain: &str) -> Response {
    let parameters = visit.head.uri.query().map(Into::into);
    let target = Target { domain: domain.into(), parameters, page: None };
    answer(visit, target).await.unwrap_or_else(|problem| problem.respond(visit, None))
}

async fn answer(visit: &Visit<'_>, target: Target<'_>) -> Result<Response, Problem> {
    let domain = &*target.domain;
    let flow = visit.server.flow_of(domain).ok_or(Problem::NotFound)?;
    let Query { mut requirement, mut fields } = Query::parse(target.parameters.as_deref())?;
    let denial = match fields.0.remove("redirect").as_deref() {
        None | Some("false") => StatusCode::UNAUTHORIZED,
        Some("true") => StatusCode::FOUND,
        Some(_) => return Err(Problem::Malformed("`redirect` must be `true` or `false`")),
    };
    let room = match fields.0.remove("all-roles").as_deref() {
        None | Some("false") => MAX_IDENTITY_BYTES,
        Some("true") => usize::MAX,
        Some(_) => return Err(Problem::Malformed("`all-roles` must be `true` or `false`")),
    };
    if fields.0.remove(MAX_AGE).is_some() && requirement.max_age.is_none() {
        return Err(Problem::Malformed(
            "`max_age` must be a number of seconds, from 1 to 31622400",
        ));
    }
    let issuer = fields.0.remove("token");
    if issuer
        .as_ref()
        .is_some_and(|name| !flow.engine.graph().node(name).is_some_and(jwt::is_issuer))
    {
        return Err(Problem::Malformed("`token` must name a `jwt` or `token-assembler` state"));
    }
    // Ignoring a misspelt `level` would let every login pass.
    if !fields.0.is_empty() {
        return Err(Problem::Malformed(
            "the only parameters are `level`, `role`, `max_age`, `redirect`, `token` and `all-roles`",
        ));
    }
    let session = cookies::session(visit, &flow.engine).await?;
    let decision = flow.engine.verify_recent(domain, session.as_ref(), &requirement).await?;
    let method = match (decision, issuer) {
        (AccessDecision::Allowed(principal), None) => {
            return allow(visit.server, &principal, &requirement, room);
        }
        (AccessDecision::Allowed(principal), Some(issuer)) => {
            if let Some(token) = Box::pin(token(visit.server, &principal, &issuer, room)).await? {
                let room = room.saturating_sub(token.len());
                let mut response = allow(visit.server, &principal, &requirement, room)?;
                response.headers_mut().insert("remote-token", token);
                return Ok(response);
            }
            let node = flow.engine.graph().node(&issuer);
            match node.and_then(|node| jwt::step_up_for(node, &principal)) {
                Some(for_token) => {
                    requirement = for_token;
                    Method::Stepup
                }
                None => {
                    tracing::warn!(
                        domain,
                        state = issuer,
                        "a login has not passed this token's state"
                    );
                    Method::Authenticate
                }
            }
        }
        (AccessDecision::Denied(method), _) => method,
    };
    let page = match target.page {
        Some(path) => appended_page(visit, path),
        None => visit.forwarded.original_address(),
    };
    headers::with_location(denial, &login_address(visit, domain, method, &requirement, page))
}

async fn token(
    server: &Server,
    principal: &Principal,
    issuer: &str,
    room: usize,
) -> Result<Option<HeaderValue>, Problem> {
    // The user, the level, the name and the address need some of it.
    let room = room.saturating_sub(4 * MAX_NAME_BYTES);
    let signed =
        server.tokens.within(principal, issuer, room, &*server.store, server.clock.now()).await;
    let token = signed.map_err(|fault| Refusal::Unavailable(fault.to_string()))?;
    token.map(HeaderValue::try_from).transpose().map_err(Problem::internal)
}

impl Server {
    /// Protects a page of this very server: gives its user, or else the response to send.
    pub(crate) async fn admit(
        &self,
        head: &Parts,
        domain: &str,
        requirement: &AccessRequirement,
    ) -> Result<Principal, Response> {
        let decide = async {
            let flow = self.flow_of(domain).ok_or(Problem::NotFound)?;
            let session = cookies::session(&Visit::new(self, head), &flow.engine).await?;
            let method = match flow.engine.verify(domain, session.as_ref(), requirement).await? {
                AccessDecision::Allowed(principal) => return Ok(Ok(principal)),
                AccessDecision::Denied(method) => method,
            };
            let return_to = Some(head.uri.path());
            let link = EntryLink { domain, method, return_to, requirement, language: None };
            headers::with_location(StatusCode::FOUND, &link.path(&self.options.public_url)).map(Err)
        };
        decide.await.unwrap_or_else(|problem| Err(problem.respond(&Visit::new(self, head), None)))
    }
}

/// Sends every header, also empty: a proxy may pass on the client's own for one that is missing.
fn allow(
    server: &Server,
    principal: &Principal,
    requirement: &AccessRequirement,
    room: usize,
) -> Result<Response, Problem> {
    let value = |text: &str| HeaderValue::from_bytes(text.as_bytes()).map_err(Problem::internal);
    let user = principal.user.as_str();
    let level = principal.levels.current().map_or("", |level| level.as_str());
    let (name, email) = (principal.display_name(), principal.email());
    let roles = RemoteRoles::of(
        principal,
        &requirement.roles,
        room.saturating_sub(user.len() + level.len() + name.len() + email.len()),
    );
    roles.warn_of_omissions(principal, || server.clock.now());
    let omitted = match roles.omitted {
        0 => HeaderValue::from_static(""),
        count => count.into(),
    };
    let headers = [
        (const { HeaderName::from_static("remote-user") }, value(user)?),
        (const { HeaderName::from_static("remote-level") }, value(level)?),
        (const { HeaderName::from_static("remote-roles") }, value(&roles.list)?),
        (const { HeaderName::from_static("remote-roles-omitted") }, omitted),
        (const { HeaderName::from_static("remote-name") }, value(name)?),
        (const { HeaderName::from_static("remote-email") }, value(email)?),
        headers::NO_STORE,
    ];
    let mut response = Response::default();
    // With room for the request id and a token.
    response.headers_mut().reserve(headers.len() + 2);
    response.headers_mut().extend(headers);
    Ok(response)
}

/// Absolute wherever the origin is known, since Traefik resolves a path against our own address.
fn login_address(
    visit: &Visit<'_>,
    domain: &str,
    method: Method,
    requirement: &AccessRequirement,
    page: Option<Address>,
) -> String {
    let options = &visit.server.options;
    let page = page.map(Address::shortened_for_return);
    let page_origin = page.as_ref().and_then(|page| page.origin.clone());
    let login_origin = options.public_url.origin().or(page_origin.as_ref());
    let return_to = page.and_then(|page| page.permitted(login_origin, &options.allowed_redirects));
    if let (None, Some(origin)) = (&return_to, &page_origin)
        && Some(origin) != login_origin
    {
        tracing::warn!(%origin, "users cannot return to this origin; see --allow-redirect");
    }
    let return_to = return_to.as_deref();
    let link = EntryLink { domain, method, return_to, requirement, language: None };
    format!("{}{}", login_origin.map_or("", Origin::as_str), link.path(&options.public_url))
}

/// The page whose path and query the proxy has appended. It sends that page's `Host` too.
fn appended_page(visit: &Visit<'_>, path: &str) -> Option<Address> {
    let mut page = Address::parse(path)?;
    if let Some(host) = visit.head.headers.get(header::HOST)
        && visit.forwarded.is_from_proxy()
    {
        page.origin = Some(Origin::of_host(visit.scheme(), host.to_str().ok()?)?);
    }
    Some(page)
}

/// The value of `Remote-Roles`, and how many roles it lacks.
pub(super) struct RemoteRoles {
    pub(super) list: String,
    pub(super) omitted: usize,
}

impl RemoteRoles {
    /// All roles in their order. If `room` is too little, those that were `asked` for go first.
    pub(super) fn of(principal: &Principal, asked: &[Role], room: usize) -> Self {
        let mut names: Vec<_> = principal.roles.iter().map(Role::as_str).collect();
        let mut list = names.join(",");
        if list.len() <= room {
            return Self { list, omitted: 0 };
        }
        names.sort_by_key(|name| !asked.iter().any(|role| role.as_str() == *name));
        list = names.join(",");
        let end = list.as_bytes()[..=room].iter().rposition(|&byte| byte == b',').unwrap_or(0);
        let omitted = if end == 0 { names.len() } else { list[end..].matches(',').count() };
        list.truncate(end);
        Self { list, omitted }
    }

    /// At most once a minute, since a proxy asks for every page.
    pub(super) fn warn_of_omissions(&self, principal: &Principal, now: impl Fn() -> Timestamp) {
        static LAST_MINUTE: AtomicI64 = AtomicI64::new(i64::MIN);
        if self.omitted == 0 {
            return;
        }
        let minute = now().as_second() / 60;
        if LAST_MINUTE.swap(minute, Ordering::Relaxed) != minute {
            tracing::warn!(
                user = principal.user.as_str(),
                omitted = self.omitted,
                "Remote-Roles is too short for this user's roles; see `all-roles` of /verify"
            );
        }
    }
}
