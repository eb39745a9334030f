//! The engine's rules as pure functions. The runtime follows them for one request, and the
//! prover for all requests at once. They are numbered as in the manual.

use super::Ending;
use crate::description::{Choice, Identifies, Interaction, Meaning, ResultSpec};
use crate::expr::{EvalError, Variables};
use crate::flow::{ClientKind, Field, Method, Node, Status, Transition};
use crate::identity::{Factors, Level, Levels};

/// The most transitions in one request (rule 6).
pub const MAX_TRANSITIONS: usize = 100;

/// The result of a state that gave none (rule 4).
pub const DEFAULT: &str = "default";

/// The result of invalid input, alone or after `<element>-` (rule 3).
pub const VALIDATION_FAILED: &str = "validation-failed";

/// How a request came to a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arrival {
    /// It began there, at an entry or a resumed state.
    Start,
    /// By a transition.
    Transition,
}

/// What there is of a login.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LoginState {
    /// None, or it has run out.
    Absent,
    /// It has been idle, and must be unlocked.
    Locked,
    /// It passes `/verify`.
    Active,
}

/// The method that runs when a client asks for one (rule 11).
pub fn effective_method(asked: Method, login: LoginState) -> Method {
    match (asked, login) {
        (Method::Logout, _) => Method::Logout,
        (Method::Authenticate, _) | (_, LoginState::Absent) => Method::Authenticate,
        (_, LoginState::Locked) => Method::Unlock,
        (asked, LoginState::Active) => asked,
    }
}

/// Whether a method works on an existing login, whose user it cannot change (rule 10).
pub fn continues_login(method: Method) -> bool {
    matches!(method, Method::Stepup | Method::Stepdown | Method::Unlock)
}

/// Whether a state responds at once, without being processed (rule 2).
pub fn pauses(node: &Node, arrival: Arrival) -> bool {
    let shows_no_form =
        matches!(node.description.interaction, Interaction::Silent | Interaction::Polling);
    arrival == Arrival::Transition && node.is_final && !shows_no_form
}

/// The elements of the form that a state takes input from. A page that ends the flow takes none.
pub fn form_fields(node: &Node) -> &[Field] {
    let waits = node.response.status == Status::Continue
        || node.description.interaction == Interaction::Logout;
    node.response.form.as_ref().filter(|_| waits).map_or(&[], |form| &form.fields)
}

/// Whether a state is processed only on a submission, and once in a request (rules 3 and 6).
pub fn has_form(node: &Node) -> bool {
    match node.description.interaction {
        Interaction::Form => true,
        Interaction::Polling => false,
        _ => form_fields(node).iter().any(Field::is_control),
    }
}

/// Whether pressing this element may pick the transition of its name (rule 7).
pub fn picks_transition(node: &Node, element: &Field) -> bool {
    let is_named = |result: &str| result.eq_ignore_ascii_case(&element.name);
    element.kind.is_button()
        && !node.description.results.iter().any(|result| is_named(&result.name))
        && !is_named(DEFAULT)
        && !element.name.ends_with(VALIDATION_FAILED)
}

/// Whether input for this element can be invalid (rule 3).
pub fn is_validated(element: &Field) -> bool {
    element.kind.is_field()
        || element.length.is_some()
        || element.format.is_some()
        || element.validation.is_some()
}

/// The results that invalid input gives: the first that is wired (rule 3).
pub fn validation_results(element: &Field) -> [String; 2] {
    [format!("{}-{VALIDATION_FAILED}", element.name), VALIDATION_FAILED.to_owned()]
}

/// The transitions that a result may follow, by their index, in the order in which they are
/// tried. The first whose guard holds, or that has none, is taken (rule 4).
pub fn candidates<'a>(
    node: &'a Node,
    result: &str,
    method: Method,
    client: Option<ClientKind>,
) -> Vec<(usize, &'a Transition)> {
    let wired = node.transitions.iter().enumerate().filter(|(_, edge)| edge.result == result);
    in_order_of_trying(wired, method, client)
}

/// The same, given the transitions of that result.
pub(super) fn in_order_of_trying<'a>(
    wired: impl Iterator<Item = (usize, &'a Transition)>,
    method: Method,
    client: Option<ClientKind>,
) -> Vec<(usize, &'a Transition)> {
    let applies = |(_, edge): &(usize, &Transition)| {
        edge.method.is_none_or(|own| own == method)
            && edge.client.is_none_or(|own| Some(own) == client)
    };
    let mut edges: Vec<_> = wired.filter(applies).collect();
    edges.sort_by_key(|(_, edge)| {
        (edge.guard.is_none(), edge.method.is_none() && edge.client.is_none())
    });
    edges
}

/// The result of the first choice whose conditions all hold. An error in any condition counts.
pub(super) fn choice<'a>(
    choices: &'a [Choice],
    variables: &dyn Variables,
) -> Result<Option<&'a str>, EvalError> {
    let mut chosen = None;
    for choice in choices {
        let mut holds = true;
        for condition in &choice.conditions {
            holds &= condition.holds(variables)?;
        }
        chosen = chosen.or(holds.then_some(choice.result.as_str()));
    }
    Ok(chosen)
}

/// Whether a state answers by itself over several requests (rule 8).
pub fn polls(node: &Node) -> bool {
    node.description.interaction == Interaction::Polling
}

/// Whether a later request may start at this state (rule 8).
pub fn is_resumable(node: &Node) -> bool {
    node.resume_state || polls(node)
}

/// Whether a state may answer by itself and leave its transition to the next request (rule 8).
pub fn may_defer(node: &Node) -> bool {
    node.description.may_respond
        && matches!(node.description.interaction, Interaction::Polling | Interaction::Silent)
}

/// Whether a state has done its work in this request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    /// It has at most prepared its Response.
    Pending,
    /// It has been processed.
    Processed,
}

/// A state that polls has not done its work until it has a result, whatever its Response says.
pub fn work_done(node: &Node, work: Work, result: Option<&ResultSpec>) -> Work {
    if polls(node) && result.is_none() { Work::Pending } else { work }
}

/// The status with which a state responds: its Response's, unless its result has its own.
pub fn status(node: &Node, result: Option<&ResultSpec>) -> Status {
    result.and_then(|result| result.status).unwrap_or(node.response.status)
}

/// Whether a state may grant [levels of its own](crate::class::Grants) now (rule 10).
pub fn may_grant(node: &Node, result: Option<&ResultSpec>) -> bool {
    result.is_some() || node.description.interaction == Interaction::Done
}

/// What responding with a status does to the flow (rules 5 and 11).
pub fn ending(node: &Node, status: Status, method: Method, work: Work) -> Ending {
    let is_logout = node.description.interaction == Interaction::Logout;
    match status {
        _ if is_logout && work == Work::Pending && has_form(node) => Ending::Wait,
        _ if polls(node) && work == Work::Pending => Ending::Wait,
        Status::Error => Ending::Error,
        _ if is_logout => Ending::Logout,
        Status::Continue => Ending::Wait,
        Status::Done if method == Method::Logout => Ending::Logout,
        Status::Done => Ending::Login,
    }
}

/// The levels that the user would hold if the flow were done now (rule 12).
pub fn levels_held(method: Method, of_login: &Levels, gained: &Levels) -> Levels {
    if method == Method::Stepdown {
        return gained.shared_with(of_login);
    }
    let mut levels = of_login.clone();
    gained.iter().for_each(|level| levels.grant(level));
    levels
}

/// What an unfinished flow has gathered: for the runtime in fact, for the prover in the abstract.
pub trait Ledger {
    /// Whether a state has named the user.
    fn has_user(&self) -> bool;

    /// Drops the factors, levels and pending challenges.
    fn drop_proofs(&mut self);

    /// Drops the user and the variables too. A flow on a login goes back to that login's.
    fn drop_user(&mut self);

    /// Records factors of the user.
    fn prove(&mut self, factors: Factors);

    /// Records a level.
    fn grant(&mut self, level: &Level);
}

/// A state has named another user where it may not.
pub struct OtherUser;

/// A state has named a user who is not the one so far (rule 10).
pub fn change_user(
    ledger: &mut impl Ledger,
    result: &ResultSpec,
    method: Method,
) -> Result<(), OtherUser> {
    if continues_login(method) || result.identifies == Identifies::First && ledger.has_user() {
        return Err(OtherUser);
    }
    ledger.drop_proofs();
    Ok(())
}

/// A state has given a result. What is proved of nobody is not recorded (rule 10).
pub fn record(ledger: &mut impl Ledger, node: &Node, result: &ResultSpec) {
    if ledger.has_user() {
        ledger.prove(result.proves);
    }
    if let Some(level) = node.level.as_ref().filter(|_| result.meaning == Meaning::Success) {
        ledger.grant(level);
    }
}

/// A transition is taken (rule 10).
pub fn follow(ledger: &mut impl Ledger, edge: &Transition) {
    if edge.start_over {
        ledger.drop_proofs();
        ledger.drop_user();
    } else if let Some(level) = &edge.level {
        ledger.grant(level);
    }
}

/// A state responds with AUTH_DONE. Gives whether that logs anyone in (rule 11).
pub fn finish(ledger: &mut impl Ledger, node: &Node) -> bool {
    let is_done = node.description.interaction == Interaction::Done;
    if let Some(level) = node.level.as_ref().filter(|_| is_done) {
        ledger.grant(level);
    }
    ledger.has_user()
}
