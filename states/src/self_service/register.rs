//! The `register` class: an address, the code that was sent there, a password, and then an account.
//!
//! The address is the new user's name, since a free choice of name would tell which are taken. The
//! password comes last, so that nobody can plant one in an account that another then verifies.

use std::time::Duration;

use async_trait::async_trait;
use authgraph_engine::class::{
    Autocomplete, Class, Description, ElementKind, ElementSpec, FormSpec, Interaction, Kind,
    Looser, Meaning, Properties, PropertySpec, ResultSpec, Setup, UserSource, Written,
};
use authgraph_engine::expr::Text;
use authgraph_engine::identity::Factor;
use authgraph_engine::run::{
    Assignable, Context, Evidence, Fault, Outcome, Panel, State, client_network, last_error,
};
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_engine::store::{Count, Key, Limit, count};
use authgraph_services::delivery::Recipient;
use authgraph_services::identity::{Email, Passwords, UserError, identify, user_writes};
use authgraph_services::notices::Notices;
use serde::{Deserialize, Serialize};

use super::address::{self, Reply, Step};
use super::{OK, phrases};
use crate::password::choice::{self, NEW, REPEATED};
use crate::tan::verification::{Challenge, Verifier};
use crate::ways_out::{self, CANCEL};

const EMAIL: &str = "email";
const DISPLAY_NAME: &str = "displayName";
const MAX_DISPLAY_NAME: usize = 60;

const EXISTS: &str = "exists";
const MAX_PER_CLIENT: &str = "maxPerClient";

/// What the proof rests on. It is no existing user's `email`.
const CREDENTIAL: &str = "new-account";

const HOUR: Duration = Duration::from_secs(60 * 60);

pub(super) struct Register;

impl Class for Register {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Makes a new account, once a code has come back from its mail address.";
        let ok =
            ResultSpec::new(OK, Meaning::Success, "The account is made, and is the flow's user.")
                .proves(Factor::Possession)
                .by_credential(CREDENTIAL)
                .opens_account();
        let exists = "The address is verified, but another registration has taken it meanwhile.";
        let field = |name: &str, label: &str| {
            ElementSpec::new(ElementKind::Text, name, label).value(format!("${{inargs:{name}}}"))
        };
        let name = field(DISPLAY_NAME, phrases::YOUR_NAME.key()).length(MAX_DISPLAY_NAME);
        let mut form = FormSpec::new("Register", phrases::REGISTER.key())
            .element(Step::Address.shows(field(EMAIL, phrases::EMAIL.key())))
            .element(Step::Password.shows(name.optional()));
        form.elements.extend(choice::fields([NEW, REPEATED]).map(|own| Step::Password.shows(own)));
        let form = address::with_code(form, &phrases::OTHER_EMAIL);
        let per_client = "The codes that one client's address may ask for in an hour. Unless it is \
                          written, it spares a loopback address.";
        let per_client =
            PropertySpec::new(MAX_PER_CLIENT, Kind::Number { min: 1, max: 1_000_000 }, per_client);
        let mut description = Description::new("register", Interaction::Form, summary)
            .properties(Passwords::flow_properties())
            .properties([per_client.default("20").looser(Looser::Higher)])
            .names_users_of(UserSource::store())
            .result(ok)
            .result(ResultSpec::new(EXISTS, Meaning::Failure, exists))
            .form(ways_out::add(form, written, &[CANCEL]))
            .hint(EMAIL, Autocomplete::Email);
        description.reads_roles = true;
        description.writes.extend(user_writes());
        address::describe(choice::describe(description), written)
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        Verifier::check(properties, report);
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let properties = setup.properties();
        Ok(Box::new(RegisterState {
            per_client: Limit::per(properties.number(MAX_PER_CLIENT)?, HOUR),
            spares_loopback: !properties.require(MAX_PER_CLIENT)?.is_written(),
            passwords: Passwords::of_flow(setup)?,
            notices: Notices::of(setup),
            verifier: Verifier::build(setup)?,
        }))
    }
}

struct RegisterState {
    passwords: Passwords,
    verifier: Verifier,
    notices: Notices,
    per_client: Limit,
    spares_loopback: bool,
}

/// How far a registration has come. No expression can change it.
#[derive(Serialize, Deserialize)]
enum Application {
    Unverified { address: String, challenge: Challenge },
    Verified { address: String },
}

#[async_trait]
impl State for RegisterState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        if context.continues_login() {
            return Err(Fault::internal("a flow that continues a login cannot register a user"));
        }
        match context.memory()? {
            None => {
                let typed = context.input(EMAIL).filter(|_| context.is_submission());
                if let Some(typed) = typed.map(String::from) {
                    self.send(context, &typed).await?;
                }
            }
            Some(Application::Unverified { address, challenge }) => match Reply::of(context) {
                Reply::Code(code) => {
                    if self.verifier.verify(context, &challenge, &code).await?.is_some() {
                        context.remember(&Application::Verified { address })?;
                    }
                }
                Reply::Resend => self.send(context, &address).await?,
                Reply::OtherAddress => context.forget(),
                Reply::Nothing => {}
            },
            Some(Application::Verified { address }) => {
                if let Some(outcome) = self.create(context, &address).await? {
                    return Ok(outcome);
                }
            }
        }
        self.prepare(context).await
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let (step, panel) = match context.memory()? {
            None => {
                (Step::Address, Panel::default().elements([address::info(&phrases::WILL_SEND)]))
            }
            Some(Application::Unverified { address, challenge }) => (
                Step::Code,
                address::code_page(&phrases::SENT_UNLESS_TAKEN, (&phrases::EMAIL, &address))
                    .elements(self.verifier.link_element(&challenge)),
            ),
            Some(Application::Verified { address }) => {
                let name = address::detail(&phrases::SIGN_IN_NAME, &address);
                let rules = choice::rules(context, &self.passwords)?;
                (Step::Password, Panel::default().elements([name]).elements(rules))
            }
        };
        step.enter(context);
        context.show(panel);
        Ok(Outcome::respond())
    }
}

impl RegisterState {
    async fn send(&self, context: &mut Context<'_>, typed: &str) -> Result<(), Fault> {
        let address = typed.parse::<Email>().ok();
        let recipient = address.as_ref().and_then(|own| Recipient::parse(&own.to_string()).ok());
        let Some((address, recipient)) = address.zip(recipient) else {
            context.set_error(last_error::WRONG_INPUT, phrases::BAD_EMAIL.key());
            return Ok(());
        };
        if !self.admits_client(context).await? {
            context.set_error(last_error::LOCKED, phrases::TOO_MANY.key());
            return Ok(());
        }
        let holder = self.passwords.holder_of(&address).await?;
        let services = (&self.verifier, &self.notices);
        let Some(challenge) = address::challenge(context, services, &recipient, holder).await?
        else {
            return Ok(());
        };
        context.remember(&Application::Unverified { address: address.to_string(), challenge })
    }

    async fn admits_client(&self, context: &Context<'_>) -> Result<bool, Fault> {
        let client = context.request().client_address;
        let Some(client) = client.filter(|own| !(self.spares_loopback && own.is_loopback())) else {
            return Ok(true);
        };
        let network = client_network(client).to_string();
        let counter = Key::hashed("register-client", &[network.as_bytes()]);
        let counted = count(context.store(), &counter, self.per_client, context.now()).await?;
        Ok(counted != Count::Exceeded)
    }

    /// Gives nothing if the form is to be shown again.
    async fn create(
        &self,
        context: &mut Context<'_>,
        address: &str,
    ) -> Result<Option<Outcome>, Fault> {
        let Some(password) = choice::submitted(context) else { return Ok(None) };
        let name = context.input(DISPLAY_NAME).map(str::trim).filter(|name| !name.is_empty());
        let name = name.map(String::from);
        let email = address.parse().map_err(Fault::internal)?;
        let outcome = match self.passwords.register(email, name, password).await {
            Ok(user) => {
                let (state, id) = (context.state_name(), user.id.as_str());
                tracing::info!(target: crate::AUDIT, event = "registered", state, user = id);
                context.assign(&Assignable::LoginId, Some(Text::substituted(address)))?;
                // `Application::Verified` is made only of a code that has matched.
                Outcome::verified(OK, Evidence::attested()).for_user(identify(user))
            }
            Err(UserError::Exists(_)) => {
                context.set_error(last_error::WRONG_INPUT, phrases::TAKEN.key());
                Outcome::result(EXISTS)
            }
            Err(UserError::Refused(violations)) => {
                choice::complain(context, &violations);
                return Ok(None);
            }
            Err(UserError::Invalid(_)) => {
                context.set_error(last_error::WRONG_INPUT, phrases::BAD_NAME.key());
                return Ok(None);
            }
            Err(error) => return Err(error.into()),
        };
        context.forget();
        Step::Address.enter(context);
        Ok(Some(outcome))
    }
}
