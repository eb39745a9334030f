//! The loop: from state to state until one responds.

use std::borrow::Cow;

use super::effects::WriteGuard;
use super::input::Gate;
use super::notes::LAST_RESULT;
use super::rules::{self, Arrival, Ledger, Work};
use super::session::Deferred;
use super::session_variables::Owner;
use super::turn::Turn;
use super::version::FlowVersion;
use super::{Answer, Context, Ending, Fault, Identified, Outcome, ProvedCredential, Refusal, Step};
use crate::description::{Identifies, Meaning, ResultSpec, Source};
use crate::expr::{EvalError, Scope};
use crate::flow::{Node, StateId};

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

impl Turn {
    pub(super) async fn walk<'a>(
        &mut self,
        version: &'a FlowVersion,
        mut node: &'a Node,
        mut arrival: Arrival,
    ) -> Result<Stop<'a>, Halt> {
        let mut visited = Visited::default();
        for _ in 0..=rules::MAX_TRANSITIONS {
            if rules::is_resumable(node) {
                node.name.as_str().clone_into(&mut self.progress.resume);
            }
            self.path.push(Step {
                state: node.name.as_str().into(),
                result: None,
                transition: None,
            });
            let Visit { result, answer, work } =
                self.visit(version, node, arrival, &mut visited).await?;
            let taken =
                result.as_ref().map(|result| self.transition(node, result)).transpose()?.flatten();
            let described = result.as_ref().and_then(|name| node.description.find_result(name));
            let status = rules::status(node, described);
            if let (Some(result), Some(step)) = (result, self.path.last_mut()) {
                let plain = node.description.plain_result(&result);
                self.notes.insert(LAST_RESULT.into(), plain.to_owned());
                (step.result, step.transition) =
                    (Some(result.into()), taken.map(|(index, _)| index));
            }
            let Some((_, edge)) = taken else {
                return Ok(Stop {
                    node,
                    ending: rules::ending(node, status, self.progress.method, work),
                    is_overruled: status != node.response.status,
                    answer,
                });
            };
            self.panel = None;
            if rules::polls(node) {
                self.progress.memories.remove(node.name.as_str());
            }
            self.progress.steps.add(node.name.as_str(), &edge.result);
            rules::follow(self, edge);
            let next = &version.graph()[edge.next];
            if answer.is_some() {
                if !rules::may_defer(node) {
                    return Err(Fault::internal("this class cannot both answer and go on").into());
                }
                let state = next.name.as_str().to_owned();
                self.progress.deferred = Some(Deferred { state, notes: self.notes.clone() });
                return Ok(Stop { node, ending: Ending::Wait, is_overruled: false, answer });
            }
            (node, arrival) = (next, Arrival::Transition);
        }
        Err(Halt::Internal(format!(
            "more than {} transitions in one request",
            rules::MAX_TRANSITIONS
        )))
    }

    async fn visit(
        &mut self,
        version: &FlowVersion,
        node: &Node,
        arrival: Arrival,
        visited: &mut Visited,
    ) -> Result<Visit, Halt> {
        let waits = rules::pauses(node, arrival) || visited.forms.contains(&node.id);
        let gate = if waits { Gate::Wait } else { self.gate(node)? };
        if !matches!(gate, Gate::Wait) && (rules::has_form(node) || rules::polls(node)) {
            visited.forms.push(node.id);
        }
        let mut attempt = None;
        let (outcome, work) = match gate {
            Gate::Process => {
                attempt = self.begin_attempt(node).map_err(Halt::Refused)?;
                (self.call(version, node, Work::Processed).await?, Work::Processed)
            }
            Gate::Leave(result) => {
                self.account.has_news = true;
                return Ok(Visit {
                    result: Some(result.into()),
                    answer: None,
                    work: Work::Pending,
                });
            }
            Gate::Wait if visited.prepared.contains(&node.id) => {
                (Outcome::respond(), Work::Pending)
            }
            Gate::Wait => {
                visited.prepared.push(node.id);
                (self.call(version, node, Work::Pending).await?, Work::Pending)
            }
        };
        let described = check(node, &outcome, work).map_err(|breach| {
            Halt::Internal(format!("the class `{}` {breach}", node.description.name))
        })?;
        if work == Work::Processed {
            self.end_attempt(node, attempt, described);
        }
        if let Some(result) = described {
            self.account.has_news |= result.meaning != Meaning::Neutral;
            self.identify(node, result, outcome.user).await?;
            self.record_credential(node, result, outcome.credential);
            rules::record(self, node, result);
            if !result.proves.is_empty() || result.enrols.is_some() {
                self.progress.history.commit(self.progress.method);
            }
            // An earlier error of this state is over, and must not show in the next one's form.
            if result.meaning == Meaning::Success
                && !result.proves.is_empty()
                && !result.keeps_error
            {
                self.clear_error();
            }
        }
        outcome.levels.iter().for_each(|level| self.grant(level));
        // Only now, since a change of user drops the parcels.
        self.parcels.extend(outcome.parcel);
        self.closing_answer = outcome.closing_answer.or(self.closing_answer.take());
        let work = rules::work_done(node, work, described);
        Ok(Visit { result: outcome.result, answer: outcome.answer, work })
    }

    /// Lets a state process the request or prepare its Response, and holds it to its writes.
    async fn call(
        &mut self,
        version: &FlowVersion,
        node: &Node,
        work: Work,
    ) -> Result<Outcome, Fault> {
        let state = &version.states[node.id.index()];
        let guard = WriteGuard::new(&version.shared, node);
        let mut context = Context { turn: self, node, guard };
        let outcome = match work {
            Work::Processed => state.process(&mut context).await,
            Work::Pending => state.prepare(&mut context).await,
        };
        let mut guard = context.guard;
        guard.check_refusals()?;
        let outcome = outcome?;
        for (name, _) in outcome.user.iter().flat_map(|user| &user.attributes) {
            guard.permit_attribute(name)?;
        }
        if work == Work::Processed {
            guard.check_complete()?;
        }
        Ok(outcome)
    }

    /// Call it before the result's factors are recorded. `used` is what the state says it checked.
    fn record_credential(
        &mut self,
        node: &Node,
        result: &ResultSpec,
        used: Option<Cow<'static, str>>,
    ) {
        if result.proves.is_empty() || !self.has_user() {
            return;
        }
        let mut proofs = self.progress.standing.proofs();
        if !self.shared.contract.is_void(node.id, &result.name) {
            let name =
                used.as_deref().or(result.credential.as_deref()).unwrap_or(node.description.name);
            let time = self.shared.clock.now();
            proofs.add(ProvedCredential { name: name.to_owned(), factors: result.proves, time });
        }
        self.progress.standing.proofs = Some(proofs);
    }

    async fn identify(
        &mut self,
        node: &Node,
        result: &ResultSpec,
        named: Option<Identified>,
    ) -> Result<(), Halt> {
        let Some(user) = named else {
            let is_owed = result.identifies == Identifies::First && !self.has_user();
            return if is_owed {
                Err(Fault::internal("the state named no user").into())
            } else {
                Ok(())
            };
        };
        if self.progress.standing.user.as_ref() != Some(&user.id) {
            let method = self.progress.method;
            rules::change_user(self, result, method).map_err(|_| Halt::OtherUser)?;
            if !self.domain().stateless {
                let (store, now) = (&*self.shared.store, self.shared.clock.now());
                self.provisos.require_current(store, &user.id, now).await.map_err(Fault::from)?;
            }
            // One from an earlier request may be of a failed try under another name.
            let typed =
                self.progress.login_id.as_deref().filter(|_| self.has_new_name).map(str::trim);
            let typed = typed.filter(|name| !name.eq_ignore_ascii_case(user.id.as_str()));
            self.progress.standing.name = typed.map(String::from);
            self.progress.standing.user = Some(user.id);
        }
        // What the user's record lacks must not be filled in from before.
        for write in &node.description.writes {
            if write.scope == Scope::Session && matches!(write.source, Source::User) {
                self.progress.variables.set(&write.name, None, Owner::User);
            }
        }
        self.progress.standing.roles.extend(user.roles);
        for (name, value) in user.attributes {
            self.progress.variables.set(
                &name,
                Some(value).filter(|value| !value.is_empty()),
                Owner::User,
            );
        }
        Ok(())
    }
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
