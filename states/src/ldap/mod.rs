//! `ldap`: a name and password, checked by a bind to a directory.

mod account_status;
mod address;
mod connection;
mod description;
mod guesses;
mod guid;
mod login;
mod schema;
mod servers;
mod source;

use address::Address;
use async_trait::async_trait;
use authgraph_engine::class::{Class, Description, Properties, Property, Setup, Written};
use authgraph_engine::expr::{Template, Text};
use authgraph_engine::identity::MAX_NAME_BYTES;
use authgraph_engine::run::{Assignable, Context, FailureCause, Fault, Outcome, State, last_error};
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::http_client::check_needs;
use description::{CHECK_ONLY, Field, NAME_NOTE, NEVIS_NAME_NOTE, NEW_PASSWORDS, results};
use login::{Directory, LoginResult, NewPasswordSources, Submission, is_possible_password};
use schema::Schema;

pub(crate) struct Ldap;

impl Class for Ldap {
    fn describe(&self, written: &Written<'_>) -> Description {
        description::describe(written)
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        Address::check(properties, report);
        Schema::check(properties, report);
        let [new, repeated] = NEW_PASSWORDS;
        check_needs(properties, &[(new, repeated), (repeated, new)], report);
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let properties = setup.properties();
        let field = |field: Field| field.names(|name| properties.get(name).map(Property::text));
        Ok(Box::new(LdapState {
            directory: Directory::build(setup)?,
            name_fields: field(Field::NAME),
            password_fields: (!properties.flag(CHECK_ONLY)?).then(|| field(Field::PASSWORD)),
            new_password: NewPasswordSources::build(properties),
        }))
    }
}

struct LdapState {
    directory: Directory,
    name_fields: Vec<String>,
    /// There are none if the user is only looked up.
    password_fields: Option<Vec<String>>,
    new_password: Option<NewPasswordSources>,
}

#[async_trait]
impl State for LdapState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let field = |names: &[String]| names.iter().find_map(|name| context.input(name));
        let name = match field(&self.name_fields) {
            Some(typed) => typed.trim().to_owned(),
            None => self.known_name(context)?,
        };
        let password = self.password_fields.as_deref().map(field);
        let password = password.map(|sent| sent.unwrap_or_default().to_owned());
        // A bind with an empty password is anonymous, and succeeds (RFC 4513, 5.1.2).
        if name.is_empty() || password.as_deref() == Some("") || !context.is_submission() {
            return Ok(Outcome::respond());
        }
        let is_possible_name = name.len() <= MAX_NAME_BYTES && !name.contains(char::is_control);
        let is_possible = is_possible_name && password.as_deref().is_none_or(is_possible_password);
        context.note(NAME_NOTE, &name);
        if variable(context, "notes", NEVIS_NAME_NOTE)?.is_empty() {
            context.note(NEVIS_NAME_NOTE, &name);
        }
        if !is_possible {
            // The directory is not asked, so it is not known whose name this is.
            let cause = if is_possible_name {
                FailureCause::WrongPassword
            } else {
                FailureCause::UnknownUser
            };
            context.audit_failure(None, cause);
            return conclude(context, name, Some(LoginResult::Wrong));
        }
        let submission = Submission {
            password,
            new_password: self.new_password.as_ref().map_or(Ok(None), |own| own.read(context))?,
            handles_expiry: self.new_password.is_some()
                || expiry_result(context)? != results::EXPIRED,
        };
        let verdict = self.directory.ask(context, &submission).await?;
        conclude(context, name, verdict)
    }
}

impl LdapState {
    /// The form of a step-up or a change of password need not ask for the name again.
    fn known_name(&self, context: &Context<'_>) -> Result<String, Fault> {
        let typed_before = variable(context, "request", "loginId")?;
        Ok(match context.user() {
            Some(user) if !self.directory.schema.has_guids() || typed_before.is_empty() => {
                self.directory.schema.prefix.strip(user, context)?
            }
            _ => typed_before,
        })
    }
}

fn variable(context: &Context<'_>, scope: &str, name: &str) -> Result<String, Fault> {
    let template = Template::parse(&format!("${{{scope}:{name}}}")).map_err(Fault::internal)?;
    Ok(context.render(&template)?.as_str().trim().into())
}

fn conclude(
    context: &mut Context<'_>,
    name: String,
    verdict: Option<LoginResult>,
) -> Result<Outcome, Fault> {
    // Kept only with the right password, since a wrong name is often a password in the wrong field.
    let login_id = Some(Text::substituted(name));
    let (outcome, code, message) = match verdict {
        Some(LoginResult::Right(user, evidence)) => {
            context.assign(&Assignable::LoginId, login_id)?;
            context.clear_error();
            let outcome = match evidence {
                Some(evidence) => Outcome::verified(results::OK, evidence),
                None => Outcome::result(results::OK),
            };
            return Ok(outcome.for_user(user));
        }
        Some(LoginResult::Wrong) => wrong(context, results::FAILED)?,
        Some(LoginResult::Unknown) => wrong(context, results::NOT_FOUND)?,
        Some(LoginResult::Ambiguous) => wrong(context, results::NOT_UNIQUE)?,
        Some(LoginResult::Locked) => {
            (Outcome::result(results::LOCKED), last_error::LOCKED, "ldap.locked")
        }
        Some(LoginResult::Expired(user)) => {
            let result = expiry_result(context)?;
            let mut outcome = Outcome::result(result);
            if result != results::EXPIRED {
                // It must not become the login id of another user.
                if user.is_some() || context.user().is_none() {
                    context.assign(&Assignable::LoginId, login_id)?;
                }
                outcome = user.into_iter().fold(outcome, Outcome::for_user);
            }
            (outcome, last_error::MUST_CHANGE, "ldap.expired")
        }
        Some(LoginResult::Mismatch) => (Outcome::respond(), last_error::MISMATCH, "ldap.mismatch"),
        Some(LoginResult::AgainstPolicy) => {
            (Outcome::respond(), last_error::AGAINST_POLICY, "ldap.policy")
        }
        None => (Outcome::result(results::ERROR), last_error::INTERNAL, "error.internal"),
    };
    context.set_error(code, message);
    Ok(outcome)
}

/// Only a flow that wires `exact` can show whether a user exists.
fn wrong(
    context: &Context<'_>,
    exact: &'static str,
) -> Result<(Outcome, u32, &'static str), Fault> {
    let result = first_wired(context, &[exact, results::FAILED, results::DEFAULT])?;
    let outcome = Outcome::result(result.unwrap_or(results::FAILED));
    Ok((outcome, last_error::WRONG_INPUT, "unknown user; invalid password"))
}

fn expiry_result(context: &Context<'_>) -> Result<&'static str, Fault> {
    let wired = first_wired(context, &[results::CHANGE_REQUIRED, results::CHANGE])?;
    Ok(wired.unwrap_or(results::EXPIRED))
}

fn first_wired(
    context: &Context<'_>,
    results: &[&'static str],
) -> Result<Option<&'static str>, Fault> {
    for &result in results {
        if context.is_wired(result)? {
            return Ok(Some(result));
        }
    }
    Ok(None)
}
