//! `mail`: a notice by mail, as nevisAuth's SendMail sends it.

mod addresses;
mod description;
mod state;

use authgraph_engine::class::{Class, Description, Properties, Setup, Written};
use authgraph_engine::run::State;
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::smtp::Mailer;

pub(crate) struct SendMail;

impl Class for SendMail {
    fn describe(&self, _: &Written<'_>) -> Description {
        description::describe()
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        Mailer::check(properties, report);
        addresses::check(properties, report);
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(state::MailState::build(setup)?))
    }
}
