//! The audit event of a request: who, what came of it, by which path, and why.

use super::session::login::Login;
use super::session::progress::Progress;
use super::{Ending, FailureCause, Refusal, Reply, Step};
use crate::flow::Method;
use crate::identity::UserId;

/// The `tracing` target of audit events. Each has a field `event`, and holds no secret.
pub const AUDIT: &str = "audit";

/// How many of the results of earlier requests a path shows.
const MAX_TRAIL: usize = 32;

/// A flow may write any text into `lasterrorinfo`.
const MAX_REASON_CHARACTERS: usize = 256;

/// What a request has done. It is emitted only once that has taken effect.
#[derive(Default)]
pub(crate) struct AuditRecord {
    method: Option<Method>,
    path: Vec<String>,
    user: Option<UserId>,
    /// Whose secret was tried last, as far as the state knows.
    suspect: Option<UserId>,
    /// Why that has failed.
    cause: Option<FailureCause>,
    reason: Option<String>,
    /// Whether that is the engine's own.
    is_explained: bool,
    /// Whether a check has failed.
    has_failed: bool,
    /// Whether a button was pressed, or a state has given a result that is more than a choice of way.
    has_step: bool,
    /// Whether the run that was under way has had to start again.
    is_restart: bool,
    /// The user and the flow version of an outdated login, if the user has to log in anew.
    outdated: Option<(UserId, Option<String>)>,
}

impl AuditRecord {
    pub(super) fn suspect(&mut self, user: Option<&UserId>) {
        self.suspect = user.cloned();
        // A state may answer a wrong code by sending a new one, and the guess was still made.
        self.cause.take_if(|cause| *cause != FailureCause::WrongCode);
    }

    pub(super) fn note_cause(&mut self, user: Option<&UserId>, cause: FailureCause) {
        // A flow may try one source of users after another. The one that knows the name counts.
        if cause != FailureCause::UnknownUser || self.cause.is_none() {
            (self.suspect, self.cause) = (user.cloned(), Some(cause));
        }
    }

    /// A check has failed. A transition may drop its `user` before the event is emitted.
    pub(super) fn note_failure(&mut self, user: Option<&UserId>) {
        self.has_failed = true;
        if self.suspect.is_none() {
            self.suspect = user.cloned();
        }
    }

    pub(super) fn has_failed(&self) -> bool {
        self.has_failed
    }

    pub(super) fn note_step(&mut self) {
        self.has_step = true;
    }

    /// Whether no check was passed or failed, and no button pressed.
    pub(super) fn is_uneventful(&self) -> bool {
        !self.has_step && !self.has_failed
    }

    pub(super) fn note_restart(&mut self) {
        self.is_restart = true;
    }

    pub(super) fn is_restart(&self) -> bool {
        self.is_restart
    }

    pub(super) fn note_outdated(&mut self, login: &Login) {
        self.outdated = Some((login.user.clone(), login.provenance().version.clone()));
    }

    /// Gives the engine's own reason, in place of the error that the flow shows.
    pub(super) fn explain(&mut self, reason: impl Into<String>) {
        self.reason = Some(reason.into());
        self.is_explained = true;
    }

    /// Notes where the walk has come to, and the error that it shows.
    pub(super) fn settle(&mut self, progress: &Progress, path: &[Step], error: Option<&str>) {
        self.path = progress.trail.iter().cloned().chain(path.iter().map(describe)).collect();
        self.method = Some(progress.method);
        self.user = progress.standing.user.clone();
        self.reason = error.map(String::from);
    }

    /// The domain, the client and the flow's version come from the span.
    pub(super) fn emit(self, outcome: &Result<Reply, Refusal>) {
        let reply = outcome.as_ref().ok();
        if let (Some(_), Some((user, login_version))) = (reply, &self.outdated) {
            let user = user.as_str();
            tracing::info!(target: AUDIT, event = "login-outdated", user, login_version);
        }
        let event = match reply.map(|reply| (reply.ending, reply.method)) {
            // A page that polls may be told so every second.
            None if matches!(outcome, Err(Refusal::Busy)) => return,
            None => "refused",
            Some(_) if reply.is_some_and(|reply| reply.frame.is_shortcut) => {
                return tracing::debug!("no state had to run");
            }
            Some((Ending::Login, Method::Authenticate)) => "login",
            Some((Ending::Login, method)) => method.name(),
            Some((Ending::Logout, _)) => "logout",
            Some((Ending::Error, _)) => "error",
            Some((Ending::Wait, _)) if self.has_failed || self.cause.is_some() => "failure",
            Some((Ending::Wait, _)) if self.is_restart => "restart",
            Some((Ending::Wait, _)) if self.has_step => "step",
            Some((Ending::Wait, _)) => {
                return tracing::debug!(path = self.path.join(" "), "the flow waits");
            }
        };
        let login = reply.and_then(|reply| reply.principal.as_ref());
        let named = self.suspect.as_ref().or(self.user.as_ref()).filter(|own| !own.is_stand_in());
        let user = login.map(|login| &login.user).or(named);
        let last_result = || self.path.iter().rfind(|step| step.contains(':')).cloned();
        let reason = match (outcome, event) {
            (Err(refusal), _) => Some(refusal.to_string()),
            (_, "restart") => Some("the version that the login began with is gone".into()),
            (_, "error" | "failure") => match self.cause {
                Some(cause) if cause.is_concealed() && !self.is_explained => {
                    Some(cause.name().into())
                }
                _ => self.reason.clone().or_else(last_result),
            },
            _ => self.reason.clone(),
        };
        tracing::info!(
            target: AUDIT,
            event,
            user = user.map(UserId::as_str),
            method = self.method.map(Method::name),
            path = self.path.join(" "),
            auth_level = login.and_then(|login| Some(login.levels.current()?.as_str())),
            factors = login.map(|login| login.factors.to_string()),
            code = reply.and_then(|reply| Some(reply.error.as_ref()?.code)),
            cause = self.cause.map(FailureCause::name),
            reason = reason.map(|text| String::from_iter(text.chars().take(MAX_REASON_CHARACTERS))),
        );
    }
}

/// Keeps a request's results for the events of later ones.
pub(super) fn extend_trail(trail: &mut Vec<String>, path: &[Step]) {
    trail.extend(path.iter().filter(|step| step.result.is_some()).map(describe));
    trail.drain(..trail.len().saturating_sub(MAX_TRAIL));
}

fn describe(step: &Step) -> String {
    match &step.result {
        Some(result) => format!("{}:{result}", step.state),
        None => step.state.clone(),
    }
}
