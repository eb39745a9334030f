//! The `choose` class.

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, ElementKind, FormSpec, Interaction, Meaning, ResultSpec, Setup, Written,
};
use authgraph_engine::dictionary::Phrase;
use authgraph_engine::run::{Context, Fault, Outcome, Panel, State, last_error};
use authgraph_engine::source::Diagnostic;
use authgraph_services::identity::Enrolments;

use super::page::{is_pressed, spec};
use super::{phrases, proven_user};
use crate::ways_out::{self, CANCEL};

const NONE: &str = "none";

/// Each credential, its button's label, and the help of its result.
const METHODS: [(&str, &Phrase, &str); 6] = [
    ("passkey", &phrases::CHOOSE_PASSKEY, "The user will show a passkey."),
    ("totp", &phrases::CHOOSE_TOTP, "The user will enter a code from their app."),
    ("mobile", &phrases::CHOOSE_MOBILE, "The user wants a code by text message."),
    ("email", &phrases::CHOOSE_EMAIL, "The user wants a code by mail."),
    ("password", &phrases::CHOOSE_PASSWORD, "The user will enter their password."),
    ("recovery-code", &phrases::RECOVER, "The user will enter a recovery code."),
];

pub(super) struct Choose;

impl Class for Choose {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Offers those of the wired methods that the user has, and goes on with no \
                       page if that is one. Until the user has proved something, it offers all.";
        let mut description = Description::new("choose", Interaction::Form, summary);
        let mut form = FormSpec::new("Choose", phrases::CHOOSE.key());
        for (name, _, help) in METHODS {
            description = description
                .result(ResultSpec::new(name, Meaning::Neutral, help).while_responding());
        }
        for wired in written.results() {
            let Some(&(name, label, _)) = METHODS.iter().find(|(name, ..)| *name == wired) else {
                continue;
            };
            if !description.offers.contains(&name) {
                description.offers.push(name);
                form = form.element(spec(ElementKind::Button, name, label));
            }
        }
        let none = ResultSpec::new(NONE, Meaning::Failure, "The user has none of the wired ones.");
        description
            .properties([Enrolments::property()])
            .result(none.when_not_enrolled().while_responding())
            .form(ways_out::add(form, written, &[CANCEL]))
            .phrases(phrases::ALL)
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let wired = setup.description().offers.clone();
        Ok(Box::new(ChooseState { enrolments: Enrolments::build(setup)?, wired }))
    }
}

struct ChooseState {
    enrolments: Enrolments,
    /// The methods that have a transition, whatever its condition.
    wired: Vec<&'static str>,
}

#[async_trait]
impl State for ChooseState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let Some(offered) = self.offered(context).await? else { return self.none(context) };
        if let Some(&chosen) = offered.iter().find(|method| is_pressed(context, method)) {
            return Ok(Outcome::result(chosen));
        }
        context.set_error(last_error::WRONG_INPUT, phrases::NOT_ENROLLED.key());
        self.show(context, &offered);
        Ok(Outcome::respond())
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let Some(offered) = self.offered(context).await? else { return self.none(context) };
        self.show(context, &offered);
        Ok(match offered[..] {
            [only] => Outcome::result(only),
            [] => {
                context.set_error(last_error::WRONG_INPUT, phrases::CHOOSE_NONE.key());
                Outcome::respond()
            }
            _ => Outcome::respond(),
        })
    }
}

impl ChooseState {
    /// `None` if the user lacks every wired method. One that they have and that a condition rules
    /// out is not offered, and does not open `none` either, since review relies on that.
    async fn offered(&self, context: &Context<'_>) -> Result<Option<Vec<&'static str>>, Fault> {
        let mut methods = self.wired.clone();
        // What a mere name has, or whether it is anyone's, is not for the caller to learn.
        if let Some(user) = proven_user(context) {
            let held = self.enrolments.credentials(&user).await?;
            methods.retain(|method| held.contains(method));
        }
        if methods.is_empty() {
            return Ok(None);
        }
        let mut offered = Vec::new();
        for method in methods {
            offered.extend(context.is_wired(method)?.then_some(method));
        }
        Ok(Some(offered))
    }

    fn none(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        if context.is_wired(NONE)? {
            context.explain_failure(&phrases::CHOOSE_NONE);
        } else {
            context.set_error(last_error::WRONG_INPUT, phrases::CHOOSE_NONE.key());
        }
        self.show(context, &[]);
        Ok(Outcome::result(NONE))
    }

    fn show(&self, context: &mut Context<'_>, offered: &[&str]) {
        let others = METHODS.iter().map(|(name, ..)| *name).filter(|name| !offered.contains(name));
        context.show(Panel::default().without(others));
    }
}
