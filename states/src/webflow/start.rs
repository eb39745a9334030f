//! `webflow-operation`: creates or continues an operation, and binds it to the session.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, Expand, Expansion, Interaction, Meaning, Properties, ResultSpec, Setup,
    Source, TableRow, VariableWrite, Written,
};
use authgraph_engine::expr::{Scope, Template, Text};
use authgraph_engine::run::{Assignable, Context, Fault, Outcome, State, Upkeep};
use authgraph_engine::source::{Diagnostic, Lint, Report};
use authgraph_engine::store::{Count, Key, Limit, count};

use super::claim::{CLAIM, Claim, next_method, save, vet};
use super::ending::{DENIAL, failed, unavailable};
use super::ledger::Held;
use super::operation::Operation;
use super::role::{FAILED, state_name};
use super::service::{MAX_APPLICATION_BYTES, Order, Service, Services, random_id};
use super::table::{Row, Table};
use super::worker::Worker;
use super::{Operations, expand, phrases, settings, step};
use crate::tan::Courier;

const VARIABLES: [(&str, &str); 3] = [
    ("operation.id", "The operation's id."),
    ("operation.name", "The operation's name."),
    ("operation.data", "The operation data."),
];

/// The member of the application's `extras` that names the only OAuth client of an operation.
const CLIENT: &str = "clientId";

/// The class. Once a state is expanded, its own has the tables.
#[derive(Default)]
pub(super) struct OperationClass {
    tables: Arc<[Table]>,
}

impl Class for OperationClass {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Creates or continues an operation, and leads through the steps of its \
                       table. Its result is the first method, or `FAILED`. Its transitions serve \
                       every step that has none of its own.";
        let failed = "There is no such operation for this session, or it has ended.";
        let mut description = Description::new("webflow-operation", Interaction::Silent, summary)
            .properties(settings::specs(written))
            .result(ResultSpec::new(FAILED, Meaning::Failure, failed))
            .phrases(phrases::ALL);
        for table in self.tables.iter() {
            for method in table.first_rows().filter_map(Row::offers) {
                let (name, help) = (state_name(&table.name, method), "The first method.");
                let mut result = ResultSpec::new(name, Meaning::Neutral, help);
                result.row = Some(TableRow::Start(table.name.clone()));
                description.results.push(result.case_of(method.to_string()));
            }
        }
        let write = |scope, (name, help)| VariableWrite::new(scope, name, Source::Fixed, help);
        // The caller names the operation, and may have had any data put into it.
        let writes = VARIABLES
            .map(|(name, help)| VariableWrite::new(Scope::Session, name, Source::Caller, help));
        let writes = writes.into_iter().chain([write(Scope::Outargs, DENIAL)]);
        // Its steps set these, and its own properties read them.
        let gist =
            (step::GIST, "While a code is sent: what it is for, such as the amount and the payee.");
        let writes = writes.chain([write(Scope::Notes, gist)]).chain(Courier::writes(written));
        description.writes.extend(writes.map(VariableWrite::uncertain));
        description
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        settings::check(properties, report);
    }

    fn lints(&self) -> Vec<&'static Lint> {
        authgraph_services::http_client::LINTS.to_vec()
    }

    fn expander(&self) -> Option<&dyn Expand> {
        Some(self)
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let (properties, name) = (setup.properties(), setup.state_name().to_owned());
        let service = Arc::new(Service::build(setup, &self.tables)?);
        setup.shared::<Services>().0.insert(name, service.clone());
        if let Some(operations) = setup.service::<Operations>() {
            operations.add(service.clone());
        }
        let default = properties.get(settings::DEFAULT_OPERATION);
        let minute = Duration::from_secs(60);
        Ok(Box::new(OperationState {
            service,
            id: properties.template(settings::OPERATION_ID)?,
            default: default.map(|name| name.text().trim().to_owned()),
            creations: Limit::per(properties.number(settings::MAX_CREATIONS)?, minute),
        }))
    }
}

impl Expand for OperationClass {
    fn expand(&self, expansion: &mut Expansion<'_>) -> Result<(), Diagnostic> {
        if let Some((tables, wires)) = expand::expand(expansion)? {
            expansion.recast(Self { tables: tables.into() }, wires);
        }
        Ok(())
    }
}

struct OperationState {
    service: Arc<Service>,
    id: Template,
    default: Option<String>,
    creations: Limit,
}

#[async_trait]
impl State for OperationState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let id = context.render(&self.id)?.into_string();
        for read in self.id.reads().into_iter().filter(|read| read.scope == Scope::Inargs) {
            read.name.iter().for_each(|name| context.tie_to(name));
        }
        let own = Claim::operation(context).await?;
        let own = own.filter(|held| held.operation.id == id && serves(&held.operation, context));
        let mut displaced = context.carried::<Claim>(CLAIM)?.filter(|_| own.is_none());
        // A browser's request may come from an old tab, which must not harm the newer one.
        if let Some(earlier) = displaced.take_if(|_| context.request().browser.is_none()) {
            earlier.interrupt(context).await?;
        }
        let held = match own {
            Some(held) => Some(held),
            None if id.is_empty() => self.create(context).await?,
            None => {
                let held = Held::load(context.store(), &id, context.now()).await?;
                held.filter(|held| {
                    held.operation.binding.is_none() && serves(&held.operation, context)
                })
            }
        };
        let defined =
            held.and_then(|held| Some((self.service.definition(&held.operation.name)?, held)));
        let Some((definition, mut held)) = defined else {
            let of_page = context.input(step::TICKET).and_then(step::operation_of);
            let id = of_page.unwrap_or(&id).to_owned();
            return unavailable(context, &id).await;
        };

        let (operation, now) = (&mut held.operation, context.now());
        vet(operation, context);
        if operation.is_open() && !note_client(operation, context) {
            return failed(context, None);
        }
        let binding = random_id()?;
        if operation.is_open() {
            // Only now, since a request that opens nothing leaves other operations as they are.
            for earlier in displaced.into_iter().chain(context.carried_elsewhere(CLAIM)?) {
                earlier.interrupt(context).await?;
            }
            if operation.history.len() > 1 || operation.binding.is_some() {
                // What was proved on the way so far is not this flow's.
                definition.begin(operation, now);
            }
            operation.binding = Some(binding.clone());
        }
        let aftercare = self.service.aftercare;
        save(aftercare, &held, context).await?;
        let operation = &held.operation;
        let Some(method) = next_method(operation, None) else {
            return failed(context, Some(operation));
        };
        context.carry(CLAIM, &Claim { id: operation.id.clone(), binding, aftercare })?;
        let values = [&operation.id, &operation.name, &operation.data];
        for ((name, _), value) in VARIABLES.into_iter().zip(values) {
            context.assign(&Assignable::Session(name.into()), Some(Text::substituted(value)))?;
        }
        Ok(Outcome::result(state_name(&operation.name, method)))
    }

    async fn upkeep(&self, upkeep: &Upkeep) -> Result<(), Fault> {
        let worker =
            Worker { service: &self.service, store: &*upkeep.store, clock: &*upkeep.clock };
        Ok(worker.work().await?)
    }
}

impl OperationState {
    async fn create(&self, context: &Context<'_>) -> Result<Option<Held>, Fault> {
        // A step's form that is sent again after the end must not start something new.
        let name = self.default.as_ref().filter(|_| context.input(step::TICKET).is_none());
        let Some(definition) = name.and_then(|name| self.service.definition(name)) else {
            return Ok(None);
        };
        let address = context.request().client_address.map(|own| own.to_string());
        let key = Key::hashed("webflow-creations", &[address.unwrap_or_default().as_bytes()]);
        if count(context.store(), &key, self.creations, context.now()).await? == Count::Exceeded {
            return Err(Fault::Unavailable("an address has reached `maxCreations`".into()));
        }
        let name = &definition.table.name;
        let login = match asked(context, "client_id") {
            Some(client) => {
                let scopes = asked(context, "scope").unwrap_or_default().split_whitespace();
                self.service.bank().implicit_login(client, &Vec::from_iter(scopes)).await
            }
            None => Ok(None),
        };
        let order = match login {
            Ok(Some(login)) => Order::implicit(login, name),
            Ok(None) => Order::login(name),
            Err(cause) => return Err(Fault::Unavailable(format!("the Data Adapter: {cause}"))),
        };
        // The default may be weaker than what the bank has asked for.
        let Some(definition) = self.service.definition(&order.operation_name) else {
            tracing::warn!("the Data Adapter has named an operation that the state does not serve");
            return Ok(None);
        };
        Ok(Some(Held::new(order.open(definition, context.now())?)))
    }
}

/// A parameter of the OAuth request. As input, it would be hidden if any form had such a field.
fn asked<'a>(context: &'a Context<'_>, name: &str) -> Option<&'a str> {
    context.request().inargs.get(name).map(String::as_str)
}

/// False if the request is an OAuth client's, and the operation is another's.
fn serves(operation: &Operation, context: &Context<'_>) -> bool {
    let own = operation.application.as_ref().and_then(|own| own.extras.get(CLIENT));
    own.zip(asked(context, "client_id")).is_none_or(|(own, client)| own == client)
}

/// Adds the OAuth client and its scopes, so that a consent names all that a token will allow.
/// False if there is no room for them.
fn note_client(operation: &mut Operation, context: &Context<'_>) -> bool {
    let Some(client) = asked(context, "client_id") else { return true };
    let scopes = asked(context, "scope").unwrap_or_default();
    if scopes.len() > MAX_APPLICATION_BYTES {
        return false;
    }
    let application = operation.application.get_or_insert_default();
    application.id.get_or_insert_with(|| client.to_owned());
    application.extras.insert(CLIENT.into(), client.into());
    for scope in scopes.split_whitespace().map(str::to_owned) {
        if !application.original_scopes.contains(&scope) {
            application.original_scopes.push(scope);
        }
    }
    serde_json::to_vec(&*application).is_ok_and(|bytes| bytes.len() <= MAX_APPLICATION_BYTES)
}
