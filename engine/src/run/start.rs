//! Where a request starts: in the flow under way or a new one, and at which state.

use super::lineage::Lineage;
use super::rules::{self, Arrival, Ledger, LoginState};
use super::session::{Part, Progress};
use super::turn::Turn;
use super::version::FlowVersion;
use super::walk::Halt;
use super::{Errand, Fault, Refusal, Request, language};
use crate::flow::{Domain, Entry, Graph, Method, Node, Selector};

/// The turn for a request, and the version that it runs on.
pub(super) fn turn<'a>(
    lineage: &'a Lineage,
    domain: &'a Domain,
    request: Request,
    part: Part,
) -> (Turn, &'a FlowVersion) {
    let (graph, now) = (lineage.latest().graph(), lineage.now());
    let state = part.login_state(domain, now);
    let Part { login, mut progress, elsewhere, .. } = part;
    let mut login = login.map(|login| *login);
    let carried = progress.as_mut().map(|saved| std::mem::take(&mut saved.carried));
    if let Some(login) = login.as_mut().filter(|_| state == LoginState::Active) {
        login.seen = now;
    }
    let method = method(&request, progress.as_deref(), state);
    let mut saved = progress.filter(|saved| continues(graph, &request, saved, state));
    // A login finishes on the version that it began with, or starts again.
    let began_on = saved.as_ref().map(|saved| lineage.version(&saved.version, domain));
    let is_restart = matches!(began_on, Some(None));
    if is_restart && let Some(saved) = &mut saved {
        saved.restart(&graph.version, now);
    }
    let (version, domain) = began_on.flatten().unwrap_or((lineage.latest(), domain));
    let graph = version.graph();
    tracing::Span::current().record("flow_version", graph.version.as_str());

    let is_new = saved.as_ref().is_none_or(|saved| saved.entry.is_empty());
    let mut progress =
        saved.map_or_else(|| Progress::new(&graph.version, method, now), |saved| *saved);
    progress.seen = now;
    progress.errand = progress.errand.or_else(|| request.errand.clone());
    progress.carried = carried.unwrap_or_default();
    progress.return_to = request.return_to.clone().or(progress.return_to);
    if is_new && let Some(browser) = &request.browser {
        progress.referrer = browser.referrer.clone().or(progress.referrer);
    }
    if !request.demand.is_empty() {
        progress.demand = request.demand.clone();
    }
    let of_login = login.as_ref().filter(|_| is_new).and_then(|login| login.language.clone());
    progress.language = language::to_remember(graph, &request, progress.language.or(of_login));
    let mut turn =
        Turn::new(version.shared.clone(), domain.id, request, login, progress, elsewhere);
    turn.account.is_restart = is_restart;
    if is_new {
        turn.drop_user();
    }
    (turn, version)
}

/// Whether a request goes on with this unfinished flow.
pub(super) fn continues(
    graph: &Graph,
    request: &Request,
    saved: &Progress,
    login: LoginState,
) -> bool {
    let wants_other_page = request.return_to.is_some() && request.return_to != saved.return_to;
    let method = method(request, Some(saved), login);
    has_same_errand(request, saved)
        && (saved.method == method || saved.replaces_login && rules::continues_login(method))
        && saved.ties.fit(&request.inargs)
        && !request.is_foreign_post()
        && !(graph.settings.restart_for_other_resource && wants_other_page)
}

/// The method that runs.
fn method(request: &Request, saved: Option<&Progress>, login: LoginState) -> Method {
    // A program may post every form to the one address of the domain.
    let posts_on = request.method == Method::Authenticate
        && request.is_submission()
        && request.browser.as_ref().is_none_or(|browser| browser.page.is_none());
    let continued = (saved.filter(|saved| has_same_errand(request, saved)))
        .map(|saved| saved.method)
        .filter(|&saved| request.errand.is_some() || posts_on && rules::continues_login(saved));
    rules::effective_method(continued.unwrap_or(request.method), login)
}

fn has_same_errand(request: &Request, saved: &Progress) -> bool {
    saved.errand.as_ref().map(Errand::id) == request.errand.as_ref().map(Errand::id)
}

impl Turn {
    /// The saved state, or else the entry (rule 1).
    pub(super) fn start<'a>(
        &mut self,
        graph: &'a Graph,
        domain: &Domain,
    ) -> Result<(&'a Node, Arrival), Halt> {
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
        if self.request.is_foreign_post() && !node.description.intake.cross_origin {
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
