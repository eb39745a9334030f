//! One request from its start to its reply, and what becomes of the session.

use http::StatusCode;

use super::audit::{self, Account};
use super::epoch::Provisos;
use super::last_error::{INTERNAL, NO_ACCESS, WRONG_INPUT};
use super::lineage::Lineage;
use super::notes::LAST_ERROR_INFO;
use super::session::{Login, Part, Progress};
use super::turn::Turn;
use super::version::FlowVersion;
use super::walk::{Halt, Stop};
use super::{Ending, Fault, Principal, Refusal, Reply, Request, rules, start};
use crate::dictionary::phrases;
use crate::flow::{Domain, Entry, Method, Selector};

/// The most that a session may hold in one domain.
const MAX_SESSION_BYTES: usize = 64 << 10;

/// Runs a request on a session's part, and gives what that becomes, and on what provisos.
pub(super) async fn run(
    lineage: &Lineage,
    domain: &Domain,
    request: Request,
    part: Part,
) -> (Result<(Reply, Part, Provisos), Refusal>, Account) {
    let is_under_way =
        part.progress.as_ref().is_some_and(|own| lineage.version(&own.version, domain).is_some());
    let (mut turn, version) = start::turn(lineage, domain, request, part);
    // A page that was left open in another tab must not displace the flow that came after it.
    if is_under_way && turn.progress.entry.is_empty() && turn.request.is_probe() {
        return (Err(Refusal::Busy), turn.account);
    }
    (turn.play(version).await, turn.account)
}

impl Turn {
    async fn play(&mut self, version: &FlowVersion) -> Result<(Reply, Part, Provisos), Refusal> {
        let domain = &version.graph().domains[self.domain.0];
        let stop = match self.start(version.graph(), domain) {
            Ok((node, arrival)) => self.walk(version, node, arrival).await,
            Err(halt) => Err(halt),
        };
        self.account.settle(&self.progress, &self.path, self.notes.get(LAST_ERROR_INFO));
        let (code, phrase) = match stop.and_then(|stop| self.conclude(stop)) {
            Ok((reply, _)) if domain.stateless => {
                return Ok((reply, Part::default(), Provisos::default()));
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
        Ok((self.plain_reply(Ending::Error), Part::default(), Provisos::default()))
    }

    /// Renders the Response before anything takes effect, so that an error in it lets nobody in.
    fn conclude(&mut self, stop: Stop<'_>) -> Result<(Reply, Part), Halt> {
        let Stop { node, ending, is_overruled, answer } = stop;
        if ending == Ending::Login && !rules::finish(self, node) {
            return Err(Fault::internal("AUTH_DONE was reached with no user").into());
        }
        let mut reply = match is_overruled {
            true => self.overruled_reply(ending)?,
            false => self.reply(node, ending)?,
        };
        reply.headers = std::mem::take(&mut self.headers);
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
}
