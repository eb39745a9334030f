//! The operation that a check or a code belongs to.

use authgraph_engine::identity::UserId;
use authgraph_services::identity::OperationContext;
use authgraph_states::webflow::{Call, OperationError};
use serde_json::json;

use super::Api;
use super::endpoint::Answer;
use super::error::ApiError;
use super::operations::{Instrument, Operation, StepResult, call};

pub(super) struct CheckContext {
    /// What the Data Adapter is told.
    pub(super) operation: OperationContext,
    has_data: bool,
    /// The methods on offer, if the id is an operation's. Any other id is only a label.
    offers: Option<Vec<String>>,
    /// The method whose step the check is.
    step: Option<String>,
}

impl CheckContext {
    /// An operation must be open, and the request must agree with its data and its user.
    pub(super) async fn find(
        api: &Api,
        id: Option<&str>,
        data: Option<&str>,
        user: Option<&str>,
    ) -> Answer<Self> {
        let ongoing = match id {
            Some(id) => api.operations.ongoing(id).await?,
            None => None,
        };
        let Some(ongoing) = ongoing else {
            let mut context = OperationContext::login()?;
            context.id = id.map_or(context.id, String::from);
            context.data = data.map_or(context.data, String::from);
            return Ok(Self {
                operation: context,
                has_data: data.is_some(),
                offers: None,
                step: None,
            });
        };
        if data.is_some_and(|data| data != ongoing.context.data) {
            return Err(ApiError::invalid("`otpData` is not the operation's data"));
        }
        if let Some((owner, user)) = ongoing.user.zip(user)
            && owner.as_str() != user
            && api.users.get(user).await?.is_none_or(|user| user.id != owner)
        {
            return Err(ApiError::invalid("the operation belongs to another user"));
        }
        let offers = Some(ongoing.methods);
        Ok(Self { operation: ongoing.context, has_data: true, offers, step: None })
    }

    /// Follows `updateOperation` and `authMethod`, before any attempt is counted.
    pub(super) fn for_step(mut self, update: Option<bool>, method: Option<&str>) -> Answer<Self> {
        if update != Some(true) {
            return Ok(self);
        }
        let offers = self.offers.as_deref().ok_or(OperationError::NotFound)?;
        let step = match (method, offers) {
            (Some(method), _) => offers.iter().find(|own| *own == method),
            (None, [only]) => Some(only),
            (None, _) => None,
        };
        let unclear = || ApiError::invalid("`authMethod` must name one of the methods on offer");
        self.step = Some(step.ok_or_else(unclear)?.clone());
        Ok(self)
    }

    /// The same for a password. As in Next Step, one that the Data Adapter checks for an
    /// operation is always a step of it.
    pub(super) fn for_password(
        self,
        is_proxied: bool,
        update: Option<bool>,
        method: Option<&str>,
    ) -> Answer<Self> {
        let is_step = is_proxied && self.offers.is_some();
        self.for_step(if is_step { Some(true) } else { update }, method)
    }

    /// What is approved, if that is known.
    pub(super) fn data(&self) -> Option<&str> {
        self.has_data.then_some(self.operation.data.as_str())
    }

    pub(super) fn data_for_code(&self) -> Answer<&str> {
        let why = "an operation's code needs its data";
        self.data().ok_or_else(|| ApiError::violation("requestObject.otpData", why))
    }

    /// Records the step, if the check is one.
    pub(super) async fn report(
        &self,
        api: &Api,
        result: StepResult,
        user: Option<&UserId>,
        instruments: &[Instrument],
    ) -> Answer<Option<Operation>> {
        let Some(method) = &self.step else { return Ok(None) };
        let update = json!({
            "operationId": self.operation.id,
            "authMethod": method,
            "authStepResult": result,
            "authInstruments": instruments,
            "userId": user,
        });
        call(api, Call::Update, update).await
    }
}
