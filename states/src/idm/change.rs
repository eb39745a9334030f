//! `idm-password-change`: nevisIDM's IdmChangePasswordState.

use async_trait::async_trait;
use authgraph_engine::class::{
    Autocomplete, Class, Description, Interaction, Kind, Meaning, Properties, PropertySpec,
    ResultSpec, Setup, Written,
};
use authgraph_engine::expr::{Template, Text};
use authgraph_engine::run::{Context, Fault, Outcome, State};
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::identity::Passwords;
use authgraph_services::notices::{Notice, Notices};

use super::policy;
use super::shared::{self, Directory, Input, fields};
use crate::password;
use crate::password::change::{self as password_change, Changed};

const OLD: Input = ("user.password", "${inargs:isiwebpasswd}", "The old password.");
const NEW: Input = ("user.newPassword1", "${inargs:isiwebnewpw1}", "The new one.");
const REPEATED: Input =
    ("user.newPassword2", "${inargs:isiwebnewpw2}", "Its repetition, if the form asks for that.");

pub(super) struct ChangePassword;

impl Class for ChangePassword {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Checks the password of the user who is identified and replaces it, with the \
                       fields, results and notes of nevisIDM.";
        let ok = ResultSpec::new(
            "ok",
            Meaning::Success,
            "The old password is right, and the new one is set.",
        );
        // nevisIDM may not need an old password that is not asked for.
        let ok = match is_asked_for(OLD, written) && shared::is_usual_password(written) {
            true => password::proof(ok),
            false => ok.enrols(password::CREDENTIAL),
        };
        let others = [
            ResultSpec::new(
                "policyFailure",
                Meaning::Failure,
                "The new password breaks a rule. Error 4.",
            ),
            ResultSpec::new("default", Meaning::Failure, "The two new passwords differ. Error 5."),
        ];
        let ignored = |name, help| PropertySpec::new(name, Kind::Ignored, help);
        let mut class = shared::class("idm-password-change", Interaction::Form, summary)
            .nevis_name("ch.nevis.idm.authstate.IdmChangePasswordState")
            .properties([OLD, NEW, REPEATED].map(shared::input_property))
            .properties(shared::credential_properties(written))
            .properties([
                ignored("legacyLitDictMode", "The notes about the policy are always set."),
                ignored("showConfirmation", "No page confirms the change."),
                ignored("client.name", "The user is already known."),
            ])
            .limits_guesses()
            .phrases(&password::PHRASES)
            .phrases(crate::password::choice::PHRASES)
            .phrases(policy::PHRASES);
        class.results.splice(0..0, [ok].into_iter().chain(others).chain(shared::refusals()));
        class.writes.extend(policy::writes());
        let [old, new, repeated] = [OLD, NEW, REPEATED].map(|input| fields(input, written));
        if let ([old], [new], [repeated]) = (&old[..], &new[..], &repeated[..]) {
            class = class.form(password_change::form([old, new, repeated]));
        }
        let repeated = repeated.into_iter().filter(|_| is_asked_for(REPEATED, written));
        class.hints.extend(old.into_iter().map(|field| (field, Autocomplete::CurrentPassword)));
        class.hints.extend(
            new.into_iter().chain(repeated).map(|field| (field, Autocomplete::NewPassword)),
        );
        class
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        Passwords::check(properties, report);
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let (properties, hints) = (setup.properties(), &setup.description().hints);
        let repeated = properties.template(REPEATED.0)?;
        let is_left_out = shared::fields_in(repeated.source())
            .iter()
            .any(|field| hints.iter().all(|(own, _)| own != field));
        let new = properties.template(NEW.0)?;
        let repeated = if is_left_out { new.clone() } else { repeated };
        let inputs = [properties.template(OLD.0)?, new, repeated];
        Ok(Box::new(Changer {
            directory: Directory::build(setup)?,
            notices: Notices::of(setup),
            inputs,
        }))
    }
}

fn is_asked_for(input: Input, written: &Written<'_>) -> bool {
    let fields = fields(input, written);
    let has = |field: &String| {
        written.form().is_none_or(|form| form.iter().any(|(name, _)| name == field))
    };
    shared::is_typed(input, written) && fields.iter().all(has)
}

struct Changer {
    directory: Directory,
    notices: Notices,
    /// The old password, the new one and its repetition.
    inputs: [Template; 3],
}

#[async_trait]
impl State for Changer {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let Passwords { users, credential, .. } = &self.directory.passwords;
        let respond = self.prepare(context).await?;
        let [old, new, repeated] =
            self.inputs.each_ref().map(|input| context.render(input).map(Text::into_string));
        let passwords = [old?, new?, repeated?];
        if !context.is_submission() || passwords[..2].iter().any(String::is_empty) {
            return Ok(respond);
        }
        Ok(match password_change::change(context, users, credential, passwords).await? {
            Changed::Done(evidence) => {
                self.notices.tell(context, Notice::PasswordChanged).await;
                context.clear_error();
                Outcome::verified("ok", evidence)
            }
            Changed::Mismatch => Outcome::result("default"),
            Changed::AgainstPolicy(violations) => {
                policy::note_failures(context, violations);
                Outcome::result("policyFailure")
            }
            Changed::Refused(verdict) => shared::refuse(context, &verdict, password_change::WRONG),
        })
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let Passwords { users, credential, .. } = &self.directory.passwords;
        policy::note_rules(context, users.definitions().password_bounds(credential)?);
        Ok(Outcome::respond())
    }
}
