//! What one `webflow-operation` state shares with its steps, the API and the jobs.

use std::collections::BTreeMap;
use std::sync::Arc;

use authgraph_engine::class::Setup;
use authgraph_engine::identity::UserId;
use authgraph_engine::source::Diagnostic;
use authgraph_engine::store::StoreError;
use authgraph_services::identity::{DataAdapter, User};
use jiff::Timestamp;
use serde::Deserialize;

use super::bank::{Bank, ImplicitLogin, Reliance};
use super::endpoint::{self, CallError, Endpoint};
use super::error::OperationError;
use super::form::{ACCOUNT_CHOICE, FormData, or_default};
use super::operation::{Aftercare, Application, FORMAT, Operation};
use super::pace::Paces;
use super::people::{People, activation};
use super::power_auth::PowerAuth;
use super::resolve::{Definition, Token, Update};
use super::settings::{self, Options};
use super::table::Table;
use super::words::Status;
use crate::tan::Courier;

/// The operation data of a login.
pub(super) const LOGIN_DATA: &str = "A2";

/// Next Step's limit for identifiers and the operation data.
const MAX_CHARACTERS: usize = 256;
pub(super) const MAX_APPLICATION_BYTES: usize = 8 << 10;

/// The services of a flow, by the name of their state.
#[derive(Clone, Default)]
pub(super) struct Services(pub(super) BTreeMap<String, Arc<Service>>);

pub(super) struct Service {
    pub(super) definitions: Vec<Definition>,
    pub(super) options: Options,
    pub(super) aftercare: Aftercare,
    pub(super) paces: Paces,
    pub(super) people: People,
    pub(super) courier: Option<Courier>,
    /// Whether the anti-fraud service is called.
    pub(super) screens: bool,
    pub(super) power_auth: Option<PowerAuth>,
    pub(super) push_server: Option<Endpoint>,
    reliance: Reliance,
    /// The PowerAuth templates that the flow names, by operation.
    pub(super) templates: BTreeMap<String, String>,
    pub(super) login_template: Option<String>,
}

impl Service {
    pub(super) fn build(setup: &mut Setup<'_>, tables: &[Table]) -> Result<Self, Diagnostic> {
        let properties = setup.properties();
        let options = Options::of(properties);
        let definitions = tables.iter().map(|table| settings::definition(properties, table));
        let templates = properties.matching(settings::TEMPLATES);
        let power_auth =
            |endpoint| PowerAuth { endpoint, allows_biometry: options.allows_biometry };
        let (retention, people) = (properties.seconds(settings::RETENTION)?, People::build(setup)?);
        Ok(Self {
            definitions: definitions.collect::<Result<_, _>>()?,
            options,
            aftercare: Aftercare { retention, notifies: people.users.adapter().is_ok() },
            paces: Paces::new(&setup.store_and_clock().1),
            people,
            courier: Courier::build(setup)?,
            screens: properties.flag(settings::ANTI_FRAUD)?,
            power_auth: Endpoint::build(setup, &endpoint::POWER_AUTH)?.map(power_auth),
            push_server: Endpoint::build(setup, &endpoint::PUSH)?,
            reliance: settings::reliance(properties),
            templates: templates
                .map(|(name, own)| (name.into(), own.text().trim().into()))
                .collect(),
            login_template: properties
                .get(settings::LOGIN_TEMPLATE)
                .filter(|own| own.is_written())
                .map(|own| own.text().trim().into()),
        })
    }

    pub(super) fn definition(&self, name: &str) -> Option<&Definition> {
        self.definitions.iter().find(|definition| definition.table.name == name)
    }

    pub(super) fn adapter(&self) -> Option<&DataAdapter> {
        self.people.users.adapter().ok()
    }

    pub(super) fn bank(&self) -> Bank<'_> {
        Bank { adapter: self.adapter(), reliance: self.reliance }
    }

    /// Asks the PowerAuth server only where its answer matters to this update.
    pub(super) async fn token_for(
        &self,
        definition: &Definition,
        operation: &Operation,
        update: &Update,
    ) -> Result<Token, OperationError> {
        let id = update.user.as_ref().or(operation.user.as_ref());
        let Some(id) = id.filter(|_| definition.consults_token(update)) else {
            return Ok(Token::Unavailable);
        };
        let user = self.people.by_id(id).await;
        Ok(match user.map_err(|cause| OperationError::Unavailable(cause.to_string()))? {
            Some(user) => self.token_of(&user).await,
            None => Token::Unavailable,
        })
    }

    pub(super) async fn token_of(&self, user: &User) -> Token {
        let (Some(server), Some(activation)) = (&self.power_auth, activation(user)) else {
            return Token::Unavailable;
        };
        let found = server.application(activation, &user.id).await;
        match found.inspect_err(|cause| tracing::warn!(%cause, "a phone's status is not known")) {
            Ok(Some(_)) => Token::Available,
            Err(CallError::Outage(_)) => Token::Unreachable,
            _ => Token::Unavailable,
        }
    }
}

/// A request for a new operation.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Order {
    pub(super) operation_name: String,
    operation_data: String,
    operation_id: Option<String>,
    operation_name_external: Option<String>,
    external_transaction_id: Option<String>,
    user_id: Option<UserId>,
    organization_id: Option<String>,
    #[serde(default, deserialize_with = "or_default")]
    form_data: FormData,
    application_context: Option<Application>,
}

impl Order {
    pub(super) fn login(name: &str) -> Self {
        Self { operation_name: name.into(), operation_data: LOGIN_DATA.into(), ..Self::default() }
    }

    /// The login that the Data Adapter asks for, by default one of this name.
    pub(super) fn implicit(login: ImplicitLogin, name: &str) -> Self {
        let ImplicitLogin { name: own, form_data, application_context } = login;
        Self { form_data, application_context, ..Self::login(own.as_deref().unwrap_or(name)) }
    }

    pub(super) fn open(
        mut self,
        definition: &Definition,
        now: Timestamp,
    ) -> Result<Operation, OperationError> {
        check_text("operationData", Some(&self.operation_data))?;
        check_text("operationId", self.operation_id.as_deref())?;
        check_text("operationNameExternal", self.operation_name_external.as_deref())?;
        check_text("externalTransactionId", self.external_transaction_id.as_deref())?;
        check_text("organizationId", self.organization_id.as_deref())?;
        let application = serde_json::to_vec(&self.application_context).unwrap_or_default();
        if application.len() > MAX_APPLICATION_BYTES {
            return Err(OperationError::Malformed("`applicationContext` exceeds 8 KiB".into()));
        }
        // Only the user chooses an account.
        self.form_data.user_input.remove(ACCOUNT_CHOICE);
        self.form_data.complete(&self.operation_data).map_err(OperationError::Malformed)?;
        let mut operation = Operation {
            format: FORMAT,
            id: self.operation_id.map_or_else(random_id, Ok)?,
            name: self.operation_name,
            data: self.operation_data,
            external_name: self.operation_name_external,
            external_id: self.external_transaction_id,
            form: self.form_data,
            application: self.application_context,
            user: self.user_id,
            organization: self.organization_id,
            account_status: None,
            status: Status::Continue,
            description: None,
            created: now,
            expires: now,
            steps: Vec::new(),
            chosen: None,
            history: Vec::new(),
            binding: None,
            reviewed: false,
            decorated: false,
            sca: false,
            token_active: false,
            pending: Default::default(),
            fraud_actions: Vec::new(),
            unusable_request: None,
        };
        definition.begin(&mut operation, now);
        Ok(operation)
    }
}

pub(super) fn check_text(name: &str, text: Option<&str>) -> Result<(), OperationError> {
    let fits = |text: &str| {
        (1..=MAX_CHARACTERS).contains(&text.chars().count()) && !text.contains(char::is_control)
    };
    let rule = || format!("`{name}` needs 1 to {MAX_CHARACTERS} characters, on one line");
    if text.is_none_or(fits) { Ok(()) } else { Err(OperationError::Malformed(rule())) }
}

pub(super) fn random_id() -> Result<String, StoreError> {
    authgraph_services::random::uuid().map_err(StoreError::new)
}
