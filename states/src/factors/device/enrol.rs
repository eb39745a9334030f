//! The `device-enrol` class.

use std::time::Duration;

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, ElementKind, FormSpec, Interaction, Kind, Looser, Meaning, PropertySpec,
    ResultSpec, Setup, Written,
};
use authgraph_engine::identity::Factor;
use authgraph_engine::run::{Context, Fault, Outcome, Panel, ProvedCredential, State, later};
use authgraph_engine::source::Diagnostic;
use authgraph_services::identity::{Enrolments, NewDevice, SecondFactor};
use authgraph_services::notices::{Notice, Notices};

use super::{Tokens, user_agent};
use crate::factors::page::{info, is_pressed, spec, with_arguments};
use crate::factors::results::{OK, enrolled_result};
use crate::factors::{audit, phrases, user_of};
use crate::ways_out::{self, CANCEL};

const DAYS: &str = "days";
const REMEMBER: &str = "remember";
const SKIP: &str = "skip";

/// Browsers keep no cookie for longer.
const MAX_DAYS: u64 = 400;
const DAY: u64 = 24 * 60 * 60;

pub(in crate::factors) struct Enrol;

impl Class for Enrol {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Asks whether to remember this browser for the user, and does so.";
        let days = Kind::Number { min: 1, max: MAX_DAYS };
        let days = PropertySpec::new(DAYS, days, "For how long. Using it does not prolong that.");
        let ok = "The browser is remembered. It is also given with no page where a remembered \
                  browser is the login's only possession, and in place of an unwired `skip`.";
        let form = FormSpec::new("DeviceEnrol", phrases::DEVICE_ENROL.key())
            .element(spec(ElementKind::Submit, REMEMBER, &phrases::DEVICE_REMEMBER))
            .element(spec(ElementKind::Button, SKIP, &phrases::SKIP));
        Description::new("device-enrol", Interaction::Form, summary)
            .properties([days.default("30").looser(Looser::Higher), Enrolments::property()])
            .result(enrolled_result(SecondFactor::Device, ok).while_responding())
            .result(ResultSpec::new(SKIP, Meaning::Neutral, "The user has declined."))
            .form(ways_out::add(form, written, &[CANCEL]))
            .phrases(phrases::ALL)
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(EnrolState {
            enrolments: Enrolments::build(setup)?,
            notices: Notices::of(setup),
            days: setup.properties().number(DAYS)?,
        }))
    }
}

struct EnrolState {
    enrolments: Enrolments,
    notices: Notices,
    days: u64,
}

#[async_trait]
impl State for EnrolState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let (user, now) = (user_of(context)?, context.now());
        if would_renew_itself(context) {
            return Ok(Outcome::result(OK));
        }
        if !is_pressed(context, REMEMBER) || is_pressed(context, SKIP) {
            return Ok(Outcome::result(if context.is_wired(SKIP)? { SKIP } else { OK }));
        }
        // The token is always new. If the user's sessions are ended meanwhile, this reply is
        // dropped, and nobody ever learns it.
        let (tokens, expires) =
            (Tokens::of(context), later(now, Duration::from_secs(self.days * DAY)));
        let new = NewDevice {
            expires,
            name: context.request().header("user-agent").and_then(user_agent::name_of),
            session: context.session_id().await?,
            tokens: &tokens.all(),
        };
        let (token, of_others) = self.enrolments.remember_device(&user, &new).await?;
        context.set_device_cookie(tokens.with(&(expires, token), &of_others, now));
        audit(context, SecondFactor::Device, &user);
        self.notices.tell(context, Notice::BrowserRemembered).await;
        Ok(Outcome::result(OK))
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        user_of(context)?;
        if would_renew_itself(context) {
            return Ok(Outcome::result(OK));
        }
        let text = if self.days == 1 { &phrases::DEVICE_ONE_DAY } else { &phrases::DEVICE_DAYS };
        let text = with_arguments(text, &[&self.days.to_string()]);
        context.show(Panel::default().elements([info("device.info", text)]));
        Ok(Outcome::respond())
    }
}

/// Whether a remembered browser is all that the user has shown to possess. A new token would then
/// let a stolen cookie live for ever.
fn would_renew_itself(context: &Context<'_>) -> bool {
    let Some(principal) = context.principal() else { return false };
    let is_device = |proved: &ProvedCredential| proved.name == SecondFactor::Device.name();
    let is_other_possession = |proved: &ProvedCredential| {
        !is_device(proved) && proved.factors.contains(Factor::Possession)
    };
    let proved = principal.credentials();
    proved.iter().any(is_device) && !proved.iter().any(is_other_possession)
}
