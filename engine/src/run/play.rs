//! One request from its start to its reply, and what becomes of the session.

use http::StatusCode;

use super::audit::{self, Account};
use super::epoch::Provisos;
use super::last_error::{INTERNAL, NO_ACCESS, WRONG_INPUT};
use super::lineage::Lineage;
use super::navigation::{self, Course, Shortcut};
use super::notes::LAST_ERROR_INFO;
use super::rules::Arrival;
use super::session::{Login, Part, Progress};
use super::turn::Turn;
use super::version::FlowVersion;
use super::walk::{Halt, Stop};
use super::{Answer, Ending, Fault, Gui, Notice, Principal, Refusal, Reply, Request, rules, start};
use crate::dictionary::phrases;
use crate::flow::{Domain, Entry, Method, Selector};

/// The most that a session may hold in one domain.
const MAX_SESSION_BYTES: usize = 64 << 10;

/// A reply, what the session's part becomes, and on what provisos.
type Played = Result<(Reply, Part, Provisos), Refusal>;

/// Runs a request on a session's part.
pub(super) async fn run(
    lineage: &Lineage,
    domain: &Domain,
    mut request: Request,
    mut part: Part,
) -> (Played, Account) {
    let (graph, now) = (lineage.latest().graph(), lineage.now());
    let course = navigation::plan(graph, domain, now, &mut request, &mut part);
    if let Course::Shortcut(shortcut) = course {
        let login = part.login.as_deref().cloned();
        let (turn, _) = start::turn(lineage, domain, request, Part::new(login, None));
        return (Ok((turn.shortcut(shortcut), part, Provisos::default())), turn.account);
    }
    let is_under_way =
        part.progress.as_ref().is_some_and(|own| lineage.version(&own.version, domain).is_some());
    let displaces = |saved: &Progress| {
        (request.browser.is_some() || request.is_foreign_post())
            && !start::continues(graph, &request, saved, part.login_state(domain, now))
    };
    let displaced = part.progress.as_deref().filter(|saved| displaces(saved)).cloned();
    let (mut turn, version) = start::turn(lineage, domain, request, part);
    let version = turn.avoid_outdated_login(lineage, domain, version);
    // A page that was left open in another tab must not displace the flow that came after it.
    if is_under_way && turn.progress.entry.is_empty() && turn.request.is_probe() {
        return (Err(Refusal::Busy), turn.account);
    }
    turn.account.has_lost_run = course == Course::RunAfresh;
    let mut played = turn.play(version, displaced).await;
    if let Ok((reply, ..)) = &mut played
        && reply.ending == Ending::Wait
    {
        turn.account.has_lost_run |= course == Course::ShowFirst;
        if course == Course::ShowCurrent {
            reply.frame.notice = Some(Notice::Outdated);
        }
    }
    (played, turn.account)
}

impl Turn {
    /// A reply for which no state has run.
    fn shortcut(&self, shortcut: Shortcut) -> Reply {
        let mut reply = match shortcut {
            Shortcut::SignedIn => self.plain_reply(Ending::Login),
            Shortcut::SignedOut => self.plain_reply(Ending::Logout),
            Shortcut::Cancelled => self.cancelled_reply(Ending::Error),
            Shortcut::Replaced | Shortcut::Changed => self.plain_reply(Ending::Wait),
        };
        self.add_frame(&mut reply);
        match shortcut {
            Shortcut::SignedIn => {
                let settings = &self.shared.graph.settings;
                reply.principal = self.login.clone().map(|login| Principal::of(login, settings));
            }
            Shortcut::Changed => reply.answer = Some(Answer::new(StatusCode::RESET_CONTENT)),
            Shortcut::Replaced => {
                reply.gui =
                    Gui::new("ReplacedDialog".into(), self.phrase(&phrases::REPLACED), Vec::new());
                (reply.frame.page, reply.frame.exits) = (None, Vec::new());
                reply.frame.notice = Some(Notice::Replaced);
            }
            Shortcut::SignedOut | Shortcut::Cancelled => {}
        }
        (reply.stale, reply.frame.is_shortcut) = (false, true);
        reply
    }

    /// `displaced` is the run that this one takes the place of, unless it fails harmlessly.
    async fn play(&mut self, version: &FlowVersion, displaced: Option<Progress>) -> Played {
        let domain = &version.graph().domains[self.domain.0];
        let stop = match self.start(version.graph(), domain) {
            Ok((node, arrival)) => {
                if arrival == Arrival::Start {
                    self.note_form();
                }
                self.walk(version, node, arrival).await
            }
            Err(halt) => Err(halt),
        };
        self.account.settle(&self.progress, &self.path, self.notes.get(LAST_ERROR_INFO));
        let (code, phrase) = match stop.and_then(|stop| self.conclude(stop)) {
            Ok((reply, _)) if domain.stateless => {
                return Ok((reply, Part::default(), Provisos::default()));
            }
            Ok((reply, _)) if reply.ending == Ending::Error => {
                let provisos = std::mem::take(&mut self.provisos);
                let (reply, part) = self.fail(reply, displaced);
                return Ok((reply, part, provisos));
            }
            Ok((reply, part)) => return Ok((reply, part, std::mem::take(&mut self.provisos))),
            Err(Halt::Refused(refusal)) => return Err(refusal),
            Err(Halt::OtherUser) => {
                self.account.reason = Some("a state named another user".into());
                (WRONG_INPUT, &phrases::OTHER_USER)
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
        let (reply, part) = self.fail(self.plain_reply(Ending::Error), displaced);
        Ok((reply, part, Provisos::default()))
    }

    /// What an error leaves of the session: usually nothing (rule 11).
    fn fail(&mut self, mut reply: Reply, displaced: Option<Progress>) -> (Reply, Part) {
        let is_spared = self.spares_login();
        if self.login.take_if(|_| !is_spared).is_some() && self.request.browser.is_some() {
            reply.frame.notice = Some(Notice::SignedOut);
        }
        self.add_frame(&mut reply);
        (reply, Part::new(self.login.take(), displaced.filter(|_| is_spared)))
    }

    /// Renders the Response before anything takes effect, so that an error in it lets nobody in.
    fn conclude(&mut self, stop: Stop<'_>) -> Result<(Reply, Part), Halt> {
        let Stop { node, ending, is_overruled, answer } = stop;
        if ending == Ending::Login && !rules::finish(self, node) {
            return Err(Fault::internal("AUTH_DONE was reached with no user").into());
        }
        let has_error = self.notes.contains_key(LAST_ERROR_INFO);
        if ending == Ending::Error
            && !has_error
            && let Some(reason) = self.failure.reason
        {
            self.set_error(WRONG_INPUT, reason.key());
        }
        let has_nothing_to_say =
            !has_error && node.response.form.is_none() && node.response.args.is_empty();
        let mut reply = match is_overruled {
            _ if ending == Ending::Error && has_nothing_to_say && self.is_cancelled() => {
                self.cancelled_reply(ending)
            }
            true => self.overruled_reply(ending)?,
            false => self.reply(node, ending)?,
        };
        reply.headers = std::mem::take(&mut self.headers);
        reply.answer = answer.or(self.closing_answer.take());
        let mut part = match ending {
            Ending::Wait => {
                self.turn_page(node)?;
                self.add_frame(&mut reply);
                self.waiting_part()
            }
            Ending::Login => {
                self.login = self.log_in(&mut reply);
                self.add_frame(&mut reply);
                Part::new(self.login.take(), None)
            }
            Ending::Logout => {
                self.login = None;
                self.add_frame(&mut reply);
                Part::default()
            }
            Ending::Error => Part::default(),
        };
        let is_large = |part: &Part| {
            serde_json::to_vec(part)
                .map(|bytes| bytes.len() > MAX_SESSION_BYTES)
                .map_err(Fault::internal)
        };
        if !is_large(&part)? {
            return Ok((reply, part));
        }
        part.progress.iter_mut().for_each(|run| run.history = Default::default());
        if is_large(&part)? {
            return Err(
                Fault::internal(format!("the session exceeds {MAX_SESSION_BYTES} bytes")).into()
            );
        }
        Ok((reply, part))
    }

    /// Showing the first form stores nothing, unless the way to it cannot be found again.
    fn waiting_part(&mut self) -> Part {
        audit::extend_trail(&mut self.progress.trail, &self.path);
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

    /// Levels and roles take effect (rule 11).
    fn log_in(&mut self, reply: &mut Reply) -> Option<Login> {
        let (login, before) = (self.not_lowered(self.login_so_far()?), self.base());
        let principal = Principal::of(login.clone(), &self.shared.graph.settings);
        // Sending the browser back would only bring it here again.
        let is_futile = self.progress.method == Method::Stepup
            && before
                .is_some_and(|before| before.levels == login.levels && before.roles == login.roles)
            && !principal.meets(&self.progress.demand);
        if is_futile && self.is_cancelled() {
            self.account.reason = Some("the step-up was cancelled".into());
            *reply = self.cancelled_reply(Ending::Login);
        } else if is_futile {
            self.account.reason = Some("the step-up gained nothing that the page asks for".into());
            self.set_error(NO_ACCESS, phrases::NO_ACCESS.key());
            *reply = self.plain_reply(Ending::Login);
            (reply.http_status, reply.return_to) = (Some(StatusCode::FORBIDDEN), None);
        }
        reply.principal = Some(principal);
        Some(login)
    }
}
