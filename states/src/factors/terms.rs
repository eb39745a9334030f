//! The `terms` class.

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, ElementKind, FormSpec, Interaction, Kind, Meaning, Properties,
    PropertySpec, ResultSpec, Setup, Written,
};
use authgraph_engine::expr::{Template, Text};
use authgraph_engine::flow::Status;
use authgraph_engine::run::{Context, Fault, GuiElement, Outcome, Panel, State, last_error};
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::identity::Enrolments;

use super::page::{info, is_pressed, spec};
use super::results::OK;
use super::{phrases, user_of};

const VERSION: &str = "version";
const TEXT: &str = "text";
const URL: &str = "url";

const ACCEPT: &str = "accept";
const DECLINE: &str = "decline";
const DECLINED: &str = "declined";

const MAX_VERSION_CHARACTERS: usize = 64;

pub(super) struct Terms;

impl Class for Terms {
    fn describe(&self, _: &Written<'_>) -> Description {
        let summary = "Asks the user to accept terms, once for each version, and records when.";
        let version =
            "Names these terms, such as `2030-01`. All states share one list of versions.";
        let text = "What the page says, or a dictionary's key for it.";
        let ok = "The user has accepted this version, now or earlier.";
        let declined = "The user has declined. If it is not wired, the flow fails.";
        let form = FormSpec::new("Terms", phrases::TERMS.key())
            .element(spec(ElementKind::Submit, ACCEPT, &phrases::TERMS_ACCEPT))
            .element(spec(ElementKind::Button, DECLINE, &phrases::TERMS_DECLINE));
        Description::new("terms", Interaction::Form, summary)
            .properties([
                PropertySpec::new(VERSION, Kind::Text, version).required(),
                PropertySpec::new(TEXT, Kind::Template, text).default("terms.text").wording(),
                PropertySpec::new(URL, Kind::Template, "Where the terms can be read.").wording(),
                Enrolments::property(),
            ])
            .result(ResultSpec::new(OK, Meaning::Success, ok).while_responding())
            .result(
                ResultSpec::new(DECLINED, Meaning::Failure, declined).responds_with(Status::Error),
            )
            .needs_prior_factor("lets anyone accept in a user's name")
            .form(form)
            .phrases(phrases::ALL)
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        let Some(version) = properties.get(VERSION) else { return };
        let text = version.text().trim();
        let fits = (1..=MAX_VERSION_CHARACTERS).contains(&text.chars().count());
        if !fits || text.contains(char::is_control) {
            let rule = format!("a version is one line of 1 to {MAX_VERSION_CHARACTERS} characters");
            report.push(version.invalid(rule));
        }
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let properties = setup.properties();
        Ok(Box::new(TermsState {
            enrolments: Enrolments::build(setup)?,
            version: properties.text(VERSION)?.trim().to_owned(),
            text: properties.template(TEXT)?,
            url: properties.get(URL).map(|_| properties.template(URL)).transpose()?,
        }))
    }
}

struct TermsState {
    enrolments: Enrolments,
    version: String,
    text: Template,
    url: Option<Template>,
}

#[async_trait]
impl State for TermsState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let user = user_of(context)?;
        if is_pressed(context, DECLINE) {
            self.audit(context, "terms-declined");
            context.note_cancellation();
            context.set_error(last_error::WRONG_INPUT, phrases::TERMS_NEEDED.key());
            return Ok(Outcome::result(DECLINED));
        }
        if !is_pressed(context, ACCEPT) {
            context.set_error(last_error::WRONG_INPUT, phrases::TERMS_NEEDED.key());
            return self.ask(context);
        }
        if self.enrolments.accept_terms(&user, &self.version).await? {
            self.audit(context, "terms-accepted");
        }
        Ok(Outcome::result(OK))
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let accepted = self.enrolments.accepted_terms(&user_of(context)?).await?;
        if accepted.iter().any(|acceptance| acceptance.version == self.version) {
            return Ok(Outcome::result(OK));
        }
        self.ask(context)
    }
}

impl TermsState {
    fn ask(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let mut elements = vec![info("terms.text", context.render(&self.text)?)];
        if let Some(url) = &self.url {
            let label = Text::authored(phrases::TERMS_READ.key());
            elements.push(GuiElement::new(
                ElementKind::Link,
                "terms.link",
                label,
                context.render(url)?,
            ));
        }
        context.show(Panel::default().elements(elements));
        Ok(Outcome::respond())
    }

    fn audit(&self, context: &Context<'_>, event: &str) {
        let (state, version) = (context.state_name(), self.version.as_str());
        let user = context.user().map(|user| user.as_str());
        tracing::info!(target: crate::AUDIT, event, state, version, user, "{event}");
    }
}
