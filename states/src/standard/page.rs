//! `done`, `error`, `logout` and `generic`: states that only show their Response.

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, ElementKind, ElementSpec, FormSpec, Interaction, Meaning, ResultSpec,
    Setup, Written,
};
use authgraph_engine::dictionary::phrases;
use authgraph_engine::run::{Context, Fault, Outcome, State};
use authgraph_engine::source::Diagnostic;

#[derive(Clone, Copy)]
pub(super) enum Page {
    Done,
    Error,
    Logout,
    Generic,
}

impl Class for Page {
    fn describe(&self, _: &Written<'_>) -> Description {
        match self {
            Self::Done => Description::new(
                "done",
                Interaction::Done,
                "Logs the user in, with the levels and roles gathered on the way.",
            )
            .nevis_name("ch.nevis.esauth.auth.states.standard.AuthDone"),
            Self::Error => {
                Description::new("error", Interaction::Page, "Ends the flow and the session.")
                    .nevis_name("ch.nevis.esauth.auth.states.standard.AuthError")
            }
            Self::Logout => Description::new(
                "logout",
                Interaction::Logout,
                "Ends the login once a button of its form is pressed, or at once if it has none.",
            )
            .nevis_name("ch.nevis.esauth.auth.states.standard.AuthLogout")
            .form(confirmation()),
            Self::Generic => Description::new(
                "generic",
                Interaction::Page,
                "Shows a page or a form of your own, and goes on when that is submitted.",
            )
            .nevis_name("ch.nevis.esauth.auth.states.standard.AuthGeneric")
            .result(ResultSpec::new(
                "default",
                Meaning::Success,
                "The form was submitted.",
            )),
        }
    }

    fn build(&self, _: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(*self))
    }
}

#[async_trait]
impl State for Page {
    async fn process(&self, _: &mut Context<'_>) -> Result<Outcome, Fault> {
        Ok(match self {
            Self::Generic => Outcome::result("default"),
            Self::Done | Self::Error | Self::Logout => Outcome::respond(),
        })
    }
}

fn confirmation() -> FormSpec {
    FormSpec::new("LogoutDialog", phrases::LOGOUT.key())
        .element(ElementSpec::new(ElementKind::Info, "info", phrases::LOGOUT_TEXT.key()))
        .element(
            ElementSpec::new(ElementKind::Button, "submit", phrases::CONTINUE.key())
                .value("continue"),
        )
}
