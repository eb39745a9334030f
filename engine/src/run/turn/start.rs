//! Where a request starts: in the flow under way or a new one, and at which state.

use super::ledger::RunLedger;
use super::navigation::{self, Course};
use super::walk::{self, Halt, Stop};
use super::{Handled, Turn, conclude, outdated};
use crate::flow::{Domain, Entry, Graph, Node, Selector};
use crate::run::audit::AuditRecord;
use crate::run::message::language;
use crate::run::rules::{Arrival, Ledger, LoginState};
use crate::run::session::Part;
use crate::run::session::epoch::Preconditions;
use crate::run::session::progress::Progress;
use crate::run::versions::FlowVersions;
use crate::run::{Ending, Fault, Notice, Refusal, Request, Verb, enrolled};

/// Runs a request on a session's part. `is_gone` says that its cookie stands for nothing any more.
pub(crate) async fn handle(
    versions: &FlowVersions,
    domain: &Domain,
    mut request: Request,
    mut part: Part,
    is_gone: bool,
) -> (Result<Handled, Refusal>, AuditRecord) {
    let (graph, now) = (&versions.latest().graph, versions.now());
    let is_post = request.verb == Verb::Post;
    let course = navigation::plan(graph, domain, now, &mut request, &mut part);
    if let Course::Shortcut(shortcut) = course {
        let login = part.login.as_deref().cloned();
        let turn = begin(versions, domain, request, Part::new(login, None));
        let reply = conclude::shortcut(&turn, shortcut);
        return (Ok(Handled { reply, part, preconditions: Preconditions::default() }), turn.audit);
    }
    let saved = part.progress.as_deref();
    let is_under_way = saved.is_some_and(|saved| versions.find(&saved.version, domain).is_some());
    let displaces = |saved: &&Progress| {
        (request.browser.is_some() || request.is_foreign_post())
            && !saved.is_continued_by(&request, graph, part.login_state(domain, now))
    };
    let displaced = saved.filter(displaces).cloned();
    let mut turn = begin(versions, domain, request, part);
    outdated::avoid(&mut turn, versions.latest(), domain);
    // A page that was left open in another tab must not displace the flow that came after it.
    if is_under_way && !turn.run.has_begun() && turn.request().is_probe() {
        return (Err(Refusal::Busy), turn.audit);
    }

    let version = turn.version.clone();
    let stop = run(&mut turn, &version.graph).await;
    turn.audit.settle(turn.run.progress(), turn.response.path(), turn.locals.error_info());
    let mut handled = conclude::finish(&mut turn, stop, displaced);
    if let Ok(Handled { reply, .. }) = &mut handled {
        let has_lost_run = matches!(course, Course::RunAfresh | Course::ShowFirst);
        reply.stale &= has_lost_run || is_post && (is_gone || turn.audit.is_restart());
        if course == Course::ShowCurrent && reply.ending == Ending::Wait {
            reply.frame.notice = Some(Notice::Outdated);
        }
    }
    (handled, turn.audit)
}

/// The turn for a request, with the run that it continues or a new one.
fn begin(versions: &FlowVersions, domain: &Domain, request: Request, part: Part) -> Turn {
    let (latest, now) = (versions.latest(), versions.now());
    let state = part.login_state(domain, now);
    let Part { login, progress: mut saved, elsewhere, .. } = part;
    let mut login = login.map(|login| *login);
    if state == LoginState::Active
        && let Some(login) = &mut login
    {
        login.seen = now;
    }
    let carried = saved.as_mut().map(|saved| std::mem::take(&mut saved.carried));
    let method = Progress::method_for(&request, saved.as_deref(), state);
    let mut progress = match saved {
        Some(saved) if saved.is_continued_by(&request, &latest.graph, state) => *saved,
        _ => Progress::new(&latest.graph.version, method, now),
    };
    // A login finishes on the version that it began with, or starts again.
    let began_on = versions.find(&progress.version, domain);
    if began_on.is_none() {
        progress.restart(&latest.graph.version, now);
    }
    let (version, domain) = began_on.unwrap_or((latest, domain));
    tracing::Span::current().record("flow_version", version.graph.version.as_str());

    let is_new = progress.entry.is_empty();
    progress.seen = now;
    progress.transaction = progress.transaction.or_else(|| request.transaction.clone());
    progress.carried = carried.unwrap_or_default();
    progress.return_to = request.return_to.clone().or(progress.return_to);
    if !request.requirement.is_empty() {
        progress.requirement = request.requirement.clone();
    }
    if is_new {
        let referrer = request.browser.as_ref().and_then(|browser| browser.referrer.clone());
        progress.referrer = referrer.or(progress.referrer);
        progress.language = progress.language.or_else(|| login.as_ref()?.language.clone());
    }
    progress.language = language::to_remember(&version.graph, &request, progress.language);
    let run = RunLedger::new(login, progress, elsewhere);
    let mut turn = Turn::new(version.clone(), domain.id, request, run);
    if began_on.is_none() {
        turn.audit.note_restart();
    }
    if is_new {
        turn.drop_user();
    }
    turn
}

/// Runs states until one responds. `graph` is the turn's own.
async fn run<'a>(turn: &mut Turn, graph: &'a Graph) -> Result<Stop<'a>, Halt> {
    let asks = enrolled::domain_asks(turn.domain());
    walk::read_enrolments(turn, asks).await?;
    let resets = turn.domain().reset.as_ref().map_or(Ok(false), |reset| reset.holds(turn))?;
    if resets {
        turn.input.note_reset();
        turn.drop_proofs();
        turn.drop_user();
        walk::read_enrolments(turn, asks).await?;
    }
    let (node, arrival) = first_state(turn, graph)?;
    let is_form = turn.is_from_browser() && turn.request().is_submission();
    if arrival == Arrival::Start && is_form && !turn.input.resets() {
        turn.run.save_form();
    }
    walk::from(turn, graph, node, arrival).await
}

/// The saved state, or else the entry (rule 1).
fn first_state<'a>(turn: &mut Turn, graph: &'a Graph) -> Result<(&'a Node, Arrival), Halt> {
    let (deferred, goes_on) = (turn.run.take_deferred(), !turn.input.resets());
    if goes_on && let Some(deferred) = deferred {
        turn.locals.restore_notes(deferred.notes);
        let next = graph.node(&deferred.state);
        let next = next.ok_or_else(|| Fault::internal("the next state is gone"))?;
        return Ok((next, Arrival::Transition));
    } else if goes_on && let Some(node) = graph.node(&turn.progress().resume) {
        return Ok((node, Arrival::Start));
    }
    let node = &graph[entry(turn)?.state];
    if turn.request().is_foreign_post() && !node.description.intake.cross_origin {
        return Err(Halt::Refused(Refusal::CrossOrigin));
    }
    turn.run.begin_at(node);
    Ok((node, Arrival::Start))
}

fn entry(turn: &Turn) -> Result<&Entry, Halt> {
    let entries = || turn.domain().entries_for(turn.run.method());
    for entry in entries() {
        let selected = match &entry.selector {
            Some(Selector::Condition(condition)) => condition.holds(turn)?,
            Some(Selector::Path(folder)) => is_within(turn.progress().return_to.as_deref(), folder),
            None => false,
        };
        if selected {
            return Ok(entry);
        }
    }
    entries().find(|entry| entry.selector.is_none()).ok_or(Halt::Refused(Refusal::NoEntry))
}

/// Whether the path of `url` is `folder` or lies below it.
fn is_within(url: Option<&str>, folder: &str) -> bool {
    let url = url.unwrap_or("/").split(['?', '#']).next().unwrap_or_default();
    let path = match url.split_once("://") {
        Some((_, rest)) if !url.starts_with('/') => {
            rest.find('/').map_or("", |start| &rest[start..])
        }
        _ => url,
    };
    path.strip_prefix(folder).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}
