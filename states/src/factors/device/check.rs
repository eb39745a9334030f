//! The `device` class.

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, Interaction, Meaning, ResultSpec, Setup, Written,
};
use authgraph_engine::identity::Factor;
use authgraph_engine::run::{Context, Fault, Outcome, State};
use authgraph_engine::source::Diagnostic;
use authgraph_services::identity::{Enrolments, SecondFactor};

use super::Tokens;
use crate::factors::results::OK;

const UNKNOWN: &str = "unknown";

pub(in crate::factors) struct Check;

impl Class for Check {
    fn describe(&self, _: &Written<'_>) -> Description {
        let summary = "Checks whether this browser is remembered for the user. It shows no page.";
        let ok = ResultSpec::new(OK, Meaning::Success, "The browser is remembered.")
            .proves(Factor::Possession)
            .by_credential(SecondFactor::Device.name());
        // It is no failure, or each login from a new browser would count towards a lockout.
        let unknown = "It is not, or no longer, or there is no user yet.";
        Description::new("device", Interaction::Silent, summary)
            .properties([Enrolments::property()])
            .result(ok)
            .result(ResultSpec::new(UNKNOWN, Meaning::Neutral, unknown))
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(CheckState { enrolments: Enrolments::build(setup)? }))
    }
}

struct CheckState {
    enrolments: Enrolments,
}

#[async_trait]
impl State for CheckState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let tokens = Tokens::of(context);
        let tokens = tokens.all();
        let evidence = match context.user() {
            Some(user) if !tokens.is_empty() => self.enrolments.use_device(user, &tokens).await?,
            _ => None,
        };
        Ok(evidence.map_or(Outcome::result(UNKNOWN), |evidence| Outcome::verified(OK, evidence)))
    }
}
