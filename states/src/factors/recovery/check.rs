//! The `recovery-code` class.

use async_trait::async_trait;
use authgraph_engine::class::{
    Autocomplete, Class, Description, ElementKind, FormSpec, Interaction, Meaning, ResultSpec,
    Setup, Source, VariableWrite, Written,
};
use authgraph_engine::dictionary::phrases as shared;
use authgraph_engine::expr::Scope;
use authgraph_engine::identity::{Factor, UserId};
use authgraph_engine::run::{Context, FailureCause, Fault, Outcome, State};
use authgraph_engine::source::Diagnostic;
use authgraph_services::identity::{Enrolments, Guesses, RecoveryCodes, SecondFactor};

use crate::factors::page::{spec, submitted, with_ways_out};
use crate::factors::results::{
    AS_FIRST_FACTOR, OK, code_results, feign, is_feigned, locked, not_enrolled, wrong_code,
};
use crate::factors::{phrases, user_of};

const CODE_FIELD: &str = "recoveryCode";
const REMAINING: &str = "recovery.remaining";

pub(in crate::factors) struct Check;

impl Class for Check {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Checks one of the user's recovery codes, and spends it.";
        let ok = ResultSpec::new(OK, Meaning::Success, "The code was one of those still unused.")
            .proves(Factor::Possession)
            .by_credential(SecondFactor::RecoveryCodes.name());
        let form = FormSpec::new("RecoveryCode", phrases::RECOVERY.key())
            .element(spec(ElementKind::Info, "info", &phrases::RECOVERY_TEXT))
            .element(spec(ElementKind::Text, CODE_FIELD, &phrases::RECOVERY_CODE))
            .element(spec(ElementKind::Submit, "submit", &shared::SUBMIT));
        let remaining = "After `ok`: how many codes are left.";
        let description = Description::new("recovery-code", Interaction::Form, summary)
            .properties(Guesses::properties())
            .properties([Enrolments::property()])
            .result(ok)
            .writes(VariableWrite::new(Scope::Notes, REMAINING, Source::Fixed, remaining))
            .limits_guesses()
            .needs_prior_factor(AS_FIRST_FACTOR)
            .form(with_ways_out(form, written))
            .hint(CODE_FIELD, Autocomplete::Off)
            .phrases(phrases::ALL)
            .phrases(crate::ways_out::ALL);
        code_results().into_iter().fold(description, Description::result)
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let guesses = Guesses::new(SecondFactor::RecoveryCodes, setup.properties())?;
        Ok(Box::new(CheckState { enrolments: Enrolments::build(setup)?, guesses }))
    }
}

struct CheckState {
    enrolments: Enrolments,
    guesses: Guesses,
}

#[async_trait]
impl State for CheckState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let (user, now) = (user_of(context)?, context.now());
        let has_codes = self.has_codes(&user).await?;
        if is_feigned(context, has_codes)? {
            return feign(context, (&self.guesses, &self.enrolments), CODE_FIELD).await;
        } else if !has_codes {
            return not_enrolled(context, &phrases::NO_RECOVERY_CODE);
        }
        let Some(code) = submitted(context, CODE_FIELD) else { return Ok(Outcome::respond()) };
        if !self.guesses.take(&self.enrolments, &user).await? {
            return locked(context, &self.enrolments).await;
        }
        let spend = |codes: &mut RecoveryCodes| {
            codes.take(&code, now).map(|evidence| (evidence, codes.hashes.len())).ok_or(())
        };
        let Ok((evidence, remaining)) = self.enrolments.change(&user, spend).await? else {
            return Ok(wrong_code(context, FailureCause::WrongCode));
        };
        self.guesses.forgive(&self.enrolments, &user).await?;
        context.note(REMAINING, remaining.to_string());
        Ok(Outcome::verified(OK, evidence))
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let user = user_of(context)?;
        let has_codes = self.has_codes(&user).await?;
        if has_codes || is_feigned(context, has_codes)? {
            Ok(Outcome::respond())
        } else {
            not_enrolled(context, &phrases::NO_RECOVERY_CODE)
        }
    }
}

impl CheckState {
    async fn has_codes(&self, user: &UserId) -> Result<bool, Fault> {
        let codes = self.enrolments.read::<RecoveryCodes>(user).await?;
        Ok(codes.is_some_and(|codes| codes.are_usable(self.enrolments.now())))
    }
}
