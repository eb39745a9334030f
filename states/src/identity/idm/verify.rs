//! `idm-password`: nevisIDM's IdmPasswordVerifyState.

use std::any::Any;

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, Identifies, Interaction, Meaning, Properties, ResultSpec, Setup, Source,
    VariableWrite, Written,
};
use authgraph_engine::expr::Scope;
use authgraph_engine::run::{Context, Fault, Outcome, State};
use authgraph_engine::source::{Diagnostic, Lint, Report};

use super::shared::{self, Directory};
use crate::identity::password::{self, Checked, NAME_FIELDS, PASSWORD_FIELDS};
use crate::identity::service;

const MUST_CHANGE: &str = "pwChange";
const NAME_NOTE: &str = "loginid";

pub(super) struct PasswordVerify;

impl Class for PasswordVerify {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Checks a name and password against the users in the store, with the fields, \
                       results and variables of nevisIDM.";
        let right = |name, help| {
            let result =
                ResultSpec::new(name, Meaning::Success, help).identifies(Identifies::Always);
            if shared::is_usual_password(written) { password::proof(result) } else { result }
        };
        let name =
            VariableWrite::new(Scope::Notes, NAME_NOTE, Source::Caller, "The name as typed.");
        let mut class = shared::class("idm-password", Interaction::Form, summary)
            .nevis_name("ch.nevis.idm.authstate.IdmPasswordVerifyState")
            .properties(shared::lookup_properties())
            .properties(shared::credential_properties(written))
            .writes(name)
            .limits_guesses()
            .form(password::form(NAME_FIELDS[1], PASSWORD_FIELDS[1]))
            .phrases(&password::PHRASES);
        let must_change = right(MUST_CHANGE, "It is right, but must be changed. Error 6.");
        let own = [right("ok", "The password is right."), must_change.keeps_error()];
        class.results.splice(0..0, own.into_iter().chain(shared::refusals()));
        class.hints.extend(password::hints());
        class.writes.extend(shared::user_writes());
        class
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        service::check(properties, report);
    }

    fn lints(&self) -> Vec<&'static Lint> {
        vec![&shared::NOT_CALLED]
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(Verifier(Directory::build(setup)?)))
    }
}

struct Verifier(Directory);

#[async_trait]
impl State for Verifier {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let Directory { users, credential, .. } = &self.0;
        if let Some([name]) = password::submitted(context, [&NAME_FIELDS]) {
            context.note(NAME_NOTE, name.trim().to_owned());
        }
        let organization = match self.0.organization(context)? {
            Ok(organization) => organization,
            Err(unknown) => return Ok(unknown.outcome(context)),
        };
        Ok(match password::check(context, users, credential, organization.as_deref()).await? {
            None => Outcome::respond(),
            Some(Checked::Right(user, evidence)) => {
                Outcome::verified("ok", evidence).for_user(shared::identify(&user))
            }
            Some(Checked::MustChange(user, evidence)) if context.is_wired(MUST_CHANGE)? => {
                Outcome::verified(MUST_CHANGE, evidence).for_user(shared::identify(&user))
            }
            Some(Checked::MustChange(..)) => Outcome::respond(),
            Some(Checked::Refused(verdict)) => shared::refuse(context, &verdict, password::WRONG),
        })
    }

    fn service(&self) -> Option<&dyn Any> {
        Some(&self.0.users)
    }
}
