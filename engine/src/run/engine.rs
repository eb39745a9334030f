//! A flow made ready to serve.

use std::net::IpAddr;
use std::sync::Arc;

use tracing::Instrument;

use super::audit::Account;
use super::lineage::Lineage;
use super::sessions::{Freshness, Sessions};
use super::shared::Shared;
use super::version::FlowVersion;
use super::{
    AUDIT, Clock, Contract, Cookie, Demand, Ending, Refusal, Reply, Request, SessionId, State,
    Throttle, Upkeep, Verb, Verdict, navigation, play, ticket, verify,
};
use crate::description::Intake;
use crate::dictionary::{Dictionary, Texts};
use crate::flow::{Domain, Graph, Method, Node};
use crate::store::{Store, StoreError};

/// Runs one flow for any number of sessions. Cloning is cheap.
#[derive(Clone)]
pub struct Engine {
    lineage: Lineage,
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
    ) -> Self {
        let shared = Arc::new(Shared { graph, contract, store, clock, throttle });
        Self::of(FlowVersion { shared, states: states.into() })
    }

    pub(crate) fn another_node(&self) -> Engine {
        Self::of(self.lineage.latest().clone())
    }

    fn of(version: FlowVersion) -> Self {
        let Shared { graph, store, clock, .. } = &*version.shared;
        let sessions = Arc::new(Sessions::new(store.clone(), clock.clone(), graph));
        Self { lineage: Lineage::of(version), sessions }
    }

    /// This flow in place of `before`, which runs on the same store.
    ///
    /// A login under way finishes on the version that it began with, if `may_go_on` holds of
    /// that. Any other starts again.
    pub fn succeeding(&self, before: &Engine, may_go_on: impl Fn(&Graph) -> bool) -> Engine {
        Self {
            lineage: self.lineage.succeeding(&before.lineage, may_go_on),
            sessions: Arc::new(before.sessions.succeeded(before.graph(), self.graph())),
        }
    }

    /// The flow that it runs.
    pub fn graph(&self) -> &Graph {
        self.lineage.latest().graph()
    }

    /// The flow, then each earlier version that a login may still be on.
    pub fn graphs(&self) -> impl Iterator<Item = &Graph> {
        self.lineage.graphs()
    }

    fn shared(&self) -> &Shared {
        &self.lineage.latest().shared
    }

    /// The states whose [`State::service`] is a `T`, each with that.
    pub fn services<T: 'static>(&self) -> impl Iterator<Item = (&Node, &T)> {
        let states = self.lineage.latest().nodes();
        states.filter_map(|(node, state)| Some((node, state.service()?.downcast_ref()?)))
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
        dictionary.texts(super::language::choose(self.graph(), request, None))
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
        let mut account = Account::default();
        let outcome = self.take_turn(domain, request, &mut account).instrument(span.clone()).await;
        span.in_scope(|| account.tell(&outcome));
        outcome
    }

    async fn take_turn(
        &self,
        domain: &Domain,
        request: Request,
        account: &mut Account,
    ) -> Result<Reply, Refusal> {
        let (Self { lineage, sessions }, Shared { clock, throttle, .. }) = (self, self.shared());
        if request.is_foreign_post() && !self.intake(&request.domain, request.method)?.cross_origin
        {
            return Err(Refusal::CrossOrigin);
        }
        let id = request.session.as_ref().filter(|_| !domain.stateless);
        let mut held = sessions.hold(id, self.graph()).await?;
        let scope = ticket::Scope::of(&request);
        let redeemed = match id.filter(|_| held.is_new()) {
            Some(id) => scope.redeem(lineage, domain, id).await?,
            None => None,
        };
        let had_ticket = redeemed.is_some();
        let was_here = id.is_some() && !held.is_only_elsewhere(domain);
        let part = redeemed.unwrap_or_else(|| held.take(domain, clock.now()));
        let (is_gone, is_post) = (was_here && part.is_empty(), request.verb == Verb::Post);
        let client = request.client_address;

        let outcome;
        (outcome, *account) = play::run(lineage, domain, request, part).await;
        let (mut reply, part, provisos) = match outcome {
            Ok(done) => done,
            Err(refusal) => {
                sessions.release(held).await;
                return Err(refusal);
            }
        };
        held.provisos = provisos;
        reply.stale &= is_post && (is_gone || account.is_restart) || account.has_lost_run;
        if let Some(flow) = part.of_stranger().filter(|_| held.is_new()) {
            // A ticket can be used twice, so it must stand for no check that was passed or failed.
            let is_idle = !account.has_news && !account.has_failed;
            if is_idle
                && flow.is_only_a_place()
                && let Some(ticket) = scope.issue(lineage, flow).await?
            {
                reply.cookie = Cookie::Set(ticket);
                return Ok(reply);
            }
            throttle.iter().try_for_each(|own| own.admit_stranger(client, clock.now()))?;
        }
        // A login that was already there keeps its id.
        let ending = if reply.frame.is_shortcut { Ending::Wait } else { reply.ending };
        reply.cookie = match sessions.save(held, domain, part, ending).await? {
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
        let Some(id) = request.session.as_ref().filter(|_| is_from_page) else { return Ok(false) };
        let domain = self.graph().domain(&request.domain).ok_or(Refusal::UnknownDomain)?;
        let now = self.shared().clock.now();
        let login = self.sessions.login(&id.hash(), domain, Freshness::Current, now).await?;
        Ok(login.is_some_and(|login| navigation::is_for_other_user(self.graph(), request, &login)))
    }

    /// Counts an answer that the host wants to store for a client. False if there are too many.
    #[doc(hidden)]
    pub fn admits_receipt(&self, client: Option<IpAddr>) -> bool {
        let Shared { throttle, clock, .. } = self.shared();
        throttle.as_ref().is_none_or(|throttle| throttle.admit_receipt(client, clock.now()))
    }

    /// Decides whether a session may see a protected page. It never writes to the store.
    pub async fn verify(
        &self,
        domain: &str,
        session: Option<&SessionId>,
        demand: &Demand,
    ) -> Result<Verdict, Refusal> {
        self.decide(domain, session, demand, Freshness::Current).await
    }

    /// Like [`Engine::verify`] and cheaper, but it may miss for half a second that another node
    /// has ended the session. Grant nothing on it that lasts longer than the request.
    pub async fn verify_recent(
        &self,
        domain: &str,
        session: Option<&SessionId>,
        demand: &Demand,
    ) -> Result<Verdict, Refusal> {
        self.decide(domain, session, demand, Freshness::Recent).await
    }

    async fn decide(
        &self,
        domain: &str,
        session: Option<&SessionId>,
        demand: &Demand,
        freshness: Freshness,
    ) -> Result<Verdict, Refusal> {
        let domain = self.graph().domain(domain).ok_or(Refusal::UnknownDomain)?;
        match session.filter(|_| !domain.stateless) {
            Some(id) => {
                Ok(verify::verify(self.shared(), &self.sessions, domain, id, demand, freshness)
                    .await?)
            }
            None => Ok(Verdict::Denied(Method::Authenticate)),
        }
    }

    /// Lets each state do the work that no request waits for, and logs what fails.
    /// Call it a second after it last returned.
    pub async fn upkeep(&self) {
        let Shared { store, clock, .. } = self.shared();
        let upkeep = Upkeep { store: store.clone(), clock: clock.clone() };
        for (node, state) in self.lineage.latest().nodes() {
            if let Err(fault) = state.upkeep(&upkeep).await {
                tracing::error!(state = node.name.as_str(), %fault, "a state's upkeep failed");
            }
        }
    }

    /// Stores the activity that [`Engine::verify`] has seen and that is due. Call it every second.
    pub async fn save_activity(&self) -> Result<(), StoreError> {
        self.sessions.save_activity(self.graph(), self.lineage.now()).await
    }

    /// Stores all of that activity. Call it before the process ends.
    pub async fn save_all_activity(&self) -> Result<(), StoreError> {
        self.sessions.save_activity(self.graph(), jiff::Timestamp::MAX).await
    }
}
