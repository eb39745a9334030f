//! The operation that a session runs: its claim on it, and how a request goes on with it.

use authgraph_engine::run::{Context, Evidence, Fault};
use authgraph_engine::store::Commit;
use serde::{Deserialize, Serialize};

use super::ledger::Held;
use super::operation::{Aftercare, Operation};
use super::words::{AccountStatus, BuiltIn, CancelReason, Method};

/// The name under which a session carries its [`Claim`], whichever state has made that.
pub(super) const CLAIM: &str = "webflow";

/// What a session carries of the operation that it runs.
#[derive(Serialize, Deserialize)]
pub(super) struct Claim {
    pub(super) id: String,
    pub(super) binding: String,
    /// So that the state of another flow can cancel it.
    pub(super) aftercare: Aftercare,
}

impl Claim {
    /// The operation that is bound to this session in this domain.
    pub(super) async fn operation(context: &Context<'_>) -> Result<Option<Held>, Fault> {
        let Some(claim) = context.carried::<Self>(CLAIM)? else { return Ok(None) };
        claim.load(context).await
    }

    async fn load(&self, context: &Context<'_>) -> Result<Option<Held>, Fault> {
        let held = Held::load(context.store(), &self.id, context.now()).await?;
        let is_bound = |held: &Held| {
            let binding = held.operation.binding.as_deref().unwrap_or_default();
            Evidence::compare(binding.as_bytes(), self.binding.as_bytes()).is_some()
        };
        Ok(held.filter(is_bound))
    }

    /// Cancels its operation, unless that has ended.
    pub(super) async fn interrupt(&self, context: &Context<'_>) -> Result<(), Fault> {
        let Some(mut held) = self.load(context).await? else { return Ok(()) };
        held.operation.abort(CancelReason::Interrupted, context.now());
        save(self.aftercare, &held, context).await
    }
}

/// Ends an operation that is overdue, or that this session's user may not go on with.
pub(super) fn vet(operation: &mut Operation, context: &Context<'_>) {
    operation.lapse(context.now());
    if operation.is_open() && operation.assign(context.user().cloned(), None).is_err() {
        operation.abort(CancelReason::UnexpectedOperation, context.now());
    }
    if operation.account_status == Some(AccountStatus::NotActive) {
        operation.abort(CancelReason::MethodNotAvailable, context.now());
    }
}

/// The method that the browser goes on with: the chosen or the `current` one, else
/// `USER_ID_ASSIGN` if there is a user to assign, else the first.
pub(super) fn next_method<'a>(
    operation: &'a Operation,
    current: Option<&Method>,
) -> Option<&'a Method> {
    let preferred = operation.chosen.as_ref().or(current);
    let rank = |step: &&Method| match step.is(BuiltIn::AssignedUser) {
        _ if Some(*step) == preferred => 0,
        true if operation.user.is_some() => 1,
        false => 2,
        true => 3,
    };
    operation.steps.iter().filter(|_| operation.is_open()).min_by_key(rank)
}

/// If another outcome has won the race, the request may be repeated, and then meets that.
pub(super) async fn save(
    aftercare: Aftercare,
    held: &Held,
    context: &Context<'_>,
) -> Result<(), Fault> {
    match held.save(aftercare, context.store(), context.now()).await? {
        Commit::Applied => Ok(()),
        Commit::Conflict => Err(Fault::Unavailable("the operation changed meanwhile".into())),
    }
}
