//! One request: where it starts, and what becomes of the session.

use std::collections::BTreeMap;
use std::sync::Arc;

use http::StatusCode;

use super::audit::Account;
use super::notes::{LAST_ERROR, LAST_ERROR_INFO};
use super::rules::{self, Arrival, Ledger, LoginState};
use super::session::{Carried, Login, Part, Progress, Standing};
use super::session_variables::{Owner, PackedVariables};
use super::shared::Shared;
use super::state::Parcel;
use super::walk::{Halt, Stop};
use super::{
    Answer, Ending, Engine, Errand, Fault, Panel, Principal, Refusal, Reply, Request, Site, Step,
    Verb, language,
};
use crate::dictionary::{Phrase, Texts, phrases};
use crate::expr::Text;
use crate::flow::{Domain, DomainId, Entry, Method, Node, Selector, Status};
use crate::identity::{Factors, Level, Levels};
use crate::store::Write;

/// nevisAuth's error codes.
pub(super) const BAD_INPUT: u32 = 1;
const NO_ACCESS: u32 = 97;
const INTERNAL: u32 = 99;

/// The most that a session may hold in one domain.
const MAX_SESSION_BYTES: usize = 64 << 10;

/// All that a request works on.
pub(super) struct Turn {
    pub(super) shared: Arc<Shared>,
    domain: DomainId,
    pub(super) request: Request,
    /// The login that there was before, which a fresh `authenticate` does not see.
    login: Option<Login>,
    pub(super) progress: Progress,
    /// What the session carries in its other domains.
    pub(super) elsewhere: Vec<Carried>,
    pub(super) notes: BTreeMap<String, String>,
    pub(super) outargs: BTreeMap<String, Text>,
    /// The fields whose input is invalid.
    pub(super) invalid: Vec<String>,
    /// The status of the Response, once that is being rendered.
    pub(super) responding: Option<Status>,
    pub(super) path: Vec<Step>,
    /// What the current state adds to its page.
    pub(super) panel: Option<Panel>,
    /// Whether a form has taken this request as its submission, and with that its buttons.
    pub(super) submitted: bool,
    /// Whether `resetAuthenticationCondition` holds.
    pub(super) resets: bool,
    /// What states have left for later ones, oldest first.
    pub(super) parcels: Vec<Parcel>,
    /// What goes out in place of the last state's page.
    pub(super) closing_answer: Option<Answer>,
    /// What must still hold for the session to be saved.
    pub(super) proviso: Option<Write>,
    /// Whether the state that is being processed has noted an error.
    pub(super) has_new_error: bool,
    pub(super) account: Account,
}

impl Turn {
    /// Runs a request on a session's part, and gives what that becomes, and on what proviso.
    pub(super) async fn run(
        engine: &Engine,
        domain: &Domain,
        request: Request,
        part: Part,
    ) -> (Result<(Reply, Part, Option<Write>), Refusal>, Account) {
        let is_under_way = part
            .progress
            .as_ref()
            .is_some_and(|own| engine.version(&own.version, domain).is_some());
        let mut turn = Self::new(engine, domain, request, part);
        // A page that was left open in another tab must not displace the flow that came after it.
        if is_under_way && turn.progress.entry.is_empty() && turn.request.is_probe() {
            return (Err(Refusal::Busy), turn.account);
        }
        (turn.play().await, turn.account)
    }

    async fn play(&mut self) -> Result<(Reply, Part, Option<Write>), Refusal> {
        let shared = self.shared.clone();
        let domain = &shared.graph.domains[self.domain.0];
        let stop = match self.start(&shared, domain) {
            Ok((node, arrival)) => self.walk(&shared, node, arrival).await,
            Err(halt) => Err(halt),
        };
        self.settle_account();
        let (code, phrase) = match stop.and_then(|stop| self.conclude(stop)) {
            Ok((reply, _)) if domain.stateless => return Ok((reply, Part::default(), None)),
            Ok((reply, part)) => return Ok((reply, part, self.proviso.take())),
            Err(Halt::Refused(refusal)) => return Err(refusal),
            Err(Halt::OtherUser) => {
                self.account.reason = Some("a state named another user".into());
                (BAD_INPUT, &phrases::OTHER_USER)
            }
            Err(Halt::Internal(cause)) => {
                let state = self.path.last().map(|step| step.state.as_str());
                tracing::error!(
                    domain = domain.name.as_str(),
                    state,
                    cause,
                    "the flow ends in error 99"
                );
                self.account.reason = Some(cause);
                (INTERNAL, &phrases::INTERNAL_ERROR)
            }
        };
        self.set_error(code, phrase.key());
        Ok((self.plain_reply(Ending::Error), Part::default(), None))
    }

    fn new(engine: &Engine, domain: &Domain, request: Request, part: Part) -> Self {
        let (graph, now) = (engine.graph(), engine.0.clock.now());
        let Part { login, mut progress, elsewhere, .. } = part;
        let mut login = login.map(|login| *login);
        let carried = progress.as_mut().map(|saved| std::mem::take(&mut saved.carried));
        let state =
            login.as_ref().map_or(LoginState::Absent, |login| login.state(&domain.lifetimes, now));
        if let Some(login) = login.as_mut().filter(|_| state == LoginState::Active) {
            login.seen = now;
        }
        let errand_id = request.errand.as_ref().map(Errand::id);
        let progress = progress.filter(|saved| saved.errand.as_ref().map(Errand::id) == errand_id);
        // A client may post every form to the one address of the domain.
        let posts_on = request.method == Method::Authenticate && request.verb == Verb::Post;
        let saved_method = progress.as_ref().map(|saved| saved.method);
        let continued = saved_method
            .filter(|&saved| errand_id.is_some() || posts_on && rules::continues_login(saved));
        let method = rules::effective_method(continued.unwrap_or(request.method), state);

        let wants_other_page =
            |saved: &Progress| request.return_to.is_some() && request.return_to != saved.return_to;
        let saved = progress.filter(|saved| {
            saved.method == method
                && saved.fits(&request.inargs)
                && !is_foreign_post(&request)
                && !(graph.settings.restart_for_other_resource && wants_other_page(saved))
        });
        // A login finishes on the version that it began with, or starts again.
        let began_on = saved.as_ref().map(|saved| engine.version(&saved.version, domain));
        let saved = saved.filter(|_| began_on.flatten().is_some());
        let (shared, domain) = began_on.flatten().unwrap_or((&engine.0, domain));
        let (graph, mut account) = (&shared.graph, Account::default());
        account.is_restart = matches!(began_on, Some(None));
        tracing::Span::current().record("flow_version", graph.version.as_str());

        let is_new = saved.is_none();
        let mut progress =
            saved.map_or_else(|| Progress::new(&graph.version, method, now), |saved| *saved);
        progress.seen = now;
        progress.errand = progress.errand.or_else(|| request.errand.clone());
        progress.carried = carried.unwrap_or_default();
        progress.return_to = request.return_to.clone().or(progress.return_to);
        if !request.demand.is_empty() {
            progress.demand = request.demand.clone();
        }
        let of_login = login.as_ref().filter(|_| is_new).and_then(|login| login.language.clone());
        progress.language = language::to_remember(graph, &request, progress.language.or(of_login));
        let mut turn = Self {
            shared: shared.clone(),
            domain: domain.id,
            request,
            login,
            progress,
            elsewhere,
            notes: BTreeMap::new(),
            outargs: BTreeMap::new(),
            invalid: Vec::new(),
            responding: None,
            path: Vec::new(),
            panel: None,
            submitted: false,
            resets: false,
            parcels: Vec::new(),
            closing_answer: None,
            proviso: None,
            has_new_error: false,
            account,
        };
        if is_new {
            turn.drop_user();
        }
        turn
    }

    /// The saved state, or else the entry (rule 1).
    fn start<'a>(
        &mut self,
        shared: &'a Shared,
        domain: &Domain,
    ) -> Result<(&'a Node, Arrival), Halt> {
        let graph = &shared.graph;
        self.resets = domain.reset.as_ref().map_or(Ok(false), |condition| condition.holds(self))?;
        let deferred = self.progress.deferred.take();
        if self.resets {
            self.drop_proofs();
            self.drop_user();
        } else if let Some(deferred) = deferred {
            self.notes = deferred.notes;
            let node = graph
                .node(&deferred.state)
                .ok_or_else(|| Fault::internal("the next state is gone"))?;
            return Ok((node, Arrival::Transition));
        } else if let Some(node) = graph.node(&self.progress.resume) {
            return Ok((node, Arrival::Start));
        }
        let node = &graph[self.entry(domain)?.state];
        if is_foreign_post(&self.request) && !node.description.intake.cross_origin {
            return Err(Halt::Refused(Refusal::CrossOrigin));
        }
        node.name.as_str().clone_into(&mut self.progress.entry);
        self.progress.resume.clone_from(&self.progress.entry);
        Ok((node, Arrival::Start))
    }

    fn entry<'a>(&self, domain: &'a Domain) -> Result<&'a Entry, Halt> {
        let entries = || domain.entries_for(self.progress.method);
        for entry in entries() {
            let selected = match &entry.selector {
                Some(Selector::Condition(condition)) => condition.holds(self)?,
                Some(Selector::Path(folder)) => {
                    is_within(self.progress.return_to.as_deref(), folder)
                }
                None => false,
            };
            if selected {
                return Ok(entry);
            }
        }
        entries().find(|entry| entry.selector.is_none()).ok_or(Halt::Refused(Refusal::NoEntry))
    }

    /// Renders the Response before anything takes effect, so that an error in it lets nobody in.
    fn conclude(&mut self, stop: Stop<'_>) -> Result<(Reply, Part), Halt> {
        let Stop { node, ending, answer } = stop;
        if ending == Ending::Login && !rules::finish(self, node) {
            return Err(Fault::internal("AUTH_DONE was reached with no user").into());
        }
        let mut reply = self.reply(node, ending)?;
        reply.answer = answer.or(self.closing_answer.take());
        let part = match ending {
            Ending::Wait => self.waiting_part(),
            Ending::Login => Part::new(self.log_in(&mut reply), None),
            Ending::Logout | Ending::Error => Part::default(),
        };
        if serde_json::to_vec(&part).map_err(Fault::internal)?.len() > MAX_SESSION_BYTES {
            return Err(
                Fault::internal(format!("the session exceeds {MAX_SESSION_BYTES} bytes")).into()
            );
        }
        Ok((reply, part))
    }

    /// Showing the first form stores nothing, unless the way to it cannot be found again.
    fn waiting_part(&mut self) -> Part {
        self.extend_trail();
        if let Some(errand) = &mut self.progress.errand {
            errand.collect(&self.outargs);
        }
        let is_conditional = |entry: &Entry| matches!(entry.selector, Some(Selector::Condition(_)));
        let is_needless = self.login.is_none()
            && self.progress.is_pristine()
            && !self.domain().entries_for(self.progress.method).any(is_conditional);
        let blank = Progress::new("", self.progress.method, self.progress.seen);
        let progress = std::mem::replace(&mut self.progress, blank);
        Part::new(self.login.take(), (!is_needless).then_some(progress))
    }

    /// The login that there would be if the flow were done now.
    pub(super) fn login_so_far(&self) -> Option<Login> {
        let now = self.progress.seen;
        let before = self.base();
        let mut variables = self.progress.variables.clone();
        variables.drop_with(Owner::Challenge);
        let Standing { user, roles, factors, .. } = &self.progress.standing;
        Some(Login {
            user: user.clone()?,
            levels: self.levels(),
            roles: roles.clone(),
            factors: before.map_or(*factors, |before| before.factors.union(*factors)),
            variables: PackedVariables::of(&variables)?,
            login_id: self.progress.login_id.clone(),
            language: self.progress.language.clone(),
            address: self.request.client_address,
            since: before.map_or(now, |before| before.since),
            seen: now,
        })
    }

    /// Levels and roles take effect (rule 11).
    fn log_in(&mut self, reply: &mut Reply) -> Option<Login> {
        let (login, before) = (self.login_so_far()?, self.base());
        let principal = Principal::of(login.clone(), &self.shared.graph.settings);
        // Sending the browser back would only bring it here again.
        let is_futile = self.progress.method == Method::Stepup
            && before
                .is_some_and(|before| before.levels == login.levels && before.roles == login.roles)
            && !principal.meets(&self.progress.demand);
        if is_futile {
            self.account.reason = Some("the step-up gained nothing that the page asks for".into());
            self.set_error(NO_ACCESS, phrases::NO_ACCESS.key());
            *reply = self.plain_reply(Ending::Login);
            (reply.http_status, reply.return_to) = (Some(StatusCode::FORBIDDEN), None);
        }
        reply.principal = Some(principal);
        Some(login)
    }

    pub(super) fn settled_errand(&self, ending: Ending) -> Option<Errand> {
        let errand = self.progress.errand.as_ref().filter(|_| ending != Ending::Wait)?;
        let is_new_login = ending == Ending::Login && self.progress.method == Method::Authenticate;
        Some(errand.clone().settle(&self.outargs, is_new_login))
    }

    fn retract_outargs(&mut self) {
        if let Some(errand) = &mut self.progress.errand {
            errand.retract(&mut self.outargs);
        }
    }

    /// The login that this flow works on.
    fn base(&self) -> Option<&Login> {
        self.login.as_ref().filter(|_| self.progress.method != Method::Authenticate)
    }

    /// The levels that the user would hold if the flow were done now.
    pub(super) fn levels(&self) -> Levels {
        let gained = self.progress.standing.levels.clone();
        let Some(before) = self.base() else { return gained };
        if self.progress.method == Method::Stepdown {
            return gained.shared_with(&before.levels);
        }
        let mut levels = before.levels.clone();
        gained.iter().for_each(|level| levels.grant(level));
        levels
    }

    pub(super) fn domain(&self) -> &Domain {
        &self.shared.graph.domains[self.domain.0]
    }

    pub(super) fn texts(&self) -> Texts<'_> {
        let graph = &self.shared.graph;
        graph.dictionary.texts(language::choose(
            graph,
            &self.request,
            self.progress.language.as_deref(),
        ))
    }

    pub(super) fn phrase(&self, phrase: &Phrase) -> Text {
        self.texts().phrase(phrase)
    }

    pub(super) fn set_error(&mut self, code: u32, info: &str) {
        self.has_new_error = true;
        self.notes.insert(LAST_ERROR.into(), code.to_string());
        self.notes.insert(LAST_ERROR_INFO.into(), info.into());
    }

    pub(super) fn clear_error(&mut self) {
        self.notes.remove(LAST_ERROR);
        self.notes.remove(LAST_ERROR_INFO);
        self.invalid.clear();
    }
}

impl Ledger for Turn {
    fn has_user(&self) -> bool {
        self.progress.standing.user.is_some()
    }

    fn drop_proofs(&mut self) {
        // What was said before anyone was known is about no other user.
        if self.has_user() {
            self.retract_outargs();
        }
        self.progress.standing = Standing::default();
        self.progress.memories.clear();
        self.parcels.clear();
        self.progress.variables.drop_with(Owner::User);
    }

    fn drop_user(&mut self) {
        self.retract_outargs();
        let base = self.base().cloned();
        let progress = &mut self.progress;
        progress.standing.user = base.as_ref().map(|login| login.user.clone());
        progress.login_id = base.as_ref().and_then(|login| login.login_id.clone());
        (progress.standing.roles, progress.variables) = base
            .map(|login| (login.roles, login.variables.unpack().cloned().unwrap_or_default()))
            .unwrap_or_default();
        progress.resume.clone_from(&progress.entry);
    }

    fn prove(&mut self, factors: Factors) {
        self.progress.standing.factors = self.progress.standing.factors.union(factors);
    }

    fn grant(&mut self, level: &Level) {
        self.progress.standing.levels.grant(level);
    }
}

pub(super) fn is_foreign_post(request: &Request) -> bool {
    request.verb == Verb::Post && request.site == Site::Foreign
}

/// Whether the path of `url` is `folder` or lies below it.
fn is_within(url: Option<&str>, folder: &str) -> bool {
    let url = url.unwrap_or("/").split(['?', '#']).next().unwrap_or_default();
    let path = match url.split_once("://").filter(|_| !url.starts_with('/')) {
        Some((_, rest)) => rest.find('/').map_or("", |start| &rest[start..]),
        None => url,
    };
    path.strip_prefix(folder).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}
