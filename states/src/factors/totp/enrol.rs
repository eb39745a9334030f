//! The `totp-enrol` class.

use async_trait::async_trait;
use authgraph_engine::class::{
    Autocomplete, Class, Description, ElementKind, FormSpec, Interaction, Kind, PropertySpec,
    Setup, Written,
};
use authgraph_engine::dictionary::phrases as shared;
use authgraph_engine::expr::{Template, Text};
use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Context, Fault, GuiElement, Outcome, Panel, State, last_error};
use authgraph_engine::source::Diagnostic;
use authgraph_services::identity::{App, Enrolments, SecondFactor, Shape, TotpKey};
use authgraph_services::notices::{Notice, Notices};
use authgraph_services::one_time::grouped;
use base64::prelude::{BASE64_STANDARD, Engine};

use super::{CODE_FIELD, shape, shape_properties, spend};
use crate::factors::page::{element, spec, submitted, with_ways_out};
use crate::factors::results::{OK, enrolled_result};
use crate::factors::{audit, phrases, user_of};

/// The element of the enrolment page whose value is the `otpauth:` address.
pub const TOTP_LINK: &str = "totp.link";

const ISSUER: &str = "issuer";
const ACCOUNT: &str = "account";

pub(in crate::factors) struct Enrol;

impl Class for Enrol {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary =
            "Shows a new key as a QR code, and enrols it once the app gives a right code.";
        let form = FormSpec::new("TotpEnrol", phrases::TOTP_ENROL.key())
            .element(spec(ElementKind::Text, CODE_FIELD, &phrases::TOTP_CODE))
            .element(spec(ElementKind::Submit, "submit", &shared::SUBMIT));
        let name = |name, help| PropertySpec::new(name, Kind::Template, help);
        Description::new("totp-enrol", Interaction::Form, summary)
            .properties([
                name(ISSUER, "What the app calls the service.").default("authgraph").wording(),
                name(ACCOUNT, "What it calls the account.").default("${request:userId}").wording(),
            ])
            .properties(shape_properties())
            .properties([Enrolments::property()])
            .result(enrolled_result(
                SecondFactor::Totp,
                "The key is stored, in place of any other.",
            ))
            .form(with_ways_out(form, written))
            .hint(CODE_FIELD, Autocomplete::OneTimeCode)
            .numeric(CODE_FIELD)
            .phrases(phrases::ALL)
            .phrases(crate::ways_out::ALL)
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let properties = setup.properties();
        Ok(Box::new(EnrolState {
            enrolments: Enrolments::build(setup)?,
            notices: Notices::of(setup),
            issuer: properties.template(ISSUER)?,
            account: properties.template(ACCOUNT)?,
            shape: shape(properties)?,
        }))
    }
}

struct EnrolState {
    enrolments: Enrolments,
    notices: Notices,
    issuer: Template,
    account: Template,
    shape: Shape,
}

#[async_trait]
impl State for EnrolState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let (user, now) = (user_of(context)?, context.now());
        let Some((key, code)) = self.pending(context)?.zip(submitted(context, CODE_FIELD)) else {
            return self.offer(context, &user);
        };
        // Guesses are not counted: the caller has been shown the key.
        let Some((step, _)) = key.compare(&code, now)? else {
            context.set_error(last_error::WRONG_INPUT, phrases::WRONG_CODE.key());
            return self.offer(context, &user);
        };
        // The old key may have spent this step already, a moment ago.
        spend(context.store(), &user, step, now).await?;
        self.enrolments.set_totp(&user, key).await?;
        audit(context, SecondFactor::Totp, &user);
        self.notices.tell(context, Notice::FactorAdded(SecondFactor::Totp)).await;
        context.forget();
        context.clear_error();
        Ok(Outcome::result(OK))
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let user = user_of(context)?;
        self.offer(context, &user)
    }
}

impl EnrolState {
    fn pending(&self, context: &Context<'_>) -> Result<Option<TotpKey>, Fault> {
        let app = context.memory()?.map(|pending| self.enrolments.open::<App>(&pending));
        Ok(app.transpose()?.map(|app| app.key))
    }

    /// The key stays the same until it is confirmed, since the app may have it already.
    fn offer(&self, context: &mut Context<'_>, user: &UserId) -> Result<Outcome, Fault> {
        let key = match self.pending(context)? {
            Some(key) => key,
            None => {
                let app = App::new(TotpKey::generate_as(self.shape)?, context.now());
                context.remember(&self.enrolments.seal(user, &app)?)?;
                app.key
            }
        };
        let (issuer, account) = (context.render(&self.issuer)?, context.render(&self.account)?);
        let address = key.address(issuer.as_str(), account.as_str());
        let picture = crate::qr::png(&address)
            .ok_or_else(|| Fault::internal("`issuer` and `account` are too long for a QR code"))?;
        let picture = format!("data:image/png;base64,{}", BASE64_STANDARD.encode(picture));
        // The address has encoded all that is not ours.
        let (label, address) = (Text::authored(phrases::TOTP_OPEN.key()), Text::authored(address));
        context.show(Panel::default().elements([
            element(ElementKind::Info, "totp.info", &phrases::TOTP_SCAN, ""),
            element(ElementKind::Image, "totp.qr", &phrases::TOTP_QR_CODE, &picture),
            element(ElementKind::Code, "totp.key", &phrases::TOTP_KEY, &grouped(key.secret(), " ")),
            GuiElement::new(ElementKind::Link, TOTP_LINK, label, address),
        ]));
        Ok(Outcome::respond())
    }
}
