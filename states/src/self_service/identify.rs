//! The `identify` class. It names a user who has proved nothing, and tells nobody who exists.

use async_trait::async_trait;
use authgraph_engine::class::{
    Autocomplete, Class, Description, ElementKind, ElementSpec, FormSpec, Identifies, Interaction,
    Meaning, ResultSpec, Setup, UserSource, Written,
};
use authgraph_engine::dictionary::phrases as shared;
use authgraph_engine::expr::Text;
use authgraph_engine::flow::Status;
use authgraph_engine::run::{Assignable, Context, Fault, Outcome, State, last_error};
use authgraph_engine::source::Diagnostic;
use authgraph_services::identity::{Passwords, user_writes};

use super::{OK, phrases};
use crate::password::{NAME_FIELDS, Organization, submitted};
use crate::ways_out::{self, CANCEL, OTHER, REGISTER};

const TOO_MANY: &str = "tooMany";

/// The names that one session may try. A new session counts against its client's address.
const MAX_NAMES: u32 = 10;
const NAMES_TRIED: &str = "identify.names";

pub(super) struct Identify;

impl Class for Identify {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Asks for a name, and names that user with their contacts. An unknown name \
                       goes on alike, and can prove nothing.";
        let ok = ResultSpec::new(OK, Meaning::Neutral, "A name was given. It may be nobody's.");
        let too_many = "The session has tried ten names. Unwired, the flow fails.";
        let too_many = ResultSpec::new(TOO_MANY, Meaning::Failure, too_many);
        let name = ElementSpec::new(ElementKind::Text, NAME_FIELDS[0], shared::USER_NAME.key());
        let form = FormSpec::new("Identify", phrases::IDENTIFY.key())
            .element(name)
            .element(ElementSpec::new(ElementKind::Submit, "submit", shared::SUBMIT.key()));
        let mut description = Description::new("identify", Interaction::Form, summary)
            .properties(Passwords::flow_properties())
            .properties([Passwords::organization_property()])
            .names_users_of(UserSource::store())
            .result(ok.identifies(Identifies::Always))
            .result(too_many.responds_with(Status::Error))
            .form(ways_out::add(form, written, &[REGISTER, OTHER, CANCEL]))
            .phrases(phrases::ALL)
            .phrases(ways_out::ALL);
        description.hints.extend(NAME_FIELDS.map(|field| (field.into(), Autocomplete::Username)));
        description.reads_roles = true;
        description.writes.extend(user_writes());
        description
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let passwords = Passwords::of_flow(setup)?;
        let organization = Organization::build(setup, &passwords)?;
        Ok(Box::new(IdentifyState { passwords, organization }))
    }
}

struct IdentifyState {
    passwords: Passwords,
    organization: Organization,
}

#[async_trait]
impl State for IdentifyState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let Some([name]) = submitted(context, [&NAME_FIELDS]) else {
            return Ok(Outcome::respond());
        };
        let name = name.trim().to_owned();
        let tried: u32 = context.carried(NAMES_TRIED)?.unwrap_or_default();
        if tried >= MAX_NAMES {
            context.set_error(last_error::LOCKED, phrases::TOO_MANY.key());
            return Ok(Outcome::result(TOO_MANY));
        }
        context.carry(NAMES_TRIED, &(tried + 1))?;
        let organization = self.organization.render(context)?;
        let user = self.passwords.claim(context, organization.as_deref(), &name).await?;
        context.assign(&Assignable::LoginId, Some(Text::substituted(name)))?;
        Ok(Outcome::result(OK).for_user(user))
    }
}
