//! Step resolution: what a step's result makes of an operation. Nothing here does I/O.

use std::time::Duration;

use authgraph_engine::identity::UserId;
use authgraph_engine::run::later;
use jiff::Timestamp;
use serde_json::Value;

use super::error::OperationError;
use super::operation::{Entry, Operation};
use super::table::{Row, Table};
use super::words::{BuiltIn, CancelReason, Instrument, Method, Status, StepResult};

/// Bounds the steps that no limit counts, such as switching between two methods.
const MAX_HISTORY: usize = 200;

pub(super) const TIMEOUT: &str = "operation.timeout";
const NO_METHOD: &str = "error.noAuthMethod";

/// All that the flow says of the operations of one name.
pub(super) struct Definition {
    pub(super) table: Table,
    /// From each step.
    pub(super) lifetime: Duration,
    /// From the start.
    pub(super) max_lifetime: Duration,
    /// The failure limits that the flow sets. The first for a method counts.
    pub(super) limits: Vec<(Method, u64)>,
}

/// What a step reports.
pub(super) struct Update {
    pub(super) method: Method,
    pub(super) result: StepResult,
    pub(super) target: Option<Method>,
    pub(super) description: Option<String>,
    pub(super) instruments: Vec<Instrument>,
    pub(super) user: Option<UserId>,
    pub(super) organization: Option<String>,
    pub(super) token_context: Option<Value>,
}

/// Whether the user can use the mobile token.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Token {
    Available,
    Unavailable,
    /// The PowerAuth server does not answer, so the token is not offered.
    Unreachable,
}

impl Update {
    pub(super) fn new(method: Method, result: StepResult) -> Self {
        Self {
            method,
            result,
            target: None,
            description: None,
            instruments: Vec::new(),
            user: None,
            organization: None,
            token_context: None,
        }
    }

    /// The choice of `target` among the methods on offer.
    pub(super) fn choice(operation: &Operation, target: Method) -> Self {
        Self { target: Some(target), ..Self::new(last_method(operation), StepResult::Chosen) }
    }
}

impl Definition {
    /// Offers the first methods, also when a session starts the operation over. Its failures stay.
    pub(super) fn begin(&self, operation: &mut Operation, now: Timestamp) {
        operation.steps = self.table.first_rows().filter_map(Row::offers).cloned().collect();
        operation.expires = self.expiry(operation, now);
        (operation.chosen, operation.reviewed, operation.sca) = (None, false, false);
        operation.pending = Default::default();
        if operation.history.len() != 1 {
            append(operation, Update::new(Method::init(), StepResult::Confirmed));
        }
    }

    /// Applies a step's result, and gives the one that counted, which a limit may have changed.
    pub(super) fn apply(
        &self,
        operation: &mut Operation,
        mut update: Update,
        token: Token,
        now: Timestamp,
    ) -> Result<StepResult, OperationError> {
        admit(operation, &update)?;
        if !operation.is_open() {
            return Ok(update.result);
        }
        if operation.is_overdue(now) {
            time_out(operation, update.method);
            return Ok(StepResult::MethodFailed);
        }
        operation.assign(update.user.clone(), update.organization.clone())?;
        (operation.expires, operation.description) = (self.expiry(operation, now), None);
        if self.is_used_up(operation, &update) {
            update.result = StepResult::MethodFailed;
        }
        let result = update.result;
        match self.resolve(operation, &update, token) {
            Ok((status, steps)) => (operation.status, operation.steps) = (status, steps),
            Err(why) => fail(operation, why),
        }
        if result == StepResult::Canceled {
            operation.description = Some(canceled(update.description.as_deref()));
        }
        let is_choice = matches!(result, StepResult::Chosen | StepResult::Downgrade);
        operation.chosen = update.target.clone().filter(|_| is_choice && operation.is_open());
        append(operation, update);
        // After a wrong guess, the code that was sent is still the one to enter.
        if result != StepResult::Failed || !operation.is_open() {
            operation.pending = Default::default();
        }
        operation.token_active = operation.pending.token.is_some()
            || operation.chosen.as_ref().is_some_and(|own| own.is(BuiltIn::MobileToken));
        Ok(result)
    }

    /// Whether the result of this update depends on [`Token`].
    pub(super) fn consults_token(&self, update: &Update) -> bool {
        let rows = [update.result, StepResult::MethodFailed]
            .into_iter()
            .flat_map(|result| self.table.rows_after(&update.method, result));
        let mut methods = rows.filter_map(|row| row.next.as_ref()).chain(&update.target);
        methods.any(|method| method.is(BuiltIn::MobileToken))
    }

    pub(super) fn remaining_attempts(&self, operation: &Operation, method: &Method) -> Option<u64> {
        if operation.count(method, StepResult::MethodFailed) > 0 {
            return Some(0);
        }
        Some(self.limit(method)?.saturating_sub(operation.count(method, StepResult::Failed)))
    }

    fn limit(&self, method: &Method) -> Option<u64> {
        let set = self.limits.iter().find(|(own, _)| own == method).map(|&(_, limit)| limit);
        set.or(match BuiltIn::from_name(method.as_str()) {
            _ if method.is_init() => None,
            Some(BuiltIn::AssignedUser | BuiltIn::Review) => None,
            Some(BuiltIn::OtpCode) => Some(3),
            _ => Some(5),
        })
    }

    fn is_used_up(&self, operation: &Operation, update: &Update) -> bool {
        let spent = u64::from(update.result == StepResult::Failed);
        !matches!(update.result, StepResult::Canceled | StepResult::Chosen)
            && self.remaining_attempts(operation, &update.method).is_some_and(|left| left <= spent)
    }

    fn expiry(&self, operation: &Operation, now: Timestamp) -> Timestamp {
        later(now, self.lifetime).min(later(operation.created, self.max_lifetime))
    }

    fn resolve(
        &self,
        operation: &Operation,
        update: &Update,
        token: Token,
    ) -> Result<(Status, Vec<Method>), &'static str> {
        let is_available =
            |method: &Method| token == Token::Available || !method.is(BuiltIn::MobileToken);
        let rows = self.table.rows_after(&update.method, update.result);
        let rows: Vec<_> = rows.filter(|row| row.next.as_ref().is_none_or(is_available)).collect();
        match (update.result, &update.target) {
            (StepResult::Chosen, Some(target)) if is_available(target) => {
                Ok((Status::Continue, operation.steps.clone()))
            }
            (StepResult::Chosen, _) => Err("operation.methodNotAvailable"),
            (StepResult::Downgrade, None) => Err("error.invalidRequest"),
            (StepResult::Downgrade, Some(target)) => {
                let is_offered = rows.iter().any(|row| row.offers() == Some(target));
                is_offered.then(|| (Status::Continue, vec![target.clone()])).ok_or(NO_METHOD)
            }
            _ => {
                let status = [Status::Done, Status::Continue, Status::Failed]
                    .into_iter()
                    .find(|&status| rows.iter().any(|row| row.status == status))
                    .ok_or(NO_METHOD)?;
                let winners = rows.iter().filter(|row| row.status == status);
                Ok((status, winners.filter_map(|row| row.next.clone()).collect()))
            }
        }
    }
}

impl Operation {
    /// Binds it to a user and an organization, unless it has others.
    pub(super) fn assign(
        &mut self,
        user: Option<UserId>,
        organization: Option<String>,
    ) -> Result<(), OperationError> {
        fn differ<T: PartialEq>(own: Option<&T>, other: Option<&T>) -> bool {
            own.zip(other).is_some_and(|(own, other)| own != other)
        }
        if differ(self.user.as_ref(), user.as_ref())
            || differ(self.organization.as_ref(), organization.as_ref())
        {
            return Err(OperationError::invalid("the operation belongs to another user"));
        }
        self.user = self.user.take().or(user);
        self.organization = self.organization.take().or(organization);
        Ok(())
    }

    /// An error if it has ended.
    pub(super) fn require_open(&self) -> Result<(), OperationError> {
        match self.status {
            Status::Continue => Ok(()),
            Status::Done => Err(OperationError::Finished),
            Status::Failed if self.was_canceled() => Err(OperationError::Canceled),
            Status::Failed => Err(OperationError::Failed),
        }
    }

    /// Ends it as timed out, if it is.
    pub(super) fn lapse(&mut self, now: Timestamp) {
        if self.is_overdue(now) {
            time_out(self, self.current_method());
        }
    }

    /// Cancels it, whatever the table says.
    pub(super) fn abort(&mut self, reason: CancelReason, now: Timestamp) {
        self.lapse(now);
        if self.is_open() {
            let mut update = Update::new(self.current_method(), StepResult::Canceled);
            update.description = Some(reason.name().into());
            fail(self, &canceled(Some(reason.name())));
            append(self, update);
        }
    }

    fn current_method(&self) -> Method {
        let known = self.pending.method.as_ref().or(self.chosen.as_ref()).or(self.steps.first());
        known.cloned().unwrap_or_else(Method::init)
    }
}

/// Refuses an update that does not fit the operation. Canceling a failed one is no error.
fn admit(operation: &Operation, update: &Update) -> Result<(), OperationError> {
    let offers = |built_in| operation.steps.iter().any(|step| step.is(built_in));
    let is_review = update.method.is(BuiltIn::Review)
        && (offers(BuiltIn::SmsKey) || offers(BuiltIn::MobileToken));
    let (fits, rule) = match update.result {
        StepResult::Canceled if operation.status != Status::Done => return Ok(()),
        StepResult::Chosen => (
            update.method == last_method(operation)
                && update.target.as_ref().is_some_and(|target| operation.steps.contains(target)),
            "a choice names the last method, and a `targetAuthMethod` that is on offer",
        ),
        _ => (is_review || operation.steps.contains(&update.method), "the method is not on offer"),
    };
    operation.require_open()?;
    if fits { Ok(()) } else { Err(OperationError::invalid(rule)) }
}

fn last_method(operation: &Operation) -> Method {
    operation.history.last().map_or_else(Method::init, |entry| entry.auth_method.clone())
}

fn canceled(reason: Option<&str>) -> String {
    format!("canceled.{}", reason.unwrap_or(CancelReason::Unknown.name()).to_lowercase())
}

fn time_out(operation: &mut Operation, method: Method) {
    fail(operation, TIMEOUT);
    append(operation, Update::new(method, StepResult::MethodFailed));
}

fn fail(operation: &mut Operation, why: &str) {
    (operation.status, operation.description) = (Status::Failed, Some(why.to_owned()));
    operation.steps.clear();
}

fn append(operation: &mut Operation, update: Update) {
    if operation.is_open() && operation.history.len() >= MAX_HISTORY {
        fail(operation, "error.tooManySteps");
    }
    operation.history.push(Entry {
        auth_method: update.method,
        request_auth_step_result: update.result,
        auth_result: operation.status,
        auth_step_result_description: update.description,
        auth_instruments: update.instruments,
        mobile_token_active: operation.token_active,
        power_auth_operation_id: operation.pending.token.as_ref().map(|token| token.id.clone()),
        pa_authentication_context: update.token_context,
    });
    if !operation.is_open() {
        (operation.pending, operation.token_active) = Default::default();
    }
}
