//! The users of a flow: the properties that its states share, and what the server makes of them.

use std::sync::Arc;

use authgraph_engine::class::{Kind, Looser, Properties, PropertySpec, Setup};
use authgraph_engine::flow::Node;
use authgraph_engine::run::Engine;
use authgraph_engine::source::{Diagnostic, Report};

use super::adapter::{LIMITS, URL};
use super::definitions::{DEFINITIONS, definitions_property};
use super::failures::Limits;
use super::{DEFAULT_CREDENTIAL, DataAdapter, Definitions, UserError, Users};
use crate::http_client::HttpClient;
use crate::lockout::{self, LOCK_DURATION, MAX_FAILURES};

const CREDENTIAL: &str = "credential";
/// The property that says whose names count.
pub const ORGANIZATION: &str = "organization";

/// The same for both classes, so that one state can take another's by `propertyRef`.
pub fn properties() -> Vec<PropertySpec> {
    let spec = PropertySpec::new;
    let failures = "Without `definitions`: how many failures in a row lock a name.";
    let duration = "Without `definitions`: seconds from the last failure until all are forgotten.";
    vec![
        definitions_property("The file of policies, definitions and keys."),
        spec(CREDENTIAL, Kind::Text, "Which of its credentials is checked.")
            .default(DEFAULT_CREDENTIAL)
            .looser(Looser::On),
        lockout::max_failures(failures),
        lockout::lock_duration(duration),
    ]
}

/// Those of the class that looks names up.
pub fn lookup_properties() -> Vec<PropertySpec> {
    let organization = "Whose names count. By default the credential's organization, or none.";
    let url = "Where the Data Adapter is: the address before `/api`.";
    let limits = "Whether a name over 40 characters, or a password over 128, is wrong without \
                  being sent to the Data Adapter.";
    let own = [
        PropertySpec::new(ORGANIZATION, Kind::Template, organization),
        PropertySpec::new(URL, Kind::Template, url).looser(Looser::On),
        PropertySpec::new(LIMITS, Kind::Flag, limits).default("true"),
    ];
    own.into_iter().chain(HttpClient::properties()).collect()
}

/// Reports what is wrong with these properties, with no I/O.
pub fn check(properties: &Properties, report: &mut Report) {
    DataAdapter::check(properties, report);
    for (name, setting) in [(MAX_FAILURES, "limitSoft"), (LOCK_DURATION, "blockDuration")] {
        if let (Some(own), Some(_)) = (properties.get(name), properties.get(DEFINITIONS))
            && own.is_written()
        {
            report.push(
                own.invalid(format!("with `definitions`, the policy's `{setting}` says this")),
            );
        }
    }
}

/// The users as a state sees them, and the name of its credential.
pub fn build(setup: &Setup<'_>) -> Result<(Users, String), Diagnostic> {
    let properties = setup.properties();
    let mut definitions = Definitions::with_keys(setup.sections(), |key| setup.secret(key))?;
    if properties.get(DEFINITIONS).is_none() {
        let (soft, pause) = (properties.number(MAX_FAILURES)?, properties.seconds(LOCK_DURATION)?);
        for credential in &mut definitions.credentials {
            credential.limits = Limits::new(soft, Some(pause), None);
        }
    }
    let property = properties.require(CREDENTIAL)?;
    let known = definitions.credentials.iter().map(|own| own.name.as_str());
    let unknown = |error| property.invalid(error).suggest(property.text(), known);
    let credential = definitions.credential(property.text()).map_err(unknown)?;
    let (name, adapter) = (credential.name.clone(), DataAdapter::build(setup)?.map(Arc::new));
    if credential.is_proxied && adapter.is_none() {
        let why = format!(
            "the Data Adapter keeps `{name}`, so only a `password` state with `{URL}` can use it"
        );
        return Err(property.invalid(why));
    }
    let (store, clock) = setup.store_and_clock();
    Ok((Users { adapter, ..Users::new(store, clock).with_definitions(definitions) }, name))
}

impl Users {
    /// The users that a flow's states check, if it has such states. They must all name the same
    /// definitions, or one would let in whom another has blocked.
    pub fn of_flow(engine: &Engine) -> Result<Option<Self>, UserError> {
        super::Enrolments::check_flow(engine)?;
        let mut states: Vec<_> = engine.services::<Self>().collect();
        states.sort_by_key(|(_, users)| users.adapter.is_none());
        let Some(&(first, users)) = states.first() else { return Ok(None) };
        let url = |node: &Node| node.properties.get(URL).map(|url| url.text().trim().to_owned());
        for (other, _) in states {
            if url(other).is_some() && url(other) != url(first) {
                let (one, other) = (first.name.as_str(), other.name.as_str());
                let why = format!("the states `{one}` and `{other}` must have the same `{URL}`");
                return Err(UserError::Misconfigured(why));
            }
        }
        Ok(Some(users.clone()))
    }
}
