//! The `password-set` class. It asks for no old password, so the states before it are its price.

use std::time::Duration;

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, ElementKind, ElementSpec, FormSpec, Interaction, Meaning, ResultSpec,
    Setup, Written,
};
use authgraph_engine::dictionary::phrases;
use authgraph_engine::run::{Context, Fault, Outcome, Panel, State, last_error};
use authgraph_engine::source::Diagnostic;
use authgraph_engine::store::{Count, Key, Limit, count};
use authgraph_services::identity::{Passwords, UserError};
use authgraph_services::notices::{Notice, Notices};

use super::choice::{self, NEW, REPEATED};
use super::{CREDENTIAL, LOCKED};
use crate::ways_out::{self, CANCEL, SKIP};

/// Each try may cost a hash for every password of the history, and tells if it is among them.
const MAX_TRIES: u64 = 20;
const TRIES_WINDOW: Duration = Duration::from_secs(15 * 60);

pub(super) struct PasswordSetClass;

impl Class for PasswordSetClass {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Sets the password of the user who is identified, without the old one.";
        let ok = "The password is set, and the user's other sessions have ended.";
        let locked =
            "An operator has blocked the password, or the user has tried 20 in 15 minutes.";
        let mut form = FormSpec::new("PasswordSet", "password.set.label");
        form.elements.extend(choice::fields([NEW, REPEATED]));
        let form =
            form.element(ElementSpec::new(ElementKind::Submit, "submit", phrases::SUBMIT.key()));
        let description = Description::new("password-set", Interaction::Form, summary)
            .properties(Passwords::flow_properties())
            .result(ResultSpec::new("ok", Meaning::Success, ok).enrols(CREDENTIAL))
            .result(ResultSpec::new("locked", Meaning::Neutral, locked))
            .form(ways_out::add(form, written, &[SKIP, CANCEL]))
            .phrases(&super::PHRASES)
            .phrases(ways_out::ALL);
        choice::describe(description)
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(PasswordSet {
            passwords: Passwords::of_flow(setup)?,
            notices: Notices::of(setup),
        }))
    }
}

struct PasswordSet {
    passwords: Passwords,
    notices: Notices,
}

#[async_trait]
impl State for PasswordSet {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let user = self.passwords.users.own_account(context).await?;
        let shown = self.prepare(context).await;
        let Some(password) = choice::submitted(context) else { return shown };
        let tries = Key::hashed("password-sets", &[user.id.as_str().as_bytes()]);
        let limit = Limit::per(MAX_TRIES, TRIES_WINDOW);
        if count(context.store(), &tries, limit, context.now()).await? == Count::Exceeded {
            return Ok(locked(context));
        }
        match self.passwords.reset(&user.id, password).await {
            Ok(()) => {}
            Err(UserError::CredentialNotActive) => return Ok(locked(context)),
            Err(UserError::Refused(violations)) => {
                choice::complain(context, &violations);
                return shown;
            }
            Err(error) => return Err(error.into()),
        }
        let state = context.state_name();
        tracing::info!(target: crate::AUDIT, event = "password-set", state, user = user.id.as_str());
        self.notices.tell(context, Notice::PasswordChanged).await;
        context.end_other_sessions(&user.id).await?;
        context.clear_error();
        Ok(Outcome::result("ok"))
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let rules = choice::rules(context, &self.passwords)?;
        context.show(Panel::default().elements(rules));
        Ok(Outcome::respond())
    }
}

fn locked(context: &mut Context<'_>) -> Outcome {
    context.set_error(last_error::LOCKED, LOCKED);
    Outcome::result("locked")
}
