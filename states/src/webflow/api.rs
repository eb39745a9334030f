//! Next Step's operation API, without its envelope.

use std::collections::BTreeSet;
use std::sync::{Arc, PoisonError, RwLock};

use authgraph_engine::identity::UserId;
use authgraph_engine::run::Clock;
use authgraph_engine::store::{Commit, Store, StoreError};
use authgraph_services::identity::OperationContext;
use jiff::Timestamp;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::error::OperationError;
use super::form::{ACCOUNT_CHOICE, FormData, or_default};
use super::ledger::{self, Held};
use super::operation::Operation;
use super::resolve::{Definition, Update};
use super::service::{Order, Service, check_text};
use super::words::{AccountStatus, Instrument, Method, StepResult};

/// A racer loses only when another one wins, so this is reached only under a flood.
const MAX_RACES: usize = 100;

/// A call of the API.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Call {
    /// `/operation`
    Create,
    /// `/operation/update`
    Update,
    /// `/operation/detail`
    Detail,
    /// `/user/operation/list`
    List,
    /// `/operation/chosenAuthMethod/update`
    ChooseMethod,
    /// `/operation/formData/update`
    UpdateForm,
    /// `/operation/user/update`
    UpdateUser,
    /// `/operation/mobileToken/status/update`
    UpdateToken,
}

/// The operations that some flows define. The host makes it, and hands it to their states, each
/// of which adds its own as it is built. Clones share them.
#[derive(Clone)]
pub struct Operations {
    services: Arc<RwLock<Vec<Arc<Service>>>>,
    store: Arc<dyn Store>,
    clock: Arc<dyn Clock>,
}

/// An operation that waits for a step.
#[non_exhaustive]
pub struct Ongoing {
    /// What the Data Adapter is told of it.
    pub context: OperationContext,
    /// Whose it is.
    pub user: Option<UserId>,
    /// The methods on offer.
    pub methods: Vec<String>,
}

/// The members of every request but the one that creates.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Request {
    operation_id: Option<String>,
    user_id: Option<UserId>,
    organization_id: Option<String>,
    auth_method: Option<Method>,
    auth_step_result: Option<StepResult>,
    auth_step_result_description: Option<String>,
    target_auth_method: Option<Method>,
    #[serde(default, deserialize_with = "or_default")]
    auth_instruments: Vec<Instrument>,
    authentication_context: Option<Value>,
    chosen_auth_method: Option<Method>,
    form_data: Option<FormData>,
    account_status: Option<AccountStatus>,
    #[serde(default, deserialize_with = "or_default")]
    mobile_token_active: bool,
    #[serde(default, deserialize_with = "or_default")]
    mobile_token_only: bool,
}

impl Operations {
    /// None yet, for flows that run on this `store` and `clock`.
    pub fn new(store: Arc<dyn Store>, clock: Arc<dyn Clock>) -> Self {
        Self { services: Arc::default(), store, clock }
    }

    pub(super) fn add(&self, service: Arc<Service>) {
        self.services.write().unwrap_or_else(PoisonError::into_inner).push(service);
    }

    /// Answers the JSON text of a `requestObject` with the `responseObject`, if the call has one.
    pub async fn call(&self, call: Call, request: &str) -> Result<Option<Value>, OperationError> {
        if call == Call::Create {
            return self.create(parse(request)?).await.map(Some);
        }
        let mut request: Request = parse(request)?;
        request.check()?;
        if call == Call::List {
            return self.list(&request).await.map(Some);
        }
        let services = self.services();
        let id = &required(request.operation_id.as_ref(), "operationId")?.clone();
        for _ in 0..MAX_RACES {
            let (store, now) = (&*self.store, self.clock.now());
            let mut held = Held::load(store, id, now).await?.ok_or(OperationError::NotFound)?;
            let (service, definition) = find(&services, &held.operation.name)?;
            let operation = &mut held.operation;
            if request.user_id != operation.user {
                request.user_id = service.people.stored_id(request.user_id.take()).await?;
            }
            let answer = match call {
                Call::Detail => Some(detail(operation, definition, now)),
                Call::Update => {
                    let update = request.update()?;
                    let token = service.token_for(definition, operation, &update).await?;
                    definition.apply(operation, update, token, now)?;
                    Some(detail(operation, definition, now))
                }
                _ => request.amend(call, operation, now).map(|()| None)?,
            };
            if held.save(service.aftercare, store, now).await? == Commit::Applied {
                return Ok(answer);
            }
        }
        Err(StoreError::new("too many requests are racing for one operation").into())
    }

    /// The operation of this id, if there is one. It is an error if that has ended.
    pub async fn ongoing(&self, id: &str) -> Result<Option<Ongoing>, OperationError> {
        let now = self.clock.now();
        let Some(mut held) = Held::load(&*self.store, id, now).await? else { return Ok(None) };
        held.operation.lapse(now);
        held.operation.require_open()?;
        Ok(Some(Ongoing {
            context: held.operation.context(),
            methods: held.operation.steps.iter().map(Method::to_string).collect(),
            user: held.operation.user,
        }))
    }

    fn services(&self) -> Vec<Arc<Service>> {
        self.services.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    async fn create(&self, order: Order) -> Result<Value, OperationError> {
        let services = self.services();
        let ((service, definition), now) =
            (find(&services, &order.operation_name)?, self.clock.now());
        let mut operation = order.open(definition, now)?;
        operation.user = service.people.stored_id(operation.user.take()).await?;
        let held = Held::new(operation);
        let known = |own| service.people.users.definitions().organization(own).is_ok();
        if !held.operation.organization.as_deref().is_none_or(known) {
            return Err(OperationError::UnknownOrganization);
        }
        match held.save(service.aftercare, &*self.store, now).await? {
            Commit::Applied => Ok(detail(&held.operation, definition, now)),
            Commit::Conflict => Err(OperationError::Exists),
        }
    }

    async fn list(&self, request: &Request) -> Result<Value, OperationError> {
        let (user, now) = (required(request.user_id.as_ref(), "userId")?, self.clock.now());
        let services = self.services();
        let mut spellings = BTreeSet::from([user.clone()]);
        for service in &services {
            spellings.extend(service.people.stored_id(Some(user.clone())).await?);
        }
        let mut pending = Vec::new();
        for user in &spellings {
            pending.extend(ledger::pending(&*self.store, user, now).await?);
        }
        let wanted = pending.iter().filter(|own| own.token_active || !request.mobile_token_only);
        let listed = wanted.filter_map(|operation| {
            let mut detail = detail(operation, find(&services, &operation.name).ok()?.1, now);
            detail["steps"] = json!([]);
            Some(detail)
        });
        Ok(listed.collect())
    }
}

impl Request {
    fn check(&self) -> Result<(), OperationError> {
        let context = self.authentication_context.as_ref().map(Value::to_string);
        check_text("organizationId", self.organization_id.as_deref())?;
        check_text("authStepResultDescription", self.auth_step_result_description.as_deref())?;
        check_text("authenticationContext", context.as_deref())?;
        if self.auth_instruments.len() > Instrument::ALL.len() {
            return Err(OperationError::Malformed("`authInstruments` repeats itself".into()));
        }
        Ok(())
    }

    fn update(&self) -> Result<Update, OperationError> {
        let (Some(method), Some(result)) = (&self.auth_method, self.auth_step_result) else {
            return Err(OperationError::invalid("`authMethod` and `authStepResult` are needed"));
        };
        if method.is_init() && !matches!(result, StepResult::Canceled | StepResult::Chosen) {
            return Err(OperationError::invalid("INIT can only be canceled, or choose a method"));
        }
        Ok(Update {
            target: self.target_auth_method.clone(),
            description: self.auth_step_result_description.clone(),
            instruments: self.auth_instruments.clone(),
            user: self.user_id.clone(),
            organization: self.organization_id.clone(),
            token_context: self.authentication_context.clone(),
            ..Update::new(method.clone(), result)
        })
    }

    /// The calls that add no history.
    fn amend(
        &self,
        call: Call,
        operation: &mut Operation,
        now: Timestamp,
    ) -> Result<(), OperationError> {
        operation.require_open()?;
        if operation.is_overdue(now) {
            return Err(OperationError::Failed);
        }
        match call {
            Call::ChooseMethod => {
                let method = required(self.chosen_auth_method.as_ref(), "chosenAuthMethod")?;
                if !operation.steps.contains(method) {
                    return Err(OperationError::invalid("the method is not on offer"));
                }
                operation.chosen = Some(method.clone());
            }
            Call::UpdateForm => {
                let input = &required(self.form_data.as_ref(), "formData")?.user_input;
                let own = &mut operation.form.user_input;
                let account = input.get(ACCOUNT_CHOICE);
                if operation.reviewed && account.is_some() && account != own.get(ACCOUNT_CHOICE) {
                    return Err(OperationError::invalid("the user has already chosen an account"));
                }
                own.extend(input.clone());
                operation.form.check_size().map_err(OperationError::Malformed)?;
            }
            Call::UpdateUser => {
                let user = required(self.user_id.as_ref(), "userId")?;
                operation.assign(Some(user.clone()), self.organization_id.clone())?;
                operation.account_status = self.account_status.or(operation.account_status);
            }
            _ => operation.token_active = self.mobile_token_active,
        }
        Ok(())
    }
}

fn find<'a>(
    services: &'a [Arc<Service>],
    name: &str,
) -> Result<(&'a Service, &'a Definition), OperationError> {
    let found = services.iter().find_map(|service| Some((&**service, service.definition(name)?)));
    found.ok_or(OperationError::Undefined)
}

fn parse<T: DeserializeOwned>(request: &str) -> Result<T, OperationError> {
    authgraph_services::json::read(request)
        .map_err(|error| OperationError::Malformed(error.to_string()))
}

fn required<'a, T>(value: Option<&'a T>, name: &str) -> Result<&'a T, OperationError> {
    value.ok_or_else(|| OperationError::Malformed(format!("`{name}` is missing")))
}

/// Next Step's three answers differ only in what they leave out, so this is each of them.
fn detail(operation: &Operation, definition: &Definition, now: Timestamp) -> Value {
    let steps = operation.steps.iter().map(|method| json!({"authMethod": method, "params": []}));
    let last = operation.history.last().map(|entry| &entry.auth_method);
    json!({
        "operationId": operation.id,
        "operationName": operation.name,
        "operationNameExternal": operation.external_name,
        "externalTransactionId": operation.external_id,
        "operationData": operation.data,
        "formData": operation.form,
        "applicationContext": operation.application,
        "userId": operation.user,
        "organizationId": operation.organization,
        "accountStatus": operation.account_status,
        "result": operation.status,
        "resultDescription": operation.description,
        "timestampCreated": operation.created,
        "timestampExpires": operation.expires,
        "expired": operation.expires < now,
        "steps": Value::from_iter(steps),
        "chosenAuthMethod": operation.chosen,
        "remainingAttempts": last.and_then(|own| definition.remaining_attempts(operation, own)),
        "mobileTokenActive": operation.token_active,
        "powerAuthOperationId": operation.pending.token.as_ref().map(|token| &token.id),
        "afsActions": operation.fraud_actions,
        "history": operation.history,
    })
}
