//! The pages on which an address is typed, and then confirmed with a code.

use authgraph_engine::class::{
    Autocomplete, Description, ElementKind, ElementSpec, FormSpec, Source, VariableWrite, Written,
};
use authgraph_engine::dictionary::{Phrase, phrases as shared};
use authgraph_engine::expr::{Scope, Text};
use authgraph_engine::run::{Context, Fault, GuiElement, Panel};
use authgraph_services::delivery::Recipient;
use authgraph_services::identity::User;
use authgraph_services::notices::{Notice, Notices};

use super::phrases;
use crate::tan;
use crate::tan::verification::{Challenge, Sending, Verifier};

pub(super) const CODE: &str = "code";
const RESEND: &str = "resend";
const OTHER_ADDRESS: &str = "otherAddress";

/// The variable by which one form shows each step's fields. The state goes by its own memory.
const STEP: &str = "verification.step";

/// Which page a state is at.
#[derive(Clone, Copy)]
pub(super) enum Step {
    Address,
    Code,
    Password,
}

/// What the caller has done on the page of the code.
pub(super) enum Reply {
    Code(String),
    Resend,
    OtherAddress,
    Nothing,
}

impl Step {
    fn value(self) -> Option<&'static str> {
        match self {
            // So that the first page stores no session.
            Self::Address => None,
            Self::Code => Some("code"),
            Self::Password => Some("password"),
        }
    }

    /// Has an element shown at this step only.
    pub(super) fn shows(self, element: ElementSpec) -> ElementSpec {
        element.shown_if(match self.value() {
            Some(value) => format!("#{{sess['{STEP}'] == '{value}'}}"),
            None => format!("#{{empty sess['{STEP}']}}"),
        })
    }

    pub(super) fn enter(self, context: &mut Context<'_>) {
        context.expose(STEP, self.value().map(String::from));
    }
}

impl Reply {
    pub(super) fn of(context: &Context<'_>) -> Self {
        let code = context.input(CODE).filter(|code| !code.trim().is_empty());
        match code {
            _ if !context.is_submission() => Self::Nothing,
            _ if context.input(OTHER_ADDRESS).is_some() => Self::OtherAddress,
            _ if context.input(RESEND).is_some() => Self::Resend,
            Some(code) => Self::Code(code.to_owned()),
            None => Self::Nothing,
        }
    }
}

/// Adds the field of the code and the buttons, after the fields that `form` has.
pub(super) fn with_code(form: FormSpec, other_address: &Phrase) -> FormSpec {
    let button = |name, label| Step::Code.shows(ElementSpec::new(ElementKind::Button, name, label));
    let code = ElementSpec::new(ElementKind::Text, CODE, "tan.response.label");
    form.element(Step::Code.shows(code))
        .element(ElementSpec::new(ElementKind::Submit, "submit", shared::SUBMIT.key()))
        .element(button(RESEND, "tan.generate"))
        .element(button(OTHER_ADDRESS, other_address.key()))
}

/// Adds what both classes say of sending and checking a code.
pub(super) fn describe(description: Description, written: &Written<'_>) -> Description {
    let help = "Which page the state is at: nothing for the address, then `code`.";
    let mut description = description
        .properties(Verifier::properties(written))
        .writes(VariableWrite::new(Scope::Session, STEP, Source::Fixed, help))
        .limits_guesses()
        .hint(CODE, Autocomplete::OneTimeCode)
        .numeric(CODE)
        .phrases(phrases::ALL)
        .phrases(tan::PHRASES)
        .phrases(crate::ways_out::ALL);
    description.writes.extend(Verifier::writes(written));
    description
}

/// Sends a code to a mail address, unless that has a `holder`, who gets a notice in its place. The
/// caller cannot tell which it was.
pub(super) async fn challenge(
    context: &mut Context<'_>,
    (verifier, notices): (&Verifier, &Notices),
    recipient: &Recipient,
    holder: Option<User>,
) -> Result<Option<Challenge>, Fault> {
    let sending = if holder.is_some() { Sending::Feigned } else { Sending::Unseen };
    let challenge = verifier.challenge(context, recipient, sending).await?;
    if let Some(holder) = holder.filter(|_| challenge.is_some()) {
        notices.send(&holder, Notice::AddressInUse, Some(&context.language())).await;
    }
    Ok(challenge)
}

/// The top of the page that asks for the code.
pub(super) fn code_page(text: &Phrase, (label, address): (&Phrase, &str)) -> Panel {
    Panel::default()
        .title(Text::authored("tan.label"))
        .elements([info(text), detail(label, address)])
}

pub(super) fn info(text: &Phrase) -> GuiElement {
    GuiElement::new(ElementKind::Info, "info", Text::authored(text.key()), Text::default())
}

pub(super) fn detail(label: &Phrase, address: &str) -> GuiElement {
    let (label, address) = (Text::authored(label.key()), Text::substituted(address));
    GuiElement::new(ElementKind::Detail, "address", label, address)
}
