//! A flow made ready to serve.

use std::net::IpAddr;
use std::sync::Arc;

use tracing::Instrument;

use super::audit::AuditRecord;
use super::message::language;
use super::rules::LoginState;
use super::session::store::{Freshness, Sessions};
use super::session::ticket::{self, TicketScope};
use super::turn::{self, Handled, navigation};
use super::versions::{FlowVersion, FlowVersions};
use super::{
    AUDIT, AccessRequirement, Clock, Contract, Cookie, Ending, EnrolmentSource, Principal, Refusal,
    Reply, Request, SessionId, State, Throttle, Upkeep, asks_what_is_enrolled,
};
use crate::description::Intake;
use crate::dictionary::{Dictionary, Texts};
use crate::flow::{Domain, Graph, Method};
use crate::store::{Store, StoreError};

/// Runs one flow for any number of sessions. Cloning is cheap.
#[derive(Clone)]
pub struct Engine {
    versions: FlowVersions,
    sessions: Arc<Sessions>,
}

impl Engine {
    /// `states` are in the order of the graph's nodes.
    pub(crate) fn new(
        graph: Graph,
        contract: Arc<dyn Contract>,
        states: Vec<Arc<dyn State>>,
        store: Arc<dyn Store>,
        clock: Arc<dyn Clock>,
        throttle: Option<Arc<Throttle>>,
        enrolments: Option<Arc<dyn EnrolmentSource>>,
    ) -> Self {
        let asks_what_is_enrolled = graph.nodes.iter().map(asks_what_is_enrolled).collect();
        Self::of(Arc::new(FlowVersion {
            graph,
            contract,
            states,
            store,
            clock,
            throttle,
            enrolments,
            asks_what_is_enrolled,
        }))
    }

    pub(crate) fn another_node(&self) -> Engine {
        Self::of(self.versions.latest().clone())
    }

    fn of(version: Arc<FlowVersion>) -> Self {
        let FlowVersion { graph, store, clock, .. } = &*version;
        let sessions = Arc::new(Sessions::new(store.clone(), clock.clone(), graph));
        Self { versions: FlowVersions::of(version), sessions }
    }

    /// This flow in place of `before`, which runs on the same store.
    ///
    /// A login under way finishes on the version that it began with, if `may_go_on` holds of
    /// that. Any other starts again.
    pub fn succeeding(&self, before: &Engine, may_go_on: impl Fn(&Graph) -> bool) -> Engine {
        Self {
            versions: self.versions.succeeding(&before.versions, may_go_on),
            sessions: Arc::new(before.sessions.succeeded(before.graph(), self.graph())),
        }
    }

    /// The flow that it runs.
    pub fn graph(&self) -> &Graph {
        &self.latest().graph
    }

    /// The flow, then each earlier version that a login may still be on.
    pub fn graphs(&self) -> impl Iterator<Item = &Graph> {
        self.versions.graphs()
    }

    fn latest(&self) -> &FlowVersion {
        self.versions.latest()
    }

    /// What the entries for a method take, so that a server can refuse before it reads a body.
    pub fn intake(&self, domain: &str, method: Method) -> Result<Intake, Refusal> {
        let graph = self.graph();
        let domain = graph.domain(domain).ok_or(Refusal::UnknownDomain)?;
        let intakes = domain.entries_for(method).map(|entry| graph[entry.state].description.intake);
        Ok(intakes.fold(Intake::default(), |mut widest, intake| {
            widest.cross_origin |= intake.cross_origin;
            widest.raw_body = widest.raw_body.max(intake.raw_body);
            widest
        }))
    }

    /// The texts in the language that a request asks for, for pages that no state makes.
    pub fn texts_for(&self, request: &Request) -> Texts<'_> {
        let dictionary: &Dictionary = &self.graph().dictionary;
        dictionary.texts(language::choose(self.graph(), request, None))
    }

    /// Runs one request.
    ///
    /// Poll it to the end even if the client has gone: a request that is dropped halfway holds
    /// up its session until its lease runs out.
    pub async fn handle(&self, request: Request) -> Result<Reply, Refusal> {
        let domain = self.graph().domain(&request.domain).ok_or(Refusal::UnknownDomain)?;
        let span = tracing::info_span!(
            target: AUDIT,
            "flow",
            domain = request.domain,
            flow_version = self.graph().version,
            client = request.client_address.map(tracing::field::display),
        );
        let mut audit = AuditRecord::default();
        let outcome = self.take_turn(domain, request, &mut audit).instrument(span.clone()).await;
        span.in_scope(|| audit.emit(&outcome));
        outcome
    }

    async fn take_turn(
        &self,
        domain: &Domain,
        request: Request,
        audit: &mut AuditRecord,
    ) -> Result<Reply, Refusal> {
        let Self { versions, sessions } = self;
        let FlowVersion { clock, throttle, .. } = self.latest();
        if request.is_foreign_post() && !self.intake(&request.domain, request.method)?.cross_origin
        {
            return Err(Refusal::CrossOrigin);
        }
        let id = if domain.stateless { None } else { request.session.as_ref() };
        let mut held = sessions.hold(id, self.graph()).await?;
        let scope = TicketScope::of(&request);
        let redeemed = match id {
            Some(id) if held.is_new() => scope.redeem(versions, domain, id).await?,
            _ => None,
        };
        let had_ticket = redeemed.is_some();
        let was_here = id.is_some() && !held.is_only_elsewhere(domain);
        let part = redeemed.unwrap_or_else(|| held.take(domain, clock.now()));
        let is_gone = was_here && part.is_empty();
        let client = request.client_address;

        let (handled, record) = turn::handle(versions, domain, request, part, is_gone).await;
        *audit = record;
        let Handled { mut reply, part, preconditions } = match handled {
            Ok(handled) => handled,
            Err(refusal) => {
                sessions.release(held).await;
                return Err(refusal);
            }
        };
        if held.is_new()
            && let Some(flow) = part.anonymous_run()
        {
            // A ticket can be used twice, so it must stand for no check that was passed or failed.
            if audit.is_uneventful()
                && flow.is_only_a_place()
                && let Some(ticket) = scope.issue(versions, flow).await?
            {
                reply.cookie = Cookie::Set(ticket);
                return Ok(reply);
            }
            if let Some(throttle) = throttle {
                throttle.admit_anonymous(client, clock.now())?;
            }
        }
        // A login that was already there keeps its id.
        let ending = if reply.frame.is_shortcut { Ending::Wait } else { reply.ending };
        reply.cookie = match sessions.save(held, domain, part, ending, &preconditions).await? {
            Cookie::Keep if had_ticket => Cookie::Clear,
            cookie => cookie,
        };
        Ok(reply)
    }

    /// Which of several cookies of one name is ours, as when another instance has set one for a
    /// parent domain. If two name sessions here, one may have been planted, and neither counts.
    #[doc(hidden)]
    pub async fn own_session(&self, cookies: &[SessionId]) -> Result<Option<SessionId>, Refusal> {
        let mut stored = Vec::new();
        for cookie in cookies {
            if self.sessions.exists(cookie).await? {
                stored.push(cookie);
            }
        }
        Ok(match stored.as_slice() {
            [] => cookies.iter().rfind(|cookie| ticket::may_be_one(self.graph(), cookie)).cloned(),
            [only] => Some((*only).clone()),
            _ => None,
        })
    }

    /// Whether a browser's request comes from a page of another user than the one who is logged in.
    #[doc(hidden)]
    pub async fn is_for_other_user(&self, request: &Request) -> Result<bool, Refusal> {
        let is_from_page = request.browser.as_ref().is_some_and(|browser| browser.page.is_some());
        if !is_from_page {
            return Ok(false);
        }
        let Some(id) = &request.session else { return Ok(false) };
        let domain = self.graph().domain(&request.domain).ok_or(Refusal::UnknownDomain)?;
        let now = self.latest().clock.now();
        let login = self.sessions.login(&id.hash(), domain, Freshness::Current, now).await?;
        Ok(login.is_some_and(|login| navigation::is_for_other_user(self.graph(), request, &login)))
    }

    /// A `sess` variable of the session's unfinished flow. It never writes to the store.
    #[doc(hidden)]
    pub async fn pending_variable(
        &self,
        domain: &str,
        session: Option<&SessionId>,
        name: &str,
    ) -> Result<Option<String>, Refusal> {
        let domain = self.graph().domain(domain).ok_or(Refusal::UnknownDomain)?;
        let Some(id) = session else { return Ok(None) };
        Ok(self.sessions.pending_variable(id, domain, name).await?)
    }

    /// Counts an answer that the host wants to store for a client. False if there are too many.
    #[doc(hidden)]
    pub fn admits_receipt(&self, client: Option<IpAddr>) -> bool {
        let FlowVersion { throttle, clock, .. } = self.latest();
        throttle.as_ref().is_none_or(|throttle| throttle.admit_receipt(client, clock.now()))
    }

    /// Decides whether a session may see a protected page. It never writes to the store.
    pub async fn verify(
        &self,
        domain: &str,
        session: Option<&SessionId>,
        requirement: &AccessRequirement,
    ) -> Result<AccessDecision, Refusal> {
        self.decide(domain, session, requirement, Freshness::Current).await
    }

    /// Like [`Engine::verify`] and cheaper, but it may miss for half a second that another node
    /// has ended the session. Grant nothing on it that lasts longer than the request.
    pub async fn verify_recent(
        &self,
        domain: &str,
        session: Option<&SessionId>,
        requirement: &AccessRequirement,
    ) -> Result<AccessDecision, Refusal> {
        self.decide(domain, session, requirement, Freshness::Recent).await
    }

    async fn decide(
        &self,
        domain: &str,
        session: Option<&SessionId>,
        requirement: &AccessRequirement,
        freshness: Freshness,
    ) -> Result<AccessDecision, Refusal> {
        let domain = self.graph().domain(domain).ok_or(Refusal::UnknownDomain)?;
        let hash = match session {
            Some(id) if !domain.stateless => id.hash(),
            _ => return Ok(AccessDecision::Denied(Method::Authenticate)),
        };
        let now = self.versions.now();
        let Some(login) = self.sessions.login(&hash, domain, freshness, now).await? else {
            return Ok(AccessDecision::Denied(Method::Authenticate));
        };
        Ok(match login.state(&domain.lifetimes, now) {
            LoginState::Absent => AccessDecision::Denied(Method::Authenticate),
            LoginState::Locked => AccessDecision::Denied(Method::Unlock),
            LoginState::Active => {
                self.sessions.touch(hash, domain, login.seen, now);
                let principal = Principal::at(login, &self.graph().settings, now);
                if principal.meets(requirement) {
                    AccessDecision::Allowed(principal)
                } else if principal.is_too_old_for(requirement) {
                    AccessDecision::Denied(Method::Authenticate)
                } else {
                    AccessDecision::Denied(Method::Stepup)
                }
            }
        })
    }

    /// Lets each state do the work that no request waits for, and logs what fails.
    /// Call it a second after it last returned.
    pub async fn upkeep(&self) {
        let FlowVersion { store, clock, .. } = self.latest();
        let upkeep = Upkeep { store: store.clone(), clock: clock.clone() };
        for (node, state) in self.latest().nodes() {
            if let Err(fault) = state.upkeep(&upkeep).await {
                tracing::error!(state = node.name.as_str(), %fault, "a state's upkeep failed");
            }
        }
    }

    /// Stores the activity that [`Engine::verify`] has seen and that is due. Call it every second.
    pub async fn save_activity(&self) -> Result<(), StoreError> {
        self.sessions.save_activity(self.graph(), self.versions.now()).await
    }

    /// Stores all of that activity. Call it before the process ends.
    pub async fn save_all_activity(&self) -> Result<(), StoreError> {
        self.sessions.save_activity(self.graph(), jiff::Timestamp::MAX).await
    }
}

/// The answer to [`Engine::verify`]: may this session see that page?
#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "a box would cost each `/verify` an allocation")]
pub enum AccessDecision {
    /// It may.
    Allowed(Principal),
    /// Not before this method has run.
    Denied(Method),
}
