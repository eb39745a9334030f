//! The `totp` class.

use async_trait::async_trait;
use authgraph_engine::class::{
    Autocomplete, Class, Description, ElementKind, FormSpec, Interaction, Kind, Looser, Meaning,
    Properties, PropertySpec, ResultSpec, Setup, Written,
};
use authgraph_engine::dictionary::phrases as shared;
use authgraph_engine::expr::Template;
use authgraph_engine::identity::{Factor, UserId};
use authgraph_engine::run::{Context, FailureCause, Fault, Outcome, State};
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::identity::{App, Enrolments, Guesses, SecondFactor, Shape, TotpKey};

use super::{CODE_FIELD, shape, shape_properties, spend};
use crate::factors::page::{spec, submitted, with_ways_out};
use crate::factors::results::{
    AS_FIRST_FACTOR, OK, code_results, feign, is_feigned, locked, not_enrolled, wrong_code,
};
use crate::factors::{phrases, user_of};

const SECRET: &str = "secret";

pub(in crate::factors) struct Check;

impl Class for Check {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Checks a code from the user's authenticator app (RFC 6238).";
        let secret = "A key in Base32, to use in place of the one that the user has enrolled.";
        let ok =
            ResultSpec::new(OK, Meaning::Success, "The code is right, and newer than the last.")
                .proves(Factor::Possession);
        let ok = match written.get(SECRET) {
            Some(_) => ok.keyed_by(SECRET).by_credential("totp-key"),
            None => ok.by_credential(SecondFactor::Totp.name()),
        };
        let form = FormSpec::new("Totp", phrases::TOTP.key())
            .element(spec(ElementKind::Info, "info", &phrases::TOTP_TEXT))
            .element(spec(ElementKind::Text, CODE_FIELD, &phrases::TOTP_CODE))
            .element(spec(ElementKind::Submit, "submit", &shared::SUBMIT));
        let description = Description::new("totp", Interaction::Form, summary)
            .properties([
                PropertySpec::new(SECRET, Kind::SecretOrTemplate, secret).looser(Looser::On)
            ])
            .properties(shape_properties())
            .properties(Guesses::properties())
            .properties([Enrolments::property()])
            .result(ok)
            .limits_guesses()
            .needs_prior_factor(AS_FIRST_FACTOR)
            .form(with_ways_out(form, written))
            .hint(CODE_FIELD, Autocomplete::OneTimeCode)
            .numeric(CODE_FIELD)
            .phrases(phrases::ALL)
            .phrases(crate::ways_out::ALL);
        code_results().into_iter().fold(description, Description::result)
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        let Some((secret, shape)) = properties.get(SECRET).zip(shape(properties).ok()) else {
            return;
        };
        let literal = secret.template().and_then(Template::as_literal);
        if let Some(Err(why)) = literal.map(|text| TotpKey::read(text, shape)) {
            report.push(secret.invalid(why));
        }
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let (properties, mut secret) = (setup.properties(), None);
        let shape = shape(properties)?;
        // The state reads the key that review has been told of.
        if setup.description().find_result(OK).is_some_and(|ok| ok.key.is_some()) {
            let property = properties.require(SECRET)?;
            let template = setup.secret_or_template(property)?;
            if let Some(text) = template.as_literal() {
                TotpKey::read(text, shape).map_err(|why| property.invalid(why))?;
            }
            secret = Some((template, shape));
        }
        let guesses = match &secret {
            Some(_) => Guesses::at_flow_key(properties)?,
            None => Guesses::new(SecondFactor::Totp, properties)?,
        };
        Ok(Box::new(CheckState { enrolments: Enrolments::build(setup)?, secret, guesses }))
    }
}

struct CheckState {
    enrolments: Enrolments,
    secret: Option<(Template, Shape)>,
    guesses: Guesses,
}

#[async_trait]
impl State for CheckState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let user = user_of(context)?;
        let key = self.key(context, &user).await?;
        if is_feigned(context, key.is_some())? {
            return feign(context, (&self.guesses, &self.enrolments), CODE_FIELD).await;
        }
        let Some(key) = key else {
            return not_enrolled(context, &phrases::NOT_ENROLLED);
        };
        let Some(code) = submitted(context, CODE_FIELD) else { return Ok(Outcome::respond()) };
        if !self.guesses.take(&self.enrolments, &user).await? {
            return locked(context, &self.enrolments).await;
        }
        let now = context.now();
        let Some((step, evidence)) = key.compare(&code, now)? else {
            return Ok(wrong_code(context, FailureCause::WrongCode));
        };
        if !spend(context.store(), &user, step, now).await? {
            return Ok(wrong_code(context, FailureCause::ReusedCode));
        }
        self.guesses.forgive(&self.enrolments, &user).await?;
        Ok(Outcome::verified(OK, evidence))
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let user = user_of(context)?;
        let is_enrolled = self.key(context, &user).await?.is_some();
        if is_enrolled || is_feigned(context, is_enrolled)? {
            return Ok(Outcome::respond());
        }
        not_enrolled(context, &phrases::NOT_ENROLLED)
    }
}

impl CheckState {
    async fn key(
        &self,
        context: &mut Context<'_>,
        user: &UserId,
    ) -> Result<Option<TotpKey>, Fault> {
        let Some((secret, shape)) = &self.secret else {
            return Ok(self.enrolments.read::<App>(user).await?.map(|app| app.key));
        };
        let text = context.render(secret)?;
        let text = Some(text.as_str().trim()).filter(|text| !text.is_empty());
        Ok(text.map(|text| TotpKey::read(text, *shape)).transpose()?)
    }
}
