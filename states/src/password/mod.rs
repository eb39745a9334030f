//! The `password` class, and those that change and set a password.

pub(crate) mod change;
pub(crate) mod choice;
mod set;

use async_trait::async_trait;
use authgraph_engine::class::{
    Autocomplete, Class, Description, ElementKind, ElementSpec, FormSpec, Identifies, Interaction,
    Kind, Meaning, Properties, Property, PropertySpec, Registry, ResultSpec, Setup, UserSource,
    Written,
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

use crate::ways_out::{self, CANCEL, FORGOT, OTHER, PASSKEY, REGISTER, WayOut};

/// Each field by our name for it, and by the one in nevisAuth's forms.
pub(crate) const NAME_FIELDS: [&str; 2] = ["username", "isiwebuserid"];
const PASSWORD_FIELDS: [&str; 2] = ["password", "isiwebpasswd"];

/// What review calls the user's password, which a reset can replace.
pub(crate) const CREDENTIAL: &str = "password";

const CHANGE_REQUIRED: &str = "changeRequired";
const NAMED_USER: &str = "namedUser";

const WAYS_OUT: [WayOut; 5] = [PASSKEY, FORGOT, REGISTER, OTHER, CANCEL];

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
    registry.add(set::PasswordSetClass);
}

/// Checks a name and password against the users in the store.
struct PasswordClass;

impl Class for PasswordClass {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Checks a name and password against the users in the store.";
        let ok = ResultSpec::new("ok", Meaning::Success, "The password is right.");
        let failed = "The password is wrong, or there is no such user.";
        let named = "Whether it asks for no name, and takes only the user of an earlier state or of \
                     the login.";
        let is_named =
            written.get(NAMED_USER).is_some_and(|own| own.trim().eq_ignore_ascii_case("true"));
        let mut form = form(NAME_FIELDS[0], PASSWORD_FIELDS[0]);
        form.elements.retain(|element| !is_named || element.name != NAME_FIELDS[0]);
        let identifies = if is_named { Identifies::First } else { Identifies::Always };
        let mut description = Description::new("password", Interaction::Form, summary)
            .properties(Passwords::properties())
            .properties(Passwords::lookup_properties())
            .properties([PropertySpec::new(NAMED_USER, Kind::Flag, named).default("false")])
            .names_users_of(UserSource::store())
            .result(proof(ok).identifies(identifies))
            .result(ResultSpec::new("failed", Meaning::WrongGuess, failed))
            .result(locked())
            .limits_guesses()
            .form(ways_out::add(form, written, &WAYS_OUT))
            .phrases(&PHRASES)
            .phrases(ways_out::ALL);
        if written.form().is_none() {
            description = description.guards_buttons(WAYS_OUT.map(|(name, _)| name));
        }
        description
            .hints
            .extend(hints().filter(|(_, own)| !is_named || *own != Autocomplete::Username));
        description.reads_roles = written.get("dataAdapterUrl").is_none();
        description.writes.extend(user_writes());
        // It is given only where it is wired. The reference has no results written.
        if written.results().next().is_some() && written.results().all(|own| own != CHANGE_REQUIRED)
        {
            return description;
        }
        let help = "The password is right, but must be changed. Unwired, the form says so.";
        let change = ResultSpec::new(CHANGE_REQUIRED, Meaning::Failure, help);
        description.result(change.identifies(identifies))
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        Passwords::check(properties, report);
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let passwords = Passwords::build(setup)?;
        let organization = Organization::build(setup, &passwords)?;
        let is_named = setup
            .description()
            .find_result("ok")
            .is_some_and(|ok| ok.identifies == Identifies::First);
        Ok(Box::new(PasswordState { passwords, organization, is_named }))
    }
}

/// Whose names a state takes.
pub(crate) struct Organization(Option<Template>);

impl Organization {
    pub(crate) fn build(setup: &Setup<'_>, passwords: &Passwords) -> Result<Self, Diagnostic> {
        let property = setup.properties().get(ORGANIZATION);
        let template = property.and_then(Property::template).cloned();
        if let Some((property, name)) =
            property.zip(template.as_ref().and_then(Template::as_literal))
        {
            let definitions = passwords.users.definitions();
            definitions.organization(name).map_err(|error| property.invalid(error))?;
        }
        Ok(Self(template))
    }

    pub(crate) fn render(&self, context: &Context<'_>) -> Result<Option<String>, Fault> {
        let name = self.0.as_ref().map(|own| context.render(own)).transpose()?;
        Ok(name.map(|own| own.as_str().trim().to_owned()).filter(|own| !own.is_empty()))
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
    organization: Organization,
    is_named: bool,
}

impl PasswordState {
    /// Gives nothing if the form is not filled in.
    async fn check(&self, context: &mut Context<'_>) -> Result<Option<PasswordCheck>, Fault> {
        let organization = self.organization.render(context)?;
        let organization = organization.as_deref();
        if !self.is_named {
            let Some(given) = submitted(context, [&NAME_FIELDS, &PASSWORD_FIELDS]) else {
                return Ok(None);
            };
            let given = given.map(String::from);
            return check(context, &self.passwords, organization, given).await.map(Some);
        }
        let Some([password]) = submitted(context, [&PASSWORD_FIELDS]) else { return Ok(None) };
        let password = password.to_owned();
        let checked = self.passwords.verify_named(context, organization, &password).await?;
        note_change(context, &checked);
        Ok(Some(checked))
    }
}

#[async_trait]
impl State for PasswordState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let Some(checked) = self.check(context).await? else { return Ok(Outcome::respond()) };
        Ok(match checked {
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
    note_change(context, &checked);
    Ok(checked)
}

fn note_change(context: &mut Context<'_>, checked: &PasswordCheck) {
    if matches!(checked, PasswordCheck::MustChange(..)) {
        context.set_error(last_error::MUST_CHANGE, "password change required");
    }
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
