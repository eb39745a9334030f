//! The `password-change` class. It checks the old password itself, so no wiring gets round that.

use async_trait::async_trait;
use authgraph_engine::class::{
    Autocomplete, Class, Description, ElementKind, ElementSpec, FormSpec, Interaction, Meaning,
    Properties, ResultSpec, Setup, Written,
};
use authgraph_engine::dictionary::phrases;
use authgraph_engine::run::{Context, Evidence, FailureCause, Fault, Outcome, Panel, State};
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::identity::{CheckResult, Password, Passwords, UserError, Users, Violation};
use authgraph_services::notices::{Notice, Notices};

use super::choice::{self, NEW, REPEATED};
use super::{refuse, submitted};
use crate::password;

const OLD: &str = "oldPassword";

/// The error of a wrong old password.
pub(crate) const WRONG: &str = "password.old.wrong";

/// Checks a user's password, and replaces it.
pub(crate) struct PasswordChangeClass;

impl Class for PasswordChangeClass {
    fn describe(&self, _: &Written<'_>) -> Description {
        let summary = "Checks the password of the user who is identified, and replaces it.";
        let ok = "The old password is right, which is the proof, and the new one is set.";
        let description = Description::new("password-change", Interaction::Form, summary)
            .properties(Passwords::properties())
            .result(password::proof(ResultSpec::new("ok", Meaning::Success, ok)))
            .result(ResultSpec::new("failed", Meaning::WrongGuess, "The old password is wrong."))
            .result(password::locked())
            .limits_guesses()
            .form(form([OLD, NEW, REPEATED]))
            .hint(OLD, Autocomplete::CurrentPassword)
            .phrases(&password::PHRASES);
        choice::describe(description)
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        Passwords::check(properties, report);
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let passwords = Passwords::build(setup)?;
        Ok(Box::new(PasswordChange { passwords, notices: Notices::of(setup) }))
    }
}

struct PasswordChange {
    passwords: Passwords,
    notices: Notices,
}

#[async_trait]
impl State for PasswordChange {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        self.show_rules(context)?;
        let Some(passwords) = submitted(context, [&[OLD], &[NEW], &[REPEATED]]) else {
            return Ok(Outcome::respond());
        };
        let passwords = passwords.map(String::from);
        let Passwords { users, credential, .. } = &self.passwords;
        Ok(match change(context, users, credential, passwords).await? {
            Changed::Done(evidence) => {
                self.notices.tell(context, Notice::PasswordChanged).await;
                Outcome::verified("ok", evidence)
            }
            Changed::Mismatch | Changed::AgainstPolicy(_) => Outcome::respond(),
            Changed::Refused(verdict) => refuse(context, verdict.is_locked, WRONG),
        })
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        self.show_rules(context)?;
        Ok(Outcome::respond())
    }
}

impl PasswordChange {
    fn show_rules(&self, context: &mut Context<'_>) -> Result<(), Fault> {
        let rules = choice::rules(context, &self.passwords)?;
        context.show(Panel::default().elements(rules));
        Ok(())
    }
}

/// A form with these fields for the old password, the new one and its repetition.
pub(crate) fn form([old, new, repeated]: [&str; 3]) -> FormSpec {
    let mut form = FormSpec::new("PasswordChange", "password.change.label")
        .element(choice::field(old, "password.old.label"));
    form.elements.extend(choice::fields([new, repeated]));
    form.element(ElementSpec::new(ElementKind::Submit, "submit", phrases::SUBMIT.key()))
}

/// What came of a change. Where the new password is at fault, the error says how.
pub(crate) enum Changed {
    Done(Evidence),
    Mismatch,
    AgainstPolicy(Vec<Violation>),
    /// The old password was not accepted.
    Refused(Box<CheckResult>),
}

/// Changes the password of the user so far, and ends their other sessions.
pub(crate) async fn change(
    context: &mut Context<'_>,
    users: &Users,
    credential: &str,
    [old, new, repeated]: [String; 3],
) -> Result<Changed, Fault> {
    let id = context.user().ok_or_else(|| Fault::internal("no user is identified yet"))?.clone();
    if !choice::matches(context, &new, &repeated) {
        return Ok(Changed::Mismatch);
    }
    let verdict = match new.parse::<Password>() {
        Ok(new) => users.change_password(credential, &id, &old, new).await,
        Err(_) => Err(UserError::Refused(vec![Violation::IllegalCharacter])),
    };
    let mut verdict = match verdict {
        Err(UserError::Refused(violations)) => {
            choice::complain(context, &violations);
            return Ok(Changed::AgainstPolicy(violations));
        }
        Err(UserError::Unknown | UserError::NoCredential) => {
            context.audit_failure(None, FailureCause::NoCredential);
            return Ok(Changed::Refused(Box::default()));
        }
        verdict => verdict?,
    };
    let Some(evidence) = verdict.evidence.take() else {
        verdict.audit(context);
        return Ok(Changed::Refused(Box::new(verdict)));
    };
    context.end_other_sessions(&id).await?;
    Ok(Changed::Done(evidence))
}
