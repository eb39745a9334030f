//! The loop: from state to state until one responds.

use std::borrow::Cow;
use std::collections::BTreeSet;

use super::Turn;
use super::context::Context;
use super::form::{self, Gate};
use super::writes::WriteGuard;
use crate::description::{Autocomplete, Identifies, Meaning, ResultSpec};
use crate::expr::EvalError;
use crate::flow::{Graph, Node, StateId};
use crate::run::notes::LAST_RESULT;
use crate::run::rules::{self, Arrival, Ledger, Work};
use crate::run::throttle::{Attempt, Subject};
use crate::run::{Answer, Ending, Fault, Identified, Outcome, ProvedCredential, Refusal};

/// The state that responds, and how.
pub(super) struct Stop<'a> {
    pub(super) node: &'a Node,
    pub(super) ending: Ending,
    /// Whether its result has overruled its Response, which is then not shown.
    pub(super) is_overruled: bool,
    pub(super) answer: Option<Answer>,
}

/// Why a request comes to no Response.
pub(super) enum Halt {
    Refused(Refusal),
    /// Error 99. The cause is for the log.
    Internal(String),
    OtherUser,
}

impl From<Fault> for Halt {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Internal(cause) => Self::Internal(cause),
            Fault::Unavailable(cause) => Self::Refused(Refusal::Unavailable(cause)),
        }
    }
}

impl From<EvalError> for Halt {
    fn from(error: EvalError) -> Self {
        Fault::from(error).into()
    }
}

/// Walks on from `node` until a state responds. `graph` is the turn's own.
pub(super) async fn from<'a>(
    turn: &mut Turn,
    graph: &'a Graph,
    mut node: &'a Node,
    mut arrival: Arrival,
) -> Result<Stop<'a>, Halt> {
    let mut visited = Visited::default();
    for _ in 0..=rules::MAX_TRANSITIONS {
        turn.run.enter(node);
        turn.response.enter(node);
        let asks = turn.version.asks_what_is_enrolled[node.id.index()];
        read_enrolments(turn, asks).await?;
        let Visit { result, answer, work } = visit(turn, node, arrival, &mut visited).await?;
        // The state may have named the user, or enrolled something.
        read_enrolments(turn, asks).await?;
        let described = result.as_ref().and_then(|name| node.description.find_result(name));
        let mut taken = None;
        if let Some(result) = result {
            taken = turn.transition(node, &result)?;
            let plain = node.description.plain_result(&result);
            turn.locals.set_note(LAST_RESULT, Some(plain.to_owned()));
            turn.response.note_result(result.into(), taken.map(|(index, _)| index));
        }
        let Some((_, edge)) = taken else {
            let status = rules::status(node, described);
            return Ok(Stop {
                node,
                ending: rules::ending(node, status, turn.run.method(), work),
                is_overruled: status != node.response.status,
                answer,
            });
        };
        turn.run.leave(node, edge);
        rules::follow(turn, edge);
        let next = &graph[edge.next];
        if answer.is_some() {
            if !rules::may_defer(node) {
                return Err(Fault::internal("this class cannot both answer and go on").into());
            }
            turn.run.defer(next, turn.locals.notes().clone());
            return Ok(Stop { node, ending: Ending::Wait, is_overruled: false, answer });
        }
        node = next;
        arrival = Arrival::Transition;
    }
    Err(Halt::Internal(format!("more than {} transitions in one request", rules::MAX_TRANSITIONS)))
}

/// Makes the user's credentials known to expressions, if those that come next ask for them.
pub(super) async fn read_enrolments(turn: &mut Turn, is_asked: bool) -> Result<(), Fault> {
    let credentials = match (turn.run.user(), &turn.version.enrolments) {
        _ if !is_asked => None,
        (None, _) => Some(Vec::new()),
        (Some(user), Some(source)) => Some(source.credentials_of(user).await?),
        (Some(_), None) => return Err(Fault::internal("the host does not say what users enrol")),
    };
    turn.locals.set_enrolled(credentials.map(|names| names.join(",")));
    Ok(())
}

/// The states that have done their work in this request.
#[derive(Default)]
struct Visited {
    forms: Vec<StateId>,
    prepared: Vec<StateId>,
}

/// What a visit to a state came to.
struct Visit {
    result: Option<Cow<'static, str>>,
    answer: Option<Answer>,
    work: Work,
}

async fn visit(
    turn: &mut Turn,
    node: &Node,
    arrival: Arrival,
    visited: &mut Visited,
) -> Result<Visit, Halt> {
    let waits = rules::pauses(node, arrival) || visited.forms.contains(&node.id);
    let gate = if waits { Gate::Wait } else { form::gate(turn, node)? };
    if !matches!(gate, Gate::Wait) && (rules::has_form(node) || rules::polls(node)) {
        visited.forms.push(node.id);
    }
    let (work, attempt) = match gate {
        Gate::Process => (Work::Processed, begin_attempt(turn, node).map_err(Halt::Refused)?),
        Gate::Leave(result) => {
            turn.audit.note_step();
            return Ok(Visit { result: Some(result.into()), answer: None, work: Work::Pending });
        }
        Gate::Wait if visited.prepared.contains(&node.id) => {
            return Ok(Visit { result: None, answer: None, work: Work::Pending });
        }
        Gate::Wait => {
            visited.prepared.push(node.id);
            (Work::Pending, None)
        }
    };
    let errors_before = turn.locals.error_count();
    let outcome = call(turn, node, work).await?;
    let described = check(node, &outcome, work).map_err(|breach| {
        Halt::Internal(format!("the class `{}` {breach}", node.description.name))
    })?;
    if work == Work::Processed && tries_secret(node) {
        // A state that asks again gives no result, and only notes an error.
        let has_failed = match described {
            Some(result) => matches!(result.meaning, Meaning::WrongGuess | Meaning::Failure),
            None => turn.locals.error_count() > errors_before,
        };
        end_attempt(turn, attempt, has_failed);
    }
    if let Some(result) = described {
        if result.meaning != Meaning::Neutral {
            turn.audit.note_step();
        }
        identify(turn, node, result, outcome.user).await?;
        if !result.proves.is_empty() && !turn.progress().standing.can_prove() {
            return Err(Halt::Internal("a check has passed for an unknown or blocked name".into()));
        }
        record(turn, node, result, outcome.credential.as_deref());
    }
    outcome.levels.iter().for_each(|level| turn.grant(level));
    // Only now, since a change of user drops the hand-offs.
    if let Some(value) = outcome.hand_off {
        turn.locals.hand_off(value);
    }
    if let Some(answer) = outcome.closing_answer {
        turn.response.close_with(answer);
    }
    let work = rules::work_done(node, work, described);
    Ok(Visit { result: outcome.result, answer: outcome.answer, work })
}

/// Lets a state process the request or prepare its Response, and holds it to its writes and
/// choices.
async fn call(turn: &mut Turn, node: &Node, work: Work) -> Result<Outcome, Fault> {
    let version = turn.version.clone();
    let state = &version.states[node.id.index()];
    let choices = &node.description.choices;
    let chosen = if work == Work::Processed { rules::choice(choices, turn)? } else { None };
    let mut context = Context::new(turn, node, WriteGuard::new(&version, node), chosen);
    let outcome = match work {
        Work::Processed => state.process(&mut context).await,
        Work::Pending => state.prepare(&mut context).await,
    };
    let mut guard = context.into_guard();
    guard.check_refusals()?;
    let outcome = outcome?;
    for (name, _) in outcome.user.iter().flat_map(|user| &user.attributes) {
        guard.permit_attribute(name)?;
    }
    if work == Work::Processed {
        guard.check_complete()?;
        let is_choice = |result: &&str| choices.iter().any(|choice| choice.result == *result);
        if outcome.result.as_deref().filter(is_choice) != chosen {
            let class = node.description.name;
            let breach = "did not give the result that its conditions choose";
            return Err(Fault::Internal(format!("the class `{class}` {breach}")));
        }
    }
    Ok(outcome)
}

/// Holds a state to its description, which is all that the prover knows of it.
fn check<'a>(
    node: &'a Node,
    outcome: &Outcome,
    work: Work,
) -> Result<Option<&'a ResultSpec>, &'static str> {
    let class = &node.description;
    let described = outcome.result.as_ref().and_then(|name| class.find_result(name));
    let is_described = |level| class.grants.includes(level) && rules::may_grant(node, described);
    if !outcome.levels.iter().all(is_described) {
        return Err("granted a level that it does not describe");
    }
    if outcome.result.is_none() {
        return match outcome.user {
            Some(_) => Err("named a user without a result"),
            None if work == Work::Processed && !class.may_respond => Err("gave no result"),
            None => Ok(None),
        };
    }
    let result = described.ok_or("gave a result that it does not describe")?;
    if work == Work::Pending && !result.while_responding {
        return Err("gave a result before it was processed");
    }
    if !result.proves.is_empty() && outcome.evidence.is_none() {
        return Err("claimed a factor without evidence");
    }
    match (result.identifies, &outcome.user) {
        (Identifies::Never, Some(_)) => Err("named a user where it describes none"),
        (Identifies::Always, None) => Err("named no user"),
        _ => Ok(Some(result)),
    }
}

/// Takes the user whom a state has `named` with its result (rule 10).
async fn identify(
    turn: &mut Turn,
    node: &Node,
    result: &ResultSpec,
    named: Option<Identified>,
) -> Result<(), Halt> {
    let Some(user) = named else {
        if result.identifies == Identifies::First && !turn.has_user() {
            return Err(Fault::internal("the state named no user").into());
        }
        return Ok(());
    };
    if turn.run.user() != Some(&user.id) {
        let method = turn.run.method();
        rules::change_user(turn, result, method).map_err(|_| Halt::OtherUser)?;
        if !turn.domain().stateless {
            let (store, now) = (&*turn.version.store, turn.version.clock.now());
            turn.preconditions.require_current(store, &user.id, now).await.map_err(Fault::from)?;
        }
        turn.run.set_user(user.id.clone());
    }
    turn.run.adopt_record(node, user);
    Ok(())
}

/// Records what a result proves and grants. `used` is the credential that the state has named.
fn record(turn: &mut Turn, node: &Node, result: &ResultSpec, used: Option<&str>) {
    let is_proof = !result.proves.is_empty();
    if is_proof && turn.has_user() {
        let name = used.or(result.credential.as_deref()).unwrap_or(node.description.name);
        let time = turn.version.clock.now();
        let credential = ProvedCredential { name: name.to_owned(), factors: result.proves, time };
        let is_void = turn.version.contract.is_void(node.id, &result.name);
        turn.run.record_proof((!is_void).then_some(credential));
    }
    rules::record(turn, node, result);
    if is_proof || result.enrols.is_some() {
        turn.run.commit_history();
    }
    // An earlier error of this state is over, and must not show in the next one's form.
    if is_proof && result.meaning == Meaning::Success && !result.keeps_error {
        turn.locals.clear_error();
    }
}

fn tries_secret(node: &Node) -> bool {
    let mut results = node.description.results.iter();
    results.any(|result| !result.proves.is_empty() || result.meaning == Meaning::WrongGuess)
}

/// Asks the throttle before a state is processed. A poll tries nothing.
fn begin_attempt(turn: &Turn, node: &Node) -> Result<Option<Attempt>, Refusal> {
    let Some(throttle) = &turn.version.throttle else { return Ok(None) };
    if !tries_secret(node) || rules::polls(node) {
        return Ok(None);
    }
    // A state may read the name from one of several fields.
    let fields = node.description.hints.iter().filter(|(_, hint)| *hint == Autocomplete::Username);
    let names = fields.filter_map(|(field, _)| turn.inarg(field));
    let mut subjects: BTreeSet<_> = names.map(Subject::name).collect();
    if subjects.is_empty() {
        subjects.extend(turn.run.user().map(|id| Subject::User(id.as_str().into())));
    }
    throttle.admit(turn.request().client_address, &subjects, turn.version.clock.now()).map(Some)
}

fn end_attempt(turn: &mut Turn, attempt: Option<Attempt>, has_failed: bool) {
    if !has_failed {
        return turn.audit.suspect(None);
    }
    turn.audit.note_failure(turn.run.user());
    if let Some(attempt) = attempt {
        attempt.count(turn.version.clock.now());
    }
}
