//! The `password` class.

use std::any::Any;

use async_trait::async_trait;
use authgraph_engine::class::{
    Autocomplete, Class, Description, ElementKind, ElementSpec, FormSpec, Identifies, Interaction,
    Meaning, Properties, Property, ResultSpec, Setup, Written,
};
use authgraph_engine::dictionary::{Phrase, phrases};
use authgraph_engine::expr::{Template, Text};
use authgraph_engine::identity::Factor;
use authgraph_engine::run::{Assignable, Context, Fault, Outcome, State, last_error};
use authgraph_engine::source::{Diagnostic, Report};

use super::{
    OperationContext, Password, Subject, Users, Verdict, contact_writes, identify, service,
};
use crate::lockout;

const NAME_FIELD: &str = "username";
const PASSWORD_FIELD: &str = "password";

const CHANGE_REQUIRED: &str = "changeRequired";

pub(super) static PHRASES: [Phrase; 2] = [
    Phrase::new("account_locked", lockout::LOCKED_TEXTS),
    Phrase::new(
        "password_change_required",
        [
            "Your password must be changed before you can sign in.",
            "Ihr Passwort muss geändert werden, bevor Sie sich anmelden können.",
            "Votre mot de passe doit être changé avant de vous connecter.",
            "La password deve essere cambiata prima di accedere.",
        ],
    ),
];

/// Checks a name and password against the users in the store.
pub(super) struct PasswordClass;

impl Class for PasswordClass {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Checks a name and password against the users in the store.";
        let ok = ResultSpec::new("ok", Meaning::Success, "The password is right.");
        let failed = "The password is wrong, or there is no such user.";
        let mut description = Description::new("password", Interaction::Form, summary)
            .properties(service::properties())
            .properties(service::lookup_properties())
            .result(ok.proves(Factor::Knowledge).identifies(Identifies::Always))
            .result(ResultSpec::new("failed", Meaning::WrongGuess, failed))
            .result(locked())
            .limits_guesses()
            .form(form())
            .hint(NAME_FIELD, Autocomplete::Username)
            .hint(PASSWORD_FIELD, Autocomplete::CurrentPassword)
            .phrases(&PHRASES);
        description.writes.extend(contact_writes());
        // It is given only where it is wired. The reference has no results written.
        if written.results().next().is_some() && written.results().all(|own| own != CHANGE_REQUIRED)
        {
            return description;
        }
        let help = "The password is right, but must be changed. Unwired, the form says so.";
        let change = ResultSpec::new(CHANGE_REQUIRED, Meaning::Failure, help);
        description.result(change.identifies(Identifies::Always))
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        service::check(properties, report);
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let (users, credential) = service::build(setup)?;
        let property = setup.properties().get(service::ORGANIZATION);
        let organization = property.and_then(Property::template).cloned();
        if let Some((property, name)) =
            property.zip(organization.as_ref().and_then(Template::as_literal))
        {
            users.definitions().organization(name).map_err(|error| property.invalid(error))?;
        }
        Ok(Box::new(PasswordState { users, credential, organization }))
    }
}

pub(super) fn locked() -> ResultSpec {
    let help = "The name has had too many failures. The password was not compared.";
    ResultSpec::new("locked", Meaning::Failure, help)
}

fn form() -> FormSpec {
    let name = ElementSpec::new(ElementKind::Text, NAME_FIELD, phrases::USER_NAME.key());
    let password = ElementSpec::new(ElementKind::Password, PASSWORD_FIELD, phrases::PASSWORD.key());
    FormSpec::new("Password", phrases::LOGIN_FORM.key())
        .element(name.value("${inargs:username}"))
        .element(password.length(Password::MAX_CHARACTERS))
        .element(ElementSpec::new(ElementKind::Submit, "submit", phrases::SIGN_IN.key()))
}

struct PasswordState {
    users: Users,
    credential: String,
    organization: Option<Template>,
}

#[async_trait]
impl State for PasswordState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let Some([name, password]) = submitted(context, [NAME_FIELD, PASSWORD_FIELD]) else {
            return Ok(Outcome::respond());
        };
        let organization = self.organization.as_ref().map(|own| context.render(own)).transpose()?;
        let organization = organization.as_ref().map(|own| own.as_str().trim());
        let subject =
            Subject::Name { organization: organization.filter(|own| !own.is_empty()), name };
        let (typed, login) = (Text::substituted(name.trim()), OperationContext::login()?);
        let verdict =
            self.users.check_password(&self.credential, subject, password, &login).await?;
        context.suspect(verdict.user.as_ref().map(|user| &user.id));
        let Verdict {
            evidence: Some(evidence),
            user: Some(user),
            epoch: Some(epoch),
            must_change,
            ..
        } = verdict
        else {
            return Ok(refuse(context, verdict.is_locked, "unknown user; invalid password"));
        };
        context.require_epoch(&user.id, epoch);
        // Only now, since a wrong name is often a password in the wrong field.
        context.assign(&Assignable::LoginId, Some(typed))?;
        if !must_change {
            return Ok(Outcome::verified("ok", evidence).for_user(identify(user)));
        }
        context.set_error(last_error::MUST_CHANGE, "password change required");
        Ok(match context.is_wired(CHANGE_REQUIRED)? {
            true => Outcome::result(CHANGE_REQUIRED).for_user(identify(user)),
            false => Outcome::respond(),
        })
    }

    fn service(&self) -> Option<&dyn Any> {
        Some(&self.users)
    }
}

/// The fields, if all are filled in. A flow's own form may lack one or make it optional, and no
/// GET may log in.
pub(super) fn submitted<'a, const N: usize>(
    context: &'a Context<'_>,
    names: [&str; N],
) -> Option<[&'a str; N]> {
    let values = names.map(|name| context.input(name).unwrap_or_default());
    (context.is_submission() && !values.contains(&"")).then_some(values)
}

/// The result of a password that was not accepted.
pub(super) fn refuse(context: &mut Context<'_>, is_locked: bool, wrong: &str) -> Outcome {
    let (code, info, result) = match is_locked {
        true => (last_error::LOCKED, "account locked", "locked"),
        false => (last_error::WRONG_INPUT, wrong, "failed"),
    };
    context.set_error(code, info);
    Outcome::result(result)
}
