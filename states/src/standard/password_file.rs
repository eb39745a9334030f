//! `password-file`: plain passwords in a `.properties` file, for tests.

use std::collections::HashMap;

use crate::id_prefix::IdPrefix;
use async_trait::async_trait;
use authgraph_engine::class::{
    Autocomplete, Class, Description, ElementKind, ElementSpec, FormSpec, Identifies, Interaction,
    Kind, Meaning, PropertySpec, ResultSpec, Setup, Written,
};
use authgraph_engine::dictionary::phrases;
use authgraph_engine::expr::Text;
use authgraph_engine::identity::{Factor, UserId};
use authgraph_engine::invisible::clean;
use authgraph_engine::run::{
    Assignable, Context, Evidence, FailureCause, Fault, Identified, Outcome, State, last_error,
};
use authgraph_engine::source::{Diagnostic, lints};
use secrecy::{ExposeSecret, SecretString};

const FILE: &str = "UseridPasswordFile";
const USER: &str = "isiwebuserid";
const PASSWORD: &str = "isiwebpasswd";

pub(super) struct PasswordFile;

impl Class for PasswordFile {
    fn describe(&self, written: &Written<'_>) -> Description {
        let form = FormSpec::new("AuthUidPwDialog", phrases::LOGIN_FORM.key())
            .element(
                ElementSpec::new(ElementKind::Text, USER, phrases::USER_NAME.key())
                    .value("${request:loginId}"),
            )
            .element(ElementSpec::new(ElementKind::Password, PASSWORD, phrases::PASSWORD.key()))
            .element(
                ElementSpec::new(ElementKind::Button, "submit", phrases::SIGN_IN.key())
                    .value("Login"),
            );
        Description::new(
            "password-file",
            Interaction::Form,
            "Checks the fields `isiwebuserid` and `isiwebpasswd` against a file of plain passwords. \
             It has no lockout, and is for tests.",
        )
        .nevis_name("ch.nevis.esauth.auth.states.standard.UseridPasswordFileTestState")
        .test_only()
        .properties([PropertySpec::new(FILE, Kind::File, "A file of `user=password` lines.").required()])
        .properties([IdPrefix::property()])
        .names_users_of(IdPrefix::source(written.get(FILE).unwrap_or_default().trim(), written))
        .result(
            ResultSpec::new("ok", Meaning::Success, "The password is the user's.")
                .proves(Factor::Knowledge)
                .identifies(Identifies::Always),
        )
        .result(ResultSpec::new("default", Meaning::WrongGuess, "The user or password is wrong."))
        .form(form)
        .hint(USER, Autocomplete::Username)
        .hint(PASSWORD, Autocomplete::CurrentPassword)
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let mut passwords = HashMap::new();
        for (user, password) in setup.read_secrets(setup.properties().require(FILE)?)? {
            let invalid = |error| lints::INVALID_VALUE.at(user.span(), format!("{error}"));
            passwords
                .insert(UserId::new(user.as_str()).map_err(invalid)?, password.as_str().into());
        }
        Ok(Box::new(Passwords { by_user: passwords, prefix: IdPrefix::build(setup.properties()) }))
    }
}

struct Passwords {
    by_user: HashMap<UserId, SecretString>,
    prefix: IdPrefix,
}

#[async_trait]
impl State for Passwords {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let typed = context.input(USER).unwrap_or_default().trim();
        let is_known = UserId::new(typed).is_ok_and(|user| self.by_user.contains_key(&user));
        let name = if is_known { typed.to_owned() } else { clean(typed) };
        let user = UserId::new(&name).ok();
        // An unknown user's password is empty, which costs the same and matches nothing.
        let expected = user
            .as_ref()
            .and_then(|user| self.by_user.get(user))
            .map_or("", |own| own.expose_secret());
        let given = context.input(PASSWORD).unwrap_or_default();
        let evidence = Evidence::compare(expected.as_bytes(), given.as_bytes());
        context.assign(&Assignable::LoginId, user.is_some().then(|| Text::substituted(name)))?;
        let known = user.filter(|user| self.by_user.contains_key(user));
        let Some((user, evidence)) = known.clone().zip(evidence) else {
            let cause = if known.is_some() {
                FailureCause::WrongPassword
            } else {
                FailureCause::UnknownUser
            };
            context.audit_failure(known.as_ref(), cause);
            context.set_error(last_error::WRONG_INPUT, "unknown user; invalid password");
            return Ok(Outcome::result("default"));
        };
        Ok(Outcome::verified("ok", evidence)
            .for_user(Identified::new(self.prefix.apply(&user, context)?)))
    }
}
