//! `/oauth2/authorize`: runs the client's domain until a login meets the request.

use std::collections::BTreeMap;
use std::sync::Arc;

use authgraph_engine::flow::Method;
use authgraph_engine::identity::UserId;
use authgraph_engine::run::{
    AUDIT, AccessDecision, AccessRequirement, AuthorizationTransaction, Browser, Cookie,
    DEVICE_COOKIE, Destination, Ending, Epoch, Exit, Notice, Principal, Reply, Request, SessionId,
    Site, Transfer, Verb, later,
};
use authgraph_services::identity::TokenSubject;
use authgraph_services::key_ring::KeyRing;
use axum::body::Body;
use axum::extract::State;
use axum::response::Response;
use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use http::StatusCode;
use serde_json::json;
use sha2::{Digest, Sha256};

use super::authorization::{self, Authorization, Callback, FOR_FLOW, FOR_PROTOCOL};
use super::error::{Code, Denial};
use super::grants::{CODE_LIFETIME, Grants, Terms};
use super::{AUTHORIZE, claims};
use crate::http::auth;
use crate::http::auth::forms::Markers;
use crate::http::auth::submission::{self, RECEIPT_LIFETIME, RunStatus, Submission};
use crate::http::request::address::EntryLink;
use crate::http::request::fields::{Fields, ListFields, MAX_AGE, Query};
use crate::http::request::{Format, Visit, body, cookies};
use crate::http::response::problem::Problem;
use crate::http::response::{self, ResponseContext, headers, json};
use crate::http::server::{ServedFlow, Server};

/// The outargs through which a flow speaks to the client.
const OUTARGS: &str = "oauth.";
const MAX_DESCRIPTION_BYTES: usize = 256;

/// nevisAuth's code for a fault in the flow.
const INTERNAL_ERROR: u32 = 99;

pub(super) async fn run(
    State(server): State<Arc<Server>>,
    request: axum::extract::Request,
) -> Response {
    auth::detached(server.clone(), request, |head, body| async move {
        let visit = Visit::new(&server, &head);
        answer(&visit, body).await.unwrap_or_else(|problem| problem.respond(&visit, None))
    })
    .await
}

async fn answer(visit: &Visit<'_>, body: Body) -> Result<Response, Problem> {
    let options = &visit.server.options;
    let provider = options.oauth.as_ref().ok_or(Problem::NotFound)?;
    let path = |fields| {
        let query = authorization::normal_query(fields)?;
        Ok::<_, Problem>(format!("{}{AUTHORIZE}?{query}", options.public_url.prefix()))
    };
    let query = visit.head.uri.query().unwrap_or_default();
    let mut fields = Fields::from_form(query.as_bytes(), &ListFields::default())?;
    let markers = Markers::of_query(visit, &mut fields)?;
    if let Some(page) = submission::page_put_aside(visit, &markers).await? {
        return Ok(page);
    }
    // A request may come as a form. Browsers send our cookie only with the GET that follows.
    if visit.head.method == http::Method::POST && fields.get("client_id").is_none() {
        let posted = body::read_form(visit, body).await?;
        return headers::with_location(StatusCode::SEE_OTHER, &path(&posted)?);
    }
    let action = path(&fields)?;
    let callback = Callback::of(provider, &fields)?;
    let flow = visit.server.flow_of(callback.domain).ok_or(Problem::NotFound)?;
    match Attempt::new(visit, flow, callback, &fields, action).await {
        Ok(attempt) => attempt.answer(markers, body).await,
        Err(denial) => send_back(visit, callback, Err(denial)),
    }
}

/// Answers the client when no flow has run.
fn send_back(
    visit: &Visit<'_>,
    callback: Callback<'_>,
    outcome: Result<String, Denial>,
) -> Result<Response, Problem> {
    let (status, name) = match outcome {
        Ok(_) => (StatusCode::OK, "AUTH_DONE"),
        Err(_) => (StatusCode::UNAUTHORIZED, "AUTH_ERROR"),
    };
    let address = callback.address(outcome);
    if visit.format() == Format::Html {
        return headers::with_location(StatusCode::SEE_OTHER, &address);
    }
    let mut response = json::respond(&json!({ "status": name, "redirect": address }));
    *response.status_mut() = status;
    Ok(response)
}

/// What a request needs, given the login that there is.
enum Next {
    Grant(Box<Principal>),
    Run(Method),
}

/// One HTTP request on the way to an authorization.
struct Attempt<'a> {
    visit: &'a Visit<'a>,
    flow: &'a ServedFlow,
    asked: Authorization<'a>,
    fields: &'a Fields,
    /// The path and query of the authorization request.
    action: String,
    expected_user: ExpectedUser,
}

/// Whom the client will take, going by its `id_token_hint`.
#[derive(PartialEq)]
enum ExpectedUser {
    Anyone,
    Only(UserId),
    /// The token's user is removed, and another has their id.
    Nobody,
}

impl<'a> Attempt<'a> {
    async fn new(
        visit: &'a Visit<'a>,
        flow: &'a ServedFlow,
        callback: Callback<'a>,
        fields: &'a Fields,
        action: String,
    ) -> Result<Self, Denial> {
        let asked = Authorization::parse(callback, fields)?;
        let mut expected_user = ExpectedUser::Anyone;
        if let Some(hint) = asked.id_token_hint {
            let Server { store, clock, .. } = visit.server;
            let token = KeyRing::open(&**store, hint, clock.now()).await?.unwrap_or_default();
            let is_ours =
                token["iss"] == *callback.provider.issuer && token["aud"] == *callback.client_id;
            let sub = token["sub"].as_str().filter(|_| is_ours);
            let foreign = Code::InvalidRequest.because("`id_token_hint` is not this client's");
            let holder = TokenSubject::holder(sub.ok_or(foreign)?, &**store, clock.now()).await?;
            expected_user = holder.map_or(ExpectedUser::Nobody, ExpectedUser::Only);
        }
        Ok(Self { visit, flow, asked, fields, action, expected_user })
    }

    async fn answer(&self, markers: Markers, body: Body) -> Result<Response, Problem> {
        let (visit, engine) = (self.visit, &self.flow.engine);
        let session = cookies::session(visit, engine).await?;
        let mut next = match self.verify(session.as_ref()).await? {
            AccessDecision::Allowed(login) if !self.may_reuse(&login) => {
                Next::Run(Method::Authenticate)
            }
            AccessDecision::Allowed(login) if self.asked.is_met_by(&login) => {
                Next::Grant(login.into())
            }
            AccessDecision::Allowed(_) => Next::Run(Method::Stepup),
            // Nothing is known of a locked login, so it cannot be shown to be the right one.
            AccessDecision::Denied(_) if self.is_particular() => Next::Run(Method::Authenticate),
            AccessDecision::Denied(method) => Next::Run(method),
        };
        let method = match &next {
            Next::Run(method) if self.asked.is_silent => {
                let is_stepup = *method == Method::Stepup;
                let code = if is_stepup { Code::InteractionRequired } else { Code::LoginRequired };
                let denial = code.because("the user would have to act");
                return send_back(visit, self.asked.callback, Err(denial));
            }
            Next::Run(method) => *method,
            Next::Grant(login) if visit.site() == Site::Foreign => {
                return send_back(
                    visit,
                    self.asked.callback,
                    self.grant(login, session, None).await,
                );
            }
            // It may be the repeat of the form that made this login, and is then answered alike.
            Next::Grant(_) => Method::Authenticate,
        };
        let mut request = self.request(method)?;
        request.session = session;
        let markers = auth::complete(visit, self.flow, &mut request, markers, body).await?;
        self.pin_inargs(&mut request);
        // Another tab may have logged in meanwhile, and that must not overrule this page.
        let exit = request.browser.as_ref().and_then(|browser| browser.exit);
        if engine.is_for_other_user(&request).await? {
            (next, request.method) = (Next::Run(Method::Authenticate), Method::Authenticate);
        } else if exit == Some(Exit::Cancel) {
            next = Next::Run(method);
        }
        let path = format!("{}{AUTHORIZE}", visit.server.options.public_url.prefix());
        let submission = Submission::new(visit, engine, &request, &markers, &path);
        submission.answer(self.proceed(next, request)).await
    }

    async fn proceed(
        &self,
        next: Next,
        request: Request,
    ) -> Result<(Response, RunStatus), Problem> {
        if let Next::Grant(login) = next {
            let code = self.grant(&login, request.session, None).await;
            return Ok((send_back(self.visit, self.asked.callback, code)?, RunStatus::Ended));
        }
        let (sent, is_browser) = (Fields(request.inargs.clone()), request.browser.is_some());
        let mut reply = auth::run_flow(self.visit.server, &self.flow.engine, request).await?;
        let outcome = RunStatus::of(&reply);
        if reply.ending != Ending::Wait {
            reply = self.conclude(reply, is_browser).await;
        }
        // A second click may come after the client's callback, which no client takes twice.
        reply.gui.once |= is_browser;
        Ok((self.show(&reply, &sent), outcome))
    }

    async fn verify(&self, session: Option<&SessionId>) -> Result<AccessDecision, Problem> {
        let domain = self.asked.callback.domain;
        Ok(self.flow.engine.verify(domain, session, &AccessRequirement::default()).await?)
    }

    fn is_particular(&self) -> bool {
        self.asked.runs_flow
            || self.asked.max_age.is_some()
            || self.expected_user != ExpectedUser::Anyone
    }

    fn is_expected(&self, login: &Principal) -> bool {
        match &self.expected_user {
            ExpectedUser::Anyone => true,
            ExpectedUser::Only(user) => *user == login.user,
            ExpectedUser::Nobody => false,
        }
    }

    /// Whether a login that was not made for this authorization may serve it.
    fn may_reuse(&self, login: &Principal) -> bool {
        let now = self.visit.server.clock.now();
        !self.asked.runs_flow
            && self.asked.max_age.is_none_or(|age| now <= later(login.since, age))
            && self.is_expected(login)
    }

    fn request(&self, method: Method) -> Result<Request, Problem> {
        let mut query =
            Query { requirement: self.asked.requirement(), fields: Fields(self.fields.0.clone()) };
        for name in FOR_PROTOCOL.into_iter().chain(["rd", "level", "role"]) {
            query.fields.0.remove(name);
        }
        // As behind `/verify`, so that one condition of a flow serves both.
        if let Some(age) = query.requirement.max_age {
            query.fields.0.insert(MAX_AGE.into(), age.as_secs().to_string());
        }
        let graph = self.flow.engine.graph();
        let mut locales = authorization::words(self.fields.get("ui_locales"));
        if let Some(language) = locales.find_map(|tag| graph.dictionary.offer(tag)) {
            query.fields.0.entry(graph.settings.language_input.clone()).or_insert(language.into());
        }
        let mut request = auth::describe(self.visit, self.asked.callback.domain, method, &query)?;
        let origin = self.visit.origin().map(|origin| origin.to_string()).unwrap_or_default();
        request.url = origin + &self.action;
        let id = BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(&self.action));
        request.transaction = Some(AuthorizationTransaction::new(id, OUTARGS));
        self.pin_inargs(&mut request);
        Ok(request)
    }

    /// A form must not show the flow another client, scope or operation than the token is for.
    fn pin_inargs(&self, request: &mut Request) {
        for name in FOR_FLOW {
            request.inargs.remove(&format!("o.{name}.v"));
            match authorization::parameter(self.fields, name) {
                Some(value) => request.inargs.insert(name.into(), value.into()),
                None => request.inargs.remove(name),
            };
        }
    }

    /// Turns the end of a flow into the next flow, or into the way back to the client.
    async fn conclude(&self, mut reply: Reply, is_browser: bool) -> Reply {
        let outcome = match self.step_up(&mut reply, is_browser).await {
            Ok(()) if reply.ending == Ending::Wait => return reply,
            Ok(()) => self.judge(&reply).await,
            Err(problem) => Err(problem.into()),
        };
        let address = match outcome.transpose() {
            Some(outcome) => self.asked.callback.address(outcome),
            None => self.action.clone(),
        };
        reply.transfer = Some(Transfer::Redirect(Destination::Fixed(address)));
        (reply.answer, reply.http_status) = (None, None);
        reply
    }

    /// Goes on to the domain's own step-up, if a login has just fallen short.
    async fn step_up(&self, reply: &mut Reply, is_browser: bool) -> Result<(), Problem> {
        let domain = self.flow.engine.graph().domain(self.asked.callback.domain);
        let has_entry = domain
            .is_some_and(|domain| domain.entries.iter().any(|way| way.method == Method::Stepup));
        let falls_short = |login| self.is_expected(login) && !self.asked.is_met_by(login);
        let may_help = has_entry
            && reply.method != Method::Stepup
            && reply.principal.as_ref().is_some_and(falls_short);
        let Some(session) = new_session(reply).filter(|_| may_help) else { return Ok(()) };
        let mut request = self.request(Method::Stepup)?;
        request.verb = Verb::Get;
        (request.session, request.transaction) = (Some(session.clone()), reply.transaction.clone());
        // The new flow's page is of a run of its own.
        request.browser = is_browser.then(Browser::default);
        // The login may have had this browser remembered, which has yet to get the cookie.
        let remembered = reply.device_cookie.clone();
        request
            .cookies
            .extend(remembered.iter().map(|new| (DEVICE_COOKIE.into(), new.value.clone())));
        *reply = auth::run_flow(self.visit.server, &self.flow.engine, request).await?;
        reply.device_cookie = reply.device_cookie.take().or(remembered);
        if matches!(reply.cookie, Cookie::Keep) {
            reply.cookie = Cookie::Set(session);
        }
        Ok(())
    }

    /// The code that a flow's end earns. With none, the user has to log in anew.
    async fn judge(&self, reply: &Reply) -> Result<Option<String>, Denial> {
        let transaction = reply.transaction.as_ref();
        let is_done =
            reply.ending == Ending::Login && reply.frame.notice != Some(Notice::Cancelled);
        let Some(login) = reply.principal.as_ref().filter(|_| is_done) else {
            return Err(failure(reply));
        };
        // A login may have grown too old while its step-up ran.
        if !transaction.is_some_and(AuthorizationTransaction::has_authenticated)
            && !self.may_reuse(login)
        {
            return Ok(None);
        }
        if !self.is_expected(login) {
            return Err(Code::LoginRequired.because("another user has logged in"));
        }
        if !self.asked.required.roles.iter().all(|role| login.roles.contains(role)) {
            return Err(Code::AccessDenied.because("the user lacks a role"));
        }
        if !self.asked.is_met_by(login) {
            let why = if login.meets(&self.asked.required)
                && !self.asked.recent.iter().all(|own| login.meets(own))
            {
                "the level was not earned within the scope's `maxAge`"
            } else {
                "the login does not reach the level"
            };
            return Err(Code::UnmetAuthenticationRequirements.because(why));
        }
        self.grant(login, new_session(reply), transaction).await.map(Some)
    }

    /// Issues a code for a login that meets the request. A stateless domain has no `session`.
    async fn grant(
        &self,
        login: &Principal,
        session: Option<SessionId>,
        transaction: Option<&AuthorizationTransaction>,
    ) -> Result<String, Denial> {
        let Authorization { callback, scopes, challenge, nonce, acr_values, .. } = &self.asked;
        let server = self.visit.server;
        let now = server.clock.now();
        let epoch = Epoch::of(&*server.store, &login.user, now).await?;
        // Before the login is checked again, so that it cannot get a successor's subject.
        let TokenSubject { sub, user, .. } =
            TokenSubject::of(&login.user, &*server.store, now).await?;
        if session.is_some()
            && matches!(self.verify(session.as_ref()).await?, AccessDecision::Denied(_))
        {
            return Err(Code::AccessDenied.because("the login has ended"));
        }
        let no_outargs = BTreeMap::new();
        let outargs = transaction.map_or(&no_outargs, AuthorizationTransaction::outargs);
        // A login made for this request is complete only with its step-up.
        let is_new = transaction.is_some_and(AuthorizationTransaction::has_authenticated);
        let logged_in = if is_new { now } else { login.since };
        let recent = Vec::from_iter(self.asked.recent.iter().flat_map(|own| &own.levels));
        let acr = claims::acr(login, acr_values.iter().chain(recent.iter().copied()));
        // A resource server reads the two together, as when this level was shown (RFC 9470, 6).
        let stepped_up = match &acr {
            Some(level) if !recent.is_empty() => login.earned(level),
            _ => None,
        };
        let earned = |name: &String| {
            let scope = callback.provider.clients.scope(name)?;
            scope.max_age()?;
            let time = scope
                .level
                .as_ref()
                .map_or(Some(login.authenticated()), |level| login.earned(level));
            Some((name.clone(), time?))
        };
        let terms = Terms {
            client_id: callback.client_id.into(),
            domain: callback.domain.into(),
            user: login.user.clone(),
            subject: Some(sub),
            epoch,
            scopes: scopes.clone(),
            redirect_uri: callback.uri.text.clone(),
            challenge: (*challenge).into(),
            nonce: nonce.map(String::from),
            auth_time: stepped_up.map_or(logged_in, |time| time.max(logged_in)),
            earned: scopes.iter().filter_map(earned).collect(),
            acr,
            factors: login.valid_factors(),
            claims: claims::about(
                login,
                user.as_ref(),
                outargs,
                scopes,
                &callback.provider.clients,
            )?,
        };
        // An operation cannot be run again, so its code lasts while a lost answer can be repeated.
        let is_operation = authorization::parameter(self.fields, "operation_id").is_some();
        let lifetime = if is_operation { RECEIPT_LIFETIME } else { CODE_LIFETIME };
        let code = Grants::of(server).open(terms, lifetime).await?;
        let (client_id, user) = (callback.client_id, login.user.as_str());
        let client = self.visit.forwarded.client_address().map(tracing::field::display);
        tracing::info!(target: AUDIT, event = "oauth-authorized", client_id, user, client);
        Ok(code)
    }

    fn show(&self, reply: &Reply, sent: &Fields) -> Response {
        let Self { visit, flow, .. } = *self;
        let language_input = flow.engine.graph().settings.language_input.as_str();
        let link = EntryLink {
            domain: self.asked.callback.domain,
            method: reply.method,
            return_to: None,
            requirement: &reply.requirement,
            language: self.fields.get(language_input).map(|_| (language_input, &*reply.language)),
        };
        let action = Some(self.action.as_str());
        let mut response =
            response::to(&ResponseContext { visit, flow, reply, link, action, sent });
        headers::allow_form_target(&mut response, &self.asked.callback.uri.source);
        response
    }
}

fn new_session(reply: &Reply) -> Option<SessionId> {
    if let Cookie::Set(id) = &reply.cookie { Some(id.clone()) } else { None }
}

/// What the client is told of a flow that logged nobody in. The flow's own error is for the user,
/// and might show whether one exists.
fn failure(reply: &Reply) -> Denial {
    if reply.error.as_ref().is_some_and(|error| error.code == INTERNAL_ERROR) {
        return Problem::Internal.into();
    }
    let said = reply
        .transaction
        .as_ref()
        .and_then(|transaction| transaction.outargs().get("error_description"));
    // RFC 6749, 4.1.2.1
    let is_allowed = |c: &char| matches!(c, ' '..='~') && !matches!(c, '"' | '\\');
    let said = said.map_or("the login failed or was cancelled", String::as_str).chars();
    Code::AccessDenied
        .because(String::from_iter(said.filter(is_allowed).take(MAX_DESCRIPTION_BYTES)))
}
