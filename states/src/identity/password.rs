//! The `password` class.

use async_trait::async_trait;
use authgraph_engine::class::{
    Autocomplete, Class, Description, ElementKind, ElementSpec, FormSpec, Identifies, Interaction,
    Kind, Looser, Meaning, PropertySpec, ResultSpec, Setup, Source, VariableWrite, Written,
};
use authgraph_engine::dictionary::{Phrase, phrases};
use authgraph_engine::expr::{Scope, Text};
use authgraph_engine::identity::Factor;
use authgraph_engine::run::{Assignable, Context, Fault, Identified, Outcome, State};
use authgraph_engine::source::Diagnostic;

use super::attempts::{Attempt, Attempts};
use super::{Password, User};

const NAME_FIELD: &str = "username";
const PASSWORD_FIELD: &str = "password";
const EMAIL: &str = "email";
const MOBILE: &str = "mobile";
const MAX_FAILURES: &str = "maxFailures";
const LOCK_DURATION: &str = "lockDuration";

/// nevisAuth's codes for `lasterror`.
const WRONG_INPUT: u32 = 1;
const LOCKED: u32 = 8;

static PHRASES: [Phrase; 1] = [Phrase::new(
    "account_locked",
    [
        "Too many failed attempts. Please try again later.",
        "Zu viele fehlgeschlagene Versuche. Bitte versuchen Sie es später erneut.",
        "Trop de tentatives infructueuses. Veuillez réessayer plus tard.",
        "Troppi tentativi non riusciti. Riprova più tardi.",
    ],
)];

/// Checks a name and password against the users in the store.
pub(super) struct PasswordClass;

impl Class for PasswordClass {
    fn describe(&self, _: &Written<'_>) -> Description {
        let summary = "Checks a name and password against the users in the store.";
        let ok = ResultSpec::new("ok", Meaning::Success, "The password is right.");
        let failed = "The password is wrong, or there is no such user.";
        let locked = "The name has had too many failures. The password was not compared.";
        let contact = |name, help| VariableWrite::new(Scope::Session, name, Source::User, help);
        Description::new("password", Interaction::Form, summary)
            .properties(properties())
            .result(ok.proves(Factor::Knowledge).identifies(Identifies::Always))
            .result(ResultSpec::new("failed", Meaning::WrongGuess, failed))
            .result(ResultSpec::new("locked", Meaning::Failure, locked))
            .limits_guesses()
            .writes(contact(EMAIL, "The user's email address, or nothing."))
            .writes(contact(MOBILE, "The user's mobile number, or nothing."))
            .form(form())
            .hint(NAME_FIELD, Autocomplete::Username)
            .hint(PASSWORD_FIELD, Autocomplete::CurrentPassword)
            .phrases(&PHRASES)
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let properties = setup.properties();
        let failures = u16::try_from(properties.number(MAX_FAILURES)?).unwrap_or(u16::MAX);
        Ok(Box::new(PasswordState(Attempts::new(failures, properties.seconds(LOCK_DURATION)?))))
    }
}

fn properties() -> [PropertySpec; 2] {
    const YEAR: u64 = 365 * 24 * 60 * 60;
    let failures = "How many failures in a row lock a name, in whichever sessions.";
    let duration = "Seconds from a name's last failure until its failures and lock are forgotten.";
    [
        PropertySpec::new(MAX_FAILURES, Kind::Number { min: 1, max: 100 }, failures)
            .default("5")
            .looser(Looser::Higher),
        PropertySpec::new(LOCK_DURATION, Kind::Number { min: 1, max: YEAR }, duration)
            .default("900")
            .looser(Looser::Lower),
    ]
}

fn form() -> FormSpec {
    let name = ElementSpec::new(ElementKind::Text, NAME_FIELD, phrases::USER_NAME.key());
    let password = ElementSpec::new(ElementKind::Password, PASSWORD_FIELD, phrases::PASSWORD.key());
    FormSpec::new("Password", phrases::LOGIN_FORM.key())
        .element(name.value("${inargs:username}"))
        .element(password.length(Password::MAX_CHARACTERS))
        .element(ElementSpec::new(ElementKind::Submit, "submit", phrases::SIGN_IN.key()))
}

struct PasswordState(Attempts);

#[async_trait]
impl State for PasswordState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        // A flow's own form may lack a field or make it optional, and no GET may log in.
        let field = |name| context.input(name).filter(|value| !value.is_empty());
        let (Some(name), Some(password), true) =
            (field(NAME_FIELD), field(PASSWORD_FIELD), context.is_submission())
        else {
            return Ok(Outcome::respond());
        };
        Ok(match self.0.check(context.store(), name, password, context.now()).await? {
            Attempt::Right(user, evidence) => {
                // Only now, since a wrong name is often a password in the wrong field.
                let typed = Text::substituted(name.trim());
                context.assign(&Assignable::LoginId, Some(typed))?;
                context.clear_error();
                Outcome::verified("ok", evidence).for_user(identify(user))
            }
            Attempt::Wrong => {
                context.set_error(WRONG_INPUT, "unknown user; invalid password");
                Outcome::result("failed")
            }
            Attempt::Locked => {
                context.set_error(LOCKED, "account locked");
                Outcome::result("locked")
            }
        })
    }
}

/// A contact that the user lacks is cleared, so that no code goes to an address left from before.
fn identify(user: User) -> Identified {
    Identified::new(user.id)
        .roles(user.roles)
        .attribute(EMAIL, user.email.map(|email| email.0).unwrap_or_default())
        .attribute(MOBILE, user.mobile.map(|number| number.0).unwrap_or_default())
}
