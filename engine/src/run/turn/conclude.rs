//! How a request ends: its reply, and what becomes of the session.

use http::StatusCode;

use super::navigation::Shortcut;
use super::outdated::Assigner;
use super::walk::{Halt, Stop};
use super::{Handled, Turn, frame, outdated, response};
use crate::dictionary::phrases;
use crate::flow::{Entry, Method, Selector};
use crate::run::last_error::{INTERNAL, NO_ACCESS, WRONG_INPUT};
use crate::run::session::Part;
use crate::run::session::epoch::Preconditions;
use crate::run::session::login::Login;
use crate::run::session::progress::{History, Progress};
use crate::run::{Answer, Ending, Fault, Gui, Notice, Principal, Refusal, Reply, rules};

/// The most that a session may hold in one domain.
const MAX_SESSION_BYTES: usize = 64 << 10;

/// A reply for which no state has run.
pub(super) fn shortcut(turn: &Turn, shortcut: Shortcut) -> Reply {
    let mut reply = match shortcut {
        Shortcut::SignedIn => response::plain(turn, Ending::Login),
        Shortcut::SignedOut => response::plain(turn, Ending::Logout),
        Shortcut::Cancelled => response::cancelled(turn, Ending::Error),
        Shortcut::Replaced | Shortcut::Changed => response::plain(turn, Ending::Wait),
    };
    frame::add(turn, &mut reply);
    match shortcut {
        Shortcut::SignedIn => {
            reply.principal = turn.run.login().map(|login| principal_of(turn, login));
        }
        Shortcut::Changed => reply.answer = Some(Answer::new(StatusCode::RESET_CONTENT)),
        Shortcut::Replaced => {
            let title = turn.phrase(&phrases::REPLACED);
            reply.gui = Gui::new("ReplacedDialog".into(), title, Vec::new());
            reply.frame.page = None;
            reply.frame.exits.clear();
            reply.frame.notice = Some(Notice::Replaced);
        }
        Shortcut::SignedOut | Shortcut::Cancelled => {}
    }
    reply.stale = false;
    reply.frame.is_shortcut = true;
    reply
}

/// Ends a request whose walk has come to `stop`. `displaced` is the run that this one takes the
/// place of, unless it fails harmlessly.
pub(super) fn finish(
    turn: &mut Turn,
    stop: Result<Stop<'_>, Halt>,
    displaced: Option<Progress>,
) -> Result<Handled, Refusal> {
    let (code, phrase) = match stop.and_then(|stop| Ok(respond(turn, stop)?)) {
        Ok((reply, _)) if turn.domain().stateless => {
            let (part, preconditions) = Default::default();
            return Ok(Handled { reply, part, preconditions });
        }
        Ok((mut reply, mut part)) => {
            if reply.ending == Ending::Error {
                part = fail(turn, &mut reply, displaced);
            }
            let preconditions = std::mem::take(&mut turn.preconditions);
            return Ok(Handled { reply, part, preconditions });
        }
        Err(Halt::Refused(refusal)) => return Err(refusal),
        Err(Halt::OtherUser) => {
            turn.audit.explain("a state named another user");
            (WRONG_INPUT, &phrases::OTHER_USER)
        }
        Err(Halt::Internal(cause)) => {
            let domain = turn.domain().name.as_str();
            let state = turn.response.path().last().map(|step| step.state.as_str());
            tracing::error!(domain, state, cause, "the flow ends in error 99");
            turn.audit.explain(cause);
            (INTERNAL, &phrases::INTERNAL_ERROR)
        }
    };
    turn.locals.set_error(code, phrase.key());
    let mut reply = response::plain(turn, Ending::Error);
    let part = fail(turn, &mut reply, displaced);
    Ok(Handled { reply, part, preconditions: Preconditions::default() })
}

/// What an error leaves of the session: usually nothing (rule 11).
fn fail(turn: &mut Turn, reply: &mut Reply, displaced: Option<Progress>) -> Part {
    if spares_login(turn) {
        frame::add(turn, reply);
        return Part::new(turn.run.take_login(), displaced);
    }
    if turn.run.take_login().is_some() && turn.is_from_browser() {
        reply.frame.notice = Some(Notice::SignedOut);
    }
    frame::add(turn, reply);
    Part::default()
}

/// Whether a failure of this run is no reason to end the login (rule 11).
fn spares_login(turn: &Turn) -> bool {
    match turn.run.method() {
        Method::Logout => false,
        _ if turn.request().is_foreign_post() => true,
        // Any site can link to these.
        Method::Authenticate
            if turn.progress().ties.name_something() || frame::begins_elsewhere(turn) =>
        {
            turn.is_from_browser()
        }
        _ => frame::is_cancelled(turn),
    }
}

/// Renders the Response before anything takes effect, so that an error in it lets nobody in.
fn respond(turn: &mut Turn, stop: Stop<'_>) -> Result<(Reply, Part), Fault> {
    let Stop { node, ending, is_overruled, answer } = stop;
    if ending == Ending::Login && !rules::finish(turn, node) {
        return Err(Fault::internal("AUTH_DONE was reached with no user"));
    }
    if ending == Ending::Login && turn.run.progress().standing.is_blocked {
        return Err(Fault::internal("AUTH_DONE was reached with a blocked user"));
    }
    let is_unexplained = ending == Ending::Error && turn.locals.error_info().is_none();
    if is_unexplained && let Some(reason) = turn.response.failure_reason() {
        turn.locals.set_error(WRONG_INPUT, reason.key());
    }
    let has_nothing_to_say = node.response.form.is_none() && node.response.args.is_empty();
    let mut reply = if is_unexplained && has_nothing_to_say && frame::is_cancelled(turn) {
        response::cancelled(turn, ending)
    } else if is_overruled {
        response::overruled(turn, ending)?
    } else {
        response::of_state(turn, node, ending)?
    };
    turn.response.complete(&mut reply, answer);
    let part = match ending {
        Ending::Wait => {
            frame::turn_page(turn, node)?;
            frame::add(turn, &mut reply);
            waiting_part(turn)
        }
        Ending::Login => {
            let login = log_in(turn, &mut reply);
            turn.run.set_login(login);
            frame::add(turn, &mut reply);
            Part::new(turn.run.take_login(), None)
        }
        Ending::Logout => {
            turn.run.set_login(None);
            frame::add(turn, &mut reply);
            Part::default()
        }
        Ending::Error => Part::default(),
    };
    Ok((reply, within_limit(part)?))
}

/// A part that is too large first loses its ways back.
fn within_limit(mut part: Part) -> Result<Part, Fault> {
    let fits = |part: &Part| {
        let bytes = serde_json::to_vec(part).map_err(Fault::internal);
        bytes.map(|bytes| bytes.len() <= MAX_SESSION_BYTES)
    };
    if fits(&part)? {
        return Ok(part);
    }
    if let Some(progress) = &mut part.progress {
        progress.history = History::default();
    }
    if !fits(&part)? {
        return Err(Fault::internal(format!("the session exceeds {MAX_SESSION_BYTES} bytes")));
    }
    Ok(part)
}

/// Showing the first form stores nothing, unless the way to it cannot be found again.
fn waiting_part(turn: &mut Turn) -> Part {
    let progress = turn.run.suspend(turn.response.path(), turn.locals.outargs());
    let login = turn.run.take_login();
    let is_conditional = |entry: &Entry| matches!(entry.selector, Some(Selector::Condition(_)));
    let is_needless = login.is_none()
        && progress.is_pristine()
        && !turn.domain().entries_for(progress.method).any(is_conditional);
    Part::new(login, (!is_needless).then_some(progress))
}

/// Levels and roles take effect (rule 11).
fn log_in(turn: &mut Turn, reply: &mut Reply) -> Option<Login> {
    let login = not_lowered(turn, turn.run.login_so_far(turn.request().client_address)?);
    let (principal, requirement) = (principal_of(turn, &login), &turn.progress().requirement);
    let is_same = |before: &Login| {
        before.levels == login.levels
            && before.roles == login.roles
            && !principal.has_renewed_for(&principal_of(turn, before), requirement)
    };
    // Sending the browser back would only bring it here again.
    let is_futile = turn.run.method() == Method::Stepup
        && turn.run.base().is_some_and(is_same)
        && !principal.meets(requirement);
    let is_never_recent = turn.run.method() == Method::Authenticate
        && turn.progress().standing.proofs().earliest().is_none()
        && principal.is_too_old_for(requirement);
    if is_futile && frame::is_cancelled(turn) {
        turn.audit.explain("the step-up was cancelled");
        *reply = response::cancelled(turn, Ending::Login);
    } else if is_futile || is_never_recent {
        turn.audit.explain(match is_futile {
            true => "the step-up gained nothing that the page asks for",
            false => "a remembered browser alone passes no `max_age`",
        });
        turn.locals.set_error(NO_ACCESS, phrases::NO_ACCESS.key());
        *reply = response::plain(turn, Ending::Login);
        reply.http_status = Some(StatusCode::FORBIDDEN);
        reply.return_to = None;
    }
    reply.principal = Some(principal);
    Some(login)
}

fn principal_of(turn: &Turn, login: &Login) -> Principal {
    Principal::at(login.clone(), &turn.graph().settings, turn.version.clock.now())
}

/// A browser's new login as the same user keeps what the old one had, as a step-up would.
///
/// Each rule asks for at least something, so what holds of both logins holds of their union.
/// That is so only of an old login that this version could have made. And a step-up may trust a
/// level together with a flag, so the union must be such a login too.
fn not_lowered(turn: &Turn, new: Login) -> Login {
    let is_plain_login = turn.is_from_browser()
        && turn.run.method() == Method::Authenticate
        && turn.progress().transaction.is_none();
    let is_higher = |old: &Login| old.user == new.user && !new.matches(old);
    match frame::active_login(turn) {
        Some(old) if is_plain_login && is_higher(old) && outdated::could_have_made(turn, old) => {
            let merged = new.clone().merged_with(old);
            // A run that proves nothing renews no login, and the page would ask again.
            let is_too_old =
                principal_of(turn, &merged).is_too_old_for(&turn.progress().requirement);
            if !is_too_old && outdated::is_foreseen(turn, &merged, Assigner::ThisVersion) {
                merged
            } else {
                new
            }
        }
        _ => new,
    }
}
