//! The properties of `webflow-operation`, which hold for all of its steps.

use std::time::Duration;

use authgraph_engine::class::{Kind, Looser, Properties, Property, PropertySpec, Written};
use authgraph_engine::source::{Diagnostic, Report, lints};

use super::bank::Reliance;
use super::operation::Relief;
use super::resolve::Definition;
use super::table::Table;
use super::words::Method;
use super::{endpoint, people};
use crate::tan::Courier;

pub(super) const TABLE: &str = "stepDefinitions";
pub(super) const OPERATION_ID: &str = "operationId";
pub(super) const DEFAULT_OPERATION: &str = "defaultOperation";
pub(super) const MAX_CREATIONS: &str = "maxCreations";
pub(super) const RETENTION: &str = "retention";
pub(super) const ADAPTER: &str = "dataAdapterUrl";
pub(super) const ANTI_FRAUD: &str = "antiFraud";
pub(super) const TEMPLATES: &str = "powerAuth.template.*";
pub(super) const LOGIN_TEMPLATE: &str = "powerAuth.loginTemplate";
/// What the PowerAuth server and the phone call a login, unless they are told otherwise.
pub(super) const LOGIN_NAME: &str = "login";
const CALLS: &str = "operationCalls";
const OPERATIONS: &str = "operations";
const LIFETIME: &str = "expirationTime";
const LIFETIMES: &str = "expirationTime.*";
const MAX_LIFETIME: &str = "maxLifetime";
const LIMITS: &str = "maxAuthFails.*";
const LEVELS: &str = "level.*";
const TRUST_ASSIGNED: &str = "trustAssignedUser";
const STEP_DOWN: &str = "antiFraud.stepDown";
const BIOMETRY: &str = "powerAuth.biometry";

const MESSAGE: &str = "webflow.message[${notes:operation.gist}][${sess:mtan.challenge}]";
const STEP_DOWNS: &[&str] = &["none", "password", "all"];
const RELIANCES: &[&str] = &["required", "optional", "off"];
const DAY: u64 = 86_400;

/// The properties that change what the steps prove.
#[derive(Clone, Copy)]
pub(super) struct Options {
    pub(super) trusts_assigned_user: bool,
    /// The most that the anti-fraud service may waive.
    pub(super) relief: Relief,
    pub(super) allows_biometry: bool,
}

impl Options {
    pub(super) fn of(properties: &Properties) -> Self {
        let is_on = |name| properties.get(name).and_then(Property::flag) == Some(true);
        Self {
            trusts_assigned_user: is_on(TRUST_ASSIGNED),
            relief: match properties.get(STEP_DOWN).map(Property::text) {
                Some("password") => Relief::Password,
                Some("all") => Relief::Everything,
                _ => Relief::Nothing,
            },
            allows_biometry: is_on(BIOMETRY),
        }
    }
}

pub(super) fn reliance(properties: &Properties) -> Reliance {
    match properties.get(CALLS).map(Property::text) {
        Some("required") => Reliance::Required,
        Some("off") => Reliance::Off,
        _ => Reliance::Optional,
    }
}

/// Rates a word of a list that starts with the strictest.
fn strictness(words: &[&str], word: &str) -> Option<f64> {
    let place = words.iter().position(|own| own.eq_ignore_ascii_case(word.trim()))?;
    Some(-(place as f64))
}

pub(super) fn specs(written: &Written<'_>) -> Vec<PropertySpec> {
    let spec = PropertySpec::new;
    let number = |max| Kind::Number { min: 1, max };
    let mut specs = vec![
        spec(TABLE, Kind::File, "The table of steps: YAML by its extension, or else CSV.")
            .required(),
        spec(
            OPERATIONS,
            Kind::Text,
            "The table's operations to serve, with commas. By default all.",
        ),
        spec(OPERATION_ID, Kind::Template, "The id of the operation to continue.")
            .default("${inargs:operation_id}"),
        spec(
            DEFAULT_OPERATION,
            Kind::Text,
            "The operation to create, with the data `A2`, if no id is given.",
        )
        .looser(Looser::On),
        spec(
            MAX_CREATIONS,
            number(1_000_000),
            "How many of those one address may create in a minute.",
        )
        .default("120"),
        spec(LEVELS, Kind::Text, "The level that an operation grants when it is done."),
        spec(LIFETIME, number(DAY), "The seconds from each step until an operation times out.")
            .default("300")
            .looser(Looser::Higher),
        spec(LIFETIMES, number(DAY), "The same, for one operation.").looser(Looser::Higher),
        spec(MAX_LIFETIME, number(DAY), "The seconds from its creation until it times out anyway.")
            .default("1800")
            .looser(Looser::Higher),
        spec(RETENTION, number(3660 * DAY), "The seconds for which it is kept once it has ended.")
            .default("86400"),
        spec(LIMITS, number(100), "The failures that end a `METHOD` or an `operation.METHOD`.")
            .looser(Looser::Higher),
        spec(TRUST_ASSIGNED, Kind::Flag, "Whether `USER_ID_ASSIGN` counts as an assertion.")
            .default("false")
            .looser(Looser::On),
        spec(ANTI_FRAUD, Kind::Flag, "Whether the Data Adapter's anti-fraud service is called.")
            .default("false")
            .looser(Looser::Off),
        spec(STEP_DOWN, Kind::Choice(STEP_DOWNS), "What that service may waive.")
            .default("none")
            .looser(Looser::LessOf(|word| strictness(STEP_DOWNS, word))),
        spec(
            CALLS,
            Kind::Choice(RELIANCES),
            "Whether the Data Adapter must have the calls for consents, form data, mappings and \
             new logins. It can then waive a consent, and choose among the `operations`.",
        )
        .default("optional")
        .looser(Looser::LessOf(|word| strictness(RELIANCES, word))),
        spec(BIOMETRY, Kind::Flag, "Whether a finger or a face may unlock the mobile token.")
            .default("true")
            .looser(Looser::On),
        spec(
            TEMPLATES,
            Kind::Text,
            "An operation's template on the server. By default the Data Adapter's, or its name.",
        ),
        spec(LOGIN_TEMPLATE, Kind::Text, "The template for `LOGIN_SCA`.").default(LOGIN_NAME),
    ];
    specs.extend(people::specs());
    specs.extend(endpoint::specs());
    for spec in Courier::specs(written, MESSAGE) {
        if specs.iter().all(|other| other.name != spec.name) {
            specs.push(spec);
        }
    }
    specs
}

pub(super) fn check(properties: &Properties, report: &mut Report) {
    Courier::check(properties, report);
    people::check(properties, report);
    endpoint::check(properties, report);
    let has = |name| properties.get(name).is_some();
    let by_http = properties.get("channel").is_some_and(|own| own.text() != "SMTP");
    let [power_auth, push] =
        [endpoint::POWER_AUTH, endpoint::PUSH].map(|server| has(server.url) && !has(server.user));
    let callees = [by_http, has(ADAPTER), power_auth, push];
    if let Some(shared) = properties.get("httpclient.auth.basic.username")
        && callees.into_iter().filter(|&is_called| is_called).count() > 1
    {
        report.push(shared.invalid("it would be sent to more than one service"));
    }
    let screens = properties.get(ANTI_FRAUD).filter(|own| own.flag() == Some(true));
    if let (Some(screens), None) = (screens, properties.get(ADAPTER)) {
        report.push(screens.invalid(format!("it needs `{ADAPTER}`")));
    }
    let steps_down = properties.get(STEP_DOWN).filter(|own| own.text() != "none");
    if let (Some(steps_down), None) = (steps_down, screens) {
        report.push(steps_down.invalid(format!("it needs `{ANTI_FRAUD}: true`")));
    }
}

/// Keeps the tables that the state serves, and checks each property that names one.
pub(super) fn select(properties: &Properties, tables: &mut Vec<Table>) -> Result<(), Diagnostic> {
    let require = |tables: &[Table], name: &str, property: &Property| {
        let known = || tables.iter().map(|table| table.name.as_str());
        let unknown = || property.invalid(format!("there is no operation `{name}`"));
        known().any(|own| own == name).then_some(()).ok_or_else(|| unknown().suggest(name, known()))
    };
    if let Some(list) = properties.get(OPERATIONS) {
        let names: Vec<_> = list.text().split(',').map(str::trim).collect();
        names.iter().try_for_each(|name| require(tables, name, list))?;
        tables.retain(|table| names.contains(&table.name.as_str()));
    }
    let default = properties.get(DEFAULT_OPERATION).map(|own| (own.text().trim(), own));
    let families = [LEVELS, LIFETIMES, TEMPLATES].into_iter();
    for (name, property) in families.flat_map(|family| properties.matching(family)).chain(default) {
        require(tables, name, property)?;
    }
    for (subject, property) in properties.matching(LIMITS) {
        let is_meant = |table: &Table| {
            let methods = table.rows().iter().filter_map(|row| row.offers());
            limited(subject, table)
                .is_some_and(|method| methods.into_iter().any(|own| *own == method))
        };
        if !tables.iter().any(is_meant) {
            let message = format!("the table has no method `{subject}`");
            return Err(lints::INVALID_VALUE.at(property.name_span(), message));
        }
    }
    Ok(())
}

pub(super) fn definition(properties: &Properties, table: &Table) -> Result<Definition, Diagnostic> {
    let own = properties.matching(LIFETIMES).find(|(name, _)| *name == table.name);
    let lifetime = own.and_then(|(_, own)| own.number()).map(Duration::from_secs);
    let mut limits: Vec<_> = properties.matching(LIMITS).collect();
    limits.sort_by_key(|(subject, _)| !subject.contains('.'));
    let limit = |(subject, own): (&str, &Property)| Some((limited(subject, table)?, own.number()?));
    Ok(Definition {
        table: table.clone(),
        lifetime: lifetime.unwrap_or(properties.seconds(LIFETIME)?),
        max_lifetime: properties.seconds(MAX_LIFETIME)?,
        limits: limits.into_iter().filter_map(limit).collect(),
    })
}

/// The method of this table that `METHOD` or `operation.METHOD` names.
fn limited(subject: &str, table: &Table) -> Option<Method> {
    let (operation, method) = subject.split_once('.').unwrap_or((&table.name, subject));
    Method::try_from(method.to_owned()).ok().filter(|_| operation == table.name)
}
