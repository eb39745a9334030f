//! What a browser's request means, given the page that it comes from (rule 15).
//!
//! People double-click, go back and leave tabs open. So before any state runs, the page's step is
//! compared with the run's. Each outcome is one that the prover has already seen: the run goes on,
//! is shown, starts again, returns to where it has been, or is dropped.

use jiff::Timestamp;

use crate::description::Autocomplete;
use crate::flow::{Domain, Graph, Method};
use crate::run::message::browser::{Browser, Exit, PageId, Revisit, folded};
use crate::run::rules::LoginState;
use crate::run::session::Part;
use crate::run::session::login::Login;
use crate::run::session::progress::Progress;
use crate::run::{Principal, Request, Verb};

/// What becomes of a request.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Course {
    /// It runs as any client's.
    Run,
    /// It is a first form that begins a new run.
    RunAfresh,
    /// Its form is discarded, and the current page is shown with a notice.
    ShowCurrent,
    /// Its form is discarded, and a new run begins with a notice.
    ShowFirst,
    /// It is answered without running any state.
    Shortcut(Shortcut),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shortcut {
    /// The login that it asks for is there.
    SignedIn,
    /// The logout that it asks for is done.
    SignedOut,
    Cancelled,
    /// Its run is gone, and another must not be disturbed.
    Replaced,
    /// It is the probe of a page that is no longer current.
    Changed,
}

/// Decides the course, and changes the request and the session to fit it.
pub(super) fn plan(
    graph: &Graph,
    domain: &Domain,
    now: Timestamp,
    request: &mut Request,
    part: &mut Part,
) -> Course {
    if request.is_foreign_post() {
        return Course::Run;
    }
    let Some(browser) = request.browser.clone() else { return Course::Run };
    if domain.stateless {
        // It has no run, and so nothing but Cancel.
        let is_left = browser.exit == Some(Exit::Cancel);
        return if is_left { Course::Shortcut(Shortcut::Cancelled) } else { Course::Run };
    }
    let state = part.login_state(domain, now);
    let fits = |saved: &Progress| saved.is_continued_by(request, graph, state);
    let is_own_run = part.progress.as_deref().is_some_and(fits);
    let mut planner = Planner { graph, now, request, part, browser, state, is_own_run };
    match planner.browser.page {
        Some(page) if planner.request.verb == Verb::Post => planner.submit(page),
        Some(page) => planner.refresh(page),
        None if planner.request.verb == Verb::Get => planner.open(),
        None => Course::Run,
    }
}

struct Planner<'a> {
    graph: &'a Graph,
    now: Timestamp,
    request: &'a mut Request,
    part: &'a mut Part,
    browser: Browser,
    state: LoginState,
    /// Whether the run under way is for what this request asks.
    is_own_run: bool,
}

impl Planner<'_> {
    /// A link, a reload or a step back.
    fn open(&mut self) -> Course {
        if self.request.is_probe() {
            return Course::Run;
        }
        if self.browser.revisit == Some(Revisit::Cancellation) && !self.is_own_run {
            return Course::Shortcut(Shortcut::Cancelled);
        }
        if self.has_done_its_thing() && self.part.bounces.admit(self.now) {
            return Course::Shortcut(Shortcut::SignedIn);
        }
        let (wanted, is_revisit) = (self.request.return_to.clone(), self.browser.revisit.is_some());
        let is_for_it =
            |run: &mut Progress| run.return_to == wanted && (is_revisit || !run.is_at_start());
        if !self.is_plain() || self.own_run().is_some_and(is_for_it) {
            return Course::Run;
        }
        if is_revisit {
            return match (self.request.method, self.state) {
                (Method::Logout, LoginState::Absent) => Course::Shortcut(Shortcut::SignedOut),
                _ if self.is_served_by_login() => Course::Shortcut(Shortcut::SignedIn),
                _ => Course::Run,
            };
        }
        // With no page to go to, running the flow is the whole wish.
        let is_met = wanted.is_some()
            && self.has_aim()
            && self.meets_requirement()
            && self.is_served_by_login();
        if is_met && self.part.bounces.admit(self.now) {
            return Course::Shortcut(Shortcut::SignedIn);
        }
        Course::Run
    }

    /// A page that waits asks again.
    fn refresh(&mut self, page: PageId) -> Course {
        let is_unstored = page.step.is_opening() && self.part.progress.is_none();
        if self.is_current(page) || is_unstored && !self.is_settled(page) {
            return Course::Run;
        }
        if self.request.is_probe() {
            return Course::Shortcut(Shortcut::Changed);
        }
        match self.stale(page) {
            Course::ShowCurrent => Course::Run,
            course => course,
        }
    }

    fn submit(&mut self, page: PageId) -> Course {
        let is_current = self.is_current(page);
        if let Some(exit) = self.browser.exit {
            self.discard_form();
            let is_harmless = is_current || !self.is_own_run && page.step.is_opening();
            return match exit {
                _ if is_harmless => self.leave(exit),
                Exit::Cancel if !self.is_own_run => self.leave(exit),
                Exit::Restart if self.part.progress.is_none() => Course::Run,
                _ => self.stale(page),
            };
        }
        if is_current {
            return Course::Run;
        }
        if self.is_settled(page) {
            return Course::Shortcut(Shortcut::SignedIn);
        }
        if self.own_run().is_some_and(|run| run.rewind(page.step)) {
            return Course::Run;
        }
        if page.step.is_opening() {
            self.restart();
            return if self.is_own_run { Course::RunAfresh } else { Course::Run };
        }
        self.discard_form();
        self.stale(page)
    }

    fn leave(&mut self, exit: Exit) -> Course {
        match exit {
            Exit::Back => {
                if let Some(run) = self.own_run()
                    && let Some(step) = run.history.last().map(|form| form.step)
                {
                    run.rewind(step);
                }
            }
            Exit::Restart => self.restart(),
            Exit::Cancel => {
                if self.is_own_run
                    && let Some(run) = self.part.progress.take()
                    && let Some(browser) = &mut self.request.browser
                {
                    browser.referrer = run.referrer;
                }
                return Course::Shortcut(Shortcut::Cancelled);
            }
        }
        Course::Run
    }

    /// The page is of no step that the run can be at.
    fn stale(&mut self, page: PageId) -> Course {
        if self.is_settled(page) {
            Course::Shortcut(Shortcut::SignedIn)
        } else if self.is_own_run {
            Course::ShowCurrent
        } else if page.is_tied {
            // Only its own states know what has become of it, and they say so in its words.
            Course::Run
        } else if self.part.progress.is_some() {
            Course::Shortcut(Shortcut::Replaced)
        } else {
            Course::ShowFirst
        }
    }

    fn own_run(&mut self) -> Option<&mut Progress> {
        if self.is_own_run { self.part.progress.as_deref_mut() } else { None }
    }

    fn is_current(&self, page: PageId) -> bool {
        self.is_own_run && self.part.progress.as_ref().is_some_and(|run| run.step == page.step)
    }

    fn restart(&mut self) {
        let (version, now) = (&self.graph.version, self.now);
        if let Some(run) = self.own_run() {
            run.restart(version, now);
        }
    }

    fn discard_form(&mut self) {
        self.request.verb = Verb::Get;
        self.request.inargs = std::mem::take(&mut self.browser.query);
        self.request.body.clear();
    }

    fn active_login(&self) -> Option<&Login> {
        if self.state == LoginState::Active { self.part.login.as_deref() } else { None }
    }

    /// Whether what the page was for has been done since, as in another tab.
    fn is_settled(&self, page: PageId) -> bool {
        let Some(login) = self.active_login() else { return false };
        if page.is_tied {
            return self.has_done_its_thing();
        }
        login.fingerprint() != page.login
            && !is_for_other_user(self.graph, self.request, login)
            && self.has_aim()
            && self.is_served_by_login()
    }

    /// A step-up with no level or role to reach, such as a change of password, is its own wish.
    fn has_aim(&self) -> bool {
        self.request.method != Method::Stepup || !self.request.requirement.is_empty()
    }

    /// Whether the address names a thing, such as a payment, that the login has come from.
    /// With no page to go to, the flow's own states say so.
    fn has_done_its_thing(&self) -> bool {
        self.request.return_to.is_some()
            && self
                .active_login()
                .is_some_and(|login| login.ties.are_named_by(&self.request.inargs))
            && self.is_served_by_login()
    }

    /// Whether the login is what the request's method would lead to.
    fn is_served_by_login(&self) -> bool {
        // A transaction's caller has already found the login wanting.
        self.request.transaction.is_none()
            && self.active_login().is_some()
            && match self.request.method {
                Method::Authenticate => !self.is_login_too_old(),
                Method::Unlock => true,
                Method::Stepup => self.meets_requirement(),
                _ => false,
            }
    }

    fn meets_requirement(&self) -> bool {
        self.principal().is_some_and(|user| user.meets(&self.request.requirement))
    }

    fn is_login_too_old(&self) -> bool {
        self.principal().is_some_and(|user| user.is_too_old_for(&self.request.requirement))
    }

    fn principal(&self) -> Option<Principal> {
        Some(Principal::at(self.active_login()?.clone(), &self.graph.settings, self.now))
    }

    /// Whether the address asks for nothing but a login. Any other parameter is the flow's business.
    fn is_plain(&self) -> bool {
        let known = ["rd", "level", "role", "max_age", self.graph.settings.language_input.as_str()];
        self.request.inargs.keys().all(|name| known.contains(&name.as_str()))
    }
}

/// Whether the page has shown, or its form gives, a name that is not the login's.
pub(crate) fn is_for_other_user(graph: &Graph, request: &Request, login: &Login) -> bool {
    let page = request.browser.as_ref().and_then(|browser| browser.page);
    let is_other = |typed: &String| {
        let typed = folded(typed);
        !typed.is_empty() && login.names().all(|name| folded(name) != typed)
    };
    let forms = graph.nodes.iter().filter_map(|node| node.response.form.as_ref());
    let mut typed = forms
        .flat_map(|form| &form.fields)
        .filter(|field| field.autocomplete == Some(Autocomplete::Username))
        .filter_map(|field| request.inargs.get(&field.name));
    page.is_some_and(|page| page.owner != 0 && !login.names().any(|name| page.is_of(name)))
        || typed.any(is_other)
}
