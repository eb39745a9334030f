//! `idm-password`: nevisIDM's IdmPasswordVerifyState.

use async_trait::async_trait;
use authgraph_engine::class::{
    Autocomplete, Class, Description, Identifies, Interaction, Meaning, Properties, ResultSpec,
    Setup, Source, VariableWrite, Written,
};
use authgraph_engine::expr::{Scope, Template, Text};
use authgraph_engine::run::{Context, Fault, Outcome, State};
use authgraph_engine::source::{Diagnostic, Lint, Report};
use authgraph_services::identity::{PasswordCheck, Passwords};

use super::shared::{self, Directory, Input};
use crate::password;

const NAME: Input = ("user.loginId", "${inargs:isiwebuserid}", "The user's name.");
const PASSWORD: Input = ("user.password", "${inargs:isiwebpasswd}", "The password.");

const MUST_CHANGE: &str = "pwChange";
const NAME_NOTE: &str = "loginid";

pub(super) struct PasswordVerify;

impl Class for PasswordVerify {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Checks a name and password against the users in the store, with the fields, \
                       results and variables of nevisIDM.";
        let [names, passwords] = [NAME, PASSWORD].map(|input| shared::fields(input, written));
        // A password that the flow itself gives is no knowledge of the caller's.
        let is_proof = shared::is_usual_password(written) && shared::is_typed(PASSWORD, written);
        let right = |name, help| {
            let result =
                ResultSpec::new(name, Meaning::Success, help).identifies(Identifies::Always);
            if is_proof { password::proof(result) } else { result }
        };
        let name =
            VariableWrite::new(Scope::Notes, NAME_NOTE, Source::Caller, "The name as typed.");
        let mut class = shared::class("idm-password", Interaction::Form, summary)
            .nevis_name("ch.nevis.idm.authstate.IdmPasswordVerifyState")
            .properties([NAME, PASSWORD].map(shared::input_property))
            .properties(shared::lookup_properties())
            .properties(shared::credential_properties(written))
            .writes(name)
            .limits_guesses()
            .phrases(&password::PHRASES);
        let must_change = right(MUST_CHANGE, "It is right, but must be changed. Error 6.");
        let own = [right("ok", "The password is right."), must_change.keeps_error()];
        class.results.splice(0..0, own.into_iter().chain(shared::refusals()));
        if let [password] = &passwords[..] {
            let mut form = password::form(names.first().map_or("", String::as_str), password);
            form.elements.retain(|element| !element.name.is_empty());
            class = class.form(form);
        }
        class.hints.extend(names.into_iter().map(|field| (field, Autocomplete::Username)));
        class.hints.extend(passwords.into_iter().map(|own| (own, Autocomplete::CurrentPassword)));
        class.writes.extend(shared::user_writes());
        class.reads_roles = true;
        class
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        Passwords::check(properties, report);
    }

    fn lints(&self) -> Vec<&'static Lint> {
        vec![&shared::NOT_CALLED]
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let inputs =
            [setup.properties().template(NAME.0)?, setup.properties().template(PASSWORD.0)?];
        Ok(Box::new(Verifier { directory: Directory::build(setup)?, inputs }))
    }
}

struct Verifier {
    directory: Directory,
    /// The name and the password.
    inputs: [Template; 2],
}

#[async_trait]
impl State for Verifier {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let passwords = &self.directory.passwords;
        let [name, password] =
            self.inputs.each_ref().map(|input| context.render(input).map(Text::into_string));
        let given = [name?, password?];
        if context.is_submission() {
            context.note(NAME_NOTE, given[0].trim());
        }
        if !context.is_submission() || given.iter().any(String::is_empty) {
            return Ok(Outcome::respond());
        }
        let organization = match self.directory.organization(context)? {
            Ok(organization) => organization,
            Err(unknown) => return Ok(unknown.outcome(context)),
        };
        Ok(match password::check(context, passwords, organization.as_deref(), given).await? {
            PasswordCheck::Right(user, evidence) => {
                Outcome::verified("ok", evidence).for_user(shared::identify(&user))
            }
            PasswordCheck::MustChange(user, evidence) if context.is_wired(MUST_CHANGE)? => {
                Outcome::verified(MUST_CHANGE, evidence).for_user(shared::identify(&user))
            }
            PasswordCheck::MustChange(..) => Outcome::respond(),
            PasswordCheck::Refused(verdict) => shared::refuse(context, &verdict, password::WRONG),
        })
    }
}
