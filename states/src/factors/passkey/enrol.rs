//! The `passkey-enrol` class.

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, FormSpec, Interaction, Kind, Meaning, Properties, PropertySpec, ResultSpec,
    Setup, Written,
};
use authgraph_engine::expr::Template;
use authgraph_engine::run::{Context, Fault, Outcome, State, last_error};
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::identity::{Enrolments, Passkeys, SecondFactor};
use authgraph_services::notices::{Notice, Notices};

use super::ceremony::{self, Wording};
use super::party::{Party, Wish};
use crate::factors::page::with_ways_out;
use crate::factors::results::{FAILED, OK, enrolled_result};
use crate::factors::{audit, phrases, user_of};

const ACCOUNT: &str = "account";
const DISCOVERABLE: &str = "discoverable";
const REPLACE: &str = "replace";

const WORDING: Wording = Wording { text: &phrases::PASSKEY_OFFER, button: &phrases::PASSKEY_ENROL };

pub(in crate::factors) struct Enrol;

impl Class for Enrol {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Has the user's device create a passkey, and enrols it.";
        let spec = PropertySpec::new;
        let discoverable =
            "Whether the device must keep the user with it, for a login with no name.";
        let failed = "The new passkey is refused, or the user has 16 already.";
        let form = FormSpec::new("PasskeyEnrol", phrases::PASSKEY_ENROL.key());
        Description::new("passkey-enrol", Interaction::Polling, summary)
            .properties(Party::properties())
            .properties([
                spec(ACCOUNT, Kind::Template, "What the device calls the account.")
                    .default("${request:userId}")
                    .wording(),
                spec(DISCOVERABLE, Kind::Flag, discoverable).default("true"),
                spec(REPLACE, Kind::Flag, "Whether the user's other passkeys for this site go.")
                    .default("false"),
                Enrolments::property(),
            ])
            .result(enrolled_result(SecondFactor::Passkey, "The passkey is stored."))
            .result(ResultSpec::new(FAILED, Meaning::Neutral, failed))
            .form(with_ways_out(form, written))
            .phrases(phrases::ALL)
            .phrases(crate::ways_out::ALL)
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        Party::new(properties).err().into_iter().for_each(|error| report.push(error));
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let properties = setup.properties();
        Ok(Box::new(EnrolState {
            enrolments: Enrolments::build(setup)?,
            notices: Notices::of(setup),
            party: Party::new(properties)?,
            account: properties.template(ACCOUNT)?,
            is_discoverable: properties.flag(DISCOVERABLE)?,
            replaces: properties.flag(REPLACE)?,
        }))
    }
}

struct EnrolState {
    enrolments: Enrolments,
    notices: Notices,
    party: Party,
    account: Template,
    is_discoverable: bool,
    replaces: bool,
}

#[async_trait]
impl State for EnrolState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let user = user_of(context)?;
        let Some((response, registration)) = ceremony::take_response(context)? else {
            return self.prepare(context).await;
        };
        match self.party.finish_registration(&response, registration, context.now()) {
            Ok(new) => {
                let wish = self.wish(user.as_str());
                let add = |known: &mut Passkeys| {
                    self.party.add(known, &new, &wish).then_some(()).ok_or(())
                };
                if self.enrolments.change(&user, add).await?.is_ok() {
                    audit(context, SecondFactor::Passkey, &user);
                    self.notices.tell(context, Notice::FactorAdded(SecondFactor::Passkey)).await;
                    return Ok(Outcome::result(OK));
                }
                context.set_error(last_error::WRONG_INPUT, phrases::PASSKEY_TOO_MANY.key());
            }
            Err(why) => ceremony::refuse(context, &why),
        }
        // For the page, in case the result is not wired.
        self.prepare(context).await.map(|_| Outcome::result(FAILED))
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let (user, account) = (user_of(context)?, context.render(&self.account)?);
        let known = self.enrolments.read(&user).await?.unwrap_or_default();
        let account = if account.is_empty() { user.as_str() } else { account.as_str() };
        let started = self.party.start_registration(&known, &self.wish(account));
        ceremony::offer(context, &WORDING, Some(started.map_err(Fault::internal)?))?;
        Ok(Outcome::respond())
    }
}

impl EnrolState {
    fn wish<'a>(&self, account: &'a str) -> Wish<'a> {
        Wish { account, is_discoverable: self.is_discoverable, replaces: self.replaces }
    }
}
