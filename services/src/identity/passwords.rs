//! The passwords that one state checks: the properties that say which, and the check itself.

use std::sync::Arc;

use authgraph_engine::class::{Kind, Looser, Properties, PropertySpec, Setup};
use authgraph_engine::run::{Context, Evidence, Fault};
use authgraph_engine::source::{Diagnostic, Report};

use super::adapter::{LIMITS, URL};
use super::definitions::{CredentialDefinition, DEFINITIONS, definitions_property};
use super::failures::Limits;
use super::provide::Services;
use super::{
    CheckResult, DEFAULT_CREDENTIAL, DataAdapter, Definitions, OperationContext, Subject, User,
    Users,
};
use crate::http_client::HttpClient;
use crate::lockout::{self, LOCK_DURATION, MAX_FAILURES};

/// The property that says whose names count.
pub const ORGANIZATION: &str = "organization";

pub(super) const CREDENTIAL: &str = "credential";

/// One credential of the users, within the limits that a state's properties set.
#[derive(Clone)]
#[non_exhaustive]
pub struct Passwords {
    /// Whose passwords they are.
    pub users: Users,
    /// The name of the credential's definition.
    pub credential: String,
}

/// What came of a name and password.
#[derive(Debug)]
pub enum PasswordCheck {
    /// The user has passed.
    Right(User, Evidence),
    /// The password is right, but must be changed before it lets anyone in.
    MustChange(User, Evidence),
    /// The password is wrong or locked, or the name is nobody's who may log in.
    Refused(CheckResult),
}

impl Passwords {
    /// The properties that [`Self::build`] reads. They are the same in every class, so that one
    /// state can take another's by `propertyRef`.
    pub fn properties() -> Vec<PropertySpec> {
        let spec = PropertySpec::new;
        let failures = "Without `definitions`: how many failures in a row lock a name.";
        let duration =
            "Without `definitions`: seconds from the last failure until all are forgotten.";
        vec![
            definitions_property("The file of policies, definitions and keys."),
            spec(CREDENTIAL, Kind::Text, "Which of its credentials is checked.")
                .default(DEFAULT_CREDENTIAL)
                .looser(Looser::On),
            lockout::max_failures(failures),
            lockout::lock_duration(duration),
        ]
    }

    /// The further properties of a class that takes an `organization`, and may ask a Data Adapter.
    pub fn lookup_properties() -> Vec<PropertySpec> {
        let url = "Where the Data Adapter is: the address before `/api`.";
        let limits = "Whether a name over 40 characters, or a password over 128, is wrong without \
                      being sent to the Data Adapter.";
        let own = [
            Self::organization_property(),
            PropertySpec::new(URL, Kind::Template, url).looser(Looser::On),
            PropertySpec::new(LIMITS, Kind::Flag, limits).default("true"),
        ];
        own.into_iter().chain(HttpClient::properties()).collect()
    }

    /// The property that says whose names count.
    #[doc(hidden)]
    pub fn organization_property() -> PropertySpec {
        let help = "Whose names count. By default the credential's organization, or none.";
        PropertySpec::new(ORGANIZATION, Kind::Template, help)
    }

    /// The properties that [`Self::of_flow`] reads.
    #[doc(hidden)]
    pub fn flow_properties() -> [PropertySpec; 2] {
        let credential = PropertySpec::new(CREDENTIAL, Kind::Text, "Which credential is meant.");
        [
            definitions_property(
                "The file of policies. By default that of the flow's other states.",
            ),
            credential.default(DEFAULT_CREDENTIAL).looser(Looser::On),
        ]
    }

    /// The passwords for a state that checks none. It keeps to the definitions of those that do.
    #[doc(hidden)]
    pub fn of_flow(setup: &Setup<'_>) -> Result<Self, Diagnostic> {
        let mut users = Users::of(setup);
        if setup.properties().get(DEFINITIONS).is_some() {
            users.definitions = Services::definitions(setup)?;
        }
        let credential = credential_in(&users.definitions, setup.properties())?.name.clone();
        Ok(Self { users, credential })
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

    /// The passwords that a state's properties name.
    pub fn build(setup: &Setup<'_>) -> Result<Self, Diagnostic> {
        let properties = setup.properties();
        let definitions = match properties.get(DEFINITIONS) {
            Some(_) => Services::definitions(setup)?,
            None => Arc::new(built_in_with_limits(setup)?),
        };
        let property = properties.require(CREDENTIAL)?;
        let credential = credential_in(&definitions, properties)?;
        let (name, adapter) = (credential.name.clone(), DataAdapter::build(setup)?.map(Arc::new));
        if credential.is_proxied && adapter.is_none() {
            let why = format!(
                "the Data Adapter keeps `{name}`, so only a `password` state with `{URL}` can use it"
            );
            return Err(property.invalid(why));
        }
        Ok(Self { users: Users { adapter, definitions, ..Users::of(setup) }, credential: name })
    }

    /// Checks a name and password as they were typed. The attempt is counted first, and an unknown
    /// name costs and answers the same as a wrong password.
    ///
    /// If the user is blocked before the request is over, it takes no effect.
    pub async fn verify(
        &self,
        context: &mut Context<'_>,
        organization: Option<&str>,
        name: &str,
        password: &str,
    ) -> Result<PasswordCheck, Fault> {
        let (subject, operation) =
            (Subject::Name { organization, name }, OperationContext::login()?);
        let checked =
            self.users.check_password(&self.credential, subject, password, &operation).await?;
        checked.audit(context);
        let CheckResult {
            evidence: Some(evidence),
            user: Some(user),
            epoch: Some(epoch),
            must_change,
            ..
        } = checked
        else {
            return Ok(PasswordCheck::Refused(checked));
        };
        context.require_epoch(&user.id, epoch);
        Ok(match must_change {
            true => PasswordCheck::MustChange(user, evidence),
            false => PasswordCheck::Right(user, evidence),
        })
    }
}

fn credential_in<'a>(
    definitions: &'a Definitions,
    properties: &Properties,
) -> Result<&'a CredentialDefinition, Diagnostic> {
    let property = properties.require(CREDENTIAL)?;
    let known = definitions.credentials.iter().map(|own| own.name.as_str());
    let unknown = |error| property.invalid(error).suggest(property.text(), known);
    definitions.credential(property.text()).map_err(unknown)
}

fn built_in_with_limits(setup: &Setup<'_>) -> Result<Definitions, Diagnostic> {
    let properties = setup.properties();
    let mut definitions = Definitions::with_keys(setup.sections(), |key| setup.secret(key))?;
    let (soft, pause) = (properties.number(MAX_FAILURES)?, properties.seconds(LOCK_DURATION)?);
    for credential in &mut definitions.credentials {
        credential.limits = Limits::new(soft, Some(pause), None);
    }
    Ok(definitions)
}
