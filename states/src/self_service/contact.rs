//! The `contact-set` class. It stores an address only once a code that was sent there is back.

use std::time::Duration;

use async_trait::async_trait;
use authgraph_engine::class::{
    Autocomplete, Class, Description, ElementKind, ElementSpec, FormSpec, Identifies, Interaction,
    Kind, Looser, Meaning, Properties, PropertySpec, ResultSpec, Setup, UserSource, Written,
};
use authgraph_engine::dictionary::Phrase;
use authgraph_engine::run::{Context, Fault, Outcome, Panel, State, last_error};
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_engine::store::{Count, Key, Limit, count};
use authgraph_services::delivery::Recipient;
use authgraph_services::identity::{Address, User, Users, ValueError, identify, user_writes};
use authgraph_services::notices::{Notice, Notices};
use serde::{Deserialize, Serialize};

use super::address::{self, Reply, Step};
use super::{OK, phrases};
use crate::tan::verification::{Challenge, Sending, Verifier};
use crate::ways_out::{self, CANCEL, SKIP};

const TYPE: &str = "type";
const MAX_CODES: &str = "maxCodes";
const GATEWAY_DOMAIN: &str = "gatewayDomain";

const DAY: Duration = Duration::from_secs(24 * 60 * 60);

pub(super) struct ContactSet;

/// The `type` of a state.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Medium {
    Email,
    Mobile,
}

impl Medium {
    fn named(name: Option<&str>) -> Self {
        match name {
            Some(name) if name.trim().eq_ignore_ascii_case(Self::Mobile.name()) => Self::Mobile,
            _ => Self::Email,
        }
    }

    /// That of the field, and of the credential.
    fn name(self) -> &'static str {
        match self {
            Self::Email => "email",
            Self::Mobile => "mobile",
        }
    }

    fn pick<T>(self, email: T, mobile: T) -> T {
        if self == Self::Email { email } else { mobile }
    }

    fn label(self) -> &'static Phrase {
        self.pick(&phrases::EMAIL, &phrases::MOBILE)
    }

    fn parse(self, text: &str) -> Result<Address, ValueError> {
        Ok(match self {
            Self::Email => Address::Email(text.parse()?),
            Self::Mobile => Address::Mobile(text.parse()?),
        })
    }
}

impl Class for ContactSet {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Takes a new mail address or mobile number of the user, and stores it once \
                       a code that was sent there comes back.";
        let medium = Medium::named(written.get(TYPE));
        let ok = ResultSpec::new(OK, Meaning::Success, "The address is verified and stored.");
        let title = medium.pick(&phrases::SET_EMAIL, &phrases::SET_MOBILE);
        let field = ElementSpec::new(ElementKind::Text, medium.name(), medium.label().key())
            .value(format!("${{inargs:{}}}", medium.name()));
        let form = FormSpec::new("ContactSet", title.key()).element(Step::Address.shows(field));
        let form =
            address::with_code(form, medium.pick(&phrases::OTHER_EMAIL, &phrases::OTHER_MOBILE));
        let spec = PropertySpec::new;
        let codes = "The codes that one user may ask for in a day, to all addresses.";
        let domain = "For a number by `SMTP`: the code is mailed to the number at this domain.";
        let mut description = Description::new("contact-set", Interaction::Form, summary)
            .properties([
                spec(TYPE, Kind::Choice(&["email", "mobile"]), "Which contact is set.")
                    .default("email"),
                spec(MAX_CODES, Kind::Number { min: 1, max: 1_000_000 }, codes)
                    .default("10")
                    .looser(Looser::Higher),
                spec(GATEWAY_DOMAIN, Kind::Text, domain),
            ])
            .names_users_of(UserSource::store())
            .result(ok.enrols(medium.name()).identifies(Identifies::First))
            .form(ways_out::add(form, written, &[SKIP, CANCEL]))
            .hint(medium.name(), medium.pick(Autocomplete::Email, Autocomplete::Telephone));
        description.writes.extend(user_writes());
        address::describe(description, written)
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        Verifier::check(properties, report);
        if let Some(domain) = properties.get(GATEWAY_DOMAIN)
            && let Err(why) = Recipient::parse(&format!("+41790000000@{}", domain.text().trim()))
        {
            report.push(domain.invalid(why));
        }
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let properties = setup.properties();
        let medium = Medium::named(Some(properties.text(TYPE)?));
        let domain = properties.get(GATEWAY_DOMAIN).filter(|_| medium == Medium::Mobile);
        Ok(Box::new(ContactState {
            medium,
            suffix: domain.map(|own| format!("@{}", own.text().trim())).unwrap_or_default(),
            codes: Limit::per(properties.number(MAX_CODES)?, DAY),
            users: Users::of(setup),
            notices: Notices::of(setup),
            verifier: Verifier::build(setup)?,
        }))
    }
}

struct ContactState {
    medium: Medium,
    /// What makes a recipient of an address.
    suffix: String,
    codes: Limit,
    users: Users,
    verifier: Verifier,
    notices: Notices,
}

/// An address whose code is waited for.
#[derive(Serialize, Deserialize)]
struct Pending {
    address: String,
    challenge: Challenge,
}

#[async_trait]
impl State for ContactState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let user = self.users.own_account(context).await?;
        match (context.memory::<Pending>()?, Reply::of(context)) {
            (None, _) => {
                let typed = context.input(self.medium.name()).filter(|_| context.is_submission());
                if let Some(typed) = typed.map(String::from) {
                    self.send(context, &user, &typed).await?;
                }
            }
            (Some(pending), Reply::Code(code)) => {
                if self.verifier.verify(context, &pending.challenge, &code).await?.is_some() {
                    return self.store(context, &user, &pending.address).await;
                }
            }
            (Some(pending), Reply::Resend) => self.send(context, &user, &pending.address).await?,
            (Some(_), Reply::OtherAddress) => context.forget(),
            (Some(_), Reply::Nothing) => {}
        }
        self.prepare(context).await
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        match context.memory::<Pending>()? {
            Some(Pending { address, challenge }) => {
                Step::Code.enter(context);
                let text = self.medium.pick(&phrases::SENT_UNLESS_TAKEN, &phrases::SENT);
                let page = address::code_page(text, (self.medium.label(), &address));
                context.show(page.elements(self.verifier.link_element(&challenge)));
            }
            None => {
                Step::Address.enter(context);
                context.show(Panel::default().elements([address::info(&phrases::WILL_SEND)]));
            }
        }
        Ok(Outcome::respond())
    }
}

impl ContactState {
    async fn send(&self, context: &mut Context<'_>, user: &User, typed: &str) -> Result<(), Fault> {
        let address = self.medium.parse(typed).ok();
        let recipient = address
            .as_ref()
            .and_then(|own| Recipient::parse(&format!("{own}{}", self.suffix)).ok());
        let Some((address, recipient)) = address.zip(recipient) else {
            let error = self.medium.pick(&phrases::BAD_EMAIL, &phrases::BAD_MOBILE);
            context.set_error(last_error::WRONG_INPUT, error.key());
            return Ok(());
        };
        // Or one account could run up a bill for text messages, to ever new numbers.
        let counter = Key::hashed("contact-codes", &[user.id.as_str().as_bytes()]);
        if count(context.store(), &counter, self.codes, context.now()).await? == Count::Exceeded {
            context.set_error(last_error::LOCKED, phrases::TOO_MANY.key());
            return Ok(());
        }
        let challenge = match &address {
            Address::Email(_) => {
                let other = self.other_holder(user, &address).await?;
                address::challenge(context, (&self.verifier, &self.notices), &recipient, other)
                    .await?
            }
            Address::Mobile(_) => {
                self.verifier.challenge(context, &recipient, Sending::Open).await?
            }
        };
        let Some(challenge) = challenge else { return Ok(()) };
        context.remember(&Pending { address: address.to_string(), challenge })
    }

    /// Families share a phone, but a mail address belongs to one account.
    async fn other_holder(&self, user: &User, address: &Address) -> Result<Option<User>, Fault> {
        let Address::Email(email) = address else { return Ok(None) };
        let holder = self.users.holder_of_email(user.organization.as_deref(), email).await?;
        Ok(holder.filter(|holder| holder.id != user.id))
    }

    async fn store(
        &self,
        context: &mut Context<'_>,
        user: &User,
        address: &str,
    ) -> Result<Outcome, Fault> {
        let address = self.medium.parse(address).map_err(Fault::internal)?;
        if self.other_holder(user, &address).await?.is_some() {
            context.forget();
            context.set_error(last_error::WRONG_INPUT, phrases::IN_USE.key());
            return self.prepare(context).await;
        }
        let user = &user.id;
        let (before, mut after) = self.users.set_verified(user, &address).await?;
        let (state, contact) = (context.state_name(), self.medium.name());
        tracing::info!(target: crate::AUDIT, event = "contact-set", state, contact, user = user.as_str());
        if before.contact(address.kind()) != after.contact(address.kind()) {
            let notice = self.medium.pick(Notice::EmailChanged, Notice::MobileChanged);
            self.notices.send(&before, notice, Some(&context.language())).await;
            // Their variables hold what the user had before, and their codes would go there.
            context.end_other_sessions(user).await?;
        }
        context.forget();
        Step::Address.enter(context);
        context.clear_error();
        // The flow keeps the roles that it has, which may be fewer than the record's.
        after.roles.clear();
        Ok(Outcome::result(OK).for_user(identify(after)))
    }
}
