//! The `password` and `password-change` classes.

pub(crate) mod change;

use async_trait::async_trait;
use authgraph_engine::class::{
    Autocomplete, Class, Description, ElementKind, ElementSpec, FormSpec, Identifies, Interaction,
    Meaning, Properties, Property, Registry, ResultSpec, Setup, UserSource, Written,
};
use authgraph_engine::dictionary::{Phrase, phrases};
use authgraph_engine::expr::{Template, Text};
use authgraph_engine::identity::Factor;
use authgraph_engine::run::{Assignable, Context, Fault, Outcome, State, last_error};
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::identity::{
    ORGANIZATION, Password, PasswordCheck, Passwords, identify, user_writes,
};
use authgraph_services::lockout;

/// Each field by our name for it, and by the one in nevisAuth's forms.
const NAME_FIELDS: [&str; 2] = ["username", "isiwebuserid"];
const PASSWORD_FIELDS: [&str; 2] = ["password", "isiwebpasswd"];

/// What review calls the user's password, which a reset can replace.
pub(crate) const CREDENTIAL: &str = "password";

const CHANGE_REQUIRED: &str = "changeRequired";

/// The error of a wrong name or password, and of a locked one.
pub(crate) const WRONG: &str = "unknown user; invalid password";
pub(crate) const LOCKED: &str = "account locked";

pub(crate) static PHRASES: [Phrase; 3] = [
    Phrase::new("account_locked", lockout::LOCKED_TEXTS),
    Phrase::new(
        "password.last_try",
        [
            "That was not right. One more failed attempt locks the account.",
            "Das war nicht richtig. Ein weiterer Fehlversuch sperrt das Konto.",
            "Ce n’est pas correct. Un nouvel échec bloquera le compte.",
            "Non è corretto. Un altro tentativo errato bloccherà l’account.",
        ],
    ),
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

pub(crate) fn register(registry: &mut Registry) {
    registry.add(PasswordClass);
    registry.add(change::PasswordChangeClass);
}

/// Checks a name and password against the users in the store.
struct PasswordClass;

impl Class for PasswordClass {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Checks a name and password against the users in the store.";
        let ok = ResultSpec::new("ok", Meaning::Success, "The password is right.");
        let failed = "The password is wrong, or there is no such user.";
        let mut description = Description::new("password", Interaction::Form, summary)
            .properties(Passwords::properties())
            .properties(Passwords::lookup_properties())
            .names_users_of(UserSource::store())
            .result(proof(ok).identifies(Identifies::Always))
            .result(ResultSpec::new("failed", Meaning::WrongGuess, failed))
            .result(locked())
            .limits_guesses()
            .form(form(NAME_FIELDS[0], PASSWORD_FIELDS[0]))
            .phrases(&PHRASES);
        description.hints.extend(hints());
        description.reads_roles = written.get("dataAdapterUrl").is_none();
        description.writes.extend(user_writes());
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
        Passwords::check(properties, report);
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let passwords = Passwords::build(setup)?;
        let property = setup.properties().get(ORGANIZATION);
        let organization = property.and_then(Property::template).cloned();
        if let Some((property, name)) =
            property.zip(organization.as_ref().and_then(Template::as_literal))
        {
            let definitions = passwords.users.definitions();
            definitions.organization(name).map_err(|error| property.invalid(error))?;
        }
        Ok(Box::new(PasswordState { passwords, organization }))
    }
}

pub(crate) fn proof(result: ResultSpec) -> ResultSpec {
    result.proves(Factor::Knowledge).by_credential(CREDENTIAL)
}

fn hints() -> impl Iterator<Item = (String, Autocomplete)> {
    let names = NAME_FIELDS.map(|field| (field.into(), Autocomplete::Username));
    names
        .into_iter()
        .chain(PASSWORD_FIELDS.map(|field| (field.into(), Autocomplete::CurrentPassword)))
}

pub(crate) fn locked() -> ResultSpec {
    let help = "The name has had too many failures. The password was not compared.";
    ResultSpec::new("locked", Meaning::Failure, help)
}

pub(crate) fn form(name_field: &str, password_field: &str) -> FormSpec {
    let name = ElementSpec::new(ElementKind::Text, name_field, phrases::USER_NAME.key());
    let password = ElementSpec::new(ElementKind::Password, password_field, phrases::PASSWORD.key());
    FormSpec::new("Password", phrases::LOGIN_FORM.key())
        .element(name.value(format!("${{inargs:{name_field}}}")))
        .element(password.length(Password::MAX_CHARACTERS))
        .element(ElementSpec::new(ElementKind::Submit, "submit", phrases::SIGN_IN.key()))
}

struct PasswordState {
    passwords: Passwords,
    organization: Option<Template>,
}

#[async_trait]
impl State for PasswordState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let organization = self.organization.as_ref().map(|own| context.render(own)).transpose()?;
        let organization = organization.as_ref().map(|own| own.as_str().trim());
        let organization = organization.filter(|own| !own.is_empty());
        let Some(given) = submitted(context, [&NAME_FIELDS, &PASSWORD_FIELDS]) else {
            return Ok(Outcome::respond());
        };
        let given = given.map(String::from);
        Ok(match check(context, &self.passwords, organization, given).await? {
            PasswordCheck::Right(user, evidence) => {
                Outcome::verified("ok", evidence).for_user(identify(user))
            }
            PasswordCheck::MustChange(user, _) if context.is_wired(CHANGE_REQUIRED)? => {
                Outcome::result(CHANGE_REQUIRED).for_user(identify(user))
            }
            PasswordCheck::MustChange(..) => Outcome::respond(),
            PasswordCheck::Refused(verdict) => refuse(context, verdict.is_locked, WRONG),
        })
    }
}

/// Checks a name and password, and notes the name and any need for a change.
pub(crate) async fn check(
    context: &mut Context<'_>,
    passwords: &Passwords,
    organization: Option<&str>,
    [name, password]: [String; 2],
) -> Result<PasswordCheck, Fault> {
    let checked = passwords.verify(context, organization, &name, &password).await?;
    if matches!(checked, PasswordCheck::Refused(_)) {
        return Ok(checked);
    }
    // Only now, since a wrong name is often a password in the wrong field.
    context.assign(&Assignable::LoginId, Some(Text::substituted(name.trim())))?;
    if matches!(checked, PasswordCheck::MustChange(..)) {
        context.set_error(last_error::MUST_CHANGE, "password change required");
    }
    Ok(checked)
}

/// The fields, each under the first of its names that was sent, if all are filled in. A flow's own
/// form may lack one or make it optional, and no GET may log in.
pub(crate) fn submitted<'a, const N: usize>(
    context: &'a Context<'_>,
    fields: [&[&str]; N],
) -> Option<[&'a str; N]> {
    let value = |names: &[&str]| names.iter().find_map(|name| context.input(name));
    let values = fields.map(|names| value(names).unwrap_or_default());
    (context.is_submission() && !values.contains(&"")).then_some(values)
}

/// The result of a password that was not accepted.
pub(crate) fn refuse(context: &mut Context<'_>, is_locked: bool, wrong: &str) -> Outcome {
    let (code, info, result) = match is_locked {
        true => (last_error::LOCKED, LOCKED, "locked"),
        false => (last_error::WRONG_INPUT, wrong, "failed"),
    };
    context.set_error(code, info);
    Outcome::result(result)
}
